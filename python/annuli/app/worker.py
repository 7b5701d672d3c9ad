"""One fit, in a process of its own so that it can be cancelled.

It takes a job as JSON on standard input, runs in the folder of the uploads, and writes the job's `out`. Each
line that it prints is progress.
"""

from __future__ import annotations

import json
import shutil
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

import annuli
from annuli.app.analyses import FILE_KINDS
from annuli.curves.result import CurveResult
from annuli.display import progress
from annuli.display.page import section
from annuli.errors import DataError
from annuli.processes import end_with
from annuli.report import write_folder


def _say(text: str) -> None:
    print(text, flush=True)


def run(job: dict[str, Any]) -> None:
    out = Path(job["out"])
    _say("Reading")
    data = {
        kind: FILE_KINDS[kind].read(Path(name), **options) for kind, (name, options) in job["files"].items()
    }
    _say("Fitting")
    progress.listeners.append(lambda label, done, total: _say(f"{label}: {done} of {total}"))
    fit = getattr(annuli, f"fit_{job['analysis']}")(**data | job["options"])
    if job["simulated"]:
        fit.notes.append(annuli.Note("simulated", "These data are simulated."))
    _say("Drawing")
    pictures = write_folder(fit, out / "all")
    files = {
        "view.html": section(fit, pictures),
        "repeat.py": f"import annuli\n\nfit = {fit.call()}\nprint(fit)\n",
    }
    if isinstance(fit, CurveResult):
        for name, export in (
            ("stock_synthesis", annuli.to_stock_synthesis),
            ("multifan", annuli.to_multifan),
        ):
            with suppress(DataError):  # not every curve has a form there, and then none is offered
                files[f"{name}.txt"] = export(fit).text
        shutil.copyfile(out / "all" / "result.json", out / "growth.json")
    for name, text in files.items():
        (out / name).write_text(text, "utf-8", "backslashreplace")
    shutil.copyfile(out / "all" / "report.html", out / "report.html")
    shutil.make_archive(str(out / "results"), "zip", out / "all")


if __name__ == "__main__":
    given = json.load(sys.stdin)
    end_with(given["parent"])
    try:
        run(given)
    except DataError as error:
        (Path(given["out"]) / "error.txt").write_text(str(error), "utf-8", "backslashreplace")
