"""Every timed job of the other benchmarks, here and under another build of annuli, in turns.

A shared machine changes speed from second to second, so the turns are short, and the ratio is the median of
theirs.

Usage: against.py OTHER_PYTHON [job ...]
"""

import atexit
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import annuli
from harness import best_time, duration, print_table, reference_data, workspace

SECONDS, LEAST_TURNS = 20, 3  # for each job


def command(*arguments: Any) -> None:
    """As a user runs it: in a new process, on all cores, with its tables and figures."""
    plain = {name: value for name, value in os.environ.items() if not name.endswith("_THREADS")}
    with tempfile.TemporaryDirectory() as out:
        subprocess.run(
            [sys.executable, "-m", "annuli", *arguments, "--out", out],
            env=plain,
            capture_output=True,
            check=True,
        )


@cache
def million_rows(kind: str) -> Any:
    """With the columns that a survey's file has beside those that are needed."""
    rng, n = np.random.default_rng(0), 1_000_000
    age, haul = rng.integers(1, 15, n), np.sort(rng.integers(0, 10_000, n))
    length = np.round(80 * (1 - np.exp(-0.25 * age)) * rng.lognormal(0, 0.1, n))
    year = 2000 + haul // 500
    own = {
        "ages": {"age": age, "length": length},
        "tags": {"L1": length, "L2": length + rng.integers(0, 20, n), "days": rng.integers(30, 900, n)},
        "lengths": {"length": length, "count": rng.integers(1, 30, n)},
    }[kind]
    others = {"id": np.arange(n), "year": year, "haul": haul, "sex": rng.choice(["F", "M", "U"], n)}
    return pd.DataFrame(others | own | {"depth": 20 + haul % 190, "vessel": np.where(haul % 2, "A", "B")})


@cache
def million_rows_file(kind: str) -> Path:
    million_rows(kind).to_csv(path := workspace() / f"{kind}-{os.getpid()}.csv", index=False)
    atexit.register(path.unlink)
    return path


def read(kind: str, source: Callable[[str], Any]) -> Any:
    return getattr(annuli, f"read_{kind}")(source(kind))


def jobs() -> dict[str, Callable[[], Any]]:
    few, many = (annuli.simulate_growth(n_tags=n, seed=1) for n in (488, 5000))
    bigeye = annuli.read_lengths(reference_data("bigeye/lengths.csv"))
    longtail = annuli.read_lengths(reference_data("longtail/lengths.csv"), where="YEAR<=2014")
    monthly = annuli.read_lengths(reference_data("monthly/simulated_seasonal.csv"))
    modes = annuli.read_modes(reference_data("hierarchical/modes.csv"))
    skipjack = [reference_data(f"skipjack-pacific/{name}.csv") for name in ("otoliths", "tags")]
    screened = ["--lengths", longtail.origin, "--where", "YEAR<=2014", "--linf", "118.2", "--k", "0.37"]
    growth, m = annuli.curve("vb", linf=170.8, k=0.3, t0=-0.39), [0.8, 0.5, *[0.25] * 8]
    return {
        "growth, 488 tags": partial(annuli.fit_growth, few.ages, few.tags),
        "growth, 5,000 tags": partial(annuli.fit_growth, many.ages, many.tags),
        "growth, random ages": partial(annuli.fit_growth, many.ages, many.tags, release_age="random"),
        "vb_logk, random ages and outliers": partial(
            annuli.fit_growth, *skipjack, curve="vb_logk", release_age="random", outliers=True
        ),
        "command, growth": partial(command, "growth", "--ages", skipjack[0], "--tags", skipjack[1]),
        "command, modes": partial(command, "modes", *screened),
        "command, hierarchical": partial(command, "hierarchical", *screened),
        "mixtures": partial(annuli.find_modes, longtail),
        "hierarchical": partial(annuli.fit_hierarchical, modes),
        "seasonal, direct": partial(annuli.fit_seasonal, monthly, method="direct"),
        "seasonal, two stages": partial(annuli.fit_seasonal, monthly, method="two_stage"),
        "mortality": partial(annuli.fit_mortality, bigeye, growth, m, sample_size=1000),
    } | {
        f"reading, a million {kind} from {name}": partial(read, kind, source)
        for name, source in {"a file": million_rows_file, "a DataFrame": million_rows}.items()
        for kind in ("ages", "tags", "lengths")
    }


def worker(python: str) -> subprocess.Popen[str]:
    one_thread = os.environ | {"ANNULI_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    return subprocess.Popen([python, __file__, "--serve"], text=True, env=one_thread, **pipes)


def turn(side: subprocess.Popen[str], name: str) -> float:
    print(name, file=side.stdin, flush=True)
    return float(side.stdout.readline())


def compared(sides: list[subprocess.Popen[str]], name: str) -> list[str]:
    for side in sides:
        turn(side, name)  # makes its data and imports
    turns, started = [], time.perf_counter()
    while len(turns) < LEAST_TURNS or time.perf_counter() - started < SECONDS:
        turns.append([turn(side, name) for side in sides])
    least = (duration(min(times)) for times in zip(*turns, strict=True))
    return [name, *least, f"{statistics.median(own / its for own, its in turns):.2f}"]


if __name__ == "__main__":
    (other, *wanted), known = sys.argv[1:], jobs()
    if other == "--serve":
        for line in sys.stdin:
            print(best_time(known[line.strip()], 1, span=0.05)[0], flush=True)
    else:
        with worker(sys.executable) as own, worker(other) as its:
            names = [name for name in known if not wanted or name.split(",")[0] in wanted]
            print_table(["job", "this build", "the other", "ratio"], [compared([own, its], n) for n in names])
