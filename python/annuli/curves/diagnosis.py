"""What data leave open about a fitted curve."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from annuli.data.labels import alike, spelling_notes
from annuli.data.table import Table
from annuli.data.tables.capture_histories import is_history
from annuli.data.tables.groups import coded, columns_of, spellings_of_sexes
from annuli.data.tables.pooling import pooled_notes
from annuli.errors import listing
from annuli.inference.estimates import Estimates
from annuli.notes import Note

_FAR_BEYOND = 2.0  # times the longest fish
_REMEDIES = {
    "linf": "Growth does not slow enough within the data to show where it ends: add large, "
    "old fish, or fix linf, or give it a prior, from another study.",
    "t0": "Young fish would settle the start of the curve; otherwise hold it, as with fix={'t0': 0}, or "
    "give it a prior.",
    "rho_linf_k": "The sds of the effects depend on it. Hold it, as with fix={'rho_linf_k': 0}.",
    "peak": "The season is too weak, or too few months were sampled, to place its peak.",
}


def mark_far_asymptote(estimates: Estimates, longest: float, linf: str = "linf") -> None:
    """An asymptote far beyond every fish reflects the curve's form, however small its standard error.
    It is marked as not determined, with whatever is tied to it."""
    if linf not in estimates.names or estimates.fixed[i := estimates.names.index(linf)]:
        return
    if estimates.estimate[i] > _FAR_BEYOND * longest:
        estimates.determined[i] = False
    if not estimates.determined[i]:
        variance = np.diag(estimates.covariance)
        estimates.determined[estimates.covariance[i] ** 2 > 0.98**2 * variance * variance[i]] = False


def asymptote_notes(estimates: Estimates, longest: float, linf: str = "linf") -> list[Note]:
    if linf not in estimates.names or estimates.fixed[i := estimates.names.index(linf)]:
        return []
    if not (estimates.determined[i] and (value := estimates.estimate[i]) > longest):
        return []
    message = (
        f"{linf} ({value:.4g}) exceeds the longest fish ({longest:.4g}), so it rests on the form of the "
        f"curve. Trust lengths only at the ages that were sampled."
    )
    return [Note("extrapolated", message)]


def undetermined_notes(estimates: Estimates, of_data: Sequence[Note] = (), remedy: str = "") -> list[Note]:
    """`of_data` are the notes on the data, which may hold the true cause. So may the caller's `remedy`."""
    vague = estimates.undetermined()
    if not vague:
        return []
    stems = {name.partition("[")[0] for name in vague}
    remedy = remedy or next(
        (text for name, text in _REMEDIES.items() if name in stems),
        "Add fish at the ages that are missing, take a value from another study, or choose a simpler model.",
    )
    if any(note.code == "gross_outliers" for note in of_data):
        remedy = "First see to the rows that lie far from the others."
    message = f"The data do not determine {listing(vague)}: very different values fit about as well."
    return [Note("not_determined", f"{message} {remedy}")]


def table_notes(table: Table, settings: Mapping[str, Any]) -> list[Note]:
    """A table's notes, less the doubts that the fit's options answer, and with those of its groups."""
    cluster, varying = settings.get("cluster"), list(settings.get("random", ()))
    answered = {"picked_by_length"} if settings.get("by_length") else set()
    if (
        (cluster and table.holds(cluster, "fish"))
        or ("age" in table and any(table.holds(name, "fish") for name in varying))
        or ("release_age" in settings and is_history(table))
    ):
        answered.add("repeated_fish")
    notes = [note for note in table.notes if note.code not in answered]
    groups = [*columns_of(settings.get("by")), *varying]
    for name in groups:
        notes += _group_spelling_notes(table, name)
    apart = [table.column_named(name) for name in groups]
    notes += pooled_notes(table, apart, "To give each its own curve, use by=.")
    return table.notes_apart_from(filter(None, apart), notes) if apart else notes


def _group_spelling_notes(table: Table, name: str) -> list[Note]:
    if table.holds(name, "fish"):  # among thousands of fish, A1 and a1 are more likely two tags than one
        return []
    notes = spelling_notes(name, alike(coded(table, name)[0]), table.origin, "They are separate groups.")
    spellings = spellings_of_sexes(table).items() if table.holds(name, "sex") else ()
    if joined := [f"{label!r} with {first!r}" for label, first in spellings if label != first]:
        message = (
            f"In {table.origin}, these labels of {name} mean the same, and were joined: {listing(joined)}."
        )
        notes.append(Note("labels_differ", message, "info"))
    return notes
