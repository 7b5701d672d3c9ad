"""annuli mortality"""

from pathlib import Path
from typing import Annotated

import annuli
from annuli.cli import options as shared
from annuli.cli.options import Keywords, option
from annuli.cli.output import Output
from annuli.cli.sampling import sampled, sampling_options
from annuli.options import parsing
from annuli.options.mortality import MORTALITY

Lengths = Annotated[Path, option("Catch at length by year.", "FILE")]
Growth = Annotated[
    list[str] | None,
    option(
        "'vb(linf=170,k=0.3,t0=-0.4)', a saved growth result, or a table of age and length. For two sexes, "
        "give it twice.",
        "[SEX=]CURVE",
    ),
]
Rates = Annotated[
    list[str] | None,
    option(
        "Natural mortality: one number, one for each age as in 0.8,0.5,0.25, or a prior such as "
        "'lognormal(0.2,0.31)'.",
        "[SEX=]RATES",
        "--m",
    ),
]


def biology_given(growth: list[str] | None, m: list[str] | None) -> Keywords:
    return shared.given(
        growth=parsing.each_or_all("--growth", growth, lambda flag, text: text) if growth else None,
        m=parsing.each_or_all("--m", m, parsing.rates) if m else None,
    )


def files_among(given: Keywords) -> list[object]:
    inputs = (given.get(name) for name in ("growth", "selectivity", "catches", "indices"))
    return [path for own in inputs for path in (own.values() if isinstance(own, dict) else [own])]


@shared.grouped(
    output=Output,
    model=shared.declared(MORTALITY),
    sampling=sampling_options(MORTALITY),
    layout=shared.length_layout,
    reading=shared.reading,
)
def mortality(
    *,
    lengths: Lengths,
    growth: Growth,
    m: Rates,
    model: Keywords,
    sampling: Keywords,
    layout: Keywords,
    reading: Keywords,
    output: Output,
) -> None:
    """Estimate yearly fishing mortality from catch at length, by the model of Fu (2022)."""
    given = biology_given(growth, m) | model
    output.claim("mortality status", lengths, *files_among(given))
    sample_size = layout.pop("sample_size", None)
    table = annuli.read_lengths(lengths, **layout, **reading)
    output.finish(sampled(annuli.fit_mortality(table, sample_size=sample_size, **given), sampling, model))
