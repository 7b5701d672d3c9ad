"""The table of a finished grid."""

from __future__ import annotations

import json
from collections import Counter
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from annuli.arrays import Column, Columns
from annuli.data.table import Table
from annuli.display.presentable import Drawing, Presentable
from annuli.errors import check_choice, counted, listing, shortened
from annuli.grids.job import RESERVED, Job
from annuli.notes import CODES, Note, level_of, standing_of
from annuli.storage import python_source

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@dataclass(repr=False, eq=False, kw_only=True)
class Grid(Presentable):
    """The fits of a sensitivity run, as `grid` returns them. `table` has a row for each.

    Examples:
        ```python
        import annuli

        ages = annuli.simulate_growth().ages
        annuli.grid(annuli.fit_growth, {"sd": ["constant", "cv"]}, ages=ages).table
        ```
    """

    function = "grid"

    axes: dict[str, list[Any]]  # their labels
    columns: Columns
    data: dict[str, Table]

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row a cell: the axes, standing, converged, nll, error, note codes, and each estimate with its
        `_se`."""
        import pandas as pd

        columns = list(self.columns.items())
        if (
            "standing" not in self.columns
        ):  # a function of the user's may have an axis or a value of that name
            columns.insert(len(self.axes), ("standing", self.standings))
        return pd.DataFrame(dict(columns))

    @cached_property
    def standings(self) -> Column:
        """Of each cell, from the codes of its notes."""
        notes = self.columns["notes"].tolist()
        known = {codes: standing_of(map(level_of, codes.split())) for codes in set(notes)}
        return np.where(
            self.columns["converged"], np.array([known[codes] for codes in notes], dtype=object), "unusable"
        )

    @property
    def converged(self) -> bool:
        return bool(self.columns["converged"].all())

    @property
    def estimates(self) -> list[str]:
        return [
            name
            for name in self.columns
            if name not in (*self.axes, *RESERVED) and not name.endswith(("_se", "_se_with_growth"))
        ]

    def sound(self, name: str) -> Any:
        """An estimate in each cell; NaN where the cell failed, did not converge or does not determine it."""
        vague = np.array(
            [f" {name.removesuffix('_estimate')} " in f" {text} " for text in self.columns["not_determined"]]
        )
        return np.where(self.columns["converged"] & ~vague, self.columns[name], np.nan)

    @property
    def title(self) -> str:
        return f"Grid of {self.settings['function']} over {listing(self.axes)}"

    @property
    def verdict(self) -> str:
        good, size = int(self.columns["converged"].sum()), len(self.columns["converged"])
        return (
            f"All {counted(size, 'cell')} converged."
            if good == size
            else f"{size - good:,} of {counted(size, 'cell')} FAILED or did not converge."
        )

    @property
    def banner(self) -> str:
        tally = Counter(self.standings.tolist())
        return (
            super().banner
            + f" By cell: {listing(f'{n:,} {standing}' for standing, n in tally.items())}." * (len(tally) > 1)
        )

    def sources(self) -> dict[str, Table]:
        return self.data

    def call(self) -> str:
        return str(self.settings["call"])

    def describe(self) -> str:
        axes = "; ".join(f"{axis}: {listing(labels, 8)}" for axis, labels in self.axes.items())
        return (
            f"{self.settings['function']} was run for every combination of {axes}. "
            "Ranges leave out cells that did not converge or determine the value."
        )

    def summary(self) -> list[list[str]]:
        rows = [["", "least", "median", "greatest", "cells"]]
        for name in self.estimates[:12]:
            values = self.sound(name)
            values = values[np.isfinite(values)]
            spread = (
                [f"{value:.4g}" for value in np.quantile(values, [0, 0.5, 1])] if len(values) else [""] * 3
            )
            rows.append([name, *spread, f"{len(values):,}"])
        return rows + [[f"and {len(self.estimates) - 12} more", "", "", "", ""]] * (len(self.estimates) > 12)

    def headline(self) -> dict[str, Any]:
        return {
            "converged": self.converged,
            "table": json.loads(self.table.to_json(orient="records", double_precision=15)),
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"grid": self.table}

    def _drawing(self, name: str) -> Drawing:
        from annuli.grids import figures

        if name in self.columns:
            return Drawing(
                f"{name} across the axes, with 95% intervals where there is room.",
                partial(figures.across_axes, self, name),
            )
        return Drawing(f"{name}, a line for each cell.", partial(figures.series, self, name))

    def drawings(self) -> dict[str, Drawing]:
        stems = list(dict.fromkeys(name.partition("[")[0] for name in self.estimates))
        return {
            name: self._drawing(name)
            for name in [
                stem
                for stem in stems
                if stem.isidentifier() and not stem.endswith(("_lower", "_upper")) and "chance_" not in stem
            ][:6]
        } or {"nll": self._drawing("nll")}

    def plot(self, name: str | None = None) -> Figure:
        """Any estimate across the axes; or a family such as "f", with a line for each cell."""
        from annuli.display.style import on_screen

        choices = [*self.estimates, *(name.partition("[")[0] for name in self.estimates), "nll"]
        return on_screen(
            self._drawing(check_choice("estimate", name or choices[0], dict.fromkeys(choices))).draw
        )


def summarised(job: Job, columns: Columns, explained: list[Note]) -> Grid:
    """`explained` stand in for the cells' notes of the same codes."""
    errors = Counter(error for error in columns["error"] if error)
    notes = [
        Note("cells_failed", f"{counted(count, 'cell')} failed: {error}")
        for error, count in errors.most_common(5)
    ]
    codes = Counter(
        code for text, count in Counter(columns["notes"]).items() for code in text.split() * count
    )
    notes += explained + [
        Note(code, f"Noted by the fits of {counted(count, 'cell')}{_explained(code)}")
        for code, count in codes.items()
        if code not in {note.code for note in explained}
    ]
    if "not_converged" not in codes and (count := int(np.sum(~columns["converged"])) - errors.total()):
        notes.append(Note("not_converged", f"{counted(count, 'cell')} did not converge."))
    name = getattr(job.function, "__name__", "a function")
    axes = {
        axis: dict(zip(job.labels[axis], levels, strict=True))
        if isinstance(job.labels[axis][0], str)
        else levels
        for axis, levels in job.levels.items()
    }
    arguments = [
        f"{'annuli.' * job.is_ours}{name}",
        _source(axes),
        *(f"{key}={_source(value)}" for key, value in job.common.items()),
    ]
    return Grid(
        notes=notes,
        settings={
            "function": name,
            "call": "".join(["annuli.grid(\n", *(f"    {argument},\n" for argument in arguments), ")"]),
        },
        axes=job.labels,
        columns=columns,
        data={key: value for key, value in job.common.items() if isinstance(value, Table)},
    )


def _explained(code: str) -> str:
    meaning = CODES.get(code, CODES.get(code.removeprefix("growth_")))
    return (
        f": {meaning[1]}. Fit one of them alone for the remedy." if meaning and meaning[0] != "info" else "."
    )


def _source(value: Any) -> str:
    """Python for a value, as far as it can be written down."""

    def other(item: Any) -> str:
        if isinstance(item, Table):
            return item.call
        return " ".join(item.call().split()) if isinstance(item, Presentable) else shortened(repr(item), 400)

    return python_source(value, other)
