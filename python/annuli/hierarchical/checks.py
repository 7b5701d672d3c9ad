"""What a finished fit in one stage should be doubted for. Each check only speaks, and changes no number."""

from __future__ import annotations

from annuli.cohorts import checks, rivals
from annuli.cohorts.readings import Reading
from annuli.curves.diagnosis import asymptote_notes, undetermined_notes
from annuli.hierarchical.one_stage_result import OneStageResult
from annuli.notes import Note

_MANY_COHORTS = 5


def notes_on(fit: OneStageResult, longest: float) -> list[Note]:
    own = Reading.of(fit.estimates, ["mu_linf", "mu_k"])
    return [
        *checks.blur_notes(fit),
        *(checks.disagreement_note(rival.reading, own) for rival in fit.rivals_for(rivals.CONTRADICTION)[:1]),
        *_crowded(fit),
        *checks.rival_notes(fit, "Priors on mu_linf and mu_k from another study may settle it."),
        *checks.two_cohort_notes(fit, "Spacing cannot tell the two apart: use fit_seasonal."),
        *checks.unrelated_notes(
            fit.by_stratum["unrelated"], "Strata that mix areas, gears or seasons should be split with by=."
        ),
        *undetermined_notes(fit.estimates),
        *asymptote_notes(fit.estimates, longest, "mu_linf"),
    ]


def _crowded(fit: OneStageResult) -> list[Note]:
    if fit.cohort_shares is None or (share := fit.cohort_shares[_MANY_COHORTS - 1 :].sum()) <= 0.5:
        return []
    message = (
        f"{share:.0%} of the strata hold {_MANY_COHORTS} or more cohorts. The old ones cannot be told "
        "apart, and are read as too few and too far apart: linf is probably too large, and k too "
        "small. Use only the gain of the smaller fish, or give mu_linf a firm prior, or use "
        "fit_seasonal."
    )
    return [Note("old_cohorts_merge", message)]
