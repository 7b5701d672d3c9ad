"""Stock status: the sums per recruit, the model against independent sums, its doubts and its bad input."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, ndtr

import annuli
from annuli.mortality.stock.biology import biology
from annuli.mortality.stock.model import StockModel
from annuli.mortality.stock.refits import limits_of

FEMALE, MALE = annuli.curve("vb", linf=80, k=0.2, t0=-0.3), annuli.curve("vb", linf=66, k=0.26, t0=-0.3)
TWO = {"growth": {"female": FEMALE, "male": MALE}, "m": {"female": 0.2, "male": 0.25}}
EXACT = {"noise": False, "sample_size": 10**7, "f": [0.1, 0.35, 0.2]}


def dome(length):
    bell = np.exp(-0.5 * ((length - 45) / np.where(length < 45, 7, 12)) ** 2)
    return np.where(length < 45, bell, 0.3 + 0.7 * bell)


def fitted(stock, **options):
    return annuli.fit_mortality(stock.lengths, **stock.inputs | options)


def codes(fit):
    return {note.code for note in fit.notes if note.level != "info"}


def true_spr(stock):
    return [value for name, value in stock.truth.items() if name.startswith("spr")]


def test_per_recruit_matches_fishmethods_on_haddock(reference):
    haddock = pd.read_csv(reference / "per-recruit/haddock.csv")
    vectors = haddock.ssbwgt, haddock.partial, haddock.pmat
    sums = annuli.per_recruit(*vectors, 0.4, [0.2], plus_group=True)
    assert sums.table.yield_per_recruit[0] == pytest.approx(0.2685506, abs=1e-6)
    assert [sums.reference_points[n] for n in ("f01", "fmax")] == pytest.approx(
        [0.336143, 0.679877], abs=1e-5
    )
    points = annuli.per_recruit(
        *vectors, 0.2, f_before_spawning=0.2, m_before_spawning=0.1667
    ).reference_points
    assert [points["f30"], points["f40"]] == pytest.approx([0.287783, 0.203134], abs=1e-5)


def test_a_point_that_no_f_reaches_is_infinite():
    points = annuli.per_recruit([1, 1, 1], [0, 0, 1], [1, 1, 1], 0.3).reference_points
    assert np.isinf([points["fmax"], points["f40"]]).all()


def test_natural_mortality_follows_the_published_rules():
    assert float(annuli.natural_mortality(max_age=20)) == pytest.approx(0.27)
    assert float(annuli.natural_mortality(20, method="then")) == pytest.approx(0.31504, abs=1e-5)
    in_mm = annuli.natural_mortality(linf=800, k=0.2, length_unit="mm")
    assert float(in_mm) == pytest.approx(float(annuli.natural_mortality(growth=FEMALE)))
    assert float(in_mm) == pytest.approx(0.2995, abs=1e-4)
    fit = annuli.fit_mortality(annuli.simulate_stock().lengths, FEMALE, annuli.natural_mortality(max_age=27))
    assert fit.priors.set_index("prior").log_sd["m"] == pytest.approx(0.31)
    assert fit.selectivity.age.max() == 27


def test_one_m_with_an_oldest_age_is_still_the_papers_model():
    lengths = annuli.simulate_catches(m=[0.3] * 10)
    short, long = (
        annuli.fit_mortality(lengths.lengths, lengths.growth, m, max_age=10) for m in (0.3, lengths.m)
    )
    assert type(short) is annuli.MortalityResult
    assert short.params.equals(long.params)
    with pytest.raises(annuli.DataError, match="needs maturity"):
        _ = short.status


@pytest.mark.parametrize("sexes", [{}, TWO, TWO | {"sexed": True}], ids=["one", "pooled", "sexed"])
@pytest.mark.parametrize("form", ["length_logistic", "length_dome", "unknown", "unknown dome", "table"])
def test_noiseless_lengths_give_the_true_spr(form, sexes):
    stock = annuli.simulate_stock(
        **sexes, **EXACT, selectivity=None if form in ("length_logistic", "unknown") else dome
    )
    at = np.arange(0, 130.0)
    selectivity = {"length": at, "selectivity": dome(at)} if form == "table" else form.split()[0]
    fit = fitted(stock, selectivity=selectivity, growth_draws=0)
    assert fit.converged
    assert fit.status.spr.tolist() == pytest.approx(true_spr(stock), abs=0.005)


@pytest.mark.parametrize("known", [False, True])
def test_selectivity_by_age_gives_the_spr_of_the_papers_simulation(known):
    catches = annuli.simulate_catches(m=[0.8, 0.5, *[0.4] * 8], f=[0.2, 0.5], sigma_r=0, sample_size=10**9)
    ages, lengths = np.arange(1.0, 11), np.arange(0.25, 260, 0.5)
    selected, mean = expit(np.log(19) * (ages - 3) / 2), catches.growth(ages)[:, None]
    eggs = (
        np.exp(-0.5 * ((lengths / mean - 1) / 0.1) ** 2)
        / mean
        @ (expit(np.log(19) * (lengths - 100) / 20) * lengths**3)
    )
    fit = annuli.fit_mortality(
        catches.lengths,
        catches.growth,
        catches.m,
        maturity=(100, 120),
        selectivity=pd.DataFrame({"Age": ages, "sel": selected}) if known else "age_logistic",
        growth_draws=0,
    )
    sums = annuli.per_recruit(mean[:, 0] ** 3, selected, 1.0, catches.m, [0.2, 0.5], fecundity=eggs)
    assert fit.status.spr.tolist() == pytest.approx(sums.table.spr.tolist(), abs=0.005)
    assert fit.reference_points.estimate.tolist() == pytest.approx(
        list(sums.reference_points.values()), rel=0.03
    )


def two_fleets():
    """Exact lengths of two fleets, their shares of the yield, and SPR."""
    edges = np.arange(0, 130.01, 0.25)
    length, mean = edges[1:] - 0.125, FEMALE(np.arange(1.0, 26))[:, None]
    share = np.diff(ndtr((edges / mean - 1) / 0.1))
    taken = np.array([0.08 * dome(length), 0.15 * expit(np.log(19) * (length - 55) / 8)])[:, None] * share
    z = 0.2 + taken.sum(axis=(0, 2))
    alive = np.exp(z - np.cumsum(z))
    caught = alive * -np.expm1(-z) / z @ taken
    eggs = share @ (expit(np.log(19) * (length - 40) / 8) * length**3)
    lower = np.arange(0, 130, 2.0)
    tables = [
        pd.DataFrame(
            {
                "year": 2000,
                "fleet": name,
                "lower": lower,
                "upper": lower + 2,
                "count": 1e7 * row.reshape(-1, 8).sum(1) / row.sum(),
            }
        )
        for name, row in zip(["net", "line"], caught, strict=True)
    ]
    yields = caught @ length**3
    return {
        "lengths": pd.concat(tables),
        "growth": FEMALE,
        "m": 0.2,
        "max_age": 25,
        "maturity": (40, 48),
        "selectivity": {"net": "length_dome", "line": "length_logistic"},
        "catch_shares": dict(zip(["net", "line"], yields / yields.sum(), strict=True)),
    }, alive @ eggs / (np.exp(-0.2 * np.arange(25)) @ eggs)


def test_two_fleets_share_the_catch_as_given():
    inputs, spr = two_fleets()
    fit = annuli.fit_mortality(**inputs, growth_draws=0)
    assert fit.status.spr[0] == pytest.approx(spr, abs=0.005)
    assert fit.params.estimate[["f[2000]", "l50[line]", "peak[net]"]].tolist() == pytest.approx(
        [0.23, 55, 45], rel=0.02
    )


@pytest.mark.parametrize(
    "options",
    [{}, {"plus_group": True, "seasons": 2, "selectivity": {"net": "length_dome", "line": "length_dome"}}],
)
def test_the_gradient_matches_differences(options):
    fit = annuli.fit_mortality(**two_fleets()[0] | TWO | options, growth_draws=0)
    model = StockModel(
        biology(fit.settings), fit.samples, list(fit.settings["selectivity"].values()), fit.settings
    )
    size = len(model.prior_mean)
    x = np.random.default_rng(0).normal(0, 0.2, size)
    points = x + 1e-5 * np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])
    found = model.solve(100 * fit.samples.lengths.observed.T, np.eye(size), points, 0)
    ahead, behind = found.summary[1:, 0].reshape(2, -1)
    assert found.gradient[0] == pytest.approx((ahead - behind) / 2e-5, rel=1e-4, abs=1e-4)


def test_limits_from_few_draws_cover_95_percent():
    draws = np.random.default_rng(0).normal(size=(41, 20_000))
    lower, upper = limits_of(draws[1:])
    assert np.mean((lower < draws[0]) & (draws[0] < upper)) == pytest.approx(0.95, abs=0.006)


def test_allowances_widen_the_interval_and_are_accounted_for():
    stock = annuli.simulate_stock(sample_size=5000)
    wide, narrow = fitted(stock), fitted(stock, allowances=0)
    widths = [(fit.status.spr_upper - fit.status.spr_lower).mean() for fit in (wide, narrow)]
    assert wide.is_sound()
    assert widths[0] > 4 * widths[1]
    assert wide.uncertainty.share.sum() == pytest.approx(1)
    assert wide.uncertainty.set_index("source").share.idxmax() == "m"
    assert narrow.uncertainty.set_index("source").share["lengths"] > 0.5
    assert narrow.params.fixed["m"]


def test_raised_counts_are_weighted_by_their_scatter():
    stock = annuli.simulate_stock(sample_size=200)
    fit = annuli.fit_mortality(
        stock.lengths.assign(count=stock.lengths["count"] * 1000), **stock.inputs, growth_draws=0
    )
    assert 60 < fit.sample_sizes.effective.mean() < 300


def test_uneven_year_classes_are_measured():
    catches = annuli.simulate_catches(f=[0.3] * 10, sigma_r=0.3, sample_size=5000)
    rough, even = (
        annuli.fit_mortality(c.lengths, c.growth, c.m, overdispersion=True, growth_draws=0).details[
            "year_class_sd"
        ]
        for c in (catches, annuli.simulate_catches(f=[0.3] * 10, sigma_r=0, sample_size=5000))
    )
    assert even < 0.1 < rough < 0.6


def test_a_growth_fit_by_sex_brings_its_own_errors():
    ages = pd.concat(
        annuli.simulate_growth(curve, n_ages=60, sd={"cv": 0.1}, age_range=(1, 20), seed=i).ages.assign(
            sex=sex
        )
        for i, (sex, curve) in enumerate([("F", FEMALE), ("M", MALE)])
    )
    stock = annuli.simulate_stock(**TWO, f=[0.2, 0.2])
    fit = fitted(stock, growth=annuli.fit_growth(ages, sd="cv", by="sex"), growth_draws=60)
    assert {"growth_1", "growth_2"} <= set(fit.priors.prior)
    assert "linf" not in set(fit.priors.prior)
    assert fit.status.spr_lower[0] < true_spr(stock)[0] < fit.status.spr_upper[0]


@pytest.mark.parametrize(
    ("code", "simulated", "given"),
    [
        ("dome_matters", {"f": [0.3]}, {"selectivity": "unknown"}),
        ("dome_matters", {"f": [0.3]}, {"selectivity": "age_logistic"}),
        ("implausible_f", {"f": [2.0]}, {}),
        ("prior_conflict", {"f": [0.05] * 3}, {"growth": annuli.curve("vb", linf=66, k=0.2, t0=-0.3)}),
        ("lack_of_fit", {}, {"fix": {"l50": 55, "lto95": 3}, "allowances": 0}),
        ("ages_cut_short", {"max_age": 10}, {}),
    ],
)
def test_doubts(code, simulated, given):
    assert code in codes(fitted(annuli.simulate_stock(**simulated), **given, growth_draws=40))


def test_a_dome_cannot_change_a_lightly_fished_stock():
    assert fitted(annuli.simulate_stock(f=[0.01] * 3), selectivity="unknown", allowances=0).is_sound()


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"maturity": (85, 95)}, "beyond linf"),
        ({"maturity": (50, 40)}, "above that of 50%"),
        ({"selectivity": {"length": [1, 5, 9], "selectivity": [0, 1, 1]}}, "covers lengths 1 to 9"),
        ({"selectivity": "dome"}, "length_dome"),
        ({"growth": {"female": FEMALE}}, "growth is missing for the males"),
        ({"max_age": None}, "max_age"),
        ({"catch_shares": {"net": 1}}, "no column of fleets"),
        ({"allowances": {"linf": -1}}, "at least 0"),
        ({"fix": {"a50": 3}}, "l50"),
    ],
)
def test_bad_input_is_named(given, message):
    with pytest.raises(annuli.DataError, match=message):
        fitted(annuli.simulate_stock(f=[0.2]), **given)


@pytest.mark.parametrize(
    ("shares", "message"),
    [({"net": 0.5, "line": 0.3}, "add up to 0.8"), ({"net": 1}, "no share for the fleet 'line'")],
)
def test_bad_catch_shares_are_named(shares, message):
    with pytest.raises(annuli.DataError, match=message):
        annuli.fit_mortality(**two_fleets()[0] | {"catch_shares": shares})


def test_a_grid_has_the_status_and_is_the_same_on_any_threads():
    stock = annuli.simulate_stock(**TWO, f=[0.2, 0.3])
    given = stock.inputs | {"growth_draws": 40}
    growths = {"true": given.pop("growth"), "one sex": FEMALE}
    table = annuli.grid(
        annuli.fit_mortality, {"growth": growths}, lengths=stock.lengths, workers=1, **given
    ).table
    alone = fitted(stock, growth_draws=40)
    assert table.last_spr_upper[0] == alone.status.spr_upper.iloc[-1]
    assert table.f40[0] == alone.reference_points.estimate["f40"] != table.f40[1]


@pytest.mark.parametrize("stock", ["lingcod-north", "lingcod-south"])
def test_a_real_dome_is_never_sound_when_the_selectivity_is_unknown(stock, reference):
    rows = pd.read_csv(reference / f"assessed-stocks/{stock}/biology.csv").set_index("sex")
    fit = annuli.fit_mortality(
        reference / f"assessed-stocks/{stock}/lengths.csv",
        {sex: annuli.curve("vb", **row[["linf", "k", "t0"]]) for sex, row in rows.iterrows()},
        rows.m.to_dict(),
        cv=rows.cv.to_dict(),
        max_age=25,
        maturity=rows.loc["female", ["l50", "l95"]].tolist(),
        selectivity="unknown",
        growth_draws=40,
    )
    assert "dome_matters" in codes(fit)


def test_swings_that_year_classes_may_have_caused_are_doubted_and_spanned():
    catches = annuli.simulate_catches(f=[0.2, 0.9] * 4, sigma_r=0.6, sample_size=5000)
    smooth, separate = (
        annuli.fit_mortality(catches.lengths, catches.growth, catches.m, f_years=how, growth_draws=0)
        for how in ("smooth", "separate")
    )
    assert "not_in_equilibrium" in codes(smooth)
    assert np.ptp(smooth.status.f) < 0.7 * np.ptp(separate.status.f)
