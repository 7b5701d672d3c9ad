"""Seeded bootstrap replicates, and the intervals that they give."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from annuli.arrays import Floats
from annuli.display.progress import progress
from annuli.errors import DataError
from annuli.inference.estimates import Estimates
from annuli.inference.optimum import Optimum
from annuli.notes import Note
from annuli.options.fits import LEAST_REPLICATES

_USUAL_REPLICATES = 500


def replicate_count(bootstrap: int | None, by_default: bool) -> int:
    """`by_default` says whether the method calls for a bootstrap where the user says nothing."""
    wanted = by_default if bootstrap is None else bootstrap
    return _USUAL_REPLICATES if wanted is True else int(wanted)


def replicates(
    refit: Callable[[np.random.Generator], Optimum | None], fit: Optimum, count: int, seed: int
) -> Floats:
    """The estimates of each replicate that converged, one a row. A date in the year is taken on the side of
    the fit's own that is nearer, so that a peak at New Year does not spread over the whole year."""
    period = np.array([p.period or 0.0 for p in fit.problem.parameters])
    draws = []
    with progress("Bootstrap", count) as advance:
        for replicate in range(count):
            try:
                optimum = refit(np.random.default_rng([seed, replicate]))
            except DataError:
                optimum = None
            if optimum and optimum.converged:
                draws.append(
                    optimum.values
                    - period * np.round((optimum.values - fit.values) / np.where(period, period, 1.0))
                )
            advance(1)
    return np.array(draws)


def with_percentiles(estimates: Estimates, draws: Floats, count: int) -> tuple[Estimates, list[Note]]:
    notes = []
    enough = len(draws) >= LEAST_REPLICATES
    if len(draws) < count:
        outcome = "rest on the others, and may be too narrow" if enough else "come from the Hessian instead"
        message = (
            f"{count - len(draws)} of {count} bootstrap replicates did not converge. The intervals {outcome}."
        )
        notes.append(Note("bootstrap_failures", message))
        if len(draws) < 0.975 * count:  # fewer than one tail of the interval cannot move its limits far
            notes.append(
                Note(
                    "bootstrap_unreliable",
                    "Too many replicates failed to trust the intervals. Fix a parameter that the data "
                    "barely determine, or choose a simpler model.",
                )
            )
    if not enough:
        return estimates, notes
    covariance = np.cov(draws, rowvar=False) * np.outer(~estimates.fixed, ~estimates.fixed)
    lower, upper = np.quantile(draws, [0.025, 0.975], axis=0)
    return replace(
        estimates, se=np.sqrt(np.diag(covariance)), lower=lower, upper=upper, covariance=covariance
    ), notes
