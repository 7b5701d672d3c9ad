"""annuli modes"""

from pathlib import Path
from typing import Annotated

import annuli
from annuli.cli import options as shared
from annuli.cli.options import Keywords, option
from annuli.cli.output import Output
from annuli.errors import DataError
from annuli.options.modes import FIND_MODES, SELECT

LengthsFile = Annotated[Path | None, option("Length frequencies.", "FILE")]

MODE_GROUPS: Keywords = {
    "output": Output,
    "layout": shared.length_layout,
    "reading": shared.reading,
    # The layout has --sample-size, and each command its own --seed.
    "mixture": shared.declared(each for each in FIND_MODES if each.name not in ("sample_size", "seed")),
    "screen": shared.declared(SELECT),
}


@shared.grouped(**MODE_GROUPS)
def modes(
    *,
    lengths: LengthsFile = None,
    mixture: Keywords,
    screen: Keywords,
    seed: shared.Seed = 0,
    layout: Keywords,
    reading: Keywords,
    output: Output,
) -> None:
    """Fit normal mixtures to length frequencies; with --linf and --k, select modes."""
    if lengths is None:
        raise DataError("Give --lengths.")
    output.claim("modes", lengths, also=["modes.csv"] * bool(screen))
    mixtures = annuli.find_modes(annuli.read_lengths(lengths, **layout, **reading), **mixture, seed=seed)
    output.finish(mixtures.select(**screen).mixtures if screen else mixtures)
