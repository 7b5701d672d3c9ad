"""Rows of cells from an Excel or ODS workbook."""

from __future__ import annotations

import datetime
import io
import re
import zipfile
from collections.abc import Iterator
from typing import Any

from annuli import limits
from annuli.errors import DataError, listing, unknown

_CELL_ADDRESS = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]{1,3})(\d+)"[^>]*(?<!/)>')
_ODS_RUN = re.compile(rb"<table:(?:covered-)?table-(row|cell)\b([^>]*)>")


def is_workbook(content: bytes) -> bool:
    return content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def read_workbook(content: bytes, origin: str, sheet: str | int | None) -> dict[str, list[list[str]]]:
    """The chosen sheet, or all that are visible and not empty, by name.

    Cells become the text that a CSV would hold, and one that is merged over several rows fills them all.
    """
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    try:
        if content.startswith(b"PK"):
            _check_unpacked_size(content, origin)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        visible = [each.name for each in book.sheets_metadata if each.visible == SheetVisibleEnum.Visible]
        sheets = {}
        for name in visible if sheet is None else [_sheet_name(book.sheet_names, sheet, origin)]:
            cells = book.get_sheet_by_name(name)
            sheets[name] = cells.to_python(skip_empty_area=False)
            merged = cells.merged_cell_ranges
            spans = (
                _ods_merges(content, book.sheet_names.index(name))
                if merged is None
                else [(first, last, column) for (first, column), (last, _) in merged]
            )
            _fill_down(sheets[name], spans)
    except (DataError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a Rust panic is no Exception
        raise DataError(f"{origin} is not a workbook that can be read ({error}). Save it as CSV.") from None
    return {name: [[_text(cell) for cell in row] for row in rows] for name, rows in sheets.items() if rows}


def _fill_down(rows: list[list[Any]], spans: list[tuple[int, int, int]]) -> None:
    for first, last, column in spans:
        for row in rows[first + 1 : last + 1]:
            if column < len(row):
                row[column] = rows[first][column]


def _ods_merges(content: bytes, position: int) -> list[tuple[int, int, int]]:
    """The first row, last row and column of each merged cell, which calamine does not give for ODS."""
    if not content.startswith(b"PK"):
        return []
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        xml = archive.read("content.xml") if "content.xml" in archive.namelist() else b""
    tables = re.split(rb"<table:table[ >]", xml)[1:] if b"rows-spanned" in xml else []
    return [
        (row - 1, row - 2 + int(span[1]), column - 1)
        for row, column, attributes in (_ods_cells(tables[position]) if position < len(tables) else ())
        if (span := re.search(rb'rows-spanned="(\d+)"', attributes))
    ]


def _sheet_name(names: list[str], sheet: str | int, origin: str) -> str:
    if sheet in names:
        return str(sheet)
    if not str(sheet).isdecimal():
        raise unknown(f"sheet of {origin}:", sheet, names)
    if int(sheet) >= len(names):
        raise DataError(f"{origin} has no sheet {sheet}, counting from 0. Its sheets are: {listing(names)}.")
    return names[int(sheet)]


def _check_unpacked_size(content: bytes, origin: str) -> None:
    too_large = DataError(
        f"{origin} unpacks to more than {limits.WORKBOOK_BYTES // 10**6} MB or spans more than "
        f"{limits.CELLS:,} cells. Delete stray cells far from the table, or save the sheet as CSV."
    )
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > limits.WORKBOOK_BYTES:
            raise too_large
        for name in archive.namelist():
            if name.startswith("xl/worksheets/") and _xlsx_span(archive.read(name)) > limits.CELLS:
                raise too_large
            if name == "content.xml" and _ods_span(archive.read(name)) > limits.CELLS:
                raise too_large


def _xlsx_span(xml: bytes) -> int:
    """The reader fills the whole rectangle up to the furthest cell, however few cells there are."""
    rows, letters = 0, set()
    for address in _CELL_ADDRESS.finditer(xml):
        letters.add(address[1])
        rows = max(rows, int(address[2]))
    widths = (sum((letter - 64) * 26**i for i, letter in enumerate(name[::-1])) for name in letters)
    return rows * max(widths, default=0)


def _ods_cells(xml: bytes) -> Iterator[tuple[int, int, bytes]]:
    """The last row and column, from 1, of each run of equal cells, with its attributes."""
    row = column = 0
    for run in _ODS_RUN.finditer(xml):
        repeated = re.search(rb'-repeated="(\d+)"', run[2])
        count = int(repeated[1]) if repeated else 1
        if run[1] == b"row":
            row, column = row + count, 0
        else:
            column += count
            yield row, column, run[2]


def _ods_span(xml: bytes) -> int:
    last_row = last_column = 0
    for row, column, attributes in _ods_cells(xml):
        if b"value-type" in attributes:
            last_row, last_column = row, max(last_column, column)
    return last_row * last_column


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() else repr(cell)
    return cell.isoformat() if isinstance(cell, datetime.date) else str(cell)
