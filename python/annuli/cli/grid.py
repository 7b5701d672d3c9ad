"""annuli grid"""

from pathlib import Path
from typing import Annotated

import typer

import annuli
from annuli.cli import options as shared
from annuli.cli.options import given, option
from annuli.cli.output import Output


@shared.grouped(output=Output)
def grid(
    *,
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
    output: Output,
) -> None:
    """Run an analysis for every combination of some settings."""
    from annuli.grids.digests import leaves
    from annuli.grids.run_file import read_run_file

    function, axes, settings, running = read_run_file(runs)
    running |= given(workers=workers, executor=scheduler, checkpoint=checkpoint)
    figures = [
        f"{name}.png"
        for name in [
            "linf",
            "k",
            "t0",
            "sd",
            "cv",
            "a50",
            "ato95",
            "f",
            "mean_f",
            "years_at_zero",
            "g_a",
            "g_b",
            "mu_linf",
            "mu_k",
            *("last_spr", "last_f_over_m", "mean_spr", "f40", "f30", "f01", "fmax", "last_yield", "spr"),
        ]
    ]
    output.claim(
        "grid",
        runs,
        running["checkpoint"],
        *(getattr(value, "origin", value) for value in leaves([settings, axes])),
        also=figures,
    )
    output.finish(annuli.grid(function, axes, **running, **settings))
