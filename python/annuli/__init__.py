"""Fish growth from otolith ages, tag recaptures and length frequencies.

Each name is imported when it is first used, so that `import annuli` is instant.
"""

from importlib import import_module

from annuli.errors import DataError as DataError
from annuli.notes import Note as Note
from annuli.version import __version__ as __version__

_PUBLIC = {
    "curves.curve": "Curve curve",
    "data.ages": "Ages read_ages",
    "data.lengths": "Lengths read_lengths",
    "data.modes": "Modes read_modes",
    "data.screening": "screen_tags",
    "data.tags": "Tags read_tags",
    "export.multifan": "from_multifan to_multifan",
    "export.source": "Export",
    "export.stock_synthesis": "to_stock_synthesis",
    "export.tables": "age_length_tables",
    "headers": "get_cmake_dir get_include",
    "inference.objective": "Objective",
    "growth.compare": "Comparison compare likelihood_ratio",
    "increments.fit": "fit_increments",
    "increments.result": "IncrementsResult",
    "growth.fit": "fit_growth",
    "growth.result": "GrowthResult",
    "growth.simulate": "simulate_growth",
    "hierarchical.fit": "fit_hierarchical",
    "hierarchical.result": "HierarchicalResult",
    "hierarchical.simulate": "simulate_regions",
    "modes.find": "find_modes",
    "modes.result": "Mixtures SelectedModes",
    "mortality.fit": "fit_mortality",
    "mortality.result": "MortalityResult",
    "mortality.simulate": "simulate_catches",
    "grids.run": "grid",
    "grids.result": "Grid",
    "inference.estimates": "Estimates",
    "inference.result": "Result",
    "native": "set_simd set_threads simd simd_levels threads",
    "meta.studies": "MetaCurve Studies meta_curve plot_curves read_studies",
    "seasonal.fit": "fit_seasonal",
    "seasonal.result": "SeasonalResult",
    "seasonal.simulate": "simulate_series",
    "saved": "load",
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
