"""annuli status and annuli length-indicators"""

from pathlib import Path
from typing import Annotated

import annuli
from annuli.cli import options as shared
from annuli.cli.mortality import Growth, Lengths, Rates, biology_given, files_among
from annuli.cli.options import Keywords
from annuli.cli.output import Output
from annuli.notes import no_effect
from annuli.options.mortality import INDICATORS, STATUS

Biology = Annotated[
    Path | None,
    shared.option(
        "What annuli life-history --out wrote, for growth, m, maturity and weight with their errors.", "DIR"
    ),
]


@shared.grouped(
    output=Output, model=shared.declared(STATUS), layout=shared.length_layout, reading=shared.reading
)
def status(
    *,
    lengths: Lengths,
    growth: Growth = None,
    m: Rates = None,
    biology: Biology = None,
    model: Keywords,
    layout: Keywords,
    reading: Keywords,
    output: Output,
) -> None:
    """Estimate SPR from catch at length, and with --catches the stock's depletion."""
    given = biology_given(growth, m) | shared.given(biology=biology) | model
    output.claim("mortality status", lengths, biology, *files_among(given))
    sample_size = layout.pop("sample_size", None)
    table = annuli.read_lengths(lengths, **layout, **reading)
    output.finish(annuli.fit_status(table, sample_size=sample_size, **given))


@shared.grouped(
    output=Output, known=shared.declared(INDICATORS), layout=shared.length_layout, reading=shared.reading
)
def length_indicators(
    *, lengths: Lengths, known: Keywords, layout: Keywords, reading: Keywords, output: Output
) -> None:
    """Compare each year's catch at length with the lengths of maturity and of best yield."""
    output.claim("indicators", lengths)
    unused = no_effect(sample_size=layout.pop("sample_size", None) is not None and "on length indicators")
    output.finish(
        annuli.length_indicators(annuli.read_lengths(lengths, **layout, **reading), **known), unused
    )
