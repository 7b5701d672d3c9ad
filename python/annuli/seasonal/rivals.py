"""What else the same lengths could mean: the readings that join a seasonal fit's uncertainty."""

from __future__ import annotations

from annuli.cohorts import rivals, spacing_search
from annuli.cohorts.readings import MOST_IN_A_CHECK, RESOLVED, Reading, contradicted
from annuli.cohorts.rivals import Rival
from annuli.cohorts.spacing import Strata
from annuli.seasonal.climb import Peak
from annuli.seasonal.direct import DirectModel
from annuli.seasonal.first_stage import LEAST_MODES
from annuli.seasonal.result import SeasonalResult

# Growth is seen to slow by comparing a season with the same one a year later. In fewer years than this,
# under half of the seasons are seen twice.
_YEARS_TO_SLOW = 1.5
_NEAR_LINF = 0.9  # about one sd of length below it


def of_spacing_and_blur(model: DirectModel, peak: Peak, fit: SeasonalResult, has_rivals: bool) -> list[Rival]:
    own, lengths = Reading.of(fit.estimates, fit.names_of(None)[:2]), model.series.typical_lengths()
    stands_out = peak.resolution(float(lengths[0])) >= RESOLVED
    if peak.is_tidy and stands_out and not has_rivals:  # its cohorts are plain to see, and lie on the curve
        return []
    is_blurred = not stands_out or (fit.modes_located or 0) < LEAST_MODES
    slower = [Rival(rivals.SLOWER, own.linf, 0.0)] * is_blurred
    if model.spacing != 1:
        return slower
    samples = peak.objective.dated.samples
    best, spaced = spacing_search.search(
        Strata.of(samples.taken(samples.picks(MOST_IN_A_CHECK, model.series.time)))
    )
    if best.resolution(float(lengths[0])) >= RESOLVED and contradicted(own, spaced, lengths):
        return slower + [Rival.of(rivals.CONTRADICTION, reading) for reading in spaced]
    # Where the series cannot choose, neither can it rule out what the spacing allows.
    return slower + [Rival.of(rivals.OTHER_METHOD, reading) for reading in spaced if is_blurred or has_rivals]


def of_open_linf(second: SeasonalResult) -> list[Rival]:
    """Where the modes of a second stage neither show growth slowing nor come near linf, that rests on the
    end of the histograms alone. Fish that leave would end them just as well."""
    (youngest, oldest), curve = second.age_range, second.curve
    linf = curve.parameters["linf"]
    is_open = second.linf_prior and oldest - youngest < _YEARS_TO_SLOW and curve(oldest) < _NEAR_LINF * linf
    return [Rival(rivals.LONGER, linf, 0.0)] if is_open else []
