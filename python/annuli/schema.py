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


def _same(keys: str) -> dict[str, str]:
    return {key: key for key in keys.split()}


_TABLE = _same("records rows reasons origin call reading remarks facts")
_SHOWN = _same("notes settings version")
_FIT = _SHOWN | _same("estimates nll aic converged data details")
TYPES = {
    "Note": Type("notes:Note", _same("code message level")),
    "Curve": Type("curves.curve:Curve", _same("name parameters settings")),
    "Estimates": Type(
        "inference.estimates:Estimates",
        _same("names estimate se lower upper fixed determined covariance more"),
    ),
    "Table": Type("data.table:Table", _TABLE),
    "Ages": Type("data.tables.ages:Ages", _TABLE),
    "Tags": Type("data.tables.tags:Tags", _TABLE),
    "Lengths": Type("data.tables.lengths:Lengths", _TABLE),
    "Modes": Type("data.tables.modes:Modes", _TABLE),
    "SelectedModes": Type("modes.result:SelectedModes", _TABLE),
    "Studies": Type("meta.studies:Studies", _TABLE),
    "GrowthResult": Type("growth.result:GrowthResult", _FIT),
    "IncrementsResult": Type("increments.result:IncrementsResult", _FIT),
    "HierarchicalResult": Type("hierarchical.result:HierarchicalResult", _FIT),
    "OneStageResult": Type("hierarchical.one_stage_result:OneStageResult", _FIT),
    "SeasonalResult": Type("seasonal.result:SeasonalResult", _FIT),
    "MortalityResult": Type("mortality.result:MortalityResult", _FIT),
    "StatusResult": Type("mortality.stock.result:StatusResult", _FIT),
    "Comparison": Type("growth.compare:Comparison", _SHOWN | _same("fits")),
    "Mixtures": Type("modes.result:Mixtures", _SHOWN | _same("lengths details screen")),
    "MetaCurve": Type("meta.curve:MetaCurve", _SHOWN | _same("studies curves")),
    "Grid": Type("grids.result:Grid", _SHOWN | _same("axes columns data")),
}


def _with_levels(saved: Raw) -> Raw:
    return saved | {"level": level_of(saved["code"])} if saved["$class"] == "Note" else saved


def _before_roles(saved: Raw) -> Raw:
    """Its fit sorted the table by the headings and labels that were known then."""
    if saved["$class"] not in ("Ages", "Tags", "Lengths", "Modes", "SelectedModes"):
        return saved
    return saved | {"facts": saved["facts"] | {"saved_before_roles": True}}


# Each takes every tagged object of that version to the next, the inner ones first.
MIGRATIONS: dict[int, Callable[[Raw], Raw]] = {1: _with_levels, 2: _before_roles}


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
