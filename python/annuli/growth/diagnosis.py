"""The notes that belong to ages and tags."""

from __future__ import annotations

from typing import Any

from annuli.arrays import Floats
from annuli.data.table import Table
from annuli.errors import DataError, listing
from annuli.growth.setup import Setup
from annuli.notes import Note


def unit_notes(data: dict[str, Table]) -> list[Note]:
    units = {
        source: table.facts["length_unit"] for source, table in data.items() if "length_unit" in table.facts
    }
    if len(set(units.values())) > 1:
        stated = " and ".join(f"the {source} are in {unit}" for source, unit in units.items())
        raise DataError(f"By their headings {stated}. Convert the lengths to one unit.")
    if "ages" not in data or "tags" not in data:
        return []
    aged, tagged = float(data["ages"]["length"].max()), float(data["tags"]["recapture_length"].max())
    if 0.2 < aged / tagged < 5:
        return []
    message = f"The longest aged fish is {aged:g} and the longest tagged fish {tagged:g}."
    return [Note("units_differ", f"{message} Check that both files use one unit of length.")]


def free_age_notes(setup: Setup, tags: Table, release_age: Floats, settings: dict[str, Any]) -> list[Note]:
    model, notes = setup.model, []
    origin = model.kind.origin
    if not setup.ages:
        message = (
            f"Tags alone say nothing of age, so {origin} is held at "
            f"{setup.fixed[origin]:g} and all ages count from that "
            "choice. Add aged fish before using lengths at age."
        )
        notes.append(Note("age_unanchored", message))
    estimated = [name for name in model.spread.names if name not in setup.fixed]
    if estimated:
        message = (
            "Each tagged fish has its own free age, which absorbs up to half of the "
            f"variance: the sd ({listing(estimated)}) "
            "is up to 30% too small, and the intervals are too narrow. Fix the sd if you know it."
        )
        notes.append(Note("sd_biased", message))
    for at_limit, limit in (
        (release_age <= 0, "0"),
        (release_age >= (model.max_age or 0), f"max_age = {model.max_age:g}"),
    ):
        if at_limit.any():
            count = int(at_limit.sum())
            rows = f"row{'s' * (count > 1)} {listing(tags.rows[tags.kept][at_limit], 6)}"
            message = f"The release age of {count:,} tagged fish is at the limit {limit} ({rows})."
            advice = (
                "smaller than the curve at birth"
                if limit == "0"
                else "too long for the curve; see whether another max_age moves the fit"
            )
            notes.append(Note("at_bound", f"{message} Such fish are {advice}."))
    if model.kind.seasonal and setup.tags and setup.tags.dates is None:
        message = "The tags have no release dates, so each fish's season follows from its estimated age"
        notes.append(Note("season_assumed", f"{message}, which overfits. Give release dates."))
    return notes
