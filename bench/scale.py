"""How the fits scale: their floor, SIMD levels, threads, data size, and the command's start."""

import json
import resource
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any
from unittest.mock import patch

import pandas as pd

import annuli
from annuli import native
from harness import best_time, duration, print_table


def growth(times: int, tags: int = 488, **options: Any) -> Callable[[], Any]:
    fish = annuli.simulate_growth(n_tags=tags * times, seed=1)
    return partial(annuli.fit_growth, fish.ages, fish.tags, **options)


def mortality(times: int) -> Callable[[], Any]:
    catches = annuli.simulate_catches(seed=1)
    years = [catches.lengths.assign(year=catches.lengths.year + 10 * copy) for copy in range(times)]
    return partial(
        annuli.fit_mortality, annuli.read_lengths(pd.concat(years), by="year"), catches.growth, catches.m
    )


def mixtures(times: int) -> Callable[[], Any]:
    series = annuli.simulate_series(samples=24 * times, seed=1)
    return partial(annuli.find_modes, annuli.read_lengths(series.lengths, by="date"))


def one_stage(times: int) -> Callable[[], Any]:
    lengths = annuli.read_lengths(annuli.simulate_regions(years=4 * times).lengths)
    return partial(annuli.fit_hierarchical, lengths=lengths)


def seasonal(times: int) -> Callable[[], Any]:
    series = annuli.simulate_series(samples=24 * times, seed=1)
    return partial(annuli.fit_seasonal, annuli.read_lengths(series.lengths), method="direct")


JOBS: dict[str, Callable[[int], Callable[[], Any]]] = {
    "free ages, 488 tags": growth,
    "free ages, 10,000 tags": partial(growth, tags=10_000),
    "random ages, 488 tags": partial(growth, release_age="random"),
    "mortality, 10 years": mortality,
    "mixtures, 24 strata": mixtures,
    "one stage, 100 strata": one_stage,
    "seasonal direct, 24 samples": seasonal,
}


@contextmanager
def time_in_core() -> Iterator[list[float]]:
    """Adds up the time between entering and leaving the extension."""
    spent = [0.0]

    def watch(_frame: object, event: str, function: Any) -> None:
        if event.startswith("c_") and "annuli._core" in (getattr(function, "__module__", None) or ""):
            spent[0] += time.perf_counter() * (-1 if event == "c_call" else 1)

    def visible(function: Any) -> Callable[..., Any]:
        return lambda *arguments: function(*arguments)  # the profiler misses calls made by a partial

    sys.setprofile(watch)
    try:
        with patch("annuli.growth.objective.partial", lambda f, *given: partial(visible(f), *given)):
            yield spent
    finally:
        sys.setprofile(None)


def floor_and_gains(name: str) -> list[str]:
    job, levels, floors = JOBS[name](1), {}, []
    annuli.set_threads(1)
    for level in native.simd_levels():
        annuli.set_simd(level)
        levels[level] = best_time(job, 7, span=1.0)[0]
    for _ in range(15):
        with time_in_core() as spent:
            job()
        floors += spent
    annuli.set_threads()
    fastest = list(levels.values())[-1]
    gains = ", ".join(f"{levels['baseline'] / seconds:.1f}×" for seconds in list(levels.values())[1:])
    return [
        name,
        duration(fastest),
        f"{min(floors) / fastest:.0%}",
        gains,
        f"{fastest / best_time(job, 7, span=1.0)[0]:.1f}×",
    ]


def sized(name: str, times: int) -> str:
    """In a process of its own, whose peak memory includes Python, the libraries and the data."""
    output = subprocess.run(
        [sys.executable, __file__, name, str(times)], capture_output=True, check=True
    ).stdout
    seconds, peak = json.loads(output)
    return f"{duration(seconds)}, {peak:.0f} MB"


def started(code: str) -> float:
    return best_time(
        partial(subprocess.run, [sys.executable, *code.split("|")], capture_output=True, check=True), 5
    )[0]


if __name__ == "__main__" and len(sys.argv) > 1:
    seconds, _ = best_time(JOBS[sys.argv[1]](int(sys.argv[2])), 2, span=1.5)
    print(json.dumps([seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024]))
elif __name__ == "__main__":
    print_table(
        ["job", "1×", "10×", "100×"],
        [[name, *(sized(name, times) for times in (1, 10, 100))] for name in JOBS],
    )
    header = [
        "job",
        "one thread",
        "floor",
        f"gain of {', '.join(native.simd_levels()[1:])}",
        "gain of all threads",
    ]
    print_table(header, [floor_and_gains(name) for name in JOBS])
    print_table(
        ["annuli --help", "import pandas, scipy.optimize"],
        [[duration(started("-m|annuli|--help")), duration(started("-c|import pandas, scipy.optimize"))]],
    )
