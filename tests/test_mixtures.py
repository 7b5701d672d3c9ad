import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import annuli
from annuli.modes.selection import Screen
from conftest import codes


def sample(means, sds, fish, seed=0, **keys):
    random = np.random.default_rng(seed)
    lengths = np.concatenate([random.normal(*part) for part in zip(means, sds, fish, strict=True)])
    lower, count = np.unique(np.floor(lengths), return_counts=True)
    return pd.DataFrame({**keys, "lower": lower, "upper": lower + 1, "count": count})


def binned_nll(bins, weight, mean, sd):
    area = stats.norm.cdf(bins.upper.to_numpy()[:, None], mean, sd) - stats.norm.cdf(
        bins.lower.to_numpy()[:, None], mean, sd
    )
    return -bins["count"] @ np.log(area @ weight)


@pytest.fixture(scope="module")
def regions():
    return annuli.simulate_regions(regions=2, years=2, fish=300).lengths


@pytest.mark.usefixtures("every_simd_level")
@pytest.mark.parametrize(
    ("file", "name", "size", "sd"),
    [("pike65", "pike65_norm_constCV", 5, "cv"), ("pearson", "pearson_norm_free", 2, "free")],
)
def test_mixdist_fits(reference, file, name, size, sd):
    expected = pd.read_csv(reference / "mixtures/reference.csv").query("fit == @name")
    mixtures = annuli.find_modes(reference / f"mixtures/{file}.txt", size, sd=sd)
    assert mixtures.fits.deviance[0] == pytest.approx(expected.deviance.iloc[0], abs=1e-3)
    np.testing.assert_allclose(
        mixtures.components[["weight", "mean", "sd"]], expected[["pi", "mu", "sigma"]], rtol=1e-3
    )
    np.testing.assert_allclose(mixtures.components.se, expected["mu.se"], rtol=0.02)


@pytest.mark.parametrize("sd", ["free", "common", "cv"])
def test_optimum_and_errors_equal_those_of_scipy(sd):
    bins = sample([30, 44], [3, 4], [400, 300])
    bins = pd.concat(
        [bins, pd.DataFrame({"lower": [27, 30], "upper": [30, 35], "count": [20, 31]})]
    )  # these overlap the rest
    mixtures = annuli.find_modes(bins, 2, sd=sd)

    def nll(x):
        spread = {"free": x[3:], "common": x[3], "cv": x[3] * x[1:3] / 30}[sd]
        return binned_nll(bins, np.array([x[0], 1 - x[0]]), x[1:3], spread)

    start = np.array([0.6, 30, 44, 3, 4][: 4 + (sd == "free")])
    best = optimize.minimize(
        nll, start, method="Nelder-Mead", options={"xatol": 1e-8, "fatol": 1e-10, "maxiter": 9000}
    )
    steps = 1e-3 * np.eye(len(start))
    hessian = [
        [
            (nll(best.x + a + b) - nll(best.x + a - b) - nll(best.x - a + b) + nll(best.x - a - b)) / 4e-6
            for a in steps
        ]
        for b in steps
    ]
    assert mixtures.fits.nll[0] == pytest.approx(best.fun, abs=1e-6)
    assert mixtures.fits.aic[0] == pytest.approx(2 * (best.fun + len(start)))
    np.testing.assert_allclose(
        mixtures.components.se, np.sqrt(np.diag(np.linalg.inv(hessian)))[1:3], rtol=1e-3
    )


@pytest.mark.parametrize("sd", ["free", "common", "cv"])
def test_more_components_never_fit_worse_and_none_collapses(regions, sd):
    mixtures = annuli.find_modes(regions, sd=sd, min_sd=0.8)
    assert (np.diff(mixtures.fits.nll.to_numpy().reshape(-1, 6)) < 1e-7).all()
    assert mixtures.components.sd.min() >= 0.8
    first = regions.merge(mixtures.fits[:1][mixtures.lengths.by])
    six = mixtures.components[15:21]
    assert binned_nll(first, six.weight, six["mean"], six.sd) == pytest.approx(mixtures.fits.nll[5])


def test_threads_row_order_and_other_strata_change_no_digit(regions):
    expected = annuli.find_modes(regions, seed=3).components
    annuli.set_threads(3)
    pd.testing.assert_frame_equal(
        annuli.find_modes(regions[::-1], seed=3).components, expected, check_exact=True
    )
    annuli.set_threads()
    alone = annuli.find_modes(regions.query("region == 'R2'"), seed=3).components
    pd.testing.assert_frame_equal(
        alone, expected.query("region == 'R2'").reset_index(drop=True), check_exact=True
    )


def test_bad_strata_get_a_reason_and_harm_no_other():
    good = sample([40, 62], [3, 4], [200, 100], stratum="good")
    bad = [
        ("empty", 40, 0),
        ("tiny", 40, 3),
        ("tiny", 50, 4),
        ("one bin", 40, 90),
        ("stray", 399, 1),
        ("stray", 45, -5),
    ]
    bad = pd.DataFrame(bad, columns=["stratum", "lower", "count"]).eval("upper = lower + 1")
    mixtures = annuli.find_modes(pd.concat([good, good.assign(stratum="stray"), bad]))
    assert dict(mixtures.left_out.to_numpy()) == {
        "empty": "no fish",
        "tiny": "fewer than 50 fish",
        "one bin": "all fish in one bin",
    }
    assert mixtures.strays.lower.tolist() == [399]
    assert codes(mixtures) == {"strata_left_out", "strays_dropped", "rows_dropped"}
    assert mixtures.fits.nll.tolist() == annuli.find_modes(good).fits.nll.tolist() * 2
    with pytest.raises(annuli.DataError, match=r"No stratum.*fewer than 50"):
        annuli.find_modes(bad[1:3])


def test_proportions_need_a_sample_size():
    counts = sample([40, 62], [3, 4], [200, 100])
    proportions = counts.assign(count=counts["count"] / 300, measured=300)
    with pytest.raises(annuli.DataError, match="sample_size"):
        annuli.find_modes(proportions)
    for size in (300, "measured", {"all fish": 300}):
        found = annuli.find_modes(annuli.read_lengths(proportions, sample_size=size), 2)
        np.testing.assert_allclose(found.components, annuli.find_modes(counts, 2).components, rtol=1e-6)


def test_the_increment_rule_gives_the_papers_example():
    lengths = annuli.curve("vb", linf=100, k=0.8, t0=0)([0.9, 1.9])
    assert Screen(100, 0.8).least_ratio(lengths) == pytest.approx([1.45, 1.14], abs=0.005)
    assert Screen(100, 0.8, rounding="down").least_ratio(lengths) == pytest.approx([1.45, 1.45], abs=0.005)


def test_selection_accounts_for_every_stratum():
    single = pd.DataFrame({"stratum": "single", "lower": range(30, 70), "upper": range(31, 71)})
    strata = [
        sample([35, 60], [3, 4], [300, 200], stratum="apart"),
        sample([36, 45], [2, 2], [300, 200], stratum="close"),
        single.assign(count=np.round(300 * stats.norm.pdf(single.lower, 50, 4))),
    ]
    mixtures = annuli.find_modes(pd.concat(strata), range(1, 3))
    modes = mixtures.select(linf=100, k=0.5)
    assert modes.table["mean"].tolist() == pytest.approx([35, 60], abs=0.6)
    assert [reason.split()[1] for reason in modes.left_out.reason] == ["closer", "fit"]
    with pytest.raises(annuli.DataError, match="No stratum passes the screen"):
        mixtures.select(linf=1000, k=0.5, rounding="down", min_mode_fish=1000)


def test_histograms_are_paged():
    mixtures = annuli.find_modes(annuli.simulate_regions(regions=2, years=3, fish=100).lengths, 2)
    assert [len(mixtures.plot(page=page).axes[0].collections[0].get_paths()) for page in (1, 2)] == [24, 6]
