"""Results as one self-contained HTML page."""

from __future__ import annotations

import base64
import math
from collections.abc import Mapping, Sequence
from functools import cache
from typing import TYPE_CHECKING, Any

import jinja2

from annuli.display.numbers import is_length, number_text
from annuli.processes import forked_map

if TYPE_CHECKING:
    import pandas as pd

    from annuli.display.presentable import Presentable

_MOST_ROWS = 60  # longer tables belong in the CSV files
_MOST_COLUMNS = 24
_SHORT = 16  # rows; longer tables go to the end of the page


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


def images(result: Presentable, side_by_side: bool = False) -> dict[str, bytes]:
    """`side_by_side` is for the command line, which owns its process and so may fork it."""
    from annuli.display.style import png

    drawings = result.drawings()
    draws = [drawing.draw for drawing in drawings.values()]
    pictures = forked_map(png, draws) if side_by_side else map(png, draws)
    return dict(zip(drawings, pictures, strict=True))


def page(
    results: Sequence[Presentable], title: str | None = None, drawn: Sequence[Mapping[str, bytes]] = ()
) -> str:
    """`drawn` holds each result's `images`, where the caller has them already."""
    sections = [_section(result, drawn[i] if drawn else images(result)) for i, result in enumerate(results)]
    return _templates().get_template("page.html").render(title=title or results[0].title, sections=sections)


def section(result: Presentable, pictures: Mapping[str, bytes]) -> str:
    """The body of one result's page, to go inside another."""
    return (
        _templates()
        .get_template("section.html")
        .render(title=None, number=1, section=_section(result, pictures))
    )


def _section(result: Presentable, pictures: Mapping[str, bytes]) -> dict[str, Any]:
    drawings = result.drawings()
    tables = [
        _table(name, frame, None if name == "correlation" else result.length_unit)
        for name, frame in result.tables().items()
        if name != "parameters" and len(frame)
    ]
    return {
        "result": result,
        "figures": [
            (drawings[name].caption, base64.b64encode(data).decode()) for name, data in pictures.items()
        ],
        "tables": [table for table in tables if table["size"][0] <= _SHORT],
        "long_tables": [table for table in tables if table["size"][0] > _SHORT],
        "dropped": [
            _table(f"dropped {name}", table.dropped, None)
            for name, table in result.sources().items()
            if table.reasons
        ],
    }


def _table(name: str, frame: pd.DataFrame, unit: str | None) -> dict[str, Any]:
    shown = frame.iloc[: _MOST_ROWS if len(frame) <= _MOST_ROWS else 12, :_MOST_COLUMNS].astype(object)
    if {"estimate", "determined"} <= set(shown.columns):
        vague = ~shown["determined"].astype(bool)
        shown.loc[vague, shown.columns.intersection(["se", "lower", "upper"])] = None
        shown.loc[vague, "estimate"] = "not determined"
        shown = shown.drop(columns=["determined", "fixed"], errors="ignore")
    cells = shown.to_numpy()
    largest = [
        max((abs(cell) for cell in column if isinstance(cell, float) and math.isfinite(cell)), default=0.0)
        for column in cells.T
    ]
    rows = [
        [_text(cell, most, column) for cell, most, column in zip(row, largest, shown.columns, strict=True)]
        for row in cells
    ]
    return {
        "title": name.replace("_", " ").capitalize(),
        "rows": [[f"{c} ({unit})" if unit and is_length(str(c)) else str(c) for c in shown.columns], *rows],
        "size": frame.shape,
        "cut": len(shown) < len(frame) or frame.shape[1] > _MOST_COLUMNS,
    }


def _text(cell: object, largest: float, column: object) -> str:
    if isinstance(cell, float):
        return "< 0.0001" if column == "p" and cell < 1e-4 else number_text(cell, largest)
    return "" if cell is None else str(cell)
