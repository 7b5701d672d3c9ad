"""Options that several commands share."""

import functools
import inspect
from collections.abc import Callable, Iterable
from typing import Annotated, Any

import typer

from annuli.errors import DataError, in_words
from annuli.options.declared import REQUIRED, Option
from annuli.options.fits import SEED
from annuli.options.reading import LENGTH_LAYOUT, READING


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
        values = {each.name: each.kind.parse(_flags(each)[0], text) for each, text in found}
        required = [each for each in by_name.values() if each.default is REQUIRED]
        if values and any(each.name not in values for each in required):
            needed = in_words(_flags(each)[0] for each in required)
            raise DataError(
                f"{_flags(by_name[next(iter(values))])[0]} has no meaning unless {needed} are given."
            )
        return values

    group.__signature__ = inspect.Signature([*map(_parameter, by_name.values())])  # type: ignore[attr-defined]
    return group


def _flags(each: Option) -> list[str]:
    return [*each.flags, f"--{each.name.replace('_', '-')}"]


def _parameter(each: Option) -> inspect.Parameter:
    typed, flags, text = each.kind.typed, _flags(each), each.help
    if typed is bool and "/" in flags[0]:  # it names its own opposite
        flags = flags[:1]
    elif typed is bool and each.default is not False:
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


reading, length_layout = declared(READING), declared(LENGTH_LAYOUT)
