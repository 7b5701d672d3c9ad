"""Samples that differ in their length bins, in both models of mortality."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize
from scipy.special import expit, ndtr

import annuli
from annuli.mortality.stock.bin_groups import BinGroups
from annuli.mortality.stock.model import Posterior

GROWTH, M = annuli.curve("vb", linf=60, k=0.35, t0=-0.2), 0.45
AGES = np.arange(1.0, 13)
CELLS = np.arange(0, 100.001, 0.05)
MIDDLES = CELLS[1:] - 0.025
F = {2001: 0.3, 2002: 0.7, 2003: 0.5, 2004: 0.4}
EDGES = {
    2001: np.arange(9, 80, 3.0),
    2002: np.arange(10, 80, 3.0),
    2003: np.arange(9, 80, 3.0),
    2004: np.arange(12.5, 60, 5.0),
}
PAPER = {"growth": GROWTH, "m": M, "max_age": 12}
STATUS = PAPER | {"maturity": (32, 38), "selectivity": "length_logistic"}
EXACT = {"equilibrium": True, "overdispersion": False}


def key(edges, growth=GROWTH, ages=AGES):
    mean = growth(ages)[:, None]
    return np.diff(ndtr((edges[1:-1] / mean - 1) / 0.1), prepend=0, append=1)


def by_age(edges, f, a50=2.5, ato95=1.0):
    selected = 1 / (1 + 19 ** ((a50 - AGES) / ato95))
    z = M + f * selected
    caught = selected / z * (1 - np.exp(-z)) * np.exp(z - np.cumsum(z)) @ key(edges)
    return caught / caught.sum()


def by_length(edges, f, growth=GROWTH):
    """Caught all year."""
    taken = key(CELLS, growth, np.arange(0.025, 13, 0.05)) * expit(np.log(19) * (MIDDLES - 28) / 6)
    z = 0.05 * (M + f * taken.sum(axis=1))
    caught = (1 - np.exp(-z)) / z * np.exp(z - np.cumsum(z)) @ taken
    return np.bincount(np.searchsorted(edges[1:-1], MIDDLES), caught) / caught.sum()


def rows(edges, counts, **keys):
    return pd.DataFrame(keys | {"lower": edges[:-1], "upper": edges[1:], "count": counts})


def catch(shares, fish, seed=None, edges=EDGES):
    random = np.random.default_rng(seed)
    expected = {year: shares(own, F[year]) for year, own in edges.items()}
    return pd.concat(
        rows(edges[year], np.round(fish * p) if seed is None else random.multinomial(fish, p), year=year)
        for year, p in expected.items()
    )


def codes(fit):
    return {note.code for note in fit.notes}


def test_the_papers_model_has_the_optimum_and_errors_of_the_plain_equations():
    lengths = catch(by_age, 2000, seed=1)
    fit = annuli.fit_mortality(lengths, **PAPER, sigma_r=0)

    def nll(x):
        return -sum(
            (own["count"].to_numpy() + 2) @ np.log(by_age(EDGES[year], f, *x[:2]) + 0.001)
            for f, (year, own) in zip(x[2:], lengths.groupby("year"), strict=True)
        )

    def gradient(x):
        return np.array([nll(x + 1e-20j * unit).imag / 1e-20 for unit in np.eye(6)])

    best = optimize.minimize(nll, [2.5, 1, *F.values()], jac=gradient, options={"gtol": 1e-7})
    hessian = [(gradient(best.x + step) - gradient(best.x - step)) / 2e-6 for step in 1e-6 * np.eye(6)]
    assert fit.nll == pytest.approx(best.fun, abs=1e-6)
    np.testing.assert_allclose(fit.params.estimate, best.x, atol=1e-4)
    np.testing.assert_allclose(fit.covariance, np.linalg.inv(hessian), rtol=1e-3)
    assert fit.is_sound()


def test_each_year_is_fitted_as_it_is_alone():
    lengths, given = catch(by_age, 2000, seed=2), PAPER | {"fix": {"a50": 2.5, "ato95": 1}}
    fit = annuli.fit_mortality(lengths, **given)
    alone = [annuli.fit_mortality(own, **given) for _, own in lengths.groupby("year")]
    for name in ("compositions", "deviations", "f"):
        joined = pd.concat([getattr(own, name) for own in alone], ignore_index=True)
        pd.testing.assert_frame_equal(getattr(fit, name), joined, atol=1e-4)


def test_the_posterior_and_an_estimated_sigma_r_hold_the_truth():
    lengths = catch(by_age, 3000, seed=3)
    sampled = annuli.fit_mortality(lengths, **PAPER, sigma_r=0.05).sample(min_ess=100)
    for fit in (sampled, annuli.fit_mortality(lengths, **PAPER, sigma_r="estimate")):
        assert fit.f.estimate.tolist() == pytest.approx(list(F.values()), abs=0.12)
        assert ((fit.f.lower < list(F.values())) & (fit.f.upper > list(F.values()))).all()


def test_status_recovers_the_truth():
    fit = annuli.fit_status(catch(by_length, 10**7), **STATUS | EXACT, f_years="separate")
    assert fit.f.estimate.tolist() == pytest.approx(list(F.values()), rel=0.02)
    assert fit.compositions.fitted.tolist() == pytest.approx(fit.compositions.observed.tolist(), abs=1e-3)
    assert fit.is_sound()


def test_sexes_may_differ_in_their_bins():
    sexes = {"female": GROWTH, "male": annuli.curve("vb", linf=48, k=0.45, t0=-0.2)}
    lengths = pd.concat(
        rows(edges, np.round(1e7 * by_length(edges, 0.5, sexes[sex])), year=2001, sex=sex)
        for sex, edges in zip(sexes, (EDGES[2002], EDGES[2004]), strict=True)
    )
    fit = annuli.fit_status(lengths, **STATUS | EXACT | {"growth": sexes})
    assert fit.f.estimate[0] == pytest.approx(0.5, rel=0.02)
    assert fit.compositions.lower.tolist() == lengths.lower.tolist()


def test_the_likelihood_of_status_is_that_of_each_samples_bins():
    fit = annuli.fit_status(catch(by_length, 500, seed=4), **STATUS)
    posterior, data = Posterior(fit.models[0], np.full(4, 500.0)), fit.samples.lengths
    x = np.random.default_rng(0).normal(0, 0.2, fit.models[0].size)
    point, value = posterior(x), x @ x / 2
    for edges, seen, common in zip(
        EDGES.values(), data.observed.T, posterior.fitted(point.extra), strict=True
    ):
        own = np.add.reduceat(common, [0, *np.searchsorted(data.edges, edges[1:-1])]) + 0.001
        value -= 500 * (seen[: len(own)] + 0.001) @ np.log(own)
    assert point.value == pytest.approx(value)


def test_chance_gives_grouped_residuals_the_size_that_the_weighting_expects():
    data = annuli.fit_mortality(catch(by_length, 500, seed=0), **STATUS).samples.lengths
    typical, random = by_length(data.edges, 0.5), np.random.default_rng(0)
    groups = BinGroups(data, np.ones(4, dtype=bool), typical)
    squares = []
    for own_bin in data.own_bin.T:
        shares = np.bincount(own_bin, typical)
        errors = (random.multinomial(1000, shares, 4000) / 1000 / shares - 1)[:, own_bin] * typical
        squares.append(1000 * ((groups.sums(errors) / groups.scale(typical)) ** 2).sum(axis=1))
    assert np.mean(squares) == pytest.approx(groups.freedom(), rel=0.02)
    assert groups.freedom() < 0.9 * (len(groups.sums(typical)) - 1)


@pytest.mark.parametrize(("shares", "given"), [(by_age, PAPER), (by_length, STATUS)])
def test_a_result_is_saved_and_drawn(shares, given, tmp_path):
    lengths = catch(shares, 1000, seed=5)
    fit = annuli.fit_mortality(lengths, **given)
    fit.save(tmp_path / "fit.json")
    opened = annuli.load(tmp_path / "fit.json")
    assert opened.compositions.equals(fit.compositions)
    assert opened.compositions.upper.tolist() == lengths.upper.tolist()
    opened.plot("compositions")
    mesh = opened.plot("residuals").axes[0].collections[0].get_array()
    residuals = fit.compositions.groupby("year").residual
    assert [set(column) for column in mesh.T.tolist()] == [set(own) for _, own in residuals]


def test_a_misfit_in_shifted_bins_is_still_found():
    fit = annuli.fit_mortality(catch(by_length, 2000, seed=6), **PAPER, fix={"a50": 6, "ato95": 0.3})
    assert "lack_of_fit" in codes(fit)


def test_empty_classes_may_be_left_out():
    lengths = catch(by_age, 1000, seed=7)
    lengths.loc[lengths.lower == 46, "count"] = 0
    listed, sparse = (annuli.fit_mortality(own, **PAPER) for own in (lengths, lengths[lengths.lower != 46]))
    assert sparse.params.equals(listed.params)


def with_second_stratum(edges):
    lengths = catch(by_age, 1000, seed=8).assign(region="north")
    return pd.concat([lengths, rows(edges, np.round(500 * by_age(edges, 0.7)), year=2002, region="south")])


def test_bins_that_overlap_in_one_sample_are_merged_there_alone():
    fit = annuli.fit_mortality(with_second_stratum(EDGES[2002][::2]), **PAPER)
    widths = (fit.compositions.upper - fit.compositions.lower).groupby(fit.compositions.year).median()
    assert widths.tolist() == [3, 6, 3, 5]
    assert "within 2002," in str(fit)
    assert fit.is_sound()


@pytest.mark.parametrize("given", [PAPER, STATUS])
@pytest.mark.parametrize("open_ends", [False, True])
def test_a_sample_that_merging_ruins_is_doubted_and_alone_is_refused(given, open_ends):
    lengths = with_second_stratum(np.arange(8, 84, 3.0))
    assert "bins_too_coarse" in codes(
        annuli.fit_mortality(annuli.read_lengths(lengths, open_ends=open_ends), **given)
    )
    with pytest.raises(annuli.DataError, match="fewer than four length bins"):
        annuli.fit_mortality(lengths[lengths.year == 2002], **given)


@pytest.mark.parametrize("name", ["mortality", "status"])
def test_a_result_saved_with_merged_bins_shows_the_bins_that_it_was_fitted_on(name):
    fit = annuli.load(Path(__file__).parent / "merged_bins" / f"{name}.json")
    table = fit.compositions
    assert set(table.upper - table.lower) == {8}
    assert table.fitted.tolist() == pytest.approx(table.observed.tolist(), abs=0.01)
    fit.plot("compositions"), fit.plot("residuals")
