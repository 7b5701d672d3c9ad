"""Parts that several figures share."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from annuli.arrays import Floats
from annuli.display.style import INK, colour, plain

if TYPE_CHECKING:
    import pandas as pd

    from annuli.data.tables.lengths import Histogram


def opacity(points: int) -> float:
    return float(np.clip(12 / np.sqrt(max(points, 1)), 0.08, 0.85))


def curve_with_bands(
    axes: Axes, predicted: pd.DataFrame, colour: str, label: str, name_bands: bool = True
) -> None:
    """Dashed where the curve is extrapolated."""
    age = predicted["age"]
    bands = [("prediction_", 0.08, "95% of fish"), ("", 0.25, "95% interval of the mean")]
    for prefix, alpha, name in bands:
        if f"{prefix}lower" in predicted:
            limits = predicted[f"{prefix}lower"], predicted[f"{prefix}upper"]
            axes.fill_between(
                age, *limits, color=colour, alpha=alpha, lw=0, label=name if name_bands else None
            )
    inside = ~predicted["extrapolated"] if "extrapolated" in predicted else np.ones(len(age), dtype=bool)
    axes.plot(age, predicted["mean"], color=colour, lw=1, ls="--")
    axes.plot(age[inside], predicted["mean"][inside], color=colour, lw=1.8, label=label)


def running_mean(
    axes: Axes, x: Floats, y: Floats, colour: str, label: str | None = None, weight: Floats | None = None
) -> None:
    shares = min(12, len(x) // 12, len(np.unique(x)))
    if shares > 1:
        # Cut by value, so that fish of one age are never split by their order in the file.
        share = np.searchsorted(np.quantile(x, np.arange(1, shares) / shares), x)
        parts = [share == i for i in np.unique(share)]
        axes.plot(
            [x[part].mean() for part in parts],
            [np.average(y[part], weights=None if weight is None else weight[part]) for part in parts],
            color=colour,
            lw=1.8,
            label=label,
        )


def legend(axes: Axes, **options: Any) -> None:
    """With markers at full strength, however faint they are in the plot."""
    for handle in axes.legend(markerscale=1.6, frameon=False, **{"fontsize": 9} | options).legend_handles:
        if handle is not None and not isinstance(handle, Patch):
            handle.set_alpha(1)


def title(axes: Axes, text: str, fontsize: float = 10, **options: Any) -> None:
    axes.set_title(text, fontsize=fontsize, loc="left", **options)


def jittered(ages: Floats) -> Floats:
    """Spreads fish of one whole age sideways, evenly and always alike, so that they do not hide each
    other."""
    distinct = np.unique(ages)
    if not 1 < len(distinct) < len(ages) / 3:
        return ages
    golden = np.arange(len(ages)) * (math.sqrt(5) - 1) / 2 % 1
    return np.asarray(ages + 0.45 * np.median(np.diff(distinct)) * (golden - 0.5))


def histogram_outline(histogram: Histogram) -> tuple[Floats, Floats]:
    """Edges, and the share of fish for each unit of length between them. Overlapping bins add up."""
    middle = histogram.middles()
    width = histogram.upper - histogram.lower
    half = np.where(np.isinf(width), histogram.narrowest(), width) / 2
    edges, place = np.unique(np.round([middle - half, middle + half], 9), return_inverse=True)
    height = histogram.count / (2 * half * histogram.count.sum())
    return edges, np.cumsum(np.bincount(place.ravel(), np.concatenate([height, -height])), dtype=float)[:-1]


def panels(figure: Figure, count: int, x_label: str, most_across: int = 4) -> list[Axes]:
    """Small panels without a y axis. Their margins are fixed, since working them out is most of the cost."""
    across = min(most_across, math.ceil(math.sqrt(count)))
    down = math.ceil(count / across)
    height = 0.6 + down * (1.25 if across > 2 else 3.4 / across)
    figure.set_layout_engine("none")
    figure.set_size_inches(8, height)
    grid = figure.add_gridspec(
        down,
        across,
        left=0.02,
        right=0.98,
        top=1 - 0.22 / height,
        bottom=0.55 / height,
        hspace=0.5,
        wspace=0.08,
    )
    figure.supxlabel(x_label, fontsize=10)
    made = [figure.add_subplot(grid[i], yticks=[]) for i in range(count)]
    for axes in made:
        axes.spines["left"].set_visible(False)
        axes.tick_params(labelsize=7, length=2, pad=1)
        axes.locator_params("x", nbins=5)
    return made


def components_over(
    axes: Axes, histogram: Histogram, components: Iterable[Floats], name: str, line: str = "-"
) -> None:
    """`components` are the means, the sds and the weights of a mixture."""
    edges, density = histogram_outline(histogram)
    axes.fill_between(edges, np.append(density, 0), step="post", color="#cfcfcf", lw=0)
    length = np.linspace(edges[0], edges[-1], 200)
    mean, sd, weight = (column[:, None] for column in components)
    parts = weight / (sd * np.sqrt(2 * np.pi)) * np.exp(-0.5 * ((length - mean) / sd) ** 2)
    axes.plot(length, parts.sum(axis=0), line, color=INK, lw=0.7)
    for j, part in enumerate(parts):
        axes.plot(length, np.where(part > 0.004 * part.max(), part, np.nan), line, color=colour(j), lw=1.2)
    title(axes, f"{plain(name)}  n={histogram.count.sum():.0f}", fontsize=7, pad=2, y=1)
    axes.set_ylim(0, 1.25 * density.max())
