"""The catch as samples by year, fleet and sex, with each fleet's share of it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from annuli.arrays import Floats, Ints
from annuli.data.files.names import Roles, find_column
from annuli.data.labels import label_codes, sex_of
from annuli.data.layouts.detection import ROLES
from annuli.data.tables.lengths import Lengths
from annuli.data.tables.strata import label
from annuli.errors import DataError, check_mapping, check_number, listing
from annuli.mortality.compositions import Compositions, composed

_ROLES = Roles(fleet="fleet_code flota flottille frota armada fishery gear", sex="sexo sexe gender")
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

    @property
    def series(self) -> Ints:
        """Samples of one fleet and sex have the same number."""
        return np.unique(3 * self.fleet + self.sex, return_inverse=True)[1]


def samples(table: Lengths, settings: Mapping[str, Any], two_sexes: bool) -> Samples:
    def column(role: str) -> str | None:
        return next((name for name in [*table.by, *table.records] if _ROLES.role_of(name) == role), None)

    shares = check_mapping("catch_shares", settings["catch_shares"], "{'trawl': 0.7, 'line': 0.3}")
    fleet = find_column(table.records, settings["fleet"], table.origin) if settings["fleet"] else None
    if fleet and not shares:
        raise DataError("Several fleets need catch_shares=, each fleet's share of the catch by weight.")
    if shares and not (fleet := fleet or column("fleet")):
        raise DataError(f"{table.origin} has no column of fleets. Name it with fleet=.")
    sex = column("sex") if two_sexes else None
    dated = [name for name in table.by if ROLES.role_of(name) == "year"][:1]
    when = dated or [name for name in table.by if name not in (fleet, sex)]
    for name in filter(None, (fleet, sex)):
        texts, place = label_codes(table[name])
        texts = texts if name == fleet else [sex_of(text) or "unsexed" for text in texts]
        table = replace(table, records=table.records | {name: np.array(texts, dtype=object)[place]})
    keys, lengths = composed(table, [*when, *filter(None, (fleet, sex))], settings["sample_size"])
    count = len(lengths.years)
    times = {name: keys[name] for name in when}
    own = times[dated[0]].tolist() if dated else [None] * count
    labels = [year if isinstance(year, int) else label(times, i) for i, year in enumerate(own)]
    years, fleets = list(dict.fromkeys(labels)), [str(name) for name in shares] or [""]
    caught_by = keys[fleet].tolist() if fleet else [""] * count
    if unlisted := sorted(set(caught_by) - set(fleets)):
        raise DataError(f"catch_shares has no share for the fleet {listing(map(repr, unlisted))}.")
    return Samples(
        lengths if fleet or sex else replace(lengths, years=labels),
        years,
        fleets,
        np.array([years.index(year) for year in labels]),
        np.array([fleets.index(name) for name in caught_by]),
        np.array([{"female": 0, "male": 1}.get(s, -1) for s in keys[sex]]) if sex else np.full(count, -1),
        _shares(shares, years) if shares else np.ones((len(years), 1)),
    )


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
