"""From tables to the samples of each source and group."""

from __future__ import annotations

from collections.abc import Mapping

from annuli.arrays import Column, Columns, Floats
from annuli.curves.samples import AGE_COLUMNS, MODE_COLUMNS, TAG_COLUMNS, Part, Sample, Samples
from annuli.data.table import Table
from annuli.data.tables.capture_histories import HISTORY, SINCE_FIRST, is_history
from annuli.data.tables.groups import named
from annuli.errors import DataError
from annuli.growth.model import GrowthModel
from annuli.growth.units import check_one_each, units_of
from annuli.growth.varying import UNIT

_COLUMNS = {
    "ages": (AGE_COLUMNS, "time"),
    "tags": (TAG_COLUMNS, "release_time"),
    "modes": (MODE_COLUMNS, "time"),
}


def date_column(model: GrowthModel, source: str, table: Table) -> str | None:
    """The column of sampling dates, where the curve needs them and the table has them."""
    if not model.kind.seasonal:
        return None
    if "date_problem" in table.facts:
        raise DataError(table.facts["date_problem"])
    return _COLUMNS[source][1] if table.facts.get("dated") and _COLUMNS[source][1] in table else None


def samples_of(model: GrowthModel, data: Mapping[str, Table], worth: Floats | None = None) -> Samples:
    """`worth` is the weight of each aged fish, if they were picked by length."""
    samples, units = {}, units_of(model, data)[1] if model.effects else {}
    for source, table in data.items():
        keys: Columns = {UNIT: units[source]} if units else {}
        if source == "tags" and is_history(table):
            keys |= {name: table[name] for name in (HISTORY, SINCE_FIRST)}
        labels = _whole_histories(model, table) if "by" in model.settings else None
        for label in [None] if labels is None else sorted(set(labels.tolist())):
            if not model.groups.members(label):
                raise DataError(
                    f"The fish labelled {label} in {table.origin} fit into no group of "
                    f"{named(model.settings['by'])}."
                )
            samples[source, label] = Sample.of(
                table,
                _COLUMNS[source][0],
                date_column(model, source, table),
                None if labels is None else labels == label,
                keys,
                worth if source == "ages" else None,
            )
    return samples


def _whole_histories(model: GrowthModel, table: Table) -> Column:
    labels = model.groups_of(table)
    if is_history(table):
        check_one_each(table, labels, named(model.settings["by"]))
    return labels


def real_parts(model: GrowthModel, samples: Samples) -> list[Part]:
    """Unassigned fish count in every group to which they may belong."""
    return [(source, own) for source, label in samples for own in model.groups.members(label)]
