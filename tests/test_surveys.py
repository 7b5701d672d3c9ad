"""Ages picked by length, with the measured fish."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import least_squares

import annuli
from annuli import DataError

TRUTH = annuli.curve("vb", linf=60, k=0.3, t0=-0.4)


def survey(seed=0, measured=3000, quota=10, width=2):
    random = np.random.default_rng(seed)
    age = np.minimum(random.geometric(0.3, measured), 14).astype(float)
    length = np.round(random.normal(TRUTH(age), 3), 1)
    fish = pd.DataFrame({"age": age, "length": length})
    return fish.assign(age=fish.age.where(fish.groupby(length // width).cumcount() < quota))


def codes(fit):
    return {note.code for note in fit.notes}


def test_estimates_are_weighted_least_squares():
    fish = survey()
    fish = fish.groupby(fish.length // 2).filter(lambda one: one.age.count() > 1)
    classes = fish.groupby(fish.length // 2).age
    aged = fish.assign(weight=classes.transform("size") / classes.transform("count")).dropna()
    found = least_squares(
        lambda p: np.sqrt(aged.weight) * (aged.length + p[0] * np.expm1(-p[1] * (aged.age - p[2]))),
        [60, 0.3, 0],
        xtol=1e-12,
        ftol=1e-12,
    )
    fit = annuli.fit_growth(fish, by_length=True)
    assert fit.design.classes.width == 2
    assert fit.params.estimate[:3].to_numpy() == pytest.approx(found.x, rel=1e-5)
    assert fit.is_sound()
    assert "rows_dropped" not in codes(fit)


def test_errors_are_those_of_repeated_surveys():
    fits = [annuli.fit_growth(survey(seed), by_length=True) for seed in range(120)]
    for estimates, errors, truth in [
        ([f.params.estimate["k"] for f in fits], [f.params.se["k"] for f in fits], 0.3),
        ([f.age_composition.share[1] for f in fits], [f.age_composition.share_se[1] for f in fits], 0.21),
    ]:
        assert np.mean(estimates) == pytest.approx(truth, rel=0.02)
        assert np.mean(errors) == pytest.approx(np.std(estimates), rel=0.2)


def test_the_bootstrap_follows_the_design():
    plain, drawn = (annuli.fit_growth(survey(), by_length=True, bootstrap=count) for count in (0, 300))
    assert drawn.params.se.to_numpy() == pytest.approx(plain.params.se.to_numpy(), rel=0.2)


def test_the_profile_follows_the_design():
    fit = annuli.fit_growth(survey(), by_length=True)
    limits = fit.profile(["linf", "sd"])
    assert (limits.upper - limits.lower).tolist() == pytest.approx(
        3.92 * fit.params.se[["linf", "sd"]].to_numpy(), rel=0.03
    )


def test_every_form_of_the_measured_fish_gives_one_fit():
    fish = survey().assign(length=lambda table: np.floor(table.length) + 0.5)
    expected = annuli.fit_growth(fish, by_length=True).params.to_numpy(float)
    tally = fish.value_counts(dropna=False).reset_index()
    for ages, options in [
        (tally, {"by_length": True}),
        (fish.sample(frac=1, random_state=0), {"by_length": True}),
        (fish.dropna(), {"lengths": fish.length.value_counts().reset_index()}),
        (fish.dropna(), {"lengths": fish[fish.age.isna()].length.value_counts().reset_index()}),
    ]:
        assert annuli.fit_growth(ages, **options).params.to_numpy(float) == pytest.approx(expected, rel=1e-6)


def test_strata_have_their_own_weights():
    north, south = survey(1, 6000).assign(area="N"), survey(2, 600).assign(area="S")
    fit = annuli.fit_growth(pd.concat([north, south.assign(length=south.length + 4)]), by_length=True)
    raised = pd.Series(fit.design.raising).groupby(fit.data["ages"]["area"]).sum()
    assert raised.to_dict() == pytest.approx({"N": 6000, "S": 600})
    dated = pd.concat([north.assign(date="2020-02-01"), south.assign(date="2020-08-01")]).drop(columns="area")
    fit = annuli.fit_growth(dated, by_length=True)
    weights = pd.Series(fit.design.weight).groupby(fit.data["ages"]["time"]).mean()
    assert weights.tolist() == pytest.approx([1, 1])
    assert annuli.fit_growth(dated, by_length=True, strata=[]).design.survey.strata == []


def test_a_quota_over_many_small_dates_is_still_corrected():
    fish = survey(3, 6000)
    fish["date"] = pd.Timestamp("2020-05-01") + pd.to_timedelta(np.arange(6000) % 150, "D")
    assert annuli.fit_growth(fish, by_length=True).params.estimate["linf"] == pytest.approx(60, rel=0.025)


@pytest.mark.parametrize("name", ["RockBassLO2", "SpotVA2", "FWDrumLE2"])
def test_real_stratified_samples_agree_with_their_keys(reference, name):
    key = pd.read_csv(reference / "stratified-ages/reference.csv").query("file == @name")
    path = reference / f"stratified-ages/{name}.csv"
    many = key.query("aged >= 15")
    found = annuli.fit_growth(path, by_length=True).predict(many.age)["mean"]
    assert found.to_numpy() == pytest.approx(many["mean"].to_numpy(), rel=0.03)
    fit = annuli.fit_growth(path, by_length=True, class_width=key.class_width.iloc[0])
    assert fit.age_composition.share.to_numpy() == pytest.approx(key.share.to_numpy(), abs=1e-4)
    assert fit.age_length_key.sum(axis=1).to_numpy() == pytest.approx(1)


def test_real_surveys_give_the_gain_of_their_keys(reference):
    errors = []
    for row in pd.read_csv(reference / "aged-series/truth.csv").itertuples():
        folder = reference / "aged-series" / row.series
        fit = annuli.fit_growth(folder / "ages.csv", lengths=folder / "lengths.csv")
        errors.append(abs(fit.yearly_gain([row.length]).gain[0] / row.gain - 1))
    assert np.median(errors) < 0.08


def test_a_stratified_file_is_noticed_and_a_random_one_is_not():
    assert "picked_by_length" in codes(annuli.fit_growth(survey()))
    assert "exactly 10 aged fish" in str(annuli.fit_growth(survey().dropna()))
    for seed in range(30):
        fish = survey(seed, 400, quota=400)
        assert "picked_by_length" not in codes(annuli.fit_growth(fish))
        assert "picked_by_length" not in codes(annuli.fit_growth(fish.assign(age=fish.age[:150])))


def test_classes_without_ages_are_named():
    fish = survey()
    rare = annuli.fit_growth(fish.assign(age=fish.age.mask(fish.length // 2 == 30)), by_length=True)
    assert rare.is_sound()
    assert "most in those from 60" in str(rare).replace("\n    ", " ")
    young = annuli.fit_growth(fish.assign(age=fish.age.mask(fish.length < 22)), by_length=True)
    assert "lengths_passed_over" in codes(young)
    assert not young.is_sound()


@pytest.mark.parametrize("factor", [10, 0.1, 2.54, 1 / 2.54])
def test_lengths_in_another_unit_are_refused(factor):
    fish = survey()
    with pytest.raises(DataError, match="one unit"):
        annuli.fit_growth(fish.dropna(), lengths=(fish[["length"]] * factor).round(1))


def test_what_a_weighted_fit_cannot_do_is_refused():
    fish = survey().assign(cohort=lambda table: table.index % 20)
    fit = annuli.fit_growth(fish, by_length=True)
    for call, reason in [
        (fit.sample, "no posterior"),
        (lambda: annuli.fit_growth(fish, by_length=True, random={"cohort": ["k"]}), "uneven weights"),
        (lambda: annuli.fit_growth(lengths=fish[["length"]]), "fit_seasonal"),
        (lambda: annuli.fit_growth(fish).age_length_key, "no measured fish"),
    ]:
        with pytest.raises(DataError, match=reason):
            call()


def test_the_command_line_and_a_saved_fit(run, tmp_path):
    fish = survey()
    fish.dropna().to_csv(tmp_path / "ages.csv", index=False)
    fish[["length"]].to_csv(tmp_path / "lengths.csv", index=False)
    out = tmp_path / "out"
    run("growth", "--ages", tmp_path / "ages.csv", "--lengths", tmp_path / "lengths.csv", "--out", out)
    fit = annuli.load(out / "result.json")
    assert (out / "age_length_key.csv").exists()
    assert fit.age_composition.share.sum() == pytest.approx(1)
    assert eval(fit.call()).nll == pytest.approx(fit.nll)
