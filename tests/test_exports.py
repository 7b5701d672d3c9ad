"""Exports are read back from their text, and evaluated with the target program's own formulas."""

import numpy as np
import pandas as pd
import pytest

import annuli
from annuli.curves.registry import CURVES
from examples import SD_MODELS, example


def numbers(export):
    return [
        [float(word) for word in line.partition("#")[0].split()]
        for line in export.text.splitlines()
        if not line.startswith("#")
    ]


def stock_synthesis(export, ages):
    (model,), (a1,), (a2,), (pattern,), *lines = numbers(export)
    assert all(len(line) == 14 and line[0] < line[2] < line[1] and line[6] < 0 for line in lines)
    l1, l2, k, *shape, young, old = (line[2] for line in lines)
    if model == 8:
        rmax, k = k, shape[0]
        a50 = np.log(np.exp(k * (l2 - l1) / rmax) - 1) / k
        mean = l1 + rmax * (ages + (np.logaddexp(0, -k * a50) - np.logaddexp(0, k * (ages - a50))) / k)
        l1 = mean[0]
    else:
        power = shape[0] if model == 2 else 1
        linf = l1**power + (l2**power - l1**power) / (1 - np.exp(-k * (a2 - a1)))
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
    assert "for each sex" in run("export", "fit.json", status=2).stderr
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
