"""The figure of an increments fit."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from annuli.display.marks import curve_with_bands, legend, opacity, running_mean, title
from annuli.display.style import INK, colour, length_label, plain

if TYPE_CHECKING:
    from annuli.increments.result import IncrementsResult


def increments(fit: IncrementsResult, figure: Figure) -> None:
    figure.set_size_inches(8, 3.8)
    by_length, by_liberty = figure.subplots(1, 2)
    table, unit = fit.residuals, fit.data["tags"].facts.get("length_unit")
    lengths = np.linspace(table["release_length"].min(), table["release_length"].max(), 30)
    long_out = (table["liberty"] >= table["liberty"].median()) & (table["liberty"] > 0)
    for i, (label, rows) in enumerate(fit.model.rows.items()):
        shown, alpha = table[rows & long_out], 0.7 * opacity(len(table))
        yearly = fit.yearly_increment(lengths, label)
        # Growth slows within the year, so a plain rate would lie above the line.
        k = -np.log1p(max(np.polyfit(lengths, yearly["mean"], 1)[0], -0.999)) or 1e-9
        by_length.plot(
            shown["release_length"],
            shown["increment"] * np.expm1(-k) / np.expm1(-k * shown["liberty"]),
            ".",
            color=colour(i),
            ms=4,
            mew=0,
            alpha=alpha,
        )
        curve_with_bands(
            by_length, yearly.rename(columns={"length": "age"}), colour(i), plain(label or "fitted"), False
        )
        by_liberty.plot(
            table["liberty"][rows],
            table["standardised"][rows],
            ".",
            color=colour(i),
            ms=4,
            mew=0,
            alpha=alpha,
        )
    by_length.set(
        xlabel=length_label(unit, "Release length"),
        ylabel=f"Growth ({unit or 'length'} a year)",
    )
    title(by_length, "Points: the half longest at liberty, scaled to a year")
    legend(by_length)
    by_liberty.axhline(0, color=INK, lw=0.8)
    running_mean(by_liberty, table["liberty"].to_numpy(), table["standardised"].to_numpy(), INK)
    by_liberty.set(xlabel="Time at liberty (years)", ylabel="Standardised residual")
