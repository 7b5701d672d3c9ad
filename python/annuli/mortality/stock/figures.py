"""Figures of stock status."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from annuli.display.marks import legend
from annuli.display.style import BLUE, GREEN, GREY, INK, ORANGE, colour, length_label, plain
from annuli.mortality.figures import year_axis
from annuli.mortality.stock.result import LIMIT, TARGET

if TYPE_CHECKING:
    import pandas as pd

    from annuli.mortality.stock.result import StatusResult


def _band(axes: Axes, x: Any, table: pd.DataFrame, name: str, hue: str = BLUE, **line: Any) -> None:
    lower, upper = (
        table[f"{name}_{side}" if f"{name}_{side}" in table else side] for side in ("lower", "upper")
    )
    axes.fill_between(x, lower, upper, color=hue, alpha=0.2, lw=0)
    axes.plot(x, table[name], color=hue, **line)


def _levels(axes: Axes) -> None:
    for level, hue, name in ((TARGET, GREEN, "target"), (LIMIT, ORANGE, "limit")):
        axes.axhline(level, color=hue, lw=1, ls="--", label=f"usual {name}, {level}")
    axes.set(ylabel="SPR", ylim=(0, 1.02))


def status(fit: StatusResult, figure: Figure) -> None:
    figure.set_size_inches(8, 3.8)
    table = fit.status
    names = [name for name in ("spr", "f") if name in table]
    for axes, name in zip(figure.subplots(1, len(names), squeeze=False)[0], names, strict=True):
        year = year_axis(fit.samples.years, axes)
        axes.vlines(year, table[f"{name}_lower"], table[f"{name}_upper"], color=BLUE, alpha=0.35, lw=4)
        axes.plot(year, table[name], "o-", color=BLUE, ms=4, lw=0.8)
        if name == "spr":
            _levels(axes)
        else:
            point = "f40" if "spr" in table else "f01"
            if np.isfinite(level := fit.reference_points["estimate"][point]):
                axes.axhline(level, color=GREEN, lw=1, ls="--", label="F40%" if "spr" in table else "F0.1")
            axes.axhline(fit.adult_m[0], color=GREY, lw=1, ls=":", label="m")
            axes.set(ylabel="f (a year)", ylim=(0, None))
        legend(axes, loc="lower left", bbox_to_anchor=(0, 1), ncols=2)


def per_recruit(fit: StatusResult, figure: Figure) -> None:
    figure.set_size_inches(8, 3.8)
    table, points = fit.per_recruit, fit.reference_points["estimate"]
    names = [name for name in ("yield", "spr") if name in table]
    marked = {"yield": {"f01": "F0.1", "fmax": "Fmax"}, "spr": {"f40": "F40%", "f30": "F30%"}}
    for axes, name in zip(figure.subplots(1, len(names), squeeze=False)[0], names, strict=True):
        _band(axes, table["f"], table, name)
        axes.axvline(
            fit.f["estimate"].iloc[-1], color=INK, lw=0.8, label=f"f in {plain(fit.samples.years[-1])}"
        )
        for (point, words), marker in zip(marked[name].items(), "os", strict=True):
            if points[point] <= table["f"].iloc[-1]:
                height = np.interp(points[point], table["f"], table[name])
                axes.plot(points[point], height, marker, color=ORANGE, ms=4, label=words)
        relative = "" if fit.settings["length_weight"] else " (oldest fish = 1)"
        axes.set(
            xlabel="f (a year)",
            ylabel="SPR" if name == "spr" else f"Yield per recruit{relative}",
            ylim=(0, None),
        )
        legend(axes, loc="lower left", bbox_to_anchor=(0, 1), ncols=3)


def selectivity(fit: StatusResult, figure: Figure) -> None:
    figure.set_size_inches(8, 3.8)
    known, fleets, by_length = fit.biology, fit.samples.fleets, fit.selectivity_at_length
    tables = {"length": by_length, "age": fit.selectivity} if len(by_length) else {"age": fit.selectivity}
    for axes, (along, table) in zip(
        figure.subplots(1, len(tables), squeeze=False)[0], tables.items(), strict=True
    ):
        for i, fleet in enumerate(fleets):
            own = table[table["fleet"] == fleet] if "fleet" in table else table
            for sex, style in zip(known.sexes if along == "age" else ["both"], ("-", "--"), strict=False):
                rows = own[own["sex"] == sex] if along == "age" else own
                label = plain(fleet or "selectivity") + f", {sex}s" * (sex != "both")
                if len(rows):
                    _band(axes, rows[along], rows, "selectivity", colour(i), ls=style, label=label)
        x, lengths = (known.ages, known.mean[0]) if along == "age" else (fit.gear_lengths,) * 2
        if known.maturity:
            axes.plot(x, known.mature(lengths), color=INK, lw=1, ls=":", label="maturity")
        axes.set(
            xlabel="Age (years)" if along == "age" else length_label(fit.length_unit),
            ylabel="Share",
            ylim=(0, 1.03),
        )
        legend(axes, loc="lower left", bbox_to_anchor=(0, 1), ncols=2)
