"""fit_increments: growth from tags alone, without any ages."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from annuli.arrays import Floats
from annuli.curves.clusters import clustered, clusters_of
from annuli.curves.diagnosis import mark_far_asymptote
from annuli.curves.resampling import resampled
from annuli.data.reader import Source, as_table
from annuli.data.table import Table
from annuli.data.tables.groups import labels_of, without_blanks
from annuli.data.tables.tags import Tags, read_tags
from annuli.errors import DataError
from annuli.increments.checks import increment_notes
from annuli.increments.model import IncrementModel
from annuli.increments.result import IncrementsResult
from annuli.inference.bootstrap import bootstrap_draws, replicate_count, replicates
from annuli.inference.estimates import Estimates
from annuli.inference.optimum import Optimum
from annuli.inference.parameters import Bounds, Values
from annuli.inference.uncertainty import LOG, PLAIN, Draws, Normal, Uncertainty
from annuli.notes import no_effect
from annuli.options.fits import AUTO, INCREMENTS, LEAST_REPLICATES


@INCREMENTS
def fit_increments(
    tags: Source,
    reference_lengths: Sequence[float] | None = None,
    *,
    variability: bool = False,
    seasonal: bool = False,
    bias: bool = False,
    outliers: bool = False,
    by: str | Sequence[str] | None = None,
    shared: Sequence[str] = (),
    fix: Values | None = None,
    start: Values | None = None,
    bounds: Bounds | None = None,
    bootstrap: int | bool | None = None,
    cluster: str | bool | None = "auto",
    seed: int = 0,
) -> IncrementsResult:
    """Estimate growth at length from tags alone, with the model of Francis (1988). With no options it is
    Fabens' least squares.

    Args:
        tags: A file, a DataFrame or the result of `read_tags`.

    Returns:
        The yearly growth at two lengths, with the linf and k that follow.

    Examples:
        ```python
        import annuli

        annuli.fit_increments(annuli.simulate_growth().tags).yearly_gain([45, 55])
        ```
    """
    given = INCREMENTS.checked(locals())
    by, cluster, seed = given["by"], given["cluster"], given["seed"]
    table: Table = as_table(tags, Tags, read_tags)
    for column in filter(None, (by, cluster != AUTO and cluster)):
        table = without_blanks({"tags": table}, column)["tags"]
    if given["seasonal"]:
        if not table.facts.get("dated"):
            raise DataError(
                table.facts.get("date_problem")
                or f"A seasonal model needs release dates, which {table.origin} lacks."
            )
        table = table.without({"no date": np.isnan(table.records["release_time"])})
    lengths = given["reference_lengths"] or _usual_reference_lengths(table)
    count = replicate_count(given["bootstrap"], by_default=cluster not in (AUTO, False))
    unset = ["bootstrap", "seed"] * (not count) + ["cluster"] * (cluster == AUTO)
    settings = given | {"reference_lengths": lengths, "bootstrap": count}
    fit = _estimate(table, {name: value for name, value in settings.items() if name not in unset})
    unused = no_effect(
        shared=bool(given["shared"]) and not by and "without by",
        seed=seed != 0 and not count and "without a bootstrap",
    )
    fit.notes = increment_notes(fit) + unused
    return fit


def _estimate(table: Table, settings: dict[str, Any]) -> IncrementsResult:
    model = IncrementModel(table, settings)
    optimum, by = model.solve(), settings["by"]
    clusters = clusters_of(
        settings.get("cluster", AUTO), model.samples, {"tags": table}, lambda own: labels_of(own, by)
    )
    normal, clustering = optimum.normal(), None
    if clusters:
        normal, clustering = clustered(
            optimum, clusters, model.samples, lambda own: model.problem(own).objective
        )
    estimates, joint, slopes = _with_von_bertalanffy(optimum.estimates_under(normal), normal, model)
    for name in estimates.names[len(optimum.values) :: 2]:
        mark_far_asymptote(estimates, float(table["recapture_length"].max()), name)
    uncertainty: Uncertainty = joint
    failed = None
    if count := settings.get("bootstrap"):

        def refit(random: np.random.Generator) -> Optimum:
            return model.problem(resampled(model.samples, clusters, random)).solve([optimum.named()])

        rows = replicates(refit, optimum, count, settings["seed"])
        if (failed := count - len(rows)) <= count - LEAST_REPLICATES:
            own = bootstrap_draws(rows, normal, clusters.fewest if clusters else None).rows
            uncertainty = Draws(np.array([model.completed(row) for row in own]).T)
            estimates = estimates.under(uncertainty)
    expected, chance = model.expected(optimum.named())
    fit = IncrementsResult(
        estimates=estimates,
        distribution=uncertainty,
        nll=optimum.nll,
        aic=2 * (optimum.nll + len(optimum.coordinates.free)),
        converged=optimum.converged,
        notes=[],
        settings=settings,
        data={"tags": table},
        clustering=clustering and replace(clustering, independent=slopes.T @ clustering.independent @ slopes),
        expected_growth=expected,
        outlier_chance=chance,
        failed_replicates=failed,
    )
    fit.model, fit.optimum = model, optimum
    return fit


def _usual_reference_lengths(table: Table) -> list[float]:
    quantiles = np.quantile(table.with_some_left()["release_length"], [0.1, 0.9])
    short, long = (float(f"{length:.3g}") for length in quantiles)
    if short == long:
        raise DataError(
            f"Nearly all fish were released at a length of {short:g}, which gives no reference_lengths. "
            "Give two different lengths."
        )
    return [short, long]


def _with_von_bertalanffy(
    own: Estimates, normal: Normal, model: IncrementModel
) -> tuple[Estimates, Normal, Floats]:
    """The estimates and their uncertainty, each followed by linf and k; and the slopes of all in the
    first."""

    def every(values: dict[str, float]) -> dict[str, float]:
        return values | model.von_bertalanffy(values)

    joint, count = own.derive(every), len(own.names)
    added = joint.estimate[count:]
    extended = Normal(
        joint.estimate,
        joint.covariance,
        np.append(normal.scales, np.where(added > 0, LOG, PLAIN)),
        np.append(normal.lowest, np.full(len(added), -np.inf)),
        np.append(normal.highest, np.full(len(added), np.inf)),
        normal.df,
    )
    joint, is_linf = joint.under(extended), np.array([name.startswith("linf") for name in joint.names])
    joint.determined = joint.se < np.where(is_linf, 0.25, 0.5) * joint.estimate
    # Where growth may not slow at all, the profile of linf is open.
    for i in np.flatnonzero(is_linf):
        joint.determined[i] &= joint.determined[joint.names.index(f"k{joint.names[i].removeprefix('linf')}")]
    for name in ("se", "lower", "upper", "fixed", "determined"):
        getattr(joint, name)[:count] = getattr(own, name)
    return joint, extended, own.quantity(every).slopes()
