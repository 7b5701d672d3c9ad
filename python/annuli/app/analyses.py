"""The kinds of file and the analyses that the page offers, with their declared options."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import annuli
from annuli.curves.given import CURVE_TEXT, as_growth
from annuli.data.kinds import kind_of
from annuli.errors import DataError, check_choice
from annuli.mortality.stock.gears import as_selectivity, forms
from annuli.options import fits, parsing
from annuli.options.declared import Option
from annuli.options.kinds import TEXT, Kind
from annuli.options.mortality import MORTALITY
from annuli.options.reading import AGE_UNIT, LENGTH_LAYOUT, LIBERTY_UNIT, READING


class FileKind(NamedTuple):
    words: str
    read: Callable[..., Any]
    options: list[Option]


FILE_KINDS = {
    "tags": FileKind("Tag recaptures", annuli.read_tags, [*READING, LIBERTY_UNIT]),
    "selectivity": FileKind("A table of selectivity", as_selectivity, []),
    "ages": FileKind("Aged fish", annuli.read_ages, [*READING, AGE_UNIT]),
    "lengths": FileKind("Length frequencies", annuli.read_lengths, [*READING, *LENGTH_LAYOUT]),
    "growth": FileKind("A saved growth fit, or mean lengths at age", as_growth, []),
}


def guessed_kind(path: Path) -> str:
    return "growth" if path.suffix.lower() == ".json" else kind_of(path)


def _curve(flag: str, text: str) -> str:
    """Any other text would be opened as a file."""
    if not CURVE_TEXT.fullmatch(text):
        raise DataError(f"Write {flag} as vb(linf=80, k=0.4, t0=0), or add its file under Data.")
    return text


def _form(flag: str, text: str) -> str:
    return check_choice(flag, text, forms())


def _each(read: Callable[[str, str], Any]) -> Kind:
    return Kind(TEXT.check, list[str], partial(parsing.each_or_all, read=read))


_OF_MORTALITY = [
    Option(
        "growth",
        None,
        _each(_curve),
        "A curve such as vb(linf=80, k=0.4, t0=0). Leave it empty to use a growth fit from Data.",
        "[SEX=]CURVE",
    ),
    Option(
        "m",
        None,
        _each(parsing.rates),
        "Natural mortality: one number, one for each age, or a prior such as lognormal(0.2, 0.31).",
        "[SEX=]RATES",
    ),
    *(o._replace(kind=_each(_form)) if o.name == "selectivity" else o for o in MORTALITY),
]


class Analysis(NamedTuple):
    words: str
    needs: tuple[str, ...]  # any one of these kinds of file
    options: list[Option]
    common: str  # the options that come first
    also: tuple[str, ...] = ()  # further kinds of file that it can use


ANALYSES = {
    "growth": Analysis(
        "Growth from ages and tags",
        ("ages", "tags"),
        [*fits.GROWTH],
        "curve sd release_age by by_length outliers",
        ("lengths",),
    ),
    "increments": Analysis(
        "Growth at length from tags alone", ("tags",), [*fits.INCREMENTS], "variability seasonal outliers by"
    ),
    "seasonal": Analysis(
        "Seasonal growth from dated lengths",
        ("lengths",),
        [*fits.SEASONAL],
        "region birth_date max_age min_length",
    ),
    "hierarchical": Analysis(
        "Regional growth from scattered lengths", ("lengths",), [*fits.HIERARCHICAL], "region t0 priors"
    ),
    "mortality": Analysis(
        "Fishing mortality and stock status",
        ("lengths",),
        _OF_MORTALITY,
        "growth m max_age maturity selectivity cv",
        ("growth", "selectivity"),
    ),
}


def suitable(read: Mapping[str, Any]) -> list[str]:
    """The analyses that these data allow."""
    found = [name for name, analysis in ANALYSES.items() if read.keys() & set(analysis.needs)]
    return [name for name in found if name != "seasonal" or "time" in read["lengths"]]


EXAMPLES: dict[str, tuple[str, Callable[[], dict[str, Any]]]] = {
    "fish": (
        "Ages and tags",
        lambda: {kind: getattr(annuli.simulate_growth(), kind) for kind in ("ages", "tags")},
    ),
    "series": ("Monthly lengths", lambda: {"lengths": annuli.simulate_series().lengths}),
    "regions": ("Lengths by region", lambda: {"lengths": annuli.simulate_regions(regions=3).lengths}),
    "stock": (
        "Ages and yearly catches (m 0.2, ages to 25, maturity 40, 48)",
        lambda: {
            "ages": annuli.simulate_growth(
                annuli.simulate_stock().inputs["growth"], n_ages=300, sd={"cv": 0.1}, age_range=(1, 22)
            ).ages,
            "lengths": annuli.simulate_stock().lengths,
        },
    ),
}
