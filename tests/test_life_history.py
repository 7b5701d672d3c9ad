"""A life history: what it chooses, its joint errors, and its way into status and Stock Synthesis."""

import re
from functools import cache

import numpy as np
import pandas as pd
import pytest

import annuli
from annuli.curves.given import as_growth
from conftest import codes
from test_exports import lengths_at_age

FISH, TRUTH = annuli.simulate_specimens()
MALES = annuli.curve("vb", linf=68, k=0.25, t0=-0.3)
STOCK = annuli.simulate_stock(
    {"female": annuli.curve("vb", linf=80, k=0.2, t0=-0.3), "male": MALES}, f=[0.2] * 3
)


@cache
def life():
    return annuli.life_history(FISH)


def test_it_chooses_the_advised_settings_and_recovers_the_truth():
    survey = annuli.simulate_specimens(8000, aged_per_class=6).fish
    found = annuli.life_history(survey.assign(sex=survey.sex.mask(survey.length_cm < 20)))
    chosen = {name: found.growth.settings[name] for name in ("by", "unassigned", "sd")}
    assert chosen == {"by": "sex", "unassigned": "shared", "sd": "cv"}
    assert found.growth.model.weighted
    assert found.catch_curve.model.design
    assert found.growth.clustering.name == "year"
    assert found.weight.settings["by"] is None
    assert float(found.m) == 5.4 / survey.age.max()
    table = found.params.droplevel("part")
    for name in ("linf[F]", "linf[M]", "k[F]", "b", "l50[F]", "l50[M]", "z"):
        assert table.estimate[name] == pytest.approx(TRUTH[name], rel=0.06)
    assert set(found.standings.standing) == {"sound"}


def test_its_calls_repeat_each_part(tmp_path):
    FISH.to_csv(tmp_path / "fish.csv", index=False)
    found, names = annuli.life_history(tmp_path / "fish.csv"), {"annuli": annuli}
    exec(found.script(), names)
    for part, fit in found.parts.items():
        assert names[part].params.equals(fit.params)
    assert names["m"] == found.m == names["life"].m


def test_a_part_that_fails_does_not_stop_the_others():
    found = annuli.life_history(FISH.assign(mature=2 + FISH.mature))
    assert found.maturity is None
    assert found.growth.params.equals(life().growth.params)
    assert found.standings.set_index("part").standing[["maturity", "weight"]].tolist() == ["failed", "sound"]
    for use in (annuli.to_stock_synthesis, lambda own: annuli.fit_status(STOCK.lengths, biology=own)):
        with pytest.raises(annuli.DataError, match=r"needs maturity.*stages 2, 3"):
            use(found)
    assert annuli.fit_status(STOCK.lengths, biology=found, maturity=40).converged


def test_it_takes_whatever_the_file_allows():
    assert list(annuli.life_history(FISH[["length_cm", "weight_kg"]]).parts) == ["weight"]
    no_young_males = annuli.life_history(FISH[(FISH.sex == "F") | (FISH.mature == 1)])
    assert no_young_males.maturity.params.estimate["l50"] == pytest.approx(
        life().maturity.params.estimate["l50[F]"]
    )
    with pytest.raises(annuli.DataError, match="neither ages"):
        annuli.life_history(FISH[["length_cm", "sex"]])


def test_a_lone_old_fish_is_doubted():
    fish = FISH.assign(age=FISH.age.mask(FISH.index == 5, 60))
    assert "oldest_age_unsure" in codes(annuli.life_history(fish))
    assert float(annuli.life_history(fish, max_age=27).m) == pytest.approx(0.2)


def test_several_species_give_a_row_each(tmp_path):
    fish = pd.concat(
        [FISH.assign(species="cod"), FISH[:2].assign(species="eel", age=np.nan)], ignore_index=True
    )
    lives = annuli.life_history(fish.assign(cruise=fish.year))
    assert lives.table[["species", "standing"]].to_numpy().tolist() == [["cod", "sound"], ["eel", "failed"]]
    assert lives.table.linf_male[0] == life().growth.params.estimate["linf[M]"]
    lives.save(tmp_path / "lives.json")
    assert annuli.load(tmp_path / "lives.json")["cod"].params.equals(life().params)
    with pytest.raises(annuli.DataError, match="one stock"):
        annuli.fit_status(STOCK.lengths, biology=lives)


def years_that_differ(seed):
    """In a good year, fish are both longer at age and longer at maturity."""
    fish = annuli.simulate_specimens(2000, years=20, hauls=1, haul_sd=0, seed=seed).fish
    size = np.random.default_rng(seed).lognormal(0, 0.05, 20)[fish.year - 2011]
    return fish.assign(length_cm=fish.length_cm * size).query("sex == 'F'").drop(columns="weight_kg")


def test_the_joint_errors_are_those_of_repeated_surveys():
    lives = [annuli.life_history(years_that_differ(seed), sd="cv") for seed in range(60)]
    estimates = [own.params.estimate[[("growth", "linf"), ("maturity", "l50")]] for own in lives]
    stated = np.mean([own.correlation.loc["growth.linf", "maturity.l50"] for own in lives])
    assert stated == pytest.approx(np.corrcoef(np.transpose(estimates))[0, 1], abs=0.2)
    assert stated > 0.3
    assert np.linalg.eigvalsh(life().correlation).min() > -1e-8


def test_status_carries_the_joint_errors():
    found = annuli.life_history(years_that_differ(0), sd="cv")
    known = annuli.fit_status(STOCK.lengths, biology=found).biology
    factors = [own for own in known.factors if own.of_spawning is not None]
    l50, of_l50 = found.maturity.params.loc["l50"], np.array([own.of_spawning[0] for own in factors])
    of_oldest = np.array([own.loadings[0, -1] if own.quantity == "mean" else 0 for own in factors])
    assert np.linalg.norm(of_l50) == pytest.approx(l50.se / l50.estimate, rel=0.02)
    correlation = of_l50 @ of_oldest / np.linalg.norm(of_l50) / np.linalg.norm(of_oldest)
    assert correlation == pytest.approx(found.correlation.loc["growth.linf", "maturity.l50"], abs=0.2)


def test_status_from_a_life_history_is_that_of_its_parts(tmp_path):
    life().save(tmp_path / "life.json")
    fit = annuli.fit_status(STOCK.lengths, biology=tmp_path / "life.json")
    maturity = life().maturity.params.estimate[["l50[F]", "l95[F]"]].tolist()
    by_hand = annuli.fit_status(
        STOCK.lengths, life().growth, life().m, maturity, length_weight=life().weight.mean_curve()
    )
    assert fit.status.spr.tolist() == pytest.approx(by_hand.status.spr.tolist(), abs=0.002)
    assert fit.status.spr[0] == pytest.approx(STOCK.truth["spr[2011]"], abs=0.08)
    assert fit.uncertainty.set_index("source").share["maturity"] > 0
    assert "biology=annuli.life_history(" in fit.call()
    assert annuli.fit_status(STOCK.lengths, biology=life(), m=0.3).params.estimate[
        "m[female]"
    ] == pytest.approx(0.3)


@pytest.mark.parametrize(
    ("length", "weight", "sd"),
    [("length_cm", "weight_kg", "cv"), ("length_mm", "weight_g", "linear"), ("length", "weight", "constant")],
)
def test_the_block_is_read_back_by_position_in_cm_and_kg(length, weight, sd, reference):
    per_cm, per_kg = (1, 1) if length == "length_cm" else (10, 1000)
    heavier = np.where(FISH.sex == "M", 1.2, 1)
    fish = FISH.drop(columns=["length_cm", "weight_kg"]).assign(
        **{length: per_cm * FISH.length_cm, weight: per_kg * heavier * FISH.weight_kg}
    )
    found = annuli.life_history(fish, sd=sd)
    control = (reference.parent / "cases/programs/control.ss").read_text()
    block = annuli.to_stock_synthesis(found).text
    pasted = re.sub(
        r"^[^\n]*natM_type.*?Wtlen_2_Mal_GP_1[^\n]*",
        lambda _: block,
        control,
        count=1,
        flags=re.DOTALL | re.MULTILINE,
    )
    stream, before = (
        [float(word) for line in text.splitlines() for word in line.partition("#")[0].split()]
        for text in (pasted, control)
    )
    assert len(stream) == len(before)
    assert (stream[18], stream[26:31]) == (0, [1, 1, 1, 0, 1])
    lines, ages = np.reshape(stream[31 : 31 + 20 * 14], (20, 14)), np.arange(1.0, 20)
    assert np.all((lines[:, 0] < lines[:, 2]) & (lines[:, 2] < lines[:, 1]))
    for sex, own in (("F", lines[:12]), ("M", lines[12:])):
        mean, spread = lengths_at_age(stream[19:26], own[1:6].tolist(), ages)
        fitted = found.growth.predict(ages, sex)
        assert own[0, 2] == pytest.approx(float(found.m))
        np.testing.assert_allclose([mean, spread], fitted[["mean", "sd"]].T / per_cm, rtol=1e-6)
        np.testing.assert_allclose(
            own[6, 2] * mean ** own[7, 2],
            found.weight.predict(fitted["mean"], sex)["mean"] / per_kg,
            rtol=1e-6,
        )
    mature = 1 / (1 + np.exp(lines[9, 2] * (mean - lines[8, 2])))
    np.testing.assert_allclose(mature, found.maturity.predict(per_cm * mean, "F")["mature"], rtol=1e-6)
    assert lines[10:12, 2].tolist() == [1, 0]


def test_the_commands(run, tmp_path):
    run("simulate", "specimens", "--fish", "600", "--out", "sim")
    STOCK.lengths.to_csv(tmp_path / "lengths.csv", index=False)
    run("life-history", "sim/specimens.csv", "--out", "life")
    run("status", "--lengths", "lengths.csv", "--biology", "life", "--out", "status")
    run("export", "life", "--out", "block.txt")
    assert "Mat50%_Fem_GP_1" in (tmp_path / "block.txt").read_text()
    assert annuli.load(tmp_path / "status").settings["maturity"]


@pytest.mark.parametrize(
    ("fish", "options", "code"),
    [
        (
            FISH.assign(age=FISH.age.clip(upper=12).astype(int).astype(str).replace("12", "12+")),
            {},
            "oldest_age_unsure",
        ),
        (FISH.assign(age=FISH.age.clip(upper=12)), {}, "oldest_age_unsure"),
        (FISH, {"max_age": 10}, "oldest_age_unsure"),
        (FISH[FISH.sex == "M"], {}, "no_females"),
        (FISH.assign(sex=FISH.sex.map({"F": 2, "M": 1})), {}, "label_unknown"),
    ],
)
def test_its_doubts_reach_status_and_the_export(fish, options, code):
    found = annuli.life_history(fish, **options)
    for result in (found, annuli.to_stock_synthesis(found), annuli.fit_status(STOCK.lengths, biology=found)):
        assert code in {note.code for note in result.notes if note.level == "doubt"}


def test_maturity_needs_staged_females():
    assert "maturity" in annuli.life_history(FISH.assign(mature=FISH.mature.where(FISH.sex == "M"))).failed
    assert (
        annuli.life_history(FISH.assign(mature=FISH.mature.where(FISH.sex == "F"))).maturity.settings["by"]
        is None
    )


def test_units_that_no_fish_has_are_doubted_in_the_export():
    assert "units_differ" in codes(
        annuli.to_stock_synthesis(annuli.life_history(FISH.assign(weight_kg=1000 * FISH.weight_kg)))
    )


def test_a_grid_of_life_histories():
    table = annuli.grid(annuli.life_history, {"max_age": [27, 54]}, fish=FISH, workers=1).table
    assert table.m.tolist() == pytest.approx([0.2, 0.1])


def test_fish_of_a_plus_group_are_listed_as_left_out_of_growth():
    ages = FISH.age.clip(upper=12).astype(int).astype(str).replace("12", "12+")
    left_out = annuli.life_history(FISH.assign(age=ages)).tables()["left_out"]
    listed = left_out[(left_out.part == "growth") & left_out.reason.str.contains("plus group")]
    assert listed.fish.tolist() == [(ages == "12+").sum()]


def test_growth_is_taken_from_a_life_history_or_from_the_path_of_a_table(tmp_path):
    life().save(tmp_path / "life.json")
    (tmp_path / "means.csv").write_text("age,length\n1,20\n2,35\n3,45\n")
    assert as_growth(life()) is life().growth
    assert as_growth(tmp_path / "life.json").params.equals(life().growth.params)
    assert as_growth(tmp_path / "means.csv") == as_growth(str(tmp_path / "means.csv"))
