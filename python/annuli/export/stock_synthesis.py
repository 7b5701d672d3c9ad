"""The growth lines of a Stock Synthesis 3.30 control file, which that program reads by position."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from annuli.arrays import Floats
from annuli.curves.bands import age_step
from annuli.curves.curve import Curve
from annuli.curves.given import as_growth
from annuli.data.roles.sexes import paired_sexes, sex_of, sexes_of
from annuli.errors import DataError, check_number
from annuli.export.life_block import growth_of, life_block
from annuli.export.source import Export, GrowthSource, comments, export
from annuli.export.synthesis_curves import (
    CESSATION,
    RICHARDS,
    VON_BERTALANFFY,
    cessation_curve,
    power_curve,
)
from annuli.export.synthesis_lines import COLUMNS, SEXES, parameter_line
from annuli.life.result import LifeHistory
from annuli.life.table import LifeHistories
from annuli.notes import Note, no_effect
from annuli.options.exports import AT_LINF, STOCK_SYNTHESIS
from annuli.saved import loaded

# By CV pattern: whether the spread is a CV rather than an sd, and linear in length rather than in age.
_PATTERNS = {0: (True, True), 2: (False, True), 1: (True, False), 3: (False, False)}


class Lines(NamedTuple):
    """One sex's parameters of the curve, and the mean lengths that they give."""

    values: dict[str, float]
    mean: Floats


@STOCK_SYNTHESIS
def to_stock_synthesis(
    growth: Any,
    *,
    first_age: float | None = None,
    last_age: float | None = None,
    sd: float | None = None,
    cv: float | None = None,
    group: str | None = None,
    phase: int = -3,
    sex: str | None = None,
    maturity: Sequence[float] | None = None,
    length_weight: Sequence[float] | None = None,
) -> Export:
    """Write growth as a Stock Synthesis control file has it: seven settings, and each sex's parameter lines.

    Args:
        growth: A curve or a fit. A fit by sex, or a dict with "female" and "male", gives both sexes. A
            life history gives the whole block of m, growth, weight and maturity, in cm and kg.

    Returns:
        The text, with notes on how closely it gives back the curve.

    Examples:
        ```python
        import annuli

        print(annuli.to_stock_synthesis(annuli.curve("vb", linf=80, k=0.4, t0=0), cv=0.1).text)
        ```
    """
    given = STOCK_SYNTHESIS.checked(locals())
    if isinstance(growth := loaded(growth), LifeHistories):
        raise growth.only_one("An export")
    if not isinstance(growth, LifeHistory):
        found = _of_growth(growth, given)
        found.notes += no_effect(
            **{n: bool(given[n]) and "without a life history" for n in ("maturity", "length_weight")}
        )
        return found
    if given["group"] is not None or given["sex"]:
        raise DataError("A life history is exported for both sexes. Give neither group nor sex.")
    return life_block(growth, _of_growth(growth_of(growth), given), given)


def _of_growth(growth: Any, given: Mapping[str, Any]) -> Export:
    sources = _by_sex(growth, given["group"], given["sex"], given["sd"], given["cv"])
    ceases = all(source.curve.name == "gcm" for source in sources.values())
    first = 0.0 if ceases else given["first_age"]
    if first is None:
        first = _first_age(list(sources.values()))
    oldest = max(math.ceil(max(source.age_range[1] for source in sources.values())), first + 0.25)
    last = None if given["last_age"] is None else check_number("last_age", given["last_age"], above=first)
    ages = np.linspace(first, oldest if last in (None, AT_LINF) else last, 241)
    if ceases:
        model, last = CESSATION, AT_LINF
        lines = {label: _cessation_lines(source, ages) for label, source in sources.items()}
    else:
        curves = {
            label: power_curve(source.curve, ages)
            for label, source in sources.items()
            if len(source.lengths(ages))
        }
        model = VON_BERTALANFFY if all(curve.power == 1 for curve in curves.values()) else RICHARDS
        last = last or (AT_LINF if model == VON_BERTALANFFY else oldest)
        lines = {}
        for label, curve in curves.items():
            mean = curve(ages)
            named = {
                "L_at_Amin": mean[0],
                "L_at_Amax": curve.linf if last == AT_LINF else mean[-1],
                "VonBert_K": curve.k,
            }
            lines[label] = Lines(named | ({"Richards": curve.power} if model == RICHARDS else {}), mean)
    # With A2 at 999, a spread by age would depend on the oldest age of the model, which is not known here.
    patterns = [pattern for pattern, (_, by_length) in _PATTERNS.items() if by_length or last != AT_LINF]
    spreads = {
        pattern: {
            label: _spread(pattern, ages, lines[label], source.sd_at) for label, source in sources.items()
        }
        for pattern in patterns
    }
    pattern = min(patterns, key=lambda each: round(max(spread.miss for spread in spreads[each].values()), 9))
    settings = {
        "GrowthModel": model,
        "Growth_Age_for_L1": first,
        "Growth_Age_for_L2": last,
        "Exp_Decay": -999,
        "Growth_Placeholder": 0,
        "SD_add_to_LAA": 0,
        "CV_Growth_Pattern": pattern,
    }
    body = comments(
        "The settings: these seven lines replace those from GrowthModel to CV_Growth_Pattern. Stock "
        "Synthesis counts ages from settlement, so the fit's ages must too. Its first population bin "
        "should lie below L_at_Amin."
    )
    body += [f"{value:.10g} #_{name}" for name, value in settings.items()]
    values: dict[str, float] = dict(settings)
    for label, own in lines.items():
        named = own.values | spreads[pattern][label].values
        where = f"The parameters of {label}: these lines replace its growth lines, which follow its NatM."
        body += [*comments(where + " They need parameter_offset_approach 1." * (label == "Mal")), COLUMNS]
        body += [
            parameter_line(f"{name}_{label}_GP_1", value, given["phase"]) for name, value in named.items()
        ]
        values |= {
            name if label == next(iter(lines)) else f"{name}_{label}": float(value)
            for name, value in named.items()
        }
    misses = [
        source.miss(ages, lines[label].mean, spreads[pattern][label].sd) for label, source in sources.items()
    ]
    return export(
        "Stock Synthesis 3.30",
        list(sources.values()),
        misses,
        body,
        values,
        _age_notes(first, last, next(iter(sources.values())).curve),
    )


def _by_sex(
    growth: Any, group: str | None, sex: str | None, sd: float | None, cv: float | None
) -> dict[str, GrowthSource]:
    """Females first."""
    if isinstance(growth, Mapping) and {sex_of(name) for name in growth} == set(SEXES):
        if len(growth) > 2 or group is not None:
            raise DataError("Give one curve or fit for each sex, and no group.")
        parts: dict[Any, tuple[Any, str | None]] = {
            sex_of(name): (part, None) for name, part in growth.items()
        }
    else:
        growth = as_growth(growth)
        labels = getattr(growth, "group_labels", []) if group is None else []
        parts = {own: (growth, label) for own, label in paired_sexes(labels).items()}
        if not parts or len(labels) != 2 or sex:
            own = sexes_of([str(group)]).get(str(group), "female")
            return {sex or SEXES.get(own, SEXES["female"]): GrowthSource.of(growth, group, sd, cv)}
    return {label: GrowthSource.of(*parts[name], sd, cv) for name, label in SEXES.items()}


def _first_age(sources: list[GrowthSource]) -> float:
    """As young as can be, since Stock Synthesis replaces the curve below A1 by a straight line."""
    step = age_step(max(source.age_range[1] for source in sources))
    in_data = math.ceil(max(max(source.age_range[0] for source in sources), 0) / step) * step
    for age in np.arange(0, in_data, min(step, 0.25)).tolist():
        at = np.array([age])
        if all(s.curve(age) > 0.01 * s.curve(s.age_range[1]) and s.sd_at(at)[0] > 0 for s in sources):
            return float(age)
    return in_data


def _cessation_lines(source: GrowthSource, ages: Floats) -> Lines:
    curve = cessation_curve(source.curve, ages[ages >= source.age_range[0]])
    names = {"L_at_Amin": "l_fix", "L_at_Amax": "linf", "VonBert_K": "rmax", "Cessation": "k"}
    return Lines({name: curve.parameters[own] for name, own in names.items()}, curve(ages))


class Spread(NamedTuple):
    values: dict[str, float]
    sd: Floats
    miss: float


def _spread(pattern: int, ages: Floats, lines: Lines, sd_at: Callable[[Floats], Floats]) -> Spread:
    """Both ends must be positive: Stock Synthesis takes any other value to mean that of the females."""
    from scipy.optimize import lsq_linear

    (is_cv, by_length), mean, sd = _PATTERNS[pattern], lines.mean, sd_at(ages)
    first, last = lines.values["L_at_Amin"], lines.values["L_at_Amax"]
    if last == first:
        raise DataError("The fish do not grow between first_age and last_age. Choose ages further apart.")
    share = (mean - first) / (last - first) if by_length else (ages - ages[0]) / np.ptp(ages)
    basis = np.column_stack([1 - share, share]) * (mean[:, None] if is_cv else 1.0)
    ends = lsq_linear(basis, sd, (1e-4 * sd.max() / basis.max(), np.inf), method="bvls").x
    return Spread(
        {"CV_young": ends[0], "CV_old": ends[1]},
        basis @ ends,
        float(np.abs(basis @ ends - sd).max() / sd.max()),
    )


def _age_notes(first: float, last: float, curve: Curve) -> list[Note]:
    notes = []
    if first > 0:
        lost = f", and not the fit's curve ({curve(first / 2):.3g} at age {first / 2:g})" * bool(
            curve(first / 2) > 0
        )
        notes.append(
            f"Below A1 = {first:g}, Stock Synthesis follows a linear rise from its first population "
            f"bin{lost}."
        )
    if last != AT_LINF:
        notes.append(
            f"The model's oldest age must be at least A2 = {last:g}; otherwise set a lower last_age=."
        )
    return [Note("exported_ages", message) for message in notes]
