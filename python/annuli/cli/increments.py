"""annuli increments"""

import annuli
from annuli.cli import options as shared
from annuli.cli.options import Keywords
from annuli.cli.output import Output
from annuli.cli.sampling import sampled, sampling_options
from annuli.cli.tag_options import TagsFile, screened_tags, tag_screen
from annuli.errors import DataError
from annuli.options.fits import INCREMENTS
from annuli.options.reading import DAYS_PER_YEAR, LIBERTY_UNIT, READING


@shared.grouped(
    output=Output,
    model=shared.declared(INCREMENTS),
    sampling=sampling_options(INCREMENTS),
    screen=tag_screen,
    reading=shared.declared([LIBERTY_UNIT, DAYS_PER_YEAR, *READING]),
)
def increments(
    *,
    tags: TagsFile = None,
    model: Keywords,
    sampling: Keywords,
    screen: Keywords,
    reading: Keywords,
    output: Output,
) -> None:
    """Fit the increments of tagged fish, after Fabens or Francis."""
    if tags is None:
        raise DataError("Give --tags.")
    output.claim("increments", tags)
    table = screened_tags(tags, screen, reading)
    output.finish(sampled(annuli.fit_increments(table, **model), sampling, model))
