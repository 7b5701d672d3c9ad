"""The search for the direct fit's start, and the guard against its sliding into a comb of cohorts.

Candidates are scored with weights that all samples share (cpp/include/annuli/solve/cohort_scout.hpp
says why). No sample counts for more than a few hundred fish there, since real cohorts stray from any curve.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from annuli import native
from annuli.arrays import Columns, Floats
from annuli.native import core
from annuli.notes import Note
from annuli.seasonal.direct import GEAR, KIND, DirectModel, Solution

_MOST_FISH = 200
_SPREADS = (0.02, 0.03, 0.045, 0.065, 0.095, 0.14)  # about the CV of a large fish
_CLOSE = 6.0  # a rival within this much nll is reported
_WORTH_A_FIT = 25.0
_DISTANT = 0.2  # in the log of the gap between cohorts


class Start(NamedTuple):
    score: float
    values: dict[str, float]
    birth_date: float


class _Scout:
    """A candidate is a row of linf, k, t0, amplitude, peak, birth date and the number of its spread."""

    def __init__(self, model: DirectModel) -> None:
        self.model, series = model, model.series.abridged(24, _MOST_FISH)
        lowest, highest = (
            series.quantile(0.0005) - series.narrowest / 2,
            series.quantile(0.998) + series.narrowest / 2,
        )
        width = series.narrowest * math.ceil((highest - lowest) / series.narrowest / 32)
        self.edges = lowest + width * np.arange(max(math.ceil((highest - lowest) / width - 1e-9), 2) + 1)
        self.counts = np.array(
            [np.histogram(s.middles(), self.edges, weights=s.count)[0] for s in series.samples]
        )
        self.time = series.time
        self.spreads = np.array([(0.3 * (width + cv * model.longest), 0.7 * cv) for cv in _SPREADS])
        self.small_fish = series.quantile(0.25)
        self.random = np.random.default_rng(model.settings["seed"])
        self.phase = 5 if model.settings["birth_date"] is None and "t0" not in model.given else 2

    def scores(self, candidates: Floats) -> Floats:
        """What the user has set is first imposed on the candidates."""
        model = self.model
        for j, (name, p) in enumerate(zip(KIND.names, model.unscaled, strict=False)):
            candidates[:, j] = model.fixed.get(
                name, model.given.get(name, np.clip(candidates[:, j], p.lower, p.upper))
            )
        rows = np.column_stack(
            [candidates, model.cohort_count(candidates[:, 0], candidates[:, 1], candidates[:, 2], rough=True)]
        )
        return core.score_candidates(
            self.edges,
            self.counts,
            self.time,
            self.spreads,
            model.settings["first_age"],
            model.spacing,
            rows,
            native.threads(),
        )

    def scattered(self, count: int) -> Floats:
        model, (a, b, c, d, e, f) = self.model, self.random.random((6, count))
        oldest, birth_date = model.settings["max_age"], model.settings["birth_date"]
        slowest, fastest = (
            0.4 / oldest if oldest else 0.08 / model.spacing,
            4 / min(model.spacing, oldest or 1),
        )
        linf = model.longest * np.exp(-0.4 + 0.55 * a + 0.7 * a**4)
        reach = model.spacing + min(model.settings["first_age"], 2 * model.spacing)
        t0, birth = (
            (0 * c, c * model.spacing)
            if birth_date is None
            else (c * reach - 0.7 * model.spacing, 0 * c + birth_date)
        )
        return np.column_stack(
            [
                linf,
                slowest * (max(fastest, 2 * slowest) / slowest) ** b,
                t0,
                d,
                e,
                birth,
                np.floor(1 + f * (len(_SPREADS) - 1)),
            ]
        )

    def refined(self, centres: Floats, size: float, each: int) -> tuple[Floats, Floats]:
        """The best of some random neighbours of each centre. Moves of linf keep the gap between cohorts."""
        spacing, rows = self.model.spacing, np.repeat(centres, each, axis=0)
        noise = size * self.random.standard_normal((6, len(rows))) * (np.arange(len(rows)) % each > 0)
        gap = (
            (rows[:, 0] - 0.8 * self.small_fish) * -np.expm1(-rows[:, 1] * spacing) * np.exp(0.04 * noise[1])
        )
        rows[:, 0] = np.clip(rows[:, 0] * np.exp(0.08 * noise[0]), self.small_fish, 4 * self.model.longest)
        k = -np.log1p(-np.clip(gap / (rows[:, 0] - 0.8 * self.small_fish), 1e-3, 0.999)) / spacing
        # The phase then keeps the small fish at their age.
        left = (
            np.maximum(1 - 0.8 * self.small_fish / linf, 1e-3)
            for linf in (np.repeat(centres[:, 0], each), rows[:, 0])
        )
        rows[:, self.phase] += (
            -np.log(next(left)) / rows[:, 1] + np.log(next(left)) / k + 0.06 * spacing * noise[2]
        )
        wave = rows[:, 3] * np.exp(2j * np.pi * rows[:, 4]) + 0.3 * (noise[3] + 1j * noise[4])
        rows[:, 1], rows[:, 3], rows[:, 4] = (
            k,
            np.minimum(np.abs(wave), 0.97),
            np.angle(wave) / (2 * np.pi) % 1,
        )
        rows[:, 6] = np.clip(np.round(rows[:, 6] + 0.6 * noise[5] / size), 0, len(_SPREADS) - 1)
        scores = self.scores(rows).reshape(-1, each)
        return rows[scores.argmin(axis=1) + each * np.arange(len(centres))], scores.min(axis=1)

    def log_gap(self, linf: Floats | float, k: Floats | float) -> Floats:
        """Between the cohort of the smaller fish and the next: what the histograms show of linf and k."""
        return np.asarray(
            np.log(
                np.maximum(linf - 0.8 * self.small_fish, 1e-9 * self.small_fish)
                * -np.expm1(-k * self.model.spacing)
            )
        )

    def apart(
        self, candidates: Floats, scores: Floats, count: int, distance: float, each: int = 1
    ) -> list[int]:
        """The best few, with no more than `each` within a distance of each other."""
        gap, chosen = self.log_gap(candidates[:, 0], candidates[:, 1]).tolist(), list[int]()
        for i in np.argsort(scores).tolist():
            if len(chosen) < count and sum(abs(gap[i] - gap[j]) < distance for j in chosen) < each:
                chosen.append(i)
            if len(chosen) == count:
                break
        return chosen

    def starts(self) -> list[Start]:
        candidates = self.scattered(1500)
        scores = self.scores(candidates)
        for size, count, each in (
            (1.3, 14, 3),
            (1.0, 10, 2),
            (0.7, 8, 2),
            (0.5, 6, 2),
            (0.35, 5, 1),
            (0.25, 4, 1),
        ):
            candidates, scores = self.refined(
                candidates[self.apart(candidates, scores, count, 0.12, each)], size, 32
            )
        starts, given = [], {name: value for name, value in self.model.given.items() if name not in GEAR}
        for i in self.apart(candidates, scores, 3, _DISTANT):
            *curve, birth_date, spread = candidates[i].tolist()
            values = dict(
                zip(
                    [*KIND.names, "sd_intercept", "sd_slope"],
                    [*curve, *self.spreads[int(spread)]],
                    strict=True,
                )
            )
            starts.append(
                Start(
                    float(scores[i]),
                    values | {"amplitude": max(values["amplitude"], 0.05)} | given,
                    birth_date,
                )
            )
        return starts

    def has_slid(self, start: Mapping[str, float], solution: Solution) -> bool:
        end = solution.optimum.named()
        return bool(
            abs(self.log_gap(end["linf"], end["k"]) - self.log_gap(start["linf"], start["k"])) > _DISTANT
        )


def search(model: DirectModel) -> tuple[Solution, Columns, list[Note]]:
    """The best solution, a table of the distinct candidates, and what must be said about them."""
    scout = _Scout(model)
    starts = scout.starts()
    scores = np.array([start.score for start in starts])
    # Where free weights confirm more than one candidate, their sharper likelihood helps to choose.
    few = model.series.abridged(24, _MOST_FISH)
    close = [i for i, start in enumerate(starts) if start.score < scores[0] + _WORTH_A_FIT]
    rough = {i: model.solve_once(few, *model.relabelled(*starts[i][1:]), most_steps=25) for i in close}
    trusted = bool(model.given.keys() & {"linf", "k"})
    confirmed = {
        i: fit.nll + 2 * fit.free
        for i, fit in rough.items()
        if trusted or not scout.has_slid(starts[i].values, fit)
    }
    for i, penalised in confirmed.items():
        scores[i] += 0.5 * (penalised - confirmed.get(0, min(confirmed.values())))
    order = np.argsort(scores)
    best, notes, solution = starts[order[0]], [], None
    if order[0] in confirmed:
        fit = rough[order[0]]
        solution = model.solve(*model.relabelled(fit.optimum.named(), fit.cohorts.birth_date), tied=False)
        solution = (
            _with_gear(model, solution, scout)
            if trusted or not scout.has_slid(best.values, solution)
            else None
        )
    if solution is None:
        solution = model.solve(*model.relabelled(*best[1:]), tied=True)
        message = (
            "With free weights the direct fit slid towards a slow curve whose many cohorts can "
            "imitate any histogram: the modes are "
            "blurred, or stray from one curve. The weights were therefore tied towards a common age "
            "composition. Check the figure."
        )
        notes.append(Note("weights_tied", message))
    table: Columns = {
        name: np.array([starts[i].values[name] for i in order]) for name in ("linf", "k", "amplitude", "peak")
    }
    table["excess_nll"] = scores[order] - scores.min()
    if len(order) > 1 and table["excess_nll"][1] < _CLOSE:
        message = (
            f"A distant solution fits nearly as well, near linf {table['linf'][1]:.3g} and k "
            f"{table['k'][1]:.2g}. The intervals leave it "
            "out. Give those as start to see it; a known birth_date, max_age or linf may settle the choice."
        )
        notes.append(Note("rival_solution", message))
    return solution, table, notes


def _with_gear(model: DirectModel, plain: Solution, scout: _Scout) -> Solution:
    """A gear that misses small fish makes young cohorts look longer, and k too small. Its logistic
    selectivity joins the model on request, or where it clearly improves the fit."""
    wanted = model.settings["selectivity"] or bool((model.fixed | model.given).keys() & set(GEAR))
    if model.settings["selectivity"] is False and not wanted:
        return plain
    values, small = plain.optimum.named(), model.series.quantile(0.04)
    gear = {"l50": small, "lto95": max(2 * model.least_sd, 0.15 * small)} | {
        name: model.given[name] for name in GEAR if name in model.given
    }
    trial = model.solve_once(model.series, values | gear, plain.cohorts.birth_date, most_steps=10)
    if not wanted and (plain.nll - trial.nll < _CLOSE * trial.dispersion or scout.has_slid(values, trial)):
        return plain
    solution = model.solve(*model.relabelled(trial.optimum.named(), trial.cohorts.birth_date), tied=False)
    sound = (
        solution.optimum.converged
        and not solution.optimum.at_limit[-2]
        and not scout.has_slid(values, solution)
    )
    return solution if wanted or sound else plain
