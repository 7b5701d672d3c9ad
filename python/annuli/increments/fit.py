"""fit_increments: growth from tags alone, without any ages."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from annuli.curves.diagnosis import asymptote_notes, table_notes, undetermined_notes
from annuli.curves.resampling import Resampler
from annuli.data.reader import Source, as_table
from annuli.data.table import Table
from annuli.data.tables.groups import labels_of, without_blanks
from annuli.data.tables.tags import Tags, read_tags
from annuli.errors import DataError
from annuli.increments.fit_checks import data_notes
from annuli.increments.model import IncrementModel
from annuli.increments.result import IncrementsResult
from annuli.inference.bootstrap import replicate_count, replicates, with_percentiles
from annuli.inference.estimates import Estimates, wald_interval
from annuli.inference.limits_of_fit import bound_notes
from annuli.inference.parameters import Bounds, Values
from annuli.notes import no_effect
from annuli.options.fits import INCREMENTS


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
    cluster: str | None = None,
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
    for column in filter(None, (by, cluster)):
        table = without_blanks({"tags": table}, column)["tags"]
    if given["seasonal"]:
        if not table.facts.get("dated"):
            raise DataError(
                table.facts.get("date_problem")
                or f"A seasonal model needs release dates, which {table.origin} lacks."
            )
        table = table.without({"no date": np.isnan(table.records["release_time"])})
    lengths = given["reference_lengths"] or _usual_reference_lengths(table)
    count = replicate_count(given["bootstrap"], by_default=bool(cluster))
    settings = given | {"reference_lengths": lengths, "bootstrap": count}
    for name in () if count else ("bootstrap", "cluster", "seed"):
        del settings[name]
    model = IncrementModel(table, settings)
    optimum = model.solve()
    estimates, of_data = _with_von_bertalanffy(optimum.estimates(), model), data_notes(model, optimum, table)
    notes = bound_notes(optimum, [name for name in estimates.names if not name.startswith("outlier")])
    notes += no_effect(
        shared=bool(given["shared"]) and not by and "without by",
        cluster=bool(cluster) and not count and "without a bootstrap",
        seed=seed != 0 and not count and "without a bootstrap",
    )
    for name in model.von_bertalanffy(optimum.named()):
        if name.startswith("linf"):
            notes += asymptote_notes(estimates, float(table["recapture_length"].max()), name)
    if count:
        resample = Resampler(model.samples, {"tags": table}, lambda own: labels_of(own, by or ()), cluster)
        draws = replicates(
            lambda random: model.problem(resample(random)).solve([optimum.named()]), optimum, count, seed
        )
        derived = [
            list(model.von_bertalanffy(dict(zip(optimum.named(), row, strict=True))).values())
            for row in draws
        ]
        estimates, failures = with_percentiles(
            estimates, np.hstack([draws, derived]) if len(draws) else draws, count
        )
        notes += failures + resample.notes()
    expected, chance = model.expected(optimum.named())
    return IncrementsResult(
        estimates=estimates,
        nll=optimum.nll,
        aic=2 * (optimum.nll + len(optimum.coordinates.free)),
        converged=optimum.converged,
        notes=of_data
        + optimum.notes()
        + undetermined_notes(estimates, of_data)
        + notes
        + table_notes(table, settings),
        settings=settings,
        data={"tags": table},
        details={"expected": expected, "outlier": chance},
    )


def _usual_reference_lengths(table: Table) -> list[float]:
    quantiles = np.quantile(table.with_some_left()["release_length"], [0.1, 0.9])
    short, long = (float(f"{length:.3g}") for length in quantiles)
    if short == long:
        raise DataError(
            f"Nearly all fish were released at a length of {short:g}, which gives no reference_lengths. "
            "Give two different lengths."
        )
    return [short, long]


def _with_von_bertalanffy(own: Estimates, model: IncrementModel) -> Estimates:
    joint = own.derive(lambda values: values | model.von_bertalanffy(values))
    count = len(own.names)
    is_linf = np.array([name.startswith("linf") for name in joint.names])
    joint.lower, joint.upper = wald_interval(joint.estimate, joint.se, joint.estimate > 0)
    joint.determined = joint.se < np.where(is_linf, 0.25, 0.5) * joint.estimate
    # Where growth may not slow at all, the profile of linf is open.
    for i in np.flatnonzero(is_linf):
        joint.determined[i] &= joint.determined[joint.names.index(f"k{joint.names[i].removeprefix('linf')}")]
    for name in ("se", "lower", "upper", "fixed", "determined"):
        getattr(joint, name)[:count] = getattr(own, name)
    return joint
