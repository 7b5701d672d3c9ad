"""Whether the likelihoods of several fits can be set against each other."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from annuli.curves.samples import AGE_COLUMNS, MODE_COLUMNS, TAG_COLUMNS
from annuli.data.table import Table
from annuli.data.tables.specimens import Specimens
from annuli.errors import DataError
from annuli.inference.result import Result

_MEASURED = {"ages": AGE_COLUMNS, "tags": TAG_COLUMNS, "modes": MODE_COLUMNS, "lengths": ("lower", "count")}


def _measured(source: str, table: Table) -> Any:
    if isinstance(table, Specimens):
        return table.origin, table.rows[table.kept].tobytes()
    return sorted(zip(*(table[name].tolist() for name in _MEASURED[source]), strict=True))


def _what_is_modelled(fit: Result) -> dict[str, Any]:
    """Likelihoods compare only if they are densities of the same things."""
    settings = fit.settings
    return {
        "their kind of model": (fit.function, settings.get("on"), settings.get("mature")),
        "their treatment of release ages": settings.get("release_age") if "tags" in fit.data else None,
        "their data": {source: _measured(source, table) for source, table in fit.data.items()},
        "their weights": settings.get("weights"),
        "their priors": settings.get("priors"),
        "how they take ages to be sampled or read": [
            bool(settings.get("ageing_sd") or settings.get("ageing_cv")),
            settings.get("by_length"),
            [settings.get(name) for name in ("size_limits", "class_width", "strata")],
        ],
    }


def check_comparable(fits: Mapping[str, Result]) -> None:
    for name, fit in fits.items():
        if not hasattr(fit, "grouping"):
            raise DataError(
                f"{name} is not a result of fit_growth or fit_increments, nor another fit to single fish."
            )
        if fit.settings.get("release_age") == "inverse":
            raise DataError(
                f"{name} uses release_age='inverse', whose ages depend on the curve, "
                "so its likelihood compares with no other."
            )
    (first, expected), *others = ((name, _what_is_modelled(fit)) for name, fit in fits.items())
    for name, found in others:
        for what in expected:
            if found[what] != expected[what]:
                raise DataError(
                    f"The likelihoods of {first} and {name} are not comparable: they differ in {what}."
                )


def parameter_count(fit: Result) -> int:
    return int(getattr(fit, "free_parameters", None) or round(fit.aic / 2 - fit.nll))
