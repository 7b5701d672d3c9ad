"""Figures of a growth fit."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure

from annuli.arrays import Floats
from annuli.display.marks import (
    curve_with_bands,
    fixed_margins,
    jittered,
    legend,
    opacity,
    running_mean,
    title,
)
from annuli.display.style import BLUE, GREEN, GREY, INK, ORANGE, PINK, colour, length_label, plain
from annuli.survey.key import measured_at

if TYPE_CHECKING:
    from annuli.growth.compare import Comparison
    from annuli.growth.result import GrowthResult

_COLOURS = {"age": GREEN, "release": BLUE, "recapture": ORANGE, "mode": PINK}
_LABELS = {"age": "aged fish", "release": "releases", "recapture": "recaptures", "mode": "modes"}
_MOST_TAGS = 20_000  # more only hide each other, and take minutes to draw
_MOST_AGES, _MOST_CURVES, _MOST_NAMED = 12, 200, 60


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
    fixed_margins(figure)
    axes = figure.subplots()
    ages = _framed(fit, axes)
    for i, label in enumerate(fit.model.groups.labels):
        _data(fit, axes, label, None if label is None else colour(i))
    if fit.outlier_chances:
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
    if fit.model.weighted and "by" not in fit.settings:
        means = fit.age_composition
        axes.plot(
            means["mean_age"],
            means["mean_length"],
            "o",
            ms=5,
            mfc="white",
            color=ORANGE,
            zorder=3,
            label="means by the age-length key",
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
    fixed_margins(figure)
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
    figure.set_size_inches(8, 4.2)
    fixed_margins(figure, top=0.3)
    axes = figure.subplots()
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


def age_length_key(fit: GrowthResult, figure: Figure) -> None:
    figure.set_size_inches(8, 4)
    by_length, by_age = figure.subplots(1, 2, width_ratios=(3, 2))
    fish = measured_at(fit.design, fit.data["ages"]["age"], fit.data["ages"]["length"])
    if len(fish.columns) > _MOST_AGES:
        oldest = fish.iloc[:, _MOST_AGES - 1 :].sum(axis=1)
        fish = fish.iloc[:, : _MOST_AGES - 1].assign(**{f"{fish.columns[_MOST_AGES - 1]}+": oldest})
    below = np.zeros(len(fish))
    for (age, count), tint in zip(
        fish.items(), colormaps["viridis"](np.linspace(0, 1, fish.shape[1])), strict=True
    ):
        by_length.bar(
            fish.index, count, fit.design.classes.width, below, align="edge", color=tint, label=str(age)
        )
        below = below + count.to_numpy()
    by_length.set(xlabel=length_label(fit.length_unit), ylabel="Measured fish", ylim=(0, 1.05 * below.max()))
    legend(by_length, title="Age", ncols=2, fontsize=8, handlelength=1, columnspacing=1)
    ages = fit.age_composition
    by_age.vlines(ages["age"], ages["share_lower"], ages["share_upper"], color=BLUE)
    by_age.plot(ages["age"], ages["share"], "o", ms=4, color=BLUE, label="measured fish")
    by_age.plot(ages["age"], ages["aged"] / ages["aged"].sum(), "x", ms=4, color=GREY, label="aged fish")
    by_age.set(xlabel="Age (years)", ylabel="Share", ylim=(0, None))
    legend(by_age)


def effects(fit: GrowthResult, figure: Figure) -> None:
    units, table = fit.units, fit.effects
    varying, count = units.effects.varying, len(table)
    figure.set_size_inches(8, 6.4)
    grid = figure.add_gridspec(2, len(varying), height_ratios=(3, 2))
    axes = figure.add_subplot(grid[0, :])
    ages = _framed(fit, axes)[::5]
    shown = np.unique(np.linspace(0, count - 1, _MOST_CURVES).round().astype(int))
    labels = fit.model.groups.labels
    tints = np.array([to_rgba(colour(labels.index(label))) for label in units.saved["group"]])
    if count <= _MOST_NAMED and labels[0] is None:
        tints = colormaps["viridis"](np.linspace(0, 0.9, count))
    lines = [np.column_stack([ages, units.curve(i)(ages)]) for i in shown]
    axes.add_collection(
        LineCollection(lines, colors=tints[shown], linewidths=0.8, alpha=opacity(8 * len(shown)))
    )
    for i, label in enumerate(labels):
        axes.plot(
            ages,
            fit.curve_of(label)(ages),
            color=INK if label is None else colour(i),
            lw=2.2,
            label=plain(label or "median curve"),
        )
    legend(axes, loc="lower right")
    if len(shown) < count:
        title(axes, f"{len(shown)} of {count:,} curves")
    for j, name in enumerate(varying):
        axes = figure.add_subplot(grid[1, j], ylabel=name, xlabel=plain(units.effects.column))
        rows = shown if count <= _MOST_NAMED else np.argsort(table[name].to_numpy())[shown]
        place = np.arange(len(rows))
        axes.vlines(
            place,
            table[f"{name}_lower"][rows],
            table[f"{name}_upper"][rows],
            colors=tints[rows],
            lw=1,
            alpha=opacity(8 * len(rows)),
        )
        axes.scatter(
            place, table[name][rows], s=14 if count <= _MOST_NAMED else 3, c=tints[rows], linewidths=0
        )
        if count > _MOST_NAMED:
            axes.set(xticks=[], xlabel=f"{plain(units.effects.column)}, in order of {name}")
        else:
            every = 1 + count * len(varying) // 45
            axes.set_xticks(
                place[::every],
                [plain(unit) for unit in units.saved["unit"][::every]],
                rotation=90,
                fontsize=8,
            )
