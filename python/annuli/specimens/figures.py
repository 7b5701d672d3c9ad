"""The figures of the small models."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from annuli.display.marks import legend, opacity, plain_log_scale, running_mean
from annuli.display.style import GREY, INK, colour, length_label, plain

if TYPE_CHECKING:
    from annuli.specimens.ageing import AgeingError
    from annuli.specimens.catch_curve import CatchCurveResult
    from annuli.specimens.maturity import MaturityResult
    from annuli.specimens.weight import WeightResult

_MARKERS, _LINES = "os^Dv<>p", ("-", "--", "-.", ":")
_MOST_POINTS = 4000  # of a group


def _marker(i: int) -> str:
    return _MARKERS[i % len(_MARKERS)]


def _line(i: int) -> str:
    return _LINES[i % len(_LINES)]


def maturity(fit: MaturityResult, figure: Figure) -> None:
    figure.set_size_inches(7, 4)
    axes, model = figure.subplots(), fit.model
    for i, label in enumerate(model.groups.labels):
        rows = model.rows[label]
        x, _, observed, _ = fit.in_classes(label, int(np.clip(len(rows) // 15, 4, 30)))
        at = np.linspace(model.x.min(), model.x[rows].max(), 150)
        curve = fit.predict(at, label)
        axes.fill_between(at, curve["lower"], curve["upper"], color=colour(i), alpha=0.2, lw=0)
        axes.plot(
            at,
            curve["mature"],
            color=colour(i),
            ls=_line(i),
            label=plain(f"{label or 'all'} ({len(rows):,} fish)"),
        )
        axes.plot(x, observed, _marker(i), color=colour(i), ms=4)
    axes.axhline(0.5, color=GREY, lw=0.6)
    axes.set(
        xlabel="Age (years)" if fit.settings["on"] == "age" else length_label(fit.length_unit),
        ylabel="Share mature",
    )
    legend(axes, loc="lower right")


def weight(fit: WeightResult, figure: Figure) -> None:
    figure.set_size_inches(8, 3.8)
    (at_length, residuals), model = figure.subplots(1, 2), fit.model
    for i, label in enumerate(model.groups.labels):
        rows = model.rows[label]
        length, own = np.exp(model.x[rows]), np.exp(model.y[rows])
        a, b, _ = fit.values_of(label).values()
        ratio = own / (a * length**b)
        # The farthest fish are always shown.
        shown = np.union1d(
            np.arange(0, len(rows), 1 + len(rows) // _MOST_POINTS), np.argsort(-np.abs(np.log(ratio)))[:100]
        )
        for axes, y in ((at_length, own), (residuals, ratio)):
            axes.plot(
                length[shown],
                y[shown],
                _marker(i),
                color=colour(i),
                ms=2.5,
                mew=0,
                alpha=0.7 * opacity(len(shown)),
            )
        at = np.linspace(length.min(), length.max(), 80)
        name = plain(f"{label or 'all'} ({len(rows):,} fish)")
        at_length.plot(at, fit.predict(at, label)["mean"], color=colour(i), ls=_line(i), label=name, zorder=3)
        running_mean(residuals, length, ratio, colour(i))
    unit, label = fit.fish.facts.get("weight_unit"), length_label(fit.length_unit)
    at_length.set(xlabel=label, ylabel=length_label(unit, "Weight"))
    residuals.set(xlabel=label, ylabel="Weight over the fitted median")
    residuals.axhline(1, color=INK, lw=0.8)
    plain_log_scale(residuals, "y")
    legend(at_length)


def catch_curve(fit: CatchCurveResult, figure: Figure) -> None:
    figure.set_size_inches(7, 4)
    axes, table = figure.subplots(), fit.numbers_at_age
    for i, label in enumerate(fit.model.groups.labels):
        own = table if label is None else table[table["group"] == label]
        for used, face in ((own["fitted"].notna(), colour(i)), (own["fitted"].isna(), "none")):
            seen = own[used & (own["fish"] > 0)]
            axes.plot(seen["age"], seen["fish"], _marker(i), color=colour(i), mfc=face, ms=4.5)
        name = plain(f"{f'{label}: ' * bool(label)}Z = {fit.values_of(label)['z']:.3g}")
        axes.plot(own["age"], own["fitted"], color=colour(i), ls=_line(i), label=name)
    axes.set(xlabel="Age (years)", ylabel="Fish")
    plain_log_scale(axes, "y")
    legend(axes)


def bias(fit: AgeingError, figure: Figure) -> None:
    figure.set_size_inches(7, 4)
    axes, (first, *names) = figure.subplots(), fit.settings["readings"]
    for i, (name, other) in enumerate(zip(names, fit.readings[1:], strict=True)):
        both = np.isfinite(other + fit.readings[0])
        mean, difference = (other + fit.readings[0])[both] / 2, (other - fit.readings[0])[both]
        (x, y), fish = np.unique(np.round([mean, difference], 6), axis=1, return_counts=True)
        size = 10 + 110 * fish / fish.max(initial=1)
        axes.scatter(x, y, size, color=colour(i), marker=_marker(i), alpha=0.5, lw=0, label=plain(name))
        running_mean(axes, mean, difference, colour(i))
    axes.axhline(0, color=INK, lw=0.8)
    axes.set(xlabel="Mean of the two readings (years)", ylabel=plain(f"Years older than {first}"))
    legend(axes)
