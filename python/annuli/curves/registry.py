"""Every curve's parameters and starting values. The equations are in cpp/include/annuli/curves."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from annuli.curves import starts
from annuli.curves.starts import Sketch
from annuli.errors import check_choice
from annuli.inference.parameters import Parameter

Maker = Callable[[str, Sketch], Parameter]


def _length(name: str, sketch: Sketch) -> Parameter:
    return Parameter(
        name,
        sketch.longest,
        positive=True,
        floor=1e-4 * sketch.longest,
        ceiling=1e4 * sketch.longest,
        vague=0.25,
    )


def _rate(name: str, sketch: Sketch) -> Parameter:
    scale = max(sketch.k, 1 / sketch.span)
    return Parameter(name, scale, positive=True, floor=sketch.slowest, ceiling=100 * scale)


def _log_rate(name: str, sketch: Sketch) -> Parameter:
    return Parameter(
        name, positive=True, log=True, floor=0.01 / sketch.span, ceiling=500 / sketch.span, vague=1.0
    )


def _age(name: str, sketch: Sketch) -> Parameter:
    reach = 50 * (sketch.old + sketch.span)
    return Parameter(name, sketch.span, floor=-reach, ceiling=reach, vague=1.0)


@dataclass(frozen=True)
class CurveKind:
    name: str
    title: str
    makers: Mapping[str, Maker]  # in the order of the C++ constructor
    guesses: Callable[[Sketch, Mapping[str, float]], list[dict[str, float]]]
    origin: str  # the parameter that ties the curve to an age, which tags alone cannot do
    settings: Mapping[str, float | Callable[[Sketch], float]] = field(default_factory=dict)  # and defaults
    proportional: bool = True  # to linf, its first parameter
    seasonal: bool = False

    @property
    def names(self) -> list[str]:
        return list(self.makers)

    def parameters(self, sketch: Sketch) -> list[Parameter]:
        return [make(name, sketch) for name, make in self.makers.items()]


_SIGMOID: dict[str, Maker] = {"linf": _length, "k": _rate, "t_inflection": _age}
_VB: dict[str, Maker] = {"linf": _length, "k": _rate, "t0": _age}

CURVES = {
    kind.name: kind
    for kind in [
        CurveKind("vb", "von Bertalanffy", _VB, starts.von_bertalanffy, "t0"),
        CurveKind(
            "gcm",
            "growth cessation",
            {
                "linf": _length,
                "k": _log_rate,
                "rmax": lambda name, s: Parameter(
                    name, positive=True, log=True, ceiling=1e3 * s.longest / s.span
                ),
                "l_fix": lambda name, s: Parameter(name, s.longest),
            },
            starts.growth_cessation,
            "l_fix",
            settings={"age_fix": 0.0},
            proportional=False,
        ),
        CurveKind(
            "vb_logk",
            "von Bertalanffy with a logistic k",
            {
                "linf": _length,
                "k1": _rate,
                "k2": _rate,
                "alpha": lambda name, s: Parameter(
                    name, s.span, floor=0.0, ceiling=3 * (s.old - min(s.t0, 0))
                ),
                "beta": _log_rate,
                "t0": _age,
            },
            starts.two_stanzas,
            "t0",
        ),
        CurveKind("gompertz", "Gompertz", _SIGMOID, lambda s, _: starts.sigmoid(s, 0.0), "t_inflection"),
        CurveKind("logistic", "logistic", _SIGMOID, lambda s, _: starts.sigmoid(s, 1.0), "t_inflection"),
        CurveKind(
            "richards",
            "Richards",
            _SIGMOID | {"shape": lambda name, _: Parameter(name, floor=-20.0, ceiling=20.0, vague=2.0)},
            starts.richards,
            "t_inflection",
        ),
        CurveKind(
            "schnute",
            "Schnute",
            {
                "l_young": lambda name, s: Parameter(name, positive=True, log=True, floor=1e-4 * s.longest),
                "l_old": _length,
                "a": lambda name, s: Parameter(
                    name, max(s.k, 1 / s.span), floor=-20 / s.span, ceiling=200 / s.span, vague=1.0
                ),
                "b": lambda name, _: Parameter(name, floor=-20.0, ceiling=20.0, vague=2.0),
            },
            starts.schnute,
            "l_young",
            settings={"age_young": lambda s: s.age_at_share(0.1), "age_old": lambda s: s.age_at_share(0.9)},
            proportional=False,
        ),
        CurveKind(
            "seasonal_vb",
            "seasonal von Bertalanffy",
            _VB
            | {
                "amplitude": lambda name, _: Parameter(
                    name, lower=0.0, upper=1.0, vague=1.0, even=True, partner="peak"
                ),
                "peak": lambda name, _: Parameter(name, 1 / math.tau, period=1.0, vague=1.5),
            },
            starts.seasonal,
            "t0",
            settings={"birth_date": 0.0},
            seasonal=True,
        ),
    ]
}


def curve_kind(name: object) -> CurveKind:
    return CURVES[check_choice("curve", name, CURVES)]
