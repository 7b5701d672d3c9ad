"""The growth block of a MULTIFAN-CL .ini file."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from annuli.arrays import Floats
from annuli.curves.curve import Curve, curve
from annuli.curves.forms import multifan_form
from annuli.errors import check_count, check_number
from annuli.export.source import Export, GrowthSource, closest, comments, export, rate_guess

_FIRST_WITH_RICHARDS = 1005


def _share(k: float, classes: int) -> Floats:
    return np.asarray(np.expm1(-k * np.arange(classes)) / math.expm1(-k * (classes - 1)))


def from_multifan(
    ml1: float, ml2: float, k: float, age_classes: int, *, per_year: float = 4, first_age: float | None = None
) -> Curve:
    """Make the growth curve of a MULTIFAN-CL assessment.

    Args:
        ml1: The mean length of the first age class.
        ml2: The mean length of the last.
        k: The von Bertalanffy rate for each age class, whatever the .ini file's label says.
        age_classes: The number of age classes.
        per_year: Age classes a year.
        first_age: The age of the first class in years. By default one step.

    Returns:
        The curve, with ages in years.

    Examples:
        ```python
        import annuli

        annuli.from_multifan(23, 84, 0.2, age_classes=16)([1, 2])
        ```
    """
    rate = check_number("k", k, above=0) * check_number("per_year", per_year, above=0)
    gain = check_number("ml2", ml2, above=check_number("ml1", ml1)) - ml1
    linf = ml1 - gain / math.expm1(-k * (check_count("age_classes", age_classes, least=2) - 1))
    return curve(
        "vb",
        linf=linf,
        k=rate,
        t0=(1 / per_year if first_age is None else first_age) + math.log(1 - ml1 / linf) / rate,
    )


def to_multifan(
    growth: Any,
    age_classes: int | None = None,
    *,
    per_year: float = 4,
    first_age: float | None = None,
    sd: float | None = None,
    cv: float | None = None,
    group: str | None = None,
    ini_version: int | None = None,
) -> Export:
    """Write growth as MULTIFAN-CL reads it: ML1, ML2, K and the two parameters of the sd, each with bounds.

    Args:
        growth: A curve or a fit.
        age_classes: By default enough for the oldest fish.
        per_year: Age classes a year.
        first_age: The age of the first class in years. By default one step.
        sd: A constant sd of length, if `growth` is a curve or its own spread is not wanted.
        cv: A constant CV, likewise.
        group: The group, region or period, where the fit has several.
        ini_version: From 1005 on, the file has a line for the Richards parameter, which is then written too.

    Returns:
        The text, with notes on how closely it gives back the curve.

    Examples:
        ```python
        import annuli

        print(annuli.to_multifan(annuli.curve("vb", linf=80, k=0.6, t0=0), 16, cv=0.08).text)
        ```
    """
    source = GrowthSource.of(growth, group, sd, cv)
    step = 1 / check_number("per_year", per_year, above=0, most=365)
    first = step if first_age is None else check_number("first_age", first_age)
    classes = check_count(
        "age_classes",
        age_classes or max(4, math.ceil((source.age_range[1] - first) / step) + 1),
        least=3,
        most=10_000,
    )
    ages = first + step * np.arange(classes)
    mean = source.lengths(ages)
    if source.curve.name == "vb":
        ml1, ml2, k = multifan_form(source.curve, classes, per_year, first).values()
    else:
        ml1, ml2, k = closest(
            lambda x: x[0] + (x[1] - x[0]) * _share(x[2], classes),
            [mean[0], mean[-1], rate_guess(ages, mean) * step],
            mean,
        )
    share = _share(k, classes)
    slope, level = np.polyfit(2 * share - 1, np.log(source.sd_at(ages)), 1)
    values = {"ML1": ml1, "ML2": ml2, "K": k, "s1": math.exp(level), "s2": round(float(slope), 12) + 0.0}

    def line(name: str) -> str:
        reach = 1.0 if name == "s2" else 0.5 * abs(values[name])
        return f"{values[name]:.10g} {values[name] - reach:.4g} {values[name] + reach:.4g}"

    has_richards = ini_version is not None and check_count("ini_version", ini_version) >= _FIRST_WITH_RICHARDS
    # FLR4MFCL takes the third, fifth and seventh line after the heading.
    body = [
        f"# {classes} age classes, {per_year:g} a year, the first at age {first:g}. K is per age class.",
        "# The von Bertalanffy parameters",
        "# Initial  lower bound  upper bound",
        *("# ML1", line("ML1"), "# ML2", line("ML2"), "# K (per age class)", line("K")),
        *(
            ["# Richards parameter", "0"]
            if has_richards
            else comments(
                f"From .ini version {_FIRST_WITH_RICHARDS}, a line for Richards follows K. Keep it, and set "
                "it to 0."
            )
        ),
        "# Further down in the .ini file:",
        *("# Generic SD of length at age", line("s1"), "# Length-dependent SD", line("s2")),
    ]
    miss = source.miss(ages, ml1 + (ml2 - ml1) * share, np.exp(level + slope * (2 * share - 1)))
    return export("MULTIFAN-CL", [source], [miss], body, values)
