"""How often a fit to data from its own model is called sound: the doubts must not cry wolf.

A fit counts as well determined if it converged and determines every parameter.
"""

import sys
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

import annuli
from harness import in_parallel, print_table

LONG_LIVED = annuli.curve("vb", linf=60, k=0.15, t0=-0.5)
SEASONAL = annuli.curve("seasonal_vb", linf=70, k=0.8, t0=-0.3, amplitude=0.9, peak=0.4)


def ages(seed: int, count: int, whole: bool = False, sd: Any = 3.0) -> pd.DataFrame:
    random = np.random.default_rng(seed)
    age = 0.5 + random.exponential(7, count)
    age = np.ceil(age) if whole else age
    mean = LONG_LIVED(age)
    length = random.normal(mean, sd * mean if sd < 1 else sd)
    return pd.DataFrame({"age": age, "length": length.round() if whole else length})


def increments(seed: int, nu: float) -> pd.DataFrame:
    random = np.random.default_rng(seed)
    release, liberty = random.uniform(25, 55, 300), 0.1 + random.exponential(0.8, 300)
    growth = (release - 70) * np.expm1(-0.4 * liberty)
    recapture = release + random.normal(growth, np.hypot(nu * growth, 1.5))
    return pd.DataFrame({"release_length": release, "recapture_length": recapture, "liberty": liberty})


def both(seed: int, simulate: dict[str, Any] | None = None, **options: Any) -> Any:
    fish = annuli.simulate_growth(n_ages=150, n_tags=300, seed=seed, **simulate or {})
    return annuli.fit_growth(fish.ages, fish.tags, **options)


def seasonal(seed: int, method: str, **stock: Any) -> Any:
    birth_date, peak = np.random.default_rng([seed, 1]).random(2)
    series = annuli.simulate_series(birth_date=birth_date, peak=peak, seed=seed, **stock)
    return annuli.fit_seasonal(series.lengths, method=method)


def mortality(seed: int, sample_size: int) -> Any:
    catches = annuli.simulate_catches(sample_size=sample_size, seed=seed)
    return annuli.fit_mortality(catches.lengths, catches.growth, catches.m)


def screened(seed: int) -> Any:
    mixtures = annuli.find_modes(annuli.simulate_regions(seed=seed).lengths, range(1, 4), seed=seed)
    return annuli.fit_hierarchical(mixtures.select(100, 0.5, min_mode_fish=100), seed=seed)


CASES: dict[str, Callable[[int], Any]] = {
    "30 ages": lambda seed: annuli.fit_growth(ages(seed, 30)),
    "300 whole ages and lengths": lambda seed: annuli.fit_growth(ages(seed, 300, whole=True)),
    "5,000 ages, cv": lambda seed: annuli.fit_growth(ages(seed, 5000, sd=0.1), sd="cv"),
    "ages, seasonal curve": lambda seed: annuli.fit_growth(
        annuli.simulate_growth(SEASONAL, n_ages=200, seed=seed).ages, curve="seasonal_vb"
    ),
    "ages and tags, free ages": both,
    "ages and tags, random ages": lambda seed: both(seed, release_age="random"),
    "the same, with outliers": lambda seed: both(
        seed, {"outlier_share": 0.05}, release_age="random", outliers=True
    ),
    "the same, with ageing error": lambda seed: both(
        seed, {"ageing_cv": 0.1, "aged_ages": "lognormal"}, release_age="random", ageing_cv=0.1
    ),
    "increments": lambda seed: annuli.fit_increments(increments(seed, 0.0)),
    "increments, variable growth": lambda seed: annuli.fit_increments(
        increments(seed, 0.25), variability=True
    ),
    "seasonal, direct": lambda seed: seasonal(seed, "direct"),
    "seasonal, two stages": lambda seed: seasonal(seed, "two_stage"),
    "the same, straying cohorts": lambda seed: seasonal(
        seed, "two_stage", sd_cohort=1, sd_sample=1, samples=48
    ),
    "the same, k 1.5": lambda seed: seasonal(seed, "two_stage", k=1.5),
    "the same, k 0.2": lambda seed: seasonal(seed, "two_stage", k=0.2),
    "mortality, 200 fish a year": lambda seed: mortality(seed, 200),
    "mortality, 1,000 fish a year": lambda seed: mortality(seed, 1000),
    "hierarchical, true modes": lambda seed: annuli.fit_hierarchical(
        annuli.simulate_regions(seed=seed).modes, seed=seed
    ),
    "hierarchical, screened modes": screened,
}


def doubts(case: tuple[str, int]) -> list[str] | None:
    """The codes of a well-determined fit's doubts."""
    fit = CASES[case[0]](case[1])
    if not fit.converged or fit.estimates.undetermined():
        return None
    return sorted({note.code for note in fit.notes if note.level != "info"})


if __name__ == "__main__":
    replicates, rows = int(sys.argv[1]) if len(sys.argv) > 1 else 200, []
    names = [name for name in CASES if len(sys.argv) < 3 or sys.argv[2] in name]
    results = in_parallel(doubts, [(name, seed) for name in names for seed in range(replicates)])
    for i, name in enumerate(names):
        runs = [codes for codes in results[i * replicates : (i + 1) * replicates] if codes is not None]
        causes = Counter(code for codes in runs for code in codes)
        share = np.mean([not codes for codes in runs])
        rows.append([name, len(runs), f"{share:.1%}", ", ".join(f"{code} {n}" for code, n in causes.items())])
    print_table(["data and model", f"well determined, of {replicates}", "sound", "doubts"], rows)
