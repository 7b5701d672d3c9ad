"""Each fleet's selectivity: a form to estimate, or a table that the user knows."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from annuli.arrays import Floats
from annuli.data.tables.schedules import has_selectivity, read_selectivity
from annuli.errors import DataError, check_choice, listing

# In the order of the core's GearForm.
PARAMETERS = {
    "table": (),
    "age_logistic": ("a50", "ato95"),
    "length_logistic": ("l50", "lto95"),
    "length_dome": ("peak", "sd_left", "sd_right", "floor"),
}
FORMS = ("age_logistic", "length_logistic", "length_dome", "unknown")


class Belief(NamedTuple):
    median: float  # of a floor, its odds
    log_sd: float


def as_selectivity(given: Any) -> Any:
    """As it is saved: a name, a table's columns, or one of these for each fleet."""
    if isinstance(given, Mapping) and not has_selectivity(given):
        return {str(fleet): _one(own) for fleet, own in given.items()}
    return _one(given)


def is_table(given: Any) -> bool:
    return isinstance(given, Mapping) and "selectivity" in given


def _one(given: Any) -> Any:
    if isinstance(given, str) and not os.path.splitext(given)[1]:
        return check_choice("selectivity", given, FORMS)
    if not (isinstance(given, str | os.PathLike | Mapping) or hasattr(given, "columns")):
        raise DataError(f"selectivity must be one of {listing(FORMS)}, or a table by length or by age.")
    return read_selectivity(given)


def tabulated(table: Mapping[str, Any], sex: str, at: Floats, needed: tuple[float, float]) -> Floats:
    """Interpolated, level beyond its ends, and scaled to a greatest value of 1. It must span `needed`, to
    within half a step."""
    along, listed = "length" if "length" in table else "age", np.array(table["sex"])
    rows = listed == (sex if sex in listed else "both")
    if not rows.any():
        raise DataError(
            "The selectivity table differs by sex, so give growth by sex too."
            if sex == "both"
            else f"The selectivity table has no rows for {sex}s."
        )
    x, share = np.array(table[along])[rows], np.array(table["selectivity"]) / max(table["selectivity"])
    slack = 0.5 * float(np.median(np.diff(x))) if len(x) > 1 and along == "length" else 0.0
    if x[0] - slack > needed[0] + 1e-9 or x[-1] + slack < needed[1] - 1e-9:
        what = "the bins that hold fish lie" if along == "length" else "it must run at least"
        raise DataError(
            f"The selectivity table covers {along}s {x[0]:g} to {x[-1]:g}, but {what} from {needed[0]:g} to "
            f"{needed[1]:g}. Check its unit, or extend it."
        )
    return np.asarray(np.interp(at, x, share[rows]))


def beliefs(form: str, rise: float, peak: float, age_at_rise: float, longest: float) -> list[Belief]:
    """Wide priors, centred where the catch's lengths rise and peak. Only a dome's right limb rests on them
    much: it falls over a quarter of the greatest mean length, give or take a factor of four, to any floor."""
    width = max(peak - rise, 0.05 * peak)
    return {
        "table": [],
        "age_logistic": [Belief(age_at_rise, 0.7), Belief(max(0.4 * age_at_rise, 0.5), 1.0)],
        "length_logistic": [Belief(rise, 0.5), Belief(1.5 * width, 1.0)],
        "length_dome": [Belief(peak, 0.5), Belief(width, 1.0), Belief(longest / 4, 0.7), Belief(1.0, 1.7)],
    }[form]
