"""annuli seasonal"""

from pathlib import Path
from typing import Annotated

import annuli
from annuli.cli import options as shared
from annuli.cli import parsing
from annuli.cli.options import Keywords, flag, option
from annuli.cli.output import Output
from annuli.notes import no_effect


@shared.grouped(output=Output, layout=shared.length_layout, reading=shared.reading)
def seasonal(
    *,
    lengths: Annotated[Path | None, option("Dated length frequencies.", "FILE")] = None,
    modes: Annotated[Path | None, option("Dated modes: time, age, mean and se.", "FILE")] = None,
    method: Annotated[str, option("two_stage or direct.", "NAME")] = "two_stage",
    birth_date: Annotated[float | None, option("As a fraction of the year.", "X")] = None,
    cohorts_per_year: Annotated[int, option("Evenly spaced cohorts a year.", "N")] = 1,
    first_age: Annotated[float, option("The least age of a cohort.", "YEARS")] = 0.0,
    max_age: Annotated[float | None, option("The greatest age of a cohort.", "YEARS")] = None,
    min_length: Annotated[float | None, option("Leave out shorter fish.", "X")] = None,
    selectivity: Annotated[
        bool | None, option("Fit a gear selectivity.  [default: if the data show one]")
    ] = None,
    reml: Annotated[bool, flag("--reml", "Restricted maximum likelihood in stage 2.")] = False,
    season_start: Annotated[int | None, option("The month in which a year starts.", "1-12")] = None,
    periods: Annotated[
        str | None, option("The first years of later periods, as in 1970,1980.", "YEARS")
    ] = None,
    vary: Annotated[str, option("The parameters that differ between periods.", "NAMES")] = "linf,k",
    fix: shared.Fix = None,
    start: shared.Start = None,
    bounds: shared.Bounds = None,
    seed: shared.Seed = 0,
    layout: Keywords,
    reading: Keywords,
    output: Output,
) -> None:
    """Fit seasonal growth to a series of length frequencies, or to its modes."""
    output.claim("seasonal", lengths, modes)
    sample_size = layout.pop("sample_size", None)
    fit = annuli.fit_seasonal(
        lengths and annuli.read_lengths(lengths, **layout, **reading),
        modes=modes and annuli.read_modes(modes, **reading),
        method=method,
        birth_date=birth_date,
        cohorts_per_year=cohorts_per_year,
        first_age=first_age,
        max_age=max_age,
        min_length=min_length,
        selectivity=selectivity,
        sample_size=sample_size,
        reml=reml,
        season_start=season_start,
        periods=[round(year) for year in parsing.numbers("--periods", periods)] if periods else None,
        vary=parsing.names([vary]) or [],
        fix=parsing.values("--fix", fix),
        start=parsing.values("--start", start),
        bounds=parsing.ranges("--bounds", bounds),
        seed=seed,
    )
    output.finish(fit, no_effect(**dict.fromkeys(layout if modes else (), "on modes")))
