"""Rows of cells from an Excel or ODS workbook."""

from __future__ import annotations

import datetime
import io
import re
import zipfile

from annuli import limits
from annuli.errors import DataError, listing, unknown

_CELL_ADDRESS = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]{1,3})(\d+)"[^>]*(?<!/)>')
_ODS_RUN = re.compile(rb"<table:table-(row|cell)\b([^>]*)>")


def is_workbook(content: bytes) -> bool:
    return content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def read_workbook(content: bytes, origin: str, sheet: str | int | None) -> dict[str, list[list[str]]]:
    """The chosen sheet, or all that are not empty, by name. Cells become the text that a CSV would hold."""
    from python_calamine import CalamineWorkbook

    try:
        if content.startswith(b"PK"):
            _check_unpacked_size(content, origin)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = book.sheet_names if sheet is None else [_sheet_name(book.sheet_names, sheet, origin)]
        sheets = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names}
    except (DataError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a Rust panic is no Exception
        raise DataError(f"{origin} is not a workbook that can be read ({error}). Save it as CSV.") from None
    return {name: [[_text(cell) for cell in row] for row in rows] for name, rows in sheets.items() if rows}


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


def _ods_span(xml: bytes) -> int:
    row = column = last_row = last_column = 0
    for run in _ODS_RUN.finditer(xml):
        repeated = re.search(rb'-repeated="(\d+)"', run[2])
        count = int(repeated[1]) if repeated else 1
        if run[1] == b"row":
            row, column = row + count, 0
        else:
            column += count
            if b"value-type" in run[2]:
                last_row, last_column = row, max(last_column, column)
    return last_row * last_column


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() else repr(cell)
    return cell.isoformat() if isinstance(cell, datetime.date) else str(cell)
