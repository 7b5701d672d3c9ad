"""From a start to the nearest peak of the straying likelihood: the curve and the variances in turn."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, TypedDict

import numpy as np

from annuli.arrays import Column, Floats
from annuli.cohorts import block
from annuli.cohorts.jackknife import at_least_jackknife, summed_by
from annuli.cohorts.readings import Reading
from annuli.inference.estimates import Estimates
from annuli.inference.newton import Point
from annuli.inference.optimum import Optimum, Problem
from annuli.inference.parameters import Parameter
from annuli.inference.uncertainty import Normal
from annuli.seasonal.direct import DirectModel
from annuli.seasonal.solution import GEAR, NAMES, Cohorts
from annuli.seasonal.straying import (
    LEAVING,
    USUAL_VARIANCES,
    WITH_WEIGHTS,
    Dated,
    Layout,
    Seen,
    StrayingObjective,
)

_SETTLED = 0.02  # twice the nll still to be gained
_STEADY = 0.3  # the same for the variances, which hardly move the curve
_NEAR = 0.3  # the same, where the expected Hessian is too poor for the last digits
_FIRST_STEPS = 3  # in a round
_LAID_OUT_IN = (0, 1, 3)  # rounds; later changes of the cohorts could go round in a circle
_STRENGTH_SD = 0.7  # on the log scale, as is usual for recruitment
_ORDINARY_STRAYING = 0.2  # of a cohort's sd; less adds under 4% to its variance


class Guess(NamedTuple):
    values: Mapping[str, float]
    birth_date: float
    variances: Floats = USUAL_VARIANCES
    by_length: bool = False
    has_strengths: bool = False


class Straying(TypedDict):
    """What it takes to build a fit's objective again."""

    values: dict[str, float]
    variances: Floats
    by_length: bool
    most_fish: float


@dataclass
class Peak:
    objective: StrayingObjective
    optimum: Optimum

    @property
    def seen(self) -> Seen:
        seen: Seen = self.optimum.extra
        return seen

    @property
    def nll(self) -> float:
        return self.optimum.nll + block.variances_nll(self.objective.variances, USUAL_VARIANCES)

    @property
    def guess(self) -> Guess:
        layout = self.objective.layout
        return Guess(self.optimum.named(), layout.cohorts.birth_date, self.objective.variances, *layout[2:])

    @cached_property
    def freedom(self) -> Floats:
        """What each sample's own cohorts take of its degrees of freedom."""
        return block.freedom(self.seen.fitted, self.objective.covariances)

    @property
    def dispersion(self) -> float:
        return block.dispersion(np.ones(len(self.freedom)), self.seen.fitted, self.freedom)

    @cached_property
    def is_tidy(self) -> bool:
        """Whether cohorts that lie exactly on the curve would explain the counts."""
        squares, freedom = self.objective.evidence(self.seen)[:, :2]
        by_data = self.objective.variances[:2] * squares / np.maximum(freedom, 1.0)  # without their prior
        strays = by_data.sum() > _ORDINARY_STRAYING**2
        return self.dispersion < block.ORDINARY_DISPERSION and not strays

    def resolution(self, length: float) -> float:
        """The gap from a cohort of this length to the next, in sds that include their straying."""
        values = self.guess.values
        gap = (length - values["linf"]) * math.expm1(-values["k"] * self.objective.layout.cohorts.spacing)
        sd = values["sd_intercept"] + values["sd_slope"] * (length + gap / 2)
        return gap / (sd * math.sqrt(1 + self.objective.variances[:2].sum()))

    def most_fish(self) -> float:
        samples = self.objective.dated.samples
        return block.most_fish(
            samples, np.arange(len(samples.fish)), self.seen.related, self.seen.fitted, self.freedom
        )

    def covariance(self, groupings: Iterable[Column] = ()) -> Floats:
        """At least the jackknife's over samples, and over each of these labels of the samples."""
        parts = self.seen.gradient, self.seen.hessian
        groups = [parts, *(summed_by(labels, *parts) for labels in groupings)]
        return at_least_jackknife(self.optimum.root(), groups)

    @cached_property
    def reading(self) -> Reading:
        linf, k = self.optimum.values[:2].tolist()
        return Reading(
            linf, k, self.covariance()[:2, :2], self.seen.nll, self.nll - float(self.seen.nll.sum())
        )

    def estimates(self, groupings: Iterable[Column]) -> tuple[Estimates, Normal]:
        """Without the parameters that only shape the weights."""
        shown = len(NAMES) + len(GEAR) * self.objective.layout.by_length
        whole, own = self.optimum.normal(self.covariance(groupings)), slice(shown)
        normal = Normal(
            whole.centre[own],
            whole.covariance[own, own],
            whole.scales[own],
            whole.lowest[own],
            whole.highest[own],
        )
        return self.optimum.estimates_under(whole).first(shown), normal


def problem_at(
    model: DirectModel, dated: Dated, layout: Layout, guess: Guess, latent: Floats | None = None, **how: Any
) -> Problem:
    """`how` is passed to the objective."""
    longest, small = model.longest, model.series.quantile(0.04)
    parameters, anchors = model.framed(guess.values, layout.cohorts)
    parameters.append(Parameter("z_over_k", positive=True, log=True, floor=0.02, ceiling=50.0))
    # Weak, and only on what shapes the weights: the data often say nothing of these.
    priors = {
        "l50": (small, 0.2 * longest, False),
        "lto95": (0.08 * longest, 0.7, True),
        "z_over_k": (1.5, 0.7, True),
    }
    if LEAVING[0] in guess.values:
        parameters += [
            Parameter(LEAVING[0], 0.1 * longest, floor=model.series.lowest, ceiling=3 * longest),
            Parameter(LEAVING[1], positive=True, log=True, floor=model.least_sd, ceiling=longest),
        ]
        priors[LEAVING[1]] = priors["lto95"]
    strengths = _strengths(layout, dated)
    parameters += [Parameter(name, vague=math.inf) for name in strengths]
    priors |= dict.fromkeys(strengths, (0.0, _STRENGTH_SD, False))
    names = [parameter.name for parameter in parameters]
    by_row = {names.index(name): prior for name, prior in priors.items()}
    objective = StrayingObjective(dated, layout, guess.variances, by_row, latent, **how)
    return Problem(objective, parameters, model.fixed, anchors, 0.01, settled=_SETTLED)


def climb(model: DirectModel, dated: Dated, guess: Guess, rounds: int, is_rough: bool = False) -> Peak:
    """A rough guess fits so badly that every sample would at first pass for unrelated."""
    small = model.series.quantile(0.04)
    weights = {"l50": 0.8 * small, "lto95": 0.08 * model.longest, "z_over_k": 1.5}
    values, birth_date = weights | dict(guess.values) | model.fixed, guess.birth_date
    layout, latent = None, None
    for turn in range(rounds):
        if layout is None or turn in _LAID_OUT_IN:
            values, birth_date = model.relabelled(values, birth_date)
            cohorts = model.cohorts(values, birth_date, with_older=True)
            if layout and (
                cohorts.size != layout.cohorts.size or _ages_jump(layout, cohorts.ages(dated.time), dated)
            ):
                latent = None
            layout = Layout(cohorts, model.settings["max_age"] is None, guess.by_length, guess.has_strengths)
            values = dict.fromkeys(_strengths(layout, dated), 0.0) | values
        forgiving = not is_rough or turn > 0
        guess = guess._replace(values=values)
        problem = problem_at(model, dated, layout, guess, latent, forgiving=forgiving, search=turn % 2 == 1)
        assert isinstance(problem.objective, StrayingObjective)
        peak = Peak(problem.objective, problem.solve([values], _FIRST_STEPS + turn // 2))
        is_settled = peak.optimum.converged
        peak.optimum.converged = peak.optimum.minimum.decrement < _NEAR
        evidence = peak.objective.evidence(peak.seen)
        variances = block.updated(guess.variances, evidence, USUAL_VARIANCES)
        change = 0.5 * float((evidence[1] + 1) @ np.log(variances / guess.variances) ** 2)
        if (is_settled or (peak.optimum.converged and turn > 1)) and change < _STEADY and forgiving:
            break
        values, latent, guess = (
            peak.optimum.named(),
            peak.seen.fitted.latent,
            guess._replace(variances=variances),
        )
    return peak


def _strengths(layout: Layout, dated: Dated) -> list[str]:
    return [
        f"strength[{i}]" for i in range((layout.year_classes(dated.time).max() + 1) * layout.has_strengths)
    ]


def _ages_jump(layout: Layout, ages: Floats, dated: Dated) -> bool:
    """As when a new birth date gives a sample one more young cohort."""
    return bool(np.abs(ages - layout.cohorts.ages(dated.time)).max() > layout.cohorts.spacing / 2)


def with_weights_held(model: DirectModel, cohorts: Cohorts, saved: Straying) -> Callable[[Floats], Point]:
    """A saved fit's objective in its first parameters, with the others and the variances at their
    estimates."""
    dated = Dated.of(replace(model.series.binned, most_fish=saved["most_fish"]), model.series.time)
    layout = Layout(
        cohorts,
        model.settings["max_age"] is None,
        saved["by_length"],
        len(saved["values"]) > len(WITH_WEIGHTS),
    )
    guess = Guess(saved["values"], cohorts.birth_date, saved["variances"])
    whole = problem_at(model, dated, layout, guess, tolerance=1e-11).objective
    at = np.array(list(guess.values.values()))

    def objective(values: Floats) -> Point:
        value, gradient, hessian, _ = whole(np.concatenate([values, at[len(values) :]]))
        return Point(value, gradient[: len(values)], hessian[: len(values), : len(values)])

    return objective
