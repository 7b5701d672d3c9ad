"""Simulated stocks from shrimp in mm to tuna in cm: does the default start do as well as the truth?"""

import sys
from collections import Counter
from collections.abc import Callable
from functools import partial
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, stats

import annuli
from harness import in_parallel, print_table

EXPLAINS = {"not_converged", "not_determined", "rival_solution", "weights_tied", "direct_fit_only"}
TOLERANCE = 0.01


class Stock(NamedTuple):
    random: np.random.Generator
    seed: int
    linf: float
    k: float

    def between(self, least: float, most: float) -> float:
        return float(np.exp(self.random.uniform(np.log(least), np.log(most))))

    def curve(self, name: str = "vb") -> annuli.Curve:
        linf, k = self.linf, self.k
        rest = {
            "vb": {"k": k, "t0": -0.1 / k},
            "gompertz": {"k": 1.5 * k, "t_inflection": 0.5 / k},
            "logistic": {"k": 2 * k, "t_inflection": 0.8 / k},
            "richards": {"k": 1.5 * k, "t_inflection": 0.6 / k, "shape": 0.4},
            "gcm": {"k": 3 * k, "rmax": 0.55 * linf * k, "l_fix": 0.12 * linf},
            "vb_logk": {"k1": 0.5 * k, "k2": 1.3 * k, "alpha": 1 / k, "beta": 8 * k, "t0": -0.2 / k},
        }
        return annuli.curve(name, linf=linf, **rest[name])

    def fish(self, name: str = "vb") -> Any:
        return annuli.simulate_growth(
            self.curve(name),
            n_ages=round(self.between(30, 600)),
            n_tags=round(self.between(40, 500)),
            sd=self.linf * self.between(0.015, 0.04),
            age_range=(0.3 / self.k, self.between(1.5, 5) / self.k),
            median_release_age=self.between(0.6, 1.2) / self.k,
            mean_liberty=0.09 + self.between(0.2, 0.8) / self.k,
            seed=self.seed,
        )


def against_truth(fit: Callable[..., Any], truth: dict[str, float]) -> tuple[Any, float]:
    found = fit()
    start = {name: truth[name] for name in found.params.query("not fixed").index if name in truth}
    return found, found.nll - fit(start=start).nll


def growth(stock: Stock, tags: bool, **options: Any) -> tuple[Any, float]:
    name = str(stock.random.choice(["vb", "vb", "gompertz", "logistic", "richards", "gcm", "vb_logk"]))
    fish = stock.fish(name)
    return against_truth(
        partial(annuli.fit_growth, fish.ages, fish.tags if tags else None, curve=name, **options), fish.truth
    )


def increments(stock: Stock) -> tuple[Any, float]:
    lengths = stock.linf * np.array([0.4, 0.7])
    truth = dict(zip(("g_a", "g_b"), (lengths - stock.linf) * np.expm1(-stock.k), strict=True))
    variability, outliers = (stock.random.random(2) < 0.5).tolist()
    fit = partial(
        annuli.fit_increments, stock.fish().tags, lengths.tolist(), variability=variability, outliers=outliers
    )
    return against_truth(fit, truth)


def mortality(stock: Stock) -> tuple[Any, float]:
    k = min(stock.k, 0.8)
    curve, m = stock._replace(k=k).curve(), [k] * round(2 + 3 / k)
    f = [k * stock.between(0.2, 3) for _ in range(5)]
    catches = annuli.simulate_catches(curve, m, f=f, a50=1 + 0.6 / k, ato95=0.5 / k, seed=stock.seed)
    return against_truth(partial(annuli.fit_mortality, catches.lengths, curve, m), catches.truth)


def seasonal(stock: Stock) -> tuple[Any, float]:
    amplitude, peak, birth_date = stock.random.random(3)
    cohorts = 1 if stock.k < 2 else 2
    series = annuli.simulate_series(
        linf=stock.linf,
        k=max(stock.k, 0.2),
        amplitude=amplitude,
        peak=peak,
        birth_date=birth_date,
        samples=round(stock.between(12, 30)),
        fish=round(stock.between(200, 1000)),
        cohorts_per_year=cohorts,
        seed=stock.seed,
    )
    fit = partial(annuli.fit_seasonal, series.lengths, method="direct", cohorts_per_year=cohorts)
    found = fit()
    start = {name: series.truth[name] for name in ("linf", "k", "t0", "amplitude", "peak")}
    # The two may lay out their cohorts differently, which moves the nll a little: only more than 2 counts.
    return found, found.nll - fit(start=start, birth_date=birth_date).nll - 2


def mixtures(stock: Stock) -> tuple[Any, float]:
    size = int(stock.random.integers(2, 5))
    mean = stock.curve()((1 + np.arange(size)) * 0.45 / stock.k)
    weight = stock.random.dirichlet([4] * size)
    sd, edges = mean * stock.between(0.04, 0.1), np.linspace(0, 1.3 * stock.linf, 91)

    def shares(x: np.ndarray) -> np.ndarray:
        weight, mean, sd = np.exp(x).reshape(3, -1)
        return (
            np.diff(stats.norm.cdf(edges[:, None], mean, np.maximum(sd, edges[1] / 2)), axis=0)
            @ weight
            / weight.sum()
        )

    truth = np.log([*weight, *mean, *sd])
    count = stock.random.poisson(stock.between(200, 3000) * shares(truth))
    found = annuli.find_modes(
        {"lower": edges[:-1], "upper": edges[1:], "count": count}, size, drop_strays=False
    )
    best = optimize.minimize(lambda x: -count @ np.log(shares(x) + 1e-300), truth, method="L-BFGS-B")
    fit = found.fits.iloc[-1]
    return SimpleNamespace(converged=np.isfinite(fit.nll), notes=found.notes), fit.nll - best.fun


def hierarchical(stock: Stock) -> tuple[Any, float]:
    """A sampler has no start to give, so only its convergence is judged."""
    truth = annuli.simulate_regions(
        regions=int(stock.random.integers(1, 6)), mu_linf=stock.linf, mu_k=min(stock.k, 1.0), seed=stock.seed
    )
    return annuli.fit_hierarchical(truth.modes, seed=stock.seed), 0.0


ANALYSES: dict[str, tuple[int, Callable[[Stock], tuple[Any, float]]]] = {
    "ages, six curves": (450, partial(growth, tags=False)),
    "ages and tags, free ages": (400, partial(growth, tags=True)),
    "ages and tags, random ages": (250, partial(growth, tags=True, release_age="random")),
    "increments": (250, increments),
    "mortality": (300, mortality),
    "mixtures": (200, mixtures),
    "seasonal, direct": (120, seasonal),
    "hierarchical": (30, hierarchical),
}
OUTCOMES = ["as good", "worse or unconverged, with a note", "worse, without a note", "error"]


def outcome(case: tuple[str, int]) -> str:
    name, seed = case
    random = np.random.default_rng([seed, list(ANALYSES).index(name)])
    linf, k = np.exp(random.uniform(np.log([8, 0.08]), np.log([2500, 4]))).tolist()
    try:
        fit, excess = ANALYSES[name][1](Stock(random, seed, linf, k))
    except annuli.DataError as error:
        print(case, error, file=sys.stderr)
        return OUTCOMES[3]
    if fit.converged and excess < TOLERANCE:
        return OUTCOMES[0]
    codes = {note.code for note in fit.notes}
    print(case, f"linf {linf:.0f}, k {k:.2f}: {excess:+.2f}", *codes, file=sys.stderr)
    return OUTCOMES[1 if codes & EXPLAINS else 2]


if __name__ == "__main__":
    share = float(sys.argv[1]) if len(sys.argv) > 1 else 1.0
    cases = [(name, seed) for name, (count, _) in ANALYSES.items() for seed in range(round(share * count))]
    counts = Counter(zip((name for name, _ in cases), in_parallel(outcome, cases), strict=True))
    print_table(
        ["analysis", *OUTCOMES], [[name, *(counts[name, each] for each in OUTCOMES)] for name in ANALYSES]
    )
