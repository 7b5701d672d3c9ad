"""The fish that a survey measured, and the strata and length classes within which it picked some to age."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from annuli.arrays import Bools, Floats, Ints, group_rows
from annuli.data.table import Table
from annuli.data.tables.ages import UNAGED
from annuli.data.tables.groups import labels_of
from annuli.data.tables.lengths import Lengths
from annuli.errors import DataError

_STRATA = ("stratum", "region", "survey", "fleet", "year")
_DISAGREEMENT = 0.02  # of the aged fish
_CALENDAR = ("date", "year", "quarter", "month", "day")


@dataclass(frozen=True)
class Fish:
    """Rows of fish. `time` is NaN without dates, and `stratum` is numbered alike for aged and measured."""

    length: Floats
    count: Floats
    time: Floats
    stratum: Ints

    def part(self, keep: Bools) -> Fish:
        return Fish(self.length[keep], self.count[keep], self.time[keep], self.stratum[keep])


@dataclass(frozen=True)
class Survey:
    aged: Fish
    used: Bools  # which of them the fit uses, in the order of its table
    measured: Fish
    includes_aged: bool  # whether they are among the measured
    resolution: float  # the width of the classes of a table of lengths; 0 for rows without an age
    strata: list[str]


def unaged_rows(ages: Table) -> Bools:
    """The rows that have a length, and were left out for want of an age."""
    rows = np.zeros(len(ages.rows), dtype=bool)
    rows[ages.reasons.get("no age", [])] = True
    return rows & (ages.records["length"] > 0) & np.isfinite(ages.records["length"])


def aged_rows(ages: Table) -> Bools:
    """Also those that a fit leaves out for another reason, since they took a place in a class."""
    length = ages.records["length"]
    aged = np.isfinite(ages.records["age"]) & np.isfinite(length) & (length > 0)
    for reason in ("no count", "count not positive", "length given only as a limit"):
        aged[ages.reasons.get(reason, [])] = False
    return np.asarray(aged)


def survey_of(ages: Table, lengths: Table | None, strata: Sequence[str] | None) -> Survey:
    """Without `lengths`, the measured fish are the rows without an age."""
    length, aged = ages.records["length"], aged_rows(ages)
    if lengths is None:
        other, rows, resolution = ages, unaged_rows(ages), 0.0
        middle, count = length, ages.records.get(UNAGED, np.ones(len(length)))
    else:
        other, rows = lengths, lengths.kept
        middle, count, resolution = _from_classes(cast(Lengths, lengths))
    sides = ((ages, aged), (other, rows))
    dated = all("time" in table and np.isfinite(table.records["time"][own]).all() for table, own in sides)
    if strata is not None:
        asks_dates = [name for name in strata if name.casefold() in ("date", "time")]
        if asks_dates and not dated:
            raise DataError("strata names the date, but not every aged and measured fish has one.")
        dated, columns = bool(asks_dates), [name for name in strata if name not in asks_dates]
    else:
        offered = (
            [n for n in ages.records if n in ages.columns_of(*_STRATA)]
            if lengths is None
            else lengths.facts["by"]
        )
        calendar = ["date", "time", *other.columns_of(*_CALENDAR)] if dated else []
        shared = (_name_in_both(name, other, ages) for name in offered if name not in calendar)
        columns = [name for name in shared if _is_complete(name, sides)]
    labels = [np.concatenate([labels_of(table, n, True)[own] for table, own in sides]) for n in columns]
    size = int(np.count_nonzero(aged))
    stratum = group_rows(labels, size + int(np.count_nonzero(rows)))[1]
    times = [table.records["time"][own] if dated else np.full(own.sum(), np.nan) for table, own in sides]
    survey = Survey(
        Fish(length[aged], np.ones(size), times[0], stratum[:size]),
        ages.kept[aged],
        Fish(middle[rows], count[rows], times[1], stratum[size:]),
        False,
        resolution,
        ["date"] * dated + columns,
    )
    if lengths is not None:
        _check_units(ages, lengths, survey)
        survey = replace(survey, includes_aged=_holds_the_aged(survey))
    return replace(survey, measured=survey.measured.part(survey.measured.count > 0))


def _from_classes(lengths: Lengths) -> tuple[Floats, Floats, float]:
    lower, upper, count = (lengths.records[name] for name in ("lower", "upper", "count"))
    widths = (upper - lower)[lengths.kept]
    width = float(widths[np.isfinite(widths)].max(initial=0.0)) or 1.0
    with np.errstate(invalid="ignore"):
        middle = np.where(
            np.isinf(lower),
            upper - width / 2,
            np.where(np.isinf(upper), lower + width / 2, (lower + upper) / 2),
        )
    if "sample_size" in lengths.facts or not lengths.has_whole_counts():
        stratum, count = lengths.strata()[1], count.astype(float)
        sizes = np.array([histogram.count.sum() for histogram in lengths.histograms()[1]])
        count[lengths.kept] *= (sizes / np.maximum(np.bincount(stratum, lengths["count"]), 1e-300))[stratum]
    return middle, count, width


def _holds_the_aged(survey: Survey) -> bool:
    """Two files of one survey seldom agree to the fish. But a stratified sample ages its rare lengths in
    full, so a table of only the other fish lacks many."""
    both = np.append(survey.aged.length, survey.measured.length)
    place = np.floor((both - survey.measured.length.min()) / survey.resolution + 0.5 + 1e-7)
    excess = np.bincount(
        np.unique(place, return_inverse=True)[1], np.append(survey.aged.count, -survey.measured.count)
    )
    return bool(np.maximum(excess, 0).sum() <= _DISAGREEMENT * len(survey.aged.length))


def _name_in_both(name: str, own: Table, other: Table) -> str:
    """Two files may have different headings for one role."""
    return name if other.offers(name) else next((role for role in _STRATA if own.holds(name, role)), name)


def _is_complete(name: str, sides: Sequence[tuple[Table, Bools]]) -> bool:
    """Every fish has a value, and aged and measured fish have some in common."""
    try:
        aged, measured = (set(labels_of(t, name, True)[own]) for t, own in sides)
    except DataError:
        return False
    return "" not in aged | measured and bool(aged & measured)


def _check_units(ages: Table, lengths: Table, survey: Survey) -> None:
    """Aged fish are measured fish, so they cannot lie far outside those."""
    aged, measured = survey.aged.length, survey.measured.length[survey.measured.count > 0]
    if not len(measured):
        raise DataError(f"{lengths.origin} holds no fish.")
    low, high = measured.min(), measured.max()
    shorter, longer = np.mean(aged < low / 1.5), np.mean(aged > 1.5 * high)
    if (
        np.mean((aged < low - survey.resolution) | (aged > high + survey.resolution)) > 0.5
        or (shorter > 0.05 and 1.8 * aged.max() < high)
        or (longer > 0.05 and aged.min() > 1.8 * low)
    ):
        raise DataError(
            f"The aged fish of {ages.origin} are {aged.min():g} to {aged.max():g} long, but the measured "
            f"fish of {lengths.origin} {low:g} to {high:g}. Give both in one unit, and from the same survey."
        )
