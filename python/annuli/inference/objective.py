"""A model's objective for use outside annuli."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from annuli.arrays import Floats
from annuli.errors import DataError, listing, shown, unknown
from annuli.inference.newton import Point
from annuli.inference.optimum import Problem
from annuli.inference.parameters import Values

At: TypeAlias = ArrayLike | Mapping[str, float]


class Evaluation(NamedTuple):
    value: float
    gradient: Floats
    hessian: Floats


class Objective:
    """The function that a fit minimised, in its estimated parameters on their natural scale.

    A point is an array in the order of `names`, or a dict. Names that a dict leaves out stay at `start`.
    Where the model is not defined, the value is infinite. It can be pickled, and called from several threads.

    Examples:
        ```python
        import annuli

        objective = annuli.fit_growth(annuli.simulate_growth().ages).objective()
        value, gradient, hessian = objective.evaluate({"linf": 75})
        ```
    """

    def __init__(self, make: Callable[[], Problem], estimates: Values) -> None:
        self._make, self._estimates = make, dict(estimates)
        self._problem = make()
        parameters = self._problem.parameters
        self._all = np.array([estimates[p.name] for p in parameters])
        self._free = np.array(
            [i for i, p in enumerate(parameters) if p.name not in self._problem.fixed], dtype=np.intp
        )
        free = [parameters[i] for i in self._free]
        self.names: list[str] = [p.name for p in free]
        self.start: Floats = self._all[self._free]
        self.bounds: list[tuple[float, float]] = [
            (max(p.lower, 0.0) if p.positive else p.lower, p.upper) for p in free
        ]
        self._last: tuple[bytes, Evaluation] | None = None

    def __reduce__(self) -> tuple[type[Objective], tuple[Callable[[], Problem], dict[str, float]]]:
        return Objective, (self._make, self._estimates)

    def evaluate(self, at: At) -> Evaluation:
        values = self._all.copy()
        values[self._free] = self._vector(at)
        last = self._last  # optimisers ask for the three parts one after another
        if last is None or last[0] != values.tobytes():
            size = len(values)
            with np.errstate(all="ignore"):
                point = self._problem.objective(values) if np.isfinite(values).all() else None
            if point is None or not point.is_finite():
                point = Point(math.inf, np.zeros(size), np.zeros((size, size)))
            hessian = point.hessian[np.ix_(self._free, self._free)]
            self._last = last = (
                values.tobytes(),
                Evaluation(float(point.value), point.gradient[self._free], hessian),
            )
        return Evaluation(last[1].value, last[1].gradient.copy(), last[1].hessian.copy())

    def value(self, at: At) -> float:
        return self.evaluate(at).value

    __call__ = value

    def gradient(self, at: At) -> Floats:
        return self.evaluate(at).gradient

    def hessian(self, at: At) -> Floats:
        return self.evaluate(at).hessian

    def _vector(self, at: At) -> Floats:
        if isinstance(at, Mapping):
            for name in at:
                if name not in self.names:
                    raise unknown("parameter", name, self.names)
            at = [at.get(name, start) for name, start in zip(self.names, self.start, strict=True)]
        try:
            vector = np.asarray(at, dtype=float)
        except (TypeError, ValueError, OverflowError):
            raise DataError(f"The objective takes numbers, not {shown(at)}.") from None
        if vector.shape != self.start.shape:
            raise DataError(
                f"The objective takes {len(self.names)} values ({listing(self.names)}), "
                f"not an array of shape {vector.shape}."
            )
        return vector

    def __repr__(self) -> str:
        return f"Objective({listing(self.names)})"
