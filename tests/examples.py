"""One example of each curve, with its length at age 1.5 worked out from the textbook formula."""

from math import exp, log, log1p, pi, sin

import annuli


def _softplus(x):
    return log1p(exp(x))


_L0 = 30 - 36 * 0.25
_A50 = log(exp(2.5 * (66 - _L0) / 36) - 1) / 2.5

EXAMPLES = {
    "vb": ({"linf": 70, "k": 0.9, "t0": -0.3}, 70 * (1 - exp(-0.9 * 1.8))),
    "gcm": (
        {"linf": 66, "k": 2.5, "rmax": 36, "l_fix": 30, "age_fix": 0.25},
        _L0 + 36 * (1.5 + (_softplus(-2.5 * _A50) - _softplus(2.5 * (1.5 - _A50))) / 2.5),
    ),
    "vb_logk": (
        {"linf": 72, "k1": 0.4, "k2": 1.2, "alpha": 1.5, "beta": 6, "t0": -0.6},
        72 * (1 - exp(-1.2 * 2.1 - 0.8 / 6 * (_softplus(-6 * 0.6) - _softplus(9)))),
    ),
    "gompertz": ({"linf": 68, "k": 1.3, "t_inflection": 0.2}, 68 * exp(-exp(-1.3 * 1.3))),
    "logistic": ({"linf": 67, "k": 1.8, "t_inflection": 0.4}, 67 / (1 + exp(-1.8 * 1.1))),
    "richards": (
        {"linf": 69, "k": 1.6, "t_inflection": 0.5, "shape": 0.6},
        69 * (1 + 0.6 * exp(-1.6)) ** (-1 / 0.6),
    ),
    "schnute": (
        {"l_young": 28, "l_old": 66, "a": 1.3, "b": 0.3, "age_young": 0.25, "age_old": 3},
        (28**0.3 + (66**0.3 - 28**0.3) * (1 - exp(-1.3 * 1.25)) / (1 - exp(-1.3 * 2.75))) ** (1 / 0.3),
    ),
    "seasonal_vb": (
        {"linf": 70, "k": 0.9, "t0": -0.4, "amplitude": 0.6, "peak": 0.3},
        70 * (1 - exp(-0.9 * (1.9 + 0.6 * sin(2 * pi * 1.2) / (2 * pi)))),
    ),
}
SD_MODELS = {
    "constant": {"sd": 2.0},
    "cv": {"cv": 0.04},
    "linear": {"sd_intercept": 1.0, "sd_slope": 0.02},
    "log_age": {"sd_young": 1.8, "sd_old": 2.2},
}


def example(name):
    return annuli.curve(name, **EXAMPLES[name][0])
