import json

import numpy as np
import pandas as pd
import pytest

import annuli
from annuli.hierarchical.regional_grid import fitted_grid
from annuli.inference.priors import Prior
from conftest import codes


@pytest.fixture(scope="module")
def simulated():
    return annuli.simulate_regions(regions=3, years=3, months=4, seed=1)


@pytest.fixture(scope="module")
def fit(simulated):
    return annuli.fit_hierarchical(lengths=simulated.lengths)


def test_the_simulated_truth_is_recovered(simulated, fit):
    assert fit.is_sound()
    linf, k = (np.array([simulated.truth[f"{name}[{own}]"] for own in fit.regions]) for name in ("linf", "k"))
    gains = [fit.yearly_gain([60], own).gain[0] for own in fit.regions]
    # The dome of the simulated gear shortens every gap by about 4%.
    assert np.mean(gains / ((linf - 60) * -np.expm1(-k))) == pytest.approx(0.96, abs=0.06)
    assert fit.params.lower["mu_linf"] < 100 < fit.params.upper["mu_linf"]
    assert (fit.strata.cohorts == 2).mean() > 0.9
    assert fit.strata.filter(regex="chance|unrelated").sum(axis=1).to_numpy() == pytest.approx(1)


def test_the_unit_of_length_does_not_matter(simulated, fit):
    in_mm = simulated.lengths.assign(lower=lambda t: 10 * t.lower, upper=lambda t: 10 * t.upper)
    found = annuli.fit_hierarchical(lengths=in_mm).params.estimate
    assert found[["mu_linf", "mu_k"]].tolist() == pytest.approx(
        [10 * fit.params.estimate["mu_linf"], fit.params.estimate["mu_k"]], rel=0.005
    )


def test_a_stratum_of_unrelated_modes_is_found_and_small_ones_are_listed(simulated):
    lengths = np.random.default_rng(0).normal([25, 95], [2, 5], (500, 2)).ravel()
    lower, count = np.unique(np.floor(lengths), return_counts=True)
    odd = pd.DataFrame(
        {"region": "R1", "year": 1999, "month": 1, "lower": lower, "upper": lower + 1, "count": count}
    )
    few = odd.iloc[:3].assign(year=1998, count=1)
    found = annuli.fit_hierarchical(lengths=pd.concat([simulated.lengths, odd, few]))
    assert found.strata.query("unrelated > 0.5").year.tolist() == [1999]
    assert found.left_out.year.tolist() == [1998]


def test_priors_can_be_replaced(simulated, fit):
    firm = annuli.fit_hierarchical(
        lengths=simulated.lengths, priors={"mu_linf": "normal(110, 1)", "cv": "lognormal(0.07, 0.1)"}
    )
    assert firm.params.estimate["mu_linf"] == pytest.approx(110, abs=2)
    with pytest.raises(annuli.DataError, match="mu_linf"):
        annuli.fit_hierarchical(lengths=simulated.lengths, priors={"linf": "normal(110, 1)"})
    with pytest.raises(annuli.DataError, match="either"):
        annuli.fit_hierarchical(simulated.modes, lengths=simulated.lengths)


def test_the_grid_equals_importance_sampling():
    centres, sds = np.array([[90, 0.55], [100, 0.45], [112, 0.5]]), np.array([3, 0.04])
    priors = {
        "mu_linf": Prior("normal", 100, 10),
        "mu_k": Prior("normal", 0.5, 0.1),
        "sigma_linf": Prior("half_normal", 10),
        "sigma_k": Prior("half_normal", 0.05),
    }

    def nll(linf, k):
        return np.array(
            [0.5 * (((linf[:, None] - a) / sds[0]) ** 2 + ((k - b) / sds[1]) ** 2) for a, b in centres]
        )

    random = np.random.default_rng(0)
    drawn = fitted_grid(nll, priors, np.array([100, 0.5])).draws(40_000, random)[:4]
    prior = np.abs(random.normal([100, 0.5, 0, 0], [10, 0.1, 10, 0.05], (400_000, 4)))
    variance = prior[:, None, 2:] ** 2 + sds**2
    weight = np.exp(
        -0.5 * ((centres - prior[:, None, :2]) ** 2 / variance + np.log(variance)).sum(axis=(1, 2))
    )
    mean = np.average(prior, axis=0, weights=weight)
    sd = np.sqrt(np.average((prior - mean) ** 2, axis=0, weights=weight))
    assert np.abs(drawn.mean(axis=1) - mean) / sd == pytest.approx(0, abs=0.1)
    assert drawn.std(axis=1) == pytest.approx(sd, rel=0.1)


def test_two_cohorts_a_year_are_not_sound():
    lengths = annuli.simulate_series(linf=60, k=1.0, cohorts_per_year=2, cv=0.03, z=2.5, samples=12).lengths
    fit = annuli.fit_hierarchical(lengths=lengths)
    gain = fit.yearly_gain([20]).iloc[0]
    assert not fit.is_sound()
    assert "one_region" in codes(fit)
    assert gain.gain < 0.75 * 40 * -np.expm1(-1)


def test_longtail_in_one_stage(reference, run, tmp_path):
    by = "FLEET_CODE,YEAR,MONTH_START,FISHING_GROUND_CODE"
    options = ["--by", by, "--where", "YEAR<=2014", "--region", "FLEET_CODE", "--out", tmp_path]
    printed = run("hierarchical", "--lengths", reference / "longtail/lengths.csv", *options, "--json").stdout
    fit = annuli.load(tmp_path / "result.json")
    assert json.loads(printed)["converged"]
    for region, published in {"IRN": 77.4, "OMN": 80.6, "PAK": 75.9}.items():
        assert 60 + fit.yearly_gain([60], region).gain[0] == pytest.approx(published, abs=4)
    assert {"strata.csv", "cohorts.png"} <= {path.name for path in tmp_path.iterdir()}
