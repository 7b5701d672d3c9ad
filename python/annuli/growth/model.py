"""A growth model as its settings define it: its parameters, and which data see which."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from annuli.arrays import Column
from annuli.curves.curve import Curve
from annuli.curves.registry import CurveKind, curve_kind
from annuli.curves.starts import Sketch
from annuli.data.table import Table
from annuli.data.tables.groups import labels_of
from annuli.growth.effects import Effects
from annuli.growth.spread import SLOTS, Spread
from annuli.inference.groups import Groups
from annuli.inference.parameters import Parameter

MEASUREMENTS = {"ages": ("ages",), "tags": ("release", "recapture"), "modes": ()}
RELEASE_AGES = ["log_age_mean", "log_age_sd"]
TRUE_AGES = ["aged_log_mean", "aged_log_sd"]
OUTLIERS = ["outlier_share", "outlier_scale"]
WEIGHTED = "weighted"  # by_length, once measured fish are at hand


@dataclass(frozen=True)
class GrowthModel:
    settings: Mapping[str, Any]
    kind: CurveKind
    spread: Spread
    groups: Groups = field(default_factory=Groups)

    @classmethod
    def of(cls, settings: Mapping[str, Any], labels: Sequence[str] | None = None) -> GrowthModel:
        young, old = settings.get("sd_ages", (1.0, 2.0))
        plain = cls(settings, curve_kind(settings["curve"]), Spread(settings["sd"], (young, old)))
        if labels is None:
            return plain
        shared = settings.get("shared", ())
        separate = [
            name
            for name in plain.names_of(list(MEASUREMENTS))
            if name not in shared and name.partition("[")[0] not in shared
        ]
        if plain.birth_length:
            separate = [name for name in separate if name != plain.kind.origin]
            separate += [plain.kind.origin] * any(name in separate for name in plain.curve_names)
        return cls(settings, plain.kind, plain.spread, Groups(labels, separate))

    @property
    def curve_settings(self) -> dict[str, float]:
        return {name: self.settings[name] for name in self.kind.settings}

    @property
    def random_ages(self) -> bool:
        return bool(self.settings["release_age"] == "random")

    @property
    def latent_true_ages(self) -> bool:
        return self.misread or self.settings.get("by_length") is True

    @property
    def misread(self) -> bool:
        return "ageing_sd" in self.settings or "ageing_cv" in self.settings

    @property
    def weighted(self) -> bool:
        return self.settings.get("by_length") == WEIGHTED

    @cached_property
    def effects(self) -> Effects | None:
        return next(
            (Effects(column, names, self.kind) for column, names in self.settings.get("random", {}).items()),
            None,
        )

    @cached_property
    def birth_length(self) -> bool:
        """Whether l0 stands in for the curve's origin, as it does once any option names it."""
        given = (self.settings.get(option) for option in ("fix", "start", "bounds", "priors", "shared"))
        return any(
            str(name).partition("[")[0] == "l0"
            for names in given
            if isinstance(names, dict | list)
            for name in names
        )

    @property
    def curve_names(self) -> list[str]:
        """The parameters in which the curve is fitted."""
        return ["l0" if self.birth_length and name == self.kind.origin else name for name in self.kind.names]

    def groups_of(self, table: Table) -> Column:
        """Each fish's label, with a ? for what is not known of it."""
        if "by" not in self.settings:
            return np.full(len(table), None)
        return labels_of(table, self.settings["by"], keep_unknown="unassigned" in self.settings)

    def sd_name(self, name: str, measurement: str) -> str:
        return _sd_name(name, measurement, self.settings.get("separate_sd"))

    def slots(self, source: str) -> list[list[str]]:
        """The arguments of a source's kernel, in the order of the core's Slots."""
        settings = self.settings
        ages = RELEASE_AGES * self.random_ages if source == "tags" else TRUE_AGES * self.latent_true_ages
        rest = (
            ["sd_linf"] * bool(settings.get("individual_linf"))
            + ages
            + OUTLIERS * bool(settings.get("outliers"))
        )
        return _slots(source, self.kind.name, self.spread.model, settings.get("separate_sd"), tuple(rest))

    def names_of(self, sources: Sequence[str]) -> list[str]:
        used = {name: None for source in sources for slot in self.slots(source) for name in slot}
        names = list(_in_order(tuple(used), (*self.kind.names, *self.spread.names)))
        names[len(self.kind.names) : len(self.kind.names)] = ["l0"] * self.birth_length
        return names + (self.effects.names if self.effects else [])

    def parameters(self, names: Sequence[str], sketch: Sketch) -> list[Parameter]:
        """Before they are expanded over groups."""
        known = {p.name: p for p in self.kind.parameters(sketch) + self.spread.parameters(sketch)}
        if not known.keys() >= {*names}:
            known |= {p.name: p for p in _further_parameters(sketch)}
            known |= {p.name: p for p in (self.effects.parameters(sketch) if self.effects else ())}
        return [known.get(name) or known[name.partition("[")[0]]._replace(name=name) for name in names]

    def curve(self, values: Mapping[str, float], label: str | None = None) -> Curve:
        return Curve(self.kind.name, self.groups.of(values, self.kind.names, label), self.curve_settings)

    def spread_values(
        self, values: Mapping[str, float], measurement: str, label: str | None
    ) -> dict[str, float]:
        return {
            name: values[self.groups.name(self.sd_name(name, measurement), label)]
            for name in self.spread.names
        }


def _sd_name(name: str, measurement: str, separate: str | None) -> str:
    if not separate or name == "sd_measurement":
        return name
    return f"{name}[{'tags' if separate == 'ages' and measurement != 'ages' else measurement}]"


@lru_cache(maxsize=256)
def _slots(source: str, curve: str, sd: str, separate: str | None, rest: tuple[str, ...]) -> list[list[str]]:
    of_curve = [[name] for name in curve_kind(curve).names]
    if source == "modes":
        return [*of_curve, ["sd_modes"]]
    spreads = [
        [_sd_name(name, m, separate) for name in slot] for m in MEASUREMENTS[source] for slot in SLOTS[sd]
    ]
    return of_curve + spreads + [[name] for name in rest]


@lru_cache(maxsize=256)
def _in_order(names: tuple[str, ...], first: tuple[str, ...]) -> list[str]:
    order = [*first, "sd_linf", "sd_modes", *RELEASE_AGES, *TRUE_AGES, *OUTLIERS]
    return sorted(names, key=lambda name: order.index(name.partition("[")[0]))


def _further_parameters(sketch: Sketch) -> list[Parameter]:
    log_span = math.log(sketch.span)
    return [
        Parameter("l0", 0.3 * sketch.longest, vague=1.0),
        Parameter("sd_linf", 0.1 * sketch.longest, lower=0.0, vague=2.0, even=True),
        Parameter("sd_modes", sketch.sd, lower=0.0, vague=math.inf, even=True),
        *(
            Parameter(name, floor=log_span - 12, ceiling=log_span + 8, vague=1.0)
            for name, _ in (RELEASE_AGES, TRUE_AGES)
        ),
        *(
            Parameter(name, positive=True, log=True, floor=1e-3, ceiling=3.0, vague=1.0)
            for _, name in (RELEASE_AGES, TRUE_AGES)
        ),
        # Without these bounds, outliers that are no wider than other fish could be any share of them.
        Parameter("outlier_share", 0.1, lower=0.0, upper=0.5, vague=math.inf),
        Parameter("outlier_scale", positive=True, log=True, lower=2.0, upper=100.0, vague=math.inf),
    ]
