"""Histograms with their components."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from annuli.data.tables.strata import label
from annuli.display.marks import histogram_outline, panels, title
from annuli.display.style import INK, colour, length_label, plain
from annuli.errors import shortened

if TYPE_CHECKING:
    from annuli.modes.result import Mixtures


def histograms(mixtures: Mixtures, strata: list[int], figure: Figure) -> None:
    chosen = mixtures.chosen()
    x_label = length_label(mixtures.lengths.facts.get("length_unit"))
    for axes, stratum in zip(panels(figure, len(strata), x_label), strata, strict=True):
        histogram = mixtures.histograms[stratum]
        edges, density = histogram_outline(histogram)
        axes.fill_between(edges, np.append(density, 0), step="post", color="#cfcfcf", lw=0)
        length = np.linspace(edges[0], edges[-1], 200)
        mean, sd, weight = (
            chosen[name][chosen["stratum"] == stratum, None] for name in ("mean", "sd", "weight")
        )
        parts = weight / (sd * np.sqrt(2 * np.pi)) * np.exp(-0.5 * ((length - mean) / sd) ** 2)
        axes.plot(length, parts.sum(axis=0), color=INK, lw=0.7)
        for j, part in enumerate(parts):
            axes.plot(length, np.where(part > 0.004 * part.max(), part, np.nan), color=colour(j), lw=1.2)
        name = plain(shortened(label(mixtures.details["keys"], stratum), 26))
        title(axes, f"{name}  n={histogram.count.sum():.0f}", fontsize=7, pad=2, y=1)
        axes.set_ylim(0, 1.25 * density.max())
