"""annuli mortality"""

from pathlib import Path
from typing import Annotated

import annuli
from annuli.cli import options as shared
from annuli.cli.options import Keywords, option
from annuli.cli.output import Output
from annuli.cli.sampling import sampled, sampling_options
from annuli.options import parsing
from annuli.options.fits import MORTALITY


@shared.grouped(
    output=Output,
    model=shared.declared(MORTALITY),
    sampling=sampling_options(MORTALITY),
    layout=shared.length_layout,
    reading=shared.reading,
)
def mortality(
    *,
    lengths: Annotated[Path, option("Catch at length by year.", "FILE")],
    growth: Annotated[
        list[str],
        option(
            "'vb(linf=170,k=0.3,t0=-0.4)', a saved growth result, or a table of age and length. For two "
            "sexes, "
            "give it twice.",
            "[SEX=]CURVE",
        ),
    ],
    m: Annotated[
        list[str],
        option(
            "Natural mortality at each age, as in 0.8,0.5,0.25; or with --max-age one number, or a prior "
            "such as "
            "'lognormal(0.2,0.31)'.",
            "[SEX=]RATES",
            "--m",
        ),
    ],
    model: Keywords,
    sampling: Keywords,
    layout: Keywords,
    reading: Keywords,
    output: Output,
) -> None:
    """Estimate yearly fishing mortality from catch at length, and with --maturity the stock's status."""
    curves = parsing.each_or_all("--growth", growth, lambda flag, text: text)
    inputs = (own.values() if isinstance(own, dict) else [own] for own in (curves, model.get("selectivity")))
    output.claim("mortality status", lengths, *(path for own in inputs for path in own))
    sample_size = layout.pop("sample_size", None)
    fit = annuli.fit_mortality(
        annuli.read_lengths(lengths, **layout, **reading),
        curves,
        parsing.each_or_all("--m", m, parsing.rates),
        sample_size=sample_size,
        **model,
    )
    output.finish(sampled(fit, sampling, model))
