"""Pages of small histograms with fitted lines. They share one Axes, since an Axes for each costs several
times all the rest."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from annuli.arrays import Floats
from annuli.data.tables.lengths import Histogram
from annuli.display.marks import histogram_outline
from annuli.display.style import INK, colour, plain

_WIDTH, _SIDE, _ABOVE, _BELOW, _FOOT = 8.0, 0.12, 0.2, 0.25, 0.3  # inches


class Line(NamedTuple):
    x: Floats
    y: Floats
    colour: str
    width: float
    style: str = "-"


class Panel(NamedTuple):
    title: str
    edges: Floats
    density: Floats
    lines: list[Line]
    top: float


def mixture_panel(histogram: Histogram, components: Iterable[Floats], name: str, style: str = "-") -> Panel:
    """`components` are the means, the sds and the weights."""
    edges, density = histogram_outline(histogram)
    length = np.linspace(edges[0], edges[-1], 200)
    mean, sd, weight = (column[:, None] for column in components)
    parts = weight / (sd * np.sqrt(2 * np.pi)) * np.exp(-0.5 * ((length - mean) / sd) ** 2)
    lines = [Line(length, parts.sum(axis=0), INK, 0.7, style)]
    for j, part in enumerate(parts):
        seen = part > 0.004 * part.max()
        lines.append(Line(length[seen], part[seen], colour(j), 1.2, style))
    return Panel(f"{name}  n={histogram.count.sum():.0f}", edges, density, lines, 1.25 * density.max())


def draw_panels(figure: Figure, panels: Sequence[Panel], x_label: str, most_across: int = 4) -> None:
    across = min(most_across, math.ceil(math.sqrt(len(panels))))
    cell = np.array([_WIDTH / across, 1.25 if across > 2 else 3.4 / across])
    height = _FOOT + math.ceil(len(panels) / across) * cell[1]
    figure.set_layout_engine("none")
    figure.set_size_inches(_WIDTH, height)
    figure.supxlabel(x_label, fontsize=10, y=0.05 / height)
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, _WIDTH), ylim=(0, height))  # in inches
    axes.set_axis_off()
    size, bars, lines = cell - [2 * _SIDE, _ABOVE + _BELOW], [], []
    for i, panel in enumerate(panels):
        left, bottom = i % across * cell[0] + _SIDE, height - (i // across + 1) * cell[1] + _BELOW
        ends, span = panel.edges[[0, -1]], (left, left + size[0])
        outline = Line(np.repeat(panel.edges, 2), np.pad(np.repeat(panel.density, 2), 1), "", 0)
        placed = [
            line._replace(
                x=np.interp(line.x, ends, span), y=bottom + size[1] * np.minimum(line.y / panel.top, 1)
            )
            for line in (outline, *panel.lines)
        ]
        bars.append(np.column_stack(placed[0][:2]))
        lines += [*placed[1:], Line(np.array(span), np.full(2, bottom), INK, 0.8)]
        axes.text(left, bottom + size[1] + 0.03, plain(panel.title), fontsize=7)
        for tick in MaxNLocator(5, steps=[1, 2, 5]).tick_values(*ends):
            if ends[0] <= tick <= ends[1]:
                x = float(np.interp(tick, ends, span))
                lines.append(Line(np.full(2, x), bottom - np.array([0, 0.03]), INK, 0.8))
                axes.text(x, bottom - 0.14, f"{tick:g}", fontsize=7, ha="center")
    axes.add_collection(PolyCollection(bars, facecolors="#cfcfcf", linewidths=0), autolim=False)
    x, y, colours, widths, styles = zip(*lines, strict=True)
    paths = [np.column_stack(pair) for pair in zip(x, y, strict=True)]
    axes.add_collection(
        LineCollection(paths, colors=colours, linewidths=widths, linestyles=styles), autolim=False
    )
