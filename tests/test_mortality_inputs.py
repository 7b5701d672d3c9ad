"""Lengths out of scale, impossible gears, the choice of model, and the arguments of the small sums."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import annuli

STOCK = annuli.simulate_stock(f=[0.2, 0.3])  # linf 80, maturity (40, 48), l50 38 and lto95 10
PAPER = {"maturity": None, "selectivity": "age_logistic"}
VECTORS = {"weight": [1, 2, 3], "selectivity": [0.2, 0.8, 1], "maturity": [0, 0.5, 1], "m": 0.4}


def fitted(**options):
    return annuli.fit_mortality(STOCK.lengths, **STOCK.inputs | options)


def growth(unit):
    return annuli.curve("vb", linf=80 * unit, k=0.2, t0=-0.3)


def table(unit, knife_edge=False):
    length = np.arange(0, 400.0)
    share = expit(np.log(19) * (length - 38) / 10)
    return {"length": unit * length, "selectivity": np.round(share) if knife_edge else share}


def said(fit, code):
    return " ".join(note.message for note in fit.notes if note.code == code)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"maturity": (4, 4.8)}, "maturity is (4, 4.8)"),
        ({"maturity": (15.7, 18.9)}, "maturity is"),
        ({"maturity": (40, 480)}, "maturity is"),
        ({"growth": growth(10), "maturity": (400, 480), "cv": 0.3}, "By the growth given"),
        ({"growth": growth(2.54), "maturity": (102, 122)}, "By the growth given"),
        ({"growth": growth(1 / 2.54), "cv": 0.3} | PAPER, "By the growth given"),
        ({"growth": {"female": growth(1), "male": growth(0.1)}}, "and males 7.9"),
        ({"fix": {"l50": 3.8}}, "l50 is fixed at 3.8"),
        ({"fix": {"l50": 380, "lto95": 100}}, "lto95 is fixed at 100"),
        ({"fix": {"peak": 18}, "selectivity": "unknown"}, "peak is fixed at 18"),
        ({"fix": {"peak": 500}, "selectivity": "length_dome"}, "peak is fixed at 500"),
        ({"fix": {"sd_right": 200}, "selectivity": "length_dome"}, "sd_right is fixed"),
        ({"selectivity": table(10)}, "The selectivity table"),
        ({"selectivity": table(1 / 2.54)}, "The selectivity table"),
    ],
)
def test_a_length_out_of_scale_is_doubted(given, words):
    fit = fitted(**given)
    assert words in said(fit, "units_differ")
    assert not fit.is_sound()


@pytest.mark.parametrize(
    "given",
    [
        {"maturity": (30, 40)},
        {"maturity": (70, 85)},
        {"fix": {"l50": 38, "lto95": 0.1}},
        {"selectivity": table(1)},
        {"selectivity": {"length": [0, 200], "selectivity": [1, 1]}},
        PAPER,
    ],
)
def test_lengths_in_scale_are_not(given):
    assert not said(fitted(**given), "units_differ")


def test_neither_hard_fishing_nor_a_last_edge_of_999_is_out_of_scale():
    hard = annuli.simulate_stock(f=[1.5]).lengths
    light = STOCK.lengths.query("upper <= 76").replace({"upper": {76: 999}})
    for lengths in (hard, light):
        assert not said(annuli.fit_mortality(lengths, **STOCK.inputs), "units_differ")


@pytest.mark.parametrize(
    ("form", "name"),
    [
        *[("length_logistic", name) for name in ("l50", "lto95")],
        *[("age_logistic", name) for name in ("a50", "ato95")],
        ("length_dome", "peak"),
    ],
)
@pytest.mark.parametrize("value", [1e6, 1e300, 0, -3])
def test_an_impossible_parameter_of_a_gear_is_named(form, name, value):
    with pytest.raises(annuli.DataError, match=name):
        fitted(selectivity=form, fix={name: value})


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"fix": {"l50": 200, "lto95": 0.1}}, "l50 = 200"),
        ({"fix": {"lto95": 1e-300}}, "too steep"),
        ({"selectivity": table(10, knife_edge=True)}, "the selectivity table"),
        ({"fix": {"a50": 1e6}} | PAPER, "a50"),
        ({"fix": 5}, "fix must be"),
    ],
)
def test_a_gear_that_cannot_fish_is_refused(given, words):
    with pytest.raises(annuli.DataError, match=words):
        fitted(**given)


def test_fecundity_without_maturity_has_no_effect_in_either_model():
    for given in (PAPER, {"maturity": None}):
        plain, fit = fitted(**given), fitted(**given, fecundity_exponent=4)
        assert type(fit) is type(plain)
        assert fit.params.equals(plain.params)
        assert "fecundity_exponent" in said(fit, "no_effect")


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"overdispersion": False}, "overdispersion="),
        ({"length_weight": (1e-5, 3)}, "length_weight="),
        ({"allowances": 0, "f_years": "pooled"}, "f_years= and allowances="),
        ({"m": "lognormal(0.2, 0.3)"}, "a prior for m"),
    ],
)
def test_what_chose_the_model_of_status_is_named(given, words):
    assert f"Because of {words}," in said(fitted(**PAPER | given), "model_chosen")
    assert not said(annuli.fit_status(STOCK.lengths, **STOCK.inputs | given), "model_chosen")


@pytest.mark.parametrize("given", [{"selectivity": [20, 80, 100]}, {"maturity": [0, 50, 100]}])
def test_per_recruit_refuses_per_cent(given):
    with pytest.raises(annuli.DataError, match=f"{next(iter(given))} .* per cent"):
        annuli.per_recruit(**VECTORS | given)


def test_per_recruit_takes_a_selectivity_above_one():
    doubled = annuli.per_recruit(**VECTORS | {"selectivity": [0.4, 1.6, 2]}).reference_points["f40"]
    assert 2 * doubled == pytest.approx(annuli.per_recruit(**VECTORS).reference_points["f40"])


@pytest.mark.parametrize(
    ("given", "meant"), [("false", False), ("No", False), ("TRUE", True), (np.True_, True), (1, True)]
)
def test_a_plus_group_in_words_is_taken_as_meant(given, meant):
    found, right = (annuli.per_recruit(**VECTORS, plus_group=value).table for value in (given, meant))
    assert found.equals(right)


ODD = ["many", {"a": 1}, [[1, 2], [3]], ["a", None], object(), 2j, float("nan"), -1, pd.Series(["a", "b"])]


@pytest.mark.parametrize(
    "name", [*VECTORS, "f", "fecundity", "plus_group", "f_before_spawning", "m_before_spawning"]
)
def test_per_recruit_names_an_argument_of_the_wrong_type(name):
    for value in ODD:
        with pytest.raises(annuli.DataError, match=name):
            annuli.per_recruit(**VECTORS | {name: value})


@pytest.mark.parametrize("name", ["max_age", "linf", "k", "method", "length_unit"])
@pytest.mark.parametrize("others", [{"max_age": 20}, {"linf": 80, "k": 0.2}])
def test_natural_mortality_names_an_argument_of_the_wrong_type(name, others):
    for value in ODD:
        with pytest.raises(annuli.DataError, match=name):
            annuli.natural_mortality(**others | {name: value})


def test_natural_mortality_refuses_what_is_no_growth():
    for value in [*ODD, {"curve": 5}]:
        with pytest.raises(annuli.DataError):
            annuli.natural_mortality(growth=value)
