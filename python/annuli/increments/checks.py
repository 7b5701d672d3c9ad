"""The checks of a fit to increments. They take the finished result, give notes, and change no number."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from annuli.arrays import Bools, Floats
from annuli.curves import residual_checks as checks
from annuli.curves.diagnosis import asymptote_notes, table_notes, undetermined_notes
from annuli.curves.residual_checks import Residuals
from annuli.data.table import Table
from annuli.errors import DataError
from annuli.increments.model import IncrementModel
from annuli.increments.result import IncrementsResult
from annuli.inference.bootstrap import bootstrap_notes
from annuli.inference.limits_of_fit import bound_notes
from annuli.inference.optimum import Optimum
from annuli.notes import Note


def increment_notes(fit: IncrementsResult) -> list[Note]:
    optimum, estimates, tags, of_data = fit.optimum, fit.estimates, fit.data["tags"], _data_notes(fit)
    notes = (
        of_data + optimum.notes() + undetermined_notes(estimates, of_data, fit.remedy_of_few_years(fit.data))
    )
    notes += bound_notes(optimum, [n for n in estimates.names if not n.startswith("outlier")], fit.dispersion)
    for name in estimates.names[len(optimum.values) :: 2]:
        notes += asymptote_notes(estimates, float(tags["recapture_length"].max()), name)
    notes += fit.cluster_notes(fit.data, fit.model.groups.names(["g_a", "g_b"]))
    if count := fit.settings.get("bootstrap"):
        notes += bootstrap_notes(count - (fit.failed_replicates or 0), count)
    return notes + table_notes(tags, fit.settings)


def _data_notes(fit: IncrementsResult) -> list[Note]:
    """Gross outliers first, and then the fit of the line."""
    model, optimum, tags = fit.model, fit.optimum, fit.data["tags"]
    fish, chance = _residuals(model, optimum.named(), tags)
    notes = [] if model.settings["outliers"] else _outlier_notes(model, optimum, tags, fish)
    if any(note.level == "doubt" for note in notes):
        return notes
    for label, rows in model.rows.items():
        judged = Residuals(*(column[rows & ~(chance > 0.5)] for column in fish))
        if where := checks.misfit(judged, "release length"):
            group = f" of the group {label!r}" * (label is not None)
            message = (
                f"The fit misses the increments{group}: {where}. Look at the figure. Growth may not be "
                "linear in length: try fit_growth with another curve, or fit small and large fish apart."
            )
            return [*notes, Note("lack_of_fit", message)]
    return notes


def _residuals(model: IncrementModel, values: Mapping[str, float], tags: Table) -> tuple[Residuals, Floats]:
    growth, chance = model.expected(values)
    length, increment = tags["release_length"], tags["recapture_length"] - tags["release_length"]
    mean, sd = model.mean_and_sd(values, growth)
    residual = increment - mean
    return Residuals(length, residual, residual / sd, checks.increment_tolerance(length, growth)), chance


def _outlier_notes(model: IncrementModel, optimum: Optimum, tags: Table, fish: Residuals) -> list[Note]:
    far = checks.suspects(fish) | checks.isolated(fish.position)
    for attempt in range(3):
        if not far.any() or (clean := _without(model, tags, far)) is None:
            return []
        estimates = clean.estimates()
        df = int(np.sum(~far)) - len(clean.coordinates.free)
        again = checks.confirmed(_residuals(model, clean.named(), tags)[0], df)
        if attempt == 2 or np.array_equal(again, far):
            break
        far = again
    return checks.gross_outlier_notes(
        {tags.origin: tags.rows[tags.kept][far]}, checks.moved_estimates(optimum.estimates(), estimates)
    )


def _without(model: IncrementModel, tags: Table, far: Bools) -> Optimum | None:
    unwanted = np.zeros(len(tags.rows), dtype=bool)
    unwanted[tags.kept] = far
    try:
        clean = IncrementModel(tags.without({"far": unwanted}), model.settings)
        return clean.solve() if clean.groups.labels == model.groups.labels else None
    except DataError:
        return None
