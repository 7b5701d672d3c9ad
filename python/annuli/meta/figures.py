"""Fits, published curves and the meta band in one figure."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.figure import Figure

from annuli.arrays import Floats
from annuli.curves.curve import Curve
from annuli.curves.result import CurveResult
from annuli.display.marks import curve_with_bands, legend
from annuli.display.style import GREY, INK, colour, length_label, plain

if TYPE_CHECKING:
    from annuli.meta.studies import Studies


def overlay(curves: dict[str, Any], studies: Studies | None, ages: Floats | None, figure: Figure) -> None:
    axes = figure.subplots()
    reaches = [c.age_range[1] for c in curves.values() if isinstance(c, CurveResult)]
    reaches = reaches or [float(c.age_at(0.95 * c(100.0))) for c in curves.values() if isinstance(c, Curve)]
    oldest = (
        ages.max() if ages is not None else max(reaches or [3 / np.median(studies["k"]) if studies else 10.0])
    )
    age, tops = np.linspace(0, oldest, 200), []
    if studies:
        lengths = studies.lengths(age)
        lower, upper = np.quantile(lengths, [0.025, 0.975], axis=0)
        axes.fill_between(age, lower, upper, color=GREY, alpha=0.2, lw=0, label="95% of studies")
        axes.plot(age, lengths.T, color=GREY, lw=0.5)
        axes.plot(age, lengths.mean(axis=0), color=INK, lw=2, label=f"mean of {len(lengths)} studies")
        tops.append(upper.max())
    for i, (label, growth) in enumerate(curves.items()):
        if isinstance(growth, CurveResult):
            curve_with_bands(
                axes,
                growth.predict(age).drop(columns="prediction_lower"),
                colour(i),
                plain(label),
                name_bands=False,
            )
            tops.append(growth.curve(age).max())
            continue
        if isinstance(growth, Curve):
            x, y = age, growth(age)
        elif isinstance(growth, dict):
            x, y = np.array(growth["age"]), np.array(growth["length"])
        else:
            x, y = np.arange(1.0, len(growth) + 1), np.array(growth)
        axes.plot(x, y, color=colour(i), lw=1.8, label=plain(label))
        tops.append(max(y))
    units = [getattr(c, "length_unit", None) for c in curves.values()] + [
        studies.facts.get("length_unit") if studies else None
    ]
    axes.set(
        xlabel="Age (years)",
        ylabel=length_label(next(filter(None, units), None)),
        xlim=(0, oldest),
        ylim=(0, 1.12 * max(tops)),
    )
    legend(axes, loc="lower right")
