import json

import numpy as np
import pandas as pd
import pytest
from arviz_base import from_dict
from scipy import stats

import annuli
from annuli.hierarchical.posterior import Posterior, RegionalModes
from annuli.inference.priors import Prior
from conftest import codes

PRIORS = {"mu_linf": Prior("normal", 110, 15), "mu_k": Prior("normal", 0.3, 0.2)}
PRIORS |= dict.fromkeys(["sigma_linf", "sigma_k", "sigma"], Prior("gamma_precision", 2, 3))
SMALL = {
    "region": list("AAABB"),
    "mode": [1, 2, 4, 1, 2],
    "mean": [40.0, 61, 90, 52, 70],
    "sd": [2.0, 3, 5, 3, 4],
}


@pytest.fixture(scope="module")
def simulated():
    return annuli.simulate_regions(regions=3, stratum_sd=0.0, seed=1)


@pytest.fixture(scope="module")
def fit(simulated):
    return annuli.fit_hierarchical(simulated.modes, t0=-0.2)


def full_likelihood(rows, linf, k, sigma):
    """The paper's equations 4 to 9, with t0 left in and each latent variable summed over a grid."""
    t0, years = -0.7, (rows["mode"] - 1).to_numpy()
    first, step = np.linspace(-7, 7, 141, retstep=True)
    latent = np.linspace(-7, 7, 57)
    age = t0 - np.log(1 - (rows["mean"].iloc[0] + rows.sd.iloc[0] * first[:, None]) / linf + 0j) / k + years
    on_curve = (linf * (1 - np.exp(-k * (age - t0)))).real
    each = (
        stats.norm.pdf(
            rows["mean"].to_numpy()[:, None],
            on_curve[..., None] + sigma * latent,
            rows.sd.to_numpy()[:, None],
        )
        @ stats.norm.pdf(latent)
        * 0.25
    )
    return each.prod(axis=1) @ stats.norm.pdf(first) * step


def test_the_collapsed_density_equals_the_full_model_integrated_numerically():
    table = pd.DataFrame(SMALL)
    posterior = Posterior(RegionalModes(annuli.read_modes(table), "region"), PRIORS)
    values = {
        "linf[A]": 115.0,
        "k[A]": 0.35,
        "sigma[A]": 1.5,
        "linf[B]": 105.0,
        "k[B]": 0.42,
        "sigma[B]": 2.0,
    }
    by_region = {
        name: (rows, values[f"k[{name}]"], values[f"sigma[{name}]"]) for name, rows in table.groupby("region")
    }
    given_linf = [
        full_likelihood(rows, values[f"linf[{name}]"], *rest) for name, (rows, *rest) in by_region.items()
    ]
    assert posterior.nll(values) == pytest.approx(-np.log(given_linf).sum(), abs=1e-8)

    def integrated(ks, sigmas, sigma_linf, sigma_k):
        linf, mu_k = np.arange(10.33, 230, 1.5), np.linspace(-1, 2, 601)
        spread = stats.norm.pdf(linf[:, None], linf, sigma_linf)
        regions = [
            spread @ [full_likelihood(by_region[r][0], value, k, sigma) for value in linf]
            for r, k, sigma in zip("AB", ks, sigmas, strict=True)
        ]
        rates = stats.norm.pdf(np.array(ks)[:, None], mu_k, sigma_k).prod(axis=0) @ stats.norm.pdf(
            mu_k, 0.3, 0.2
        )
        precisions = np.array([*sigmas, sigma_linf, sigma_k]) ** -2.0
        prior = stats.gamma.pdf(precisions, 2, scale=1 / 3) * precisions
        return -np.log(np.prod(regions, axis=0) @ stats.norm.pdf(linf, 110, 15) * rates * prior.prod())

    points = [((0.35, 0.42), (1.5, 2.0), 6.0, 0.4), ((0.3, 0.5), (2.5, 1.2), 3.0, 0.7)]
    ours = [
        posterior.core.nll(np.array([ks[0], np.log(s[0]), ks[1], np.log(s[1]), *np.log(sds)]))[0]
        for ks, s, *sds in points
    ]
    assert ours[1] - ours[0] == pytest.approx(integrated(*points[1]) - integrated(*points[0]), abs=1e-6)


def test_the_reference_posterior(reference):
    fit = annuli.fit_hierarchical(reference / "hierarchical/modes.csv", region="region")
    expected = pd.read_csv(reference / "hierarchical/reference.csv", index_col=0).drop(
        ["sigma_k", "sigma_linf"]
    )
    ours, width = fit.params.loc[expected.index], expected.q975 - expected.q025
    assert fit.converged
    assert fit.params.ess.min() >= 400
    assert fit.params.rhat.max() < 1.01
    assert ((ours.estimate - expected["median"]).abs() / width).max() < 0.05
    assert ((ours.upper - ours.lower) / width - 1).abs().max() < 0.25


def test_longtail_in_one_command(reference, run, tmp_path):
    by = "FLEET_CODE,YEAR,MONTH_START,FISHING_GROUND_CODE"
    options = ["--by", by, "--where", "YEAR<=2014", "--region", "FLEET_CODE", "--linf", 118.2, "--k", 0.37]
    (tmp_path / "fit.json").write_text(
        run("hierarchical", "--lengths", reference / "longtail/lengths.csv", *options, "--json").stdout
    )
    fit = annuli.load(tmp_path / "fit.json")
    assert fit.modes.mixtures.fits.query("components == 1").fish.agg(["size", "sum"]).tolist() == [
        391,
        277_954,
    ]
    assert 90.7 < fit.params.estimate["mu_linf"] < 154.8
    for region, published in {"IRN": 77.4, "OMN": 80.6, "PAK": 75.9}.items():
        curve = fit.curve_of(region)
        assert curve(curve.age_at(60) + 1) == pytest.approx(published, abs=5)
    assert "screen_matters" in codes(fit)
    assert len(fit.modes.left_out) + fit.screen_effect.strata[0] == 538


def test_recovery_of_the_truth(simulated, fit):
    truth = pd.Series(simulated.truth)
    assert fit.converged
    assert truth.between(fit.params.lower[truth.index], fit.params.upper[truth.index]).all()
    assert (
        fit.latent.true_age.between(fit.latent.age_lower, fit.latent.age_upper.fillna(np.inf)).mean() > 0.95
    )
    assert (fit.latent.length / fit.latent["mean"] - 1).abs().max() < 0.03
    assert fit.correlation.loc["linf[R1]", "k[R1]"] < -0.5
    assert from_dict({"posterior": fit.draws}).posterior["k[R1]"].dims == ("chain", "draw")


def test_the_seed_alone_sets_the_draws(simulated, fit):
    annuli.set_threads(1)
    again = annuli.fit_hierarchical(simulated.modes[::-1], t0=-0.2)
    annuli.set_threads()
    assert again.params.equals(fit.params)


def test_one_region(simulated):
    fit = annuli.fit_hierarchical(simulated.modes.query("region == 'R1'"))
    assert fit.converged
    assert fit.params.estimate["mu_k"] == fit.params.estimate["k[R1]"]
    assert fit.params.lower["mu_linf"] < simulated.truth["linf[R1]"] < fit.params.upper["mu_linf"]
    assert codes(fit) == {"one_region", "age_unanchored"}


def test_priors_can_be_replaced(simulated):
    fit = annuli.fit_hierarchical(
        simulated.modes, priors={"mu_linf": (130, 0.5), "sigma_linf": "lognormal(2, 0.01)"}
    )
    assert fit.params.estimate[["mu_linf", "sigma_linf"]].tolist() == pytest.approx([130, 2], rel=0.01)
    for priors, message in [
        ({"mu_k": "half_normal(1)"}, r"normal\(mean, sd\)"),
        ({"muk": (0, 1)}, "mu_k"),
        ({"sigma": "exponential(-1)"}, "than 0"),
    ]:
        with pytest.raises(annuli.DataError, match=message):
            annuli.fit_hierarchical(simulated.modes, priors=priors)


def test_too_short_a_run_says_so_and_exits_with_3(simulated, run, tmp_path):
    simulated.modes.to_csv(tmp_path / "modes.csv", index=False)
    saved = json.loads(
        run("hierarchical", "--modes", "modes.csv", "--max-draws", 30, "--json", status=3).stdout
    )
    assert saved["notes"][0]["code"] == "not_converged"


def test_modes_written_by_one_command_feed_the_other(run):
    run("simulate", "hierarchical", "--regions", 2, "--out", "sim")
    run(
        "modes",
        "--lengths",
        "sim/lengths.csv",
        "--components",
        "1-3",
        "--linf",
        100,
        "--k",
        0.5,
        "--out",
        "modes",
    )
    in_two = json.loads(run("hierarchical", "--modes", "modes/modes.csv", "--json").stdout)
    options = ["--components", "1-3", "--linf", 100, "--k", 0.5, "--screen-effect", "none"]
    in_one = json.loads(run("hierarchical", "--lengths", "sim/lengths.csv", *options, "--json").stdout)
    assert in_two["params"]["k[R1]"]["estimate"] == pytest.approx(
        in_one["params"]["k[R1]"]["estimate"], rel=0.05
    )


def test_single_modes_show_no_growth():
    with pytest.raises(annuli.DataError, match="two modes"):
        annuli.fit_hierarchical({"stratum": [1, 2], "mean": [40, 50], "sd": [2, 3]})
