"""The core's likelihood of one sample of fish, with its data bound to it."""

from __future__ import annotations

import math
from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from annuli.arrays import Floats, Ints
from annuli.curves.curve import core_curve
from annuli.curves.samples import Sample
from annuli.data.tables.capture_histories import HISTORY, SINCE_FIRST
from annuli.growth.model import GrowthModel
from annuli.growth.spread import SLOTS
from annuli.native import core

_NOTHING = np.empty(0)


class FishOutputs(NamedTuple):
    """What a kernel returns after its nll, gradient and Hessian, with a column for each row of its sample.
    A part that means nothing is empty."""

    age: Floats = _NOTHING
    variance: Floats = _NOTHING
    drift: Floats = _NOTHING  # of the age, in each of the kernel's arguments
    outlier: Floats = _NOTHING
    singly: Floats = _NOTHING  # on request: the fish's own nll, and then its derivative in each argument
    curve: Floats = _NOTHING  # the parameters of its own curve, where its label does not settle that
    group: Floats = _NOTHING  # of an unassigned fish: the likeliest, among those to which it may belong


@cache
def _gauss_hermite(count: int) -> tuple[Floats, Floats]:
    """The nodes, and the logs of their weights times exp(x^2 / 2). Those are finite where the weights are
    not: they are the reciprocals of the summed squares of the Hermite functions (Christoffel)."""
    steps = np.sqrt(np.arange(count, dtype=float))
    nodes = np.linalg.eigvalsh(np.diag(steps[1:], -1))
    previous, function = np.zeros(count), np.exp(-(nodes**2) / 4) / math.tau**0.25
    squares = function**2
    for before, step in pairwise(steps):
        previous, function = function, (nodes * function - before * previous) / step
        squares += function**2
    return nodes, -np.log(squares)


def _age_classes(ages: Floats) -> Floats:
    """Where ages come in whole steps, those steps, with one more on each side; else nothing."""
    steps = np.round(np.diff(np.unique(ages)), 6)
    if (
        not len(steps)
        or steps.min() < 0.24
        or not np.allclose(steps / steps.min(), np.round(steps / steps.min()), atol=1e-3)
    ):
        return np.empty(0)
    classes = ages.min() + steps.min() * np.arange(-1, round(float(steps.sum() / steps.min()) * 1.5) + 2)
    return np.asarray(classes[classes >= 0])


def core_model(
    model: GrowthModel, aged: Sample | None, max_age: float | None, nodes: int
) -> core.GrowthModel:
    settings, names = model.settings, model.kind.names
    made = core.GrowthModel(
        *core_curve(model.kind.name, model.curve_settings),
        list(SLOTS).index(model.spread.model),
        *model.spread.ages,
        max_age or 1.0,
    )
    flags = model.random_ages, bool(settings.get("individual_linf")), bool(settings.get("outliers"))
    if any(flags) or model.latent_true_ages:
        made.set_errors(*flags, names.index("t0") if "t0" in names else -1, *_gauss_hermite(nodes))
    if aged and (model.latent_true_ages or settings.get("size_limits")):
        shortest, longest = settings.get("size_limits") or (None, None)
        misread = settings.get("ageing_sd", 0.0), settings.get("ageing_cv", 0.0)
        classes = np.empty(0) if any(misread) else _age_classes(aged.columns[0])
        made.set_sampling(
            *misread, shortest or -math.inf, longest or math.inf, settings.get("by_length") is True, classes
        )
    return made


class Rows:
    """A sample with a row for each fish: the rows of a capture history become one."""

    def __init__(self, sample: Sample) -> None:
        self.sample, self.fish = sample, None
        self.first: Ints | slice = slice(None)  # each fish's first row
        self.later: tuple[Floats, Floats] | None = None
        if HISTORY not in sample.keys:
            return
        since = sample.keys[SINCE_FIRST]
        order = np.lexsort((sample.columns[2], since, sample.keys[HISTORY]))
        new = np.diff(sample.keys[HISTORY][order], prepend=-1) != 0
        self.first = first = order[new]
        self.fish = np.empty(len(order), dtype=np.intp)
        self.fish[order] = np.cumsum(new) - 1
        self.waited = since - since[first][self.fish]
        rows, turn = order[~new], (np.arange(len(order)) - np.flatnonzero(new)[self.fish[order]])[~new] - 1
        length, liberty = self.later = tuple(np.full((2, turn.max(initial=-1) + 1, len(first)), -1.0))
        length[turn, self.fish[rows]] = sample.columns[1][rows]
        liberty[turn, self.fish[rows]] = (self.waited + sample.columns[2])[rows]

    def records(self, order: Ints | slice = slice(None), factor: Floats | float = 1.0) -> core.Records:
        """The fish in some order, with a factor on their weights."""
        sample, rows = self.sample, order if isinstance(self.first, slice) else self.first[order]
        made = core.Records(
            [*(column[rows] for column in sample.columns), sample.weight[rows] * factor],
            None if sample.dates is None else sample.dates[rows],
        )
        if self.later:
            made.set_later(*(column[:, order] for column in self.later))
        return made

    def by_row(self, of_fish: FishOutputs) -> FishOutputs:
        if self.fish is None:
            return of_fish
        found = FishOutputs(*(part[..., self.fish] if part.size else part for part in of_fish))
        return found._replace(age=found.age + self.waited)


class FishKernel:
    def __init__(
        self,
        model: GrowthModel,
        source: str,
        sample: Sample,
        max_age: float | None,
        nodes: int,
        whole: Sample,
    ) -> None:
        self.rows = Rows(sample)
        self.model = core_model(model, whole if source == "ages" else None, max_age, nodes)
        self.records = self.rows.records()
        self.function: Any = {"ages": core.ages_nll, "tags": core.tags_nll, "modes": core.modes_nll}[source]

    def __call__(self, arguments: Floats, threads: int, *singly: bool) -> tuple[Any, ...]:
        output: tuple[Any, ...] = self.function(self.model, self.records, arguments, threads, *singly)
        return (
            output if self.rows.fish is None else (*output[:3], *self.rows.by_row(FishOutputs(*output[3:])))
        )
