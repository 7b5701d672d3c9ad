"""annuli modes and annuli hierarchical"""

from pathlib import Path
from typing import Annotated

import annuli
from annuli.cli import options as shared
from annuli.cli.options import Keywords, flag, given, option
from annuli.cli.output import finish
from annuli.errors import DataError

LengthsFile = Annotated[Path | None, option("Length frequencies.", "FILE")]


def mixture_options(
    components: Annotated[
        str | None, option("Numbers of components, as in 1-6 or 2,3.  [default: 1-6]", "N")
    ] = None,
    sd: Annotated[str | None, option("free, common or cv.  [default: free]", "MODEL")] = None,
    min_fish: Annotated[float | None, option("Leave out smaller strata.  [default: 50]", "N")] = None,
    min_sd: Annotated[float | None, option("The least sd.  [default: half a bin]", "X")] = None,
    keep_strays: Annotated[bool, flag("--keep-strays", "Keep fish over twice as long as the rest.")] = False,
    starts: Annotated[int | None, option("Random starts for each size.  [default: 4]", "N")] = None,
) -> Keywords:
    sizes: range | list[float] | None = None
    if components:
        first, dash, last = components.replace(":", "-").partition("-")
        is_range = dash and first.isdecimal() and last.isdecimal()
        sizes = range(int(first), int(last) + 1) if is_range else shared.numbers("--components", components)
    return given(components=sizes, sd=sd, min_fish=min_fish, min_sd=min_sd, starts=starts) | {
        "drop_strays": not keep_strays
    }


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


_with_options = shared.grouped(
    layout=shared.length_layout, reading=shared.reading, mixture=mixture_options, screen=screen_options
)


@_with_options
def modes(
    *,
    lengths: LengthsFile = None,
    mixture: Keywords,
    screen: Keywords,
    seed: shared.Seed = 0,
    layout: Keywords,
    reading: Keywords,
    out: shared.Out = None,
    as_json: shared.Json = False,
) -> None:
    """Fit normal mixtures to length frequencies; with --linf and --k, select modes."""
    if lengths is None:
        raise DataError("Give --lengths.")
    mixtures = annuli.find_modes(annuli.read_lengths(lengths, **layout, **reading), **mixture, seed=seed)
    finish(mixtures.select(**screen).mixtures if screen else mixtures, out, as_json)


@_with_options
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
    min_ess: Annotated[float, option("The effective sample size to reach.", "N")] = 400,
    max_draws: Annotated[int, option("The most draws in a chain.", "N")] = 16_000,
    seed: shared.Seed = 0,
    screen: Keywords,
    mixture: Keywords,
    layout: Keywords,
    reading: Keywords,
    out: shared.Out = None,
    as_json: shared.Json = False,
) -> None:
    """Fit Bayesian regional growth to modes, or to the modes found in length frequencies."""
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
        rule: text.split(",") if rule == "rounding" else shared.numbers("--screen-effect", text)
        for rule, text in shared.pairs(
            "--screen-effect", [] if screen_effect == ["none"] else screen_effect
        ).items()
    }
    fit = annuli.fit_hierarchical(
        table,
        region,
        priors=shared.pairs("--prior", priors),
        t0=t0,
        screen_effect=levels or screen_effect != ["none"],
        min_ess=min_ess,
        max_draws=max_draws,
        seed=seed,
    )
    finish(fit, out, as_json)
