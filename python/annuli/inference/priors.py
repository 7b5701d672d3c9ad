"""Priors, written as "normal(80, 10)" or ("normal", 80, 10). A bare pair is a normal's mean and sd."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from annuli.arrays import Floats
from annuli.errors import DataError, check_number, listing
from annuli.inference.newton import Point

Priors: TypeAlias = Mapping[str, str | Sequence[Any]]
_ARGUMENTS = {
    "normal": ("mean", "sd"),
    "lognormal": ("median", "log_sd"),
    "gamma_precision": ("shape", "rate"),
    "half_normal": ("scale",),
    "half_cauchy": ("scale",),
    "exponential": ("mean",),
}


class Prior(NamedTuple):
    family: str
    first: float
    second: float = 0.0

    def __str__(self) -> str:
        values = [self.first, self.second][: len(_ARGUMENTS[self.family])]
        return f"{self.family}({', '.join(f'{value:.12g}' for value in values)})"


def parse_prior(name: str, given: Any, families: Collection[str]) -> Prior:
    parts: list[Any] = []
    if isinstance(given, str) and (match := re.fullmatch(r"\s*(\w+)\s*\((.*)\)\s*", given)):
        try:
            parts = [match[1], *map(float, match[2].split(","))]
        except ValueError:
            parts = []
    elif isinstance(given, list | tuple) and given:
        parts = list(given) if isinstance(given[0], str) else ["normal", *given]
    if not parts or parts[0] not in families or len(parts) != 1 + len(_ARGUMENTS[parts[0]]):
        forms = listing(f"{family}({', '.join(_ARGUMENTS[family])})" for family in families)
        raise DataError(f"Cannot use {given!r} as the prior of {name}. Write one of: {forms}.")
    family, *values = parts
    for argument, value in zip(_ARGUMENTS[family], values, strict=True):
        check_number(
            f"The {argument} of the prior of {name}",
            value,
            above=-1e300 if (family, argument) == ("normal", "mean") else 0,
        )
    return Prior(family, *map(float, values))


class Penalised:
    """An objective plus penalties: minus the log of a normal density of the value, or of its logarithm."""

    def __init__(
        self, objective: Callable[[Floats], Point], names: Sequence[str], priors: Mapping[str, Prior]
    ) -> None:
        self.objective = objective
        self.priors = [(names.index(name), prior) for name, prior in priors.items()]

    def __call__(self, values: Floats) -> Point:
        value, gradient, hessian, extra = self.objective(values)
        for i, (family, centre, sd) in self.priors:
            if family == "normal":
                z, slope, bend = (values[i] - centre) / sd, 1 / sd, 0.0
            else:
                z = np.log(values[i] / centre) / sd
                slope = 1 / (sd * values[i])
                bend = -1 / (sd * values[i] ** 2)
            value += 0.5 * z * z
            gradient[i] += z * slope
            hessian[i, i] += slope * slope + z * bend
        return Point(float(value), gradient, hessian, extra)
