"""Starting values for each curve, from a rough von Bertalanffy sketch of the data."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

Guesses = list[dict[str, float]]


@dataclass(frozen=True)
class Sketch:
    """A rough curve, and the extent of the data along it."""

    linf: float = 1.0
    k: float = 1.0
    t0: float = 0.0
    sd: float = 1.0
    young: float = 0.0
    old: float = 1.0
    longest: float = 1.0

    @property
    def span(self) -> float:
        return self.old - self.young

    @property
    def slowest(self) -> float:
        """A k so small that the curve is a straight line across the data."""
        return 1e-3 / self.span

    def length(self, age: float) -> float:
        return max(self.linf * -math.expm1(min(-self.k * (age - self.t0), 0.0)), 0.02 * self.longest)

    def age_at_share(self, share: float) -> float:
        """The age at which a share of the growth inside the data is done."""
        return self.young - math.log1p(share * math.expm1(-self.k * self.span)) / self.k

    def near_asymptotes(self) -> list[float]:
        """Values of linf for curves that level off sooner than this one."""
        reached = self.length(self.old)
        return [1.02 * reached, min(1.05 * self.linf, 1.3 * reached)]


def von_bertalanffy(sketch: Sketch, known: Mapping[str, float]) -> Guesses:
    return [{"linf": sketch.linf, "k": sketch.k, "t0": sketch.t0}]


def sigmoid(sketch: Sketch, shape: float) -> Guesses:
    """Richards curves through two points of the sketch."""
    ages = sketch.age_at_share(0.2), sketch.age_at_share(0.8)
    guesses = []
    for linf in sketch.near_asymptotes():
        logs = [math.log(linf / sketch.length(age)) for age in ages]
        first, second = (math.log(math.expm1(shape * x) / shape if shape else x) for x in logs)
        k = max((first - second) / (ages[1] - ages[0]), 0.1 / sketch.span)
        guesses.append({"linf": linf, "k": k, "t_inflection": ages[0] + first / k})
    return guesses


def richards(sketch: Sketch, known: Mapping[str, float]) -> Guesses:
    shapes = [min(max(known["shape"], -10.0), 10.0)] if "shape" in known else [-0.9, 0.0, 2.0]
    return [guess | {"shape": shape} for shape in shapes for guess in sigmoid(sketch, shape)]


def schnute(sketch: Sketch, known: Mapping[str, float]) -> Guesses:
    lengths = {"l_young": sketch.length(known["age_young"]), "l_old": sketch.length(known["age_old"])}
    return [lengths | {"a": sketch.k, "b": 0.9}, lengths | {"a": 2 * sketch.k, "b": -1.0}]


def growth_cessation(sketch: Sketch, known: Mapping[str, float]) -> Guesses:
    early = sketch.age_at_share(0.1), sketch.age_at_share(0.5)
    rate = max(
        (sketch.length(early[1]) - sketch.length(early[0])) / (early[1] - early[0]),
        0.05 * sketch.longest / sketch.span,
    )
    guesses = []
    for linf, sharpness in zip(sketch.near_asymptotes() * 2, (8.0, 2.0, 2.0, 8.0), strict=True):
        rmax = rate * (1 + 1 / sharpness)
        l_fix = sketch.length(early[0]) + rmax * (known["age_fix"] - early[0])
        guesses.append({"linf": linf, "k": sharpness * rmax / linf, "rmax": rmax, "l_fix": l_fix})
    return guesses


def two_stanzas(sketch: Sketch, known: Mapping[str, float]) -> Guesses:
    linf = min(sketch.linf, 1.3 * sketch.longest)
    k = max(
        sketch.k,
        -math.log(max(1 - sketch.length(sketch.old) / linf, 0.01)) / max(sketch.old - sketch.t0, sketch.span),
    )
    return [
        {
            "linf": linf,
            "k1": k / ratio,
            "k2": k * ratio,
            "alpha": sketch.age_at_share(share) - sketch.t0,
            "beta": max(8 * k, 8 / sketch.span),
            "t0": sketch.t0,
        }
        for share in (0.2, 0.5, 0.8)
        for ratio in (0.8, 1.25)
    ]


def seasonal(sketch: Sketch, known: Mapping[str, float]) -> Guesses:
    plain = von_bertalanffy(sketch, known)[0]
    return [plain | {"amplitude": 0.4, "peak": peak} for peak in (0.125, 0.375, 0.625, 0.875)]
