"""Figures of stock status."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from annuli.display.marks import legend, plain_log_scale, title
from annuli.display.style import BLUE, GREEN, GREY, INK, ORANGE, colour, length_label, plain
from annuli.inference.uncertainty import Z95
from annuli.mortality.figures import year_axis
from annuli.mortality.stock.result import point_in_words

if TYPE_CHECKING:
    import pandas as pd

    from annuli.mortality.stock.indicators import LengthIndicators
    from annuli.mortality.stock.result import StatusResult

_DEPLETION = "Spawning (unfished = 1)"
_MOST_INDICES = 24


def _band(axes: Axes, x: Any, table: pd.DataFrame, name: str, hue: str = BLUE, **line: Any) -> None:
    lower, upper = (
        table[f"{name}_{side}" if f"{name}_{side}" in table else side] for side in ("lower", "upper")
    )
    axes.fill_between(x, lower, upper, color=hue, alpha=0.2, lw=0)
    axes.plot(x, table[name], color=hue, **line)


def _levels(fit: StatusResult, axes: Axes) -> None:
    for level, hue, style, name in zip(
        fit.levels, (GREEN, ORANGE), ("--", ":"), ("target", "limit"), strict=True
    ):
        axes.axhline(level, color=hue, lw=1.2, ls=style, label=f"{name}, {level:g}")
    axes.set(ylabel="SPR", ylim=(0, 1.02))
    legend(axes, loc="lower left", bbox_to_anchor=(0, 1), ncols=2)


def _rate_label(fit: StatusResult) -> str:
    return "f (a year)" if fit.has_time_scale else "f / m"


def _rate_levels(fit: StatusResult, axes: Axes) -> None:
    point = f"f{100 * fit.levels[0]:.4g}" if fit.settings["maturity"] else "f01"
    if np.isfinite(level := fit.reference_points["estimate"][point]):
        axes.axhline(level, color=GREEN, lw=1.2, ls="--", label=point_in_words(point))
    axes.axhline(fit.adult_m[0], color=GREY, lw=1, ls=":", label="m")
    axes.set_ylabel(_rate_label(fit))
    plain_log_scale(axes, "y")
    legend(axes, loc="lower left", bbox_to_anchor=(0, 1), ncols=2)


def status(fit: StatusResult, figure: Figure) -> None:
    figure.set_size_inches(8, 3.8)
    table, rate = fit.status, "f" if fit.has_time_scale else "f_over_m"
    names = [name for name in ("spr", "depletion", rate) if name in fit.last_year]
    for axes, name in zip(figure.subplots(1, len(names), squeeze=False)[0], names, strict=True):
        year = year_axis(fit.years, axes)
        axes.vlines(year, table[f"{name}_lower"], table[f"{name}_upper"], color=BLUE, alpha=0.35, lw=4)
        axes.plot(year, table[name], "o-", color=BLUE, ms=4, lw=0.8)
        if isinstance(fit.years[0], int):
            axes.locator_params("x", nbins=9 // len(names))
        if name == "spr":
            _levels(fit, axes)
        elif name == "depletion":
            axes.set(ylabel=_DEPLETION, ylim=(0, None))
        else:
            _rate_levels(fit, axes)


def history(fit: StatusResult, figure: Figure) -> None:
    table = fit.history
    names = ["spr", "depletion"] if "spr" in table else ["f"]
    figure.set_size_inches(8, 2.1 * (1 + len(names)))
    catches, *others = figure.subplots(1 + len(names), sharex=True)
    catches.bar(table["year"], table["catch"], color=GREY, width=0.9, lw=0)
    catches.set_ylabel("Catch")
    for axes, name in zip(others, names, strict=True):
        _band(axes, table["year"], table, name)
        axes.set(ylabel=_DEPLETION if name == "depletion" else _rate_label(fit), ylim=(0, None))
        if name == "spr":
            _levels(fit, axes)
    year_axis(table["year"].tolist(), others[-1])


def _panels(figure: Figure, count: int) -> Any:
    across = min(count, 3)
    down = -(-count // across)
    figure.set_size_inches(8, 0.8 + 2.2 * down)
    panels = figure.subplots(down, across, squeeze=False).ravel()
    for spare in panels[count:]:
        spare.remove()
    return panels[:count]


def indices(fit: StatusResult, figure: Figure) -> None:
    groups = list(fit.indices.groupby("index", sort=False))[:_MOST_INDICES]
    for axes, (name, own) in zip(_panels(figure, len(groups)), groups, strict=True):
        year, reach = year_axis(own["year"].tolist(), axes), np.exp(Z95 * own["log_se"].clip(upper=1.5))
        axes.vlines(year, own["value"] / reach, own["value"] * reach, color=GREY, lw=1)
        axes.plot(year, own["value"], "o", color=INK, ms=3)
        axes.plot(year, own["fitted"], color=ORANGE)
        axes.locator_params("x", nbins=4)
        plain_log_scale(axes, "y")
        title(axes, plain(name))


def indicators(found: LengthIndicators, figure: Figure) -> None:
    for axes, (name, (words, least)) in zip(
        _panels(figure, len(found.shown)), found.shown.items(), strict=True
    ):
        axes.plot(
            year_axis(found.columns["year"].tolist(), axes), found.columns[name], "o-", color=BLUE, ms=3.5
        )
        axes.axhline(least, color=GREEN, lw=1.2, ls="--")
        title(axes, words)


def per_recruit(fit: StatusResult, figure: Figure) -> None:
    figure.set_size_inches(8, 3.8)
    table, points = fit.per_recruit, fit.reference_points["estimate"]
    names = [name for name in ("yield", "spr") if name in table]
    marked = {"yield": {"f01": "F0.1", "fmax": "Fmax"}, "spr": {"f40": "F40%", "f30": "F30%"}}
    for axes, name in zip(figure.subplots(1, len(names), squeeze=False)[0], names, strict=True):
        _band(axes, table["f"], table, name)
        axes.axvline(
            fit.last_year["f" if fit.has_time_scale else "f_over_m"],
            color=INK,
            lw=0.8,
            label=f"f in {plain(fit.years[-1])}",
        )
        for (point, words), marker in zip(marked[name].items(), "os", strict=True):
            if points[point] <= table["f"].iloc[-1]:
                height = np.interp(points[point], table["f"], table[name])
                axes.plot(points[point], height, marker, color=ORANGE, ms=4, label=words)
        relative = "" if fit.settings["length_weight"] else " (oldest fish = 1)"
        axes.set(
            xlabel=_rate_label(fit),
            ylabel="SPR" if name == "spr" else f"Yield per recruit{relative}",
            ylim=(0, None),
        )
        legend(axes, loc="lower left", bbox_to_anchor=(0, 1), ncols=3)


def selectivity(fit: StatusResult, figure: Figure) -> None:
    figure.set_size_inches(8, 3.8)
    known, by_length = fit.biology, fit.selectivity_at_length
    tables = {"length": by_length} if len(by_length) else {}
    tables["age"], unit = fit.selectivity, "years" if fit.has_time_scale else "times 1 / m"
    for axes, (along, table) in zip(
        figure.subplots(1, len(tables), squeeze=False)[0], tables.items(), strict=True
    ):
        keys = table.filter(["fleet", "sex", "period"]).replace("both", "")
        labels = [", ".join(filter(None, row)) or "selectivity" for row in keys.to_numpy().tolist()]
        for i, (label, rows) in enumerate(table.groupby(np.array(labels), sort=False)):
            _band(
                axes,
                rows[along],
                rows,
                "selectivity",
                colour(i),
                ls=("-", "--", "-.")[i % 3],
                label=plain(label),
            )
        x, lengths = (known.ages, known.mean[0]) if along == "age" else (fit.gear_lengths,) * 2
        if known.maturity:
            axes.plot(x, known.mature(lengths), color=INK, lw=1, ls=":", label="maturity")
        axes.set(
            xlabel=f"Age ({unit})" if along == "age" else length_label(fit.length_unit),
            ylabel="Share",
            ylim=(0, 1.03),
        )
        legend(axes, loc="lower left", bbox_to_anchor=(0, 1), ncols=2)
