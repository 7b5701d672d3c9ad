"""Whether one curve hides two: the same model, fitted to the females and to the males."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from annuli.arrays import Column
from annuli.curves.samples import Samples
from annuli.data.roles.sexes import FEMALE, MALE
from annuli.data.tables.groups import columns_of
from annuli.errors import DataError
from annuli.growth.result import GrowthResult
from annuli.inference.optimum import Optimum
from annuli.inference.significance import Z_LEVEL
from annuli.notes import Note

_FEWEST = 15  # fish of each sex
_MATERIAL = 0.05  # of the length of old fish


def sex_notes(fit: GrowthResult) -> list[Note]:
    """Only informs: an assessment of one sex does need the curve of both together."""
    sexed = {source: table for source, table in fit.fish.items() if table.has_role("sex")}
    apart = [*columns_of(fit.settings.get("by")), *fit.settings.get("random", ())]
    if not (sexed and fit.converged) or any(
        own.holds(name, "sex") for own in sexed.values() for name in apart
    ):
        return []
    sexes = {source: table.role("sex") for source, table in sexed.items()}
    for label in fit.model.groups.labels:
        females, males = (_fitted(fit, sexes, label, sex) for sex in (FEMALE, MALE))
        if females and males and (difference := _difference(fit, label, females, males)):
            where = f" in the group {label!r}" * (label is not None)
            by = [*columns_of(fit.settings.get("by")), "sex"]
            unsexed = any(not set(own.tolist()) <= {FEMALE, MALE} for own in sexes.values())
            shared = " and unassigned='shared', which divides the unsexed fish" * unsexed
            message = (
                f"The sexes grow differently{where}: {difference}. This curve is that of their mixture in "
                f"the sample, and of neither. For a curve of each, use "
                f"by={by if by[1:] else by[0]!r}{shared}."
            )
            return [Note("sexes_differ", message)]
    return []


def _fitted(
    fit: GrowthResult, sexes: dict[str, Column], label: str | None, sex: str
) -> tuple[Optimum, Samples] | None:
    """What these fish do not see, such as the parameters of other groups, is held."""
    setup, model, values = fit.search.first[0], fit.model, fit.estimates.values()
    samples = {
        (source, label): setup.samples[source, label].only(rows)
        for source, own in sexes.items()
        if (source, label) in setup.samples
        and len(rows := np.flatnonzero(own[model.groups_of(fit.data[source]) == label] == sex))
    }
    if sum(len(sample.place) for sample in samples.values()) < _FEWEST:
        return None
    seen = {model.groups.name(name, label) for name in model.names_of([source for source, _ in samples])}
    seen -= set(model.groups.names(model.effects.names if model.effects else []))
    if not any(source != "tags" for source, _ in samples):
        seen -= {model.groups.name(name, label) for name in (model.kind.origin, "l0")}
    held = {name: value for name, value in values.items() if name not in seen}
    try:
        found = replace(setup, fixed=setup.fixed | held).problem(samples, varying=False).solve([values], 60)
    except DataError:
        return None
    return (found, samples) if found.converged else None


def _difference(fit: GrowthResult, label: str | None, *sexes: tuple[Optimum, Samples]) -> str | None:
    """At the age that a tenth of the shorter-lived sex exceed."""
    aged = [samples.get(("ages", label)) for _, samples in sexes]
    old = [np.quantile(own.columns[0][own.place], 0.9) for own in aged if own]
    age = float(f"{min(old, default=fit.search.setup.sketch.age_at_share(0.8)):.2g}")
    names = [fit.model.groups.name(name, label) for name in fit.model.kind.names]
    rows, lengths, variance, linf = list(map(fit.estimates.names.index, names)), [], 0.0, []
    for optimum, _ in sexes:
        curve, estimates = fit.model.curve(optimum.named(), label), optimum.estimates()
        slopes = curve.sensitivity(np.array([age]))[:, 0]
        lengths.append(float(curve(age)))
        variance += float(slopes @ estimates.covariance[np.ix_(rows, rows)] @ slopes)
        linf += (
            [curve.parameters["linf"]] if "linf" in curve.parameters and estimates.determined[rows[0]] else []
        )
    female, male = lengths
    if abs(female - male) < max(Z_LEVEL * np.sqrt(variance), _MATERIAL * min(lengths)):
        return None
    longer = "females" if female > male else "males"
    return (
        f"at age {age:g} the {longer} are {max(lengths) / min(lengths) - 1:.0%} longer ({max(lengths):.3g} "
        f"against {min(lengths):.3g})"
    ) + (f", and linf is {linf[0]:.3g} for females and {linf[1]:.3g} for males" if len(linf) == 2 else "")
