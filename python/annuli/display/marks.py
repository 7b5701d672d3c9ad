"""Parts that several figures share."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator, NullLocator

from annuli.arrays import Floats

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


def plain_log_scale(axes: Axes, side: str) -> None:
    """With ordinary numbers. Powers of ten would be typeset as formulas, which takes longer than the
    figure."""
    axes.set(**{f"{side}scale": "log"})
    axis = axes.xaxis if side == "x" else axes.yaxis
    low, high = axis.get_view_interval()
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 30 * low else (1,), numticks=5))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_locator(NullLocator())


def fixed_margins(
    figure: Figure,
    left: float = 0.8,
    right: float = 0.15,
    top: float = 0.12,
    hspace: float = 0.2,
    wspace: float = 0.08,
) -> None:
    """In inches, for a sized but empty figure whose labels will be short. Working them out costs as much as
    drawing."""
    width, height = figure.get_size_inches()
    figure.set_layout_engine("none")
    figure.subplotpars.update(
        left / width, 0.52 / height, 1 - right / width, 1 - top / height, wspace, hspace
    )
