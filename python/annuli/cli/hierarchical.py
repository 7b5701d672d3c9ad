"""annuli hierarchical"""

from pathlib import Path
from typing import Annotated

import annuli
from annuli.cli import options as shared
from annuli.cli.modes import MODE_GROUPS, LengthsFile
from annuli.cli.options import Keywords, option
from annuli.cli.output import Output
from annuli.errors import DataError
from annuli.notes import no_effect
from annuli.options.fits import HIERARCHICAL


@shared.grouped(**MODE_GROUPS, model=shared.declared(HIERARCHICAL))
def hierarchical(
    *,
    modes: Annotated[Path | None, option("Modes, as annuli modes writes them.", "FILE")] = None,
    lengths: LengthsFile = None,
    model: Keywords,
    screen: Keywords,
    mixture: Keywords,
    layout: Keywords,
    reading: Keywords,
    output: Output,
) -> None:
    """Fit Bayesian regional growth to length frequencies, or to modes. With --linf and --k, modes are first
    found and screened, as in the paper."""
    output.claim(f"hierarchical {'' if modes else 'screen' if screen else 'one_stage'}", modes, lengths)
    region, seed = model.get("region"), model.get("seed", 0)
    of_modes = [name for name in mixture if name != "drop_strays" or not mixture[name]]
    if bool(modes) == bool(lengths):
        raise DataError("Give either --lengths or --modes.")
    if modes:
        fit = annuli.fit_hierarchical(annuli.read_modes(modes, layout.get("by"), **reading), **model)
        unused = [*screen, *(name for name in layout if name != "by"), *of_modes]
        return output.finish(fit, no_effect(**dict.fromkeys(unused, "on modes")))
    assert lengths
    read = annuli.read_lengths(lengths, **layout, **reading)
    if not screen:
        fit = annuli.fit_hierarchical(lengths=read, **model)
        return output.finish(fit, no_effect(**dict.fromkeys(of_modes, "in one stage")))
    if region and region.casefold() not in map(str.casefold, read.by):
        read = annuli.read_lengths(read, [region, *read.by])
    selected = annuli.find_modes(read, **mixture, seed=seed).select(**screen)
    return output.finish(annuli.fit_hierarchical(selected, **model))
