"""What is reported of each fit or draw, and where its uncertainty comes from."""

from __future__ import annotations

import numpy as np

from annuli.arrays import Floats
from annuli.mortality.stock.estimation import Peak
from annuli.mortality.stock.model import Solved, StockModel

SOURCES = ("lengths", "m", "growth", "cv", "selectivity", "f", "year classes")


def quantities(model: StockModel, solved: Solved) -> dict[str, Floats]:
    """By the names of the result's parameters."""
    biology, years, inputs = model.biology, model.samples.years, model.inputs(solved.x)
    found: dict[str, Floats] = {}
    if biology.maturity:
        found |= {
            f"spr[{year}]": model.schedule(solved, i).spr(solved.rates[:, i].sum(axis=1))
            for i, year in enumerate(years)
        }
    found |= {f"f[{year}]": solved.rates[:, i].sum(axis=1) for i, year in enumerate(years)}
    for name, place, is_odds in model.named:
        found[name] = inputs[:, place] / (1 + inputs[:, place]) if is_odds else inputs[:, place]
    oldest = np.cumsum(np.full(3 * len(biology.m), len(biology.ages))).reshape(3, -1) - 1
    for name, places in zip(("m", "oldest_length", "cv"), oldest, strict=True):
        for sex, place in zip(biology.sexes, places, strict=True):
            found[name + f"[{sex}]" * (sex != "both")] = inputs[:, place]
    return found


def variance_shares(peak: Peak) -> Floats:
    """Of the last year's SPR, or without maturity of its f, for each of SOURCES.

    Near the peak, the quantity is linear in the lengths and in the centres of the priors. Those are
    independent, so its variance is a sum over them.
    """
    model, step = peak.model, 1e-4
    moves = np.eye(len(model.prior_mean))[[*range(model.shared), -1]]  # no other year matters
    near = model.described(peak.estimate.x + step * np.vstack([model.prior_mean, moves]))
    f = near.rates[:, -1].sum(axis=1)
    values = model.schedule(near).spr(f) if model.biology.maturity else f
    shared, true = np.split((values[1:] - values[0]) / step @ moves, [model.shared])
    shown = true @ peak.true_part
    u = peak.covariance @ np.append(shared, shown)
    of_priors, of_false = np.split(peak.precision @ u - np.append(0 * shared, shown), [model.shared])
    parts = {name: float(np.sum(of_priors[np.array(model.sources) == name] ** 2)) for name in SOURCES}
    parts["lengths"] = max(float(u @ (peak.solved.information[0] - peak.precision) @ u), 0.0)
    parts["f"] += (of_false + true) @ peak.true_spread @ (of_false + true)
    parts["year classes"] = of_false @ peak.weighting.false_changes @ of_false
    parts["year classes"] += (
        peak.swings * (2 * true @ peak.estimate.x[0, model.shared :]) ** 2 / 12
    )  # a uniform share
    return np.array([part / max(sum(parts.values()), 1e-300) for part in parts.values()])


def gear_curves(model: StockModel, x: Floats, lengths: Floats) -> Floats:
    """Selectivity at length by fit and fleet, for the forms that select by length; NaN for the others."""
    inputs = model.inputs(x)[:, 3 * model.biology.m.size : -2].reshape(len(x), len(model.forms), -1, 1)
    curves = np.full((len(x), len(model.forms), len(lengths)), np.nan)
    for fleet, form in enumerate(model.forms):
        middle, left, right, odds = inputs[:, fleet].swapaxes(0, 1)
        beyond = lengths - middle
        if form == "length_logistic":
            curves[:, fleet] = 0.5 + 0.5 * np.tanh(np.log(19) * beyond / left / 2)
        elif form == "length_dome":
            bell = np.exp(-0.5 * (beyond / np.where(beyond < 0, left, right)) ** 2)
            curves[:, fleet] = np.where(beyond < 0, bell, (odds + bell) / (1 + odds))
        elif (model.by_cell[fleet] != 1).any():
            curves[:, fleet] = np.interp(lengths, model.lengths, model.by_cell[fleet, 0])
    return curves


def highest_f_over_m(peak: Peak) -> Floats:
    """By year. It is that of the most selected age, since a selectivity by length may never reach 1."""
    model = peak.model
    felt = [model.schedule(peak.estimate, i).selected.max() for i in range(len(model.samples.years))]
    return np.asarray(peak.estimate.rates[0].sum(axis=1) * felt / model.inputs(peak.solved.x[0])[-2])
