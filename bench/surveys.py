"""Ages picked by length: simulated surveys, and real ones whose growth is known from a full key.

Usage: surveys.py [simulated] [real] [full]
`full` also tries the full likelihood of ages and lengths, which annuli does not use. It takes minutes.
"""

import sys
from functools import partial

import numpy as np
import pandas as pd

import annuli
from full_likelihood import full_likelihood_gain
from harness import in_parallel, print_table, reference_data

SURVEYS, FEW, DRAWS = 500, 50, 20
TRUTH = pd.Series({"linf": 60.0, "k": 0.3, "t0": -0.4})
# The fish measured, the width of a class, the fish aged in each, the dates, and the sd model.
DESIGNS = [
    (3000, 2, 10, 1, "cv"),
    (3000, 5, 10, 1, "cv"),
    (1000, 2, 5, 1, "constant"),
    (20_000, 1, 5, 1, "cv"),
    (20_000, 2, 5, 4, "cv"),
]


def simulated(measured: int, width: float, quota: int, dates: int, sd: str, seed: int) -> pd.DataFrame:
    """Year classes of uneven strength that die at 0.35 a year, caught by a gear that misses the youngest."""
    random, rings = np.random.default_rng(seed), np.arange(1, 16)
    numbers = np.exp(-0.35 * rings + random.normal(0, 0.5, len(rings))) / (1 + np.exp(-2 * (rings - 1.5)))
    season = random.integers(dates, size=measured) / dates
    age = random.choice(rings, measured, p=numbers / numbers.sum()) + season
    mean = annuli.curve("vb", **TRUTH)(age)
    length = np.round(random.normal(mean, 0.08 * mean if sd == "cv" else 3.0), 1)
    fish = pd.DataFrame({"age": age, "length": length, "date": 2020 + season})
    return fish.assign(age=fish.age.where(fish.groupby([season, length // width]).cumcount() < quota))


def one_survey(design: tuple, seed: int) -> list[float]:
    fish = simulated(*design, seed)
    fit, plain = (annuli.fit_growth(fish, sd=design[-1], by_length=flag) for flag in (True, False))
    params, ignoring = fit.params.loc[["linf", "k"]], plain.params.estimate[["linf", "k"]]
    truth = TRUTH[["linf", "k"]]
    holds = (params.lower <= truth) & (truth <= params.upper)
    noted = any(note.code == "picked_by_length" for note in plain.notes)
    return [*(params.estimate / truth - 1), *holds, fit.is_sound(), *(ignoring / truth - 1), noted]


def calibration(design: tuple) -> list[str]:
    means = np.mean(in_parallel(partial(one_survey, design), range(SURVEYS)), axis=0)
    signed = [True, True, False, False, False, True, True, False]
    measured, width, quota, dates, sd = design
    name = f"{measured:,} measured, {quota} aged per {width} cm, {sd} sd" + f", {dates} dates" * (dates > 1)
    return [name, *(f"{x:+.1%}" if sign else f"{x:.1%}" for x, sign in zip(means, signed, strict=True))]


def errors(series: dict, full: bool) -> dict[str, tuple[float, float]]:
    """By method: the error of the gain with all ages, and its mean size with few."""
    folder = reference_data(f"aged-series/{series['series']}")
    ages, counts = pd.read_csv(folder / "ages.csv"), pd.read_csv(folder / "lengths.csv")
    ages, lengths = ages.loc[ages.index.repeat(ages.pop("count"))], annuli.read_lengths(counts)

    def gain(aged: pd.DataFrame, **options: object) -> float:
        return annuli.fit_growth(aged, **options).yearly_gain([series["length"]]).gain[0]

    methods = {"ages alone": gain, "weighted by the lengths": partial(gain, lengths=lengths)}
    for name, factor in {
        "full, lengths at face value": np.inf,
        "full, lengths counted as the ages": 1,
    }.items():
        if full:
            methods[name] = partial(full_likelihood_gain, lengths=counts, at=series["length"], factor=factor)
    few = [ages.sample(FEW, random_state=seed) for seed in range(DRAWS)]
    return {
        name: (method(ages) / series["gain"] - 1, np.mean([abs(method(a) / series["gain"] - 1) for a in few]))
        for name, method in methods.items()
    }


def real(full: bool) -> None:
    truth = pd.read_csv(reference_data("aged-series/truth.csv"))
    found = in_parallel(partial(errors, full=full), truth.to_dict("records"))
    names = [name.rpartition("-")[2] for name in truth.series]
    every, few = ({method: [each[method][i] for each in found] for method in found[0]} for i in (0, 1))
    print_table(
        ["error, all ages", *names, "median size"],
        [[m, *(f"{e:+.0%}" for e in row), f"{np.median(np.abs(row)):.1%}"] for m, row in every.items()],
    )
    print_table(
        [f"mean size of error, {FEW} ages", *names, "mean"],
        [[m, *(f"{e:.0%}" for e in row), f"{np.mean(row):.1%}"] for m, row in few.items()],
    )


if __name__ == "__main__":
    wanted = sys.argv[1:] or ["simulated", "real"]
    if "simulated" in wanted:
        header = ["survey", "bias of linf", "of k", "coverage of linf", "of k", "sound"]
        header += ["without by_length: bias of linf", "of k", "noted"]
        print_table(header, [calibration(design) for design in DESIGNS])
    if "real" in wanted or "full" in wanted:
        real("full" in wanted)
