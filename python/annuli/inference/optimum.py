"""Maximum likelihood: the best of several starts, its covariance, and what it leaves undetermined."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from annuli.arrays import Bools, Floats
from annuli.errors import DataError, listing
from annuli.inference.coordinates import Anchor, Coordinates, Place
from annuli.inference.estimates import Estimates
from annuli.inference.newton import SETTLED, Minimum, Point, minimise
from annuli.inference.parameters import Parameter, Values
from annuli.inference.race import HEAT, Runner
from annuli.inference.uncertainty import LOG, Normal, Uncertainty
from annuli.native import core
from annuli.notes import Note

_ZERO = 2e-3  # of its scale: an even parameter nears zero only as fast as the nll flattens


class Followers(NamedTuple):
    """Parameters that are held in the search, because the objective works them out from the others."""

    names: Collection[str]
    fill_in: Callable[[Floats], tuple[Floats, Floats]]  # all values, and their Jacobian in those given


@dataclass
class Problem:
    objective: Callable[[Floats], Point]
    parameters: Sequence[Parameter]
    fixed: Values
    anchors: Sequence[Anchor] = ()
    slack: float = 0.0  # how far the objective's value may stray from its derivatives
    followers: Followers | None = None
    settled: float = SETTLED  # twice the nll that may be left for the last step, which is not evaluated

    def solve(
        self, starts: Iterable[Values], most_steps: int = 300, bar: float = math.inf, race: bool = False
    ) -> Optimum:
        """Only a value below `bar` is of interest. In a `race`, every start first takes a few steps. The
        leader then goes on to its end, and sets the bar for the others."""
        coordinates = Coordinates(self.parameters, self.fixed, self.anchors)
        function, evaluations = partial(coordinates.evaluate, self.objective), 0

        def descend(x: Floats, steps: int, bar: float, track: list[Floats]) -> Minimum | None:
            nonlocal evaluations
            runner = Runner(bar, track) if race or bar < math.inf else None
            found = minimise(
                function, x, coordinates.lower, coordinates.upper, steps, self.slack, self.settled, runner
            )
            evaluations += found.evaluations
            track += runner.track if runner and race else []
            return None if (runner and runner.has_joined) or not found.point.is_finite() else found

        best: Minimum | None = None
        of_heats, of_finals = list[Floats](), list[Floats]()
        with np.errstate(all="ignore"):
            points = (
                np.array([self.fixed.get(p.name, s.get(p.name)) for p in self.parameters], dtype=float)
                for s in starts
            )
            heats = (
                descend(coordinates.of(values), HEAT if race else most_steps, bar, of_heats)
                for values in points
            )
            runs = [run for run in heats if run]
            for run in sorted(runs, key=lambda run: round(run.point.value, 6)) if race else runs:
                found: Minimum | None = run
                if race and run.evaluations > HEAT:
                    found = descend(run.x, most_steps, _rank(best) - 0.005 if best else bar, of_finals)
                if found and (unmirrored := self._unmirrored(found, coordinates)) is not None:
                    found = descend(coordinates.of(unmirrored), most_steps, bar, [])
                if found and (best is None or _rank(found) < _rank(best) - 1e-7):
                    best = found
        if best is None:
            raise DataError(
                "The model gives these data no likelihood at its starting values (a length or an sd is not "
                "positive there). Check the units and the values in fix, start and bounds."
            )
        return Optimum(self, coordinates, best, evaluations)

    def _unmirrored(self, found: Minimum, coordinates: Coordinates) -> Floats | None:
        """The same fit with no even parameter negative, if one is."""
        if not coordinates.mirrored or not found.point.is_finite():
            return None
        values, names = found.point.extra.values.copy(), [p.name for p in self.parameters]
        negative = [i for i in coordinates.mirrored if values[i] < 0]
        for i in negative:
            values[i] = -values[i]
            if partner := self.parameters[i].partner:
                values[names.index(partner)] += 0.5
            values[[names.index(name) for name in self.parameters[i].reverses]] *= -1
        return values if negative else None


def _rank(found: Minimum) -> float:
    return found.point.value + (0.0 if found.converged else 0.01)


class Optimum:
    def __init__(
        self, problem: Problem, coordinates: Coordinates, minimum: Minimum, evaluations: int
    ) -> None:
        self.problem = problem
        self.coordinates = coordinates
        self.minimum = minimum
        self.evaluations = evaluations
        place: Place = minimum.point.extra
        self.nll, self.converged, self.jacobian = minimum.point.value, minimum.converged, place.jacobian
        self.extra: Any = place.extra
        self._covariance: tuple[Floats, Bools] | None = None
        self.values = place.values.copy()
        if minimum.last_step is not None:
            self.values += place.jacobian.dot(minimum.last_step)
        self.at_bound = np.zeros(len(self.values), dtype=bool)
        self.at_limit = np.zeros(len(self.values), dtype=bool)
        columns = (coordinates.free, minimum.x, coordinates.lower, coordinates.upper)
        for i, x, lower, upper in zip(*(column.tolist() for column in columns), strict=True):
            p = problem.parameters[i]
            if p.period:
                self.values[i] %= p.period
            if i in coordinates.mirrored and x < _ZERO:
                self._stop(i, 0.0, True)
            elif x <= lower:
                self._stop(i, p.lower, p.lower > p.floor)
            elif x >= upper:
                self._stop(i, p.upper, p.upper < p.ceiling)
        if problem.followers:
            self.values, following = problem.followers.fill_in(self.values)
            self.jacobian = following @ self.jacobian

    def _stop(self, i: int, bound: float, meaningful: bool) -> None:
        (self.at_bound if meaningful else self.at_limit)[i] = True
        if meaningful:
            self.values[i] = bound

    def named(self) -> dict[str, float]:
        return {p.name: value for p, value in zip(self.problem.parameters, self.values.tolist(), strict=True)}

    def _inside(self) -> tuple[Floats, Floats]:
        """The Hessian and the Jacobian in the coordinates that are not on a bound."""
        hessian, jacobian = self.minimum.point.hessian, self.jacobian
        if np.count_nonzero(self.at_bound):
            inside = ~self.at_bound[self.coordinates.free]
            hessian, jacobian = hessian[inside][:, inside], jacobian[:, inside]
        return hessian, jacobian

    def whitening(self) -> tuple[Bools, Floats, Floats]:
        """The coordinates that are not on a bound; R with R R' their covariance; and that root carried to the
        parameters. Unlike a root of the parameters' covariance, it keeps its digits on a long ridge."""
        hessian, jacobian = self._inside()
        spread, turn = np.linalg.eigh(core.covariance(hessian, np.eye(len(hessian)))[0])
        root = turn * np.sqrt(np.maximum(spread, 0.0))
        return ~self.at_bound[self.coordinates.free], root, jacobian @ root

    def root(self) -> Floats:
        return self.whitening()[2]

    def covariance(self) -> tuple[Floats, Bools]:
        """The covariance given the parameters on bounds, and which parameters lie along a flat direction."""
        if self._covariance is None:
            covariance, from_flat = core.covariance(*self._inside())
            self._covariance = covariance, from_flat > 0.5 * covariance.diagonal()
        return self._covariance[0].copy(), self._covariance[1]

    def normal(self, covariance: Floats | None = None) -> Normal:
        """With the Hessian's covariance, unless another is given."""
        positive, lowest, highest = np.array(
            [(p.positive, p.lower, p.upper) for p in self.problem.parameters]
        ).T
        covariance = self.covariance()[0] if covariance is None else covariance
        return Normal(self.values, covariance, LOG * positive.astype(np.intp), lowest, highest)

    def estimates(self, covariance: Floats | None = None) -> Estimates:
        return self.estimates_under(self.normal(covariance))

    def estimates_under(self, uncertainty: Uncertainty) -> Estimates:
        parameters, flat = self.problem.parameters, self.covariance()[1]
        se, lower, upper = uncertainty.limits()
        vague = se > [
            p.vague * (v if p.positive else p.scale)
            for p, v in zip(parameters, self.values.tolist(), strict=True)
        ]
        if isinstance(uncertainty, Normal) and np.count_nonzero(self.at_bound):
            se[self.at_bound] = lower[self.at_bound] = upper[self.at_bound] = math.nan
        following = self.problem.followers.names if self.problem.followers else ()
        return Estimates(
            [p.name for p in parameters],
            self.values,
            se,
            lower,
            upper,
            np.array([p.name in self.problem.fixed and p.name not in following for p in parameters]),
            ~(vague | flat | self.at_limit),
            uncertainty.covariance,
        )

    def notes(self, shown: Values | None = None, ignore: Collection[str] = ()) -> list[Note]:
        """`shown` are the values as reported; bounds of those in `ignore` are not worth a note."""
        notes = []
        if not self.converged:
            row = self.coordinates.free[np.argmax(np.abs(self.minimum.point.gradient))]
            steepest = self.problem.parameters[row]
            message = (
                f"The search stopped short of a maximum of the likelihood, with {steepest.name} still "
                "moving. Do not use these numbers. Fix or bound that parameter, or choose a simpler model."
            )
            notes.append(Note("not_converged", message))
        values = zip((shown or self.named()).items(), self.at_bound, strict=True)
        if stuck := listing(
            f"{name} = {value:g}" for (name, value), at in values if at and name not in ignore
        ):
            notes.append(
                Note("at_bound", f"On a bound: {stuck}. The other standard errors treat this as known.")
            )
        return notes
