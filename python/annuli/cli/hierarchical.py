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
    """Fit Bayesian regional growth to modes, or to the modes found in length frequencies."""
    output.claim("hierarchical screen" if lengths else "hierarchical", modes, lengths)
    region, seed = model.get("region"), model.get("seed", 0)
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
    fit = annuli.fit_hierarchical(table, **model)
    output.finish(fit, no_effect(**dict.fromkeys(of_lengths if modes else (), "on modes")))
