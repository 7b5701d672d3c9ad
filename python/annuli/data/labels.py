"""What a table's columns of labels betray: mixed stocks, and one group in two spellings."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import combinations, pairwise

from annuli.data.files.cells import distinct_labels
from annuli.data.files.names import unaccented
from annuli.data.table import Table
from annuli.errors import listing
from annuli.notes import Note


def mixed_kinds(table: Table) -> list[Note]:
    notes = []
    for role in ("species", "stock", "length_type"):
        for name in table.columns_of(role):
            if len(kinds := sorted(distinct_labels(table[name]))) > 1:
                message = (
                    f"{table.origin} mixes more than one {role.replace('_', ' ')} ({name}: "
                    f"{listing(kinds, 6)}). To keep one, use where=['{name}=={kinds[0]}']."
                )
                notes.append(Note("mixed_data", message))
    return notes


def unread_notes(table: Table) -> list[Note]:
    """They only inform, since most fits do not need the labels. One that does will ask, or doubt."""
    return [
        Note("label_unknown", message, "info") for role in ("sex", "year") if (message := table.unread(role))
    ]


def alike(labels: Iterable[object]) -> list[tuple[str, str]]:
    """Pairs that differ in case, accents or spaces; or a word, and its initial or its plural."""
    texts = sorted({label for label in labels if isinstance(label, str) and label.strip()})
    by_initial: dict[str, list[tuple[str, str]]] = {}
    for text in texts:
        plain = " ".join(unaccented(text).casefold().split())
        by_initial.setdefault(plain[:1], []).append((plain, text))
    pairs = []
    for spellings in by_initial.values():
        ordered = sorted(spellings)
        for (short, first), (long, second) in (
            combinations(ordered, 2) if len(ordered) < 50 else pairwise(ordered)
        ):
            is_initial = len(short) == 1 and len(long) > 3
            if short == long or (long.isalpha() and (is_initial or (len(short) > 3 and long == f"{short}s"))):
                pairs.append((first, second))
    return pairs


def spelling_notes(name: str, pairs: list[tuple[str, str]], origin: str, outcome: str) -> list[Note]:
    spellings = listing((f"{first!r} and {second!r}" for first, second in pairs), 4)
    message = f"In {origin}, {name} has {spellings}, which may mean the same. {outcome} Spell each one way."
    return [Note("labels_differ", message)] if pairs else []
