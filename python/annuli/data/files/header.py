"""Rows of cells to a sheet: the header, and the titles, units and comments around it."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable

import numpy as np

from annuli import limits
from annuli.data.files import cells
from annuli.data.files.sheet import Sheet
from annuli.data.files.units import UNITS
from annuli.errors import DataError, check_count, counted

Recogniser = Callable[[str], object]


def known_names(row: list[str], recognise: Recogniser) -> int:
    return len({recognise(cell) for cell in row[:500] if cell} - {None})


def _width(row: list[str]) -> int:
    width = len(row)
    while width and not row[width - 1].strip():
        width -= 1
    return width


def _unrepeated(rows: list[list[str]], i: int) -> list[str]:
    """Beside numbers, a cell such as FL that comes again in its column is a label, and no heading."""
    if not any(map(cells.looks_numeric, rows[i][:500])):
        return rows[i]
    others = [row for row in rows[i + 1 :] if row != rows[i]]
    return [
        cell for j, cell in enumerate(rows[i][:500]) if not any(row[j : j + 1] == [cell] for row in others)
    ]


def _find_header(filled: list[tuple[int, list[str]]], recognise: Recogniser) -> tuple[int, bool]:
    """Where the table starts, and whether with a header."""
    top = [row for _, row in filled[:60]]
    counts = [sum(bool(cell.strip()) for cell in row) for row in top]
    usual = Counter(counts[len(counts) // 2 :]).most_common(1)[0][0]
    wide_enough = [i for i, count in enumerate(counts) if count >= min(usual, max(2, usual - 1))]
    first_data = next(
        (i for i in wide_enough if all(cells.looks_numeric(c) for c in top[i] if c.strip())), len(top)
    )
    scores = {i: known_names(_unrepeated(top, i), recognise) for i in wide_enough if i <= first_data}
    best = max(scores, key=lambda i: (scores[i], -i))
    if scores[best]:
        return best, True
    start = next(
        (i for i in wide_enough if i + 1 == len(top) or any(map(cells.looks_numeric, top[i + 1]))), 0
    )
    return start, start < first_data


def sheet_of_rows(
    filled: list[tuple[int, list[str]]],
    origin: str,
    delimiter: str,
    recognise: Recogniser,
    header: int | None,
) -> Sheet:
    if header is None:
        start, has_header = _find_header(filled, recognise)
    else:
        line = check_count("header", header, most=filled[-1][0])
        start = next(i for i, (number, _) in enumerate(filled) if number >= line)
        has_header = line > 0
    heading = filled[start][1] if has_header else []
    names = [" ".join(cells.tidy(cell).split()) for cell in heading]
    if delimiter == " " and names[:1] == ["#"]:
        names = names[1:]
    reading = [f"{counted(start, 'title row')} skipped"] if start else []
    units = _unit_line(
        [row for _, row in filled[:start]][-1:], filled[start + 1 : start + 2] if has_header else []
    )
    body = filled[start + has_header + ("below" in units) :]
    if body and (last := _unit_line([body[-1][1]], [])) and not recognise("".join(body[-1][1])):
        units, body = units | last, body[:-1]
    data = [(n, row) for n, row in body if row != heading and not _is_comment(row)]
    if len(data) < len(body):
        reading.append(f"{counted(len(body) - len(data), 'comment or repeated header row')} skipped")
    if has_header and _lacks_row_name_heading(names, data, delimiter):
        names.insert(0, "")
    if not has_header:
        names = [""] * max((_width(row) for _, row in data), default=0)
        reading.append("no header")
    if len(names) > limits.COLUMNS or len(names) * len(data) > limits.CELLS:
        raise DataError(f"{origin} has more than {limits.COLUMNS:,} columns or {limits.CELLS:,} cells.")
    table = np.empty((len(data), len(names)), dtype=object)
    if data:
        table[:] = [
            row if len(row) == len(names) else _evened(row, len(names), f"{origin}, row {n}", delimiter)
            for n, row in data
        ]
    used = [j for j, name in enumerate(names) if name or "".join(table[:, j]).strip()]
    names, repeated = distinct_names([name or f"column {j + 1}" for j, name in enumerate(names)])
    unit_of = {n: UNITS[u] for n, u in zip(names, units.get("below", []), strict=False) if u in UNITS}
    if "above" in units:
        unit_of[""] = UNITS[units["above"][0]]
    return Sheet(
        origin,
        {names[j]: table[:, j] for j in used},
        np.array([number for number, _ in data], dtype=np.intp),
        is_text=True,
        units=unit_of,
        reading=reading,
        has_header=has_header,
        repeated=repeated,
    )


def _unit_line(above: list[list[str]], below: list[tuple[int, list[str]]]) -> dict[str, list[str]]:
    """Units on the line below the header, one a column, or alone on the line above it."""
    found = {}
    for row in above:
        words = [cell.strip("()[] ").lower() for cell in row if cell.strip()]
        if len(words) == 1 and words[0] in UNITS:
            found["above"] = words
    for _, row in below:
        words = [cell.strip("()[] ").lower() for cell in row]
        if any(word in UNITS for word in words) and not any(re.search(r"\d", word) for word in words):
            found["below"] = words
    return found


def _is_comment(row: list[str]) -> bool:
    return row[0].startswith("#") and (row[0][1:2] in ("", " ") or _width(row) == 1) and row[0] != "#N/A"


def _lacks_row_name_heading(names: list[str], data: list[tuple[int, list[str]]], delimiter: str) -> bool:
    """R's write.table leaves its row names without a heading. With commas it could be a decimal comma."""
    return (
        delimiter in (" ", "\t", ";")
        and all(len(row) == len(names) + 1 for _, row in data)
        and any(row[-1].strip() for _, row in data)
        and len({row[0] for _, row in data}) == len(data)
    )


def _evened(row: list[str], width: int, place: str, delimiter: str) -> list[str]:
    if _width(row) > width or (delimiter == " " and len(row) < width):
        raise DataError(
            f"{place}: {counted(_width(row), 'cell')} where the header has {width}. Look for a missing or "
            "an extra separator (a decimal comma needs quotes or semicolons), or set delimiter= or header=."
        )
    return (row + [""] * width)[:width]


def distinct_names(names: list[str]) -> tuple[list[str], frozenset[str]]:
    seen: dict[str, int] = {}
    distinct = []
    for name in names:
        seen[name] = seen.get(name, 0) + 1
        distinct.append(name if seen[name] == 1 else f"{name} [copy {seen[name]}]")
    return distinct, frozenset(name for name, count in seen.items() if count > 1)
