"""The nll of ages and tags in named parameters."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from annuli import native
from annuli.arrays import Floats
from annuli.curves.curve import Curve, core_curve
from annuli.curves.registry import CurveKind, curve_kind
from annuli.curves.samples import Sample
from annuli.growth.spread import SLOTS, Spread
from annuli.inference.coordinates import Anchor
from annuli.inference.newton import Point
from annuli.native import core


@dataclass(frozen=True)
class GrowthModel:
    kind: CurveKind
    curve_settings: dict[str, float]
    spread: Spread
    max_age: float | None

    @classmethod
    def of(cls, settings: Mapping[str, Any]) -> GrowthModel:
        kind = curve_kind(settings["curve"])
        young, old = settings.get("sd_ages", (1.0, 2.0))
        return cls(
            kind,
            {name: settings[name] for name in kind.settings},
            Spread(settings["sd"], (young, old)),
            settings.get("max_age"),
        )

    @property
    def names(self) -> list[str]:
        return self.kind.names + self.spread.names

    def curve(self, values: Mapping[str, float]) -> Curve:
        return Curve(self.kind.name, {name: values[name] for name in self.kind.names}, self.curve_settings)

    def anchors(self, age: float) -> list[Anchor]:
        if not self.kind.proportional:
            return []
        fraction = partial(_fraction, core_curve(self.kind.name, self.curve_settings), np.array([age]))
        return [Anchor(0, np.arange(1, len(self.kind.makers)), fraction)]


def _fraction(curve: tuple[str, float, float], age: Floats, rest: Floats) -> tuple[float, Floats, Floats]:
    value, gradient, hessian = core.lengths_at(*curve, np.array([1.0, *rest.tolist()]), age, None, 2)
    return float(value[0]), gradient[2:, 0], hessian[2:, 2:, 0]


@dataclass(frozen=True)
class _Term:
    kernel: Callable[..., tuple[Any, ...]]
    records: core.Records
    slots: Floats  # the kernel's arguments are slots @ parameters


class GrowthObjective:
    def __init__(self, model: GrowthModel, ages: Sample | None, tags: Sample | None) -> None:
        spread = model.spread
        self._model = core.GrowthModel(
            *core_curve(model.kind.name, model.curve_settings),
            list(SLOTS).index(spread.model),
            *spread.ages,
            model.max_age or 1.0,
        )
        self._terms: dict[str, _Term] = {}
        names = model.names
        for source, kernel, sample, spreads in (
            ("ages", core.ages_nll, ages, 1),
            ("tags", core.tags_nll, tags, 2),
        ):
            if sample:
                slots = [[name] for name in model.kind.names] + list(SLOTS[spread.model]) * spreads
                matrix = np.array([[name in slot for name in names] for slot in slots], dtype=float)
                self._terms[source] = _Term(
                    kernel, core.Records([*sample.columns, sample.weight], sample.dates), matrix
                )

    def __call__(self, values: Floats) -> Point:
        """`extra` holds what each kernel returned."""
        size = len(values)
        nll, gradient, hessian, outputs = 0.0, np.zeros(size), np.zeros((size, size)), {}
        for source, term in self._terms.items():
            outputs[source] = output = term.kernel(
                self._model, term.records, term.slots @ values, native.threads()
            )
            nll += output[0]
            gradient += output[1] @ term.slots
            hessian += term.slots.T @ output[2] @ term.slots
        return Point(nll, gradient, hessian, outputs)

    def release_ages(
        self, outputs: Mapping[str, tuple[Any, ...]], covariance: Floats
    ) -> tuple[Floats, Floats]:
        """Each distinct tag's age and its standard error, which is NaN at a limit or on a plateau."""
        age, variance, drift = outputs["tags"][3:]
        slots = self._terms["tags"].slots
        inherited = np.einsum("in,in->n", (slots @ covariance @ slots.T) @ drift, drift)
        return age, np.where(variance > 0, np.sqrt(variance + np.maximum(inherited, 0.0)), np.nan)
