"""Figures of a mortality fit."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from annuli.arrays import Floats
from annuli.display.marks import legend
from annuli.display.panels import Line, Panel, draw_panels
from annuli.display.style import BLUE, INK, ORANGE, length_label, plain

if TYPE_CHECKING:
    from annuli.mortality.result import MortalityResult

_MOST_PANELS = 60


def year_axis(years: list[int | str], axes: Axes) -> Floats:
    if all(isinstance(year, int) for year in years) and years == sorted(years):
        axes.set_xlabel("Year")
        axes.locator_params("x", integer=True)
        return np.array(years, dtype=float)
    step = 1 + len(years) // 12
    axes.set_xticks(
        range(0, len(years), step), [plain(year) for year in years[::step]], rotation=45, ha="right"
    )
    return np.arange(len(years), dtype=float)


def _length_label(fit: MortalityResult) -> str:
    return length_label(fit.data["lengths"].facts.get("length_unit"))


def mortality(fit: MortalityResult, figure: Figure) -> None:
    figure.set_size_inches(8, 3.8)
    by_year, by_age = figure.subplots(1, 2, width_ratios=[2, 1])
    f, year = fit.f, year_axis(fit.observed.years, by_year)
    f.loc[~f["determined"], f.columns.difference(["year", "fixed", "determined"])] = np.nan
    if "lower_with_growth" in f:
        by_year.vlines(
            year,
            f["lower_with_growth"],
            f["upper_with_growth"],
            color=ORANGE,
            alpha=0.35,
            lw=4,
            label="with growth uncertainty",
        )
    by_year.vlines(year, f["lower"], f["upper"], color=BLUE, lw=1.2, label="growth taken as exact")
    by_year.plot(year, f["estimate"], "o-", color=BLUE, ms=3.5, lw=0.6, clip_on=False)
    by_year.set(ylabel="f (a year)", ylim=(0, None))
    if "lower_with_growth" in f:
        legend(by_year, loc="lower left", bbox_to_anchor=(0, 1), ncols=2)
    selectivity = fit.selectivity
    by_age.fill_between(
        selectivity["age"], selectivity["lower"], selectivity["upper"], color=BLUE, alpha=0.25, lw=0
    )
    by_age.plot(selectivity["age"], selectivity["selectivity"], ".-", color=BLUE)
    by_age.set(xlabel="Age (years)", ylabel="Selectivity", ylim=(0, 1.03))


def compositions(fit: MortalityResult, figure: Figure) -> None:
    data = fit.observed
    shown = range(0, len(data.years), 1 + (len(data.years) - 1) // _MOST_PANELS)
    panels = []
    for i in shown:
        edges = data.binnings[i]
        middle, width = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
        seen, fitted = data.observed[: len(width), i] / width, fit.fitted[: len(width), i] / width
        top = 1.05 * max(seen.max(), fitted.max())
        # Empty bars at the ends give all panels one axis.
        axis = np.concatenate([data.edges[:1], edges, data.edges[-1:]])
        panels.append(
            Panel(str(data.years[i]), axis, np.pad(seen, 1), [Line(middle, fitted, ORANGE, 1.2)], top)
        )
    draw_panels(figure, panels, _length_label(fit), 5)


def residuals(fit: MortalityResult, figure: Figure) -> None:
    figure.set_size_inches(8, 4.2)
    axes, data = figure.subplots(), fit.observed
    edges, year = data.edges, year_axis(data.years, axes)
    grid = np.full((len(edges) - 1, int(year[-1] - year[0]) + 1), np.nan)
    grid[:, (year - year[0]).astype(int)] = np.take_along_axis(fit._residuals(), data.own_bin, 0)
    limit = max(3.0, float(np.nanquantile(np.abs(grid), 0.99)))
    mesh = axes.pcolormesh(
        year[0] - 0.5 + np.arange(grid.shape[1] + 1), edges, grid, cmap="RdBu_r", vmin=-limit, vmax=limit
    )
    figure.colorbar(mesh, label="Residual (red: more fish than fitted)", extend="both")
    axes.set_ylabel(_length_label(fit))


def deviations(fit: MortalityResult, figure: Figure) -> None:
    figure.set_size_inches(8, 3.4)
    axes, rows = figure.subplots(), fit.deviations
    axes.axhline(0, color=INK, lw=0.8)
    points = axes.scatter(
        np.repeat(year_axis(fit.observed.years, axes), len(fit.model.ages) - 1),
        rows["deviation"],
        c=rows["age"],
        s=12,
        lw=0,
    )
    figure.colorbar(points, label="Age (years)")
    axes.set_ylabel("Deviation")
