"""The figure of any sampled fit."""

from __future__ import annotations

from collections.abc import Collection, Mapping

import numpy as np
from matplotlib.figure import Figure

from annuli.arrays import Floats
from annuli.display.marks import fixed_margins, plain_log_scale
from annuli.display.style import colour, plain

_MOST_POINTS = 1000  # a chain


def traces(draws: Mapping[str, Floats], figure: Figure, logged: Collection[str] = ()) -> None:
    figure.set_size_inches(8, 0.5 + 0.95 * len(draws))
    fixed_margins(figure, left=1.0)
    column = figure.subplots(len(draws), sharex=True, squeeze=False)[:, 0]
    for axes, (name, chains) in zip(column, draws.items(), strict=True):
        step = 1 + (chains.shape[1] - 1) // _MOST_POINTS
        for chain, own in enumerate(chains):
            axes.plot(np.arange(0, len(own), step), own[::step], color=colour(chain), lw=0.4, alpha=0.7)
        axes.set_ylabel(plain(name))
        if name in logged:
            plain_log_scale(axes, "y")
    column[-1].set_xlabel("Draw")
