"""annuli growth"""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import annuli
from annuli.cli import options as shared
from annuli.cli.options import Keywords, given, option
from annuli.cli.output import Output
from annuli.cli.sampling import sampled, sampling_options
from annuli.cli.tag_options import TagsFile, screened_tags, tag_screen
from annuli.errors import DataError, check_choice
from annuli.notes import no_effect
from annuli.options import parsing
from annuli.options.fits import GROWTH
from annuli.options.reading import AGE_UNIT, DAYS_PER_YEAR, LIBERTY_UNIT


@shared.grouped(
    output=Output,
    model=shared.declared(each for each in GROWTH if each.name != "curve"),
    sampling=sampling_options(GROWTH),
    screen=tag_screen,
    units=shared.declared([AGE_UNIT, LIBERTY_UNIT, DAYS_PER_YEAR]),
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
    units: Keywords,
    reading: Keywords,
    output: Output,
) -> None:
    """Fit a growth curve to otolith ages, tag recaptures and length modes."""
    curves = parsing.names([curve]) or [curve]
    output.claim("compare" if len(curves) > 1 else "growth", ages, tags, modes, lengths)
    age_unit, liberty_unit = units.pop("age_unit", None), units.pop("liberty_unit", None)
    where = reading.pop("where", [])

    def read_tags(path: Path, **options: Any) -> Any:
        return screened_tags(path, screen, options | units | {"liberty_unit": liberty_unit})

    if not tags:
        screened_tags(None, screen, {})
    readers: dict[str, tuple[Path | None, Callable[..., Any], list[str] | None]] = {
        "ages": (ages, partial(annuli.read_ages, age_unit=age_unit, **units), ages_where),
        "tags": (tags, read_tags, tags_where),
        "modes": (modes, annuli.read_modes, None),
        "lengths": (lengths, annuli.read_lengths, None),
    }
    named = reading.pop("columns", {})
    data = _read_each(
        {
            source: partial(read, path, where=[*where, *(own_where or [])], **reading)
            for source, (path, read, own_where) in readers.items()
            if path
        },
        named,
    )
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


def _read_each(readers: dict[str, Callable[..., Any]], named: dict[str, str]) -> Keywords:
    """One --columns serves all files. A role goes to each that knows it and has the column."""
    from annuli.data.roles.assignment import MissingColumnError
    from annuli.data.roles.vocabulary import AGES, LENGTHS, MODES, TAGS

    headings = {"ages": AGES, "tags": TAGS, "modes": MODES, "lengths": LENGTHS}
    roles = {source: [*own.names, *["capture_date"] * (own is TAGS)] for source, own in headings.items()}
    if list(readers) == ["tags"]:
        roles["tags"].append("length")
    for role in named:
        check_choice("role in --columns:", role, dict.fromkeys(r for own in roles.values() for r in own))
    tables, lacking = {}, dict[str, list[DataError]]()
    for source, read in readers.items():
        columns = {role: name for role, name in named.items() if role in roles[source]}
        while source not in tables:
            try:
                tables[source] = read(columns=columns)
            except MissingColumnError as error:
                lacking.setdefault(error.role, []).append(error)
                if (
                    len(lacking[error.role]) >= sum(error.role in roles[each] for each in readers)
                    or error.role not in columns
                ):
                    raise
                del columns[error.role]
    return tables
