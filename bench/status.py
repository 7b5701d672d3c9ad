"""Stock status: on assessed stocks, and in simulation.

Usage: status.py [histories | assessed | simulated [REPLICATES]]
"""

import sys
from dataclasses import replace
from itertools import product
from unittest.mock import patch

import numpy as np
import pandas as pd

import annuli
from annuli.mortality.stock import learned
from assessed import biology, interval_scores, window_inputs, windows
from harness import in_parallel, print_table, reference_data

SERIES = {
    "lengths alone": (),
    "with catches": ("catches",),
    "with catches and indices": ("catches", "indices"),
}
MODEL_ERRORS = (0.0, 0.3, 0.6, 0.9, 1.2, 1.5)
# What was tried for each constant. With catches, USUAL_SPR and YIELD_OVER_PEAK together set one prior.
TRIED = {
    "UNSEEN_MISFIT": (3.0, 10.0, 20.0),
    "USUAL_SPR": (0.4, 0.5),
    "YIELD_OVER_PEAK": (0.25, 0.35, 0.5, 0.7),
    "ADDED_INDEX_SE": (0.1, 0.25, 0.5),
}
HEADER = ["error of SPR", "years held", "width", "score"]


def cells(scores: np.ndarray) -> list:
    error, held, width, score = scores.mean(axis=0)
    return [len(scores), f"{error:.3f}", f"{held:.0%}", f"{width:.2f}", f"{score:.2f}"]


def with_truth(fit, stock: str) -> pd.DataFrame:
    truth = pd.read_csv(reference_data(f"stock-histories/{stock}/assessment.csv"))
    return fit.status.merge(truth, on="year", suffixes=("", "_assessed"))


def scores_by_error(fit, years: pd.DataFrame) -> list:
    """The added error is the last independent one, so each of its values needs no fit of its own."""
    rows, found = [fit.estimates.names.index(f"spr[{year}]") for year in years.year], []
    for error in MODEL_ERRORS:
        roots = np.concatenate(
            [fit.distribution.roots, np.full_like(fit.distribution.roots[..., :1], error)], 2
        )
        lower, upper = replace(fit.distribution, roots=roots).interval[:, rows]
        found.append(interval_scores(years.spr_assessed, years.spr, lower, upper))
    return found


def window_scores(window: tuple) -> np.ndarray:
    """By candidate, series, added error and kind of score."""
    given, known, found = {own: window_inputs(*window, own) for own in SERIES.values()}, {}, []
    for values, series in product(product(*TRIED.values()), SERIES.values()):
        matters = (True, True, "catches" in series, "indices" in given[series])
        if (key := tuple(x if used else None for x, used in zip(values, matters, strict=True))) not in known:
            with patch.multiple(learned, **dict(zip(TRIED, values, strict=True))):
                fit = annuli.fit_status(**given[series], model_error=0)
            known[key] = scores_by_error(fit, with_truth(fit, window[0]))
        found.append(known[key])
    return np.reshape(found, (-1, len(SERIES), len(MODEL_ERRORS), len(HEADER)))


def as_shipped(window: tuple) -> list:
    found = []
    for series in SERIES.values():
        fit = annuli.fit_status(**window_inputs(*window, series))
        years = with_truth(fit, window[0])
        claimed = 1 * (fit.f_change[1] > 1) - (fit.f_change[2] < 1)
        true = np.sign(years.spr_assessed.iloc[0] - years.spr_assessed.iloc[-1])
        spr, depletion = (
            interval_scores(*(years[name + end] for end in ("_assessed", "", "_lower", "_upper")))
            for name in ("spr", "depletion")
        )
        guess = interval_scores(years.spr_assessed, 0.5, 0.15, 0.9)
        found.append([*spr, *depletion, *guess, fit.is_sound(), claimed != 0, claimed == true])
    return found


def chosen(scores: np.ndarray) -> tuple[int, list[int]]:
    """The candidate with the least error over all series, and then each series' added error.

    With catches, that is the one with the best score. From lengths alone the score would choose 0 to 1, so it
    is the least that holds nearly as many years as any.
    """
    means = scores.mean(axis=0)
    candidate = int(means[:, :, 0, 0].mean(axis=1).argmin())
    held, with_catches = means[candidate, 0, :, 1], int(means[candidate, 1:, :, -1].mean(axis=0).argmin())
    return candidate, [int(np.argmax(held >= held.max() - 0.02)), with_catches, with_catches]


def histories() -> None:
    table = windows()
    cases, stocks = table[["stock", "window", "last"]].to_numpy().tolist(), table.stock.to_numpy()
    tried, shipped = (np.array(in_parallel(job, cases)) for job in (window_scores, as_shipped))
    picks = [chosen(tried[stocks != stock]) for stock in stocks]
    left_out = np.array(
        [
            own[candidate, range(len(SERIES)), errors]
            for own, (candidate, errors) in zip(tried, picks, strict=True)
        ]
    )
    rows = [["always 0.5 (0.15 to 0.9)", *cells(shipped[:, 0, 8:12])]]
    rows += [[name, *cells(left_out[:, i])] for i, name in enumerate(SERIES)]
    print_table(["each stock left out", "windows", *HEADER], rows)

    rows, sound = [], shipped[..., 12] > 0
    for i, name in enumerate(SERIES):
        parts = {name: slice(None), "sound": sound[:, i], "doubtful": ~sound[:, i]}
        rows += [[words, *cells(shipped[own, i, :4])] for words, own in parts.items() if len(shipped[own])]
        print(f"{name}: a trend is claimed in {shipped[:, i, 13].sum():.0f} windows", end=", ")
        print(f"and has the assessment's sign in {(shipped[:, i, 13] * shipped[:, i, 14]).sum():.0f}.")
    rows += [["depletion, with catches and indices", *cells(shipped[:, -1, 4:8])]]
    print_table(["as shipped", "windows", *HEADER], rows)
    candidate, errors = chosen(tried)
    print(
        "All stocks choose", dict(zip(TRIED, list(product(*TRIED.values()))[candidate], strict=True)), end=" "
    )
    print(f"and added errors of {[MODEL_ERRORS[i] for i in errors]}. Without them:")
    print_table(
        ["", "windows", *HEADER], [[n, *cells(tried[:, candidate, i, 0])] for i, n in enumerate(SERIES)]
    )


def assessed() -> None:
    """Five more stocks, which have no catches here and chose no constant."""
    rows, scores = [], []
    for folder in sorted(path for path in reference_data("assessed-stocks").iterdir() if path.is_dir()):
        fit = annuli.fit_status(folder / "lengths.csv", **biology(folder))
        years = fit.status.merge(pd.read_csv(folder / "truth.csv"), on="year", suffixes=("", "_assessed"))
        truth, spr, lower, upper = (years[name] for name in ("spr_assessed", "spr", "spr_lower", "spr_upper"))
        scores.append(interval_scores(truth, spr, lower, upper))
        doubts = ", ".join(dict.fromkeys(note.code for note in fit.notes if note.level != "info")) or "sound"
        interval = f"{spr.mean():.2f} ({lower.mean():.2f} to {upper.mean():.2f})"
        rows.append(
            [folder.name, f"{truth.mean():.2f}", interval, *cells(np.array(scores[-1:]))[1:3], doubts]
        )
    print_table(["stock", "assessed SPR", "annuli's", *HEADER[:2], "standing"], rows)
    print_table(["stocks", *HEADER], [cells(np.array(scores))])


def scenarios() -> dict[str, dict]:
    found = {}
    for k, (f_over_m, years) in product((0.1, 0.3, 1, 2), ((0.5, 10), (1, 1), (2, 5))):
        m, growth = 1.5 * k, annuli.curve("vb", linf=80, k=k, t0=0)
        steady = {"growth": growth, "m": m, "f": [f_over_m * m] * years, "max_age": max(int(6 / m), 3)}
        found[f"steady: k {k}, f / m {f_over_m}, {years} years"] = steady
    histories = {
        "rises": ([0.05] * 20, np.linspace(0.05, 0.5, 10)),
        "eases": (np.linspace(0.02, 0.5, 20), np.linspace(0.5, 0.05, 10)),
        "stays high while the catch collapses": ([0.02] * 10 + [0.6] * 10, [0.6] * 10),
        "steps from 0.1 to 0.5 for the last three years": ([0.1] * 30, [0.1] * 7 + [0.5] * 3),
    }
    for (name, (history, f)), caught in product(histories.items(), (False, True)):
        found[f"f {name}{', with catches' * caught}"] = {
            "history": history,
            "f": f,
            "sigma_r": 0.5,
            "caught": caught,
        }
    return found


def replicate(case: tuple[dict, int]) -> list[float]:
    options, seed = case
    stock = annuli.simulate_stock(**{name: x for name, x in options.items() if name != "caught"}, seed=seed)
    given = stock.inputs | {"selectivity": "unknown"} | ({} if options.get("caught") else {"catches": None})
    truth = np.array([value for name, value in stock.truth.items() if name.startswith("spr")])
    fit, bare = (annuli.fit_status(stock.lengths, **given, model_error=error) for error in (None, 0))
    held = [np.mean((own.spr_lower <= truth) & (truth <= own.spr_upper)) for own in (fit.status, bare.status)]
    misses = fit.status.spr - truth
    return [truth[-1], misses.mean(), misses.iloc[-1], *held, fit.is_sound()]


def simulated(replicates: int = 40) -> None:
    cases = scenarios()
    found = in_parallel(replicate, list(product(cases.values(), range(replicates))))
    means = np.reshape(found, (len(cases), replicates, -1)).mean(axis=1)
    rows = [
        [name, f"{own[0]:.2f}", *(f"{x:+.3f}" for x in own[1:3]), *(f"{x:.0%}" for x in own[3:])]
        for name, own in zip(cases, means, strict=True)
    ]
    print_table(["", "last SPR", "bias", "in the last year", "held", "with model_error=0", "sound"], rows)


if __name__ == "__main__":
    job, *numbers = sys.argv[1:] or ["histories"]
    {each.__name__: each for each in (histories, assessed, simulated)}[job](*map(int, numbers))
