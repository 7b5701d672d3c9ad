"""What a table keeps of its roles. It is plain data, and is saved with the table."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any, TypedDict

import numpy as np

from annuli.arrays import Column, Columns
from annuli.data.files.cells import distinct_labels
from annuli.data.files.sheet import Sheet
from annuli.data.roles.assignment import Assignment
from annuli.data.roles.headings import Strength
from annuli.data.roles.sexes import sexes_of
from annuli.data.roles.vocabulary import ANY
from annuli.data.roles.years import FIRST_YEAR, LAST_YEAR, ordered_years, stray_years


class RoleRecord(TypedDict):
    columns: dict[str, str | None]  # of the table, by role; None where the user cleared the role
    suggested: list[str]  # the roles that rest on a related word, or on values alone
    spare: dict[str, str]  # columns with the role that they could have had
    unnamed: list[str]  # columns of which nothing is known
    sexes: dict[str, str]  # the labels that were understood
    years: list[list[Any]]  # each label with its year, in order; empty for plain calendar years
    unread: dict[str, list[str]]  # by role, the labels that were not understood
    why: list[list[str]]  # each column of the source, its role and the reason


def record_of(roles: Assignment, records: Columns, renamed: Mapping[str, str], kept: Any) -> RoleRecord:
    """`renamed` gives the table's name for a column of the sheet, and `kept` picks the rows in use."""

    def in_table(names: Collection[str]) -> dict[str, str]:
        return {name: own for name in names if (own := renamed.get(name, name)) in records} if names else {}

    firsts = ((role, renamed.get(names[0], names[0])) for role, names in roles.found.items())
    columns = {role: name for role, name in firsts if name in records}
    record = RoleRecord(
        columns={**columns, **dict.fromkeys(roles.cleared)},
        suggested=[role for role in columns if roles.strength_of(role) <= Strength.RELATED],
        spare={own: roles.spare[name] for name, own in in_table(roles.spare).items()},
        unnamed=list(in_table(roles.unnamed).values()),
        sexes={},
        years=[],
        unread={},
        why=[],
    )
    if sex := columns.get("sex"):
        labels = distinct_labels(records[sex][kept])
        record["sexes"] = sexes_of(labels)
        record["unread"]["sex"] = sorted(set(labels) - set(record["sexes"]))
    if (year := columns.get("year")) and not _is_plain(records[year]):
        labels = distinct_labels(records[year][kept])
        if not labels:
            del record["columns"]["year"]
        record["years"] = [list(pair) for pair in ordered_years(labels).items()]
        record["unread"]["year"] = stray_years(labels)
    return record


def _is_plain(years: Column) -> bool:
    return bool(years.dtype.kind in "iu" and years.min() >= FIRST_YEAR and years.max() <= LAST_YEAR)


def guessed_record(records: Columns, kept: Any) -> RoleRecord:
    """For a table that no reader made."""
    roles = Assignment(Sheet("the table", records, np.arange(len(kept))), ANY, {})
    record = record_of(roles, records, {}, kept)
    record["why"] = [[name, *roles.account(name)] for name in records]
    return record


def part_of(record: RoleRecord, kept: Collection[str], records: Columns) -> RoleRecord:
    """For a table that a fit made from another, of whose columns it `kept` some."""
    roles = {name: role for role, name in record["columns"].items() if name in kept}
    return record | {
        "columns": {role: name for role, name in record["columns"].items() if name is None or name in kept},
        "spare": {name: role for name, role in record["spare"].items() if name in kept},
        "unnamed": [name for name in record["unnamed"] if name in kept],
        "why": [
            [name, roles.get(name, "stratum" if name in kept else name), "made by the fit"]
            for name in records
        ],
    }
