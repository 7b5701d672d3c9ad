"""The notes that belong to ages, tags and modes."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from annuli.arrays import Floats
from annuli.curves.residual_checks import LENGTH_TOLERANCE
from annuli.data.table import Table
from annuli.data.tables.capture_histories import HISTORY
from annuli.errors import DataError, in_words, listing, rows_named
from annuli.growth.model import GrowthModel
from annuli.growth.samples import real_parts
from annuli.growth.setup import Setup, set_up, unanchored
from annuli.growth.varying import UNIT
from annuli.inference.estimates import Estimates
from annuli.inference.newton import Point
from annuli.inference.significance import is_significant
from annuli.native import core
from annuli.notes import Note

_FAR = 0.15  # on the log scale: more than free ages bias linf


def unit_notes(data: Mapping[str, Table]) -> list[Note]:
    units = {
        source: table.facts["length_unit"] for source, table in data.items() if "length_unit" in table.facts
    }
    if len(set(units.values())) > 1:
        stated = " and ".join(f"the {source} are in {unit}" for source, unit in units.items())
        raise DataError(f"By their headings {stated}. Convert the lengths to one unit.")
    kinds = {
        source: table.facts["length_type"] for source, table in data.items() if "length_type" in table.facts
    }
    if len(set(kinds.values())) > 1:
        named = " and ".join(f"{kind} for the {source}" for source, kind in kinds.items())
        return [
            Note("mixed_data", f"The headings name two types of length: {named}. Convert one to the other.")
        ]
    if "ages" not in data or "tags" not in data:
        return []
    aged = float(data["ages"]["length"].max())
    tagged = float(data["tags"]["recapture_length"].max())
    if 0.2 < aged / tagged < 5:
        return []
    message = f"The longest aged fish is {aged:g} and the longest tagged fish {tagged:g}."
    return [Note("units_differ", f"{message} Check that both files use one unit of length.")]


def biased_sds(setup: Setup) -> list[str]:
    """The estimated sd parameters that free release ages shrink."""
    model = setup.model
    if model.settings["release_age"] != "fixed":
        return []
    tagged = [
        model.groups.name(model.sd_name(name, "release"), label)
        for source, label in real_parts(model, setup.samples)
        if source == "tags"
        for name in model.spread.names
    ]
    return [name for name in dict.fromkeys(tagged) if name not in setup.fixed]


def model_notes(setup: Setup) -> list[Note]:
    notes = []
    for origin in unanchored(setup.model, setup.samples):
        held = f"is held at {setup.fixed[origin]:g}" if origin in setup.fixed else "rests on its prior"
        if setup.model.birth_length:
            continue
        message = f"Tags alone say nothing of age, so {origin} {held} and all ages count from that choice."
        notes.append(Note("age_unanchored", f"{message} Add aged fish before using lengths at age."))
    if estimated := biased_sds(setup):
        message = (
            "Each tagged fish has its own free age, which absorbs up to half of the variance: the estimate "
            f"of {listing(estimated)} is up to 30% too small, and the intervals are too narrow. "
            "Use release_age='random', or fix the sd."
        )
        notes.append(Note("sd_biased", message))
    if setup.model.kind.seasonal and any(
        source == "tags" and sample.dates is None for (source, _), sample in setup.samples.items()
    ):
        message = (
            "The tags have no release dates, so each fish's season follows from its estimated age, "
            "which overfits."
        )
        notes.append(Note("season_assumed", f"{message} Give release dates."))
    if setup.model.settings.get("by_length") is True:
        message = (
            "Without the measured fish, by_length reads the curve from the ages at each length, given that "
            "ages in the population are lognormal. Real year classes and gears break that, and then bias the "
            "curve far beyond its intervals. Give the measured fish, as lengths= or as rows without an age."
        )
        notes.append(Note("rests_on_age_distribution", message))
    if setup.priors:
        priors = listing(f"{name} ~ {prior}" for name, prior in setup.priors.items())
        notes.append(
            Note(
                "prior_used",
                f"Estimates and intervals rest partly on priors: {priors}. The nll leaves them out.",
            )
        )
    return notes


def age_distribution_notes(setup: Setup, estimates: Estimates) -> list[Note]:
    """With tags alone, the shape of the release lengths also speaks of linf, but only if their ages really
    are lognormal. A fit with free ages shows what the increments say without that."""
    model, values = setup.model, estimates.values()
    names = [
        name
        for name in model.groups.names(["linf"])
        if name in values and name not in setup.fixed and name not in estimates.undetermined()
    ]
    kept = {
        name: model.settings[name]
        for name in ("curve", "sd", "sd_ages", "by", "unassigned", "outliers", *model.kind.settings)
        if name in model.settings
    }
    fixed = {name: value for name, value in setup.fixed.items() if name.partition("[")[0] in model.kind.names}
    simple = GrowthModel.of(
        kept | {"release_age": "fixed", "max_age": None, "fix": None, "start": None, "bounds": None}
    )
    if not names:
        return []
    simple = replace(simple, settings={**simple.settings, "fix": fixed}, groups=model.groups)
    try:
        free = set_up(simple, setup.samples).solve().named()
    except DataError:
        return []
    shift = {name: abs(math.log(free[name] / values[name])) for name in names}
    moved = [name for name in names if shift[name] > _FAR]
    if by_fish := _varies_by_fish(setup):
        limits = dict(zip(estimates.names, zip(estimates.lower, estimates.upper, strict=True), strict=True))
        outside = [name for name in names if not limits[name][0] < free[name] < limits[name][1]]
        moved = [
            name for name in names if name in moved or (name in outside and shift[name] > LENGTH_TOLERANCE)
        ]
    if not moved:
        return []
    found = listing(
        f"{name} {'is not determined' if free[name] > 2 * setup.sketch.longest else f'is {free[name]:.3g}'}"
        for name in moved
    )
    reason = (
        "This fit takes a fish's growth to be unrelated to its age at release, and that one to be unrelated "
        "to its length at release, as when the gear picks by length. Tags alone hardly tell which is so"
        if by_fish
        else "So this estimate, and its narrow interval, rest on the release ages being lognormal more than "
        "on the growth of the fish"
    )
    message = f"With free release ages, {found}. {reason}. Aged fish would settle it."
    return [Note("rests_on_age_distribution", message)]


def _varies_by_fish(setup: Setup) -> bool:
    if not setup.model.effects:
        return bool(setup.model.settings.get("individual_linf"))
    samples = setup.samples.values()
    fish = sum(len(np.unique(s.keys[HISTORY])) if HISTORY in s.keys else s.weight.sum() for s in samples)
    return bool(2 * sum(len(np.unique(sample.keys[UNIT])) for sample in samples) > fish)


def limit_notes(tags: Table, release_age: Floats, max_age: float) -> list[Note]:
    cases = [
        (release_age <= 0, "0", "smaller than the curve at birth"),
        (
            release_age >= max_age,
            f"max_age = {max_age:g}",
            "too long for the curve; see whether another max_age moves the fit",
        ),
    ]
    notes = []
    for at_limit, limit, advice in cases:
        if count := int(np.count_nonzero(at_limit)):
            rows = rows_named(tags.rows[tags.kept][at_limit].tolist())
            notes.append(
                Note(
                    "at_bound",
                    f"The release age of {count:,} tagged fish is at the limit {limit} ({rows}). "
                    f"Such fish are {advice}.",
                )
            )
    return notes


def outlier_notes(chances: Mapping[str, Floats]) -> list[Note]:
    likely = {source: np.count_nonzero(own > 0.5) for source, own in chances.items()}
    counts = " and ".join(
        f"{count:,} {'aged' if source == 'ages' else 'tagged'} fish"
        for source, count in likely.items()
        if count
    )
    return (
        [Note("outliers", f"Probably outliers, and so given little weight: {counts}. See outliers.")]
        if counts
        else []
    )


def disagreement_notes(by_source: Mapping[str, Point], estimates: Estimates, inflation: float) -> list[Note]:
    """Tests one curve against a curve for each source. True variances are `inflation` times the model's."""
    pairs = enumerate(zip(estimates.names, estimates.se.tolist(), strict=True))
    rows = [
        i for i, (name, se) in pairs if se > 0 and not name.startswith(("sd", "cv", "outlier", "rho", "l0"))
    ]
    if len(by_source) < 2 or not rows:
        return []
    points = by_source.values()
    statistic, df = core.score_test([p.gradient for p in points], [p.hessian for p in points], rows)
    statistic /= inflation
    if not df or not is_significant(statistic, df):
        return []
    message = (
        f"The {in_words(by_source)} favour different curves (chi-squared about {statistic:.0f} on {df} df). "
        "The joint fit is a compromise, with intervals that are too narrow. Fit each alone, and compare."
    )
    return [Note("sources_disagree", message)]
