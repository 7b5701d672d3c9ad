"""Every check of Fu's model, with those that stock status shares. Each gives notes and changes no number."""

from __future__ import annotations

from typing import cast

import numpy as np

from annuli.arrays import Floats
from annuli.curves.diagnosis import undetermined_notes
from annuli.curves.result import CurveResult
from annuli.data.tables.lengths import Lengths
from annuli.errors import DataError, listing
from annuli.inference.significance import is_significant
from annuli.mortality.compositions import Compositions
from annuli.mortality.result import MortalityResult
from annuli.mortality.scales import growth_findings, scale_notes
from annuli.notes import Note, no_effect

_MOST_MISPLACED, _MOST_UNREACHABLE = 0.1, 0.25  # of the fish
MOST_FAILED = 0.025  # of the draws: as many as lie beyond a limit
_COARSE = 0.75  # sds of growth in an age step, as at a k of about 0.15
_MODES_SHOW = 1.5  # below it, spreading an age over its step only imitates a larger cv
_REACH = 4.0  # sds beyond the youngest and the oldest mean length


def mortality_notes(fit: MortalityResult, of_options: list[Note]) -> list[Note]:
    data, mean, settings = fit.observed, fit.mean_length, fit.settings
    notes = (
        _bound_notes(fit) + undetermined_notes(fit.estimates) + unreachable_notes(data, mean, settings["cv"])
    )
    notes += _sigma_r_notes(fit) + misfit_notes(data, fit.fitted) + scale_notes(growth_findings(data, mean))
    notes += _step_notes(fit) + _growth_notes(fit) + of_options
    notes += no_effect(fecundity_exponent=settings["fecundity_exponent"] is not None and "without maturity")
    of_table = cast(Lengths, fit.data["lengths"]).notes_given(settings["sample_size"])
    # Its end bins are open, so a plus group is read as one.
    return notes + data.notes + [note for note in of_table if note.code != "plus_group"]


def _bound_notes(fit: MortalityResult) -> list[Note]:
    model, estimates = fit.model, fit.estimates
    f, free = estimates.estimate[model.f_rows], ~estimates.fixed[model.f_rows]
    cases = [
        (f == 0, "f is 0 in {}: those catches hold as many large fish as an unfished stock would, or more."),
        (
            (f > 0) & ((f == model.lowest_f) | ((f == model.highest_f) & model.f_is_bounded)),
            "f is on its bound in {}.",
        ),
    ]
    one_sided = " The interval is one-sided there, and se is its length over 1.96."
    return [
        Note(
            "at_bound",
            text.format(listing((model.data.years[i] for i in np.flatnonzero(stuck & free)), 25)) + one_sided,
        )
        for stuck, text in cases
        if (stuck & free).any()
    ]


def _sigma_r_notes(fit: MortalityResult) -> list[Note]:
    if not fit.restricted_sigma_r:
        return []
    sigma_r, lower, upper = fit.restricted_sigma_r
    message = (
        "The maximum puts sigma_r too low, since each year's f takes up some of the deviations. Allowing "
        f"for that it is {sigma_r:.2f} ({lower:.2f} to {upper:.2f}), and all intervals do "
        "allow for it. sigma_r also takes up whatever scatter the sample sizes do not explain: with "
        "smaller ones it falls, as far as 0."
    )
    return [Note("sigma_r_estimated", message)]


def _step_notes(fit: MortalityResult) -> list[Note]:
    """The model has fish only at its ages. Where those lie far apart in length, it expects modes that a catch
    taken all year does not have."""
    mean = fit.mean_length
    steps = np.diff(mean) / (fit.settings["cv"] * mean[:-1])
    if (apart := float(steps @ fit.shares_at_age[:-1].mean(axis=1))) < _COARSE:
        return []
    message = (
        f"The fish that are caught grow by {apart:.1f} sds of their length from one of the model's ages to "
        f"the next. If they are caught all year, that biases f. Use fit_status, or "
        "seasons=4 with first_age=0."
    )
    return [
        Note("ages_too_coarse", message, "doubt" if apart > _MODES_SHOW and _lacks_modes(fit) else "info")
    ]


def _lacks_modes(fit: MortalityResult) -> bool:
    """Whether the same catch at age fits clearly better once each age is spread over its step."""
    from scipy.special import ndtr

    mean, data, cv = fit.mean_length, fit.observed, fit.settings["cv"]
    spread = np.maximum(mean + np.linspace(-0.4, 0.4, 5)[:, None] * np.gradient(mean), 0.1 * mean)[..., None]
    key = np.diff(ndtr((data.edges[1:-1] / spread - 1) / cv), prepend=0, append=1).mean(axis=0)
    smooth, floor = data.in_own_bins(key.T @ fit.shares_at_age), max(fit.settings["delta"], 1e-6)
    gain = data.sample_size @ np.sum(
        (data.observed + floor) * np.log((smooth + floor) / (fit.fitted + floor)), 0
    )
    return gain > 0 and is_significant(2 * gain, 1)


def _growth_notes(fit: MortalityResult) -> list[Note]:
    if not isinstance(growth := fit.settings["growth"], CurveResult):
        return []
    notes, failed, count = (
        inherited_notes(growth, fit.model.ages),
        fit.failed_draws or 0,
        fit.settings["growth_draws"],
    )
    if failed > MOST_FAILED * count:
        message = (
            f"{failed} of {count} growth draws gave no fit, so the intervals with growth uncertainty may be "
            "too narrow."
        )
        notes.append(Note("growth_draws_failed", message))
    return notes


def inherited_notes(growth: CurveResult, ages: Floats) -> list[Note]:
    serious = ("age_unanchored", "sd_biased")
    notes = [
        Note(f"growth_{note.code}", f"In the growth fit: {note.message}")
        for note in growth.notes
        if note.level != "info" or note.code in serious
    ]
    oldest = growth.age_range[1]
    if ages[-1] > 1.25 * oldest:
        notes.append(
            Note(
                "extrapolated",
                f"The growth data reach age {oldest:.3g}, but the model uses the curve up to age "
                f"{ages[-1]:g}.",
            )
        )
    return notes


def check_reachable(data: Compositions, mean: Floats, cv: float) -> None:
    share, notes = _unreachable(data, mean, cv)
    if share > _MOST_UNREACHABLE:
        raise DataError(notes[0].message)


def unreachable_notes(data: Compositions, mean: Floats, cv: float) -> list[Note]:
    return _unreachable(data, mean, cv)[1]


def _unreachable(data: Compositions, mean: Floats, cv: float) -> tuple[float, list[Note]]:
    """The share of the fish that no age can give."""
    (lower, upper), share, margin = data.limits, data.observed / len(data.years), _REACH * cv
    shortest, longest = mean.min() * (1 - margin), mean.max() * (1 + margin)
    is_closed = upper < np.nanmax(upper, axis=0)
    below, above = share[is_closed & (upper < shortest)].sum(), share[lower > longest].sum()
    sides = [
        f"{part:.1%} of the fish are {words} than {limit:.4g}"
        for part, words, limit in ((above, "longer", longest), (below, "shorter", shortest))
        if part >= 0.001
    ]
    if not sides:
        return 0.0, []
    message = (
        f"The growth curve cannot reach all bins: {' and '.join(sides)}, which is {_REACH:g} sds beyond its "
        "mean lengths at the modelled ages. "
        "Check the units, linf, cv, first_age and the number of ages in m."
    )
    return above + below, [Note("unreachable_lengths", message)]


def misfit_notes(data: Compositions, fitted: Floats) -> list[Note]:
    """Counts are rarely effective sizes, so significance alone would condemn every real fit."""
    observed, fish = data.observed, data.sample_size
    variance = fitted * np.maximum(1 - fitted, 0) / fish  # a sample may have a single bin
    by_chance = np.minimum(
        np.sqrt(2 / np.pi * variance), 2 * fitted
    )  # the mean distance of a count from its mean
    misplaced = 0.5 * np.average((np.abs(observed - fitted) - by_chance).sum(axis=0), weights=fish)
    if misplaced < _MOST_MISPLACED or not _is_beyond_chance(data, fitted):
        return []
    message = (
        f"The model puts {misplaced:.0%} of the fish in the wrong length bins, beyond what chance explains. "
        "Look at the compositions and residuals: growth, cv or the form of selectivity may be wrong. Try "
        "others in a grid."
    )
    return [Note("lack_of_fit", message)]


def _is_beyond_chance(data: Compositions, fitted: Floats) -> bool:
    variance, used = fitted * np.maximum(1 - fitted, 0) / data.sample_size, fitted * data.sample_size >= 1
    squares = float(np.sum((data.observed - fitted)[used] ** 2 / np.maximum(variance[used], 1e-300)))
    return is_significant(squares, max(int(used.sum()), 1))
