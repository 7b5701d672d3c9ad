"""Holds a fit to increments against its own data: gross outliers first, and then the fit of the line."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from annuli.arrays import Bools, Floats
from annuli.curves import residual_checks as checks
from annuli.curves.residual_checks import Residuals
from annuli.data.table import Table
from annuli.errors import DataError
from annuli.increments.model import IncrementModel
from annuli.inference.optimum import Optimum
from annuli.notes import Note


def data_notes(model: IncrementModel, optimum: Optimum, tags: Table) -> list[Note]:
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
    return checks.gross_outlier_notes({tags.origin: tags.rows[tags.kept][far]}, optimum.named(), estimates)


def _without(model: IncrementModel, tags: Table, far: Bools) -> Optimum | None:
    unwanted = np.zeros(len(tags.rows), dtype=bool)
    unwanted[tags.kept] = far
    try:
        clean = IncrementModel(tags.without({"far": unwanted}), model.settings)
        return clean.solve() if clean.groups.labels == model.groups.labels else None
    except DataError:
        return None
