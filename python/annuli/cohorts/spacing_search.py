"""The climb to the best spacing of cohorts, from several gains, and the errors of what it finds."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from annuli.arrays import Floats
from annuli.cohorts.jackknife import at_least_jackknife, summed_by
from annuli.cohorts.readings import WORTH_A_FIT, Reading, distinct, is_worse, rivals_of
from annuli.cohorts.spacing import Spacing, State, Strata

_FIRST_GAINS = (0.12, 0.2, 0.33, 0.5, 0.7)  # as shares of the way from the smaller fish to the longest
_LONGEST_STEPS = np.array([0.15, 0.15, 0.3, 0.3, 0.5])  # in the share of the gain, closer, and the shared
_CLOSER = (0.01, 0.97)
_HARDLY_SLOWING = 0.88  # exp(-k)
_SETTLED = 0.05  # twice the nll still to be gained: a fifth of a standard error
_SEARCH_EVERY = 4
MOST_ROUNDS = 30
_LEAST_KEPT = 0.3  # of the information in any direction, when that of uncertain readings is taken off


@dataclass
class Peak:
    spacing: Spacing
    centre: Floats | None  # about which the regions' curves are sought, if there are several

    @cached_property
    def by_sample(self) -> tuple[Floats, Floats]:
        """The gradient and Hessian, in the sample's own curve and the shared parameters."""
        gradient, known, lost = self.spacing.derivatives()
        region = self.spacing.strata.region
        # Far from a peak more may seem to be lost than there is.
        totals = summed_by(region, known, lost)
        ridge = 1e-9 * np.eye(5) * (1 + totals[0])
        worst = np.linalg.eigvals(np.linalg.solve(totals[0] + ridge, totals[1])).real.max(axis=1)
        return gradient, known - lost * ((1 - _LEAST_KEPT) / np.maximum(worst, 1 - _LEAST_KEPT))[
            region, None, None
        ]

    @cached_property
    def by_region(self) -> tuple[Floats, Floats]:
        gradient, hessian = summed_by(self.spacing.strata.region, *self.by_sample)
        return gradient, hessian

    @property
    def is_near(self) -> bool:
        """Within about a standard error of the peak, or against a limit of k."""
        closer = self.spacing.state.curves[:, 1]
        return bool(self.newton_step()[1] < len(closer) or np.isin(closer, _CLOSER).any())

    def resolution(self, length: float) -> float:
        """Of one curve: the gap from a cohort of this length to the next, in sds that include sigma."""
        state, reference = self.spacing.state, self.spacing.strata.reference
        gap, (log_cv, power, _) = float(self.reading.gain(np.array(length))), state.shared
        sd = reference * math.exp(log_cv) * ((length + gap / 2) / reference) ** power
        return gap / math.hypot(sd, state.sigma[0])

    def newton_step(self) -> tuple[Floats, float]:
        """By region, with the regions' curves eliminated one by one; and twice the nll that it promises."""
        gradient, hessian = self.by_region
        _, own_slope, own_bend = self.spacing.curve_prior(self.centre)
        _, slope, bend = self.spacing.shared_prior()
        own_slope, slope, cross = (
            own_slope + gradient[:, :2],
            slope + gradient[:, 2:].sum(axis=0),
            hessian[:, :2, 2:],
        )
        solved = np.linalg.solve(hessian[:, :2, :2] + own_bend, np.dstack([own_slope, cross]))
        removed = (cross.transpose(0, 2, 1) @ solved).sum(axis=0)
        shared = np.linalg.solve(
            hessian[:, 2:, 2:].sum(axis=0) + np.diag(bend) - removed[:, 1:], slope - removed[:, 0]
        )
        own = solved[:, :, 0] - solved[:, :, 1:] @ shared
        step = -np.hstack([own, np.tile(shared, (len(own), 1))])
        return step, float(np.sum(own * own_slope) + shared @ slope)

    @cached_property
    def reading(self) -> Reading:
        """Of one curve for all samples."""
        spacing, (gain, closer) = self.spacing, self.spacing.state.curves[0]
        hessian = self.by_region[1][0] + np.diag([0, 0, *spacing.shared_prior()[2]])
        hessian[:2, :2] += spacing.curve_prior(None)[2][0]
        slopes = np.array([[1 / (1 - closer), gain / (1 - closer) ** 2], [0.0, -1 / closer]])
        root = np.linalg.inv(np.linalg.cholesky(hessian)).T
        covariance = slopes @ at_least_jackknife(root, [self.by_sample])[:2, :2] @ slopes.T
        return Reading(
            float(spacing.linf[0]), float(spacing.k[0]), covariance, spacing.by_sample, spacing.prior_nll
        )


def climb(
    strata: Strata, state: State, rounds: int, centre: Floats | None = None, known: Spacing | None = None
) -> Peak:
    """A sample's best reading can jump, so a step that turns back is halved rather than tested."""
    pace, last = 1.0, np.zeros((len(state.curves), 5))
    search = True
    for turn in range(rounds):
        peak = Peak(known := Spacing(strata, state, known, search), centre)
        step, promised = peak.newton_step()
        state = known.learned()
        steady = np.abs(np.log(state.sigma / known.state.sigma)).max() < 0.06
        near = pace**2 * promised < _SETTLED * len(step) and steady
        if near and search:
            break
        search = near or (turn + 1) % _SEARCH_EVERY == 0
        step /= _LONGEST_STEPS
        step[:, 0] /= state.curves[:, 0]
        pace *= 0.5 if np.sum(step * last) < -0.5 * np.sum(last**2) else 1.0
        last = step = pace * step / max(1.0, np.abs(step).max())
        step = step * _LONGEST_STEPS
        curves = np.column_stack(
            [state.curves[:, 0] * (1 + step[:, 0]), np.clip(state.curves[:, 1] + step[:, 1], *_CLOSER)]
        )
        if np.isin(curves[:, 1], _CLOSER).any():  # what lies beyond the limit cannot be gained
            pace *= 0.7
        state = state._replace(curves=curves, shared=state.shared + step[0, 2:])
    return peak


def search(strata: Strata, most: int = 32) -> tuple[Peak, list[Reading]]:
    """The best curve for all samples; and its reading, followed by those that cannot be ruled out."""
    size, lengths = len(strata.region), strata.typical_lengths()
    few = strata.taken(strata.samples.picks(most, np.arange(size)))
    begun = [climb(few, _first_state(strata, share), _SEARCH_EVERY + 1) for share in _FIRST_GAINS]
    best = min(begun, key=lambda peak: peak.spacing.nll).spacing.state
    # Those starts put linf at the longest fish, which in a nursery is far from it.
    steady = best._replace(curves=np.array([[best.curves[0, 0], _HARDLY_SLOWING]]))
    begun = _distinct([*begun, climb(few, steady, _SEARCH_EVERY + 1)], lengths)
    close = [peak for peak in begun if peak.spacing.nll < begun[0].spacing.nll + WORTH_A_FIT]
    peaks = _distinct(
        [climb(few, peak.spacing.state, MOST_ROUNDS, None, peak.spacing) for peak in close], lengths
    )
    is_finer = (
        peaks[0].spacing.is_tidy and (most_fish := peaks[0].spacing.most_fish()) > few.samples.most_fish
    )
    if (
        is_finer
    ):  # normal cohorts explain the counts, so more of the fish can be trusted to tell readings apart
        few = few.worth(most_fish)
        peaks = _climbed_again(few, peaks, lengths)
    if size > most:  # the other samples may settle what these leave open
        peaks = _climbed_again(strata.worth(most_fish) if is_finer else strata, peaks, lengths)
    return peaks[0], [peaks[0].reading, *rivals_of([peak.reading for peak in peaks])]


def _climbed_again(strata: Strata, peaks: list[Peak], lengths: Floats) -> list[Peak]:
    close = [peak for peak in peaks if not is_worse(peak.reading, peaks[0].reading)]
    return _distinct([climb(strata, peak.spacing.state, MOST_ROUNDS) for peak in close], lengths)


def _first_state(strata: Strata, share: float) -> State:
    gain = share * (strata.longest - strata.reference)
    cv = min(0.3 * gain / strata.reference, 0.14)
    return State(
        np.array([[gain, 1 - share]]), np.array([0.02 * strata.longest]), np.array([math.log(cv), 0.7, 0.0])
    )


def _distinct(peaks: list[Peak], lengths: Floats) -> list[Peak]:
    return [peaks[i] for i in distinct([peak.reading for peak in peaks], lengths)]
