"""What is known of each sex, and how well.

Every uncertain quantity is its central value times exp(loading x), where x is standard normal. One x serves
both sexes, since their values usually come from one study and err together.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from annuli import limits
from annuli.arrays import Floats
from annuli.curves.curve import Curve
from annuli.curves.given import mean_lengths
from annuli.curves.result import CurveResult
from annuli.data.roles.sexes import by_sex, is_by_sex, paired_sexes
from annuli.errors import DataError, check_choice, check_mapping, check_number
from annuli.inference.priors import parse_prior

ALLOWANCES = {"m": 0.2, "linf": 0.04, "k": 0.1, "cv": 0.25}  # sds on the log scale
_LEAST_LENGTH = 0.02  # of the greatest: published curves often pass through zero at the first ages
_CURVES_DRAWN, _MOST_DIRECTIONS = 300, 3
_WILD = 3.0  # times the reach of the 95% limits


@dataclass(frozen=True)
class Factor:
    """One source of error. Its loadings are by sex and age."""

    name: str
    quantity: str  # m, mean or cv
    loadings: Floats
    of_k: float = 0.0  # its log sd, where lengths answer to it only in part

    @property
    def log_sd(self) -> float:
        return self.of_k or float(self.loadings.flat[np.abs(self.loadings).argmax()])


@dataclass(frozen=True)
class Biology:
    ages: Floats
    m: Floats  # by sex and age, as are the next two
    mean: Floats
    cv: Floats
    factors: list[Factor]
    length_weight: list[list[float]]  # a and b, by sex
    maturity: list[float] | None
    fecundity_exponent: float
    year_class_sd: float | None  # None to estimate it

    @property
    def sexes(self) -> list[str]:
        return ["female", "male"] if len(self.m) == 2 else ["both"]

    def mature(self, lengths: Floats) -> Floats:
        if self.maturity is None:
            return np.ones_like(lengths)
        l50, l95 = self.maturity
        return 0.5 + 0.5 * np.tanh(math.log(19) * (lengths - l50) / (l95 - l50) / 2)

    @property
    def adult_m(self) -> float:
        """That of the females, averaged over their unfished weight: the m of f / m."""
        step = self.ages[1] - self.ages[0]
        weight = np.exp(-step * (np.cumsum(self.m[0]) - self.m[0])) * self.mean[0] ** 3
        return float(np.average(self.m[0], weights=weight * (self.mature(self.mean[0]) + 1e-12)))


def sex_groups(growth: Any) -> dict[str, str]:
    """The labels of females and males in a growth fit with a curve for each; otherwise empty."""
    model = growth.model if getattr(growth, "function", "") == "fit_growth" else None
    labels = model.groups.labels if model and set(model.kind.names) & set(model.groups.separate) else []
    return paired_sexes(labels)


def has_two_sexes(settings: Mapping[str, Any]) -> bool:
    given = (settings[name] for name in ("growth", "m", "cv", "length_weight"))
    return any(map(is_by_sex, given)) or bool(sex_groups(settings["growth"]))


def rates_by_age(m: Any, settings: Mapping[str, Any]) -> tuple[list[float], float | None]:
    """One sex's m for each year of age, and the log sd of its prior if it has one."""
    log_sd, oldest = None, settings["max_age"]
    if isinstance(m, str):
        family, centre, spread = parse_prior("m", m, ("lognormal", "normal"))
        m, log_sd = centre, spread
        if family == "normal":  # the lognormal of that mean and sd
            log_sd = math.sqrt(math.log1p((spread / check_number("m", centre, above=0)) ** 2))
            m = centre * math.exp(-(log_sd**2) / 2)
    listed = [m] if np.ndim(m) == 0 else list(m)
    if len(listed) < 2 and (oldest is None or not listed):
        raise DataError(
            "m must list the natural mortality of each age, for at least two ages, as in [0.8, 0.5, 0.25, "
            "0.25]. For one number or a prior, also give max_age=."
        )
    rates = [
        check_number(f"m (natural mortality, entry {i})", value, above=0, most=50)
        for i, value in enumerate(listed, 1)
    ]
    years = len(rates) if oldest is None else math.floor(oldest - settings["first_age"] + 1e-9) + 1
    if years < max(len(rates), 2):
        raise DataError(
            f"max_age is {oldest:g}, but the model needs {max(len(rates), 2)} ages from first_age "
            f"{settings['first_age']:g}: at least two, and one for each entry of m."
        )
    if years * settings["seasons"] > limits.AGES:
        raise DataError(
            f"m and seasons give {years * settings['seasons']:,} age steps; the most is {limits.AGES}."
        )
    return rates + rates[-1:] * (years - len(rates)), log_sd


def biology(settings: Mapping[str, Any]) -> Biology:
    sexes = ["female", "male"][: 1 + has_two_sexes(settings)]
    growths, ms, cvs, weights = (
        [by_sex(name, settings[name])[sex] for sex in sexes]
        for name in ("growth", "m", "cv", "length_weight")
    )
    rates, log_sds = zip(*(rates_by_age(m, settings) for m in ms), strict=True)
    if len(rates[0]) != len(rates[-1]):
        raise DataError("m lists more ages for one sex than for the other. Give max_age=.")
    m = np.repeat(rates, settings["seasons"], axis=1)
    ages = settings["first_age"] + np.arange(m.shape[1]) / settings["seasons"]
    parts = [sex_groups(growth).get(sex) for growth, sex in zip(growths, sexes, strict=True)]
    mean = np.array(
        [
            mean_lengths(growth.curve_of(part) if part else growth, ages, _LEAST_LENGTH)
            for growth, part in zip(growths, parts, strict=True)
        ]
    )
    asked = _asked_allowances(settings["allowances"])
    allowed = ALLOWANCES | asked

    def of_growth(name: str) -> Floats:
        """A fit has errors of its own, and gets an allowance only on request."""
        return np.array(
            [[asked.get(name, 0.0) if isinstance(g, CurveResult) else allowed[name]] for g in growths]
        )

    # Faster growth brings each length forward in age. The young of a von Bertalanffy curve gain most, 1 for
    # 1.
    quickening = np.clip(ages * np.gradient(np.log(mean), ages, axis=1), 0, 1)
    everywhere = np.ones_like(m)
    factors = [
        Factor("m", "m", everywhere * [[allowed["m"] if sd is None else sd] for sd in log_sds]),
        Factor("linf", "mean", everywhere * of_growth("linf")),
        Factor("k", "mean", quickening * of_growth("k"), float(of_growth("k").max())),
        *_fitted_growth(growths, parts, ages),
        Factor("cv", "cv", everywhere * allowed["cv"]),
    ]
    length_weight = [_length_weight(pair, float(mean.max())) for pair in weights]
    return Biology(
        ages,
        m,
        mean,
        everywhere * [[check_number("cv", cv, above=0, most=1)] for cv in cvs],
        [factor for factor in factors if factor.loadings.any()],
        length_weight,
        _maturity(
            settings["maturity"],
            float(mean[0].max()),
            growths[0].curve_of(parts[0]) if isinstance(growths[0], CurveResult) else growths[0],
        ),
        length_weight[0][1] if settings["fecundity_exponent"] is None else settings["fecundity_exponent"],
        asked.get("recruitment"),
    )


def _asked_allowances(given: Any) -> dict[str, float]:
    if isinstance(given, int | float) and given == 0:
        return dict.fromkeys([*ALLOWANCES, "recruitment"], 0.0)
    return {
        check_choice("allowance", name, [*ALLOWANCES, "recruitment"]): check_number(
            f"The allowance for {name}", sd, least=0, most=2
        )
        for name, sd in check_mapping("allowances", given, "{'m': 0.3, 'linf': 0}, or 0").items()
    }


def _fitted_growth(growths: list[Any], parts: list[str | None], ages: Floats) -> list[Factor]:
    """The main directions in which curves drawn from a fit differ in their log lengths."""
    drawn = np.zeros((_CURVES_DRAWN, len(growths), len(ages)))
    for sex, (growth, part) in enumerate(zip(growths, parts, strict=True)):
        if isinstance(growth, CurveResult):
            # Sexes that share one curve share its errors.
            seed = sex * (
                part is not None
                or growth.estimates.values() != getattr(growths[0], "estimates", growth.estimates).values()
            )
            arguments: list[Any] = [_CURVES_DRAWN, seed, part][: 2 + bool(part)]
            lengths = np.nan_to_num([curve(ages) for curve in growth.sample_curves(*arguments)])
            logs = np.log(np.maximum(lengths, _LEAST_LENGTH * np.median(lengths[:, -1])))
            # A fit to few clusters has heavy tails, and one wild curve would set the sd. Cut off so far out,
            # Student's t has the sd of a normal with about its 95% range.
            low, middle, high = np.quantile(logs, [0.025, 0.5, 0.975], axis=0)
            logs = np.clip(logs, middle + _WILD * (low - middle), middle + _WILD * (high - middle))
            drawn[:, sex] = logs - logs.mean(axis=0)
    if not drawn.any():
        return []
    # Weighted by age, lest the relative errors of the smallest fish take every direction.
    weight = np.minimum((ages + 1) / np.median(ages + 1), 1.0)
    scores, sizes, _ = np.linalg.svd((drawn * weight).reshape(_CURVES_DRAWN, -1), full_matrices=False)
    factors = []
    for i in np.flatnonzero(sizes[: _MOST_DIRECTIONS * len(growths)] > 0.02 * sizes[0]):
        loadings = np.tensordot(scores[:, i], drawn, 1) / math.sqrt(_CURVES_DRAWN - 1)
        factors.append(Factor(f"growth_{i + 1}", "mean", loadings * np.copysign(1, loadings[:, -1].sum())))
    return factors


def _pair(name: str, given: Any, meaning: str) -> list[float]:
    if not isinstance(given, list) or len(given) != 2:
        raise DataError(f"{name} must be two numbers: {meaning}.")
    return [check_number(name, value, above=0) for value in given]


def _length_weight(given: Any, longest: float) -> list[float]:
    if given is None:
        return [longest**-3.0, 3.0]
    pair = _pair("length_weight", given, "a and b of weight = a length^b")
    check_number("The b of length_weight", pair[1], least=1, most=5)
    return pair


def _maturity(given: Any, longest: float, growth: Any) -> list[float] | None:
    if given is None:
        return None
    l50, l95 = _pair("maturity", given, "the lengths at which 50% and 95% of the females are mature")
    if l95 <= l50:
        raise DataError(f"maturity needs the length of 95% ({l95:g}) above that of 50% ({l50:g}).")
    if l50 >= longest:
        linf = growth.parameters.get("linf") if isinstance(growth, Curve) else None
        reach = (
            f"linf ({linf:.4g})"
            if linf and l50 >= linf
            else f"the mean length of the oldest age ({longest:.4g})"
        )
        raise DataError(
            f"The length of maturity ({l50:g}) lies beyond {reach}. Check the units, growth and max_age."
        )
    return [l50, l95]
