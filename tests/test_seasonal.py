import json

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import annuli
from conftest import assert_estimates, codes

CURVE = annuli.curve("seasonal_vb", linf=100, k=0.3, t0=-0.4, amplitude=0.6, peak=0.2)
SDS = ["sd_year", "sd_age_group", "sd_interval", "sd_interaction"]


def simulated_modes(years=12, first_month=0, sds=(1.5, 1.0, 0.8, 0.7), seed=0):
    random, rows = np.random.default_rng(seed), []
    for year in range(2000, 2000 + years):
        effects = random.normal(0, sds[0]), random.normal(0, sds[1], 4), random.normal(0, sds[2], 6)
        for j, k in np.ndindex(6, 4):
            time = year + (first_month + 1.3 * j + 0.5) / 12
            age = time - year + k + 0.5
            rows.append(
                (
                    time,
                    age,
                    CURVE(age, time)
                    + effects[0]
                    + effects[1][k]
                    + effects[2][j]
                    + random.normal(0, np.hypot(sds[3], 0.4)),
                    0.4,
                    effects[0],
                )
            )
    return pd.DataFrame(rows, columns=["time", "age", "mean", "se", "year_effect"])


def dense(modes, sds):
    year, born = np.floor(modes.time.to_numpy()), (modes.time - modes.age).round(3).to_numpy()
    same = [np.equal.outer(key, key) for key in (year, born, modes.time.to_numpy())]
    return same[0] * (sds[0] ** 2 + sds[1] ** 2 * same[1] + sds[2] ** 2 * same[2]) + np.diag(
        sds[3] ** 2 + modes.se**2
    )


def test_the_reference_modes(reference):
    fit = annuli.fit_seasonal(modes=reference / "seasonal/modes.csv")
    assert fit.nll == pytest.approx(1763.5993, abs=0.002)
    assert_estimates(
        fit,
        0.003,
        linf=182.351,
        k=0.17507,
        t0=-0.69806,
        amplitude=0.73274,
        peak=0.11883,
        **dict(zip(SDS, [1.3357, 1.7157, 1.0914, 1.2064], strict=True)),
    )
    assert_estimates(fit, 0.01, "se", linf=4.63, k=0.0087, t0=0.050, amplitude=0.082, peak=0.0167)


@pytest.mark.usefixtures("every_simd_level")
@pytest.mark.parametrize(("method", "tolerance"), [("direct", 0.05), ("two_stage", 0.12)])
def test_the_monthly_file(reference, method, tolerance):
    fit = annuli.fit_seasonal(reference / "monthly/simulated_seasonal.csv", method=method)
    assert fit.is_sound()
    assert_estimates(fit, tolerance, linf=80, k=0.5, amplitude=0.75)
    assert fit.derived.estimate[["t_anchor", "ts"]].tolist() == pytest.approx([0.25, 0.5], abs=0.02)


def test_clams_and_bluefin(reference):
    clam, bluefin = (
        annuli.fit_seasonal(reference / name) for name in ("monthly/clam.csv", "southern-bluefin/lengths.csv")
    )
    assert clam.converged
    assert "rival_solution" in codes(clam)
    # The one large cohort has its mode at 4.5 mm in September and 8.5 mm in December.
    age = clam.curve.age_at(5.0)
    assert (clam.birth_date + age) % 1 == pytest.approx(0.72, abs=0.08)
    assert bluefin.converged
    assert {"raised_counts", "empty_samples"} <= codes(bluefin)
    assert 10 < bluefin.curve(bluefin.curve.age_at(80) + 1) - 80 < 20
    assert (bluefin.modes.table.groupby("year").time.agg(np.ptp) < 0.6).all()


def test_likelihood_reml_and_effects_equal_the_dense_equations():
    modes = simulated_modes(years=6)
    fit, restricted = annuli.fit_seasonal(modes=modes), annuli.fit_seasonal(modes=modes, reml=True)
    residual, joint = (
        modes["mean"] - fit.curve(modes.age, modes.time),
        dense(modes, fit.params.estimate[SDS].to_numpy()),
    )
    assert fit.nll == pytest.approx(-stats.multivariate_normal.logpdf(residual, cov=joint))
    in_year = np.equal.outer(np.arange(2000, 2006), np.floor(modes.time.to_numpy()))
    np.testing.assert_allclose(
        fit.effects.query("effect == 'year'").estimate,
        fit.params.estimate["sd_year"] ** 2 * in_year @ np.linalg.solve(joint, residual),
    )

    design = restricted.curve.sensitivity(modes.age.to_numpy(), modes.time.to_numpy()).T
    residual = (modes["mean"] - restricted.curve(modes.age, modes.time)).to_numpy()

    def reml(sds):
        inverse = np.linalg.inv(dense(modes, sds))
        information, score = design.T @ inverse @ design, design.T @ inverse @ residual
        return (
            np.linalg.slogdet(information)[1]
            - np.linalg.slogdet(inverse)[1]
            + residual @ inverse @ residual
            - score @ np.linalg.solve(information, score)
        )

    np.testing.assert_allclose(
        restricted.params.estimate[SDS], np.abs(optimize.minimize(reml, np.ones(4)).x), rtol=1e-3
    )


def test_year_effects_and_their_errors():
    modes = simulated_modes(years=400)
    years = annuli.fit_seasonal(modes=modes, reml=True).effects.query("effect == 'year'")
    assert np.std((years.estimate - modes.year_effect[::24].to_numpy()) / years.se) == pytest.approx(
        1, abs=0.12
    )


def test_variances_may_be_zero():
    fit = annuli.fit_seasonal(modes=simulated_modes(sds=(0, 0, 0, 0), seed=1))
    assert fit.is_sound()
    assert (fit.params.estimate[SDS] == 0).any()
    assert (fit.params.estimate[SDS] < 0.2).all()


def test_seasons_across_new_year_and_periods():
    modes = simulated_modes(years=20, first_month=9)
    modes.loc[modes.time > 2010.6, "mean"] *= 1.1
    fit = annuli.fit_seasonal(modes=modes, periods=[2010], vary=["linf"])
    assert fit.effects.query("effect == 'year'").year.tolist() == list(range(2000, 2020))
    assert_estimates(fit, 0.03, **{"linf[2000-2009]": 100, "linf[2010-2019]": 110})
    assert fit.nll == pytest.approx(
        annuli.fit_seasonal(modes=modes, periods=[2010], vary=["linf"], season_start=8).nll
    )


@pytest.mark.parametrize(
    "stock",
    [
        {"k": 0.25},
        {"k": 1.5},
        {"amplitude": 0.0},
        {"samples": 8, "per_year": 6},
        {"l50": 30},
        {"k": 8, "linf": 12, "cohorts_per_year": 4, "amplitude": 0.2, "per_year": 24, "samples": 30},
    ],
    ids=str,
)
def test_simulated_stocks_need_no_start(stock):
    series = annuli.simulate_series(**stock, fish=400, seed=1)
    fit = annuli.fit_seasonal(
        series.lengths, method="direct", cohorts_per_year=stock.get("cohorts_per_year", 1)
    )
    assert fit.converged
    assert_estimates(fit, 0.1, linf=series.truth["linf"], k=series.truth["k"])
    assert fit.params.estimate["amplitude"] == pytest.approx(series.truth["amplitude"], abs=0.1)
    assert ("l50" in fit.params.index) == ("l50" in stock)


def test_the_direct_nll_equals_plain_em():
    series = annuli.simulate_series(samples=6, per_year=6, fish=300)
    fit = annuli.fit_seasonal(series.lengths, method="direct", birth_date=0.25, max_age=4, selectivity=False)
    p, lowest, highest, nll = fit.params.estimate, series.lengths.lower.min(), series.lengths.upper.max(), 0.0
    for time, bins in annuli.read_lengths(series.lengths).table.groupby("time"):
        mean = fit.curve((time - 0.25) % 1 + np.arange(4))
        normal, count = stats.norm(mean, p.sd_intercept + p.sd_slope * mean.clip(0)), bins["count"].to_numpy()
        area = (normal.cdf(bins.upper.to_numpy()[:, None]) - normal.cdf(bins.lower.to_numpy()[:, None])) / (
            normal.cdf(highest) - normal.cdf(lowest)
        )
        weight, stray = np.full(4, 0.25), 1e-4 / (highest - lowest)
        for _ in range(3000):
            weight = weight * (count / (area @ weight + stray) @ area) / count.sum()
        nll += count.sum() * (weight.sum() - 1) - count @ np.log(area @ weight + stray)
    assert fit.nll == pytest.approx(nll, abs=0.01)


def test_modes_can_be_edited_and_handed_back():
    fit = annuli.fit_seasonal(annuli.simulate_series().lengths)
    assert annuli.fit_seasonal(modes=fit.modes).nll == pytest.approx(fit.nll, abs=1e-6)
    assert "overlaps the next cohort" in set(fit.left_out.reason)
    modes = fit.modes
    modes.table["mean"] *= 10
    assert annuli.fit_seasonal(modes=modes).params.estimate["linf"] == pytest.approx(
        10 * fit.params.estimate["linf"], rel=0.05
    )
    assert fit.modes["mean"].max() < 100


def test_what_too_few_dates_can_give():
    lengths = annuli.simulate_series().lengths
    with pytest.raises(annuli.DataError, match=r"no dates.*find_modes"):
        annuli.fit_seasonal(lengths.drop(columns="date"))
    with pytest.raises(annuli.DataError, match="only one date"):
        annuli.fit_seasonal(lengths[lengths.date == lengths.date[0]])
    fit = annuli.fit_seasonal(lengths[lengths.date.str[5:7].isin(["01", "02"])], method="direct")
    assert "season_not_estimated" in codes(fit)
    assert fit.params.fixed["amplitude"]
    assert "2010-03" in str(
        annuli.fit_seasonal(lengths[~lengths.date.str.startswith("2010-03")], method="direct")
    )


def test_the_meta_curve(reference, run):
    expected, studies = (
        pd.read_csv(reference / "skipjack-pacific/meta_curve.csv"),
        reference / "skipjack-pacific/studies.csv",
    )
    found = annuli.meta_curve(pd.read_csv(studies).query("in_wcpo_meta == 1"), expected.age_years)
    np.testing.assert_allclose(
        found[["mean", "lower", "median", "upper"]], expected[["mean", "q025", "median", "q975"]], atol=1e-6
    )
    table = json.loads(run("meta", "--studies", studies, "--where", "in_wcpo_meta==1", "--json").stdout)[
        "table"
    ]
    np.testing.assert_allclose([row["mean"] for row in table], expected["mean"], atol=1e-6)


def test_the_overlay(fish):
    figure = annuli.plot_curves(
        {"fit": annuli.fit_growth(fish.ages), "paper": CURVE},
        {"Linf": [70, 80], "K": [0.9, 0.6], "t0": [None, -0.2]},
    )
    assert [text.get_text() for text in figure.axes[0].get_legend().get_texts()] == [
        "95% of studies",
        "mean of 2 studies",
        "fit",
        "paper",
    ]


def test_neither_of_two_yearly_cohorts_is_missed_when_young():
    series = annuli.simulate_series(
        linf=9, k=2.5, amplitude=0.98, peak=0.656, birth_date=0.7185, cohorts_per_year=2, seed=34
    )
    fit = annuli.fit_seasonal(series.lengths, method="direct", cohorts_per_year=2)
    assert fit.dispersion < 3


def test_stage_2_inherits_part_of_the_errors_of_the_direct_fit():
    both = annuli.fit_seasonal(annuli.simulate_series(k=0.25).lengths)
    alone = annuli.fit_seasonal(modes=both.modes).params.se[["linf", "k"]]
    assert (alone < both.params.se[["linf", "k"]]).all()
    assert (both.params.se[["linf", "k"]] < np.hypot(alone, both.direct.se[:2])).all()


def areas(shifts, **stock):
    parts = [annuli.simulate_series(**stock, seed=i).lengths.assign(area=f"A{i}") for i in range(len(shifts))]
    return pd.concat(
        p.assign(lower=p.lower + by, upper=p.upper + by) for p, by in zip(parts, shifts, strict=True)
    )


@pytest.mark.parametrize("method", ["direct", "two_stage"])
def test_areas_share_a_curve_at_different_lengths(method):
    lengths = areas([0, 1, 2, 3], linf=30, k=0.55, samples=4, per_year=4, fish=5000, cv=0.04)
    fit = annuli.fit_seasonal(lengths, region="area", method=method)
    gain, truth = fit.yearly_gain([15]).iloc[0], (31.5 - 15) * -np.expm1(-0.55)
    assert gain.gain == pytest.approx(truth, rel=0.08)
    assert gain.lower < truth < gain.upper
    assert "strata_pooled" not in codes(fit)
    assert method == "direct" or set(fit.modes.table.region) == {"A0", "A1", "A2", "A3"}
    assert str(fit).index("gain in a year") < str(fit).index("linf")


def test_the_objective_of_straying_cohorts_has_an_exact_gradient():
    lengths = annuli.simulate_series(sd_cohort=1.5, sd_sample=1.5, samples=8, per_year=4, l50=25).lengths
    fit = annuli.fit_seasonal(lengths, method="direct", selectivity=True)
    assert fit.straying
    objective = fit.objective()
    assert objective(objective.start) == pytest.approx(fit.nll)
    se = fit.params.se[objective.names].to_numpy()
    at, steps = objective.start + 0.3 * se, 1e-3 * np.diag(se)
    slopes = [(objective(at + step) - objective(at - step)) / 2e-3 for step in steps]
    assert objective.gradient(at) * se == pytest.approx(slopes, abs=0.02)


@pytest.mark.parametrize("name", ["tied", "emigration", "two_areas"])
def test_series_that_mislead_are_doubtful_and_span_their_truth(reference, name):
    linf, k = {"tied": (100, 0.18), "emigration": (66, 0.28), "two_areas": (30, 0.55)}[name]
    for seed in (0, 3):
        fit = annuli.fit_seasonal(reference.parent / f"cases/lengths/{name}.csv", seed=seed)
        gain = fit.yearly_gain([fit.lengths_seen()[1]]).iloc[0]
        assert fit.standing == "doubtful"
        assert gain.lower < (linf - gain.length) * -np.expm1(-k) < gain.upper


@pytest.mark.parametrize("name", ["north-sea-1991-haddock", "north-sea-1991-cod", "ocean-perch"])
def test_surveys_that_were_also_aged(reference, name):
    truth = pd.read_csv(reference / "aged-series/truth.csv", index_col="series").loc[name]
    is_slow = name == "ocean-perch"
    fit = annuli.fit_seasonal(
        reference / f"aged-series/{name}/lengths.csv", region=None if is_slow else "region"
    )
    gain = fit.yearly_gain([truth.length]).iloc[0]
    assert gain.lower < truth.gain < gain.upper
    assert fit.is_sound() != is_slow
    assert is_slow or gain.gain == pytest.approx(truth.gain, rel=0.1)


def test_fish_born_just_before_a_sample_get_their_cohort():
    stock = {"linf": 8.395, "k": 0.547, "amplitude": 0.259, "peak": 0.786, "birth_date": 0.539}
    lengths = annuli.simulate_series(**stock, samples=28, fish=427, seed=113).lengths
    found, known = (annuli.fit_seasonal(lengths, method="direct", birth_date=born) for born in (None, 0.539))
    assert found.nll == pytest.approx(known.nll, abs=0.01)
