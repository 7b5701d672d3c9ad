"""Figures of seasonal growth."""

from __future__ import annotations

import calendar
import math
from functools import partial
from typing import TYPE_CHECKING, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from annuli.arrays import Floats
from annuli.data.tables.lengths import Lengths
from annuli.display.marks import curve_with_bands, histogram_outline, legend, opacity, title
from annuli.display.style import BLUE, GREY, INK, ORANGE, colour, length_label, plain
from annuli.inference.estimates import Z95
from annuli.seasonal.series import series_of

if TYPE_CHECKING:
    from annuli.seasonal.result import SeasonalResult


def cohorts(fit: SeasonalResult, figure: Figure) -> None:
    series = series_of(cast(Lengths, fit.data["lengths"]), fit.settings | {"region": None})
    step = float(np.median(np.diff(series.time)))
    first, last = series.time[0] - 1.1 * step, series.time[-1] + 0.3 * step
    rows = min(6, math.ceil((last - first) / step / 50))
    figure.set_size_inches(8, 4.5 if rows == 1 else 0.4 + 1.9 * rows)
    limits = np.linspace(first, last, rows + 1)
    bars = []
    for time, sample in zip(series.time, series.samples, strict=True):
        edges, density = histogram_outline(sample)
        reach = 0.9 * step * np.sqrt(np.maximum(density, 0) / density.max())
        bars.append(
            np.column_stack([time - np.concatenate([[0], np.repeat(reach, 2), [0]]), np.repeat(edges, 2)])
        )
    for i, axes in enumerate(figure.subplots(rows, squeeze=False)[:, 0]):
        axes.add_collection(PolyCollection(bars, color="#b9b9b9", lw=0))
        _cohort_curves(fit, axes, limits[i], limits[i + 1])
        if "modes" in fit.data:
            axes.plot(fit.modes["time"], fit.modes["mean"], "o", color=INK, ms=2.5, mew=0)
        top = min(series.highest, 1.1 * series.quantile(0.999))
        axes.set(
            xlim=(limits[i] - step * (i > 0), limits[i + 1]),
            ylim=(max(series.lowest, series.quantile(0.001) - 0.15 * top), top),
        )
        axes.ticklabel_format(axis="x", useOffset=False)
        axes.locator_params("x", integer=limits[1] - limits[0] > 2.5)
    figure.supxlabel("Year", fontsize=10)
    figure.supylabel(length_label(fit.length_unit), fontsize=10)


def _cohort_curves(fit: SeasonalResult, axes: Axes, first: float, last: float) -> None:
    assert fit.cohorts
    birth_date, _, spacing, count = fit.cohorts
    oldest, time = fit.settings["first_age"] + count * spacing, np.linspace(first - 0.2, last, 300)
    label = None
    if fit.settings["periods"]:
        model = fit.progression
        nearest = [np.abs(model.time[part.rows] - (first + last) / 2).mean() for part in model.parts]
        label = fit.groups.labels[int(np.argmin(nearest))]
    for born in birth_date + spacing * np.arange(math.floor((first - oldest) / spacing) - 1, last / spacing):
        alive = (time >= born) & (time <= born + oldest)
        axes.plot(time[alive], fit.curve_of(label)(time[alive] - born, time[alive]), color=ORANGE, lw=1)


def _relative_rate(amplitude: str, peak: str, dates: Floats, values: dict[str, float]) -> dict[str, float]:
    return {str(date): 1 + values[amplitude] * math.cos(math.tau * (date - values[peak])) for date in dates}


def curve_and_season(fit: SeasonalResult, figure: Figure) -> None:
    figure.set_size_inches(8, 3.8)
    by_age, by_month = figure.subplots(1, 2, width_ratios=[3, 2])
    if "modes" in fit.data:
        by_age.plot(
            fit.modes["age"],
            fit.modes["mean"],
            ".",
            color=INK,
            ms=4,
            mew=0,
            alpha=opacity(len(fit.modes)),
            label="modes",
        )
    ages, dates = np.linspace(0, 1.1 * fit.age_range[1], 300), np.linspace(0, 1, 61)
    for i, label in enumerate(fit.groups.labels):
        predicted = fit.predict(ages, label)
        curve_with_bands(
            by_age,
            predicted if "lengths" in fit.data else predicted.drop(columns="prediction_lower"),
            colour(i),
            plain(label or "mean length"),
            label is None,
        )
        amplitude, peak = (fit.groups.name(name, label) for name in ("amplitude", "peak"))
        rate = fit.derive(partial(_relative_rate, amplitude, peak, dates))
        by_month.fill_between(dates, rate["lower"], rate["upper"], color=colour(i), alpha=0.2, lw=0)
        by_month.plot(dates, rate["estimate"], color=colour(i))
    by_age.set(
        xlabel="Age (years)", ylabel=length_label(fit.length_unit), ylim=(0, 1.3 * float(fit.curve(ages[-1])))
    )
    legend(by_age, loc="lower right")
    by_month.axhline(1, color=GREY, lw=0.8)
    by_month.set_xticks((np.arange(12) + 0.5) / 12, [name[0] for name in calendar.month_abbr[1:]])
    by_month.set(
        xlim=(0, 1), ylim=(0, 2.2), xlabel="Month", ylabel="Growth rate, relative to the yearly mean"
    )


def effects(fit: SeasonalResult, figure: Figure) -> None:
    figure.set_size_inches(8, 6.5)
    table, model = fit.effects, fit.progression
    middle = {year: model.time[model.year == year].mean() for year in set(model.year.tolist())}
    for axes, (name, rows) in zip(
        figure.subplots(4, sharex=True), table.groupby("effect", sort=False), strict=True
    ):
        time = rows["time"].fillna(rows["year"].map(middle))
        if name == "age_group":
            time = time + 0.5 * (
                rows["age_group"].rank(method="dense") / (rows["age_group"].nunique() + 1) - 0.5
            )
        axes.axhline(0, color=GREY, lw=0.8)
        if len(rows) <= 200:
            axes.vlines(
                time,
                rows["estimate"] - Z95 * rows["se"],
                rows["estimate"] + Z95 * rows["se"],
                color=BLUE,
                lw=0.7,
                alpha=0.6,
            )
        axes.plot(time, rows["estimate"], "o", color=BLUE, ms=3, mew=0, alpha=opacity(len(rows)))
        title(
            axes,
            f"{name} effects".replace("_", "-").capitalize()
            + " (their sd is 0)" * bool((rows["se"] == 0).all()),
        )
        axes.ticklabel_format(axis="x", useOffset=False)
    figure.supxlabel("Year", fontsize=10)
    figure.supylabel(length_label(fit.length_unit), fontsize=10)
