"""annuli growth"""

from pathlib import Path
from typing import Annotated

import annuli
from annuli.cli import options as shared
from annuli.cli.options import option
from annuli.cli.output import finish
from annuli.errors import DataError, unknown


@shared.grouped(reading=shared.reading)
def growth(
    *,
    ages: Annotated[Path | None, option("Ages and lengths.", "FILE")] = None,
    tags: Annotated[
        Path | None, option("Release and recapture lengths, and time at liberty.", "FILE")
    ] = None,
    curve: Annotated[
        str, option("vb, gcm, vb_logk, gompertz, logistic, richards or seasonal_vb.", "NAME")
    ] = "vb",
    sd: Annotated[str, option("constant, cv, linear or log_age.", "MODEL")] = "constant",
    release_age: Annotated[str, option("fixed (one free age a fish) or inverse.", "HOW")] = "fixed",
    max_age: Annotated[float | None, option("The greatest age at release.", "YEARS")] = None,
    fix: shared.Fix = None,
    start: shared.Start = None,
    bounds: shared.Bounds = None,
    sd_ages: Annotated[str | None, option("The ages of sd_young and sd_old.  [default: 1,2]", "A,B")] = None,
    age_fix: Annotated[float | None, option("The age of gcm's l_fix.  [default: 0]", "YEARS")] = None,
    birth_date: Annotated[float | None, option("For seasonal_vb, as a fraction of the year.", "X")] = None,
    bootstrap: Annotated[int | None, option("Bootstrap replicates.", "N")] = None,
    seed: shared.Seed = 0,
    screen: Annotated[
        bool, option("Screen the tags: 30 days at liberty, growth of 0 to 0.2 a day.", None, "--screen")
    ] = False,
    min_days: Annotated[float | None, option("Drop tags with fewer days at liberty.", "DAYS")] = None,
    min_growth: Annotated[float | None, option("Drop tags that grew less than this a day.", "X")] = None,
    max_growth: Annotated[float | None, option("Drop tags that grew more than this a day.", "X")] = None,
    species: Annotated[str | None, option("Drop tags of other species.", "CODE")] = None,
    reliability: Annotated[
        list[str] | None, option("Drop tags with a higher code in this column.", "NAME=MOST")
    ] = None,
    ages_where: Annotated[list[str] | None, option("As --where, for the ages alone.", "RULE")] = None,
    tags_where: Annotated[list[str] | None, option("As --where, for the tags alone.", "RULE")] = None,
    days_per_year: Annotated[float | None, option("For days and dates.  [default: 365]", "DAYS")] = None,
    reading: shared.Keywords,
    out: shared.Out = None,
    as_json: shared.Json = False,
) -> None:
    """Fit a growth curve to otolith ages, tag recaptures or both."""
    from annuli.data.ages import ROLES as AGE_ROLES
    from annuli.data.tags import ROLES as TAG_ROLES

    where = reading.pop("where", [])
    named, known = reading.pop("columns", {}), [*AGE_ROLES.usual, *TAG_ROLES.usual]
    for role in named:
        if role not in known:
            raise unknown("role in --columns:", role, known)
    age_columns, tag_columns = (
        {r: n for r, n in named.items() if r in roles.usual} for roles in (AGE_ROLES, TAG_ROLES)
    )
    reading["days_per_year"] = days_per_year
    aged = ages and annuli.read_ages(
        ages, columns=age_columns, where=[*where, *(ages_where or [])], **reading
    )

    given = {"min_days": min_days, "min_growth": min_growth, "max_growth": max_growth}
    rules = {name: value for name, value in given.items() if value is not None or not screen}
    screening = screen or species or reliability or any(value is not None for value in given.values())
    if screening and not tags:
        raise DataError("The screening options apply to tags. Give --tags.")
    tag_where = [*where, *(tags_where or [])]
    tagged = tags and annuli.read_tags(
        tags, columns=tag_columns, where=None if screening else tag_where, **reading
    )
    if tagged and screening:
        codes = shared.values("--reliability", reliability)
        tagged = annuli.screen_tags(tagged, species=species, where=tag_where, reliability=codes, **rules)

    fit = annuli.fit_growth(
        aged,
        tagged,
        curve=curve,
        sd=sd,
        release_age=release_age,
        max_age=max_age,
        fix=shared.values("--fix", fix),
        start=shared.values("--start", start),
        bounds=shared.ranges("--bounds", bounds),
        sd_ages=shared.numbers("--sd-ages", sd_ages) if sd_ages else None,
        age_fix=age_fix,
        birth_date=birth_date,
        bootstrap=bootstrap,
        seed=seed,
    )
    finish(fit, out, as_json)
