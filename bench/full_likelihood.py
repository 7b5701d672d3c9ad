"""The full likelihood of ages and lengths, as a peer of the weighted one.

Each date has free shares w of the ages. With N measured and n aged fish in a length class l,

    nll = - sum over classes (t N - n) log sum_a w_a P(l | a) - sum over aged fish log(w_a f(l | a)).

The factor t lets the lengths count for less than their number.
"""

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import ndtr

import annuli

PIVOT, OLDEST = 2.0, 60  # the curve is fitted in its length and its slope at the age PIVOT


def curve_at(parameters: np.ndarray, age: np.ndarray) -> tuple[np.ndarray, list[np.ndarray]]:
    """Mean lengths, and their derivatives in each parameter."""
    length, slope, k = parameters
    left = np.exp(-k * (age - PIVOT))
    grown = (1 - left) / k
    return length + slope * grown, [np.ones_like(age), grown, slope * ((age - PIVOT) * left - grown) / k]


def full_likelihood_gain(aged: pd.DataFrame, lengths: pd.DataFrame, at: float, factor: float) -> float:
    """The lengths of a date count as `factor` times its aged fish, or as themselves if they are fewer."""
    first = annuli.fit_growth(aged, lengths=lengths)
    aged = aged[aged.rings <= OLDEST]
    width = np.diff(np.unique(lengths.length)).min()
    edges = np.arange(lengths.length.min() - width / 2, lengths.length.max() + width, width)
    dates, rings = np.unique(aged.date), np.arange(max(aged.rings.min() - 1, 0), aged.rings.max() + 1)

    def by_date(fish: pd.DataFrame, column: str, bins: np.ndarray) -> np.ndarray:
        parts = (fish[fish.date == date] for date in dates)
        return np.array([np.histogram(p[column], bins, weights=p.get("count"))[0] for p in parts])

    measured, of_age = by_date(lengths, "length", edges), by_date(aged, "rings", np.append(rings, np.inf))
    share = np.minimum(1, factor * of_age.sum(axis=1) / np.maximum(measured.sum(axis=1), 1))
    counts, of_age = share[:, None] * measured - by_date(aged, "length", edges), of_age + 0.01
    ages = rings + (aged.age - aged.rings).groupby(aged.date.to_numpy()).mean()[dates].to_numpy()[:, None]
    age, length, fish = aged.groupby(["age", "length"]).size().reset_index().to_numpy().T

    def nll(x: np.ndarray) -> tuple[float, np.ndarray]:
        sd, w = np.exp(x[3]), np.exp(x[4:].reshape(ages.shape))
        w /= w.sum(axis=1, keepdims=True)
        (means, of_means), (own, of_own) = curve_at(x[:3], ages), curve_at(x[:3], age)
        z, residual = (edges - means[..., None]) / sd, (own - length) / sd
        area, density = np.diff(ndtr(z)), np.exp(-z * z / 2) / np.sqrt(2 * np.pi)
        mixture = np.einsum("da,dal->dl", w, area) + 1e-9
        value = (
            fish @ (residual**2 / 2 + x[3]) - np.sum(counts * np.log(mixture)) - np.sum(of_age * np.log(w))
        )
        in_w, in_mean, in_sd = (
            w * np.einsum("dl,dal->da", counts / mixture, part)
            for part in (-area, np.diff(density) / sd, np.diff(density * z))
        )
        in_w -= of_age + w * (in_w - of_age).sum(axis=1, keepdims=True)
        in_curve = [
            np.sum(in_mean * a) + fish @ (residual * b) / sd for a, b in zip(of_means, of_own, strict=True)
        ]
        return value, np.array([*in_curve, in_sd.sum() + fish @ (1 - residual**2), *in_w.ravel()])

    values = first.estimates.values()
    start = [first.curve(PIVOT), first.curve.growth_rate(PIVOT), values["k"], np.log(values["sd"])]
    scale = np.array([0.1 * values["sd"], 0.1 * values["sd"], 0.01, 0.05, *np.ones(ages.size)])
    found = minimize(
        lambda u: ((point := nll(u * scale))[0], point[1] * scale),
        np.append(start, np.log(of_age + 0.3)) / scale,
        jac=True,
        method="L-BFGS-B",
        bounds=[(None, None), (None, None), (0.1, 500), (None, None), *[(-15, 15)] * ages.size],
        options={"maxiter": 300},
    )
    length_then, slope, k = (found.x * scale)[:3]
    return float((length_then + slope / k - at) * -np.expm1(-k))
