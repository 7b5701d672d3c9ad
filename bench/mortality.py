"""One bigeye fit beside TMB, and a grid of 10,000 on one core, on all cores and on Dask."""

import sys
from functools import partial

import numpy as np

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

COMMON = {
    "growth": annuli.curve("vb", linf=170.8, k=0.3, t0=-0.39),
    "m": [0.8, 0.5, *[0.25] * 8],
    "sample_size": 1000,
}


def shared_with_peer() -> annuli.Lengths:
    lengths, folder = annuli.read_lengths(reference_data("bigeye/lengths.csv")), workspace()
    fit = annuli.fit_mortality(lengths, **COMMON)
    np.savetxt(folder / "observed.csv", fit.model.data.observed, delimiter=",")
    np.savetxt(folder / "key.csv", fit.model.key(fit.mean_length), delimiter=",")
    return lengths


def integrated() -> None:
    lengths, peer = shared_with_peer(), run_peer("mortality_laplace.R")
    seconds, fit = best_time(partial(annuli.fit_mortality, lengths, sigma_r="estimate", **COMMON), REPEATS)
    ratio, excess = peer["seconds"] / seconds, fit.nll - peer["nll"]
    print_table(
        ["annuli, sigma_r estimated", "TMB, Laplace", "ratio", "nll − TMB's"],
        [[duration(seconds), duration(peer["seconds"]), f"{ratio:.0f}×", f"{excess:+.1e}"]],
    )


def single() -> None:
    lengths = shared_with_peer()
    routes = run_peer("mortality.R")
    peer = min(routes.values(), key=lambda run: run["seconds"])
    # TMB is handed the matrix of proportions, so reading and tabulating the file are timed for neither.
    seconds, fit = best_time(partial(annuli.fit_mortality, lengths, **COMMON), REPEATS)
    print_table(
        ["annuli", "TMB, all at once", "TMB, profile=", "ratio", "nll − TMB's"],
        [
            [
                duration(seconds),
                *(duration(run["seconds"]) for run in routes.values()),
                f"{peer['seconds'] / seconds:.0f}×",
                f"{fit.nll - peer['nll']:+.1e}",
            ]
        ],
    )


def grids() -> None:
    from distributed import LocalCluster

    common = COMMON | {"lengths": annuli.read_lengths(reference_data("bigeye/lengths.csv"))}
    axes = {"cv": np.linspace(0.06, 0.14, 100).tolist(), "sigma_r": np.linspace(0.02, 0.3, 100).tolist()}
    run = partial(annuli.grid, annuli.fit_mortality, axes, **common)

    def bare_loop() -> None:
        for cv in axes["cv"]:
            for sigma_r in axes["sigma_r"]:
                annuli.fit_mortality(cv=cv, sigma_r=sigma_r, **common)

    jobs = {
        "a bare loop": bare_loop,
        "grid, one worker": partial(run, workers=1),
        "grid, two workers": partial(run, workers=2),
    }
    times = {name: best_time(job, 1)[0] for name, job in jobs.items()}
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        times["grid, Dask with two workers"] = best_time(partial(run, executor=cluster), 1)[0]
    rows = [
        [name, duration(seconds), f"{10_000 / seconds:.0f}", f"{times['grid, one worker'] / seconds:.2f}×"]
        for name, seconds in times.items()
    ]
    print_table(["10,000 cells", "time", "cells a second", "against one worker"], rows)


def coverage() -> None:
    rows = []
    for sigma_r in (0.1, 0.0):
        fits = []
        for seed in range(200):
            catches = annuli.simulate_catches(sigma_r=sigma_r, seed=seed)
            fits.append(annuli.fit_mortality(catches.lengths, catches.growth, catches.m, sigma_r=sigma_r))
        truth = np.array(list(catches.truth.values()))
        estimate, lower, upper = np.array(
            [fit.params[["estimate", "lower", "upper"]].to_numpy() for fit in fits]
        ).transpose(2, 0, 1)
        for name, part in {"a50": 0, "ato95": 1, "f, all ten years": slice(2, None)}.items():
            bias = (estimate / truth - 1)[:, part].mean()
            covered = ((lower <= truth) & (truth <= upper))[:, part].mean()
            rows.append([sigma_r, name, f"{bias:+.1%}", f"{covered:.1%}", sum(fit.converged for fit in fits)])
    print_table(["sigma_r", "parameter", "bias", "95% coverage", "converged of 200"], rows)


def covered(case: tuple[int, float, int, int]) -> list[float]:
    years, sigma_r, fish, seed = case
    catches = annuli.simulate_catches(
        sigma_r=sigma_r, f=np.linspace(0.2, 0.8, years), sample_size=fish, seed=seed
    )
    params = annuli.fit_mortality(catches.lengths, catches.growth, catches.m, sigma_r="estimate").params
    truth = params.index.map(catches.truth | {"sigma_r": sigma_r})
    inside = (params.lower <= truth) & (truth <= params.upper)
    return [params.estimate["sigma_r"], inside["sigma_r"], inside.filter(like="f[").mean(), inside["a50"]]


def integrated_coverage() -> None:
    rows = []
    for case in [
        (10, 0.1, 1000),
        (10, 0.3, 1000),
        (10, 0.6, 1000),
        (40, 0.15, 1000),
        (40, 0.3, 1000),
        (40, 0.6, 1000),
        (10, 0.6, 5000),
    ]:
        mean, *shares = np.mean(in_parallel(covered, [(*case, seed) for seed in range(500)]), axis=0)
        rows.append([*case, f"{mean:.2f}", *(f"{share:.1%}" for share in shares)])
    print_table(["years", "sigma_r", "fish a year", "its mean estimate", "sigma_r covered", "f", "a50"], rows)


if __name__ == "__main__":
    for job in (single, integrated, grids, coverage, integrated_coverage):
        if job.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            job()
