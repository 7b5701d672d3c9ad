"""annuli grid"""

from pathlib import Path
from typing import Annotated

import typer

import annuli
from annuli.cli import options as shared
from annuli.cli.options import given, option
from annuli.cli.output import finish


def grid(
    runs: Annotated[
        Path, typer.Argument(help="The analysis, its settings and its axes.", metavar="RUNS.toml")
    ],
    workers: Annotated[int | None, option("Local processes.  [default: one a core]", "N")] = None,
    scheduler: Annotated[
        str | None, option("Run on this Dask scheduler.", "ADDRESS", "--scheduler", "--executor")
    ] = None,
    checkpoint: Annotated[
        Path | None, option("Keep finished cells here, and resume from them.", "FILE")
    ] = None,
    out: shared.Out = None,
    as_json: shared.Json = False,
) -> None:
    """Run an analysis for every combination of some settings."""
    from annuli.grids.run_file import read_run_file

    function, axes, settings, running = read_run_file(runs)
    running |= given(workers=workers, executor=scheduler, checkpoint=checkpoint)
    finish(annuli.grid(function, axes, **running, **settings), out, as_json)
