import numpy as np
import pytest
from scipy import optimize

import annuli
from annuli.inference.coordinates import Coordinates
from annuli.inference.newton import Point, minimise
from examples import example

OPEN = np.full(2, np.inf)


def rosenbrock(x):
    return Point(optimize.rosen(x), optimize.rosen_der(x), optimize.rosen_hess(x))


def test_newton_follows_a_curved_valley():
    found = minimise(rosenbrock, np.array([-1.2, 1.0]), -OPEN, OPEN)
    assert found.converged
    assert found.x == pytest.approx([1, 1], abs=1e-4)


def test_newton_stops_exactly_on_a_bound():
    found = minimise(rosenbrock, np.array([-1.2, 1.0]), -OPEN, np.array([0.5, np.inf]))
    assert found.converged
    assert found.x[0] == 0.5
    assert found.x[1] == pytest.approx(0.25, abs=1e-6)


def test_newton_leaves_a_saddle():
    def saddle(x):
        return Point(
            x[0] ** 2 + (x[1] ** 2 - 1) ** 2,
            np.array([2 * x[0], 4 * x[1] * (x[1] ** 2 - 1)]),
            np.diag([2, 12 * x[1] ** 2 - 4]),
        )

    assert np.abs(minimise(saddle, np.zeros(2), -OPEN, OPEN).x) == pytest.approx([0, 1], abs=1e-5)


def test_newton_admits_when_it_is_cut_short():
    assert not minimise(rosenbrock, np.array([-1.2, 1.0]), -OPEN, OPEN, most_steps=3).converged


@pytest.mark.parametrize("name", ["vb", "richards", "vb_logk"])
def test_the_chain_rule_of_the_coordinates(fish, name):
    problem = annuli.fit_growth(fish.ages, curve=name).problem()
    coordinates = Coordinates(problem.parameters, {}, problem.anchors)
    values = np.array([*example(name).parameters.values(), 3.0])
    x = coordinates.of(values)
    point = coordinates.evaluate(problem.objective, x)
    assert point.extra.values == pytest.approx(values)
    for i, step in enumerate(1e-6 * np.eye(len(x))):
        up, down = (coordinates.evaluate(problem.objective, x + h) for h in (step, -step))
        assert point.gradient[i] == pytest.approx((up.value - down.value) / 2e-6, rel=1e-6, abs=1e-5)
        assert point.hessian[i] == pytest.approx((up.gradient - down.gradient) / 2e-6, rel=1e-5, abs=1e-4)
