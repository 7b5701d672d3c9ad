"""An option with its default, its kind and its help, and all that follows from a list of them."""

from __future__ import annotations

import inspect
import textwrap
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple, TypeVar

from annuli.options.kinds import Kind

Function = TypeVar("Function", bound=Callable[..., Any])
REQUIRED = inspect.Parameter.empty  # in place of a default


class Option(NamedTuple):
    name: str
    default: Any
    kind: Kind
    help: str
    metavar: str | None = None
    flags: tuple[str, ...] = ()  # on the command line, beside the one made from its name


class Options:
    def __init__(self, *options: Option) -> None:
        self._options = options
        self.defaults = {option.name: option.default for option in options}
        self._checks = {option.name: option.kind.check for option in options}
        self._listed = [option.name for option in options if option.default == ()]  # saved as lists

    def __iter__(self) -> Iterator[Option]:
        return iter(self._options)

    def checked(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Each option's value among `given`, as it is saved."""
        values = dict(self.defaults)
        for name, default in self.defaults.items():
            if (value := given[name]) is not default:
                values[name] = self._checks[name](name, value)
        for name in self._listed:
            values[name] = list(values[name])
        return values

    def __call__(self, function: Function) -> Function:
        """As a decorator: holds an explicit signature to the declarations, and adds them to its docstring."""
        parameters = inspect.signature(function).parameters
        for option in self:
            if option.name not in parameters or parameters[option.name].default != option.default:
                raise TypeError(
                    f"{function.__name__} must take {option.name}={option.default!r}, as declared."
                )
        wrapper = textwrap.TextWrapper(100, initial_indent=" " * 4, subsequent_indent=" " * 8)
        lines = "\n".join(wrapper.fill(f"{option.name}: {option.help}") for option in self)
        before, heading, after = inspect.cleandoc(function.__doc__ or "").partition("\n\nReturns:")
        start = "\n" if "Args:" in before else "\n\nArgs:\n"
        function.__doc__ = f"{before}{start}{lines}{heading}{after}"
        return function


class Settings(dict[str, Any]):
    """Those of a saved result. An option that is younger than the file has its default."""

    def __init__(self, saved: Mapping[str, Any], defaults: Mapping[str, Any]) -> None:
        super().__init__(saved)
        self.defaults = defaults

    def __missing__(self, name: str) -> Any:
        return self.defaults[name]

    def __or__(self, other: Any) -> Any:
        return Settings({**self, **other}, self.defaults)
