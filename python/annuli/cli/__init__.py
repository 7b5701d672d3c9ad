"""The command line. Commands import their analysis only when they run, so that --help is instant."""

import atexit
import gc
import sys
from typing import Annotated

import typer

from annuli.cli import (
    browser,
    demo,
    export,
    grid,
    growth,
    hierarchical,
    increments,
    meta,
    modes,
    mortality,
    report,
    seasonal,
    simulate,
    specimens,
    status,
)
from annuli.cli.output import BAD_INPUT, in_command_line_terms
from annuli.errors import DataError
from annuli.version import __version__

app = typer.Typer(
    help="Fish growth from otolith ages, tag recaptures and length frequencies.",
    epilog="Exit status: 0 fitted, 2 bad input, 3 not converged.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
for command in (
    specimens.life_history,
    growth.growth,
    *specimens.OF_PARTS,
    increments.increments,
    modes.modes,
    hierarchical.hierarchical,
    seasonal.seasonal,
    mortality.mortality,
    status.status,
    status.length_indicators,
    meta.meta,
    grid.grid,
    report.report,
    export.export,
    demo.demo,
    browser.app,
):
    app.command()(command)
app.add_typer(simulate.app, name="simulate")


def _show_version(wanted: bool) -> None:
    if wanted:
        from annuli import native

        print(f"annuli {__version__} (SIMD: {native.simd()}, threads: {native.threads()})")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_show_version, is_eager=True, help="Show the version and the SIMD level."
        ),
    ] = False,
) -> None:
    pass


def main() -> None:
    # Imports and figures make many objects and little garbage. Searching them, then and at exit, took a
    # quarter of a short command's time.
    gc.set_threshold(500_000)
    atexit.register(gc.freeze)
    if reconfigure := getattr(sys.stdout, "reconfigure", None):
        reconfigure(errors="backslashreplace")
    try:
        app(prog_name="annuli")
    except DataError as error:
        print(f"Error: {in_command_line_terms(str(error))}", file=sys.stderr)
        sys.exit(BAD_INPUT)
