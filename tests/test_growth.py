"""Recovery of simulated truth, invariances, options and bad input."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import annuli
from annuli.curves.registry import CURVES
from annuli.curves.sketch import sketch_growth
from annuli.growth.samples import samples_of
from conftest import assert_estimates, codes
from examples import SD_MODELS, example

LENGTHS = {"linf", "rmax", "l_fix", "sd", "sd_intercept", "sd_young", "sd_old"}


@pytest.mark.parametrize("sd", SD_MODELS)
@pytest.mark.parametrize("name", CURVES)
def test_ages_recover_the_truth(name, sd):
    curve = example(name)
    fish = annuli.simulate_growth(curve, n_ages=3000, n_tags=0, sd=SD_MODELS[sd], age_range=(0.1, 5), seed=1)
    fit = annuli.fit_growth(fish.ages, curve=name, sd=sd, curve_settings=curve.settings)
    free = fit.params[~fit.params.fixed]
    assert fit.converged
    assert ((free.estimate - pd.Series(fish.truth)[free.index]).abs() < 4 * free.se).all()
    assert fit.nll == pytest.approx(
        -stats.norm.logpdf(fish.ages.length, *fit.predict(fish.ages.age)[["mean", "sd"]].to_numpy().T).sum()
    )


@pytest.mark.parametrize("with_ages", [True, False])
@pytest.mark.parametrize("name", CURVES)
def test_tags_reach_the_optimum_found_from_the_truth(name, with_ages):
    curve = example(name)
    fish = annuli.simulate_growth(
        curve, n_ages=200, n_tags=400, sd=1.0, log_age_sd=0.4, mean_liberty=0.8, seed=2
    )
    fix = {"sd": 1.0} | ({} if with_ages else {CURVES[name].origin: curve.parameters[CURVES[name].origin]})
    options = {
        "ages": fish.ages if with_ages else None,
        "tags": fish.tags,
        "curve": name,
        "fix": fix,
        "max_age": 6,
        "curve_settings": curve.settings,
    }
    fit = annuli.fit_growth(**options)
    assert fit.converged
    assert fit.nll <= annuli.fit_growth(**options, start=curve.parameters).nll + 1e-4
    assert fit.curve(5) == pytest.approx(curve(5), rel=0.03)


def test_estimates_and_errors_equal_those_of_the_dense_problem(fish):
    ages, tags = fish.ages, fish.tags[:40]
    fit = annuli.fit_growth(ages, tags, fix={"sd": 2})

    def residuals(x):
        at = np.concatenate([ages.age, x[3:], x[3:] + tags.liberty])
        return (
            x[0] * (1 - np.exp(-x[1] * (at - x[2])))
            - np.concatenate([ages.length, tags.release_length, tags.recapture_length])
        ) / 2

    def gradient(x):
        return np.array([residuals(x + 1e-20j * unit).imag / 1e-20 for unit in np.eye(len(x))]) @ residuals(x)

    dense = optimize.least_squares(residuals, [70, 1, -0.5, *tags.true_release_age], xtol=1e-14, ftol=1e-14).x
    hessian = np.array(
        [
            (gradient(dense + 1e-6 * unit) - gradient(dense - 1e-6 * unit)) / 2e-6
            for unit in np.eye(len(dense))
        ]
    )
    np.testing.assert_allclose([*fit.params.estimate[:3], *fit.release_ages.age], dense, rtol=1e-5)
    np.testing.assert_allclose(
        [*fit.params.se[:3], *fit.release_ages.se], np.sqrt(np.diag(np.linalg.inv(hessian))), rtol=1e-5
    )


@pytest.mark.parametrize(
    ("curve", "sd"),
    [("vb", "constant"), ("vb", "log_age"), ("gompertz", "cv"), ("gcm", "constant"), ("richards", "linear")],
)
def test_millimetres_give_the_centimetre_fit_times_ten(fish, curve, sd):
    in_cm = annuli.fit_growth(fish.ages, fish.tags, curve=curve, sd=sd)
    in_mm = annuli.fit_growth(
        fish.ages.assign(length=10 * fish.ages.length),
        fish.tags.assign(**{name: 10 * fish.tags[name] for name in ("release_length", "recapture_length")}),
        curve=curve,
        sd=sd,
    )
    factor = np.array([[10 if name in LENGTHS else 1] for name in in_cm.params.index])
    np.testing.assert_allclose(
        in_mm.params[["estimate", "se"]], in_cm.params[["estimate", "se"]] * factor, rtol=1e-5
    )
    assert codes(in_mm) == codes(in_cm)


@pytest.mark.parametrize("options", [{}, {"release_age": "inverse", "bootstrap": 20}])
def test_row_order_changes_no_digit(fish, options):
    fit = annuli.fit_growth(fish.ages, fish.tags, **options)
    shuffled = annuli.fit_growth(fish.ages.sample(frac=1, random_state=0), fish.tags[::-1], **options)
    pd.testing.assert_frame_equal(shuffled.params, fit.params, check_exact=True)
    assert shuffled.release_ages.age[::-1].tolist() == fit.release_ages.age.tolist()


def test_threads_change_no_digit():
    fish, before = annuli.simulate_growth(n_tags=6000), annuli.threads()
    fits = []
    for threads in (1, 4):
        annuli.set_threads(threads)
        fits.append(annuli.fit_growth(fish.ages, fish.tags))
    annuli.set_threads(before)
    assert fits[0].to_json() == fits[1].to_json()


def test_free_ages_shrink_the_sd_and_say_so():
    fit = annuli.fit_growth(*annuli.simulate_growth(n_tags=3000)[:2])
    assert fit.params.estimate["sd"] == pytest.approx(2 / np.sqrt(2), rel=0.05)
    assert "sd_biased" in codes(fit)


@pytest.mark.parametrize(
    ("name", "bounds", "value"), [("linf", (None, 65), 65), ("k", (1.2, None), 1.2), ("sd", (3, 9), 3)]
)
def test_an_active_bound_equals_fixing_there(fish, name, bounds, value):
    bounded, fixed = (
        annuli.fit_growth(fish.ages, bounds={name: bounds}),
        annuli.fit_growth(fish.ages, fix={name: value}),
    )
    assert "at_bound" in codes(bounded)
    assert bounded.params.estimate[name] == value
    np.testing.assert_allclose(
        bounded.params.drop(name)[["estimate", "se"]], fixed.params.drop(name)[["estimate", "se"]], rtol=1e-4
    )


def test_everything_may_be_fixed(fish):
    fit = annuli.fit_growth(fish.ages, fish.tags, fix=fish.truth)
    assert fit.converged
    assert fit.params.estimate.to_dict() == fish.truth
    assert fit.predict([1]).se[0] == 0


def test_bands_cover_the_truth():
    truth, inside, holds_fish = annuli.curve("vb", linf=73.4, k=0.811, t0=-0.607), [], []
    for seed in range(200):
        ages = annuli.simulate_growth(truth, n_ages=160, n_tags=0, seed=seed).ages
        band = annuli.fit_growth(ages[:150]).predict(ages.age[150:])
        inside += list((band.lower < truth(band.age)) & (truth(band.age) < band.upper))
        holds_fish += list(
            ages.length[150:].reset_index(drop=True).between(band.prediction_lower, band.prediction_upper)
        )
    assert 0.92 < np.mean(inside) < 0.98
    assert 0.93 < np.mean(holds_fish) < 0.97


def test_the_inverse_bootstrap_is_seeded(fish):
    first, again, other = (
        annuli.fit_growth(fish.ages, fish.tags, release_age="inverse", bootstrap=25, seed=seed)
        for seed in (1, 1, 2)
    )
    assert first.params.equals(again.params)
    assert first.params.estimate.equals(other.params.estimate)
    assert not first.params.lower.equals(other.params.lower)


def test_sampling_dates_set_the_season():
    curve, random = example("seasonal_vb"), np.random.default_rng(0)
    age, date, liberty = (
        random.uniform(0.2, 3, 500),
        random.uniform(2001, 2004, 500),
        random.uniform(0.1, 1, 500),
    )
    first, second = (curve(age + later, date + later) + random.normal(0, 0.3, 500) for later in (0, liberty))
    ages = {"age": age, "length": first, "date": date}
    tags = {"L1": first, "L2": second, "T1": date, "T2": date + liberty}
    for data in ({"ages": ages}, {"tags": tags}):
        fit = annuli.fit_growth(**data, curve="seasonal_vb")
        assert fit.params.estimate[["amplitude", "peak"]].tolist() == pytest.approx([0.6, 0.3], abs=0.02)
        assert fit.residuals.residual.std() < 0.33


def test_other_parameterisations(fish):
    fit = annuli.fit_growth(fish.ages)
    linf, k, _, _ = fit.params.estimate
    assert fit.derived.estimate["phi_prime"] == pytest.approx(np.log10(k * linf**2))
    assert fit.derived.se["l0"] == pytest.approx(fit.predict([0]).se[0], rel=1e-6)
    first, last, rate = fit.multifan(16).estimate
    share = (1 - np.exp(-rate * np.arange(16))) / (1 - np.exp(-rate * 15))
    np.testing.assert_allclose(first + (last - first) * share, fit.curve(np.arange(1, 17) / 4))


@pytest.mark.parametrize("curve", CURVES)
@pytest.mark.parametrize("pattern", ["flat", "shrinking", "straight", "two ages"])
def test_data_without_a_curve_are_called_so(curve, pattern):
    age = np.tile([1.0, 2.0], 20) if pattern == "two ages" else np.linspace(1, 5, 40)
    slope = {"flat": 0, "shrinking": -3, "straight": 10, "two ages": 10}[pattern]
    fit = annuli.fit_growth(
        {"age": age, "length": 40 + slope * age + np.random.default_rng(0).normal(0, 1, 40)}, curve=curve
    )
    assert np.isfinite(fit.params.estimate).all()
    assert codes(fit) & {"not_determined", "not_converged", "extrapolated"}
    assert "nan" not in str(fit).split()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fix": {"Linf": 70}}, "Did you mean 'linf'"),
        ({"start": {"cv": 0.1}}, "Unknown parameter in start"),
        ({"fix": {"sd": 0}}, "greater than 0"),
        ({"fix": {"k": "fast"}}, "finite number"),
        ({"fix": {"linf": 50}, "bounds": {"linf": (60, 70)}}, "at least 60"),
        ({"bounds": {"k": (2, 1)}}, "below the upper"),
        ({"bounds": {"k": 2}}, "pair"),
        ({"sd": "linear", "fix": {"sd_intercept": -1, "sd_slope": 0}}, "no likelihood"),
        ({"curve": "bertalanffy"}, "Unknown curve"),
        ({"sd": 2}, "sd must be one of"),
        ({"max_age": -1}, "max_age"),
        ({"sd": "log_age", "sd_ages": (2, 2)}, "sd_ages"),
        ({"tags": None, "release_age": "inverse"}, "both ages and tags"),
        ({"tags": None, "ages": None}, "Give ages"),
        ({"tags": None, "ages": {"age": [1, 2, 3], "length": [10, 20, 25]}}, "Too few fish: 3"),
        ({"tags": None, "ages": {"age": [1] * 9, "length": range(10, 19)}}, "same age"),
        (
            {"ages": {"age": [1, 2], "FL_mm": [9, 19]}, "tags": {"L1_cm": [3], "L2_cm": [4], "dt": [1]}},
            "one unit",
        ),
    ],
)
def test_bad_options(fish, options, message):
    with pytest.raises(annuli.DataError, match=message):
        annuli.fit_growth(**{"ages": fish.ages, "tags": fish.tags} | options)


def test_the_age_search_is_not_misled_by_rounding_in_precise_lengths(every_simd_level):
    curve = annuli.curve("logistic", linf=21.6, k=1.44, t_inflection=1.1)
    fish = annuli.simulate_growth(curve, sd=0.1, median_release_age=1.5, n_tags=2000)
    objective = annuli.fit_growth(fish.ages, fish.tags, curve="logistic").objective()
    nudges = 1 + 1e-12 * np.random.default_rng(0).standard_normal((50, 4))
    assert np.ptp([objective(objective.start * nudge) for nudge in nudges]) < 1e-6


@pytest.mark.parametrize("fix", [{}, {"linf": 70}, {"k": 0.9}, {"t0": -0.5}])
def test_the_sketch_is_the_fit_with_a_constant_sd(fish, fix, every_simd_level):
    fit = annuli.fit_growth(fish.ages, fish.tags, fix=fix)
    samples = samples_of(fit.model, fit.data)
    sketch = sketch_growth(samples["ages", None], samples["tags", None], fix)
    assert_estimates(fit, 1e-5, linf=sketch.linf, k=sketch.k, t0=sketch.t0, sd=sketch.sd)
