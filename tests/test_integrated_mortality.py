"""Mortality with sigma_r estimated, and the deviations integrated out."""

import numpy as np
import pytest

import annuli
from conftest import codes
from test_mortality import BIGEYE_GROWTH, BIGEYE_M


def bigeye(reference, growth, **options):
    lengths = reference / "bigeye/lengths.csv"
    return annuli.fit_mortality(lengths, BIGEYE_GROWTH[growth], BIGEYE_M, sigma_r="estimate", **options)


@pytest.mark.usefixtures("every_simd_level")
@pytest.mark.parametrize(
    ("growth", "cv", "nll", "estimates", "errors", "zeros"),
    [
        ("fast", 0.1, 130188.443, [3.0945, 0.9516, 0.6880, 0.811], [0.0609, 0.358], 0),
        ("fast", 0.05, 131944.612, [2.4736, 0.7081, 0.4543, 0.342], [0.0301, 0.189], 3),
        ("slow", 0.1, 130230.619, [3.6784, 0.8211, 0.8475, 0.192], [0.0776, 0.382], 12),
    ],
)
def test_bigeye_as_by_tmb(reference, growth, cv, nll, estimates, errors, zeros):
    fit = bigeye(reference, growth, cv=cv, sample_size=1000)
    rows = fit.params.loc[["a50", "ato95", "sigma_r", "f[1990]"]]
    assert fit.nll == pytest.approx(nll, abs=0.002)
    assert rows.estimate.tolist() == pytest.approx(estimates, rel=0.003)
    assert rows.se[2:].tolist() == pytest.approx(errors, rel=0.003)
    assert fit.overall()["years_at_zero"] == zeros
    # So small a cv gives each age a mode of its own, and the catch has none.
    assert [note.code for note in fit.notes if note.level != "info"] == ["ages_too_coarse"] * (cv == 0.05)


def test_sigma_r_on_its_bound_is_only_a_note(reference):
    fit = bigeye(reference, "fast", sample_size=100)
    assert fit.nll == pytest.approx(13041.920, abs=0.002)
    assert fit.params.loc["f[1990]", ["estimate", "se"]].tolist() == pytest.approx([0.944, 0.200], rel=0.003)
    sigma_r = fit.params.loc["sigma_r"]
    assert sigma_r.estimate == sigma_r.lower == 0 < sigma_r.upper
    assert fit.is_sound()
    assert {"at_bound", "sigma_r_estimated"} <= codes(fit)


def test_the_intervals_cover_although_the_maximum_is_biased():
    rows, truths = [], []
    for seed in range(60):
        catches = annuli.simulate_catches(sigma_r=0.3, f=np.linspace(0.2, 0.8, 32), seed=seed)
        fit = annuli.fit_mortality(catches.lengths, catches.growth, catches.m, sigma_r="estimate")
        rows.append(fit.params[["estimate", "lower", "upper"]][2:].to_numpy())
        truths.append([0.3, *list(catches.truth.values())[2:]])
    estimate, lower, upper = np.transpose(rows, (2, 0, 1))
    covered = (lower <= truths) & (truths <= upper)
    assert estimate[:, 0].mean() < 0.26
    assert covered[:, 0].mean() > 0.88
    assert 0.92 < covered[:, 1:].mean() < 0.98


@pytest.mark.parametrize(
    "options",
    [
        {"fix": {"sigma_r": 0.3}},
        {"fix": {"a50": 3, "ato95": 2, "f[2012]": 0.2}},
        {"bounds": {"sigma_r": (0.35, 0.5), "a50": (None, 2.8)}},
        {"seasons": 2, "plus_group": True},
    ],
    ids=str,
)
def test_other_options_combine_with_it(options):
    catches = annuli.simulate_catches(sigma_r=0.3, seed=2)
    fit = annuli.fit_mortality(catches.lengths, catches.growth, catches.m, sigma_r="estimate", **options)
    params = fit.params.dropna(subset=["lower"])
    assert fit.converged
    assert ((params.lower <= params.estimate) & (params.estimate <= params.upper)).all()
    assert fit.objective()({}) == pytest.approx(fit.nll, abs=1e-4)
    for name, value in options.get("fix", {}).items():
        assert params.loc[name, ["lower", "upper"]].tolist() == [value, value]


def test_uncertain_growth_widens_the_corrected_intervals():
    truth = annuli.curve("vb", linf=150, k=0.3, t0=-0.4)
    growth = annuli.fit_growth(annuli.simulate_growth(truth, sd={"cv": 0.1}, age_range=(1, 10)).ages, sd="cv")
    catches = annuli.simulate_catches(truth, sigma_r=0.3)
    f = annuli.fit_mortality(catches.lengths, growth, catches.m, sigma_r="estimate", growth_draws=30).f
    assert (f.upper_with_growth - f.lower_with_growth > f.upper - f.lower).all()
