"""Output is all or nothing, wherever a run fails or is killed."""

import errno
import io
import json
import os
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

import pytest

import annuli
from annuli.report import write_folder
from annuli.report.replacing import Part, check_folder, replace_files, replace_parts

OLD = {"result.json": b"old", "a.csv": b"old a", "same.csv": b"same", "stale.png": b"old", "z.csv": b"old z"}
NEW = {"result.json": b"new", "a.csv": b"new a", "same.csv": b"same", "added.png": b"new", "z.csv": b"new z"}
CALLS = [(os, name) for name in ("mkdir", "rmdir", "replace", "unlink", "open", "utime")] + [(io, "open")]
needs_fork = pytest.mark.skipif(not hasattr(os, "fork"), reason="kills a forked process")
pytestmark = pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")


def contents(folder):
    return {p.relative_to(folder).as_posix(): p.is_file() and p.read_bytes() for p in folder.rglob("*")}


def write(folder, files):
    replace_files(folder, files, "result")


def write_nested(folder, files):
    parts = [Part("one", "result", files), Part("one", "single", {"ss.txt": files["a.csv"]})]
    replace_parts(
        folder, [*parts, Part("x/two", "result", files), Part(".", "single", {"p": files["a.csv"]})]
    )


def recover(folder):
    check_folder(folder, ["*.csv", "*.png", "result.json"], [], False)


@pytest.fixture(params=[write, write_nested])
def case(request, tmp_path):
    """A way to write, a maker of old folders, and what a wholly old and a wholly new one hold."""
    request.param(tmp_path / "old", OLD)
    (tmp_path / "old/mine.txt").write_text("mine")
    numbers = count()

    def fresh():
        return shutil.copytree(tmp_path / "old", tmp_path / str(next(numbers)))

    request.param(new := fresh(), NEW)
    return request.param, fresh, contents(tmp_path / "old"), contents(new)


@contextmanager
def at_step(number, act):
    """Acts before that call on the file system. Gives a list that is empty if there were fewer calls."""
    calls, reached = count(), []

    def watched(real):
        def call(*arguments, **keywords):
            if next(calls) == number:
                reached.append(True)
                act()
            return real(*arguments, **keywords)

        return call

    with pytest.MonkeyPatch.context() as patch:
        for module, name in CALLS:
            patch.setattr(module, name, watched(getattr(module, name)))
        yield reached


def is_killed(step, work, *arguments):
    if not (child := os.fork()):
        try:
            with at_step(step, lambda: os.kill(os.getpid(), signal.SIGKILL)):
                work(*arguments)
            os._exit(0)
        finally:
            os._exit(1)
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    assert status in (0, -signal.SIGKILL)
    return bool(status)


@contextmanager
def held_open(path):
    """As Windows treats a file that a spreadsheet has open."""

    def refusing(real):
        def call(*arguments, **keywords):
            if path in map(Path, arguments):
                raise PermissionError(errno.EACCES, "Access is denied")
            return real(*arguments, **keywords)

        return call

    with pytest.MonkeyPatch.context() as patch:
        for name in ("replace", "rename", "unlink"):
            patch.setattr(os, name, refusing(getattr(os, name)))
        yield


@needs_fork
def test_a_kill_at_any_step(case):
    writer, fresh, old, new = case
    outcomes = []
    for step in count():
        if not is_killed(step, writer, folder := fresh(), NEW):
            break
        loaded = contents(folder).get("result.json")
        for inner in ("one", "x/two", "."):  # an inner folder is not mistaken for the user's work either
            recover(folder / inner)
        assert contents(folder) in (old, new)
        assert contents(folder).get("result.json") == loaded
        outcomes.append(contents(folder) == new)
    assert outcomes == sorted(outcomes)
    assert set(outcomes) == {False, True}


@needs_fork
def test_a_kill_at_any_step_of_the_recovery(tmp_path):
    write(tmp_path / "old", OLD)
    half = killed_half_way(tmp_path)
    for step in count():
        killed = is_killed(step, recover, folder := shutil.copytree(half, tmp_path / f"again{step}"))
        recover(folder)
        assert contents(folder) == contents(tmp_path / "old")
        if not killed:
            break
    assert step > 10


def killed_half_way(tmp_path):
    for step in count():
        folder = shutil.copytree(tmp_path / "old", tmp_path / str(step))
        assert is_killed(step, write, folder, NEW)
        if (folder / "z.csv").read_bytes() == NEW["z.csv"]:
            return folder


@pytest.mark.parametrize("error", [OSError(errno.EIO, "Input/output error"), KeyboardInterrupt()])
def test_a_failure_at_any_step(case, error):
    writer, fresh, old, new = case

    def fail():
        raise error

    for step in count():
        folder, said = fresh(), ""
        with at_step(step, fail) as reached, suppress(KeyboardInterrupt):
            try:
                said = writer(folder, NEW) or "done"
            except annuli.DataError:
                said = "failed"
        shown = {name: own for name, own in contents(folder).items() if ".partial" not in name}
        shown = {name: own for name, own in shown.items() if not name.endswith(".annuli-lock")}
        assert shown in {"done": [new], "failed": [old], "": [old, new]}[said]
        writer(folder, NEW)
        assert contents(folder) == new
        if not reached:
            break
    assert step > 20


@pytest.mark.parametrize("name", ["a.csv", "z.csv", "stale.png", "result.json", ".annuli-files"])
def test_a_file_that_is_held_open(case, name):
    writer, fresh, old, new = case
    folder = fresh()
    held = folder / name if writer is write else folder / "x/two" / name
    with held_open(held), pytest.raises(annuli.DataError, match=r"close it.*No file was changed") as refusal:
        writer(folder, NEW)
    assert str(held) in str(refusal.value)
    assert contents(folder) == old
    writer(folder, NEW)
    assert contents(folder) == new


@needs_fork
def test_recovery_names_a_file_held_open_and_spares_the_users_edits(tmp_path):
    write(tmp_path / "old", OLD)
    folder = killed_half_way(tmp_path)
    (folder / "z.csv").write_bytes(b"mine")
    with held_open(folder / "a.csv"), pytest.raises(annuli.DataError, match=r"interrupted.*a\.csv.*close it"):
        recover(folder)
    with pytest.raises(annuli.DataError, match=r"written: \S*z\.csv was changed after annuli wrote it\."):
        recover(folder)
    assert contents(folder) == contents(tmp_path / "old") | {"z.csv": b"mine"}


def left_by_a_release(tmp_path, moved):
    write(folder := tmp_path / "out", OLD)
    write(staging := tmp_path / "staging", NEW)
    new = contents(staging)
    for name in [*sorted(NEW, key=lambda name: name == "result.json"), ".annuli-files"][:moved]:
        (staging / name).replace(folder / name)
    staging.rename(folder / ".partial-x1_y2z3a")
    return folder, new


@pytest.mark.parametrize("moved", range(len(NEW) + 1))
def test_what_a_release_left_half_moved_is_finished(tmp_path, moved):
    write(tmp_path / "old", OLD)
    folder, new = left_by_a_release(tmp_path, moved)
    recover(folder)
    found, expected = contents(folder), new if moved else contents(tmp_path / "old")
    assert json.loads(found.pop(".annuli-files")) == json.loads(expected.pop(".annuli-files"))
    assert found == expected


def test_a_leftover_replaces_neither_an_edit_nor_a_folder_of_the_users(tmp_path):
    folder, _ = left_by_a_release(tmp_path, 1)
    (folder / "z.csv").write_bytes(b"mine")
    (folder / ".partial-thesis").mkdir()
    (folder / ".partial-thesis/notes.docx").touch()
    with pytest.raises(annuli.DataError, match=r"z\.csv"):
        recover(folder)
    assert (folder / "z.csv").read_bytes() == b"mine"
    assert [path.name for path in folder.glob(".partial-*")] == [".partial-thesis"]


def test_runs_at_once_take_turns(tmp_path):
    def run(number):
        for _ in range(15):
            recover(tmp_path)
            write(tmp_path, dict.fromkeys(NEW, b"%d" % number))

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(run, range(4)))
    found = contents(tmp_path)
    assert found.keys() == {*NEW, ".annuli-files"}
    assert len({found[name] for name in NEW}) == 1


def test_the_staging_folder_is_as_open_as_any_other(tmp_path, monkeypatch):
    modes, mkdir = [], os.mkdir
    monkeypatch.setattr(os, "mkdir", lambda path, mode=0o777: modes.append(mode) or mkdir(path, mode))
    write(tmp_path / "out", NEW)
    assert set(modes) == {0o777}


DYING = """
import os, sys
from annuli.cli import main
last, real = sys.argv.pop(1), os.replace
os.replace = lambda old, new: os._exit(9) if str(new).endswith(last) else real(old, new)
main()
"""


def test_the_command_after_a_kill(run, fish, tmp_path):
    old = annuli.fit_growth(fish.ages)
    write_folder(old, tmp_path / "g")
    fish.ages[:60].to_csv(tmp_path / "ages.csv", index=False)
    again = ["growth", "--ages", "ages.csv", "--out", "g"]
    assert subprocess.run([sys.executable, "-c", DYING, "report.html", *again], cwd=tmp_path).returncode == 9
    assert annuli.load(tmp_path / "g").nll == old.nll
    run(*again)
    assert len(annuli.load(tmp_path / "g").data["ages"]) == 60
    assert [path.name for path in (tmp_path / "g").glob(".*")] == [".annuli-files"]


def test_a_demo_that_fails_late_changes_nothing(tmp_path, monkeypatch):
    from annuli.cli.demo import demo

    monkeypatch.setattr(annuli, "simulate_regions", None)
    with pytest.raises(TypeError):
        demo(tmp_path)
    assert contents(tmp_path) == {}
