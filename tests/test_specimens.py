"""Maturity, weight, the catch curve and ageing error: references, derivatives, recovery and bad input."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import annuli
from analyses import made
from conftest import codes

FISH, TRUTH = annuli.simulate_specimens(1500, haul_sd=0)
STAGED = FISH.drop(columns="mature").assign(
    maturity=np.where(FISH.mature, np.resize([3, 4], 1500), np.resize([1, 2], 1500))
)


@pytest.fixture(scope="module")
def published(reference):
    return pd.read_csv(reference / "specimens/reference.csv")


@pytest.mark.parametrize("model", ["maturity by length", "maturity by age", "weight"])
def test_the_halibut_as_by_r(model, published, reference):
    fish = annuli.read_specimens(reference / "specimens/greenland_halibut.csv.gz")
    given = {"by": "sex", "cluster": False}
    fit = (
        annuli.fit_weight(fish, **given)
        if model == "weight"
        else annuli.fit_maturity(fish, on=model.split()[-1], **given)
    )
    for row in published[published.model == model].itertuples():
        estimate, se = fit.params.loc[
            f"{row.parameter.removeprefix('log_')}[{row.group}]", ["estimate", "se"]
        ]
        estimate, se = (np.log(estimate), se / estimate) if row.parameter == "log_a" else (estimate, se)
        assert estimate == pytest.approx(row.estimate, rel=1e-4)
        assert np.isnan(row.se) or se == pytest.approx(row.se, rel=0.01)
        assert len(fit.model.rows[row.group]) == row.n


def test_the_published_readings_and_catch_curve(published, reference):
    error = annuli.ageing_error(reference / "specimens/blacktip_readings.csv", ["Reader1", "Reader2"])
    assert [error.agreement, error.ape, error.acv] == pytest.approx(
        published.query("model == 'ageing'").estimate.tolist(), rel=1e-5
    )
    sole = pd.read_csv(reference / "specimens/alaska.csv.gz").query(
        "survey == 'GOA' and species == 'rex sole'"
    )
    z, row = annuli.fit_catch_curve(sole, first_age=8, cluster=False).params.loc["z"], published.iloc[-1]
    assert (z.estimate, z.se) == (pytest.approx(row.estimate, rel=1e-5), pytest.approx(row.se, rel=1e-3))


def test_a_small_sample_of_weights_is_a_plain_regression():
    fish = FISH[:12]
    fit, line = (
        annuli.fit_weight(fish, cluster=False),
        stats.linregress(np.log(fish.length_cm), np.log(fish.weight_kg)),
    )
    b = fit.params.loc["b"]
    assert [b.estimate, b.se, b.upper] == pytest.approx(
        [line.slope, line.stderr, line.slope + stats.t.ppf(0.975, 10) * line.stderr]
    )
    assert fit.predict([50])["mean"][0] == pytest.approx(
        np.exp(line.intercept + fit.params.estimate["sd"] ** 2 / 2) * 50**line.slope
    )


@pytest.mark.parametrize("name", ["maturity", "weight", "catch_curve", "ageing"])
def test_derivatives_match_differences(name):
    fit = made(name)
    objective, x = fit.problem().objective, 1.01 * fit.estimates.estimate
    point = objective(x)
    for i, step in enumerate(np.diag(1e-6 * x)):
        ahead, behind = objective(x + step), objective(x - step)
        assert (ahead.value - behind.value) / (2 * step[i]) == pytest.approx(point.gradient[i], rel=1e-5)
        np.testing.assert_allclose(
            (ahead.gradient - behind.gradient) / (2 * step[i]), point.hessian[i], rtol=1e-5, atol=1e-9
        )
    np.testing.assert_allclose(fit.model.scores(x) @ fit.model.worth, point.gradient, rtol=1e-8)


@pytest.mark.parametrize("haul_sd", [0, 0.03])
def test_intervals_hold_the_truth(haul_sd):
    held = []
    for seed in range(60):
        fish = annuli.read_specimens(annuli.simulate_specimens(800, haul_sd=haul_sd, seed=seed).fish)
        fits = annuli.fit_maturity(fish, by="sex"), annuli.fit_weight(fish), annuli.fit_catch_curve(fish)
        table = pd.concat(fit.params for fit in fits).drop("sd")
        held.append(pd.Series(TRUTH)[table.index].between(table.lower, table.upper))
    assert np.mean(held) > 0.92
    assert np.mean(held, axis=0).min() > 0.85


def test_uneven_year_classes_widen_the_interval_of_z():
    held = []
    for seed in range(60):
        random = np.random.default_rng(seed)
        strength = np.exp(-0.3 * np.arange(40)) * random.lognormal(0, 0.5, 40)
        ages = {"age": random.choice(40, 3000, p=strength / strength.sum())}
        fits = (annuli.fit_catch_curve(ages, first_age=0, cluster=how) for how in ("auto", False))
        held.append([fit.params.lower["z"] < 0.3 < fit.params.upper["z"] for fit in fits])
    allowed, plain = np.mean(held, axis=0)
    assert plain < 0.6 < 0.85 < allowed


def test_a_catch_curve_that_bends_is_doubted():
    age = np.arange(20)
    for rate, doubted in ((0.3, False), (0.1 + 0.03 * age, True)):
        ages = {"age": np.repeat(age, np.random.default_rng(0).poisson(2000 * np.exp(-rate * age)))}
        assert ("lack_of_fit" in codes(annuli.fit_catch_curve(ages))) == doubted


def test_ages_picked_by_length_are_weighted_or_doubted():
    every, picked = (annuli.simulate_specimens(20_000, haul_sd=0, aged_per_class=n).fish for n in (None, 8))
    for fit, name, options in (
        (annuli.fit_catch_curve, "z", {"first_age": 2}),
        (annuli.fit_maturity, "a95", {"on": "age"}),
    ):
        right, plain = (fit(own, **options, cluster=False) for own in (every, picked))
        weighted = fit(picked, **options, by_length=True, cluster=False).params.loc[name]
        assert "picked_by_length" in codes(plain)
        assert weighted.lower < right.params.estimate[name] < weighted.upper
    growth = annuli.fit_growth(picked, sd="cv", by_length=True)
    assert annuli.fit_catch_curve(growth).params.equals(annuli.fit_catch_curve(picked, by_length=True).params)


def test_maturity_as_numbers_words_or_stages():
    words = FISH.assign(mature=FISH.mature.map({1: "Mature", 0: "immature"}))
    plain = annuli.fit_maturity(FISH).params
    assert annuli.fit_maturity(words).params.equals(plain)
    for mature in ([3, 4], ["3", "4", "5"]):
        assert annuli.fit_maturity(STAGED, mature=mature).params.equals(plain)


def test_unsexed_fish_are_listed_or_shared():
    fish = FISH.assign(sex=FISH.sex.mask(FISH.length_cm < 36, "U"))
    dropped, shared = (annuli.fit_maturity(fish, by="sex", unassigned=how) for how in (None, "shared"))
    assert set(dropped.fish.dropped.reason) == {"no sex"}
    assert len(shared.fish) == len(fish)
    assert shared.params.se["l50[M]"] < dropped.params.se["l50[M]"]
    assert shared.group_tests.p.iloc[-1] < 0.01


@pytest.mark.parametrize("mature_from", [40.05, 40.0])
def test_no_overlap_bounds_l50_and_leaves_l95_open(mature_from):
    fish = pd.DataFrame({"length": [20, 31, 38, 40, mature_from, 44, 50, 61], "maturity": [0] * 4 + [1] * 4})
    fit = annuli.fit_maturity(fish)
    assert "no_overlap" in codes(fit)
    assert fit.params.determined.tolist() == [True, False]
    assert fit.params.lower["l50"] < 40 < fit.params.upper["l50"]


def test_weights_of_zero_are_listed_and_a_slip_is_named():
    fish = FISH[:200].copy()
    fish.loc[3, "weight_kg"], fish.loc[7, "weight_kg"] = 0, 1000 * fish.weight_kg[7]
    fit = annuli.fit_weight(fish)
    assert fit.fish.dropped.reason.tolist() == ["weight not positive"]
    assert "row 8" in next(note.message for note in fit.notes if note.code == "gross_outliers")


def test_the_error_of_readings_goes_into_growth_and_bias_is_doubted():
    random = np.random.default_rng(0)
    read = FISH.assign(**{name: FISH.age * random.normal(1, 0.1, len(FISH)) for name in ("r1", "r2", "r3")})
    error = annuli.ageing_error(read)
    assert (error.ageing_cv, len(error.bias)) == (pytest.approx(0.1, abs=0.005), 3)
    assert error.is_sound()
    assert annuli.fit_growth(FISH[:200], ageing_cv=error).settings["ageing_cv"] == error.ageing_cv
    assert "readers_differ" in codes(annuli.ageing_error(read.assign(r3=1.1 * read.r3)))
    assert annuli.ageing_error({"age1": [1, 2, 5], "age2": [1, 2, 5]}).agreement == 100


@pytest.mark.parametrize(
    ("fit", "fish", "options", "message"),
    [
        (annuli.fit_maturity, STAGED, {}, "stages 1, 2, 3, 4.*mature="),
        (annuli.fit_maturity, STAGED, {"mature": ["ripe"]}, "none of those in mature"),
        (annuli.fit_maturity, FISH[FISH.mature == 1], {}, "no immature fish"),
        (
            annuli.fit_maturity,
            FISH[(FISH.mature == 0) | (FISH.sex == "F")],
            {"by": "sex"},
            "no mature fish in the group 'M'",
        ),
        (annuli.fit_maturity, FISH.drop(columns="mature"), {}, "has no maturity"),
        (
            annuli.fit_weight,
            FISH.assign(weight_kg=FISH.weight_kg * np.where(FISH.year > 2016, 1000, 1)),
            {},
            "mixed units",
        ),
        (annuli.fit_weight, FISH.assign(weight_kg=0), {}, "weight not positive"),
        (annuli.fit_weight, FISH.drop(columns="weight_kg"), {}, "has no weight"),
        (annuli.fit_weight, FISH[:3], {}, "Too few fish"),
        (annuli.fit_catch_curve, FISH[FISH.age < 4], {}, "Too few ages beyond the peak"),
        (annuli.fit_catch_curve, FISH, {"first_age": 27}, "Too few ages from age 27"),
        (annuli.ageing_error, FISH, {}, "two or more readings"),
    ],
)
def test_bad_input_is_named(fit, fish, options, message):
    with pytest.raises(annuli.DataError, match=message):
        fit(fish, **options)


def test_the_small_models_run_in_grids_and_have_posteriors():
    table = annuli.grid(annuli.fit_catch_curve, {"first_age": [2, 5]}, ages=FISH, workers=1).table
    assert table.z[1] == annuli.fit_catch_curve(FISH, first_age=5).params.estimate["z"]
    assert annuli.grid(annuli.fit_weight, {"by": [None, "sex"]}, fish=FISH, workers=1).is_sound()
    fit = annuli.fit_maturity(FISH, cluster=False)
    assert fit.sample(min_ess=100).params.estimate.tolist() == pytest.approx(
        fit.params.estimate.tolist(), abs=0.2
    )


def test_a_plus_group_is_allowed_for_and_an_unmarked_one_doubted():
    ages = FISH.age.clip(upper=9).astype(int)
    marked = annuli.fit_catch_curve({"age": ages.astype(str).replace("9", "9+")})
    assert marked.params.lower["z"] < TRUTH["z"] < marked.params.upper["z"]
    assert marked.is_sound()
    marked.plot()
    assert "9+" in str(annuli.fit_catch_curve({"age": ages}))


def test_numbers_at_age_are_not_taken_for_single_fish():
    table = {"age": range(1, 9), "caught": [20, 400, 243, 147, 89, 54, 33, 20]}
    with pytest.raises(annuli.DataError, match="'count': 'caught'"):
        annuli.fit_catch_curve(table)
    assert len(annuli.fit_catch_curve(annuli.read_specimens(table, columns={"count": "caught"})).fish) == 586


def test_a_mature_stage_that_is_not_listed_is_doubted_and_a_code_is_no_stage():
    assert "label_unknown" in codes(
        annuli.fit_maturity(
            STAGED.assign(maturity=STAGED.maturity.mask((FISH.index % 9 == 0) & (FISH.mature == 1), 5)),
            mature=[3, 4],
        )
    )
    assert annuli.fit_maturity(STAGED, mature=[3, 4]).is_sound()
    coded = annuli.fit_maturity(FISH.assign(mature=FISH.mature.mask(FISH.index < 50, -9)))
    assert coded.params.equals(annuli.fit_maturity(FISH[50:]).params)


@pytest.mark.parametrize(
    ("weight", "maturity"), [("Weight (lbs)", "Gonad stage"), ("body_mass", "Maturity (1-5)")]
)
def test_vaguer_headings_serve_among_single_fish(weight, maturity):
    fish = annuli.read_specimens(FISH.rename(columns={"weight_kg": weight, "mature": maturity}))
    assert fish.roles.set_index("column").role[[weight, maturity]].tolist() == ["weight", "maturity"]


@pytest.mark.parametrize(
    ("second", "code"),
    [(FISH.age.mask(FISH.index < 5, 99), "missing_codes"), (FISH.haul % 3 + 1, "role_unclear")],
)
def test_readings_that_are_no_ages_are_doubted(second, code):
    assert code in codes(annuli.ageing_error({"reader1": FISH.age, "reader2": second}))
