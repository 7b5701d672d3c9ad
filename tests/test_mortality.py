import json

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import annuli
from conftest import codes

BIGEYE_M = [0.8, 0.5, *[0.25] * 8]
BIGEYE_GROWTH = {
    "slow": annuli.curve("vb_logk", linf=150.9, k1=0.15, k2=0.41, alpha=3.4, beta=20, t0=-1.2),
    "fast": annuli.curve("vb", linf=170.8, k=0.3, t0=-0.39),
}


@pytest.fixture(scope="module")
def catches():
    return annuli.simulate_catches(seed=1)


@pytest.mark.usefixtures("every_simd_level")
def test_the_papers_twelve_runs_as_one_grid(reference):
    axes = {"growth": BIGEYE_GROWTH, "sigma_r": [0.01, 0.1, 0.2], "cv": [0.1, 0.05]}
    table = annuli.grid(
        annuli.fit_mortality, axes, lengths=reference / "bigeye/lengths.csv", m=BIGEYE_M, sample_size=1000
    ).table
    expected = pd.read_csv(reference / "bigeye/reference.csv")
    assert table[list(axes)].to_numpy().tolist() == expected[list(axes)].to_numpy().tolist()
    assert table.converged.all()
    assert (table.nll - expected.nll).between(-0.05, 0.01).all()
    assert (table["f[1990]"] - expected.f_1990).abs().max() < 0.01
    assert (table["f[1990]_se"] / expected.f_1990_se - 1).abs().max() < 0.05
    assert np.isfinite(table.filter(like="_se")).all(axis=None)
    assert table.notes.str.contains("at_bound").equals(expected.years_at_zero > 0)


@pytest.mark.parametrize(("seasons", "plus_group"), [(1, False), (1, True), (2, False)])
def test_the_optimum_and_errors_of_the_plain_equations(seasons, plus_group):
    growth, m = annuli.curve("vb", linf=100, k=0.4, t0=0), [0.6, 0.4, 0.3, 0.3]
    lengths = annuli.simulate_catches(growth, m, f=[0.5, 0.9], a50=2, ato95=1, sample_size=3000).lengths
    fit = annuli.fit_mortality(lengths, growth, m, seasons=seasons, plus_group=plus_group)
    age, sd = 1 + np.arange(4 * seasons) / seasons, 0.1 / np.sqrt(seasons)
    key = np.diff(
        stats.norm.cdf(
            np.r_[-np.inf, lengths.upper.unique()[:-1], np.inf],
            growth(age)[:, None],
            0.1 * growth(age)[:, None],
        )
    )
    observed = lengths["count"].to_numpy().reshape(2, -1) / 3000

    def nll(x):
        fishing, e = x[2:4, None] / (1 + 19 ** ((x[0] - age) / x[1])), x[4:].reshape(2, -1)
        z = fishing + np.repeat(m, seasons)
        numbers = np.exp(np.c_[[0, 0], np.cumsum(e - z[:, :-1] / seasons, axis=1)])
        numbers[:, -1] /= 1 - plus_group * np.exp(-z[:, -1] / seasons)
        p = (fishing / z * (1 - np.exp(-z / seasons)) * numbers) @ key
        return -3000 * np.sum((observed + 0.001) * np.log(p / p.sum(axis=1, keepdims=True) + 0.001)) + np.sum(
            np.log(sd) + 0.5 * (e / sd) ** 2
        )

    def gradient(x):
        return np.array([nll(x + 1e-20j * unit).imag / 1e-20 for unit in np.eye(len(x))])

    best = optimize.minimize(
        nll, np.r_[2, 1, 0.5, 0.9, np.zeros(2 * len(age) - 2)], jac=gradient, options={"gtol": 1e-7}
    )
    hessian = np.array(
        [
            (gradient(best.x + 1e-6 * unit) - gradient(best.x - 1e-6 * unit)) / 2e-6
            for unit in np.eye(len(best.x))
        ]
    )
    assert fit.nll == pytest.approx(best.fun, abs=1e-6)
    np.testing.assert_allclose([*fit.params.estimate, *fit.deviations.deviation], best.x, atol=1e-4)
    np.testing.assert_allclose(fit.covariance, np.linalg.inv(hessian)[:4, :4], rtol=1e-3)
    assert fit.compositions.groupby("year").fitted.sum().tolist() == pytest.approx([1, 1])


def test_the_papers_simulation_is_recovered():
    catches = annuli.simulate_catches(sigma_r=0, sample_size=10**7)
    fit = annuli.fit_mortality(catches.lengths, catches.growth, catches.m, sigma_r=0)
    assert fit.params.estimate.to_dict() == pytest.approx(catches.truth, rel=0.01)


def test_growth_in_every_form(catches, tmp_path):
    curve = annuli.curve("vb", linf=170, k=0.2, t0=-0.3)
    table = pd.DataFrame({"age": range(12), "length": curve(range(12))})
    table.to_csv(tmp_path / "growth.csv")
    forms = [
        curve,
        "vb(linf=170, k=0.2, t0=-0.3)",
        {"curve": "vb", **curve.parameters},
        table,
        tmp_path / "growth.csv",
        curve(range(1, 11)),
    ]
    nlls = [annuli.fit_mortality(catches.lengths, form, catches.m).nll for form in forms]
    assert nlls == pytest.approx([nlls[0]] * len(forms), abs=1e-8)


def test_growth_uncertainty_matches_repeating_the_whole_study(tmp_path):
    truth = annuli.curve("vb", linf=150, k=0.3, t0=-0.4)
    catches = annuli.simulate_catches(truth, f=[0.5] * 3, sample_size=5000)
    studies = [
        annuli.fit_growth(
            annuli.simulate_growth(
                truth, n_ages=60, n_tags=0, sd={"cv": 0.1}, age_range=(1, 10), seed=s
            ).ages,
            sd="cv",
        )
        for s in range(150)
    ]
    spread = np.std(
        [
            annuli.fit_mortality(catches.lengths, study.curve, catches.m).params.estimate["f[2011]"]
            for study in studies
        ]
    )
    fits = [
        annuli.fit_mortality(catches.lengths, study, catches.m, growth_draws=40) for study in studies[:12]
    ]
    rows = pd.DataFrame([fit.params.loc["f[2011]"] for fit in fits])
    assert np.sqrt(np.mean(rows.se_with_growth**2 - rows.se**2)) == pytest.approx(spread, rel=0.25)
    assert (rows.upper_with_growth - rows.lower_with_growth > rows.upper - rows.lower).all()
    assert "with growth uncertainty" in str(fits[0])
    fits[0].save(tmp_path / "fit.json")
    assert annuli.load(tmp_path / "fit.json").params.equals(fits[0].params)


def test_fixing_and_bounding(catches):
    fit = annuli.fit_mortality(
        *catches[:3], fix={"a50": 3, "ato95": 2, "f[2012]": 0.1}, bounds={"f": (None, 0.22)}
    )
    assert fit.params.estimate[fit.params.fixed].tolist() == [3, 2, 0.1]
    assert fit.f.estimate.max() == 0.22
    assert "at_bound" in codes(fit)
    assert fit.is_sound()


def test_omitted_empty_bins_and_an_empty_year(catches):
    lengths = catches.lengths.copy()
    lengths.loc[lengths.lower == 60, "count"] = 0
    fit = annuli.fit_mortality(lengths, *catches[1:3])
    sparse = pd.concat(
        [
            lengths[lengths.lower != 60],
            lengths.query("year == 2011 and lower != 60").assign(year=2030, count=0),
        ]
    )
    other = annuli.fit_mortality(sparse, *catches[1:3])
    assert other.params.equals(fit.params)
    assert "No fish in 2030" in str(other)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"m": [-0.8, -0.5, -0.25]}, r"natural mortality, entry 1\) must be greater than 0"),
        ({"m": 0.25}, "each age"),
        ({"growth": "vb(linf=40, k=0.3, t0=0)"}, "cannot reach all bins"),
        ({"growth": "vb(linf=1500, k=0.3, t0=0)"}, "shorter than"),
        ({"growth": "vb(linf=150, k=0.3, t0=1.5)"}, "not positive at age 1"),
        ({"growth": [40, 60]}, "2 mean lengths"),
        ({"growth": {"age": [1, 5], "length": [40, 90]}}, "covers ages 1 to 5"),
        ({"fix": {"f[1999]": 0.1}}, "Unknown parameter"),
        ({"seasons": 50}, "the most is 200"),
    ],
)
def test_bad_input(catches, change, message):
    with pytest.raises(annuli.DataError, match=message):
        annuli.fit_mortality(
            **{"lengths": catches.lengths, "growth": catches.growth, "m": catches.m} | change
        )


def test_proportions_need_a_sample_size(catches):
    proportions = catches.lengths.assign(count=catches.lengths["count"] / 1000)
    with pytest.raises(annuli.DataError, match="sample_size"):
        annuli.fit_mortality(proportions, *catches[1:3])
    assert annuli.fit_mortality(proportions, *catches[1:3], sample_size=1000).nll == pytest.approx(
        annuli.fit_mortality(*catches[:3]).nll
    )


def test_the_command(run):
    run("simulate", "mortality", "--out", "sim", "--seed", 1)
    done = run(
        "mortality",
        "--lengths",
        "sim/lengths.csv",
        "--growth",
        "sim/growth.csv",
        "--m",
        ",".join(map(str, BIGEYE_M)),
        "--json",
    )
    assert json.loads(done.stdout)["params"]["a50"]["estimate"] == pytest.approx(3, abs=0.2)


@pytest.mark.parametrize("seed", range(3))
def test_a_long_lived_stock_is_not_stranded_at_full_selection(seed):
    growth, m = annuli.curve("vb", linf=518, k=0.117, t0=-0.85), [0.117] * 28
    catches = annuli.simulate_catches(growth, m, f=[0.03] * 5, a50=6.1, ato95=4.3, seed=seed)
    fit = annuli.fit_mortality(catches.lengths, growth, m)
    assert fit.nll < annuli.fit_mortality(catches.lengths, growth, m, start=catches.truth).nll + 0.01
