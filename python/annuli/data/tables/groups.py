"""Fish sorted into groups, such as the sexes, by columns that every table has."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from annuli import limits
from annuli.arrays import Column, Ints, group_rows
from annuli.data.roles import sexes
from annuli.data.table import Table
from annuli.errors import DataError, in_words, listing

if TYPE_CHECKING:
    import pandas as pd

By: TypeAlias = str | Sequence[str]
UNKNOWN, JOINT = "?", "/"  # a fish of unknown sex from lake A is in the group ?/A


def columns_of(by: By | None) -> list[str]:
    return [by] if isinstance(by, str) else list(by or ())


def named(by: By) -> str:
    return in_words(columns_of(by))


def coded(table: Table, name: str, every_row: bool = False) -> tuple[list[str], Ints]:
    """A column's distinct values as text, and each row's place among them. What is missing is "", and
    1 and 1.0 are one label."""
    texts, place = table.coded(name)
    if table.holds(name, "sex"):
        spelling = spellings_of_sexes(table)
        texts = [spelling.get(text, text) for text in texts]
    if every_row or not table.reasons:
        return texts, place
    used, place = np.unique(place[table.kept], return_inverse=True)
    return [texts[i] for i in used.tolist()], place


def spellings_of_sexes(table: Table) -> dict[str, str]:
    """Groups keep the file's labels. Where it has several for one sex, the first stands for all."""
    first: dict[str, str] = {}
    meanings = {} if table.facts.get("saved_before_roles") else table.role_record["sexes"]
    return {label: first.setdefault(meanings[label], label) for label in sorted(meanings)}


def labels_of(table: Table, by: By, every_row: bool = False, keep_unknown: bool = False) -> Column:
    """Each row's group. One that lacks any part of its label has "", or with `keep_unknown` a ? for that
    part; so then have fish marked as unsexed."""
    parts = []
    for name in columns_of(by):
        texts, place = coded(table, name, every_row)
        if keep_unknown:
            meaning = table.role_record["sexes"] if table.holds(name, "sex") else {}
            texts = [text if text and meaning.get(text) != sexes.UNKNOWN else UNKNOWN for text in texts]
        parts.append(np.array(texts, dtype=object)[place])
    labels = parts[0]
    for part in parts[1:]:
        labels = np.where((labels == "") | (part == ""), "", labels + JOINT + part)
    return labels


def numbered_groups(table: Table, by: By) -> tuple[list[str], Ints]:
    """The sorted labels, with a ? for what is unknown, and each kept row's place among them."""
    first, place = group_rows([table.coded(name)[1][table.kept] for name in columns_of(by)], len(table))
    others = np.ones(len(table.rows), dtype=bool)
    others[np.flatnonzero(table.kept)[first]] = False
    one_of_each = table.without({"alike": others})
    group_labels({"": one_of_each}, by, keep_unknown=True)
    labels, own = np.unique(labels_of(one_of_each, by, keep_unknown=True), return_inverse=True)
    return labels.tolist(), own[first.argsort().argsort()][place]


def is_unassigned(label: str) -> bool:
    return UNKNOWN in label.split(JOINT)


def without_blanks(data: Mapping[str, Table], by: By) -> dict[str, Table]:
    """Fish without a label are left out, and listed as such."""

    def blanks(table: Table, name: str) -> Column:
        texts, place = coded(table, name, every_row=True)
        return np.array([not text for text in texts])[place]

    def labelled(table: Table) -> Table:
        unwanted = {f"no {name}": mask for name in columns_of(by) if (mask := blanks(table, name)).any()}
        return table.without(unwanted).with_some_left() if unwanted else table

    return {source: labelled(table) for source, table in data.items()}


def group_labels(data: Mapping[str, Table], by: By, keep_unknown: bool = False) -> list[str]:
    found = {label for table in data.values() for label in labels_of(table, by, False, keep_unknown).tolist()}
    labels, by = sorted(label for label in found if not (keep_unknown and is_unassigned(label))), named(by)
    if not labels:
        raise DataError(f"No fish has a value of {by}.")
    if len(labels) > limits.GROUPS:
        raise DataError(
            f"{by} has {len(labels):,} values, and the most groups is {limits.GROUPS}. "
            "Use a grid over subsets, or let growth vary at random among them with random=."
        )
    folded = [label.casefold() for label in labels]
    if twins := [label for label in labels if folded.count(label.casefold()) > 1]:
        raise DataError(
            f"The groups of {by} include {listing(twins)}, which differ only in case. "
            "Spell each group one way."
        )
    return labels


def fish_by_group(data: Mapping[str, Table], by: By, keep_unknown: bool = False) -> pd.DataFrame:
    import pandas as pd

    counts = {
        table.noun.replace(" ", "_"): Counter(labels_of(table, by, False, keep_unknown).tolist())
        for table in data.values()
    }
    labels = sorted({label for own in counts.values() for label in own})
    return pd.DataFrame(
        {"group": labels} | {noun: [own[label] for label in labels] for noun, own in counts.items()}
    )
