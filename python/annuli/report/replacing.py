"""Puts finished files into a folder: all or none, one run at a time, and never over the user's work."""

from __future__ import annotations

import glob
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

from annuli.errors import DataError
from annuli.report.leftovers import finish_leftovers
from annuli.report.lock import locked
from annuli.report.ownership import Ownership
from annuli.report.staging import change_together, is_unsettled, settle
from annuli.storage import writing


class Part(NamedTuple):
    place: str  # a folder within the whole, or "."
    kind: str  # under which the record keeps the files
    files: dict[str, bytes]


def check_folder(folder: Path, names: Iterable[str], inputs: Collection[Path], force: bool) -> None:
    """Repairs what an interrupted run left, and refuses if writing these names would lose something."""
    folder = folder.expanduser()
    with writing(folder):
        if folder.exists():
            _settle_above(folder)
            with _in_order(folder) as ownership:
                ownership.check(names, inputs, force)


def replace_files(
    folder: Path, files: dict[str, bytes], kind: str, inputs: Collection[Path] = (), force: bool = False
) -> None:
    replace_parts(folder, [Part(".", kind, files)], inputs, force)


def replace_parts(
    folder: Path, parts: Sequence[Part], inputs: Collection[Path] = (), force: bool = False
) -> None:
    folder = folder.expanduser()
    with writing(folder), ExitStack() as stack:
        _settle_above(folder)
        # Outer folders are always locked first, so that no two runs wait for each other.
        places = sorted({".", *(part.place for part in parts)}, key=lambda place: Path(place).parts)
        owners = {place: stack.enter_context(_in_order(folder / place)) for place in places}
        changes: dict[str, bytes | None] = {}
        for place, kind, files in parts:
            owners[place].check(map(glob.escape, files), inputs, force)
            own = owners[place].changes(kind, files, inputs)
            changes |= {Path(place, name).as_posix(): content for name, content in own.items()}
        change_together(folder, changes)


def _settle_above(folder: Path) -> None:
    """The interrupted run may have been writing a folder that holds this one."""
    for above in filter(is_unsettled, folder.resolve().parents):
        with locked(above):
            settle(above)


@contextmanager
def _in_order(folder: Path) -> Iterator[Ownership]:
    """Holds a folder for this run alone, with nothing in it half written."""
    if folder.exists() and not folder.is_dir():
        raise DataError(f"Cannot write to {folder}: it is a file. Choose a folder.")
    folder.mkdir(parents=True, exist_ok=True)
    with locked(folder):
        try:
            settle(folder)
            finish_leftovers(folder)
        except DataError as error:
            raise DataError(f"An interrupted run left {folder} to be put in order. {error}") from None
        yield Ownership(folder)
