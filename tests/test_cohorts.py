import numpy as np
import pytest
from scipy import integrate, optimize, stats

import annuli
from annuli.cohorts import block
from annuli.cohorts.jackknife import at_least_jackknife
from annuli.cohorts.readings import Reading, is_worse, student
from annuli.cohorts.samples import Binned, binned
from annuli.data.tables.lengths import Histogram
from annuli.native import core

EDGES = np.arange(5.0, 43.0)
EXPECTED = np.array([[15.0, 25.0, 31.0], np.log([2.0, 2.5, 3.0]), [0.0, -0.5, -1.0]])
COVARIANCE = np.array([0.5 + np.eye(3), 0.02 + 0.01 * np.eye(3), 0.5 * np.eye(3)])


def chances(latent):
    mean, log_sd, log_weight = np.reshape(latent, (3, -1))
    mixture = np.diff(stats.norm.cdf(EDGES[:, None], mean, np.exp(log_sd)), axis=0) @ np.exp(log_weight)
    return 0.998 * mixture / mixture.sum() + 0.002 / len(mixture)


@pytest.mark.usefixtures("every_simd_level")
def test_the_block_equals_the_dense_equations():
    from scipy.linalg import block_diag

    counts = np.random.default_rng(0).multinomial(600, chances(EXPECTED + 0.2)).astype(float)
    samples, prior, worth = Binned(EDGES, counts[None], 300.0), block_diag(*COVARIANCE), 1 / 3
    found = block.fit_cohorts(
        samples, np.array([[0, 0, 3]]), EXPECTED[None], COVARIANCE, EXPECTED[None], True, 1e-14
    )

    def joint(z):
        away = z - EXPECTED.ravel()
        return worth * stats.entropy(counts, chances(z)) * 600 + 0.5 * away @ np.linalg.solve(prior, away)

    best = optimize.minimize(joint, EXPECTED.ravel(), tol=1e-10)
    slopes = np.array([chances(best.x + h) - chances(best.x - h) for h in 1e-5 * np.eye(9)]) / 2e-5
    information = worth * 600 * slopes / chances(best.x) @ slopes.T
    assert found.joint[0] == pytest.approx(best.fun, abs=1e-7)
    assert found.latent.ravel() == pytest.approx(best.x, abs=1e-4)
    assert found.pull.ravel() == pytest.approx(np.linalg.solve(prior, best.x - EXPECTED.ravel()), abs=1e-3)
    assert found.volume[0] == pytest.approx(
        0.5 * np.linalg.slogdet(np.eye(9) + prior @ information)[1], abs=1e-4
    )
    assert found.precision[0] == pytest.approx(
        information @ np.linalg.inv(np.eye(9) + prior @ information), abs=1e-3
    )


def test_a_gear_leaves_the_moments_of_the_integral_with_exact_slopes():
    values = np.array([80, 0.5, -0.1, 0.6, 0.4, 1.0, 0.06, 30, 6, 1.5, 60, 8])
    ages, times = np.array([[0.9, 1.9, 2.9]]), np.array([2000.3])

    def expected(at):
        return core.expected_cohorts(at, ages, times, 1.0, True, True)

    slopes = [(expected(values + h)[0] - expected(values - h)[0]).ravel() / 2e-6 for h in 1e-6 * np.eye(12)]
    assert expected(values)[1][0] == pytest.approx(np.transpose(slopes), rel=1e-5, abs=1e-7)
    mean = annuli.curve("seasonal_vb", linf=80, k=0.5, t0=-0.1, amplitude=0.6, peak=0.4)(0.9, 0.3)
    length = np.linspace(0, 60, 2001)
    kept = stats.norm.pdf(length, mean, 1 + 0.06 * mean) * (stats.norm.cdf(length, 30, 6 / 1.644854) + 1e-4)
    weight, first, second = (integrate.trapezoid(kept * length**power, length) for power in range(3))
    moments = [
        first / weight,
        0.5 * np.log(second / weight - (first / weight) ** 2),
        np.log(weight) - 0.75 * 0.9,
    ]
    assert expected(values[:10])[0][0, :, 0] == pytest.approx(moments, rel=1e-5)


def test_common_bins_keep_every_fish():
    fine = Histogram(np.arange(10.0, 200), np.arange(11.0, 201), np.ones(190), 190)
    coarse = Histogram(np.array([-np.inf, 20, 25]), np.array([20, 25, np.inf]), np.array([1.0, 5, 2]), 8)
    found = binned([fine, fine, coarse])
    assert found.fish == pytest.approx([190, 190, 8])
    assert len(found.edges) <= 65
    assert (found.edges[0], found.edges[-1]) == (-np.inf, np.inf)


def test_one_odd_sample_cannot_rule_out_a_reading():
    best = Reading(50, 0.5, np.eye(2), np.zeros(20))
    assert not is_worse(best._replace(by_sample=np.eye(20)[0] * 1000), best)
    assert is_worse(best._replace(by_sample=np.linspace(0, 2, 20)), best)
    assert [student(3), student(30)] == pytest.approx(stats.t.ppf(0.975, [3, 30]), rel=0.01)


def test_the_jackknife_of_a_mean_is_its_usual_error():
    y = np.random.default_rng(0).normal(0, 5, 12)
    found = at_least_jackknife(np.array([[12**-0.5]]), [(y[:, None], np.ones((12, 1, 1)))])
    assert 1.96 * np.sqrt(found.item()) == pytest.approx(stats.t.ppf(0.975, 11) * stats.sem(y), rel=1e-3)
