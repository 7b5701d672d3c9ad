"""What the uncertainty of a fitted growth curve does to F."""

from __future__ import annotations

import numpy as np

from annuli.arrays import Columns
from annuli.curves.given import mean_lengths
from annuli.curves.result import CurveResult
from annuli.display.progress import progress
from annuli.errors import DataError
from annuli.inference.estimates import Estimates
from annuli.inference.optimum import Optimum
from annuli.mortality.model import CatchModel


def limits_with_growth(
    growth: CurveResult,
    model: CatchModel,
    optimum: Optimum,
    estimates: Estimates,
    restricted: Estimates | None,
) -> tuple[Columns, int]:
    """Refits at curves drawn from the growth fit, and pools the refits' own sampling distributions. Returns
    the `_with_growth` columns, and the number of curves that gave no fit.

    With sigma_r estimated, they are shifted and widened as `restricted` is from `estimates`.
    """
    count, seed = model.settings["growth_draws"], model.settings["seed"]
    if not count:
        return {}, 0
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
    if len(refits) < 2:
        return {}, count - len(refits)
    centre, se = np.array(refits).transpose(1, 0, 2)
    if restricted:
        centre += restricted.estimate - estimates.estimate
        se = np.sqrt(se**2 + np.fmax(restricted.se**2 - np.nan_to_num(estimates.se) ** 2, 0.0))
    noise = np.random.default_rng(seed).standard_normal((max(1, 10_000 // len(refits)), *se.shape))
    lower, upper = np.quantile(centre + se * noise, [0.025, 0.975], axis=(0, 1))
    least = [max(p.lower, 0.0) if p.positive else p.lower for p in model.parameters]
    columns = {
        "se_with_growth": np.sqrt(centre.var(axis=0, ddof=1) + (se**2).mean(axis=0)),
        "lower_with_growth": np.maximum(lower, [*least, *model.lowest_f]),
        "upper_with_growth": upper,
    }
    return columns, count - len(refits)
