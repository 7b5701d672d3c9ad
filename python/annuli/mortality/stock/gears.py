"""Each fleet's selectivity: a form to estimate, or a table that the user knows."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from annuli.arrays import Floats, Ints
from annuli.data.tables.schedules import has_selectivity, read_selectivity
from annuli.errors import DataError, check_choice, check_number, listing
from annuli.mortality.scales import check_fixed_gear
from annuli.mortality.selectivities import SELECTIVITIES, Belief, Hints
from annuli.mortality.stock.biology import Biology
from annuli.mortality.stock.samples import Samples
from annuli.mortality.stock.timeline import Timeline
from annuli.native import core

UNKNOWN, FLAT, DOME = "unknown", "length_logistic", "length_dome"


def forms() -> tuple[str, ...]:
    return (*SELECTIVITIES, UNKNOWN)


def as_selectivity(given: Any) -> Any:
    """As it is saved: a name, a table's columns, or one of these for each fleet."""
    if isinstance(given, Mapping) and not has_selectivity(given):
        return {str(fleet): _one(own) for fleet, own in given.items()}
    return _one(given)


def is_table(given: Any) -> bool:
    return isinstance(given, Mapping) and "selectivity" in given


def _one(given: Any) -> Any:
    if isinstance(given, str) and not os.path.splitext(given)[1]:
        return check_choice("selectivity", given, forms())
    if not (isinstance(given, str | os.PathLike | Mapping) or hasattr(given, "columns")):
        raise DataError(f"selectivity must be one of {listing(forms())}, or a table by length or by age.")
    return read_selectivity(given)


def by_fleet(selectivity: Any, fleets: list[str]) -> list[Any]:
    if isinstance(selectivity, str) or is_table(selectivity):
        return [selectivity] * len(fleets)
    if set(selectivity) != set(fleets):
        raise DataError(
            f"selectivity is given for the fleets {listing(selectivity)}, but catches or catch_shares for "
            f"{listing(filter(None, fleets)) or 'none'}. They must name the same fleets."
        )
    return [selectivity[fleet] for fleet in fleets]


def rivals(settings: Mapping[str, Any], fleets: list[str]) -> list[list[Any]]:
    """Each fleet's form or table, in each model that is fitted. Unknown gears are all flat or all domed."""
    asked = by_fleet(settings["selectivity"], fleets)
    return [
        [form if own == UNKNOWN else own for own in asked] for form in (FLAT, DOME)[: 1 + (UNKNOWN in asked)]
    ]


class GearParameter(NamedTuple):
    name: str
    belief: Belief  # of a fixed one, with no spread
    hints: Hints


class Gear(NamedTuple):
    """As the core takes it, for one block of years, fleet and sex."""

    form: str  # empty for a table
    first_parameter: int
    by_step: Floats
    by_cell: Floats


class Gears:
    def __init__(
        self,
        asked: list[Any],
        known: Biology,
        data: Samples,
        time: Timeline,
        lengths: Floats,
        settings: Mapping[str, Any],
    ) -> None:
        """`asked` has a form or a table for each fleet, and `lengths` are those of the cells."""
        self._known, self._data, self._lengths, self._settings = known, data, lengths, settings
        self.parameters: list[GearParameter] = []
        self.shown: dict[tuple[str, str, str], Gear] = {}  # the distinct gears, by fleet, sex and period
        starts = _block_starts(settings["selectivity_blocks"], data)
        every = sorted({year for own in starts for year in own})
        self.block_of_year: Ints = np.searchsorted(every, time.years, "right")
        sampled = time.years[time.sampled][data.year]
        self.gears = [
            self._gear(asked[fleet], fleet, sex, starts[fleet], start, sampled)
            for start in [-np.inf, *every]
            for fleet in range(len(asked))
            for sex in known.sexes
        ]
        held = {p.name: p.belief.median for p in self.parameters if not p.belief.log_sd}
        check_fixed_gear(held, known.ages, known.mean)

    def _gear(self, asked: Any, fleet: int, sex: str, starts: list[int], when: float, sampled: Ints) -> Gear:
        data, name = self._data, self._data.fleets[fleet] * (len(self._data.fleets) > 1)
        if is_table(asked):
            gear = Gear("", 0, *self._tabulated(asked, fleet, sex))
            return self.shown.setdefault((name, sex * (len(set(asked["sex"])) > 1), ""), gear)
        if fleet not in data.fleet:
            raise DataError(
                f"The fleet {data.fleets[fleet]!r} has no lengths, so its selectivity needs a table. Or add "
                "its catch to that of a fleet like it."
            )
        block = int(np.searchsorted(starts, when, "right"))
        own = (data.fleet == fleet) & (np.searchsorted(starts, sampled, "right") == block)
        period = f"from {starts[block - 1]}" if block else f"before {starts[0]}" if starts else ""
        if not own.any():
            whose = f" of {data.fleets[fleet]}" * bool(data.fleets[fleet])
            raise DataError(f"The block {period} has no lengths{whose}. Change selectivity_blocks.")
        labels = (name, sex * (self._settings["selectivity_by"] == "sex"), period)
        if labels not in self.shown:
            level = np.ones(len(self._known.ages)), np.ones(len(self._lengths))
            self.shown[labels] = Gear(asked, len(self.parameters), *level)
            hints = data.hints(own, self._known.ages, self._known.mean)
            self._add_parameters(asked, ", ".join(filter(None, labels)), hints)
        return self.shown[labels]

    def _add_parameters(self, form: str, label: str, hints: Hints) -> None:
        fixed = self._settings["fix"] or {}
        for plain, belief in zip(
            core.selectivity_parameters(form), SELECTIVITIES[form].beliefs(hints), strict=True
        ):
            name = plain + f"[{label}]" * bool(label)
            if (held := fixed.get(name, fixed.get(plain))) is not None:
                value = (
                    check_number(name, held, least=0, most=1)
                    if belief.is_share
                    else check_number(name, held, above=0)
                )
                belief = belief._replace(median=value, log_sd=0.0)
            self.parameters.append(GearParameter(name, belief, hints))

    def _tabulated(self, table: Mapping[str, Any], fleet: int, sex: str) -> tuple[Floats, Floats]:
        ages, data = self._known.ages, self._data.lengths
        if "age" in table:
            # A whole age names a year of life. The last entry holds for older fish.
            at = np.floor(ages) if all(age % 1 == 0 for age in table["age"]) else ages
            by_step = _interpolated(table, sex, at, (self._settings["first_age"], ages[-1] // 2))
            return by_step * (at >= min(table["age"])), np.ones(len(self._lengths))
        own = self._data.fleet == fleet
        lower, upper = data.limits[:, (data.observed > 0) & (own if own.any() else ~own)]
        return np.ones(len(ages)), _interpolated(table, sex, self._lengths, (upper.min(), lower.max()))


def _block_starts(blocks: Any, data: Samples) -> list[list[int]]:
    """By fleet."""
    if blocks and data.times is None:
        raise DataError("selectivity_blocks needs lengths by year.")
    if not isinstance(blocks, Mapping):
        return [sorted(set(blocks or ()))] * len(data.fleets)
    named = {
        check_choice("fleet in selectivity_blocks:", str(name), data.fleets): own
        for name, own in blocks.items()
    }
    return [sorted(set(named.get(fleet, ()))) for fleet in data.fleets]


def _interpolated(table: Mapping[str, Any], sex: str, at: Floats, needed: tuple[float, float]) -> Floats:
    """Interpolated, level beyond its ends, and scaled to a greatest value of 1. It must span `needed`, to
    within half a step."""
    along, listed = "length" if "length" in table else "age", np.array(table["sex"])
    rows = listed == (sex if sex in listed else "both")
    if not rows.any():
        raise DataError(
            "The selectivity table differs by sex, so give growth by sex too."
            if sex == "both"
            else f"The selectivity table has no rows for {sex}s."
        )
    x, share = np.array(table[along])[rows], np.array(table["selectivity"]) / max(table["selectivity"])
    slack = 0.5 * float(np.median(np.diff(x))) if len(x) > 1 and along == "length" else 0.0
    if x[0] - slack > needed[0] + 1e-9 or x[-1] + slack < needed[1] - 1e-9:
        what = "the bins that hold fish lie" if along == "length" else "it must run at least"
        raise DataError(
            f"The selectivity table covers {along}s {x[0]:g} to {x[-1]:g}, but {what} from {needed[0]:g} to "
            f"{needed[1]:g}. Check its unit, or extend it."
        )
    return np.asarray(np.interp(at, x, share[rows]))
