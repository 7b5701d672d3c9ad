"""What the uncertainty of a fitted growth curve does to F."""

from __future__ import annotations

import numpy as np

from annuli.arrays import Floats
from annuli.curves.given import mean_lengths
from annuli.curves.result import CurveResult
from annuli.display.progress import progress
from annuli.errors import DataError
from annuli.inference.estimates import Estimates
from annuli.inference.optimum import Optimum
from annuli.mortality.model import CatchModel
from annuli.notes import Note


def inherited_notes(growth: CurveResult, ages: Floats) -> list[Note]:
    serious = ("age_unanchored", "sd_biased")
    notes = [
        Note(f"growth_{note.code}", f"In the growth fit: {note.message}")
        for note in growth.notes
        if note.level != "info" or note.code in serious
    ]
    oldest = growth.age_range[1]
    if ages[-1] > 1.25 * oldest:
        notes.append(
            Note(
                "extrapolated",
                f"The growth data reach age {oldest:.3g}, but the model uses the curve up to age "
                f"{ages[-1]:g}.",
            )
        )
    return notes


def carry_growth_uncertainty(
    growth: CurveResult,
    model: CatchModel,
    optimum: Optimum,
    estimates: Estimates,
    restricted: Estimates | None,
) -> list[Note]:
    """Refits at curves drawn from the growth fit, and pools the refits' own sampling distributions.

    With sigma_r estimated, they are shifted and widened as `restricted` is from `estimates`.
    """
    count, seed = model.settings["growth_draws"], model.settings["seed"]
    if not count:
        return []
    refits = []
    with progress("Growth draws", count) as advance:
        for curve in growth.sample_curves(count, seed):
            try:
                refit = model.solve(mean_lengths(curve, model.ages), near=optimum)
            except DataError:
                refit = None
            if refit and refit.converged:
                drawn = model.estimates(refit)
                refits.append([drawn.estimate, np.where(drawn.determined, np.nan_to_num(drawn.se), 0.0)])
            advance(1)
    notes = []
    if len(refits) < count:
        message = (
            f"{count - len(refits)} of {count} growth draws gave no fit, so the intervals with growth "
            "uncertainty may be too narrow."
        )
        notes.append(Note("growth_draws_failed", message))
    if len(refits) > 1:
        centre, se = np.array(refits).transpose(1, 0, 2)
        if restricted:
            centre += restricted.estimate - estimates.estimate
            se = np.sqrt(se**2 + np.fmax(restricted.se**2 - np.nan_to_num(estimates.se) ** 2, 0.0))
        pooled = centre + se * np.random.default_rng(seed).standard_normal(
            (max(1, 10_000 // len(refits)), *se.shape)
        )
        lower, upper = np.quantile(pooled, [0.025, 0.975], axis=(0, 1))
        least = [max(p.lower, 0.0) if p.positive else p.lower for p in model.parameters]
        lower = np.maximum(lower, [*least, *model.lowest_f])
        total = np.sqrt(centre.var(axis=0, ddof=1) + (se**2).mean(axis=0))
        estimates.more = {"se_with_growth": total, "lower_with_growth": lower, "upper_with_growth": upper}
    return notes
