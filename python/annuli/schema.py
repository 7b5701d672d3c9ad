"""The saved format: its types, their fields, and the steps from each version to the next.

A file holds exactly these tags and keys, whatever the classes and their attributes come to be called.
To change one, raise FORMAT_VERSION, add a step to MIGRATIONS, and keep a file of the old version in the
tests. docs/results.md describes the fields.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from annuli.notes import level_of

FORMAT_VERSION = 3
Raw = dict[str, Any]  # an object of the JSON, with its tag under "$class"


class Type(NamedTuple):
    home: str  # the module and the class that it becomes
    fields: Mapping[str, str]  # each key in the file, with its attribute
    details: Mapping[str, str] = {}  # the keys that formats 1 and 2 kept under "details", likewise


def _same(keys: str) -> dict[str, str]:
    return {key: key for key in keys.split()}


_TABLE = _same("records rows reasons origin call reading remarks facts")
_SHOWN = _same("notes settings version")
_FIT = _SHOWN | _same("estimates nll aic converged data distribution sampling")
_REGIONAL = _same("regions rivals") | {"screen_effect": "other_screens"}


def _fit(home: str, details: Mapping[str, str], newer: str = "") -> Type:
    return Type(home, _FIT | {name: name for name in details.values()} | _same(newer), details)


_OF_MIXTURES = _same("one_component_aic longest") | {
    "keys": "stratum_keys",
    "fits": "fit_columns",
    "components": "component_columns",
    "left_out": "unfitted",
    "strays": "stray_bins",
}
_OF_STATUS = (
    _same("forms chances draws_by_form variance_shares adult_m by_class rates gears effective_size")
    | _same("f_years year_class_sd own_bins")
    | {"factors": "prior_shifts", "lengths": "gear_lengths", "fitted": "fitted_shares"}
)
_NEWER_OF_STATUS = (
    "prior_log_sds spr_by_form optima moves by_year f_change added_error other_residuals scattered_size "
    "strict_shifts evaluations mean_length summed_deviations shares_at_age restricted_sigma_r failed_draws"
)
TYPES = {
    "Note": Type("notes:Note", _same("code message level")),
    "Curve": Type("curves.curve:Curve", _same("name parameters settings")),
    "Estimates": Type(
        "inference.estimates:Estimates",
        _same("names estimate se lower upper fixed determined covariance more"),
    ),
    "Normal": Type("inference.uncertainty:Normal", _same("centre covariance scales lowest highest df")),
    "Draws": Type("inference.uncertainty:Draws", _same("values")),
    "Mixture": Type("inference.uncertainty:Mixture", _same("weights centres roots ceilings")),
    "Sampling": Type("inference.result:Sampling", _same("settings estimates notes converged distribution")),
    "Clustering": Type(
        "curves.clusters:Clustering", _same("name count df independent design_effect passed_over")
    ),
    "Misfit": Type("curves.misfit:Misfit", _same("ages sd")),
    "EffectsIntegral": Type(
        "growth.effects_integral:EffectsIntegral", _same("step nll_change shift_in_se accurate")
    ),
    "Table": Type("data.table:Table", _TABLE),
    "Ages": Type("data.tables.ages:Ages", _TABLE),
    "Tags": Type("data.tables.tags:Tags", _TABLE),
    "Lengths": Type("data.tables.lengths:Lengths", _TABLE),
    "Modes": Type("data.tables.modes:Modes", _TABLE),
    "SelectedModes": Type("modes.result:SelectedModes", _TABLE),
    "Studies": Type("meta.studies:Studies", _TABLE),
    "GrowthResult": _fit(
        "growth.result:GrowthResult",
        _same(
            "evaluations quadrature design_effect failed_replicates free_parameters release_age_se true_age"
        )
        | _same("true_age_se ages_outlier tags_outlier ages_likeliest tags_likeliest")
        | {
            "groups": "group_labels",
            "nll": "nll_by_source",
            "units": "unit_curves",
            "release_age": "age_at_release",
        },
        "clustering misfits effects_integral",
    ),
    "IncrementsResult": _fit(
        "increments.result:IncrementsResult",
        {"expected": "expected_growth", "outlier": "outlier_chance"},
        "clustering design_effect failed_replicates",
    ),
    "MortalityResult": _fit(
        "mortality.result:MortalityResult",
        _same("mean_length summed_deviations own_bins evaluations") | {"catch_shares": "shares_at_age"},
        "restricted_sigma_r failed_draws",
    ),
    "StatusResult": _fit(
        "mortality.stock.result:StatusResult",
        _OF_STATUS,
        _NEWER_OF_STATUS,
    ),
    "RefittedStatus": _fit(
        "mortality.stock.released:RefittedStatus",
        _OF_STATUS | _same("sigma_f") | {"reference_points": "saved_points"},
        _NEWER_OF_STATUS,
    ),
    "LengthIndicators": Type(
        "mortality.stock.indicators:LengthIndicators", _SHOWN | _same("lengths columns")
    ),
    "Specimens": Type("data.tables.specimens:Specimens", _TABLE),
    "MaturityResult": _fit("specimens.maturity:MaturityResult", {}, "clustering design_effect"),
    "WeightResult": _fit("specimens.weight:WeightResult", {}, "clustering design_effect"),
    "CatchCurveResult": _fit("specimens.catch_curve:CatchCurveResult", {}, "clustering design_effect"),
    "AgeingError": _fit("specimens.ageing:AgeingError", {}, "clustering design_effect"),
    "LifeHistory": Type(
        "life.result:LifeHistory",
        _SHOWN | _same("fish reasons failed oldest_age joint") | {"parts": "bare_parts"},
    ),
    "LifeHistories": Type("life.table:LifeHistories", _SHOWN | _same("fish columns")),
    "Carried": Type("mortality.stock.carried:Carried", _same("call filled_in names covariance notes")),
    "Rival": Type("cohorts.rivals:Rival", _same("cause linf k covariance")),
    "HierarchicalResult": _fit(
        "hierarchical.result:HierarchicalResult", _REGIONAL, "own_covariance resolution"
    ),
    "OneStageResult": _fit(
        "hierarchical.one_stage_result:OneStageResult",
        _REGIONAL
        | _same("most_fish widened chances")
        | {"strata": "by_stratum", "cohorts": "by_cohort", "left_out": "unfitted"},
        "own_covariance resolution cohort_shares",
    ),
    "SeasonalResult": _fit(
        "seasonal.result:SeasonalResult",
        _same("birth_date cohorts fish dispersion straying direct linf_prior rivals")
        | {"age_range": "ages_covered", "solutions": "optima", "left_out": "unlocated"},
        "own_covariance resolution second_stage modes_located unrelated leaving_length",
    ),
    "Comparison": Type("growth.compare:Comparison", _SHOWN | _same("fits")),
    "Mixtures": Type(
        "modes.result:Mixtures",
        _SHOWN | _same(f"lengths screen {' '.join(_OF_MIXTURES.values())}"),
        _OF_MIXTURES,
    ),
    "MetaCurve": Type("meta.curve:MetaCurve", _SHOWN | _same("studies curves")),
    "Grid": Type("grids.result:Grid", _SHOWN | _same("axes columns data")),
}


TAGS = {f"annuli.{kind.home}": tag for tag, kind in TYPES.items()}


def tag_of(value: object) -> str | None:
    homes = (f"{kind.__module__}:{kind.__name__}" for kind in type(value).__mro__)
    return next((TAGS[home] for home in homes if home in TAGS), None)


def details_of(result: object) -> Mapping[str, str]:
    return TYPES[tag].details if (tag := tag_of(result)) else {}


def _with_levels(saved: Raw) -> Raw:
    return saved | {"level": level_of(saved["code"])} if saved["$class"] == "Note" else saved


def _before_roles(saved: Raw) -> Raw:
    """Its fit sorted the table by the headings and labels that were known then."""
    if saved["$class"] not in ("Ages", "Tags", "Lengths", "Modes", "SelectedModes"):
        return saved
    return saved | {"facts": saved["facts"] | {"saved_before_roles": True}}


def _as_refitted(saved: Raw) -> Raw:
    """Stock status was then another model."""
    return saved | {"$class": "RefittedStatus"} if saved["$class"] == "StatusResult" else saved


def _with_typed_fields(saved: Raw) -> Raw:
    """A fit without draws gets the uncertainty that its estimates imply, when it is built."""
    kind = TYPES[saved["$class"]]
    if "details" not in saved:
        return saved
    details, typed = dict(saved["details"]), dict[str, Any]()
    if draws := details.pop("draws", None):
        typed["distribution"] = {"$class": "Draws", "values": _by_parameter(draws)}
    if sample := details.pop("sample", None):
        before = {"settings": sample["settings"], "distribution": typed.get("distribution")}
        typed["sampling"] = {"$class": "Sampling", **sample["maximum"], **before}
        typed["distribution"] = {"$class": "Draws", "values": sample["draws"]}
    if "rivals" in details:
        details["rivals"] = [_rival(*numbers) for numbers in details["rivals"]]
    typed |= {name: details[key] for key, name in kind.details.items() if key in details}
    return {key: value for key, value in saved.items() if key != "details"} | typed


def _rival(linf: float, k: float, *covariance: float) -> Raw:
    """No cause was saved, but a k of zero stood for any slower growth."""
    matrix = {"$array": "float64", "shape": [2, 2], "values": list(covariance)}
    return {"$class": "Rival", "cause": "" if k else "slower", "linf": linf, "k": k, "covariance": matrix}


def _by_parameter(draws: Raw) -> Raw:
    """Chains were saved by parameter already, and other draws a row each."""
    if len(draws["shape"]) > 2:
        return draws
    count, size = draws["shape"]
    return draws | {
        "shape": [size, count],
        "values": [v for i in range(size) for v in draws["values"][i::size]],
    }


# Each takes every tagged object of that version to the next, the inner ones first.
MIGRATIONS: dict[int, Callable[[Raw], Raw]] = {
    1: _with_levels,
    2: lambda saved: _with_typed_fields(_as_refitted(_before_roles(saved))),
}


def migrated(content: Any, version: int) -> Any:
    for step in range(version, FORMAT_VERSION):
        content = _through(content, MIGRATIONS[step])
    return content


def _through(value: Any, step: Callable[[Raw], Raw]) -> Any:
    if isinstance(value, list):
        return [_through(item, step) for item in value]
    if not isinstance(value, dict) or value.get("$array", "object") != "object":
        return value
    inner = {key: _through(item, step) for key, item in value.items()}
    return step(inner) if "$class" in inner else inner
