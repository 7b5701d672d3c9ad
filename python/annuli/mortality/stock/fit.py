"""Fits each form of selectivity that the user leaves open, and pools their draws by their evidence."""

from __future__ import annotations

from typing import Any

import numpy as np

from annuli.arrays import Floats
from annuli.data.tables.lengths import Lengths
from annuli.errors import DataError, check_choice
from annuli.inference.estimates import Estimates
from annuli.mortality.checks import check_reachable
from annuli.mortality.stock.biology import biology
from annuli.mortality.stock.checks import status_notes
from annuli.mortality.stock.estimation import DRAW_SETTLED, Peak, climb, draws, weighted_peak
from annuli.mortality.stock.forms import candidates
from annuli.mortality.stock.model import Solved, StockModel, mixed
from annuli.mortality.stock.quantities import gear_curves, highest_f_over_m, quantities, variance_shares
from annuli.mortality.stock.refits import Refits, limits_of
from annuli.mortality.stock.result import StatusResult
from annuli.mortality.stock.samples import samples

_FEWEST_DRAWS = 40  # for 95% limits
_DRAWS_OF_A_FORM = 60
_LENGTHS_SHOWN = 41


def fit_status(table: Lengths, settings: dict[str, Any]) -> StatusResult:
    known = biology(settings)
    data = samples(table, settings, len(known.m) == 2)
    count = settings["growth_draws"]
    if 0 < count < _FEWEST_DRAWS:
        raise DataError(f"Intervals need at least {_FEWEST_DRAWS} growth_draws; 0 gives the estimates alone.")
    check_reachable(data.lengths, known.mean, float(known.cv.max()))
    _, reported, rivals = candidates(known, data, settings)
    _check_fixed(settings["fix"], reported)
    is_unknown = len(reported) > 1
    peaks = _peaks(reported + rivals, is_unknown)
    evidence = np.array([peak.log_evidence for peak in peaks])
    chances = np.exp(evidence - np.logaddexp.reduce(evidence))
    used = chances if is_unknown else np.ones(1)
    taken = np.diff(np.round(count * np.cumsum([0, *used]))).astype(int)
    random = np.random.default_rng(settings["seed"])
    # Each form gets enough draws for its own interval, even where it adds few to the result.
    sizes = [max(size, _DRAWS_OF_A_FORM * (len(peaks) > 1)) for size in [*taken, 0][: len(peaks)]]
    drawn = [_with_draws(peak, size, random) for peak, size in zip(peaks, sizes, strict=True)]
    found = [quantities(peak.model, solved) for peak, solved in zip(peaks, drawn, strict=True)]
    best = peaks[int(np.argmax(used))]
    estimates, refits = _estimates(found, used, taken, best.model)

    def pooled(parts: list[Floats]) -> Floats:
        """Each form's estimate, and then the draws."""
        own = list(zip(parts, taken, strict=False))
        rows = [*(part[:1] for part, _ in own), *(part[1 : 1 + size] for part, size in own)]
        return np.ascontiguousarray(np.concatenate(rows))  # as a saved file gives it back

    spr_by_form = None
    if known.maturity and len(peaks) > 1:
        last = (own[f"spr[{data.years[-1]}]"] for own in found)
        spr_by_form = np.array([[spr[0], *limits_of(spr[1:])] for spr in last])
    pairs, lengths = (
        list(zip(peaks, drawn, strict=True)),
        np.linspace(0, 1.25 * known.mean.max(), _LENGTHS_SHOWN),
    )
    by_class, rates = (
        pooled([solved.by_class for solved in drawn]),
        pooled([solved.rates for solved in drawn]),
    )
    points = mixed(by_class, rates[:, -1], len(known.m), settings).reference_points()
    unsettled = ~(pooled([solved.summary[:, 1] for solved in drawn]) < 2 * DRAW_SETTLED)
    result = StatusResult(
        estimates=estimates,
        distribution=refits,
        nll=best.value,
        aic=float("nan"),
        converged=best.converged,
        notes=[],
        settings=settings,
        data={"lengths": table},
        own_bins=True,
        forms=[peak.model.forms for peak in peaks[: len(used)]],
        chances=used,
        draws_by_form=taken,
        variance_shares=np.array([variance_shares(peak) for peak in peaks[: len(used)]]),
        adult_m=pooled([peak.model.inputs(solved.x)[:, -2] for peak, solved in pairs]),
        prior_shifts=pooled(
            [
                np.vstack([p.solved.x, s.x[1:]])[:, [*range(len(known.factors)), p.model.shared - 1]]
                for p, s in pairs
            ]
        ),
        prior_log_sds={factor.name: factor.log_sd for factor in known.factors},
        by_class=by_class,
        rates=rates,
        gears=pooled([gear_curves(peak.model, solved.x, lengths) for peak, solved in pairs]),
        points={name: own for name, own in points.items() if known.maturity or name in ("f01", "fmax")},
        gear_lengths=lengths,
        fitted_shares=data.lengths.in_own_bins(
            np.tensordot(used, [peak.solved.fitted[0].T for peak in peaks[: len(used)]], 1)
        ),
        effective_size=best.weighting.fish,
        f_years=best.model.f_years,
        sigma_f=best.weighting.sigma_f,
        year_class_sd=best.weighting.year_class_sd,
        failed_draws=int(np.count_nonzero(unsettled[len(used) :])),
        swings=bool(best.swings),
        shared_misfit=best.weighting.shared_misfit * np.ones_like(best.weighting.fish),
        highest_f_over_m=highest_f_over_m(best),
        spr_by_form=spr_by_form,
        dome_evidence=float(chances[1]) if len(peaks) > 1 else None,
    )
    result.biology, result.samples = known, data
    result.notes = status_notes(result)
    return result


def _check_fixed(fix: Any, models: list[StockModel]) -> None:
    names = [
        each for model in models for own in model.named for each in (own.name, own.name.partition("[")[0])
    ]
    for name in fix or ():
        check_choice("parameter of selectivity in fix:", name, dict.fromkeys(names))


def _peaks(models: list[StockModel], is_unknown: bool) -> list[Peak]:
    """Evidence compares like with like, so all forms get one weighting: that of the form which fits best."""
    own = [weighted_peak(model) for model in models[: 1 + is_unknown]]
    best = max(own, key=lambda peak: peak.weighting.fish.sum())
    nears = [*(peak.solved.x[0] for peak in own), None]
    return [
        best if model is best.model else climb(model, best.weighting, near)
        for model, near in zip(models, nears, strict=False)
    ]


def _with_draws(peak: Peak, count: int, random: np.random.Generator) -> Solved:
    """The estimate, and then the draws."""
    if not count:
        return peak.estimate
    return Solved._make(map(np.concatenate, zip(peak.estimate, draws(peak, count, random), strict=True)))


def _estimates(
    found: list[dict[str, Floats]], chances: Floats, taken: Any, model: StockModel
) -> tuple[Estimates, Refits]:
    """A parameter that only one form has is reported as it is under that form, if that has the draws."""
    forms = list(zip(found, chances, taken, strict=False))
    shown = [own for own, chance, size in forms if size >= _FEWEST_DRAWS or chance == chances.max()]
    names = list(dict.fromkeys(name for own in shown for name in own))
    rows = np.concatenate(
        [
            np.array([own.get(n, np.full(size + 1, np.nan))[1 : 1 + size] for n in names]).T
            for own, _, size in forms
        ]
    )
    estimate = np.array(
        [
            np.average(
                [own[n][0] for own, _, _ in forms if n in own], weights=[c for own, c, _ in forms if n in own]
            )
            for n in names
        ]
    )
    held = {name: place for name, place, _ in model.named}
    fixed = np.array([name in held and not model.loadings[held[name]].any() for name in names])
    if len(rows):
        fixed = np.nanmax(rows, axis=0) == np.nanmin(rows, axis=0)
    refits = Refits(np.ascontiguousarray(rows.T), estimate)  # as a saved file gives it back
    se, lower, upper = refits.limits()
    determined = np.ones(len(names), dtype=bool)
    return Estimates(names, estimate, se, lower, upper, fixed, determined, refits.covariance), refits
