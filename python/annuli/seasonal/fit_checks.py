"""Holds a seasonal fit against what else the same lengths could mean."""

from __future__ import annotations

from annuli.cohorts import spacing_search
from annuli.cohorts.readings import (
    MATERIAL,
    MOST_IN_A_CHECK,
    RESOLVED,
    Reading,
    blurred,
    contradicted,
    disagreement_note,
    unrelated_notes,
    unresolved,
)
from annuli.cohorts.spacing import Strata
from annuli.errors import counted
from annuli.inference.estimates import Estimates
from annuli.inference.significance import Z_LEVEL
from annuli.notes import Note
from annuli.seasonal.climb import Peak
from annuli.seasonal.direct import DirectModel
from annuli.seasonal.first_stage import LEAST_MODES
from annuli.seasonal.search import with_leaving
from annuli.seasonal.straying import LEAVING


def other_readings(
    model: DirectModel, peak: Peak, own: Reading, modes: int, has_rivals: bool
) -> tuple[list[Reading], list[Note]]:
    """Those that the intervals must span too, and all doubts. `own` is the reading that is reported, and
    `modes` were located."""
    readings, notes = _leaving(model, peak)
    notes += unrelated_notes(1 - peak.seen.related, "Fit areas apart with region=, or gears with where=.")
    slower, blur = _blur(model, peak, own, modes)
    stands_out = peak.resolution(float(model.series.typical_lengths()[0])) >= RESOLVED
    if peak.is_tidy and stands_out and not has_rivals:  # its cohorts are plain to see, and lie on the curve
        return readings, notes
    spaced, disagree, lengths = list[Reading](), False, model.series.typical_lengths()
    if model.spacing == 1:
        samples = peak.objective.dated.samples
        best, spaced = spacing_search.search(
            Strata.of(samples.taken(samples.picks(MOST_IN_A_CHECK, model.series.time)))
        )
        disagree = best.resolution(float(lengths[0])) >= RESOLVED and contradicted(own, spaced, lengths)
    if disagree:
        notes.append(disagreement_note(own, spaced[0]))
    # Where the series cannot choose, neither can it rule out what the spacing allows.
    return readings + slower + spaced * bool(disagree or blur or has_rivals), notes + blur


def _blur(model: DirectModel, peak: Peak, own: Reading, modes: int) -> tuple[list[Reading], list[Note]]:
    if modes < LEAST_MODES:
        return unresolved(own, f"Only {counted(modes, 'mode')} of different dates and ages could be located")
    length = float(model.series.typical_lengths()[0])
    return blurred(own, peak.resolution(length), length)


def _leaving(model: DirectModel, peak: Peak) -> tuple[list[Reading], list[Note]]:
    leaving = with_leaving(model, peak)
    if not leaving or not peak.reading.differs(leaving.reading, model.series.typical_lengths()):
        return [], []
    message = (
        "The lengths fit better if large fish leave the samples, or the gear misses them, from about "
        f"{leaving.guess.values[LEAVING[0]]:.3g} on. Growth is then nearer {leaving.reading.in_words()}, "
        "and may be faster still. Add samples from where the large fish go, or fix linf from another study."
    )
    return [leaving.reading], [Note("large_fish_leave", message)]


def stage_notes(direct: Estimates, second: Estimates) -> list[Note]:
    """The second stage uses less of the data, so its errors bound those of the difference."""
    first, _last = direct.values(), second.values()
    apart = [
        abs(first[name] - value) > max(Z_LEVEL * se, MATERIAL * value)
        for name, value, se in zip(second.names, second.estimate, second.se, strict=True)
        if name in ("linf", "k")
    ]
    if len(apart) < 2 or not any(apart):
        return []
    message = (
        f"The histograms as a whole give {Reading.of(direct).in_words()}, but the modes that could be "
        f"located give {Reading.of(second).in_words()}: one curve does not fit both. Cohorts may be split, "
        "as when areas are pooled. Look at the figure, and keep areas apart with region=."
    )
    return [Note("stages_disagree", message)]
