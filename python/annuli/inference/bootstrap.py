"""Seeded bootstrap replicates, and the intervals that they give."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from annuli.arrays import Floats
from annuli.display.progress import progress
from annuli.errors import DataError
from annuli.inference.optimum import Optimum
from annuli.inference.uncertainty import LOG, Z95, Draws, Normal, t95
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


def bootstrap_draws(rows: Floats, normal: Normal, clusters: int | None) -> Draws:
    """A bootstrap of few clusters is too narrow: by (G - 1) / G in variance, and since it takes that variance
    as known. The replicates are spread out about the estimate to make up for both."""
    if not clusters:
        return Draws(rows.T)
    centre = normal.centre
    with np.errstate(all="ignore"):
        shifts = np.where(normal.scales == LOG, centre * np.log(rows / centre), rows - centre)
    return Draws(normal.shifted(shifts * math.sqrt(clusters / (clusters - 1)) * t95(clusters - 1) / Z95).T)


def bootstrap_notes(converged: int, count: int) -> list[Note]:
    if converged == count:
        return []
    outcome = "come from the Hessian instead"
    outcome = "rest on the others, and may be too narrow" if converged >= LEAST_REPLICATES else outcome
    message = (
        f"{count - converged} of {count} bootstrap replicates did not converge. The intervals {outcome}."
    )
    notes = [Note("bootstrap_failures", message)]
    if converged < 0.975 * count:  # fewer than one tail of the interval cannot move its limits far
        message = (
            "Too many replicates failed to trust the intervals. Fix a parameter that the data barely "
            "determine, or choose a simpler model."
        )
        notes.append(Note("bootstrap_unreliable", message))
    return notes
