"""annuli growth"""

from pathlib import Path
from typing import Annotated, Any

import annuli
from annuli.cli import options as shared
from annuli.cli import parsing
from annuli.cli.options import Keywords, flag, given, option
from annuli.cli.output import Output
from annuli.cli.tag_options import (
    DaysPerYear,
    LibertyUnit,
    TagsFile,
    common_options,
    screened_tags,
    tag_screen,
)
from annuli.errors import unknown
from annuli.notes import no_effect


def model_options(
    sd: Annotated[str, option("constant, cv, linear or log_age.", "MODEL")] = "constant",
    release_age: Annotated[str, option("fixed (a free age a fish), random or inverse.", "HOW")] = "fixed",
    max_age: Annotated[float | None, option("The greatest free age at release.", "YEARS")] = None,
    individual_linf: Annotated[bool, flag("--individual-linf", "Give each fish its own linf.")] = False,
    separate_sd: Annotated[str | None, option("ages (apart from tags), or all.", "WHICH")] = None,
    sd_ages: Annotated[str | None, option("The ages of sd_young and sd_old.  [default: 1,2]", "A,B")] = None,
    age_fix: Annotated[float | None, option("The age of gcm's l_fix.  [default: 0]", "YEARS")] = None,
    birth_date: Annotated[float | None, option("For seasonal_vb, as a fraction of the year.", "X")] = None,
    curve_settings: Annotated[
        list[str] | None, option("Any setting of the curve. Repeatable.", "NAME=VALUE")
    ] = None,
    ageing_sd: Annotated[float | None, option("The known sd of age readings.", "YEARS")] = None,
    ageing_cv: Annotated[float | None, option("The known CV of age readings.", "X")] = None,
    by_length: Annotated[bool, flag("--by-length", "Aged fish were picked by length class.")] = False,
    size_limits: Annotated[
        str | None, option("Only these lengths could be aged; a side may be empty.", "LOW:HIGH")
    ] = None,
    priors: shared.Priors = None,
    weights: Annotated[list[str] | None, option("Weight the nll of ages, tags or modes.", "SOURCE=X")] = None,
    nodes: Annotated[int | None, option("Quadrature nodes.  [default: as many as needed]", "N")] = None,
    profile: Annotated[bool, flag("--profile", "Intervals from the profile likelihood.")] = False,
) -> Keywords:
    return given(
        sd=sd,
        release_age=release_age,
        max_age=max_age,
        individual_linf=individual_linf,
        separate_sd=separate_sd,
        sd_ages=sd_ages and parsing.numbers("--sd-ages", sd_ages),
        age_fix=age_fix,
        birth_date=birth_date,
        curve_settings=parsing.values("--curve-settings", curve_settings),
        ageing_sd=ageing_sd,
        ageing_cv=ageing_cv,
        by_length=by_length,
        size_limits=size_limits and parsing.sides("--size-limits", size_limits),
        priors=parsing.pairs("--prior", priors),
        weights=parsing.values("--weights", weights),
        nodes=nodes,
        profile=profile,
    )


@shared.grouped(
    output=Output, model=model_options, common=common_options, screen=tag_screen, reading=shared.reading
)
def growth(
    *,
    ages: Annotated[Path | None, option("Ages and lengths.", "FILE")] = None,
    tags: TagsFile = None,
    modes: Annotated[Path | None, option("Dated modes: age, mean and se.", "FILE")] = None,
    curve: Annotated[
        str,
        option(
            "vb, gcm, vb_logk, gompertz, logistic, richards, schnute or seasonal_vb; several, with commas, "
            "are compared.",
            "NAME",
        ),
    ] = "vb",
    model: Keywords,
    common: Keywords,
    screen: Keywords,
    ages_where: Annotated[list[str] | None, option("As --where, for the ages alone.", "RULE")] = None,
    tags_where: Annotated[list[str] | None, option("As --where, for the tags alone.", "RULE")] = None,
    age_unit: Annotated[str | None, option("years, quarters, months, weeks or days.", "UNIT")] = None,
    liberty_unit: LibertyUnit = None,
    days_per_year: DaysPerYear = None,
    reading: Keywords,
    output: Output,
) -> None:
    """Fit a growth curve to otolith ages, tag recaptures and length modes."""
    from annuli.data.tables import ages as of_ages
    from annuli.data.tables import modes as of_modes
    from annuli.data.tables import tags as of_tags

    curves = parsing.names([curve]) or [curve]
    output.claim("compare" if len(curves) > 1 else "growth", ages, tags, modes)
    named, where = reading.pop("columns", {}), reading.pop("where", [])
    known = [*of_ages.ROLES.usual, *of_tags.ROLES.usual, *of_modes.ROLES.usual]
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
    }
    unused = no_effect(
        **dict.fromkeys(given(age_unit=age_unit, ages_where=ages_where), not ages and "without ages"),
        **dict.fromkeys(given(liberty_unit=liberty_unit, tags_where=tags_where), not tags and "without tags"),
    )
    if len(curves) > 1:
        output.finish(annuli.compare(curves, **data, **model, **common), unused)
        return
    fit = annuli.fit_growth(**data, curve=curves[0], **model, **common)
    if (
        "by" in common
        and fit.converged
        and model["release_age"] != "inverse"
        and not output.as_json
        and fit.group_tests is None
    ):
        unused.append(
            annuli.Note(
                "no_group_tests", "The groups could not be tested: a fit with a shared parameter failed."
            )
        )
    output.finish(fit, unused)
