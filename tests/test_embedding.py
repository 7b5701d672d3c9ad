import importlib.metadata
import os
import pickle
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, stats

import annuli
from analyses import made
from conftest import ROOT

WITH_OBJECTIVES = [
    "growth",
    "free_ages",
    "increments",
    "mixtures",
    "hierarchical",
    "direct",
    "two_stage",
    "mortality",
]


def objective_of(name):
    return made(name).objective(1) if name == "mixtures" else made(name).objective()


@pytest.mark.parametrize("name", WITH_OBJECTIVES)
def test_derivatives_agree_with_differences(name):
    objective = objective_of(name)
    scale = 1 / np.sqrt(np.abs(np.diag(objective.hessian(objective.start))) + 1)
    at = objective.start + 0.2 * scale
    _, gradient, hessian = objective.evaluate(at)
    for i, step in enumerate(np.diag(1e-3 * scale)):
        up, down = objective.evaluate(at + step), objective.evaluate(at - step)
        assert gradient[i] * scale[i] == pytest.approx((up.value - down.value) / 2e-3, abs=2e-4, rel=1e-4)
        assert hessian[i] * scale * scale[i] == pytest.approx(
            (up.gradient - down.gradient) * scale / 2e-3, abs=2e-3, rel=1e-3
        )


@pytest.mark.parametrize("name", WITH_OBJECTIVES)
def test_objectives_pickle_and_share_between_threads(name):
    objective = objective_of(name)
    points = [objective.start * (1 + 1e-4 * i) for i in range(24)]
    serial = [objective(point) for point in points]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(pickle.loads(pickle.dumps(objective)), points)) == serial
    assert objective({}) == serial[0]
    assert objective(np.full(len(objective.names), np.nan)) == np.inf
    if name not in ("free_ages", "mixtures", "hierarchical"):
        assert serial[0] == pytest.approx(made(name).nll, abs=1e-5)


def test_scipy_finds_the_same_optimum(fish):
    fit = annuli.fit_growth(fish.ages, fish.tags, release_age="random", fix={"t0": -0.6})
    objective = fit.objective()
    found = optimize.minimize(
        objective,
        objective.start * 1.05,
        jac=objective.gradient,
        hess=objective.hessian,
        method="trust-exact",
    )
    np.testing.assert_allclose(found.x, fit.params.estimate[objective.names], rtol=1e-4)


@pytest.fixture(scope="module")
def outside(tmp_path_factory):
    """Builds the outside programs against the installed headers, and gives what one of them prints."""
    tmp_path = tmp_path_factory.mktemp("outside")
    eigen = importlib.metadata.distribution("cmeel-eigen").locate_file("cmeel.prefix/include/eigen3")
    cmake = shutil.which("cmake", path=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    assert (Path(annuli.get_include()) / "annuli/likelihoods/tags.hpp").exists()
    source = shutil.copytree(ROOT / "tests/outside", tmp_path / "source")
    subprocess.run(
        [
            cmake,
            "-S",
            source,
            "-B",
            tmp_path,
            f"-Dannuli_DIR={annuli.get_cmake_dir()}",
            f"-DEIGEN_DIR={eigen}",
        ],
        check=True,
    )
    subprocess.run([cmake, "--build", tmp_path], check=True)
    return lambda name: [
        float(word) for word in subprocess.check_output([tmp_path / name], text=True).split()
    ]


def test_an_outside_block_model_with_its_own_selectivity_is_integrated(outside):
    ages, at = np.arange(1, 5), np.array([0.3, 2.5, 1.2])

    def exact(x):
        mean = -0.5 * ((ages - x[1]) / x[2]) ** 2 - x[0] * ages
        return -stats.multivariate_normal(mean, np.eye(4) + 1).logpdf([-1.9, -0.4, -1.1, -2.6])

    slopes = [(exact(at + step) - exact(at - step)) / 2e-6 for step in np.eye(3) * 1e-6]
    assert outside("block") == pytest.approx([exact(at), *slopes], abs=1e-7)


def test_an_outside_program_differentiates_a_likelihood(outside):
    ages = {"age": [0.5, 1, 2, 3, 5], "length": [36, 50, 61, 66, 71]}
    value, gradient, _ = (
        annuli.fit_growth(ages).objective().evaluate({"linf": 70, "k": 0.9, "t0": -0.3, "sd": 2})
    )
    assert outside("outside") == pytest.approx([value, *gradient], rel=1e-10)
