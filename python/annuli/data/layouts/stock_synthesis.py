"""The length compositions of a Stock Synthesis 3.30 data file."""

from __future__ import annotations

import re

import numpy as np

from annuli.data.files.sheet import Sheet
from annuli.data.layouts.number_stream import NumberStream
from annuli.errors import DataError, rows_named
from annuli.notes import Note

READING = "Stock Synthesis data file"
STRATA = ["fleet", "year", "month", "sex", "partition"]
_BIN_COUNT = re.compile(r"#.*N_(LengthBins|lbins)(?!_?pop)", re.IGNORECASE)
_END = -9999
# For each sex code, which halves of a two-sex row hold data, and of whom.
_HALVES = {0: {0: "combined"}, 1: {0: "female"}, 2: {1: "male"}, 3: {0: "female", 1: "male"}}

Row = tuple[int, list[float], list[float]]  # its line, the six numbers that describe it, and its counts


def read_stock_synthesis(text: str, origin: str, forced: bool = False) -> Sheet | None:
    """The length section is found by its comment. Each row is scaled to its sample size, as there."""
    if not forced and not re.search(r"N_(LengthBins|lbins)|^#V3\.", text[:2_000_000], re.IGNORECASE):
        return None
    lines = text.splitlines()
    start = next((i for i, line in enumerate(lines) if _BIN_COUNT.search(line)), None)
    if start is None:
        raise DataError(
            f"{origin} has no line marked #_N_LengthBins, so it holds no length compositions that can be "
            "found. Use the data_echo.ss_new that Stock Synthesis writes."
        )
    edges, rows = _compositions(NumberStream(lines, start), origin)
    if not rows:
        raise DataError(f"{origin} holds no length compositions: its length section is empty.")
    size, bins, records = len(edges), list(zip([-np.inf, *edges[1:]], [*edges[1:], np.inf], strict=True)), []
    for line, (year, month, fleet, sex, partition, fish), counts in rows:
        halves = _HALVES[int(sex)] if len(counts) > size else {0: "combined"}
        used = {who: counts[half * size : (half + 1) * size] for half, who in halves.items()}
        total = sum(map(sum, used.values()))
        scale = abs(fish) / total if total > 0 else 1.0
        for who, own in used.items():
            sample = (line, int(year), abs(month), int(fleet), who, int(partition), fish)
            records += [(*sample, *bin_, round(n * scale, 9)) for bin_, n in zip(bins, own, strict=True)]
    numbers, *columns = zip(*records, strict=True)
    names = ["year", "month", "fleet", "sex", "partition", "sample_size", "lower", "upper", "count"]
    table = {
        name: np.array(column, dtype=object if name == "sex" else None)
        for name, column in zip(names, columns, strict=True)
    }
    sheet = Sheet(origin, table, np.array(numbers), reading=[READING, "each row scaled to its sample size"])
    if marked := [line for line, (_, month, *_), _ in rows if month < 0]:
        message = (
            f"In {origin}, a negative month opens or closes a super-period ({rows_named(marked)}). "
            "Its sample stands for all of that time, and is read at the date of its own row."
        )
        sheet.notes.append(Note("super_period", message))
    return sheet


def _compositions(stream: NumberStream, origin: str) -> tuple[list[float], list[Row]]:
    """Only one number of sexes keeps the rows in step up to the closing -9999."""
    failures = []
    for sexes in (2, 1):
        stream.position, line = 0, 0
        try:
            edges, rows = stream.take(int(stream.take(1)[0])), list[Row]()
            while True:
                line, about = stream.line, stream.take(1)
                if about[0] == _END:
                    return edges, rows
                about += stream.take(5)
                year, month, fleet, sex, partition, _ = about
                if (
                    year % 1
                    or fleet % 1
                    or not fleet
                    or abs(month) >= 13
                    or sex not in _HALVES
                    or partition not in (0, 1, 2)
                ):
                    raise ValueError(
                        "the row before it has too many or too few counts, or the -9999 is missing"
                    )
                rows.append((line, about, stream.take(sexes * len(edges))))
        except (OverflowError, ValueError) as error:
            failures.append((line or stream.line, str(error)))
    line, cause = max(failures)
    raise DataError(f"{origin}, row {line}: not a Stock Synthesis 3.30 length composition ({cause}).")
