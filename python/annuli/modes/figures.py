"""Histograms with their components."""

from __future__ import annotations

from typing import TYPE_CHECKING

from matplotlib.figure import Figure

from annuli.data.tables.strata import label
from annuli.display.marks import components_over, panels
from annuli.display.style import length_label
from annuli.errors import shortened

if TYPE_CHECKING:
    from annuli.modes.result import Mixtures


def histograms(mixtures: Mixtures, strata: list[int], figure: Figure) -> None:
    chosen = mixtures.chosen()
    x_label = length_label(mixtures.lengths.facts.get("length_unit"))
    for axes, stratum in zip(panels(figure, len(strata), x_label), strata, strict=True):
        own = (chosen[name][chosen["stratum"] == stratum] for name in ("mean", "sd", "weight"))
        name = shortened(label(mixtures.details["keys"], stratum), 26)
        components_over(axes, mixtures.histograms[stratum], own, name)
