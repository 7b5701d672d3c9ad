"""From the lengths that label bins to the bins' edges."""

from __future__ import annotations

import math
import re
from typing import NamedTuple

import numpy as np

from annuli.arrays import Floats
from annuli.data.files.names import split_name

LENGTH_IS = {"mid": "mid-points", "lower": "lower edges", "upper": "upper edges"}
_MOST_BINS = 250  # for single fish, unless the width is given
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
    """Labels such as 10-12. Where the next starts a little higher (10-14, 15-19), a bin runs up to it."""
    matches = {label: _RANGE.fullmatch(label.strip()) for label in set(labels)}
    ranges = {label: (float(m[1]), float(m[2])) for label, m in matches.items() if m}
    if len(ranges) < len(matches):
        return None
    lower, upper = np.array([ranges[label] for label in labels]).T
    ordered = np.array(sorted(set(ranges.values())))
    gaps = ordered[1:, 0] - ordered[:-1, 1]
    return Edges(
        lower,
        _rounded(upper + (gaps.min() if len(gaps) and 0 < gaps.min() <= 1 else 0)),
        "bins from their labels",
    )


def edges_of_classes(lengths: Floats, length_is: str, width: float | None, every_class_listed: bool) -> Edges:
    classes = np.unique(_rounded(lengths[np.isfinite(lengths)]))
    if not len(classes):
        return Edges(lengths, lengths, "no lengths")
    gaps = _rounded(np.diff(classes))
    smallest = float(gaps.min()) if len(gaps) else 1.0
    steps = gaps / smallest
    regular = np.allclose(steps, np.round(steps), atol=0.02) and not (
        every_class_listed and np.sum(steps > 1.5) > 1 and _in_runs(steps)
    )
    if width or regular:
        before = after = np.full(len(classes), width or smallest)
        how = f"bins {width or smallest:g} wide"
    else:
        before, after = np.append(gaps[0], gaps), np.append(gaps, gaps[-1])
        how = "bins of unequal width"
    place = np.minimum(np.searchsorted(classes, _rounded(lengths)), len(classes) - 1)
    below, above = {"mid": (0.5, 0.5), "lower": (0.0, 1.0), "upper": (1.0, 0.0)}[length_is]
    lower = _rounded(lengths - below * before[place])
    upper = _rounded(lengths + above * after[place])
    if length_is == "upper" and np.any(lengths == np.inf):
        lower[lengths == np.inf], lower[lengths == classes[0]] = classes[-1], -np.inf
        how += ", open at both ends"
    return Edges(lower, upper, f"lengths taken as {LENGTH_IS[length_is]} of {how}")


def _in_runs(steps: Floats) -> bool:
    """Wider bins come in runs; a class that was left out leaves a single gap."""
    return bool(np.any((steps[1:] > 1.5) & np.isclose(steps[1:], steps[:-1])))


def edges_of_fish(lengths: Floats, length_is: str, width: float | None) -> Edges:
    """Single fish go into bins as wide as the step to which most were measured."""
    usable = lengths[np.isfinite(lengths) & (lengths > 0)]
    width = width or (_resolution(usable) if len(usable) else 1.0)
    offset = float(np.median(_rounded(usable / width) % 1)) if len(usable) else 0.0
    centred = length_is == "mid" and offset != 0.5  # lengths such as 30.5, 31.5 are centres already
    steps = _rounded(lengths / width)
    first = np.ceil(steps) - 1 if length_is == "upper" else np.floor(steps + 0.5 * centred) - 0.5 * centred
    how = f"single fish, counted in bins {width:g} wide with their lengths as {LENGTH_IS[length_is]}"
    return Edges(_rounded(first * width), _rounded((first + 1) * width), how)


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
            return width
    return widths[0]


def _rounded(values: Floats) -> Floats:
    """So that neighbouring bins share their edge exactly."""
    with np.errstate(over="ignore"):  # absurd lengths become infinite, and are refused later
        return np.round(values, 9)
