"""annuli increments"""

import annuli
from annuli.cli import options as shared
from annuli.cli.options import Keywords
from annuli.cli.output import Output
from annuli.cli.sampling import sampled, sampling_options
from annuli.cli.tag_options import (
    DaysPerYear,
    LibertyUnit,
    TagsFile,
    screened_tags,
    tag_screen,
)
from annuli.errors import DataError
from annuli.options.fits import INCREMENTS


@shared.grouped(
    output=Output,
    model=shared.declared(INCREMENTS),
    sampling=sampling_options(INCREMENTS),
    screen=tag_screen,
    reading=shared.reading,
)
def increments(
    *,
    tags: TagsFile = None,
    model: Keywords,
    sampling: Keywords,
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
    output.finish(sampled(annuli.fit_increments(table, **model), sampling, model))
