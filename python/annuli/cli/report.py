"""annuli report"""

from pathlib import Path
from typing import Annotated

import typer

import annuli
from annuli.cli.options import option

Saved = Annotated[Path, typer.Argument(help="A result.json, or the folder that holds one.", metavar="RESULT")]


def report(
    saved: Saved,
    out: Annotated[
        Path | None, option("The page, or a folder for it.  [default: beside the result]", "PATH")
    ] = None,
) -> None:
    """Write a saved result as one HTML page."""
    page = out or (saved if saved.is_dir() else saved.parent)
    page = page if page.suffix.lower() in (".html", ".htm") else page / "report.html"
    annuli.load(saved).report(page)
    print(f"Wrote {page}")
