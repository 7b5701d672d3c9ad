"""Random effects of fish that were seen once or twice, against integrals on a plain grid."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.special import logsumexp

import annuli
from annuli.growth import effects_integral

BOTH = {"tag": ["linf", "k"]}
TRUTH = {"linf": 400.0, "k": 0.3, "sd": 8.0, "sd_log_linf": 0.25, "sd_log_k": 0.45, "rho_linf_k": -0.85}


def curves(p, first, second):
    rho = p["rho_linf_k"]
    with_k = rho * first + np.sqrt(1 - rho**2) * second
    return p["linf"] * np.exp(p["sd_log_linf"] * first), p["k"] * np.exp(p["sd_log_k"] * with_k)


def sighted(count=100, seed=0, tagged=False, sd=TRUTH["sd"]):
    """Every other aged fish has one length, and all others have two."""
    random = np.random.default_rng(seed)
    linf, k = curves(TRUTH, *random.standard_normal((2, count, 1)))
    start = random.lognormal(0.5, 0.4, (count, 1)) if tagged else random.integers(1, 7, (count, 1))
    since = random.integers(1, 4, (count, 1)) * [0, 1]
    length = -linf * np.expm1(-k * (start + since)) + random.normal(0, sd, since.shape)
    fish = pd.DataFrame({"tag": np.repeat(range(count), 2), "length": length.ravel()})
    if tagged:
        return fish.assign(date=2010.0 + since.ravel())
    return fish.assign(age=(start + since).ravel())[fish.index % 4 != 3]


def grid(count):
    z = np.linspace(-6.5, 6.5, count)
    return z, -z * z / 2 + np.log((z[1] - z[0]) / np.sqrt(2 * np.pi))


def log_joint(p, one, ages, count):
    """On a grid of the two effects. `ages` has an entry for each of the fish's lengths."""
    z, log_weight = grid(count)
    linf, k = curves(p, z[:, None], z)
    total = log_weight[:, None] + log_weight - len(one) * np.log(p["sd"] * np.sqrt(2 * np.pi))
    for age, length in zip(ages, one.length, strict=True):
        total = total - ((length + linf * np.expm1(-k * (age - p["t0"]))) / p["sd"]) ** 2 / 2
    return total


def aged_nll(fish, p, count=401):
    return -sum(logsumexp(log_joint(p, one, one.age, count)) for _, one in fish.groupby("tag"))


@pytest.fixture(scope="module")
def fish():
    return sighted()


@pytest.fixture(scope="module")
def fit(fish):
    return annuli.fit_growth(fish, random=BOTH)


def test_the_nll_is_the_integral(fish, every_simd_level):
    fit = annuli.fit_growth(fish, random=BOTH)
    assert fit.nll == pytest.approx(aged_nll(fish, fit.estimates.values()), abs=1e-4)
    assert fit.is_sound()
    assert "adaptive quadrature" in fit.describe()


def test_a_folded_ridge_has_both_its_summits_counted(fish, fit):
    """With linf and k this closely tied, one length at a middling age suits two distant curves."""
    once = fish.groupby("tag").filter(lambda one: len(one) == 1).query("age == 4 and length < 290")
    p = fit.estimates.values() | {"sd": 4.0, "sd_log_linf": 0.35, "sd_log_k": 0.7, "rho_linf_k": -0.9995}
    setup = fit.search.setup
    rows = fish.tag.isin(once.tag).to_numpy()
    nll = setup.objective({("ages", None): setup.samples["ages", None].only(rows)})
    along = logsumexp(log_joint(p, once.nsmallest(1, "length"), [4], 801), axis=1)
    assert np.count_nonzero(np.diff(np.sign(np.diff(along))) < 0) == 2
    assert nll(np.array(list(p.values()))).value == pytest.approx(aged_nll(once, p, 801), abs=1e-4)


@pytest.mark.parametrize("tagged", [False, True])
def test_the_derivatives_are_those_of_the_nll(fit, tagged):
    if tagged:
        fit = annuli.fit_growth(tags=sighted(60, 0, True), release_age="random", random=BOTH)
    objective, free = replace(fit.search.setup, step=0.8).objective(), ~fit.estimates.fixed
    at = fit.estimates.estimate * 0.97
    here, steps = objective(at), np.diag(1e-3 * np.abs(at))[free]
    pairs = [(objective(at + step), objective(at - step), 2 * step.sum()) for step in steps]
    scale = np.sqrt(np.abs(here.hessian.diagonal()[free]))
    gradient = [(above.value - below.value) / span for above, below, span in pairs]
    hessian = np.array([(above.gradient - below.gradient)[free] / span for above, below, span in pairs])
    assert np.abs((gradient - here.gradient[free]) / scale).max() < 2e-3
    assert np.abs((hessian - here.hessian[np.ix_(free, free)]) / np.outer(scale, scale)).max() < 2e-3


def test_two_captures_of_unknown_age():
    history = sighted(60, 0, True)
    fit = annuli.fit_growth(tags=history, release_age="random", random=BOTH, fix={"sd": 10})
    p, (z, log_weight) = fit.estimates.values(), grid(121)
    start = np.exp(p["log_age_mean"] + p["log_age_sd"] * z)[:, None, None]
    nll = -sum(
        logsumexp(log_joint(p, one, [start, start + np.ptp(one.date)], 121) + log_weight[:, None, None])
        for _, one in history.groupby("tag")
    )
    assert fit.effects_integral.step > 0
    assert fit.nll == pytest.approx(nll, abs=2e-3)


def test_the_errors_of_a_fishs_curve_are_those_of_its_posterior(fish, fit):
    p, z = fit.estimates.values(), grid(401)[0]
    exact = fit.search.described.units[None][0]
    one = fish.query("tag == 1")
    density = log_joint(p, one, one.age, 401)
    logs = np.log(np.broadcast_arrays(*curves(p, z[:, None], z))).reshape(2, -1)
    mode, weight = logs[:, density.argmax()], np.exp(density - logsumexp(density)).ravel()
    own = exact.parameters[:2, exact.unit == 1].ravel()
    assert np.log(own) == pytest.approx(mode, abs=0.02)
    sd = np.sqrt(exact.covariance[..., exact.unit == 1].squeeze().diagonal()[:2]) / own
    assert sd == pytest.approx(np.sqrt((logs - np.log(own)[:, None]) ** 2 @ weight), rel=1e-3)

    def posterior_mean(values):
        density = log_joint(values, one, one.age, 401)
        return np.exp(density - logsumexp(density)).sum(axis=1) @ np.log(curves(values, z, z)[0])

    slope = (posterior_mean(p | {"k": p["k"] + 1e-5}) - posterior_mean(p | {"k": p["k"] - 1e-5})) / 2e-5
    assert exact.drift[0, 1, exact.unit == 1] / own[0] == pytest.approx(slope, rel=1e-3)


def test_the_intervals_cover():
    fits = [annuli.fit_growth(sighted(150, seed), random=BOTH) for seed in range(40)]
    truth = pd.Series(TRUTH)
    held = [(f.params.lower[truth.index] <= truth) & (truth <= f.params.upper[truth.index]) for f in fits]
    assert all(f.converged and f.effects_integral.accurate for f in fits)
    assert 0.89 < np.mean(held) < 0.99


def test_a_set_where_laplace_runs_away(reference):
    fit = annuli.fit_growth(reference.parent / "cases/ages/few_sightings.csv", random={"fish": ["linf", "k"]})
    assert fit.nll == pytest.approx(846.175, abs=0.001)
    assert fit.params.estimate[["linf", "k", "rho_linf_k"]].tolist() == pytest.approx(
        [395, 0.275, -0.97], rel=0.004
    )
    assert fit.is_sound()


def test_threads_change_nothing(fish):
    found = []
    for threads in (1, 3):
        annuli.set_threads(threads)
        found.append(annuli.fit_growth(fish, random=BOTH).to_json())
    annuli.set_threads()
    assert found[0] == found[1]


def test_a_saved_fit_keeps_its_integral(fit, tmp_path):
    fit.save(tmp_path / "fit.json")
    again = annuli.load(tmp_path / "fit.json")
    assert again.effects_integral == fit.effects_integral
    assert again.objective()({}) == pytest.approx(fit.nll, abs=1e-5)


def test_clusters_of_whole_fish_use_the_same_integral(fish, fit):
    clustered = annuli.fit_growth(fish.assign(year=2000 + fish.tag % 20), random=BOTH)
    assert clustered.clustering.count == 20
    assert clustered.nll == pytest.approx(fit.nll)
    assert 0.6 < clustered.params.se["linf"] / fit.params.se["linf"] < 1.6


@pytest.mark.parametrize(
    ("name", "value", "words"), [("_MOST_EFFECTS", 1, "Let at most"), ("_STEPS", (2.0, 0.8), "Let fewer")]
)
def test_an_integral_that_cannot_be_trusted_is_a_doubt(monkeypatch, name, value, words):
    monkeypatch.setattr(effects_integral, name, value)
    fit = annuli.fit_growth(sighted(), random=BOTH)
    assert [words in note.message for note in fit.notes if note.code == "quadrature"] == [True]
    assert not fit.is_sound()


@pytest.mark.parametrize("sd", [2.0, 0.05])
def test_nearly_exact_lengths_keep_their_errors(sd):
    fit = annuli.fit_growth(sighted(sd=sd), random=BOTH, fix={"sd": sd})
    objective = fit.objective()
    steps = np.diag(0.01 * fit.params.se[objective.names])
    slopes = [
        (objective.gradient(objective.start + h) - objective.gradient(objective.start - h)) / (2 * h.sum())
        for h in steps
    ]
    assert fit.effects_integral.accurate
    assert np.sqrt(np.diag(np.linalg.inv(slopes))) == pytest.approx(fit.params.se[objective.names], rel=0.03)
