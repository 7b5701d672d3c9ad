"""What the small models share: a fish has two numbers, and its group a few parameters."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from typing import Any, ClassVar, cast

import numpy as np

from annuli.arrays import Bools, Floats, Ints
from annuli.curves.samples import Sample, Samples
from annuli.data.roles.sexes import UNKNOWN
from annuli.data.table import Table
from annuli.data.tables.groups import coded, columns_of, is_unassigned, numbered_groups
from annuli.data.tables.specimens import Specimens
from annuli.errors import DataError, check_choice, counted
from annuli.inference.groups import Groups
from annuli.inference.optimum import Optimum, Problem
from annuli.inference.parameters import Parameter, checked_values, with_bounds
from annuli.inference.terms import Sum, Term, slot_matrix
from annuli.inference.uncertainty import Normal
from annuli.native import core
from annuli.survey.design import Design, design_of
from annuli.survey.measured import survey_of, unaged_rows


def usable(fish: Specimens, unwanted: dict[str, Bools], settings: Mapping[str, Any]) -> Specimens:
    """Without those rows, nor fish of no group. Unsexed fish are of no group, however they are marked."""
    named = [] if settings.get("unassigned") == "shared" else columns_of(settings["by"])
    for name in named + [settings["cluster"]] * (settings["cluster"] not in ("auto", False)):
        texts, place = coded(fish, name, every_row=True)
        sexes = fish.role_record["sexes"] if fish.holds(name, "sex") else {}
        is_blank = np.array([not text or sexes.get(text) == UNKNOWN for text in texts])
        unwanted = unwanted | {f"no {name}": is_blank[place]}
    return fish.without(unwanted).with_some_left()


def design_for(fish: Table, lengths: Table | None, settings: Mapping[str, Any]) -> Design | None:
    """Where the aged fish stand for measured ones."""
    if lengths is None and not (settings.get("by_length") and "length" in fish and unaged_rows(fish).any()):
        return None
    return design_of(survey_of(fish, lengths, settings["strata"]), settings["class_width"])


class FishModel:
    kernel: ClassVar[str]

    def __init__(self, fish: Specimens, lengths: Table | None, settings: Mapping[str, Any]) -> None:
        self.fish, self.settings, by = fish, settings, settings["by"]
        self.design = design_for(fish, lengths, settings)
        self.worth = self.design.weight if self.design else np.ones(len(fish))
        labels, place = numbered_groups(fish, by) if by else ([None], np.zeros(len(fish), dtype=np.intp))
        self.rows: dict[str | None, Ints] = {own: np.flatnonzero(place == i) for i, own in enumerate(labels)}
        self.x, self.y = self.numbers()
        plain = self.plain_parameters()
        self.names = [p.name for p in plain]
        shared = [check_choice("parameter in shared:", name, self.names) for name in settings["shared"]]
        known = [label for label in labels if not (label and is_unassigned(label))]
        self.groups = Groups(known, [name for name in self.names if by and name not in shared])
        self.parameters = with_bounds(self.groups.expand(plain), settings["bounds"])
        self.fixed, self.given = (checked_values(n, settings[n], self.parameters) for n in ("fix", "start"))
        for label in known:
            if (size := len(self.rows[label])) <= len(plain):
                raise DataError(
                    f"Too few fish{of_group(label)}: {size} for {counted(len(plain), 'parameter')}."
                )

    def numbers(self) -> tuple[Floats, Floats]:
        """The two that the kernel takes of each fish."""
        raise NotImplementedError

    def plain_parameters(self) -> list[Parameter]:
        raise NotImplementedError

    def start(self, x: Floats, y: Floats, weight: Floats) -> Sequence[float]:
        raise NotImplementedError

    def refined(self, normal: Normal, is_clustered: bool) -> Normal:
        """With any correction for a small sample."""
        return normal

    def seen_by(self, label: str | None) -> tuple[Floats, Floats, Floats]:
        """x, y and the weight of a group's distinct rows, with its share of the fish of no group."""
        parts = [
            (*sample.columns, sample.weight / len(members))
            for (_, own), sample in self.samples.items()
            if label in (members := self.groups.members(own))
        ]
        x, y, weight = map(np.concatenate, zip(*parts, strict=True))
        return x, y, weight

    @cached_property
    def samples(self) -> Samples:
        return {
            ("fish", label): Sample.of(
                {"x": self.x[rows], "y": self.y[rows]}, ("x", "y"), None, worth=self.worth[rows]
            )
            for label, rows in self.rows.items()
        }

    def problem(self, samples: Samples | None = None) -> Problem:
        """A fish of no group counts a little in each."""
        names, terms = [p.name for p in self.parameters], {}
        for (_, label), sample in (samples or self.samples).items():
            kernel = partial(getattr(core, self.kernel), *sample.columns, sample.weight)
            for member in (members := self.groups.members(label)):
                slots = slot_matrix([[self.groups.name(name, member)] for name in self.names], names)
                terms[label, member] = Term(kernel, slots, weight=1 / len(members))
        return Problem(Sum(terms), self.parameters, self.fixed)

    def solve(self) -> Optimum:
        start = {
            self.groups.name(name, label): value
            for label in self.groups.labels
            for name, value in zip(self.names, self.start(*self.seen_by(label)), strict=True)
        }
        return self.problem().solve([start | self.given])

    def scores(self, values: Floats) -> Floats:
        """The gradient of each fish's own nll, by parameter and fish."""
        objective, scores = cast(Sum, self.problem().objective), np.zeros((len(values), len(self.fish)))
        for (label, member), output in objective(values).extra.items():
            term = objective.terms[label, member]
            scores[:, self.rows[label]] += (term.weight * term.slots.T @ output[3])[
                :, self.samples["fish", label].place
            ]
        return scores


def of_group(label: str | None) -> str:
    return "" if label is None else f" in the group {label!r}"
