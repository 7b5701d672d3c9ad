"""Random ages, outliers, groups, sampling, priors, intervals and comparisons."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import annuli
from annuli.curves.registry import CURVES
from conftest import assert_estimates, codes
from examples import example

LEP = {"release_age": "random", "individual_linf": True}
TRUTH = annuli.curve("vb", linf=80, k=0.3, t0=-0.5)


def assert_covers(fit, truth, within=3.5):
    names = [name for name in truth if name in fit.params.index and not fit.params.fixed[name]]
    assert fit.converged
    assert (
        (fit.params.estimate[names] - pd.Series(truth)[names]).abs() < within * fit.params.se[names]
    ).all()


def aged(ages, seed=0, sd=4.0):
    return pd.DataFrame(
        {"age": ages, "length": TRUTH(ages) + np.random.default_rng(seed).normal(0, sd, len(ages))}
    )


@pytest.mark.usefixtures("every_simd_level")
def test_opakapaka(reference):
    ages, tags = reference / "opakapaka/age_length.csv", reference / "opakapaka/tags.csv"
    alone, read, joint = (
        annuli.fit_growth(tags=tags, **LEP),
        annuli.fit_growth(ages, **LEP),
        annuli.fit_growth(ages, tags, separate_sd="ages", **LEP),
    )
    assert [alone.nll, read.nll, joint.nll] == pytest.approx(
        [2202.716248, 367.6878692, 2586.540516], abs=0.01
    )
    assert_estimates(
        alone,
        2e-4,
        linf=60.918908,
        sd_linf=5.318247,
        k=0.2995765,
        log_age_mean=0.9475706,
        log_age_sd=0.1918299,
        sd=2.0991648,
    )
    assert_estimates(read, 2e-4, linf=65.755679, sd_linf=6.626562, k=0.2969955, t0=-0.1610047, sd=0.6144174)
    assert_estimates(
        joint,
        2e-4,
        linf=64.301858,
        sd_linf=5.637483,
        k=0.2684837,
        t0=-0.3064407,
        **{"sd[ages]": 1.7186345, "sd[tags]": 2.1833147},
    )
    assert_estimates(joint, 0.01, "se", linf=1.020507, k=0.01372342, log_age_sd=0.01349861)
    assert "sources_disagree" in codes(joint)


def test_the_three_opakapaka_files_fit_together(reference):
    modes = annuli.fit_seasonal(reference / "opakapaka/length_frequency.csv", birth_date=0.5).modes
    files = reference / "opakapaka/age_length.csv", reference / "opakapaka/tags.csv"
    fit = annuli.fit_growth(*files, modes, separate_sd="ages", **LEP)
    assert (fit.converged, fit.estimates.undetermined(), fit.standing) == (
        True,
        [],
        "doubtful",
    )  # they disagree
    assert fit.contributions.nll.sum() == pytest.approx(fit.nll)
    assert fit.params.estimate["linf"] == pytest.approx(64.3, rel=0.02)


def test_hake_likelihood_ratio_tests(reference):
    fit = annuli.fit_growth(reference / "hake-ages/mean_length_at_age.csv", by="sex", shared=["sd"])
    tests, expected = annuli.likelihood_ratio(fit), pd.read_csv(reference / "hake-ages/reference_lrt.csv")
    np.testing.assert_allclose(tests.statistic, expected.chisq, atol=0.005)
    np.testing.assert_allclose(tests[["df", "p"]], expected[["df", "p"]], atol=0.001)
    assert_estimates(fit, 2e-4, **{"linf[F]": 61.23329868, "k[M]": 0.3855843626})


def test_swordfish_by_sex(reference):
    fit = annuli.fit_growth(reference / "swordfish-ages/age_length.csv", by="sex", sd="linear")
    assert fit.nll == pytest.approx(771.5853524 + 479.1198948, abs=0.005)
    assert fit.predict([0.25, 15])["mean"].tolist() == pytest.approx(
        [86.70847735, 257.9820318, 84.99411774, 206.7034532], rel=2e-4
    )


def test_raw_indian_tags_say_what_they_rest_on(reference):
    fit = annuli.fit_growth(tags=reference / "skipjack-indian/tags.csv", release_age="random", outliers=True)
    assert (fit.converged, len(fit.outliers)) == (True, 16520 - 113)
    assert {"age_unanchored", "extrapolated", "rests_on_age_distribution", "mixed_data"} <= codes(fit)


def test_the_quadrature_and_posterior_ages_equal_brute_force():
    fish = annuli.simulate_growth(n_ages=60, n_tags=50, sd_linf=3, outlier_share=0.1, seed=2)
    fit = annuli.fit_growth(tags=fish.tags, outliers=True, fix={"linf": 73, "t0": -0.6}, **LEP)
    p, x = fit.params.estimate, np.linspace(-2, 2.5, 4001)
    shares = [
        fit.curve(np.exp(x) + p.t0 + later[:, None]) / p.linf
        for later in (0 * fish.tags.liberty.to_numpy(), fish.tags.liberty.to_numpy())
    ]
    r1, r2 = (
        fish.tags[name].to_numpy()[:, None] - p.linf * f
        for name, f in zip(["release_length", "recapture_length"], shares, strict=True)
    )

    def density(sd):
        v1, v2, c = (
            (p.sd_linf * shares[0]) ** 2 + sd**2,
            (p.sd_linf * shares[1]) ** 2 + sd**2,
            p.sd_linf**2 * shares[0] * shares[1],
        )
        determinant = v1 * v2 - c * c
        return np.exp(-0.5 * (v2 * r1**2 - 2 * c * r1 * r2 + v1 * r2**2) / determinant) / (
            2 * np.pi * np.sqrt(determinant)
        )

    prior = stats.norm.pdf(x, p.log_age_mean, p.log_age_sd) * (x[1] - x[0])
    wide = p.outlier_share * density(p.sd * p.outlier_scale) * prior
    joint = (1 - p.outlier_share) * density(p.sd) * prior + wide
    mean = joint @ np.exp(x) / joint.sum(axis=1)
    assert fit.nll == pytest.approx(-np.log(joint.sum(axis=1)).sum(), abs=1e-3)
    np.testing.assert_allclose(fit.outliers.probability, wide.sum(axis=1) / joint.sum(axis=1), atol=1e-4)
    np.testing.assert_allclose(
        fit.release_ages[["age", "se"]].T,
        [mean + p.t0, np.sqrt(joint @ np.exp(2 * x) / joint.sum(axis=1) - mean**2)],
        atol=1e-3,
    )


def test_too_few_nodes_are_noticed_or_raised():
    fish = annuli.simulate_growth(median_release_age=2, log_age_sd=0.45, n_tags=300)
    assert "quadrature" in codes(annuli.fit_growth(fish.ages, fish.tags, release_age="random", nodes=3))
    fit = annuli.fit_growth(fish.ages, fish.tags, release_age="random")
    assert fit.details["quadrature"]["nodes"] > 11
    assert fit.nll == pytest.approx(
        annuli.fit_growth(fish.ages, fish.tags, release_age="random", nodes=150).nll, abs=0.01
    )


@pytest.mark.parametrize("name", CURVES)
def test_all_options_combine_with_every_curve(name):
    curve, with_linf = example(name), "linf" in CURVES[name].names
    options = {"sd_linf": 2.0} if with_linf else {}
    design = {
        "n_ages": 500,
        "n_tags": 500,
        "sd": 1.0,
        "outlier_share": 0.05,
        "ageing_cv": 0.04,
        "aged_ages": "lognormal",
        "age_range": (0.3, 4),
    }
    fish = annuli.simulate_growth(curve, **design, **options, seed=4)
    ages, tags = (table.assign(sex=np.resize(["F", "M"], len(table))) for table in fish[:2])
    shared = [*CURVES[name].names, "sd", "outlier_share", "outlier_scale", *options]
    fit = annuli.fit_growth(
        ages,
        tags,
        curve=name,
        curve_settings=curve.settings,
        release_age="random",
        individual_linf=with_linf,
        outliers=True,
        ageing_cv=0.04,
        by="sex",
        shared=shared,
    )
    assert_covers(fit, fish.truth | options | {"outlier_share": 0.05, "outlier_scale": 6.0})


@pytest.mark.parametrize("release_age", ["fixed", "random", "inverse"])
def test_gross_errors_are_found_and_do_little_harm(fish, release_age):
    tags = fish.tags.copy()
    tags.loc[:5, "recapture_length"] -= 28
    options = {"release_age": release_age, "bootstrap": 0}
    clean, robust = (
        annuli.fit_growth(fish.ages, fish.tags, **options),
        annuli.fit_growth(fish.ages, tags, outliers=True, **options),
    )
    assert robust.outliers.query("source == 'tags' and probability > 0.9").row.tolist() == [1, 2, 3, 4, 5, 6]
    assert robust.params.estimate["k"] == pytest.approx(clean.params.estimate["k"], rel=0.02)


def test_clean_data_need_no_outliers():
    fit = annuli.fit_growth(
        pd.DataFrame(
            {
                "age": np.arange(1, 81) / 8,
                "length": TRUTH(np.arange(1, 81) / 8) + np.resize([-2, 2, 1, -1], 80),
            }
        ),
        outliers=True,
    )
    assert fit.is_sound()
    assert fit.params.estimate["outlier_share"] == 0


def test_separate_sds():
    fish = annuli.simulate_growth(n_ages=400, n_tags=2000, sd=1.0, mean_liberty=0.8)
    tags = fish.tags.assign(
        recapture_length=fish.tags.recapture_length + np.random.default_rng(0).normal(0, 2, 2000)
    )
    assert_covers(
        annuli.fit_growth(fish.ages, tags, release_age="random", separate_sd=True),
        {"sd[ages]": 1, "sd[release]": 1, "sd[recapture]": 5**0.5},
    )
    with pytest.raises(annuli.DataError, match="release_age='random'"):
        annuli.fit_growth(fish.ages, tags, separate_sd=True)


def test_a_size_limit():
    ages = aged(np.random.default_rng(1).uniform(1, 10, 3000)).query("length > 42")
    fit = annuli.fit_growth(ages, size_limits=(42, None))
    assert_covers(fit, TRUTH.parameters | {"sd": 4})
    assert fit.nll == pytest.approx(
        -stats.truncnorm.logpdf(
            ages.length,
            (42 - fit.curve(ages.age)) / fit.params.estimate["sd"],
            np.inf,
            fit.curve(ages.age),
            fit.params.estimate["sd"],
        ).sum()
    )
    assert annuli.fit_growth(ages).params.upper["k"] < 0.3


@pytest.mark.parametrize("whole_ages", [False, True])
def test_ages_sampled_by_length(whole_ages):
    random, classes = np.random.default_rng(2), np.arange(1, 40)
    chance = stats.lognorm.pdf(classes + 0.5, 0.45, scale=4.5)
    ages = (
        random.choice(classes, 60_000, p=chance / chance.sum())
        if whole_ages
        else random.lognormal(np.log(4.5), 0.45, 60_000) - 0.5
    )
    population = aged(ages.astype(float))
    picked = population.groupby(population.length // 4).head(80)
    assert_covers(annuli.fit_growth(picked, by_length=True), TRUTH.parameters | {"sd": 4})
    assert annuli.fit_growth(picked).params.lower["linf"] > 80


def test_blank_and_misspelt_groups(fish):
    ages = fish.ages.assign(sex=np.resize(["F", "M", "F", "M", None, "NA"], 120))
    fit = annuli.fit_growth(ages, by="sex")
    assert fit.model.groups.labels == ["F", "M"]
    assert fit.data["ages"].dropped.reason.tolist() == ["no sex"] * 40
    assert fit.curve_of("M").parameters == pytest.approx(
        annuli.fit_growth(ages.query("sex == 'M'")).curve.parameters, rel=1e-6
    )
    assert annuli.fit_growth(ages.fillna("f"), by="sex").model.groups.labels == ["F", "M"]
    with pytest.raises(annuli.DataError, match="differ only in case"):
        annuli.fit_growth(ages.fillna("f").rename(columns={"sex": "site"}), by="site")
    with pytest.raises(annuli.DataError, match="no column 'sex'"):
        annuli.fit_growth(ages, fish.tags, by="sex")


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("design", ["narrow", "no young", "one sex without young"])
def test_thin_data_give_a_sound_fit_or_name_what_is_open(design, seed):
    random = np.random.default_rng(seed)
    if design == "one sex without young":
        ages = pd.concat(
            [
                aged(random.uniform(0.5, 14, 80), seed).assign(sex="F"),
                aged(random.uniform(7, 14, 60), seed).assign(sex="M"),
            ]
        )
    else:
        ages = aged(random.uniform(3, 5, 28) if design == "narrow" else random.uniform(3, 14, 120), seed)
    fit = annuli.fit_growth(ages, by="sex" if "sex" in ages else None)
    assert fit.converged
    vague = fit.estimates.undetermined()
    assert vague or design != "narrow" or fit.params.se["linf"] < 0.25 * fit.params.estimate["linf"]
    if vague:
        message = next(note.message for note in fit.notes if note.code == "not_determined")
        assert all(name in message for name in vague)
        assert "fish" in message
    else:
        assert_covers(
            fit,
            {name: TRUTH.parameters.get(name.partition("[")[0], 4) for name in fit.params.index},
            within=4.5,
        )


def test_a_prior_settles_linf():
    ages = aged(np.random.default_rng(0).uniform(0.5, 2, 60))
    assert "not_determined" in codes(annuli.fit_growth(ages))
    fit = annuli.fit_growth(ages, priors={"linf": "lognormal(80, 0.1)"})

    def penalised(x):
        return -stats.norm.logpdf(
            ages.length, x[0] * (1 - np.exp(-x[1] * (ages.age - x[2]))), x[3]
        ).sum() - stats.lognorm.logpdf(x[0], 0.1, scale=80)

    best = optimize.minimize(
        penalised,
        [80, 0.3, -0.5, 4],
        method="Nelder-Mead",
        options={"xatol": 1e-8, "fatol": 1e-12, "maxiter": 9000, "maxfev": 9000},
    )
    assert fit.is_sound()
    np.testing.assert_allclose(fit.params.estimate, best.x, rtol=1e-5)


def test_profile_limits_raise_the_nll_by_1_92():
    ages = aged(np.random.default_rng(0).uniform(1, 8, 40))
    fit = annuli.fit_growth(ages, profile=True)
    for name, row in fit.params.iterrows():
        for limit in (row.lower, row.upper):
            assert annuli.fit_growth(ages, fix={name: limit}).nll - fit.nll == pytest.approx(
                1.9207, abs=0.002
            )
    young = annuli.fit_growth(aged(np.random.default_rng(0).uniform(0.5, 1.5, 40))).profile("linf")
    assert young.lower["linf"] > 30
    assert young.upper["linf"] == np.inf


def test_the_bootstrap_sees_clusters_and_reports_failures(monkeypatch):
    random = np.random.default_rng(0)
    ages = aged(random.uniform(1, 14, 600), sd=2.0).assign(trip=np.arange(600) % 20)
    ages["length"] += random.normal(0, 3, 20)[ages.trip]
    hessian, singly, by_trip = (
        annuli.fit_growth(ages, **{"cluster": False} | options).params.se["linf"]
        for options in ({}, {"bootstrap": 150}, {"bootstrap": 150, "cluster": "trip"})
    )
    assert singly == pytest.approx(hessian, rel=0.2)
    assert by_trip > 1.4 * hessian
    replicates, calls = annuli.growth.estimation.replicates, iter(range(99))
    monkeypatch.setattr(
        "annuli.growth.estimation.replicates",
        lambda refit, *rest: replicates(lambda r: refit(r) if next(calls) % 10 else None, *rest),
    )
    assert "3 of 30 bootstrap replicates" in str(annuli.fit_growth(ages, bootstrap=30))


def test_modes_join_with_weights_and_disagreement_is_noted(fish):
    age = np.linspace(0.3, 2, 20)
    modes = pd.DataFrame(
        {
            "age": age,
            "mean": annuli.curve("vb", linf=73.4, k=0.811, t0=-0.607)(age) + np.resize([-1, 1], 20),
            "se": 0.4,
        }
    )
    fit = annuli.fit_growth(fish.ages, modes=modes)
    assert "sources_disagree" not in codes(fit)
    assert fit.contributions.nll[1] == pytest.approx(
        -stats.norm.logpdf(
            modes["mean"], fit.curve(age), np.hypot(0.4, fit.params.estimate["sd_modes"])
        ).sum()
    )
    assert annuli.fit_growth(fish.ages, modes=modes, weights={"modes": 2}).nll == pytest.approx(
        annuli.fit_growth(fish.ages, modes=pd.concat([modes] * 2)).nll
    )
    assert "sources_disagree" in codes(
        annuli.fit_growth(fish.ages, modes=modes.assign(mean=modes["mean"] + 3), fix={"sd_modes": 1})
    )


def test_compare(fish):
    compared = annuli.compare(["logistic", "vb", "gompertz"], ages=fish.ages)
    table, fits = compared.table, compared.fits
    support = np.exp(-0.5 * np.array([fits[name].aic - table.aic.min() for name in table.index]))
    np.testing.assert_allclose(table.weight, support / support.sum())
    assert compared.predict([6])["mean"][0] == pytest.approx(
        sum(weight * fits[name].curve(6) for name, weight in table.weight.items())
    )
    assert compared.predict([6]).se[0] > sum(
        weight * fits[name].predict([6]).se[0] for name, weight in table.weight.items()
    )
    both = {"ages": fish.ages, "tags": fish.tags}
    assert "age_distributions_differ" in codes(
        annuli.compare(["vb", "richards"], **both, release_age="random")
    )
    for other, message in [
        ({"release_age": "random"}, "treatment of release ages"),
        ({"ages": fish.ages[1:]}, "their data"),
        ({"release_age": "inverse", "bootstrap": 0}, "inverse"),
    ]:
        with pytest.raises(annuli.DataError, match=message):
            annuli.compare([annuli.fit_growth(**both), annuli.fit_growth(**both | other)])
