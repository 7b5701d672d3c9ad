"""The nll of ages, tags and modes in named parameters."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache, partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from annuli.arrays import Floats
from annuli.curves.curve import core_curve
from annuli.curves.samples import Sample, Samples
from annuli.growth.model import GrowthModel
from annuli.growth.spread import SLOTS
from annuli.inference.terms import Sum, Term, slot_matrix
from annuli.native import core

_KERNELS = {"ages": core.ages_nll, "tags": core.tags_nll, "modes": core.modes_nll}


class FishOutputs(NamedTuple):
    """What a kernel returns after its nll, gradient and Hessian. A part that means nothing is empty."""

    age: Floats
    variance: Floats
    drift: Floats  # of the age, in each of the kernel's arguments
    outlier: Floats


@cache
def _gauss_hermite(count: int) -> tuple[Floats, Floats]:
    """The nodes, and the logs of their weights times exp(x^2 / 2). Those are finite where the weights are
    not:
    they are the reciprocals of the summed squares of the Hermite functions (Christoffel's formula)."""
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


def _core_model(
    model: GrowthModel, source: str, sample: Sample, max_age: float | None, nodes: int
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
    if source == "ages" and (model.latent_true_ages or settings.get("size_limits")):
        shortest, longest = settings.get("size_limits") or (None, None)
        misread = settings.get("ageing_sd", 0.0), settings.get("ageing_cv", 0.0)
        classes = np.empty(0) if any(misread) else _age_classes(sample.columns[0])
        made.set_sampling(
            *misread, shortest or -math.inf, longest or math.inf, bool(settings.get("by_length")), classes
        )
    return made


def growth_objective(
    model: GrowthModel, names: Sequence[str], samples: Samples, max_age: float | None, nodes: int
) -> Sum:
    weights = model.settings.get("weights") or {}
    terms = {}
    for (source, label), sample in samples.items():
        slots = [[model.groups.name(name, label) for name in slot] for slot in model.slots(source)]
        kernel = partial(
            _KERNELS[source],
            _core_model(model, source, sample, max_age, nodes),
            core.Records([*sample.columns, sample.weight], sample.dates),
        )
        terms[source, label] = Term(kernel, slot_matrix(slots, names), weight=weights.get(source, 1.0))
    return Sum(terms)
