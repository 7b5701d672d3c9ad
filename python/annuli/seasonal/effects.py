"""The predicted random effects of stage 2, with their prediction errors."""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import numpy as np

from annuli.arrays import Floats
from annuli.seasonal.progression import EFFECTS, Progression


def predicted_effects(model: Progression, values: Floats, errors: Floats) -> list[dict[str, Any]]:
    """An effect with variance v and incidence z is predicted as v z' V^-1 r. Its error variance is
    v - v^2 z' V^-1 z, plus what it inherits from the curve's parameters, whose covariance is `errors`."""
    effects = []
    for part in model.parts:
        mean, slopes, _ = model.curve_jets(part, values, 1)
        variances = values[part.slots[5:]] ** 2
        covariance = errors[np.ix_(part.slots[:5], part.slots[:5])]
        for first, end in pairwise(part.starts):
            rows = part.rows[first:end]
            keys = [np.zeros(len(rows)), model.age_group[rows], model.time[rows], np.arange(len(rows))]
            incidence = [np.unique(key)[:, None] == key for key in keys]
            joint = model.covariance_of(rows, variances)
            for name, variance, z in zip(EFFECTS, variances, incidence, strict=True):
                gain = variance * np.linalg.solve(joint, z.T).T
                inherited = gain @ slopes[:, first:end].T
                error = variance * (1 - (gain * z).sum(axis=1)) + np.einsum(
                    "ij,jk,ik->i", inherited, covariance, inherited
                )
                predicted = gain @ (model.mean[rows] - mean[first:end])
                effects += [
                    {
                        "effect": name,
                        "year": model.year[row],
                        "age_group": model.age_group[row] if name in ("age_group", "interaction") else np.nan,
                        "time": model.time[row] if name in ("interval", "interaction") else np.nan,
                        "estimate": value,
                        "se": se,
                    }
                    for row, value, se in zip(
                        rows[z.argmax(axis=1)], predicted, np.sqrt(np.maximum(error, 0)), strict=True
                    )
                ]
    return sorted(effects, key=lambda effect: EFFECTS.index(effect["effect"]))
