"""The mixtures of every stratum, and the modes selected from them."""

from __future__ import annotations

import json
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from annuli.arrays import Bools, Columns, Floats
from annuli.data.roles.record import part_of
from annuli.data.table import Table
from annuli.data.tables.lengths import Histogram, Lengths
from annuli.data.tables.modes import Modes
from annuli.display.presentable import Drawing, Presentable
from annuli.errors import DataError, check_count, counted
from annuli.inference.objective import Objective
from annuli.modes.objective import mixture_problem
from annuli.modes.samples import tally, usable_strata
from annuli.modes.selection import Screen
from annuli.notes import Note
from annuli.options.modes import SELECT
from annuli.schema import details_of

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

STRATA_A_PAGE = 24
_MOST_PAGES = 40


@dataclass(repr=False, eq=False, kw_only=True)
class Mixtures(Presentable):
    """The mixtures of each stratum, as `find_modes` returns them.

    Examples:
        ```python
        import annuli

        mixtures = annuli.find_modes(annuli.simulate_regions(regions=1).lengths, range(1, 4))
        mixtures.fits, mixtures.components
        ```
    """

    function = "find_modes"

    lengths: Lengths
    stratum_keys: Columns
    fit_columns: Columns  # a row for each stratum and number of components
    component_columns: Columns
    one_component_aic: Floats  # of each stratum
    unfitted: dict[int, str]  # the strata that could not be fitted, with the reason
    stray_bins: list[Any]
    longest: float
    screen: dict[str, Any] | None = None

    @property
    def details(self) -> dict[str, Any]:
        """The fields under the keys that earlier releases gave them."""
        return {key: getattr(self, name) for key, name in details_of(self).items()}

    def _with_keys(self, columns: Columns) -> Columns:
        stratum = columns["stratum"].astype(np.intp)
        return {name: keys[stratum] for name, keys in self.stratum_keys.items()} | {
            n: c for n, c in columns.items() if n != "stratum"
        }

    def _frame(self, columns: Columns) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame(self._with_keys(columns))

    @cached_property
    def fits(self) -> pd.DataFrame:
        """The by columns, components, nll, aic, deviance and fish."""
        return self._frame(self.fit_columns)

    @cached_property
    def components(self) -> pd.DataFrame:
        """The by columns, components, mode, mean, sd, se (NaN where it is not determined) and weight."""
        return self._frame(self.component_columns)

    @property
    def left_out(self) -> pd.DataFrame:
        """Each stratum that was not fitted, or that failed the screen, with the reason."""
        reasons = dict(sorted((self.unfitted | self._chosen[1]).items()))
        return self._frame(
            {"stratum": np.array(list(reasons)), "reason": np.array(list(reasons.values()), dtype=object)}
        )

    @property
    def strays(self) -> pd.DataFrame:
        columns = np.array(self.stray_bins, dtype=float).reshape(-1, 4).T
        return self._frame(dict(zip(("stratum", "lower", "upper", "count"), columns, strict=True)))

    @cached_property
    def histograms(self) -> dict[int, Histogram]:
        return usable_strata(self.lengths, self.settings).histograms

    @cached_property
    def _chosen(self) -> tuple[Bools, dict[int, str]]:
        """The components that pass the screen, or without one those of the lowest AIC."""
        fits, single = self.fit_columns, self.one_component_aic
        if self.screen:
            return Screen(**self.screen).apply(fits, self.component_columns, single)
        aic = fits["aic"].reshape(len(single), -1)
        return np.repeat(
            (np.arange(aic.shape[1]) == aic.argmin(axis=1)[:, None]).ravel(), fits["components"]
        ), {}

    def chosen(self) -> Columns:
        return {name: column[self._chosen[0]] for name, column in self.component_columns.items()}

    @SELECT
    def select(
        self, linf: float, k: float, max_modes: int = 3, *, rounding: str = "up", min_mode_fish: float = 1.5
    ) -> SelectedModes:
        """For each stratum, the fit of lowest AIC among those that beat one component and whose modes
        lie at least a year's growth apart on the assumed curve.
        """
        screened = replace(self, screen=SELECT.checked(locals()))
        reasons, fitted = screened._chosen[1], len(self.one_component_aic)
        if len(reasons) == fitted:
            raise DataError(
                f"No stratum passes the screen: {tally(reasons)}. "
                "Check linf and k (and their units), or pool strata."
            )
        screened.notes = [
            note for note in self.notes if note.code not in ("strata_screened_out", "thin_modes")
        ]
        if reasons:
            message = (
                f"The screen kept {fitted - len(reasons):,} of {fitted:,} strata. "
                f"The others: {tally(reasons)}."
            )
            screened.notes.append(Note("strata_screened_out", message))
        screened.notes += screened._thin_mode_notes()
        records = self._with_keys(
            {name: column for name, column in screened.chosen().items() if name != "components"}
        )
        facts = {"by": self.lengths.by, "mixtures": screened} | {
            n: v for n, v in self.lengths.facts.items() if n == "length_unit"
        }
        facts["roles"] = part_of(self.lengths.role_record, self.lengths.by, records)
        call = " ".join(screened.call().split()).replace("( ", "(").replace(", )", ")")
        rows = np.arange(1, len(records["mean"]) + 1)
        return SelectedModes(
            records, rows, origin=self.lengths.origin, call=call, remarks=screened.notes, facts=facts
        )

    def objective(self, row: int = 0) -> Objective:
        """The nll behind one row of `fits`, in each component's weight, mean and sd."""
        fits, parts = self.fit_columns, self.component_columns
        row = check_count("row", row, most=len(fits["nll"]) - 1)
        stratum, size = int(fits["stratum"][row]), int(fits["components"][row])
        own = (parts["stratum"] == stratum) & (parts["components"] == size)
        values = {
            f"{name}[{j}]": value
            for name in ("weight", "mean", "sd")
            for j, value in enumerate(parts[name][own].tolist(), 1)
        }
        return Objective(partial(mixture_problem, self.histograms[stratum], size), values)

    def _thin_mode_notes(self) -> list[Note]:
        chosen = self.chosen()
        thin = len(np.unique(chosen["stratum"][chosen["weight"] < 0.02]))
        if thin < 0.05 * len(np.unique(chosen["stratum"])):
            return []
        message = (
            f"{counted(thin, 'stratum has', 'strata have')} a mode with under 2% of the fish. "
            "Such modes are often chance clusters in a tail, which bias linf up and k down. "
            "Look at the histograms, and try a higher min_mode_fish."
        )
        return [Note("thin_modes", message)]

    @property
    def title(self) -> str:
        return f"Length modes in {counted(len(self.one_component_aic), 'stratum', 'strata')}"

    @property
    def verdict(self) -> str:
        fitted = f"{counted(len(self.fit_columns['nll']), 'mixture')} fitted"
        kept = len(np.unique(self.chosen()["stratum"]))
        return (
            f"{fitted}; modes selected in {counted(kept, 'stratum', 'strata')}."
            if self.screen
            else f"{fitted}; none selected yet."
        )

    def sources(self) -> dict[str, Table]:
        return {"lengths": self.lengths}

    def call(self) -> str:
        rules = ", ".join(f"{name}={value!r}" for name, value in (self.screen or {}).items())
        return super().call() + (f".select({rules})" if rules else "")

    def describe(self) -> str:
        spread = {"free": "its own sd", "common": "a common sd", "cv": "an sd proportional to its mean"}[
            self.settings["sd"]
        ]
        text = (
            "The binned lengths of each stratum are a mixture of normal components, "
            f"each with {spread} (Macdonald and Pitcher 1979)."
        )
        if self.screen:
            text += (
                f" The chosen fit has the lowest AIC among those of 2 to {self.screen['max_modes']} "
                "components that beat one component and lie a year's growth apart for linf "
                f"{self.screen['linf']:g} and k {self.screen['k']:g} (Zhou et al. 2020)."
            )
        return text

    def summary(self) -> list[list[str]]:
        chosen = self.chosen()
        if len(self.one_component_aic) == 1:
            columns = ["mode", "mean", "se", "sd", "weight"]
            return [
                columns,
                *(
                    [f"{value:.4g}".replace("nan", "") for value in row]
                    for row in zip(*(chosen[name] for name in columns), strict=True)
                ),
            ]
        sizes, strata = np.unique(chosen["components"][chosen["mode"] == 1], return_counts=True)
        header = ["components", "strata selected" if self.screen else "strata with the lowest AIC"]
        return [header, *([str(size), f"{count:,}"] for size, count in zip(sizes, strata, strict=True))]

    def headline(self) -> dict[str, Any]:
        return {"modes": json.loads(self._frame(self.chosen()).to_json(orient="records"))}

    def tables(self) -> dict[str, pd.DataFrame]:
        modes = {"modes": self._frame(self.chosen()).drop(columns="components")} if self.screen else {}
        return modes | {
            "fits": self.fits,
            "components": self.components,
            "left_out": self.left_out,
            "strays": self.strays,
        }

    def _pages(self) -> list[list[int]]:
        strata = np.unique(self.chosen()["stratum"]).tolist()
        return [strata[first : first + STRATA_A_PAGE] for first in range(0, len(strata), STRATA_A_PAGE)]

    def drawings(self) -> dict[str, Drawing]:
        from annuli.modes.figures import histograms

        pages, which = self._pages(), "selected" if self.screen else "of the lowest AIC"
        return {
            f"histograms_{n}": Drawing(
                f"Lengths with the components {which}, page {n} of {len(pages)}.",
                partial(histograms, self, strata),
            )
            for n, strata in enumerate(pages[:_MOST_PAGES], 1)
        }

    def plot(self, name: str | None = None, *, page: int | None = None) -> Figure:
        """A page of histograms with their components, counted from 1."""
        if page is None:
            return super().plot(name)
        from annuli.display.style import on_screen
        from annuli.modes.figures import histograms

        pages = self._pages()
        chosen = pages[check_count("page", page, least=1, most=len(pages)) - 1]
        return on_screen(partial(histograms, self, chosen))


class SelectedModes(Modes):
    """Modes that passed the screen of `Mixtures.select`. They remember the mixtures that they came from.

    Examples:
        ```python
        import annuli

        mixtures = annuli.find_modes(annuli.simulate_regions(regions=1).lengths, range(1, 4))
        mixtures.select(linf=100, k=0.5).left_out
        ```
    """

    @property
    def mixtures(self) -> Mixtures:
        mixtures: Mixtures = self.facts["mixtures"]
        return mixtures

    @property
    def left_out(self) -> pd.DataFrame:
        return self.mixtures.left_out

    def plot(self, page: int = 1) -> Figure:
        return self.mixtures.plot(page=page)
