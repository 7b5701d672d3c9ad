"""annuli export"""

import sys
from pathlib import Path
from typing import Annotated

import typer

import annuli
from annuli.cli.options import Force, Keywords, declared, grouped, option
from annuli.cli.output import in_command_line_terms, paths_of, write_one
from annuli.errors import check_choice
from annuli.notes import no_effect
from annuli.options.declared import Option
from annuli.options.exports import AGE_LENGTH_TABLES, STOCK_SYNTHESIS, TO_MULTIFAN

_FORMATS = {"ss": STOCK_SYNTHESIS, "mfcl": TO_MULTIFAN, "csv": AGE_LENGTH_TABLES}


def _of_any_format() -> list[Option]:
    """Formats share a flag of one name. Its help says what it means to each, unless all agree."""
    uses: dict[str, dict[str, Option]] = {}
    for target, options in _FORMATS.items():
        for each in options:
            uses.setdefault(each.name, {})[target] = each
    merged = []
    for own in uses.values():
        first = next(iter(own.values()))
        is_common = list(own.values()) == [first] * len(_FORMATS)
        text = " ".join(f"{target}: {each.help}" for target, each in own.items())
        merged.append(first if is_common else first._replace(help=text))
    return merged


@grouped(given=declared(_of_any_format()))
def export(
    growth: Annotated[
        str,
        typer.Argument(
            help="A saved growth result or life history, or a curve such as 'vb(linf=80,k=0.4,t0=0)'.",
            metavar="GROWTH",
        ),
    ],
    to: Annotated[
        str, option("ss (Stock Synthesis), mfcl (MULTIFAN-CL) or csv.", "FORMAT", "--to", "--format")
    ] = "ss",
    *,
    given: Keywords,
    out: Annotated[Path | None, option("A file; for csv a folder.  [default: print]", "PATH")] = None,
    force: Force = False,
) -> None:
    """Write growth as the input of an assessment model."""
    from annuli.report.folder import csv_bytes
    from annuli.report.replacing import replace_files

    target = check_choice("format", {"stock_synthesis": "ss", "multifan": "mfcl"}.get(to, to), _FORMATS)
    own = {name: value for name, value in given.items() if name in _FORMATS[target].defaults}
    unused = no_effect(**{name: name not in own and f"on the format {target}" for name in given})
    if target == "csv":
        tables = annuli.age_length_tables(growth, **own)
        files = {
            "length_at_age.csv": csv_bytes(tables.length_at_age),
            "age_length_matrix.csv": csv_bytes(tables.matrix),
        }
        notes, text = tables.notes, files["length_at_age.csv"].decode()
        if out:
            replace_files(out, files, "export", paths_of(growth), force)
    else:
        lines = (annuli.to_stock_synthesis if target == "ss" else annuli.to_multifan)(growth, **own)
        notes, text = lines.notes if out else [], lines.text
        if out:
            write_one(out, lambda: text, paths_of(growth), force)
    for note in unused + notes:
        print(in_command_line_terms(str(note)), file=sys.stderr)
    print(f"Wrote {out}\n" if out else text, end="")
