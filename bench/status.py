"""Stock status from lengths: on assessed stocks, in simulation, and its speed.

Usage: status.py [histories | assessed | coverage [REPLICATES] | speed]
"""

import sys
from functools import partial

import numpy as np
import pandas as pd
from scipy.stats import norm, qmc

import annuli
from harness import best_time, duration, in_parallel, print_table, reference_data

FLAT, DOMED = ["petrale-sole", "black-rockfish", "pacific-cod"], ["lingcod-north", "lingcod-south"]


def inputs(stock: str, collection: str = "assessed-stocks", lengths: str = "lengths.csv") -> dict:
    folder = reference_data(f"{collection}/{stock}")
    rows = list(pd.read_csv(folder / "biology.csv").itertuples())

    def by_sex(value):
        return {row.sex: value(row) for row in rows} if len(rows) > 1 else value(rows[0])

    return {
        "lengths": folder / lengths,
        "growth": by_sex(lambda row: annuli.curve("vb", linf=row.linf, k=row.k, t0=row.t0)),
        "m": by_sex(lambda row: row.m),
        "cv": by_sex(lambda row: row.cv),
        "length_weight": by_sex(lambda row: (row.w_a, row.w_b)),
        "max_age": rows[0].max_age,
        "maturity": (rows[0].l50, rows[0].l95),
        "fecundity_exponent": rows[0].fec_b,
    }


def scored(case: tuple[str, str]) -> list:
    stock, form = case
    folder = reference_data(f"assessed-stocks/{stock}")
    fit = annuli.fit_mortality(
        **inputs(stock), selectivity=folder / "selectivity.csv" if form == "given" else form
    )
    years = fit.status.merge(pd.read_csv(folder / "truth.csv"), on="year", suffixes=("", "_assessed"))
    doubts = dict.fromkeys(note.code for note in fit.ranked_notes() if note.level != "info")
    return [
        stock,
        form,
        *years[["spr_assessed", "spr", "spr_lower", "spr_upper"]].mean(),
        (years.spr - years.spr_assessed).abs().mean(),
        years.spr_assessed.between(years.spr_lower, years.spr_upper).mean(),
        ", ".join(doubts) or "sound",
    ]


def assessed() -> None:
    cases = [(stock, form) for form in ("length_logistic", "unknown") for stock in FLAT + DOMED]
    found = in_parallel(scored, cases + [(stock, "given") for stock in FLAT[1:] + DOMED])
    print_table(
        [
            "stock",
            "selectivity",
            "assessed SPR",
            "annuli's (95% interval)",
            "mean error",
            "years held",
            "standing",
        ],
        [
            [
                stock,
                form,
                f"{truth:.2f}",
                f"{spr:.2f} ({low:.2f} to {high:.2f})",
                f"{error:.2f}",
                f"{held:.0%}",
                doubts,
            ]
            for stock, form, truth, spr, low, high, error, held, doubts in found
        ],
    )
    _, _, low, high, error, held = np.mean([row[2:-1] for row in found[: len(FLAT)]], axis=0)
    print(
        f"Without a dome, logistic: error {error:.3f}, width {high - low:.2f}, held in {held:.0%} of years."
    )


def interval_scores(truth, spr, lower, upper) -> list[float]:
    """The score is the width plus 40 times any miss (Gneiting and Raftery 2007)."""
    miss = np.maximum(np.maximum(lower - truth, truth - upper), 0)
    width = np.mean(upper - lower)
    return [np.abs(spr - truth).mean(), np.mean(miss == 0), width, width + 40 * miss.mean()]


def window_scores(form: str, window: tuple[str, str]) -> list:
    stock, when = window
    given = inputs(stock, "stock-histories", f"lengths_{when}.csv")
    fit = annuli.fit_mortality(**given, plus_group=True, selectivity=form)
    truth = pd.read_csv(reference_data(f"stock-histories/{stock}/assessment.csv"))
    years = fit.status.merge(truth, on="year", suffixes=("", "_assessed"))
    return [
        interval_scores(years.spr_assessed, years.spr, years.spr_lower, years.spr_upper),
        interval_scores(years.spr_assessed, 0.5, 0.15, 0.9),
        fit.is_sound(),
    ]


def histories() -> None:
    def row(name: str, scores: np.ndarray) -> list:
        error, held, width, score = scores.mean(axis=0)
        far = np.count_nonzero(scores[:, 0] > 0.2)
        return [name, len(scores), f"{error:.3f}", far, f"{held:.0%}", f"{width:.2f}", f"{score:.2f}"]

    windows = pd.read_csv(reference_data("stock-histories/windows.csv"))[["stock", "window"]]
    rows = []
    for form in ("length_logistic", "unknown"):
        found = in_parallel(partial(window_scores, form), windows.to_numpy().tolist())
        own, guessed, sound = map(np.array, zip(*found, strict=True))
        rows += [row(form, own), row(f"{form}, the sound fits", own[sound])]
    header = ["", "windows", "error of SPR", "off by over 0.2", "years held", "width", "score"]
    print_table(header, [row("always 0.5 (0.15 to 0.9)", guessed), *rows])


def replicate(form: str, sexes: int, fish: int, overdispersion: float, case: tuple) -> list[float]:
    """The truth is drawn from the default priors about what the fit is given."""
    seed, errors = case
    random = np.random.default_rng([seed, 7])
    m, linf, k, cv, ratio = np.exp(errors * [0.2, 0.04, 0.1, 0.25, 1] + [0, 0, 0, 0, -0.2])
    walk = np.cumsum(random.normal(0, 0.1, 10))
    change = (walk - walk.mean()) * (1 + ratio) / ratio
    peak, right, odds = np.exp(random.normal(np.log([48, 20, 1]), [0.1, 0.7, 1.7]))

    def dome(length):
        bell = np.exp(-0.5 * ((length - peak) / np.where(length < peak, 8, right)) ** 2)
        return np.where(length < peak, bell, (odds + bell) / (1 + odds))

    def curves(linf, k):
        female, male = (annuli.curve("vb", linf=a * linf, k=b * k, t0=0) for a, b in ((80, 0.2), (68, 0.25)))
        return {"female": female, "male": male} if sexes == 2 else female

    is_domed = form == "length_dome" or (form == "unknown" and seed % 2)
    stock = annuli.simulate_stock(
        curves(linf, k),
        0.2 * m,
        f=0.2 * m * ratio * np.where(change < 0, np.exp(change), 1 + change),
        selectivity=dome if is_domed else None,
        cv=0.1 * cv,
        sample_size=fish,
        overdispersion=overdispersion,
        seed=seed,
    )
    given = {"growth": curves(1, 1), "m": 0.2, "cv": 0.1, "selectivity": form}
    fit = annuli.fit_mortality(stock.lengths, **stock.inputs | given, seed=seed)
    rows, truth = fit.params.loc[list(stock.truth)], np.array(list(stock.truth.values()))
    held = ((rows.lower <= truth) & (truth <= rows.upper)).to_numpy().reshape(2, -1).mean(axis=1)
    return [
        *held,
        np.abs(rows.estimate - truth)[:10].mean(),
        (rows.upper - rows.lower)[:10].mean(),
        fit.is_sound(),
    ]


def coverage(replicates: int = 256) -> None:
    errors = norm.ppf(qmc.Sobol(5, seed=0).random(replicates))  # spread evenly, so that few will do
    rows = []
    for case in [
        ("length_logistic", 1, 200, 0.0),
        ("length_logistic", 1, 5000, 0.0),
        ("length_logistic", 2, 5000, 0.01),
        ("length_dome", 1, 1000, 0.0),
        ("unknown", 1, 1000, 0.0),
    ]:
        spr, f, error, width, sound = np.mean(
            in_parallel(partial(replicate, *case), list(enumerate(errors))), axis=0
        )
        rows.append([*case, f"{spr:.1%}, {f:.1%}", f"{error:.3f}", f"{width:.2f}", f"{sound:.0%}"])
    header = [
        "selectivity",
        "sexes",
        "fish a year",
        "overdispersion",
        "coverage of SPR, f",
        "error",
        "width",
        "sound",
    ]
    print_table(header, rows)


def speed() -> None:
    annuli.set_threads(1)
    catches = annuli.simulate_catches()
    long = annuli.simulate_catches(f=np.tile(np.linspace(0.2, 0.3, 10), 10))
    bigeye = {"growth": catches.growth, "m": catches.m, "maturity": (100, 120)}
    cases = {
        "10 years, 10 ages": bigeye | {"lengths": catches.lengths},
        "100 years, 10 ages": bigeye | {"lengths": long.lengths},
        "petrale: 10 years, 40 ages, two sexes": inputs("petrale-sole"),
    }
    rows = []
    for name, given in cases.items():
        given["lengths"] = annuli.read_lengths(given["lengths"])
        female = {n: x["female"] if isinstance(x, dict) else x for n, x in given.items()}
        paper = {n: female[n] for n in ("lengths", "growth", "m", "cv", "max_age") if n in female}
        point = best_time(partial(annuli.fit_mortality, **paper), 5, 1.0)[0]
        times = [
            best_time(partial(annuli.fit_mortality, **given, selectivity=form), 5, 1.0)[0]
            for form in ("length_logistic", "length_dome", "unknown")
        ]
        rows.append([name, duration(point), *(f"{duration(time)}, {time / point:.0f}×" for time in times)])
    print_table(["data", "the paper's point fit", "logistic", "dome", "unknown"], rows)


if __name__ == "__main__":
    job, *numbers = sys.argv[1:] or ["histories"]
    {each.__name__: each for each in (histories, assessed, coverage, speed)}[job](*map(int, numbers))
