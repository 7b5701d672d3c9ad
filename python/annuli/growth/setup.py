"""From samples and settings to a problem with its starting values."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace

from annuli.arrays import Floats
from annuli.curves.anchors import anchors
from annuli.curves.samples import Samples
from annuli.curves.starts import Sketch
from annuli.data.tables.capture_histories import HISTORY
from annuli.errors import DataError, counted
from annuli.growth.approach import approached
from annuli.growth.birth_length import FromBirthLength
from annuli.growth.guesses import all_starts, sketch_of
from annuli.growth.model import GrowthModel
from annuli.growth.objective import growth_objective, varying_objective
from annuli.growth.samples import real_parts
from annuli.growth.units import check_units
from annuli.inference.newton import SETTLED, Point
from annuli.inference.optimum import Optimum, Problem
from annuli.inference.parameters import Parameter, by_name, checked_values, with_bounds
from annuli.inference.priors import Penalised, Prior, chosen_priors
from annuli.inference.terms import Sum

_SCOUTING_ROWS = 2000  # rival starts are compared on this many rows
FEWEST_NODES = 11
_LAPLACE_SETTLED = 1e-6  # the last step is then a thousandth of a standard error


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
    step: float = 0.0  # of the quadrature over random effects; 0 takes Laplace's approximation

    @property
    def names(self) -> list[str]:
        return [p.name for p in self.parameters]

    @property
    def integrates(self) -> bool:
        sources = {source for source, _ in self.samples}
        return (self.model.random_ages and "tags" in sources) or (
            self.model.latent_true_ages and "ages" in sources
        )

    def likelihood(self, samples: Samples | None = None, varying: bool = True) -> Sum:
        model, samples = self.model, samples or self.samples
        if model.effects and varying:
            return varying_objective(model, model.effects, self.names, samples, self.nodes, self.step)
        return growth_objective(model, self.names, samples, self.max_age, self.nodes, self.samples)

    def objective(self, samples: Samples | None = None, varying: bool = True) -> Callable[[Floats], Point]:
        """In the parameters as they are fitted, without their priors."""
        likelihood = self.likelihood(samples, varying)
        if self.model.birth_length:
            return FromBirthLength(likelihood, self.model, self.names, self.fixed)
        return likelihood

    def problem(self, samples: Samples | None = None, varying: bool = True) -> Problem:
        model, objective = self.model, self.objective(samples, varying)
        followers = objective.followers if isinstance(objective, FromBirthLength) else None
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
        objective = Penalised(objective, self.names, self.priors) if self.priors else objective
        settled = _LAPLACE_SETTLED if model.effects and varying else SETTLED
        slack = 0.01 * (self.integrates or self.step > 0)
        return Problem(objective, self.parameters, self.fixed, anchor, slack, followers, settled)

    def solve(self) -> Optimum:
        if not self.model.effects:
            return self._one_curve()
        effects, names = self.model.effects, self.model.groups.names
        held = {name: self.starts[0][name] for name in names(effects.names)}
        few = {
            part: sample if HISTORY in sample.keys else replace(sample, keys={}).thinned(_SCOUTING_ROWS // 2)
            for part, sample in self.samples.items()
        }
        rough = replace(self, fixed=self.fixed | held).problem(few, varying=False)
        pooled, problem = replace(rough, settled=1.0).solve(self.starts), self.problem()
        runs_off = not pooled.converged or bool(pooled.at_limit.any())
        return problem.solve(
            approached(problem, start, names(effects.sds), names(list(effects.correlations)))
            for start in [pooled.named(), *self.starts[:runs_off]]
        )

    def _one_curve(self) -> Optimum:
        starts = self.starts
        if (len(starts) > 1 or self.integrates) and any(
            len(sample.weight) > 2 * _SCOUTING_ROWS for sample in self.samples.values()
        ):
            rows = _SCOUTING_ROWS if len(starts) > 1 else _SCOUTING_ROWS // 4
            thinned = {key: sample.thinned(rows) for key, sample in self.samples.items()}
            scouted = self.problem(thinned).solve(starts)
            if len(starts) > 1 or (scouted.converged and not (scouted.at_limit | scouted.at_bound).any()):
                starts = [scouted.named()]
        return self.problem().solve(starts, race=len(starts) > 1)


def _plain_names(model: GrowthModel, samples: Samples) -> list[str]:
    return model.names_of(list(dict.fromkeys(source for source, _ in samples)))


def _parameters(model: GrowthModel, samples: Samples, plain: list[str], sketch: Sketch) -> list[Parameter]:
    """Only those that some data see."""
    parameters = model.parameters(plain, sketch)
    if not model.groups.separate:
        return parameters
    seen = {
        model.groups.name(name, label)
        for source, label in real_parts(model, samples)
        for name in model.names_of([source])
    }
    return [p for p in model.groups.expand(parameters) if p.name in seen]


def _unscaled(model: GrowthModel, samples: Samples, plain: list[str]) -> list[Parameter]:
    """For checking the options. Without any, their names are enough."""
    if model.groups.separate or any(map(model.settings.get, ("fix", "start", "bounds", "priors"))):
        return _parameters(model, samples, plain, Sketch())
    return list(map(Parameter, plain))


def unanchored(model: GrowthModel, samples: Samples) -> list[str]:
    """The parameters that tie a curve to an age, where only tags see them."""
    parts, origin = real_parts(model, samples), "l0" if model.birth_length else model.kind.origin
    origins = {label: model.groups.name(origin, label) for _, label in parts}
    aged = {origins[label] for source, label in parts if source != "tags"}
    return [name for name in dict.fromkeys(origins.values()) if name not in aged]


def set_up(model: GrowthModel, samples: Samples) -> Setup:
    settings, kind = model.settings, model.kind
    plain = _plain_names(model, samples)
    unscaled = _unscaled(model, samples, plain)
    names = [p.name for p in unscaled]
    fixed = {name: 0.0 for name in names if name.startswith("sd_measurement")}
    fixed |= checked_values("fix", settings["fix"], unscaled)
    given = checked_values("start", settings["start"], unscaled)
    priors = chosen_priors(settings.get("priors"), unscaled)
    following = model.groups.names([kind.origin]) * model.birth_length
    if clash := [
        name
        for name in following
        if name in {*fixed, *priors, *by_name("bounds", settings["bounds"], unscaled)}
    ]:
        raise DataError(
            f"l0 settles {clash[0]}, so only one of the two can be fixed, bounded or given a prior."
        )
    free = [name for name in names if name not in fixed and name not in following]
    loose = [name for name in unanchored(model, samples) if name in free and name not in priors]
    _check_enough(model, samples, [name for name in free if name not in loose and name not in priors])
    _check_separate_sds(model, free)
    if model.effects:
        check_units(model, samples, free)

    common = {name: value for name, value in (settings["fix"] or {}).items() if "[" not in name}
    sketch = sketch_of(model, samples, common)
    if loose and model.birth_length:
        raise DataError("Tags alone say nothing of age, and so nothing of l0. Fix it, or give it a prior.")
    for name, value in fixed.items():
        if name.partition("[")[0] == "l0" and value >= sketch.longest:
            raise DataError(
                f"{name} is {value:g}, but the longest fish only {sketch.longest:g}. Check its unit."
            )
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
    starts = [start | given | fixed for start in all_starts(model, samples, sketch, common, centres)]
    fixed |= {name: starts[0][name] for name in following}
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
