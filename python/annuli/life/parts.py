"""Each part of a life history with the settings that we advise, and the reasons for them."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from annuli.curves.nested import GroupedResult
from annuli.data.roles.sexes import FEMALE, MALE
from annuli.data.tables.ages import Ages, read_ages
from annuli.data.tables.groups import coded
from annuli.data.tables.specimens import Specimens, read_specimens
from annuli.errors import DataError
from annuli.growth.fit import fit_growth
from annuli.inference.significance import Z_LEVEL
from annuli.specimens.ageing import ageing_error, usual_readings
from annuli.specimens.catch_curve import fit_catch_curve
from annuli.specimens.maturity import fit_maturity
from annuli.specimens.weight import WeightResult, fit_weight
from annuli.survey.measured import unaged_rows
from annuli.survey.signs import picking_notes

_MATERIAL = 0.02  # the difference in weight at length for which the sexes are kept apart
_OF_READINGS = "Growth takes the ages as exact. To allow for this error, give it to fit_growth as ageing_cv."
_NO_AGE = (
    "No column is the agreed age. For growth, name one when you read the file, with columns={'age': 'NAME'}."
)
_SHARED = "Unsexed fish count for both."


class Part(NamedTuple):
    fit: GroupedResult
    reasons: list[str]


class Advice:
    """Its methods are the parts. Each raises a DataError if the fish do not allow it."""

    def __init__(self, fish: Specimens, settings: Mapping[str, Any]) -> None:
        self.fish, self.settings = fish, settings
        texts = coded(fish, "sex")[0] if fish.has("sex") else []
        sexes = {text: fish.role_record["sexes"].get(text) for text in texts}
        self.females = next((text for text, sex in sexes.items() if sex == FEMALE), None)
        self.has_sexes = {FEMALE, MALE} <= {*sexes.values()}
        self._by_sex: dict[str, Any] = {"by": "sex"}
        if {*sexes.values()} - {FEMALE, MALE}:
            self._by_sex["unassigned"] = "shared"
        self._ages: Ages | None = None

    def parts(self) -> dict[str, Callable[[], Part]]:
        """Those for which the file has the columns."""
        length, age, weight, maturity = map(self.fish.has, ("length", "age", "weight", "maturity"))
        maturity |= bool(self.settings["mature"])
        possible = {
            "growth": length and age,
            "weight": length and weight,
            "maturity": length and maturity,
            "maturity_at_age": age and maturity,
            "catch_curve": age,
            "ageing": len(usual_readings(self.fish)) > 1,
        }
        return {name: getattr(self, name) for name, is_possible in possible.items() if is_possible}

    @property
    def ages(self) -> Ages:
        self._ages = self._ages or read_ages(self.fish.without(self.fish.of_no_known_age()))
        return self._ages

    def _weighting(self) -> tuple[dict[str, Any], list[str]]:
        if not (self.fish.has("length") and unaged_rows(self.ages).any() and picking_notes(self.ages)):
            return {}, []
        return {"by_length": True}, [
            "The aged fish differ in length from the others, so each stands for the measured fish of its "
            "length."
        ]

    def _finished(self, fit: GroupedResult, *reasons: str) -> Part:
        shared = [_SHARED] * (fit.settings.get("unassigned") == "shared")
        if fit.clustering:
            errors = (
                f"The errors count {fit.clustering.count:,} {fit.clustering.name}s, since the fish of one "
                f"are alike."
            )
        else:
            errors = "The errors take the fish as independent."
        return Part(fit, [*reasons, *shared, errors])

    def growth(self) -> Part:
        options, reasons = self._weighting()
        options |= {name: self.settings[name] for name in ("sd", "outliers", "cluster")}
        options |= {"bootstrap": False} if options["cluster"] not in ("auto", False) else {}
        fit = fit_growth(self.ages, **options)
        sexes = (
            "One curve, since the sexes do not clearly differ."
            if self.has_sexes
            else "One curve for all fish."
        )
        if self.has_sexes and any(note.code == "sexes_differ" for note in fit.notes):
            sexes = "One curve, although the sexes differ, since they could not be fitted apart."
            with suppress(DataError):
                if (apart := fit_growth(self.ages, **options, **self._by_sex)).converged:
                    fit, sexes = apart, "A curve for each sex, since they differ."
        chosen = [f"The data chose sd={fit.settings['sd']!r}."] * (options["sd"] == "auto")
        return self._finished(fit, sexes, *chosen, *reasons)

    def weight(self) -> Part:
        cluster = self.settings["cluster"]
        with suppress(DataError):
            if self.has_sexes and _sexes_differ(
                apart := fit_weight(self.fish, **self._by_sex, cluster=cluster)
            ):
                return self._finished(apart, "A curve for each sex, since they differ.")
        sexes = ", since the sexes do not clearly differ." if self.has_sexes else " for all fish."
        return self._finished(fit_weight(self.fish, cluster=cluster), f"One curve{sexes}")

    def _maturity(self, options: dict[str, Any], reasons: list[str]) -> Part:
        options = options | {name: self.settings[name] for name in ("mature", "cluster")}
        if not self.has_sexes:
            return self._finished(fit_maturity(self.fish, **options), "One curve for all fish.", *reasons)
        try:
            fit = fit_maturity(self.fish, **options, **self._by_sex)
            if len(fit.model.groups.labels) < 2:
                raise DataError("Only one sex was staged.")
        except DataError as error:
            females = read_specimens(self.fish, where=f"sex=={self.females}")
            return self._finished(
                fit_maturity(females, **options), f"Of the females alone. {error}", *reasons
            )
        return self._finished(fit, "A curve for each sex, since stock status needs the females'.", *reasons)

    def maturity(self) -> Part:
        return self._maturity({}, [])

    def maturity_at_age(self) -> Part:
        options, reasons = self._weighting()
        return self._maturity(options | {"on": "age"}, reasons)

    def catch_curve(self) -> Part:
        options, reasons = self._weighting()
        fit = fit_catch_curve(self.fish, **options, cluster=self.settings["cluster"])
        reasons = reasons or [
            "The aged fish are taken as a random sample. If they were picked by length, Z is too low."
        ]
        return self._finished(
            fit, f"From age {fit.settings['first_age']}, the one after the most common.", *reasons
        )

    def ageing(self) -> Part:
        fit = ageing_error(self.fish, cluster=self.settings["cluster"])
        return self._finished(
            fit,
            _OF_READINGS if self.fish.has("age") else _NO_AGE,
        )


def _sexes_differ(fit: WeightResult) -> bool:
    """Clearly and materially, in small or in large fish of the lengths that both reach."""
    model, names = fit.model, fit.estimates.names
    if len(model.groups.labels) != 2 or not fit.converged:
        return False
    ranges = np.array([np.quantile(model.x[model.rows[label]], [0.1, 0.9]) for label in model.groups.labels])
    x, slopes, difference = np.array([ranges[:, 0].max(), ranges[:, 1].min()]), np.zeros((len(names), 2)), 0.0
    for sign, label in zip((1, -1), model.groups.labels, strict=True):
        a, b, _ = fit.values_of(label).values()
        slopes[names.index(f"a[{label}]")], slopes[names.index(f"b[{label}]")] = sign / a, sign * x
        difference += sign * (np.log(a) + b * x)
    se = np.sqrt(np.einsum("in,ij,jn->n", slopes, fit.estimates.covariance, slopes))
    return bool(np.any(np.abs(difference) > np.maximum(Z_LEVEL * se, _MATERIAL)))
