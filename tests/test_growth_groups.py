"""A length at birth, groups by several columns, unsexed young, lognormal lengths and the AICc."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import least_squares, minimize
from scipy.stats import norm

import annuli
from annuli import DataError
from annuli.curves.registry import CURVES


def sexes(seed=0, size=400):
    random = np.random.default_rng(seed)
    age, sex = random.integers(1, 13, size), random.choice(["F", "M"], size)
    length = random.normal(-np.where(sex == "F", 70, 56) * np.expm1(-0.25 * (age + 0.5)), 2)
    return pd.DataFrame({"age": age, "length": length, "sex": sex, "lake": random.choice(["A", "B"], size)})


def test_a_fixed_l0_is_the_two_parameter_curve():
    fish = sexes().query("sex == 'F'")
    found = least_squares(
        lambda p: p[0] - (p[0] - 9) * np.exp(-p[1] * fish.age) - fish.length, [70, 0.2], xtol=1e-13
    )
    fit = annuli.fit_growth(fish, fix={"l0": 9})
    assert fit.params.estimate[["linf", "k"]].to_numpy() == pytest.approx(found.x, rel=1e-6)
    assert fit.params.fixed.to_dict() == {"linf": False, "k": False, "t0": False, "l0": True, "sd": False}
    assert fit.aic == pytest.approx(2 * fit.nll + 6)
    assert fit.predict([0]).se[0] == pytest.approx(0, abs=1e-6)
    assert fit.objective().names == ["linf", "k", "sd"]


@pytest.mark.parametrize("curve", CURVES)
def test_l0_holds_on_every_curve(curve):
    fit = annuli.fit_growth(annuli.simulate_growth(n_ages=150).ages, curve=curve, fix={"l0": 27})
    assert fit.converged
    assert fit.curve(0.0) == pytest.approx(27)


def test_a_free_l0_is_the_same_fit_and_a_prior_or_bound_moves_it():
    fish = sexes().query("sex == 'F'")
    plain, free = annuli.fit_growth(fish), annuli.fit_growth(fish, bounds={"l0": (0, 30)})
    assert free.params.drop("l0").se.to_numpy() == pytest.approx(plain.params.se.to_numpy(), rel=1e-4)
    l0, se = plain.derived.loc["l0", ["estimate", "se"]]
    assert free.params.loc["l0", ["estimate", "se"]].tolist() == pytest.approx([l0, se], rel=1e-4)
    halfway = annuli.fit_growth(fish, priors={"l0": (l0 + se, se)})
    assert halfway.curve(0.0) == pytest.approx(l0 + se / 2, abs=0.05 * se)
    assert annuli.fit_growth(fish, bounds={"l0": (l0 + 1, None)}).curve(0.0) == pytest.approx(l0 + 1)


def test_l0_gives_tags_an_age_and_groups_a_common_start():
    tags = annuli.simulate_growth().tags
    fit = annuli.fit_growth(tags=tags, release_age="random", fix={"l0": 28.5})
    assert "age_unanchored" not in {note.code for note in fit.notes}
    band = fit.predict([1])
    assert band["mean"][0] == pytest.approx(73.4 * -np.expm1(-0.811 * 1.607), abs=3 * band.se[0])
    shared = annuli.fit_growth(sexes(), by="sex", shared=["l0"])
    assert shared.curve_of("F")(0.0) == pytest.approx(shared.curve_of("M")(0.0))


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"fix": {"l0": 8, "t0": 0}}, "only one of the two"),
        ({"fix": {"l0": 80}}, "Check its unit"),
        ({"fix": {"l0": 8}, "by": "sex", "shared": ["t0"]}, "share l0"),
        ({"sd": "lognormal", "individual_linf": True}, "Use sd='cv'"),
        ({"by": 3}, "by must be a name"),
    ],
)
def test_clashes_are_named(options, reason):
    with pytest.raises(DataError, match=reason):
        annuli.fit_growth(sexes(), **options)


def test_groups_by_two_columns_and_their_tests():
    fish = sexes()
    fit = annuli.fit_growth(fish, by=["sex", "lake"])
    apart = {"/".join(key): annuli.fit_growth(part) for key, part in fish.groupby(["sex", "lake"])}
    assert fit.nll == pytest.approx(sum(one.nll for one in apart.values()))
    assert fit.curve_of("M/B").parameters == pytest.approx(apart["M/B"].curve.parameters, rel=1e-5)
    tests = annuli.likelihood_ratio(fit)
    assert tests.statistic["no effect of lake"] == pytest.approx(
        2 * (annuli.fit_growth(fish, by="sex").nll - fit.nll)
    )
    assert tests.p["no effect of sex"] < 1e-9 < 0.01 < tests.p["no effect of lake"]


def test_increments_by_two_columns_and_their_tests():
    tags = annuli.simulate_growth().tags.assign(sex=["F", "M"] * 244, lake=["A", "A", "B", "B"] * 122)
    tags.loc[tags.lake == "B", "recapture_length"] += 5 * tags.liberty
    tests = annuli.fit_increments(tags, by=["sex", "lake"]).group_tests.set_index("hypothesis")
    assert tests.df.tolist() == [3, 3, 6, 6, 6]
    assert tests.p["no effect of lake"] < 1e-6 < 0.01 < tests.p["no effect of sex"]


def test_unsexed_young_are_a_mixture_of_the_sexes():
    fish = sexes()
    fish["sex"] = fish.sex.where(fish.age > 3, np.where(fish.index % 2, "U", None))

    def nll(p):
        female, male = (
            norm.pdf(fish.length, -linf * np.expm1(-p[2] * (fish.age - p[3])), p[4]) for linf in p[:2]
        )
        return -np.log(
            np.select([fish.sex == "F", fish.sex == "M"], [female, male], (female + male) / 2)
        ).sum()

    found = minimize(
        nll,
        [70, 56, 0.25, -0.5, 2],
        method="Nelder-Mead",
        options={"xatol": 1e-7, "fatol": 1e-9, "maxfev": 5000},
    )
    fit = annuli.fit_growth(fish, by="sex", unassigned="shared", shared=["k", "t0", "sd"])
    assert fit.nll == pytest.approx(found.fun, abs=1e-5)
    assert fit.params.estimate.to_numpy() == pytest.approx(found.x, rel=1e-4)
    assert len(fit.residuals) == 400
    assert fit.is_sound()
    steps, at = np.diag(0.01 * fit.params.se), fit.params.estimate.to_numpy()
    second = [
        [nll(at + a + b) - nll(at + a - b) - nll(at - a + b) + nll(at - a - b) for a in steps] for b in steps
    ]
    assert np.sqrt(np.diag(np.linalg.inv(np.array(second) / 4e-4))) == pytest.approx(1, abs=1e-3)


def test_the_unsexed_of_a_lake_stay_in_it():
    fish = sexes()
    fish["sex"] = fish.sex.where(fish.age > 3)
    fit = annuli.fit_growth(fish, by=["sex", "lake"], unassigned="shared")
    apart = (annuli.fit_growth(part, by="sex", unassigned="shared").nll for _, part in fish.groupby("lake"))
    assert fit.nll == pytest.approx(sum(apart))
    assert fit.residuals.group.str[-1].tolist() == fish.lake.tolist()


def test_lognormal_lengths_are_least_squares_on_the_log_scale():
    fish = sexes()
    found = least_squares(
        lambda p: np.log(-p[0] * np.expm1(-p[1] * (fish.age - p[2])) / fish.length),
        [60, 0.2, -0.5],
        xtol=1e-13,
        ftol=1e-13,
    )
    fit, sd = annuli.fit_growth(fish, sd="lognormal"), np.sqrt(np.mean(found.fun**2))
    assert fit.params.estimate.to_numpy() == pytest.approx([*found.x, sd], rel=1e-5)
    assert fit.nll == pytest.approx(np.sum(np.log(fish.length) - norm.logpdf(found.fun, 0, sd)))
    assert fit.residuals.standardised.to_numpy() == pytest.approx(-found.fun / sd, abs=1e-4)
    band = fit.predict([5])
    assert band.prediction_lower[0] * band.prediction_upper[0] == pytest.approx(band["mean"][0] ** 2)


def test_the_aicc_favours_the_simpler_curve_in_a_small_sample():
    ages = annuli.simulate_growth(n_ages=12, seed=3).ages
    by_aic, by_aicc = (
        annuli.compare(["vb", "schnute"], ages=ages, criterion=name) for name in ("aic", "aicc")
    )
    assert by_aic.fits["vb"].aicc == pytest.approx(by_aic.fits["vb"].aic + 2 * 4 * 5 / 7)
    assert by_aicc.table.weight["vb"] > by_aic.table.weight["vb"] + 0.1
    assert "AICc" in str(by_aicc)
