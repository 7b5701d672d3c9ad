"""Figures of a growth fit."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from annuli.display.marks import curve_with_bands, legend, opacity, running_mean
from annuli.display.style import BLUE, GREEN, GREY, INK, ORANGE, length_label

if TYPE_CHECKING:
    from annuli.growth.result import GrowthResult

_COLOURS = {"age": GREEN, "release": BLUE, "recapture": ORANGE}
_LABELS = {"age": "aged fish", "release": "releases", "recapture": "recaptures"}
_MOST_TAGS = 20_000  # more only hide each other, and take minutes to draw


def _age_label(fit: GrowthResult) -> str:
    return (
        "Relative age (years)" if any(note.code == "age_unanchored" for note in fit.notes) else "Age (years)"
    )


def curve(fit: GrowthResult, figure: Figure) -> None:
    axes = figure.subplots()
    if "tags" in fit.data:
        fish = fit.release_ages.iloc[:: 1 + len(fit.data["tags"]) // _MOST_TAGS]
        release = np.column_stack([fish["age"], fish["release_length"]])
        recapture = np.column_stack([fish["age"] + fish["liberty"], fish["recapture_length"]])
        alpha = opacity(len(fish))
        segments = LineCollection(
            list(np.stack([release, recapture], axis=1)), colors=GREY, linewidths=0.6, alpha=alpha
        )
        axes.add_collection(segments)
        for source, points in (("release", release), ("recapture", recapture)):
            axes.plot(*points.T, ".", ms=4, mew=0, color=_COLOURS[source], alpha=alpha, label=_LABELS[source])
    if "ages" in fit.data:
        aged = np.unique(np.column_stack([fit.data["ages"]["age"], fit.data["ages"]["length"]]), axis=0)
        axes.plot(*aged.T, "^", ms=4.5, mew=0, color=GREEN, alpha=opacity(len(aged)), label=_LABELS["age"])
    oldest, longest = fit.residuals["age"].max(), fit.residuals["length"].max()
    curve_with_bands(axes, fit.predict(np.linspace(0, 1.04 * oldest, 300)), INK, "mean length")
    axes.set(
        xlabel=_age_label(fit),
        ylabel=length_label(fit.length_unit),
        xlim=(-0.01 * oldest, 1.04 * oldest),
        ylim=(0, 1.12 * longest),
    )
    legend(axes, loc="lower right")


def residuals(fit: GrowthResult, figure: Figure) -> None:
    panels = {"age": _age_label(fit)} | ({"liberty": "Time at liberty (years)"} if "tags" in fit.data else {})
    figure.set_size_inches(8, 3.8)
    row = figure.subplots(1, len(panels), sharey=True, squeeze=False)[0]
    for axes, (column, label) in zip(row, panels.items(), strict=True):
        axes.axhline(0, color=INK, lw=0.8)
        for source, rows in fit.residuals.dropna(subset=column).groupby("source", sort=False):
            colour, shown = _COLOURS[str(source)], rows.iloc[:: 1 + len(rows) // _MOST_TAGS]
            axes.plot(
                shown[column],
                shown["standardised"],
                ".",
                ms=4,
                mew=0,
                color=colour,
                alpha=0.7 * opacity(len(shown)),
                label=_LABELS[str(source)],
            )
            running_mean(axes, rows[column].to_numpy(), rows["standardised"].to_numpy(), colour)
        axes.set_xlabel(label)
    row[0].set_ylabel("Standardised residual")
    legend(row[0])


def growth_rate(fit: GrowthResult, figure: Figure) -> None:
    axes = figure.subplots()
    figure.set_size_inches(8, 4.2)
    fish = fit.release_ages.query("liberty > 0")
    fish = fish.iloc[:: 1 + len(fish) // _MOST_TAGS]
    length = ((fish["release_length"] + fish["recapture_length"]) / 2).to_numpy()
    rate = ((fish["recapture_length"] - fish["release_length"]) / fish["liberty"]).to_numpy()
    size = 3 + 30 * fish["liberty"] / fish["liberty"].max()
    axes.scatter(
        length, rate, s=size, color=BLUE, alpha=0.7 * opacity(len(fish)), linewidths=0, label="tagged fish"
    )
    running_mean(axes, length, rate, ORANGE, "their running mean")
    axes.set(
        xlabel=length_label(fit.length_unit, "Mean of release and recapture length"),
        ylabel=f"Growth ({fit.length_unit or 'length'} a year)",
    )
    if len(fish) > 1:
        low, high = np.quantile(rate, [0.01, 0.99])
        margin = 0.3 * (high - low) or 1.0
        hidden = np.count_nonzero((rate < min(low - margin, 0)) | (rate > high + margin))
        axes.set(
            xlim=axes.get_xlim(),
            ylim=(min(low - margin, 0), high + margin),
            title=f"{hidden} fish lie off this scale" if hidden else "",
        )
    ages = np.linspace(0, fit.residuals["age"].max(), 400)
    axes.plot(fit.curve(ages), fit.curve.growth_rate(ages), color=INK, label="slope of the curve")
    legend(axes, loc="upper right")
