"""life_history: everything that a file of specimens says of a stock's biology."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from annuli import limits
from annuli.data.labels import alike, spelling_notes
from annuli.data.reader import Source
from annuli.data.tables.groups import coded, without_blanks
from annuli.data.tables.specimens import Specimens, as_specimens
from annuli.display.progress import progress
from annuli.errors import DataError, in_words, listing
from annuli.life.one_stock import life_of
from annuli.life.result import LifeHistory
from annuli.life.table import LifeHistories, row_of
from annuli.notes import Note
from annuli.options.specimens import LIFE_HISTORY


@LIFE_HISTORY
def life_history(
    fish: Source,
    *,
    mature: Any = None,
    each: str | Sequence[str] | None = None,
    sd: str = "auto",
    outliers: bool = False,
    cluster: str | bool | None = "auto",
    max_age: float | None = None,
) -> LifeHistory | LifeHistories:
    """Fit growth, weight, maturity, a catch curve and m, as far as a file of single fish allows.

    It chooses the settings that we advise, and says which and why.

    Args:
        fish: A file, a DataFrame or the result of `read_specimens`.

    Returns:
        The parts with their joint errors, which `fit_status` and `to_stock_synthesis` take. For a file of
        several species, stocks or surveys, a table with a row each.

    Examples:
        ```python
        import annuli

        print(annuli.life_history(annuli.simulate_specimens().fish))
        ```
    """
    settings, table = LIFE_HISTORY.checked(locals()), as_specimens(fish)
    columns = _usual_columns(table) if settings["each"] is None else settings["each"]
    if not columns:
        return life_of(table, settings)
    named = without_blanks({"fish": table}, columns)["fish"]
    assert isinstance(named, Specimens)
    return _of_each(LifeHistories(notes=[], settings=settings | {"each": columns}, fish=named, columns={}))


def _usual_columns(fish: Specimens) -> list[str]:
    """Those that set stocks apart, in the file's order. A survey that has one year is a cruise, and does
    not."""
    found = [*fish.columns_of("species", "stock")]
    if (survey := fish.firm_column_of("survey")) and not _is_within_years(fish, survey):
        found.append(survey)
    return [name for name in fish.records if name in found and sum(map(bool, coded(fish, name)[0])) > 1]


def _is_within_years(fish: Specimens, column: str) -> bool:
    if not fish.has_role("year"):
        return False
    (labels, own), (years, year) = coded(fish, column), coded(fish, "year")
    return len(years) > 1 and len(np.unique(own * len(years) + year)) == len(labels)


def _of_each(lives: LifeHistories) -> LifeHistories:
    columns = lives.settings["each"]
    if len(lives) > limits.LIFE_HISTORIES:
        raise DataError(
            f"{in_words(columns)} set {len(lives):,} stocks apart; the most is {limits.LIFE_HISTORIES:,}. "
            f"Choose with each=."
        )
    rows: list[dict[str, Any]] = []
    with progress("Life histories", len(lives)) as advance:
        for name, (labels, places) in lives.stocks.items():
            try:
                row = row_of(lives[name])
            except DataError as error:
                row = {"fish": int(lives.fish.kept[places].sum()), "standing": "failed", "error": str(error)}
            rows.append(
                dict(zip(columns, labels, strict=True)) | {n: x for n, x in row.items() if n not in columns}
            )
            advance(1)
    if all(row["standing"] == "failed" for row in rows):
        raise DataError(rows[0]["error"])
    for name in dict.fromkeys(name for row in sorted(rows, key=len, reverse=True) for name in row):
        is_text = any(isinstance(row.get(name), str) for row in rows)
        lives.columns[name] = np.array(
            [row.get(name, "" if is_text else np.nan) for row in rows], dtype=object if is_text else None
        )
    doubted = [name for name, row in zip(lives, rows, strict=True) if row["standing"] != "sound"]
    message = f"A part is doubtful or failed in {listing(doubted, 6)}. The table names each doubt."
    lives.notes = [Note("parts_doubted", message)] * bool(doubted) + lives.fish.notes_apart_from(
        map(lives.fish.find, columns)
    )
    for name in columns:
        lives.notes += spelling_notes(
            name, alike(coded(lives.fish, name)[0]), lives.fish.origin, "They are separate stocks."
        )
    return lives
