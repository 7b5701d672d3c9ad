"""A growth result has one uncertainty: its draws agree with its table, its lengths and its gains."""

from functools import cache

import numpy as np
import pytest
from scipy import stats

import annuli
from annuli.curves.uncertain import UncertainCurve
from annuli.inference.uncertainty import FISHER, LOG, PLAIN, Draws, Normal, mixture
from test_clusters import survey, tagged, wavy

FISH = annuli.simulate_growth(n_ages=150, n_tags=200, age_range=(0.3, 5))
FITS = {
    "plain": lambda: annuli.fit_growth(FISH.ages, FISH.tags, release_age="random"),
    "by year": lambda: annuli.fit_growth(survey(5)),
    "misfit": lambda: annuli.fit_growth(wavy(0.02)[0]),
    "another curve": lambda: annuli.fit_growth(survey(), curve="gompertz"),
    "a curve without a ridge": lambda: annuli.fit_growth(survey(), curve="schnute"),
    "bounded": lambda: annuli.fit_growth(survey(), bounds={"k": (None, 0.253)}, fix={"t0": -0.4}),
    "groups": lambda: annuli.fit_growth(survey().assign(sex=["F", "M"] * 800), by="sex"),
    "effects": lambda: annuli.fit_growth(survey(30), random={"year": ["linf"]}),
    "bootstrap": lambda: annuli.fit_growth(survey(), bootstrap=300),
    "posterior": lambda: annuli.fit_growth(survey()).sample(),
    "increments": lambda: annuli.fit_increments(tagged()),
    "increments by bootstrap": lambda: annuli.fit_increments(tagged(), bootstrap=300),
    "increments sampled": lambda: annuli.fit_increments(tagged()).sample(),
}


@cache
def fitted(kind):
    return FITS[kind]()


@pytest.fixture(params=[(kind, saved) for kind in FITS for saved in (False, True)], ids=str)
def fit(request, tmp_path):
    kind, saved = request.param
    if not saved:
        return fitted(kind)
    fitted(kind).save(tmp_path / "fit.json")
    return annuli.load(tmp_path / "fit.json")


def assert_quantiles(draws, table):
    """To a twentieth of the interval's width; the error of 8,000 draws is a third of that."""
    lower, upper = np.quantile(draws, [0.025, 0.975], axis=0)
    known, reach = table.lower.notna().to_numpy(), (table.upper - table.lower).to_numpy() / 20 + 1e-9
    assert np.all((np.abs(lower - table.lower) <= reach)[known])
    assert np.all((np.abs(upper - table.upper) <= reach)[known])


def test_draws_agree_with_the_table_and_with_derived_values(fit):
    draws, names = fit.distribution.draws(8000), fit.estimates.names
    assert_quantiles(draws, fit.params)
    first, second = names[:2]
    assert_quantiles(draws[:, :1] + draws[:, 1:2], fit.derive(lambda p: {"sum": p[first] + p[second]}))


def test_draws_agree_with_lengths_and_gains(fit):
    if fit.function == "fit_increments":
        assert_quantiles(
            fit.distribution.draws(8000)[:, :2], fit.yearly_gain(fit.settings["reference_lengths"])
        )
        return
    group, ages = fit.group_labels[-1], np.array([1.0, 2.5, 4.0, 9.0])
    curves, curve = fit.sample_curves(8000, group=group), fit.curve_of(group)
    assert_quantiles([own(ages) for own in curves], fit.predict(ages, group))
    rows = [fit.model.groups.name(name, group) for name in curve.parameters]
    assert_quantiles([list(own.parameters.values()) for own in curves], fit.params.loc[rows])
    lengths = curve(ages[:2])
    gains = [own(own.age_at(lengths) + 1) - lengths for own in curves]
    assert_quantiles(gains, fit.yearly_gain(lengths, group))


def test_curves_within_tight_bounds_keep_to_the_data():
    linf = annuli.fit_growth(FISH.ages).params.loc["linf"]
    bounds = (linf.estimate - linf.se / 3, linf.estimate + linf.se / 3)
    fit, ages = annuli.fit_growth(FISH.ages, bounds={"linf": bounds}), [0.5, 1.0, 1.5]
    curves = fit.sample_curves(2000)
    assert all(bounds[0] <= own.parameters["linf"] <= bounds[1] for own in curves)
    assert np.all(np.std([own(ages) for own in curves], axis=0) <= 1.05 * fit.predict(ages).se)


def test_a_band_from_many_draws_keeps_those_that_take_turns():
    curve, linf = annuli.curve("vb", linf=50, k=1, t0=0), np.tile([50.0, 100.0], 6000)
    band = UncertainCurve(curve, {"linf": 0}, Draws(linf[None])).lengths(np.array([99.0]))
    assert (band["lower"][0], band["upper"][0]) == (50, 100)


def test_each_scale_has_the_limits_of_its_t():
    wide = np.full(3, np.inf)
    normal = Normal(
        np.array([-1.0, 2.0, 0.8]), np.diag([0.04] * 3), np.array([PLAIN, LOG, FISHER]), -wide, wide, 6
    )
    t = stats.t.ppf(0.975, 6) * 0.2
    assert normal.limits().upper == pytest.approx(
        [t - 1, 2 * np.exp(t / 2), np.tanh(np.arctanh(0.8) + t / 0.36)]
    )


def test_a_mixture_spans_a_rival_in_proportion_to_its_weight():
    wide = np.full(1, np.inf)
    near, far = (Normal(np.array([at]), np.eye(1), np.array([PLAIN]), -wide, wide) for at in (0.0, 10.0))
    assert mixture([near, far], [9, 1]).limits().upper == pytest.approx(10 + stats.norm.ppf(0.75), abs=0.25)
    assert mixture([near, far], [999, 1]).limits().upper == pytest.approx(1.97, abs=0.2)


def test_the_checks_change_no_number_and_need_only_the_result(tmp_path):
    from annuli.growth.checks import growth_notes

    fit = annuli.fit_growth(survey().assign(sex=["F", "M"] * 800), bounds={"k": (None, 0.2)})
    fit.save(tmp_path / "fit.json")
    loaded = annuli.load(tmp_path / "fit.json")
    assert growth_notes(loaded, []) == fit.notes
    assert loaded.to_json() == fit.to_json()


def test_details_is_a_view_of_the_fields():
    assert fitted("plain").details["release_age"] is fitted("plain").age_at_release
    assert fitted("bootstrap").details["draws"].shape == (300, 4)
