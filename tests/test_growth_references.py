"""Fits from default starts against values computed by other programs."""

import math

import numpy as np
import pandas as pd
import pytest

import annuli
from conftest import assert_estimates, codes

VBTAG = {"sd": "log_age", "fix": {"sd_young": 2.0, "sd_old": 2.5}}
GCM = {
    "curve": "gcm",
    "age_fix": 0.25,
    "sd": "linear",
    "fix": {"l_fix": 34, "sd_intercept": 1e-7, "sd_measurement": 0.0222},
}


@pytest.fixture
def skipjack(reference):
    return {
        "ages": reference / "skipjack-pacific/otoliths.csv",
        "tags": reference / "skipjack-pacific/tags.csv",
    }


def check(fit, nll, **estimates):
    assert fit.converged
    assert fit.nll == pytest.approx(nll, abs=0.005)
    assert_estimates(fit, 2e-4, **estimates)


@pytest.mark.usefixtures("every_simd_level")
class TestPacificSkipjack:
    def test_ages_alone(self, skipjack):
        fit = annuli.fit_growth(skipjack["ages"])
        check(fit, 142.21775, linf=81.8743, k=1.09071, t0=-0.20626, sd=2.49054)
        assert codes(fit) == {"extrapolated"}

    def test_fixed_sd(self, skipjack):
        fit = annuli.fit_growth(**skipjack, fix={"sd": 2}, max_age=20)
        check(fit, 1091.33530, linf=61.4831, k=2.24672, t0=-0.076616)
        assert_estimates(fit, 0.01, "se", linf=0.4434, k=0.12837, t0=0.02244)

    def test_vbtag_oto(self, skipjack):
        fit = annuli.fit_growth(**skipjack, **VBTAG, max_age=4)
        check(fit, 1069.2269, linf=60.4101, k=2.59888, t0=-0.028669)
        assert_estimates(fit, 0.01, "se", linf=0.400, k=0.1375, t0=0.0176)
        assert fit.release_ages.at_bound.sum() == 2
        assert fit.r_squared == pytest.approx(0.8702, abs=5e-5)
        # The paper too finds that the otoliths misfit.
        assert codes(fit) == {"at_bound", "sources_disagree", "lack_of_fit"}

    def test_vbtag_oto_with_rival_minima(self, skipjack):
        check(
            annuli.fit_growth(**skipjack, **VBTAG, max_age=20),
            1065.9347,
            linf=60.2565,
            k=2.63887,
            t0=-0.024713,
        )

    def test_gcm_oto(self, skipjack):
        fit = annuli.fit_growth(**skipjack, **GCM, max_age=4)
        check(fit, 1099.8529, linf=59.4385, k=4.16558, rmax=71.5414, sd_slope=0.011133)
        assert_estimates(fit, 0.05, "se", linf=0.239, k=0.130, rmax=4.04)
        assert fit.r_squared == pytest.approx(0.8563, abs=5e-5)

    def test_vboto(self, skipjack):
        fit = annuli.fit_growth(**skipjack, release_age="inverse", bootstrap=40)
        assert_estimates(fit, 2e-4, linf=62.16124, k=2.169103, t0=-0.076437)
        assert len(fit.residuals) == 308


def test_fish_on_the_plateau_do_not_spoil_the_errors(skipjack):
    fit = annuli.fit_growth(**skipjack, **GCM, max_age=40)
    assert fit.converged
    assert_estimates(fit, 0.05, "se", linf=0.239, k=0.130, rmax=4.04)
    assert fit.release_ages.se.isna().sum() == 4


@pytest.mark.parametrize("model", [VBTAG, GCM], ids=["VBtag", "GCM"])
def test_tag_only_forms(skipjack, model):
    fit = annuli.fit_growth(tags=skipjack["tags"], **model, max_age=4)
    assert fit.converged
    assert "age_unanchored" in codes(fit)
    assert 58 < fit.params.estimate["linf"] < 70


def test_dated_tags_are_the_same_fish(reference):
    plain, dated = (
        annuli.read_tags(reference / "skipjack-pacific" / name).table
        for name in ("tags.csv", "tags_dated.csv")
    )
    np.testing.assert_allclose(dated[plain.columns], plain, rtol=1e-12)


def test_published_curve_values():
    vb = annuli.curve("vb", linf=73.41636, k=0.8107476, t0=-0.6069814)
    gcm = annuli.curve("gcm", linf=63.86394, k=2.584780, rmax=36.89892, l_fix=34, age_fix=0.25)
    assert [*vb([0.25, 4]), *gcm([0.25, 4])] == pytest.approx([36.769, 71.664, 33.185, 63.857], abs=5e-4)


def test_haddock(reference):
    fit = annuli.fit_growth(reference / "haddock-ages/otoliths.tab")
    check(fit, 121443.113, linf=74.6988, k=0.247720, t0=0.073955, sd=4.90257)


@pytest.mark.parametrize("sex", ["pooled", "female", "male"])
def test_swordfish(reference, sex):
    ages = annuli.read_ages(
        reference / "swordfish-ages/age_length.csv", where=None if sex == "pooled" else f"sex=={sex}"
    )
    rows = pd.read_csv(reference / "swordfish-ages/reference.csv", skiprows=range(1, 31))
    expected = (
        rows.query(f"model == 'fishgrowth_vonbert_{sex}' and how == 'refit in R'")
        .set_index("parameter")
        .estimate.astype(float)
    )
    fit = annuli.fit_growth(ages, sd="linear")
    check(fit, expected["nll"], k=expected["k"])
    sd = fit.params.estimate["sd_intercept"] + fit.params.estimate["sd_slope"] * ages.table.length.agg(
        ["min", "max"]
    )
    assert [*fit.curve([0.25, 15]), *sd] == pytest.approx(
        expected[["L1", "L2", "sigma_min", "sigma_max"]].tolist(), rel=2e-4
    )
    if sex == "pooled":
        ends = fit.predict([0.25, 15])
        assert (ends.se / ends["mean"]).tolist() == pytest.approx([0.02972895, 0.01874305], rel=0.01)


def nist(reference, name):
    certified = pd.read_csv(reference / "nist/reference.csv").query("dataset == @name").set_index("parameter")
    return annuli.read_ages(reference / f"nist/{name}.csv", columns={"age": "x", "length": "y"}), certified


def gauss_newton_sd(fit, names):
    """NIST's definition: RSS / (n - p) times the inverse of J'J."""
    jacobian = fit.curve.sensitivity(fit.residuals.age.to_numpy())[: len(names)]
    variance = (fit.residuals.residual**2).sum() / (jacobian.shape[1] - len(names))
    return dict(zip(names, np.sqrt(variance * np.diag(np.linalg.inv(jacobian @ jacobian.T))), strict=True))


@pytest.mark.parametrize("start", [None, "start1", "start2"])
def test_nist_rat42(reference, start):
    ages, table = nist(reference, "Rat42")

    def named(b):
        return {"linf": b.b1, "k": b.b3, "t_inflection": b.b2 / b.b3}

    fit = annuli.fit_growth(ages, curve="logistic", start=start and named(table[start]))
    assert_estimates(fit, 1e-6, sd=math.sqrt(table.certified.rss / 9), **named(table.certified))
    sd = gauss_newton_sd(fit, ["linf", "k", "t_inflection"])
    assert [sd["linf"], sd["k"]] == pytest.approx(table.certified_sd[["b1", "b3"]].tolist(), rel=1e-5)


@pytest.mark.parametrize("start", [None, "start1", "start2"])
def test_nist_boxbod(reference, start):
    ages, table = nist(reference, "BoxBOD")
    fit = annuli.fit_growth(
        ages, fix={"t0": 0}, start=start and {"linf": table[start].b1, "k": table[start].b2}
    )
    assert_estimates(
        fit, 1e-6, linf=table.certified.b1, k=table.certified.b2, sd=math.sqrt(table.certified.rss / 6)
    )
    assert list(gauss_newton_sd(fit, ["linf", "k"]).values()) == pytest.approx(
        table.certified_sd[["b1", "b2"]].tolist(), rel=1e-5
    )


def test_somers_form_for_bonito(reference):
    fit = annuli.fit_growth(reference / "bonito-seasonal-ages/age_length.csv", curve="seasonal_vb")
    check(fit, 711.9291274, linf=71.85931754, k=0.266831534, amplitude=1)
    assert fit.derived.estimate[["C", "ts", "t0_somers"]].tolist() == pytest.approx(
        [1, 0.08526991, -1.917083555], rel=2e-4
    )
    assert "at_bound" in codes(fit)


def test_indian_skipjack_screen_and_open_linf(reference):
    tags = annuli.screen_tags(reference / "skipjack-indian/tags.csv", where="rec_length_type==FL")
    assert tags.screening.remaining[[0, 1, 2, 4]].tolist() == [16520, 13401, 11329, 10465]
    assert len(tags) + len(tags.dropped) == 16520
    assert_linf_withheld(annuli.fit_growth(tags=tags))


def test_bonito_tags_leave_linf_open(reference):
    assert_linf_withheld(annuli.fit_growth(tags=reference / "bonito-tags/tags.csv"))


def assert_linf_withheld(fit):
    assert "not_determined" in codes(fit)
    assert not fit.params.determined["linf"]
    assert np.isfinite(fit.params.estimate).all()
    assert "linf  not determined" in str(fit)
