"""How the random effects are integrated out, and whether that integral can be trusted.

Laplace's approximation is tried first, and kept where quadrature (nested_quadrature.hpp) confirms its
optimum. Otherwise the model is fitted again by quadrature, with nodes so close that closer ones change
nothing.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from annuli.errors import DataError
from annuli.growth.setup import Setup
from annuli.growth.varying import UNIT
from annuli.inference.optimum import Optimum
from annuli.notes import Note

# Between nodes, in posterior sds. A coarse step is enough to confirm a bell; the finest is only a check.
_CONFIRMING_STEP, _STEPS = 1.2, (0.8, 0.56, 0.4, 0.28)
_MOST_EFFECTS = 3  # for a fit by quadrature: each further one takes ten times the nodes
# Laplace's may move an estimate by so many se, which leaves a 95% interval 94.5%; and each unit's nll by so
# much on average.
_LAPLACE_SHIFT, _LAPLACE_CHANGE = 0.2, 0.02
_QUADRATURE_SHIFT, _QUADRATURE_CHANGE = 0.05, 0.001


@dataclass(frozen=True)
class EffectsIntegral:
    """With what a better integral changes at the optimum."""

    step: float  # of the quadrature; 0 for Laplace's approximation
    nll_change: float
    shift_in_se: float  # of the estimates; under quadrature, of their limits
    accurate: bool


def with_accurate_integral(
    setup: Setup, solve: Callable[[Setup], Optimum]
) -> tuple[Setup, Optimum, EffectsIntegral]:
    assert setup.model.effects
    can_refit = len(setup.model.effects.varying) <= _MOST_EFFECTS
    try:
        optimum = solve(setup)
    except DataError:  # a hole of the approximation has no likelihood
        if not can_refit:
            raise
    else:
        check = _checked(setup, optimum, _CONFIRMING_STEP, _LAPLACE_SHIFT, _LAPLACE_CHANGE)
        if (check.accurate and _has_errors(optimum)) or not can_refit:
            return setup, optimum, check
    for step, finer in pairwise(_STEPS):
        # Laplace's optimum may lie in such a hole, so the first quadrature starts afresh.
        is_first, setup = not setup.step, replace(setup, step=step)
        optimum = solve(setup) if is_first else setup.problem().solve([optimum.named()])
        if (check := _checked(setup, optimum, finer, _QUADRATURE_SHIFT, _QUADRATURE_CHANGE)).accurate:
            break
    return setup, optimum, check


def _has_errors(optimum: Optimum) -> bool:
    return optimum.converged and not optimum.at_limit.any()


def _checked(
    setup: Setup, optimum: Optimum, step: float, most_shift: float, most_change: float
) -> EffectsIntegral:
    """`most_change` is that of one unit's nll."""
    point = replace(setup, step=step).problem().objective(optimum.values)
    change = float(point.value - optimum.nll)
    shift = math.sqrt(abs(point.gradient @ optimum.covariance()[0] @ point.gradient))
    if setup.step:
        # The Hessian is a difference of large moments where lengths are nearly exact. A limit moves by
        # about as many se as the information changes by its share.
        root, here = optimum.root(), optimum.problem.objective(optimum.values)
        bent = np.nan_to_num(root.T @ (point.hessian - here.hessian) @ root, nan=1.0)
        shift += float(np.abs(np.linalg.eigvalsh(bent)).max(initial=0.0))
    units = np.count_nonzero(np.bincount(np.concatenate([own.keys[UNIT] for own in setup.samples.values()])))
    is_moot = setup.step > 0 and not _has_errors(optimum)  # the fit then has graver notes
    accurate = abs(change) < most_change * units and (shift < most_shift or is_moot)
    return EffectsIntegral(setup.step, change, shift, bool(accurate))


def integral_notes(check: EffectsIntegral | None) -> list[Note]:
    if check is None or check.accurate:
        return []
    remedy = (
        "Let fewer parameters vary, or fix their sds."
        if check.step
        else f"Let at most {_MOST_EFFECTS} parameters vary, and quadrature replaces Laplace's approximation."
    )
    message = (
        f"The integral over the random effects cannot be trusted: a finer one changes the nll by "
        f"{check.nll_change:.2g}, and the results by about {check.shift_in_se:.1g} se. {remedy}"
    )
    return [Note("quadrature", message)]
