"""The speed of stock status: against TMB on real stocks, and as the years grow.

Usage: status_speed.py [peer | years]
"""

import json
import resource
import sys
from functools import partial

import numpy as np

import annuli
from annuli.mortality.stock import estimation
from assessed import window_inputs
from harness import REPEATS, best_time, duration, in_parallel, print_table, run_peer, workspace

STOCKS = [("arrowtooth-flounder", 2016), ("dover-sole", 2020), ("yelloweye-rockfish", 2024)]
_REACH = 5.7  # sds, as in annuli


def write_for_peer(fit) -> None:
    (model,), time = fit.models, fit.timeline
    design, inputs = model.design(np.ones(len(fit.effective_size))), model.inputs(fit.optima[0])
    ends = inputs["mean"][:, :1] + _REACH * inputs["sd"][:, :1] * [-1, 1]
    sample_of_year = np.full(len(time.years), -1)
    sample_of_year[time.sampled] = np.arange(len(time.sampled))
    names = (
        "durations",
        "first_step",
        "edges",
        "bin_of_cell",
        "weights",
        "eggs",
        "steepness",
        "delta",
        "f_step",
    )
    data = {name: design[name] for name in names} | {
        "centres": model.centres,
        "loadings": model.loadings,
        "reach": np.searchsorted(model.edges[1:-1], ends),
        "has_catch": 1 * (time.catches[:, 0] > 0),
        "catch_weights": design["catch_weights"],
        "catch_log_sd": design["catch_log_sd"],
        "sample_of_year": sample_of_year,
        "counts": [sample["weight"] for sample in design["samples"]],
        "index": [i for i, own in enumerate(time.indices) for _ in own.year],
    }
    for name, key in (("index_year", "year"), ("log_value", "log_value"), ("log_se", "log_se")):
        data[name] = np.concatenate([own[key] for own in design["indices"]])
    fish = fit.samples.lengths.sample_size
    given = {
        "data": data,
        "is_given": model.is_given,
        "starts": model.starts,
        "fish": [fish.clip(0, estimation.FIRST_FISH), fish.clip(0, estimation.MOST_FISH), fit.effective_size],
        "left": [estimation.ROUGHLY, estimation.SETTLED],
    }
    (workspace() / "status.json").write_text(json.dumps(given, default=lambda array: array.tolist()))


def peer() -> None:
    rows = []
    for stock, last in STOCKS:
        given = window_inputs(stock, "recent", last, ("catches", "indices"))
        job = partial(annuli.fit_status, **given, selectivity="length_logistic")
        write_for_peer(fit := job())
        routes, seconds = run_peer("status.R"), best_time(lambda job=job: job().status, REPEATS, 8.0)[0]
        both = best_time(partial(annuli.fit_status, **given), REPEATS)[0]
        times = [f"{duration(own['seconds'])}, {own['seconds'] / seconds:.0f}×" for own in routes.values()]
        excess = f"{fit.nll - routes['same']['nll']:+.1e}"
        rows.append([stock, len(fit.timeline.years), duration(seconds), *times, excess, duration(both)])
    header = [
        "stock",
        "years",
        "annuli",
        "TMB",
        "TMB, last step alone",
        "nll − TMB's",
        "annuli, unknown gear",
    ]
    print_table(header, rows)


def cost(size: tuple[int, int]) -> list:
    years, sampled = size
    history = np.linspace(0.01, 0.15, years - sampled)
    stock = annuli.simulate_stock(f=[0.15] * sampled, history=history, sigma_r=0.5)
    lengths, before = annuli.read_lengths(stock.lengths), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    seconds = best_time(partial(annuli.fit_status, lengths, **stock.inputs), 3)[0]
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return [years, sampled, duration(seconds), f"{peak / 1024:.0f} MB", f"{(peak - before) / 1024:.0f} MB"]


def years() -> None:
    rows = [in_parallel(cost, [size])[0] for size in ((100, 10), (1000, 10), (1000, 100))]
    print_table(["years of catch", "with lengths", "time", "peak memory", "beyond the simulator's"], rows)


if __name__ == "__main__":
    annuli.set_threads(1)
    for each in sys.argv[1:] or ["peer", "years"]:
        {"peer": peer, "years": years}[each]()
