"""What is known of a parameter before the fit, and the user's `fix`, `start` and `bounds`."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

from annuli.errors import DataError, check_number, unknown

Values: TypeAlias = Mapping[str, float]
Bounds: TypeAlias = Mapping[str, Sequence[float | None]]


class Parameter(NamedTuple):
    name: str
    scale: float = 1.0  # a large change, in the parameter's units
    positive: bool = False  # its interval is formed on the log scale
    log: bool = False  # it is also optimised on the log scale
    lower: float = -math.inf  # bounds with a meaning: an estimate may lie on them
    upper: float = math.inf
    floor: float = -math.inf  # where the search gives up: an estimate there is not determined
    ceiling: float = math.inf
    vague: float = 0.5  # not determined once se exceeds this share of its scale, or if positive of itself
    period: float | None = None
    even: bool = False  # its sign does not matter, or only shifts the parameter `partner` by half a period
    partner: str | None = None
    reverses: tuple[str, ...] = ()  # the correlations whose signs change with that of an even parameter

    def checked(self, what: str, value: object) -> float:
        above = 0.0 if self.positive else -math.inf
        return check_number(f"{what} for {self.name}", value, above=above, least=self.lower, most=self.upper)


def by_name(what: str, given: Mapping[str, Any] | None, parameters: Sequence[Parameter]) -> dict[str, Any]:
    """The user's entries for each parameter. `linf` stands for every `linf[...]` that has none of its own."""
    if not given:
        return {}
    names = [parameter.name for parameter in parameters]
    stems = [name.partition("[")[0] for name in names]
    for name in given:
        if name not in names and name not in stems:
            raise unknown(f"parameter in {what}:", name, names)
    pairs = zip(names, stems, strict=True)
    return {name: given.get(name, given.get(stem)) for name, stem in pairs if name in given or stem in given}


def checked_values(what: str, given: Values | None, parameters: Sequence[Parameter]) -> dict[str, float]:
    values = by_name(what, given, parameters)
    return {p.name: p.checked(what, values[p.name]) for p in parameters if p.name in values}


def with_bounds(parameters: Sequence[Parameter], bounds: Bounds | None) -> list[Parameter]:
    """An open side keeps its default. It is None, or in older saved settings NaN or infinite."""
    given = by_name("bounds", bounds, parameters)
    return [_bounded(p, given[p.name]) if p.name in given else p for p in parameters]


def _bounded(parameter: Parameter, pair: Sequence[float | None]) -> Parameter:
    what = f"bounds for {parameter.name}"
    lower, upper = (float(side) if side is not None and math.isfinite(side) else None for side in pair)
    if lower is not None and (lower > 0 or not parameter.positive):
        parameter = parameter._replace(lower=lower, floor=-math.inf)
    if upper is not None:
        check_number(what, upper, above=0.0 if parameter.positive else -math.inf)
        parameter = parameter._replace(upper=upper, ceiling=math.inf)
    if parameter.lower >= parameter.upper:
        raise DataError(f"{what}: the lower bound must be below the upper. To hold it at one value, use fix.")
    return parameter._replace(
        floor=parameter.floor if parameter.floor < parameter.upper else -math.inf,
        ceiling=parameter.ceiling if parameter.ceiling > parameter.lower else math.inf,
        period=None,
    )
