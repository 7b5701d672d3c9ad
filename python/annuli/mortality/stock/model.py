"""The stock as the core takes it, for one choice of each fleet's form of selectivity.

Its parameters are the shared ones, each in sds of its prior, the last of which is the usual
log(f / m). Then comes each year's relative change in total mortality; see yearly_f in the core.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from annuli import native
from annuli.arrays import Floats
from annuli.errors import DataError, check_mapping, check_number, in_words
from annuli.mortality.per_recruit import Schedule
from annuli.mortality.scales import check_fixed_gear, impossible_gear
from annuli.mortality.stock import gears
from annuli.mortality.stock.biology import Biology
from annuli.mortality.stock.samples import Samples

LOG_F_OVER_M = (-0.2, 1.0)  # the mean and sd of its prior, for the usual year
_CELLS_TO_LONGEST = 40
_GEAR_SLOTS = 4
_LEAST_DELTA = 1e-10


class Solved(NamedTuple):
    """A row a fit; see StockOutputs in the core."""

    x: Floats
    summary: Floats
    gradient: Floats
    by_class: Floats
    rates: Floats
    information: Floats
    fitted: Floats  # by sample and common bin


class Named(NamedTuple):
    """A parameter as it is reported: an input of the core, or the odds of one."""

    name: str
    input: int
    is_odds: bool = False


class StockModel:
    def __init__(
        self, biology: Biology, samples: Samples, forms: Sequence[Any], settings: Mapping[str, Any]
    ) -> None:
        """`forms` has a name or a table for each fleet."""
        self.biology, self.samples, self.settings = biology, samples, settings
        self.forms = ["table" if gears.is_table(form) else form for form in forms]
        years = samples.years
        self.f_years = settings["f_years"] or ("separate" if samples.times is None else "smooth")
        self.rate_of_year = np.arange(len(years)) * (self.f_years != "pooled")
        self.rates = int(self.rate_of_year[-1]) + 1
        edges, bin_of_cell = _cells(samples.lengths.edges, biology)
        self.lengths = (edges[1:] + edges[:-1]) / 2
        self._set_inputs()
        self.by_age, self.by_cell = self._known(forms)
        eggs = (
            biology.mature(self.lengths) * (self.lengths / biology.mean.max()) ** biology.fecundity_exponent
        )
        parts: dict[str, Any] = {
            "sexes": len(biology.m),
            "step": 1 / settings["seasons"],
            "plus_group": settings["plus_group"],
            "ages": biology.ages,
            "edges": edges,
            "bin_of_cell": bin_of_cell,
            "forms": [list(gears.PARAMETERS).index(form) for form in self.forms],
            "by_age": self.by_age,
            "by_cell": self.by_cell,
            "weights": [a * self.lengths**b for a, b in biology.length_weight],
            "eggs": eggs,
            "shared": self.shared,
            "delta": max(settings["delta"], _LEAST_DELTA),
            "centres": self.centres,
            "loadings": self.loadings,
            "rate_of_year": self.rate_of_year,
            "shares": samples.shares,
            "year": samples.year,
            "fleet": samples.fleet,
            "sex": samples.sex,
            "own_bin": samples.lengths.own_bin.T,
        }
        self._parts = {name: np.ravel(part).astype(float) for name, part in parts.items()}
        self.prior_mean = np.zeros(self.shared + self.rates)

    def _set_inputs(self) -> None:
        biology, classes = self.biology, self.biology.m.size
        of_gears = np.ones(_GEAR_SLOTS * len(self.forms))
        usual = biology.adult_m * np.exp([0, LOG_F_OVER_M[0]])
        self.centres = np.concatenate([biology.m, biology.mean, biology.cv, of_gears, usual], axis=None)
        self.named, self.sources, columns = list[Named](), list[str](), []
        for factor in biology.factors:
            column, first = np.zeros(len(self.centres)), ("m", "mean", "cv").index(factor.quantity) * classes
            column[first : first + classes] = factor.loadings.ravel()
            column[-2:] = column[0]
            columns.append(column)
            self.sources.append("growth" if factor.quantity == "mean" else factor.quantity)
        fixed = check_mapping("fix", self.settings["fix"], "{'l50': 30}")
        self.fixed: dict[str, float] = {}
        for fleet, form in enumerate(self.forms):
            for i, belief in enumerate(self._beliefs(fleet)):
                plain, place = gears.PARAMETERS[form][i], 3 * classes + _GEAR_SLOTS * fleet + i
                name = self.name_of(plain, fleet)
                self.named.append(Named(name, place, plain == "floor"))
                if (held := fixed.get(name, fixed.get(plain))) is None:
                    self.centres[place] = belief.median
                    columns.append(belief.log_sd * (np.arange(len(self.centres)) == place))
                    self.sources.append("selectivity")
                elif plain == "floor":
                    self.centres[place] = check_number(name, held, least=0, most=1) / max(1 - held, 1e-12)
                else:
                    self.centres[place] = self.fixed[name] = check_number(name, held, above=0)
        check_fixed_gear(self.fixed, biology.ages, biology.mean)
        columns.append(np.append(np.zeros(len(self.centres) - 1), LOG_F_OVER_M[1]))
        self.sources.append("f")
        self.shared, self.loadings = len(columns), np.column_stack(columns)

    def name_of(self, parameter: str, fleet: int) -> str:
        return parameter + f"[{self.samples.fleets[fleet]}]" * (len(self.forms) > 1)

    def rise_and_peak(self, fleet: int) -> Floats:
        """Roughly, the lengths at which the catch of a fleet with samples rises and peaks."""
        data = self.samples.lengths
        return data.lengths_at([0.2, 0.55], self.samples.fleet == fleet).clip(0.02 * data.edges[-1])

    def _beliefs(self, fleet: int) -> list[gears.Belief]:
        if fleet not in self.samples.fleet:
            if self.forms[fleet] != "table":
                raise DataError(
                    f"The fleet {self.samples.fleets[fleet]!r} has no lengths, so its selectivity needs a "
                    f"table."
                )
            return []
        rise, peak = self.rise_and_peak(fleet)
        mean = self.biology.mean[0]
        age = max(float(np.interp(rise, np.maximum.accumulate(mean), self.biology.ages)), 0.5)
        return gears.beliefs(self.forms[fleet], rise, peak, age, float(self.biology.mean.max()))

    def _known(self, forms: Sequence[Any]) -> tuple[Floats, Floats]:
        biology, data = self.biology, self.samples.lengths
        by_age = np.ones((len(forms), *biology.m.shape))
        by_cell = np.ones((len(forms), len(biology.m), len(self.lengths)))
        for fleet, table in enumerate(forms):
            own = self.samples.fleet == fleet
            lower, upper = data.limits[:, (data.observed > 0) & (own if own.any() else ~own)]
            for i, sex in enumerate(biology.sexes if gears.is_table(table) else []):
                if "age" in table:
                    needed = (
                        biology.ages[0],
                        math.floor(biology.ages[-1] / 2),
                    )  # the last entry holds for older fish
                    by_age[fleet, i] = gears.tabulated(table, sex, biology.ages, needed)
                else:
                    needed = (upper.min(), lower.max())
                    by_cell[fleet, i] = gears.tabulated(table, sex, self.lengths, needed)
        return by_age, by_cell

    def inputs(self, x: Floats) -> Floats:
        return np.asarray(self.centres * np.exp(x[..., : self.shared] @ self.loadings.T))

    def year_spread(self) -> Floats:
        """Over sigma_f squared, the covariance of the years' true changes, which average zero."""
        centring = np.eye(self.rates) - 1 / self.rates
        if self.f_years != "smooth":
            return centring
        times = np.arange(self.rates) if self.samples.times is None else self.samples.times
        return np.asarray(centring @ np.abs(times[:, None] - times) @ centring / -2)

    def described(self, points: Floats, in_detail: bool = False) -> Solved:
        """The stock at each point, without its value or derivatives."""
        unused = np.zeros(self.samples.lengths.observed.T.shape), np.eye(len(self.prior_mean))
        return self.solve(*unused, points, -1, prior_means=None if in_detail else self.prior_mean)

    def solve(
        self,
        weights: Floats,
        precision: Floats,
        starts: Floats,
        most_steps: int,
        tolerance: float = 0.0,
        prior_means: Floats | None = None,
        observed: Floats | None = None,
    ) -> Solved:
        """A fit from each start. With `prior_means` they lack information and fitted values, and with the
        `observed` weights of draws they lack the description of the stock."""
        starts = np.atleast_2d(starts)
        return Solved(
            *native.core.fit_stocks(
                self._parts,
                np.broadcast_to(weights, (len(starts), *weights.shape[-2:])).reshape(len(starts), -1),
                np.empty(0) if observed is None else observed.ravel(),
                np.broadcast_to(self.prior_mean if prior_means is None else prior_means, starts.shape),
                precision,
                starts,
                most_steps,
                tolerance,
                prior_means is None,
                native.threads(),
            )
        )

    def check_catches_fish(self, fitted: Floats, information: Floats) -> None:
        """A gear that is given may select so little, or so steeply, that the sums underflow."""
        if np.isfinite(information).all() and np.allclose(fitted.sum(axis=1), 1):
            return
        given = [f"{name} = {value:g} in fix" for name, value in self.fixed.items()]
        given += ["the selectivity table"] * ("table" in self.forms)
        gear = in_words(given) if given else "this growth and selectivity"
        cause = f"With {gear}, the gear is too steep to compute or catches none of the fish"
        raise impossible_gear(cause, self.biology.ages, self.biology.mean)

    def schedule(self, solved: Solved, year: int = -1) -> Schedule:
        """Of each fit, with the fleets mixed as they are in that year."""
        return mixed(solved.by_class, solved.rates[:, year], len(self.biology.m), self.settings)


def mixed(by_class: Floats, rates: Floats, sexes: int, settings: Mapping[str, Any]) -> Schedule:
    fits, fleets = rates.shape
    parts = by_class.reshape(fits, 2 + 2 * fleets, sexes, -1)
    mix = (rates / rates.sum(axis=1, keepdims=True))[:, :, None, None]
    selected, weight = ((mix * parts[:, first : first + fleets]).sum(axis=1) for first in (2, 2 + fleets))
    return Schedule(
        parts[:, 0], selected, weight, parts[:, 1], 1 / settings["seasons"], settings["plus_group"]
    )


def _cells(bin_edges: Floats, biology: Biology) -> tuple[Floats, list[int]]:
    """The bins, cut finely enough for selectivity to be taken at each cell's middle. The end bins are
    open."""
    longest = float(biology.mean.max())
    farthest = 1.15 * longest * (1 + 5 * float(biology.cv.max()))
    outer = [min(0.0, bin_edges[1] - 1e-6 * longest), *bin_edges[1:-1], max(farthest, bin_edges[-1])]
    edges, bin_of_cell = [outer[0]], []
    for i, (lower, upper) in enumerate(pairwise(outer)):
        count = min(math.ceil((upper - lower) / longest * _CELLS_TO_LONGEST), 2 * _CELLS_TO_LONGEST)
        edges += np.linspace(lower, upper, count + 1)[1:].tolist()
        bin_of_cell += [i] * count
    return np.maximum(edges, 0.0), bin_of_cell
