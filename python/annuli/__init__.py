"""Fish growth from otolith ages, tag recaptures and length frequencies.

Each name is imported when it is first used, so that `import annuli` is instant.
"""

from importlib import import_module

from annuli.errors import DataError as DataError
from annuli.notes import Note as Note
from annuli.version import __version__ as __version__

_PUBLIC = {
    "curves.curve": "Curve curve",
    "data.for_r": "as_columns",
    "data.tables.ages": "Ages read_ages",
    "data.tables.length_reader": "read_lengths",
    "data.tables.lengths": "Lengths",
    "data.tables.modes": "Modes read_modes",
    "data.tables.screening": "screen_tags",
    "data.tables.specimens": "Specimens read_specimens",
    "life.fit": "life_history",
    "life.result": "LifeHistory",
    "life.table": "LifeHistories",
    "specimens.ageing": "AgeingError ageing_error",
    "specimens.catch_curve": "CatchCurveResult fit_catch_curve",
    "specimens.maturity": "MaturityResult fit_maturity",
    "specimens.simulate": "simulate_specimens",
    "specimens.weight": "WeightResult fit_weight",
    "data.tables.tags": "Tags read_tags",
    "export.multifan": "from_multifan to_multifan",
    "export.source": "Export",
    "export.stock_synthesis": "to_stock_synthesis",
    "export.tables": "age_length_tables",
    "grids.result": "Grid",
    "grids.run": "grid",
    "growth.compare": "Comparison compare",
    "growth.fit": "fit_growth",
    "curves.nested": "likelihood_ratio",
    "growth.result": "GrowthResult",
    "growth.simulate": "simulate_growth",
    "headers": "get_cmake_dir get_include",
    "hierarchical.fit": "fit_hierarchical",
    "hierarchical.result": "HierarchicalResult",
    "hierarchical.simulate": "simulate_regions",
    "increments.fit": "fit_increments",
    "increments.result": "IncrementsResult",
    "inference.estimates": "Estimates",
    "inference.objective": "Objective",
    "inference.result": "Result",
    "meta.curve": "MetaCurve meta_curve plot_curves",
    "meta.studies": "Studies read_studies",
    "modes.find": "find_modes",
    "modes.result": "Mixtures SelectedModes",
    "mortality.fit": "fit_mortality",
    "mortality.natural": "NaturalMortality natural_mortality",
    "mortality.per_recruit": "PerRecruit per_recruit",
    "mortality.stock.fit": "fit_status",
    "mortality.stock.indicators": "LengthIndicators length_indicators",
    "mortality.stock.result": "StatusResult",
    "mortality.stock.simulate": "simulate_stock",
    "mortality.result": "MortalityResult",
    "mortality.simulate": "simulate_catches",
    "native": "set_simd set_threads simd simd_levels threads",
    "saved": "load",
    "seasonal.fit": "fit_seasonal",
    "seasonal.result": "SeasonalResult",
    "seasonal.simulate": "simulate_series",
}
_MODULE_OF = {name: module for module, names in _PUBLIC.items() for name in names.split()}
__all__ = ["DataError", "Note", *_MODULE_OF]


def __getattr__(name: str) -> object:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'annuli' has no attribute {name!r}")
    globals()[name] = value = getattr(import_module(f"annuli.{_MODULE_OF[name]}"), name)
    return value


def __dir__() -> list[str]:
    return sorted(__all__)
