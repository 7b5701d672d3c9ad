"""What a fit of the catch needs of its years, sexes and fleets, and what it asks or doubts without that."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from annuli.data.files.cells import distinct_labels
from annuli.data.roles.sexes import FEMALE, MALE
from annuli.data.tables.lengths import Lengths
from annuli.data.tables.pooling import missing_role_notes
from annuli.data.tables.strata import blanks
from annuli.errors import DataError, listing
from annuli.notes import Note

_MISPLACED = 0.1  # of a fleet's fish, between two distributions of length: as much as `lack_of_fit` allows
_FAR_APART, _MOST_FLEETS = 0.3, 8  # for groups of which nothing says that they are fleets
_KOLMOGOROV = 1.95  # that test's limit at 0.1%


def checked_catch(
    table: Lengths, settings: Mapping[str, Any], two_sexes: bool, takes_fleets: bool
) -> tuple[Lengths, list[Note]]:
    """The rows that the fit can place, and its doubts about them."""
    if not table.column_of("year") and "date_problem" in table.facts and not table.facts.get("by_chosen"):
        raise DataError(table.facts["date_problem"])
    fleet, when = fleet_column(table, settings), table.by_year()[1]
    placing = [name for name in (*when, fleet) if name and name in table and name not in table.by]
    if unplaced := {f"no {name}": rows for name in placing if (rows := blanks(table.records[name])).any()}:
        table = table.without(unplaced).with_some_left()
    if when == [table.column_of("year")] and (strays := table.unread("year")):
        raise DataError(strays)
    notes = (
        []
        if when or table.facts.get("by_chosen")
        else missing_role_notes(table, "year", "all fish were fitted as one year")
    )
    notes += _sex_notes(table) if two_sexes else []
    notes += [] if fleet else _possible_fleet_notes(table, when)
    return table, notes + ([] if fleet else _fleet_notes(table, settings, takes_fleets, bool(when)))


def named_fleets(table: Lengths, settings: Mapping[str, Any]) -> list[str]:
    """Those of the shares, or of the catches if the lengths have fleets too."""
    of_catches = list(dict.fromkeys((settings.get("catches") or {}).get("fleet", ())))
    if of_catches and settings["catch_shares"]:
        raise DataError("The catches are by fleet, and so give the fleets' shares. Leave out catch_shares=.")
    has_fleets = settings["fleet"] or table.columns_of("fleet")
    return [str(name) for name in settings["catch_shares"] or (of_catches if has_fleets else ())]


def fleet_column(table: Lengths, settings: Mapping[str, Any]) -> str | None:
    """Where the fit keeps the fleets apart."""
    shares, named = named_fleets(table, settings), settings["fleet"] and table.find(settings["fleet"])
    if named in ("lower", "upper", "count", table.column_of("year") or "time"):
        raise DataError(f"fleet= must name a column of fleets, not the {named} of {table.origin}.")
    if named and not shares:
        raise DataError(
            "Several fleets need catch_shares=, each fleet's share of the catch by weight, or catches by "
            "fleet."
        )
    if not shares:
        return None
    if not (fleet := named or _fleets_of(table, shares)):
        raise DataError(f"{table.origin} has no column of fleets. Name it with fleet=.")
    return str(fleet)


def _fleets_of(table: Lengths, shares: list[str]) -> str | None:
    """Of a fleet and a gear, the one whose labels have the shares."""
    columns, named = table.columns_of("fleet"), set(map(same_fleet, shares))
    return next(
        (name for name in columns if named & set(map(same_fleet, table.coded(name)[0]))), None
    ) or next(iter(columns), None)


def same_fleet(label: object) -> str:
    """A fleet that its file calls 01 is read as 1."""
    text = str(label).strip().removesuffix(".0")
    return str(int(text)) if text.isdecimal() else text


def _sex_notes(table: Lengths) -> list[Note]:
    if not table.column_of("sex"):
        return missing_role_notes(table, "sex", "each sample was fitted as a mixture of both")
    if not (unread := table.unread("sex")):
        return []
    if not {FEMALE, MALE} <= {*table.role_record["sexes"].values()}:
        raise DataError(unread)
    return [Note("label_unknown", unread)]


def _fleet_notes(table: Lengths, settings: Mapping[str, Any], takes_fleets: bool, dated: bool) -> list[Note]:
    """Fleets count as they were sampled. That is right for counts that were raised to the catch, and harmless
    where the fleets catch the same lengths."""
    name = table.column_of("fleet")
    if not name or table.facts.get("by_chosen") or settings["sample_size"] or "sample_size" in table.facts:
        return []
    if not table.has_whole_counts() or not (fleets := _differing_fleets(table, name)):
        return []
    remedy = (
        "Give each one's share of the catch by weight as catch_shares=, or to fit_status its catches"
        if takes_fleets
        else "Keep one with where="
    )
    message = (
        f"The fleets of {table.origin} ({name}: {listing(fleets, 6)}) catch different lengths, so their sum "
        f"depends on how much each was sampled. {remedy}. If the counts are in proportion to the catches, "
        "pool them with columns={'fleet': 'none'}."
    )
    # Programs that pool the strata of each year must keep running.
    if takes_fleets and not (dated and name in table.by):
        raise DataError(message)
    return [Note("fleets_pooled", message)]


def _possible_fleet_notes(table: Lengths, when: list[str]) -> list[Note]:
    """Named samples, or the labels of an unknown column, whose lengths are too far apart for one fishery."""
    if "fleet" in table.role_record["columns"] or table.facts.get("by_chosen"):
        return []
    for name in [*table.role_record["unnamed"], *(own for own in when if table.holds(own, "sample"))]:
        labels = distinct_labels(table[name]) if table[name].dtype.kind == "O" else []
        is_named = 1 < len(labels) <= _MOST_FLEETS and not any(map(str.isdigit, "".join(labels)))
        if is_named and (fleets := _differing_fleets(table, name, _FAR_APART)):
            outcome = "fitted as years of one fishery" if name in when else "added up"
            message = (
                f"In {table.origin}, {listing(fleets)} differ much in their lengths, and were {outcome}. If "
                f"they are fleets, give fleet='{name}' and catch_shares=; if not, "
                "columns={'fleet': 'none'}."
            )
            return [Note("role_unclear", message)]
    return []


def _differing_fleets(table: Lengths, name: str, least: float = _MISPLACED) -> list[str]:
    """All of them, if the lengths of any differ from those of the rest."""
    texts, fleet = table.coded(name)
    used, fleet = np.unique(fleet[table.kept], return_inverse=True)
    edges, bin_ = np.unique(table["upper"], return_inverse=True)
    below = np.zeros((len(used), len(edges)))
    np.add.at(below, (fleet, bin_), table["count"])
    below = below.cumsum(axis=1)
    for own, rest in zip(below, below.sum(axis=0) - below, strict=True):
        if own[-1] and rest[-1]:
            apart = np.abs(own / own[-1] - rest / rest[-1]).max()
            if apart > max(least, _KOLMOGOROV * np.sqrt(1 / own[-1] + 1 / rest[-1])):
                return sorted(texts[i] for i in used)
    return []
