"""Release ages read off the otolith curve: the VBoto model of Macdonald et al. (2022)."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from annuli.arrays import Floats
from annuli.curves.samples import Sample, Samples
from annuli.errors import DataError
from annuli.growth.model import GrowthModel
from annuli.growth.setup import set_up
from annuli.inference.optimum import Optimum
from annuli.notes import Note


class InverseFit:
    """Fits the ages, ages each release on that curve, and refits to the ages and the recaptures."""

    def __init__(self, model: GrowthModel, samples: Samples) -> None:
        if any(sample.dates is not None for sample in samples.values()):
            raise DataError(
                "release_age='inverse' cannot use sampling dates with a seasonal curve. "
                "Use release_age='random'."
            )
        if any(("ages", label) not in samples for label in model.groups.labels):
            raise DataError("release_age='inverse' needs aged fish in every group.")
        self.model = model
        self.first_setup = set_up(model, _aged(samples))
        self.first = self.first_setup.solve()
        self.release_age = self._release_ages(self.first.named(), samples)
        if all(np.isnan(ages).all() for ages in self.release_age.values()):
            raise DataError(
                "No release length lies inside the range of the aged lengths. Use release_age='random'."
            )
        self.setup = set_up(model, _with_recaptures(samples, self.release_age))
        self.optimum = self.setup.solve()

    def notes(self) -> list[Note]:
        where = "In the first fit, to the ages alone"
        return [Note(note.code, f"{where}: {note.message}") for note in self.first.notes()]

    def refit(self, samples: Samples) -> Optimum | None:
        """Both steps, so that in a bootstrap the error of the assigned ages counts too."""
        first = self.first_setup.problem(_aged(samples)).solve([self.first.named()])
        if not first.converged:
            return None
        joined = _with_recaptures(samples, self._release_ages(first.named(), samples))
        return self.setup.problem(joined).solve([self.optimum.named()])

    def _release_ages(self, values: Mapping[str, float], samples: Samples) -> dict[str | None, Floats]:
        found = {}
        for (source, label), tags in samples.items():
            if source == "tags":
                ages, release = samples["ages", label], tags.columns[0]
                aged = ages.columns[1][ages.weight > 0]
                inside = (release >= aged.min(initial=np.inf)) & (release <= aged.max(initial=-np.inf))
                lengths, place = np.unique(release, return_inverse=True)
                found[label] = np.where(
                    inside, self.model.curve(values, label).age_at(lengths)[place], np.nan
                )
        return found


def _aged(samples: Samples) -> Samples:
    return {key: sample for key, sample in samples.items() if key[0] == "ages"}


def _with_recaptures(samples: Samples, release_age: Mapping[str | None, Floats]) -> Samples:
    return {
        key: _joined(ages, samples["tags", key[1]], release_age[key[1]]) if key[1] in release_age else ages
        for key, ages in _aged(samples).items()
    }


def _joined(ages: Sample, tags: Sample, release_age: Floats) -> Sample:
    """`place` then gives where each distinct aged fish, and after them each usable recapture, has gone."""
    usable = np.isfinite(release_age)
    _, recapture, liberty = tags.columns
    age = np.concatenate([ages.columns[0], (release_age + liberty)[usable]])
    order = np.argsort(age, kind="stable")
    length = np.concatenate([ages.columns[1], recapture[usable]])
    weight = np.concatenate([ages.weight, tags.weight[usable]])
    return replace(ages, columns=[age[order], length[order]], weight=weight[order], place=np.argsort(order))
