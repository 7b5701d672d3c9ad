"""What a fit must say of the roles that it does not use, and of those that it looked for in vain."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from annuli.data.files.cells import distinct_labels
from annuli.data.table import Table
from annuli.errors import in_words, listing
from annuli.notes import Note

GROUPING = ("sex", "fleet", "region", "ground", "survey", "stratum", "year", "haul")
_MOST_LABELS = {"sex": 4, "year": 100, "region": 50}
_FEWEST_ROWS = 4  # of each label, on average


def pooled_notes(table: Table, apart: Collection[str | None], remedy: str, *more: str) -> list[Note]:
    """Names the columns whose groups are pooled: those with a role, and `more`. `apart` are kept apart."""
    columns = [name for name in dict.fromkeys([*table.columns_of(*GROUPING), *more]) if name not in apart]
    if not columns:
        return []
    sizes = {name: len(distinct_labels(table[name])) for name in columns}
    pooled = [f"{name} ({size:,} values)" for name, size in sizes.items() if size > 1]
    message = f"The {table.noun} of {table.origin} were pooled over {in_words(pooled or [''])}. {remedy}"
    return [Note("strata_pooled", message.strip())] * bool(pooled)


def missing_role_notes(table: Table, role: str, outcome: str) -> list[Note]:
    """A doubt, if a column that was not understood could hold a role that the fit would have used."""
    if table.has_role(role) or role in table.role_record["columns"]:
        return []
    if not (rivals := [name for name in table.role_record["unnamed"] if _could_be(table, name, role)]):
        return []
    message = (
        f"No column of {table.origin} was taken for the {role}, so {outcome}. If "
        f"{listing(map(repr, rivals), 3)} holds it, set columns={{{role!r}: {rivals[0]!r}}}; if not, "
        f"columns={{{role!r}: 'none'}}."
    )
    return [Note("role_unclear", message)]


def _could_be(table: Table, name: str, role: str) -> bool:
    column = table[name]
    if column.dtype.kind == "f" and np.any(column[np.isfinite(column)] % 1):
        return False
    labels = distinct_labels(column)
    if role == "year" and not all(any(map(str.isdigit, label)) for label in labels):
        return False
    return 2 <= len(labels) <= min(_MOST_LABELS[role], len(table) / _FEWEST_ROWS)
