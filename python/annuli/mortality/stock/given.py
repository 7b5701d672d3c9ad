"""Growth, natural mortality and the oldest age, from whichever of them the user has."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from annuli import limits
from annuli.arrays import Floats
from annuli.curves.curve import Curve, curve
from annuli.curves.given import mean_lengths
from annuli.curves.result import CurveResult
from annuli.data.roles.sexes import by_sex, is_by_sex, paired_sexes
from annuli.errors import DataError, check_number, listing
from annuli.inference.priors import parse_prior
from annuli.mortality.natural import LIFESPAN, natural_mortality

LEAST_LENGTH = 0.02  # of the greatest: published curves often pass through zero at the first ages


class Sex(NamedTuple):
    growth: Any
    group: str | None  # its label in a growth fit by sex
    m: list[float]  # for each year of age from `first_age` on; the last holds for older fish
    m_log_sd: float | None  # of its prior, if it has one

    @property
    def curve(self) -> Any:
        return self.growth.curve_of(self.group) if isinstance(self.growth, CurveResult) else self.growth


def sex_groups(growth: Any) -> dict[str, str]:
    """The labels of females and males in a growth fit with a curve for each; otherwise empty."""
    model = growth.model if getattr(growth, "function", "") == "fit_growth" else None
    labels = model.groups.labels if model and set(model.kind.names) & set(model.groups.separate) else []
    return paired_sexes(labels)


def has_two_sexes(settings: Mapping[str, Any]) -> bool:
    given = (settings[name] for name in ("growth", "m", "cv", "length_weight"))
    by_gear = settings.get("selectivity_by") == "sex"
    return any(map(is_by_sex, given)) or bool(sex_groups(settings["growth"])) or by_gear


def has_time_scale(settings: Mapping[str, Any]) -> bool:
    """With m / k and linf alone, time runs in units of 1 / m."""
    return any(settings[name] is not None for name in ("growth", "m", "max_age"))


def lognormal(name: str, text: str) -> tuple[float, float]:
    """The median and the log sd. A normal prior becomes the lognormal of its mean and sd."""
    family, centre, spread = parse_prior(name, text, ("lognormal", "normal"))
    if family == "lognormal":
        return centre, spread
    log_sd = math.sqrt(math.log1p((spread / check_number(name, centre, above=0)) ** 2))
    return centre * math.exp(-(log_sd**2) / 2), log_sd


def listed_rates(m: Any) -> tuple[list[float], float | None]:
    """With the log sd of a prior."""
    m, log_sd = lognormal("m", m) if isinstance(m, str) else (m, None)
    listed = [m] if np.ndim(m) == 0 else list(m)
    if not listed:
        raise DataError("m must list the natural mortality of each age, or be one number.")
    rates = [
        check_number(f"m (natural mortality, entry {i})", value, above=0, most=50)
        for i, value in enumerate(listed, 1)
    ]
    return rates, log_sd


def sexes_given(settings: Mapping[str, Any]) -> list[Sex]:
    _check_enough(settings)
    names = ["female", "male"][: 1 + has_two_sexes(settings)]
    growths, ms = (by_sex(name, settings[name]) for name in ("growth", "m"))
    return [
        _completed(growths[name], sex_groups(growths[name]).get(name), ms[name], settings) for name in names
    ]


def _check_enough(settings: Mapping[str, Any]) -> None:
    for name in ("cv", "length_weight"):
        if isinstance(settings[name], Mapping) and not is_by_sex(settings[name]):
            raise DataError(
                f"{name} by sex takes 'female' and 'male', not {listing(settings[name]) or 'nothing'}."
            )
    growth, m, linf, ratio = (settings.get(name) is not None for name in ("growth", "m", "linf", "m_over_k"))
    if growth and linf:
        raise DataError("Give growth= or linf=, but not both.")
    if not growth and not (linf and ratio):
        raise DataError("Stock status needs growth=, or else linf= and m_over_k=.")
    if growth and m and ratio:
        raise DataError("With growth=, give m= or m_over_k=, but not both.")
    if not (m or ratio or settings["max_age"]):
        raise DataError("Stock status needs natural mortality: m=, m_over_k=, or the oldest age as max_age=.")


def _completed(growth: Any, group: str | None, m: Any, settings: Mapping[str, Any]) -> Sex:
    ratio, oldest = settings.get("m_over_k"), settings["max_age"]
    if m is None and ratio and growth is not None:
        own = Sex(growth, group, [], None).curve
        if not (isinstance(own, Curve) and own.name in ("vb", "seasonal_vb")):
            raise DataError("m_over_k needs the k of a von Bertalanffy curve. With this growth, give m=.")
        m = ratio * own.parameters["k"]
    elif m is None:
        m = str(natural_mortality(oldest)) if oldest else 1.0
    rates, log_sd = listed_rates(m)
    if growth is None:
        growth = curve("vb", linf=settings["linf"], k=rates[-1] / settings["m_over_k"], t0=0)
    elif isinstance(growth, list):
        ages = settings["first_age"] + np.arange(len(growth)) / settings["seasons"]
        growth = {"age": ages.tolist(), "length": growth}
    return Sex(growth, group, rates, log_sd)


def oldest_age(sexes: list[Sex], settings: Mapping[str, Any]) -> tuple[int, bool]:
    """And whether it holds all older fish, as it does if it only follows from m."""
    first, given = settings["first_age"], settings["max_age"]
    counts = {len(sex.m) for sex in sexes}
    listed = math.floor(first + max(counts) - 1 + 1e-9)
    if given is None and len(counts) > 1 and min(counts) > 1:
        raise DataError("m lists more ages for one sex than for the other. Give max_age=.")
    if given is not None and given + 1e-9 < max(listed, 1):
        raise DataError(
            f"max_age is {given:g}, but must be at least {max(listed, 1)}: the model needs two years of age, "
            f"and one for each entry of m from first_age {first:g}."
        )
    if given is None and max(counts) == 1:
        return min(max(math.ceil(LIFESPAN / min(sex.m[0] for sex in sexes)), 2), limits.AGES), True
    oldest = listed if given is None else math.floor(given + 1e-9)
    if oldest - first >= limits.AGES:
        raise DataError(f"The model would have {oldest + 1:,} years of age; the most is {limits.AGES}.")
    return oldest, settings["plus_group"]


def m_at(sex: Sex, ages: Floats, first_age: float) -> Floats:
    return np.array(sex.m)[np.floor(ages - first_age + 1e-9).clip(0, len(sex.m) - 1).astype(np.intp)]


def lengths_at(sex: Sex, ages: Floats) -> Floats:
    """A table goes on in a straight line: down to the youngest fish, and for a year beyond its oldest."""
    if not isinstance(table := sex.curve, dict):
        return mean_lengths(table, ages, LEAST_LENGTH)
    age, length = np.array(table["age"]), np.array(table["length"])
    if len(age) < 2:
        raise DataError("A table of growth needs at least two ages.")
    first, last = (np.diff(length) / np.diff(age))[[0, -1]]
    beyond = first * np.minimum(ages - age[0], 0) + last * np.clip(ages - age[-1], 0, 1)
    return mean_lengths((np.interp(ages, age, length) + beyond).tolist(), ages, LEAST_LENGTH)


def check_table_of_growth(sex: Sex, first_age: float, oldest: int | None) -> None:
    table = sex.growth
    if isinstance(table, dict) and (
        table["age"][0] > first_age + 1e-9 or table["age"][-1] < (oldest or 0) - 1e-9
    ):
        raise DataError(
            f"growth covers ages {table['age'][0]:g} to {table['age'][-1]:g}, but the model needs "
            f"{first_age:g} to {oldest or 'the oldest'}."
        )
