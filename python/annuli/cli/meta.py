"""annuli meta"""

from pathlib import Path
from typing import Annotated

import annuli
from annuli.cli import options as shared
from annuli.cli.options import Keywords, option
from annuli.cli.output import Output
from annuli.options import parsing


@shared.grouped(output=Output, reading=shared.reading)
def meta(
    *,
    studies: Annotated[Path, option("Published linf, k and t0.", "FILE")],
    ages: Annotated[str, option("Ages, as in 1,2,3, or as FIRST:LAST:STEP.", "YEARS")] = "0.25:4:0.25",
    overlay: Annotated[
        list[str] | None, option("A saved fit or a curve to draw too. Repeatable.", "GROWTH")
    ] = None,
    reading: Keywords,
    output: Output,
) -> None:
    """Average published growth curves, and draw fits over them."""
    output.claim("meta", studies, *(overlay or []))
    table = annuli.read_studies(studies, **reading)
    output.finish(
        annuli.MetaCurve.of(table, parsing.sequence("--ages", ages), {name: name for name in overlay or []})
    )
