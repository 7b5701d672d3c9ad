"""What the readers of aged and of tagged fish share: times and counts."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from annuli import limits
from annuli.arrays import Bools, Floats
from annuli.data.codes import USUAL_CODES
from annuli.data.files.units import TIME_UNITS, UNITS
from annuli.data.reader import Reader, TableType
from annuli.data.table import Table
from annuli.errors import DataError, check_choice, rows_named
from annuli.notes import Note

_OLDEST_FISH = 150.0  # years


def time_unit(option: str, given: str | None) -> str | None:
    return given if given is None else check_choice(option, UNITS.get(str(given).lower(), given), TIME_UNITS)


def implausible_times(
    reader: Reader, years: Floats, what: str, option: str, doubtful: float, impossible: float = np.inf
) -> None:
    """For times without a stated unit: a `doubtful` median, and what is `impossible` for all but few fish."""
    if isinstance(reader.source, Table) or not np.fmax.reduce(years) > doubtful:
        return
    real = years[np.isfinite(years) & ~np.isin(years, USUAL_CODES)]
    if not len(real):
        return
    remedy = f"Give their unit, as in {option}='days' or {option}='months'; {option}='years' confirms them."
    if np.mean(real > impossible) > 0.1:
        raise DataError(f"{reader.sheet.origin}: {what} reach {real.max():g}, too long for years. {remedy}")
    if np.median(real) > doubtful or np.mean(real > _OLDEST_FISH) > 0.1:
        message = (
            f"The {what} in {reader.sheet.origin} reach {real.max():g}, and half exceed {np.median(real):g}. "
            "They were fitted as they stand, so k is per their unit and not per year."
        )
        reader.remarks.append(Note("time_unit", f"{message} {remedy}"))


def counts_of(reader: Reader, unwanted: dict[str, Bools]) -> Floats | None:
    """The fish that each row stands for, if a column says so. Rows without any join `unwanted`."""
    if not reader.has("count") or isinstance(reader.source, Table):
        return None
    count, sheet, name = reader.numbers("count"), reader.sheet, reader.used["count"]
    if np.all(count == 1) or np.isnan(count).all():
        del reader.used["count"]
        return None
    if (fractional := np.isfinite(count) & (count != np.round(count))).any():
        raise DataError(
            f"{sheet.origin}, {rows_named(sheet.rows[fractional][:1])}, column {name!r}: a count of fish "
            "must be whole. If the column is no count, set columns={'count': 'none'}."
        )
    unwanted |= {"no count": ~np.isfinite(count), "count not positive": count <= 0}
    return count


def a_row_a_fish(table: TableType) -> TableType:
    """Repeats each kept row as often as its count says, so that every later step sees single fish."""
    times = np.where(table.kept, table.records["count"], 1)
    if times.sum() > limits.ROWS:
        raise DataError(f"The counts of {table.origin} add up to more than {limits.ROWS:,} fish.")
    times = times.astype(np.intp)
    first = np.cumsum(times) - times
    return replace(
        table,
        records={name: np.repeat(column, times) for name, column in table.records.items() if name != "count"},
        rows=np.repeat(table.rows, times),
        reasons={reason: first[positions] for reason, positions in table.reasons.items()},
        reading=[*table.reading, f"{len(table):,} rows stand for {times[table.kept].sum():,} fish"],
    )
