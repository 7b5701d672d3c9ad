"""Every check of a stock's status. Each takes the finished result, gives notes, and changes no number."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, cast

import numpy as np

from annuli.curves.result import CurveResult
from annuli.data.roles.sexes import by_sex
from annuli.data.tables.lengths import Lengths
from annuli.errors import listing
from annuli.inference.significance import Z_LEVEL
from annuli.mortality import scales
from annuli.mortality.checks import MOST_FAILED, inherited_notes, misfit_notes, unreachable_notes
from annuli.mortality.stock import gears
from annuli.mortality.stock.forms import candidates
from annuli.mortality.stock.model import StockModel
from annuli.mortality.stock.result import LIMIT, TARGET, StatusResult
from annuli.notes import Note, no_effect

_MOST_F_OVER_M = 5.0  # the upper 3.5% of its prior
_RULED_OUT = 1e-3
_MOST_SURVIVORS = 0.05


def state(spr: float) -> int:
    return int(np.searchsorted([LIMIT, TARGET], spr))


def status_notes(fit: StatusResult) -> list[Note]:
    known, lengths = fit.biology, fit.samples.lengths
    notes = unreachable_notes(lengths, known.mean, float(known.cv.max())) + _length_scale_notes(fit)
    notes += _dome_notes(fit) + _convergence_notes(fit) + _misfit_notes(fit) + _rate_notes(fit)
    return notes + _prior_notes(fit) + _swing_notes(fit) + _age_notes(fit) + _input_notes(fit) + lengths.notes


def _convergence_notes(fit: StatusResult) -> list[Note]:
    notes, failed, count = [], fit.failed_draws or 0, fit.settings["growth_draws"]
    if failed > MOST_FAILED * count + len(fit.chances):
        message = f"{failed} of {count} draws did not converge, so the intervals may be too narrow."
        notes.append(Note("growth_draws_failed", message))
    if not fit.converged:
        message = "No maximum was reached. Check growth, m and the form of selectivity."
        notes.append(Note("not_converged", message))
    return notes


def _misfit_notes(fit: StatusResult) -> list[Note]:
    """Chance is judged without the misfit that all years share, which is the very thing in question."""
    fish = fit.effective_size * (1.0 if fit.shared_misfit is None else fit.shared_misfit)
    return misfit_notes(replace(fit.observed, sample_size=fish), fit.fitted)


def _rate_notes(fit: StatusResult) -> list[Note]:
    if (ratio := fit.highest_f_over_m) is None or not (high := ratio > _MOST_F_OVER_M).any():
        return []
    years = listing(year for year, is_high in zip(fit.samples.years, high, strict=True) if is_high)
    message = (
        f"Fishing mortality reaches {ratio.max():.1f} times m ({years}), which few stocks sustain. More "
        f"often "
        "linf is too high, m too low, or the gear misses the large fish."
    )
    return [Note("implausible_f", message)]


def _swing_notes(fit: StatusResult) -> list[Note]:
    if not fit.swings:
        return []
    message = (
        f"Total mortality seems to change by {fit.sigma_f:.0%} from year to year, and year classes "
        f"differ. "
        "Lengths cannot tell how much of that is fishing. The estimates take half of it to be, and the "
        "intervals any share. Rely on the average of the years."
    )
    return [Note("not_in_equilibrium", message)]


def _prior_notes(fit: StatusResult) -> list[Note]:
    shifts = zip(fit.biology.factors, fit.prior_shifts[fit.chances.argmax()], strict=False)
    moved = [f"{factor.name} by {shift:+.1f}" for factor, shift in shifts if abs(shift) > Z_LEVEL]
    if not moved:
        return []
    message = (
        f"The lengths contradict what was given: in sds of its prior, they move {listing(moved)}. Either "
        f"that "
        "input or the form of selectivity is wrong."
    )
    return [Note("prior_conflict", message)]


def _age_notes(fit: StatusResult) -> list[Note]:
    left = float(np.exp(-fit.biology.m.sum(axis=1) / fit.settings["seasons"]).max())
    if left < _MOST_SURVIVORS or fit.settings["plus_group"]:
        return []
    message = (
        f"Unfished, {left:.0%} of the recruits would outlive the oldest age, and the model leaves them out. "
        "That makes the stock look less depleted. Raise max_age=, or set plus_group=True."
    )
    return [Note("ages_cut_short", message)]


def _length_scale_notes(fit: StatusResult) -> list[Note]:
    known, samples = fit.biology, fit.samples
    selectivities, models, _ = candidates(known, samples, fit.settings)
    found = scales.growth_findings(samples.lengths, known.mean)
    found += scales.maturity_findings(known.maturity, float(known.mean[0].max()))
    for fleet, given in enumerate(selectivities):
        if gears.is_table(given):
            found += _table_findings(models[0], fleet, given) if "length" in given else []
        else:
            found += [finding for model in models for finding in _fixed_findings(model, fleet)]
    return scales.scale_notes(found)


def _fixed_findings(model: StockModel, fleet: int) -> list[str]:
    positions = dict(zip(("l50", "peak"), model.rise_and_peak(fleet), strict=True))
    found = []
    for plain in gears.PARAMETERS[model.forms[fleet]]:
        if (name := model.name_of(plain, fleet)) not in model.fixed:
            continue
        what, value = f"{name} is fixed", model.fixed[name]
        if plain in positions:
            found += scales.gear_position_findings(what, value, positions[plain])
        elif plain in ("lto95", "sd_left", "sd_right"):
            found += scales.gear_width_findings(what, value, float(model.biology.mean.max()))
    return found


def _table_findings(model: StockModel, fleet: int, table: Any) -> list[str]:
    length, share = np.array(table["length"]), np.array(table["selectivity"])
    half = float(length[share >= share.max() / 2].min())
    name = model.samples.fleets[fleet]
    what = f"The selectivity table{f' of {name}' * bool(name)} reaches half of its height"
    if fleet not in model.samples.fleet:
        return scales.gear_width_findings(what, half, float(model.biology.mean.max()))
    if half == length.min():  # it shows no rise
        return []
    return scales.gear_position_findings(what, half, model.rise_and_peak(fleet)[0])


def _dome_notes(fit: StatusResult) -> list[Note]:
    """A dome hides survivors, so it can only raise SPR: it does not matter where the stock is above the
    target without one, or stays in its class with one."""
    if fit.spr_by_form is None or (fit.dome_evidence or 0.0) < _RULED_OUT:
        return []
    flat, domed = fit.spr_by_form
    lowest, highest = float(np.nanmin(flat)), float(np.nanmax(domed))
    if state(highest) <= state(lowest):
        return []
    message = (
        f"If the gear keeps all large fish, the last year's SPR is {flat[0]:.2f} and may be as low as "
        f"{lowest:.2f}. If it misses some, SPR is {domed[0]:.2f} and may be {highest:.2f}, or more with a "
        "steeper dome than usual. Lengths can hardly tell fish that are missed from fish that are dead. "
        "If you "
        "know which holds, give selectivity='length_logistic', 'length_dome' or a table."
    )
    return [Note("dome_matters", message)]


def _input_notes(fit: StatusResult) -> list[Note]:
    table, settings, known = cast(Lengths, fit.data["lengths"]), fit.settings, fit.biology
    fits = [
        growth for growth in by_sex("growth", settings["growth"]).values() if isinstance(growth, CurveResult)
    ]
    notes = list(dict.fromkeys(note for growth in fits for note in inherited_notes(growth, known.ages)))
    sds = [f"{f.name} {f.log_sd:.2g}" for f in known.factors if not f.name.startswith("growth_")]
    sds += [f"recruitment {fit.year_class_sd:.2g}{' (estimated)' * (known.year_class_sd is None)}"]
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
