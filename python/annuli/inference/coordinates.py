"""The coordinates in which the optimiser moves, and the chain rule back to natural parameters.

Each free parameter is scaled or logged. An asymptotic length is replaced by the length at an age
inside the data, L = linf f(rest): the data determine L well whatever the rest, and the curve stays
finite as k goes to zero (after Schnute and Fournier 1980). With linf = L / f,

    dlinf/dL = 1 / f,    dlinf/drest = -linf f' / f,
    d2linf/dL drest = -f' / f^2,    d2linf/drest2 = linf (2 f' f'^T / f^2 - f'' / f).

Replacing only linf leaves the bounds on every other parameter a plain box.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from annuli.arrays import Bools, Floats, Ints
from annuli.inference.newton import Point
from annuli.inference.parameters import Parameter, Values


class Anchor(NamedTuple):
    """`fraction(rest)` is the share of linf reached at the reference age, with its derivatives."""

    linf: int
    rest: Ints
    fraction: Callable[[Floats], tuple[float, Floats, Floats]]


class Place(NamedTuple):
    values: Floats
    jacobian: Floats  # of all natural parameters in the coordinates
    extra: Any


class Coordinates:
    def __init__(
        self, parameters: Sequence[Parameter], fixed: Values, anchors: Sequence[Anchor] = ()
    ) -> None:
        by_row = {i: p for i, p in enumerate(parameters) if p.name not in fixed}
        self.free, free = np.array(list(by_row), dtype=np.intp), list(by_row.values())
        self.anchors = [
            anchor
            for anchor in anchors
            if (linf := parameters[anchor.linf]).name not in fixed
            and linf.lower <= 0
            and linf.upper == math.inf
        ]
        self._base = np.array([fixed.get(p.name, 0.0) for p in parameters])
        # Plain Python is quicker than NumPy for so few numbers.
        self._scales = [None if p.log else p.scale for p in free]
        self._log = np.array([p.log for p in free], dtype=bool)
        self._columns = np.arange(len(free))
        # An even parameter may pass through zero. A bound there would trap it, since its gradient vanishes.
        self.mirrored = [
            i
            for i, p in by_row.items()
            if p.even
            and p.lower == 0
            and (p.partner is None or _turns_freely(p.partner, free))
            and all(_reverses_freely(name, free, fixed) for name in p.reverses)
        ]
        self._lowest = np.array(
            [
                -min(p.upper, p.ceiling) if i in self.mirrored else max(p.lower, p.floor)
                for i, p in by_row.items()
            ]
        )
        self._highest = np.array([min(p.upper, p.ceiling) for p in free])
        self.lower, self.upper = self._scaled(self._lowest), self._scaled(self._highest)

    def _scaled(self, values: Floats) -> Floats:
        pairs = zip(values.tolist(), self._scales, strict=True)
        return np.array([value / scale if scale else math.log(max(value, 1e-300)) for value, scale in pairs])

    def of(self, values: Floats) -> Floats:
        inner = self._base.copy()
        inner[self.free] = np.minimum(np.maximum(values[self.free], self._lowest), self._highest)
        for anchor in self.anchors:
            inner[anchor.linf] = values[anchor.linf] * anchor.fraction(inner[anchor.rest])[0]
        return self._scaled(inner[self.free])

    def place(self, x: Floats) -> Place:
        """Its `extra` holds each anchored linf's row, and minus its second derivatives."""
        pairs = zip(x.tolist(), self._scales, strict=True)
        inner = [at * scale if scale else math.exp(at) if at < 700 else math.inf for at, scale in pairs]
        slope = [scale or value for value, scale in zip(inner, self._scales, strict=True)]
        values = self._base.copy()
        values[self.free] = inner
        jacobian = np.zeros((len(values), len(x)))
        jacobian[self.free, self._columns] = slope
        bends = []
        for linf, rest, fraction in self.anchors:
            share, gradient, hessian = fraction(values[rest])
            values[linf] = values[linf] / share if share > 0 else math.nan
            of_rest = jacobian[rest]
            pull = (gradient / share).dot(of_rest)
            jacobian[linf] = jacobian[linf] / share - values[linf] * pull
            cross = pull[:, None] * jacobian[linf]
            bends.append(
                (linf, cross + cross.T + (values[linf] / share) * of_rest.T.dot(hessian).dot(of_rest))
            )
        return Place(values, jacobian, bends)

    def log_stretch(self, x: Floats, place: Place, chosen: Bools) -> tuple[float, Floats]:
        """The sum of log |d value / d coordinate| over the chosen parameters, up to a constant, and its
        gradient. The Jacobian is triangular, so this is what their priors gain in these coordinates."""
        total, gradient = 0.0, np.zeros(len(x))
        for column in np.flatnonzero(chosen[self.free]):
            row = self.free[column]
            if self._log[column] or any(anchor.linf == row for anchor in self.anchors):
                total += np.log(abs(place.jacobian[row, column]))
                gradient += place.jacobian[row] / place.values[row]
                gradient[column] -= 0.0 if self._log[column] else 1 / x[column]
        return total, gradient

    def evaluate(self, objective: Callable[[Floats], Point], x: Floats) -> Point:
        """The objective in these coordinates. Its `extra` is a Place."""
        values, jacobian, bends = self.place(x)
        if not math.isfinite(values.sum()):
            return Point(math.inf, x, jacobian[self.free])
        point = objective(values)
        gradient = point.gradient.dot(jacobian)
        hessian = jacobian.T.dot(point.hessian).dot(jacobian)
        for linf, bend in bends:
            hessian -= point.gradient[linf] * bend
        hessian.flat[:: len(x) + 1] += gradient * self._log
        return Point(point.value, gradient, hessian, Place(values, jacobian, point.extra))


def _reverses_freely(name: str, free: Sequence[Parameter], fixed: Values) -> bool:
    return fixed.get(name) == 0 or any(p.name == name and p.lower == -p.upper for p in free)


def _turns_freely(name: str, free: Sequence[Parameter]) -> bool:
    return any(p.name == name and p.period for p in free)
