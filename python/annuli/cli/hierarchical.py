"""annuli hierarchical"""

from pathlib import Path
from typing import Annotated

import annuli
from annuli.cli import options as shared
from annuli.cli import parsing
from annuli.cli.modes import LengthsFile, with_mode_options
from annuli.cli.options import Keywords, flag, option
from annuli.cli.output import Output
from annuli.errors import DataError
from annuli.notes import no_effect


@with_mode_options
def hierarchical(
    *,
    modes: Annotated[Path | None, option("Modes, as annuli modes writes them.", "FILE")] = None,
    lengths: LengthsFile = None,
    region: Annotated[str | None, option("The column of regions.", "NAME")] = None,
    priors: shared.Priors = None,
    t0: Annotated[float | None, option("Turns ages since t0 into ages.", "YEARS", "--t0")] = None,
    screen_effect: Annotated[
        list[str] | None, option("Screens to compare, as in k=0.2,0.6; or none.", "RULE=A,B")
    ] = None,
    known_modes: Annotated[
        bool, flag("--known-modes", "The modes are known year classes, not screened ones.")
    ] = False,
    min_ess: Annotated[float, option("The effective sample size to reach.", "N")] = 400,
    max_draws: Annotated[int, option("The most draws in a chain.", "N")] = 16_000,
    seed: shared.Seed = 0,
    screen: Keywords,
    mixture: Keywords,
    layout: Keywords,
    reading: Keywords,
    output: Output,
) -> None:
    """Fit Bayesian regional growth to modes, or to the modes found in length frequencies."""
    output.claim("hierarchical screen" if lengths else "hierarchical", modes, lengths)
    of_lengths = [
        *screen,
        *(name for name in layout if name != "by"),
        *(name for name in mixture if name != "drop_strays"),
    ]
    if modes and not lengths:
        table = annuli.read_modes(modes, layout.get("by"), **reading)
    elif lengths and screen and not modes:
        read = annuli.read_lengths(lengths, **layout, **reading)
        if region and region.casefold() not in map(str.casefold, read.by):
            read = annuli.read_lengths(read, [region, *read.by])
        table = annuli.find_modes(read, **mixture, seed=seed).select(**screen)
    else:
        raise DataError("Give either --modes, or --lengths with the --linf and --k that screen their modes.")
    levels = {
        rule: text.split(",") if rule == "rounding" else parsing.numbers("--screen-effect", text)
        for rule, text in parsing.pairs(
            "--screen-effect", [] if screen_effect == ["none"] else screen_effect
        ).items()
    }
    fit = annuli.fit_hierarchical(
        table,
        region,
        priors=parsing.pairs("--prior", priors),
        t0=t0,
        screen_effect=levels or screen_effect != ["none"],
        known_modes=known_modes,
        min_ess=min_ess,
        max_draws=max_draws,
        seed=seed,
    )
    output.finish(fit, no_effect(**dict.fromkeys(of_lengths if modes else (), "on modes")))
