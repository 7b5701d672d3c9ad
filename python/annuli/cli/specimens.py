"""annuli life-history, and a command for each of its small models."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

import annuli
from annuli.cli import options as shared
from annuli.cli.options import Keywords
from annuli.cli.output import Output
from annuli.options import specimens
from annuli.options.declared import Options
from annuli.options.reading import AGE_UNIT, READING, WEIGHT_UNIT

File = Annotated[Path, typer.Argument(help="A row for each fish.", metavar="FILE")]


def _command(function: str, options: Options, summary: str) -> Callable[..., None]:
    @shared.grouped(
        output=Output,
        model=shared.declared(options),
        reading=shared.declared([AGE_UNIT, WEIGHT_UNIT, *READING]),
    )
    def command(*, file: File, model: Keywords, reading: Keywords, output: Output) -> None:
        output.claim("life_history" if function == "life_history" else "specimens", file)
        if model.get("readings"):
            reading["columns"] = {"age": None} | (reading.get("columns") or {})
        output.finish(getattr(annuli, function)(annuli.read_specimens(file, **reading), **model))

    command.__name__, command.__doc__ = function.removeprefix("fit_"), summary
    return command


life_history = _command(
    "life_history", specimens.LIFE_HISTORY, "Fit all of a stock's biology that a file of single fish allows."
)
OF_PARTS = (
    _command("fit_maturity", specimens.MATURITY, "Fit maturity by length or by age."),
    _command("fit_weight", specimens.WEIGHT, "Fit weight as a power of length."),
    _command("fit_catch_curve", specimens.CATCH_CURVE, "Estimate total mortality from ages."),
    _command("ageing_error", specimens.AGEING_ERROR, "Compare two or more readings of age."),
)
