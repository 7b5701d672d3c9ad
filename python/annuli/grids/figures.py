"""An estimate across a grid's axes."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from annuli.display.marks import legend, opacity
from annuli.display.style import COLOURS, GREY, INK, colour, plain
from annuli.errors import shortened
from annuli.inference.estimates import Z95

if TYPE_CHECKING:
    from annuli.grids.result import Grid

_MOST_LINES = 600


def _levels(grid: Grid) -> dict[str, np.ndarray]:
    shape = tuple(map(len, grid.axes.values()))
    return dict(zip(grid.axes, np.unravel_index(np.arange(math.prod(shape)), shape), strict=True))


def _colour_axis(grid: Grid, other_than: str | None = None) -> str | None:
    return next(
        (
            axis
            for axis, labels in grid.axes.items()
            if axis != other_than and 1 < len(labels) <= len(COLOURS)
        ),
        None,
    )


def across_axes(grid: Grid, name: str, figure: Figure) -> None:
    """A panel for each axis. Every cell is in every panel, and a line joins the medians."""
    value, levels = grid.sound(name), _levels(grid)
    varied = [axis for axis, labels in grid.axes.items() if len(labels) > 1] or list(grid.axes)[:1]
    hue = _colour_axis(grid) if len(varied) > 1 else None
    across = min(len(varied), 3)
    figure.set_size_inches(8, 0.9 + 2.8 * math.ceil(len(varied) / across))
    made = figure.subplots(math.ceil(len(varied) / across), across, sharey=True, squeeze=False).ravel()
    se = grid.columns.get(f"{name.removesuffix('_estimate')}_se")
    for axes, axis in zip(made, varied, strict=False):
        labels, level = grid.axes[axis], levels[axis]
        continuous = len(labels) > 8 and not any(isinstance(label, str) for label in labels)
        place = np.array(labels, dtype=float) if continuous else np.arange(len(labels), dtype=float)
        rank = np.empty(len(level))
        rank[np.argsort(level, kind="stable")] = np.tile(
            np.linspace(-0.25, 0.25, len(level) // len(labels) + 2)[1:-1], len(labels)
        )
        x = place[level] + (0 if continuous else rank)
        for h, text in enumerate(grid.axes[hue] if hue else [""]):
            cells = np.flatnonzero(levels[hue] == h) if hue else np.arange(len(value))
            if se is not None and len(value) <= 100:
                axes.vlines(
                    x[cells], (value - Z95 * se)[cells], (value + Z95 * se)[cells], color=colour(h), lw=0.8
                )
            axes.plot(
                x[cells],
                value[cells],
                "o",
                ms=4,
                mew=0,
                color=colour(h),
                alpha=opacity(len(value)),
                label=plain(shortened(str(text), 30)),
            )
        known = [
            (place[i], np.nanmedian(value[level == i]))
            for i in np.argsort(place)
            if np.isfinite(value[level == i]).any()
        ]
        axes.plot(
            *np.transpose(known).reshape(2, -1),
            color=INK if continuous else GREY,
            lw=1,
            zorder=0 + 3 * continuous,
        )
        if not continuous:
            step = 1 + len(labels) // 13
            texts = [
                plain(shortened(f"{label:g}" if isinstance(label, float) else str(label), 22))
                for label in labels
            ]
            axes.set_xticks(
                place[::step],
                texts[::step],
                **({"rotation": 35, "ha": "right"} if sum(map(len, texts)) > 75 / across else {}),
            )
        axes.set_xlabel(plain(axis))
    for axes in made[len(varied) :]:
        axes.set_visible(False)
    made[0].set_ylabel(plain(name))
    if hue:
        legend(made[across - 1], title=plain(hue), loc="upper left", bbox_to_anchor=(1, 1))


def series(grid: Grid, stem: str, figure: Figure) -> None:
    figure.set_size_inches(8, 4)
    axes = figure.subplots()
    names = [name for name in grid.estimates if name.startswith(f"{stem}[")]
    keys = [name[len(stem) + 1 : -1] for name in names]
    numeric = all(key.isdecimal() for key in keys)
    x = np.array(keys, dtype=float) if numeric else np.arange(len(keys), dtype=float)
    values, hue = np.column_stack([grid.sound(name) for name in names]), _colour_axis(grid)
    shown = np.arange(0, len(values), 1 + len(values) // _MOST_LINES)
    for h, text in enumerate(grid.axes[hue] if hue else [""]):
        cells = shown[_levels(grid)[hue][shown] == h] if hue else shown
        lines = [np.column_stack([x, values[cell]])[np.argsort(x)] for cell in cells]
        axes.add_collection(
            LineCollection(
                lines,
                colors=colour(h),
                linewidths=0.9,
                alpha=opacity(8 * len(shown)),
                label=plain(shortened(str(text), 30)),
            )
        )
    axes.autoscale()
    axes.set_ylabel(plain(stem))
    if numeric:
        axes.locator_params("x", integer=True)
    else:
        axes.set_xticks(x, list(map(plain, keys)), rotation=35, ha="right")
    if hue:
        legend(axes, title=plain(hue), loc="upper left", bbox_to_anchor=(1, 1))
