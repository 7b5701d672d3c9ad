"""The likelihood of fish whose curve varies among groups, with those effects integrated out."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from annuli import native
from annuli.arrays import Floats, Ints, distinct_rows
from annuli.curves.samples import Sample
from annuli.growth.effects import Effects
from annuli.growth.kernels import FishOutputs, Rows, core_model
from annuli.growth.model import GrowthModel
from annuli.native import core

UNIT = "unit"  # among a sample's keys: the number of each row's cohort, lake or fish


class UnitCurves(NamedTuple):
    """With a unit along each last axis."""

    unit: Ints
    parameters: Floats
    covariance: Floats  # of those, given the model's parameters
    drift: Floats  # their derivatives in the kernel's arguments


class VaryingKernel:
    def __init__(
        self, model: GrowthModel, effects: Effects, samples: Mapping[str, Sample], nodes: int, step: float
    ) -> None:
        self.step = step
        self.effects, self.samples, self.curve_size = effects, samples, len(model.kind.names)
        self.model = core_model(model, samples.get("ages"), None, nodes)
        self.is_normal = not model.misread and "outliers" not in model.settings
        self.rows = {
            source: Rows(_condensed(sample, model) if source == "ages" and self.is_normal else sample)
            for source, sample in samples.items()
        }
        units = {source: rows.sample.keys[UNIT][rows.first] for source, rows in self.rows.items()}
        sizes = np.bincount(np.concatenate(list(units.values())))
        self.units = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]
        self.rank = np.zeros(len(sizes), dtype=np.intp)
        self.rank[self.units] = np.arange(len(self.units))
        self.order = {source: np.argsort(self.rank[unit], kind="stable") for source, unit in units.items()}
        self.grouped = {
            source: (
                self.rows[source].records(order),
                np.searchsorted(self.rank[units[source]][order], np.arange(len(self.units) + 1)).astype(
                    float
                ),
            )
            for source, order in self.order.items()
        }
        self.start = np.zeros((len(effects.varying), len(self.units)))

    def _run(self, arguments: Floats, threads: int, describe: bool) -> tuple[Any, ...]:
        varying = list(zip(self.effects.rows, self.effects.logged, strict=True))
        fish = self.grouped.get("ages"), self.grouped.get("tags")
        output = core.varying_growth_nll(
            self.model, varying, *fish, arguments, self.start, self.step, threads, describe
        )
        if np.isfinite(output[0]):
            self.start = output[3]  # the next search is short from here
        return output

    def __call__(self, arguments: Floats, threads: int) -> tuple[Any, ...]:
        return self._run(arguments, threads, False)[:3]

    def described(self, arguments: Floats) -> tuple[UnitCurves, dict[str, FishOutputs]]:
        *_, effect, covariance, drift, aged, tagged = self._run(arguments, native.threads(), True)
        size, rows, count = self.curve_size, self.effects.rows, len(self.units)
        parameters, stretch = np.tile(arguments[:size, None], count), np.ones_like(effect)
        own = np.tile(np.eye(size, len(arguments))[..., None], count)
        for i, (row, logged) in enumerate(zip(rows, self.effects.logged, strict=True)):
            if logged:
                own[row] *= np.exp(effect[i])
                stretch[i] = parameters[row] = parameters[row] * np.exp(effect[i])
            else:
                parameters[row] += effect[i]
        own[rows] += stretch[:, None] * drift
        given = np.zeros((size, size, count))
        given[np.ix_(rows, rows)] = covariance * stretch * stretch[:, None]
        fish = {}
        for source, order in self.order.items():
            back = np.argsort(order)
            found = FishOutputs(
                *(part[back] if part.size else part for part in (aged if source == "ages" else tagged))
            )
            curves = parameters[:, self.rank[self.samples[source].keys[UNIT]]]
            fish[source] = self.rows[source].by_row(found)._replace(curve=curves)
        return UnitCurves(self.units, parameters, given, own), fish


def _condensed(sample: Sample, model: GrowthModel) -> Sample:
    """Normal lengths count only by their mean and sd. So the fish of one age and unit become two, one sd to
    either side of their mean."""
    age, length = sample.columns
    unit = sample.keys[UNIT]
    age_and_unit = np.cumsum(np.diff(age, prepend=age[0]) > 0) * (unit.max() + 1) + unit  # ages are in order
    first, cell = distinct_rows([age_and_unit, *([] if sample.dates is None else [sample.dates])])
    if 2 * len(first) >= len(age):
        return sample
    logged, fish = model.spread.model == "lognormal", np.bincount(cell, sample.weight)
    x = np.log(length) if logged else length
    mean = np.bincount(cell, sample.weight * x) / fish
    sd = np.sqrt(np.bincount(cell, sample.weight * (x - mean[cell]) ** 2) / fish)
    rows, pairs = np.tile(first, 2), np.concatenate([mean - sd, mean + sd])
    return Sample(
        [age[rows], np.exp(pairs) if logged else pairs],
        None if sample.dates is None else sample.dates[rows],
        np.tile(fish / 2, 2),
        rows,
        {UNIT: sample.keys[UNIT][rows]},
    )
