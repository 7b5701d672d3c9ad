"""Any source as named columns: the one place where files and DataFrames are opened."""

from __future__ import annotations

import os
import re
import sys
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from itertools import chain, islice
from pathlib import Path
from typing import Any, TypedDict, TypeVar

import numpy as np

from annuli import limits
from annuli.arrays import Bools, Column, Columns, Floats, Ints
from annuli.data import cells, dates, text_files, workbooks
from annuli.data.names import UNITS, split_name
from annuli.errors import DataError, check_choice, check_count, counted, listing, shortened

T = TypeVar("T")
Recogniser = Callable[[str], object]


class FileOptions(TypedDict, total=False):
    """Overrides for what is otherwise detected. Every reader takes them as keywords."""

    sheet: str | int | None
    encoding: str | None
    delimiter: str | None
    decimal: str | None
    date_order: str | None
    header: int | None  # the header's row, from 1; 0 for none


@dataclass
class Sheet:
    origin: str
    columns: Columns
    rows: Ints  # as the user's editor numbers them
    is_text: bool = False
    decimal: str | None = None
    date_order: str | None = None
    units: dict[str, str] = field(default_factory=dict)
    reading: list[str] = field(default_factory=list)
    has_header: bool = True
    repeated: frozenset[str] = frozenset()

    def take(self, keep: Bools) -> Sheet:
        return replace(self, columns={n: c[keep] for n, c in self.columns.items()}, rows=self.rows[keep])

    def unit(self, name: str) -> str | None:
        return split_name(name)[1] or self.units.get(name)

    def numbers(self, name: str) -> Floats:
        return self._parsed(name, lambda column: cells.to_numbers(column, self.decimal))

    def dates(self, name: str, *others: str) -> dates.Dates:
        """`others` are columns that may settle the order of day and month."""
        texts = (cell for n in (name, *others) for cell in dict.fromkeys(self.columns[n].tolist()))
        order = self.date_order or dates.detect_order(texts)
        return self._parsed(name, lambda column: dates.to_dates(column, order))

    def typed(self, name: str) -> Column:
        return cells.typed(self.columns[name], self.decimal) if self.is_text else self.columns[name]

    def _parsed(self, name: str, parse: Callable[[Column], T]) -> T:
        if name in self.repeated:
            raise DataError(f"{self.origin} has more than one column named {name!r}. Rename or remove one.")
        try:
            return parse(self.columns[name])
        except cells.CellError as error:
            cell = shortened(str(self.columns[name][error.index]))
            raise DataError(
                f"{self.origin}, row {self.rows[error.index]}, column {name!r}: {cell!r} {error}."
            ) from None


def open_sheet(source: object, recognise: Recogniser, options: FileOptions) -> Sheet:
    """`recognise` tells whether a cell is a column name that the reader knows."""
    for option in options:
        check_choice("option of a reader", option, FileOptions.__annotations__)
    if isinstance(source, str | os.PathLike):
        sheet = _from_file(Path(source), recognise, options)
    else:
        sheet = _from_frame(source)
    if options.get("decimal") is not None:
        sheet.decimal = check_choice("decimal mark", options["decimal"], (".", ","))
    if options.get("date_order") is not None:
        sheet.date_order = check_choice("date_order", options["date_order"], dates.DATE_ORDERS)
    if not len(sheet.rows):
        raise DataError(f"{sheet.origin} has no rows of data.")
    return sheet


def read_bytes(path: Path) -> bytes:
    try:
        too_large = path.expanduser().stat().st_size > limits.FILE_BYTES
        with path.expanduser().open("rb") as file:
            content = b"" if too_large else file.read(limits.FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        raise DataError(f"Cannot read {path}: {getattr(error, 'strerror', error)}.") from None
    if too_large or len(content) > limits.FILE_BYTES:
        raise DataError(
            f"{path} is larger than {limits.FILE_BYTES // 10**6} MB. Split it, or remove columns."
        )
    return content


def _from_frame(source: Any) -> Sheet:
    pandas = sys.modules.get("pandas")
    if pandas and isinstance(source, pandas.DataFrame):
        origin = "the DataFrame"
        named_index = any(name is not None and name not in source.columns for name in source.index.names)
        frame = source.reset_index() if named_index else source
        headings, values = frame.columns.tolist(), [column.to_numpy() for _, column in frame.items()]
    elif isinstance(source, Mapping):
        origin, headings = "the table", list(source)
        values = [np.asarray(column) for column in source.values()]
        if any(column.ndim != 1 or len(column) != len(values[0]) for column in values):
            raise DataError("The columns of a table must be lists of equal length.")
    else:
        raise DataError(
            f"Data must be a path, a DataFrame or a table from a reader, not {type(source).__name__}."
        )
    size = len(values[0]) if values else 0
    if size > limits.ROWS:
        raise DataError(f"{origin} has more than {limits.ROWS:,} rows. Split it, or count equal fish first.")
    names, repeated = _distinct([str(name) for name in headings])
    columns = {n: v.astype(object) if v.dtype.kind in "US" else v for n, v in zip(names, values, strict=True)}
    return Sheet(origin, columns, np.arange(1, size + 1), repeated=repeated)


def _from_file(path: Path, recognise: Recogniser, options: FileOptions) -> Sheet:
    content, origin = read_bytes(path), str(path)
    if workbooks.is_workbook(content):
        sheets = workbooks.read_workbook(content, origin, options.get("sheet"))
        name = _choose_sheet(sheets, recognise, origin)
        rows, delimiter, how = sheets[name], "", f"workbook, sheet {name!r}"
        lines = list(range(1, len(rows) + 1))
    else:
        text, encoding = text_files.decode(content, origin, options.get("encoding"))
        rows, lines, delimiter = text_files.split_rows(text, origin, options.get("delimiter"))
        how = f"text in {encoding}, separated by {text_files.DELIMITERS.get(delimiter, repr(delimiter))}"
    filled = [(line, row) for line, row in zip(lines, rows, strict=True) if "".join(row).strip()]
    if not filled:
        raise DataError(f"{origin} is empty.")
    sheet = _from_rows(filled, origin, delimiter, recognise, options.get("header"))
    sample = chain.from_iterable(islice(column, 2000) for column in sheet.columns.values())
    sheet.decimal = cells.detect_decimal(sample)
    if sheet.decimal is None and delimiter == ";" and b"," in content:
        sheet.decimal = ","
    sheet.reading.insert(
        0, how + (", with decimal commas" if (options.get("decimal") or sheet.decimal) == "," else "")
    )
    return sheet


def _choose_sheet(sheets: dict[str, list[list[str]]], recognise: Recogniser, origin: str) -> str:
    scores = {name: max(_known(row, recognise) for row in rows[:50]) for name, rows in sheets.items()}
    best = [name for name, score in scores.items() if score == max(scores.values())]
    if not best:
        raise DataError(f"{origin} is empty.")
    if len(best) > 1:
        raise DataError(
            f"{origin} has several sheets that could hold the data ({listing(best)}). Set sheet=."
        )
    return best[0]


def _known(row: list[str], recognise: Recogniser) -> int:
    return len({recognise(cell) for cell in row[:500] if cell} - {None})


def _width(row: list[str]) -> int:
    width = len(row)
    while width and not row[width - 1].strip():
        width -= 1
    return width


def _find_header(filled: list[tuple[int, list[str]]], recognise: Recogniser) -> tuple[int, bool]:
    """Where the table starts, and whether with a header."""
    top = [row for _, row in filled[:60]]
    counts = [sum(bool(cell.strip()) for cell in row) for row in top]
    usual = Counter(counts[len(counts) // 2 :]).most_common(1)[0][0]
    wide_enough = [i for i, count in enumerate(counts) if count >= min(usual, max(2, usual - 1))]
    first_data = next(
        (i for i in wide_enough if all(cells.looks_numeric(c) for c in top[i] if c.strip())), len(top)
    )
    scores = {i: _known(top[i], recognise) for i in wide_enough if i <= first_data}
    best = max(scores, key=lambda i: (scores[i], -i))
    if scores[best]:
        return best, True
    start = next(
        (i for i in wide_enough if i + 1 == len(top) or any(map(cells.looks_numeric, top[i + 1]))), 0
    )
    return start, start < first_data


def _from_rows(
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
        start, has_header = next(i for i, (number, _) in enumerate(filled) if number >= line), line > 0
    heading = filled[start][1] if has_header else []
    names = [" ".join(cells.tidy(cell).split()) for cell in heading]
    if delimiter == " " and names[:1] == ["#"]:
        names = names[1:]
    reading = [f"{counted(start, 'title row')} skipped"] if start else []
    units = _unit_line(
        [row for _, row in filled[:start]][-1:], filled[start + 1 : start + 2] if has_header else []
    )
    body = filled[start + has_header + ("below" in units) :]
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
    names, repeated = _distinct([name or f"column {j + 1}" for j, name in enumerate(names)])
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


def _distinct(names: list[str]) -> tuple[list[str], frozenset[str]]:
    seen: dict[str, int] = {}
    distinct = []
    for name in names:
        seen[name] = seen.get(name, 0) + 1
        distinct.append(name if seen[name] == 1 else f"{name} [copy {seen[name]}]")
    return distinct, frozenset(name for name, count in seen.items() if count > 1)
