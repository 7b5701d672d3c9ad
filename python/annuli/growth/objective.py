"""The nll of ages, tags and modes in named parameters."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from annuli.arrays import Floats
from annuli.curves.samples import Part, Samples
from annuli.growth.effects import Effects
from annuli.growth.kernels import FishKernel, FishOutputs
from annuli.growth.model import GrowthModel
from annuli.growth.unassigned import UnassignedKernel
from annuli.growth.varying import UnitCurves, VaryingKernel
from annuli.inference.optimum import Optimum
from annuli.inference.terms import Sum, Term, slot_matrix


def _slots(model: GrowthModel, plain: list[list[str]], label: str | None, names: Sequence[str]) -> Floats:
    own = plain if label is None else [[model.groups.name(name, label) for name in slot] for slot in plain]
    return slot_matrix(own, names)


def growth_objective(
    model: GrowthModel,
    names: Sequence[str],
    samples: Samples,
    max_age: float | None,
    nodes: int,
    whole: Samples,
) -> Sum:
    """Without any effects of groups. `samples` may be a part of the `whole`, which sets the classes of
    age."""
    weights = model.settings.get("weights") or {}
    terms = {}
    for (source, label), sample in samples.items():
        kernel, weight = (
            FishKernel(model, source, sample, max_age, nodes, whole.get((source, label), sample)),
            weights.get(source, 1.0),
        )
        slots = [_slots(model, model.slots(source), own, names) for own in model.groups.members(label)]
        if label in model.groups.labels:
            terms[source, label] = Term(kernel, slots[0], weight=weight)
        else:
            mixed = UnassignedKernel(kernel, slots, len(model.kind.names))
            terms[source, label] = Term(mixed, np.eye(len(names)), weight=weight)
    return Sum(terms)


def varying_objective(
    model: GrowthModel, effects: Effects, names: Sequence[str], samples: Samples, nodes: int, step: float
) -> Sum:
    """Aged and tagged fish of one unit share its effects, so they are one term."""
    terms, size = {}, len(model.kind.names)
    for label in model.groups.labels:
        own = {source: samples[source, label] for source in ("ages", "tags") if (source, label) in samples}
        if not own:
            continue
        plain = [[name] for name in model.kind.names]
        plain += [slot for source in own for slot in model.slots(source)[size:]]
        slots = _slots(model, plain + [[name] for name in effects.names], label, names)
        terms[" and ".join(own), label] = Term(VaryingKernel(model, effects, own, nodes, step), slots)
    return Sum(terms)


def likelihood_of(optimum: Optimum) -> Sum:
    """From under its priors and any change of parameters."""
    objective: Any = optimum.problem.objective
    while not isinstance(objective, Sum):
        objective = objective.objective
    return objective


class Described(NamedTuple):
    fish: dict[Part, FishOutputs]
    units: dict[str | None, tuple[UnitCurves, Floats]]  # by group, with the slots of its kernel


def described(likelihood: Sum, values: Floats, outputs: dict[Part, Any] | None = None) -> Described:
    """`outputs` are the kernels' at these values, if they are at hand."""
    found = Described({}, {})
    for (source, label), term in likelihood.terms.items():
        if isinstance(term.kernel, VaryingKernel):
            curves, fish = term.kernel.described(term.slots @ values)
            found.units[label] = curves, term.slots
            found.fish.update({(own, label): each for own, each in fish.items()})
        else:
            outputs = outputs or likelihood(values).extra
            found.fish[source, label] = FishOutputs(*outputs[source, label][3:])
    return found
