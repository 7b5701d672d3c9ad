"""annuli seasonal"""

from pathlib import Path
from typing import Annotated

import annuli
from annuli.cli import options as shared
from annuli.cli.options import Keywords, option
from annuli.cli.output import Output
from annuli.cli.sampling import sampled, sampling_options
from annuli.errors import DataError
from annuli.notes import no_effect
from annuli.options.fits import SEASONAL


@shared.grouped(
    output=Output,
    model=shared.declared(SEASONAL),
    sampling=sampling_options(SEASONAL),
    layout=shared.length_layout,
    reading=shared.reading,
)
def seasonal(
    *,
    lengths: Annotated[Path | None, option("Dated length frequencies.", "FILE")] = None,
    modes: Annotated[Path | None, option("Dated modes: time, age, mean and se.", "FILE")] = None,
    model: Keywords,
    sampling: Keywords,
    layout: Keywords,
    reading: Keywords,
    output: Output,
) -> None:
    """Fit seasonal growth to a series of length frequencies, or to its modes."""
    if sampling.get("sample") and (modes or model.setdefault("method", "direct") != "direct"):
        raise DataError("Only a direct fit to --lengths has one likelihood to sample.")
    output.claim("seasonal", lengths, modes)
    sample_size = layout.pop("sample_size", None)
    fit = annuli.fit_seasonal(
        lengths and annuli.read_lengths(lengths, **layout, **reading),
        modes=modes and annuli.read_modes(modes, **reading),
        sample_size=sample_size,
        **model,
    )
    output.finish(
        sampled(fit, sampling, model), no_effect(**dict.fromkeys(layout if modes else (), "on modes"))
    )
