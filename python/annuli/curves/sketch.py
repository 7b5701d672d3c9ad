"""A first von Bertalanffy curve and the extent of the data. cpp/include/annuli/solve/sketch.hpp fits it."""

from __future__ import annotations

import math
from collections.abc import Mapping

from annuli.curves.samples import Sample
from annuli.curves.starts import Sketch
from annuli.native import core


def sketch_growth(ages: Sample | None, tags: Sample | None, fixed: Mapping[str, float]) -> Sketch:
    """`fixed` may hold linf, k and t0. Tags alone need t0."""
    lengths = ([ages.columns[1]] if ages else []) + (tags.columns[:2] if tags else [])
    longest = max(float(c.max()) for c in lengths)
    shortest = min(float(c.min()) for c in lengths)
    youngest, oldest = (
        (float(ages.columns[0][0]), float(ages.columns[0][-1])) if ages else (math.inf, -math.inf)
    )
    span = max(oldest - youngest, _time_to_grow(tags, longest - shortest) if tags else 0.0)
    origin = fixed.get("t0", youngest)

    rates = (fixed["k"], fixed["k"]) if "k" in fixed else (0.03 / span, 60 / span)
    k, linf, at_origin, squares = core.sketch(
        [*ages.columns, ages.weight] if ages else [],
        [*tags.columns, tags.weight] if tags else [],
        origin,
        "t0" in fixed,
        fixed.get("linf"),
        0.1 * longest,
        *rates,
    )
    t0 = origin + math.log(max(1 - at_origin / linf, 0.02)) / k
    if tags:
        # Near linf a length says little of age, so the oldest are put at 97% of it.
        first, last = (t0 - math.log(max(1 - length / linf, 0.03)) / k for length in (shortest, longest))
        youngest = min(youngest, max(first, 0.0))
        oldest = max(oldest, last, youngest + float(tags.columns[2].max()))
    measurements = (ages.weight.sum() if ages else 0) + (2 * tags.weight.sum() if tags else 0)
    sd = max(math.sqrt(max(squares, 0.0) / measurements), 1e-4 * longest)
    return Sketch(linf, k, t0, sd, youngest, oldest, longest)


def _time_to_grow(tags: Sample, length: float) -> float:
    release, recapture, liberty = tags.columns
    gain, longest_liberty = float(tags.weight @ (recapture - release)), float(liberty.max())
    years = length * float(tags.weight @ liberty) / gain if gain > 0 else math.inf
    return min(max(years, longest_liberty), 30 * longest_liberty)
