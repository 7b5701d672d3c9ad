"""fit_maturity: the share of fish that are mature, by length or by age."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import compress
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from annuli.arrays import Floats, Ints
from annuli.curves.gain import checked_lengths
from annuli.data.reader import Source
from annuli.data.roles.cleaning import maturities
from annuli.data.tables.specimens import Specimens, as_specimens
from annuli.display.presentable import Drawing
from annuli.errors import DataError, listing
from annuli.inference.parameters import Bounds, Parameter, Values
from annuli.inference.significance import is_significant
from annuli.notes import Note
from annuli.options.specimens import MATURITY
from annuli.specimens.model import FishModel, of_group, usable
from annuli.specimens.result import SpecimenResult
from annuli.survey.signs import picking_notes

if TYPE_CHECKING:
    import pandas as pd

_LOG_19 = math.log(19)
_CLASSES = 12  # of equal numbers of fish, in which the fit is judged
_MATERIAL = 0.1  # a miss in the share that is mature
_IN_DOUBT = 0.25  # the chance of the wrong state for the two fish beside a gap


def share_mature(x: Floats, x50: float, x95: float) -> Floats:
    return np.asarray(0.5 + 0.5 * np.tanh(_LOG_19 * (x - x50) / (x95 - x50) / 2))


def _stages(fish: Specimens, mature: Sequence[Any] | None) -> tuple[list[str], Floats, Ints]:
    """The labels, whether each is mature, and every row's place among them."""
    if not (name := fish.column_of("maturity")):
        raise fish.without_role("maturity")
    texts, place = fish.coded(name)
    return texts, np.array(maturities(texts, f"{fish.origin}, {name!r}", mature)), place


class MaturityModel(FishModel):
    kernel = "maturity_nll"

    def numbers(self) -> tuple[Floats, Floats]:
        """Where no immature fish lies beyond a mature one, the slope has no finite estimate. The two fish
        beside that gap then count as in doubt, which puts the midpoint within it."""
        on, self.gaps = self.settings["on"], dict[str | None, tuple[float, float]]()
        _, meanings, place = _stages(self.fish, self.settings["mature"])
        x, mature = self.fish[on], meanings[place[self.fish.kept]]
        unassigned = [rows for label, rows in self.rows.items() if label and "?" in label.split("/")]
        for label, own in self.rows.items():
            if any(own is rows for rows in unassigned):
                continue
            rows = np.concatenate([own, *unassigned])
            young, old = (x[rows[mature[rows] == state]] for state in (0, 1))
            if not (len(young) and len(old)):
                raise DataError(
                    f"There is no {'mature' if len(young) else 'immature'} fish{of_group(label)} in "
                    f"{self.fish.origin}, so the {on} of maturity lies "
                    f"{f'above {young.max():g}' if len(young) else f'below {old.min():g}'}. "
                    "Check which stages are mature, or add such fish."
                )
            if young.min() == old.max() and not np.ptp(x[rows]):
                raise DataError(f"All fish{of_group(label)} have the same {on}.")
            if young.max() <= old.min():
                self.gaps[label] = low, high = float(young.max()), float(old.min())
                for side, state in ((x[own] < high, _IN_DOUBT), (x[own] > low, 1 - _IN_DOUBT)):
                    if side.any():
                        mature[own[side][np.abs(x[own[side]] - (low + high) / 2).argmin()]] = state
        return x, mature

    def plain_parameters(self) -> list[Parameter]:
        """One is not determined once its error passes half of the range of the data."""
        return [Parameter(f"{self.settings['on'][0]}{level}", float(np.ptp(self.x))) for level in (50, 95)]

    def start(self, x: Floats, y: Floats, weight: Floats) -> Sequence[float]:
        """By linear discriminant analysis."""
        young, old = (np.average(x, weights=weight * own) for own in (1 - y, y))
        variance = np.average((x - np.where(y > 0.5, old, young)) ** 2, weights=weight)
        width = (variance + 0.01 * (old - young) ** 2) / (old - young or 1e-3 * np.ptp(x))
        x50 = (young + old) / 2 - width * math.log(weight @ y / (weight @ (1 - y)))
        return x50, x50 + _LOG_19 * width


@dataclass(repr=False, eq=False, kw_only=True)
class MaturityResult(SpecimenResult):
    """What `fit_maturity` returns. It also has every member of `Result`.

    Examples:
        ```python
        import annuli

        annuli.fit_maturity(annuli.simulate_specimens().fish).predict([35, 40, 45])
        ```
    """

    function, model_type = "fit_maturity", MaturityModel
    remedy = "Add fish of the sizes at which they mature, or hold the value with fix=."

    def predict(self, at: ArrayLike, group: object = None) -> pd.DataFrame:
        """The share that is `mature` at these lengths or ages, with its 95% limits."""
        import pandas as pd

        x = checked_lengths(at)

        def table(label: str | None) -> pd.DataFrame:
            logit, band = self.band(lambda x50, x95: _LOG_19 * (x - x50) / (x95 - x50), label)
            shares = {"mature": logit, "lower": band.lower, "upper": band.upper}
            return pd.DataFrame(
                {self.settings["on"]: x} | {n: 0.5 + 0.5 * np.tanh(v / 2) for n, v in shares.items()}
            )

        return self.for_groups(table, group)

    def in_classes(self, label: str | None, count: int) -> tuple[Floats, Floats, Floats, Floats]:
        """The mean length or age, the fish, and the observed and the fitted share that is mature."""
        x, mature, weight = self.model.seen_by(label)
        cuts = np.quantile(x, np.arange(1, count) / count, weights=weight, method="inverted_cdf")
        place = np.unique(np.searchsorted(cuts, x), return_inverse=True)[1]
        fish, fitted = (
            np.bincount(place, weight).astype(float),
            share_mature(x, *self.values_of(label).values()),
        )
        mean, observed, expected = (np.bincount(place, weight * own) / fish for own in (x, mature, fitted))
        return mean, fish, observed, expected

    @cached_property
    def _gaps(self) -> dict[str | None, tuple[float, float]]:
        return dict(getattr(self.model, "gaps", {}))

    def unsupported(self) -> list[str]:
        model, found = self.model, []
        for label in model.groups.labels:
            x, (x50, x95) = model.seen_by(label)[0], self.values_of(label).values()
            names = [model.groups.name(name, label) for name in model.names]
            found += (
                names if x95 < x50 or not x.min() <= x50 <= x.max() else names[1:] * (label in self._gaps)
            )
        return [name for name in found if name not in model.fixed]

    def own_notes(self) -> list[Note]:
        on, notes = self.settings["on"], []
        for label in self.model.groups.labels:
            x50, x95 = self.values_of(label).values()
            if label in self._gaps:
                message = (
                    f"Immature and mature fish{of_group(label)} do not overlap in {on}: the last immature "
                    f"one is at {self._gaps[label][0]:g}, and the first mature one at "
                    f"{self._gaps[label][1]:g}. Half are mature near there, but how steeply maturity rises "
                    f"is not known."
                )
                notes.append(Note("no_overlap", message))
            elif x95 < x50:
                message = f"Maturity falls with {on}{of_group(label)}. Check which stages are mature."
                notes.append(Note("lack_of_fit", message))
            else:
                notes += self._misfit_notes(label)
        notes += self._stage_notes() if self.settings["mature"] else []
        is_picked = on == "age" and not self.model.design and "length" in self.fish
        return notes + (
            picking_notes(self.fish.without(self.fish.lacking("length")), "maturity at age")
            if is_picked
            else []
        )

    def _stage_notes(self) -> list[Note]:
        """A stage that was left out of the list by a slip, or that means unknown, holds large fish."""
        (stages, meanings, place), model, fitted = (
            _stages(self.fish, self.settings["mature"]),
            self.model,
            np.zeros(len(self.fish)),
        )
        for label, rows in model.rows.items():
            fitted[rows] = share_mature(
                model.x[rows], *self.values_of(model.groups.members(label)[0]).values()
            )
        fish, mature = (np.bincount(place[self.fish.kept], own, len(stages)) for own in (None, fitted))
        notes = [
            Note(
                "filled_in",
                f"These stages count as immature: {listing(sorted(compress(stages, meanings == 0)))}.",
            )
        ]
        if large := sorted(compress(stages, (meanings == 0) & (mature > fish / 2) & (fish > 2))):
            message = (
                f"The stage {listing(map(repr, large))} counts as immature, but most fish of its size are "
                f"mature. Add it to mature=, or if it means unknown, read the file with "
                f"missing={{{self.fish.column_of('maturity')!r}: [{large[0]!r}]}}."
            )
            notes.append(Note("label_unknown", message))
        return notes

    def _misfit_notes(self, label: str | None) -> list[Note]:
        x, fish, observed, fitted = self.in_classes(label, _CLASSES)
        squares = fish**2 * (observed - fitted) ** 2 / (fish * fitted * (1 - fitted) + 1)
        worst = int(np.abs(observed - fitted).argmax())
        if (
            len(x) < 4
            or abs(observed - fitted)[worst] < _MATERIAL
            or not is_significant(squares.sum() / self.dispersion, len(x) - 2)
        ):
            return []
        message = (
            f"The curve misses the fish{of_group(label)}: near {self.settings['on']} {x[worst]:.3g}, "
            f"{observed[worst]:.0%} are mature, and it gives {fitted[worst]:.0%}. Resting fish may have been "
            "staged as immature, or the sexes may differ."
        )
        return [Note("lack_of_fit", message)]

    @property
    def title(self) -> str:
        return f"Maturity at {self.settings['on']}{self.by_words} from {len(self.fish):,} fish"

    @property
    def conclusion(self) -> str:
        is_age = self.settings["on"] == "age"
        half, most = (
            self.in_words(name, "years" if is_age else self.length_unit or "") for name in self.model.names
        )
        return (
            f"The {self.settings['on']} at which half of the fish are mature is {half}. For 95%, it is "
            f"{most}."
        )

    def describe(self) -> str:
        weighted = " Each aged fish stands for the measured fish of its length." * bool(self.model.design)
        return (
            f"The chance of being mature is logistic in {self.settings['on']}, and fitted by the binomial "
            f"likelihood.{weighted} Intervals come from {self.intervals_in_words()}."
        )

    def refitted(self, arguments: dict[str, Any]) -> MaturityResult:
        return fit_maturity(self.fish, **arguments)

    def drawings(self) -> dict[str, Drawing]:
        from annuli.specimens import figures

        caption = (
            "The share that is mature, in classes of equal numbers of fish, and the curve with its 95% "
            "interval."
        )
        return {"maturity": Drawing(caption, partial(figures.maturity, self))} | self._sample_drawings()


@MATURITY
def fit_maturity(
    fish: Source,
    *,
    on: str = "length",
    mature: Sequence[Any] | None = None,
    by: str | Sequence[str] | None = None,
    shared: Sequence[str] = (),
    unassigned: str | None = None,
    cluster: str | bool | None = "auto",
    by_length: bool = False,
    class_width: float | None = None,
    strata: Sequence[str] | None = None,
    fix: Values | None = None,
    start: Values | None = None,
    bounds: Bounds | None = None,
) -> MaturityResult:
    """Fit the lengths, or the ages, at which 50% and 95% of fish are mature.

    Args:
        fish: A file, a DataFrame or the result of `read_specimens`.

    Returns:
        `l50` and `l95`, or by age `a50` and `a95`.

    Examples:
        ```python
        import annuli

        annuli.fit_maturity(annuli.simulate_specimens().fish, by="sex").params
        ```
    """
    settings, table = MATURITY.checked(locals()), as_specimens(fish)
    _, meanings, place = _stages(table, settings["mature"])
    unstaged = np.isnan(meanings)[place]
    return MaturityResult.of(
        usable(table, table.lacking(settings["on"]) | {"no maturity": unstaged}, settings), settings
    )
