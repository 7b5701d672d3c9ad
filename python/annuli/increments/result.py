"""A fit to the increments of tagged fish."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from annuli.arrays import Floats
from annuli.curves.gain import by_group, checked_lengths, typical_lengths
from annuli.curves.nested import GroupedResult
from annuli.data.tables.groups import fish_by_group
from annuli.display.presentable import Drawing
from annuli.increments.model import IncrementModel
from annuli.inference.groups import Groups
from annuli.inference.optimum import Optimum, Problem

if TYPE_CHECKING:
    import pandas as pd


@dataclass(repr=False, eq=False, kw_only=True)
class IncrementsResult(GroupedResult):
    """Growth at length, as `fit_increments` returns it. It also has every member of `Result`.

    `params` ends with linf and k, which follow from g_a and g_b.

    Examples:
        ```python
        import annuli

        annuli.fit_increments(annuli.simulate_growth().tags).params
        ```
    """

    function = "fit_increments"

    expected_growth: Floats  # of each fish
    outlier_chance: Floats
    failed_replicates: int | None = None

    @cached_property
    def optimum(self) -> Optimum:
        return self.model.solve()

    @cached_property
    def model(self) -> IncrementModel:
        return IncrementModel(self.data["tags"], self.settings)

    def problem(self) -> Problem:
        return self.model.problem()

    def _completed(self, values: Floats) -> Floats:
        return self.model.completed(values)

    def yearly_increment(self, lengths: ArrayLike, group: object = None) -> pd.DataFrame:
        """The mean growth in a year from each length, with its interval. With groups, name one."""
        groups = self.model.groups
        (a, b) = self.settings["reference_lengths"]
        at = checked_lengths(lengths)
        label = None if groups.labels[0] is None else groups.checked("group", group)
        first, second = (groups.name(name, label) for name in ("g_a", "g_b"))
        shares = (at - a) / (b - a)
        band = self.derive(
            lambda p: {str(i): p[first] + (p[second] - p[first]) * x for i, x in enumerate(shares)}
        )
        band = band.reset_index(drop=True).rename(columns={"estimate": "mean"})
        return band.assign(length=at)[["length", "mean", "se", "lower", "upper"]]

    def yearly_gain(self, lengths: ArrayLike, group: object = None) -> pd.DataFrame:
        """The growth in a year from each length: length, gain, lower and upper. With groups and none chosen,
        all follow each other."""
        if group is None and self.settings["by"]:
            return by_group(partial(self.yearly_gain, lengths), self.model.groups.labels)
        return self.yearly_increment(lengths, group).rename(columns={"mean": "gain"})[
            ["length", "gain", "lower", "upper"]
        ]

    def labels(self) -> dict[str, str]:
        at = dict(zip(("g_a", "g_b"), self.settings["reference_lengths"], strict=True))
        unit = f" {self.length_unit}" if self.length_unit else ""
        stems = {name: name.partition("[")[0] for name in self.estimates.names}
        return super().labels() | {
            name: f"{name} (at {at[stem]:g}{unit})" for name, stem in stems.items() if stem in at
        }

    @property
    def residuals(self) -> pd.DataFrame:
        """Each fish's increment, its expectation, and with an outlier law its probability of being one."""
        import pandas as pd

        tags = self.data["tags"]
        mean, sd = self.model.mean_and_sd(self.estimates.values(), self.expected_growth)
        increment = tags["recapture_length"] - tags["release_length"]
        table = {
            "row": tags.rows[tags.kept],
            "release_length": tags["release_length"],
            "liberty": tags["liberty"],
            "increment": increment,
        }
        table |= {
            "expected": mean,
            "standardised": (increment - mean) / sd,
        }
        return pd.DataFrame(
            table | ({"outlier_probability": self.outlier_chance} if self.settings["outliers"] else {})
        )

    @property
    def title(self) -> str:
        return f"Growth increments of {len(self.data['tags']):,} tagged fish"

    def describe(self) -> str:
        a, b = self.settings["reference_lengths"]
        parts = {
            "variability": "Growth varies among fish in proportion (nu) to its expectation.",
            "seasonal": "Growth is seasonal.",
            "bias": "Measurement has a mean error.",
            "outliers": "A share of the increments are uniform noise.",
        }
        first = (
            f"The yearly increment is linear in length, through g_a at {a:g} and g_b at {b:g} (Francis "
            "1988), and release lengths are taken as exact."
        )
        return " ".join(
            [
                first,
                *(text for option, text in parts.items() if self.settings[option]),
                "linf and k follow, but are not those of a curve of length at age.",
                f"Intervals come from {self.intervals_in_words()}.",
            ]
        )

    def grouping(self) -> tuple[Groups, list[str]]:
        return self.model.groups, ["g_a", "g_b"]

    def refitted(self, arguments: dict[str, Any]) -> IncrementsResult:
        from annuli.increments.fit import fit_increments

        return fit_increments(self.data["tags"], **arguments)

    def tables(self) -> dict[str, pd.DataFrame]:
        tables, tags = super().tables(), self.data["tags"]
        tables["yearly_gain"] = self.yearly_gain(typical_lengths(tags["release_length"]))
        if self.settings["by"]:
            tables["groups"] = fish_by_group(self.data, self.settings["by"])
        if self.group_tests is not None and len(self.group_tests):
            tables["group_tests"] = self.group_tests
        return tables | {"residuals": self.residuals}

    def drawings(self) -> dict[str, Drawing]:
        from annuli.increments.figures import increments

        return {
            "increments": Drawing(
                "Yearly growth by length, with its 95% interval; and the residuals.",
                partial(increments, self),
            )
        } | self._sample_drawings()
