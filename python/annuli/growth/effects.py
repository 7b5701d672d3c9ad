"""Which parameters of a curve vary among groups of fish, and the sds and correlations of that variation."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from annuli.arrays import Floats
from annuli.curves.registry import CurveKind
from annuli.curves.starts import Sketch
from annuli.inference.parameters import Parameter

MOST_CORRELATION = 0.9999  # at 1 the loadings have no derivative


@dataclass(frozen=True)
class Effects:
    """A positive parameter varies by a lognormal factor, and any other by a normal term."""

    column: str
    varying: Sequence[str]  # in the order of the curve
    kind: CurveKind

    @cached_property
    def logged(self) -> list[bool]:
        positive = {p.name: p.positive for p in self.kind.parameters(Sketch())}
        return [positive[name] for name in self.varying]

    @property
    def rows(self) -> list[int]:
        return [self.kind.names.index(name) for name in self.varying]

    @cached_property
    def sds(self) -> list[str]:
        return [f"sd_{'log_' * log}{name}" for name, log in zip(self.varying, self.logged, strict=True)]

    @cached_property
    def correlations(self) -> dict[str, tuple[int, int]]:
        """Each with its two effects. Beyond the first effect they are partial correlations."""
        names = self.varying
        return {
            "_".join(["rho", names[b], names[a], *["given"] * bool(b), *names[:b]]): (b, a)
            for a in range(len(names))
            for b in range(a)
        }

    @property
    def names(self) -> list[str]:
        return [*self.sds, *self.correlations]

    def parameters(self, sketch: Sketch) -> list[Parameter]:
        scales = {p.name: p.scale for p in self.kind.parameters(sketch)}
        sds = [
            Parameter(
                name,
                (scale := 0.3 if log else 0.1 * scales[varied]),
                lower=0.0,
                ceiling=20 * scale,
                vague=math.inf,
                even=True,
                reverses=tuple(rho for rho, pair in self.correlations.items() if i in pair),
            )
            for i, (name, varied, log) in enumerate(zip(self.sds, self.varying, self.logged, strict=True))
        ]
        most = MOST_CORRELATION
        return sds + [Parameter(name, lower=-most, upper=most, vague=math.inf) for name in self.correlations]

    def guess(self, sketch: Sketch) -> dict[str, float]:
        return {p.name: p.scale / 2 if p.name in self.sds else 0.0 for p in self.parameters(sketch)}

    def covariance(self, values: Mapping[str, float]) -> Floats:
        """Of the effects, with the loadings of correlated_effects.hpp."""
        loadings = np.diag([values[name] for name in self.sds])
        for name, (b, a) in self.correlations.items():
            loadings[a, b] = loadings[a, a] * values[name]
            loadings[a, a] *= math.sqrt(1 - values[name] ** 2)
        return loadings @ loadings.T
