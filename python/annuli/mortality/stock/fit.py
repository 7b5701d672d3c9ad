"""Fits each form of selectivity that the user leaves open, and pools their draws by their evidence."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from annuli.arrays import Floats
from annuli.curves.result import CurveResult
from annuli.data.roles.sexes import by_sex
from annuli.data.tables.lengths import Lengths
from annuli.errors import DataError, check_choice, listing
from annuli.inference.estimates import Estimates
from annuli.mortality.checks import misfit_notes, unreachable_notes
from annuli.mortality.growth_uncertainty import inherited_notes
from annuli.mortality.stock import checks, gears
from annuli.mortality.stock.biology import Biology, biology
from annuli.mortality.stock.estimation import DRAW_SETTLED, Peak, climb, draws, weighted_peak
from annuli.mortality.stock.model import Solved, StockModel
from annuli.mortality.stock.quantities import gear_curves, quantities, variance_shares
from annuli.mortality.stock.result import StatusResult, limits_of
from annuli.mortality.stock.samples import samples
from annuli.notes import Note, no_effect

_FEWEST_DRAWS = 40  # for 95% limits
_DRAWS_OF_A_FORM = 60
_LENGTHS_SHOWN = 41
_MOST_FAILED = 0.025


def fit_status(table: Lengths, settings: dict[str, Any]) -> StatusResult:
    known = biology(settings)
    data = samples(table, settings, len(known.m) == 2)
    count = settings["growth_draws"]
    if 0 < count < _FEWEST_DRAWS:
        raise DataError(f"Intervals need at least {_FEWEST_DRAWS} growth_draws; 0 gives the estimates alone.")
    notes = unreachable_notes(data.lengths, known.mean, float(known.cv.max()))
    asked = _by_fleet(settings["selectivity"], data.fleets)

    def model(replaced: Mapping[str, str]) -> StockModel:
        forms = [replaced.get(form, form) if isinstance(form, str) else form for form in asked]
        return StockModel(known, data, forms, settings)

    models = [model({"unknown": "length_logistic"})]
    is_unknown = "unknown" in asked
    if is_unknown or ("age_logistic" in asked and known.maturity):  # the default rules nothing out
        models.append(model({"unknown": "length_dome", "age_logistic": "length_dome"}))
    _check_fixed(settings["fix"], models[: 1 + is_unknown])
    notes += checks.length_scale_notes(models[: 1 + is_unknown], asked)
    peaks = _peaks(models, is_unknown)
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
    estimates, rows = _estimates(found, used, taken, best.model)

    def pooled(parts: list[Floats]) -> Floats:
        """Each form's estimate, and then the draws."""
        own = list(zip(parts, taken, strict=False))
        rows = [*(part[:1] for part, _ in own), *(part[1 : 1 + size] for part, size in own)]
        return np.ascontiguousarray(np.concatenate(rows))  # as a saved file gives it back

    if known.maturity and len(peaks) > 1:
        flat, domed = (own[f"spr[{data.years[-1]}]"] for own in found)
        notes += checks.dome_notes(
            np.append(flat[0], limits_of(flat[1:])), np.append(domed[0], limits_of(domed[1:])), chances[1]
        )
    failed = np.count_nonzero(~(pooled([solved.summary[:, 1] for solved in drawn]) < 2 * DRAW_SETTLED))
    if failed > _MOST_FAILED * count + len(peaks):
        notes.append(
            Note(
                "growth_draws_failed",
                f"{failed} of {count} draws did not converge, so the intervals may be too narrow.",
            )
        )
    if not best.converged:
        notes.append(
            Note("not_converged", "No maximum was reached. Check growth, m and the form of selectivity.")
        )
    fitted = data.lengths.in_own_bins(
        np.tensordot(used, [peak.solved.fitted[0].T for peak in peaks[: len(used)]], 1)
    )
    by_chance = replace(data.lengths, sample_size=best.weighting.fish * best.weighting.shared_misfit)
    notes += misfit_notes(by_chance, fitted) + checks.rate_notes(best) + checks.prior_notes(best)
    notes += (
        checks.swing_notes(best)
        + checks.age_notes(best)
        + _input_notes(table, settings, known, best.weighting.year_class_sd)
        + data.lengths.notes
    )
    lengths = np.linspace(0, 1.25 * known.mean.max(), _LENGTHS_SHOWN)
    return StatusResult(
        estimates=estimates,
        nll=best.value,
        aic=float("nan"),
        converged=best.converged,
        notes=notes,
        settings=settings,
        data={"lengths": table},
        details={
            "chances": used,
            "forms": [peak.model.forms for peak in peaks[: len(used)]],
            "f_years": best.model.f_years,
            "sigma_f": best.weighting.sigma_f,
            "year_class_sd": best.weighting.year_class_sd,
            "effective_size": best.weighting.fish,
            "fitted": fitted,
            "own_bins": True,
            "draws": rows,
            "adult_m": pooled(
                [peak.model.inputs(solved.x)[:, -2] for peak, solved in zip(peaks, drawn, strict=True)]
            ),
            "factors": pooled(
                [
                    np.vstack([p.solved.x, s.x[1:]])[:, [*range(len(known.factors)), p.model.shared - 1]]
                    for p, s in zip(peaks, drawn, strict=True)
                ]
            ),
            "by_class": pooled([solved.by_class for solved in drawn]),
            "rates": pooled([solved.rates for solved in drawn]),
            "lengths": lengths,
            "gears": pooled([gear_curves(p.model, s.x, lengths) for p, s in zip(peaks, drawn, strict=True)]),
            "variance_shares": np.array([variance_shares(peak) for peak in peaks[: len(used)]]),
            "draws_by_form": taken,
        },
    ).completed()


def _by_fleet(selectivity: Any, fleets: list[str]) -> list[Any]:
    if isinstance(selectivity, str) or gears.is_table(selectivity):
        return [selectivity] * len(fleets)
    if set(selectivity) != set(fleets):
        raise DataError(
            f"selectivity is given for the fleets {listing(selectivity)}, but catch_shares for "
            f"{listing(filter(None, fleets)) or 'none'}. They must name the same fleets."
        )
    return [selectivity[fleet] for fleet in fleets]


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
) -> tuple[Estimates, Floats]:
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
    covariance = np.full((len(names), len(names)), np.nan)
    if len(rows):
        known = np.isfinite(rows)
        fixed = np.nanmax(rows, axis=0) == np.nanmin(rows, axis=0)
        errors = np.where(known & ~fixed, rows - np.nanmean(rows, axis=0), 0.0) / np.sqrt(
            known.sum(axis=0) - 1
        )
        covariance = errors.T @ errors
    lower, upper = limits_of(rows, estimate)
    se = np.sqrt(np.diag(covariance))
    return Estimates(
        names, estimate, se, lower, upper, fixed, np.ones(len(names), dtype=bool), covariance
    ), rows


def _input_notes(
    table: Lengths, settings: Mapping[str, Any], known: Biology, year_class_sd: float
) -> list[Note]:
    fits = [
        growth for growth in by_sex("growth", settings["growth"]).values() if isinstance(growth, CurveResult)
    ]
    notes = list(dict.fromkeys(note for fit in fits for note in inherited_notes(fit, known.ages)))
    sds = [f"{f.name} {f.log_sd:.2g}" for f in known.factors if not f.name.startswith("growth_")]
    sds += [f"recruitment {year_class_sd:.2g}{' (estimated)' * (known.year_class_sd is None)}"]
    message = (
        f"The intervals carry {'the errors of the growth fit, and ' * bool(fits)}these log sds: "
        f"{listing(sds)}. "
        "Set others with allowances=."
    )
    notes.append(Note("prior_used", message))
    why = "in the model of stock status"
    notes += no_effect(
        sigma_r=settings["sigma_r"] != 0.1 and f"{why}, which estimates how year classes vary",
        start=bool(settings["start"]) and why,
        bounds=bool(settings["bounds"]) and why,
        fecundity_exponent=settings["fecundity_exponent"] is not None
        and not known.maturity
        and "without maturity",
    )
    # The end bins are open, and an estimated overdispersion makes up for raised counts.
    harmless = ["plus_group", *["raised_counts"] * (settings["overdispersion"] is not False)]
    return notes + [note for note in table.notes_given(settings["sample_size"]) if note.code not in harmless]
