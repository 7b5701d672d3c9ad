"""The meta curve: the mean of published von Bertalanffy curves (Macdonald et al. 2022)."""

from __future__ import annotations

import json
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from annuli.arrays import Floats
from annuli.curves.bands import checked_ages, some_ages
from annuli.curves.given import as_growth
from annuli.data.reader import Source, Where, as_table
from annuli.data.table import Table
from annuli.display.presentable import Drawing, Presentable
from annuli.errors import DataError, counted
from annuli.meta.studies import Studies, read_studies
from annuli.options.kinds import ANYTHING, list_of, or_nothing

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_CURVES = or_nothing(list_of(ANYTHING, "fits or curves"), list)  # as_growth judges each


def meta_curve(studies: Source, ages: ArrayLike, *, where: Where = None) -> pd.DataFrame:
    """Average published growth curves. Studies that cannot be used raise a warning.

    Args:
        studies: A file, a DataFrame or the result of `read_studies`.
        ages: The ages in years.
        where: Keep only the rows that meet these rules, as in "year>=2010".

    Returns:
        At each age, the unweighted mean of the studies' lengths, with their 2.5%, 50% and 97.5% quantiles.
        That band is the spread among studies, and no confidence interval.

    Examples:
        ```python
        import annuli

        annuli.meta_curve({"linf": [70, 80], "k": [0.9, 0.6]}, [1, 2, 3])  # invented
        ```
    """
    table = read_studies(studies, where=where) if where else as_table(studies, Studies, read_studies)
    if table.reasons:
        warnings.warn(table.notes[0].message, stacklevel=2)
    return _band(table, checked_ages(ages))


def _band(studies: Studies, ages: Floats) -> pd.DataFrame:
    import pandas as pd

    lengths = studies.lengths(ages)
    lower, median, upper = np.quantile(lengths, [0.025, 0.5, 0.975], axis=0)
    return pd.DataFrame(
        {"age": ages, "mean": lengths.mean(axis=0), "lower": lower, "median": median, "upper": upper}
    )


def _labelled(curves: Mapping[str, Any] | list[Any] | None) -> dict[str, Any]:
    given = (
        curves
        if isinstance(curves, Mapping)
        else {f"curve {i}": curve for i, curve in enumerate(_CURVES.check("curves", curves), 1)}
    )
    return {str(label): as_growth(curve) for label, curve in given.items()}


def plot_curves(
    curves: Mapping[str, Any] | list[Any] | None = None,
    studies: Source | None = None,
    ages: ArrayLike | None = None,
) -> Figure:
    """Draw fits and curves over published curves and their band.

    Args:
        curves: Fits or curves, by label.
        studies: The published parameters, as for `meta_curve`.
        ages: The ages to draw.

    Returns:
        The Matplotlib figure.

    Examples:
        ```python
        import annuli

        annuli.plot_curves({"ours": annuli.curve("vb", linf=80, k=0.5, t0=0)}, ages=[0, 1, 2, 3, 4])
        ```
    """
    from annuli.display.style import on_screen
    from annuli.meta.figures import overlay

    labelled = _labelled(curves)
    if not labelled and studies is None:
        raise DataError("Give curves, studies or both.")
    table = None if studies is None else as_table(studies, Studies, read_studies)
    at = None if ages is None else some_ages(ages)
    return on_screen(partial(overlay, labelled, table, at))


@dataclass(repr=False, eq=False, kw_only=True)
class MetaCurve(Presentable):
    """The average of published curves, as `annuli meta` prints and writes it.

    Examples:
        ```python
        import annuli

        studies = annuli.read_studies({"linf": [70, 80], "k": [0.9, 0.6]})  # invented
        annuli.MetaCurve.of(studies, [1, 2, 3], {}).table
        ```
    """

    function = "meta_curve"

    studies: Studies
    curves: dict[str, Any]

    @classmethod
    def of(cls, studies: Studies, ages: ArrayLike, curves: Mapping[str, Any] | None = None) -> MetaCurve:
        studies = as_table(studies, Studies, read_studies)
        return cls(
            notes=studies.notes,
            settings={"ages": checked_ages(ages).tolist()},
            studies=studies,
            curves=_labelled(curves),
        )

    @property
    def table(self) -> pd.DataFrame:
        return _band(self.studies, np.array(self.settings["ages"]))

    @property
    def title(self) -> str:
        return f"Meta curve of {counted(len(self.studies), 'study', 'studies')}"

    @property
    def verdict(self) -> str:
        return "The band is the spread among studies, not a confidence interval."

    def sources(self) -> dict[str, Table]:
        return {"studies": self.studies}

    def describe(self) -> str:
        return (
            "The unweighted mean of the studies' von Bertalanffy lengths at each age, "
            "with their 2.5% and 97.5% quantiles."
        )

    def summary(self) -> list[list[str]]:
        return [
            list(self.table.columns),
            *([f"{age:g}", *(f"{value:.2f}" for value in rest)] for age, *rest in self.table.to_numpy()),
        ]

    def headline(self) -> dict[str, Any]:
        return {"table": json.loads(self.table.to_json(orient="records", double_precision=15))}

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"meta_curve": self.table}

    def drawings(self) -> dict[str, Drawing]:
        from annuli.meta.figures import overlay

        return {
            "curves": Drawing(
                "The published curves, their mean and their spread.",
                partial(overlay, self.curves, self.studies, np.array(self.settings["ages"])),
            )
        }
