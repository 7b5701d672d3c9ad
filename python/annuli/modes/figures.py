"""Histograms with their components."""

from __future__ import annotations

from typing import TYPE_CHECKING

from matplotlib.figure import Figure

from annuli.data.tables.strata import label
from annuli.display.panels import draw_panels, mixture_panel
from annuli.display.style import length_label
from annuli.errors import shortened

if TYPE_CHECKING:
    from annuli.modes.result import Mixtures


def histograms(mixtures: Mixtures, strata: list[int], figure: Figure) -> None:
    chosen = mixtures.chosen()
    x_label = length_label(mixtures.lengths.facts.get("length_unit"))
    panels = []
    for stratum in strata:
        own = (chosen[name][chosen["stratum"] == stratum] for name in ("mean", "sd", "weight"))
        name = shortened(label(mixtures.stratum_keys, stratum), 26)
        panels.append(mixture_panel(mixtures.histograms[stratum], own, name))
    draw_panels(figure, panels, x_label)
