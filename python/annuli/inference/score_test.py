"""A score test of whether several sources of data share their parameters.

At the joint optimum, each source's own Newton step would gain g' H^-1 g / 2. Twice the sum of those gains is
about chi-squared. It is formed in the axes where the joint Hessian is the identity, and so each eigenvalue of
a source's Hessian is its share of the information in that direction.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from annuli.inference.newton import Point

_LEAST_SHARE = 0.03  # a direction counts only where the source, and the others too, hold this much


def score_test(sources: Sequence[Point], rows: Sequence[int]) -> tuple[float, int]:
    """The statistic and its degrees of freedom, for the parameters in `rows`."""
    gradients = np.array([source.gradient for source in sources]).take(rows, 1)
    hessians = np.array([source.hessian for source in sources]).take(rows, 1).take(rows, 2)
    joint = hessians.sum(axis=0)
    size = np.sqrt(np.abs(joint.diagonal()))[:, None] + 1e-150
    curvatures, turn = np.linalg.eigh(joint / size / size.T)
    root = turn / size * ((curvatures > 1e-9) / np.sqrt(np.maximum(curvatures, 1e-9)))
    shares, axes = np.linalg.eigh(root.T @ hessians @ root)
    scores = (gradients @ root)[:, None] @ axes
    counted = (shares > _LEAST_SHARE) & (shares < 1 - _LEAST_SHARE)
    # Each direction that the sources share costs one degree of freedom. There their shares add up to one.
    shared = np.linalg.eigvalsh(((axes * (shares * counted)[:, None]) @ axes.transpose(0, 2, 1)).sum(axis=0))
    statistic, estimated = float(np.sum(scores[:, 0][counted] ** 2 / shares[counted])), int(counted.sum())
    return statistic, max(estimated - int(np.sum(shared > 0.5)), min(estimated, 1))
