"""Which rows are of one fish.

A fish does not shrink. So the lengths under one number show whether it is one fish, or several that share it:
because the numbers start afresh in each lake or haul, or because it stands for "no tag".
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from annuli.arrays import Floats, Ints, group_rows
from annuli.data.roles.assignment import Assignment
from annuli.data.roles.headings import Strength
from annuli.data.roles.values import is_whole

_SHRINKING = 0.15  # of the length: more than errors of measurement give
FEWEST_CLASHES = 3
_MOST_CLASHING = 0.1  # of the fish with several rows
_EXPECTED_BY_CHANCE = 8  # steps that would go wrong if the rows were of different fish


class Steps(NamedTuple):
    """From each row of a fish to its next."""

    fish: Ints
    time: Floats
    growth: Floats  # as a share of the length

    @property
    def clashing(self) -> Ints:
        """The fish that shrink, once for each time."""
        return self.fish[self.growth < -_SHRINKING]

    @property
    def shared_numbers(self) -> Ints:
        """Those, such as 0 or 9999, under which a fish would shrink again and again."""
        numbers, clashes = np.unique(self.clashing, return_counts=True)
        return numbers[clashes >= 2]

    @property
    def is_of_several_fish(self) -> bool:
        clashing = len(np.unique(self.clashing))
        return clashing >= FEWEST_CLASHES and clashing > _MOST_CLASHING * len(np.unique(self.fish))


def steps_of(fish: Ints, time: Floats, length: Floats) -> Steps:
    """A negative number is no fish."""
    rows = np.flatnonzero((fish >= 0) & np.isfinite(time) & (length > 0) & np.isfinite(length))
    rows = rows[np.bincount(fish[rows])[fish[rows]] > 1]
    rows = rows[np.lexsort((-length[rows], time[rows], fish[rows]))]
    same = np.diff(fish[rows]) == 0
    before, after = rows[:-1][same], rows[1:][same]
    return Steps(fish[after], time[after] - time[before], length[after] / length[before] - 1)


def fish_numbers(texts: list[str], place: Ints) -> Ints:
    """In the order of their labels, and -1 for none."""
    rank = {text: i for i, text in enumerate(sorted(set(texts) - {""}))}
    return np.array([rank.get(text, -1) for text in texts], dtype=np.intp)[place]


def within(fish: Ints, *samples: Ints) -> Ints:
    """New numbers, for fish that are numbered afresh in each sample."""
    return np.where(fish < 0, -1, group_rows([*samples, fish], len(fish))[1])


def follows_fish(fish: Ints, time: Floats, length: Floats) -> bool:
    """Whether the rows of each number come at different times and grow, far beyond chance."""

    def wrong(steps: Steps) -> int:
        return int(np.count_nonzero((steps.time == 0) | (steps.growth < 0)))

    own = steps_of(fish, time, length)
    if len(np.unique(own.fish)) < 5:
        return False
    by_chance = wrong(steps_of(np.random.default_rng(0).permutation(fish), time, length))
    return by_chance >= _EXPECTED_BY_CHANCE and wrong(own) <= by_chance / 4


def find_fish(roles: Assignment, time: Floats | None, length: Floats | None) -> None:
    """Gives the role to a column that follows fish through time, whatever its heading."""
    if roles.has("fish") or "fish" in roles.cleared or time is None or length is None:
        return
    counts = [] if "count" in roles.chosen else roles.found.get("count", [])
    for name in [*roles.unnamed, *(n for n in counts if roles.strength[n] < Strength.OWN)]:
        column = roles.sheet.columns[name][: roles.values.size]
        if column.dtype.kind == "f" and not is_whole(column):
            continue
        if follows_fish(fish_numbers(*roles.values.codes(name)), time, length):
            roles.take_away(name, "")
            return roles.give(
                "fish", name, Strength.VALUES, "the rows of each of its values grow as one fish"
            )


def restarting_in(fish: Ints, time: Floats, length: Floats, samples: Mapping[str, Ints]) -> str | None:
    """The column in whose every value the numbers start afresh, if that explains why fish seem to shrink.
    A fish that only moves between its values shrinks no more often for it."""
    joined, kept = steps_of(fish, time, length), {}
    clashing = len(np.unique(joined.clashing))
    for name, sample in samples.items() if clashing >= FEWEST_CLASHES else ():
        apart = steps_of(within(fish, sample), time, length)
        share = len(apart.fish) / len(joined.fish)
        if share >= 1 / 3 and len(np.unique(apart.clashing)) <= share * clashing / 4:
            kept[name] = share
    return max(kept, key=kept.__getitem__, default=None)


def words_among_numbers(texts: list[str]) -> list[str]:
    """Labels such as NT or lost, where nearly every tag has a number in it."""
    words = [text for text in texts if text and not any(map(str.isdigit, text))]
    return words if len(words) <= len(texts) / 5 else []
