"""The screening of tag records after Macdonald et al. (2022)."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from annuli.arrays import Bools
from annuli.data.files.units import DAYS_PER_YEAR
from annuli.data.labels import mixed_kinds
from annuli.data.reader import Source, Where, as_table
from annuli.data.tables.tags import Tags, read_tags
from annuli.data.where import parse_where
from annuli.errors import DataError, listing
from annuli.notes import Note
from annuli.options.reading import SCREEN

_ROUNDING = 1e-9  # so that a rate of exactly the limit passes, whatever its binary form


@SCREEN
def screen_tags(
    tags: Source,
    *,
    species: str | None = None,
    where: Where = None,
    reliability: Mapping[str, float] | None = None,
    min_days: float | None = 30,
    min_growth: float | None = 0.0,
    max_growth: float | None = 0.2,
) -> Tags:
    """Leave out doubtful tag records. The rules apply in the order of the arguments, and None turns one off.

    Args:
        tags: A file, a DataFrame or the result of `read_tags`.

    Returns:
        The tags that remain. `screening` counts what each rule removed, starting from every record of the
        source, and `dropped` lists them.

    Examples:
        ```python
        import annuli

        annuli.screen_tags(annuli.simulate_growth().tags, min_days=60).screening
        ```
    """
    given = SCREEN.checked(locals())
    min_days, min_growth, max_growth = (given[name] for name in ("min_days", "min_growth", "max_growth"))
    table = as_table(tags, Tags, read_tags)
    records = table.records
    conditions = list(given["where"] or [])
    conditions += [f"{name}<={worst}" for name, worst in (given["reliability"] or {}).items()]
    if species is not None:
        column = table.column_of("species")
        if column is None:
            raise DataError(
                f"{table.origin} has no species column among {listing(records, 50)}. Use where= instead."
            )
        conditions.insert(0, f"{column}=={species}")
    failing: dict[str, Bools] = {
        f"not {rule.text}": ~rule.holds(records[table.find(rule.column)]) for rule in parse_where(conditions)
    }
    days = np.round(records["liberty"] * table.facts.get("days_per_year", DAYS_PER_YEAR), 6)
    with np.errstate(divide="ignore", invalid="ignore"):
        rate = (records["recapture_length"] - records["release_length"]) / days
    if min_days is not None:
        failing[f"under {min_days} days at liberty"] = np.round(days) < min_days
    if min_growth is not None:
        failing[f"growth under {min_growth} a day"] = rate < min_growth - _ROUNDING
    if max_growth is not None:
        failing[f"growth over {max_growth} a day"] = rate > max_growth + _ROUNDING
    for reason, positions in table.reasons.items():
        failing[reason] = failing.get(reason, False) | np.isin(np.arange(len(days)), positions)

    screened = replace(table, reasons={}).without(failing)
    counts, remaining = [["all records", 0, len(days)]], len(days)
    for reason in failing:
        removed = len(screened.reasons.get(reason, ()))
        remaining -= removed
        if removed or reason not in table.reasons:
            counts.append([reason, removed, remaining])
    if not remaining:
        raise DataError(f"No tag passes the screen. {screened.notes[0].message}")

    screened.facts = table.facts | {"screening": counts}
    screened.remarks = table.notes_apart_from(records, table.remarks) + mixed_kinds(screened)
    screened.remarks += [
        note
        for rule in parse_where(conditions)
        for note in rule.spelling_notes(records[table.find(rule.column)], table.origin)
    ]
    if min_growth is not None and f"growth under {min_growth} a day" in screened.reasons:
        message = (
            "Dropping fish that shrank removes only negative measurement errors, and so inflates growth."
        )
        screened.remarks.append(Note("growth_inflated", f"{message} Set min_growth=None to keep them."))
    rules = {
        "where": conditions or None,
        "min_days": min_days,
        "min_growth": min_growth,
        "max_growth": max_growth,
    }
    screened.call = f"annuli.screen_tags({table.call}, {', '.join(f'{k}={v!r}' for k, v in rules.items())})"
    return screened
