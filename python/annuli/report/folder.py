"""result.json, CSV tables, figures and report.html, written together or not at all."""

from __future__ import annotations

import re
from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING

from annuli.display.presentable import Presentable
from annuli.report.replacing import replace_files
from annuli.storage import PathLike, write_whole

if TYPE_CHECKING:
    import pandas as pd

_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@]")


def _inert(cell: object) -> object:
    """A spreadsheet would run text that starts like a formula; an apostrophe keeps it text."""
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def csv_bytes(frame: pd.DataFrame) -> bytes:
    safe = frame.apply(lambda column: column if column.dtype.kind in "fiub" else column.map(_inert))
    text: str = safe.rename(columns=_inert).to_csv(index=False, lineterminator="\r\n")
    encoding = "utf-8" if text.isascii() else "utf-8-sig"  # Excel needs the mark
    return text.encode(encoding, errors="backslashreplace")


def write_csv(frame: pd.DataFrame, path: PathLike) -> None:
    write_whole(path, csv_bytes(frame))


def write_folder(
    result: Presentable,
    folder: PathLike,
    more: dict[str, pd.DataFrame] | None = None,
    *,
    inputs: Collection[Path] = (),
    force: bool = False,
    side_by_side: bool = False,
) -> dict[str, bytes]:
    """Everything is made before anything is replaced. Returns the figures."""
    from annuli.display.page import images

    pictures = images(result, side_by_side)
    read = [*inputs, *(Path(table.origin).expanduser() for table in result.sources().values())]
    replace_files(Path(folder), result_files(result, pictures, more), "result", read, force)
    return pictures


def result_files(
    result: Presentable, pictures: dict[str, bytes], more: dict[str, pd.DataFrame] | None = None
) -> dict[str, bytes]:
    from annuli.display.page import page

    tables = result.tables() | (more or {})
    tables |= {f"dropped_{name}": table.dropped for name, table in result.sources().items() if table.reasons}
    files = {f"{name}.csv": csv_bytes(frame) for name, frame in tables.items()}
    files |= {f"{name}.png": picture for name, picture in pictures.items()}
    files["report.html"] = page([result], drawn=[pictures]).encode(errors="backslashreplace")
    files["result.json"] = result.to_json().encode()
    return files
