"""How a command ends: the result printed and written, and the exit status."""

from __future__ import annotations

import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING

import typer

if TYPE_CHECKING:
    import pandas as pd

    from annuli.display.presentable import Presentable

BAD_INPUT, NOT_CONVERGED = 2, 3


def in_command_line_terms(message: str) -> str:
    """Remedies name Python keywords; here they become the flags of the same name."""
    message = re.sub(r"columns=\{'(\w+)': '([^']*)'\}", lambda m: f"--columns '{m[1]}={m[2]}'", message)
    message = re.sub(r"\{'(\w+)': 'NAME'\}", r"'\1=NAME'", message)
    message = re.sub(r"where=\[('[^']*')\]", r"--where \1", message)
    return re.sub(
        r"(?<=[ (])([a-z_]+)=(?=['. ,]|$)('[^']*')?",
        lambda m: f"--{m[1].replace('_', '-')} {m[2] or ''}".rstrip(),
        message,
    )


def finish(
    result: Presentable, out: Path | None, as_json: bool, more: dict[str, pd.DataFrame] | None = None
) -> None:
    if out is not None:
        from annuli.report import write_folder

        write_folder(result, out, more)
    if as_json:
        sys.stdout.write(result.to_json())
    else:
        print(result)
        for frame in (more or {}).values():
            print(f"\n{frame.to_string(index=False, float_format='{:.4g}'.format)}\n")
        for table in result.sources().values():
            table = table.facts["mixtures"].lengths if "mixtures" in table.facts else table
            if table.reading:
                print(f"Read {table.origin}: {'; '.join(table.reading)}.")
        if out is not None:
            print(f"Wrote {out / 'report.html'}, with result.json, tables and figures beside it.")
    if not getattr(result, "converged", True):
        raise typer.Exit(NOT_CONVERGED)
