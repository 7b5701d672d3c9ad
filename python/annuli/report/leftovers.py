"""The staging folders that earlier releases left behind when they were killed.

They made all files and then the record in `.partial-*`, and moved them out in that order. They kept no copy
of the old files, so a move that had begun can only be finished.
"""

from __future__ import annotations

import re
from pathlib import Path

from annuli.report.ownership import RECORD, Ownership, digest_of, recorded
from annuli.report.staging import change_together, discard

_FROM_MKDTEMP = re.compile(r"\.partial-[a-z0-9_]{8}")
_OUTPUTS = (".csv", ".png", ".json", ".html")


def finish_leftovers(folder: Path) -> None:
    for staging in sorted(filter(_is_staging, folder.glob(".partial-*"))):
        _finish(folder, staging)
        discard(staging)


def _is_staging(path: Path) -> bool:
    """A folder of the user's could have such a name."""
    if path.is_symlink() or not path.is_dir():
        return False
    named_so = bool(_FROM_MKDTEMP.fullmatch(path.name))
    return all(f.is_file() and (named_so or f.name == RECORD or f.suffix in _OUTPUTS) for f in path.iterdir())


def _finish(folder: Path, staging: Path) -> None:
    before, present = recorded(folder), {path.name for path in folder.iterdir()}
    waiting = {path.name for path in staging.iterdir()}
    for kind, meant in recorded(staging).items():
        moved = [n for n in meant if n in present - waiting and digest_of(folder / n) == meant[n]]
        if all(meant[name] == before.get(kind, {}).get(name) for name in moved):
            continue  # nothing was moved, or a later run has replaced it
        ownership = Ownership(folder)
        files = {name: (folder / name).read_bytes() for name in moved} | {
            name: (staging / name).read_bytes()
            for name in meant
            if name in waiting and not ownership.objection(name, ())
        }
        change_together(folder, ownership.changes(kind, files, ()))
