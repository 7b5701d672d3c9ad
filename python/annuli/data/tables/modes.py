"""Modes of length frequencies, as `select` gives them or as users bring them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Unpack

import numpy as np

from annuli.arrays import Column, Columns, Floats, Ints, distinct_rows, group_rows
from annuli.data.files.sources import FileOptions
from annuli.data.labels import alike, spelling_notes
from annuli.data.reader import Chosen, Reader, Source, Where, unusable
from annuli.data.roles.assignment import Assignment
from annuli.data.roles.headings import other_thing
from annuli.data.roles.vocabulary import MODES
from annuli.data.tables.strata import Stratified, blanks, resolve_by
from annuli.errors import DataError
from annuli.options.reading import READ_MODES

_STRATA = ("region", "fleet", "stratum", "sample", "month", "quarter")


class Modes(Stratified):
    """Modes of length frequencies, as `read_modes` returns them.

    The columns are those of `by`, then `mode` (1, 2, ...), `mean`, `sd` and `se`. Dated modes have `year`,
    `time`, `age_group`, `age`, `mean` and `se`.

    Attributes:
        table: The rows that are kept, as a DataFrame. Changes to it are used by the next fit.
        dropped: The other rows, each with its reason.
        roles: Each column of the source, with its role and the reason.
        reading: How the source was understood.

    Examples:
        ```python
        import annuli

        annuli.read_modes(annuli.simulate_regions().modes).table
        ```
    """

    noun = "modes"


@READ_MODES
def read_modes(
    source: Source,
    by: str | Sequence[str] | None = None,
    *,
    columns: Chosen = None,
    where: Where = None,
    **options: Unpack[FileOptions],
) -> Modes:
    """Read the modes of length frequencies.

    `sd` is the spread of a mode's fish, and `se` is the standard error of its mean. Modes with an `age` are
    dated modes, and need `se`. Others need `sd`, and are numbered within each stratum, a year apart.

    Args:
        source: A file, a DataFrame, a dict of columns or another table.
        **options: Corrections to what is detected: `sex_labels`, `sheet`, `encoding`, `delimiter`, `decimal`,
            `date_order`, `date_origin`, `header`, `missing` and `length_unit`.

    Returns:
        The validated table.

    Examples:
        ```python
        import annuli

        annuli.read_modes(annuli.simulate_regions().modes)
        ```
    """
    given = READ_MODES.checked(locals())
    by = given["by"]
    reader = Reader(source, MODES, given["columns"], given["where"], options)
    records: Columns = {"mean": reader.lengths("mean")}
    unwanted = unusable("mean", records["mean"])
    has_ages = reader.has("age") and not (reader.has("sd", "mode") and not reader.has("time"))
    for role in ("sd", "se", "weight"):
        if reader.has(role) or role == ("se" if has_ages else "sd"):
            records[role] = reader.numbers(role)
    if has_ages:
        unwanted |= unusable("se", records["se"], zero_allowed=True)
        records = _dated(reader) | records
        unwanted |= unusable("age", records["age"], zero_allowed=True)
        unwanted |= {
            f"no {name}": np.isnan(records[name]) for name in ("time", "age_group") if name in records
        }
    else:
        unwanted |= unusable("sd", records["sd"])
        if reader.has("mode"):
            records = {"mode": reader.numbers("mode")} | records
            unwanted["mode not a whole number"] = ~(
                np.isfinite(records["mode"]) & (records["mode"] == np.round(records["mode"]))
            )
            records["mode"] = np.where(
                unwanted["mode not a whole number"], 0, np.clip(records["mode"], -1e9, 1e9)
            ).astype(np.int64)

    sheet = reader.sheet
    others = {
        name: sheet.typed(name)
        for name in sheet.columns
        if name not in reader.used.values() and name != "column 1"
    }
    if by is None:
        by = (
            source.by
            if isinstance(source, Modes)
            else []
            if has_ages
            else _stratum_columns(reader.roles, others, records)
        )
    strata = {name: (others | records)[name] for name in resolve_by(by, [*others, *records], reader.roles)}
    unwanted |= {f"no {name}": blanks(column) for name, column in strata.items()}
    reader.account_for_strata(strata)
    reader.facts["by"] = list(strata)
    if not has_ages and "mode" not in records:
        records = {"mode": _numbered(strata, records["mean"])} | records
    table = reader.finish(
        Modes, strata | records, unwanted, "read_modes", strata.keys() - records.keys(), by=by
    )
    for name in table.by:
        table.remarks += spelling_notes(
            name, alike(table[name].tolist()), table.origin, "They are separate strata."
        )
    if not has_ages:
        _check_order(table)
    return table


def _stratum_columns(roles: Assignment, others: Columns, records: Columns) -> list[str]:
    """The columns of labels, apart from remarks: those that the strata do not need, and would suffer from."""
    names = [
        name for name, column in others.items() if _holds_labels(column) and not name.startswith("Unnamed")
    ]
    size = len(records["mean"])

    def strata(columns: list[str], *more: Column) -> Ints:
        return group_rows([*(others[name].astype(str) for name in columns), *more], size)[1]

    for name in reversed(names.copy()):
        rest = [other for other in names if other != name]
        if (roles.role_of(name) or roles.spare.get(name)) in _STRATA:
            continue
        harms = strata(names).max() > strata(rest).max() or blanks(others[name]).any()
        if "mode" in records:
            is_remark = strata(rest, records["mode"]).max() + 1 == size
        else:
            alone = np.bincount(strata(names))[strata(names)] == 1
            is_remark = other_thing(name) == "remarks" or np.mean(alone | blanks(others[name])) > 0.3
        if harms and is_remark:
            names.remove(name)
    return names


def _holds_labels(column: Column) -> bool:
    """Text or whole numbers. One empty cell turns the latter into floats."""
    blank = blanks(column)
    if blank.all():
        return False
    return column.dtype.kind != "f" or bool(
        blank.any() and np.all(column[~blank] == np.round(column[~blank]))
    )


def _dated(reader: Reader) -> Columns:
    columns: Columns = {}
    if reader.has("year"):
        columns["year"] = reader.sheet.typed(reader.column("year"))
    if reader.has("time"):
        columns["time"] = reader.sheet.dates(reader.column("time")).years
        reader.facts["dated"] = True
    if reader.has("age_group"):
        columns["age_group"] = reader.numbers("age_group")
    return columns | {"age": reader.numbers("age")}


def _numbered(strata: Columns, mean: Floats) -> Ints:
    stratum = group_rows(list(strata.values()), len(mean))[1]
    order = np.lexsort((mean, stratum))
    mode = np.empty(len(mean), dtype=np.intp)
    mode[order] = np.arange(len(mean)) - np.searchsorted(stratum[order], stratum[order]) + 1
    return mode


def _check_order(table: Modes) -> None:
    first, place = distinct_rows([table.strata()[1], table["mode"]])
    repeated = np.flatnonzero(first[place] != np.arange(len(place)))
    if len(repeated):
        rows = table.rows[table.kept]
        raise DataError(
            f"{table.origin}, rows {rows[first[place[repeated[0]]]]} and {rows[repeated[0]]}: "
            f"the same mode twice in one stratum (by {', '.join(table.by) or 'no column'}). "
            "Set by= to the columns that tell strata apart."
        )
