"""The length frequencies of a MULTIFAN-CL .frq file."""

from __future__ import annotations

import re
from itertools import product

import numpy as np

from annuli.arrays import Floats
from annuli.data.files.sheet import Sheet
from annuli.data.layouts.number_stream import NumberStream
from annuli.errors import DataError

_NONE = -1.0  # in place of a record's lengths, or of its weights

Record = tuple[int, list[float], list[float]]  # its line; year, month, week and fishery; its counts


def read_multifan(text: str, origin: str) -> Sheet | None:
    """The records follow a line that gives their number, and the length and weight bins."""
    if not origin.lower().endswith(".frq") and not re.search(
        r"^#.*LFIntervals", text[:200_000], re.MULTILINE
    ):
        return None
    lines = text.splitlines()
    marked = [i for i, line in enumerate(lines[:5000]) if "LFIntervals" in line]
    unmarked = [i for i, line in enumerate(lines[:300]) if len(line.partition("#")[0].split()) in (8, 9)]
    furthest = 0
    for start in marked[:1] or unmarked:
        stream = NumberStream(lines, start)
        # Versions differ in a factor for weights, two numbers on age data, and a penalty after the effort.
        for further, fields in product((3, 2, 1, 0), (7, 6)):
            stream.position = 0
            try:
                total, bins, first, width, _, weight_bins, _, _ = stream.take(8)
                stream.take(further)
                records = [_record(stream, fields, int(bins), int(weight_bins)) for _ in range(int(total))]
                if stream.ended:
                    return _sheet(origin, records, first + width * np.arange(int(bins) + 1))
            except DataError:
                raise
            except (OverflowError, ValueError):
                pass
            furthest = max(furthest, stream.line)
    raise DataError(
        f"{origin}, near row {max(furthest, 1)}: the records do not match the numbers of records and bins "
        "that the file states. It may be cut short, or hold several species, which cannot be read."
    )


def _record(stream: NumberStream, fields: int, length_bins: int, weight_bins: int) -> Record:
    line, about = stream.line, stream.take(fields)[:4]
    if any(value % 1 or value < 1 for value in about) or about[1] > 12:
        raise ValueError
    lengths = _frequencies(stream, max(length_bins, 1))
    if weight_bins:
        _frequencies(stream, weight_bins)
    return line, about, lengths * bool(length_bins)


def _frequencies(stream: NumberStream, bins: int) -> list[float]:
    first = stream.take(1)
    return [] if first[0] == _NONE else first + stream.take(bins - 1)


def _sheet(origin: str, records: list[Record], edges: Floats) -> Sheet:
    measured = [record for record in records if record[2]]
    if not measured:
        raise DataError(f"{origin} holds no length frequencies: none of its records has lengths.")
    lines, about, counts = (np.array(part) for part in zip(*measured, strict=True))
    year, month, week, fleet = np.repeat(about.astype(np.int64), len(edges) - 1, axis=0).T
    columns = {"fleet": fleet, "year": year, "month": month, "week": week, "count": counts.ravel()}
    columns |= {"lower": np.tile(edges[:-1], len(lines)), "upper": np.tile(edges[1:], len(lines))}
    reading = ["MULTIFAN-CL frequency file", f"{len(measured):,} of {len(records):,} records have lengths"]
    return Sheet(origin, columns, np.repeat(lines, len(edges) - 1), reading=reading)
