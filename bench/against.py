"""Every timed job of the other benchmarks, here and under another build of annuli, in turns.

Usage: against.py OTHER_PYTHON [job ...]
"""

import json
import os
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import annuli
from harness import best_time, duration, print_table, reference_data

TURNS = 9


def jobs() -> dict[str, Callable[[], Any]]:
    few, many = (annuli.simulate_growth(n_tags=n, seed=1) for n in (488, 5000))
    bigeye = annuli.read_lengths(reference_data("bigeye/lengths.csv"))
    longtail = annuli.read_lengths(reference_data("longtail/lengths.csv"), where="YEAR<=2014")
    monthly = annuli.read_lengths(reference_data("monthly/simulated_seasonal.csv"))
    modes = annuli.read_modes(reference_data("hierarchical/modes.csv"))
    growth, m = annuli.curve("vb", linf=170.8, k=0.3, t0=-0.39), [0.8, 0.5, *[0.25] * 8]
    return {
        "growth, 488 tags": partial(annuli.fit_growth, few.ages, few.tags),
        "growth, 5,000 tags": partial(annuli.fit_growth, many.ages, many.tags),
        "growth, random ages": partial(annuli.fit_growth, many.ages, many.tags, release_age="random"),
        "mixtures": partial(annuli.find_modes, longtail),
        "hierarchical": partial(annuli.fit_hierarchical, modes),
        "seasonal, direct": partial(annuli.fit_seasonal, monthly, method="direct"),
        "seasonal, two stages": partial(annuli.fit_seasonal, monthly, method="two_stage"),
        "mortality": partial(annuli.fit_mortality, bigeye, growth, m, sample_size=1000),
    }


def times(python: str, wanted: list[str]) -> dict[str, float]:
    one_thread = os.environ | {"ANNULI_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    command = [python, __file__, "--own", *wanted]
    return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True, env=one_thread).stdout)


if __name__ == "__main__":
    other, *wanted = sys.argv[1:]
    if other == "--own":
        chosen = {name: job for name, job in jobs().items() if not wanted or name.split(",")[0] in wanted}
        print(json.dumps({name: best_time(job, 2, span=0.5)[0] for name, job in chosen.items()}))
    else:
        turns = [(times(sys.executable, wanted), times(other, wanted)) for _ in range(TURNS)]
        best = {name: [min(turn[side][name] for turn in turns) for side in (0, 1)] for name in turns[0][0]}
        rows = [[name, duration(own), duration(its), f"{own / its:.2f}"] for name, (own, its) in best.items()]
        print_table(["job", "this build", "the other", "ratio"], rows)
