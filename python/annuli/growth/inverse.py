"""Release ages read off the otolith curve: the VBoto model of Macdonald et al. (2022)."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from annuli.arrays import Floats
from annuli.curves.curve import Curve
from annuli.curves.samples import Sample
from annuli.errors import DataError
from annuli.growth.objective import GrowthModel
from annuli.growth.setup import set_up
from annuli.inference.optimum import Optimum


class InverseFit:
    """Fits the ages, ages each release on that curve, and refits to the ages and the recaptures."""

    def __init__(self, model: GrowthModel, ages: Sample, tags: Sample, settings: dict[str, Any]) -> None:
        self.model, self.ages, self.tags = model, ages, tags
        self.first_setup = set_up(model, ages, None, settings)
        self.first = self.first_setup.solve()
        self.release_age = _release_ages(model.curve(self.first.named()), ages, tags)
        if np.isnan(self.release_age).all():
            raise DataError(
                "No release length lies inside the range of the aged lengths. Use release_age='fixed'."
            )
        self.setup = set_up(model, _with_recaptures(ages, tags, self.release_age), None, settings)
        self.optimum = self.setup.solve()

    def replicate(self, random: np.random.Generator) -> Optimum | None:
        """Both steps on resampled fish, so that the error of the assigned ages counts too."""
        ages, tags = self.ages.resampled(random), self.tags.resampled(random)
        first = self.first_setup.problem(ages, None).solve([self.first.named()])
        if not first.converged:
            return None
        release_age = _release_ages(self.model.curve(first.named()), ages, tags)
        return self.setup.problem(_with_recaptures(ages, tags, release_age), None).solve(
            [self.optimum.named()]
        )


def _release_ages(curve: Curve, ages: Sample, tags: Sample) -> Floats:
    aged, release = ages.columns[1][ages.weight > 0], tags.columns[0]
    lengths, place = np.unique(release, return_inverse=True)
    return np.where((release >= aged.min()) & (release <= aged.max()), curve.age_at(lengths)[place], np.nan)


def _with_recaptures(ages: Sample, tags: Sample, release_age: Floats) -> Sample:
    usable = np.isfinite(release_age)
    _, recapture, liberty = tags.columns
    age = np.concatenate([ages.columns[0], (release_age + liberty)[usable]])
    order = np.argsort(age, kind="stable")
    length = np.concatenate([ages.columns[1], recapture[usable]])
    return replace(
        ages,
        columns=[age[order], length[order]],
        weight=np.concatenate([ages.weight, tags.weight[usable]])[order],
    )
