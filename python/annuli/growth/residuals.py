"""Each fitted length beside its curve."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from annuli.arrays import Column, Columns, Floats
from annuli.data.table import Table
from annuli.data.tables.groups import labels_of
from annuli.growth.model import GrowthModel
from annuli.growth.setup import date_column


def total_sd(
    model: GrowthModel,
    values: Mapping[str, float],
    measurement: str,
    label: str | None,
    mean: Floats,
    age: Floats,
) -> Floats:
    """Of a single fish's length, with the spread of linf among fish."""
    own = model.groups.of(values, ["linf", "sd_linf", "sd_modes"], label)
    if measurement == "modes":
        return np.full(len(age), own["sd_modes"])
    sd = model.spread(model.spread_values(values, measurement, label), mean, age)
    return np.hypot(sd, own["sd_linf"] / own["linf"] * mean) if "sd_linf" in own else np.abs(sd)


def residual_parts(
    model: GrowthModel, values: Mapping[str, float], data: Mapping[str, Table], details: Mapping[str, Any]
) -> Iterator[Columns]:
    for source, table in data.items():
        lengths: list[tuple[str, Column, Column, Any]]
        if source == "tags":
            release = details["release_age"]
            lengths = [
                ("release", table["release_length"], release, 0.0),
                ("recapture", table["recapture_length"], release, table["liberty"]),
            ]
            lengths = lengths[model.settings["release_age"] == "inverse" :]
        else:
            lengths = [(source, table["length" if source == "ages" else "mean"], table["age"], 0.0)]
        by, date = model.settings.get("by"), date_column(model, source, table)
        labels = labels_of(table, by) if by else np.full(len(table), None)
        for measurement, length, first_age, later in lengths:
            age, dates = first_age + later, table[date] + later if date else None
            fitted, sd = np.empty((2, len(table)))
            for label in set(labels.tolist()):
                rows = labels == label
                fitted[rows] = model.curve(values, label)(age[rows], None if dates is None else dates[rows])
                sd[rows] = total_sd(model, values, measurement, label, fitted[rows], age[rows])
            yield {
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
                "standardised": (length - fitted) / (np.hypot(sd, table["se"]) if source == "modes" else sd),
            }
