"""Likelihood-ratio tests of nested fits."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from annuli.curves.clusters import Clustering, cluster_notes
from annuli.curves.comparable import check_comparable, parameter_count
from annuli.data.table import Table
from annuli.data.tables.groups import columns_of, labels_of
from annuli.errors import DataError
from annuli.inference.groups import Groups
from annuli.inference.posterior import Target, target_of
from annuli.inference.priors import Priors
from annuli.inference.result import Result
from annuli.inference.uncertainty import Z95, Draws, Normal, t95
from annuli.notes import Note
from annuli.options.fits import AUTO

if TYPE_CHECKING:
    import pandas as pd

_PRECISE = 0.12  # an se, as a share of its estimate; an age such as t0 has no such scale


@dataclass(repr=False, eq=False, kw_only=True)
class GroupedResult(Result):
    """A fit to single fish, which may come in clusters, and may have a curve for each group of `by`."""

    clustering: Clustering | None = None
    design_effect: float | None = None  # of aged fish that stand for measured ones

    @property
    def dispersion(self) -> float:
        """The mean factor by which variances exceed those of independent fish, and at least 1."""
        return max(self.clustering.design_effect if self.clustering else self.design_effect or 1.0, 1.0)

    def _profile_reach(self) -> float | None:
        return t95(self.clustering.df) if self.clustering else self.design_effect and Z95

    def widening(self, names: list[str]) -> dict[str, float]:
        """How many times as wide as for independent fish the intervals of these parameters are."""
        if not self.clustering:
            return {}
        reach = self.distribution.reach if isinstance(self.distribution, Normal) else Z95
        own, independent = self.estimates.covariance.diagonal(), self.clustering.independent.diagonal()
        rows = {name: self.estimates.names.index(name) for name in names}
        return {
            name: math.sqrt(own[i] / independent[i]) * reach / Z95
            for name, i in rows.items()
            if independent[i] > 0
        }

    def remedy_of_few_years(self, data: Mapping[str, Table]) -> str:
        """Where parameters are vague mainly because a few years differ much."""
        if not (self.clustering and self.clustering.name == "year"):
            return ""
        names, estimate = self.estimates.names, self.estimates.estimate
        rows = [names.index(name) for name in self.estimates.undetermined() if not name.startswith("t")]
        if not rows or np.any(
            self.clustering.independent.diagonal()[rows] > (_PRECISE * estimate[rows]) ** 2
        ):
            return ""
        finer = "'haul'" if any(table.has_role("haul") for table in data.values()) else "False"
        return (
            f"The {self.clustering.count} years differ too much to show the stock's usual growth. Add "
            f"years, or for the curve of these years alone use cluster={finer}."
        )

    def intervals_in_words(self) -> str:
        clusters = self.clustering.name if self.clustering else self.settings.get("cluster") or "fish"
        if self.is_sampled:
            return self.maximum.intervals_in_words()
        if isinstance(self.distribution, Draws):
            return f"{len(self.distribution.rows)} bootstrap replicates, by {clusters}"
        errors = "the design of the survey" if self.design_effect else "the Hessian"
        errors = f"a jackknife by {clusters}" if self.clustering else errors
        return (
            f"{errors}, but the parameters' from the profile likelihood"
            if "profile" in self.settings
            else errors
        )

    def cluster_notes(self, data: Mapping[str, Table], names: list[str]) -> list[Note]:
        varying = self.settings.get("random", ())
        if any(own.holds(name, "year") for own in data.values() for name in varying) and not self.clustering:
            return []
        return cluster_notes(
            self.settings.get("cluster", AUTO), self.clustering, data, self.widening(names[:4])
        )

    def _target(self, priors: Priors | None) -> Target:
        """With clusters, the likelihood is flattened until it is as wide in the curve as the fit's errors."""
        if not self.clustering:
            return super()._target(priors)
        groups, names = self.grouping()
        dispersion = max(self.widening(groups.names(names)).values(), default=1.0) ** 2
        caveats = (
            f"The log-likelihood is divided by {dispersion:.3g}, since fish of one {self.clustering.name} "
            f"may be alike. "
        )
        return replace(
            target_of(self.problem(), self.estimates.values(), priors, dispersion), caveats=caveats
        )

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
    from scipy.special import chdtrc, fdtrc

    statistic = 2 * (simpler.nll - fuller.nll)
    df = parameter_count(fuller) - parameter_count(simpler)
    if not (simpler.converged and fuller.converged):
        raise DataError("A likelihood-ratio test needs two fits that converged.")
    if df < 1 or statistic < -0.01:
        raise DataError(
            "The simpler fit must be a special case of the fuller one: with fewer parameters, "
            "and no better a fit."
        )
    if not (isinstance(fuller, GroupedResult) and fuller.clustering):
        statistic = max(statistic, 0.0) / (getattr(fuller, "design_effect", None) or 1.0)
        return {"statistic": statistic, "df": df, "p": float(chdtrc(df, statistic))}
    statistic = max(statistic, 0.0) / _design_effect(simpler, fuller, fuller.clustering, df)
    return {"statistic": statistic, "df": df, "p": float(fdtrc(df, fuller.clustering.df, statistic / df))}


def _design_effect(simpler: Result, fuller: Result, clustering: Clustering, df: int) -> float:
    """That of the contrasts which the simpler fit sets to zero. Sexes are compared within each year, so
    theirs is far below that of linf itself."""
    free, kept = (
        [n for n, fixed in zip(f.estimates.names, f.estimates.fixed, strict=True) if not fixed]
        for f in (fuller, simpler)
    )
    unit, shared, contrasts = np.eye(len(fuller.estimates.names)), dict[str, str](), []
    for name in free:
        own = next((other for other in kept if _covers(other, name)), None)
        if own is None or shared.setdefault(own, name) != name:
            first = unit[fuller.estimates.names.index(shared[own])] if own else 0.0
            contrasts.append(unit[fuller.estimates.names.index(name)] - first)
    if len(contrasts) != df:  # the two have different parameters
        return clustering.design_effect
    rows = np.array(contrasts)
    independent, own = (
        rows @ each @ rows.T for each in (clustering.independent, fuller.estimates.covariance)
    )
    scale = np.outer(*[1 / np.sqrt(np.maximum(independent.diagonal(), 1e-300))] * 2)
    return (
        float(np.trace(np.linalg.pinv(independent * scale) @ (own * scale))) / df or clustering.design_effect
    )


def _covers(simpler: str, name: str) -> bool:
    """As linf and linf[F] cover linf[F/A]."""
    (stem, *labels), (own, *parts) = (re.findall(r"[^][/,]+", each) for each in (simpler, name))
    return stem == own and set(labels) <= set(parts)


def likelihood_ratio(fit: Result, other: Result | None = None) -> pd.DataFrame:
    """Test whether groups grow alike, or whether one fit improves on another that is nested in it.

    Given one fit with groups, it tests each parameter of the curve for being shared, and then all of them.
    With several columns in `by`, it also tests each for having no effect.

    The p-values are too small where an sd is biased (`sd_biased`), and too large for a value on a bound. With
    clusters or `by_length`, the statistic is divided by its design effect (Rao and Scott 1984), and with
    clusters it is referred to an F distribution.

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
    settings: dict[str, Any] = {
        name: value
        for name, value in fit.arguments().items()
        if name not in ("profile", "bootstrap", "cluster", "start")
    } | {"cluster": False}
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
