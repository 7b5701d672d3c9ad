"""The forms of selectivity that are fitted."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from annuli.errors import DataError, listing
from annuli.mortality.stock import gears
from annuli.mortality.stock.biology import Biology
from annuli.mortality.stock.model import StockModel
from annuli.mortality.stock.samples import Samples


class Candidates(NamedTuple):
    asked: list[Any]  # by fleet
    reported: list[StockModel]  # a logistic and a dome, where the form is unknown
    rivals: list[StockModel]  # a dome that is fitted only to see whether it would matter


def candidates(known: Biology, data: Samples, settings: Mapping[str, Any]) -> Candidates:
    asked = _by_fleet(settings["selectivity"], data.fleets)

    def model(replaced: Mapping[str, str]) -> StockModel:
        forms = [replaced.get(form, form) if isinstance(form, str) else form for form in asked]
        return StockModel(known, data, forms, settings)

    flat, domes = (
        model({"unknown": "length_logistic"}),
        dict.fromkeys(["unknown", "age_logistic"], "length_dome"),
    )
    if "unknown" in asked:
        return Candidates(asked, [flat, model(domes)], [])
    is_open = "age_logistic" in asked and known.maturity  # the default rules nothing out
    return Candidates(asked, [flat], [model(domes)] if is_open else [])


def _by_fleet(selectivity: Any, fleets: list[str]) -> list[Any]:
    if isinstance(selectivity, str) or gears.is_table(selectivity):
        return [selectivity] * len(fleets)
    if set(selectivity) != set(fleets):
        raise DataError(
            f"selectivity is given for the fleets {listing(selectivity)}, but catch_shares for "
            f"{listing(filter(None, fleets)) or 'none'}. They must name the same fleets."
        )
    return [selectivity[fleet] for fleet in fleets]
