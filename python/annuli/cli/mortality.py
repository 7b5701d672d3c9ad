"""annuli mortality"""

from pathlib import Path
from typing import Annotated

import annuli
from annuli.cli import options as shared
from annuli.cli import parsing
from annuli.cli.options import Keywords, flag, option
from annuli.cli.output import Output


@shared.grouped(output=Output, layout=shared.length_layout, reading=shared.reading)
def mortality(
    *,
    lengths: Annotated[Path, option("Catch at length by year.", "FILE")],
    growth: Annotated[
        str,
        option("'vb(linf=170,k=0.3,t0=-0.4)', a saved growth result, or a table of age and length.", "CURVE"),
    ],
    m: Annotated[str, option("Natural mortality at each age, as in 0.8,0.5,0.25,0.25.", "RATES", "--m")],
    cv: Annotated[float, option("The CV of length at age.", "X")] = 0.1,
    sigma_r: Annotated[float, option("The sd of deviations in numbers at age.", "X")] = 0.1,
    delta: Annotated[float, option("Added to proportions, for robustness.", "X")] = 0.001,
    plus_group: Annotated[bool, flag("--plus-group", "The oldest age holds all older fish.")] = False,
    seasons: Annotated[int, option("Age steps a year.", "N")] = 1,
    first_age: Annotated[float, option("The age of the first entry of m.", "YEARS")] = 1.0,
    fix: shared.Fix = None,
    start: shared.Start = None,
    bounds: shared.Bounds = None,
    growth_draws: Annotated[int, option("Refits that carry a growth result's uncertainty.", "N")] = 200,
    seed: shared.Seed = 0,
    layout: Keywords,
    reading: Keywords,
    output: Output,
) -> None:
    """Estimate yearly fishing mortality from catch at length."""
    output.claim("mortality", lengths, growth)
    sample_size = layout.pop("sample_size", None)
    fit = annuli.fit_mortality(
        annuli.read_lengths(lengths, **layout, **reading),
        growth,
        parsing.numbers("--m", m),
        cv=cv,
        sigma_r=sigma_r,
        sample_size=sample_size,
        delta=delta,
        plus_group=plus_group,
        seasons=seasons,
        first_age=first_age,
        fix=parsing.values("--fix", fix),
        start=parsing.values("--start", start),
        bounds=parsing.ranges("--bounds", bounds),
        growth_draws=growth_draws,
        seed=seed,
    )
    output.finish(fit)
