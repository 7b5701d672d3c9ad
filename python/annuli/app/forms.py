"""Fields for declared options, and the values that they give."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from shiny import Inputs, ui

from annuli.options import parsing
from annuli.options.declared import Option

_SWITCH = {"": "default", "yes": "yes", "no": "no"}


def field(prefix: str, option: Option) -> ui.Tag:
    name, kind = f"{prefix}_{option.name}", option.kind
    label, default = (
        ui.tags.code(option.name),
        "" if option.default in (None, (), False) else str(option.default),
    )
    if kind.typed is bool and option.default is False:
        widget = ui.input_checkbox(name, label)
    elif kind.typed is bool or kind.choices:
        choices = (
            _SWITCH
            if kind.typed is bool
            else {"": default or "default"} | {c: c for c in kind.choices if c != default}
        )
        widget = ui.input_select(name, label, choices, width="100%")
    else:
        widget = ui.input_text(name, label, placeholder=default or option.metavar, width="100%")
    several = " Separate several with a semicolon." * (
        kind.typed == list[str] and "=" in (option.metavar or "")
    )
    return ui.div(widget, ui.tags.small(option.help + several), class_="field")


def fields(prefix: str, options: Iterable[Option]) -> ui.Tag:
    return ui.div(*(field(prefix, option) for option in options), class_="fields")


def form(prefix: str, options: Sequence[Option], common: str) -> ui.TagList:
    """The common options, and under a fold the others."""
    by_name = {option.name: option for option in options}
    first = [by_name.pop(name) for name in common.split()]
    return ui.TagList(
        fields(prefix, first),
        ui.tags.details(ui.tags.summary("More options"), fields(prefix, by_name.values())),
    )


def values(inputs: Inputs, prefix: str, options: Iterable[Option]) -> dict[str, Any]:
    """Those that were set, as the function takes them."""
    found = {}
    for option in options:
        entry = inputs[f"{prefix}_{option.name}"]
        if entry.is_set() and (text := entry()) and str(text).strip():
            found[option.name] = _value(option, str(text).strip())
    return found


def _value(option: Option, text: str) -> Any:
    name, kind = option.name, option.kind
    if kind.typed is bool:
        return text != "no"
    if kind.typed in (int, float):
        number = parsing.number(name, text)
        return kind.parse(name, int(number) if kind.typed is int and number.is_integer() else number)
    if kind.typed == list[str]:
        return kind.parse(name, [part.strip() for part in text.split(";") if part.strip()])
    return kind.parse(name, text)
