"""The catch as samples by year, fleet and sex, with each fleet's share of it."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from annuli import limits
from annuli.arrays import Bools, Floats, Ints
from annuli.data.roles.sexes import FEMALE, MALE
from annuli.data.roles.years import FIRST_YEAR, first_years
from annuli.data.tables.lengths import Lengths
from annuli.errors import DataError, check_number, listing
from annuli.mortality.catch_roles import fleet_column, named_fleets, same_fleet
from annuli.mortality.compositions import Compositions, composed, year_labels
from annuli.mortality.selectivities import Hints

_SHARES_ROUNDED_TO = 0.011


@dataclass(frozen=True)
class Samples:
    """In the order of their years. A sex is 0 for females, 1 for males and -1 for both."""

    lengths: Compositions  # its `years` name the samples
    years: list[int | str]
    fleets: list[str]
    year: Ints
    fleet: Ints
    sex: Ints
    shares: Floats  # by year and fleet
    times: Ints | None  # when each year starts; None for samples that are not years

    @property
    def series(self) -> Ints:
        """Samples of one fleet and sex have the same number."""
        return np.unique(3 * self.fleet + self.sex, return_inverse=True)[1]

    def hints(self, samples: Bools, ages: Floats, mean: Floats) -> Hints:
        """`mean` holds the lengths by sex at these ages."""
        rise, peak = self.lengths.lengths_at([0.2, 0.55], samples).clip(0.02 * self.lengths.edges[-1])
        age = max(float(np.interp(rise, np.maximum.accumulate(mean[0]), ages)), float(ages[0]))
        return Hints(rise, peak, age, float(mean.max()))


def samples(table: Lengths, settings: Mapping[str, Any], two_sexes: bool) -> Samples:
    shares = settings["catch_shares"] or {}
    fleet, sex = fleet_column(table, settings), table.column_of("sex") if two_sexes else None
    table, when = table.by_year()
    when = [name for name in when if name not in (fleet, sex)]
    fleets = named_fleets(table, settings) or [""]
    if len(fleets) > limits.FLEETS:
        raise DataError(
            f"There are {len(fleets)} fleets; the most is {limits.FLEETS}. Join those that are alike."
        )
    if fleet:
        named = {same_fleet(name): name for name in fleets}
        table = _relabelled(table, fleet, lambda text: named.get(same_fleet(text), text))
    if sex:
        sexes = {label: own for label, own in table.role_record["sexes"].items() if own in (FEMALE, MALE)}
        table = _relabelled(table, sex, lambda text: sexes.get(text, "unsexed"))
    keys, lengths = composed(table, [*when, *filter(None, (fleet, sex))], settings["sample_size"])
    count = len(lengths.years)
    labels = year_labels(table, keys, when, count)
    years = list(dict.fromkeys(labels))
    caught_by = keys[fleet].tolist() if fleet else [""] * count
    if unlisted := sorted(set(caught_by) - set(fleets)):
        lacking = (
            "catch_shares has no share" if shares else f"The catches (of {listing(fleets)}) have no rows"
        )
        raise DataError(f"{lacking} for the fleet {listing(map(repr, unlisted))} of the lengths.")
    return Samples(
        lengths if fleet or sex else replace(lengths, years=labels),
        years,
        fleets,
        np.array([years.index(year) for year in labels]),
        np.array([fleets.index(name) for name in caught_by]),
        np.array([{FEMALE: 0, MALE: 1}.get(s, -1) for s in keys[sex]]) if sex else np.full(count, -1),
        _shares(shares, years) if shares else np.ones((len(years), len(fleets))),
        _times(table, when, years),
    )


def _times(table: Lengths, when: list[str], years: list[int | str]) -> Ints | None:
    """Labels such as 98/99 or N_2018 are years too, if they differ in nothing but their numbers."""
    labels, is_year = list(map(str, years)), when == [table.column_of("year")]
    if table.facts.get("saved_before_roles") or not (is_year or len(when) == 1):
        return np.array(years) if isinstance(years[0], int) else None
    starts = np.array(first_years(labels))
    is_dated = len({re.sub(r"\d{4}", "", label) for label in labels}) == 1 and starts.min() >= FIRST_YEAR
    is_run = (is_year or is_dated) and np.isfinite(starts).all() and np.all(np.diff(starts) > 0)
    return starts.astype(int) if is_run else None


def _relabelled(table: Lengths, name: str, label: Callable[[str], str]) -> Lengths:
    texts, place = table.coded(name)
    return replace(table, records=table.records | {name: np.array([*map(label, texts)], dtype=object)[place]})


def _shares(given: Mapping[str, Any], years: list[int | str]) -> Floats:
    def share(fleet: str, year: int | str) -> float:
        own = given[fleet]
        if isinstance(own, Mapping):
            own = {str(key): value for key, value in own.items()}.get(str(year))
        return check_number(f"The catch share of {fleet} in {year}", own, least=0)

    shares = np.array([[share(fleet, year) for fleet in given] for year in years])
    totals = shares.sum(axis=1)
    for i in np.flatnonzero(np.abs(totals - 1) > _SHARES_ROUNDED_TO):
        raise DataError(f"The catch shares add up to {totals[i]:.4g} in {years[i]}, not to 1.")
    return np.asarray(shares / totals[:, None])
