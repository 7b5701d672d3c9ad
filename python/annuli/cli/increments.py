"""annuli increments"""

from typing import Annotated

import annuli
from annuli.cli import options as shared
from annuli.cli import parsing
from annuli.cli.options import Keywords, flag, option
from annuli.cli.output import Output
from annuli.cli.tag_options import (
    DaysPerYear,
    LibertyUnit,
    TagsFile,
    common_options,
    screened_tags,
    tag_screen,
)
from annuli.errors import DataError


@shared.grouped(output=Output, common=common_options, screen=tag_screen, reading=shared.reading)
def increments(
    *,
    tags: TagsFile = None,
    reference_lengths: Annotated[str | None, option("The lengths of g_a and g_b.", "A,B")] = None,
    variability: Annotated[bool, flag("--variability", "Growth varies among fish (nu).")] = False,
    seasonal: Annotated[bool, flag("--seasonal", "Growth is seasonal.")] = False,
    bias: Annotated[bool, flag("--bias", "Measurement has a mean error.")] = False,
    common: Keywords,
    screen: Keywords,
    liberty_unit: LibertyUnit = None,
    days_per_year: DaysPerYear = None,
    reading: Keywords,
    output: Output,
) -> None:
    """Fit the increments of tagged fish, after Fabens or Francis."""
    if tags is None:
        raise DataError("Give --tags.")
    output.claim("increments", tags)
    table = screened_tags(
        tags, screen, reading | {"days_per_year": days_per_year, "liberty_unit": liberty_unit}
    )
    lengths = parsing.numbers("--reference-lengths", reference_lengths) if reference_lengths else None
    output.finish(
        annuli.fit_increments(table, lengths, variability=variability, seasonal=seasonal, bias=bias, **common)
    )
