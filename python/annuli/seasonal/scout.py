"""A coarse search for the direct fit's start.

Candidates are scored with weights that all samples share (cpp/include/annuli/solve/cohort_scout.hpp says
why). No sample counts for more than a few hundred fish, since real cohorts stray from any curve.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from annuli import native
from annuli.arrays import Floats
from annuli.native import core
from annuli.seasonal.direct import DirectModel
from annuli.seasonal.solution import GEAR, KIND, NAMES

_DESIGN = 0  # the candidates are scattered alike in every fit, so that the data alone decide the answer
_MOST_FISH = 200
_SPREADS = (0.02, 0.03, 0.045, 0.065, 0.095, 0.14)  # about the CV of a large fish
# Of each round of refinement: the size of its moves, its leaders, and how many may be near each other.
_ROUNDS = ((1.3, 14, 3), (1.0, 10, 2), (0.7, 8, 1), (0.5, 7, 1), (0.3, 6, 1))
# The columns of a candidate, as the core takes them.
_LINF, _K, _T0, _AMPLITUDE, _PEAK, _BIRTH_DATE, _SPREAD = range(7)
# The sd of a move of size 1: in log linf, the log gap between cohorts, the phase as a share of their
# spacing, the seasonal wave, and the place in _SPREADS.
_MOVES = np.array([0.08, 0.04, 0.06, 0.3, 0.3, 0.6])[:, None]
_PIVOT = 0.8  # of the smaller fish's length: a move keeps the age at which this is reached
_DISTANT = 0.2  # in the log of the gap between cohorts


class Start(NamedTuple):
    score: float
    values: dict[str, float]
    birth_date: float


class Scout:
    """A candidate is a row of linf, k, t0, amplitude, peak, birth date and the number of its spread."""

    def __init__(self, model: DirectModel) -> None:
        self.model, series = model, model.series.abridged(24, _MOST_FISH)
        lowest = series.quantile(0.0005) - series.narrowest / 2
        highest = series.quantile(0.998) + series.narrowest / 2
        width = series.narrowest * math.ceil((highest - lowest) / series.narrowest / 32)
        self.edges = lowest + width * np.arange(max(math.ceil((highest - lowest) / width - 1e-9), 2) + 1)
        self.counts = np.array(
            [np.histogram(s.middles(), self.edges, weights=s.count)[0] for s in series.samples]
        )
        self.time = series.time
        self.spreads = np.array([(0.3 * (width + cv * model.longest), 0.7 * cv) for cv in _SPREADS])
        self.small_fish = series.quantile(0.25)
        self.random = np.random.default_rng(_DESIGN)
        self.phase = _BIRTH_DATE if model.settings["birth_date"] is None and "t0" not in model.given else _T0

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
        slowest = 0.4 / oldest if oldest else 0.08 / model.spacing
        fastest = 4 / min(model.spacing, oldest or 1)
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
        noise = (
            size * self.random.standard_normal((len(_MOVES), len(rows))) * (np.arange(len(rows)) % each > 0)
        )
        in_linf, in_gap, in_phase, in_cosine, in_sine, in_spread = _MOVES * noise
        pivot, old_linf, old_k = _PIVOT * self.small_fish, rows[:, _LINF].copy(), rows[:, _K].copy()
        gap = (old_linf - pivot) * -np.expm1(-old_k * spacing) * np.exp(in_gap)
        linf = np.clip(old_linf * np.exp(in_linf), self.small_fish, 4 * self.model.longest)
        k = -np.log1p(-np.clip(gap / (linf - pivot), 1e-3, 0.999)) / spacing
        old_age, age = (
            -np.log(np.maximum(1 - pivot / asymptote, 1e-3)) / rate
            for asymptote, rate in ((old_linf, old_k), (linf, k))
        )
        rows[:, self.phase] += old_age - age + spacing * in_phase
        wave = rows[:, _AMPLITUDE] * np.exp(2j * np.pi * rows[:, _PEAK]) + in_cosine + 1j * in_sine
        rows[:, _LINF], rows[:, _K] = linf, k
        rows[:, _AMPLITUDE] = np.minimum(np.abs(wave), 0.97)
        rows[:, _PEAK] = np.angle(wave) / (2 * np.pi) % 1
        rows[:, _SPREAD] = np.clip(np.round(rows[:, _SPREAD] + in_spread / size), 0, len(_SPREADS) - 1)
        scores = self.scores(rows).reshape(-1, each)
        return rows[scores.argmin(axis=1) + each * np.arange(len(centres))], scores.min(axis=1)

    def log_gap(self, linf: Floats | float, k: Floats | float) -> Floats:
        """Between the cohort of the smaller fish and the next: what the histograms show of linf and k."""
        return np.asarray(
            np.log(
                np.maximum(linf - _PIVOT * self.small_fish, 1e-9 * self.small_fish)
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
        for size, count, each in _ROUNDS:
            candidates, scores = self.refined(
                candidates[self.apart(candidates, scores, count, _DISTANT, each)], size, 32
            )
        starts, given = [], {name: value for name, value in self.model.given.items() if name not in GEAR}
        for i in self.apart(candidates, scores, 4, _DISTANT):
            *curve, birth_date, spread = candidates[i].tolist()
            values = dict(zip(NAMES, [*curve, *self.spreads[int(spread)]], strict=True))
            values["amplitude"] = max(values["amplitude"], 0.05)
            starts.append(Start(float(scores[i]), values | given, birth_date))
        return starts
