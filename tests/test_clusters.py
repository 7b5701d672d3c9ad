"""Errors by year or haul, the curve's misfit among ages, and what a fit says of its sd and its sexes."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import annuli
from conftest import assert_estimates, codes, message

VB = annuli.curve("vb", linf=70, k=0.25, t0=-0.4)


def survey(years=8, size=1600, year_sd=0.03, haul_sd=0.0, seed=0):
    """Each year and each haul has fish that are longer or shorter by some share."""
    rng = np.random.default_rng(seed)
    age, year, haul = rng.integers(1, 15, size), rng.integers(years, size=size), rng.integers(20, size=size)
    effect = rng.normal(0, year_sd, years)[year] + rng.normal(0, haul_sd, (years, 20))[year, haul]
    length = VB(age) * (1 + effect) + rng.normal(0, 2, size)
    return pd.DataFrame({"age": age, "length": length, "year": 2000 + year, "haul": haul + 1})


def tagged(seed=0):
    tags = annuli.simulate_growth(n_tags=600, seed=seed).tags.assign(year=2000 + np.arange(600) % 10)
    growth = (tags.recapture_length - tags.release_length) * np.random.default_rng(seed).normal(1, 0.15, 10)[
        tags.year - 2000
    ]
    return tags.assign(recapture_length=tags.release_length + growth)


def width(table, name):
    return table.upper[name] - table.lower[name]


@pytest.mark.parametrize(
    ("fit", "data", "names"),
    [
        (annuli.fit_growth, survey(year_sd=0.01), ["linf", "k", "t0"]),
        (annuli.fit_increments, tagged(), ["g_a", "g_b"]),
    ],
)
def test_the_errors_are_those_of_a_full_jackknife_and_the_estimates_do_not_change(fit, data, names):
    """Each year's refit is taken by one Newton step, which is exact to first order in the years' effects."""
    options = {"reference_lengths": (45, 60), "fix": {"sd": 2.5}} if fit is annuli.fit_increments else {}
    auto, plain, years = fit(data, **options), fit(data, cluster=False, **options), data.year.unique()
    left_out = np.array(
        [fit(data[data.year != y], cluster=False, **options).params.estimate[names] for y in years]
    )
    jackknife = np.sqrt((len(years) - 1) * left_out.var(axis=0))
    assert auto.params.se[names].to_numpy() == pytest.approx(jackknife, rel=0.05)
    assert auto.params.estimate.equals(plain.params.estimate)
    assert (auto.nll, auto.aic) == (plain.nll, plain.aic)
    assert auto.distribution.reach == pytest.approx(stats.t.ppf(0.975, len(years) - 1), rel=1e-3)
    grown = width(auto.params, names[0]) / width(plain.params, names[0])
    assert f"{len(years)} such clusters" in message(auto, "clustered")
    assert f"{grown:.2g} for {names[0]}" in message(auto, "clustered")
    assert "clustered" not in codes(plain)


def test_a_large_and_odd_year_is_refitted_in_full():
    fish = survey(years=5, size=4000, year_sd=0.01)
    fish = fish[(fish.year == 2000) | (fish.index % 3 == 0)].copy()
    fish.loc[fish.year == 2000, "length"] *= 1.1
    fit, years = annuli.fit_growth(fish), range(2000, 2005)
    left_out = [annuli.fit_growth(fish[fish.year != y], cluster=False).params.estimate["linf"] for y in years]
    jackknife = np.sqrt(0.8 * np.sum((left_out - fit.params.estimate["linf"] * np.ones(5)) ** 2))
    assert fit.params.se["linf"] == pytest.approx(jackknife, rel=0.1)


def test_intervals_hold_where_years_differ():
    held = {"auto": 0, False: 0}
    for seed in range(100):
        for cluster in held:
            linf = annuli.fit_growth(survey(5, 400, seed=seed), cluster=cluster).params.loc["linf"]
            held[cluster] += linf.lower < 70 < linf.upper
    assert held["auto"] >= 89 > 75 > held[False]


@pytest.mark.parametrize(
    ("change", "level", "count"),
    [
        (lambda fish: fish[fish.year < 2002], "haul", 40),  # haul numbers start afresh each year
        (lambda fish: fish.drop(columns="year"), "haul", 20),
        (lambda fish: fish.assign(date=fish.year.astype(str) + "-07-01").drop(columns="year"), "year", 8),
        (lambda fish: fish.assign(year=np.where(fish.index < 6, fish.year, 2000)), "haul", None),
    ],
)
def test_the_coarsest_level_with_enough_clusters(change, level, count):
    fit = annuli.fit_growth(change(survey(haul_sd=0.03)))
    assert (fit.clustering.name, fit.clustering.count) == (level, count or fit.clustering.count)


def test_few_years_describe_only_themselves():
    fit = annuli.fit_growth(survey(years=2).drop(columns="haul"))
    assert (fit.standing, fit.clustering) == ("sound", None)
    assert "2 years" in message(fit, "few_years")
    assert "few_years" not in codes(annuli.fit_growth(survey()))


def test_years_that_differ_too_much_are_named_as_the_cause():
    fish = survey(years=4, size=8000, year_sd=0)
    fish["length"] *= np.array([0.4, 0.6, 1.2, 2.0])[fish.year - 2000]
    assert "cluster='haul'" in message(annuli.fit_growth(fish), "not_determined")
    assert "not_determined" not in codes(annuli.fit_growth(fish, cluster="haul", bootstrap=False))


def test_three_hauls_count_and_two_are_mentioned():
    fish = survey(years=1, haul_sd=0.04).drop(columns="year")
    assert annuli.fit_growth(fish[fish.haul <= 3]).distribution.df == 2
    assert "2 hauls" in message(annuli.fit_growth(fish[fish.haul <= 2]), "few_hauls")


def test_years_count_even_if_one_holds_most_fish():
    fish = survey(years=5, size=4000)
    assert annuli.fit_growth(fish[(fish.year == 2000) | (fish.index % 10 == 0)]).clustering.name == "year"


def test_a_group_with_few_years_is_counted_by_them_or_doubted():
    fish = survey(years=12)
    three, two = (annuli.fit_growth(fish.assign(late=fish.year >= last), by="late") for last in (2009, 2010))
    assert (three.standing, three.distribution.df) == ("sound", 2)
    assert "'True' are from too few years" in message(two, "few_clusters")


def test_a_rule_on_age_keeps_what_shows_how_fish_were_picked():
    fish = survey(size=6000, year_sd=0)[["age", "length"]]
    some = fish.assign(age=fish.age.where(fish.groupby(fish.length // 4).cumcount() < 40))
    older = annuli.read_ages(some, where="age>=3")
    assert older["age"].min() == 3
    assert annuli.fit_growth(older).ranked_notes()[0].code == "picked_by_length"
    assert_estimates(annuli.fit_growth(older, by_length=True), 0.04, linf=70, k=0.25)


def test_a_curve_for_each_year_takes_its_errors_from_hauls():
    fit = annuli.fit_growth(survey(years=4, haul_sd=0.04), by="year")
    assert fit.clustering.name == "haul"
    assert min(fit.widening([f"linf[{year}]" for year in range(2000, 2004)]).values()) > 1


def test_fish_without_a_year_stay_and_count_singly():
    fish = survey(year_sd=0).astype({"year": float})
    fish.loc[:799, "year"] = np.nan
    fit = annuli.fit_growth(fish)
    assert len(fit.data["ages"]) == 1600
    assert fit.distribution.df > 10
    assert fit.params.se["linf"] == pytest.approx(
        annuli.fit_growth(fish, cluster=False).params.se["linf"], rel=0.3
    )


def test_labels_and_order_change_nothing():
    fish = survey()
    other = fish.sample(frac=1, random_state=1).assign(year=lambda own: 3990 - own.year)
    pd.testing.assert_frame_equal(annuli.fit_growth(other).params, annuli.fit_growth(fish).params, rtol=1e-7)


@pytest.mark.parametrize(
    "options",
    [{"profile": True}, {"bootstrap": 400}, {"cluster": "year"}, {"cluster": "year", "bootstrap": False}],
)
def test_other_intervals_allow_for_the_clusters(options):
    fish = survey()
    expected = width(annuli.fit_growth(fish).params, "linf")
    assert width(annuli.fit_growth(fish, **options).params, "linf") == pytest.approx(expected, rel=0.2)


def test_so_do_a_later_profile_and_a_posterior():
    fit = annuli.fit_growth(survey())
    assert width(fit.profile("linf"), "linf") == pytest.approx(width(fit.params, "linf"), rel=0.05)
    assert width(fit.sample().params, "linf") == pytest.approx(width(fit.params, "linf"), rel=0.15)


def test_so_do_weights_and_effects_within_years():
    fish = survey()
    expected = width(annuli.fit_growth(fish).params, "linf")
    some = fish.assign(age=fish.age.where(fish.groupby(["year", fish.length // 5]).cumcount() < 8))
    assert width(annuli.fit_growth(some, by_length=True).params, "linf") == pytest.approx(expected, rel=0.3)
    nested = annuli.fit_growth(fish.assign(haul=fish.year * 100 + fish.haul), random={"haul": ["linf"]})
    assert width(nested.params, "linf") == pytest.approx(expected, rel=0.2)
    assert not {"clustered", "few_years"} & codes(annuli.fit_growth(fish, random={"year": ["linf"]}))
    assert annuli.fit_growth(fish.assign(c=fish.year - fish.age), random={"c": ["linf"]}).clustering is None


def test_groups_that_differ_only_by_their_years_are_not_told_apart():
    rejected = {"auto": 0, False: 0}
    for seed in range(30):
        fish = survey(16, 800, seed=seed).assign(area=lambda own: own.year % 2)
        for cluster in rejected:
            rejected[cluster] += (
                annuli.fit_growth(fish, by="area", cluster=cluster).group_tests.p.iloc[-1] < 0.05
            )
    assert rejected["auto"] <= 4 < 15 < rejected[False]


def test_sexes_that_share_their_years_still_are():
    fish = survey().assign(sex=["F", "M"] * 800)
    fish.loc[fish.sex == "M", "length"] *= 0.98
    assert annuli.fit_growth(fish, by="sex").group_tests.p.iloc[-1] < 0.01


def test_a_comparison_divides_by_the_design_effect():
    auto, plain = (annuli.compare(["vb", "gompertz"], ages=survey(), cluster=own) for own in ("auto", False))
    effect = auto.fits["vb"].clustering.design_effect
    assert effect > 5
    assert auto.table.delta_aic["gompertz"] == pytest.approx(plain.table.delta_aic["gompertz"] / effect)


@pytest.mark.parametrize("off", ["none", "False"])
def test_the_command_line(run, tmp_path, off):
    survey().to_csv(tmp_path / "fish.csv", index=False)
    assert "--cluster none would" in " ".join(run("growth", "--ages", "fish.csv").stdout.split())
    assert "[clustered]" not in run("growth", "--ages", "fish.csv", "--cluster", off).stdout


def wavy(share, size=6000):
    rng = np.random.default_rng(0)
    age = rng.integers(1, 21, size)
    truth = VB(np.arange(21.0)) * (1 + rng.normal(0, share, 21))
    return pd.DataFrame({"age": age, "length": truth[age] + rng.normal(0, 2, size)}), truth[1:]


def test_the_interval_of_a_mean_length_includes_the_misfit():
    fish, truth = wavy(0.02)
    auto, plain = (annuli.fit_growth(fish, cluster=own) for own in ("auto", False))
    held = [
        np.mean((band.lower < truth) & (truth < band.upper))
        for band in (own.predict(range(1, 21)) for own in (auto, plain))
    ]
    assert held[0] >= 0.9 > 0.5 > held[1]
    assert auto.standing == "sound"
    assert auto.params.equals(plain.params)
    assert not annuli.fit_growth(wavy(0.0)[0]).misfits


def test_the_youngest_age_is_judged_and_the_remedy_works():
    fish = wavy(0.0)[0].loc[lambda own: (own.age > 1) | (own.index % 8 == 0)]
    fish.loc[fish.age == 1, "length"] *= 1.35
    fit = annuli.fit_growth(fish)
    assert "where='age>=2'" in message(fit, "lack_of_fit")
    assert fit.predict([1]).upper[0] > fish.length[fish.age == 1].mean()
    assert annuli.fit_growth(annuli.read_ages(fish, where="age>=2")).standing == "sound"


def spreading(seed=0):
    rng = np.random.default_rng(seed)
    age = rng.integers(1, 21, 2000)
    return pd.DataFrame({"age": age, "length": VB(age) + rng.normal(0, 1.5 * 1.1**age)})


def test_a_constant_sd_that_is_wrong_is_named_and_auto_mends_it():
    fish = spreading()
    assert "of the oldest tenth. sd='auto'" in message(annuli.fit_growth(fish), "sd_misfit")
    assert "interval of linf too narrow" in message(annuli.fit_growth(fish), "sd_misfit")
    fit = annuli.fit_growth(fish, sd="auto")
    assert fit.params.equals(annuli.fit_growth(fish, sd="log_age").params)
    assert "sd='log_age'" in message(fit, "sd_chosen")
    assert "sd_misfit" not in codes(fit)
    assert annuli.fit_growth(wavy(0.0, 500)[0], sd="auto").settings["sd"] == "constant"
    assert annuli.fit_growth(fish, sd="auto", fix={"sd": 4}).settings["sd"] == "constant"


def test_no_range_holds_a_negative_length():
    band = annuli.fit_growth(spreading()).predict([-0.4, -0.3, 0])
    assert band.prediction_lower.tolist() == [0, 0, 0]


def test_the_range_with_outliers_is_that_of_all_fish():
    fish = wavy(0.0)[0]
    fish.loc[::4, "length"] += np.random.default_rng(1).normal(0, 5, 1500)
    band = annuli.fit_growth(fish, outliers=True).predict(fish.age)
    assert fish.length.between(band.prediction_lower, band.prediction_upper).mean() == pytest.approx(
        0.95, abs=0.01
    )


@pytest.mark.parametrize("sd", ["cv", "lognormal"])
def test_a_relative_sd_where_least_squares_puts_the_youngest_below_zero(sd):
    rng, late = np.random.default_rng(0), annuli.curve("vb", linf=100, k=0.2, t0=0.4)
    age = np.append(np.zeros(5), rng.integers(2, 12, 800))
    fish = {"age": age, "length": np.maximum(late(age), 4) * rng.lognormal(0, 0.08, 805)}
    assert annuli.fit_growth(fish).curve(0.0) < 0
    assert annuli.fit_growth(fish, sd=sd).converged


def test_sexes_that_grow_differently_are_named():
    fish = survey(year_sd=0).assign(sex=["F", "M", "F", "M", "U"] * 320)
    assert "sexes_differ" not in codes(annuli.fit_growth(fish))
    fish.loc[fish.sex == "M", "length"] *= 0.8
    apart = annuli.fit_growth(fish[fish.sex != "U"], by="sex")
    said = message(annuli.fit_growth(fish), "sexes_differ")
    assert "linf is {:.3g} for females and {:.3g} for males".format(*apart.params.estimate[:2]) in said
    assert "by='sex' and unassigned='shared'" in said
    assert "sexes_differ" not in codes(apart)


@pytest.fixture(scope="module")
def alaska(reference):
    return dict(list(pd.read_csv(reference / "specimens/alaska.csv.gz").groupby(["survey", "species"])))


def test_real_surveys(alaska):
    assert "80.2 for females and 52.6" in message(
        annuli.fit_growth(alaska["GOA", "arrowtooth flounder"]), "sexes_differ"
    )
    cod = annuli.fit_growth(alaska["NBS", "Pacific cod"].query("year != 2019"), sd="cv")
    assert_estimates(cod, 0.015, linf=119.1, k=0.138, t0=-0.34)
    sole = annuli.fit_growth(alaska["EBS", "yellowfin sole"])
    assert sole.predict([2]).upper[0] > 9.2
    assert "the 67 of age 2" in message(sole, "lack_of_fit")
