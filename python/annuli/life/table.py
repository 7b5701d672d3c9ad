"""The life histories of several species, stocks or surveys in one file."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from annuli.arrays import Columns, Ints, group_rows
from annuli.data.roles.sexes import FEMALE, MALE
from annuli.data.table import Table
from annuli.data.tables.groups import JOINT, coded
from annuli.data.tables.specimens import Specimens
from annuli.display.presentable import Drawing, Presentable
from annuli.errors import DataError, check_choice, in_words
from annuli.life.one_stock import life_of
from annuli.life.result import PARTS, LifeHistory

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_SHOWN = {
    "growth": ("linf", "k", "t0"),
    "weight": ("a", "b"),
    "maturity": ("l50", "l95"),
    "maturity_at_age": ("a50", "a95"),
    "catch_curve": ("z",),
}
_MOST_NAMED = 60  # in the figure


def stocks_of(fish: Specimens, columns: list[str]) -> dict[tuple[str, ...], Ints]:
    """The places of each one's records, kept or not."""
    codes = [coded(fish, name, every_row=True) for name in columns]
    first, place = group_rows([own for _, own in codes], len(fish.rows))
    rows = np.split(np.argsort(place, kind="stable"), np.cumsum(np.bincount(place))[:-1])
    found = {tuple(texts[own[row]] for texts, own in codes): rows[i] for i, row in enumerate(first.tolist())}
    return {labels: own for labels, own in sorted(found.items()) if fish.kept[own].any()}


def part_of(fish: Specimens, columns: list[str], labels: tuple[str, ...], rows: Ints) -> Specimens:
    reasons = {reason: np.flatnonzero(np.isin(rows, own)) for reason, own in fish.reasons.items()}
    where = [f"{name}=={label}" for name, label in zip(columns, labels, strict=True)]
    return replace(
        fish,
        records={name: column[rows] for name, column in fish.records.items()},
        rows=fish.rows[rows],
        reasons={reason: own for reason, own in reasons.items() if len(own)},
        facts=fish.facts | {"stock": ", ".join(labels)},
        origin=f"{fish.origin} ({', '.join(labels)})",
        call=f"annuli.read_specimens({fish.call}, where={where!r})",
        remarks=fish.notes_apart_from(map(fish.find, columns), fish.remarks),
    )


def row_of(life: LifeHistory) -> dict[str, Any]:
    """Females and males have a column each, also where they share a value. What is not determined is
    blank."""
    row: dict[str, Any] = {"fish": len(life.fish), "standing": life.standing}
    for part, fit in ((part, fit) for part, fit in life.parts.items() if part in _SHOWN and fit.converged):
        table, groups = fit.estimates, fit.grouping()[0]
        for name in _SHOWN[part]:
            sexes = (
                {"": FEMALE}
                if name == "z" or not life.fish.has("sex")
                else {"_female": FEMALE, "_male": MALE}
            )
            for suffix, sex in sexes.items():
                i = table.names.index(groups.name(name, life.label_of(part, sex)))
                is_known = table.determined[i] and not (
                    sex == MALE and "females alone" in life.reasons[part][0]
                )
                row[name + suffix], row[f"{name}{suffix}_se"] = (
                    (table.estimate[i], table.se[i]) if is_known else (np.nan, np.nan)
                )
    row |= {"oldest_age": life.oldest_age, "m": life.m.median} if life.m else {}
    row |= {
        f"{part}_standing": life.standing_of(part)
        for part in PARTS
        if part in life.reasons or part in life.failed
    }
    return row | {"doubts": " ".join(dict.fromkeys(note.code for note in life.notes if note.level != "info"))}


@dataclass(repr=False, eq=False, kw_only=True)
class LifeHistories(Presentable):
    """What `life_history` returns for a file of several species, stocks or surveys.

    Examples:
        ```python
        import annuli

        fish = annuli.simulate_specimens().fish
        lives = annuli.life_history(fish.assign(species=["cod", "haddock"] * 1500))
        lives.table, lives["cod"].growth
        ```
    """

    function = "life_history"

    fish: Specimens
    columns: Columns

    @property
    def table(self) -> pd.DataFrame:
        """A row for each: its estimates with their standard errors, and the standing of each part."""
        import pandas as pd

        return pd.DataFrame(self.columns)

    @cached_property
    def stocks(self) -> dict[str, tuple[tuple[str, ...], Ints]]:
        return {
            JOINT.join(own): (own, rows) for own, rows in stocks_of(self.fish, self.settings["each"]).items()
        }

    @cached_property
    def fitted(self) -> dict[str, LifeHistory]:
        """Those that are at hand. A saved table holds none, and fits each when it is asked for."""
        return {}

    def __len__(self) -> int:
        return len(self.stocks)

    def __iter__(self) -> Iterator[str]:
        return iter(self.stocks)

    def __getitem__(self, name: str | tuple[str, ...]) -> LifeHistory:
        """By its labels, as in lives["AI", "Pacific cod"] or lives["AI/Pacific cod"]."""
        key = check_choice(
            "life history", JOINT.join(map(str, name)) if isinstance(name, tuple) else str(name), self.stocks
        )
        if key not in self.fitted:
            own = part_of(self.fish, self.settings["each"], *self.stocks[key])
            self.fitted[key] = life_of(own, dict(self.settings) | {"each": None})
        return self.fitted[key]

    def only_one(self, purpose: str) -> DataError:
        return DataError(
            f"{purpose} needs the life history of one stock, but this has {len(self)}. Choose one, as in "
            f"life[{next(iter(self))!r}], or keep its rows with where=."
        )

    def for_status(self, given: Mapping[str, Any]) -> dict[str, Any]:
        raise self.only_one("Stock status")

    @property
    def title(self) -> str:
        return (
            f"{len(self)} life histories, by {in_words(self.settings['each'])}, from {len(self.fish):,} fish"
        )

    @property
    def verdict(self) -> str:
        return f"{np.sum(self.columns['standing'] == 'sound')} of {len(self)} are sound in every part."

    def describe(self) -> str:
        return (
            "Each row is the life history of its own fish, with the settings that they call for. Where the "
            "sexes do not clearly differ, both columns hold their common value. For one's report, keep its "
            "rows with where=."
        )

    def summary(self) -> list[list[str]]:
        stems = [name.removesuffix("_female") for name in self.columns]
        shown = {
            stem: name
            for stem, name in zip(stems, self.columns, strict=True)
            if stem in ("linf", "k", "b", "l50", "z", "m")
        }
        heads = [stem + " (F)" * name.endswith("_female") for stem, name in shown.items()]
        rows = [["", "fish", *heads, "standing"]]
        for i, name in enumerate(self):
            numbers = (self.columns[column][i] for column in shown.values())
            cells = [f"{x:.3g}" if np.isfinite(x) else "" for x in numbers]
            rows.append([name, f"{self.columns['fish'][i]:,}", *cells, self.columns["standing"][i]])
        return rows

    def sources(self) -> dict[str, Table]:
        return {"fish": self.fish}

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"life_histories": self.table}

    def drawings(self) -> dict[str, Drawing]:
        if not {"linf", "linf_female"} & self.columns.keys():
            return {}
        return {
            "growth": Drawing(
                "linf and k of each, by sex where the file has it.", partial(_growth_figure, self)
            )
        }


def _growth_figure(lives: LifeHistories, figure: Figure) -> None:
    from annuli.display.marks import legend
    from annuli.display.style import colour, length_label, plain

    names, table = list(lives)[:_MOST_NAMED], lives.table[:_MOST_NAMED]
    figure.set_size_inches(8, 1.5 + 0.2 * len(names))
    panels = figure.subplots(1, 2, sharey=True)
    for axes, stem, words in zip(
        panels, ("linf", "k"), (length_label(lives.length_unit, "linf"), "k (a year)"), strict=True
    ):
        for i, name in enumerate(n for n in (stem, f"{stem}_female", f"{stem}_male") if n in table):
            y, label = np.arange(len(names)) + 0.2 * i, name.partition("_")[2] or "all"
            axes.errorbar(
                table[name],
                y,
                xerr=1.96 * table[f"{name}_se"],
                fmt="os"[i % 2],
                ms=3.5,
                color=colour(i),
                label=label,
            )
        axes.set(xlabel=words, xlim=(0, None))
    panels[0].set_yticks(range(len(names)), map(plain, names), fontsize=8)
    panels[0].invert_yaxis()
    legend(panels[1])
