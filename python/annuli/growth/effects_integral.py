"""How the random effects are integrated out, and whether that integral can be trusted.

Laplace's approximation is tried first, and kept where it is accurate at its own optimum. Otherwise the
model is fitted again by quadrature (nested_quadrature.hpp), with nodes so close that closer ones change
nothing.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from annuli.growth.setup import Setup
from annuli.inference.optimum import Optimum
from annuli.notes import Note

_STEPS = (0.8, 0.56, 0.4, 0.28)  # between nodes, in posterior sds; the last serves only as a check
_MOST_EFFECTS = 3  # for quadrature: each further one takes ten times the nodes
# An error of this size in every unit's nll, over the root of their number, moves no estimate noticeably.
_HARMLESS_TERM = 0.03


@dataclass(frozen=True)
class EffectsIntegral:
    """With what a better integral changes at the optimum. Where none was taken, `nll_change` is the size of
    the next term of Laplace's approximation, and `shift_in_se` is a rough guess from that."""

    step: float  # of the quadrature; 0 for Laplace's approximation
    nll_change: float
    shift_in_se: float
    accurate: bool


def with_accurate_integral(
    setup: Setup, optimum: Optimum
) -> tuple[Setup, Optimum, EffectsIntegral]:
    """`optimum` is Laplace's. It may lie in a hole of the approximation, so quadrature starts afresh."""
    assert setup.model.effects
    terms = np.abs(np.concatenate([output[3] for output in optimum.extra.values()]))
    guess = float(np.sqrt(np.sum(terms**2)))
    check = EffectsIntegral(0.0, float(terms.sum()), guess, optimum.converged and guess < _HARMLESS_TERM)
    if check.accurate or len(setup.model.effects.varying) > _MOST_EFFECTS:
        return setup, optimum, check
    if optimum.converged and (check := _checked(setup, optimum, _STEPS[0], 0.1, 0.05)).accurate:
        return setup, optimum, check
    for step, finer in zip(_STEPS, _STEPS[1:], strict=False):
        is_first, setup = not setup.step, replace(setup, step=step)
        optimum = setup.solve() if is_first else setup.problem().solve([optimum.named()])
        if (check := _checked(setup, optimum, finer, 0.01, 0.02)).accurate:
            break
    return setup, optimum, check


def _checked(setup: Setup, optimum: Optimum, step: float, most_change: float, most_shift: float) -> EffectsIntegral:
    point = replace(setup, step=step).problem().objective(optimum.values)
    change = point.value - optimum.nll
    shift = math.sqrt(abs(point.gradient @ optimum.covariance()[0] @ point.gradient))
    has_no_errors = bool(optimum.at_limit.any()) or not optimum.converged
    accurate = abs(change) < most_change and (shift < most_shift or has_no_errors)
    return EffectsIntegral(setup.step, float(change), shift, bool(accurate))


def integral_notes(check: EffectsIntegral | None) -> list[Note]:
    if check is None or check.accurate:
        return []
    if check.step:
        message = (
            "The integral over the random effects has not settled: closer nodes change the nll by "
            f"{check.nll_change:.2g}, and the estimates by about {check.shift_in_se:.1g} se. Let fewer "
            "parameters vary, or fix their sds."
        )
    else:
        message = (
            "Laplace's approximation to the random effects cannot be trusted here: its nll may be off by "
            f"{check.nll_change:.2g}, and the estimates with it. Let at most {_MOST_EFFECTS} parameters vary, "
            "and quadrature takes its place."
        )
    return [Note("quadrature", message)]
