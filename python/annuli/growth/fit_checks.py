"""Holds a growth fit against its own data: gross outliers first, and then the fit of the curve."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from annuli.arrays import Bools, Ints
from annuli.curves import residual_checks as checks
from annuli.curves.misfit import AgeMeans
from annuli.curves.samples import Part
from annuli.errors import DataError
from annuli.growth.fish_residuals import in_table_order, residuals_of
from annuli.growth.objective import described, likelihood_of
from annuli.growth.result import GrowthResult
from annuli.growth.setup import Setup, set_up
from annuli.inference.optimum import Optimum
from annuli.inference.significance import Z_LEVEL
from annuli.notes import Note

_FAR_MISS, _TYPICAL_MISS, _MOVED = 0.15, 0.05, 0.03  # shares of a mean length
_NOUNS = {"ages": "aged fish", "tags": "growth of the tagged fish", "modes": "modes"}


def data_notes(fit: GrowthResult) -> list[Note]:
    notes = [] if "outliers" in fit.settings else _outlier_notes(fit)
    return notes if any(note.level == "doubt" for note in notes) else notes + _misfit_notes(fit)


def _misfit_notes(fit: GrowthResult) -> list[Note]:
    for (source, label), fish in fit.search.judged.items():
        remedy = None
        if source == "ages" and label in fit.search.age_means:
            missed = fit.search.misfits[label] and _missed_ages(fit.search.age_means[label])
            where, remedy = missed or (checks.excess_scatter(fish), None)
        else:
            where = checks.misfit(fish, "mean length" if source == "tags" else "age")
        if where:
            group = f" of the group {label!r}" * (label is not None)
            message = f"The curve misses the {_NOUNS[source]}{group}: {where}. {remedy or _remedy(fit)}"
            return [Note("lack_of_fit", message)]
    return []


def _missed_ages(means: AgeMeans) -> tuple[str, str | None] | None:
    """Where, with any remedy of its own: one age by far, or most fish by a little. The interval of a mean
    length admits any smaller miss."""
    miss, error = np.abs(means.residual) / means.length, np.sqrt(means.variance) / means.length
    far = np.flatnonzero(
        (miss > _FAR_MISS) & (miss - Z_LEVEL * error > checks.LENGTH_TOLERANCE) & (means.fish >= 10)
    )
    typical = math.sqrt(max(np.average(miss**2 - error**2, weights=means.fish), 0.0))
    if not len(far) and typical <= _TYPICAL_MISS:
        return None
    i = far[0] if len(far) else np.argmax(miss / error)
    where = (
        f"the {means.fish[i]:,.0f} of age {means.age[i]:.3g} average {means.length[i]:.3g}, and the curve "
        f"has {means.length[i] - means.residual[i]:.3g}"
    )
    if len(far) and means.fish[: far[-1] + 1].sum() < 0.1 * means.fish.sum():
        older = means.until[far[-1]]
        cause = (
            "A gear often catches only the largest young fish"
            if means.residual[i] > 0
            else "Young fish may grow by another curve"
        )
        return where, (
            f"{cause}. For the curve of the older ones, read the file with where='age>={older:.4g}'. If you "
            "need the young, try other curves with compare, and an sd that grows with age."
        )
    return where + f"; the typical miss is {typical:.0%}" * (not len(far)), None


def _remedy(fit: GrowthResult) -> str:
    if fit.settings["fix"] or fit.settings["bounds"]:
        return "Look at the residuals. Free what is fixed or bounded, or try other curves with compare."
    seasonal = "ages" in fit.data and fit.age_range[1] < 6 and np.any(fit.data["ages"]["age"] % 1)
    other = "seasonal_vb" if seasonal else "richards"
    first = f"Try curve='{other}' and others" if fit.settings["curve"] == "vb" else "Try other curves"
    return f"Look at the residuals. {first} with compare, or fit sexes, areas or years apart."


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
    fitted = optimum.estimates() if fit.search.inverse else fit.estimates
    origins = setup.model.groups.names([setup.model.kind.origin, "l0"])
    moved = checks.moved_estimates(fitted, estimates, origins)
    return checks.gross_outlier_notes(rows, moved or _moved_lengths(fit, estimates.values(), far))


def _moved_lengths(fit: GrowthResult, clean: Mapping[str, float], far: Mapping[Part, Bools]) -> list[str]:
    """An age such as t0 has no scale of its own, so it is judged by what it does to the lengths."""
    setup, optimum = fit.search.first
    for (source, label), sample in setup.samples.items():
        if source == "ages" and label in setup.model.groups.labels and not far[source, label].all():
            ages = np.quantile(sample.columns[0][sample.place][~far[source, label]], [0.02, 0.5, 0.98])
            band = fit.uncertain_curve(label).lengths(ages)
            before, after = (setup.model.curve(own, label)(ages) for own in (optimum.named(), clean))
            for i in np.flatnonzero(np.abs(after - before) > np.maximum(band["se"], _MOVED * np.abs(after))):
                return [f"the length at age {ages[i]:.3g} is {after[i]:.3g} (not {before[i]:.3g})"]
    return []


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
