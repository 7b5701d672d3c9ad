"""Holds a growth fit against its own data: gross outliers first, and then the fit of the curve."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from annuli.arrays import Bools, Ints
from annuli.curves import residual_checks as checks
from annuli.curves.samples import Part
from annuli.errors import DataError
from annuli.growth.fish_residuals import in_table_order, residuals_of
from annuli.growth.objective import described, likelihood_of
from annuli.growth.result import GrowthResult
from annuli.growth.setup import Setup, set_up
from annuli.inference.optimum import Optimum
from annuli.notes import Note

_NOUNS = {"ages": "aged fish", "tags": "growth of the tagged fish", "modes": "modes"}


def data_notes(fit: GrowthResult) -> list[Note]:
    notes = [] if "outliers" in fit.settings else _outlier_notes(fit)
    return notes if any(note.level == "doubt" for note in notes) else notes + _misfit_notes(fit)


def _misfit_notes(fit: GrowthResult) -> list[Note]:
    for (source, label), fish in fit.search.judged.items():
        if where := checks.misfit(fish, "mean length" if source == "tags" else "age"):
            group = f" of the group {label!r}" * (label is not None)
            message = (
                f"The curve misses the {_NOUNS[source]}{group}: {where}. Look at the residuals. Free what is "
                "fixed or bounded, try other curves with compare, or fit sexes, areas or years apart."
            )
            return [Note("lack_of_fit", message)]
    return []


def _outlier_notes(fit: GrowthResult) -> list[Note]:
    (setup, optimum), found, data = fit.search.first, fit.search.residuals, fit.search.data
    far = {
        part: checks.suspects(fish) | (part[0] == "ages" and checks.isolated(fish.position))
        for part, fish in found.items()
    }
    if not any(map(np.count_nonzero, far.values())):
        return []
    far = {part: in_table_order(setup.samples[part], mask) for part, mask in far.items()}
    clean: Optimum | None = optimum
    is_final = False
    for attempt in range(3):
        start = (clean if clean and setup.model.effects else optimum).named()
        if not any(mask.any() for mask in far.values()) or (clean := _without(setup, start, far)) is None:
            return []
        estimates = clean.estimates()
        if is_final or attempt == 2:
            break
        outputs = described(likelihood_of(optimum), clean.values).fish
        df = sum(int(np.sum(~mask)) for mask in far.values()) - len(clean.coordinates.free)
        with np.errstate(all="ignore"):
            again = {
                p: in_table_order(setup.samples[p], checks.confirmed(fish, df))
                for p, fish in residuals_of(setup, clean.named(), outputs, estimates).items()
            }
        if all(np.array_equal(again[part], far[part]) for part in far):
            break
        is_final = not any((again[part] & ~far[part]).any() for part in far)  # none was hidden by others
        far = again
    rows: dict[str, Ints] = {}
    for (source, label), mask in far.items():
        table = data[source]
        own = table.rows[table.kept][setup.model.groups_of(table) == label][mask]
        name = table.origin if len({t.origin for t in data.values()}) == len(data) else f"the {source}"
        rows |= {name: np.append(rows.get(name, own[:0]), own)} if len(own) else {}
    return checks.gross_outlier_notes(rows, optimum.named(), estimates)


def _without(setup: Setup, start: Mapping[str, float], far: Mapping[Part, Bools]) -> Optimum | None:
    """Started afresh too, since the fit with them may be anywhere."""
    samples = {part: sample.without(far[part]) for part, sample in setup.samples.items()}
    try:
        if setup.model.effects and all(len(sample.weight) for sample in samples.values()):
            # Such fits are dear. Where two or three steps lead nearly to the optimum, they did little harm.
            near = replace(setup.problem(samples), settled=1.0).solve([start], 3)
            if near.converged:
                return near
        clean = set_up(setup.model, samples)
        if setup.model.effects:
            return replace(clean, nodes=setup.nodes).solve()
        return replace(clean, nodes=setup.nodes).problem().solve([start, clean.starts[0]], 60)
    except DataError:
        return None
