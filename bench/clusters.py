"""Growth intervals on real surveys, whose fish come in hauls and years.

coverage: draws 40 whole hauls, or 5 whole years, from each large Alaska set, with replacement and relabelled,
    and asks whether the intervals hold the values from all of its fish.
ranges: whether the 95% range holds the oldest tenth of the fish, with a constant sd and with sd="auto".
remedies: follows the remedy of every doubt on the whole sets.
independent: coverage for simulated fish that are independent, but carry hauls and years.

Usage: clusters.py coverage [DRAWS] | ranges | remedies | independent [FITS]
"""

import ast
import re
import sys
from collections import Counter
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

import annuli
from harness import in_parallel, print_table, reference_data

DRAWN = {"haul": 40, "year": 5}
FEWEST = {"haul": 160, "year": 8}  # in a set from which to draw
FISH_AT_AGE = 100


@cache
def sets() -> dict[str, pd.DataFrame]:
    alaska = pd.read_csv(reference_data("specimens/alaska.csv.gz"))
    small = pd.read_csv(reference_data("specimens/small_studies.csv"))
    return {" ".join(key): fish for key, fish in alaska.groupby(["survey", "species"])} | {
        f"study {name}": fish for name, fish in small.groupby("study")
    }


def drawn(fish: pd.DataFrame, level: str, random: np.random.Generator) -> pd.DataFrame:
    rows = fish.groupby(level).indices
    picks = [rows[label] for label in random.choice(list(rows), DRAWN[level])]
    labels = 2000 + np.repeat(np.arange(len(picks)), list(map(len, picks)))
    return fish.iloc[np.concatenate(picks)].assign(**{level: labels})


def coverage_of(draws: int, name: str) -> list[dict[str, Any]]:
    fish, random, found = sets()[name], np.random.default_rng(0), []
    truth = annuli.fit_growth(fish, cluster=False).params.estimate
    means = fish.groupby("age")["length"].agg(["mean", "size"]).query("size >= @FISH_AT_AGE")["mean"]
    for level in (level for level in DRAWN if fish[level].nunique() >= FEWEST[level]):
        for _ in range(draws):
            ages = annuli.read_ages(drawn(fish, level, random))
            for cluster in ("auto", False):
                fit = annuli.fit_growth(ages, cluster=cluster)
                limits, band = fit.params, fit.predict(means.index).set_index(means.index)
                found.append(
                    {"set": name, "level": level, "cluster": cluster, "sound": fit.is_sound()}
                    | {
                        each: limits.lower[each] <= truth[each] <= limits.upper[each]
                        for each in ("linf", "k")
                    }
                    | {
                        "length": means.between(band.lower, band.upper).mean(),
                        "reach": ((band.upper - band.lower) / 2 / means).median(),
                        "doubts": [note.code for note in fit.notes if note.level != "info"],
                    }
                )
    return found


def coverage(draws: int = 20) -> None:
    names = [name for name in sets() if not name.startswith("study")]
    found = pd.DataFrame([row for rows in in_parallel(partial(coverage_of, draws), names) for row in rows])
    header = ["drawn", "sets", "cluster", "linf", "k", "mean length", "half-width", "sound", "k, if sound"]
    rows = [
        [f"{DRAWN[level]} {level}s", own["set"].nunique(), cluster]
        + [f"{own[column].mean():.0%}" for column in ("linf", "k", "length")]
        + [f"{own.reach.median():.1%}", f"{own.sound.mean():.0%}", f"{own.k[own.sound].mean():.0%}"]
        for (level, cluster), own in found.groupby(["level", "cluster"], sort=False)
    ]
    print_table(header, rows)
    for level, own in found[found.cluster == "auto"].groupby("level"):
        print(level, own.doubts.explode().value_counts().to_dict(), "of", len(own))


def oldest_held(fish: pd.DataFrame) -> list[float]:
    fish, held = fish.dropna(subset=["age", "length"]), []
    oldest = fish[fish["age"] >= fish["age"].quantile(0.9)]
    for sd in ("constant", "auto"):
        band = annuli.fit_growth(fish, sd=sd).predict(oldest["age"]).set_index(oldest.index)
        held.append(oldest["length"].between(band.prediction_lower, band.prediction_upper).mean())
    return held


def ranges() -> None:
    by_sex = [
        own for fish in sets().values() for sex, own in fish.groupby("sex") if sex in "FM" and len(own) >= 30
    ]
    rows = [
        [name, len(chosen), *np.sum(np.array(in_parallel(oldest_held, chosen)) < 0.9, axis=0)]
        for name, chosen in {"all fish": list(sets().values()), "one sex": by_sex}.items()
    ]
    print_table(["fish", "sets", "under 90% held: constant", "auto"], rows)


def followed(name: str) -> tuple[str, list[str], list[str], str]:
    """Takes the first option that the gravest note names, up to three times. For the linf of another study it
    takes the length that 1% of the fish exceed."""
    fish, reading, options, doubts, steps = sets()[name], {}, {}, [], []
    for _ in range(4):
        fit = annuli.fit_growth(annuli.read_ages(fish, **reading), **options)
        if fit.is_sound():
            break
        note = fit.ranked_notes()[0]
        doubts.append(note.code)
        advice = note.message.replace("fix linf", f"fix={{'linf': {fish['length'].quantile(0.99):.4g}}}")
        if not (remedy := re.search(r"\b(\w+)=(True|False|'[^']*'|\{[^}]*\}|\[[^]]*\])", advice)):
            break
        value = ast.literal_eval(remedy[2])
        own = reading if remedy[1] in ("where", "columns", "missing", "age_unit") else options
        own[remedy[1]] = own[remedy[1]] | value if isinstance(own.get(remedy[1]), dict) else value
        steps.append(remedy[0])
    return name, doubts, steps, fit.standing


def remedies() -> None:
    found = [own for own in in_parallel(followed, sets()) if own[1]]
    print_table(
        ["set", "doubts", "followed", "ends"], [[n, ", ".join(d), ", ".join(s), e] for n, d, s, e in found]
    )
    print(
        f"{len(found)} of {len(sets())} sets have a doubt. They end", dict(Counter(own[3] for own in found))
    )


def independent_fit(case: tuple[int, int, int]) -> list[bool]:
    years, hauls, seed = case
    random, growth = np.random.default_rng(seed), annuli.curve("vb", linf=70, k=0.25, t0=-0.4)
    age, labels = random.integers(1, 15, 600), {"year": (2000, years), "haul": (1, hauls)}
    fish = {"age": age, "length": growth(age) + random.normal(0, 3, 600)}
    fish |= {
        name: first + random.integers(count, size=600) for name, (first, count) in labels.items() if count
    }
    fit = annuli.fit_growth(fish)
    limits, band = fit.params, fit.predict([5]).iloc[0]
    held = [limits.lower[name] <= growth.parameters[name] <= limits.upper[name] for name in ("linf", "k")]
    return [*held, band.lower <= growth(5) <= band.upper, fit.is_sound()]


def independent(fits: int = 1000) -> None:
    rows = []
    for years, hauls in ((0, 0), (1, 30), (4, 30), (5, 0), (20, 10)):
        found = np.mean(in_parallel(independent_fit, [(years, hauls, seed) for seed in range(fits)]), axis=0)
        rows.append([years, hauls, *(f"{share:.1%}" for share in found)])
    print_table(["years", "hauls a year", "linf", "k", "mean length", "sound"], rows)


if __name__ == "__main__":
    job, *numbers = sys.argv[1:]
    {"coverage": coverage, "ranges": ranges, "remedies": remedies, "independent": independent}[job](
        *map(int, numbers)
    )
