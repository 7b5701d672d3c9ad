"""A fished stock of known status. It shares no sums with the fit, so that each checks the other."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy.special import expit, ndtr

from annuli.arrays import Floats
from annuli.curves.curve import Curve, curve
from annuli.curves.given import mean_lengths
from annuli.data.roles.sexes import by_sex, is_by_sex
from annuli.errors import check_count, check_number, optional_number

if TYPE_CHECKING:
    import pandas as pd

_CELLS_A_BIN = 8
_STEPS_A_YEAR = 12  # times m, if that is over 1
_FIRST_YEAR = 2011  # of the lengths
_RECRUITS = 1e6


class SimulatedStock(NamedTuple):
    lengths: pd.DataFrame  # year, lower, upper, count; and sex if they are sexed
    inputs: dict[str, Any]  # the other arguments of fit_status
    truth: dict[str, float]


@dataclass(frozen=True)
class _Life:
    """By sex, year of age and step of that year."""

    m: Floats
    taken: Floats  # and by cell, the share of the fish that lie in it and are selected
    eggs: Floats  # of the females only

    def survival(self, f: float) -> Floats:
        return np.asarray(np.exp(-(self.m + f * self.taken.sum(axis=3)).mean(axis=2)))

    def steady(self, f: float) -> Floats:
        """At the start of each year of age, for one recruit."""
        survival = self.survival(f)
        return np.cumprod(np.column_stack([np.ones(len(survival)), survival[:, :-1]]), axis=1)

    def through_year(self, numbers: Floats, f: float) -> Floats:
        """The fish-years in each step."""
        z = self.m + f * self.taken.sum(axis=3)
        deaths = z / z.shape[2]
        return np.asarray(
            numbers[..., None] * np.exp(deaths - deaths.cumsum(axis=2)) * -np.expm1(-deaths) / z
        )

    def spawning(self, numbers: Floats) -> float:
        return float(numbers[0] @ self.eggs[:, 0])

    def lifetime_eggs(self, f: float) -> float:
        return float(np.sum(self.through_year(self.steady(f), f)[0] * self.eggs))


def _followed(life: _Life, rates: Floats, luck: Floats, steepness: float | None) -> tuple[Floats, Floats]:
    """The numbers at the start of each year, and their depletion. With a steepness it starts unfished."""
    unfished, ages = life.spawning(life.steady(0.0)), life.eggs.shape[0]
    numbers, history = life.steady(0.0 if steepness else rates[0]) * luck[:ages][::-1], []
    for f, year_class in zip(rates, luck[ages - 1 :], strict=True):
        left = life.spawning(numbers) / unfished
        expected = (
            0.8 * steepness * left / (0.2 * (1 - steepness) + (steepness - 0.2) * left) if steepness else 1.0
        )
        numbers[:, 0] = expected * year_class
        history.append(numbers)
        numbers = np.roll(numbers * life.survival(f), 1, axis=1)
        numbers[:, 0] = 0
    return np.array(history), np.array([life.spawning(own) / unfished for own in history])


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
    sigma_r: float = 0.0,
    history: Sequence[float] | None = None,
    steepness: float = 0.72,
    index_se: float | None = None,
    whole_ages: bool = False,
) -> SimulatedStock:
    """Simulate catch at length from cohorts that grow and are fished all year.

    Args:
        growth: A curve, or one for each sex. By default von Bertalanffy with linf 80 and k 0.2.
        m: Natural mortality, for all fish or by sex.
        f: The rate on fully selected fish in each year with lengths. By default it rises from 0.1 to 0.3 over
            ten years.
        selectivity: A function of length. By default logistic, with 50% at 38 and 95% at 48.
        maturity: The lengths at which 50% and 95% of females are mature.
        max_age: The oldest age.
        cv: The CV of length at age.
        sample_size: The fish measured each year.
        overdispersion: The correlation between two fish of one sample.
        sexed: The lengths name each fish's sex.
        noise: Without it, the counts and the index are the expected ones.
        seed: The seed of the random numbers.
        sigma_r: The log sd of the year classes.
        history: The f of each earlier year, from an unfished stock on. `inputs` then holds the catches.
            Without it, the stock has always been fished at the first f, and recruitment ignores spawning.
        steepness: Of recruitment against spawning, where there is a history.
        index_se: The log se of an index of vulnerable biomass in the years with lengths; by default none.
        whole_ages: Each year is an equilibrium of whole ages from 1 on, as in Fu's model.

    Returns:
        `lengths`, the `inputs` to pass on to `fit_status`, and the `truth`: each year's f and SPR, and with a
        history its depletion.

    Examples:
        ```python
        import annuli

        stock = annuli.simulate_stock(f=[0.2, 0.25, 0.3], history=[0.05] * 10 + [0.15] * 10)
        annuli.fit_status(stock.lengths, **stock.inputs).status
        ```
    """
    import pandas as pd

    growth = growth or curve("vb", linf=80, k=0.2, t0=-0.3)
    sexes = ["female", "male"][: 1 + (is_by_sex(growth) or is_by_sex(m))]
    sampled = np.linspace(0.1, 0.3, 10) if f is None else np.array([check_number("f", x, above=0) for x in f])
    earlier = [] if history is None or whole_ages else [check_number("history", x, least=0) for x in history]
    rates, years = np.append(earlier, sampled), _FIRST_YEAR + np.arange(-len(earlier), len(sampled))
    random, own = np.random.default_rng(check_count("seed", seed)), slice(len(earlier), None)
    life, length, width = _life(growth, m, sexes, selectivity, maturity, max_age, cv, whole_ages)
    luck = np.ones(len(life.eggs) - 1 + len(rates))
    if check_number("sigma_r", sigma_r, least=0, most=3):
        luck = random.lognormal(-(sigma_r**2) / 2, sigma_r, len(luck))
    if whole_ages:
        numbers = np.array([life.steady(rate) for rate in rates])
        spr = [life.spawning(steady) / life.spawning(life.steady(0.0)) for steady in numbers]
    else:
        compensation = check_number("steepness", steepness, above=0.2, most=1) if earlier else None
        numbers, depletion = _followed(life, rates, luck, compensation)
        spr = [life.lifetime_eggs(rate) / life.lifetime_eggs(0.0) for rate in sampled]
    vulnerable = np.array(
        [
            np.einsum("sat,satl->sl", life.through_year(*year), life.taken)
            for year in zip(numbers, rates, strict=True)
        ]
    )
    caught = vulnerable[own].reshape(len(sampled), len(sexes), -1, _CELLS_A_BIN).sum(axis=3)
    caught = caught if sexed else caught.sum(axis=1, keepdims=True)
    counts = _sampled(caught, sample_size, overdispersion, random if noise else None)
    year, sex, place = (index.ravel() for index in np.indices(caught.shape))
    keys = {"year": _FIRST_YEAR + year} | ({"sex": np.array(sexes)[sex]} if sexed else {})
    lengths = pd.DataFrame(
        keys | {"lower": width * place, "upper": width * (place + 1), "count": counts.ravel()}
    )

    inputs: dict[str, Any] = {"growth": growth, "m": m, "max_age": max_age, "cv": cv, "maturity": maturity}
    inputs["selectivity"] = "length_logistic" if selectivity is None else "unknown"
    truth: dict[str, Any] = {"spr": spr, "f": sampled}
    biomass = _RECRUITS * vulnerable.sum(axis=1) @ (length / length[-1]) ** 3
    if earlier:
        inputs |= {"catches": pd.DataFrame({"year": years, "catch": rates * biomass}), "steepness": steepness}
        truth["depletion"] = depletion[own]
    if log_se := optional_number("index_se", index_se, above=0, most=1):
        value = biomass[own] / biomass[own].mean() * random.lognormal(0, log_se * noise, len(sampled))
        inputs["indices"] = pd.DataFrame({"year": years[own], "value": value, "log_se": log_se})
    named = {
        f"{name}[{_FIRST_YEAR + i}]": float(x) for name, values in truth.items() for i, x in enumerate(values)
    }
    return SimulatedStock(lengths, inputs, named)


def _life(
    growth: Any,
    m: Any,
    sexes: list[str],
    selectivity: Callable[[Floats], Floats] | None,
    maturity: Sequence[float],
    max_age: int,
    cv: float,
    whole_ages: bool,
) -> tuple[_Life, Floats, float]:
    """With the lengths of the cells, and the width of a bin."""
    natural = np.array([check_number("m", by_sex("m", m)[sex], above=0, most=50) for sex in sexes])
    oldest, steps = (
        check_count("max_age", max_age, least=2, most=300),
        _STEPS_A_YEAR * math.ceil(natural.max()),
    )
    within = np.zeros(1) if whole_ages else (np.arange(steps) + 0.5) / steps
    ages = np.arange(float(whole_ages), oldest + 1)[:, None] + within
    least = 0.0 if whole_ages else 0.01
    mean = np.array([mean_lengths(by_sex("growth", growth)[sex], ages.ravel(), least) for sex in sexes])
    mean = mean.reshape(len(sexes), *ages.shape, 1)
    width = float(f"{mean.max() / 40:.1g}")
    edges = width * np.arange(int(1.6 * mean.max() / width) * _CELLS_A_BIN + 1) / _CELLS_A_BIN
    length = (edges[1:] + edges[:-1]) / 2
    share = np.diff(
        ndtr((edges[1:-1] - mean) / (check_number("cv", cv, above=0) * mean)), prepend=0, append=1
    )
    selected = expit(np.log(19) * (length - 38) / 10) if selectivity is None else selectivity(length)
    mature = expit(np.log(19) * (length - maturity[0]) / (maturity[1] - maturity[0]))
    return _Life(natural[:, None, None], share * selected, share[0] @ (mature * length**3)), length, width


def _sampled(
    caught: Floats, sample_size: int, overdispersion: float, random: np.random.Generator | None
) -> Any:
    expected = caught.reshape(len(caught), -1) / caught.sum(axis=(1, 2))[:, None]
    fish = check_count("sample_size", sample_size, least=1)
    if check_number("overdispersion", overdispersion, least=0, most=0.5) and random:
        expected = np.array([random.dirichlet(row * (1 / overdispersion - 1) + 1e-9) for row in expected])
    return random.multinomial(fish, expected) if random else fish * expected
