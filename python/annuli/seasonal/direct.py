"""The direct fit: all samples in one mixture, with the cohorts laid out on the seasonal curve."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from annuli import limits
from annuli.arrays import Floats
from annuli.curves.anchors import anchors
from annuli.curves.starts import Sketch
from annuli.errors import DataError
from annuli.inference.coordinates import Anchor
from annuli.inference.groups import Groups
from annuli.inference.optimum import Problem
from annuli.inference.parameters import Parameter, checked_values, with_bounds
from annuli.seasonal.series import Series
from annuli.seasonal.solution import GEAR, KIND, NAMES, Cohorts, DirectObjective, Solution, seasonal_curve

_LEAST_AGE_SPAN = 7 / 365
_MOST_APART = 14  # cohorts that are followed singly
_CLOSE_TO_LINF = 0.08  # about one sd


class DirectModel:
    def __init__(self, series: Series, settings: Mapping[str, Any], held: Mapping[str, float]) -> None:
        self.series, self.settings = series, settings
        self.spacing = 1 / settings["cohorts_per_year"]
        self.longest = series.quantile(0.998)
        self.least_sd = series.narrowest / 4
        self.unscaled = unscaled = self.parameters(Sketch())
        self.fixed = dict(held) | checked_values("fix", _own(settings["fix"]), unscaled)
        self.given = checked_values("start", _own(settings["start"]), unscaled)
        if self.fixed.get("amplitude") == 0:
            self.fixed.setdefault("peak", 0.0)
        if (
            settings["max_age"] is not None
            and not _LEAST_AGE_SPAN
            < settings["max_age"] - settings["first_age"]
            <= limits.COMPONENTS * self.spacing
        ):
            raise DataError(
                f"max_age must exceed first_age by at least a week, and by no more than {limits.COMPONENTS} "
                "cohorts."
            )

    def parameters(self, sketch: Sketch) -> list[Parameter]:
        spread = [
            Parameter("sd_intercept", 0.05 * self.longest, lower=0.0, vague=5.0),
            Parameter("sd_slope", 0.05, lower=0.0, vague=5.0),
        ]
        gear = [
            Parameter(
                "l50",
                0.1 * self.longest,
                floor=self.series.lowest - 0.2 * self.longest,
                ceiling=self.longest,
                vague=3.0,
            ),
            Parameter("lto95", positive=True, log=True, floor=self.least_sd, ceiling=self.longest, vague=1.0),
        ]
        return with_bounds(KIND.parameters(sketch) + spread + gear, _own(self.settings["bounds"]))

    def bounded_parameters(self, sketch: Sketch) -> list[Parameter]:
        """Bins cannot show an sd far below their width."""
        return [
            p._replace(lower=max(p.lower, self.least_sd)) if p.name == "sd_intercept" else p
            for p in self.parameters(sketch)
        ]

    def cohort_count(self, linf: Floats, k: Floats, t0: Floats | float, rough: bool = False) -> Floats:
        """Up to max_age; or until cohorts pass the longest fish, or are too close together to matter."""
        if self.settings["max_age"] is not None:
            return np.full(
                np.shape(k),
                math.ceil((self.settings["max_age"] - self.settings["first_age"]) / self.spacing - 1e-9),
                dtype=float,
            )
        left = np.maximum(
            1 - 1.05 * self.longest / linf, (0.02 if rough else 0.008) / -np.expm1(-k * self.spacing)
        )
        count: Floats = np.ceil((t0 - np.log(left) / k - self.settings["first_age"]) / self.spacing + 0.5)
        return np.clip(count, 2, 14 if rough else 24)

    def cohorts(self, values: Mapping[str, float], birth_date: float, with_older: bool = False) -> Cohorts:
        """Fewer will do where the last stands for all older ones too."""
        linf, k, t0 = (self.fixed.get(name, values[name]) for name in ("linf", "k", "t0"))
        count, first_age = int(self.cohort_count(np.array(linf), np.array(k), t0)), self.settings["first_age"]
        if with_older and self.settings["max_age"] is None:
            apart = math.ceil((t0 - math.log(_CLOSE_TO_LINF) / k - first_age) / self.spacing + 0.5)
            count = max(min(count + 1, apart, _MOST_APART), 3)
        return Cohorts(birth_date, first_age, self.spacing, count)

    def framed(self, start: Mapping[str, float], cohorts: Cohorts) -> tuple[list[Parameter], list[Anchor]]:
        """The parameters and the anchor, on the scale of this start."""
        linf, k, t0 = (self.fixed.get(name, start[name]) for name in ("linf", "k", "t0"))
        oldest = cohorts.first_age + min(cohorts.size * self.spacing, max(3 / k, self.spacing))
        sketch = Sketch(linf, k, t0, young=cohorts.first_age, old=oldest, longest=self.longest)
        age, born = max(sketch.age_at_share(0.7), t0 + self.spacing), {"birth_date": cohorts.birth_date}
        # A nearly straight curve reaches 70% of linf long after its oldest fish.
        age = min(age, max(sketch.age_at_share(min(0.7 * self.longest / linf, 0.7)), t0 + self.spacing))
        return self.bounded_parameters(sketch), anchors(KIND, born, age, NAMES, Groups())

    def solve(self, start: Mapping[str, float], birth_date: float) -> Solution:
        """With free weights. The cohorts depend on the birth date and the curve, and are laid out again until
        they hold."""
        solution = self._solve_once(start, birth_date)
        for _ in range(2):
            values, birth_date = self.relabelled(solution.optimum.named(), solution.cohorts.birth_date)
            count = self.cohorts(values, birth_date).size
            if count == solution.cohorts.size and abs(birth_date - solution.cohorts.birth_date) < 1e-3:
                break
            again = self._solve_once(values, birth_date)
            if again.nll > solution.nll + 10 * solution.dispersion:
                break  # the new layout lacks cohorts that the data need
            solution = again
        return self._with_newborn(solution)

    def _with_newborn(self, solution: Solution) -> Solution:
        """A sample taken just before the estimated birth date has no cohort for its newborn fish. No slope
        leads to the earlier date that would give it one, so that date is tried outright."""
        born, values = solution.cohorts.birth_date, solution.optimum.named()
        early = float(np.min((born - self.series.time) % self.spacing)) + 1e-6
        if self.settings["birth_date"] is not None or "t0" in self.fixed or early > 0.02 * self.spacing:
            return solution
        values["t0"] += early
        earlier = self._solve_once(values, (born - early) % self.spacing)
        clearly_better = earlier.optimum.converged and earlier.nll < solution.nll - 3 * earlier.dispersion
        return earlier if clearly_better else solution

    def relabelled(self, start: Mapping[str, float], birth_date: float) -> tuple[dict[str, float], float]:
        """The same curve through the data, with ages that start near length zero."""
        values = dict(start)
        # Cohorts of one year leave zero at different ages, and none may be missed.
        births = birth_date + self.spacing * np.arange(self.settings["cohorts_per_year"])
        at_zero = min(float(seasonal_curve(values, born).age_at(0.0)) for born in births.tolist())
        if "t0" in self.fixed or not math.isfinite(at_zero):
            return values, birth_date
        if self.settings["birth_date"] is None:
            return values | {"t0": values["t0"] - at_zero}, (birth_date + at_zero) % self.spacing
        excess = at_zero - min(
            max(at_zero, -0.9 * self.spacing), self.settings["first_age"] + 0.4 * self.spacing
        )
        return values | {
            "t0": values["t0"] - math.copysign(math.ceil(abs(excess) / self.spacing), excess) * self.spacing
        }, birth_date

    def _solve_once(self, start: Mapping[str, float], birth_date: float) -> Solution:
        cohorts, selective = self.cohorts(start, birth_date), "l50" in start
        parameters, anchor = self.framed(start, cohorts)
        objective = DirectObjective(self.series, cohorts, selective)
        problem = Problem(objective, parameters[: len(NAMES) + 2 * selective], self.fixed, anchor)
        return Solution(self.series, cohorts, problem.solve([start], 200))


def _own(given: Mapping[str, Any] | None) -> dict[str, Any]:
    """In two stages, the options may also name parameters of the second."""
    return {name: value for name, value in (given or {}).items() if name in NAMES or name in GEAR}
