"""Growth that varies at random among groups or fish, and capture histories."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import logsumexp

import annuli
from annuli import DataError
from annuli.curves.registry import CURVES

BOTH = {"lake": ["linf", "k"]}


def lakes(count=40, each=16, seed=0, sd_linf=0.12, sd_k=0.2):
    random = np.random.default_rng(seed)
    first, second = random.standard_normal((2, count))
    linf, k = 60 * np.exp(sd_linf * first), 0.3 * np.exp(sd_k * (-0.6 * first + 0.8 * second))
    lake, age = np.repeat(np.arange(count), each), np.tile(1.0 + np.arange(each) % 8, count)
    length = -linf[lake] * np.expm1(-k[lake] * (age + 0.3)) * random.normal(1, 0.05, len(age))
    return pd.DataFrame({"lake": lake, "age": age, "length": length, "true_linf": linf[lake]})


def captures(count=60, seed=0, sd_linf=0.06):
    random = np.random.default_rng(seed)
    linf, age = 280 * random.lognormal(0, sd_linf, (count, 1)), random.lognormal(1, 0.3, (count, 1))
    since = np.cumsum(random.uniform(0.5, 2, (count, 4)) * [0, 1, 1, 1], axis=1)
    length = -linf * np.expm1(-0.2 * (age + since)) + random.normal(0, 3, since.shape)
    fish = pd.DataFrame(
        {"tag": np.repeat(range(count), 4), "length": length.ravel(), "date": 2010 + since.ravel()}
    )
    return fish[fish.index % 4 < 2 + fish.tag % 3]


def codes(fit):
    return {note.code for note in fit.notes}


@pytest.mark.parametrize(("name", "column"), [("lingcod", "cohort"), ("back_calculated", "fish_id")])
def test_tmb_gives_the_same(reference, name, column, every_simd_level):
    expected = (
        pd.read_csv(reference / "random-effects/reference.csv").query("file == @name").set_index("parameter")
    )
    fit = annuli.fit_growth(reference / f"random-effects/{name}.csv", sd="cv", random={column: ["linf", "k"]})
    assert fit.nll == pytest.approx(expected.estimate["nll"], abs=0.001)
    for part, tolerance in (("estimate", 1e-4), ("se", 2e-3)):
        assert fit.params[part].to_dict() == pytest.approx(
            expected[part].drop("nll").to_dict(), rel=tolerance
        )
    assert "repeated_fish" not in codes(fit)
    assert "Laplace's approximation" in fit.describe()


def test_the_truth_and_each_lakes_curve_are_recovered():
    fish = lakes(400)
    fit = annuli.fit_growth(fish, sd="cv", random=BOTH)
    truth = pd.Series([60, 0.3, -0.3, 0.05, 0.12, 0.2, -0.6], fit.params.index)
    assert ((fit.params.estimate - truth).abs() < 3 * fit.params.se).all()
    assert fit.is_sound()
    own, true = fit.effects, fish.groupby("lake").true_linf.first().to_numpy()
    assert own.lake.tolist() == [str(lake) for lake in range(400)]
    assert 0.92 < np.mean((own.linf_lower < true) & (true < own.linf_upper)) < 0.98
    one = fit.predict([2, 5], 7)
    assert one[["mean", "se"]].to_numpy() == pytest.approx(
        fit.predict_each([2, 5]).query("lake == '7'")[["mean", "se"]].to_numpy()
    )
    assert fit.curve_of(7).parameters["k"] == own.k[7]
    assert fit.yearly_gain([30], 7).gain[0] == pytest.approx((own.linf[7] - 30) * -np.expm1(-own.k[7]))
    assert fit.predict([5]).sd[0] == pytest.approx(fish.query("age == 5").length.std(), rel=0.05)
    assert fit.residuals.standardised.std() == pytest.approx(0.95, abs=0.04)


def test_threads_and_the_order_of_rows_change_nothing():
    fish, found = lakes(300), []
    for threads, seed in ((1, 0), (3, 1)):
        annuli.set_threads(threads)
        found.append(annuli.fit_growth(fish.sample(frac=1, random_state=seed), sd="cv", random=BOTH).effects)
    annuli.set_threads()
    pd.testing.assert_frame_equal(*found, check_exact=True)


@pytest.mark.parametrize("curve", CURVES)
def test_every_curve_can_vary(curve):
    fish = lakes()
    fit = annuli.fit_growth(fish, curve=curve, sd="cv", random={"lake": CURVES[curve].names[:2]})
    assert fit.converged
    assert fit.nll < annuli.fit_growth(fish, curve=curve, sd="cv").nll - 100


def test_a_variance_of_zero_is_a_note():
    one = lakes(1, sd_linf=0, sd_k=0)
    fish = pd.concat([one.assign(lake=lake) for lake in range(12)])
    fit = annuli.fit_growth(fish, sd="cv", random=BOTH)
    assert "no_variation" in codes(fit)
    assert fit.converged
    assert not fit.estimates.undetermined()
    assert fit.nll == pytest.approx(annuli.fit_growth(fish, sd="cv").nll, abs=1e-3)


def test_aged_and_tagged_fish_share_their_lake():
    fish = annuli.simulate_growth(n_ages=120, n_tags=120, seed=1)
    lake = np.arange(120) % 12
    size = np.exp(np.random.default_rng(0).normal(0, 0.08, 12))[lake]
    ages = fish.ages.assign(lake=lake, length=fish.ages.length * size)[lake > 1]
    tags = fish.tags.assign(
        lake=lake, **{name: fish.tags[name] * size for name in ("release_length", "recapture_length")}
    )
    fit = annuli.fit_growth(ages, tags, release_age="random", random={"lake": ["linf"]})
    assert fit.effects.records.tolist() == [10, 10, *[20] * 10]
    assert fit.effects.linf.to_numpy() == pytest.approx(73.4 * size[:12], rel=0.05)
    assert np.corrcoef(fit.release_ages.age, tags.true_release_age)[0, 1] > 0.8
    objective = fit.objective()
    steps = np.diag(1e-3 * fit.params.se[objective.names])
    slopes = [
        (objective.gradient(objective.start + h) - objective.gradient(objective.start - h)) / (2 * h.sum())
        for h in steps
    ]
    scale = np.sqrt(np.diag(slopes))
    assert np.abs((slopes - objective.hessian(objective.start)) / np.outer(scale, scale)).max() < 2e-3


def test_a_capture_history_is_read_as_intervals():
    rows = [
        ("b", 120, "2021-01-01"),
        ("a", 100, "2020-01-01"),
        ("b", 90, "2020-01-02"),
        ("c", 80, "2020-01-01"),
    ]
    rows += [("a", None, "2020-06-01"), ("b", 140, "2022-01-01"), ("a", 130, "2020-12-31")]
    tags = annuli.read_tags(pd.DataFrame(rows, columns=["PIT tag", "FL (mm)", "date"]))
    found = tags.table[["release_length", "recapture_length", "liberty", "since_first"]]
    assert found.to_numpy() == pytest.approx(np.array([[90, 120, 1, 0], [120, 140, 1, 1], [100, 130, 1, 0]]))
    assert dict(zip(tags.dropped.row, tags.dropped.reason, strict=True)) == {
        4: "caught only once",
        5: "no length",
    }
    assert tags.facts["length_unit"] == "mm"


@pytest.mark.parametrize("random", [None, {"tag": ["linf"]}])
def test_a_fishs_captures_share_its_age_and_effects(random):
    fish = captures(sd_linf=0.06 * bool(random))
    fit = annuli.fit_growth(tags=fish, release_age="random", random=random)
    p, z = fit.estimates.values(), np.linspace(-6, 6, 401)
    log_weight = -z * z / 2 + np.log((z[1] - z[0]) / np.sqrt(2 * np.pi))
    age, linf = (
        np.exp(p["log_age_mean"] + p["log_age_sd"] * z),
        p["linf"] * np.exp(p.get("sd_log_linf", 0) * z),
    )
    nll = 0.0
    for _, one in fish.groupby("tag"):
        mean = -linf[:, None, None] * np.expm1(
            -p["k"] * (age[:, None] + (one.date - one.date.min()).to_numpy())
        )
        squares = (((one.length.to_numpy() - mean) / p["sd"]) ** 2).sum(axis=2)
        nll += len(one) * np.log(p["sd"] * np.sqrt(2 * np.pi))
        nll -= logsumexp(-squares / 2 + log_weight + log_weight[:, None])
    assert fit.nll == pytest.approx(nll, abs=0.1 if random else 1e-3)
    assert fit.params.lower["linf"] < 280 < fit.params.upper["linf"]
    assert len(fit.residuals) == len(fish)
    assert "60 tagged fish" in fit.title
    assert "repeated_fish" not in codes(fit)


@pytest.mark.parametrize(
    ("fish", "options", "reason"),
    [
        (lakes(1), {}, "only one lake"),
        (lakes().assign(lake=range(640)), {}, "only one length"),
        (lakes(), {"random": {"lake": ["kappa"]}}, "parameter of vb in random"),
        (lakes(), {"random": {"pond": ["k"]}}, "no column 'pond'"),
        (lakes(), {"random": {"lake": ["k"], "age": ["k"]}}, "one column"),
        (lakes(), {"by": "lake"}, "same column"),
        (lakes(), {"bootstrap": 50}, "no bootstrap"),
        (None, {"tags": captures(), "random": {"tag": ["k"]}}, "release_age='random'"),
        (
            None,
            {"tags": captures().assign(lake=lambda t: t.index), "release_age": "random"},
            "changes between",
        ),
    ],
)
def test_what_cannot_be_fitted_is_named(fish, options, reason):
    with pytest.raises(DataError, match=reason):
        annuli.fit_growth(fish, **{"random": BOTH} | options)


def test_few_groups_are_a_doubt_and_unlabelled_fish_are_listed():
    fish = lakes(5)
    fit = annuli.fit_growth(fish.assign(lake=fish.lake.mask(fish.index == 3)), sd="cv", random=BOTH)
    assert "few_groups" in codes(fit)
    assert fit.data["ages"].dropped.reason.tolist() == ["no lake"]


def test_the_command_line_and_a_saved_fit(run, tmp_path):
    fish, out = lakes(), tmp_path / "out"
    fish.assign(sex=np.where(fish.index % 16 < 8, "F", "M")).to_csv(tmp_path / "ages.csv", index=False)
    run(
        "growth",
        "--ages",
        tmp_path / "ages.csv",
        "--sd",
        "cv",
        "--random",
        "lake=linf,k",
        "--by",
        "sex",
        "--out",
        out,
    )
    fit = annuli.load(out / "result.json")
    assert len(pd.read_csv(out / "effects.csv")) == 80
    assert fit.curve_of("M", 3).parameters["k"] == fit.effects.query("group == 'M' and lake == '3'").k.item()
    assert eval(fit.call()).nll == pytest.approx(fit.nll)


def test_tags_alone_are_doubtful_where_linf_rests_on_how_fish_were_picked():
    random = np.random.default_rng(3)
    linf = 280 * np.exp(0.1 * random.standard_normal((200, 1)))
    age = -np.log1p(-random.uniform(75, 170, linf.shape) / linf) / 0.2  # picked by length
    times = np.column_stack([np.zeros(200), random.uniform(0.5, 2, (200, 2)).cumsum(axis=1)])
    length = -linf * np.expm1(-0.2 * (age + times)) + random.normal(0, 1.8, times.shape)
    history = {"id": np.repeat(np.arange(200), 3), "length": length.ravel(), "date": 2010 + times.ravel()}
    fit = annuli.fit_growth(tags=history, release_age="random", random={"id": ["linf"]})
    assert fit.params.upper["linf"] < 280
    assert "rests_on_age_distribution" in {note.code for note in fit.notes}
