"""The growth lines of a Stock Synthesis 3.30 control file."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from annuli.arrays import Floats
from annuli.curves.bands import age_step
from annuli.curves.curve import Curve
from annuli.errors import check_choice, check_count, check_number
from annuli.export.source import Export, GrowthSource, closest, rate_guess

_LEAST_POWER = 1e-3  # Gompertz is the limit at 0, which Stock Synthesis cannot evaluate
_SIGMOIDS = {"gompertz": 0.0, "logistic": -1.0}


def _richards(ages: Floats, first: float, last: float, k: float, power: float) -> Floats:
    share = np.expm1(-k * (ages - ages[0])) / np.expm1(-k * (ages[-1] - ages[0]))
    return np.asarray((first**power + (last**power - first**power) * share) ** (1 / power))


def _curve_lines(curve: Curve, ages: Floats, mean: Floats) -> tuple[int, dict[str, float], Floats]:
    """The growth model's number, its parameters, and the lengths that they give."""
    p = curve.parameters
    if curve.name == "gcm":
        named = {"L_at_Amin": float(mean[0]), "L_at_Amax": p["linf"], "VonBert_K": p["rmax"]}
        return 8, named | {"Cessation": p["k"]}, mean
    powers = _SIGMOIDS | {"vb": 1.0, "richards": -p.get("shape", 0.0), "schnute": p.get("b", 0.0)}
    if curve.name in powers:
        power = powers[curve.name]
        values = [
            float(mean[0]),
            float(mean[-1]),
            p.get("k", p.get("a", 0.0)),
            math.copysign(max(abs(power), _LEAST_POWER), power),
        ]
    elif curve.kind.seasonal:
        values = [
            *closest(lambda x: _richards(ages, x[0], x[1], x[2], 1.0), [mean[0], mean[-1], p["k"]], mean),
            1.0,
        ]
    else:
        values = closest(
            lambda x: _richards(ages, *x), [mean[0], mean[-1], rate_guess(ages, mean), 0.9], mean
        )
    named = dict(
        zip(("L_at_Amin", "L_at_Amax", "VonBert_K", "Richards"), values[: 3 + (values[3] != 1)], strict=False)
    )
    return 1 + (values[3] != 1), named, _richards(ages, *values)


def _spread_lines(
    ages: Floats, mean: Floats, longest: float, sd: Floats, patterns: tuple[int, ...]
) -> tuple[int, Floats, Floats]:
    """The closest pattern: a CV (0, 1) or an sd (2, 3), linear in length (0, 2) or in age (1, 3)."""
    fits = []
    for pattern in patterns:
        share = (
            (ages - ages[0]) / (ages[-1] - ages[0]) if pattern % 2 else (mean - mean[0]) / (longest - mean[0])
        )
        basis = np.column_stack([1 - share, share]) * (mean[:, None] if pattern < 2 else 1.0)
        ends = np.linalg.lstsq(basis, sd)[0]
        fits.append((pattern, ends, basis @ ends))
    return min(fits, key=lambda fit: round(float(np.abs(fit[2] - sd).max() / sd.max()), 9))


def to_stock_synthesis(
    growth: Any,
    *,
    first_age: float | None = None,
    last_age: float | None = None,
    sd: float | None = None,
    cv: float | None = None,
    group: str | None = None,
    phase: int = -3,
    sex: str = "Fem",
) -> Export:
    """The settings and parameter lines of growth. A negative `phase` fixes the values.

    first_age, last_age: A1 and A2, by default the whole ages that span the data. For gcm, always 0 and 999.
    sd, cv: the spread of length, if `growth` is a curve or its own spread is not wanted.
    group: the group, region or period, where the fit has several.
    """
    source = GrowthSource.of(growth, group, sd, cv)
    youngest, oldest = source.age_range
    step = age_step(oldest)
    if source.curve.name == "gcm":
        first_age = 0.0
    elif first_age is None:
        first_age = math.ceil(max(youngest, 0) / step) * step
    first = check_number("first_age", first_age, least=0)
    last = check_number(
        "last_age",
        max(math.ceil(oldest), first + step) if last_age is None else last_age,
        above=first,
        most=998,
    )
    ages = np.linspace(first, last, 241)
    model, values, mean = _curve_lines(
        source.curve, ages, source.curve(ages) if source.curve.name == "gcm" else source.lengths(ages)
    )
    if model == 8:
        p = source.curve.parameters
        values["L_at_Amin"] = p["l_fix"] - p["rmax"] * source.curve.settings["age_fix"]
    pattern, ends, fitted_sd = _spread_lines(
        ages, mean, values["L_at_Amax"], source.sd_at(ages), (0, 2) if model == 8 else (0, 2, 1, 3)
    )
    values |= {"CV_young": float(ends[0]), "CV_old": float(ends[1])}
    label = check_choice("sex", sex, ("Fem", "Mal"))
    phase = check_count("phase", phase, least=-99, most=99)
    settings = {
        "GrowthModel": model,
        "Growth_Age_for_L1": first,
        "Growth_Age_for_L2": 999 if model == 8 else last,
        "CV_Growth_Pattern": pattern,
    }
    body = [f"{value:.10g} #_{name}" for name, value in settings.items()]
    body.append(
        "#_LO HI INIT PRIOR PR_SD PR_type PHASE env_var dev_link dev_minyr dev_maxyr dev_PH Block Block_Fxn"
    )
    for name, value in values.items():
        reach = max(0.5 * abs(value), 1.0 if name == "Richards" else 0.01)
        body.append(
            f"{value - reach:.4g} {value + reach:.4g} {value:.10g} {value:.10g} 99 0 {phase} 0 0 0 0 0 0 0 "
            f"# {name}_{label}_GP_1"
        )
    return source.export("Stock Synthesis 3.30", body, settings | values, ages, mean, fitted_sd)
