"""Printing, plotting, saving and reporting, for anything that describes itself."""

from __future__ import annotations

import json
import textwrap
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

from annuli.data.table import Table
from annuli.errors import check_choice, listing
from annuli.notes import Note, gravest_first, standing_of
from annuli.schema import FORMAT_VERSION
from annuli.storage import PathLike, encode, python_source, write_whole
from annuli.version import __version__

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class Drawing(NamedTuple):
    caption: str
    draw: Callable[[Figure], None]


@dataclass(repr=False, eq=False, kw_only=True)
class Presentable:
    function: ClassVar[str]  # the name of the function that makes it

    notes: list[Note]
    settings: dict[str, Any]
    version: str = field(default=__version__)

    def __getstate__(self) -> dict[str, Any]:
        """Without what was worked out and kept, some of which is compiled."""
        return {member.name: getattr(self, member.name) for member in fields(self)}

    @property
    def title(self) -> str:
        raise NotImplementedError

    @property
    def verdict(self) -> str:
        raise NotImplementedError

    @property
    def conclusion(self) -> str:
        """The answer in a few plain sentences, where the result has one."""
        return ""

    @property
    def standing(self) -> str:
        """One of sound, doubtful and unusable: the gravest level among the notes."""
        return standing_of(note.level for note in self.notes)

    def is_sound(self) -> bool:
        return self.standing == "sound"

    @property
    def banner(self) -> str:
        """The standing with its causes, and the verdict of the method itself."""
        causes = dict.fromkeys(note.code for note in self.ranked_notes() if note.level != "info")
        return f"{self.standing.upper()}{f' ({listing(causes)})' * bool(causes)}. {self.verdict}"

    def ranked_notes(self) -> list[Note]:
        return gravest_first(self.notes)

    @property
    def length_unit(self) -> str | None:
        facts = (table.facts for table in self.sources().values())
        return next((own["length_unit"] for own in facts if "length_unit" in own), None)

    def describe(self) -> str:
        """The model in words."""
        raise NotImplementedError

    def summary(self) -> list[list[str]]:
        """The main table as text, header first."""
        raise NotImplementedError

    def lead(self) -> list[list[str]]:
        """A short table to come first, where the data show something better than they do the parameters."""
        return []

    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table, by name."""
        raise NotImplementedError

    def drawings(self) -> dict[str, Drawing]:
        """Every figure, by name, the main one first."""
        raise NotImplementedError

    def sources(self) -> dict[str, Table]:
        return {}

    def measures(self) -> dict[str, float]:
        return {}

    def headline(self) -> dict[str, Any]:
        """The main figures as plain JSON, for programs that read a saved file without annuli."""
        return {}

    def arguments(self) -> dict[str, Any]:
        """The settings as the function takes them."""
        return self.settings

    def call(self) -> str:
        """The Python that repeats the analysis."""
        arguments = [f"{name}={table.call}" for name, table in self.sources().items()]
        for name, value in self.arguments().items():
            if value not in (None, {}, []):
                text = python_source(value, _call_or_repr)
                arguments.append(f"{name}={text}")
        return "".join([f"annuli.{self.function}(\n", *(f"    {argument},\n" for argument in arguments), ")"])

    def script(self) -> str:
        """What a report gives to repeat it."""
        return self.call()

    def plot(self, name: str | None = None) -> Figure:
        """The main figure, or the one of that name in `drawings()`."""
        from annuli.display.style import on_screen

        drawings = self.drawings()
        chosen = next(iter(drawings)) if name is None else check_choice("figure", name, drawings)
        return on_screen(drawings[chosen].draw)

    def to_json(self) -> str:
        head = {"format": "annuli", "format_version": FORMAT_VERSION, "standing": self.standing}
        head |= {"verdict": self.verdict, "length_unit": self.length_unit}
        notes = [{"code": note.code, "level": note.level, "message": note.message} for note in self.notes]
        readable = json.dumps(head | {"notes": notes} | self.headline(), indent=1, allow_nan=False)
        return f'{readable[:-2]},\n "content": {json.dumps(encode(self), allow_nan=False)}\n}}\n'

    def save(self, path: PathLike) -> None:
        """Versioned JSON with the settings and the data; `annuli.load` opens it."""
        write_whole(path, self.to_json())

    def report(self, path: PathLike) -> None:
        """One self-contained HTML page."""
        from annuli.display.page import page

        write_whole(path, page([self]))

    def __repr__(self) -> str:
        notes = [
            textwrap.fill(
                f"{'' if note.level == 'info' else '! '}{note}",
                100,
                subsequent_indent="    ",
                break_on_hyphens=False,
                break_long_words=False,
            )
            for note in self.ranked_notes()
        ]
        measures = "   ".join(f"{name} {value:.3f}" for name, value in self.measures().items())
        heading = f"{self.banner}\n{self.title}{f', lengths in {self.length_unit}' * bool(self.length_unit)}"
        parts = [
            heading,
            textwrap.fill(self.conclusion, 100),
            _aligned(self.lead()),
            "\n".join(notes),
            _aligned(self.summary()),
            measures,
        ]
        return "\n\n".join(part for part in parts if part)

    def _repr_html_(self) -> str:
        from annuli.display.page import fragment

        return fragment(self)


def _call_or_repr(value: Any) -> str:
    return textwrap.indent(value.call(), "    ").strip() if isinstance(value, Presentable) else repr(value)


def _aligned(rows: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join(
            cell.rjust(width) if j else cell.ljust(width)
            for j, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    )
