"""One look for every figure."""

from __future__ import annotations

import io
import threading
import warnings
from collections.abc import Callable

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

# Okabe and Ito's colours, which stay distinct to colour-blind readers.
BLUE, ORANGE, GREEN, PINK, SKY, YELLOW = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#56B4E9", "#E69F00"
COLOURS = (BLUE, ORANGE, GREEN, PINK, YELLOW, SKY, "#555555", "#882255")
INK, GREY = "#222222", "#999999"

_DPI = 130
_DRAWING = threading.Lock()  # neither Matplotlib's text nor Python's filter of warnings is safe on threads


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def plain(text: object) -> str:
    """A user's text as a label: a $ starts no formula, and a leading _ hides no legend entry."""
    escaped = str(text).replace("$", r"\$")
    return f" {escaped}" if escaped.startswith("_") else escaped


def length_label(unit: str | None, what: str = "Length") -> str:
    return f"{what} ({unit})" if unit else what


def drawn(draw: Callable[[Figure], None], new_figure: Callable[..., Figure] = Figure) -> Figure:
    """The look is set on the figure itself: Matplotlib's settings are global, and the user's."""
    figure = new_figure(figsize=(8.0, 5.0), layout="constrained")
    draw(figure)
    for axes in figure.axes:
        axes.spines[[side for side in ("top", "right") if side in axes.spines]].set_visible(False)
    return figure


def on_screen(draw: Callable[[Figure], None]) -> Figure:
    """A figure that pyplot knows of, so that notebooks and `plt.show()` display it."""
    import matplotlib.pyplot as plt

    return drawn(draw, plt.figure)


def png(draw: Callable[[Figure], None]) -> bytes:
    buffer = io.BytesIO()
    with _DRAWING, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = drawn(draw)
        figure.set_dpi(_DPI)
        # Unlike savefig, this draws the figure only once.
        FigureCanvasAgg(figure).print_png(buffer, metadata={"Software": None})  # type: ignore[no-untyped-call]
    return buffer.getvalue()
