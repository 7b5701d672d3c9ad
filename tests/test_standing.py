"""A fit that may be wrong says so, with the cause; and one that is right does not."""

import json
import re
from concurrent.futures import ThreadPoolExecutor

import matplotlib
import numpy as np
import pandas as pd
import pytest

import annuli
from annuli.display.style import png
from annuli.native import core
from annuli.notes import CODES
from conftest import ROOT, codes, message
from examples import EXAMPLES, example

CURVE = annuli.curve("vb", linf=60, k=0.3, t0=-0.3)


def aged(count=150, curve=CURVE, ages=(1, 12), sd=2.5, seed=0):
    return annuli.simulate_growth(curve, n_ages=count, age_range=ages, sd=sd, seed=seed).ages


def test_every_code_has_a_level_and_a_place_in_the_manual():
    source = "".join(path.read_text() for path in (ROOT / "python").rglob("*.py"))
    assert set(re.findall(r'Note\(\s*"(\w+)"', source)) == set(CODES)
    manual = (ROOT / "docs/results.md").read_text()
    assert [
        code
        for code, (level, meaning) in CODES.items()
        if f"| `{code}` | {level} | {meaning} |" not in manual
    ] == []


def test_the_standing_leads_everywhere(tmp_path):
    spoilt = aged()
    spoilt.loc[4, "length"] *= 10
    for table, standing in ((aged(), "sound"), (spoilt, "doubtful")):
        fit = annuli.fit_growth(table)
        fit.report(tmp_path / "page.html")
        assert fit.standing == json.loads(fit.to_json())["standing"] == standing
        assert str(fit).startswith(standing.upper())
        assert f'class="verdict {standing}"' in (tmp_path / "page.html").read_text()
    runs = annuli.grid(annuli.fit_growth, {"ages": {"a": aged(), "b": spoilt, "c": aged(2)}})
    assert (runs.table.standing.tolist(), runs.standing) == (["sound", "doubtful", "unusable"], "unusable")
    assert annuli.compare(["vb", "gompertz"], ages=spoilt).standing == "doubtful"
    assert "gross_outliers" in annuli.to_stock_synthesis(fit).text


def test_doubts_about_growth_reach_mortality():
    truth = annuli.curve("vb", linf=150, k=0.3, t0=-0.4)
    catches = annuli.simulate_catches(truth)
    growth = annuli.fit_growth(aged(curve=truth).assign(fish_id=np.arange(150) // 2))
    fit = annuli.fit_mortality(catches.lengths, growth, catches.m, growth_draws=0)
    assert (fit.standing, "growth_repeated_fish" in codes(fit)) == ("doubtful", True)


@pytest.mark.parametrize(("column", "value"), [("age", 99), ("age", 70), ("length", 999), ("length", 480)])
def test_codes_and_gross_errors_are_named_by_row(column, value):
    table = aged()
    rows = table.index[table.age < 3][:3]
    table.loc[rows, column] = value
    fit = annuli.fit_growth(table)
    assert fit.standing == "doubtful"
    assert f"rows {', '.join(map(str, rows + 1))}" in message(
        fit, "missing_codes" if value in (99, 999) else "gross_outliers"
    )
    assert "old fish" not in message(fit, "not_determined")


@pytest.mark.parametrize("columns", [["recapture_length"], ["release_length", "recapture_length"]])
def test_a_tag_in_another_unit(fish, columns):
    tags = fish.tags.copy()
    tags.loc[11, columns] *= 10
    for fit in (
        annuli.fit_increments(tags),
        annuli.fit_growth(fish.ages, tags),
    ):
        assert "row 12 of" in message(fit, "gross_outliers")
    try:
        said = message(annuli.fit_growth(fish.ages, tags, release_age="random"), "gross_outliers")
    except annuli.DataError as error:
        said = str(error)
    assert "row 12 of" in said


def test_a_harmless_outlier_is_no_doubt():
    table = aged(5000)
    table.loc[0, "length"] += 22
    fit = annuli.fit_growth(table)
    assert (fit.standing, "row 1 of" in message(fit, "outlying_rows")) == ("sound", True)


def test_the_haddock_are_sound(reference):
    assert annuli.fit_growth(reference / "haddock-ages/otoliths.tab").standing == "sound"


@pytest.mark.parametrize("options", [{"fix": {"linf": 45}}, {"fix": {"sd": 1}}, {"fix": {"t0": -6}}])
def test_a_curve_that_misses_its_data(options):
    assert "lack_of_fit" in codes(annuli.fit_growth(aged(), **options))


def test_a_mortality_model_that_misses_its_lengths():
    catches = annuli.simulate_catches(cv=0.04)
    assert "lack_of_fit" in codes(annuli.fit_mortality(catches.lengths, catches.growth, catches.m, cv=0.25))


def test_a_parameter_with_an_open_profile_is_not_determined():
    opened = 0
    for seed in range(25):
        fit = annuli.fit_growth(aged(60, ages=(5, 9), sd=1.7, seed=seed))
        if fit.profile("linf").upper["linf"] == np.inf:
            opened += fit.params.se["linf"] < 0.25 * fit.params.estimate["linf"]
            assert not fit.params.determined["linf"]
    assert opened  # some look determined by their standard error alone


def test_a_bound_that_holds_the_fit_back():
    shrinking = annuli.curve("seasonal_vb", linf=40, k=0.6, t0=-0.2, amplitude=1.7, peak=0.3)
    table = aged(300, shrinking, (0.5, 4), 1.0)
    assert "Lifting the bound helps" in message(
        annuli.fit_growth(table, curve="seasonal_vb"), "bound_matters"
    )
    lifted = annuli.fit_growth(table, curve="seasonal_vb", bounds={"amplitude": (0, 3)})
    assert (lifted.standing, lifted.params.estimate["amplitude"]) == ("sound", pytest.approx(1.7, abs=0.2))


@pytest.mark.parametrize("dome", [False, True])
def test_ages_picked_by_length_are_not_called_sound(dome):
    random = np.random.default_rng(3)
    age = random.geometric(0.3, 20_000).clip(max=12)
    length = random.normal(CURVE(age), 0.12 * CURVE(age)).round()
    caught = pd.DataFrame({"age": age, "length": length})[
        random.random(20_000) < np.exp(-dome * ((length - 35) / 9) ** 2)
    ]
    assert annuli.fit_growth(caught.groupby("length").head(5), by_length=True).standing != "sound"


def test_the_most_nodes(fish):
    fits = [annuli.fit_growth(fish.ages, fish.tags, release_age="random", nodes=nodes) for nodes in (23, 191)]
    assert fits[1].nll == pytest.approx(fits[0].nll, abs=1e-4)


@pytest.mark.parametrize("seed", [0, 3])
def test_blurred_modes_are_doubtful_whatever_the_seed(seed):
    series = annuli.simulate_series(
        linf=100, k=0.18, cv=0.16, samples=6, fish=200, sd_cohort=2, sd_sample=2, l50=35
    )
    assert annuli.fit_seasonal(series.lengths, seed=seed).standing != "sound"


def test_large_fish_that_leave():
    lengths = annuli.simulate_series(k=0.3, fish=3000, z=0.5, samples=12).lengths
    lengths["count"] = np.random.default_rng(0).binomial(
        lengths["count"], 1 / (1 + np.exp((lengths.lower - 25) / 1.5))
    )
    assert "large_fish_leave" in codes(annuli.fit_seasonal(lengths))


@pytest.mark.parametrize("method", ["direct", "two_stage"])
def test_two_areas_pooled(method):
    areas = [
        annuli.simulate_series(linf=30, k=0.55, samples=4, per_year=4, fish=10_000, cv=0.04).lengths
        for _ in range(2)
    ]
    areas[1][["lower", "upper"]] += 3
    fit = annuli.fit_seasonal(pd.concat(areas), method=method)
    assert fit.standing == "doubtful" or fit.params.lower["k"] < 0.55 < fit.params.upper["k"]


def test_a_nursery_gives_lengths_at_its_own_ages():
    lengths = annuli.simulate_series(linf=60, k=0.5, amplitude=0, samples=12, fish=400).lengths
    fit = annuli.fit_seasonal(lengths[lengths.upper <= 26])
    predicted = fit.predict([1])
    assert (predicted["mean"][0], predicted.se[0] < 3) == (pytest.approx(23.6, abs=3), True)
    assert fit.solutions.query("reported")[["linf", "k"]].values.tolist() == [
        fit.params.estimate[["linf", "k"]].tolist()
    ]


def test_four_modes_in_hand():
    modes = {"mean": annuli.curve("vb", linf=90, k=0.4, t0=0)([1, 2, 3, 4]), "sd": [2, 3, 3, 4]}
    fit = annuli.fit_hierarchical(modes)
    assert fit.params.estimate[["mu_linf", "mu_k"]].tolist() == pytest.approx([90, 0.4], rel=0.15)
    assert (fit.standing, "screen_unchecked" in codes(fit)) == ("doubtful", True)


def test_known_modes_need_no_screen():
    modes = annuli.simulate_regions().modes.drop(columns="true_age")
    assert annuli.fit_hierarchical(modes, known_modes=True).standing == "sound"


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_yearly_gain_and_its_interval(name):
    fit = annuli.fit_growth(aged(400, example(name), (0.2, 5), 1.0), curve=name)
    gains = fit.yearly_gain([45, 55])
    np.testing.assert_allclose(gains.gain, fit.curve(fit.curve.age_at([45, 55]) + 1) - [45, 55], atol=1e-6)

    def by_differences(values):
        curve = fit.model.curve(values)
        return {"gain": curve(curve.age_at(45) + 1) - 45}

    assert gains.upper[0] == pytest.approx(fit.derive(by_differences).upper["gain"], rel=1e-4)


def test_the_gain_is_determined_where_linf_is_not(fish):
    fit = annuli.fit_growth(aged(200, ages=(1, 2.2), seed=2))
    gain = fit.yearly_gain([20]).iloc[0]
    assert not fit.params.determined["linf"]
    assert 7 < gain.lower < 40 * -np.expm1(-0.3) < gain.upper < 14
    assert annuli.fit_increments(fish.tags).yearly_gain(50).columns.tolist() == [
        "length",
        "gain",
        "lower",
        "upper",
    ]


def test_a_peak_at_new_year_keeps_a_narrow_bootstrap_interval():
    table = aged(
        200, annuli.curve("seasonal_vb", linf=60, k=0.6, t0=-0.2, amplitude=0.7, peak=0), (0.5, 4), 1.0
    )
    peak = annuli.fit_growth(table, curve="seasonal_vb", bootstrap=60).params.loc["peak"]
    assert peak.lower < peak.estimate < peak.upper < peak.lower + 0.1


@pytest.mark.parametrize("reml", [False, True])
def test_a_seasonal_objective_is_what_was_minimised(reml):
    modes = annuli.fit_seasonal(annuli.simulate_series(sd_cohort=0.5, sd_sample=0.5).lengths).modes
    fit = annuli.fit_seasonal(modes=modes, reml=reml, bounds={"linf": (70, 80.5)})
    objective = fit.objective()
    assert objective.bounds[0] == (70, 80.5)
    assert objective(objective.start) == pytest.approx(fit.nll, abs=1e-4)
    assert reml or fit.profile("linf").upper["linf"] <= 80.5


def test_a_group_may_be_called_released():
    assert annuli.fit_growth(
        aged().assign(fate=np.resize(["released", "recapture"], 150)), by="fate"
    ).converged


@pytest.mark.parametrize(("sources", "df"), [(2, 3), (3, 6), (4, 9)])
def test_the_score_test_counts_its_degrees_of_freedom(sources, df):
    roots = np.eye(3) + 0.1 * np.random.default_rng(0).standard_normal((sources, 3, 3))
    assert core.score_test([np.ones(3)] * len(roots), [root @ root.T for root in roots], [0, 1, 2])[1] == df


def test_a_lognormal_prior_is_the_lognormal_density():
    from scipy.stats import lognorm

    plain, penalised = (
        annuli.fit_growth(aged(), priors=priors).objective()
        for priors in (None, {"k": "lognormal(0.4, 0.5)"})
    )
    penalty = [penalised(plain.start * [1, x, 1, 1]) - plain(plain.start * [1, x, 1, 1]) for x in (1, 2)]
    assert np.diff(penalty) == pytest.approx(
        -np.diff(lognorm.logpdf(plain.start[1] * np.array([1, 2]), 0.5, scale=0.4))
    )


def test_nonsense_is_refused_and_idle_options_are_noted():
    fits, series = (
        [annuli.fit_growth(aged(), curve=name) for name in ("vb", "gompertz")],
        annuli.simulate_series().lengths,
    )
    modes = annuli.fit_seasonal(series).modes
    for call in (
        lambda: annuli.fit_seasonal(modes=modes, method="nonsense"),
        lambda: annuli.compare(fits, typo=1),
        lambda: annuli.fit_seasonal(series, max_age=1e-9),
        lambda: annuli.fit_growth(aged(), weights="count"),
    ):
        with pytest.raises(annuli.DataError):
            call()
    for result, option in (
        (annuli.fit_seasonal(modes=modes, birth_date=0.2), "birth_date"),
        (annuli.compare(fits, sd="cv"), "sd"),
        (annuli.fit_growth(aged(), max_age=9), "max_age"),
        (annuli.fit_growth(aged(), birth_date=0.5), "birth_date"),
    ):
        assert message(result, "no_effect").startswith(f"{option}=")


def test_a_call_with_infinity_runs_again():
    table = aged()
    fit = annuli.fit_growth(table, bounds={"k": (np.float64(0.1), np.inf)})
    assert eval(fit.call(), {"annuli": annuli, "table": table}).nll == fit.nll


def test_drawing_from_threads_leaves_matplotlib_alone(fish):
    before, draw, seen = dict(matplotlib.rcParams), annuli.fit_growth(fish.ages).drawings()["curve"].draw, []

    def watched(figure):
        draw(figure)
        seen.append(dict(matplotlib.rcParams))

    with ThreadPoolExecutor(4) as pool:
        assert len(set(pool.map(png, [watched] * 4))) == 1
    assert all(each == before for each in [*seen, dict(matplotlib.rcParams)])


def test_the_report_of_groups(tmp_path):
    table = (
        aged()
        .round({"age": 0})
        .assign(sex=np.resize(["F", "M"], 150))
        .rename(columns={"length": "length_cm"})
    )
    fit = annuli.fit_growth(table, by="sex")
    fit.report(tmp_path / "page.html")
    page = re.sub(r"base64,[^\"]*", "", (tmp_path / "page.html").read_text())
    order = [
        page.index(part)
        for part in (
            "SOUND",
            "<img",
            "linf[F] (cm)",
            "Groups",
            "Group tests",
            "To repeat it",
            "<h4>Residuals",
        )
    ]
    assert order == sorted(order)
    assert not re.search(r">-0(\.0*)?<|e-1\d", page)
    assert fit.tables()["groups"].aged_fish.tolist() == [75, 75]
    assert len(set(fit.plot().axes[0].lines[0].get_xdata())) == 75


def test_increments_show_their_reference_lengths(fish):
    assert "g_a (at 40)" in str(annuli.fit_increments(fish.tags, (40, 60)))


def test_short_times_at_liberty_do_not_rule_the_figure(fish):
    tags = fish.tags.copy()
    tags.loc[:7, "liberty"] = 2 / 365
    tags.loc[:7, "recapture_length"] = tags.release_length + np.resize([3, -3], 200)
    axes = annuli.fit_growth(fish.ages, tags).plot("growth_rate").axes[0]
    assert np.abs(axes.get_ylim()).max() < 100
    assert np.abs(axes.lines[0].get_ydata()).max() < 50
