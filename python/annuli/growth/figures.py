"""Figures of a growth fit."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from annuli.arrays import Floats
from annuli.display.marks import curve_with_bands, jittered, legend, opacity, running_mean, title
from annuli.display.style import BLUE, GREEN, GREY, INK, ORANGE, PINK, colour, length_label, plain

if TYPE_CHECKING:
    from annuli.growth.compare import Comparison
    from annuli.growth.result import GrowthResult

_COLOURS = {"age": GREEN, "release": BLUE, "recapture": ORANGE, "mode": PINK}
_LABELS = {"age": "aged fish", "release": "releases", "recapture": "recaptures", "mode": "modes"}
_MOST_TAGS = 20_000  # more only hide each other, and take minutes to draw


def _age_label(fit: GrowthResult) -> str:
    return (
        "Relative age (years)" if any(note.code == "age_unanchored" for note in fit.notes) else "Age (years)"
    )


def _data(fit: GrowthResult, axes: Axes, label: str | None, tint: str | None) -> None:
    """One group's fish, coloured by source or all in one tint. Each tag is a segment."""
    rows = fit.residuals if label is None else fit.residuals[fit.residuals["group"] == label]
    tags = fit.release_ages[fit.release_ages["row"].isin(rows["row"][rows["source"] == "recapture"])]
    if len(tags):
        tags = tags.iloc[:: 1 + len(tags) // _MOST_TAGS]
        release = np.column_stack([tags["age"], tags["release_length"]])
        recapture = np.column_stack([tags["age"] + tags["liberty"], tags["recapture_length"]])
        alpha = opacity(len(tags))
        axes.add_collection(
            LineCollection(
                list(np.stack([release, recapture], axis=1)), colors=tint or GREY, linewidths=0.6, alpha=alpha
            )
        )
        for source, points in (("release", release), ("recapture", recapture)):
            axes.plot(
                *points.T,
                ".",
                ms=4,
                mew=0,
                color=tint or _COLOURS[source],
                alpha=alpha,
                label=None if tint else _LABELS[source],
            )
    for source, marker in (("age", "^"), ("mode", "s")):
        points = rows.loc[rows["source"] == source, ["age", "length"]].to_numpy(copy=True)
        points = points[:: 1 + len(points) // _MOST_TAGS]
        points[:, 0] = jittered(points[:, 0])
        if len(points):
            axes.plot(
                *points.T,
                marker,
                ms=4.5,
                mew=0,
                color=tint or _COLOURS[source],
                alpha=opacity(len(points)),
                label=None if tint else _LABELS[source],
            )


def _framed(fit: GrowthResult, axes: Axes) -> Floats:
    """Sets the axes to the data, and returns the ages at which to draw curves."""
    oldest, longest = 1.04 * fit.residuals["age"].max(), fit.residuals["length"].max()
    youngest = min(0.0, fit.residuals["age"].min())
    axes.set(
        xlabel=_age_label(fit),
        ylabel=length_label(fit.length_unit),
        xlim=(youngest - 0.01 * oldest, oldest),
        ylim=(0, 1.12 * longest),
    )
    return np.linspace(youngest, oldest, 300)


def curve(fit: GrowthResult, figure: Figure) -> None:
    axes = figure.subplots()
    ages = _framed(fit, axes)
    for i, label in enumerate(fit.model.groups.labels):
        _data(fit, axes, label, None if label is None else colour(i))
    if any(name.endswith("_outlier") for name in fit.details):
        likely = fit.outliers.query("probability > 0.5").replace(
            {"source": {"ages": "age", "tags": "recapture"}}
        )
        marked = fit.residuals.merge(likely.drop_duplicates(), on=["source", "row"])
        axes.plot(
            marked["age"],
            marked["length"],
            "x",
            color=INK,
            ms=4,
            mew=0.7,
            alpha=opacity(len(marked)),
            label="probable outliers",
        )
    for i, label in enumerate(fit.model.groups.labels):
        curve_with_bands(
            axes,
            fit.predict(ages, label),
            INK if label is None else colour(i),
            plain(label or "mean length"),
            label is None,
        )
    legend(axes, loc="lower right")


def comparison(compared: Comparison, figure: Figure) -> None:
    axes, table = figure.subplots(), compared.table
    widest = max(compared.fits.values(), key=lambda fit: len(fit.model.groups.labels))
    ages = _framed(widest, axes)
    for n, label in enumerate(widest.model.groups.labels):
        _data(widest, axes, label, "#bbbbbb")
        for i, name in enumerate(table.index[table["aic"].notna()]):
            own = compared.fits[name].curve_of(label if "by" in compared.fits[name].settings else None)
            axes.plot(
                ages,
                own(ages),
                color=colour(i),
                lw=1,
                label=None if n else f"{plain(name)}: {table['weight'][name]:.0%}",
            )
        curve_with_bands(axes, compared.predict(ages, label), INK, "_" if n else "weighted mean", not n)
    legend(axes, loc="lower right")


def residuals(fit: GrowthResult, figure: Figure) -> None:
    panels = {"age": _age_label(fit)} | ({"liberty": "Time at liberty (years)"} if "tags" in fit.data else {})
    figure.set_size_inches(8, 3.8)
    row = figure.subplots(1, len(panels), sharey=True, squeeze=False)[0]
    for axes, (column, label) in zip(row, panels.items(), strict=True):
        axes.axhline(0, color=INK, lw=0.8)
        for source, rows in fit.residuals.dropna(subset=column).groupby("source", sort=False):
            tint, shown = _COLOURS[str(source)], rows.iloc[:: 1 + len(rows) // _MOST_TAGS]
            axes.plot(
                jittered(shown[column].to_numpy()),
                shown["standardised"],
                ".",
                ms=4,
                mew=0,
                color=tint,
                alpha=0.7 * opacity(len(shown)),
                label=_LABELS[str(source)],
            )
            running_mean(axes, rows[column].to_numpy(), rows["standardised"].to_numpy(), tint)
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
    liberty = fish["liberty"].to_numpy()
    running_mean(axes, length, rate, ORANGE, "running mean, weighted by time", liberty)
    axes.set(
        xlabel=length_label(fit.length_unit, "Mean of release and recapture length"),
        ylabel=f"Growth ({fit.length_unit or 'length'} a year)",
    )
    if len(fish) > 1:
        # A rate's error goes as one over the time at liberty, so short times have little say in the scale.
        low, high = np.quantile(
            rate, [0.01, 0.99], weights=np.minimum(liberty, np.median(liberty)) ** 2, method="inverted_cdf"
        )
        margin = 0.3 * (high - low) or 1.0
        axes.set(xlim=axes.get_xlim(), ylim=(min(low - margin, 0), high + margin))
        if hidden := np.count_nonzero((rate < min(low - margin, 0)) | (rate > high + margin)):
            title(axes, f"Off this scale: {hidden} fish")
    ages = np.linspace(0, fit.residuals["age"].max(), 400)
    for i, label in enumerate(fit.model.groups.labels):
        own = fit.curve_of(label)
        axes.plot(
            own(ages),
            own.growth_rate(ages),
            color=INK if label is None else colour(i + 2),
            label=f"slope of the curve{f': {plain(label)}' * bool(label)}",
        )
    legend(axes, loc="upper right")
