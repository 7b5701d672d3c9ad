"""The length compositions of a Stock Synthesis 3.30 data file."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from annuli.data.files.sheet import Sheet
from annuli.data.files.sources import read_bytes
from annuli.data.files.text_files import decode
from annuli.errors import DataError

_BIN_COUNT = re.compile(r"#.*N_(LengthBins|lbins)", re.IGNORECASE)
_FIELDS = ["year", "month", "fleet", "sex", "partition", "sample_size"]
# For each sex code, which halves of a two-sex row hold data, and of whom.
_HALVES = {0: {0: "combined"}, 1: {0: "female"}, 2: {1: "male"}, 3: {0: "female", 1: "male"}}


def read_stock_synthesis(path: Path, encoding: str | None, forced: bool) -> Sheet | None:
    """None if the file is of another kind. The length section is found by its comment."""
    content = read_bytes(path)
    marked = re.search(
        rb"N_(LengthBins|lbins)|^#V3\.", content[:2_000_000].replace(b"\0", b""), re.IGNORECASE
    )
    if not marked and not forced:
        return None
    lines = decode(content, str(path), encoding)[0].splitlines()
    start = next((i for i, line in enumerate(lines) if _BIN_COUNT.search(line)), None)
    if start is None:
        raise DataError(
            f"{path} has no line marked #_N_LengthBins. Use the data_echo.ss_new that Stock Synthesis writes."
        )
    rows = [
        (n, cells)
        for n, line in enumerate(lines[start:], start + 1)
        if (cells := line.partition("#")[0].split())
    ]
    records, number = [], start + 1
    try:
        size, lower = int(rows[0][1][0]), [float(cell) for cell in rows[1][1]]
        upper = [*lower[1:], np.inf]
        for number, cells in rows[2:]:
            year, month, fleet, sex, partition, sample_size, *counts = map(float, cells)
            if year == -9999:
                break
            if len(lower) != size or len(counts) not in (size, 2 * size):
                raise ValueError(f"{len(counts)} counts for {size} bins")
            for half, who in (_HALVES[int(sex)] if len(counts) > size else {0: "combined"}).items():
                sample = (number, int(year), month, int(fleet), who, int(partition), sample_size)
                records += [
                    (*sample, *bin_) for bin_ in zip(lower, upper, counts[half * size :], strict=False)
                ]
        else:
            raise ValueError("the closing -9999 is missing")
        numbers, *columns = zip(*records, strict=True)
    except (LookupError, OverflowError, ValueError) as error:
        raise DataError(
            f"{path}, row {number}: not a Stock Synthesis 3.30 length composition ({error})."
        ) from None
    names = [*_FIELDS, "lower", "upper", "count"]
    table = {
        name: np.array(column, dtype=object if name == "sex" else None)
        for name, column in zip(names, columns, strict=True)
    }
    return Sheet(str(path), table, np.array(numbers), reading=["Stock Synthesis data file"])
