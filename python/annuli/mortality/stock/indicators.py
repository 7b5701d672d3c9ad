"""Length-based indicators: a year's catch against the lengths of maturity and of best yield.

They follow ICES (2015) and Froese (2004). Lopt = 3 linf / (3 + m / k) is the length at which a cohort weighs
most, and a stock that is fished at f = m has the mean length (linf + 2 Lc m / k) / (1 + 2 m / k) above Lc
(Beverton and Holt 1956).
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from annuli.arrays import Columns, Floats
from annuli.data.reader import Source, as_table
from annuli.data.table import Table
from annuli.data.tables.length_reader import read_lengths
from annuli.data.tables.lengths import Lengths
from annuli.display.presentable import Drawing, Presentable
from annuli.errors import DataError, counted, in_words, listing
from annuli.mortality import scales
from annuli.mortality.catch_roles import checked_catch
from annuli.mortality.compositions import compositions
from annuli.notes import Note
from annuli.options.mortality import INDICATORS

if TYPE_CHECKING:
    import pandas as pd

# Each indicator in words, with the least value that is taken as healthy.
EXPECTED = {
    "lc_over_lmat": ("Lc / Lmat", 1.0),
    "l25_over_lmat": ("L25% / Lmat", 1.0),
    "lmax5_over_linf": ("Lmax5% / Linf", 0.8),
    "p_mega": ("Pmega", 0.3),
    "lmean_over_lopt": ("Lmean / Lopt", 0.9),
    "lmean_over_lfm": ("Lmean / L(F=M)", 1.0),
}
_FEWEST_FISH = 100
_POINTS = 2000  # equal shares of the catch


@dataclass(repr=False, eq=False, kw_only=True)
class LengthIndicators(Presentable):
    """What `length_indicators` returns.

    Examples:
        ```python
        import annuli

        annuli.length_indicators(annuli.simulate_stock().lengths, linf=80, maturity=40, m_over_k=1).table
        ```
    """

    function = "length_indicators"

    lengths: Lengths
    columns: Columns

    @property
    def table(self) -> pd.DataFrame:
        """A row a year, with its lengths, its shares of the catch, and their ratios to the reference
        lengths."""
        import pandas as pd

        return pd.DataFrame(self.columns)

    @property
    def shown(self) -> dict[str, tuple[str, float]]:
        return {name: own for name, own in EXPECTED.items() if name in self.columns}

    @property
    def title(self) -> str:
        return f"Length indicators of {counted(len(self.columns['year']), 'year')} of catch"

    @property
    def verdict(self) -> str:
        return "Indicators only screen a stock. For SPR with an interval, use fit_status."

    @property
    def conclusion(self) -> str:
        low = [words for name, (words, least) in self.shown.items() if self.columns[name][-1] < least]
        found = f"{in_words(low)} fell short of" if low else "every indicator reached"
        return f"In the last sample, {found} the value expected of a healthy stock."

    def describe(self) -> str:
        return (
            "Lc is the length at which the catch first reaches half of its mode, and Lmean the mean length "
            "above it. Lmax5% is the mean of the longest 5%. Pmega is the share over 1.1 Lopt. All assume a "
            "stock in equilibrium and a gear that keeps large fish."
        )

    def summary(self) -> list[list[str]]:
        years = (
            [str(y), *(f"{self.columns[n][i]:.2f}" for n in self.shown)]
            for i, y in enumerate(self.columns["year"])
        )
        words, least = zip(*self.shown.values(), strict=True)
        return [["", *words], ["expected, at least", *(f"{x:.2f}" for x in least)], *years]

    def sources(self) -> dict[str, Table]:
        return {"lengths": self.lengths}

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"indicators": self.table}

    def drawings(self) -> dict[str, Drawing]:
        from annuli.mortality.stock import figures

        caption = "Each indicator by year. A healthy stock lies above the dashed line."
        return {"indicators": Drawing(caption, partial(figures.indicators, self))}


@INDICATORS
def length_indicators(
    lengths: Source, linf: float | None = None, maturity: Any = None, m_over_k: float = 1.5
) -> LengthIndicators:
    """Compare each year's catch at length with the lengths of maturity, of best yield and of f = m.

    Args:
        lengths: Catch at length by year: a file, a DataFrame or the result of `read_lengths`.

    Returns:
        The indicators by year, in `table`.

    Examples:
        ```python
        import annuli

        print(annuli.length_indicators(annuli.simulate_stock().lengths, linf=80, maturity=40, m_over_k=1))
        ```
    """
    settings = INDICATORS.checked(locals())
    if (asymptote := settings["linf"]) is None:
        raise DataError("Length indicators need linf=.")
    l50 = None if maturity is None else float(np.ravel(settings["maturity"])[0])
    if l50 and l50 >= asymptote:
        raise DataError(
            f"The length of maturity ({l50:g}) lies beyond linf ({asymptote:g}). Check the units."
        )
    pooled = dict.fromkeys(("fleet", "catch_shares", "sample_size"))
    table, notes = checked_catch(as_table(lengths, Lengths, read_lengths), pooled, False, False)
    data = compositions(table, None)
    rows = [
        _of_sample(edges, shares[: len(edges) - 1], asymptote, l50, settings["m_over_k"])
        for edges, shares in zip(data.binnings, data.observed.T, strict=True)
    ]
    columns: Columns = {"year": np.array(data.years), "fish": data.sample_size}
    columns |= {name: np.array([row[name] for row in rows]) for name in rows[0]}
    findings = scales.growth_findings(data, np.array([asymptote]))
    notes += scales.scale_notes(findings + scales.maturity_findings([l50, l50] if l50 else None, asymptote))
    if table.has_whole_counts() and (
        few := listing(columns["year"][data.sample_size < _FEWEST_FISH].tolist())
    ):
        notes.append(
            Note("few_fish", f"Under {_FEWEST_FISH} fish were measured in {few}, so those rows are rough.")
        )
    notes += data.notes + [note for note in table.notes if note.code != "raised_counts"]
    return LengthIndicators(
        notes=list(dict.fromkeys(notes)), settings=settings, lengths=table, columns=columns
    )


def _of_sample(
    edges: Floats, shares: Floats, linf: float, l50: float | None, m_over_k: float
) -> dict[str, float]:
    """Fish are spread evenly within their bins."""
    below = np.append(0, np.cumsum(shares))
    fish = np.interp((np.arange(_POINTS) + 0.5) / _POINTS, below, edges)
    height, middles = shares / np.diff(edges), (edges[1:] + edges[:-1]) / 2
    first = int(np.argmax(height >= height.max() / 2))
    lc = float(
        np.interp(
            height.max() / 2, height[max(first - 1, 0) : first + 1], middles[max(first - 1, 0) : first + 1]
        )
    )
    lopt, lfm = 3 * linf / (3 + m_over_k), (linf + 2 * m_over_k * lc) / (1 + 2 * m_over_k)
    l25, l95 = np.interp([0.25, 0.95], below, edges)
    lmean, lmax5 = fish[fish >= lc].mean(), fish[-_POINTS // 20 :].mean()

    def over(length: float) -> float:
        return float(1 - np.interp(length, edges, below))

    found = {"lc": lc, "l25": l25, "lmean": lmean, "l95": l95, "lmax5": lmax5, "lopt": lopt, "lfm": lfm}
    found |= {"p_mature": over(l50), "lc_over_lmat": lc / l50, "l25_over_lmat": l25 / l50} if l50 else {}
    found |= {"p_opt": over(0.9 * lopt) - over(1.1 * lopt), "p_mega": over(1.1 * lopt)}
    return found | {
        "lmax5_over_linf": lmax5 / linf,
        "lmean_over_lopt": lmean / lopt,
        "lmean_over_lfm": lmean / lfm,
    }
