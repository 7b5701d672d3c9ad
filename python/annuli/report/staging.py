"""Changes several files of a folder together, or not at all. The caller holds the folder's lock.

The new files, and copies of the old ones, go into a staging folder first. A plan that names them is then
written, and the files are replaced one by one. Replacing the last is what makes the change count: until then
the plan is undone, by this run if it fails and by the next if this one is killed.
"""

from __future__ import annotations

import json
import os
import shutil
import stat
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from annuli.errors import DataError
from annuli.report.ownership import digest, digest_of
from annuli.storage import writing

STAGING = ".partial-annuli"
_PLAN = "plan"


class Step(NamedTuple):
    name: str  # within the folder
    existed: bool
    new: str | None  # the digest of what is written; None where the file is removed


def change_together(folder: Path, changes: Mapping[str, bytes | None]) -> None:
    """None removes a file. The last change must be one that writes."""
    try:
        _stage(folder, changes)
        for number, (name, content) in enumerate(changes.items()):
            with writing(folder / name):
                if content is None:
                    (folder / name).unlink(missing_ok=True)
                else:
                    (folder / STAGING / f"{number}.new").replace(folder / name)
    except BaseException as error:
        try:
            settle(folder)
        except DataError:
            outcome = f"The next run that writes to {folder} will restore its earlier files."
        else:
            outcome = "No file was changed."
        if isinstance(error, DataError):
            raise DataError(f"{error} {outcome}") from None
        raise
    with suppress(DataError):  # the work is done, and the next run can tidy up
        settle(folder)


def _stage(folder: Path, changes: Mapping[str, bytes | None]) -> None:
    staging, steps = folder / STAGING, []
    with writing(folder):
        staging.mkdir()  # what is made in a folder from mkdtemp would be private on Windows
    for number, (name, content) in enumerate(changes.items()):
        with writing(folder / name):
            if existed := os.path.lexists(folder / name):
                shutil.copy2(folder / name, staging / f"{number}.old", follow_symlinks=False)
            if content is not None:
                (staging / f"{number}.new").write_bytes(content)
        steps.append(Step(name, existed, None if content is None else digest(content)))
    with writing(folder):
        (staging / "draft").write_bytes(json.dumps(steps).encode())
        (staging / "draft").replace(staging / _PLAN)


def is_unsettled(folder: Path) -> bool:
    return os.path.exists(folder / STAGING / _PLAN)


def settle(folder: Path) -> None:
    """Undoes an unfinished change, and removes the staging folder. It may itself be cut short anywhere."""
    staging = folder / STAGING
    if is_unsettled(folder):
        steps, failures = _read_plan(staging), []
        if (staging / f"{len(steps) - 1}.new").exists():
            for number, step in reversed(list(enumerate(steps))):
                try:
                    _undo(step, folder / step.name, staging / f"{number}.old")
                except DataError as error:
                    failures.append(error)
        if failures:
            raise failures[0]
        with writing(staging):
            (staging / _PLAN).unlink()
    if staging.is_dir():
        discard(staging)


def _read_plan(staging: Path) -> list[Step]:
    try:
        with writing(staging):
            text = (staging / _PLAN).read_bytes()
        steps = [Step(*step) for step in json.loads(text)]
        if any(Path(step.name).anchor or ".." in Path(step.name).parts for step in steps):
            raise ValueError("a file outside the folder")
    except DataError:
        raise
    except (TypeError, ValueError):
        raise DataError(f"{staging}, left by an interrupted run, is damaged. Delete it.") from None
    return steps


def _undo(step: Step, target: Path, old: Path) -> None:
    """A file that the user has changed since is left alone."""
    if os.path.lexists(old.with_suffix(".new")) or digest_of(target) not in (step.new, None):
        return
    with writing(target):
        if not step.existed:
            target.unlink(missing_ok=True)
        elif os.path.lexists(old):
            old.replace(target)


def discard(staging: Path) -> None:
    with writing(staging):
        if staging.is_symlink():
            raise DataError(f"{staging} is a link, in a place that annuli needs. Remove it.")
        for path in staging.iterdir():
            if os.name == "nt" and not path.is_symlink():
                path.chmod(stat.S_IWRITE)  # the copy of a read-only file could not be removed
            path.unlink()
        staging.rmdir()
