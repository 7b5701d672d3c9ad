"""What uneven year classes do to the f that an equilibrium reads from lengths.

If the year class now of age a is 1 + e times the usual, the proportions p at length move by e c_a, with
c_a = p (share of age a in the bin - share of age a in the catch). Part of c_a lies along J, the way in which
mortality moves p. The fit takes that part, s_a J, for a change in mortality. The rest stays in the residuals,
whose size therefore measures sd(e). A year class is a year older in the next sample, so the false changes of
two years that lie d apart have the covariance var(e) sum_a s_a s_(a + d).
"""

from __future__ import annotations

import numpy as np
from scipy.special import ndtr

from annuli.arrays import Bools, Floats
from annuli.mortality.stock.bin_groups import BinGroups
from annuli.mortality.stock.model import StockModel

_SDS_TRIED = np.append(0.0, np.geomspace(0.02, 1.5, 30))
_RHOS_TRIED = np.append(0.0, np.geomspace(1e-5, 0.3, 12))


def false_changes(model: StockModel, x: Floats, fitted: Floats) -> tuple[float, Floats]:
    """sd(e), and the covariance of the false changes in f. `fitted` is by sample and common bin."""
    data, series, step = model.samples.lengths, model.samples.series, 1e-3
    usual = np.where(np.arange(len(x)) < model.shared, x, 0.0)
    near = model.described(
        np.array([usual, usual + step * (np.arange(len(x)) >= model.shared)]), in_detail=True
    )
    observed = data.spread_like(fitted.T).T
    nll, pulls, information = np.zeros((len(_SDS_TRIED), len(_RHOS_TRIED))), [], []
    for own in (series == i for i in range(series.max() + 1)):
        typical, moved = near.fitted[:, own].mean(axis=1)
        groups = BinGroups(data, own, (typical + observed[own].mean(axis=0)) / 2)
        scale = groups.scale(typical)
        by_age = (
            _year_class_shares(model, usual, near.by_class[0], float(near.rates[0].sum(axis=1).mean()), own)
            * typical
        )
        classes, mortality, residuals = (
            groups.sums(part) / scale
            for part in (
                by_age - by_age.sum(axis=1)[:, None] * typical,
                (moved - typical) / step,
                observed[own] - fitted[own],
            )
        )
        fish = data.sample_size[own]
        pulls.append(classes @ mortality * len(fish))
        information.append(mortality @ mortality * len(fish))
        rest = np.linalg.svd(np.array([scale, mortality]))[2][2:]  # neither the total nor mortality
        powers, directions = np.linalg.eigh(rest @ classes.T @ classes @ rest.T)
        seen = residuals @ rest.T @ directions
        if len(fish) > 1:  # what all years share is misfit
            seen = (seen - np.average(seen, axis=0, weights=1 / (1 / fish + 1e-3))) * np.sqrt(
                len(fish) / (len(fish) - 1)
            )
        of_classes = np.multiply.outer(_SDS_TRIED**2, np.maximum(powers, 0.0))[:, None, None]
        variance = of_classes + np.add.outer(_RHOS_TRIED, 1 / fish)[..., None]
        nll += (np.log(variance) + seen**2 / variance).sum(axis=(2, 3)) / 2
    sd = model.biology.year_class_sd
    if sd is None:
        sd = float(_SDS_TRIED[nll.min(axis=1).argmin()])
    s = np.sum(pulls, axis=0) / max(sum(information), 1e-12)
    times = model.samples.times
    times = len(s) * np.arange(len(model.samples.years)) if times is None else times
    by_gap = np.append(np.correlate(s, s, "full")[len(s) - 1 :], 0.0)
    covariance = sd**2 * by_gap[np.minimum(np.abs(times[:, None] - times), len(s))]
    return sd, covariance.mean(keepdims=True) if model.rates == 1 else covariance


def _year_class_shares(model: StockModel, x: Floats, by_class: Floats, f: float, own: Bools) -> Floats:
    """Of each bin's catch, by year of age. Selectivity by length is the same for all ages in a bin."""
    known, samples, seasons = model.biology, model.samples, model.settings["seasons"]
    fleet, sex = samples.fleet[own][0], samples.sex[own][0]
    m, mean, cv = model.inputs(x)[: 3 * known.m.size].reshape(3, *known.m.shape)
    selected = by_class[2 : 2 + len(samples.fleets)].reshape(-1, *m.shape)
    z = (m + f * np.tensordot(samples.shares.mean(axis=0), selected, 1)) / seasons
    present = np.exp(z - np.cumsum(z, axis=1)) * -np.expm1(-z) / z
    present *= selected[fleet] if model.forms[fleet] == "age_logistic" else model.by_age[fleet]
    below = ndtr((samples.lengths.edges[1:-1] / mean[..., None] - 1) / cv[..., None])
    caught = present[..., None] * np.diff(below, prepend=0, append=1)
    by_age = caught.sum(axis=0) if sex < 0 else caught[sex]
    by_year = by_age.reshape(-1, seasons, by_age.shape[1]).sum(axis=1) + 1e-300
    return np.asarray(by_year / by_year.sum(axis=0))
