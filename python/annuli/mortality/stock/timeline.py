"""The years through which the stock is followed, with each one's catches and indices."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from annuli import limits
from annuli.arrays import Floats, Ints
from annuli.errors import DataError, listing
from annuli.mortality.catch_roles import same_fleet
from annuli.mortality.stock import learned
from annuli.mortality.stock.given import has_time_scale
from annuli.mortality.stock.samples import Samples

_MEMORY = 2.0  # over m: the years before the first data whose fishing still shows in them
_LATE_ROWS = 2  # years
_USUAL_LOG_SE = 0.2


class Index(NamedTuple):
    name: str
    year: Ints  # places among the years
    value: Floats
    log_se: Floats
    fleet: int  # whose vulnerable biomass it follows


@dataclass(frozen=True)
class Timeline:
    years: Ints  # for samples that are not years, their numbers
    sampled: Ints  # the places of the years of the samples
    catches: Floats  # by year and fleet; without `from_catches`, shares
    from_catches: bool
    equilibrium: bool
    indices: list[Index]

    @property
    def reported(self) -> Ints:
        """The years with lengths, and any later ones."""
        return np.append(self.sampled, np.arange(self.sampled[-1] + 1, len(self.years)))

    def labels(self, data: Samples) -> list[int | str]:
        """Of the reported years."""
        later = self.years[self.sampled[-1] + 1 :].tolist()
        return [*data.years, *(later if isinstance(data.years[-1], int) else map(str, later))]

    @cached_property
    def _index_of_value(self) -> Ints:
        return np.repeat(np.arange(len(self.indices)), [len(index.year) for index in self.indices])

    def widening(self, residuals: Floats) -> Floats:
        """The factor on the error of each residual: over 1 for an index that strays more than it should."""
        index, factors = self._index_of_value, np.ones(len(residuals))
        if self.indices:
            squares = np.bincount(index, residuals[: len(index)] ** 2) / np.maximum(np.bincount(index) - 1, 1)
            factors[: len(index)] = np.sqrt(np.maximum(squares, 1))[index]
        return factors

    @property
    def shares(self) -> Floats:
        """Of the yield, by year and fleet. A year without catch has the mix of those around it."""
        total, places = self.catches.sum(axis=1), np.arange(len(self.years))
        return np.array(
            [
                np.interp(places, places[total > 0], own[total > 0] / total[total > 0])
                for own in self.catches.T
            ]
        ).T

    @property
    def first_seen(self) -> int:
        return min([int(self.sampled[0]), *(int(index.year[0]) for index in self.indices)])


def timeline(data: Samples, m: float, settings: Mapping[str, Any]) -> Timeline:
    catches, indices = settings["catches"], settings["indices"]
    if why := _why_equilibrium(data, settings):
        if catches or indices:
            raise DataError(f"{'Catches' if catches else 'Indices'} cannot be used, because {why}")
        years = np.arange(len(data.years)) if data.times is None else data.times
        _check_span(len(years), "samples of length", limits.YEARS_OF_LENGTHS)
        return Timeline(years, np.arange(len(years)), data.shares, False, True, [])
    times = np.zeros(1, dtype=np.intp) if data.times is None else data.times
    _check_span(times[-1] - times[0] + 1, "years from the first lengths to the last", limits.YEARS_OF_LENGTHS)
    catches, indices = (own and _in_century_of(times[-1], own) for own in (catches, indices))
    seen = [*times.tolist(), *(indices["year"] if indices else [])]
    if catches:
        first, last = _years_of_catches(catches, times, indices)
    else:
        first, last = min(seen) - math.ceil(min(_MEMORY / m, limits.AGES)), max(seen)
    _check_span(last - first + 1, "years in all", limits.YEARS)
    years = np.arange(first, last + 1)
    shares = np.array([np.interp(years, times, own) for own in data.shares.T]).T
    taken = _by_fleet(catches, years, shares, data.fleets) if catches else shares
    found = _indices(indices, first, data.fleets, int(taken.sum(axis=0).argmax())) if indices else []
    return Timeline(years, times - first, taken, bool(catches), False, found)


def _why_equilibrium(data: Samples, settings: Mapping[str, Any]) -> str | None:
    if not has_time_scale(settings):
        return "m_over_k and linf give no scale of time. Give growth=, m= or max_age= too."
    if settings["equilibrium"]:
        return "equilibrium=True does not follow the stock through time."
    if data.times is None and (len(data.years) > 1 or settings["catches"] or settings["indices"]):
        return "the lengths have no years. Give them a column called year."
    return None


def _in_century_of(year: int, series: Mapping[str, Any]) -> Mapping[str, Any]:
    """Labels such as 98/99 name no century."""
    last = max(series["year"])
    shift = 100 * round((year - last) / 100) * (min(year, last) < 200)
    return {**series, "year": [own + shift for own in series["year"]]}


def _check_span(count: int, what: str, most: int) -> None:
    if count > most:
        raise DataError(f"There are {count:,} {what}; the most is {most:,}. Look for a mistyped year.")


def _years_of_catches(catches: Mapping[str, Any], times: Ints, indices: Any) -> tuple[int, int]:
    first, last = min(catches["year"]), max(catches["year"])
    for what, years in (("lengths", times.tolist()), ("indices", indices["year"] if indices else [first])):
        if max(years) > last:
            raise DataError(
                f"The catches end in {last}, before the {what} do in {max(years)}. Add the later catches, or "
                f"leave out the later {what}."
            )
        if min(years) < first:
            raise DataError(
                f"The catches start in {first}, after the {what} do in {min(years)}. Add the earlier "
                f"catches, or leave out the earlier {what}."
            )
    return first, last


def _by_fleet(catches: Mapping[str, Any], years: Ints, shares: Floats, fleets: list[str]) -> Floats:
    """A fleet catches nothing before its first row and after its last. But rows that stop just short of the
    end are more likely missing."""
    year, names = np.array(catches["year"]), np.array(catches.get("fleet", [""] * len(catches["year"])))
    spans = {f" of {name}": year[names == name] for name in dict.fromkeys(names.tolist()) if name}
    for whose, own in ({"": year} | spans).items():
        if len(missing := np.setdiff1d(years[(years >= own.min()) & (years <= _last_due(own, years))], own)):
            raise DataError(
                f"The catches{whose} have a gap: no row for {listing(missing.tolist())}. Give 0 for no "
                "catch, and estimate an unknown one."
            )
    taken, apart = np.zeros_like(shares), "fleet" in catches and fleets != [""]
    np.add.at(taken, (year - years[0], [fleets.index(n) for n in names] if apart else 0), catches["catch"])
    return taken if apart else taken[:, :1] * shares


def _last_due(own: Ints, years: Ints) -> int:
    return int(years[-1] if years[-1] - own.max() <= _LATE_ROWS else own.max())


def _indices(indices: Mapping[str, Any], first: int, fleets: list[str], main_fleet: int) -> list[Index]:
    year, value = np.array(indices["year"]), np.array(indices["value"], dtype=float)
    names = np.array(indices.get("index", ["index"] * len(year)))
    log_se = np.array(indices.get("log_se", np.full(len(year), _USUAL_LOG_SE)), dtype=float)
    log_se += learned.ADDED_INDEX_SE
    fleet_of = {same_fleet(name).casefold(): i for i, name in enumerate(fleets)}
    return [
        Index(
            name,
            year[own] - first,
            value[own],
            log_se[own],
            fleet_of.get(same_fleet(name).casefold(), main_fleet),
        )
        for name in dict.fromkeys(names.tolist())
        for own in [names == name]
    ]
