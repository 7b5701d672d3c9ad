"""Priors, written as "normal(80, 10)" or ("normal", 80, 10). A bare pair is a normal's mean and sd."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

from annuli.arrays import Floats
from annuli.errors import DataError, check_number, listing
from annuli.inference.newton import Point
from annuli.inference.parameters import Parameter, by_name
from annuli.native import core

Priors: TypeAlias = Mapping[str, str | Sequence[Any]]
_VAST = 1e50  # its square and the inverse of that are still far from overflow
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
        what, is_signed = f"The {argument} of the prior of {name}", (family, argument) == ("normal", "mean")
        check_number(what, value, above=-_VAST if is_signed else 0, most=_VAST)
        if not is_signed:
            check_number(what, value, least=1 / _VAST)
    return Prior(family, *map(float, values))


def prior_nll(prior: Prior, x: Floats | float) -> Floats:
    """Minus the log density of the parameter itself, up to a constant, with its two derivatives."""
    return core.prior_nll(core.PriorFamily.__members__[prior.family], prior.first, prior.second, x)


def chosen_priors(given: Priors | None, parameters: Sequence[Parameter]) -> dict[str, Prior]:
    """A parameter that may be negative has no prior of an sd."""
    signed = {p.name for p in parameters if not p.positive and p.lower < 0}
    return {
        name: parse_prior(name, prior, ("normal", "lognormal") if name in signed else _ARGUMENTS)
        for name, prior in by_name("priors", given, parameters).items()
    }


class Penalised:
    """An objective plus minus the log density of each prior."""

    def __init__(
        self, objective: Callable[[Floats], Point], names: Sequence[str], priors: Mapping[str, Prior]
    ) -> None:
        self.objective = objective
        self.priors = [(names.index(name), prior) for name, prior in priors.items()]

    def __call__(self, values: Floats) -> Point:
        value, gradient, hessian, extra = self.objective(values)
        for i, prior in self.priors:
            term, slope, bend = prior_nll(prior, values[i])
            value += term
            gradient[i] += slope
            hessian[i, i] += bend
        return Point(float(value), gradient, hessian, extra)
