"""A fit of one of the small models, and how it is made."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Self, cast

import numpy as np

from annuli.arrays import Floats
from annuli.curves.clusters import clustered, clusters_of
from annuli.curves.diagnosis import table_notes, undetermined_notes
from annuli.curves.gain import by_group
from annuli.curves.nested import GroupedResult
from annuli.data.table import Table
from annuli.data.tables.groups import labels_of, named
from annuli.data.tables.specimens import Specimens
from annuli.errors import in_words
from annuli.inference.groups import Groups
from annuli.inference.optimum import Optimum, Problem
from annuli.inference.uncertainty import Band, Quantity
from annuli.notes import Note, no_effect
from annuli.specimens.model import FishModel

if TYPE_CHECKING:
    import pandas as pd


@dataclass(repr=False, eq=False, kw_only=True)
class SpecimenResult(GroupedResult):
    model_type: ClassVar[type[FishModel]]
    source: ClassVar[str] = "fish"  # the function's name for its table
    remedy: ClassVar[str] = "Add fish, or join groups."  # of what is not determined

    @classmethod
    def of(cls, fish: Specimens, settings: dict[str, Any], lengths: Table | None = None) -> Self:
        model = cls.model_type(fish, lengths, settings)
        optimum, clustering, design_effect = model.solve(), None, None
        normal = optimum.normal()
        if model.design:
            variance, inverse = model.design.variance(model.scores(optimum.values)), normal.covariance
            design_effect = float(np.sum(inverse * variance)) / max(len(optimum.coordinates.free), 1)
            normal = replace(normal, covariance=inverse @ variance @ inverse)
        if clusters := clusters_of(
            settings["cluster"],
            model.samples,
            {"fish": fish},
            lambda own: labels_of(own, settings["by"], False, True),
        ):
            normal, clustering = clustered(
                optimum, clusters, model.samples, lambda own: model.problem(own).objective
            )
        normal = model.refined(normal, bool(clusters))
        fit = cls(
            estimates=replace(optimum.estimates_under(normal), estimate=normal.centre),
            distribution=normal,
            nll=optimum.nll,
            aic=2 * (optimum.nll + len(optimum.coordinates.free) * (design_effect or 1.0)),
            converged=optimum.converged,
            notes=[],
            settings=settings,
            data={cls.source: fish} | ({} if lengths is None else {"lengths": lengths}),
            clustering=clustering,
            design_effect=design_effect,
        )
        fit.model = model
        fit.estimates.determined &= ~np.isin(fit.estimates.names, fit.unsupported())
        fit.notes = _notes(fit, optimum)
        return fit

    def unsupported(self) -> list[str]:
        """The parameters that the data do not determine, whatever their standard errors."""
        return []

    def own_notes(self) -> list[Note]:
        return []

    @property
    def fish(self) -> Specimens:
        return cast(Specimens, self.data[self.source])

    @cached_property
    def model(self) -> FishModel:
        return self.model_type(self.fish, self.data.get("lengths"), self.settings)

    def problem(self) -> Problem:
        return self.model.problem()

    def grouping(self) -> tuple[Groups, list[str]]:
        return self.model.groups, [name for name in self.model.names if name != "sd"]

    def arguments(self) -> dict[str, Any]:
        usual = {"cluster": "auto", "by_length": False}
        return {name: value for name, value in self.settings.items() if usual.get(name, ...) != value}

    def values_of(self, group: object = None) -> dict[str, float]:
        """One group's estimates, under their plain names."""
        groups = self.model.groups
        label = groups.checked("group", group) if group is not None or groups.separate else groups.labels[0]
        return groups.of(self.estimates.values(), self.model.names, label)

    def band(self, function: Callable[..., Floats], label: str | None) -> tuple[Floats, Band]:
        """Of a function of a group's parameters that is close to linear in them."""
        groups, names = self.model.groups, self.estimates.names
        rows = [names.index(groups.name(name, label)) for name in self.model.names]
        values, se = self.estimates.estimate, np.sqrt(self.estimates.covariance.diagonal())

        def at(draws: Floats) -> Floats:
            return np.array([function(*own) for own in draws[:, rows]])

        def slopes() -> Floats:
            steps = 1e-4 * np.where(se > 0, np.minimum(se, np.abs(values) + 1e-300), 1.0)
            return np.asarray(
                (at(values + np.diag(steps)) - at(values - np.diag(steps))) / (2 * steps[:, None])
            )

        centre = function(*values[rows])
        return centre, self.distribution.band(Quantity(centre, slopes, at))

    def for_groups(self, table_of: Callable[[str | None], pd.DataFrame], group: object) -> pd.DataFrame:
        """With groups and none chosen, all follow each other."""
        if group is None and self.settings["by"]:
            return by_group(table_of, self.model.groups.labels)
        return table_of(None if group is None else self.model.groups.checked("group", group))

    def in_words(self, name: str, unit: str = "") -> str:
        """A parameter's estimate and limits in each group."""
        groups, table, parts = self.model.groups, self.estimates, dict[str, str]()
        for label in groups.labels:
            i = table.names.index(own := groups.name(name, label))
            reach = (table.upper[i] - table.lower[i]) / max(abs(table.estimate[i]), 1e-300)
            form = ".4g" if 0 < reach < 0.02 else ".3g"
            limits = f" ({table.lower[i]:{form}} to {table.upper[i]:{form}})" * bool(reach > 0)
            text = f"{table.estimate[i]:{form}}{f' {unit}' * bool(unit)}{limits}"
            parts[own] = (text if table.determined[i] else "not determined") + f" for {label}" * (own != name)
        return in_words(parts.values())

    @property
    def by_words(self) -> str:
        return f" by {named(self.settings['by'])}" if self.settings["by"] else ""

    def tables(self) -> dict[str, pd.DataFrame]:
        tests = self.group_tests
        return super().tables() | ({"group_tests": tests} if tests is not None and len(tests) else {})


def _notes(fit: SpecimenResult, optimum: Optimum) -> list[Note]:
    model, settings, own = fit.model, fit.settings, fit.own_notes()
    notes = own + optimum.notes() + undetermined_notes(fit.estimates, own, fit.remedy)
    notes += fit.cluster_notes({"fish": fit.fish}, model.groups.names(fit.grouping()[1]))
    return (
        notes
        + (model.design.notes if model.design else [])
        + table_notes(fit.fish, settings)
        + _unused(settings, model)
    )


def _unused(settings: Mapping[str, Any], model: FishModel) -> list[Note]:
    without_by = {
        name: bool(settings.get(name)) and not settings["by"] and "without by"
        for name in ("shared", "unassigned")
    }
    of_survey = {
        name: bool(settings.get(name))
        and not model.design
        and "without ages and measured fish that have none"
        for name in ("by_length", "class_width", "strata")
    }
    return no_effect(**without_by, **of_survey)
