"""A mortality or status result has one uncertainty, and everything that it reports agrees with that."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import annuli
from annuli.inference.uncertainty import Draws, Mixture, Normal
from annuli.mortality.checks import mortality_notes
from annuli.mortality.stock.checks import status_notes
from conftest import ROOT

LIMITS = ["lower", "upper"]
TRUTH = annuli.curve("vb", linf=80, k=0.2, t0=-0.3)


def growth_of(years, seed=0):
    """Years that differ, which are then its clusters."""
    random, year = np.random.default_rng(seed), np.arange(600) % years
    ages = annuli.simulate_growth(TRUTH, n_ages=600, sd={"cv": 0.1}, age_range=(1, 20), seed=seed).ages
    size, young = random.normal(0, [[0.04], [0.08]], (2, years))[:, year]
    length = ages.length * np.exp(size + young * np.exp(-0.3 * ages.age))
    return annuli.fit_growth(ages.assign(year=2000 + year, length=length), sd="cv")


def paper(growth=TRUTH, **options):
    catches = annuli.simulate_catches(TRUTH, f=[0.001, 0.001, 0.001, 0.3, 0.5, 0.4], sigma_r=0.2, seed=1)
    return annuli.fit_mortality(catches.lengths, growth, catches.m, **options)


def status(history=None, **options):
    stock = annuli.simulate_stock(TRUTH, f=[0.1, 0.2, 0.25], history=history)
    return annuli.fit_status(stock.lengths, **stock.inputs | options)


FITS = {
    "f on a bound": paper,
    "bounded and fixed": lambda: paper(bounds={"f": (0.05, 0.35)}, fix={"a50": 3, "f[2013]": 0.2}),
    "sigma_r estimated": lambda: paper(sigma_r="estimate"),
    "sigma_r at zero": lambda: paper(sigma_r="estimate", sample_size=30),
    "growth a fit": lambda: paper(growth_of(12), growth_draws=30, sigma_r="estimate"),
    "sampled": lambda: paper().sample(min_ess=0, max_draws=200),
    "status": status,
    "status of unknown form": lambda: status(selectivity="unknown"),
    "status from a growth fit": lambda: status(growth=growth_of(5)),
    "status with catches": lambda: status([0.05] * 10),
}


@pytest.fixture(scope="module", params=FITS)
def fit(request):
    return FITS[request.param]()


def gap(fit, limits):
    """The greatest, as a share of the interval's width."""
    table = fit.params[LIMITS].to_numpy()
    return np.max(np.abs(limits - table) / (np.diff(table) + 1e-9))


def quantiles_of(fit):
    return np.nanquantile(fit.distribution.draws(200_000), [0.025, 0.975], axis=0).T


def test_the_draws_have_the_limits_of_the_table(fit):
    assert isinstance(fit.distribution, Normal | Draws | Mixture)
    if isinstance(fit.distribution, Mixture):
        # The upper limit of f lies far out in a thin tail, where the draws' shares are surer than quantiles.
        draws = fit.distribution.draws(200_000)
        counts = np.sum(draws > 0, axis=0)  # a dome's parameters have fewer
        below = [np.sum(draws < fit.params[side].to_numpy(), 0) / counts for side in LIMITS]
        assert np.all(np.abs(below - np.array([[0.025], [0.975]])) < 4 * np.sqrt(0.025 / counts))
    else:
        # A posterior's draws are repeated as they are, so a limit may be either of two neighbours.
        assert gap(fit, quantiles_of(fit)) < (0.03 if fit.is_sampled else 0.01)
    assert gap(fit, np.transpose(fit.distribution.limits()[1:])) < 1e-6


def test_derive_gives_each_parameter_its_own_interval(fit):
    assert gap(fit, fit.derive(lambda p: p)[LIMITS].to_numpy()) < 1e-4


def test_a_derived_difference_has_the_limits_of_its_draws(fit):
    first, last = (fit.estimates.names.index(f"f[{year}]") for year in fit.f.year.iloc[-2:])
    names, is_normal = fit.estimates.names, not isinstance(fit.distribution, Draws)
    rows = fit.distribution.draws(200_000) if is_normal else fit.distribution.rows
    found = fit.derive(lambda p: {"change": p[names[last]] - p[names[first]]}).loc["change", LIMITS]
    expected = np.quantile(
        rows[:, last] - rows[:, first], [0.025, 0.975], method="linear" if fit.is_sampled else "weibull"
    )
    assert found.tolist() == pytest.approx(expected, abs=0.1 * np.ptp(expected) if is_normal else 1e-12)


def test_it_is_saved_whole(fit, tmp_path):
    fit.save(tmp_path / "fit.json")
    again = annuli.load(tmp_path / "fit.json")
    assert again.to_json() == fit.to_json()
    assert "details" not in json.loads(fit.to_json())["content"]
    np.testing.assert_array_equal(again.distribution.draws(500, 3), fit.distribution.draws(500, 3))
    for name, table in fit.tables().items():
        pd.testing.assert_frame_equal(again.tables()[name], table, check_exact=True)


def test_the_checks_need_only_the_result_and_change_nothing(fit, tmp_path):
    fit.save(tmp_path / "fit.json")
    again = annuli.load(tmp_path / "fit.json").maximum
    before = again.to_json()
    notes = status_notes(again) if hasattr(again, "chances") else mortality_notes(again, [])
    assert notes == [note for note in again.notes if not note.message.startswith("On a bound")]
    assert again.to_json() == before


def test_half_of_the_draws_of_an_f_at_zero_stay_there():
    fit = paper()
    at_zero = fit.distribution.draws(20_000)[:, fit.params.estimate == 0]
    assert at_zero.size
    assert np.mean(at_zero == 0, axis=0) == pytest.approx(0.5, abs=0.02)


def test_an_estimated_sigma_r_widens_the_selectivity_too():
    fit = paper(sigma_r="estimate")
    band, of_maximum = (own.selectivity for own in (fit, replace(fit, restricted_sigma_r=None)))
    a50, ato95 = fit.distribution.draws(100_000)[:, :2].T
    age = band.age[(band.selectivity - 0.5).abs().idxmin()]
    expected = np.quantile(1 / (1 + 19 ** ((a50 - age) / ato95)), [0.025, 0.975])
    found, narrow = (own.set_index("age").loc[age, LIMITS].to_numpy() for own in (band, of_maximum))
    assert found == pytest.approx(expected, abs=0.02 * np.ptp(expected))
    assert np.ptp(found) > np.ptp(narrow)


def test_the_distribution_takes_a_fitted_growth_as_exact():
    growth = growth_of(12)
    carried, exact = paper(growth, growth_draws=30), paper(growth.curve)
    np.testing.assert_array_equal(carried.distribution.draws(100), exact.distribution.draws(100))
    assert (carried.f.se_with_growth > carried.f.se)[3:].all()


@pytest.mark.parametrize("model", [paper, status])
def test_growths_uncertainty_arrives_only_through_its_drawn_curves(model):
    growth = growth_of(5)
    blind = replace(growth, distribution=replace(growth.distribution, covariance=np.zeros((4, 4))))
    blind.estimates = growth.estimates.under(blind.distribution)
    blind.sample_curves = growth.sample_curves
    pd.testing.assert_frame_equal(*(model(growth=own, growth_draws=40).params for own in (blind, growth)))


@pytest.mark.parametrize(("years", "seed"), [(4, 0), (4, 1), (4, 2), (5, 0), (5, 3)])
def test_the_heavy_tails_of_few_clusters_break_neither_model(years, seed):
    growth = growth_of(years, seed)
    assert growth.distribution.df == years - 1
    fit = status(growth=growth, growth_draws=40)
    lengths = [np.maximum(curve(fit.biology.ages[[2, 9]]), 1) for curve in growth.sample_curves(4000, 1)]
    reach = np.ptp(np.quantile(np.log(lengths), [0.025, 0.975], axis=0), axis=0) / 2
    variance = sum(own.loadings[0, [2, 9]] ** 2 for own in fit.biology.factors if own.quantity == "mean")
    assert 1.96 * np.sqrt(variance) == pytest.approx(reach, rel=0.3)
    assert fit.converged
    f = paper(growth, growth_draws=100).f[3:]
    assert ((f.lower_with_growth < f.estimate) & (f.estimate < f.upper_with_growth)).all()


def test_the_draws_of_a_status_change_none_of_its_limits():
    few, many = status(growth_draws=0), status().sample(min_ess=250)
    assert few.params.equals(many.params)
    assert many.draws["spr[2011]"].shape == (1, 250)


@pytest.mark.parametrize("name", ["v1-mortality", "v2-integrated", "v2-status"])
def test_older_files_get_the_distribution_of_their_limits(name):
    path = ROOT / f"tests/saved/{name}.json"
    fit, saved = annuli.load(path), json.loads(path.read_text())
    table = pd.DataFrame(saved["params"]).T[LIMITS].to_numpy(float)
    assert gap(fit, table) < 1e-9
    assert gap(fit, quantiles_of(fit)) < 0.01
    assert set(saved["content"]["details"]) <= set(fit.details)


def test_an_older_status_keeps_its_tables():
    fit = annuli.load(ROOT / "tests/saved/v2-status.json")
    assert fit.status.iloc[-1][["spr", "spr_lower", "spr_upper"]].tolist() == pytest.approx(
        [0.43844972, 0.28969212, 0.80751992]
    )
    assert fit.reference_points.loc["f40"].tolist() == pytest.approx([1.3350956, 0.95904327, 4.8019454])
    assert fit.uncertainty.share[1] == pytest.approx(0.52082764)
    assert fit.priors.prior.tolist() == ["m", "linf", "k", "cv", "f_over_m"]
