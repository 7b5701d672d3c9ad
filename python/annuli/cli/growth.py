"""annuli growth"""

from pathlib import Path
from typing import Annotated, Any

import annuli
from annuli.cli import options as shared
from annuli.cli.options import Keywords, given, option
from annuli.cli.output import Output
from annuli.cli.sampling import sampled, sampling_options
from annuli.cli.tag_options import (
    DaysPerYear,
    LibertyUnit,
    TagsFile,
    screened_tags,
    tag_screen,
)
from annuli.errors import DataError, unknown
from annuli.notes import no_effect
from annuli.options import parsing
from annuli.options.fits import GROWTH
from annuli.options.reading import AGE_UNIT


@shared.grouped(
    output=Output,
    model=shared.declared(each for each in GROWTH if each.name != "curve"),
    sampling=sampling_options(GROWTH),
    screen=tag_screen,
    reading=shared.reading,
)
def growth(
    *,
    ages: Annotated[Path | None, option("Ages and lengths.", "FILE")] = None,
    tags: TagsFile = None,
    modes: Annotated[Path | None, option("Dated modes: age, mean and se.", "FILE")] = None,
    lengths: Annotated[
        Path | None, option("All measured fish, from which the aged were picked.", "FILE")
    ] = None,
    curve: Annotated[
        str,
        option(
            "vb, gcm, vb_logk, gompertz, logistic, richards, schnute or seasonal_vb; several, with commas, "
            "are compared.",
            "NAME",
        ),
    ] = "vb",
    criterion: Annotated[str | None, option("aic or aicc, by which curves are compared.", "NAME")] = None,
    model: Keywords,
    sampling: Keywords,
    screen: Keywords,
    ages_where: Annotated[list[str] | None, option("As --where, for the ages alone.", "RULE")] = None,
    tags_where: Annotated[list[str] | None, option("As --where, for the tags alone.", "RULE")] = None,
    age_unit: Annotated[str | None, option(AGE_UNIT.help, AGE_UNIT.metavar)] = None,
    liberty_unit: LibertyUnit = None,
    days_per_year: DaysPerYear = None,
    reading: Keywords,
    output: Output,
) -> None:
    """Fit a growth curve to otolith ages, tag recaptures and length modes."""
    from annuli.data.layouts import detection as of_lengths
    from annuli.data.tables import ages as of_ages
    from annuli.data.tables import modes as of_modes
    from annuli.data.tables import tags as of_tags

    curves = parsing.names([curve]) or [curve]
    output.claim("compare" if len(curves) > 1 else "growth", ages, tags, modes, lengths)
    named, where = reading.pop("columns", {}), reading.pop("where", [])
    known = [
        *of_ages.ROLES.usual,
        *of_tags.ROLES.usual,
        *of_modes.ROLES.usual,
        *(of_lengths.ROLES.usual if lengths else ()),
    ]
    for role in named:
        if role not in known:
            raise unknown("role in --columns:", role, dict.fromkeys(known))

    def options_for(roles: Any, own_where: list[str] | None) -> Keywords:
        return reading | {
            "columns": {role: name for role, name in named.items() if role in roles.usual},
            "where": [*where, *(own_where or [])],
        }

    year: Keywords = {"days_per_year": days_per_year}
    data: Keywords = {
        "ages": ages
        and annuli.read_ages(ages, **options_for(of_ages.ROLES, ages_where) | year, age_unit=age_unit),
        "tags": screened_tags(
            tags, screen, options_for(of_tags.ROLES, tags_where) | year | {"liberty_unit": liberty_unit}
        ),
        "modes": modes and annuli.read_modes(modes, **options_for(of_modes.ROLES, None)),
        "lengths": lengths and annuli.read_lengths(lengths, **options_for(of_lengths.ROLES, None)),
    }
    unused = no_effect(
        criterion=bool(criterion) and len(curves) == 1 and "on one curve",
        **dict.fromkeys(given(age_unit=age_unit, ages_where=ages_where), not ages and "without ages"),
        **dict.fromkeys(given(liberty_unit=liberty_unit, tags_where=tags_where), not tags and "without tags"),
    )
    if len(curves) > 1:
        if sampling:
            raise DataError("Only one curve can be sampled. Choose it with --curve.")
        output.finish(annuli.compare(curves, criterion=criterion or "aic", **data, **model), unused)
        return
    fit = annuli.fit_growth(**data, curve=curves[0], **model)
    if (
        "by" in model
        and fit.converged
        and model.get("release_age") != "inverse"
        and not output.as_json
        and fit.group_tests is None
    ):
        unused.append(
            annuli.Note(
                "no_group_tests", "The groups could not be tested: a fit with a shared parameter failed."
            )
        )
    output.finish(sampled(fit, sampling, model), unused)
