"""fit_catch_curve: total mortality from the fall in numbers with age.

With n fish whose ages beyond the first add up to T, Chapman and Robson (1960) estimate survival by
T / (n + T - 1). Z is minus its logarithm, less (n - 1)(n - 2) / (n (T + 1)(n + T - 1)) for bias (Smith et al.
2012). Fish in a plus group count in T at its age, but not in n. That is the maximum of a geometric
likelihood, but for terms in 1 / n.

If year classes vary with a cv of s, the count at an age has the variance e + s^2 e^2 about its expectation e.
s is that at which the counts scatter as much as they should. It adds s^2 sum(e^2 d^2) / sum(e d^2)^2 to the
variance of Z, where d is the distance of an age from the mean age.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from annuli.arrays import Floats, group_rows
from annuli.curves.result import CurveResult
from annuli.data.reader import Source, as_table, unusable
from annuli.data.table import Table
from annuli.data.tables.groups import numbered_groups
from annuli.data.tables.length_reader import read_lengths
from annuli.data.tables.lengths import Lengths
from annuli.data.tables.pooling import GROUPING
from annuli.data.tables.specimens import PLUS_GROUP, Specimens, as_specimens
from annuli.display.presentable import Drawing
from annuli.errors import DataError, check_choice, counted
from annuli.inference.parameters import Bounds, Parameter, Values
from annuli.inference.uncertainty import Normal
from annuli.notes import Note
from annuli.options.specimens import CATCH_CURVE
from annuli.specimens.model import FishModel, design_for, of_group, usable
from annuli.specimens.result import SpecimenResult
from annuli.survey.signs import picking_notes

if TYPE_CHECKING:
    import pandas as pd

TOO_YOUNG = "younger than the first fully selected age"
_FEWEST_AGES, _FEWEST_FISH = 3, 10
_OLDEST = 1000  # years
_TAIL = 0.005  # of the fish: the oldest ages are too rare to show a bend
_BENT, _BEND_LEVEL = 2.0, 0.005  # the ratio of two rates of decline, and the level of its test
_PILED = 2.0  # times the fish that the last age should have
_UNEVEN = 0.2  # a cv of the year classes that is worth a note


def whole(ages: Floats) -> Floats:
    return np.floor(ages + 1e-9)


class CatchCurveModel(FishModel):
    kernel = "catch_curve_nll"

    def numbers(self) -> tuple[Floats, Floats]:
        first = np.empty(len(self.fish))
        for label, rows in self.rows.items():
            first[rows] = self.first_age(label)
        exact = ~self.fish[PLUS_GROUP] if PLUS_GROUP in self.fish else np.ones(len(first))
        return whole(self.fish["age"]) - first, exact.astype(float)

    def first_age(self, label: str | None) -> int:
        first = self.settings["first_age"]
        return int(first[label] if isinstance(first, Mapping) else first)

    def plain_parameters(self) -> list[Parameter]:
        return [Parameter("z", positive=True, log=True)]

    def start(self, x: Floats, y: Floats, weight: Floats) -> Sequence[float]:
        return [math.log1p((weight @ y) / (weight @ x))]

    def counts(self, label: str | None, z: float) -> tuple[Floats, Floats]:
        """The observed and the expected fish of each age from the first on, without any plus group."""
        years, exact, weight = self.seen_by(label)
        observed = np.bincount(years[exact > 0].astype(np.intp), weight[exact > 0]).astype(float)
        return observed, -math.expm1(-z) * weight.sum() * np.exp(-z * np.arange(len(observed)))

    def year_class_cv(self, label: str | None, z: float) -> float:
        from scipy.optimize import brentq

        observed, expected = self.counts(label, z)
        used = max(int(np.sum(expected >= 1)), _FEWEST_AGES)

        def excess(cv: float) -> float:
            return (
                float(np.sum(((observed - expected) ** 2 / (expected + (cv * expected) ** 2))[:used]))
                - used
                + 2
            )

        return 0.0 if excess(0.0) <= 0 else float(brentq(excess, 0.0, 1e6, xtol=1e-4))

    def refined(self, normal: Normal, is_clustered: bool) -> Normal:
        centre, added, df = normal.centre.copy(), np.zeros(len(normal.centre)), normal.df
        for i, name in enumerate(p.name for p in self.parameters):
            labels = [label for label in self.groups.labels if self.groups.name("z", label) == name]
            if name in self.fixed or not self.parameters[i].lower < centre[i] < self.parameters[i].upper:
                continue
            counts = [self.counts(label, centre[i]) for label in labels]
            seen = [self.seen_by(label) for label in labels]
            n, total = (
                sum(weight @ exact for _, exact, weight in seen),
                sum(weight @ x for x, _, weight in seen),
            )
            if self.settings["cluster"]:
                distances = [np.arange(len(own)) - total / n for own, _ in counts]
                leverage = [(e * d) ** 2 for (_, e), d in zip(counts, distances, strict=True)]
                cvs = [self.year_class_cv(label, centre[i]) for label in labels]
                information = n * math.exp(centre[i]) / math.expm1(centre[i]) ** 2
                added[i] = (
                    sum(cv * math.sqrt(own.sum()) for cv, own in zip(cvs, leverage, strict=True)) ** 2
                    / information**2
                )
                share = added[i] / (added[i] + normal.covariance[i, i])
                ages = max(int(np.sum(counts[0][1] >= 1)), _FEWEST_AGES)
                df = min(df, round((ages - 2) / max(share, 0.01) ** 2, 2))
            centre[i] = math.log((n + total - 1) / total) - (n - 1) * (n - 2) / (
                n * (total + 1) * (n + total - 1)
            )
        return replace(normal, centre=centre, covariance=normal.covariance + np.diag(added), df=df)


@dataclass(repr=False, eq=False, kw_only=True)
class CatchCurveResult(SpecimenResult):
    """What `fit_catch_curve` returns. It also has every member of `Result`.

    Examples:
        ```python
        import annuli

        annuli.fit_catch_curve(annuli.simulate_specimens().fish).numbers_at_age
        ```
    """

    function, model_type, source = "fit_catch_curve", CatchCurveModel, "ages"
    remedy = "Add aged fish, or pool years or groups."

    @property
    def _model(self) -> CatchCurveModel:
        assert isinstance(self.model, CatchCurveModel)
        return self.model

    @property
    def numbers_at_age(self) -> pd.DataFrame:
        """The `fish` of each age, and from the first fully selected one on their `fitted` number."""
        import pandas as pd

        every = replace(
            self.fish, reasons={n: rows for n, rows in self.fish.reasons.items() if n != TOO_YOUNG}
        )
        counts = _numbers_at_age(every, self.data.get("lengths"), self.settings)

        def table(label: str | None) -> pd.DataFrame:
            fish, first = counts[label], self._model.first_age(label)
            expected = self._model.counts(label, self.values_of(label)["z"])[1]
            fitted = np.full(len(fish), np.nan)
            fitted[first:][: len(expected)] = (
                expected * fish[first:].sum() / self.model.seen_by(label)[2].sum()
            )
            found = pd.DataFrame({"age": np.arange(len(fish)), "fish": fish, "fitted": fitted})
            return found[int(np.argmax(fish > 0)) :].reset_index(drop=True)

        return self.for_groups(table, None)

    def own_notes(self) -> list[Note]:
        notes = []
        for label in self.model.groups.labels:
            observed, expected = self._model.counts(label, self.values_of(label)["z"])
            if self.model.y.all() and observed[-1] > _FEWEST_FISH + _PILED * max(expected[-1], observed[-2]):
                oldest = self._model.first_age(label) + len(observed) - 1
                message = (
                    f"The oldest age{of_group(label)} seems to hold all older fish too. If so, write it as "
                    f"{oldest}+."
                )
                notes.append(Note("lack_of_fit", message))
            elif bend := _bend(observed):
                (young, early), (old, late) = ((age + self._model.first_age(label), z) for age, z in bend)
                message = (
                    f"The numbers at age{of_group(label)} do not fall at one rate: it is {early:.2g} near "
                    f"age {young}, and {late:.2g} near age {old}. The gear may not select all these ages "
                    f"alike, they may have been picked by length, or recruitment or fishing may have had a "
                    f"trend. Try an older first_age=."
                )
                notes.append(Note("lack_of_fit", message))
            elif (cv := self._model.year_class_cv(label, self.values_of(label)["z"])) > _UNEVEN:
                allowed = (
                    "The interval allows for that"
                    if self.settings["cluster"]
                    else "With cluster=False, the interval ignores that"
                )
                message = (
                    f"The numbers at age{of_group(label)} scatter about the curve with a cv of {cv:.1f}, as "
                    f"uneven year classes do. {allowed}."
                )
                notes.append(Note("uneven_year_classes", message))
        if self.model.design or "length" not in self.fish:
            return notes
        every = replace(
            self.fish, reasons={n: rows for n, rows in self.fish.reasons.items() if n != TOO_YOUNG}
        )
        return notes + picking_notes(every.without(every.lacking("length")), "the numbers at age")

    @property
    def title(self) -> str:
        return f"Catch curve{self.by_words} from {len(self.fish):,} aged fish"

    @property
    def conclusion(self) -> str:
        return (
            f"Total mortality is {self.in_words('z', 'a year')}. That holds only if the aged fish stand for "
            f"the stock, and if mortality and recruitment have had no trend."
        )

    def describe(self) -> str:
        weighted = " Each aged fish stands for the measured fish of its length." * bool(self.model.design)
        firsts = dict.fromkeys(str(self._model.first_age(label)) for label in self.model.groups.labels)
        uneven = ", and allow for uneven year classes" * bool(self.settings["cluster"])
        return (
            f"Z is the estimate of Chapman and Robson (1960) from age {' or '.join(firsts)} on, with the "
            f"correction of Smith et al. (2012).{weighted} Intervals come from "
            f"{self.intervals_in_words()}{uneven}."
        )

    def refitted(self, arguments: dict[str, Any]) -> CatchCurveResult:
        return fit_catch_curve(self.fish, lengths=self.data.get("lengths"), **arguments)

    def tables(self) -> dict[str, pd.DataFrame]:
        return super().tables() | {"numbers_at_age": self.numbers_at_age}

    def drawings(self) -> dict[str, Drawing]:
        from annuli.specimens import figures

        caption = (
            "Numbers at age, and the fitted decline. Open points are ages that are not fully selected, or a "
            "plus group."
        )
        return {"catch_curve": Drawing(caption, partial(figures.catch_curve, self))} | self._sample_drawings()


def _bend(counts: Floats) -> list[tuple[int, float]] | None:
    """Two ages with their rates of decline, where a parabola through the log counts shows that those clearly
    differ. Its own residuals measure the scatter of the year classes."""
    from scipy.special import stdtr

    later = np.cumsum(counts[::-1])[::-1]
    ages = np.flatnonzero(later >= max(_TAIL * later[0], _FEWEST_FISH))
    if len(ages) < 2 * _FEWEST_AGES:
        return None
    logs = np.log(counts[ages] + 0.5)
    typical = np.exp(np.polyval(np.polyfit(ages, logs, 2), ages))
    terms, covariance = np.polyfit(ages, logs, 2, w=(1 / typical + _UNEVEN**2) ** -0.5, cov=True)
    ends = np.round(np.quantile(ages, [0.15, 0.85])).astype(int)
    rates = -np.polyval(np.polyder(terms), ends)
    is_clear = 2 * stdtr(len(ages) - 3, -abs(terms[0]) / np.sqrt(covariance[0, 0] + 1e-300)) < _BEND_LEVEL
    return (
        list(zip(ends.tolist(), rates.tolist(), strict=True))
        if is_clear and rates.max() > _BENT * rates.min()
        else None
    )


def _numbers_at_age(fish: Specimens, lengths: Table | None, settings: Mapping[str, Any]) -> dict[Any, Floats]:
    design, age = design_for(fish, lengths, settings), whole(fish["age"]).astype(np.intp)
    labels, place = numbered_groups(fish, settings["by"]) if settings["by"] else ([None], 0 * age)
    worth = design.weight if design else np.ones(len(age))
    return {
        label: np.bincount(age[place == i], worth[place == i]).astype(float) for i, label in enumerate(labels)
    }


def _check_single_fish(fish: Specimens) -> None:
    """A table of numbers at age has each age once in a sample, and a column of numbers that has no role."""
    numbers = [name for name in fish.role_record["unnamed"] if fish.records[name].dtype.kind in "fiu"]
    if "length" in fish or not numbers:
        return
    samples = [fish.coded(name)[1][fish.kept] for name in fish.columns_of(*GROUPING)]
    if len(group_rows([fish["age"], *samples], len(fish))[0]) == len(fish):
        raise DataError(
            f"{fish.origin} has one row for each age, so it seems to list numbers at age. Name their column "
            f"when you read it, with columns={{'count': {numbers[0]!r}}}."
        )


def _first_ages(counts: Mapping[Any, Floats], given: Any) -> dict[Any, int]:
    chosen = dict.fromkeys(counts, given)
    if isinstance(given, Mapping):
        known = [label for label in counts if label is not None]
        chosen = dict.fromkeys(counts) | {
            check_choice("group in first_age:", str(n), known): v for n, v in given.items()
        }
    firsts = {
        label: int(counts[label][:-1].argmax() if len(counts[label]) > 1 else 0) + 1 if age is None else age
        for label, age in chosen.items()
    }
    for label, first in firsts.items():
        ages, fish = int(np.count_nonzero(counts[label][first:])), counts[label][first:].sum()
        if ages < _FEWEST_AGES or fish < _FEWEST_FISH:
            start = f"beyond the peak at age {first - 1}" if chosen[label] is None else f"from age {first} on"
            raise DataError(
                f"Too few ages {start}{of_group(label)}: {counted(ages, 'age')} with {fish:.0f} fish. A "
                f"catch curve needs {_FEWEST_AGES} ages and {_FEWEST_FISH} fish. If younger fish are fully "
                f"selected, give first_age=."
            )
    return firsts


@CATCH_CURVE
def fit_catch_curve(
    ages: Source | CurveResult,
    *,
    lengths: Source | None = None,
    first_age: int | Mapping[str, int] | None = None,
    by: str | Sequence[str] | None = None,
    shared: Sequence[str] = (),
    cluster: str | bool | None = "auto",
    by_length: bool = False,
    class_width: float | None = None,
    strata: Sequence[str] | None = None,
    fix: Values | None = None,
    start: Values | None = None,
    bounds: Bounds | None = None,
) -> CatchCurveResult:
    """Estimate total mortality from the ages of a sample, after Chapman and Robson.

    Args:
        ages: A file, a DataFrame or a table of single fish; or a growth fit, whose fish and weights are used.
        lengths: All fish that were measured, where the aged ones were picked from among them by length.

    Returns:
        `z`, the yearly rate.

    Examples:
        ```python
        import annuli

        annuli.fit_catch_curve(annuli.simulate_specimens().fish).params
        ```
    """
    settings = CATCH_CURVE.checked(locals())
    if isinstance(ages, CurveResult):
        growth = ages
        if "ages" not in growth.data:
            raise DataError("This growth fit has no aged fish.")
        ages, lengths = growth.data["ages"], growth.data.get("lengths") if lengths is None else lengths
        settings |= {name: settings[name] or growth.settings.get(name) for name in ("class_width", "strata")}
        settings["by_length"] |= bool(growth.settings.get("by_length"))
    fish, measured = as_specimens(ages), None if lengths is None else as_table(lengths, Lengths, read_lengths)
    is_weighted = settings["by_length"] or measured is not None
    unwanted = unusable("age", fish.measure("age"), zero_allowed=True)
    fish = usable(
        fish, unwanted | (fish.lacking("length") if is_weighted and "length" in fish else {}), settings
    )
    if fish["age"].max() > _OLDEST:
        raise DataError(
            f"The ages of {fish.origin} reach {fish['age'].max():g}. Give their unit with age_unit=."
        )
    _check_single_fish(fish)
    firsts = _first_ages(_numbers_at_age(fish, measured, settings), settings["first_age"])
    place = numbered_groups(fish, settings["by"])[1] if settings["by"] else 0
    too_young = np.zeros(len(fish.rows), dtype=bool)
    too_young[fish.kept] = whole(fish["age"]) < np.array(list(firsts.values()))[place]
    settings["first_age"] = firsts.get(None, firsts)
    return CatchCurveResult.of(fish.without({TOO_YOUNG: too_young}), settings, measured)
