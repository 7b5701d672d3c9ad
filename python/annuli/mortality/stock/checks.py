"""Every check of a stock's status. Each takes the finished result, gives notes, and changes no number."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, cast

import numpy as np

from annuli.arrays import Floats
from annuli.curves.result import CurveResult
from annuli.data.roles.sexes import by_sex
from annuli.data.tables.lengths import Lengths
from annuli.errors import listing
from annuli.inference.significance import Z_LEVEL, is_significant
from annuli.mortality import scales
from annuli.mortality.checks import inherited_notes, misfit_notes, unreachable_notes
from annuli.mortality.stock import gears
from annuli.mortality.stock.biology import L95_OVER_L50, has_own_spread
from annuli.mortality.stock.model import StockModel
from annuli.mortality.stock.processes import CatchSpans
from annuli.mortality.stock.result import StatusResult
from annuli.mortality.stock.timeline import Timeline
from annuli.notes import Note, no_effect
from annuli.options.mortality import STATUS

_MOST_F_OVER_M = 5.0
_MOST_SURVIVORS = 0.05
_RIVAL_SHIFT = 0.15  # in SPR
_LEAST_BETTER, _LEAST_WORSE = 0.25, 0.1  # the chance of a rival in which the stock is better or worse off
_JUMP = 10.0  # from one year's catch to the next
_LATE_START = 0.5  # the first catches over the greatest


def status_notes(fit: StatusResult) -> list[Note]:
    known, lengths = fit.biology, fit.samples.lengths
    notes = unreachable_notes(lengths, known.mean, float(known.cv.max())) + _length_scale_notes(fit)
    notes += _convergence_notes(fit) + _rival_notes(fit) + _misfit_notes(fit) + _rate_notes(fit)
    notes += _catch_notes(fit) + _index_notes(fit) + _prior_notes(fit) + _age_notes(fit)
    return notes + _input_notes(fit) + _option_notes(fit) + lengths.notes


def _convergence_notes(fit: StatusResult) -> list[Note]:
    message = "No maximum was reached. Check growth, m, the catches and the form of selectivity."
    return [] if fit.converged else [Note("not_converged", message)]


def _misfit_notes(fit: StatusResult) -> list[Note]:
    """Chance is judged without the misfit that all years share, which is the very thing in question."""
    return misfit_notes(replace(fit.observed, sample_size=cast(Any, fit.scattered_size)), fit.fitted)


def _rate_notes(fit: StatusResult) -> list[Note]:
    """f is that of the most selected age, since a selectivity by length may never reach 1."""
    ratio = fit.status_columns["f_over_m"] * fit.schedule.selected[0].max()
    if not (high := ratio > _MOST_F_OVER_M).any():
        return []
    years = listing(year for year, is_high in zip(fit.years, high, strict=True) if is_high)
    message = (
        f"Fishing mortality reaches {ratio.max():.1f} times m ({years}), which few stocks sustain. More "
        f"often linf is too high, m too low, or the gear misses the large fish."
    )
    return [Note("implausible_f", message)]


def _catch_notes(fit: StatusResult) -> list[Note]:
    time, notes = fit.timeline, []
    if not time.from_catches or fit.other_residuals is None:
        return []
    knots = CatchSpans(time).knots
    if (short := fit.other_residuals[-len(knots) :] > Z_LEVEL).any():
        message = (
            f"The stock that fits the lengths could not have given the catches of "
            f"{listing(time.years[knots[short]].tolist())}. Check those catches, m, steepness and the form "
            f"of selectivity."
        )
        notes.append(Note("catches_too_large", message))
    yearly = time.catches.sum(axis=1)
    notes += _odd_catch_notes(yearly, time)
    if not fit.settings["unfished_start"] and yearly[:3].mean() > _LATE_START * yearly.max():
        message = (
            f"The catches are already large in {time.years[0]}, so the fishing before then was estimated, "
            f"and depletion is vague. Earlier catches would help, even rough ones. If the fishery began "
            f"then, give unfished_start=True."
        )
        notes.append(Note("catches_start_late", message))
    if "fleet" in fit.settings["catches"] and fit.samples.fleets == [""]:
        names = listing(dict.fromkeys(fit.settings["catches"]["fleet"]))
        message = (
            f"The lengths name no fleets, so the catches of {names} were added up, and share one selectivity."
        )
        notes += [Note("strata_pooled", message)] * (len(set(fit.settings["catches"]["fleet"])) > 1)
    return notes


def _odd_catch_notes(yearly: Floats, time: Timeline) -> list[Note]:
    """The greatest catches set the size of the stock, so one wrong value makes it look unfished."""
    years, catch = time.years[yearly > 0], yearly[yearly > 0]
    low, high = np.sort([catch[:-1], catch[1:]], axis=0)
    jumps = np.flatnonzero((high > _JUMP * low) & (high > catch.max() / 2))
    found = [
        f"goes from {catch[i]:.4g} in {years[i]} to {catch[i + 1]:.4g} in {years[i + 1]}" for i in jumps[:2]
    ]
    if len(empty := time.sampled[yearly[time.sampled] == 0]):
        found.append(f"is 0 in {listing(time.years[empty].tolist())}, although fish were measured")
    remedy = "Look for a slip, a change of unit, or a code for a missing value."
    return [Note("catches_odd", f"The catch {' and '.join(found)}. {remedy}")] if found else []


def _index_notes(fit: StatusResult) -> list[Note]:
    indices = fit.timeline.indices
    parts = np.split(cast(Any, fit.other_residuals), np.cumsum([len(index.year) for index in indices]))
    squares = {index.name: own**2 for index, own in zip(indices, parts, strict=False)}
    notes = []
    if missed := [
        name for name, own in squares.items() if len(own) > 1 and is_significant(own.sum(), len(own) - 1)
    ]:
        message = (
            f"The stock does not follow the index {listing(map(repr, missed))}, so it was given less "
            f"weight. It may count other fish than the fleet catches, or its catchability may have changed."
        )
        notes.append(Note("lack_of_fit", message))
    if single := [name for name, own in squares.items() if len(own) == 1]:
        notes.append(
            Note("no_effect", f"The index {listing(map(repr, single))} has one year, and so no effect.")
        )
    return notes


def _prior_notes(fit: StatusResult) -> list[Note]:
    shifts = zip(fit.biology.factors, cast(Any, fit.strict_shifts), strict=True)
    moved = [f"{factor.name} by {shift:+.1f}" for factor, shift in shifts if abs(shift) > Z_LEVEL]
    if not moved:
        return []
    message = (
        f"The lengths contradict what was given: in sds of its prior, they would move {listing(moved)}. "
        f"Either that "
        "input or the form of selectivity is wrong."
    )
    return [Note("prior_conflict", message)]


def _age_notes(fit: StatusResult) -> list[Note]:
    known = fit.biology
    counted = known.steps.durations * (known.ages >= fit.settings["first_age"])
    left = float(np.exp(-known.m @ counted).max())
    if left < _MOST_SURVIVORS or known.plus_group:
        return []
    message = (
        f"Unfished, {left:.0%} of the recruits would outlive the oldest age, and the model leaves them out. "
        "That makes the stock look less depleted. Raise max_age=, or set plus_group=True."
    )
    return [Note("ages_cut_short", message)]


def _length_scale_notes(fit: StatusResult) -> list[Note]:
    known, samples = fit.biology, fit.samples
    found = scales.growth_findings(samples.lengths, known.mean)
    found += scales.maturity_findings(known.maturity, float(known.mean[0].max()))
    for fleet, given in enumerate(gears.by_fleet(fit.settings["selectivity"], samples.fleets)):
        if gears.is_table(given) and "length" in given:
            found += _table_findings(fit.models[0], fleet, given)
    return scales.scale_notes(found + [finding for model in fit.models for finding in _fixed_findings(model)])


def _fixed_findings(model: StockModel) -> list[str]:
    found = []
    for name, belief, hints in model.gears.parameters:
        plain, positions = name.partition("[")[0], {"l50": hints.rise, "peak": hints.peak}
        if not belief.log_sd and plain in positions:
            found += scales.gear_position_findings(f"{name} is fixed", belief.median, positions[plain])
        elif not belief.log_sd and plain in ("lto95", "sd_left", "sd_right"):
            found += scales.gear_width_findings(f"{name} is fixed", belief.median, hints.longest)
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
    hints = model.samples.hints(model.samples.fleet == fleet, model.biology.ages, model.biology.mean)
    return scales.gear_position_findings(what, half, hints.rise)


def _rival_notes(fit: StatusResult) -> list[Note]:
    """The intervals hold all readings. The estimate is that of one, and misleads where another is far off."""
    if (spr := fit.spr_by_form) is None or not fit.biology.maturity:
        return []
    classes = np.searchsorted(sorted(fit.levels), spr)
    far = fit.chances * (classes != classes[0]) * (np.abs(spr - spr[0]) > _RIVAL_SHIFT)
    domes = [forms.count(gears.DOME) for forms in fit.forms]
    rival = int(far.argmax())
    rests_on_dome = far.any() and domes[rival] < domes[0]
    if far.sum() < _LEAST_BETTER and far[spr < spr[0]].sum() < _LEAST_WORSE and not rests_on_dome:
        return []
    if domes[rival] != domes[0]:
        flat, domed = spr[sorted([0, rival], key=domes.__getitem__)]
    else:
        message = (
            "Both a small stock that the catches have depleted and a large one fit these data. The last "
            f"year's SPR is {spr[0]:.2f} in the likelier, and {spr[rival]:.2f} in the other, whose chance is "
            f"{far.sum():.0%}. The intervals allow for both. An index of abundance would help to tell them "
            f"apart."
        )
        return [Note("rival_solution", message)]
    message = (
        f"If the gear keeps all large fish, the last year's SPR is {flat:.2f}. If it misses some, SPR is "
        f"{domed:.2f}, and these data give that a chance of {fit.chance_of_dome:.0%}. Lengths can hardly "
        f"tell fish that are missed from fish that are dead. If you know which holds, give "
        "selectivity='length_logistic', 'length_dome' or a table."
    )
    return [Note("dome_matters", message)]


def _input_notes(fit: StatusResult) -> list[Note]:
    table, settings, known = cast(Lengths, fit.data["lengths"]), fit.settings, fit.biology
    fits = [own for own in by_sex("growth", settings["growth"]).values() if isinstance(own, CurveResult)]
    notes = list(dict.fromkeys(note for growth in fits for note in inherited_notes(growth, known.ages)))
    sds = [f"{f.name} {f.log_sd:.2g}" for f in known.factors if "_" not in f.name]
    sds += [f"recruitment {fit.year_class_sd:.2g}"] * (not fit.timeline.equilibrium)
    carried = settings.get("biology")
    notes += (
        [replace(note, message=f"In the life history: {note.message}") for note in carried.notes]
        if carried
        else []
    )
    fitted = "joint errors of the life history" if carried else "errors of the growth fit"
    message = (
        f"The intervals carry {f'the {fitted}, and ' * bool(fits or carried)}these log sds: "
        f"{listing(sds) or 'none'}. Set others with allowances=. They add {fit.added_error:g} to the sd of "
        f"logit SPR, for what the model leaves out; set that with model_error=."
    )
    notes.append(Note("prior_used", message))
    if filled := _filled_in(fit):
        notes.append(Note("filled_in", " ".join(filled)))
    # The end bins are open, and an estimated overdispersion makes up for raised counts.
    harmless = ["plus_group", *["raised_counts"] * (settings["overdispersion"] is not False)]
    return notes + [note for note in table.notes_given(settings["sample_size"]) if note.code not in harmless]


def _filled_in(fit: StatusResult) -> list[str]:
    settings, known = fit.settings, fit.biology
    own_spread = settings["cv"] is None and any(
        map(has_own_spread, by_sex("growth", settings["growth"]).values())
    )
    sentences = {
        "With m_over_k and linf alone, each year is an equilibrium, and rates are multiples of m.": (
            not fit.has_time_scale
        ),
        f"m is taken as {known.adult_m:.3g}.": settings["m"] is None and fit.has_time_scale,
        f"95% of the females are taken to be mature at {L95_OVER_L50:g} times the length of 50%.": (
            bool(settings["maturity"]) and not isinstance(settings["maturity"], list)
        ),
        f"The growth fit gives the spread of length: a cv of {known.cv[0, -1]:.2g} in the oldest fish.": (
            own_spread
        ),
    }
    return [text for text, holds in sentences.items() if holds]


def _option_notes(fit: StatusResult) -> list[Note]:
    settings, caught = fit.settings, fit.timeline.from_catches
    return no_effect(
        fecundity_exponent=settings["fecundity_exponent"] is not None
        and not fit.biology.maturity
        and "without maturity",
        f_years=settings["f_years"] == "pooled"
        and caught
        and "with catches, from which each year's f follows",
        steepness=settings["steepness"] != STATUS.defaults["steepness"] and not caught and "without catches",
        unfished_start=settings["unfished_start"] and not caught and "without catches",
        selectivity_by=bool(settings["selectivity_by"])
        and bool((fit.samples.sex < 0).all())
        and "that unsexed lengths can show",
    )
