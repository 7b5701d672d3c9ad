"""Fish whose group is not known, such as young ones that cannot be sexed.

Each belongs with equal chance to any group that its label allows, so its likelihood is the mean of theirs.
With r the chance of each group given the fish, and s the gradient of its nll there, that has the gradient
E s and the Hessian E s' - var(s), taken over r. The first two are the groups' own kernels, weighted by r.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from annuli.arrays import Floats
from annuli.growth.kernels import FishKernel, FishOutputs


class UnassignedKernel:
    """Takes all of the model's parameters. `slots` turns those into each group's arguments."""

    def __init__(self, kernel: FishKernel, slots: Sequence[Floats], curve_size: int) -> None:
        self.kernel, self.slots, self.curve_size = kernel, slots, curve_size

    def __call__(self, values: Floats, threads: int, singly: bool = False) -> tuple[Any, ...]:
        kernel, rows, size = self.kernel, self.kernel.rows, len(values)
        each = [
            FishOutputs(*kernel.function(kernel.model, kernel.records, slots @ values, threads, True)[3:])
            for slots in self.slots
        ]
        nll = np.array([own.singly[0] for own in each])
        if not np.isfinite(nll).all():
            return math.inf, np.zeros(size), np.zeros((size, size)), *FishOutputs()
        mixed = math.log(len(each)) - np.logaddexp.reduce(-nll)
        chances, weight = np.exp(mixed - nll) / len(each), rows.sample.weight[rows.first]
        scores = [slots.T @ own.singly[1:] for slots, own in zip(self.slots, each, strict=True)]
        mean = np.sum([chance * score for chance, score in zip(chances, scores, strict=True)], axis=0)
        hessian = (mean * weight) @ mean.T
        for slots, chance, score in zip(self.slots, chances, scores, strict=True):
            within = kernel.function(kernel.model, rows.records(factor=chance), slots @ values, threads)[2]
            hessian += slots.T @ within @ slots - (score * (chance * weight)) @ score.T
        likeliest = chances.argmax(axis=0)

        def in_likeliest(parts: list[Floats]) -> Floats:
            return np.array(parts)[likeliest, np.arange(len(likeliest))] if parts[0].size else parts[0]

        fish = FishOutputs(
            age=in_likeliest([own.age for own in each]),
            variance=in_likeliest([own.variance for own in each]),
            outlier=in_likeliest([own.outlier for own in each]),
            singly=np.vstack([mixed, mean]),
            curve=np.array([(slots @ values)[: self.curve_size] for slots in self.slots])[likeliest].T,
            group=likeliest,
        )
        return float(weight @ mixed), mean @ weight, hessian, *rows.by_row(fish)
