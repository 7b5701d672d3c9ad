"""A fit to lengths has one uncertainty, which holds the readings that it cannot rule out."""

import json
from functools import cache

import numpy as np
import pandas as pd
import pytest

import annuli
from annuli.cohorts.rivals import LONGER, OTHER_OPTIMUM, SLOWER, Pair, Rival, own_draws, with_rival_draws
from annuli.seasonal import checks
from conftest import ROOT, codes, message

TAILS = [0.025, 0.975]


def blurred(**options):
    return annuli.fit_seasonal(
        annuli.simulate_series(k=0.15, cv=0.2, samples=12, fish=300).lengths, **options
    )


def few_samples(**stock):
    series = annuli.simulate_series(samples=6, per_year=6, fish=300, **stock)
    return annuli.fit_seasonal(series.lengths, method="direct")


def with_slower_rival():
    """Its own cohorts are plain to see, so that its chains mix."""
    return fitted("free weights").with_rivals([Rival(SLOWER, 80, 0)])


def spawning(times_a_year):
    """The cohorts lie as far apart either way."""
    stock = {"linf": 50, "amplitude": 0.5, "samples": 12, "fish": 150, "sd_sample": 0.7, "sd_cohort": 0.5}
    return annuli.simulate_series(**stock, k=0.35 * times_a_year, cohorts_per_year=times_a_year).lengths


def two_periods():
    stock = {"linf": 50, "k": 0.7, "cohorts_per_year": 2, "fish": 150, "sd_sample": 0.7, "samples": 36}
    return annuli.fit_seasonal(annuli.simulate_series(**stock).lengths, periods=[2012])


# Each with whether it has rivals.
KINDS = {
    "two stages": (lambda: annuli.fit_seasonal(annuli.simulate_series(sd_sample=0.5).lengths), False),
    "modes": (lambda: annuli.fit_seasonal(modes=fitted("two stages").modes), False),
    "free weights": (few_samples, False),
    "straying": (lambda: annuli.fit_seasonal(spawning(1), method="direct"), False),
    "sampled": (lambda: fitted("free weights").sample(min_ess=100), False),
    "blurred": (blurred, True),
    "two stages with rivals": (lambda: annuli.fit_seasonal(spawning(2)), True),
    "periods with rivals": (two_periods, True),
    "direct with rivals": (lambda: few_samples(k=0.4, cv=0.2), True),
    "sampled with rivals": (lambda: with_slower_rival().sample(min_ess=100), True),
    "regional modes": (lambda: annuli.fit_hierarchical(annuli.simulate_regions(regions=3).modes), False),
    "one stage": (
        lambda: annuli.fit_hierarchical(
            lengths=annuli.simulate_regions(regions=3, years=3, months=4, seed=1).lengths
        ),
        False,
    ),
    "one stage with rivals": (lambda: annuli.fit_hierarchical(lengths=spawning(2)), True),
}


@cache
def fitted(kind):
    return KINDS[kind][0]()


def assert_holds_95(draws, lower, upper):
    """To within the noise of the draws, and the curvature that a normal's bands leave out."""
    found, limits = np.quantile(draws, TAILS, axis=0), np.array([lower, upper], dtype=float)
    assert (np.abs(found - limits) <= 0.08 * np.ptp(limits, axis=0) + 1e-9).all()


def assert_one_story(fit, with_table=True):
    table, rows = fit.params, fit.distribution.draws(20_000, seed=1)
    if with_table:
        known = table.lower.notna().to_numpy()
        assert_holds_95(rows[:, known], table.lower[known], table.upper[known])
    is_regional = isinstance(fit, annuli.HierarchicalResult)
    for part in [None, *(fit.regions[:1] if is_regional else filter(None, fit.groups.labels[:1]))]:
        curves = fit.sample_curves(4000, 2, part)
        linf, k = (np.array([[curve.parameters[name]] for curve in curves]) for name in ("linf", "k"))
        lengths, ages = fit.lengths_seen()[:2], np.linspace(*fit.age_range, 4)[1:]
        gains, predicted = fit.yearly_gain(lengths, part), fit.predict(ages, part)
        assert_holds_95(np.maximum((lengths - linf) * np.expm1(-k), 0), gains.lower, gains.upper)
        assert_holds_95([curve(ages) for curve in curves], predicted.lower, predicted.upper)
        assert ((gains.lower <= gains.gain) & (gains.gain <= gains.upper)).all()
        names = [table.index[fit.uncertain_curve(part).rows[name]] for name in ("linf", "k")]
        if with_table:
            assert_holds_95(np.hstack([linf, k]), table.lower[names], table.upper[names])
        gain = fit.derive(
            lambda p, n=names, at=lengths[0]: {"gain": max((at - p[n[0]]) * np.expm1(-p[n[1]]), 0)}
        )
        assert gain[["lower", "upper"]].to_numpy()[0] == pytest.approx(
            [gains.lower[0], gains.upper[0]], rel=1e-4
        )


@pytest.mark.parametrize("kind", KINDS)
def test_draws_curves_and_tables_agree_saved_or_not(kind, tmp_path):
    fit = fitted(kind)
    assert bool(fit.rivals) == KINDS[kind][1]
    assert_one_story(fit)
    fit.save(tmp_path / "fit.json")
    copy = annuli.load(tmp_path / "fit.json")
    assert copy.to_json() == fit.to_json()
    assert copy.sample_curves(20) == fit.sample_curves(20)
    np.testing.assert_array_equal(copy.distribution.draws(50), fit.distribution.draws(50))
    tables = copy.tables()
    for name, table in fit.tables().items():
        pd.testing.assert_frame_equal(tables[name], table, check_exact=True)


@pytest.mark.parametrize("name", ["v2-seasonal-rivals", "v2-one-stage-rivals"])
def test_rivals_of_an_older_file_join_its_uncertainty(name):
    path = ROOT / f"tests/saved/{name}.json"
    fit, saved = annuli.load(path), pd.DataFrame(json.loads(path.read_text())["params"]).T
    assert fit.rivals
    limits = ["estimate", "lower", "upper"]
    np.testing.assert_allclose(fit.params[limits], saved[limits].astype(float), rtol=1e-9, atol=1e-12)
    assert_one_story(fit, with_table=False)
    lower, upper = np.quantile([curve.parameters["k"] for curve in fit.sample_curves(2000)], TAILS)
    assert all(
        lower < rival.k < upper if rival.k else lower < 0.2 * fit.curve.parameters["k"]
        for rival in fit.rivals
    )


def test_sampling_keeps_the_rivals_and_the_fit_before_it():
    before, sampled = with_slower_rival(), fitted("sampled with rivals")
    assert sampled.params.lower["k"] < 0.2 * sampled.params.estimate["k"]
    assert sampled.maximum.params.equals(before.params)
    assert sampled.maximum.sample_curves(5) == before.sample_curves(5)


def test_checks_change_no_number():
    fit = fitted("blurred")
    before = fit.to_json()
    assert "modes_blurred" in {note.code for note in checks.notes_on(fit)}
    assert fit.to_json() == before


def test_blurred_modes_leave_slower_growth_open_everywhere():
    fit = fitted("blurred")
    k = fit.params.loc["k"]
    assert 0 < k.lower < 0.2 * k.estimate
    assert k.lower < 0.15 < k.upper
    drawn = [curve.parameters["k"] for curve in fit.sample_curves(2000)]
    assert np.quantile(drawn, 0.025) == pytest.approx(k.lower, rel=0.2)


def test_rivals_respect_bounds_and_fix():
    bounded = blurred(bounds={"k": (0.1, 0.2), "linf": (60, 100)})
    rows = bounded.distribution.rows
    assert (rows[:, :2].min(axis=0) >= [60, 0.1]).all()
    assert (rows[:, :2].max(axis=0) <= [100, 0.2]).all()
    held = blurred(fix={"k": 0.15})
    linf, gain = held.params.loc["linf"], held.yearly_gain([20]).iloc[0]
    assert {curve.parameters["k"] for curve in held.sample_curves(500)} == {0.15}
    assert [gain.lower, gain.upper] == pytest.approx(
        (20 - np.array([linf.lower, linf.upper])) * np.expm1(-0.15)
    )
    both = blurred(fix={"k": 0.15, "linf": 80}).yearly_gain([20]).iloc[0]
    assert both.lower == pytest.approx(both.upper)


def test_a_rival_keeps_its_gain_along_the_ridge_and_under_a_fixed_linf():
    own = np.tile([[80.0], [0.3]], 4000)
    along = np.array([-60 * np.exp(-0.5) / -np.expm1(-0.5), 1.0])  # leaves the gain at 20 as it is
    rival = Rival(OTHER_OPTIMUM, 80, 0.5, 0.1**2 * np.outer(along, along))
    for pair in (Pair((0, 1)), Pair((0, 1), (100, 0), (100, np.inf))):
        mixed = with_rival_draws(own, [rival], [pair], 20).values
        linf, k = mixed[:, 1::2]
        np.testing.assert_array_equal(own_draws(mixed), own)
        assert (20 - linf) * np.expm1(-k) == pytest.approx(60 * -np.expm1(-0.5))
        assert (linf == 100).all() if pair.lowest[0] else k.std() == pytest.approx(0.1, rel=0.1)
    open_ended = with_rival_draws(
        own, [Rival(SLOWER, 80, 0), Rival(LONGER, 80, 0)], [Pair((0, 1))], 20
    ).values
    assert np.mean(open_ended[0] > 80) == pytest.approx(0.25, abs=0.01)


def nursery(seed):
    """Fish that grow to 68 arrive at a length of 10, and leave at 18."""
    random = np.random.default_rng(seed)
    stock = {"linf": 68, "k": 0.25, "amplitude": 0.2, "cv": 0.05, "samples": 14, "fish": 1500}
    lengths = annuli.simulate_series(**stock, birth_date=random.random(), seed=seed).lengths
    middle = (lengths.lower + lengths.upper) / 2
    there = 0.4 / (1 + np.exp((middle - 18) / 1.2)) / (1 + np.exp((10 - middle) / 0.8))
    return lengths.assign(count=random.binomial(lengths["count"], there))


@pytest.mark.parametrize("method", ["two_stage", "direct"])
def test_a_nursery_does_not_determine_linf(method):
    for seed in range(3):
        fit = annuli.fit_seasonal(nursery(seed), method=method)
        assert fit.standing == "doubtful"
        assert not fit.params.determined["linf"]
        assert fit.params.upper["linf"] > 68
    assert "not_determined" not in codes(annuli.fit_seasonal(nursery(0), method=method, fix={"linf": 68}))


def test_the_opakapaka_nursery(reference):
    fit = annuli.fit_seasonal(reference / "opakapaka/length_frequency.csv")
    assert "nursery" in message(fit, "not_determined")
    assert not fit.params.determined["linf"]
    assert fit.params.upper["linf"] > 68


@pytest.mark.parametrize("kind", ["two stages with rivals", "one stage with rivals"])
def test_two_cohorts_a_year_are_a_rival_reading(kind):
    gain = fitted(kind).yearly_gain([15]).iloc[0]
    assert "two a year" in message(fitted(kind), "rival_solution")
    assert 1.5 * gain.gain < 35 * -np.expm1(-0.7) < gain.upper


def test_one_cohort_a_year_and_two_that_are_declared_have_no_such_rival():
    assert not annuli.fit_seasonal(spawning(1)).rivals
    assert not annuli.fit_seasonal(spawning(2), cohorts_per_year=2).rivals


@pytest.mark.parametrize(("name", "in_one_stage"), [("mosquitofish", False), ("yellowfin", True)])
def test_stocks_that_breed_more_than_once_a_year(reference, name, in_one_stage):
    truth = pd.read_csv(reference / "tagged-series/truth.csv", index_col="series").loc[name]
    file = reference / f"tagged-series/{name}.csv"
    fit = (
        annuli.fit_hierarchical(lengths=file) if in_one_stage else annuli.fit_seasonal(file, region="region")
    )
    assert "two a year" in message(fit, "rival_solution")
    assert fit.yearly_gain([truth.length]).upper[0] > 0.9 * truth.gain


def test_the_seed_changes_nothing():
    other = blurred(seed=7)
    assert other.params.equals(fitted("blurred").params)
    assert other.notes == fitted("blurred").notes


def test_periods_without_enough_modes_give_the_reason():
    lengths = annuli.simulate_series(samples=6, per_year=2, k=1.8).lengths
    with pytest.raises(annuli.DataError, match=r"periods need a second stage.*Only 6 modes"):
        annuli.fit_seasonal(lengths, periods=[2012])


def test_a_nursery_in_one_stage_is_not_read_as_a_small_stock():
    for seed in range(12):
        rng, samples = np.random.default_rng(seed), []
        for turn in range(12):
            ages = (turn / 6 + 0.84) % 1 + np.arange(3)
            ages = ages[(ages > 0.3) & (ages < 2.6)]
            age = rng.choice(ages, 200, p=np.exp(-0.8 * ages) / np.exp(-0.8 * ages).sum())
            length = 200 * (1 - np.exp(-0.1 * age)) * rng.normal(1, 0.07, 200)
            samples.append(
                pd.DataFrame({"region": "AB"[turn % 2], "sample": turn, "length": length.round(1)})
            )
        fit = annuli.fit_hierarchical(lengths=pd.concat(samples))
        assert fit.standing != "sound" or fit.params.upper["mu_linf"] > 150, seed
