"""A first von Bertalanffy curve, found without a starting value.

For given k the curve is linear in linf and in the length at the youngest age. So is a tag once its
release age is profiled out: with b = exp(-k liberty), its squared residuals add up to

    (L2 - b L1 - (1 - b) linf)^2 / (1 + b^2).

Least squares over a grid of k therefore gives, nearly, the constant-sd fit itself.
"""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from annuli.arrays import Floats
from annuli.curves.samples import Sample
from annuli.curves.starts import Sketch

_MOST_ROWS = 300
_RATES = np.geomspace(0.03, 60, 12)  # times the span of the data


def sketch_growth(ages: Sample | None, tags: Sample | None, fixed: Mapping[str, float]) -> Sketch:
    """`fixed` may hold linf, k and t0. Tags alone need t0."""
    lengths = ([ages.columns[1]] if ages else []) + (tags.columns[:2] if tags else [])
    longest, shortest = max(float(c.max()) for c in lengths), min(float(c.min()) for c in lengths)
    few_ages, few_tags = ages and ages.thinned(_MOST_ROWS), tags and tags.thinned(_MOST_ROWS)
    youngest, oldest = (
        (float(ages.columns[0][0]), float(ages.columns[0][-1])) if ages else (math.inf, -math.inf)
    )
    span = max(oldest - youngest, _time_to_grow(tags, longest - shortest) if tags else 0.0)
    origin = fixed.get("t0", youngest)

    def solve(k: Floats) -> tuple[Floats, Floats, Floats]:
        return _least_squares(k, few_ages, few_tags, origin, fixed, longest)

    k = fixed["k"] if "k" in fixed else _lowest(_RATES / span, solve(_RATES / span)[2])
    linf, at_origin, squares = (float(x[0]) for x in solve(np.array([k])))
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


def _least_squares(
    k: Floats,
    ages: Sample | None,
    tags: Sample | None,
    origin: float,
    fixed: Mapping[str, float],
    longest: float,
) -> tuple[Floats, Floats, Floats]:
    """For each k: linf, the length at `origin`, and the sum of squares."""
    uu = uy = yy = np.zeros(len(k))
    along = across = np.zeros(len(k))
    if ages:
        age, length = ages.columns
        v = np.exp(np.minimum(k[:, None] * (origin - age), 50.0))
        u, weighted = 1 - v, ages.weight * length
        uu, uy, yy = (u * u) @ ages.weight, u @ weighted, yy + length @ weighted
        if "t0" not in fixed:
            vv, uv, vy = (v * v) @ ages.weight, (u * v) @ ages.weight, v @ weighted
            along, across = vy / vv, uv / vv
            uu, uy, yy = uu - uv * across, uy - uv * along, yy - vy * along
    if tags:
        release, recapture, liberty = tags.columns
        b = np.exp(-k[:, None] * liberty)
        weight, u, y = tags.weight / (1 + b * b), 1 - b, recapture - b * release
        weighted = weight * u
        uu, uy, yy = uu + np.vecdot(weighted, u), uy + np.vecdot(weighted, y), yy + np.vecdot(weight * y, y)
    linf = (
        np.full(len(k), fixed["linf"])
        if "linf" in fixed
        else np.maximum(uy / np.maximum(uu, 1e-300), 0.1 * longest)
    )
    return linf, along - across * linf, yy - 2 * linf * uy + linf * linf * uu


def _lowest(rates: Floats, squares: Floats) -> float:
    """The vertex of the parabola, in log k, through the lowest point and its neighbours."""
    best = int(np.argmin(squares))
    if best in (0, len(rates) - 1):
        return float(rates[best])
    before, here, after = squares[best - 1 : best + 2].tolist()
    bend = before - 2 * here + after
    return float(rates[best] * (rates[1] / rates[0]) ** (0.5 * (before - after) / bend if bend > 0 else 0.0))
