"""The small models of a stock's biology: their coverage, and their speed against base R.

Usage: specimens.py [simulated | hauls | speed | scale]
"""

import sys
import tracemalloc
from functools import partial

import numpy as np
import pandas as pd

import annuli
from clusters import drawn, sets
from harness import best_time, duration, in_parallel, print_table, reference_data, run_peer, workspace

HALIBUT = "specimens/greenland_halibut.csv.gz"


def held(fit, truth: dict[str, float]) -> dict[str, bool]:
    table = fit.params
    return {name: table.lower[name] <= value <= table.upper[name] for name, value in truth.items()}


def replicate(case: tuple[int, float, int]) -> dict[str, bool]:
    size, haul_sd, seed = case
    fish, truth = annuli.simulate_specimens(size, haul_sd=haul_sd, seed=seed)
    fish = fish if haul_sd else fish.drop(columns=["year", "haul"])
    random = np.random.default_rng([seed, 1])
    readings = fish.assign(
        **{name: fish.age * random.normal(1, 0.08, size) for name in ("reader1", "reader2")}
    )
    ages = random.geometric(-np.expm1(-0.3), size)
    # Year classes with a cv of 0.5, where the fish come in hauls.
    strength = np.exp(-0.3 * np.arange(40)) * random.lognormal(0, 0.47, 40)
    ages = random.choice(40, size, p=strength / strength.sum()) + 1 if haul_sd else ages
    return (
        held(
            annuli.fit_maturity(fish[fish.sex == "F"]), {name: truth[f"{name}[F]"] for name in ("l50", "l95")}
        )
        | held(annuli.fit_weight(fish), {name: truth[name] for name in "ab"})
        | held(annuli.fit_catch_curve({"age": ages}, first_age=1), {"z": 0.3})
        | held(annuli.ageing_error(readings), {"cv": 0.08})
    )


def simulated(replicates: int = 2000) -> None:
    rows = []
    for size, haul_sd in ((300, 0.0), (1000, 0.0), (3000, 0.0), (3000, 0.02)):
        found = pd.DataFrame(in_parallel(replicate, [(size, haul_sd, seed) for seed in range(replicates)]))
        rows.append([size, haul_sd, *(f"{share:.1%}" for share in found.mean())])
    print_table(["fish", "sd among years and hauls", *found.columns], rows)


def held_in_draws(draws: int, name: str) -> list[list[bool]]:
    fish, random = sets()[name].dropna(subset="weight"), np.random.default_rng(0)
    if len(fish) < 2000 or fish.haul.nunique() < 100:
        return []
    truth = {"b": annuli.fit_weight(fish, cluster=False).params.estimate["b"]}
    samples = [drawn(fish, "haul", random) for _ in range(draws)]
    return [
        [held(annuli.fit_weight(own, cluster=how), truth)["b"] for how in ("auto", False)] for own in samples
    ]


def hauls(draws: int = 40) -> None:
    found = [
        own
        for own in in_parallel(
            partial(held_in_draws, draws), [name for name, fish in sets().items() if "weight" in fish]
        )
        if own
    ]
    print_table(
        ["sets", "b held", "with cluster=False"],
        [[len(found), *(f"{x:.0%}" for x in np.mean(found, (0, 1)))]],
    )


def three_fits(ages, fish) -> list[float]:
    fits = (
        annuli.fit_growth(ages, by="sex"),
        annuli.fit_weight(fish, by="sex"),
        annuli.fit_maturity(fish, by="sex"),
    )
    return [
        fit.estimates.values()[f"{n}[{sex}]"]
        for fit, n in zip(fits, ("linf", "b", "l50"), strict=True)
        for sex in "FM"
    ]


def speed() -> None:
    path = reference_data(HALIBUT)
    workspace()
    job = partial(three_fits, annuli.read_ages(path), annuli.read_specimens(path))
    three_fits(*[annuli.simulate_specimens().fish] * 2)  # so that no import is timed
    first = best_time(job, 1)[0]
    peer, (seconds, estimates) = run_peer("specimens.R", path.resolve()), best_time(job, 7, 3.0)
    gap = np.abs(np.divide(estimates, peer["estimates"]) - 1).max()
    row = [
        duration(seconds),
        duration(peer["seconds"]),
        f"{peer['seconds'] / seconds:.1f}×",
        f"{gap:.0e}",
        duration(first),
    ]
    print_table(["annuli", "R", "ratio", "greatest difference", "the first time"], [row])


def cost(times: int) -> list:
    """Of the rows that any of the fits can use, since ten times the file is beyond the limit of rows."""
    fish = pd.read_csv(reference_data(HALIBUT)).dropna(subset=["age", "weight", "maturity"], how="all")
    fish = pd.concat([fish] * times, ignore_index=True)
    job = partial(three_fits, annuli.read_ages(fish), annuli.read_specimens(fish))
    seconds = best_time(job, 5)[0]
    tracemalloc.start()
    job()
    return [f"{len(fish):,}", duration(seconds), f"{tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB"]


def scale() -> None:
    print_table(["rows", "time", "memory of the fits"], [in_parallel(cost, [n])[0] for n in (1, 10)])


if __name__ == "__main__":
    annuli.set_threads(1)
    for job in (simulated, hauls, speed, scale):
        if job.__name__ in (sys.argv[1:] or [job.__name__]):
            job()
