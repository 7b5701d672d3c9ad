"""Starting values for a whole growth model."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from annuli.arrays import Floats
from annuli.curves.curve import Curve
from annuli.curves.samples import Sample, Samples
from annuli.curves.sketch import sketch_growth
from annuli.curves.starts import Sketch
from annuli.errors import DataError
from annuli.growth.model import MEASUREMENTS, RELEASE_AGES, TRUE_AGES, GrowthModel


def pooled(samples: Samples, *sources: str) -> Sample | None:
    """The samples of some sources as one, in sorted order. Modes count as aged fish."""
    parts = [sample for (source, _), sample in samples.items() if source in sources]
    if len(parts) == 1 and "modes" not in {source for source, _ in samples}:
        return parts[0]
    if not parts:
        return None
    columns = [
        np.concatenate([part.columns[j] for part in parts]) for j in range(3 if sources == ("tags",) else 2)
    ]
    order = np.lexsort(columns[::-1])
    return Sample(
        [column[order] for column in columns],
        None,
        np.concatenate([part.weight for part in parts])[order],
        order,
    )


def sketch_of(model: GrowthModel, samples: Samples, fixed: Mapping[str, float]) -> Sketch:
    ages, tags = pooled(samples, "ages", "modes"), pooled(samples, "tags")
    one_age = ages is None or ages.columns[0][0] == ages.columns[0][-1]
    if one_age and (tags is None or not np.any(tags.columns[2])):
        cause = "All fish have the same age" if ages else "No tagged fish spent any time at liberty"
        raise DataError(f"{cause}, so the data show no growth.")
    known: dict[str, float] = {
        name: fixed[name] for name in ("linf", "k", "t0") if name in fixed and model.kind.origin == "t0"
    }
    sketch = sketch_growth(ages, tags, known if ages else {"t0": 0.0} | known)
    if ages or model.kind.origin != "t_inflection":
        return sketch
    # These curves never reach length zero, so leave room for small fish before the data.
    shift = sketch.span
    if "t_inflection" in fixed:
        shift = max(
            fixed["t_inflection"] - model.kind.guesses(sketch, fixed)[0]["t_inflection"], -0.9 * sketch.young
        )
    return replace(sketch, t0=shift, young=sketch.young + shift, old=sketch.old + shift)


def with_default_settings(model: GrowthModel, samples: Samples) -> GrowthModel:
    """Fills in the curve's settings whose defaults depend on the data."""
    unset = {
        name: default
        for name, default in model.kind.settings.items()
        if model.settings[name] is None and callable(default)
    }
    if not unset:
        return model
    sketch = sketch_of(model, samples, {})
    return replace(
        model,
        settings={
            **model.settings,
            **{name: float(f"{default(sketch):.3g}") for name, default in unset.items()},
        },
    )


def all_starts(
    model: GrowthModel,
    samples: Samples,
    sketch: Sketch,
    fixed: Mapping[str, float],
    prior_centres: Mapping[str, float],
) -> list[dict[str, float]]:
    """From the sketch, from the priors where they speak of the curve, and from each group's own fish."""
    sketches = [sketch]
    if prior_centres.keys() & {"linf", "k", "t0"}:
        sketches.append(sketch_of(model, samples, {**prior_centres, **fixed}))
    starts = [
        model.groups.spread(guess) for each in sketches for guess in _guesses(model, samples, each, fixed)
    ]
    return starts + (_own_starts(model, samples, fixed, starts) if model.groups.separate else [])


def _own_starts(
    model: GrowthModel, samples: Samples, fixed: Mapping[str, float], together: list[dict[str, float]]
) -> list[dict[str, float]]:
    """Each group's curve from its own fish, where groups share no part of the curve."""
    if any(name not in model.groups.separate for name in model.kind.names):
        return []
    starts = [dict(start) for start in together]
    for label in model.groups.labels:
        own = {key: sample for key, sample in samples.items() if label in model.groups.members(key[1])}
        try:
            found = _guesses(model, own, sketch_of(model, own, fixed), fixed)
        except DataError as error:
            raise DataError(
                f"In the group {label!r}: {error} Share the curve's parameters, or leave the group out."
            ) from None
        for start, guess in zip(starts, found, strict=False):
            separate = guess.keys() & model.groups.separate
            start.update({model.groups.name(name, label): guess[name] for name in separate})
    return starts


def _guesses(
    model: GrowthModel, samples: Samples, sketch: Sketch, fixed: Mapping[str, float]
) -> list[dict[str, float]]:
    """Under plain names, for all samples together."""
    settings, tags, ages = model.settings, pooled(samples, "tags"), pooled(samples, "ages")
    if model.random_ages and tags:  # the sketch gave each tag an age of its own
        aged, tagged = (sample.weight.sum() if sample else 0.0 for sample in (ages, tags))
        sketch = replace(sketch, sd=sketch.sd * math.sqrt((aged + 2 * tagged) / (aged + tagged)))
    own = (
        replace(sketch, sd=0.7 * sketch.sd)
        if settings.get("outliers") or settings.get("individual_linf")
        else sketch
    )
    spread = model.spread.guess(own, {"sd_measurement": 0.0} | dict(fixed))
    rest = {
        model.sd_name(name, m): value
        for name, value in spread.items()
        for kinds in MEASUREMENTS.values()
        for m in kinds
    }
    rest |= {"sd_linf": 0.7 * sketch.sd, "sd_modes": sketch.sd, "outlier_share": 0.05, "outlier_scale": 4.0}
    starts = []
    for guess in model.kind.guesses(sketch, model.curve_settings | dict(fixed)):
        start = guess | rest | (model.effects.guess(sketch) if model.effects else {})
        if model.birth_length:
            at_birth = Curve(
                model.kind.name, guess | {n: fixed[n] for n in guess if n in fixed}, model.curve_settings
            )(0.0)
            start["l0"] = max(at_birth, 0.02 * sketch.longest)
        if ages and model.spread.is_relative and "t0" in start and "t0" not in fixed:
            # An sd in proportion to length needs a positive length at the youngest age.
            youngest, shortest = (float(column[0]) for column in ages.columns)
            if start["t0"] >= youngest:
                start["t0"] = guess["t0"] = (
                    youngest + math.log1p(-min(shortest / sketch.linf, 0.5)) / sketch.k
                )
        origin = fixed.get("t0", guess.get("t0", 0.0))
        if tags and model.random_ages:
            age = sketch.t0 - np.log(np.maximum(1 - tags.columns[0] / sketch.linf, 0.05)) / sketch.k
            start |= dict(zip(RELEASE_AGES, _lognormal(age - origin, tags.weight, sketch), strict=True))
        if ages and model.latent_true_ages:
            if "t0" in start and "t0" not in fixed:
                origin = start["t0"] = min(origin, float(ages.columns[0][0]) - 0.02 * sketch.span)
            start |= dict(
                zip(TRUE_AGES, _lognormal(ages.columns[0] - origin, ages.weight, sketch), strict=True)
            )
        starts.append(start)
    return starts


def _lognormal(ages: Floats, weight: Floats, sketch: Sketch) -> tuple[float, float]:
    logs = np.log(np.maximum(ages, 0.01 * sketch.span))
    mean = float(np.average(logs, weights=weight))
    return mean, max(math.sqrt(np.average((logs - mean) ** 2, weights=weight)), 0.05)
