"""Profile-likelihood intervals."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace

from annuli.errors import DataError
from annuli.inference.estimates import Z95, Estimates
from annuli.inference.optimum import Problem
from annuli.inference.parameters import Parameter


def profile_limits(
    problem: Problem, estimates: Estimates, names: Iterable[str], reach: float | None = None
) -> dict[str, tuple[float, float]]:
    """Where the nll, with all else refitted, has risen by 1.92. A side on which it never does is open.

    Where fish are weighted or come in clusters, `reach` is the standard errors that an interval spans to each
    side. The nll must then rise as far as it would over those, by its Hessian.
    """
    best = problem.solve([estimates.values()])
    limits = {}
    for name in names:
        parameter = next(p for p in problem.parameters if p.name == name)
        row = estimates.names.index(name)
        se = float(estimates.se[row])
        factor = (
            (se * reach / Z95) ** 2 / own
            if reach and se > 0 and (own := best.covariance()[0][row, row])
            else 1.0
        )
        lower, upper = (
            _limit(problem, best.named(), best.nll, parameter, se, side, factor) for side in (-1, 1)
        )
        limits[name] = lower, upper
    return limits


def _limit(
    problem: Problem,
    best: dict[str, float],
    least: float,
    parameter: Parameter,
    se: float,
    side: int,
    factor: float,
) -> float:
    """Steps outward until the root of twice the rise passes 1.96, then closes in by secants."""
    centre, logged = best[parameter.name], parameter.positive
    bound = parameter.upper if side > 0 else max(parameter.lower, 0.0) if logged else parameter.lower
    end = min(bound, parameter.ceiling) if side > 0 else max(bound, parameter.floor)
    if parameter.period:
        end = bound = centre + side * parameter.period / 2
    unit = 1.0 if logged else parameter.scale
    furthest = min(
        abs(math.log(max(end, 1e-300) / centre)) if logged else abs(end - centre),
        15.0 if logged else 1e3 * unit,
    )
    inner, outer, start = (0.0, 0.0), None, best
    distance = min(Z95 * se / (centre if logged else 1.0), 0.5 * unit) if se > 0 else 0.1 * unit
    for _ in range(60):
        distance = min(distance, furthest)
        value = centre * math.exp(side * distance) if logged else centre + side * distance
        try:
            fit = replace(problem, fixed={**problem.fixed, parameter.name: value}).solve([start], 100)
            root = math.sqrt(max(2 * (fit.nll - least) / factor, 0.0))
            held = bool((fit.at_limit[fit.coordinates.free] & (abs(fit.minimum.point.gradient) > 0.1)).any())
        except DataError:
            root, held = math.inf, False
        if abs(root - Z95) < 2e-4 or (outer and outer[0] - inner[0] < 1e-7 * unit):
            break
        if root < Z95:
            if distance >= furthest:
                return bound
            inner, start = (distance, root), fit.named()
        else:
            outer = distance, root
        if outer is None:
            distance *= min(Z95 / max(root, 1e-9) * 1.02, 2.5)
        else:
            share = (Z95 - inner[1]) / (outer[1] - inner[1]) if outer[1] < 3 * Z95 else 0.5
            distance = inner[0] + (outer[0] - inner[0]) * min(max(share, 0.02), 0.98)
    # A rise that comes from another parameter meeting its numerical limit says nothing of the data.
    return bound if held else value
