"""One small fit of every kind, on simulated data with labels that try to be more than text."""

from functools import cache

import numpy as np
import pandas as pd

import annuli

HOSTILE = ["=1+1 <script>alert(1)</script>", "_$x_{$ <img src=x>"]


def _fish():
    fish = annuli.simulate_growth(n_ages=80, n_tags=60, outlier_share=0.05, seed=5)
    return [table.round(3).assign(sex=np.resize(HOSTILE, len(table))) for table in fish[:2]]


def _regions():
    lengths = annuli.simulate_regions(regions=2, years=2, months=3, fish=400, seed=2).lengths
    return lengths.replace({"region": dict(zip(["R1", "R2"], HOSTILE, strict=True))})


def _catches():
    catches = annuli.simulate_catches(f=[0.3, 0.5, 0.4])
    return {"lengths": catches.lengths, "growth": catches.growth, "m": catches.m}


def _series(**options):
    return annuli.simulate_series(
        samples=12, per_year=6, k=0.8, fish=300, sd_sample=0.6, sd_cohort=0.6, **options
    ).lengths


def _status():
    m = {"female": 0.2, "male": 0.25}
    stock = annuli.simulate_stock(m=m, f=[0.2, 0.3], history=[0.05] * 9, sexed=True, index_se=0.2)
    lengths = pd.concat([stock.lengths.assign(fleet=name) for name in HOSTILE])
    given = {"selectivity": "unknown", "indices": stock.inputs["indices"].assign(index=HOSTILE[1])}
    shares = dict(zip(HOSTILE, [0.7, 0.3], strict=True))
    return annuli.fit_status(lengths, **stock.inputs | given, catch_shares=shares)


def _specimens():
    fish = annuli.simulate_specimens(400, years=4, hauls=2, aged_per_class=2).fish
    return fish.assign(
        lake=np.resize(HOSTILE, 400), reader1=fish.age, reader2=fish.age + np.resize([0, 1, -1], 400)
    )


MAKERS = {
    "maturity": lambda: annuli.fit_maturity(_specimens(), by="lake"),
    "weight": lambda: annuli.fit_weight(_specimens(), by="lake", shared=["sd"]),
    "catch_curve": lambda: annuli.fit_catch_curve(_specimens(), by="lake", by_length=True),
    "ageing": lambda: annuli.ageing_error(
        _specimens().rename(columns={"reader2": HOSTILE[1]}), ["age", HOSTILE[1]]
    ),
    "life": lambda: annuli.life_history(_specimens()),
    "lives": lambda: annuli.life_history(_specimens(), each="lake"),
    "status_of_life": lambda: annuli.fit_status(annuli.simulate_stock(f=[0.2]).lengths, biology=made("life")),
    "growth": lambda: annuli.fit_growth(
        *_fish(),
        release_age="random",
        outliers=True,
        by="sex",
        shared=["sd", "outlier_share", "outlier_scale"],
    ),
    "free_ages": lambda: annuli.fit_growth(*_fish(), sd="cv", priors={"k": "lognormal(0.8, 0.5)"}),
    "increments": lambda: annuli.fit_increments(_fish()[1], outliers=True),
    "comparison": lambda: annuli.compare(["vb", "schnute"], ages=_fish()[0]),
    "mixtures": lambda: annuli.find_modes(_regions(), range(1, 3)).select(100, 0.5).mixtures,
    "hierarchical": lambda: annuli.fit_hierarchical(
        made("mixtures").select(100, 0.5), max_draws=100, screen_effect={"k": [0.7]}
    ),
    "one_stage": lambda: annuli.fit_hierarchical(lengths=_regions()),
    "direct": lambda: annuli.fit_seasonal(_series(l50=25), method="direct", selectivity=True),
    "two_stage": lambda: annuli.fit_seasonal(_series()),
    "mortality": lambda: annuli.fit_mortality(**_catches()),
    "status": _status,
    "indicators": lambda: annuli.length_indicators(annuli.simulate_stock(f=[0.2, 0.3]).lengths, 80, 40),
    "grid": lambda: annuli.grid(
        annuli.fit_mortality,
        {"cv": dict(zip(HOSTILE, [0.1, 0.12], strict=True)), "sigma_r": [0.1, -1]},
        **_catches(),
    ),
    "meta": lambda: annuli.MetaCurve.of(
        annuli.read_studies({"linf": [70, 80, 0], "k": [0.9, 0.6, 1], "who": [*HOSTILE, HOSTILE[0]]}),
        [1, 2],
        {HOSTILE[1]: made("free_ages")},
    ),
}


@cache
def made(name):
    return MAKERS[name]()
