"""The whole block of biology of a Stock Synthesis 3.30 control file, from natM_type to the males' weight."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from annuli.data.files.units import CENTIMETRES, KILOGRAMS
from annuli.data.roles.sexes import FEMALE, MALE
from annuli.errors import DataError
from annuli.export.source import Export, comments
from annuli.export.synthesis_lines import COLUMNS, SEXES, parameter_line
from annuli.life.result import LifeHistory
from annuli.notes import Note
from annuli.version import __version__

_PURPOSE = "The block for Stock Synthesis"
_SETTINGS = 7  # of growth
_OF_LENGTH = ("L_at_Amin", "L_at_Amax")
_SD_PATTERNS = (2, 3)  # in which CV_young and CV_old are lengths
_BUILDS = (0.07, 8.0)  # from an eel to a sunfish
_LONGEST_IN_CM = 300.0


def growth_of(life: LifeHistory) -> Any:
    """For both sexes."""
    fit = life.usable("growth", _PURPOSE, "")
    return fit if life.label_of("growth", FEMALE) else dict.fromkeys(SEXES, fit)


def life_block(life: LifeHistory, growth: Export, given: Mapping[str, Any]) -> Export:
    """`growth` is the export of its curves, in the file's unit."""
    centimetres, kilograms, notes = _units(life)
    of_growth = list(growth.values.items())
    maturity, option = _maturity(life, given["maturity"], centimetres)
    if not life.m:
        raise DataError(f"{_PURPOSE} needs m, but no fish is older than 0.")
    settings = {"natM_type": 0, **dict(of_growth[:_SETTINGS])} | {
        "maturity_option": option,
        "First_Mature_Age": 1,
        "fecundity_option": 1,
        "hermaphroditism_option": 0,
        "parameter_offset_approach": 1,
    }
    lengths = (*_OF_LENGTH, *("CV_young", "CV_old") * (settings["CV_Growth_Pattern"] in _SD_PATTERNS))
    body = [f"{value:.10g} #_{name}" for name, value in settings.items()] + [COLUMNS]
    values: dict[str, float] = dict(settings)
    for sex, label in SEXES.items():
        curve = {
            name.removesuffix("_Mal"): x
            for name, x in of_growth[_SETTINGS:]
            if name.endswith("_Mal") == (sex == MALE)
        }
        a, b = given["length_weight"] or _weight(life, sex, centimetres, kilograms)
        lines = {"NatM_uniform": life.m.median} | {
            name: x * (centimetres if name in lengths else 1) for name, x in curve.items()
        }
        lines |= {"Wtlen_1": a, "Wtlen_2": b} | (maturity if sex == FEMALE else {})
        body += [
            parameter_line(f"{name}_{label}_GP_1", value, given["phase"] if name in curve else -3)
            for name, value in lines.items()
        ]
        values |= {name + "_Mal" * (sex == MALE): float(value) for name, value in lines.items()}
    notes += growth.notes + life.doubts_on("m", "weight", "maturity" if option == 1 else "maturity_at_age")
    heading = comments(
        f"Biology for Stock Synthesis 3.30 (annuli {__version__}), in cm and kg, for a model of two sexes "
        f"and one growth pattern.",
        *map(str, notes),
        "These lines replace those from natM_type to Wtlen_2_Mal_GP_1. Weight is the mean weight, and "
        "spawning output is mature weight. Stock Synthesis counts ages from settlement, so the file's ages "
        "must too.",
    )
    differences = {
        name: getattr(growth, name) * centimetres for name in ("length_difference", "sd_difference")
    }
    return replace(growth, text="\n".join([*heading, *body, ""]), values=values, notes=notes, **differences)


def _units(life: LifeHistory) -> tuple[float, float, list[Note]]:
    facts = life.fish.facts
    if life.weight:
        length, weight = life.weight.units
    else:
        length, weight = (
            facts.get("length_unit")
            or ("mm" if life.fish["length"][life.fish["length"] > 0].max() > _LONGEST_IN_CM else "cm"),
            "kg",
        )
    guessed = [f"lengths to be in {length}"] * ("length_unit" not in facts)
    guessed += [f"weights to be in {weight}"] * (bool(life.weight) and "weight_unit" not in facts)
    message = (
        f"The file does not state its units, so annuli took {' and '.join(guessed)}. If they are not, read "
        f"it with length_unit= and weight_unit=."
    )
    notes = [Note("filled_in", message)] * bool(guessed)
    if life.weight and not _BUILDS[0] < (build := life.weight.build(length, weight)) < _BUILDS[1]:
        message = (
            f"In {length} and {weight}, these fish weigh {build:.2g} times as much as usual fish of their "
            f"length. Check both units."
        )
        notes.append(Note("units_differ", message))
    return CENTIMETRES[length], KILOGRAMS[weight], notes


def _weight(life: LifeHistory, sex: str, centimetres: float, kilograms: float) -> tuple[float, float]:
    fit = life.usable("weight", _PURPOSE, "Give a and b for cm and kg as length_weight=.")
    a, b = fit.mean_curve(life.label_of("weight", sex))
    return a * kilograms / centimetres**b, b


def _maturity(
    life: LifeHistory, given: list[float] | None, centimetres: float
) -> tuple[dict[str, float], int]:
    """With the option: 1 by length, and 2 by age."""
    by_age = not given and not life.maturity and bool(life.maturity_at_age)
    if not given:
        part = "maturity_at_age" if by_age else "maturity"
        fit = life.usable(
            part, _PURPOSE, "Give the lengths in cm at which 50% and 95% are mature as maturity=."
        )
        given = [
            x * (1 if by_age else centimetres) for x in fit.values_of(life.label_of(part, FEMALE)).values()
        ]
    half, most = given
    if most <= half:
        raise DataError(
            f"{_PURPOSE} needs a maturity that rises with size, but 95% are mature at {most:g} and 50% at "
            f"{half:g}."
        )
    return {
        "Mat50%": half,
        "Mat_slope": -math.log(19) / (most - half),
        "Eggs/kg_inter": 1.0,
        "Eggs/kg_slope_wt": 0.0,
    }, 1 + by_age
