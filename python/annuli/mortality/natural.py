"""Natural mortality from the oldest age or from growth."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from annuli.curves.curve import Curve
from annuli.curves.given import as_growth
from annuli.curves.result import CurveResult
from annuli.data.files.units import CENTIMETRES
from annuli.data.roles.sexes import by_sex, is_by_sex
from annuli.errors import DataError, check_choice, check_number, optional_number
from annuli.inference.uncertainty import Z95
from annuli.plain import plain_copy

_METHODS = ("hamel_cope", "then", "then_growth")
LIFESPAN = 5.4  # over m: the oldest age
_LOG_SD_FROM_AGE, _LOG_SD_FROM_GROWTH = 0.31, 0.85


@dataclass(frozen=True)
class NaturalMortality:
    """A lognormal belief about m, which `fit_status` takes as its `m`.

    Attributes:
        median: The yearly rate. `float()` gives it too.
        log_sd: The sd of its logarithm.
        method: The rule that gave it.
        max_age: The oldest age, where that was given.

    Examples:
        ```python
        import annuli

        annuli.natural_mortality(max_age=20).median
        ```
    """

    median: float
    log_sd: float
    method: str
    max_age: float | None = None

    @property
    def limits(self) -> tuple[float, float]:
        """Of 95%."""
        return self.median * math.exp(-Z95 * self.log_sd), self.median * math.exp(Z95 * self.log_sd)

    def __float__(self) -> float:
        return self.median

    def __str__(self) -> str:
        return f"lognormal({self.median!r}, {self.log_sd!r})"


def natural_mortality(
    max_age: float | None = None,
    *,
    growth: Any = None,
    linf: float | None = None,
    k: float | None = None,
    method: str | None = None,
    length_unit: str | None = None,
) -> NaturalMortality:
    """Predict natural mortality from other stocks, with its uncertainty. Prefer the oldest age to growth.

    Args:
        max_age: The oldest age seen in the stock.
        growth: A von Bertalanffy curve or fit, in place of `linf` and `k`.
        linf: The von Bertalanffy asymptote.
        k: The von Bertalanffy rate.
        method: `"hamel_cope"`, 5.40 / max_age, is the default with an age. `"then"` is 4.899 max_age^-0.916.
            `"then_growth"` is 4.118 k^0.73 linf^-0.33.
        length_unit: The unit of linf. By default that of the growth fit, or else cm.

    Returns:
        The median and the log sd: 0.31 from an age, and 0.85 from growth.

    Examples:
        ```python
        import annuli

        float(annuli.natural_mortality(max_age=20))  # 0.27
        ```
    """
    oldest = optional_number("max_age", max_age, above=0)
    linf, k = optional_number("linf", linf, above=0), optional_number("k", k, above=0)
    length_unit = _optional_choice("length_unit", length_unit, CENTIMETRES)
    chosen = _optional_choice("method", method, _METHODS) or ("hamel_cope" if oldest else "then_growth")
    if chosen != "then_growth":
        if not oldest:
            raise DataError(f"The method {chosen!r} needs max_age=.")
        median = LIFESPAN / oldest if chosen == "hamel_cope" else 4.899 * oldest**-0.916
        return NaturalMortality(median, _LOG_SD_FROM_AGE, chosen, oldest)
    if growth is not None:
        curve = as_growth(growth)
        if isinstance(curve, CurveResult):
            length_unit, curve = length_unit or curve.length_unit, curve.curve
        if not isinstance(curve, Curve) or curve.name not in ("vb", "seasonal_vb"):
            raise DataError("The rule from growth holds only for a von Bertalanffy curve.")
        linf, k = curve.parameters["linf"], curve.parameters["k"]
    if linf is None or k is None:
        raise DataError("natural_mortality needs max_age=, or growth=, or linf= and k=.")
    unit = CENTIMETRES[check_choice("length_unit", length_unit or "cm", CENTIMETRES)]
    median = (
        4.118 * check_number("k", k, above=0) ** 0.73 * (unit * check_number("linf", linf, above=0)) ** -0.33
    )
    return NaturalMortality(median, _LOG_SD_FROM_GROWTH, chosen, oldest)


def _optional_choice(name: str, given: object, known: Collection[str]) -> str | None:
    is_blank = given is None or (isinstance(given, str) and not given)
    return None if is_blank else check_choice(name, given, known)


def as_m(m: Any) -> Any:
    """As it is saved: a number, a list, the text of a prior, or one of these for each sex."""
    if is_by_sex(m):
        return {sex: as_m(own) for sex, own in by_sex("m", m).items()}
    if isinstance(m, NaturalMortality):
        return str(m)
    return plain_copy(m.to_numpy() if hasattr(m, "to_numpy") else m)


def oldest_behind(m: Any) -> float | None:
    """The age from which `natural_mortality` made it."""
    return max(getattr(own, "max_age", None) or 0 for own in by_sex("m", m).values()) or None
