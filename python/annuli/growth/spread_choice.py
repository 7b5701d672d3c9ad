"""sd="auto": the model of the sd that the data favour."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from annuli.data.table import Table
from annuli.errors import DataError
from annuli.growth.model import GrowthModel
from annuli.growth.search import search
from annuli.notes import Note

_CANDIDATES = ("constant", "cv", "linear", "log_age")
_CLEAR_GAIN = 4.0  # in AIC


def with_chosen_sd(
    settings: Mapping[str, Any], tables: Mapping[str, Table], labels: Sequence[str] | None
) -> tuple[dict[str, Any], Note]:
    """A constant sd, unless another is clearly better. One that the other options rule out is passed over."""
    options = {sd: _with_sd(settings, sd) for sd in _CANDIDATES}
    aic: dict[str, float] = {}
    for sd, own in options.items():
        with suppress(DataError):
            found = search(GrowthModel.of(own, labels), tables)
            optimum, of_sd = found.optimum, [name.startswith(("sd", "cv")) for name in found.setup.names]
            if optimum.converged and not optimum.at_limit[of_sd].any():
                aic[sd] = 2 * (optimum.nll + len(optimum.coordinates.free))
    best = min(aic, key=lambda sd: aic[sd] - _CLEAR_GAIN * (sd == "constant"), default="constant")
    gain = aic.get("constant", 0.0) - aic.get(best, 0.0)
    if best == "constant":
        why = "no other model of the sd fits clearly better"
    else:
        why = f"its AIC is {gain:,.0f} below that of a constant sd" if "constant" in aic else "it fits best"
    return options[best], Note("sd_chosen", f"The data chose sd='{best}': {why}.")


def _with_sd(settings: Mapping[str, Any], sd: str) -> dict[str, Any]:
    return {name: value for name, value in settings.items() if name != "sd_ages" or sd == "log_age"} | {
        "sd": sd
    }
