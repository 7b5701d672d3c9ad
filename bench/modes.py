"""The longtail mixtures beside mclust, and the hierarchical posterior beside JAGS."""

import shutil
import sys

import numpy as np
import pandas as pd
from scipy.stats import norm

import annuli
from annuli.inference.mixing import diagnostics
from harness import best_time, duration, print_table, reference_data, run_peer, workspace


def mixtures() -> None:
    lengths = annuli.read_lengths(reference_data("longtail/lengths.csv"), where="YEAR<=2014")
    strata = annuli.find_modes(lengths, 1).histograms
    bins = [pd.DataFrame({"stratum": i, "middle": h.middles(), "count": h.count}) for i, h in strata.items()]
    pd.concat(bins).to_csv(workspace() / "bins.csv", index=False)
    peer = run_peer("mixtures.R")
    seconds, found = best_time(lambda: annuli.find_modes(lengths), 2)
    ours = pd.DataFrame(found.fit_columns).set_index(["stratum", "components"]).nll
    excess = []
    for fit in peer["fits"]:
        h, normal = strata[fit["stratum"]], norm(fit["mean"], fit["sd"])
        if min(fit["sd"]) >= h.narrowest() / 2:
            lower, upper = h.lower[:, None], h.upper[:, None]
            area = np.maximum(normal.cdf(upper) - normal.cdf(lower), normal.sf(lower) - normal.sf(upper))
            excess.append(ours[fit["stratum"], len(fit["mean"])] + h.count @ np.log(area @ fit["weight"]))
    print_table(
        [
            "mixtures",
            "annuli",
            "mclust",
            "ratio",
            "compared",
            "annuli worse by over 0.001",
            "largest excess nll",
            "better by over 1",
        ],
        [
            [
                len(ours),
                duration(seconds),
                duration(peer["seconds"]),
                f"{peer['seconds'] / seconds:.1f}×",
                len(excess),
                sum(e > 1e-3 for e in excess),
                f"{max(excess):.2g}",
                sum(e < -1 for e in excess),
            ]
        ],
    )


def hierarchical() -> None:
    path = reference_data("hierarchical/modes.csv")
    shutil.copyfile(path, workspace() / "modes.csv")
    peer = run_peer("hierarchical.R")
    peer_ess = diagnostics(np.array(peer["draws"]).transpose(2, 0, 1))[0].min()
    modes = annuli.read_modes(path)
    annuli.fit_hierarchical(modes)  # imports are not timed
    runs = [best_time(lambda seed=seed: annuli.fit_hierarchical(modes, seed=seed), 1) for seed in range(5)]
    seconds, ess = np.mean([(seconds, fit.params.ess.min()) for seconds, fit in runs], axis=0)
    rates = ess / seconds, peer_ess / peer["seconds"]
    print_table(
        ["sampler", "time", "least effective size", "a second", "ratio"],
        [
            [
                "annuli, mean of 5 seeds",
                duration(seconds),
                f"{ess:.0f}",
                f"{rates[0]:.0f}",
                f"{rates[0] / rates[1]:,.0f}×" + ", rough" * bool(peer_ess < 50),
            ],
            ["JAGS", duration(peer["seconds"]), f"{peer_ess:.0f}", f"{rates[1]:.2f}", ""],
        ],
    )


if __name__ == "__main__":
    annuli.set_threads(1)
    for job in (mixtures, hierarchical):
        if job.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            job()
