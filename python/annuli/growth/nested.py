"""Likelihood-ratio tests of nested fits."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from annuli.data.tables.groups import columns_of, labels_of
from annuli.errors import DataError
from annuli.growth.comparable import check_comparable, parameter_count
from annuli.growth.fit import fit_growth
from annuli.growth.result import GrowthResult
from annuli.increments.fit import fit_increments
from annuli.increments.result import IncrementsResult
from annuli.inference.result import Result

if TYPE_CHECKING:
    import pandas as pd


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
    """Tests of nested fits, in either order. Given one fit with groups, it tests each parameter of the curve
    for being shared, and then all of them; with several columns in `by`, also each for having no effect.

    The p-values are too small where an sd is biased (`sd_biased`), and too large for a value on a bound.
    With `by_length`, the statistic is divided by the mean design effect (Rao and Scott 1984).
    """
    import pandas as pd

    if other is not None:
        check_comparable({"the first fit": fit, "the second": other})
        return pd.DataFrame(
            [_test(*sorted((fit, other), key=parameter_count))],
            index=pd.Index(["the simpler fit"], name="hypothesis"),
        )
    if not isinstance(fit, GrowthResult | IncrementsResult) or not fit.settings.get("by"):
        raise DataError("Give two nested fits, or one fit of growth or of increments with groups.")
    check_comparable({"the fit": fit})
    of_curve = fit.model.curve_names if isinstance(fit, GrowthResult) else ["g_a", "g_b"]
    refit: Callable[..., Result] = fit_growth if isinstance(fit, GrowthResult) else fit_increments
    free = {name.partition("[")[0] for name in np.array(fit.estimates.names)[~fit.estimates.fixed]}
    separate = [name for name in of_curve if name in fit.model.groups.separate and name in free]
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
    tests = {name: _test(refit(**fit.data, **settings | change), fit) for name, change in simpler.items()}
    return pd.DataFrame.from_dict(tests, orient="index").rename_axis("hypothesis")


def _groups_differ(fit: GrowthResult | IncrementsResult, columns: list[str]) -> bool:
    tables = [table for source, table in fit.data.items() if source != "lengths"]
    fewer = {label for table in tables for label in labels_of(table, columns).tolist()} - {""}
    return len(fewer) < len(fit.model.groups.labels)


def _names_a_group(settings: dict[str, Any]) -> bool:
    return any("[" in name for option in ("fix", "bounds", "priors") for name in settings.get(option) or ())


def group_tests(fit: Result) -> pd.DataFrame | None:
    """For a result's own tables: nothing where its groups cannot be tested."""
    try:
        return (
            likelihood_ratio(fit.maximum).reset_index() if fit.settings.get("by") and fit.converged else None
        )
    except DataError:
        return None
