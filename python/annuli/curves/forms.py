"""The same curve under the parameters that other programs and papers use."""

from __future__ import annotations

import math

from annuli.curves.curve import Curve
from annuli.errors import DataError


def other_forms(curve: Curve) -> dict[str, float]:
    values = curve.parameters
    forms = {"l0": float(curve(0.0))}
    if curve.name in ("vb", "seasonal_vb"):
        forms["phi_prime"] = math.log10(values["k"]) + 2 * math.log10(values["linf"])
    if curve.name == "seasonal_vb":
        # Somers' t0 is the age at length zero, and his ts an age where ours is a date.
        birth_date = curve.settings["birth_date"]
        forms |= {
            "C": values["amplitude"],
            "ts": values["peak"] - birth_date,
            "t0_somers": float(curve.age_at(0.0)),
            "ts_age": values["peak"] - birth_date,
            "ts_date": values["peak"],
        }
    return forms


def multifan_form(curve: Curve, age_classes: int, per_year: float, first_age: float) -> dict[str, float]:
    """Mean lengths of the first and last age class, and K per age class."""
    if curve.name != "vb":
        raise DataError(f"The MULTIFAN-CL form is exact only for the curve vb, not {curve.name}.")
    last_age = first_age + (age_classes - 1) / per_year
    return {
        "ML1": float(curve(first_age)),
        "ML2": float(curve(last_age)),
        "K": curve.parameters["k"] / per_year,
    }
