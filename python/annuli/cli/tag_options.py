"""The options that annuli growth and annuli increments share."""

from pathlib import Path
from typing import Annotated, Any

import annuli
from annuli.cli.options import Keywords, declared, option
from annuli.errors import DataError
from annuli.options.declared import Option
from annuli.options.kinds import SWITCH
from annuli.options.reading import SCREEN, WHERE

TagsFile = Annotated[Path | None, option("Release and recapture lengths, and time at liberty.", "FILE")]
_SCREEN = Option("screen", False, SWITCH, "Screen the tags: 30 days at liberty, growth of 0 to 0.2 a day.")
# Without --screen, only the rules that are given apply, so none has a default.
tag_screen = declared([_SCREEN, *(each._replace(default=None) for each in SCREEN if each is not WHERE)])


def screened_tags(path: Path | None, screen: Keywords, reading: Keywords) -> Any:
    if path is None:
        if screen:
            raise DataError("The screening options apply to tags. Give --tags.")
        return None
    if not screen:
        return annuli.read_tags(path, **reading)
    off = {} if screen.get("screen") else dict.fromkeys(["min_days", "min_growth", "max_growth"])
    rules: Keywords = off | {name: rule for name, rule in screen.items() if name != "screen"}
    unfiltered: Keywords = reading | {"where": None}
    return annuli.screen_tags(annuli.read_tags(path, **unfiltered), where=reading.get("where"), **rules)
