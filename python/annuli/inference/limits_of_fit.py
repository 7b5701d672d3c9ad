"""What the curvature at an optimum cannot show: profiles that stay flat far away, and bounds that hold it."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from annuli.errors import DataError
from annuli.inference.estimates import Z95, Estimates
from annuli.inference.optimum import Optimum, Problem
from annuli.inference.parameters import Parameter
from annuli.inference.significance import Z_LEVEL
from annuli.notes import Note

_LOOSE = 0.15  # an se below this share of a value leaves the nll too steep to flatten out again
_FAR = 10.0  # times a positive value, or a tenth of it
_FEW_STEPS = 40


def mark_open_profiles(optimum: Optimum, estimates: Estimates, names: Collection[str]) -> None:
    """A parameter is not determined if, held far away, it still fits within the 95% limit of the nll.
    Nor is any other that then follows it far."""
    problem, best = optimum.problem, optimum.named()
    watched = [
        i
        for i in optimum.coordinates.free.tolist()
        if problem.parameters[i].name in names and problem.parameters[i].positive
    ]
    for i in watched:
        p = problem.parameters[i]
        if not estimates.se[i] > _LOOSE * best[p.name]:
            continue
        for factor, end in ((1 / _FAR, max(p.floor, p.lower)), (_FAR, min(p.ceiling, p.upper))):
            start = best
            for step in (1, 3):  # the others may have to follow it a long way before they are far too
                far = sorted([best[p.name], best[p.name] * factor**step, end])[1]
                still = [j for j in watched if estimates.determined[j]]
                if not still or not _is_far(far, best[p.name]) or far in (p.lower, p.upper):
                    break
                held = _refit(
                    replace(problem, fixed={**problem.fixed, p.name: far}), start, optimum.nll + Z95**2 / 2
                )
                if not held or 2 * (held.nll - optimum.nll) >= Z95**2:
                    break
                estimates.determined[[j for j in still if _is_far(held.values[j], optimum.values[j])]] = False
                start = held.named()


def mark_open_correlations(optimum: Optimum, estimates: Estimates, names: Collection[str]) -> None:
    """The other errors take a correlation on its bound as known. It is not, if none at all fits as well."""
    problem = optimum.problem
    for i in map(estimates.names.index, names):
        if optimum.at_bound[i]:
            held = _refit(replace(problem, fixed={**problem.fixed, estimates.names[i]: 0.0}), optimum.named())
            estimates.determined[i] &= not (held and 2 * (held.nll - optimum.nll) < Z95**2)


def _is_far(value: float, estimate: float) -> bool:
    return not estimate / 3 < value < 3 * estimate


def _refit(problem: Problem, start: Mapping[str, float], bar: float = math.inf) -> Optimum | None:
    try:
        return problem.solve([start], _FEW_STEPS, bar)
    except DataError:
        return None


def bound_notes(optimum: Optimum, names: Collection[str], dispersion: float = 1.0) -> list[Note]:
    """Refits without the bounds on which these parameters lie. A bound at zero is in their nature."""
    problem, notes = optimum.problem, []
    for i in np.flatnonzero(optimum.at_bound).tolist():
        p, value = problem.parameters[i], float(optimum.values[i])
        if p.name not in names or value == 0:
            continue
        lifted = list(problem.parameters)
        lifted[i] = _without_bound(p, value)
        free = _refit(replace(problem, parameters=lifted), optimum.named())
        if free and 2 * (optimum.nll - free.nll) > Z_LEVEL**2 * dispersion:
            shrinks = " Above 1, fish shrink for part of the year." * p.name.startswith("amplitude")
            message = (
                f"{p.name} stops at its bound of {value:g}. Lifting the bound helps: {p.name} goes to "
                f"{free.values[i]:.3g}, and the nll falls by {optimum.nll - free.nll:.1f}.{shrinks} "
                "Widen it with bounds=, or choose another model."
            )
            notes.append(Note("bound_matters", message))
    return notes


def _without_bound(p: Parameter, value: float) -> Parameter:
    if value == p.upper:
        return p._replace(upper=math.inf)
    return p._replace(lower=-math.inf, floor=1e-4 * value if p.positive else -math.inf)
