"""What is known of each sex at each step of its life, and how well.

Every uncertain quantity is its central value times exp(loading x), where x is standard normal. One x serves
both sexes, since their values usually come from one study and err together.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from annuli.arrays import Floats
from annuli.curves.curve import Curve
from annuli.curves.result import CurveResult
from annuli.data.roles.sexes import by_sex
from annuli.errors import DataError, check_choice, check_mapping, check_number
from annuli.mortality.stock import given
from annuli.mortality.stock.carried import Carried
from annuli.mortality.stock.given import LEAST_LENGTH, Sex
from annuli.mortality.stock.steps import Steps, steps_for

ALLOWANCES = {"m": 0.2, "linf": 0.04, "k": 0.1, "cv": 0.25, "maturity": 0.0}  # sds on the log scale
USUAL_CV = 0.1
L95_OVER_L50 = 1.15  # where only the first is known
_CURVES_DRAWN, _MOST_DIRECTIONS = 300, 3
_WILD = 3.0  # times the reach of the 95% limits
_WIDEST_CV = 0.5  # a constant sd gives the youngest fish far more


@dataclass(frozen=True)
class Factor:
    """One source of error. Its loadings are by sex and step, or for maturity one number."""

    name: str
    quantity: str  # m, mean, cv or maturity
    loadings: Floats
    stated_sd: float = 0.0  # its log sd, where the loadings do not show it
    of_spawning: Floats | None = None  # its loadings on l50, l95 and the fecundity exponent, if it has any

    @property
    def log_sd(self) -> float:
        return self.stated_sd or float(self.loadings.flat[np.abs(self.loadings).argmax()])


@dataclass(frozen=True)
class Biology:
    steps: Steps
    plus_group: bool
    m: Floats  # by sex and step, as are the next three
    mean: Floats
    cv: Floats
    gain: Floats  # the growth during the step
    factors: list[Factor]
    length_weight: list[list[float]]  # a and b, by sex
    maturity: list[float] | None
    fecundity_exponent: float

    @property
    def ages(self) -> Floats:
        return self.steps.ages

    @property
    def sexes(self) -> list[str]:
        return ["female", "male"] if len(self.m) == 2 else ["both"]

    def mature(self, lengths: Floats) -> Floats:
        if self.maturity is None:
            return np.ones_like(lengths)
        l50, l95 = self.maturity
        return 0.5 + 0.5 * np.tanh(math.log(19) * (lengths - l50) / (l95 - l50) / 2)

    @property
    def _spawners(self) -> Floats:
        """The unfished weight of the mature females in each step."""
        deaths = self.m[0] * self.steps.durations
        weight = np.exp(deaths / 2 - np.cumsum(deaths)) * self.steps.durations * self.mean[0] ** 3
        return np.asarray(weight * (self.mature(self.mean[0]) + 1e-12))

    @property
    def adult_m(self) -> float:
        """That of the females: the m of f / m."""
        return float(np.average(self.m[0], weights=self._spawners))

    @property
    def generation(self) -> float:
        """The mean age of the spawning females, without fishing."""
        return float(np.average(self.ages, weights=self._spawners))


def biology_of(settings: Mapping[str, Any]) -> Biology:
    sexes, first_age = given.sexes_given(settings), settings["first_age"]
    oldest, plus_group = given.oldest_age(sexes, settings)
    for sex in sexes:
        given.check_table_of_growth(sex, first_age, oldest if settings["max_age"] or len(sex.m) > 1 else None)
    birthdays = np.arange(oldest + 2.0)
    steps = steps_for(
        np.array([given.lengths_at(sex, birthdays) for sex in sexes]),
        np.array([given.m_at(sex, birthdays[:-1] + 0.5, first_age) for sex in sexes]),
        settings["seasons"],
        plus_group,
    )
    # The fish of a plus group are older than its age by 1 / Z, and Z is about twice m.
    older = np.where(steps.ages > oldest, plus_group * max(0.5 / sexes[0].m[-1] - 0.5, 0.0), 0.0)
    at = steps.ages + older + np.array([[-0.5], [0], [0.5]]) * steps.durations
    start, middle, end = np.array(
        [given.lengths_at(sex, at.ravel()).reshape(3, -1) for sex in sexes]
    ).swapaxes(0, 1)
    return biology_at(steps, plus_group, sexes, (start + 4 * middle + end) / 6, end - start, settings)


def biology_at(
    steps: Steps, plus_group: bool, sexes: list[Sex], mean: Floats, gain: Floats, settings: Mapping[str, Any]
) -> Biology:
    cvs, weights = (
        list(by_sex(name, settings[name]).values())[: len(sexes)] for name in ("cv", "length_weight")
    )
    length_weight = [_length_weight(pair, float(mean.max())) for pair in weights]
    maturity, maturity_log_sd = _maturity(settings["maturity"], float(mean[0].max()), sexes[0].curve)
    exponent = settings["fecundity_exponent"]
    factors = _factors(sexes, steps.ages, mean, maturity_log_sd, asked_allowances(settings["allowances"]))
    if (carried := settings.get("biology")) and maturity:
        centres = np.array([*maturity, length_weight[0][1] if exponent is None else np.inf])
        factors = _with_joint_errors(factors, carried, centres, sexes[0].curve, steps.ages, mean[0])
    return Biology(
        steps,
        plus_group,
        np.array([given.m_at(sex, steps.ages, settings["first_age"]) for sex in sexes]),
        mean,
        np.array([_cv(cv, sex, steps.ages, own) for cv, sex, own in zip(cvs, sexes, mean, strict=True)]),
        gain,
        factors,
        length_weight,
        maturity,
        length_weight[0][1] if exponent is None or maturity is None else exponent,
    )


def has_own_spread(growth: Any) -> bool:
    """The sd of tags or of modes is not that of length at age."""
    return getattr(growth, "function", "") == "fit_growth" and "ages" in growth.data


def _cv(cv: float | None, sex: Sex, ages: Floats, mean: Floats) -> Floats:
    if cv is None and has_own_spread(sex.growth):
        group = sex.group if sex.group is not None else sex.growth.label()
        return np.asarray(np.minimum(sex.growth.predict(ages, group)["sd"].to_numpy() / mean, _WIDEST_CV))
    return np.full(len(ages), USUAL_CV if cv is None else cv)


def _factors(
    sexes: list[Sex], ages: Floats, mean: Floats, maturity_log_sd: float | None, asked: dict[str, float]
) -> list[Factor]:
    allowed = ALLOWANCES | asked

    def of_growth(name: str) -> Floats:
        """A fit has errors of its own, and gets an allowance only on request."""
        return np.array(
            [[asked.get(name, 0.0) if isinstance(s.growth, CurveResult) else allowed[name]] for s in sexes]
        )

    # Faster growth brings each length forward in age. The young of a von Bertalanffy curve gain most.
    quickening = np.clip(ages * np.gradient(np.log(mean), ages, axis=1), 0, 1)
    everywhere = np.ones_like(mean)
    factors = [
        Factor("m", "m", everywhere * [[allowed["m"] if s.m_log_sd is None else s.m_log_sd] for s in sexes]),
        Factor("linf", "mean", everywhere * of_growth("linf")),
        Factor("k", "mean", quickening * of_growth("k"), float(of_growth("k").max())),
        *_fitted_growth([s.growth for s in sexes], [s.group for s in sexes], ages),
        Factor("cv", "cv", everywhere * allowed["cv"]),
        Factor("maturity", "maturity", np.array(maturity_log_sd or allowed["maturity"])),
    ]
    return [factor for factor in factors if factor.loadings.any()]


def _with_joint_errors(
    factors: list[Factor], carried: Carried, centres: Floats, curve: Any, ages: Floats, mean: Floats
) -> list[Factor]:
    """The errors of l50, l95 and b go with those of growth as far as they covary, and are their own
    beyond."""
    own, of_growth = ["l50", "l95", "b"], [f for f in factors if f.name.startswith("growth_")]
    covariance, shared = carried.between(own, own) / np.outer(centres, centres), np.zeros((len(of_growth), 3))
    if of_growth and isinstance(curve, Curve):
        with_lengths = carried.between(own, list(curve.kind.names)) @ curve.sensitivity(ages) / mean
        weight = mean / mean.max()
        loadings = np.array([f.loadings[0] * weight for f in of_growth])
        shared = np.linalg.lstsq(loadings.T, (with_lengths * weight).T / centres, rcond=0.05)[0]
        shared /= np.maximum(np.linalg.norm(shared, axis=0) / np.sqrt(covariance.diagonal() + 1e-300), 1.0)
    joint = {f.name: replace(f, of_spawning=row) for f, row in zip(of_growth, shared, strict=True)}
    variances, axes = np.linalg.eigh(covariance - shared.T @ shared)
    rest = [axis * math.sqrt(v) for v, axis in zip(variances[::-1], axes.T[::-1], strict=True) if v > 1e-12]
    return [joint.get(f.name, f) for f in factors] + [
        Factor(f"maturity_{i}", "maturity", np.array(0.0), float(np.abs(row).max()), row)
        for i, row in enumerate(rest, 1)
    ]


def asked_allowances(allowances: Any) -> dict[str, float]:
    names = [*ALLOWANCES, "recruitment"]
    if isinstance(allowances, int | float) and allowances == 0:
        return dict.fromkeys(names, 0.0)
    return {
        check_choice("allowance", name, names): check_number(f"The allowance for {name}", sd, least=0, most=2)
        for name, sd in check_mapping("allowances", allowances, "{'m': 0.3, 'linf': 0}, or 0").items()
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
            logs = np.log(np.maximum(lengths, LEAST_LENGTH * np.median(lengths[:, -1])))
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


def _length_weight(pair: list[float] | None, longest: float) -> list[float]:
    if pair is None:
        return [longest**-3.0, 3.0]
    check_number("The b of length_weight", pair[1], least=1, most=5)
    return pair


def _maturity(maturity: Any, longest: float, growth: Any) -> tuple[list[float] | None, float | None]:
    """With the log sd of a prior."""
    if maturity is None:
        return None, None
    maturity, log_sd = (
        given.lognormal("maturity", maturity) if isinstance(maturity, str) else (maturity, None)
    )
    l50, l95 = maturity if isinstance(maturity, list) else (maturity, L95_OVER_L50 * maturity)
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
    return [l50, l95], log_sd
