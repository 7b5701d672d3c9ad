"""What a finished seasonal fit should be doubted for. Each check only speaks, and changes no number."""

from __future__ import annotations

from annuli.cohorts import checks, rivals
from annuli.cohorts.readings import MATERIAL, Reading
from annuli.curves.diagnosis import asymptote_notes, undetermined_notes
from annuli.errors import counted
from annuli.inference.significance import Z_LEVEL
from annuli.notes import Note
from annuli.seasonal.first_stage import LEAST_MODES
from annuli.seasonal.result import SeasonalResult


def notes_on(fit: SeasonalResult) -> list[Note]:
    notes = _undetermined(fit) + _extrapolated(fit)
    if "lengths" not in fit.data:
        return notes
    return notes + _stages(fit) + _leaving(fit) + _unrelated(fit) + _readings(fit) + _unanchored(fit)


def _undetermined(fit: SeasonalResult) -> list[Note]:
    if fit.rivals_for(rivals.LONGER):
        message = (
            "The data do not determine linf and k. The cohorts can be followed for too short a time to show "
            "growth slowing, and never come near linf. It rests on the largest fish, which in a nursery are "
            "merely those about to leave, so the intervals include any larger linf. Add samples of adults, "
            "or fix linf from another study."
        )
        return [Note("not_determined", message)]
    vague = {name.partition("[")[0] for name in fit.estimates.undetermined()}
    if "lengths" not in fit.data or not vague or vague - {"amplitude", "peak"}:
        return undetermined_notes(fit.estimates)
    # A year's growth holds every season, so it stands even where the samples cannot place the season.
    message = "The samples do not determine the seasonal wave: they give yearly growth, but not its timing."
    return [Note("season_not_estimated", message)]


def _extrapolated(fit: SeasonalResult) -> list[Note]:
    names = fit.groups.names(["linf"])
    return [note for name in names for note in asymptote_notes(fit.estimates, fit.longest, name)]


def _stages(fit: SeasonalResult) -> list[Note]:
    """The second stage uses less of the data, so its errors bound those of the difference."""
    direct, second = fit.direct or fit.estimates, fit.second_stage
    if second is None or not {"linf", "k"} <= set(second.names):
        return []
    first, last = Reading.of(direct), Reading.of(second)
    errors = last.covariance.diagonal() ** 0.5
    if all(
        abs(a - b) <= max(Z_LEVEL * se, MATERIAL * b)
        for a, b, se in zip(first[:2], last[:2], errors, strict=True)
    ):
        return []
    message = (
        f"The histograms as a whole give {first.in_words()}, but the modes that could be "
        f"located give {last.in_words()}: one curve does not fit both. Cohorts may be split, "
        "as when areas are pooled. Look at the figure, and keep areas apart with region=."
    )
    return [Note("stages_disagree", message)]


def _leaving(fit: SeasonalResult) -> list[Note]:
    return [
        Note(
            "large_fish_leave",
            "The lengths fit better if large fish leave the samples, or the gear misses them, from about "
            f"{fit.leaving_length:.3g} on. Growth is then nearer {rival.reading.in_words()}, and may be "
            f"faster still. Add samples from where the large fish go, or fix linf from another study.",
        )
        for rival in fit.rivals_for(rivals.LEAVING)
    ]


def _unrelated(fit: SeasonalResult) -> list[Note]:
    if fit.unrelated is None:
        return []
    return checks.unrelated_notes(fit.unrelated, "Fit areas apart with region=, or gears with where=.")


def _readings(fit: SeasonalResult) -> list[Note]:
    own, located = Reading.of(fit.estimates, fit.names_of(None)[:2]), fit.modes_located or 0
    too_few = f"Only {counted(located, 'mode')} of different dates and ages could be located"
    return [
        *(checks.disagreement_note(own, rival.reading) for rival in fit.rivals_for(rivals.CONTRADICTION)[:1]),
        *checks.blur_notes(fit, too_few * (located < LEAST_MODES)),
        *checks.rival_notes(
            fit, "Give that as start to see it; a known birth_date, max_age or linf may settle it."
        ),
        *checks.two_cohort_notes(
            fit, "Set cohorts_per_year=2 to see it, or give birth_date if the fish spawn once a year."
        ),
    ]


def _unanchored(fit: SeasonalResult) -> list[Note]:
    anchor = "Ages count from the date at which the curve has length zero; give birth_date if you know it. "
    anchor *= fit.settings["birth_date"] is None
    return [Note("age_unanchored", f"{anchor}Lengths fix ages only up to whole cohorts.")]
