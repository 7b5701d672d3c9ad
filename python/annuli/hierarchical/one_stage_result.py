"""The posterior of regional growth, straight from lengths."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, cast

import numpy as np

from annuli.arrays import Columns, Floats, Ints
from annuli.curves.gain import typical_lengths
from annuli.data.tables.lengths import Lengths
from annuli.display.presentable import Drawing
from annuli.errors import DataError, check_count, counted
from annuli.hierarchical.result import HierarchicalResult
from annuli.inference.optimum import Problem
from annuli.modes.result import STRATA_A_PAGE

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


_LEAST_SHARE = 0.05  # of its stratum: a smaller cohort is mostly where the curve put it


@dataclass(repr=False, eq=False, kw_only=True)
class OneStageResult(HierarchicalResult):
    """`nll` is half the deviance of the weighted lengths at the regions' peaks, with the cohorts integrated
    out."""

    by_stratum: Columns
    by_cohort: Columns  # of each stratum's likeliest reading
    chances: Floats  # by stratum and number of cohorts
    cohort_shares: Floats | None = None  # of the strata, by number of cohorts
    unfitted: list[tuple[int, str]]  # strata, with the reason
    most_fish: float
    widened: float

    @property
    def lengths(self) -> Lengths:
        return cast(Lengths, self.data["lengths"])

    def _with_keys(self, columns: Columns) -> pd.DataFrame:
        import pandas as pd

        keys = {name: column[columns["stratum"]] for name, column in self.lengths.strata()[0].items()}
        return pd.DataFrame(keys | {name: column for name, column in columns.items() if name != "stratum"})

    @property
    def strata(self) -> pd.DataFrame:
        """Each stratum's fish, the likeliest number of its cohorts, the chance of each number, and the chance
        that
        its modes are unrelated to growth. Those chances add up to 1."""
        own, chances = self.by_stratum, self.chances
        each = {f"chance_of_{count}": column for count, column in enumerate(chances.T, 1)}
        counts = {"stratum": own["stratum"], "fish": own["fish"], "cohorts": chances.argmax(axis=1) + 1}
        return self._with_keys(counts | each | {"unrelated": own["unrelated"]})

    @property
    def cohorts(self) -> pd.DataFrame:
        """The mean, sd and share of each cohort in each stratum's likeliest reading."""
        return self._with_keys(self.by_cohort)

    @property
    def left_out(self) -> pd.DataFrame:
        """The strata that could not be fitted, with the reason."""
        rows = np.array(self.unfitted, dtype=object).reshape(-1, 2)
        return self._with_keys({"stratum": rows[:, 0].astype(np.intp), "reason": rows[:, 1]})

    @property
    def region_of_cohorts(self) -> Ints:
        column = self.settings["region"]
        labels = self.cohorts[column].astype(str) if column else ["all"] * len(self.by_cohort["mean"])
        return np.array([self.regions.index(label) for label in labels])

    @cached_property
    def latent(self) -> pd.DataFrame:
        """`cohorts`, each with its age on its region's curve. A stratum that starts beyond linf has none."""
        own, region = self.by_cohort, self.region_of_cohorts
        linf, k = np.array([list(self.curve_of(name).parameters.values())[:2] for name in self.regions])[
            region
        ].T
        years = own["cohort"] - 1
        left = 1 - own["mean"][np.arange(len(years)) - years] / linf
        return self.cohorts.assign(age=self.t0 + years - np.log(np.where(left > 0, left, np.nan)) / k)

    def modes_to_draw(self) -> Columns:
        shown = self.by_cohort["weight"] >= _LEAST_SHARE
        columns = {"region": self.region_of_cohorts, "age": self.latent["age"].to_numpy()} | self.by_cohort
        return {name: column[shown] for name, column in columns.items()}

    @property
    def cv(self) -> float:
        own = self.by_cohort
        return float(np.average(own["sd"] / own["mean"], weights=own["weight"]))

    def lengths_seen(self) -> Floats:
        return typical_lengths(self.modes_to_draw()["mean"])

    def problem(self) -> Problem:
        raise DataError(
            "A fit in one stage sums its posterior over a grid, and has no objective. Use its draws."
        )

    @property
    def title(self) -> str:
        strata = counted(len(self.chances), "stratum", "strata")
        return f"Hierarchical growth from the lengths of {strata} in {counted(len(self.regions), 'region')}"

    def describe(self) -> str:
        most = self.most_fish
        widened = f"The likelihood is widened {self.widened:.2g} times, for errors that resampling shows. "
        widened *= f"{self.widened:.2g}" != "1"
        worth = f"No stratum counts for more than {most:.0f} fish. " if math.isfinite(most) else ""
        return (
            "Each stratum is a mixture of one to six cohorts a year apart on its region's von Bertalanffy "
            "curve, with a process error sigma. Their number, means, sds and weights are integrated out. "
            f"{worth}{widened}Regional linf and k are normal about overall means. "
            f"{self._describe_posterior()}"
        )

    def _own_tables(self) -> dict[str, pd.DataFrame]:
        return {"strata": self.strata, "cohorts": self.latent, "left_out": self.left_out}

    def plot(self, name: str | None = None, *, page: int | None = None) -> Figure:
        """As for any result. `page` shows the cohorts over the histograms of each further two dozen
        strata."""
        from annuli.display.style import on_screen

        if page is None:
            return super().plot(name)
        pages = math.ceil(len(self.chances) / STRATA_A_PAGE)
        first = (check_count("page", page, least=1, most=pages) - 1) * STRATA_A_PAGE
        return on_screen(self._histograms(np.arange(len(self.chances))[first : first + STRATA_A_PAGE]).draw)

    def _histograms(self, rows: Ints) -> Drawing:
        from annuli.hierarchical import figures

        caption = (
            f"The likeliest cohorts over the histograms of {len(rows)} of the strata; plot(page=) shows "
            "all. Dotted cohorts are those of a stratum that is probably unrelated to growth."
        )
        return Drawing(caption, partial(figures.cohorts, self, rows))

    def drawings(self) -> dict[str, Drawing]:
        count = len(self.chances)
        spread = np.linspace(0, count - 1, min(count, STRATA_A_PAGE)).round().astype(np.intp)
        inherited = super().drawings()
        return {
            "curves": inherited["curves"],
            "cohorts": self._histograms(spread),
            "priors": inherited["priors"],
        }
