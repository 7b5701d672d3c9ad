"""Stock status as users meet it: what they may give, what it concludes, its doubts and its bad input."""

import numpy as np
import pandas as pd
import pytest

import annuli
from annuli.data.tables.series import read_indices
from annuli.mortality.stock.refits import limits_of
from conftest import ROOT
from test_status_model import FEMALE, MALE, SMALL, TWO, fitted, truth, two_fleets

STEADY = annuli.simulate_stock(f=[0.2] * 3, sample_size=5000)
CAUGHT = annuli.simulate_stock(f=np.linspace(0.05, 0.5, 8), history=[0.03] * 12, index_se=0.1)
CATCHES, INDEX = CAUGHT.inputs["catches"], CAUGHT.inputs["indices"]


def doubts(fit):
    return {note.code for note in fit.notes if note.level != "info"}


def width(fit):
    return (fit.status.spr_upper - fit.status.spr_lower).mean()


def test_the_papers_model_passes_the_options_of_status_on():
    passed_on = annuli.fit_mortality(STEADY.lengths, **STEADY.inputs)
    assert passed_on.status.equals(fitted(STEADY).status)
    assert "passed on to fit_status" in str(passed_on)


def test_one_m_with_an_oldest_age_is_still_the_papers_model():
    lengths = annuli.simulate_catches(m=[0.3] * 10)
    short, long = (
        annuli.fit_mortality(lengths.lengths, lengths.growth, m, max_age=10) for m in (0.3, lengths.m)
    )
    assert type(short) is annuli.MortalityResult
    assert short.params.equals(long.params)
    with pytest.raises(annuli.DataError, match="needs maturity"):
        _ = short.status


@pytest.mark.parametrize(
    ("k", "whole_ages", "levels"), [(0.08, False, []), (0.6, True, ["info"]), (0.6, False, ["doubt"])]
)
def test_the_papers_model_notes_ages_that_are_too_coarse(k, whole_ages, levels):
    growth, oldest = annuli.curve("vb", linf=80, k=k, t0=0), int(5 / k)
    stock = annuli.simulate_stock(growth, k, f=[k] * 3, max_age=oldest, whole_ages=whole_ages)
    fit = annuli.fit_mortality(stock.lengths, growth, k, max_age=oldest)
    assert [note.level for note in fit.notes if note.code == "ages_too_coarse"] == levels


@pytest.mark.parametrize(
    "given",
    [
        {"growth": None, "m": None, "max_age": None, "linf": 80, "m_over_k": 1},
        {"growth": None, "linf": 80, "m_over_k": 1},
        {"m": None, "m_over_k": 1},
        {"m": None, "max_age": 27},
        {"max_age": None},
        {"maturity": 40},
        {"maturity": "lognormal(40, 0.1)"},
        {"growth": {"age": np.arange(26), "length": FEMALE(np.arange(26))}},
    ],
)
def test_what_users_have_is_enough(given):
    fit = fitted(STEADY, **given)
    assert fit.status.spr.tolist() == pytest.approx(truth(STEADY), abs=0.04)
    assert fit.is_sound()


def test_a_prior_of_maturity_is_part_of_the_interval():
    exact, vague = (
        fitted(STEADY, maturity=own, f_years="pooled", allowances=0) for own in (40, "lognormal(40, 0.15)")
    )
    assert vague.status.spr.tolist() == pytest.approx(exact.status.spr.tolist())
    assert width(vague) > width(exact)
    assert vague.uncertainty.set_index("source").share["maturity"] > 0.3


def test_a_growth_fit_brings_its_own_spread():
    stock = annuli.simulate_stock(f=[0.2], cv=0.18, sample_size=5000)
    ages = annuli.simulate_growth(FEMALE, n_ages=2000, sd={"cv": 0.18}, age_range=(1, 20)).ages
    fit = fitted(stock, growth=annuli.fit_growth(ages, sd="cv"), cv=None, allowances={"cv": 0})
    assert fit.params.estimate["cv"] == pytest.approx(0.18, abs=0.01)
    assert fit.status.spr[0] == pytest.approx(truth(stock)[0], abs=0.05)


def test_a_growth_fit_by_sex_brings_its_own_errors():
    ages = pd.concat(
        annuli.simulate_growth(own, n_ages=60, sd={"cv": 0.1}, age_range=(1, 20), seed=i).ages.assign(sex=sex)
        for i, (sex, own) in enumerate([("F", FEMALE), ("M", MALE)])
    )
    stock = annuli.simulate_stock(**TWO, f=[0.2, 0.2])
    fit = fitted(stock, growth=annuli.fit_growth(ages, sd="cv", by="sex"))
    assert {"growth_1", "growth_2"} <= set(fit.priors.prior)
    assert "linf" not in set(fit.priors.prior)
    assert fit.status.spr_lower[0] < truth(stock)[0] < fit.status.spr_upper[0]


def test_allowances_widen_the_interval_and_are_accounted_for():
    wide, narrow = (fitted(STEADY, f_years="pooled", allowances=own) for own in (None, 0))
    assert width(wide) > 4 * width(narrow)
    assert wide.uncertainty.share.sum() == pytest.approx(1)
    assert wide.uncertainty.set_index("source").share["m"] > 0.03
    assert narrow.uncertainty.set_index("source").share["lengths"] > 0.5
    assert narrow.params.fixed["m"]


def test_raised_counts_are_weighted_by_their_scatter():
    stock = annuli.simulate_stock(sample_size=200)
    raised = stock.lengths.assign(count=stock.lengths["count"] * 1000)
    plain, fit = fitted(stock), annuli.fit_status(raised, **stock.inputs)
    assert fit.sample_sizes.effective.mean() == pytest.approx(plain.sample_sizes.effective.mean(), rel=0.5)
    assert fit.is_sound()


def test_the_conclusion_leads_and_says_what_lengths_cannot_tell():
    alone, caught = fitted(CAUGHT, catches=None, indices=None), fitted(CAUGHT)
    assert str(alone).index("The chance that it was under the target") < str(alone).index("estimate")
    for words in ("cannot show a trend", "last generation", "catches by year would help"):
        assert words in alone.conclusion
        assert words not in caught.conclusion
    assert "has risen" in caught.conclusion
    assert alone.status.depletion.isna().all()
    assert "One year" in fitted(annuli.simulate_stock(f=[0.2])).conclusion


def test_own_target_and_limit():
    fit = fitted(CAUGHT, target=0.5, limit=0.25)
    drawn = fit.distribution.draws(50_000)[:, fit.estimates.names.index("spr[2015]")]
    found = fit.status.set_index("year").loc[2015, ["chance_below_50", "chance_below_25"]]
    assert found.tolist() == pytest.approx([np.mean(drawn < 0.5), np.mean(drawn < 0.25)], abs=0.01)
    multiple = fit.reference_points.estimate["f50"] / fit.status.f.iloc[-1]
    assert fit.what_if(f=multiple).spr[0] == pytest.approx(0.5, abs=1e-4)


def test_the_units_of_catches_and_indices_do_not_matter():
    other = fitted(
        CAUGHT,
        catches=CATCHES.assign(catch=CATCHES.catch / 1e6),
        indices=INDEX.assign(value=INDEX.value * 77),
    )
    pd.testing.assert_frame_equal(other.status, fitted(CAUGHT).status, atol=1e-6)


def test_catches_may_be_a_file_a_dict_or_by_fleet(tmp_path):
    CATCHES[::-1].rename(columns={"year": "Year", "catch": "Landings (t)"}).to_csv(
        tmp_path / "catch.csv", index=False, sep=";", decimal=","
    )
    halves = pd.concat(CATCHES.assign(catch=CATCHES.catch / 2, fleet=name) for name in "ab")
    for given in (tmp_path / "catch.csv", dict(CATCHES.to_numpy().tolist()), halves):
        pd.testing.assert_frame_equal(fitted(CAUGHT, catches=given).status, fitted(CAUGHT).status, atol=1e-6)


def thirds(**names):
    return CATCHES[["year"]].assign(**{name: CATCHES.catch * share / 3 for name, share in names.items()})


@pytest.mark.parametrize(
    "table",
    [
        thirds(landings=2, discards=1),
        thirds(net=2, line=1),
        thirds(net=2, line=1, Total=3),
        thirds(catch=3, landings=2),
        thirds(catch=3).assign(effort=7.5, depth=40, note=""),
        thirds(Fangst=3).assign(fleet=None),
        CATCHES.assign(year=[f"{year % 100:02}/{(year + 1) % 100:02}" for year in CATCHES.year]),
    ],
)
def test_catches_as_people_keep_them(table):
    pd.testing.assert_frame_equal(fitted(CAUGHT, catches=table).status, fitted(CAUGHT).status, atol=1e-6)


def test_indices_as_people_keep_them():
    wide = read_indices({"year": [1, 2, 3], "survey": [1.5, None, 2.5], "cpue": [7, 8, 9]})
    assert wide == {
        "index": ["cpue"] * 3 + ["survey"] * 2,
        "year": [1, 2, 3, 1, 3],
        "value": [7, 8, 9, 1.5, 2.5],
    }
    for se in (0.2, 100):
        found = read_indices({"year": [1, 2], "index": [500, 500.5], "SE": [se, se]})
        assert found["log_se"] == pytest.approx([0.2, 0.2], abs=0.003)
    spelt = read_indices({"year": [1, 2], "survey": ["Acoustic", "acoustic"], "value": [3, 4]})
    assert spelt["index"] == ["Acoustic"] * 2


@pytest.mark.parametrize("factor", [100, 0])
def test_an_odd_catch_is_doubted(factor):
    odd = CATCHES.assign(catch=CATCHES.catch.mask(CATCHES.year == 2015, factor * CATCHES.catch))
    assert "catches_odd" in doubts(fitted(CAUGHT, catches=odd))


def test_an_index_narrows_the_trend_and_a_wild_one_is_discounted():
    without, good = fitted(CAUGHT, indices=None), fitted(CAUGHT)
    assert good.f_change[2] / good.f_change[1] < without.f_change[2] / without.f_change[1]
    wild = fitted(CAUGHT, indices=INDEX.assign(value=np.resize([1, 30], len(INDEX))))
    assert "lack_of_fit" in doubts(wild)
    assert wild.indices.residual.std() == pytest.approx(1, abs=0.01)
    assert wild.status.spr.tolist() == pytest.approx(without.status.spr.tolist(), abs=0.05)


def test_years_after_the_last_lengths_have_a_status_too():
    fit = annuli.fit_status(CAUGHT.lengths[CAUGHT.lengths.year < 2016], **CAUGHT.inputs)
    assert fit.status.year.tolist() == list(range(2011, 2019))
    assert fit.history.year.tolist() == CATCHES.year.tolist()


@pytest.mark.parametrize(
    ("code", "simulated", "given"),
    [
        ("implausible_f", {"f": [2.0]}, {}),
        (
            "prior_conflict",
            {"f": [0.05] * 3, "cv": 0.05, "sample_size": 20_000, "noise": False},
            {"cv": 0.13, "allowances": {"cv": 0.2, "linf": 0}},
        ),
        ("lack_of_fit", {}, {"fix": {"l50": 55, "lto95": 3}, "allowances": 0}),
        ("ages_cut_short", {"max_age": 10}, {}),
    ],
)
def test_doubts(code, simulated, given):
    assert code in doubts(fitted(annuli.simulate_stock(**simulated), **given))


def test_a_gillnet_that_was_not_named_is_not_wrong_and_sound():
    given = {
        "f": [0.1] * 8,
        "sigma_r": 0.5,
        "selectivity": lambda length: np.exp(-(((length - 45) / 15) ** 2)),
    }
    stocks = [annuli.simulate_stock(**given, seed=seed) for seed in range(8)]
    fits = [fitted(stock) for stock in stocks]
    assert any("dome_matters" in doubts(fit) for fit in fits)
    assert not [fit for fit in fits if fit.is_sound() and fit.last_year["spr_upper"] < truth(stocks[0])[-1]]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"maturity": (85, 95)}, "beyond linf"),
        ({"maturity": (50, 40)}, "above that of 50%"),
        ({"selectivity": {"length": [1, 5, 9], "selectivity": [0, 1, 1]}}, "covers lengths 1 to 9"),
        ({"selectivity": "dome"}, "length_dome"),
        ({"growth": {"female": FEMALE}}, "growth is missing for the males"),
        ({"growth": None}, "needs growth="),
        ({"linf": 80}, "not both"),
        ({"m": None, "max_age": None}, "needs natural mortality"),
        ({"catch_shares": {"net": 1}}, "no column of fleets"),
        ({"allowances": {"linf": -1}}, "at least 0"),
        ({"fix": {"a50": 3}}, "l50"),
        ({"limit": 0.5}, "below the target"),
        ({"selectivity_blocks": [2030]}, "from 2030 has no lengths"),
        ({"equilibrium": True}, "Catches cannot be used"),
        ({"catches": CATCHES.drop([3, 4])}, "gap: no row for 2002, 2003"),
        ({"catches": CATCHES.assign(catch=CATCHES.catch.mask(CATCHES.year == 2003))}, "no catch in row"),
        ({"catches": CATCHES.assign(catch=CATCHES.catch.mask(CATCHES.year == 2003, -1))}, "negative catch"),
        ({"catches": thirds(catch=2, discards=1)}, "several columns"),
        ({"catches": thirds(catch_numbers=1)}, "in numbers"),
        ({"catches": CATCHES.assign(unit=["kg"] + ["t"] * 19)}, "several units"),
        ({"catches": CATCHES.assign(catch="1,171")}, "thousands mark. Give the catches as plain numbers"),
        ({"catches": pd.concat([CATCHES.assign(fleet="a"), CATCHES[:-1].assign(fleet="b")])}, "b have a gap"),
        ({"catches": CATCHES.assign(catch=0)}, "all zero"),
        ({"catches": CATCHES[:-2]}, "end in 2016, before the lengths do in 2018"),
        ({"catches": CATCHES[14:]}, "start in 2013, after the lengths"),
        ({"catches": pd.concat([CATCHES, CATCHES[:1]])}, "several rows for 1999"),
        ({"catches": dict.fromkeys(range(2, 2019), 1.0)}, "the most is 2,000"),
        ({"indices": INDEX.assign(value=0)}, "a value of zero"),
        ({"indices": INDEX.assign(log_se=20)}, "per cent"),
        ({"indices": INDEX.assign(year=INDEX.year + 5)}, "before the indices"),
    ],
)
def test_bad_input_is_named(given, message):
    with pytest.raises(annuli.DataError, match=message):
        fitted(CAUGHT, **given)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"catch_shares": {"net": 0.5, "line": 0.3}}, "add up to 0.8"),
        ({"catch_shares": {"net": 1}}, "no share for the fleet 'line'"),
        (
            {"catch_shares": None, "catches": {"year": [2000] * 2, "fleet": ["net", "pot"], "catch": [1, 2]}},
            "no rows for the fleet 'line'",
        ),
    ],
)
def test_fleets_that_do_not_match_are_named(given, message):
    with pytest.raises(annuli.DataError, match=message):
        annuli.fit_status(**two_fleets()[0] | given)


def test_a_grid_has_the_status_and_is_the_same_on_any_number_of_workers():
    axes = {"m": [0.2, 0.25], "steepness": [0.72, 0.9]}
    given = {name: own for name, own in CAUGHT.inputs.items() if name not in axes}
    one, two = (
        annuli.grid(annuli.fit_status, axes, lengths=CAUGHT.lengths, workers=n, **given).table for n in (1, 2)
    )
    pd.testing.assert_frame_equal(one, two, check_exact=True)
    alone = fitted(CAUGHT)
    assert one.last_depletion[0] == alone.status.depletion.iloc[-1] != one.last_depletion[1]
    assert one.f40[0] == alone.reference_points.estimate["f40"] != one.f40[2]


def test_catches_bring_a_real_stock_near_its_assessment(reference):
    folder = reference / "stock-histories/pacific-ocean-perch"
    rows = pd.read_csv(folder / "biology.csv").set_index("sex")
    female = rows.iloc[0]
    given = {
        "lengths": folder / "lengths_recent.csv",
        "growth": {sex: annuli.curve("vb", **row[["linf", "k", "t0"]]) for sex, row in rows.iterrows()},
        "m": rows.m.to_dict(),
        "cv": rows.cv.to_dict(),
        "maturity": (female.l50, female.l95),
    }
    catches = pd.read_csv(folder / "catches.csv").query("year <= 2016")
    assessed = pd.read_csv(folder / "assessment.csv").set_index("year").spr[2016]
    alone, caught = (annuli.fit_status(**given, catches=own).last_year for own in (None, catches))
    assert caught["spr_lower"] < assessed < caught["spr_upper"]
    assert abs(caught["spr"] - assessed) < abs(alone["spr"] - assessed) / 2


def test_length_indicators_of_a_catch_that_can_be_summed_by_hand():
    lengths = pd.DataFrame({"lower": range(10, 70, 10), "upper": range(20, 80, 10)})
    found = annuli.length_indicators(lengths.assign(count=[0, 400, 300, 200, 50, 50]), 75, 30).table.iloc[0]
    expected = {"lc": 20, "l25": 26.25, "lmean": 35.5, "lmax5": 65, "lopt": 50, "lfm": 33.75}
    expected |= {"p_mature": 0.6, "p_mega": 0.075, "p_opt": 0.125, "lmean_over_lfm": 35.5 / 33.75}
    assert found[list(expected)].tolist() == pytest.approx(list(expected.values()), abs=1e-3)


def test_length_indicators_fall_with_fishing():
    light, heavy = (
        annuli.length_indicators(annuli.simulate_stock(f=[f]).lengths, 80, 30) for f in (0.005, 1)
    )
    assert "every indicator reached" in light.conclusion
    assert "Pmega" in heavy.conclusion


@pytest.mark.parametrize(
    ("given", "message"), [({}, "need linf"), ({"linf": 80, "maturity": 400}, "beyond linf")]
)
def test_bad_input_of_length_indicators(given, message):
    with pytest.raises(annuli.DataError, match=message):
        annuli.length_indicators(STEADY.lengths, **given)


@pytest.mark.parametrize("name", ["shifted_bins", "heaped", "year_and_date"])
def test_untidy_lengths_of_one_stock_give_its_status(name, reference):
    fit = annuli.fit_status(reference.parent / f"cases/lengths/{name}.csv", **SMALL)
    assert fit.status.spr.mean() == pytest.approx(0.325, abs=0.06)
    assert fit.is_sound()


def test_a_status_of_whole_ages_is_shown_as_saved_and_can_be_fitted_again():
    old = annuli.load(ROOT / "tests/saved/v2-status.json")
    with pytest.raises(annuli.DataError, match="Fit it again"):
        old.what_if(f=2)
    assert old.sample().what_if(f=2).spr[0] > 0


def test_the_limits_of_few_saved_refits_cover_95_percent():
    draws = np.random.default_rng(0).normal(size=(41, 20_000))
    lower, upper = limits_of(draws[1:])
    assert np.mean((lower < draws[0]) & (draws[0] < upper)) == pytest.approx(0.95, abs=0.006)
