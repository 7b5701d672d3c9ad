"""A fished stock of known status. It shares no sums with the fit, so that each checks the other."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy.special import expit, ndtr

from annuli.arrays import Floats
from annuli.curves.curve import Curve, curve
from annuli.curves.given import mean_lengths
from annuli.data.roles.sexes import by_sex, is_by_sex
from annuli.errors import check_count, check_number

if TYPE_CHECKING:
    import pandas as pd

_CELLS_A_BIN = 8


class SimulatedStock(NamedTuple):
    lengths: pd.DataFrame  # year, lower, upper, count; and sex if they are sexed
    inputs: dict[str, Any]  # the other arguments of fit_mortality
    truth: dict[str, float]


def simulate_stock(
    growth: Curve | Mapping[str, Curve] | None = None,
    m: float | Mapping[str, float] = 0.2,
    *,
    f: Sequence[float] | None = None,
    selectivity: Callable[[Floats], Floats] | None = None,
    maturity: Sequence[float] = (40, 48),
    max_age: int = 25,
    cv: float = 0.1,
    sample_size: int = 1000,
    overdispersion: float = 0.0,
    sexed: bool = False,
    noise: bool = True,
    seed: int = 0,
) -> SimulatedStock:
    """Simulate catch at length from a stock that is in equilibrium with each year's f.

    Args:
        growth: A curve, or one for each sex. By default von Bertalanffy with linf 80 and k 0.2.
        m: Natural mortality, for all fish or by sex.
        f: Each year's rate on fully selected fish. By default it rises from 0.1 to 0.3 over ten years.
        selectivity: A function of length. By default logistic, with 50% at 38 and 95% at 48.
        maturity: The lengths at which 50% and 95% of females are mature.
        max_age: The oldest age.
        cv: The CV of length at age.
        sample_size: The fish measured each year.
        overdispersion: The correlation between two fish of one sample.
        sexed: The lengths name each fish's sex.
        noise: Without it, the counts are the expected ones.
        seed: The seed of the random numbers.

    Returns:
        `lengths`, the `inputs` to pass on to `fit_mortality`, and the `truth`: each year's f and SPR.

    Examples:
        ```python
        import annuli

        stock = annuli.simulate_stock(f=[0.2, 0.25, 0.3])
        annuli.fit_mortality(stock.lengths, **stock.inputs).status
        ```
    """
    import pandas as pd

    growth = growth or curve("vb", linf=80, k=0.2, t0=-0.3)
    sexes = ["female", "male"][: 1 + (is_by_sex(growth) or is_by_sex(m))]
    rates = np.linspace(0.1, 0.3, 10) if f is None else np.array([check_number("f", x, above=0) for x in f])
    ages = np.arange(1.0, check_count("max_age", max_age, least=2) + 1)
    mean = np.array([mean_lengths(by_sex("growth", growth)[sex], ages) for sex in sexes])[..., None]
    natural = np.array([[check_number("m", by_sex("m", m)[sex], above=0)] for sex in sexes])
    width = float(f"{mean.max() / 40:.1g}")
    bins = int(1.6 * mean.max() / width)
    edges = width * np.arange(bins * _CELLS_A_BIN + 1) / _CELLS_A_BIN
    length = (edges[1:] + edges[:-1]) / 2
    share = np.diff(
        ndtr((edges[1:-1] - mean) / (check_number("cv", cv, above=0) * mean)), prepend=0, append=1
    )
    taken = share * (expit(np.log(19) * (length - 38) / 10) if selectivity is None else selectivity(length))
    z = natural + np.append(rates, 0)[:, None, None] * taken.sum(axis=2)
    alive = np.exp(z - np.cumsum(z, axis=2))
    mature = expit(np.log(19) * (length - maturity[0]) / (maturity[1] - maturity[0]))
    spawning = alive[:, 0] @ (share[0] @ (mature * length**3))
    caught = np.einsum("ysa,sal->ysl", (alive * -np.expm1(-z) / z)[:-1], taken)
    caught = caught.reshape(len(rates), len(sexes), bins, -1).sum(axis=3)
    caught = caught if sexed else caught.sum(axis=1, keepdims=True)
    expected = caught.reshape(len(rates), -1) / caught.sum(axis=(1, 2))[:, None]
    random, fish = (
        np.random.default_rng(check_count("seed", seed)),
        check_count("sample_size", sample_size, least=1),
    )
    if check_number("overdispersion", overdispersion, least=0, most=0.5) and noise:
        expected = np.array([random.dirichlet(row * (1 / overdispersion - 1) + 1e-9) for row in expected])
    counts = random.multinomial(fish, expected) if noise else fish * expected
    year, sex, place = (index.ravel() for index in np.indices(caught.shape))
    keys = {"year": 2011 + year} | ({"sex": np.array(sexes)[sex]} if sexed else {})
    lengths = pd.DataFrame(
        keys | {"lower": width * place, "upper": width * (place + 1), "count": counts.ravel()}
    )
    truth = {"spr": spawning[:-1] / spawning[-1], "f": rates}
    inputs = {"growth": growth, "m": m, "max_age": max_age, "cv": cv, "maturity": maturity}
    return SimulatedStock(
        lengths,
        inputs | {"selectivity": "length_logistic" if selectivity is None else "unknown"},
        {f"{name}[{2011 + i}]": float(x) for name, values in truth.items() for i, x in enumerate(values)},
    )
