"""A growth curve at given parameters."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from annuli.arrays import Floats
from annuli.curves.registry import CURVES, CurveKind, curve_kind
from annuli.curves.starts import Sketch
from annuli.errors import DataError, check_number, listing, unknown
from annuli.native import core


@dataclass(frozen=True, repr=False)
class Curve:
    """A growth curve at given parameters. Call it with ages in years for mean lengths. Make one with `curve`.

    Attributes:
        name: The kind of curve, such as "vb".
        parameters: Its parameters by name.
        settings: Constants of the curve that are never estimated.

    Examples:
        ```python
        import annuli

        growth = annuli.curve("vb", linf=80, k=0.4, t0=0)
        growth([1, 2, 3]), growth.age_at(50)
        ```
    """

    name: str
    parameters: dict[str, float]
    settings: dict[str, float]

    @property
    def kind(self) -> CurveKind:
        return curve_kind(self.name)

    def _arguments(self) -> tuple[str, list[float], float, Floats]:
        return (
            *core_curve(self.name, self.settings),
            np.array([self.parameters[n] for n in self.kind.names]),
        )

    @overload
    def __call__(self, age: float, date: float | None = None) -> float: ...
    @overload
    def __call__(self, age: ArrayLike, date: ArrayLike | None = None) -> Floats: ...
    def __call__(self, age: Any, date: Any = None) -> Any:
        """A seasonal curve takes the date (decimal years) as birth_date + age, unless it is given."""
        ages = _numbers("Ages", age)
        dates = None if date is None else _one_for_each(_numbers("Dates", date), ages)
        return core.lengths_at(*self._arguments(), ages.ravel(), dates, 0)[0].reshape(ages.shape)[()]

    @overload
    def age_at(self, length: float) -> float: ...
    @overload
    def age_at(self, length: ArrayLike) -> Floats: ...
    def age_at(self, length: Any) -> Any:
        """The age at which the mean length is reached; NaN for a length that it never reaches."""
        lengths = _numbers("Lengths", length)
        return core.ages_at(*self._arguments(), lengths.ravel()).reshape(lengths.shape)[()]

    def growth_rate(self, age: ArrayLike) -> Floats:
        """The slope of the curve, in length a year."""
        ages = _numbers("Ages", age)
        return core.lengths_at(*self._arguments(), ages.ravel(), None, 1)[1][:1].reshape(ages.shape)[()]

    def sensitivity(self, ages: Floats, dates: Floats | None = None) -> Floats:
        """The derivative of each mean length (columns) in each parameter (rows)."""
        return core.lengths_at(*self._arguments(), ages, dates, 1)[1][1:]

    def with_own(
        self, parameters: Floats, ages: Floats, dates: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """Mean lengths and their `sensitivity`, where each age has a column of parameters of its own."""
        lengths, slopes, _ = core.lengths_at(
            *core_curve(self.name, self.settings), parameters, ages, dates, 1
        )
        return lengths, slopes[1:]

    def __repr__(self) -> str:
        values = (f"{name}={value!r}" for name, value in (self.parameters | self.settings).items())
        return f"annuli.curve({self.name!r}, {', '.join(values)})"


def core_curve(name: str, settings: Mapping[str, float]) -> tuple[str, list[float], float]:
    """A curve as the core takes it: the name, the settings of its constructor, and the birth date."""
    own = [settings[key] for key in CURVES[name].settings if key != "birth_date"]
    return name, [*own, 0.0, 0.0][:2], settings.get("birth_date", 0.0)


def _numbers(what: str, values: Any) -> Floats:
    try:
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise DataError(f"{what} must be numbers.") from None


def _one_for_each(dates: Floats, ages: Floats) -> Floats:
    if not np.isfinite(dates).all():
        raise DataError("Dates must be finite numbers, in years.")
    try:
        return np.broadcast_to(dates, ages.shape).ravel()
    except ValueError:
        raise DataError(f"Give one date, or one for each age, not {dates.size} for {ages.size}.") from None


def curve(name: str, /, **values: float) -> Curve:
    """Make a growth curve from its parameters.

    Args:
        name: vb, gcm, vb_logk, gompertz, logistic, richards, schnute or seasonal_vb.
        **values: The curve's parameters and settings, by name.

    Returns:
        The curve, which is called with ages in years.

    Examples:
        ```python
        import annuli

        annuli.curve("vb", linf=73.4, k=0.811, t0=-0.607)([1, 2, 3])
        ```
    """
    kind = curve_kind(name)
    for given in values:
        if given not in kind.makers and given not in kind.settings:
            raise unknown(f"parameter of {name}:", given, [*kind.makers, *kind.settings])
    if missing := [parameter for parameter in kind.makers if parameter not in values]:
        raise DataError(f"The curve {name} also needs {listing(missing)}.")
    if unset := [key for key, default in kind.settings.items() if callable(default) and key not in values]:
        raise DataError(f"The curve {name} also needs {listing(unset)}.")
    parameters = {
        p.name: check_number(p.name, values[p.name], above=0 if p.positive else -np.inf)
        for p in kind.parameters(Sketch())
    }
    settings = {key: check_number(key, values.get(key, default)) for key, default in kind.settings.items()}
    made = Curve(name, parameters, settings)
    if np.isnan(made(1.0)):
        raise DataError(f"{made!r} has no lengths: it starts above linf, or its ages coincide.")
    return made
