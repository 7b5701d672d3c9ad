"""Whether the lengths that the user gave are of one scale with each other and with the catch.

The limits are wide enough for real stocks, and narrow enough to tell inches from centimetres (2.54) for most.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from annuli.arrays import Floats
from annuli.errors import DataError
from annuli.mortality.compositions import Compositions
from annuli.notes import Note

# Multiples of the mean length of the oldest fish.
_LEAST_L50 = 1 / 3  # nearly all fishes mature at 0.4 to 0.9 of linf
_MOST_L95 = 1.5  # hardly a fish grows so long
_LONG_FISH = (0.5, 1.8)  # from a stock that is fished very hard, to an unfished one with a cv of 0.3
_LONG_SHARE = 0.99  # of the catch is shorter than its long fish

_MOST_BETWEEN_SEXES = 2.0  # male halibut and lingcod reach about 0.6 of the females' length
_MOST_FROM_CATCH = 2.0  # the factor between where a gear starts to select and where its catch does
_ABSURD = 100.0  # times the oldest age or its length: no gear, and no mistaken mm
_AGES = ("a50", "ato95")
_LIMBS = ("sd_left", "sd_right")  # one of any width is a flat limb, which is a gear


def scale_notes(findings: Sequence[str]) -> list[Note]:
    if not findings:
        return []
    message = " ".join(dict.fromkeys(findings))
    return [Note("units_differ", f"{message} Check that all lengths are in one unit.")]


def growth_findings(data: Compositions, mean: Floats) -> list[str]:
    """`mean` holds the lengths by age, for one sex or for females and males."""
    by_sex = np.atleast_2d(mean).max(axis=1)
    longest = by_sex.max()
    long_fish = min(data.lengths_at([_LONG_SHARE])[0], data.edges[-2])  # the last edge may be a code, as 999
    found = []
    if not _LONG_FISH[0] < long_fish / longest < _LONG_FISH[1]:
        found.append(
            f"By the growth given, the oldest fish average {longest:.4g} in length, but the longest "
            f"{1 - _LONG_SHARE:.0%} of the catch start at {long_fish:.4g}."
        )
    if longest > _MOST_BETWEEN_SEXES * by_sex.min():
        found.append(f"By the growth given, females reach {by_sex[0]:.4g} and males {by_sex[1]:.4g}.")
    return found


def maturity_findings(maturity: Sequence[float] | None, longest: float) -> list[str]:
    if not maturity or (maturity[0] >= _LEAST_L50 * longest and maturity[1] <= _MOST_L95 * longest):
        return []
    return [
        f"maturity is ({maturity[0]:g}, {maturity[1]:g}), but the oldest females average {longest:.4g}, and "
        "most fishes mature at 40% to 90% of that length."
    ]


def gear_position_findings(what: str, given: float, by_catch: float) -> list[str]:
    if by_catch / _MOST_FROM_CATCH <= given <= by_catch * _MOST_FROM_CATCH:
        return []
    return [f"{what} at {given:.4g}, where the catch suggests about {by_catch:.3g}."]


def gear_width_findings(what: str, given: float, longest: float) -> list[str]:
    if given <= longest:
        return []
    return [f"{what} at {given:.4g}, which is more than the mean length of the oldest fish, {longest:.4g}."]


def check_fixed_gear(fixed: Mapping[str, float], ages: Floats, mean: Floats) -> None:
    """`fixed` holds parameters of selectivity by their names, which may end in a [fleet]."""
    for name, value in fixed.items():
        plain = name.partition("[")[0]
        if plain not in _LIMBS and abs(value) > _ABSURD * (ages if plain in _AGES else mean).max():
            raise impossible_gear(f"fix has {name} = {value:g}, which is far beyond any fish", ages, mean)


def impossible_gear(cause: str, ages: Floats, mean: Floats) -> DataError:
    return DataError(
        f"{cause}: the oldest are of age {ages[-1]:g} and average {mean.max():.4g} in length. Check the "
        "values and their unit."
    )
