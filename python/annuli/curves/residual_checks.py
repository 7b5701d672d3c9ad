"""What residuals betray: single fish far from all others, and a curve that misses its data.

With thousands of fish every real curve misses significantly, so a doubt needs more than significance: the
miss must also be large enough to matter.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from annuli.arrays import Bools, Floats, Ints
from annuli.errors import in_words, listing, rows_named
from annuli.inference.estimates import Estimates
from annuli.inference.significance import is_significant, largest_by_chance
from annuli.native import core
from annuli.notes import Note

LENGTH_TOLERANCE = 0.05  # of a mean length
_MATERIAL_SHIFTS = {"linf": 0.02, "g_a": 0.02, "g_b": 0.02}  # of an estimate; a tenth for the others
_MOST_GROUPS = 12
_WIDEST_SCATTER = 1.5  # times the model's sd


class Residuals(NamedTuple):
    """Of one source and group, with an entry for each fish."""

    position: Floats  # its age, or its length
    residual: Floats
    score: Floats  # in units of the model's sd
    tolerance: Floats  # a mean residual within this does not matter


def increment_tolerance(length: Floats, increment: Floats) -> Floats:
    """A fifth of the growth, and the 1% by which two people's measurements of a fish differ."""
    return 0.2 * np.abs(increment) + 0.01 * length


def _groups(position: Floats, count: int) -> Ints:
    return core.position_groups(position, np.sort(position), count)


def robust_scores(fish: Residuals, least_scale: float) -> Floats:
    """Each score against the median and spread of its neighbours, which gross errors do not move."""
    scores = core.robust_scores(fish.score, least_scale, None)
    if scores.max() < 4 or len(scores) < 40:
        return scores
    return core.robust_scores(
        fish.score, least_scale, _groups(fish.position, min(_MOST_GROUPS, len(scores) // 20))
    )


def suspects(fish: Residuals) -> Bools:
    """At a fit that they may have spoilt, and whose sd they may have inflated a hundredfold."""
    return robust_scores(fish, 0.01) > largest_by_chance(len(fish.score))


def isolated(position: Floats) -> Bools:
    """A few fish over twice as old as all others pull the curve to themselves, and so show no residual."""
    furthest = np.sort(position)[-1 - len(position) // 20 :]
    gaps = np.flatnonzero(furthest[1:] > 2 * furthest[:-1])
    return position > (furthest[gaps[0]] if len(gaps) else np.inf)


def confirmed(fish: Residuals, df: float) -> Bools:
    """At a fit without the suspects."""
    return robust_scores(fish, 1.0) > largest_by_chance(len(fish.score), max(df, 1))


def moved_estimates(fitted: Estimates, clean: Estimates, passed_over: Collection[str] = ()) -> list[str]:
    """In words, those that a fit without the outliers moves by much, and by more than their errors. `fitted`
    has the errors of any clusters, but gross errors may have inflated them."""
    found = []
    for i, (name, value, se) in enumerate(
        zip(clean.names, clean.estimate.tolist(), clean.se.tolist(), strict=True)
    ):
        share, before = _MATERIAL_SHIFTS.get(name.partition("[")[0], 0.1), fitted.estimate[i]
        if name not in passed_over and abs(before - value) > max(
            se, min(fitted.se[i], 5 * se), share * abs(value)
        ):
            found.append(f"{name} is {value:.4g} (not {before:.4g})")
    return found


def gross_outlier_notes(rows: Mapping[str, Ints], moved: list[str]) -> list[Note]:
    """`rows` by their origin."""
    where = in_words(f"{rows_named(found.tolist(), 8)} of {origin}" for origin, found in rows.items())
    if not moved:
        return [Note("outlying_rows", f"Far from the curve, though they hardly move it: {where}.")]
    message = (
        f"Far from all other fish: {where}. Without them {listing(moved, 4)}. Look there for typing errors, "
        "another unit or a code for a missing value. Correct or remove them, or use outliers=True."
    )
    return [Note("gross_outliers", message)]


def misfit(fish: Residuals, along: str) -> str | None:
    """Where the curve misses its data most, in words, if it misses them."""
    return (_worst_group(fish, along) if len(fish.score) >= 12 else None) or excess_scatter(fish)


def excess_scatter(fish: Residuals) -> str | None:
    size, scatter = len(fish.score), float(fish.score.dot(fish.score))
    if (
        size >= 4
        and scatter > size * _WIDEST_SCATTER**2
        and is_significant(scatter / _WIDEST_SCATTER**2, size)
    ):
        return f"they scatter {math.sqrt(scatter / size):.2g} times as widely as the model's sd allows"
    return None


def _worst_group(fish: Residuals, along: str) -> str | None:
    group = _groups(fish.position, min(_MOST_GROUPS, max(len(fish.score) // 6, 4)))
    count = np.bincount(group)
    total = np.bincount(group, fish.residual)
    beyond = (np.abs(total) > np.bincount(group, fish.tolerance)) & (count >= 3)
    if not np.count_nonzero(beyond):
        return None
    mean = total / np.maximum(count, 1)
    within = np.bincount(group, (fish.residual - mean[group]) ** 2)
    # A group's own variance, steadied by four fish's worth of everyone's.
    pooled = within.sum() / (len(group) - np.count_nonzero(count))
    squares = count * mean**2 * (count + 3) / np.maximum(within + 4 * pooled, 1e-300)
    df = np.maximum(count + 3.0, 4.0)
    statistic = float(np.sum((df - 0.5) * np.log1p(squares / df)))  # Student's t, as normal deviates
    worst = int(np.argmax(squares * beyond))
    if squares[worst] < 9 or not is_significant(statistic, max(int(np.sum(count > 0)) - 1, 1)):
        return None
    span = fish.position[group == worst]
    at = f"{span.min():.3g}" + f" to {span.max():.3g}" * bool(np.ptp(span))
    side = "above" if mean[worst] > 0 else "below"
    return f"the {count[worst]:,} of {along} {at} lie on average {abs(mean[worst]):.3g} {side} it"
