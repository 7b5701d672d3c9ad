"""Growth from lengths alone, scored on series whose fish were also aged or tagged.

Usage: aged_series.py [aged | tagged]
"""

import sys
import time
from functools import partial

import pandas as pd

import annuli
from harness import duration, in_parallel, print_table, reference_data

METHODS = ("two stages", "direct", "two stages, areas pooled", "one stage, hierarchical")


def fitted(kind: str, method: str, series: tuple[str, float, float]) -> list:
    name, length, truth = series
    file = f"aged-series/{name}/lengths.csv" if kind == "aged" else f"tagged-series/{name}.csv"
    lengths = annuli.read_lengths(reference_data(file))
    region = "region" if "region" in lengths and "pooled" not in method else None
    started = time.perf_counter()
    if "hierarchical" in method:
        fit = annuli.fit_hierarchical(lengths=lengths)
    else:
        fit = annuli.fit_seasonal(
            lengths, region=region, method="direct" if method == "direct" else "two_stage"
        )
    seconds = time.perf_counter() - started
    gain, lower, upper = fit.yearly_gain([length]).iloc[0, 1:] / truth - 1
    doubts = list(dict.fromkeys(note.code for note in fit.ranked_notes() if note.level != "info"))
    return [name.removeprefix("north-sea-1991-"), gain, lower, upper, doubts, seconds]


if __name__ == "__main__":
    (kind,) = sys.argv[1:] or ["aged"]
    truths = pd.read_csv(reference_data(f"{kind}-series/truth.csv"))[["series", "length", "gain"]]
    totals = []
    for method in METHODS:
        fits = in_parallel(partial(fitted, kind, method), truths.to_numpy().tolist())
        rows = [
            [
                name,
                f"{gain:+.0%}",
                f"{lower:+.0%} to {upper:+.0%}",
                ", ".join(doubts) or "sound",
                duration(seconds),
            ]
            for name, gain, lower, upper, doubts, seconds in fits
        ]
        print_table([method, "error of the gain", "95% interval", "doubts", "time"], rows)
        table = pd.DataFrame(fits, columns=["name", "gain", "lower", "upper", "doubts", "seconds"])
        sound, outside = (
            table.doubts.str.len() == 0,
            pd.concat([table.lower, -table.upper], axis=1).max(axis=1),
        )
        counts = [table.gain.abs() <= 0.2, outside <= 0, sound, sound & (outside > 0.1)]
        totals.append([method, f"{table.gain.abs().median():.0%}", *(int(count.sum()) for count in counts)])
    header = [
        "method",
        "median error",
        "within 20%",
        "intervals that hold",
        "sound",
        "sound, yet 10% outside",
    ]
    print_table(header, totals)
