"""A whole fit to ages and tags, from DataFrames to standard errors, beside TMB."""

import json
from functools import partial

import annuli
from annuli.growth.simulate import SimulatedGrowth
from harness import best_time, duration, print_table, run_peer, workspace


def shared_with_peer(n_tags: int) -> SimulatedGrowth:
    fish, folder = annuli.simulate_growth(n_tags=n_tags, seed=1), workspace()
    fish.ages.to_csv(folder / "ages.csv", index=False)
    fish.tags.to_csv(folder / "tags.csv", index=False)
    (folder / "truth.json").write_text(json.dumps(fish.truth))
    return fish


def random_ages(n_tags: int) -> list[str]:
    fish, peer = shared_with_peer(n_tags), run_peer("random_ages.R")
    seconds, fit = best_time(partial(annuli.fit_growth, fish.ages, fish.tags, release_age="random"), 10)
    linf = fit.params.estimate["linf"]
    return [
        f"{n_tags:,}",
        duration(seconds),
        duration(peer["seconds"]),
        f"{peer['seconds'] / seconds:.0f}×",
        f"{linf:.3f}, {peer['linf']:.3f}",
    ]


def free_ages(n_tags: int) -> list[str]:
    fish = shared_with_peer(n_tags)
    profiled = run_peer("growth.R", "profile", 5)
    # The dense route only matters while it can still win.
    patience = 5 + 15 * profiled["seconds"]
    joint = run_peer("growth.R", "joint", 1, timeout=patience)
    if joint and joint["seconds"] < 2 * profiled["seconds"]:
        joint = run_peer("growth.R", "joint", 5)
    seconds, fit = best_time(partial(annuli.fit_growth, fish.ages, fish.tags), span=2.0)
    peer = min(filter(None, [profiled, joint]), key=lambda run: run["seconds"])
    return [
        f"{n_tags:,}",
        duration(seconds),
        duration(profiled["seconds"]),
        duration(joint["seconds"]) if joint else f"over {patience:.0f} s",
        f"{peer['seconds'] / seconds:.0f}×",
        f"{fit.nll - peer['nll']:+.1e}",
        f"{fit.params.se['linf'] / peer['linf_se']:.4f}",
    ]


if __name__ == "__main__":
    header = [
        "tags",
        "annuli",
        "TMB, profile=",
        "TMB, all at once",
        "ratio",
        "nll − TMB's",
        "se of linf / TMB's",
    ]
    print_table(header, [free_ages(488), free_ages(5000)])
    print_table(["tags, random ages", "annuli", "TMB, Laplace", "ratio", "linf of each"], [random_ages(5000)])
