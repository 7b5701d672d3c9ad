"""sample(), against posteriors worked out on a grid."""

import numpy as np
import pandas as pd
import pytest
from arviz_stats.base import array_stats
from scipy import signal, stats

import annuli
from analyses import made
from annuli.inference.mixing import diagnostics
from annuli.report import write_folder
from conftest import codes

AGE, LENGTH = np.array([1, 1, 2, 2, 3, 4, 5.0]), np.array([27, 33, 44, 52, 60, 63, 72.0])


def assert_same_law(draws, grid, density):
    """At five quantiles, within four standard errors of 1,000 independent draws."""
    below = (np.cumsum(density) - density / 2) / density.sum()
    for share in (0.05, 0.25, 0.5, 0.75, 0.95):
        found = np.mean(draws <= np.interp(share, below, grid))
        assert found == pytest.approx(share, abs=4 * np.sqrt(share * (1 - share) / 1000))


@pytest.mark.parametrize("highest_k", [None, 0.42])
def test_a_skewed_growth_posterior_with_priors_and_a_bound(highest_k):
    fit = annuli.fit_growth(
        {"age": AGE, "length": LENGTH},
        fix={"t0": 0, "sd": 9},
        bounds={"k": (None, highest_k)},
        priors={"k": "lognormal(0.4, 1)"},
    )
    posterior = fit.sample(priors={"linf": "normal(90, 40)"}, min_ess=1000)
    linf, k = np.linspace(30, 260, 700), np.linspace(0.02, highest_k or 3, 900)
    means = -linf[:, None, None] * np.expm1(-k[:, None] * AGE)
    density = stats.norm.pdf(LENGTH, means, 9).prod(axis=2) * stats.lognorm.pdf(k, 1, scale=0.4)
    density *= stats.norm.pdf(linf, 90, 40)[:, None]
    assert_same_law(posterior.draws["linf"], linf, density.sum(axis=1))
    assert_same_law(posterior.draws["k"], k, density.sum(axis=0))
    assert posterior.params.fixed.tolist() == [False, False, True, True]


def test_each_years_f_near_its_bound_and_with_a_prior():
    catches = annuli.simulate_catches(f=[0.03, 0.3, 0.5], sigma_r=0, sample_size=60)

    def fitted(**held):
        fix = {"a50": 3, "ato95": 2, "f[2013]": 0.5} | held
        return annuli.fit_mortality(catches.lengths, catches.growth, catches.m, sigma_r=0, fix=fix)

    draws = fitted().sample(priors={"f[2012]": "exponential(0.2)"}, min_ess=1000).draws
    grid = (np.arange(150) + 0.5) / 150
    for name, rate in (("f[2011]", 0), ("f[2012]", 5)):
        nll = np.array([fitted(**{name: f}).nll for f in grid]) + rate * grid
        assert_same_law(draws[name], grid, np.exp(nll.min() - nll))
    assert (draws["f[2013]"] == 0.5).all()


@pytest.mark.parametrize("name", ["growth", "increments", "direct", "mortality", "integrated"])
def test_the_samplers_gradient_agrees_with_differences(name):
    if name == "integrated":
        catches = annuli.simulate_catches(sigma_r=0.4, f=[0.02, 0.3, 0.5])
        fit = annuli.fit_mortality(catches.lengths, catches.growth, catches.m, sigma_r="estimate")
    else:
        fit = made(name)
    first = fit.params.estimate[:2]
    density = fit._target({n: ("lognormal", value, 0.1) for n, value in first.items()}).density
    at, way = np.random.default_rng(0).standard_normal((2, density.size))
    difference = (density.nll(at + 1e-3 * way)[0] - density.nll(at - 1e-3 * way)[0]) / 2e-3
    assert density.nll(at)[1] @ way == pytest.approx(difference, rel=1e-3, abs=1e-3)


@pytest.mark.parametrize("name", ["growth", "increments", "direct", "mortality"])
def test_a_posterior_is_saved_reported_and_near_its_maximum(name, tmp_path):
    fit = made(name)
    if name == "direct":  # without the gear, which those samples do not determine
        fit = annuli.fit_seasonal(fit.data["lengths"], method="direct", selectivity=False)
    posterior = fit.sample(min_ess=0, max_draws=100)
    assert {"ess", "rhat"} <= set(posterior.params)
    assert "posterior" in codes(posterior)
    inside = fit.params[fit.params.determined & (fit.params.se > 0)][:2].index
    assert ((posterior.params.estimate - fit.params.estimate).abs() < fit.params.se)[inside].all()
    assert (posterior.params.se / fit.params.se)[inside].between(0.7, 1.5).all()
    write_folder(posterior, tmp_path)
    again = annuli.load(tmp_path)
    assert again.to_json() == posterior.to_json()
    assert again.maximum.to_json() == fit.to_json()
    assert len(pd.read_csv(tmp_path / "draws.csv")) == 400
    assert ".sample(seed=0" in again.call()


def test_the_seed_alone_decides_and_derived_quantities_come_from_the_draws(fish):
    fit, before = annuli.fit_growth(fish.ages), annuli.threads()
    annuli.set_threads(1)
    one = fit.sample(3, max_draws=100)
    annuli.set_threads(before)
    assert one.params.equals(one.sample(3, max_draws=100).params)
    assert not one.params.equals(fit.sample(4, max_draws=100).params)
    linf, k = one.draws["linf"], one.draws["k"]
    phi = np.quantile(np.log10(k * linf**2), [0.025, 0.5, 0.975])
    assert one.derived.loc["phi_prime", ["lower", "estimate", "upper"]].tolist() == pytest.approx(phi)
    gain = np.quantile((30 - linf) * np.expm1(-k), [0.025, 0.975])
    assert one.yearly_gain([30]).loc[0, ["lower", "upper"]].tolist() == pytest.approx(gain, rel=1e-4)


def test_short_chains_are_unusable_and_flat_priors_determine_nothing_new(fish):
    assert annuli.fit_growth(fish.ages).sample(min_ess=1e5, max_draws=100).standing == "unusable"
    straight = annuli.fit_growth({"age": AGE, "length": 10 * AGE + [1, -1, 2, -2, 0, 1, 0]})
    assert "not_determined" in codes(straight.sample(max_draws=100))


def test_what_cannot_be_sampled_says_why(fish):
    fit = annuli.fit_growth(fish.ages)
    refusals = {
        "method='direct'": made("two_stage").sample,
        "no single likelihood": annuli.fit_growth(
            fish.ages, fish.tags, release_age="inverse", bootstrap=0
        ).sample,
        "Did you mean 'linf'": lambda: fit.sample(priors={"Linf": (70, 5)}),
        "no posterior draws": lambda: fit.draws,
    }
    for words, call in refusals.items():
        with pytest.raises(annuli.DataError, match=words):
            call()


def test_the_command_line_samples(run, tmp_path):
    run("simulate", "growth", "--out", "sim")
    tags = ("increments", "--tags", "sim/tags.csv", "--prior", "g_a=normal(17,0.1)")
    assert "priors= has no effect" not in (plain := run(*tags).stdout)
    assert "--priors has no effect without --sample" in plain
    run(*tags, "--sample", "--seed", 2, "--out", "fit")
    saved = annuli.load(tmp_path / "fit")
    assert saved.params.estimate["g_a"] == pytest.approx(17, abs=0.3)
    assert "no_effect" not in codes(saved)


@pytest.mark.parametrize("memory", [-0.5, 0.0, 0.7, 0.99])
def test_effective_size_and_rhat_match_arviz(memory):
    draws = signal.lfilter([1], [1, -memory], np.random.default_rng(0).standard_t(3, (3, 4, 501)))
    draws[1, 0] += 1
    draws[2] = draws[2].round()
    ess, rhat = diagnostics(draws)
    assert ess == pytest.approx(array_stats.ess(draws, method="bulk"), rel=0.01)
    assert rhat == pytest.approx(array_stats.rhat(draws), rel=1e-6)
