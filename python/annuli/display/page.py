"""Results as one self-contained HTML page."""

from __future__ import annotations

import base64
import math
from collections.abc import Mapping, Sequence
from functools import cache
from typing import TYPE_CHECKING, Any

import jinja2

if TYPE_CHECKING:
    import pandas as pd

    from annuli.display.presentable import Presentable

_MOST_ROWS = 60  # longer tables belong in the CSV files
_MOST_COLUMNS = 24


@cache
def _templates() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.PackageLoader("annuli.display", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def fragment(result: Presentable) -> str:
    return _templates().get_template("summary.html").render(result=result)


def images(result: Presentable) -> dict[str, bytes]:
    from annuli.display.style import png

    return {name: png(drawing.draw) for name, drawing in result.drawings().items()}


def page(
    results: Sequence[Presentable], title: str | None = None, drawn: Sequence[Mapping[str, bytes]] = ()
) -> str:
    """`drawn` holds each result's `images`, where the caller has them already."""
    sections = [_section(result, drawn[i] if drawn else images(result)) for i, result in enumerate(results)]
    return _templates().get_template("page.html").render(title=title or results[0].title, sections=sections)


def _section(result: Presentable, pictures: Mapping[str, bytes]) -> dict[str, Any]:
    drawings = result.drawings()
    return {
        "result": result,
        "figures": [
            (drawings[name].caption, base64.b64encode(data).decode()) for name, data in pictures.items()
        ],
        "tables": [
            _table(name, frame)
            for name, frame in result.tables().items()
            if name != "parameters" and len(frame)
        ],
        "dropped": [
            _table(f"dropped {name}", table.dropped)
            for name, table in result.sources().items()
            if table.reasons
        ],
    }


def _table(name: str, frame: pd.DataFrame) -> dict[str, Any]:
    shown = frame.iloc[: _MOST_ROWS if len(frame) <= _MOST_ROWS else 12, :_MOST_COLUMNS].astype(object)
    if {"estimate", "determined"} <= set(shown.columns):
        vague = ~shown["determined"].astype(bool)
        shown.loc[vague, shown.columns.intersection(["se", "lower", "upper"])] = None
        shown.loc[vague, "estimate"] = "not determined"
        shown = shown.drop(columns=["determined", "fixed"], errors="ignore")
    return {
        "title": name.replace("_", " ").capitalize(),
        "rows": [list(map(str, shown.columns)), *([_text(cell) for cell in row] for row in shown.to_numpy())],
        "size": frame.shape,
        "cut": len(shown) < len(frame) or frame.shape[1] > _MOST_COLUMNS,
    }


def _text(cell: object) -> str:
    if isinstance(cell, float):
        if math.isnan(cell):
            return ""
        return f"{cell:.2f}".removesuffix(".00") if abs(cell) >= 1000 else f"{cell:.4g}"
    return "" if cell is None else str(cell)
