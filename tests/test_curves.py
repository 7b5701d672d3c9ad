import math

import numpy as np
import pytest

import annuli
from annuli.curves.registry import CURVES
from examples import EXAMPLES, example


@pytest.mark.parametrize("name", CURVES)
@pytest.mark.usefixtures("every_simd_level")
def test_value_inverse_and_slope(name):
    curve, ages = example(name), np.linspace(0.1, 3, 37)
    assert curve(1.5) == pytest.approx(EXAMPLES[name][1], rel=1e-13)
    np.testing.assert_allclose(curve.age_at(curve(ages)), ages, atol=1e-9)
    np.testing.assert_allclose(
        curve.growth_rate(ages), (curve(ages + 1e-5) - curve(ages - 1e-5)) / 2e-5, rtol=1e-6
    )
    assert math.isnan(curve.age_at(200))


@pytest.mark.parametrize(
    ("shape", "name", "origin"),
    [(-1, "vb", "t0"), (0, "gompertz", "t_inflection"), (1, "logistic", "t_inflection")],
)
def test_richards_holds_the_simpler_curves(shape, name, origin):
    ages = np.linspace(0, 5, 11)
    richards = annuli.curve("richards", linf=70, k=0.8, t_inflection=-0.2, shape=shape)
    np.testing.assert_allclose(
        richards(ages), annuli.curve(name, linf=70, k=0.8, **{origin: -0.2})(ages), rtol=1e-12
    )


def test_shapes_follow_the_input():
    curve = example("vb")
    assert isinstance(curve(1), float)
    assert curve([[1, 2], [3, 4]]).shape == (2, 2)
    assert curve([]).shape == (0,)


@pytest.mark.parametrize(
    ("name", "values", "message"),
    [
        ("vbb", {}, "Did you mean 'vb'"),
        ("vb", {"Linf": 70, "k": 1, "t0": 0}, "Did you mean 'linf'"),
        ("vb", {"linf": 70, "k": 1}, "needs t0"),
        ("vb", {"linf": 70, "k": -1, "t0": 0}, "k must be greater than 0"),
        ("gcm", {"linf": 30, "k": 1, "rmax": 5, "l_fix": 40}, "above linf"),
    ],
)
def test_bad_curves(name, values, message):
    with pytest.raises(annuli.DataError, match=message):
        annuli.curve(name, **values)
