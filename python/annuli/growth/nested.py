"""Likelihood-ratio tests of nested fits."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from annuli.errors import DataError
from annuli.growth.comparable import check_comparable, parameter_count
from annuli.growth.fit import fit_growth
from annuli.growth.result import GrowthResult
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
    return {"statistic": max(statistic, 0.0), "df": df, "p": float(chdtrc(df, max(statistic, 0.0)))}


def likelihood_ratio(fit: Result, other: Result | None = None) -> pd.DataFrame:
    """Tests of nested fits, in either order. Given one growth fit with groups, it tests each parameter of
    the curve for being shared, and then all of them.

    The p-values are too small where an sd is biased (`sd_biased`), and too large for a value on a bound.
    """
    import pandas as pd

    if other is not None:
        check_comparable({"the first fit": fit, "the second": other})
        return pd.DataFrame(
            [_test(*sorted((fit, other), key=parameter_count))],
            index=pd.Index(["the simpler fit"], name="hypothesis"),
        )
    if not isinstance(fit, GrowthResult) or "by" not in fit.settings:
        raise DataError("Give two nested fits, or one growth fit with groups.")
    check_comparable({"the fit": fit})
    free = {name.partition("[")[0] for name in np.array(fit.estimates.names)[~fit.estimates.fixed]}
    separate = [name for name in fit.model.kind.names if name in fit.model.groups.separate and name in free]
    settings = {
        name: value
        for name, value in fit.arguments().items()
        if name not in ("profile", "bootstrap", "cluster", "start")
    }
    tests = {}
    for names in [[name] for name in separate] + [separate] * (len(separate) > 1):
        simpler = fit_growth(**fit.data, **settings | {"shared": [*settings.get("shared", []), *names]})  # type: ignore[arg-type]
        tests[f"same {', '.join(names)}"] = _test(simpler, fit)
    return pd.DataFrame.from_dict(tests, orient="index").rename_axis("hypothesis")
