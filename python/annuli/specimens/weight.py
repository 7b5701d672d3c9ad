"""fit_weight: weight as a power of length."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from annuli.arrays import Bools, Floats
from annuli.curves.gain import checked_lengths
from annuli.data.files.units import CENTIMETRES, KILOGRAMS
from annuli.data.reader import Source
from annuli.data.tables.specimens import Specimens, as_specimens
from annuli.display.presentable import Drawing
from annuli.errors import DataError, rows_named
from annuli.inference.parameters import Bounds, Parameter, Values
from annuli.inference.significance import largest_by_chance
from annuli.inference.uncertainty import Normal
from annuli.notes import Note
from annuli.options.specimens import WEIGHT
from annuli.specimens.model import FishModel, of_group, usable
from annuli.specimens.result import SpecimenResult

if TYPE_CHECKING:
    import pandas as pd

_OTHER_UNIT = math.log(100)  # from the usual weight at length; a wrong unit gives 1,000
_MOST_SLIPS = 0.01  # of the fish; more of them are no slips of the pen
_USUAL_B = (2.0, 4.0)
_WIDEST_SD = 0.35  # real samples have 0.05 to 0.2
_MATERIAL_B, _MATERIAL_WEIGHT = 0.02, 0.02
_USUAL_CONDITION = 1e-5  # kg over cm cubed
_LONGEST_IN_CM = 300.0


def _line(x: Floats, y: Floats, weight: Floats) -> tuple[float, float, float]:
    """The intercept, the slope and the sd, by least squares."""
    centre, level = (float(weight @ own / weight.sum()) for own in (x, y))
    slope = float((weight * (x - centre)) @ (y - level) / max(float(weight @ (x - centre) ** 2), 1e-300))
    squares = weight @ (y - level - slope * (x - centre)) ** 2
    return level - slope * centre, slope, math.sqrt(squares / weight.sum())


class WeightModel(FishModel):
    kernel = "weight_nll"

    def numbers(self) -> tuple[Floats, Floats]:
        x, y = (np.log(self.fish.measure(role)[self.fish.kept]) for role in ("length", "weight"))
        for label, rows in self.rows.items():
            if not np.ptp(x[rows]) and len(rows) > 3:
                raise DataError(f"All weighed fish{of_group(label)} have the same length.")
        return x, y

    def plain_parameters(self) -> list[Parameter]:
        return [
            Parameter("a", positive=True, log=True, vague=3.0),
            Parameter("b"),
            Parameter("sd", positive=True, log=True, floor=1e-6, vague=3.0),
        ]

    def start(self, x: Floats, y: Floats, weight: Floats) -> Sequence[float]:
        log_a, b, sd = _line(x, y, weight)
        return math.exp(min(max(log_a, -200), 200)), b, max(sd, 1e-6)

    def refined(self, normal: Normal, is_clustered: bool) -> Normal:
        """As in a regression, the sd allows for the parameters that were fitted."""
        names, factor, freedom = [p.name for p in self.parameters], np.ones(len(self.parameters)), math.inf
        for label in self.groups.labels:
            own = [self.groups.name(name, label) for name in self.names]
            if own[2] not in self.fixed:
                labels = [other for other in self.groups.labels if self.groups.name("sd", other) == own[2]]
                size = sum(len(self.rows[other]) for other in labels)
                left = size - len(
                    {self.groups.name(n, other) for n in "ab" for other in labels} - {*self.fixed}
                )
                factor[list(map(names.index, own))], freedom = math.sqrt(size / left), min(freedom, left)
        centre = normal.centre * np.where([name.startswith("sd") for name in names], factor, 1.0)
        if is_clustered:
            return replace(normal, centre=centre)
        return replace(
            normal, centre=centre, covariance=normal.covariance * np.outer(factor, factor), df=freedom
        )


@dataclass(repr=False, eq=False, kw_only=True)
class WeightResult(SpecimenResult):
    """What `fit_weight` returns. It also has every member of `Result`.

    a length^b is the median weight. The mean is greater by the factor exp(sd² / 2).

    Examples:
        ```python
        import annuli

        annuli.fit_weight(annuli.simulate_specimens().fish).predict([30, 60])
        ```
    """

    function, model_type = "fit_weight", WeightModel
    remedy = "Add fish of a wider range of lengths, or hold b with fix={'b': 3}."

    def predict(self, lengths: ArrayLike, group: object = None) -> pd.DataFrame:
        """The `median` weight at these lengths, and the `mean` with its 95% limits."""
        import pandas as pd

        length = checked_lengths(lengths)
        x = np.log(np.maximum(length, 1e-300))

        def table(label: str | None) -> pd.DataFrame:
            mean, band = self.band(lambda a, b, sd: np.log(a) + b * x + sd**2 / 2, label)
            median = mean - self.values_of(label)["sd"] ** 2 / 2
            logs = {"median": median, "mean": mean, "lower": band.lower, "upper": band.upper}
            return pd.DataFrame({"length": length} | {name: np.exp(own) for name, own in logs.items()})

        return self.for_groups(table, group)

    def mean_curve(self, group: object = None) -> tuple[float, float]:
        """a and b of the mean weight."""
        a, b, sd = self.values_of(group).values()
        return a * math.exp(sd**2 / 2), b

    @property
    def units(self) -> tuple[str, str]:
        """Of length and of weight. Those that the file does not state follow from the build of a usual
        fish."""
        facts, longest = self.fish.facts, float(self.fish["length"].max())
        unstated = ["cm", "mm"] if longest < _LONGEST_IN_CM else ["mm"]
        lengths = [facts["length_unit"]] if "length_unit" in facts else unstated
        weights = [facts["weight_unit"]] if "weight_unit" in facts else ["g", "kg"]
        pairs = ((length, weight) for length in lengths for weight in weights)
        return min(pairs, key=lambda own: round(abs(math.log(self.build(*own))), 6))

    def build(self, length_unit: str, weight_unit: str) -> float:
        """In those units, the weight at length as a multiple of that of a usual fish."""
        condition = math.exp(np.median(self.model.y - 3 * self.model.x))
        return condition * KILOGRAMS[weight_unit] / CENTIMETRES[length_unit] ** 3 / _USUAL_CONDITION

    def own_notes(self) -> list[Note]:
        notes, model = [], self.model
        for label in model.groups.labels:
            rows, (_, b, sd) = model.rows[label], self.values_of(label).values()
            if of_outliers := self._outlier_notes(label, model.x[rows], model.y[rows]):
                notes += of_outliers
            if any(note.level == "doubt" for note in of_outliers):
                continue
            i = self.estimates.names.index(model.groups.name("b", label))
            if (
                sd > _WIDEST_SD
                or self.estimates.upper[i] < _USUAL_B[0]
                or self.estimates.lower[i] > _USUAL_B[1]
            ):
                message = (
                    f"Fish have a b near 3 and an sd under 0.2, but these{of_group(label)} have {b:.3g} and "
                    f"{sd:.2g}. The column may hold other weights, such as those of gonads or of samples, "
                    f"or mix units."
                )
                notes.append(Note("lack_of_fit", message))
        return notes

    def _outlier_notes(self, label: str | None, x: Floats, y: Floats) -> list[Note]:
        """They matter if the fit without them has another b, or another mean weight."""
        whole = clean = _line(x, y, np.ones(len(x)))
        far: Bools = np.zeros(len(x), dtype=bool)
        for _ in range(2):
            residual = y - clean[0] - clean[1] * x
            residual = np.abs(residual - np.median(residual[:: 1 + len(x) // 2000]))
            spread = max(1.4826 * float(np.median(residual[:: 1 + len(x) // 2000])), 0.05)
            far = residual > 1.5 * largest_by_chance(len(x), len(x) - 2) * spread
            if not far.any():
                return []
            clean = _line(x, y, (~far).astype(float))
        heavier = whole[0] - clean[0] + (whole[1] - clean[1]) * x.mean() + (whole[2] ** 2 - clean[2] ** 2) / 2
        se = self.estimates.se[self.estimates.names.index(self.model.groups.name("b", label))]
        rows = rows_named(self.fish.rows[self.fish.kept][self.model.rows[label]][far].tolist())
        message = f"Far from the other weights{of_group(label)}: {rows}."
        if abs(whole[1] - clean[1]) < max(se, _MATERIAL_B) and abs(heavier) < _MATERIAL_WEIGHT:
            return [Note("outlying_rows", f"{message} That hardly moves the fit.")]
        change = (
            f"That moves b from {clean[1]:.3f} to {whole[1]:.3f}, and the mean weight by "
            f"{math.expm1(min(heavier, 50)):+.0%}"
        )
        return [Note("gross_outliers", f"{message} {change}. Correct them, or leave them out.")]

    @property
    def title(self) -> str:
        return f"Weight at length{self.by_words} from {len(self.fish):,} fish"

    def labels(self) -> dict[str, str]:
        return {}

    @property
    def conclusion(self) -> str:
        return f"Weight rises with length to the power of {self.in_words('b')}."

    def describe(self) -> str:
        unit = self.fish.facts.get("weight_unit")
        return (
            f"Log weight{f' (in {unit})' * bool(unit)} is normal about log a + b log length. So a length^b "
            f"is the median weight, and the mean is greater by the factor exp(sd² / 2). Intervals come from "
            f"{self.intervals_in_words()}."
        )

    def refitted(self, arguments: dict[str, Any]) -> WeightResult:
        return fit_weight(self.fish, **arguments)

    def drawings(self) -> dict[str, Drawing]:
        from annuli.specimens import figures

        caption = (
            "Weight at length with its mean; and each weight over the fitted median, with the means of "
            "equal shares of the fish."
        )
        return {"weight": Drawing(caption, partial(figures.weight, self))} | self._sample_drawings()


def _check_one_unit(fish: Specimens) -> None:
    condition = np.log(fish.measure("weight")[fish.kept] / fish["length"] ** 3)
    usual = np.quantile(condition[:: 1 + len(fish) // 2000], 0.5, method="lower")
    other = np.abs(condition - usual) > _OTHER_UNIT
    if other.sum() > max(_MOST_SLIPS * len(fish), 1):
        factor = math.exp(np.median(np.abs(condition - usual)[other]))
        raise DataError(
            f"The weights or the lengths of {fish.origin} are in mixed units: in "
            f"{rows_named(fish.rows[fish.kept][other].tolist())}, weight at length differs from that of the "
            f"other fish by a factor of about {float(f'{factor:.1g}'):,.0f}. Give all in one unit."
        )


@WEIGHT
def fit_weight(
    fish: Source,
    *,
    by: str | Sequence[str] | None = None,
    shared: Sequence[str] = (),
    unassigned: str | None = None,
    cluster: str | bool | None = "auto",
    fix: Values | None = None,
    start: Values | None = None,
    bounds: Bounds | None = None,
) -> WeightResult:
    """Fit weight = a length^b, with lognormal error.

    Args:
        fish: A file, a DataFrame or the result of `read_specimens`.

    Returns:
        `a` and `b` of the median weight in the file's units, and the `sd` of log weight.

    Examples:
        ```python
        import annuli

        annuli.fit_weight(annuli.simulate_specimens().fish, by="sex").params
        ```
    """
    settings, table = WEIGHT.checked(locals()), as_specimens(fish)
    table = usable(table, table.lacking("weight", "length"), settings)
    _check_one_unit(table)
    return WeightResult.of(table, settings)
