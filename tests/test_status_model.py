"""The model of stock status against independent sums and simulated truth, and its derivatives."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize
from scipy.special import expit, ndtr

import annuli
from annuli.mortality.selectivities import SELECTIVITIES
from annuli.mortality.stock import steps
from annuli.mortality.stock.model import Posterior
from annuli.native import core

FEMALE, MALE = annuli.curve("vb", linf=80, k=0.2, t0=-0.3), annuli.curve("vb", linf=66, k=0.26, t0=-0.3)
TWO = {"growth": {"female": FEMALE, "male": MALE}, "m": {"female": 0.2, "male": 0.25}}
EXACT = {"noise": False, "sample_size": 10**7}
TRUSTING = {"overdispersion": False, "allowances": 0}
SMALL = {"growth": "vb(linf=50, k=0.4, t0=0)", "m": 0.6, "max_age": 10, "maturity": (28, 32)}


def logistic(length, half, width):
    return expit(np.log(19) * (length - half) / width)


def dome(length):
    bell = np.exp(-0.5 * ((length - 45) / np.where(length < 45, 7, 12)) ** 2)
    return np.where(length < 45, bell, 0.3 + 0.7 * bell)


def fitted(stock, **options):
    return annuli.fit_status(stock.lengths, **stock.inputs | options)


def truth(stock, name="spr"):
    return np.array([value for own, value in stock.truth.items() if own.startswith(f"{name}[")])


@pytest.mark.parametrize("sexes", [{}, TWO, TWO | {"sexed": True}], ids=["one", "pooled", "sexed"])
@pytest.mark.parametrize("form", ["length_logistic", "length_dome", "unknown", "unknown dome", "table"])
def test_noiseless_lengths_give_the_true_spr(form, sexes):
    gear = None if form in ("length_logistic", "unknown") else dome
    stock, at = annuli.simulate_stock(**sexes, **EXACT, f=[0.2] * 3, selectivity=gear), np.arange(0, 130.0)
    selectivity = {"length": at, "selectivity": dome(at)} if form == "table" else form.split()[0]
    fit = fitted(stock, selectivity=selectivity, f_years="pooled", seasons=4, **TRUSTING)
    assert fit.converged
    assert fit.status.spr.tolist() == pytest.approx(truth(stock), abs=0.005)


@pytest.mark.parametrize("sexes", [{}, TWO])
def test_noiseless_catches_give_the_true_history(sexes):
    stock = annuli.simulate_stock(
        **sexes, **EXACT, f=[0.3, 0.4, 0.2, 0.1], history=np.linspace(0.02, 0.3, 15)
    )
    fine, usual = (fitted(stock, unfished_start=True, seasons=n, **TRUSTING).status for n in (12, 1))
    for name in ("spr", "f", "depletion"):
        assert fine[name].tolist() == pytest.approx(truth(stock, name), abs=0.005)
        assert usual[name].tolist() == pytest.approx(truth(stock, name), abs=0.01)


def by_relative_age(f_over_m, m_over_k, l50, lto95, edges):
    """The catch and SPR of Hordyk et al. (2015), with linf 100: ages in units of 1 / m, by brute force."""
    age, cells = np.arange(0.005, 12, 0.01)[:, None], np.arange(0, 150.1, 0.5)
    length = cells[1:] - 0.25
    key = np.diff(ndtr((cells / (-100 * np.expm1(-age / m_over_k)) - 1) / 0.1))
    taken, eggs = key * logistic(length, l50, lto95), key @ (logistic(length, 55, 8) * length**3)
    z = 0.01 * (1 + f_over_m * taken.sum(axis=1))
    alive = np.exp(z / 2 - np.cumsum(z))
    caught = np.histogram(length, edges, weights=alive @ taken)[0]
    return caught / caught.sum(), alive @ eggs / (np.exp(-age[:, 0]) @ eggs)


@pytest.mark.parametrize(("f_over_m", "m_over_k"), [(0.4, 1.5), (1, 0.6), (1, 2.2), (2.5, 1.5)])
def test_an_equilibrium_agrees_with_an_independent_length_based_spr(f_over_m, m_over_k):
    edges = np.arange(0, 151, 3.0)
    counts = np.random.default_rng(0).multinomial(
        20_000, by_relative_age(f_over_m, m_over_k, 45, 10, edges)[0]
    )

    def at(x):
        return by_relative_age(np.exp(x[0]), m_over_k, *np.exp(x[1:]), edges)

    best = optimize.minimize(lambda x: -counts @ np.log(at(x)[0] + 1e-9) / 2e4, np.log([f_over_m, 45, 10]))
    lengths = pd.DataFrame({"lower": edges[:-1], "upper": edges[1:], "count": counts})
    fit = annuli.fit_status(lengths, linf=100, m_over_k=m_over_k, maturity=(55, 63))
    assert fit.status.spr[0] == pytest.approx(at(best.x)[1], abs=0.02)
    assert fit.status.f.isna().all()
    assert fit.is_sound()


def test_a_stock_that_is_fished_all_year(reference):
    fit = annuli.fit_status(reference.parent / "cases/status/fished_all_year.csv", **SMALL)
    assert fit.status.spr[0] == pytest.approx(0.325, abs=0.015)
    assert fit.is_sound()


@pytest.mark.parametrize("k", [0.1, 0.3, 1, 2])
def test_steady_stocks_of_any_pace_have_no_bias(k):
    growth = annuli.curve("vb", linf=80, k=k, t0=0)
    stocks = [annuli.simulate_stock(growth, k, f=[k] * 5, max_age=int(6 / k), seed=i) for i in range(8)]
    misses = [fitted(stock).status.spr - truth(stock) for stock in stocks]
    assert abs(np.mean(misses)) < 0.04


HISTORIES = {
    "rises": {"history": [0.05] * 20, "f": np.linspace(0.05, 0.5, 10)},
    "eases": {"history": np.linspace(0.02, 0.5, 20), "f": np.linspace(0.5, 0.05, 10)},
    "collapses": {"history": [0.02] * 10 + [0.6] * 10, "f": [0.6] * 10},
    "collapses from the start": {"history": [0.5] * 12, "f": [0.5] * 10},
    "steps": {"history": [0.1] * 30, "f": [0.1] * 7 + [0.5] * 3},
}


@pytest.mark.parametrize("name", HISTORIES)
def test_changing_fishing_is_held_and_with_catches_followed(name):
    stocks = [annuli.simulate_stock(**HISTORIES[name], sigma_r=0.5, seed=seed) for seed in range(10)]
    true = np.concatenate([truth(stock) for stock in stocks])
    for given in ({"catches": None}, {}):
        found = pd.concat(fitted(stock, **given, model_error=0).status for stock in stocks)
        assert np.mean((found.spr_lower < true) & (true < found.spr_upper)) > 0.85
    assert abs(np.mean(found.spr - true)) < 0.1


@pytest.mark.parametrize(
    "simulated",
    [
        {"history": [0.1, 0.4, *[1.0] * 18], "f": [1.0] * 10},
        {"growth": annuli.curve("vb", linf=80, k=1, t0=0), "m": 1.5, "history": [1.5] * 20, "f": [1.5] * 10},
    ],
    ids=["all but gone", "quick"],
)
def test_stocks_that_are_fished_hard_for_long_are_found(simulated):
    for seed in range(4):
        stock = annuli.simulate_stock(**simulated, max_age=12, sigma_r=0.6, seed=seed)
        flat, unknown = fitted(stock), fitted(stock, selectivity="unknown")
        assert flat.converged
        assert flat.status.spr.mean() == pytest.approx(truth(stock).mean(), abs=0.1)
        assert unknown.last_year["spr_lower"] < truth(stock)[-1] or not unknown.is_sound()


def test_halving_the_steps_changes_nothing(monkeypatch):
    stock = annuli.simulate_stock(annuli.curve("vb", linf=80, k=1, t0=0), 1.2, f=[1.5], max_age=5, **EXACT)
    coarse, of = fitted(stock, **TRUSTING), steps.Steps.of
    monkeypatch.setattr(steps.Steps, "of", lambda counts: of(2 * counts))
    fine = fitted(stock, **TRUSTING)
    assert len(fine.biology.ages) == 2 * len(coarse.biology.ages)
    assert fine.status.spr[0] == pytest.approx(coarse.status.spr[0], abs=0.003)


def two_fleets():
    """Exact lengths of two fleets in equilibrium, their shares of the yield, and SPR."""
    edges, ages = np.arange(0, 130.01, 0.25), np.arange(0.025, 26, 0.05)
    length = edges[1:] - 0.125
    share = np.diff(ndtr((edges / FEMALE(ages)[:, None] - 1) / 0.1))
    taken = np.array([0.08 * dome(length), 0.15 * logistic(length, 55, 8)])[:, None] * share
    z = 0.05 * (0.2 + taken.sum(axis=(0, 2)))
    alive, eggs = np.exp(z / 2 - np.cumsum(z)), share @ (logistic(length, 40, 8) * length**3)
    caught, bins = alive @ taken, {"lower": edges[:-1:8], "upper": edges[8::8], "year": 2000}
    tables = [
        pd.DataFrame(bins | {"fleet": name, "count": 1e7 * row.reshape(-1, 8).sum(1) / row.sum()})
        for name, row in zip(["net", "line"], caught, strict=True)
    ]
    yields = caught @ length**3
    return {
        "lengths": pd.concat(tables),
        "growth": FEMALE,
        "m": 0.2,
        "max_age": 25,
        "maturity": (40, 48),
        "selectivity": {"net": "length_dome", "line": "length_logistic"},
        "catch_shares": dict(zip(["net", "line"], yields / yields.sum(), strict=True)),
    }, alive @ eggs / (np.exp(-0.2 * ages) @ eggs)


def test_two_fleets_share_the_catch_as_given():
    inputs, spr = two_fleets()
    fit = annuli.fit_status(**inputs, **TRUSTING, f_years="pooled")
    assert fit.status.spr[0] == pytest.approx(spr, abs=0.005)
    found = fit.params.estimate[["f[2000]", "l50[line]", "peak[net]"]]
    assert found.tolist() == pytest.approx([0.23, 55, 45], rel=0.02)


def with_gear(half, **options):
    return annuli.simulate_stock(**options, **EXACT, selectivity=lambda length: logistic(length, half, 8))


def test_selectivity_by_block_of_years():
    early, late = (with_gear(half, f=[0.01] * 2) for half in (30, 45))
    lengths = pd.concat([early.lengths, late.lengths.assign(year=late.lengths.year + 2)])
    fit = annuli.fit_status(lengths, **late.inputs, selectivity_blocks=[2013], **TRUSTING)
    assert fit.params.estimate[["l50[before 2013]", "l50[from 2013]"]].tolist() == pytest.approx(
        [30, 45], abs=0.5
    )


def test_selectivity_by_sex():
    stocks = {
        sex: with_gear(half, **TWO, f=[0.2], sexed=True) for sex, half in (("female", 42), ("male", 34))
    }
    lengths = pd.concat(own.lengths[own.lengths.sex == sex] for sex, own in stocks.items())
    fit = annuli.fit_status(
        lengths, **stocks["male"].inputs, selectivity_by="sex", **TRUSTING, f_years="pooled"
    )
    assert fit.params.estimate[["l50[female]", "l50[male]"]].tolist() == pytest.approx([42, 34], abs=0.3)
    assert fit.status.spr[0] == pytest.approx(truth(stocks["female"])[0], abs=0.005)


@pytest.mark.parametrize("form", SELECTIVITIES)
def test_every_registered_selectivity_reaches_spr(form):
    stock = annuli.simulate_stock(f=[0.2] * 3)
    fit = fitted(stock, selectivity=form)
    assert set(core.selectivity_parameters(form)) <= set(fit.params.index)
    assert fit.status.spr_lower[0] < truth(stock)[0] < fit.status.spr_upper[0]


def test_what_if_gives_the_spr_of_a_stock_that_is_so_fished():
    fit = fitted(with_gear(38, f=[0.2]), **TRUSTING, f_years="pooled")
    table = fit.what_if(min_length=[0, 50], f=[1, 1.5]).set_index(["min_length", "f"])
    for size, multiple in table.index:
        stock = annuli.simulate_stock(
            f=[0.2 * multiple],
            selectivity=lambda length, size=size: logistic(length, 38, 8) * (length > size),
        )
        assert table.spr[size, multiple] == pytest.approx(truth(stock)[0], abs=0.006)
    assert table.loc[(0, 1), ["relative_yield", "relative_yield_lower"]].tolist() == pytest.approx([1, 1])


def with_everything():
    stock = annuli.simulate_stock(**TWO, f=[0.3, 0.4, 0.2], history=[0.1] * 6, sexed=True, index_se=0.1)
    wild = stock.inputs["indices"].assign(index="wild", value=[1, 9, 0.2])
    return stock.inputs | {
        "lengths": pd.concat([stock.lengths.assign(fleet=name) for name in ("net", "line")]),
        "indices": pd.concat([stock.inputs["indices"].assign(index="line"), wild]),
        "catch_shares": {"net": 0.4, "line": 0.6},
        "selectivity": {"net": "length_dome", "line": "age_logistic"},
        "selectivity_blocks": {"net": [2012]},
        "maturity": "lognormal(40, 0.1)",
    }


@pytest.mark.usefixtures("every_simd_level")
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"plus_group": True, "selectivity_by": "sex"},
        {"catches": None},
        {"catches": None, "indices": None, "equilibrium": True, "plus_group": True},
    ],
)
def test_every_derivative_matches_differences(options):
    fit = annuli.fit_status(**with_everything() | options)
    posterior, size = Posterior(fit.models[0], np.full(len(fit.effective_size), 50.0)), fit.models[0].size
    x, directions = fit.optima[0] + 0.1, np.random.default_rng(0).normal(size=(size, 3))
    found = posterior.history(x)
    for direction in directions.T:
        ahead, behind = (posterior.history(x + step * direction) for step in (1e-6, -1e-6))
        for name, own, after, before in zip(found._fields, found, ahead, behind, strict=True):
            expected = (after - before)[:, 0] / 2e-6
            np.testing.assert_allclose(own[:, 1:] @ direction, expected, 1e-4, 1e-5, err_msg=name)
