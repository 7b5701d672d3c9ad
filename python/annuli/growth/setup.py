"""From tables and options to a problem with its starting values."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from annuli.curves.samples import AGE_COLUMNS, TAG_COLUMNS, Sample
from annuli.curves.sketch import sketch_growth
from annuli.curves.starts import Sketch
from annuli.data.table import Table
from annuli.errors import DataError, counted
from annuli.growth.objective import GrowthModel, GrowthObjective
from annuli.inference.optimum import Optimum, Problem
from annuli.inference.parameters import Parameter, checked_values, with_bounds

DATE_COLUMNS = {"ages": "time", "tags": "release_time"}
_SCOUTING_ROWS = 2000  # rival starts are compared on this many rows


@dataclass
class Setup:
    model: GrowthModel
    ages: Sample | None
    tags: Sample | None
    sketch: Sketch
    parameters: list[Parameter]
    fixed: dict[str, float]
    starts: list[dict[str, float]]

    def problem(self, ages: Sample | None, tags: Sample | None) -> Problem:
        anchors = self.model.anchors(self.sketch.age_at_share(0.7))
        return Problem(GrowthObjective(self.model, ages, tags), self.parameters, self.fixed, anchors)

    def solve(self) -> Optimum:
        starts, samples = self.starts, (self.ages, self.tags)
        if len(starts) > 1 and any(sample and len(sample.weight) > 2 * _SCOUTING_ROWS for sample in samples):
            ages, tags = (sample and sample.thinned(_SCOUTING_ROWS) for sample in samples)
            starts = [self.problem(ages, tags).solve(starts).named()]
        return self.problem(self.ages, self.tags).solve(starts)


def date_column(model: GrowthModel, source: str, table: Table) -> str | None:
    """The column of sampling dates, where the curve needs them and the table has them."""
    if not model.kind.seasonal:
        return None
    if "date_problem" in table.facts:
        raise DataError(table.facts["date_problem"])
    return DATE_COLUMNS[source] if table.facts.get("dated") and DATE_COLUMNS[source] in table else None


def samples_of(model: GrowthModel, data: dict[str, Table]) -> tuple[Sample | None, Sample | None]:
    ages, tags = (
        Sample.of(data[source], names, date_column(model, source, data[source])) if source in data else None
        for source, names in (("ages", AGE_COLUMNS), ("tags", TAG_COLUMNS))
    )
    return ages, tags


def set_up(model: GrowthModel, ages: Sample | None, tags: Sample | None, settings: dict[str, Any]) -> Setup:
    kind = model.kind
    unscaled = kind.parameters(Sketch()) + model.spread.parameters(Sketch())
    fixed = checked_values("fix", settings["fix"], unscaled)
    given = checked_values("start", settings["start"], unscaled)
    if "sd_measurement" in model.names:
        fixed.setdefault("sd_measurement", 0.0)
    _check_enough(ages, tags, len(unscaled) - len(fixed) - (not ages and kind.origin not in fixed))

    known: dict[str, float] = {
        name: fixed[name] for name in ("linf", "k", "t0") if name in fixed and kind.origin == "t0"
    }
    sketch = sketch_growth(ages, tags, known if ages else {"t0": 0.0} | known)
    if not ages and kind.origin not in fixed:
        if kind.origin == "t_inflection":
            # These curves never reach length zero, so leave room for small fish before the data.
            shift = sketch.span
            sketch = replace(sketch, t0=shift, young=sketch.young + shift, old=sketch.old + shift)
            fixed[kind.origin] = float(f"{kind.guesses(sketch, fixed)[0][kind.origin]:.2g}")
        else:
            fixed[kind.origin] = 0.0
    if tags and model.max_age is None:
        model = replace(model, max_age=_default_max_age(sketch))

    parameters = with_bounds(kind.parameters(sketch) + model.spread.parameters(sketch), settings["bounds"])
    for what, values in (("fix", fixed), ("start", given)):
        checked_values(what, values, parameters)
    rest = model.spread.guess(sketch, fixed) | given | fixed
    starts = {tuple((guess | rest).items()) for guess in kind.guesses(sketch, model.curve_settings | fixed)}
    return Setup(model, ages, tags, sketch, parameters, fixed, [dict(start) for start in sorted(starts)])


def _default_max_age(sketch: Sketch) -> float:
    """Twice the age of the longest or oldest fish, rounded up to two digits."""
    age = 2 * sketch.old
    unit = 10.0 ** (math.floor(math.log10(age)) - 1)
    return float(f"{math.ceil(age / unit - 1e-6) * unit:.2g}")


def _check_enough(ages: Sample | None, tags: Sample | None, free: int) -> None:
    fish = sum(sample.weight.sum() for sample in (ages, tags) if sample)
    if fish <= free:
        raise DataError(
            f"Too few fish: {fish:.0f} for {counted(free, 'free parameter')}. "
            f"Give at least {free + 1}, or fix some parameters."
        )
    one_age = ages is None or ages.columns[0][0] == ages.columns[0][-1]
    if one_age and (tags is None or not np.any(tags.columns[2])):
        cause = "All fish have the same age" if ages else "No tagged fish spent any time at liberty"
        raise DataError(f"{cause}, so the data show no growth.")
