"""annuli report"""

from pathlib import Path
from typing import Annotated

import typer

import annuli
from annuli.cli.options import Force, option
from annuli.cli.output import paths_of, write_one

Saved = Annotated[Path, typer.Argument(help="A result.json, or the folder that holds one.", metavar="RESULT")]


def report(
    saved: Saved,
    out: Annotated[
        Path | None, option("The page, or a folder for it.  [default: beside the result]", "PATH")
    ] = None,
    force: Force = False,
) -> None:
    """Write a saved result as one HTML page."""
    from annuli.display.page import page

    target = out or (saved if saved.is_dir() else saved.parent)
    target = target if target.suffix.lower() in (".html", ".htm") else target / "report.html"
    write_one(target, lambda: page([annuli.load(saved)]), paths_of(saved), force)
    print(f"Wrote {target}")
