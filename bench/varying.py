"""Growth that varies at random: beside TMB, at ten times the groups, and the coverage of its intervals.

Usage: varying.py [speed] [scale] [coverage] [sparse]
"""

import json
import resource
import subprocess
import sys
from functools import partial

import numpy as np
import pandas as pd

import annuli
from harness import (
    REPEATS,
    best_time,
    duration,
    in_parallel,
    print_table,
    reference_data,
    run_peer,
    workspace,
)

TRUTH = {
    "linf": 600.0,
    "k": 0.25,
    "t0": 0.1,
    "cv": 0.04,
    "sd_log_linf": 0.15,
    "sd_log_k": 0.25,
    "rho_linf_k": -0.7,
}
SPARSE = {"linf": 400.0, "k": 0.3, "sd": 8.0, "sd_log_linf": 0.2, "sd_log_k": 0.35, "rho_linf_k": -0.7}
REPLICATES, SPARSE_REPLICATES = 500, 200
fit_varying = partial(annuli.fit_growth, sd="cv", random={"group": ["linf", "k"]})


def simulated(groups: int, each: int, seed: int) -> pd.DataFrame:
    """`each` lengths a group, at ages that run from 1 to 8 and then start again."""
    random = np.random.default_rng(seed)
    first, second = random.standard_normal((2, groups, 1))
    rho = TRUTH["rho_linf_k"]
    linf = TRUTH["linf"] * np.exp(TRUTH["sd_log_linf"] * first)
    k = TRUTH["k"] * np.exp(TRUTH["sd_log_k"] * (rho * first + np.sqrt(1 - rho**2) * second))
    group, age = np.meshgrid(np.arange(groups), 1.0 + np.arange(each) % 8, indexing="ij")
    length = -linf * np.expm1(-k * (age - TRUTH["t0"])) * random.normal(1, TRUTH["cv"], age.shape)
    return pd.DataFrame({"group": group.ravel(), "age": age.ravel(), "length": length.ravel()})


def beside_tmb(name: str, column: str) -> list[str]:
    fish = pd.read_csv(reference_data(f"random-effects/{name}.csv")).rename(columns={column: "group"})
    fish.to_csv(workspace() / "varying.csv", index=False)
    pooled = annuli.fit_growth(fish, sd="cv").estimates.values()
    (workspace() / "pooled.json").write_text(json.dumps(pooled))
    peer = run_peer("varying.R")
    seconds, fit = best_time(partial(fit_varying, fish), REPEATS)
    return [
        name,
        duration(seconds),
        duration(peer["seconds"]),
        f"{peer['seconds'] / seconds:.0f}×",
        f"{fit.nll - peer['nll']:+.1e}",
        f"{fit.params.se['linf'] / peer['linf_se']:.4f}",
    ]


def sized(groups: int) -> list[str]:
    """Run in a process of its own, so that the peak of memory is this fit's."""
    fit_varying(simulated(50, 5, 0))
    fish, before = simulated(groups, 5, 1), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    seconds = best_time(lambda: fit_varying(fish).nll, 5)[0]
    grown = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before
    return [f"{groups:,}", duration(seconds), f"{grown / 1e3:.0f} MB"]


def covered(design: tuple[int, int], seed: int) -> list[float]:
    fit = fit_varying(simulated(*design, seed))
    truth = pd.Series(TRUTH)
    holds = (fit.params.lower <= truth) & (truth <= fit.params.upper)
    return [*holds, fit.params.estimate["sd_log_linf"] / TRUTH["sd_log_linf"], fit.converged, fit.is_sound()]


def coverage(design: tuple[int, int]) -> list[str]:
    *held, ratio, converged, sound = np.mean(in_parallel(partial(covered, design), range(REPLICATES)), axis=0)
    shares = [f"{share:.1%}" for share in (*held, converged, sound)]
    return [f"{design[0]:,} × {design[1]}", *shares, f"{ratio - 1:+.1%}"]


def sighted(fish: int, seed: int, tagged: bool) -> pd.DataFrame:
    """Half of the aged fish have one length, and half have two. Tagged fish are all caught twice."""
    random = np.random.default_rng(seed)
    first, second = random.standard_normal((2, fish, 1))
    rho = SPARSE["rho_linf_k"]
    linf = SPARSE["linf"] * np.exp(SPARSE["sd_log_linf"] * first)
    k = SPARSE["k"] * np.exp(SPARSE["sd_log_k"] * (rho * first + np.sqrt(1 - rho**2) * second))
    start = random.lognormal(0.5, 0.4, (fish, 1)) if tagged else random.integers(1, 7, (fish, 1))
    since = random.integers(1, 4, (fish, 1)) * [0, 1]
    length = -linf * np.expm1(-k * (start + since)) + random.normal(0, SPARSE["sd"], since.shape)
    rows = {"tag": np.repeat(np.arange(fish), 2), "length": length.ravel()}
    if tagged:
        return pd.DataFrame(rows | {"date": 2010.0 + since.ravel()})
    return pd.DataFrame(rows | {"age": (start + since).ravel()})[np.arange(2 * fish) % 4 != 3]


def sparse_fit(design: tuple[int, bool], seed: int) -> list[float]:
    fish, tagged = sighted(design[0], seed, design[1]), design[1]
    given = {"tags": fish, "release_age": "random"} if tagged else {"ages": fish}
    seconds, fit = best_time(partial(annuli.fit_growth, **given, random={"tag": ["linf", "k"]}), 1)
    truth, found = pd.Series(SPARSE), fit.params.loc[list(SPARSE)]
    # A parameter on a bound has no interval, and counts as a miss.
    holds = (found.lower <= truth) & (truth <= found.upper)
    integral = fit.effects_integral
    return [*holds, fit.converged, fit.is_sound(), integral.step > 0, not integral.accurate, seconds]


def sparse_coverage(design: tuple[int, bool]) -> list[str]:
    found = np.array(in_parallel(partial(sparse_fit, design), range(SPARSE_REPLICATES)))
    shares = [f"{share:.0%}" for share in found[:, :-1].mean(axis=0)]
    return [f"{design[0]} {'tagged' if design[1] else 'aged'}", *shares, duration(np.median(found[:, -1]))]


if __name__ == "__main__":
    annuli.set_threads(1)
    wanted = sys.argv[1:] or ["speed", "scale", "coverage", "sparse"]
    if wanted[0] == "--sized":
        print(json.dumps(sized(int(wanted[1]))))
    if "speed" in wanted:
        rows = [beside_tmb("lingcod", "cohort"), beside_tmb("back_calculated", "fish_id")]
        print_table(["data", "annuli", "TMB, Laplace", "ratio", "nll − TMB's", "se of linf / TMB's"], rows)
    if "scale" in wanted:
        commands = ([sys.executable, __file__, "--sized", str(groups)] for groups in (1000, 10_000, 100_000))
        rows = [json.loads(subprocess.check_output(command)) for command in commands]
        print_table(["groups of 5 lengths", "time", "memory added"], rows)
    if "coverage" in wanted:
        rows = [coverage(design) for design in [(1000, 5), (100, 5), (30, 40), (10, 40), (5, 40)]]
        print_table(["groups × lengths", *TRUTH, "converged", "sound", "bias of sd_log_linf"], rows)
    if "sparse" in wanted:
        rows = [sparse_coverage(design) for design in [(100, False), (400, False), (200, True)]]
        print_table(
            ["fish", *SPARSE, "converged", "sound", "by quadrature", "integral doubted", "time"], rows
        )
