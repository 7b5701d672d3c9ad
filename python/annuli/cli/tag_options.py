"""The options that annuli growth and annuli increments share."""

from pathlib import Path
from typing import Annotated, Any

import annuli
from annuli.cli.options import Keywords, flag, given, option
from annuli.errors import DataError
from annuli.options import parsing
from annuli.options.reading import LIBERTY_UNIT

TagsFile = Annotated[Path | None, option("Release and recapture lengths, and time at liberty.", "FILE")]
LibertyUnit = Annotated[str | None, option(LIBERTY_UNIT.help, LIBERTY_UNIT.metavar)]
DaysPerYear = Annotated[float | None, option("For days and dates.  [default: 365]", "DAYS")]


def tag_screen(
    screen: Annotated[
        bool, flag("--screen", "Screen the tags: 30 days at liberty, growth of 0 to 0.2 a day.")
    ] = False,
    min_days: Annotated[float | None, option("Drop tags with fewer days at liberty.", "DAYS")] = None,
    min_growth: Annotated[float | None, option("Drop tags that grew less than this a day.", "X")] = None,
    max_growth: Annotated[float | None, option("Drop tags that grew more than this a day.", "X")] = None,
    species: Annotated[str | None, option("Drop tags of other species.", "CODE")] = None,
    reliability: Annotated[
        list[str] | None, option("Drop tags with a higher code in this column.", "NAME=MOST")
    ] = None,
) -> Keywords:
    rules = given(
        min_days=min_days,
        min_growth=min_growth,
        max_growth=max_growth,
        species=species,
        reliability=parsing.values("--reliability", reliability),
    )
    if screen:
        return {"species": None} | rules
    return dict.fromkeys(["min_days", "min_growth", "max_growth"]) | rules if rules else {}


def screened_tags(path: Path | None, screen: Keywords, reading: Keywords) -> Any:
    if path is None:
        if screen:
            raise DataError("The screening options apply to tags. Give --tags.")
        return None
    if not screen:
        return annuli.read_tags(path, **reading)
    unfiltered: Keywords = reading | {"where": None}
    return annuli.screen_tags(annuli.read_tags(path, **unfiltered), where=reading.get("where"), **screen)
