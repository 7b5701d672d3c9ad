"""Any source as a sheet: the one place where files and DataFrames are opened."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Mapping, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import Any, TypeAlias, TypedDict, cast

import numpy as np

from annuli import limits
from annuli.data.files import cells, text_files, workbooks
from annuli.data.files.archives import unpacked
from annuli.data.files.header import Recogniser, distinct_names, known_names, sheet_of_rows
from annuli.data.files.missing import blank_codes
from annuli.data.files.sheet import Sheet
from annuli.errors import DataError, check_choice, listing
from annuli.notes import Note, no_effect
from annuli.options.reading import FILE

# A program's own format: from the text and its origin, a sheet, or None if the text is of another kind.
Format: TypeAlias = Callable[[str, str], Sheet | None]
_SMALL_FRAME = 30_000  # cells; a larger one of mixed types would be slow to turn into one array


class FileOptions(TypedDict, total=False):
    """Overrides for what is otherwise detected. Every reader takes them as keywords."""

    sheet: str | int | None
    encoding: str | None
    delimiter: str | None
    decimal: str | None
    date_order: str | None
    header: int | None  # the header's row, from 1; 0 for none
    missing: Any  # codes for a missing value, as in [-9, 999] or {"age": [99]}
    length_unit: str | None
    date_origin: str | None
    sex_labels: Mapping[Any, str] | None


def checked_options(options: FileOptions) -> FileOptions:
    for name in options:
        check_choice("option of a reader", name, FILE.defaults)
    return cast(FileOptions, {n: v for n, v in FILE.checked(FILE.defaults | options).items() if n in options})


def open_sheet(
    source: object, recognise: Recogniser, options: FileOptions, formats: Sequence[Format] = ()
) -> Sheet:
    """`recognise` tells whether a cell is a column name that the reader knows."""
    if isinstance(source, str | os.PathLike):
        sheet = _from_file(Path(source), recognise, options, formats)
    else:
        sheet = _from_frame(source)
        if options:
            sheet.notes += _unused(
                options, "on data that are no file", "sheet", "encoding", "delimiter", "header"
            )
    sheet.decimal, sheet.date_order = options.get("decimal") or sheet.decimal, options.get("date_order")
    sheet.date_origin = options.get("date_origin")
    if not len(sheet.rows):
        raise DataError(f"{sheet.origin} has no rows of data.")
    if options.get("missing") is not None:
        blank_codes(sheet, options["missing"])
    return sheet


def _unused(options: FileOptions, why: str, *names: str) -> list[Note]:
    return no_effect(**{name: why for name in names if options.get(name) is not None})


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
        headings = frame.columns.tolist()
        values = _columns_of(frame)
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
    names, repeated = distinct_names([str(name) for name in headings])
    columns = dict(zip(names, map(_plain_column, values), strict=True))
    return Sheet(origin, columns, np.arange(1, size + 1), repeated=repeated)


def _plain_column(column: Any) -> Any:
    """Text as objects. R's integer NA reaches Python as the least 32-bit integer."""
    if column.dtype.kind in "US":
        return column.astype(object)
    if column.dtype.kind != "i" or not (blank := column == -(2**31)).any():
        return column
    return np.where(blank, np.nan, column)


def _columns_of(frame: Any) -> list[Any]:
    """A Series for each column costs as much as a small fit. A frame of one type is an array already."""
    if len(frame.index) * len(frame.columns) <= _SMALL_FRAME:
        whole = frame.to_numpy()
        is_view = not whole.flags.writeable or np.may_share_memory(whole, frame.to_numpy())
        if whole.dtype == float and is_view:
            return list(np.ascontiguousarray(whole.T))
    return [column.to_numpy() for _, column in frame.items()]


def _from_file(path: Path, recognise: Recogniser, options: FileOptions, formats: Sequence[Format]) -> Sheet:
    origin = str(path)
    content = unpacked(read_bytes(path), origin)
    if workbooks.is_workbook(content):
        sheets = workbooks.read_workbook(content, origin, options.get("sheet"))
        name = _choose_sheet(sheets, recognise, origin)
        rows, delimiter, how = sheets[name], "", f"workbook, sheet {name!r}"
        lines = list(range(1, len(rows) + 1))
        notes = _unused(options, "on a workbook", "encoding", "delimiter")
    else:
        text, encoding = text_files.decode(content, origin, options.get("encoding"))
        for read in formats:
            if sheet := read(text, origin):
                return sheet
        rows, lines, delimiter = text_files.split_rows(text, origin, options.get("delimiter"))
        how = f"text in {encoding}, separated by {text_files.DELIMITERS.get(delimiter, repr(delimiter))}"
        notes = _unused(options, "on a text file", "sheet")
        if not options.get("encoding") and not encoding.startswith(("utf", "cp1252")):
            message = f"{origin} does not say how its letters are encoded, and {encoding} is a guess."
            notes.append(Note("encoding_guessed", f"{message} If names look wrong, set encoding=."))
    filled = [(line, row) for line, row in zip(lines, rows, strict=True) if "".join(row).strip()]
    if not filled:
        raise DataError(f"{origin} is empty.")
    sheet = sheet_of_rows(filled, origin, delimiter, recognise, options.get("header"))
    sheet.notes += notes
    sample = chain.from_iterable(islice(column, 2000) for column in sheet.columns.values())
    sheet.decimal = cells.detect_decimal(sample)
    if sheet.decimal is None and delimiter == ";" and b"," in content:
        sheet.decimal = ","
    sheet.reading.insert(
        0, how + (", with decimal commas" if (options.get("decimal") or sheet.decimal) == "," else "")
    )
    return sheet


def _choose_sheet(sheets: dict[str, list[list[str]]], recognise: Recogniser, origin: str) -> str:
    scores = {name: max(known_names(row, recognise) for row in rows[:50]) for name, rows in sheets.items()}
    best = [name for name, score in scores.items() if score == max(scores.values())]
    if not best:
        raise DataError(f"{origin} is empty.")
    if len(best) > 1:
        raise DataError(
            f"{origin} has several sheets that could hold the data ({listing(best)}). Set sheet=."
        )
    return best[0]
