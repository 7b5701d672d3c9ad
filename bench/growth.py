"""Whole fits to ages and tags, from DataFrames to standard errors, beside TMB.

Each side has one thread and the same number of repeats. Usage: growth.py [random] [cessation] [free]
"""

import json
import sys
from functools import partial

import pandas as pd

import annuli
from harness import REPEATS, best_time, duration, print_table, reference_data, run_peer, workspace

GCM_OTO = {
    "curve": "gcm",
    "age_fix": 0.25,
    "sd": "linear",
    "max_age": 4,
    "fix": {"l_fix": 34, "sd_intercept": 1e-7, "sd_measurement": 0.0222},
}


def shared_with_peer(ages: pd.DataFrame, tags: pd.DataFrame, truth: dict | None = None) -> partial:
    folder = workspace()
    ages.to_csv(folder / "ages.csv", index=False)
    tags.to_csv(folder / "tags.csv", index=False)
    (folder / "truth.json").write_text(json.dumps(truth))
    return partial(annuli.fit_growth, ages, tags)


def simulated(n_tags: int) -> partial:
    return shared_with_peer(*annuli.simulate_growth(n_tags=n_tags, seed=1))


def row(name: str, job: partial, peer: dict) -> list[str]:
    annuli.set_threads(1)
    job()  # imports are not timed, on either side
    seconds, fit = best_time(job, REPEATS)
    annuli.set_threads()
    ratio, threaded = peer["seconds"] / seconds, best_time(job, REPEATS)[0]
    agreement = f"{fit.nll - peer['nll']:+.2g}", f"{fit.params.estimate['linf']:.3f}, {peer['linf']:.3f}"
    return [
        name,
        duration(seconds),
        duration(peer["seconds"]),
        f"{ratio:.0f}×",
        duration(threaded),
        *agreement,
    ]


def random() -> list[list[str]]:
    return [
        row(
            f"random ages, {n:,} tags",
            partial(simulated(n), release_age="random"),
            run_peer("random_ages.R", REPEATS),
        )
        for n in (488, 5000)
    ]


def cessation() -> list[list[str]]:
    tables = (pd.read_csv(reference_data(f"skipjack-pacific/{name}.csv")) for name in ("otoliths", "tags"))
    return [
        row(
            "GCM.oto, skipjack",
            partial(shared_with_peer(*tables), **GCM_OTO),
            run_peer("cessation.R", REPEATS),
        )
    ]


def free() -> list[list[str]]:
    rows = []
    for n in (488, 5000):
        job, peer = simulated(n), run_peer("growth.R", "profile", REPEATS)
        # TMB's dense route only matters while it can still win.
        joint = run_peer("growth.R", "joint", 1, timeout=5 + 3 * peer["seconds"])
        if joint and joint["seconds"] < 2 * peer["seconds"]:
            peer = min(peer, run_peer("growth.R", "joint", REPEATS), key=lambda run: run["seconds"])
        rows.append(row(f"free ages, {n:,} tags", job, peer))
    return rows


if __name__ == "__main__":
    jobs = [job for job in (random, cessation, free) if job.__name__ in sys.argv or len(sys.argv) == 1]
    header = ["job", "annuli", "TMB", "ratio", "annuli, all threads", "nll − TMB's", "linf of each"]
    print_table(header, [row for job in jobs for row in job()])
