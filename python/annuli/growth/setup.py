"""From tables and settings to a problem with its starting values."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass

from annuli.curves.anchors import anchors
from annuli.curves.samples import AGE_COLUMNS, MODE_COLUMNS, TAG_COLUMNS, Sample, Samples
from annuli.curves.starts import Sketch
from annuli.data.table import Table
from annuli.data.tables.groups import labels_of
from annuli.errors import DataError, counted
from annuli.growth.guesses import all_starts, sketch_of
from annuli.growth.model import GrowthModel
from annuli.growth.objective import growth_objective
from annuli.inference.optimum import Optimum, Problem
from annuli.inference.parameters import Parameter, checked_values, with_bounds
from annuli.inference.priors import Penalised, Prior, chosen_priors
from annuli.inference.terms import Sum

_COLUMNS = {
    "ages": (AGE_COLUMNS, "time"),
    "tags": (TAG_COLUMNS, "release_time"),
    "modes": (MODE_COLUMNS, "time"),
}
_SCOUTING_ROWS = 2000  # rival starts are compared on this many rows
FEWEST_NODES = 11


@dataclass
class Setup:
    model: GrowthModel
    samples: Samples
    sketch: Sketch
    parameters: list[Parameter]
    fixed: dict[str, float]
    priors: dict[str, Prior]
    starts: list[dict[str, float]]
    max_age: float | None
    nodes: int

    @property
    def names(self) -> list[str]:
        return [p.name for p in self.parameters]

    @property
    def integrates(self) -> bool:
        sources = {source for source, _ in self.samples}
        return (self.model.random_ages and "tags" in sources) or (
            self.model.latent_true_ages and "ages" in sources
        )

    def likelihood(self, samples: Samples | None = None) -> Sum:
        return growth_objective(self.model, self.names, samples or self.samples, self.max_age, self.nodes)

    def problem(self, samples: Samples | None = None) -> Problem:
        model, likelihood = self.model, self.likelihood(samples)
        youngest: dict[str | None, float] = {
            label: fish.columns[0].min()
            for (source, label), fish in self.samples.items()
            if source == "ages" and label
        }
        anchor = anchors(
            model.kind,
            model.curve_settings,
            self.sketch.age_at_share(0.7),
            self.names,
            model.groups,
            youngest,
        )
        objective = Penalised(likelihood, self.names, self.priors) if self.priors else likelihood
        return Problem(objective, self.parameters, self.fixed, anchor, slack=0.01 * self.integrates)

    def solve(self) -> Optimum:
        starts = self.starts
        if (len(starts) > 1 or self.integrates) and any(
            len(sample.weight) > 2 * _SCOUTING_ROWS for sample in self.samples.values()
        ):
            rows = _SCOUTING_ROWS if len(starts) > 1 else _SCOUTING_ROWS // 4
            scouted = self.problem({key: sample.thinned(rows) for key, sample in self.samples.items()}).solve(
                starts
            )
            if len(starts) > 1 or (scouted.converged and not (scouted.at_limit | scouted.at_bound).any()):
                starts = [scouted.named()]
        return self.problem().solve(starts)


def date_column(model: GrowthModel, source: str, table: Table) -> str | None:
    """The column of sampling dates, where the curve needs them and the table has them."""
    if not model.kind.seasonal:
        return None
    if "date_problem" in table.facts:
        raise DataError(table.facts["date_problem"])
    return _COLUMNS[source][1] if table.facts.get("dated") and _COLUMNS[source][1] in table else None


def samples_of(model: GrowthModel, data: Mapping[str, Table]) -> Samples:
    samples = {}
    for source, table in data.items():
        labels = labels_of(table, model.settings["by"]) if model.settings.get("by") else None
        for label in model.groups.labels:
            keep = None if labels is None else labels == label
            if keep is None or keep.any():
                samples[source, label] = Sample.of(
                    table, _COLUMNS[source][0], date_column(model, source, table), keep
                )
    return samples


def _plain_names(model: GrowthModel, samples: Samples) -> list[str]:
    return model.names_of(list(dict.fromkeys(source for source, _ in samples)))


def _parameters(model: GrowthModel, samples: Samples, plain: list[str], sketch: Sketch) -> list[Parameter]:
    """Only those that some data see."""
    parameters = model.parameters(plain, sketch)
    if not model.groups.separate:
        return parameters
    seen = {model.groups.name(name, label) for source, label in samples for name in model.names_of([source])}
    return [p for p in model.groups.expand(parameters) if p.name in seen]


def unanchored(model: GrowthModel, samples: Samples) -> list[str]:
    """The parameters that tie a curve to an age, where only tags see them."""
    origins = {label: model.groups.name(model.kind.origin, label) for _, label in samples}
    aged = {origins[label] for source, label in samples if source != "tags"}
    return [name for name in dict.fromkeys(origins.values()) if name not in aged]


def set_up(model: GrowthModel, samples: Samples) -> Setup:
    settings, kind = model.settings, model.kind
    plain = _plain_names(model, samples)
    unscaled = _parameters(model, samples, plain, Sketch())
    names = [p.name for p in unscaled]
    fixed = {name: 0.0 for name in names if name.startswith("sd_measurement")}
    fixed |= checked_values("fix", settings["fix"], unscaled)
    given = checked_values("start", settings["start"], unscaled)
    priors = chosen_priors(settings.get("priors"), unscaled)
    free = [name for name in names if name not in fixed]
    loose = [name for name in unanchored(model, samples) if name in free and name not in priors]
    _check_enough(model, samples, [name for name in free if name not in loose and name not in priors])
    _check_separate_sds(model, free)

    common = {name: value for name, value in (settings["fix"] or {}).items() if "[" not in name}
    sketch = sketch_of(model, samples, common)
    for name in loose:
        guess = kind.guesses(sketch, model.curve_settings | common)[0][kind.origin]
        fixed[name] = 0.0 if kind.origin in ("t0", "l_fix") else float(f"{guess:.2g}")
    common |= {name: fixed[name] for name in loose if "[" not in name}
    parameters = with_bounds(_parameters(model, samples, plain, sketch), settings["bounds"])
    for what, values in (("fix", fixed), ("start", given)):
        checked_values(what, values, parameters)

    centres = {
        name: prior.first
        for name, prior in priors.items()
        if "[" not in name and prior.family in ("normal", "lognormal")
    }
    starts = (start | given | fixed for start in all_starts(model, samples, sketch, common, centres))
    distinct = sorted({tuple(start[name] for name in names) for start in starts})
    free_ages = settings["release_age"] == "fixed" and any(source == "tags" for source, _ in samples)
    return Setup(
        model,
        samples,
        sketch,
        parameters,
        fixed,
        priors,
        starts=[dict(zip(names, start, strict=True)) for start in distinct],
        max_age=settings["max_age"] or (_default_max_age(sketch) if free_ages else None),
        nodes=settings.get("nodes") or FEWEST_NODES,
    )


def _default_max_age(sketch: Sketch) -> float:
    """Twice the age of the longest or oldest fish, rounded up to two digits."""
    age = 2 * sketch.old
    unit = 10.0 ** (math.floor(math.log10(age)) - 1)
    return float(f"{math.ceil(age / unit - 1e-6) * unit:.2g}")


def _check_enough(model: GrowthModel, samples: Samples, free: list[str]) -> None:
    for label in dict.fromkeys([None, *model.groups.labels]):
        fish = sum(sample.weight.sum() for (_, group), sample in samples.items() if label in (None, group))
        own = [name for name in free if label is None or name.endswith((f"[{label}]", f",{label}]"))]
        if fish <= len(own):
            where, remedy = ("", "fix") if label is None else (f" in the group {label!r}", "share or fix")
            raise DataError(
                f"Too few fish{where}: {fish:.0f} for {counted(len(own), 'free parameter')}. "
                f"Give at least {len(own) + 1}, or {remedy} some parameters."
            )


def _check_separate_sds(model: GrowthModel, free: list[str]) -> None:
    if (
        not model.random_ages
        and model.settings.get("separate_sd") == "all"
        and any(
            re.match(r"\w+\[(release|recapture)[],]", name) and name.partition("[")[0] in model.spread.names
            for name in free
        )
    ):
        raise DataError(
            "A free release age can fit either of a fish's two lengths exactly, so their sds cannot be "
            "estimated apart. Use release_age='random', or separate_sd='ages', or fix both sds."
        )
