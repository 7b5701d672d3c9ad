"""result.json, CSV tables, figures and report.html, written together or not at all."""

from __future__ import annotations

import re
import tempfile
from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING

from annuli.display.presentable import Presentable
from annuli.errors import DataError
from annuli.storage import PathLike, write_whole, writing

if TYPE_CHECKING:
    import pandas as pd

_MANIFEST = ".annuli-files"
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
    result: Presentable, folder: PathLike, more: dict[str, pd.DataFrame] | None = None
) -> dict[str, bytes]:
    """Everything is made before anything is replaced. Returns the figures."""
    from annuli.display.page import images, page

    pictures = images(result)
    tables = result.tables() | (more or {})
    tables |= {f"dropped_{name}": table.dropped for name, table in result.sources().items() if table.reasons}
    files = {f"{name}.csv": csv_bytes(frame) for name, frame in tables.items()}
    files |= {f"{name}.png": picture for name, picture in pictures.items()}
    files["report.html"] = page([result], drawn=[pictures]).encode(errors="backslashreplace")
    files["result.json"] = result.to_json().encode()
    inputs = {Path(table.origin).resolve() for table in result.sources().values()}
    replace_files(Path(folder).expanduser(), files, inputs)
    return pictures


def replace_files(
    folder: Path, files: dict[str, bytes], inputs: Collection[Path] = (), keep_earlier: bool = False
) -> None:
    """Also removes what an earlier run wrote and this one does not, lest it pass for current."""
    manifest = folder / _MANIFEST
    for name in files:
        if (folder / name).resolve() in inputs or (folder / name).is_dir():
            raise DataError(
                f"Cannot write {folder / name}: it is an input or a folder. Choose another output folder."
            )
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        earlier = manifest.read_text().splitlines() if manifest.is_file() and not keep_earlier else []
        with tempfile.TemporaryDirectory(dir=folder, prefix=".partial-") as staging:
            everything = files if keep_earlier else files | {_MANIFEST: "\n".join(files).encode()}
            for name, content in everything.items():
                (Path(staging) / name).write_bytes(content)
            for name in everything:
                (Path(staging) / name).replace(folder / name)
        for path in folder.iterdir():
            if path.name in earlier and path.name not in files and path.resolve() not in inputs:
                path.unlink()
