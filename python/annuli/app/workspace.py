"""One browser tab's files and its running fit, in a temporary folder of its own."""

from __future__ import annotations

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from annuli.errors import DataError


class Upload(NamedTuple):
    number: int  # names its fields
    path: Path
    kind: str  # as guessed
    simulated: bool


class Run:
    def __init__(self, job: dict[str, Any], uploads: Path, out: Path) -> None:
        self.out, self.stage, self.started = out, "Starting", time.monotonic()
        out.mkdir()
        # -P keeps the uploads off the import path, so that none can pass for a module.
        command = [sys.executable, "-P", "-m", "annuli.app.worker"]
        self._process = subprocess.Popen(
            command, cwd=uploads, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )
        assert self._process.stdin
        with self._process.stdin as pipe:
            json.dump(job | {"out": str(out), "parent": os.getpid()}, pipe)
        threading.Thread(target=self._follow, daemon=True).start()

    def _follow(self) -> None:
        assert self._process.stdout
        with self._process.stdout as lines:
            for line in lines:
                self.stage = line.strip()

    def is_over(self) -> bool:
        return self._process.poll() is not None

    def error(self) -> str:
        if (said := self.out / "error.txt").exists():
            return said.read_text("utf-8")
        crashed = "The fit stopped unexpectedly. The terminal in which annuli runs may say why."
        return crashed if self._process.returncode else ""

    def cancel(self) -> None:
        self._process.kill()
        self._process.wait()


class Workspace:
    def __init__(self) -> None:
        self._root = Path(tempfile.mkdtemp(prefix="annuli-"))
        self.uploads, self._count = self._root / "uploads", 0
        self.uploads.mkdir()
        self.run: Run | None = None
        _open.add(self)

    def keep(self, name: str, content: bytes) -> tuple[int, Path]:
        """Under its own name where that is safe, so that messages and the Python call use it."""
        self._count += 1
        plain = re.sub(r"[^\w .,()+-]", "_", re.split(r"[/\\]", name)[-1]).strip(" .")[-60:] or "data"
        while (self.uploads / plain).exists():
            plain = f"{self._count}_{plain}"
        (self.uploads / plain).write_bytes(content)
        return self._count, self.uploads / plain

    def plain(self, message: object) -> str:
        return str(message).replace(f"{self.uploads}{os.sep}", "")

    def start(self, job: dict[str, Any]) -> Run:
        if self.run and not self.run.is_over():
            raise DataError("A fit is still running. Wait for it, or cancel it.")
        self._count += 1
        self.run = Run(job, self.uploads, self._root / str(self._count))
        return self.run

    def close(self) -> None:
        if self.run:
            self.run.cancel()
        shutil.rmtree(self._root, ignore_errors=True)
        _open.discard(self)


_open: set[Workspace] = set()


@contextmanager
def temporary_home() -> Iterator[None]:
    """One folder for all that this process keeps temporarily, which includes Shiny's copies of the uploads.
    It goes at the end, with any running fit, whether or not each tab was closed in good order."""
    before = tempfile.tempdir
    with tempfile.TemporaryDirectory(prefix="annuli-", ignore_cleanup_errors=True) as home:
        tempfile.tempdir = home
        try:
            yield
        finally:
            tempfile.tempdir = before
            for workspace in list(_open):
                workspace.close()
