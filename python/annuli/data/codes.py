"""Values that look like codes for a missing one, though the user named none."""

from __future__ import annotations

import numpy as np

from annuli.arrays import Floats
from annuli.data.reader import Reader
from annuli.errors import rows_named
from annuli.notes import Note

USUAL_CODES = (99.0, 99.9, 99.99, 888.0, 999.0, 999.9, 999.99, 9999.0, 99999.0, 999999.0)


def code_notes(reader: Reader, name: str, values: Floats) -> None:
    """A run of nines is a code where it lies well beyond all other values, or piles up at their end."""
    if not np.fmax.reduce(values) >= USUAL_CODES[0]:
        return
    coded = np.isin(values, USUAL_CODES)
    if not coded.any() or not (others := values[~coded & np.isfinite(values)]).size:
        return
    for code in np.unique(values[coded]).tolist():
        rows = reader.sheet.rows[values == code]
        piled = code > others.max() and len(rows) >= 3 * max(1, int(np.sum(others > 0.9 * code)))
        if code > 1.2 * others.max() or piled:
            message = (
                f"In {reader.sheet.origin}, {name} is {code:g} in {rows_named(rows)}, but otherwise at most "
                f"{others.max():g}. If that stands for a missing value, set missing={{{name!r}: [{code:g}]}}."
            )
            reader.remarks.append(Note("missing_codes", message))
