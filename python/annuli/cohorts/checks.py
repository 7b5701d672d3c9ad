"""The doubts that fits to the progress of modes and to their spacing have in common."""

from __future__ import annotations

from annuli.arrays import Floats
from annuli.cohorts import rivals
from annuli.cohorts.readings import Reading
from annuli.cohorts.result import LengthResult
from annuli.notes import Note

_MOST_UNRELATED = 0.25  # five times the share that is expected


def rival_notes(fit: LengthResult, remedy: str) -> list[Note]:
    return [
        Note(
            "rival_solution",
            f"The histograms can also be read as {rival.reading.in_words()}, and the samples do not agree on "
            f"which reading is better. The intervals include both. {remedy}",
        )
        for rival in fit.rivals_for(rivals.OTHER_OPTIMUM)[:1]
    ]


def two_cohort_notes(fit: LengthResult, remedy: str) -> list[Note]:
    return [
        Note(
            "rival_solution",
            "The modes do not move from date to date as clearly as one cohort a year would. With two a year, "
            f"they give {rival.reading.in_words()}. The intervals include both readings. {remedy}",
        )
        for rival in fit.rivals_for(rivals.TWO_COHORTS)
    ]


def blur_notes(fit: LengthResult, why: str = "") -> list[Note]:
    if not fit.rivals_for(rivals.SLOWER):
        return []
    why = why or f"The cohorts of the smaller fish are only {fit.resolution:.1f} sds apart"
    message = (
        f"{why}. The curve then rests on the shapes of the histograms, which real cohorts do not follow "
        "exactly. More cohorts can always imitate fewer, so the intervals include any slower growth that "
        "the options allow. Add samples of younger fish, or age a few."
    )
    return [Note("modes_blurred", message)]


def disagreement_note(progress: Reading, spacing: Reading) -> Note:
    message = (
        f"The progress of the modes from date to date gives {progress.in_words()}, but their spacing within "
        f"samples gives {spacing.in_words()}. At least one has joined up the wrong modes, and the intervals "
        "include both. Look at the figures; a few aged fish would settle it."
    )
    return Note("methods_disagree", message)


def unrelated_notes(chances: Floats, remedy: str) -> list[Note]:
    """`chances` are those that each sample's modes have nothing to do with the curve."""
    if chances.mean() <= _MOST_UNRELATED:
        return []
    message = (
        f"The modes of about {chances.mean():.0%} of the samples do not follow the curve. Look at the figure."
    )
    return [Note("lack_of_fit", f"{message} {remedy}")]
