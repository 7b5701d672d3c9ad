"""Options that several commands share."""

import functools
import inspect
import re
from collections.abc import Callable, Iterable
from typing import Annotated, Any

import typer

from annuli.options.declared import Option
from annuli.options.fits import SEED
from annuli.options.parsing import codes, names, pairs


def option(text: str, metavar: str | None = None, *flags: str) -> Any:
    return typer.Option(*flags, help=text, metavar=metavar)


def flag(name: str, text: str) -> Any:
    return typer.Option(name, help=text)


Force = Annotated[
    bool, flag("--force", "Also replace inputs, changed files, and files that annuli did not write.")
]
Seed = Annotated[int, option(SEED.help, SEED.metavar)]
Keywords = dict[str, Any]


def grouped(**groups: Callable[..., Any]) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Replaces each named argument by a group's options, and passes what the group makes of them."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        options = {name: inspect.signature(group).parameters for name, group in groups.items()}

        @functools.wraps(command)
        def with_groups(**given: Any) -> None:
            made = {
                name: group(**{key: given.pop(key) for key in options[name]})
                for name, group in groups.items()
            }
            command(**given, **made)

        own = inspect.signature(command).parameters
        flat = [
            p.replace(kind=p.KEYWORD_ONLY)
            for name in own
            for p in options.get(name, {name: own[name]}).values()
        ]
        with_groups.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
        with_groups.__annotations__ = {p.name: p.annotation for p in flat}
        return with_groups

    return decorate


def declared(options: Iterable[Option]) -> Callable[..., Keywords]:
    """A group with a flag for each option. It gives those that were set, as the function takes them."""
    by_name = {each.name: each for each in options}

    def group(**texts: Any) -> Keywords:
        found = ((by_name[name], text) for name, text in texts.items() if text not in (None, [], ""))
        return {each.name: each.kind.parse(_flags(each)[0], text) for each, text in found}

    group.__signature__ = inspect.Signature([*map(_parameter, by_name.values())])  # type: ignore[attr-defined]
    return group


def _flags(each: Option) -> list[str]:
    return [*each.flags, f"--{each.name.replace('_', '-')}"]


def _parameter(each: Option) -> inspect.Parameter:
    typed, flags, text = each.kind.typed, _flags(each), each.help
    if typed is bool and each.default is None:
        flags = [f"{flags[0]}/--no-{flags[0][2:]}"]
    if typed == list[str]:
        text += " Repeatable."
    if type(each.default) in (str, int, float):
        text += f"  [default: {each.default}]"
    annotation = Annotated[typed | None, option(text, each.metavar, *flags)]  # type: ignore[valid-type]
    return inspect.Parameter(each.name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


def given(**values: Any) -> Keywords:
    """The options that were set, so that the functions' own defaults apply to the others."""
    return {name: value for name, value in values.items() if value is not None}


def reading(
    columns: Annotated[
        list[str] | None, option("Name a column, as in length=FL_cm. Repeatable.", "ROLE=NAME")
    ] = None,
    where: Annotated[
        list[str] | None, option("Keep only these rows, as in 'YEAR<=2014'. Repeatable.", "RULE")
    ] = None,
    sheet: Annotated[str | None, option("The sheet of a workbook.", "NAME")] = None,
    encoding: Annotated[str | None, option("The encoding of a text file, as in cp1252.", "NAME")] = None,
    delimiter: Annotated[
        str | None, option("The separator of a text file, as in ';' or tab.", "CHAR")
    ] = None,
    decimal: Annotated[str | None, option("The decimal mark: '.' or ','.", "CHAR")] = None,
    date_order: Annotated[str | None, option("dmy, mdy or ymd.", "ORDER")] = None,
    header: Annotated[int | None, option("The row of the header, from 1; 0 for none.", "ROW")] = None,
    missing: Annotated[
        list[str] | None, option("Codes for a missing value, as in -9,999 or age=99. Repeatable.", "CODES")
    ] = None,
    length_unit: Annotated[str | None, option("mm, cm, m or inches, if no heading says.", "UNIT")] = None,
) -> Keywords:
    files = given(
        sheet=sheet,
        encoding=encoding,
        delimiter=delimiter,
        decimal=decimal,
        date_order=date_order,
        header=header,
        missing=codes(missing),
        length_unit=length_unit,
    )
    return files | given(columns=pairs("--columns", columns) or None, where=where or None)


def length_layout(
    by: Annotated[
        list[str] | None, option("The columns of a stratum, separated by commas; '' pools all.", "NAMES")
    ] = None,
    layout: Annotated[
        str | None,
        option(
            "long, single_fish, samples_as_columns, bins_as_columns, fish_in_cells, "
            "iotc_wide or stock_synthesis.",
            "NAME",
        ),
    ] = None,
    length_is: Annotated[str | None, option("A length is its bin's mid, lower or upper.", "WHICH")] = None,
    bin_width: Annotated[float | None, option("The width of the bins.", "X")] = None,
    open_ends: Annotated[bool, flag("--open-ends", "The end bins hold all shorter and longer fish.")] = False,
    pool: Annotated[str | None, option("Join samples by half_month, month or quarter.", "STEP")] = None,
    sample_size: Annotated[
        str | None, option("Fish measured in each stratum: a number, or a column.", "N")
    ] = None,
) -> Keywords:
    size = (
        float(sample_size) if sample_size and re.fullmatch(r"-?[\d.]*\d(e\d+)?", sample_size) else sample_size
    )
    return given(
        by=names(by),
        layout=layout,
        length_is=length_is,
        bin_width=bin_width,
        open_ends=open_ends or None,
        pool=pool,
        sample_size=size,
    )
