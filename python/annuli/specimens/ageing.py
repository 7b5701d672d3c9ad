"""ageing_error: how well several readings of the same fish agree."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np

from annuli.arrays import Floats
from annuli.data.codes import USUAL_CODES
from annuli.data.files.sheet import Sheet
from annuli.data.reader import Source
from annuli.data.tables.specimens import Specimens, as_specimens, is_reading
from annuli.display.presentable import Drawing
from annuli.errors import DataError, in_words, listing, rows_named
from annuli.inference.parameters import Bounds, Parameter, Values
from annuli.notes import Note
from annuli.options.specimens import AGEING_ERROR
from annuli.specimens.model import FishModel, usable
from annuli.specimens.result import SpecimenResult

if TYPE_CHECKING:
    import pandas as pd

_BIAS_LEVEL = 0.01  # of the test, over all pairs
_WIDEST_CV = 0.3  # real readings have 0.03 to 0.15
_LEAST_CV = 1e-4  # where all readings agree


def readings_of(fish: Specimens, names: Sequence[str]) -> Floats:
    """By reading and row, kept or not."""
    sheet = Sheet(fish.origin, {name: fish.records[fish.find(name)] for name in names}, fish.rows)
    return np.array([sheet.numbers(name) for name in names])


def symmetry_test(first: Floats, second: Floats) -> tuple[float, int, float]:
    """Of Evans and Hoenig (1998), who pool the disagreements of each size."""
    from scipy.special import chdtrc

    difference = np.round(second - first)
    size = np.unique(np.abs(difference[difference != 0]), return_inverse=True)[1]
    excess, count = np.bincount(size, np.sign(difference[difference != 0])), np.bincount(size)
    statistic = float(np.sum(excess**2 / count))
    return statistic, len(count), float(chdtrc(len(count), statistic)) if len(count) else 1.0


class ReadingsModel(FishModel):
    kernel = "readings_nll"

    def numbers(self) -> tuple[Floats, Floats]:
        """A fish that all read as 0 shows nothing of a cv."""
        readings = readings_of(self.fish, self.settings["readings"])[:, self.fish.kept]
        mean = np.nanmean(readings, axis=0)
        squares = np.nansum((readings / np.where(mean > 0, mean, 1.0) - 1) ** 2, axis=0)
        if not mean.any():
            raise DataError(f"All readings of {self.fish.origin} are 0.")
        return squares * (mean > 0), (np.isfinite(readings).sum(axis=0) - 1.0) * (mean > 0)

    def plain_parameters(self) -> list[Parameter]:
        return [Parameter("cv", positive=True, log=True, lower=_LEAST_CV)]

    def start(self, x: Floats, y: Floats, weight: Floats) -> Sequence[float]:
        return [max(math.sqrt(weight @ x / max(float(weight @ y), 1.0)), _LEAST_CV)]


@dataclass(repr=False, eq=False, kw_only=True)
class AgeingError(SpecimenResult):
    """What `ageing_error` returns. It also has every member of `Result`, and `fit_growth` takes it as
    `ageing_cv`.

    Examples:
        ```python
        import annuli

        error = annuli.ageing_error({"Reader1": [3, 5, 8, 12], "Reader2": [3, 6, 8, 10]})
        error.agreement, error.ape, error.acv, error.ageing_cv, error.bias
        ```
    """

    function, model_type = "ageing_error", ReadingsModel
    remedy = "Read more fish twice."

    @cached_property
    def readings(self) -> Floats:
        return readings_of(self.fish, self.settings["readings"])[:, self.fish.kept]

    @property
    def agreement(self) -> float:
        """The per cent of fish on which all readings agree."""
        return float(
            100 * np.mean(np.nanmax(self.readings, axis=0) - np.nanmin(self.readings, axis=0) < 1e-6)
        )

    def _mean_share(self, spread: Floats) -> float:
        mean = np.nanmean(self.readings, axis=0)
        return float(100 * np.mean(spread / np.where(mean > 0, mean, 1.0)))

    @property
    def ape(self) -> float:
        """The average per cent error (Beamish and Fournier 1981)."""
        return self._mean_share(np.nanmean(np.abs(self.readings - np.nanmean(self.readings, axis=0)), axis=0))

    @property
    def acv(self) -> float:
        """The average coefficient of variation, in per cent (Chang 1982)."""
        return self._mean_share(np.nanstd(self.readings, axis=0, ddof=1))

    @property
    def ageing_cv(self) -> float:
        """The cv of one reading about the true age, by likelihood."""
        if self.model.groups.separate:
            raise DataError("fit_growth takes one ageing_cv for all fish. Fit the readings without by=.")
        return self.values_of()["cv"]

    def __float__(self) -> float:
        return self.ageing_cv

    @cached_property
    def bias(self) -> pd.DataFrame:
        """For each pair of readings: the mean `difference` of the second from the first, and a test of
        symmetry."""
        import pandas as pd

        rows = []
        for (first, a), (second, b) in combinations(
            zip(self.settings["readings"], self.readings, strict=True), 2
        ):
            if (both := np.isfinite(a + b)).any():
                rows.append(
                    (first, second, int(both.sum()), np.mean((b - a)[both]), *symmetry_test(a[both], b[both]))
                )
        return pd.DataFrame(rows, columns=["first", "second", "fish", "difference", "statistic", "df", "p"])

    @property
    def _biased(self) -> list[str]:
        biased = self.bias[self.bias["p"] < _BIAS_LEVEL / len(self.bias)]
        return [
            f"{second} reads {abs(years):.2g} years {'older' if years > 0 else 'younger'} than {first}"
            for first, second, years in biased[["first", "second", "difference"]].to_numpy()
        ]

    def own_notes(self) -> list[Note]:
        coded = np.isin(self.readings, USUAL_CODES) & (self.readings > 2 * np.nanmin(self.readings, axis=0))
        if coded.any():
            code, rows = (
                self.readings[coded][0],
                rows_named(self.fish.rows[self.fish.kept][coded.any(axis=0)].tolist()),
            )
            return [
                Note(
                    "missing_codes",
                    f"A reading is {code:g} in {rows}. If that means none, read the file with "
                    f"missing=[{code:g}].",
                )
            ]
        if self.estimates.lower.max() > _WIDEST_CV:
            return [
                Note(
                    "role_unclear",
                    "The readings hardly agree at all. Check that these columns hold ages of the same fish.",
                )
            ]
        if not self._biased:
            return []
        message = (
            f"The readings are not symmetric: {listing(self._biased, 3)}. A cv cannot stand for that. "
            f"Settle which is right."
        )
        return [Note("readers_differ", message)]

    def overall(self) -> dict[str, float]:
        return {"agreement": self.agreement, "ape": self.ape, "acv": self.acv}

    def lead(self) -> list[list[str]]:
        return [
            ["", "per cent"],
            *(
                [name, f"{x:.1f}"]
                for name, x in zip(("agreement", "APE", "ACV"), self.overall().values(), strict=True)
            ),
        ]

    @property
    def title(self) -> str:
        return f"Ageing error{self.by_words} from {len(self.readings)} readings of {len(self.fish):,} fish"

    @property
    def conclusion(self) -> str:
        bias = "The readers differ" if self._biased else "No reader is clearly biased against another"
        return (
            f"The readings agree on {self.agreement:.0f}% of the fish. The cv of one reading is "
            f"{self.in_words('cv')}. {bias}."
        )

    def describe(self) -> str:
        return (
            f"The readings ({in_words(self.settings['readings'])}) are normal about each fish's age, with a "
            f"constant cv. Symmetry is tested after Evans and Hoenig (1998). A bias that all readers share "
            f"cannot show. Intervals come from {self.intervals_in_words()}."
        )

    def refitted(self, arguments: dict[str, Any]) -> AgeingError:
        return ageing_error(self.fish, **arguments)

    def tables(self) -> dict[str, pd.DataFrame]:
        import pandas as pd

        return super().tables() | {"precision": pd.DataFrame([self.overall()]), "bias": self.bias}

    def drawings(self) -> dict[str, Drawing]:
        from annuli.specimens import figures

        caption = (
            "The difference of each further reading from the first, against their mean. Larger points are "
            "more fish, and the line joins the means of equal shares."
        )
        return {"bias": Drawing(caption, partial(figures.bias, self))} | self._sample_drawings()


def _is_text(fish: Specimens, name: str) -> bool:
    """As the readers' initials are."""
    return not any(text[:1].isdigit() for text in fish.coded(name)[0])


def usual_readings(fish: Specimens) -> list[str]:
    return [
        name
        for name, *_ in fish.role_record["why"]
        if is_reading(name) and name in fish and not _is_text(fish, name)
    ]


@AGEING_ERROR
def ageing_error(
    fish: Source,
    readings: Sequence[str] | None = None,
    *,
    by: str | Sequence[str] | None = None,
    shared: Sequence[str] = (),
    cluster: str | bool | None = "auto",
    fix: Values | None = None,
    start: Values | None = None,
    bounds: Bounds | None = None,
) -> AgeingError:
    """Measure the precision of age readings, and test the readers against each other for bias.

    Args:
        fish: A file, a DataFrame or the result of `read_specimens`, with a column for each reading.

    Returns:
        The agreement, APE, ACV and tests, and the `cv` that `fit_growth` takes as `ageing_cv`.

    Examples:
        ```python
        import annuli

        print(annuli.ageing_error({"Ann": [3, 5, 8, 12], "Bo": [3, 6, 8, 10]}, ["Ann", "Bo"]))
        ```
    """
    settings = AGEING_ERROR.checked(locals())
    table = as_specimens(fish, has_ages=not settings["readings"])
    settings["readings"] = names = list(dict.fromkeys(settings["readings"] or usual_readings(table)))
    if len(names) < 2:
        raise DataError(
            f"Ageing error needs two or more readings. Name their columns with readings=; {table.origin} has "
            f"{listing(table.records)}."
        )
    ages = readings_of(table, names)
    unwanted = {
        "a negative reading": (ages < 0).any(axis=0),
        "fewer than two readings": np.isfinite(ages).sum(axis=0) < 2,
    }
    return AgeingError.of(usable(table, unwanted, settings), settings)
