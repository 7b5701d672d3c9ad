"""Exports are read back from their text, and evaluated with the target program's own formulas."""

import re

import numpy as np
import pandas as pd
import pytest

import annuli
from annuli.curves.registry import CURVES
from conftest import codes
from examples import SD_MODELS, example


def numbers(export):
    return [
        [float(word) for word in line.partition("#")[0].split()]
        for line in export.text.splitlines()
        if not line.startswith("#")
    ]


def stock_synthesis(export, ages):
    settings, lines = numbers(export)[:7], numbers(export)[7:]
    return lengths_at_age([value for (value,) in settings], lines, ages)


def lengths_at_age(settings, lines, ages):
    model, a1, a2, _, _, added, pattern = settings
    assert added == 0
    assert all(len(line) == 14 and line[0] < line[2] < line[1] and line[6] < 0 for line in lines)
    l1, l2, k, *shape, young, old = (line[2] for line in lines)
    assert min(l1, young, old) > 0
    if model == 8:
        rmax, k = k, shape[0]
        a50 = np.log(np.exp(k * (l2 - l1) / rmax) - 1) / k
        mean = l1 + rmax * (ages + (np.logaddexp(0, -k * a50) - np.logaddexp(0, k * (ages - a50))) / k)
    else:
        power = shape[0] if model == 2 else 1
        linf = l1**power + (l2**power - l1**power) / (1 - np.exp(-k * (a2 - a1)))
        assert linf > 0
        assert power == 1 or linf + (l1**power - linf) * np.exp(k * a1) > 0
        mean = (linf + (l1**power - linf) * np.exp(-k * (ages - a1))) ** (1 / power)
    share = (ages - a1) / (a2 - a1) if pattern % 2 else (mean - l1) / (l2 - l1)
    return mean, (young + (old - young) * share) * (mean if pattern < 2 else 1)


def multifan(ml1, ml2, k, s1, s2, classes):
    share = (1 - np.exp(-k * np.arange(classes))) / (1 - np.exp(-k * (classes - 1)))
    return ml1 + (ml2 - ml1) * share, s1 * np.exp(s2 * (2 * share - 1))


@pytest.mark.parametrize("name", CURVES)
def test_stock_synthesis_gives_back_the_curve_or_says_how_far_off_it_is(name):
    curve = example(name)
    export, ages = (
        annuli.to_stock_synthesis(curve, cv=0.08, first_age=0.25, last_age=5),
        np.linspace(0 if name == "gcm" else 0.25, 5, 241),
    )
    mean, sd = stock_synthesis(export, ages)
    exact = name not in ("gompertz", "vb_logk", "seasonal_vb")
    assert np.abs(mean - curve(ages)).max() == pytest.approx(
        0 if exact else export.length_difference, abs=1e-5
    )
    assert ("approximate" in export.text) != exact
    assert export.length_difference < (0.01 if name == "gompertz" else 3)
    np.testing.assert_allclose(sd / mean, 0.08, rtol=0.03)


@pytest.mark.parametrize("sd", SD_MODELS)
def test_the_spread_of_a_fit(fish, sd):
    fit, ages = annuli.fit_growth(fish.ages, sd=sd), np.linspace(0.5, 3, 241)
    export = annuli.to_stock_synthesis(fit, first_age=0.5, last_age=3)
    assert np.abs(stock_synthesis(export, ages)[1] - fit.predict(ages).sd).max() == pytest.approx(
        export.sd_difference if sd == "log_age" else 0, abs=1e-6
    )
    export, expected = annuli.to_multifan(fit, 16), fit.predict(np.arange(1, 17) / 4)
    mean, spread = multifan(*(line[0] for line in numbers(export)), 16)
    np.testing.assert_allclose(mean, expected["mean"], atol=1e-6)
    assert np.abs(spread - expected.sd).max() == pytest.approx(export.sd_difference, abs=1e-6)


@pytest.mark.parametrize("curve", ["vb", "richards", "gcm"])
def test_both_sexes_pasted_into_a_control_file(reference, curve):
    sexes = {
        sex: annuli.simulate_growth(
            annuli.curve("logistic", linf=linf, k=0.4, t_inflection=0.5),
            n_ages=500,
            age_range=(3, 18),
            sd={"cv": 0.03},
        ).ages
        for sex, linf in (("F", 70), ("M", 58))
    }
    table = pd.concat(sexes, names=["sex"]).reset_index(level=0)
    fit = annuli.fit_growth(
        table,
        curve=curve,
        by="sex",
        sd="cv",
        fix={"vb": {"t0": -1}, "richards": {"shape": 1}, "gcm": {"l_fix": 25}}[curve],
    )
    export = annuli.to_stock_synthesis(fit)
    pasted = [line for line in export.text.splitlines() if not line.startswith("#")]
    control = (reference.parent / "cases/programs/control.ss").read_text()
    for first, last, lines in (
        ("GrowthModel", "CV_Growth_Pattern", pasted[:7]),
        *(
            (f"L_at_Amin_{sex}", f"CV_old_{sex}", [line for line in pasted if sex in line])
            for sex in ("Fem", "Mal")
        ),
    ):
        control = re.sub(
            rf"^[^\n]*{first}.*?{last}[^\n]*",
            "\n".join(lines),
            control,
            count=1,
            flags=re.DOTALL | re.MULTILINE,
        )
    stream = iter(float(word) for line in control.splitlines() for word in line.partition("#")[0].split())

    def take(count):
        return [next(stream) for _ in range(count)]

    assert take(19)[-1] == 0  # up to natM_type
    settings = take(7)
    assert settings == list(export.values.values())[:7]
    assert take(5) == [1, 1, 1, 0, 1]  # from maturity_option to parameter_offset_approach
    ages = np.arange(0.0, 19)
    for sex, then in (("F", 6), ("M", 2)):
        lines = [take(14) for _ in range(1 + 5 + (curve != "vb") + then)]
        mean, sd = lengths_at_age(settings, lines[1:-then], ages)
        assert lines[-then][2] == 2.44e-06  # the weight at length is still in its place
        np.testing.assert_allclose(mean, fit.predict(ages, sex)["mean"], rtol=1e-7)
        np.testing.assert_allclose(sd, fit.predict(ages, sex)["sd"], rtol=1e-6)


@pytest.mark.parametrize(
    "curve",
    [
        annuli.curve("gcm", linf=66, k=2.5, rmax=36, l_fix=-4),
        annuli.curve("richards", linf=69, k=0.6, t_inflection=0.9, shape=-0.8),
        annuli.curve("schnute", l_young=20, l_old=60, a=0, b=2, age_young=1, age_old=8),
        annuli.curve("schnute", l_young=20, l_old=60, a=-0.05, b=1.5, age_young=1, age_old=8),
    ],
)
def test_curves_that_stock_synthesis_cannot_evaluate_are_approximated(curve):
    export, ages = annuli.to_stock_synthesis(curve, cv=0.1, first_age=1, last_age=8), np.arange(1.0, 9)
    assert "approximated" in codes(export)
    assert np.abs(stock_synthesis(export, ages)[0] - curve(ages)).max() <= export.length_difference + 1e-6 < 6


def test_the_straight_line_below_a1_is_noted():
    assert "Below A1 = 3" in annuli.to_stock_synthesis(example("vb"), cv=0.1, first_age=3).text


@pytest.mark.parametrize("version", [None, 1004, 1007])
def test_the_lines_that_flr4mfcl_takes(version):
    export = annuli.to_multifan(example("vb"), 16, sd=4, ini_version=version)
    after = export.text.partition("# The von Bertalanffy parameters")[2].splitlines()
    assert [float(after[i].split()[0]) for i in (3, 5, 7)] == pytest.approx(
        [export.values[name] for name in ("ML1", "ML2", "K")]
    )
    assert (after[9] == "0") == (version == 1007)


def test_both_meanings_of_ts():
    fit = annuli.fit_seasonal(annuli.simulate_series().lengths, method="direct")
    named, values, ages = fit.derived.estimate, fit.params.estimate, np.array([0.7, 1.3])

    def somers(t, t0, ts):
        wave = named["C"] * (np.sin(2 * np.pi * (t - ts)) - np.sin(2 * np.pi * (t0 - ts))) / (2 * np.pi)
        return -values["linf"] * np.expm1(-values["k"] * (t - t0 + wave))

    np.testing.assert_allclose(somers(ages, named["t0_somers"], named["ts_age"]), fit.curve(ages))
    dates = named["t_anchor"] + ages - named["t0_somers"]
    np.testing.assert_allclose(somers(dates, named["t_anchor"], named["ts_date"]), fit.curve(ages))


def test_three_multifan_assessments(reference):
    lengths = pd.read_csv(reference / "multifan-cl/mean_length_at_age.csv")
    for stock, classes, *growth, _, _ in pd.read_csv(reference / "multifan-cl/parameters.csv").itertuples(
        index=False
    ):
        curve, expected = annuli.from_multifan(*growth, classes), lengths[lengths.stock == stock]
        np.testing.assert_allclose(curve(expected.age_class / 4), expected.mean_length, atol=1e-4, rtol=0)
        exported = [line[0] for line in numbers(annuli.to_multifan(curve, classes, sd=5))]
        np.testing.assert_allclose(multifan(*exported, classes)[0], expected.mean_length, atol=1e-4, rtol=0)


def test_the_command(fish, run, tmp_path):
    fit = annuli.fit_growth(fish.ages.assign(sex=np.resize(["F", "M"], 120)), by="sex")
    fit.save(tmp_path / "fit.json")
    assert "for each sex" in run("export", "fit.json", "--to", "mfcl", status=2).stderr
    assert "_Fem_" not in run("export", "fit.json", "--group", "M").stdout
    assert run("export", "fit.json", "--group", "M").stdout == annuli.to_stock_synthesis(fit, group="M").text
    run(
        "export",
        "fit.json",
        "--group",
        "F",
        "--to",
        "csv",
        "--ages",
        "1:3",
        "--edges",
        "20:100:0.5",
        "--out",
        "tables",
    )
    matrix = pd.read_csv(tmp_path / "tables/age_length_matrix.csv", index_col="age")
    np.testing.assert_allclose(matrix.sum(axis=1), 1)
    np.testing.assert_allclose(
        matrix @ (matrix.columns.astype(float) + 0.25), fit.curve_of("F")([1, 2, 3]), rtol=1e-6
    )
