"""Likelihood-ratio tests of nested fits."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from annuli.curves.comparable import check_comparable, parameter_count
from annuli.data.tables.groups import columns_of, labels_of
from annuli.errors import DataError
from annuli.inference.groups import Groups
from annuli.inference.result import Result

if TYPE_CHECKING:
    import pandas as pd


class GroupedResult(Result):
    """A fit that may have a curve for each group of `by`."""

    def grouping(self) -> tuple[Groups, list[str]]:
        """With the names of the curve's parameters."""
        raise NotImplementedError

    def refitted(self, arguments: dict[str, Any]) -> Result:
        raise NotImplementedError

    @cached_property
    def group_tests(self) -> pd.DataFrame | None:
        """`likelihood_ratio` of this fit, where it has groups that can be tested."""
        if not self.settings.get("by") or not self.converged:
            return None
        try:
            return likelihood_ratio(self.maximum).reset_index()
        except DataError:
            return None


def _test(simpler: Result, fuller: Result) -> dict[str, float]:
    from scipy.special import chdtrc

    statistic = 2 * (simpler.nll - fuller.nll)
    df = parameter_count(fuller) - parameter_count(simpler)
    if not (simpler.converged and fuller.converged):
        raise DataError("A likelihood-ratio test needs two fits that converged.")
    if df < 1 or statistic < -0.01:
        raise DataError(
            "The simpler fit must be a special case of the fuller one: with fewer parameters, "
            "and no better a fit."
        )
    statistic = max(statistic, 0.0) / fuller.details.get("design_effect", 1.0)
    return {"statistic": statistic, "df": df, "p": float(chdtrc(df, statistic))}


def likelihood_ratio(fit: Result, other: Result | None = None) -> pd.DataFrame:
    """Test whether groups grow alike, or whether one fit improves on another that is nested in it.

    Given one fit with groups, it tests each parameter of the curve for being shared, and then all of them.
    With several columns in `by`, it also tests each for having no effect.

    The p-values are too small where an sd is biased (`sd_biased`), and too large for a value on a bound. With
    `by_length`, the statistic is divided by the mean design effect (Rao and Scott 1984).

    Args:
        fit: A fit with groups, or one of two nested fits.
        other: The other of the two, in either order.

    Returns:
        A row for each test, with its statistic, degrees of freedom and p-value.

    Examples:
        ```python
        import annuli

        ages = annuli.simulate_growth().ages
        annuli.likelihood_ratio(annuli.fit_growth(ages), annuli.fit_growth(ages, fix={"t0": 0}))
        ```
    """
    import pandas as pd

    if other is not None:
        check_comparable({"the first fit": fit, "the second": other})
        return pd.DataFrame(
            [_test(*sorted((fit, other), key=parameter_count))],
            index=pd.Index(["the simpler fit"], name="hypothesis"),
        )
    if not isinstance(fit, GroupedResult) or not fit.settings.get("by"):
        raise DataError("Give two nested fits, or one fit of growth or of increments with groups.")
    check_comparable({"the fit": fit})
    groups, of_curve = fit.grouping()
    free = {name.partition("[")[0] for name in np.array(fit.estimates.names)[~fit.estimates.fixed]}
    separate = [name for name in of_curve if name in groups.separate and name in free]
    settings = {
        name: value
        for name, value in fit.arguments().items()
        if name not in ("profile", "bootstrap", "cluster", "start")
    }
    simpler: dict[str, dict[str, Any]] = {
        f"same {', '.join(names)}": {"shared": [*settings.get("shared", []), *names]}
        for names in [[name] for name in separate] + [separate] * (len(separate) > 1)
    }
    columns = columns_of(settings["by"])
    for column in columns if len(columns) > 1 else ():
        rest = [name for name in columns if name != column]
        if _groups_differ(fit, rest) and not _names_a_group(settings):
            simpler[f"no effect of {column}"] = {"by": rest}
    tests = {name: _test(fit.refitted(settings | change), fit) for name, change in simpler.items()}
    return pd.DataFrame.from_dict(tests, orient="index").rename_axis("hypothesis")


def _groups_differ(fit: GroupedResult, columns: list[str]) -> bool:
    tables = [table for source, table in fit.data.items() if source != "lengths"]
    fewer = {label for table in tables for label in labels_of(table, columns).tolist()} - {""}
    return len(fewer) < len(fit.grouping()[0].labels)


def _names_a_group(settings: dict[str, Any]) -> bool:
    return any("[" in name for option in ("fix", "bounds", "priors") for name in settings.get(option) or ())
