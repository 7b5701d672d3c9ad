"""The covariance of the estimates of several fits to the same fish.

Each cluster moves a fit's estimates by about the Hessian's inverse times its gradient. In units of that fit's
own covariance C, the moves of all clusters form a matrix U S V'. The fit's errors are then C^1/2 V U' z, with
one standard normal z for each cluster, and these z are common to all fits. So each fit keeps its covariance,
and the whole stays positive semi-definite however few the clusters are.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from annuli.arrays import Floats, Ints, group_rows
from annuli.curves.nested import GroupedResult
from annuli.data.table import Table
from annuli.data.tables.groups import coded
from annuli.growth.result import GrowthResult
from annuli.growth.weighting import fish_scores
from annuli.specimens.result import SpecimenResult

_RANK = 1e-6  # of the greatest singular value


def joint_covariance(fish: Table, fits: Sequence[GroupedResult]) -> Floats:
    cluster = _clusters(fish, fits)
    roots = [_root(fit, fish, cluster) for fit in fits]
    covariance, first = np.vstack(roots) @ np.vstack(roots).T, 0
    for fit in fits:
        own = slice(first, first := first + len(fit.estimates.names))
        covariance[own, own] = fit.estimates.covariance
    return np.asarray(covariance)


def _clusters(fish: Table, fits: Sequence[GroupedResult]) -> Ints:
    """Of each kept row: the coarsest that any fit counts, or else the row itself."""
    names = {fit.clustering.name for fit in fits if fit.clustering}
    if not names:
        return np.unique(fish.rows[fish.kept], return_inverse=True)[1]
    columns = (
        ["year"] if "year" in names else [*["year"] * ("haul" in names and fish.has_role("year")), *names]
    )
    return group_rows([coded(fish, name)[1] for name in columns], len(fish))[1]


def _root(fit: GroupedResult, fish: Table, cluster: Ints) -> Floats:
    """By parameter and cluster."""
    table, scores = _scores(fit)
    covariance, count = np.nan_to_num(fit.estimates.covariance), int(cluster.max()) + 1
    own = cluster[np.searchsorted(fish.rows[fish.kept], table.rows[table.kept])]
    sums = np.array([np.bincount(own, row, count) for row in scores])
    se = np.sqrt(covariance.diagonal())
    scale = np.where(se > 0, se, 1.0)
    information = fit.problem().objective(fit.estimates.estimate).hessian * np.outer(scale, scale)
    moves = np.linalg.pinv(np.nan_to_num(information)) @ np.nan_to_num(scale[:, None] * sums)
    variances, axes = np.linalg.eigh(covariance / np.outer(scale, scale))
    half = axes * np.sqrt(np.maximum(variances, 0.0))
    left, sizes, right = np.linalg.svd(np.linalg.pinv(half, _RANK) @ moves, full_matrices=False)
    kept = sizes > _RANK * sizes[0]
    return np.asarray(scale[:, None] * (half @ left[:, kept] @ right[kept]))


def _scores(fit: GroupedResult) -> tuple[Table, Floats]:
    if isinstance(fit, SpecimenResult):
        return fit.fish, fit.model.scores(fit.estimates.estimate) * fit.model.worth
    assert isinstance(fit, GrowthResult)
    found, ages = fit.search, fit.data["ages"]
    return ages, fish_scores(found.setup, found.optimum, ages) * (
        found.design.weight if found.design else 1.0
    )
