"""Options that several commands share, and their parsing."""

from pathlib import Path
from typing import Annotated, Any

import typer

from annuli.errors import DataError


def option(text: str, metavar: str | None = None, *flags: str) -> Any:
    return typer.Option(*flags, help=text, metavar=metavar)


Out = Annotated[Path | None, option("Write result.json, tables, figures and report.html here.", "DIR")]
Json = Annotated[bool, option("Print the result as JSON.", None, "--json")]
Seed = Annotated[int, option("Seed of the random numbers.", "N")]
Fix = Annotated[list[str] | None, option("Hold a parameter at a value. Repeatable.", "NAME=VALUE")]
Start = Annotated[list[str] | None, option("Start a parameter at a value. Repeatable.", "NAME=VALUE")]
Bounds = Annotated[list[str] | None, option("Bound a parameter; a side may be empty.", "NAME=LOW:HIGH")]
Columns = Annotated[list[str] | None, option("Name a column, as in length=FL_cm. Repeatable.", "ROLE=NAME")]
Where = Annotated[list[str] | None, option("Keep only these rows, as in 'YEAR<=2014'. Repeatable.", "RULE")]
Sheet = Annotated[str | None, option("The sheet of a workbook.", "NAME")]
Encoding = Annotated[str | None, option("The encoding of a text file, as in cp1252.", "NAME")]
Delimiter = Annotated[str | None, option("The separator of a text file, as in ';' or tab.", "CHAR")]
Decimal = Annotated[str | None, option("The decimal mark: '.' or ','.", "CHAR")]
DateOrder = Annotated[str | None, option("dmy, mdy or ymd.", "ORDER")]
Header = Annotated[int | None, option("The row of the header, from 1; 0 for none.", "ROW")]


def file_options(context: typer.Context) -> dict[str, Any]:
    return {
        name: context.params[name]
        for name in ("sheet", "encoding", "delimiter", "decimal", "date_order", "header")
    }


def pairs(flag: str, texts: list[str] | None, split: bool = False) -> dict[str, str]:
    """NAME=VALUE entries; with `split`, several may share one argument, separated by commas."""
    found: dict[str, str] = {}
    for text in texts or []:
        for entry in text.split(",") if split and text.count("=") > 1 else [text]:
            name, equals, value = (part.strip() for part in entry.partition("="))
            if not (name and equals and value):
                raise DataError(f"{flag} takes NAME=VALUE, not {entry!r}.")
            if found.setdefault(name, value) != value:
                raise DataError(f"{flag} gives {name} two values.")
    return found


def number(flag: str, text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise DataError(f"{flag}: {text!r} is not a number.") from None


def numbers(flag: str, text: str) -> list[float]:
    return [number(flag, part) for part in text.replace(",", " ").split()]


def values(flag: str, texts: list[str] | None) -> dict[str, float] | None:
    return {name: number(flag, text) for name, text in pairs(flag, texts, split=True).items()} or None


def ranges(flag: str, texts: list[str] | None) -> dict[str, list[float | None]] | None:
    return {
        name: [number(flag, side) if side.strip() else None for side in text.replace(",", ":").split(":")]
        for name, text in pairs(flag, texts, split=True).items()
    } or None
