"""Errors from leaving out whole samples, areas or years, one Newton step at a time."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from annuli.arrays import Column, Floats
from annuli.cohorts.readings import student
from annuli.inference.estimates import Z95

_MOST_LEVERAGE = 0.75
_FEWEST_GROUPS = 4


def summed_by(labels: Column, *parts: Floats) -> list[Floats]:
    group = np.unique(labels, return_inverse=True)[1]
    totals = [np.zeros((group.max() + 1, *part.shape[1:])) for part in parts]
    for total, part in zip(totals, parts, strict=True):
        np.add.at(total, group, part)
    return totals


def at_least_jackknife(root: Floats, groupings: Iterable[Sequence[Floats]], least: float = 1.0) -> Floats:
    """In every direction, the largest of `least` times `root` root' and the jackknife's over each
    grouping, which is given as each group's gradient and Hessian. Few groups widen it as Student's t does."""
    widened = np.sqrt(least) * np.eye(root.shape[1])
    for gradient, hessian in groupings:
        if (groups := len(gradient)) < _FEWEST_GROUPS:
            continue
        leverage, axes = np.linalg.eigh(root.T @ hessian @ root)
        scores = np.einsum("sij,si->sj", axes, (gradient - gradient.mean(axis=0)) @ root)
        shifts = np.einsum("sij,sj->is", axes, scores / (1 - np.clip(leverage, 0.0, _MOST_LEVERAGE)))
        shifts = np.linalg.solve(widened, shifts) * student(groups - 1) / Z95
        inflation, turn = np.linalg.eigh(shifts @ shifts.T * (groups - 1) / groups)
        widened = widened @ turn * np.sqrt(np.maximum(inflation, 1.0))
    loadings = root @ widened
    return np.asarray(loadings @ loadings.T)
