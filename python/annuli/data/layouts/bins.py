"""From the lengths that label bins to the bins' edges."""

from __future__ import annotations

import math
import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from annuli.arrays import Floats, Ints, distinct_rows
from annuli.data.files.cells import is_missing, looks_numeric, tidy, to_number, without_signs
from annuli.data.files.names import split_name

LENGTH_IS = {"mid": "mid-points", "lower": "lower edges", "upper": "upper edges"}
_MOST_BINS = 250  # for single fish, unless the width is given
_FEWEST_CLASSES = 7
_FEWEST_HEAPS = 4  # cohorts may fall on fewer round numbers
_LEAST_HEAPED = 0.05  # of the fish: half of what a fit may misplace before it is doubted
_BY_CHANCE = 1e-3
_RANGE = re.compile(r"[\[(]?(\d+(?:\.\d+)?) ?(?:-|–|to|,(?=.*[\])])) ?<?(\d+(?:\.\d+)?)[\])]?")


class Edges(NamedTuple):
    lower: Floats
    upper: Floats
    reading: str


def meaning_of(name: str, lengths: Floats) -> str:
    """An Inf that ends a rising run of lengths can only be an upper edge."""
    steps = lengths[np.diff(np.arctan(lengths), prepend=np.nan) != 0]  # each sample may repeat a class
    at = np.flatnonzero(steps == np.inf)
    is_open = len(at) and at[0] > 0 and not np.any(np.append(steps, np.nan)[at + 1] > steps[at - 1])
    return "upper" if is_open or "upper" in split_name(name)[0] else "mid"


def edges_of_ranges(labels: list[str]) -> Edges | None:
    """Labels such as 10-12, <10 and 36+. Where the next starts a little higher (10-14, 15-19), a bin runs up
    to it."""
    texts = {label: re.sub(r" ?(mm|cm)$", "", tidy(label)) for label in set(labels)}
    ranges = {
        label: (float(m[1]), float(m[2])) for label, text in texts.items() if (m := _RANGE.fullmatch(text))
    }
    if not ranges:
        return None
    ordered = np.array(sorted(set(ranges.values())))
    gaps = ordered[1:, 0] - ordered[:-1, 1]
    reach = gaps.min() if len(gaps) and 0 < gaps.min() <= 1 else 0
    edges = {label: (lower, upper + reach) for label, (lower, upper) in ranges.items()}
    others = [label for label in texts if label not in ranges]
    bare, sides = without_signs(np.array([texts[label] for label in others], dtype=object))
    for label, number, side in zip(others, bare, sides, strict=True):
        if is_missing(label):
            edges[label] = np.nan, np.nan
        elif not side or not looks_numeric(number):
            return None
        else:
            # >35 after 30-35, or <=9 before 10-14, starts where its neighbour ends.
            limit, end = to_number(number, None), ordered[-1, 1] + reach if side > 0 else ordered[0, 0]
            limit = end if abs(limit - end) <= reach else limit
            edges[label] = (limit, np.inf) if side > 0 else (-np.inf, limit)
    lower, upper = np.array([edges[label] for label in labels]).T
    return Edges(lower, _rounded(upper), "bins from their labels")


def edges_of_classes(
    lengths: Floats, length_is: str, width: float | None, every_class_listed: bool, sample: Ints | None = None
) -> Edges:
    """`sample` numbers the sets of rows that may have a width of their own."""
    classes = np.unique(_rounded(lengths[np.isfinite(lengths)]))
    if not len(classes):
        return Edges(lengths, lengths, "no lengths")
    gaps = _rounded(np.diff(classes))
    smallest = float(gaps.min()) if len(gaps) else 1.0
    steps = gaps / smallest
    regular = np.allclose(steps, np.round(steps), atol=0.02) and not (
        every_class_listed and np.sum(steps > 1.5) > 1 and _in_runs(steps)
    )
    own = None if width or sample is None else _widths_by_sample(lengths, sample, smallest)
    if own is not None:
        before = after = own
        how = f"bins {' or '.join(f'{each:g}' for each in np.unique(own))} wide, by sample"
    elif width or regular:
        before = after = np.full(len(lengths), width or smallest)
        how = f"bins {width or smallest:g} wide"
    else:
        place = np.minimum(np.searchsorted(classes, _rounded(lengths)), len(classes) - 1)
        before, after = np.append(gaps[0], gaps)[place], np.append(gaps, gaps[-1])[place]
        how = "bins of unequal width"
    below, above = {"mid": (0.5, 0.5), "lower": (0.0, 1.0), "upper": (1.0, 0.0)}[length_is]
    lower, upper = _rounded(lengths - below * before), _rounded(lengths + above * after)
    if length_is == "upper" and np.any(lengths == np.inf):
        lower[lengths == np.inf], lower[lengths == classes[0]] = classes[-1], -np.inf
        how += ", open at both ends"
    return Edges(lower, upper, f"lengths taken as {LENGTH_IS[length_is]} of {how}")


def opened(edges: Edges, lengths: Floats, side: Ints) -> Edges:
    """Classes such as <10 and 36+ hold all fish beyond their neighbour."""
    lower, upper, plain = edges.lower.copy(), edges.upper.copy(), (side == 0) & np.isfinite(lengths)
    for row in np.flatnonzero(side).tolist():
        inward = np.where(plain, (lengths[row] - lengths) * side[row], -1.0)
        limit, nearest = lengths[row], np.argmin(np.where(inward >= 0, inward, np.inf))
        if 0 <= inward[nearest] <= 1.5 * (edges.upper[nearest] - edges.lower[nearest]):
            limit = (edges.upper if side[row] > 0 else edges.lower)[nearest]
        lower[row], upper[row] = (limit, np.inf) if side[row] > 0 else (-np.inf, limit)
    return Edges(lower, upper, edges.reading)


def _widths_by_sample(lengths: Floats, sample: Ints, finest: float) -> Floats | None:
    """Each row's width, if some samples are on a coarser grid than all of them together.

    Were the classes `finest` wide, a sample's m classes would all fall on a grid of width w with the chance
    (finest / w)^(m - 1). A sample that proves no grid gets the likeliest of those that others prove.
    """
    known = np.isfinite(lengths)
    first = distinct_rows([sample[known], _rounded(lengths[known])])[0]
    numbers, starts = np.unique(sample[known][first], return_index=True)
    classes = np.split(lengths[known][first], starts[1:])
    grids: Counter[tuple[float, float]] = Counter()
    for own in classes:
        width = float(_rounded(np.diff(own)).min()) if len(own) > 1 else 0.0
        by_chance = (finest / width) ** (len(own) - 1) if width else 1.0
        if (
            width
            and _on_grid(own, width, own[0])
            and (width == finest or by_chance < _BY_CHANCE / len(classes))
        ):
            grids[width, float(_rounded(own[0] % width) % width)] += 1
    if all(width == finest for width, _ in grids):
        return None
    widths = np.full(sample.max() + 1, finest)
    for number, own in zip(numbers, classes, strict=True):
        fitting = [
            (math.log(n) + len(own) * math.log(w), w) for (w, at), n in grids.items() if _on_grid(own, w, at)
        ]
        widths[number] = max(fitting)[1] if fitting else finest
    return np.asarray(widths[sample])


def _on_grid(classes: Floats, width: float, through: float) -> bool:
    steps = (classes - through) / width
    return bool(np.abs(steps - np.round(steps)).max() < 0.02)


def _in_runs(steps: Floats) -> bool:
    """Wider bins come in runs; a class that was left out leaves a single gap."""
    return bool(np.any((steps[1:] > 1.5) & np.isclose(steps[1:], steps[:-1])))


def edges_of_fish(lengths: Floats, length_is: str, width: float | None) -> Edges:
    """Single fish go into bins as wide as the coarsest step to which many were rounded."""
    usable = lengths[np.isfinite(lengths) & (lengths > 0)]
    step = 0.0 if width else _class_step(usable)
    width = width or (_resolution(usable) if len(usable) else 1.0)
    if step > width:
        lower = lengths - step * {"lower": 0.0, "mid": 0.5, "upper": 1.0}[length_is]
        how = f"single fish, in classes {step:g} wide with their lengths as {LENGTH_IS[length_is]}"
        return Edges(_rounded(lower), _rounded(lower + step), how)
    offset = float(np.median(_rounded(usable / width) % 1)) if len(usable) else 0.0
    centred = length_is == "mid" and offset != 0.5  # lengths such as 30.5, 31.5 are centres already
    steps = _rounded(lengths / width)
    first = np.ceil(steps) - 1 if length_is == "upper" else np.floor(steps + 0.5 * centred) - 0.5 * centred
    how = f"single fish, counted in bins {width:g} wide with their lengths as {LENGTH_IS[length_is]}"
    return Edges(_rounded(first * width), _rounded((first + 1) * width), how)


def _class_step(lengths: Floats) -> float:
    """Of fish that were all given the length of their class, as in 22, 25, 28. Otherwise 0."""
    steps = _rounded(np.diff(np.unique(_rounded(lengths))))
    is_grid = len(steps) >= _FEWEST_CLASSES and not np.any(np.round(steps / steps.min(), 6) % 1)
    return float(steps.min()) if is_grid and np.median(steps) == steps.min() else 0.0


def _resolution(lengths: Floats) -> float:
    low, high = np.quantile(lengths, [0.001, 0.999])
    finest = max((high - low) / _MOST_BINS, 1e-3 * high)
    widths = [
        m * 10.0**e
        for e in range(math.floor(math.log10(finest)), math.ceil(math.log10(high)))
        for m in (1, 2, 5)
    ]
    widths = [float(f"{width:.1g}") for width in widths if width >= finest]
    for width in reversed(widths):
        remainder = _rounded(lengths / width) % 1
        if width <= max(high - low, 1.0) and max(np.mean(remainder == 0), np.mean(remainder == 0.5)) >= 0.85:
            break
    values, fish = np.unique(_rounded(lengths), return_counts=True)
    coarser = [step for step in widths if step > width and not round(step / width, 6) % 1]
    if _class_step(lengths) > width:
        return width
    return max([width, *(step for step in coarser if _heaps_at(values, fish, step, width))])


def _heaps_at(values: Floats, fish: Ints, step: float, resolution: float) -> bool:
    """Whether some of the fish were rounded to this step, so that its multiples stand out all along."""
    finer = step / (5 if f"{step:e}"[0] == "5" else 2)
    finer = resolution if round(finer / resolution, 6) % 1 else finer
    place = np.minimum(_rounded(values / finer), 1e15)
    on_grid = dict(zip(place[place % 1 == 0].tolist(), fish[place % 1 == 0].tolist(), strict=True))
    multiples = [at for at in on_grid if at % round(step / finer) == 0]
    own = np.array([on_grid[at] for at in multiples])
    below, above = (np.array([on_grid.get(at + side, 0) for at in multiples]) for side in (-1, 1))
    heaps, excess = own > np.maximum(below, above), np.sum(own - (below + above) / 2)
    return bool(
        heaps.sum() >= _FEWEST_HEAPS
        and own[heaps].sum() >= 0.75 * own.sum()
        and excess > max(_LEAST_HEAPED * fish.sum(), 4 * np.sqrt(np.sum(own + (below + above) / 4)))
    )


def _rounded(values: Floats) -> Floats:
    """So that neighbouring bins share their edge exactly."""
    with np.errstate(over="ignore"):  # absurd lengths become infinite, and are refused later
        return np.round(values, 9)
