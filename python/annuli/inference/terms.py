"""An objective that adds up kernels, each of which sees some of the parameters."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache, reduce
from typing import Any, NamedTuple

import numpy as np

from annuli import native
from annuli.arrays import Floats
from annuli.inference.newton import Point


class Term(NamedTuple):
    kernel: Callable[[Floats, int], tuple[Any, ...]]  # gives the nll, gradient, Hessian and anything else
    slots: Floats  # its arguments are slots @ parameters + constants
    constants: Floats | float = 0.0
    weight: float = 1.0

    def in_parameters(self, output: tuple[Any, ...]) -> Point:
        slots = self.slots
        weighted = slots if self.weight == 1 else self.weight * slots
        return Point(self.weight * output[0], output[1].dot(weighted), slots.T.dot(output[2]).dot(weighted))


def slot_matrix(slots: Sequence[Sequence[str]], names: Sequence[str]) -> Floats:
    """Each slot is the sum of the parameters that it names."""
    return _slot_matrix(tuple(map(tuple, slots)), tuple(names))


@lru_cache(maxsize=256)
def _slot_matrix(slots: tuple[tuple[str, ...], ...], names: tuple[str, ...]) -> Floats:
    matrix = np.array([[name in slot for name in names] for slot in slots], dtype=float)
    matrix.flags.writeable = False
    return matrix


class Sum:
    def __init__(self, terms: Mapping[Any, Term]) -> None:
        self.terms = terms

    def __call__(self, values: Floats) -> Point:
        """`extra` holds what each kernel returned."""
        threads = native.threads()
        outputs = {
            key: term.kernel(term.slots.dot(values) + term.constants, threads)
            for key, term in self.terms.items()
        }
        total = reduce(Point.plus, (term.in_parameters(outputs[key]) for key, term in self.terms.items()))
        return Point(total.value, total.gradient, total.hessian, outputs)
