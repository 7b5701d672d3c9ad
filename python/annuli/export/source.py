"""What every export starts from, and what it returns."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from annuli.arrays import Floats
from annuli.curves.curve import Curve
from annuli.curves.given import as_growth
from annuli.curves.result import CurveResult
from annuli.errors import DataError
from annuli.notes import Note
from annuli.storage import PathLike, write_whole
from annuli.version import __version__

_CARRIED = ("age_unanchored", "sd_biased")  # beside every doubt


@dataclass
class Export:
    """Growth in the format of an assessment model.

    Attributes:
        text: The lines for its input file. `save(path)` writes them.
        values: The numbers in them, by name.
        length_difference: How far the model's own formula then lies from the curve.
        sd_difference: The same for the sd of length.
        notes: What you should know before you use it.

    Examples:
        ```python
        import annuli

        annuli.to_stock_synthesis(annuli.curve("vb", linf=80, k=0.4, t0=0), cv=0.1).values
        ```
    """

    text: str
    values: dict[str, float]
    length_difference: float  # the largest, between the target's formula and the fit, over the exported ages
    sd_difference: float
    notes: list[Note]

    def __str__(self) -> str:
        return self.text

    def save(self, path: PathLike) -> None:
        write_whole(path, self.text)


class Miss(NamedTuple):
    """The largest differences of an export from its fit, over some ages."""

    length: float
    sd: float
    longest: float
    youngest: float
    oldest: float


@dataclass
class GrowthSource:
    curve: Curve
    sd_at: Callable[[Floats], Floats]
    age_range: tuple[float, float]
    notes: list[Note]

    @classmethod
    def of(cls, growth: Any, group: str | None, sd: float | None, cv: float | None) -> GrowthSource:
        given = as_growth(growth)
        if not isinstance(given, Curve | CurveResult):
            raise DataError("An export needs a curve or a growth result, not a table of lengths.")
        fit = None if isinstance(given, Curve) else given
        if (sd is not None and cv is not None) or (fit is None and sd is None and cv is None):
            raise DataError("Give either sd or cv. A curve needs one of them, and a fit has its own.")
        if fit and not fit.converged:
            raise DataError("This fit did not converge, so it must not go into an assessment.")
        curve = given if isinstance(given, Curve) else given.curve_of(group)

        def sd_at(ages: Floats) -> Floats:
            if fit and sd is None and cv is None:
                return fit.predict(ages, group)["sd"].to_numpy(float)
            return np.full(len(ages), sd) if cv is None else cv * np.abs(curve(ages))

        if fit:
            return cls(
                curve,
                sd_at,
                fit.age_range,
                [note for note in fit.notes if note.level != "info" or note.code in _CARRIED],
            )
        youngest, oldest = np.nan_to_num(curve.age_at(np.array([0.15, 0.97]) * curve(100.0)))
        return cls(curve, sd_at, (max(youngest, 0.0), max(oldest, youngest + 1, 1.0)), [])

    def lengths(self, ages: Floats) -> Floats:
        mean = self.curve(ages)
        if not (mean > 0).all():
            raise DataError(
                f"The mean length is not positive at age {ages[~(mean > 0)][-1]:g}. "
                "Choose an older first age."
            )
        return mean

    def miss(self, ages: Floats, mean: Floats, sd: Floats) -> Miss:
        """`mean` and `sd` are what the target's own formulas give at the ages."""
        return Miss(
            float(np.abs(mean - self.curve(ages)).max()),
            float(np.abs(sd - self.sd_at(ages)).max()),
            float(mean.max()),
            ages[0],
            ages[-1],
        )


def export(
    target: str,
    sources: Sequence[GrowthSource],
    misses: Sequence[Miss],
    body: list[str],
    values: dict[str, float],
    more: Sequence[Note] = (),
) -> Export:
    off, sd_off = max(miss.length for miss in misses), max(miss.sd for miss in misses)
    notes = list(dict.fromkeys([*more, *(note for source in sources for note in source.notes)]))
    if max(off, sd_off) > 1e-6 * misses[0].longest:
        message = (
            f"{target} can only approximate this fit at ages {misses[0].youngest:g} to "
            f"{misses[0].oldest:g}: mean length differs by up to {off:.2g}, and its sd by up to "
            f"{sd_off:.2g}."
        )
        notes.insert(0, Note("approximated", message))
    heading = [f"{sources[0].curve.kind.title} growth for {target} (annuli {__version__}).", *map(str, notes)]
    return Export("\n".join([*comments(*heading), *body, ""]), values, off, sd_off, notes)


def comments(*paragraphs: str) -> list[str]:
    return [f"# {line}" for paragraph in paragraphs for line in textwrap.wrap(paragraph, 100)]


def closest(formula: Callable[[Floats], Floats], start: list[float], target: Floats) -> list[float]:
    """The least-squares parameters of a formula that cannot match exactly."""
    from scipy.optimize import least_squares

    def misfit(x: Floats) -> Floats:
        return np.nan_to_num(formula(x) - target, nan=1e6)

    with np.errstate(all="ignore"):
        found = least_squares(misfit, start, x_scale=np.maximum(np.abs(start), 0.1))
    return [float(value) for value in found.x]


def rate_guess(ages: Floats, mean: Floats) -> float:
    """A von Bertalanffy k from the growth in the two halves of an even range of ages."""
    middle = float(np.interp((ages[0] + ages[-1]) / 2, ages, mean))
    return float(
        max(2 * np.log(max(middle - mean[0], 1e-9) / max(mean[-1] - middle, 1e-9)), 0.1)
        / (ages[-1] - ages[0])
    )
