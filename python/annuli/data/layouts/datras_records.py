"""The records of ICES DATRAS, their fields spelt one way: hauls (HH), lengths (HL) and aged fish (CA).

An exchange file has each kind under its own header. R and other programs keep them as ordinary tables, which
are known by their columns.
"""

from __future__ import annotations

import re
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from annuli.arrays import Column
from annuli.data.files import cells, text_files
from annuli.data.files.sheet import Sheet
from annuli.errors import DataError

_START = re.compile(
    r'^(?:""\s*[,;\t])?"?Record_?(?:Type|Header)"?\s*([,;\t]).*Quarter', re.MULTILINE | re.IGNORECASE
)
_MISSING = "-9"
_NEWER_NAMES = {
    "recordheader": "recordtype",
    "platform": "ship",
    "stationname": "stno",
    "haulnumber": "haulno",
    "haulduration": "hauldur",
    "speciescode": "speccode",
    "speciescodetype": "speccodetype",
    "speciesvalidity": "specval",
    "lengthcode": "lngtcode",
    "lengthclass": "lngtclass",
    "lngtclas": "lngtclass",
    "subsamplingfactor": "subfactor",
    "speciessex": "sex",
    "individualsex": "sex",
    "individualmaturity": "maturity",
    "individualweight": "indwgt",
    "age": "agerings",
    "individualage": "agerings",
    "ageplusgroup": "plusgr",
    "hlnoatlngt": "number",
    "canoatlngt": "number",
    "noatalk": "number",
    "numberatlength": "number",
    "canumberatlength": "number",
    "statisticalrectangle": "statrec",
    "haulvalidity": "haulval",
    "scientificnameworms": "aphia",
}


class Records(NamedTuple):
    """Cells are text, and "" where missing."""

    hauls: Sheet
    fish: Sheet
    headings: dict[str, str]  # of the fish as the source spells them, each with its field
    others: Sheet | None = None  # the other kind of fish, which may say more about their species


def field_of(heading: str) -> str:
    name = re.sub(r"\W|_", "", heading).casefold()
    return "aphia" if "aphia" in name else _NEWER_NAMES.get(name, name)


def in_exchange_file(text: str, origin: str, kind: str, what: str) -> Records | None:
    if not (start := _START.search(text[:20_000])):
        return None
    found: dict[str, list[tuple[int, dict[str, str]]]] = defaultdict(list)
    header: list[str] = []
    headers, fields, at = {}, list[str](), 0
    rows, lines, _ = text_files.split_rows(text, origin, start[1])
    for line, row in zip(lines, rows, strict=True):
        if any(cell.strip()[:6].casefold() == "record" for cell in row[:2]):
            header, fields = row, list(map(field_of, row))
            at = int("recordtype" in fields[1:2])  # after R's row names
        elif len(row) > at and (own := row[at].strip().upper()) in ("HH", "HL", "CA"):
            if len(row) < len(fields) - 1:
                raise DataError(f"{origin}, row {line}: {len(row)} cells where the header has {len(fields)}.")
            found[own].append((line, dict(zip(fields, row, strict=False))))
            headers[own] = header
    if not found[kind]:
        raise DataError(f"{origin} is a DATRAS file without {what}: download it with its {kind} records.")
    fish, other = _as_sheet(found[kind], origin), found["CA" if kind == "HL" else "HL"]
    if not found["HH"] and not other and len(found[kind]) + 1 >= sum(map(bool, rows)):
        return None  # one kind of record under one header is an ordinary table
    names: list[str] = [name for name in ("speccode", "aphia") if other and name in other[0][1]]
    return Records(
        _as_sheet(found["HH"], origin),
        fish,
        {heading.strip(): field_of(heading) for heading in headers[kind] if heading.strip()},
        _as_sheet(other, origin, names),
    )


def in_table(sheet: Sheet, kind: str, what: str) -> Records | None:
    """Where the hauls were joined to the fish, each row is its own haul."""
    headings = {name: field_of(name) for name in sheet.columns}
    if not {"lngtcode", "lngtclass"} <= {*headings.values()}:
        return None
    if ("agerings" in headings.values()) != (kind == "CA"):
        raise DataError(f"{sheet.origin} is a DATRAS table without {what}: those are in its {kind} records.")
    columns = {field: _as_text(sheet.columns[name]) for name, field in reversed(headings.items())}
    fish = Sheet(sheet.origin, columns, sheet.rows, is_text=True, decimal=sheet.decimal)
    return Records(fish, fish, headings)


def _as_text(column: Column) -> Column:
    """A full stop is a length code, and no missing value."""
    cell_of = list(map(str, column.tolist()))
    texts = {cell: "." if cell == "." else cells.label_text(cell) for cell in set(cell_of)}
    blank = {text for text in texts.values() if re.split("[.,]", text)[0] == _MISSING}
    texts = {cell: text for cell, text in texts.items() if text not in blank}
    return np.array([texts.get(cell, "") for cell in cell_of], dtype=object)


def _as_sheet(
    records: list[tuple[int, dict[str, str]]], origin: str, names: list[str] | None = None
) -> Sheet:
    columns = {
        name: _as_text(np.array([record.get(name, "").strip() for _, record in records], dtype=object))
        for name in (names if names is not None else records[0][1] if records else ())
    }
    return Sheet(origin, columns, np.array([line for line, _ in records], dtype=np.intp), is_text=True)
