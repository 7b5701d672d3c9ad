"""A clean table in disguise gives the same fit, or is refused, or is doubtful. It is never sound and
different."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import annuli

HEADINGS = {
    "age": "Age AGE edad AgeAgree Alter final_age Alder Annuli A",
    "length": "Length TL_cm FL longitud TLength Laenge Lengde size Dlugosc",
    "count": "N Num Number freq Anzahl Antall catch Stk cantidad",
    "sex": "Sex SEXO Geschlecht K Kjonn sex_code",
    "year": "Year yr AÑO Campaign Jahr Season FishingYear",
    "tag": "Tag Mark ID PIT Merke Nr fish_no",
    "date": "Date fecha Datum Dato when",
    "release_length": "L1 lenRel RelLength Lm Start",
    "recapture_length": "L2 lenRec RecLength Lr End",
    "days": "days_at_liberty DAL DaysOut Tage",
}
SEXES = [("F", "M"), ("W", "M"), ("h", "m"), (1, 2), (2, 1), (0, 1), ("Hunn", "Hann"), ("K", "S")]
SEXES += [("female", "male"), ("Hembra", "Macho"), ("f", "M"), ("♀", "♂")]
YEARS = [str, lambda y: f"{(y - 13) % 100:02}/{(y - 12) % 100:02}", lambda y: f"{y}-{y % 100 + 1}", float]
DECOYS = {
    "Num No Number N Nr Record n_row": lambda rng, n: np.arange(n) + 1,
    "Numero Serial number": lambda rng, n: rng.permutation(n) + 1,
    "Lat LATITUD": lambda rng, n: rng.uniform(50, 60, n).round(3),
    "Long Lon Longitude X": lambda rng, n: rng.uniform(20, 60, n).round(3),
    "Depth Tiefe Prof Z": lambda rng, n: rng.integers(20, 200, n),
    "Weight W Vekt Wt_g Masse": lambda rng, n: rng.lognormal(5, 1, n).round(),
    "MeshSize NetLength TowLength": lambda rng, n: rng.choice([20, 40, 80], n),
    "Reader Initials": lambda rng, n: rng.choice(["AB", "CD"], n),
}
FEMALE, MALE = annuli.curve("vb", linf=50, k=0.4, t0=0), annuli.curve("vb", linf=38, k=0.5, t0=0)
STOCK = annuli.simulate_stock(
    {"female": FEMALE, "male": MALE},
    0.6,
    f=[0.2, 0.4, 0.6],
    selectivity=lambda length: 1 / (1 + np.exp(24 - length)),
    maturity=(28, 32),
    max_age=8,
    sample_size=400,
    sexed=True,
    whole_ages=True,
)


def aged_fish():
    rng = np.random.default_rng(0)
    age = rng.integers(1, 9, 300)
    length = np.round(FEMALE(age) * rng.lognormal(0, 0.07, 300))
    return pd.DataFrame({"age": age, "length": length, "sex": rng.choice(["female", "male"], 300)})


def recaptures():
    tags = annuli.simulate_growth(FEMALE, n_tags=120).tags.round(2)
    return tags[["release_length", "recapture_length"]].assign(days=np.ceil(365 * tags["liberty"]))


def capture_history():
    tags = recaptures().assign(tag=lambda own: own.index + 501)
    start = np.datetime64("2015-03-01") + tags.index.to_numpy() * 2
    dates = {"release_length": start, "recapture_length": start + tags.days.to_numpy(int)}
    return pd.concat(
        [tags[["tag"]].assign(date=date.astype(str), length=tags[name]) for name, date in dates.items()]
    )


def catch():
    lengths = STOCK.lengths.assign(length=(STOCK.lengths.lower + STOCK.lengths.upper) / 2)
    return lengths[["year", "sex", "length", "count"]]


def growth_of(**data):
    fit = annuli.fit_growth(**data)
    return fit, fit.params.loc[["linf", "k"], ["estimate", "se"]].to_numpy().ravel()


def increments_of(source):
    fit = annuli.fit_increments(source)
    return fit, fit.params.loc[["linf", "k"], ["estimate", "se"]].to_numpy().ravel()


def status_of(source):
    fit = annuli.fit_mortality(source, **STOCK.inputs | {"selectivity": "length_logistic"})
    return fit, fit.status.spr.to_numpy()


KINDS = {
    "aged fish": (aged_fish, lambda source: growth_of(ages=source)),
    "a tally of ages": (lambda: aged_fish().value_counts().reset_index(), lambda own: growth_of(ages=own)),
    "recaptures": (recaptures, increments_of),
    "a capture history": (capture_history, increments_of),
    "a catch by class": (catch, status_of),
    "a catch by fish": (lambda: catch().loc[catch().index.repeat(catch()["count"])].iloc[:, :3], status_of),
    "a catch across": (
        lambda: catch().pivot(index=["year", "sex"], columns="length", values="count").reset_index(),
        status_of,
    ),
}


def disguised(frame, rng):
    def any_of(choices):
        return choices[rng.integers(len(choices))]

    frame = frame.reset_index(drop=True).rename(columns=str)
    if "sex" in frame:
        frame["sex"] = frame["sex"].map(dict(zip(("female", "male"), any_of(SEXES), strict=True)))
    if "year" in frame:
        frame["year"] = frame["year"].map(any_of(YEARS))
    renamed = {n: any_of(own.split()) for n, own in HEADINGS.items() if n in frame and rng.random() < 0.5}
    frame = frame.rename(columns=renamed)
    if rng.random() < 0.5:
        frame = frame.iloc[rng.permutation(len(frame))]
    for names, values in DECOYS.items():
        if rng.random() < 0.25 and (name := any_of(names.split())).lower() not in map(str.lower, frame):
            frame[name] = values(rng, len(frame))
    lines = frame.iloc[:, rng.permutation(frame.shape[1])].to_csv(index=False).splitlines()
    for _ in range(rng.integers(4)):
        lines.insert(rng.integers(1, len(lines) + 1), any_of(["", "," * (frame.shape[1] - 1)]))
    return "\n".join(lines)


@cache
def clean(kind):
    make, fitted = KINDS[kind]
    fit, answer = fitted(frame := make())
    assert fit.standing == "sound"
    return frame, answer


def outcome(kind, seed, path):
    frame, expected = clean(kind)
    path.write_text(disguised(frame, np.random.default_rng(seed)), encoding="utf-8")
    try:
        fit, answer = KINDS[kind][1](path)
    except annuli.DataError:
        return "refused"
    if fit.standing != "sound":
        return "doubtful"
    return "same" if answer.shape == expected.shape and np.allclose(answer, expected, 1e-3) else "different"


@pytest.mark.parametrize("kind", KINDS)
def test_a_table_in_disguise(kind, tmp_path):
    outcomes = [outcome(kind, seed, tmp_path / "fish.csv") for seed in range(40)]
    assert [seed for seed, own in enumerate(outcomes) if own == "different"] == []
    assert outcomes.count("same") >= 20  # refusing everything would pass too
