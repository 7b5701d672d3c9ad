"""Where to search for each selectivity's parameters. Its formula and their names are in the C++ registry."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from annuli.arrays import Floats
from annuli.inference.estimates import Z95
from annuli.inference.parameters import Parameter
from annuli.native import core

_SHARPEST = 0.02  # of an age step: any steeper rise is the same knife edge


class Hints(NamedTuple):
    """What a fleet's catch suggests."""

    rise: float  # the length at which its histogram rises
    peak: float
    age_at_rise: float
    longest: float  # the greatest mean length

    @property
    def width(self) -> float:
        return max(self.peak - self.rise, 0.05 * self.peak)


class Belief(NamedTuple):
    """A lognormal prior; for a share, of its odds."""

    median: float
    log_sd: float
    is_share: bool = False


class Selectivity(NamedTuple):
    """Fu's model needs the last two, and takes only a selectivity by age."""

    words: str
    beliefs: Callable[[Hints], list[Belief]]
    parameters: Callable[[Floats], list[Parameter]] = lambda ages: []  # from the model's ages
    # From those ages, and that of the smaller fish caught.
    guess: Callable[[Floats, float], list[float]] = lambda ages, small: []


def _logistic(ages: Floats) -> list[Parameter]:
    young, old, step = float(ages[0]), float(ages[-1]), float(ages[1] - ages[0])
    span = old - young + 1
    return [
        Parameter("a50", span / 4, floor=young - span, ceiling=old + span, vague=2.0),
        Parameter("ato95", positive=True, log=True, floor=_SHARPEST * step, ceiling=5 * span, vague=1.0),
    ]


# The priors are wide. Only a dome's right limb rests on them much. It is a steep one, as of a gillnet: a mild
# dome gives nearly the SPR of a flat gear, and would be no rival to it.
SELECTIVITIES = {
    "age_logistic": Selectivity(
        "logistic in age",
        lambda hints: [Belief(hints.age_at_rise, 0.7), Belief(0.4 * hints.age_at_rise, 1.0)],
        _logistic,
        lambda ages, small: [small, max(1.0, (ages[-1] - ages[0]) / 10)],
    ),
    "length_logistic": Selectivity(
        "logistic in length", lambda hints: [Belief(hints.rise, 0.5), Belief(1.5 * hints.width, 1.0)]
    ),
    "length_dome": Selectivity(
        "a dome in length",
        lambda hints: [
            Belief(hints.peak, 0.5),
            Belief(hints.width, 1.0),
            Belief(hints.longest / 8, 0.7),
            Belief(0.05, 1.5, is_share=True),
        ],
    ),
}


def is_by_age(form: object) -> bool:
    return isinstance(form, str) and form in SELECTIVITIES and not core.selects_by_length(form)


def selectivity_at(name: str, values: Floats, covariance: Floats, ages: Floats) -> dict[str, Floats]:
    """With an interval formed on the logit scale."""
    log_share, slopes = core.log_selectivities(name, values, ages)
    rest = np.maximum(-np.expm1(log_share), np.finfo(float).tiny)
    logit, slopes = log_share - np.log(rest), slopes / rest
    se = np.sqrt(np.einsum("in,ij,jn->n", slopes, covariance, slopes))
    share, lower, upper = (0.5 + 0.5 * np.tanh((logit + shift) / 2) for shift in (0.0, -Z95 * se, Z95 * se))
    spread = np.where(share * (1 - share) > 0, se, 0.0) * share * (1 - share)
    return {"selectivity": share, "se": spread, "lower": lower, "upper": upper}


def sampled_selectivity(name: str, draws: Floats, ages: Floats) -> dict[str, Floats]:
    shares = np.exp([core.log_selectivities(name, values, ages)[0] for values in draws])
    lower, median, upper = np.quantile(shares, [0.025, 0.5, 0.975], axis=0)
    return {"selectivity": median, "se": shares.std(axis=0, ddof=1), "lower": lower, "upper": upper}
