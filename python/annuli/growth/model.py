"""A growth model as its settings define it: its parameters, and which data see which."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from annuli.curves.curve import Curve
from annuli.curves.registry import CurveKind, curve_kind
from annuli.curves.starts import Sketch
from annuli.growth.spread import SLOTS, Spread
from annuli.inference.groups import Groups
from annuli.inference.parameters import Parameter

MEASUREMENTS = {"ages": ("ages",), "tags": ("release", "recapture"), "modes": ()}
RELEASE_AGES = ["log_age_mean", "log_age_sd"]
TRUE_AGES = ["aged_log_mean", "aged_log_sd"]
OUTLIERS = ["outlier_share", "outlier_scale"]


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
        return cls(settings, plain.kind, plain.spread, Groups(labels, separate))

    @property
    def curve_settings(self) -> dict[str, float]:
        return {name: self.settings[name] for name in self.kind.settings}

    @property
    def random_ages(self) -> bool:
        return bool(self.settings["release_age"] == "random")

    @property
    def latent_true_ages(self) -> bool:
        return any(map(self.settings.get, ("ageing_sd", "ageing_cv", "by_length")))

    def sd_name(self, name: str, measurement: str) -> str:
        separate = self.settings.get("separate_sd")
        if not separate or name == "sd_measurement":
            return name
        return f"{name}[{'tags' if separate == 'ages' and measurement != 'ages' else measurement}]"

    def slots(self, source: str) -> list[list[str]]:
        """The arguments of a source's kernel, in the order of the core's Slots."""
        curve = [[name] for name in self.kind.names]
        if source == "modes":
            return [*curve, ["sd_modes"]]
        spreads = [
            [self.sd_name(name, m) for name in slot]
            for m in MEASUREMENTS[source]
            for slot in SLOTS[self.spread.model]
        ]
        ages = RELEASE_AGES * self.random_ages if source == "tags" else TRUE_AGES * self.latent_true_ages
        rest = (
            ["sd_linf"] * bool(self.settings.get("individual_linf"))
            + ages
            + OUTLIERS * bool(self.settings.get("outliers"))
        )
        return curve + spreads + [[name] for name in rest]

    def names_of(self, sources: Sequence[str]) -> list[str]:
        used = dict.fromkeys(name for source in sources for slot in self.slots(source) for name in slot)
        order = [
            *self.kind.names,
            *self.spread.names,
            "sd_linf",
            "sd_modes",
            *RELEASE_AGES,
            *TRUE_AGES,
            *OUTLIERS,
        ]
        return sorted(used, key=lambda name: order.index(name.partition("[")[0]))

    def parameters(self, names: Sequence[str], sketch: Sketch) -> list[Parameter]:
        """Before they are expanded over groups."""
        known = {p.name: p for p in self.kind.parameters(sketch) + self.spread.parameters(sketch)}
        if any(name not in known for name in names):
            known |= {p.name: p for p in _further_parameters(sketch)}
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


def _further_parameters(sketch: Sketch) -> list[Parameter]:
    log_span = math.log(sketch.span)
    return [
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
