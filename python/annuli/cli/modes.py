"""annuli modes"""

from pathlib import Path
from typing import Annotated

import annuli
from annuli.cli import options as shared
from annuli.cli.options import Keywords, flag, given, option
from annuli.cli.output import Output
from annuli.errors import DataError
from annuli.options import parsing

LengthsFile = Annotated[Path | None, option("Length frequencies.", "FILE")]


def mixture_options(
    components: Annotated[
        str | None, option("Numbers of components, as in 1-6 or 2,3.  [default: 1-6]", "N")
    ] = None,
    sd: Annotated[str | None, option("free, common or cv.  [default: free]", "MODEL")] = None,
    min_fish: Annotated[float | None, option("Leave out smaller strata.  [default: 50]", "N")] = None,
    min_sd: Annotated[float | None, option("The least sd.  [default: half a bin]", "X")] = None,
    drop_strays: Annotated[
        bool, flag("--drop-strays/--keep-strays", "Fish over twice as long as the rest.")
    ] = True,
    starts: Annotated[int | None, option("Random starts for each size.  [default: 4]", "N")] = None,
) -> Keywords:
    sizes: range | list[float] | None = None
    if components:
        first, dash, last = components.replace(":", "-").partition("-")
        is_range = dash and first.isdecimal() and last.isdecimal()
        sizes = range(int(first), int(last) + 1) if is_range else parsing.numbers("--components", components)
    return given(
        components=sizes, sd=sd, min_fish=min_fish, min_sd=min_sd, starts=starts, drop_strays=drop_strays
    )


def screen_options(
    linf: Annotated[float | None, option("The assumed linf that screens the modes.", "X")] = None,
    k: Annotated[float | None, option("The assumed k that screens the modes.", "X", "--k")] = None,
    max_modes: Annotated[int | None, option("The most modes in a stratum.  [default: 3]", "N")] = None,
    rounding: Annotated[
        str | None, option("Of a mode's age: up, nearest or down.  [default: up]", "HOW")
    ] = None,
    min_mode_fish: Annotated[float | None, option("The fewest fish in a mode.  [default: 1.5]", "N")] = None,
) -> Keywords:
    rules = given(linf=linf, k=k, max_modes=max_modes, rounding=rounding, min_mode_fish=min_mode_fish)
    if rules and (linf is None or k is None):
        raise DataError("Selecting modes needs both --linf and --k.")
    return rules


MODE_GROUPS: Keywords = {
    "output": Output,
    "layout": shared.length_layout,
    "reading": shared.reading,
    "mixture": mixture_options,
    "screen": screen_options,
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
