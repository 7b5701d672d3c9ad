"""The residual of each aged or tagged fish, as the checks and the misfit of the curve take it."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from annuli.arrays import Bools, Floats, Ints
from annuli.curves import residual_checks as checks
from annuli.curves.bands import delta_band
from annuli.curves.residual_checks import Residuals
from annuli.curves.samples import Part, Sample
from annuli.growth.kernels import FishOutputs
from annuli.growth.model import GrowthModel
from annuli.growth.residuals import mean_lengths, total_sd
from annuli.growth.setup import Setup
from annuli.inference.estimates import Estimates
from annuli.survey.key import age_classes


def residuals_of(
    setup: Setup,
    values: Mapping[str, float],
    outputs: Mapping[Part, FishOutputs],
    doubt: Estimates | None = None,
) -> dict[Part, Residuals]:
    """With `doubt`, the error of the curve counts beside the scatter of the aged fish."""
    found = {}
    for (source, label), sample in setup.samples.items():
        own, group = outputs[source, label], setup.model.groups.members(label)[0]
        if source == "tags":
            fish = _of_tags(setup.model, values, group, sample, own)
        else:
            fish = _at_ages(setup.model, values, (source, group), sample, own, doubt)
        rows = _each_fish(sample)
        found[source, label] = fish if isinstance(rows, slice) else Residuals(*(own[rows] for own in fish))
    return found


def _each_fish(sample: Sample) -> Ints | slice:
    """The sample's row of each fish: in the order of its table, or left as they are if that is a row each."""
    return slice(None) if len(sample.place) == len(sample.weight) and sample.worth is None else sample.place


def in_table_order(sample: Sample, of_fish: Bools) -> Bools:
    return of_fish[sample.place] if isinstance(_each_fish(sample), slice) else of_fish


def _at_ages(
    model: GrowthModel,
    values: Mapping[str, float],
    part: Part,
    sample: Sample,
    own: FishOutputs,
    doubt: Estimates | None,
) -> Residuals:
    (source, label), (age, length, *se) = part, sample.columns
    curve = model.curve(values, label)
    mean = mean_lengths(curve, own.curve, age, sample.dates)
    sd = total_sd(model, values, source, label, mean, age)
    sd = np.hypot(sd, se[0]) if se else sd
    if model.latent_true_ages and source == "ages":
        misread = np.hypot(model.settings.get("ageing_sd", 0.0), model.settings.get("ageing_cv", 0.0) * age)
        sd = np.hypot(sd, misread * curve.growth_rate(np.maximum(age - 2 * misread, 0)))
    if doubt:
        names = [model.groups.name(name, label) for name in model.kind.names]
        new = np.diff(age, prepend=-np.inf) != 0  # the ages are in order
        sd = np.hypot(sd, delta_band(curve, doubt, names, age[new])["se"][np.cumsum(new) - 1])
    residual = model.spread.residual(length, mean) if source == "ages" else length - mean
    return Residuals(age, residual, residual / np.maximum(sd, 1e-300), checks.LENGTH_TOLERANCE * np.abs(mean))


def _of_tags(
    model: GrowthModel, values: Mapping[str, float], label: str | None, sample: Sample, own: FishOutputs
) -> Residuals:
    """The residual is that of the increment, which is independent of the mean of the two lengths."""
    release, recapture, liberty = sample.columns
    curve, dates = model.curve(values, label), sample.dates
    age = own.age
    later = age + liberty
    first = mean_lengths(curve, own.curve, age, dates)
    second = mean_lengths(curve, own.curve, later, None if dates is None else dates + liberty)
    misses = model.spread.residual(release, first), model.spread.residual(recapture, second)
    before = misses[0] / total_sd(model, values, "release", label, first, age)
    after = misses[1] / total_sd(model, values, "recapture", label, second, later)
    score, growth = np.sqrt(before * before + after * after), second - first
    length, residual = 0.5 * (release + recapture), recapture - release - growth
    return Residuals(
        length, residual, np.copysign(score, residual), checks.increment_tolerance(length, growth)
    )


def comparable(
    setup: Setup, part: Part, fish: Residuals, output: FishOutputs, values: Mapping[str, float]
) -> Residuals:
    """The fish whose residuals should average zero, with a score for each length."""
    model, settings, place = setup.model, setup.model.settings, _each_fish(setup.samples[part])
    keep: Bools | None = None
    if part[0] == "tags":
        fish = Residuals(fish.position, fish.residual, fish.score * 0.5**0.5, fish.tolerance)
    if "outliers" in settings and part[0] != "modes":
        keep = output.outlier[place] < 0.5
    if part[0] == "ages" and "size_limits" in settings:
        shortest, longest = settings["size_limits"]
        mean = model.curve(values, part[1])(fish.position)
        reach = 2.5 * total_sd(model, values, "ages", part[1], mean, fish.position)
        inside = (mean - reach > (shortest or -np.inf)) & (mean + reach < (longest or np.inf))
        keep = inside if keep is None else keep & inside
    worth, misplaced = setup.samples[part].worth, part[0] == "ages" and model.latent_true_ages
    if misplaced or worth is not None:
        sd = np.abs(fish.residual / np.where(fish.score == 0, 1.0, fish.score))
        # Misread ages, and a choice by length, move the mean at an age by up to about one sd.
        fish = fish._replace(tolerance=fish.tolerance + sd * misplaced)
        fish = fish if worth is None else _weighted(fish, worth, sd)
    return fish if keep is None else Residuals(*(column[keep] for column in fish))


def _weighted(fish: Residuals, worth: Floats, sd: Floats) -> Residuals:
    """So that plain means at an age are the weighted ones. A rare age is seen mostly in its largest fish, and
    its mean is no better than that of the fish which a random sample would have held."""
    age = age_classes(fish.position)[1]
    total = np.bincount(age, worth)[age]
    relative = worth * np.bincount(age)[age] / total
    return Residuals(
        fish.position,
        relative * fish.residual,
        np.sqrt(relative) * fish.score,
        fish.tolerance + sd / np.sqrt(total),
    )
