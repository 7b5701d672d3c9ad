"""Growth in whatever form a user has it."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from annuli.arrays import Floats
from annuli.curves.curve import Curve, curve
from annuli.curves.result import CurveResult
from annuli.data.roles.sexes import by_sex, is_by_sex
from annuli.data.tables.schedules import read_mean_lengths
from annuli.errors import DataError, listing, shortened
from annuli.saved import loaded

Growth: TypeAlias = Curve | CurveResult | dict[str, list[float]] | list[float]
CURVE_TEXT = re.compile(r"\s*(\w+)\s*[(:](.*=.*?)\)?\s*")


def as_growth(given: Any) -> Growth:
    """A curve or its text ("vb(linf=80, k=0.4, t0=0)"), a result or its file, a table of age and
    length or its file, or a list with a length for each age."""
    if isinstance(given, Curve | CurveResult):
        return given
    if isinstance(given, Mapping) and "curve" in given:
        return curve(given["curve"], **{name: value for name, value in given.items() if name != "curve"})
    if isinstance(given, str) and (call := CURVE_TEXT.fullmatch(given)):
        try:
            values = {
                name.strip(): float(value) for name, value in (pair.split("=") for pair in call[2].split(","))
            }
        except ValueError:
            raise DataError(
                f"Cannot read the curve {shortened(given)!r}. Write it as 'vb(linf=80, k=0.4, t0=0)'."
            ) from None
        return curve(call[1], **values)
    if (result := loaded(given)) is not given or hasattr(given, "maturity_at_age"):
        result = result.growth if hasattr(result, "maturity_at_age") else result  # of a life history
        if not isinstance(result, CurveResult):
            raise DataError(f"{getattr(given, 'title', given)} holds no growth curve.")
        return result
    if isinstance(given, str | os.PathLike | Mapping) or hasattr(given, "columns"):
        return read_mean_lengths(given)
    try:
        return [float(length) for length in given]
    except (TypeError, ValueError, OverflowError):
        raise DataError(
            f"growth must be a curve, a growth result or mean lengths at age, not {shortened(repr(given))}."
        ) from None


def growth_by_sex(given: Any) -> Growth | dict[str, Growth]:
    """As `as_growth`, or one of those for each sex."""
    if not is_by_sex(given):
        return as_growth(given)
    return {sex: as_growth(own) for sex, own in by_sex("growth", given).items()}


def mean_lengths(growth: Growth, ages: Floats, least_share: float = 0.0) -> Floats:
    """A table is interpolated between its ages, but never extended. No length falls below `least_share` of
    the greatest."""
    if isinstance(growth, list):
        if len(growth) != len(ages):
            raise DataError(f"growth has {len(growth)} mean lengths, but the model has {len(ages)} ages.")
        lengths = np.array(growth)
    elif isinstance(growth, dict):
        if ages[0] < growth["age"][0] - 1e-9 or ages[-1] > growth["age"][-1] + 1e-9:
            raise DataError(
                f"growth covers ages {growth['age'][0]:g} to {growth['age'][-1]:g}, "
                f"but the model needs {ages[0]:g} to {ages[-1]:g}."
            )
        lengths = np.interp(ages, growth["age"], growth["length"])
    else:
        lengths = (growth if isinstance(growth, Curve) else growth.curve)(ages)
    lengths = np.asarray(np.maximum(lengths, least_share * lengths.max()), dtype=np.float64)
    if not (usable := (lengths > 0) & (lengths < np.inf)).all():
        raise DataError(
            f"The mean length is not positive at age {listing(f'{age:g}' for age in ages[~usable])}. "
            "Check the growth curve's t0."
        )
    return lengths
