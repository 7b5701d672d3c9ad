"""The growth block of a MULTIFAN-CL .ini file."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from annuli.arrays import Floats
from annuli.curves.curve import Curve, curve
from annuli.curves.forms import multifan_form
from annuli.errors import DataError
from annuli.export.source import Export, GrowthSource, closest, comments, export, rate_guess
from annuli.options.exports import FROM_MULTIFAN, MOST_AGE_CLASSES, TO_MULTIFAN

_FIRST_WITH_RICHARDS = 1005


def _share(k: float, classes: int) -> Floats:
    return np.asarray(np.expm1(-k * np.arange(classes)) / math.expm1(-k * (classes - 1)))


@FROM_MULTIFAN
def from_multifan(
    ml1: float, ml2: float, k: float, age_classes: int, *, per_year: float = 4, first_age: float | None = None
) -> Curve:
    """Make the growth curve of a MULTIFAN-CL assessment.

    Returns:
        The curve, with ages in years.

    Examples:
        ```python
        import annuli

        annuli.from_multifan(23, 84, 0.2, age_classes=16)([1, 2])
        ```
    """
    given = FROM_MULTIFAN.checked(locals())
    ml1, ml2, k, per_year = given["ml1"], given["ml2"], given["k"], given["per_year"]
    if ml2 <= ml1:
        raise DataError(f"ml2 must be greater than ml1, which is {ml1:g}, not {ml2:g}.")
    to_grow = (ml2 - ml1) / -math.expm1(-k * (given["age_classes"] - 1))
    linf, rate = ml1 + to_grow, k * per_year
    if not (0 < linf < math.inf and rate > 0):
        raise DataError(
            f"ml1, ml2, k and per_year give no curve: linf is {linf:g}, and k is {rate:g} a year."
        )
    first = 1 / per_year if first_age is None else given["first_age"]
    return curve("vb", linf=linf, k=rate, t0=first + math.log(to_grow / linf) / rate)


@TO_MULTIFAN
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

    Returns:
        The text, with notes on how closely it gives back the curve.

    Examples:
        ```python
        import annuli

        print(annuli.to_multifan(annuli.curve("vb", linf=80, k=0.6, t0=0), 16, cv=0.08).text)
        ```
    """
    given = TO_MULTIFAN.checked(locals())
    source = GrowthSource.of(growth, given["group"], given["sd"], given["cv"])
    per_year = given["per_year"]
    step = 1 / per_year
    first = step if first_age is None else given["first_age"]
    classes = given["age_classes"] or max(4, math.ceil((source.age_range[1] - first) / step) + 1)
    if classes > MOST_AGE_CLASSES:
        raise DataError(
            f"The oldest fish need over {MOST_AGE_CLASSES:,} age classes. Give age_classes, or check "
            "per_year and first_age."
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

    has_richards = (given["ini_version"] or 0) >= _FIRST_WITH_RICHARDS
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
