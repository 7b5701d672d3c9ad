"""Each fitted length beside its curve."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from annuli.arrays import Bools, Column, Columns, Floats
from annuli.curves.curve import Curve
from annuli.data.table import Table
from annuli.data.tables.capture_histories import HISTORY, SINCE_FIRST, is_history
from annuli.growth.model import GrowthModel
from annuli.growth.samples import date_column
from annuli.growth.units import units_of


class Latent(NamedTuple):
    """What a fit has estimated of single fish and of units."""

    release_age: Floats | None
    likeliest: Mapping[str, Floats | None]  # by source, the group of each fish that has no label
    units: Mapping[str, Any] | None


def mean_lengths(curve: Curve, own: Floats, age: Floats, dates: Floats | None) -> Floats:
    """From each fish's `own` parameters, unless those are empty."""
    return curve.with_own(own, age, dates)[0] if own.size else curve(age, dates)


def total_sd(
    model: GrowthModel,
    values: Mapping[str, float],
    measurement: str,
    label: str | None,
    mean: Floats,
    age: Floats,
) -> Floats:
    """Of a single fish's length, with the spread of linf among fish."""
    name = model.groups.name
    if measurement == "modes":
        return np.full(len(age), values[name("sd_modes", label)])
    sd = model.spread(model.spread_values(values, measurement, label), mean, age)
    of_linf = values.get(name("sd_linf", label))
    return abs(sd) if of_linf is None else np.hypot(sd, of_linf / values[name("linf", label)] * mean)


def residual_parts(
    model: GrowthModel, values: Mapping[str, float], data: Mapping[str, Table], latent: Latent
) -> Iterator[Columns]:
    own = _own_curves(model, data, latent.units)
    for source, table in data.items():
        lengths: list[tuple[str, Column, Column, Any]]
        if source == "tags":
            release = np.asarray(latent.release_age)
            lengths = [
                ("release", table["release_length"], release, 0.0),
                ("recapture", table["recapture_length"], release, table["liberty"]),
            ]
            lengths = lengths[model.settings["release_age"] == "inverse" :]
        else:
            lengths = [(source, table["length" if source == "ages" else "mean"], table["age"], 0.0)]
        by, date = model.settings.get("by"), date_column(model, source, table)
        labels = model.groups_of(table)
        if (likeliest := latent.likeliest.get(source)) is not None:
            known = np.isfinite(likeliest)
            labels[known] = np.array(model.groups.labels, dtype=object)[likeliest[known].astype(np.intp)]
        for measurement, length, first_age, later in lengths:
            age, dates = first_age + later, table[date] + later if date else None
            fitted, sd = np.empty((2, len(table)))
            for label in set(labels.tolist()):
                rows = labels == label
                fitted[rows] = mean_lengths(
                    model.curve(values, label),
                    own[source][:, rows],
                    age[rows],
                    None if dates is None else dates[rows],
                )
                sd[rows] = total_sd(model, values, measurement, label, fitted[rows], age[rows])
            residual = length - fitted if source == "modes" else model.spread.residual(length, fitted)
            part = {
                "source": np.full(
                    len(age), {"ages": "age", "modes": "mode"}.get(measurement, measurement), dtype=object
                ),
                "row": table.rows[table.kept],
                **({"group": labels} if by else {}),
                "age": age,
                "liberty": table["liberty"] if source == "tags" else np.full(len(age), np.nan),
                "length": length,
                "fitted": fitted,
                "residual": length - fitted,
                "standardised": residual / (np.hypot(sd, table["se"]) if source == "modes" else sd),
            }
            shown = first_releases(table) if measurement == "release" else slice(None)
            yield {name: column[shown] for name, column in part.items()}


def first_releases(tags: Table) -> Bools:
    """In a capture history, any other release is the recapture of the row before."""
    if not is_history(tags):
        return np.ones(len(tags), dtype=bool)
    order = np.lexsort((tags["liberty"], tags[SINCE_FIRST], tags[HISTORY]))
    first = np.zeros(len(tags), dtype=bool)
    first[order] = np.diff(tags[HISTORY][order], prepend=-1) != 0
    return first


def _own_curves(
    model: GrowthModel, data: Mapping[str, Table], saved: Mapping[str, Any] | None
) -> dict[str, Floats]:
    if not saved:
        return {source: np.empty((0, len(table))) for source, table in data.items()}
    names, units = units_of(model, data)
    place = {
        key: i for i, key in enumerate(zip(saved["group"].tolist(), saved["unit"].tolist(), strict=True))
    }
    return {
        source: saved["parameters"][
            :,
            [
                place[label, names[unit]]
                for label, unit in zip(model.groups_of(table), units[source].tolist(), strict=True)
            ],
        ]
        for source, table in data.items()
    }
