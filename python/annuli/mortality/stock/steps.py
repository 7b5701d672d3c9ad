"""Years of age cut into steps, finely enough that halving them changes nothing."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from annuli.arrays import Floats, Ints

_MOST_GROWTH = 0.04  # in one step, as a share of the greatest length
# Deaths within a step shift its mean length by Z dt / 12 of its growth. At Z = 3 m, this share of the
# greatest length is allowed.
_MOST_SHIFT = 0.001
_MOST_A_YEAR = 52


@dataclass(frozen=True)
class Steps:
    ages: Floats  # the middle of each step
    durations: Floats
    first: Ints  # of each year of age, and one past the last

    @classmethod
    def of(cls, counts: Ints) -> Steps:
        """From the number of steps in each year of age."""
        durations = np.repeat(1 / counts, counts)
        return cls(np.cumsum(durations) - durations / 2, durations, np.append(0, np.cumsum(counts)))


def steps_for(lengths: Floats, m: Floats, least: int, plus_group: bool) -> Steps:
    """`lengths` are by sex and birthday, and `m` by sex and year of age."""
    growth = np.abs(np.diff(lengths)) / lengths.max()
    needed = np.maximum(growth / _MOST_GROWTH, np.sqrt(growth * m / (4 * _MOST_SHIFT))).max(axis=0)
    counts = np.ceil(needed).clip(least, _MOST_A_YEAR).astype(np.intp)
    counts[-1] = 1 if plus_group else counts[-1]
    return Steps.of(counts)
