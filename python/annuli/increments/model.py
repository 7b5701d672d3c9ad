"""The increments' likelihood in named parameters."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from annuli.arrays import Floats
from annuli.curves.samples import TAG_COLUMNS, Sample, Samples
from annuli.data.table import Table
from annuli.data.tables.groups import group_labels, labels_of
from annuli.errors import DataError, check_choice, counted
from annuli.inference.groups import Groups
from annuli.inference.optimum import Optimum, Problem
from annuli.inference.parameters import Parameter, checked_values, with_bounds
from annuli.inference.terms import Sum, Term, slot_matrix
from annuli.native import core

# The kernel's arguments, with the option that brings each in and its value without that.
_SLOTS = {
    "g_a": (None, 0.0),
    "g_b": (None, 0.0),
    "amplitude": ("seasonal", 0.0),
    "peak": ("seasonal", 0.0),
    "nu": ("variability", 0.0),
    "sd": (None, 0.0),
    "bias": ("bias", 0.0),
    "outlier_share": ("outliers", -1.0),
}


class IncrementModel:
    def __init__(self, tags: Table, settings: Mapping[str, Any]) -> None:
        self.settings, by = settings, settings["by"]
        self.plain = [name for name, (option, _) in _SLOTS.items() if option is None or settings[option]]
        shared = [check_choice("parameter in shared:", name, self.plain) for name in settings["shared"]]
        self.groups = (
            Groups(group_labels({"tags": tags}, by), [name for name in self.plain if name not in shared])
            if by
            else Groups()
        )
        self.rows = {
            label: labels_of(tags, by) == label if by else np.ones(len(tags), dtype=bool)
            for label in self.groups.labels
        }
        date = "release_time" if settings["seasonal"] else None
        self.samples: Samples = {
            ("tags", label): Sample.of(tags, TAG_COLUMNS, date, rows) for label, rows in self.rows.items()
        }
        increment, liberty = tags["recapture_length"] - tags["release_length"], tags["liberty"]
        self.range = float(np.ptp(increment))
        if not (self.range > 0 and liberty.any()):
            raise DataError(
                "All increments are equal, or no fish spent any time at liberty, so the tags show no growth."
            )
        self.rate = max(math.fsum(increment) / math.fsum(liberty), 0.01 * self.range / float(liberty.max()))
        self.scatter = max(
            math.sqrt(math.fsum((increment - self.rate * liberty) ** 2) / len(tags)), 1e-3 * self.range
        )
        every = [
            *(Parameter(name, self.rate, vague=1.0) for name in ("g_a", "g_b")),
            Parameter("amplitude", lower=0.0, upper=1.0, vague=1.0, even=True, partner="peak"),
            Parameter("peak", 1 / math.tau, period=1.0, vague=1.5),
            Parameter("nu", 0.3, lower=0.0, vague=3.0, even=True),
            Parameter("sd", self.scatter, lower=0.0, vague=2.0, even=True),
            Parameter("bias", self.scatter, vague=2.0),
            Parameter("outlier_share", 0.1, lower=0.0, upper=0.5, vague=math.inf),
        ]
        self.parameters = with_bounds(
            self.groups.expand([p for p in every if p.name in self.plain]), settings["bounds"]
        )
        self.fixed, self.given = (
            checked_values(option, settings[option], self.parameters) for option in ("fix", "start")
        )
        if len(tags) <= (free := len(self.parameters) - len(self.fixed)):
            raise DataError(f"Too few fish: {len(tags)} for {counted(free, 'free parameter')}.")

    def problem(self, samples: Samples | None = None) -> Problem:
        names, terms = [p.name for p in self.parameters], {}
        constants = np.array([0.0 if name in self.plain else absent for name, (_, absent) in _SLOTS.items()])
        for (_, label), sample in (samples or self.samples).items():
            a, b = self.settings["reference_lengths"]
            kernel = partial(
                core.increments_nll,
                a,
                b,
                self.range,
                core.Records([*sample.columns, sample.weight], sample.dates),
            )
            terms[label] = Term(
                kernel, slot_matrix([[self.groups.name(name, label)] for name in _SLOTS], names), constants
            )
        return Problem(Sum(terms), self.parameters, self.fixed)

    def solve(self) -> Optimum:
        a, b = self.settings["reference_lengths"]
        slowing = min(0.2 * self.rate, 0.2 * (b - a))
        start = {
            "g_a": self.rate + slowing,
            "g_b": self.rate - slowing,
            "amplitude": 0.3,
            "nu": 0.25,
            "sd": 0.7 * self.scatter,
            "bias": 0.0,
            "outlier_share": 0.03,
        }
        peaks = (0.125, 0.375) if self.settings["seasonal"] else (0.0,)
        return self.problem().solve(
            [self.groups.spread(start | {"peak": peak}) | self.given for peak in peaks]
        )

    def expected(self, values: Mapping[str, float]) -> tuple[Floats, Floats]:
        """Each fish's expected growth, and its chance of being an outlier."""
        outputs = self.problem().objective(np.array([values[p.name] for p in self.parameters])).extra
        growth, chance = np.empty((2, len(next(iter(self.rows.values())))))
        for label, rows in self.rows.items():
            growth[rows], chance[rows] = (
                each[self.samples["tags", label].place] for each in outputs[label][3:]
            )
        return growth, chance

    def mean_and_sd(self, values: Mapping[str, float], growth: Floats) -> tuple[Floats, Floats]:
        """Of each fish's measured increment."""
        mean, sd = np.empty((2, len(growth)))
        for label, rows in self.rows.items():
            own = self.groups.of(values, ["bias", "nu", "sd"], label)
            mean[rows] = growth[rows] + own.get("bias", 0.0)
            sd[rows] = np.hypot(own.get("nu", 0.0) * growth[rows], own["sd"])
        return mean, np.maximum(sd, 1e-300)

    def von_bertalanffy(self, values: Mapping[str, float]) -> dict[str, float]:
        """Both are negative where growth speeds up with length."""
        a, b = self.settings["reference_lengths"]
        found: dict[str, float] = {}
        for label in self.groups.labels:
            g_a, g_b = self.groups.of(values, ["g_a", "g_b"], label).values()
            slowing = (g_a - g_b) / (b - a) or 1e-12
            suffix = f"[{label}]" if {"g_a", "g_b"} & set(self.groups.separate) else ""
            found |= {f"linf{suffix}": a + g_a / slowing, f"k{suffix}": -math.log(max(1 - slowing, 1e-300))}
        return found

    def completed(self, values: Floats) -> Floats:
        """The fitted parameters, and then linf and k."""
        named = {p.name: value for p, value in zip(self.parameters, values.tolist(), strict=True)}
        return np.append(values, list(self.von_bertalanffy(named).values()))
