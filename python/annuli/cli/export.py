"""annuli export"""

import sys
from pathlib import Path
from typing import Annotated

import typer

import annuli
from annuli.cli.options import Force, Keywords, option
from annuli.cli.output import in_command_line_terms, paths_of, write_one
from annuli.errors import check_choice
from annuli.options.parsing import sequence


def export(
    growth: Annotated[
        str,
        typer.Argument(
            help="A saved growth result, or a curve such as 'vb(linf=80,k=0.4,t0=0)'.", metavar="GROWTH"
        ),
    ],
    to: Annotated[
        str, option("ss (Stock Synthesis), mfcl (MULTIFAN-CL) or csv.", "FORMAT", "--to", "--format")
    ] = "ss",
    group: Annotated[str | None, option("The group, region or period of the fit.", "NAME")] = None,
    sd: Annotated[float | None, option("A constant sd of length, in place of the fit's.", "X")] = None,
    cv: Annotated[float | None, option("A constant CV of length, in place of the fit's.", "X")] = None,
    first_age: Annotated[float | None, option("ss: A1. mfcl: the age of the first class.", "YEARS")] = None,
    last_age: Annotated[float | None, option("ss: A2.", "YEARS")] = None,
    phase: Annotated[int, option("ss: the phase; negative fixes the values.", "N")] = -3,
    sex: Annotated[str | None, option("ss: Fem or Mal, for the labels of one curve.", "NAME")] = None,
    age_classes: Annotated[int | None, option("mfcl: the number of age classes.", "N")] = None,
    per_year: Annotated[float, option("mfcl: age classes a year.", "N")] = 4,
    ini_version: Annotated[int | None, option("mfcl: from 1005, adds the Richards line.", "N")] = None,
    ages: Annotated[str | None, option("csv: ages, as a list or FIRST:LAST:STEP.", "YEARS")] = None,
    edges: Annotated[str | None, option("csv: the bins' edges, likewise.", "LENGTHS")] = None,
    out: Annotated[Path | None, option("A file; for csv a folder.  [default: print]", "PATH")] = None,
    force: Force = False,
) -> None:
    """Write growth as the input of an assessment model."""
    from annuli.report.folder import csv_bytes
    from annuli.report.replacing import replace_files

    common: Keywords = {"group": group, "sd": sd, "cv": cv}
    target = check_choice(
        "format", {"stock_synthesis": "ss", "multifan": "mfcl"}.get(to, to), ("ss", "mfcl", "csv")
    )
    if target == "csv":
        tables = annuli.age_length_tables(
            growth,
            sequence("--ages", ages) if ages else None,
            sequence("--edges", edges) if edges else None,
            **common,
        )
        files = {
            "length_at_age.csv": csv_bytes(tables.length_at_age),
            "age_length_matrix.csv": csv_bytes(tables.matrix),
        }
        notes, text = tables.notes, files["length_at_age.csv"].decode()
        if out:
            replace_files(out, files, "export", paths_of(growth), force)
    else:
        if target == "ss":
            lines = annuli.to_stock_synthesis(
                growth, first_age=first_age, last_age=last_age, phase=phase, sex=sex, **common
            )
        else:
            lines = annuli.to_multifan(
                growth, age_classes, per_year=per_year, first_age=first_age, ini_version=ini_version, **common
            )
        notes, text = lines.notes if out else [], lines.text
        if out:
            write_one(out, lambda: text, paths_of(growth), force)
    for note in notes:
        print(in_command_line_terms(str(note)), file=sys.stderr)
    print(f"Wrote {out}\n" if out else text, end="")
