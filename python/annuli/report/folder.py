"""result.json, CSV tables, figures and report.html, written together or not at all."""

from __future__ import annotations

import glob
import re
import tempfile
from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING

from annuli.display.presentable import Presentable
from annuli.report.ownership import RECORD, Ownership
from annuli.storage import PathLike, write_whole, writing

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
    from annuli.display.page import images, page

    tables = result.tables() | (more or {})
    pictures = images(result, side_by_side)
    tables |= {f"dropped_{name}": table.dropped for name, table in result.sources().items() if table.reasons}
    files = {f"{name}.csv": csv_bytes(frame) for name, frame in tables.items()}
    files |= {f"{name}.png": picture for name, picture in pictures.items()}
    files["report.html"] = page([result], drawn=[pictures]).encode(errors="backslashreplace")
    files["result.json"] = result.to_json().encode()
    read = [*inputs, *(Path(table.origin).expanduser() for table in result.sources().values())]
    replace_files(Path(folder).expanduser(), files, "result", read, force)
    return pictures


def replace_files(
    folder: Path, files: dict[str, bytes], kind: str, inputs: Collection[Path] = (), force: bool = False
) -> None:
    """Files of an earlier result that this one lacks are removed, lest they pass for current, unless the
    user has changed them or they are inputs."""
    with writing(folder):
        ownership = Ownership(folder)
        ownership.check(map(glob.escape, files), inputs, force)
        earlier = ownership.kinds.get(kind, {}) if kind == "result" else {}
        folder.mkdir(parents=True, exist_ok=True)
        stale = [
            p.name
            for p in folder.iterdir()
            if p.name in earlier and p.name not in files and not ownership.objection(p.name, inputs)
        ]
        with tempfile.TemporaryDirectory(dir=folder, prefix=".partial-") as staging:
            everything = files | {RECORD: ownership.with_files(kind, files, stale)}
            for name, content in everything.items():
                (Path(staging) / name).write_bytes(content)
            for name in everything:
                (Path(staging) / name).replace(folder / name)
        for name in stale:
            (folder / name).unlink()
