import json

import pytest

import annuli
from conftest import assert_estimates, codes


def test_francis_models_for_bonito(reference):
    def fit(**options):
        return annuli.fit_increments(reference / "bonito-tags/tags.csv", (35, 55), **options)

    plain, varied, full = (
        fit(),
        fit(variability=True),
        fit(variability=True, seasonal=True, bias=True, outliers=True),
    )
    assert [plain.nll, varied.nll, full.nll] == pytest.approx(
        [262.2420835, 227.3031485, 205.3472744], abs=0.001
    )
    assert_estimates(
        plain, 2e-4, g_a=8.814526302, g_b=10.0346936, sd=1.618283007, linf=-109.4806182, k=-0.05921974374
    )
    assert_estimates(varied, 0.01, "se", g_a=0.6864955, g_b=1.028925, nu=0.08896515, sd=0.08277057)
    assert_estimates(
        full,
        2e-4,
        g_a=11.000484,
        g_b=7.4813584,
        amplitude=0.659828,
        peak=0.6527697,
        nu=0.3531539,
        sd=0.7570584,
        bias=-0.7250711,
        outlier_share=0,
    )
    assert "not_determined" in codes(plain)
    assert annuli.likelihood_ratio(varied, plain).statistic.iloc[0] == pytest.approx(
        2 * (262.2420835 - 227.3031485), abs=0.002
    )


def test_rig_by_sex(reference, run):
    options = ["--reference-lengths", "70,100", "--variability", "--by", "sex", "--shared", "nu,sd", "--json"]
    fit = json.loads(run("increments", "--tags", reference / "rig-tags/tags.csv", *options).stdout)
    expected = {
        "g_a[F]": 5.89571704,
        "g_b[F]": 2.53709762,
        "g_a[M]": 3.653225055,
        "g_b[M]": 1.73390157,
        "nu": 0.5787455218,
        "sd": 1.580222312,
    }
    assert fit["nll"] == pytest.approx(256.0591313, abs=0.001)
    assert {name: fit["params"][name]["estimate"] for name in expected} == pytest.approx(expected, rel=2e-4)


def test_fabens_for_opakapaka(reference):
    fit = annuli.fit_increments(reference / "opakapaka/tags.csv")
    assert fit.nll == pytest.approx(1051.62972, abs=0.001)
    assert_estimates(fit, 2e-4, linf=65.92633263, k=0.2373043074)


def test_truth_is_recovered_where_release_lengths_are_exact():
    fish = annuli.simulate_growth(n_tags=1500, log_age_sd=0.3)
    tags = fish.tags.assign(
        release_length=annuli.curve("vb", linf=73.4, k=0.811, t0=-0.607)(fish.tags.true_release_age)
    )
    tags.loc[:29, "recapture_length"] += 25
    fit = annuli.fit_increments(tags, outliers=True, bootstrap=40)
    assert all(fit.params.lower[name] < fish.truth[name] < fit.params.upper[name] for name in ("linf", "k"))
    assert (fit.residuals.outlier_probability[:30] > 0.9).all()
    with pytest.raises(annuli.DataError, match="release dates"):
        annuli.fit_increments(tags, seasonal=True)
