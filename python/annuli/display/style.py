"""One look for every figure."""

from __future__ import annotations

import io
import warnings
from collections.abc import Callable
from typing import Any

import matplotlib
from matplotlib.figure import Figure

# Okabe and Ito's colours, which stay distinct to colour-blind readers.
BLUE, ORANGE, GREEN, PINK, SKY, YELLOW = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#56B4E9", "#E69F00"
COLOURS = (BLUE, ORANGE, GREEN, PINK, YELLOW, SKY, "#555555", "#882255")
INK, GREY = "#222222", "#999999"

_STYLE: Any = {
    "figure.figsize": (8.0, 5.0),
    "figure.constrained_layout.use": True,
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "legend.frameon": False,
    "legend.fontsize": 9,
}


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def plain(text: object) -> str:
    """A user's text as a label: a $ starts no formula, and a leading _ hides no legend entry."""
    escaped = str(text).replace("$", r"\$")
    return f" {escaped}" if escaped.startswith("_") else escaped


def length_label(unit: str | None, what: str = "Length") -> str:
    return f"{what} ({unit})" if unit else what


def drawn(draw: Callable[[Figure], None], new_figure: Callable[[], Figure] = Figure) -> Figure:
    with matplotlib.rc_context(_STYLE):
        figure = new_figure()
        draw(figure)
    return figure


def on_screen(draw: Callable[[Figure], None]) -> Figure:
    """A figure that pyplot knows of, so that notebooks and `plt.show()` display it."""
    import matplotlib.pyplot as plt

    return drawn(draw, plt.figure)


def png(draw: Callable[[Figure], None]) -> bytes:
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        drawn(draw).savefig(buffer, format="png", dpi=130, metadata={"Software": None})
    return buffer.getvalue()
