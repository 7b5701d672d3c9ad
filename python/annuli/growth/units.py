"""The cohorts, lakes or fish among which growth varies at random: their names, curves and notes."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from annuli.arrays import Column, Ints
from annuli.curves.samples import Samples
from annuli.data.table import Table
from annuli.data.tables.capture_histories import HISTORY, is_history
from annuli.data.tables.groups import coded
from annuli.errors import DataError, listing, rows_named
from annuli.growth.effects import Effects
from annuli.growth.model import GrowthModel
from annuli.growth.objective import Described
from annuli.growth.varying import UNIT
from annuli.inference.estimates import Estimates
from annuli.inference.uncertainty import FISHER, LOG, Normal
from annuli.notes import Note

# With n units, an interval from the maximum-likelihood sd covers as P(|t| < 1.96 sqrt(1 - 1 / n)), on n - 1
# degrees of freedom. That is under 90% below this.
_FEWEST_UNITS = 10


def units_of(model: GrowthModel, data: Mapping[str, Table]) -> tuple[list[str], dict[str, Ints]]:
    """Their names in order, and by source each fish's place among those."""
    (column,) = model.settings["random"]
    found = {source: coded(table, column) for source, table in data.items()}
    names = sorted(set().union(*(texts for texts, _ in found.values())))
    if all(map(str.isdecimal, names)):
        names.sort(key=len)
    rank = dict(zip(names, range(len(names)), strict=True))
    units = {source: np.array([*map(rank.get, texts)])[place] for source, (texts, place) in found.items()}
    if "tags" in data and is_history(data["tags"]):
        check_one_each(data["tags"], units["tags"], column)
    return names, units


def check_one_each(history: Table, labels: Column, what: str) -> None:
    _, first, fish = np.unique(history[HISTORY], return_index=True, return_inverse=True)
    if (changed := labels != labels[first][fish]).any():
        raise DataError(
            f"In {history.origin}, the {what} of a fish changes between its captures "
            f"({rows_named(history.rows[history.kept][changed].tolist())}). Give each fish one value."
        )


def check_units(model: GrowthModel, samples: Samples, free: list[str]) -> None:
    """Variation among units shows only where there are several, and some hold several lengths."""
    assert model.effects
    column = model.effects.column
    for sd in set(model.groups.names(model.effects.sds)) & set(free):
        labels = [
            label
            for label in model.groups.labels
            if sd in (model.groups.name(n, label) for n in model.effects.sds)
        ]
        lengths = np.concatenate([_lengths_by_unit(samples, label) for label in labels])
        where = f" in the group {labels[0]!r}" * (len(labels) < len(model.groups.labels))
        if len(lengths) < 2:
            raise DataError(
                f"There is only one {column}{where}, so growth cannot be seen to vary by {column}. Leave "
                "out random=."
            )
        if lengths.max() < 2:
            raise DataError(
                f"Each {column}{where} has only one length, so variation by {column} cannot be told from the "
                "scatter of lengths. Leave out random=, or name a column that has several fish a value."
            )


def _lengths_by_unit(samples: Samples, label: str | None) -> Column:
    own = [
        (s.keys[UNIT], s.weight * (1 + (source == "tags")))
        for (source, group), s in samples.items()
        if group == label
    ]
    lengths = np.bincount(*(np.concatenate(part) for part in zip(*own, strict=True)))
    return lengths[lengths > 0]


def unit_details(
    model: GrowthModel, data: Mapping[str, Table], samples: Samples, found: Described, estimates: Estimates
) -> dict[str, Any]:
    """Each unit's curve. Its covariance includes what it inherits from the model's parameters."""
    names, parts = np.array(units_of(model, data)[0], dtype=object), []
    for label, (curves, slots) in found.units.items():
        order, drift = np.argsort(curves.unit), curves.drift
        spread = np.einsum("jk,ikn->ijn", slots @ estimates.covariance @ slots.T, drift)
        covariance = curves.covariance + np.einsum("ijn,kjn->ikn", spread, drift)
        own = [sample for (_, group), sample in samples.items() if group == label]
        rows = sum(np.bincount(sample.keys[UNIT], sample.weight, len(names)) for sample in own)
        columns = {
            "unit": names[curves.unit],
            "group": np.full(len(order), label, dtype=object),
            "records": np.asarray(rows)[curves.unit].astype(np.intp),
            "parameters": curves.parameters,
            "covariance": covariance,
        }
        parts.append({name: column[..., order] for name, column in columns.items()})
    return {name: np.concatenate([part[name] for part in parts], axis=-1) for name in parts[0]}


def without_variation(model: GrowthModel, effects: Effects, values: Mapping[str, float]) -> list[str]:
    """The correlations that mean nothing, since one of their sds is zero."""
    return [
        model.groups.name(rho, label)
        for label in model.groups.labels
        for rho, pair in effects.correlations.items()
        if any(values[model.groups.name(effects.sds[i], label)] == 0 for i in pair)
    ]


def on_their_scales(model: GrowthModel, effects: Effects, names: list[str], normal: Normal) -> Normal:
    """An sd is symmetric on the log scale, unless it may well be zero; a correlation on Fisher's."""
    scales, reach = normal.scales.copy(), normal.reach * np.sqrt(normal.covariance.diagonal())
    for name in model.groups.names(effects.names):
        i = names.index(name)
        if reach[i] > 0 and (name.startswith("rho") or reach[i] < normal.centre[i]):
            scales[i] = FISHER if name.startswith("rho") else LOG
    return replace(normal, scales=scales)


def unit_notes(
    model: GrowthModel, effects: Effects, estimates: Estimates, units: Mapping[str, Any]
) -> list[Note]:
    values, notes, column = estimates.values(), [], effects.column
    free = [
        name for name in model.groups.names(effects.sds) if not estimates.fixed[estimates.names.index(name)]
    ]
    if zero := [name for name in free if values[name] == 0]:
        message = (
            f"{listing(zero)} = 0: the data show no more variation by {column} there than chance gives. "
            "fit.profile() tells how large it could still be."
        )
        notes.append(Note("no_variation", message))
    counts = [int(np.sum(units["group"] == label)) for label in model.groups.labels]
    count = min(counts) if any("[" in name for name in free) else sum(counts)
    if free and count < _FEWEST_UNITS:
        message = (
            f"{count} values of {column} are too few to show how growth varies by it: the sds are too small, "
            f"and all intervals too narrow. Use by={column!r}, or fix the sds from another study."
        )
        notes.append(Note("few_groups", message))
    return notes
