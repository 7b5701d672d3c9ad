"""The stock as the core takes it, for one choice of each fleet's form of selectivity.

Every parameter is standard normal before the data. Each input of the core is its central value times
exp(its loadings . the parameters), and for a share the same holds of its odds.
"""

from __future__ import annotations

import math
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from annuli.arrays import Bools, Floats
from annuli.inference.newton import Point
from annuli.mortality.per_recruit import Schedule
from annuli.mortality.stock import gears, processes
from annuli.mortality.stock.biology import Biology, asked_allowances
from annuli.mortality.stock.samples import Samples
from annuli.mortality.stock.timeline import Timeline
from annuli.native import core

SIGMA_R = 0.6
_EARLIER_F_LOG_SD = 1.3  # about the f that the first catches would be of an unfished stock
_CELLS_TO_LONGEST = 40
_LEAST_DELTA = 1e-10
_LEAST_SHARE = 1e-12


class History(NamedTuple):
    """StockOutputs of the core. The last axis has the value, and then its derivatives."""

    nll: Floats
    proportions: Floats
    residuals: Floats
    f_changes: Floats
    rates: Floats
    depletion: Floats
    spr: Floats
    by_class: Floats


class StockModel:
    def __init__(
        self, known: Biology, data: Samples, time: Timeline, forms: list[Any], settings: dict[str, Any]
    ) -> None:
        """`forms` has a name or a table for each fleet."""
        self.biology, self.samples, self.timeline, self.settings = known, data, time, settings
        self.forms = ["table" if gears.is_table(form) else form for form in forms]
        self.f_years = settings["f_years"] or (
            "separate" if data.times is None and time.equilibrium else "smooth"
        )
        self.sigma_r = asked_allowances(settings["allowances"]).get("recruitment", SIGMA_R)
        self.delta = max(settings["delta"], _LEAST_DELTA)
        self.edges, self._bin_of_cell = _cells(data.lengths.edges, known)
        self.lengths = (self.edges[1:] + self.edges[:-1]) / 2
        self.gears = gears.Gears(forms, known, data, time, self.lengths, settings)
        self.spans = processes.CatchSpans(time) if time.from_catches else None
        self._set_inputs()

    @property
    def size(self) -> int:
        return len(self.sources)

    def _set_inputs(self) -> None:
        known, time, beliefs = self.biology, self.timeline, [p.belief for p in self.gears.parameters]
        years, ages = len(time.years), len(known.steps.first) - 1
        medians = [b.median / max(1 - b.median, _LEAST_SHARE) if b.is_share else b.median for b in beliefs]
        recruits, f = processes.usual_fishery(known, self.samples, time)
        f[0] *= not (time.from_catches and self.settings["unfished_start"])
        centres: dict[str, Any] = {
            "m": known.m,
            "mean": known.mean,
            "sd": np.hypot(known.cv * known.mean, known.gain / math.sqrt(12)),
            "maturity": [
                *(known.maturity or []),
                *[1.0] * any(f.of_spawning is not None for f in known.factors),
            ],
            "selectivity": medians,
            "recruits": [recruits],
            "f": f,
            "recruitment": np.ones(ages - 1 + years),
        }
        ends = np.cumsum([0, *map(np.size, centres.values())]).tolist()
        self.rows = {name: slice(*span) for name, span in zip(centres, pairwise(ends), strict=True)}
        self.centres = np.concatenate(list(centres.values()), axis=None)
        self._shares = [self.rows["selectivity"].start + i for i, b in enumerate(beliefs) if b.is_share]
        self.sources: list[str] = []
        self.loadings = np.hstack([self._biological(), *self._of_gears(), *self._of_years(ages)])

    def _columns(self, source: str, count: int = 1, **loadings: Any) -> Floats:
        self.sources += [source] * count
        columns = np.zeros((len(self.centres), count))
        for name, own in loadings.items():
            columns[self.rows[name]] = np.reshape(own, (-1, count)) if count else 0
        return columns

    def _biological(self) -> Floats:
        columns = [np.empty((len(self.centres), 0))]
        for factor in self.biology.factors:
            own, adults = factor.loadings, factor.loadings.flat[0]
            moves: dict[str, dict[str, Any]] = {
                "m": {"m": own, "f": adults},  # the prior of f is in units of m
                "mean": {"mean": own, "sd": own},
                "cv": {"sd": own},
                "maturity": {
                    "maturity": adults * np.array([1, 1, 0])[: len(self.centres[self.rows["maturity"]])]
                },
            }
            moved: dict[str, Any] = moves[factor.quantity] | (
                {} if factor.of_spawning is None else {"maturity": factor.of_spawning}
            )
            columns.append(self._columns("growth" if factor.quantity == "mean" else factor.quantity, **moved))
        return np.hstack(columns)

    def _of_gears(self) -> list[Floats]:
        sds = np.diag([p.belief.log_sd for p in self.gears.parameters])
        return [self._columns("selectivity", selectivity=own) for own in sds if own.any()]

    def _of_years(self, ages: int) -> list[Floats]:
        time = self.timeline
        if self.spans:
            path, earlier = self.spans.loadings, _EARLIER_F_LOG_SD * np.eye(1 + len(time.years), 1)
            columns = [
                self._columns("size", recruits=processes.SIZE_LOG_SD, f=-processes.SIZE_LOG_SD),
                self._columns("f", path.shape[1], f=np.pad(path, [(1, 0), (0, 0)])),
                self._columns("f", int(not self.settings["unfished_start"]), f=earlier),
            ]
        else:
            f = processes.fishing_loadings(time.years, time.first_seen, self.f_years)
            columns = [self._columns("f", f.shape[1], f=np.vstack([f[:1], f]))]
        if not time.equilibrium:
            first, cohorts = ages - 1 + int(time.sampled[0]), ages - 1 + len(time.years)
            deviations = processes.recruitment_loadings(first, cohorts, self.sigma_r)
            columns.append(self._columns("year classes", deviations.shape[1], recruitment=deviations))
        return columns

    @property
    def starts(self) -> list[Floats]:
        """With catches: a large stock that they hardly dent, and a small one that has dwindled with them."""
        large, small = np.zeros((2, self.size))
        if not self.spans:
            return [small]
        size = self.sources.index("size")
        large[size], small[size + 1 :][: len(self.spans.knots)] = 1.0, self.spans.dwindling
        return [large, small]

    @property
    def is_given(self) -> Bools:
        """The parameters that move what the user gave. The estimates leave that as it is."""
        return np.isin(self.sources, ["m", "growth", "maturity"])

    def inputs(self, x: Floats, directions: Floats | None = None) -> dict[str, Floats]:
        """With their derivatives in each parameter, or else in the columns of `directions`."""
        value = self.centres * np.exp(self.loadings @ x)
        slope = value.copy()
        value[self._shares] /= 1 + value[self._shares]
        slope[self._shares] = value[self._shares] * (1 - value[self._shares])
        loadings = self.loadings if directions is None else self.loadings @ directions
        stacked = np.column_stack([value, slope[:, None] * loadings])
        return {name: stacked[rows] for name, rows in self.rows.items()}

    def design(self, fish: Floats, kept: Floats | float = 1.0) -> dict[str, Any]:
        """StockDesign of the core. `fish` is each sample's effective size, and `kept` the share of each cell
        that the last block's gears keep."""
        known, data, time = self.biology, self.samples, self.timeline
        weights, earlier = (
            (data.lengths.observed + self.delta) * fish,
            len(self.gears.gears) - len(known.m) * len(self.forms),
        )
        return {
            "sexes": len(known.m),
            "fleets": len(self.forms),
            "plus_group": known.plus_group,
            "equilibrium": time.equilibrium,
            "steepness": self.settings["steepness"] if time.from_catches else 1.0,
            "delta": self.delta,
            "f_step": processes.F_STEP * (time.from_catches and self.f_years != "separate"),
            "ages": known.ages,
            "durations": known.steps.durations,
            "first_step": known.steps.first,
            "edges": self.edges,
            "bin_of_cell": self._bin_of_cell,
            "weights": [a * self.lengths**b for a, b in known.length_weight],
            "eggs": (self.lengths / known.mean.max()) ** known.fecundity_exponent,
            "gears": [
                gear._replace(by_cell=gear.by_cell * (kept if i >= earlier else 1.0))._asdict()
                for i, gear in enumerate(self.gears.gears)
            ],
            "block_of_year": self.gears.block_of_year,
            "shares": time.shares,
            "catch_weights": self.spans.weights if self.spans else [],
            "catch_log_sd": processes.CATCH_LOG_SD,
            "samples": [
                {"year": year, "fleet": fleet, "sex": sex, "own_bin": own, "weight": weight[: own[-1] + 1]}
                for year, fleet, sex, own, weight in zip(
                    time.sampled[data.year],
                    data.fleet,
                    data.sex,
                    data.lengths.own_bin.T,
                    weights.T,
                    strict=True,
                )
            ],
            "indices": [
                {
                    "year": index.year,
                    "fleet": index.fleet,
                    "log_value": np.log(index.value),
                    "log_se": index.log_se,
                }
                for index in time.indices
            ],
        }


class Posterior:
    """Minus the log posterior of a model whose samples count as so many `fish`."""

    def __init__(self, model: StockModel, fish: Floats, kept: Floats | float = 1.0) -> None:
        self.model, self.fish = model, fish
        self._stock = core.Stock(model.design(fish, kept))

    def fitted(self, found: History) -> Floats:
        """The proportions by sample and common bin."""
        return found.proportions[:, 0].reshape(len(self.fish), -1)

    def history(self, x: Floats, directions: Floats | None = None, in_detail: bool = True) -> History:
        inputs = self.model.inputs(x, directions)
        return History(**self._stock.history(inputs, inputs["m"].shape[1] - 1, in_detail))

    def __call__(self, x: Floats) -> Point:
        """With Fisher's information in place of the Hessian, which makes Newton's steps those of scoring."""
        found, data = self.history(x, in_detail=False), self.model.samples.lengths
        own = data.in_own_bins(found.proportions.reshape(len(self.fish), -1, 1 + len(x)).swapaxes(0, 1))
        scale = np.sqrt(self.fish / (own[..., 0] + self.model.delta))
        others = found.residuals[:, 1:] / self.model.timeline.widening(found.residuals[:, 0])[:, None]
        changes = found.f_changes[:, 1:] * np.sqrt(4 / (3 + found.f_changes[:, :1] ** 2))
        slopes = np.vstack([(scale[..., None] * own[..., 1:]).reshape(-1, len(x)), others, changes])
        information = slopes.T @ slopes
        information.flat[:: len(x) + 1] += 1
        return Point(found.nll[0, 0] + x @ x / 2, found.nll[0, 1:] + x, information, found)


def mixed(by_class: Floats, rates: Floats, known: Biology) -> Schedule:
    """Of each row, with the fleets mixed as its rates are."""
    rows, fleets = rates.shape
    parts = by_class.reshape(rows, 2 + 2 * fleets, len(known.m), -1)
    mix = (rates / np.maximum(rates.sum(axis=1, keepdims=True), 1e-300))[:, :, None, None]
    selected, weight = ((mix * parts[:, first : first + fleets]).sum(axis=1) for first in (2, 2 + fleets))
    m, eggs = parts[:, 0], parts[:, 1]
    return Schedule(m, selected, weight, eggs, known.steps.durations, known.plus_group, spawns_all_year=True)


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
