"""Which layout a table of length frequencies has, and which of its columns are bins or samples."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import replace

import numpy as np

from annuli.arrays import Floats, group_rows
from annuli.data.files import cells, dates
from annuli.data.files.months import month_named
from annuli.data.files.names import words_of
from annuli.data.files.sheet import Sheet
from annuli.data.layouts import bins
from annuli.data.layouts.totals import adds_up, total_columns
from annuli.data.roles import counts
from annuli.data.roles.assignment import Assignment
from annuli.data.roles.headings import Strength
from annuli.data.roles.measures import weigh_edges, weigh_lengths
from annuli.data.roles.sexes import paired_sexes, sexes_of
from annuli.data.roles.values import is_histogram, is_numbering, is_whole, known, steps_up
from annuli.data.roles.years import FIRST_YEAR, LAST_YEAR, is_year_label
from annuli.errors import DataError, listing
from annuli.notes import Note

_OF_A_COUNT = {"n", "no", "num", "number", "count", "freq", "of"}  # as in n_female


def heading_number(name: str) -> float | None:
    """R puts an X before a numeric heading."""
    text = re.sub(r"^(X|L|len)_?(?=\d)", "", name, flags=re.IGNORECASE)
    return float(text.replace(",", ".")) if cells.looks_numeric(text) else None


def is_year(number: float | None) -> bool:
    return number is not None and FIRST_YEAR <= number <= LAST_YEAR


def is_date(name: str) -> bool:
    return dates.is_date(name.removeprefix("X"))


def names_a_time(name: str) -> bool:
    return bool(is_date(name) or is_year(heading_number(name)) or month_named(name) or is_year_label(name))


def with_numeric_header(sheet: Sheet) -> Sheet:
    """A first row of years, dates or length classes is a header, though it looks like data."""
    if sheet.has_header or len(sheet.rows) < 2:
        return sheet
    first, second = ([str(column[i]).strip() for column in sheet.columns.values()] for i in (0, 1))
    headings = first[1:] if not first[0] else first
    numbers = [heading_number(name) for name in headings]
    years = all(map(is_year, numbers)) and not any(
        is_year(heading_number(name)) for name in second[len(first) - len(headings) :]
    )
    classes = (
        None not in numbers
        and steps_up(np.array(numbers), 6)
        and np.ptp(np.round(np.diff(np.array(numbers)), 9)) == 0
    )
    if len(set(first)) < len(first) or not (years or classes or all(map(is_date, headings))):
        return sheet
    columns = {
        name or "column 1": column[1:] for name, column in zip(first, sheet.columns.values(), strict=True)
    }
    reading = [line for line in sheet.reading if line != "no header"]
    return replace(sheet, columns=columns, rows=sheet.rows[1:], has_header=True, reading=reading)


def bin_columns(sheet: Sheet) -> list[str]:
    names = list(sheet.columns)
    ends = [
        name
        for name, side in zip(names, cells.without_signs(np.array(names, dtype=object))[1], strict=True)
        if side
    ]
    numbered = [name for name in names if heading_number(name) is not None]
    if len(numbered) < 3 or all(is_year(heading_number(name)) or is_date(name) for name in numbered):
        numbered = [name for name in names if bins.edges_of_ranges([name]) and not is_date(name)]
    return [name for name in names if name in numbered or name in ends] if len(numbered) >= 3 else []


def sex_columns(roles: Assignment) -> dict[str, str]:
    """Columns of counts under the names of both sexes, each with its sex."""
    words = {
        name: " ".join(word for word in words_of(name) if word not in _OF_A_COUNT)
        for name in roles.sheet.columns
        if roles.role_of(name) in (None, "weight") and name not in roles.sheet.accounted
    }
    sexes = sexes_of(filter(None, words.values()))
    found = {name: sexes[word] for name, word in words.items() if word in sexes}
    return found if paired_sexes(found.values()) and not roles.has("sex") else {}


def _classes_in(roles: Assignment, name: str, repeated: bool = False) -> bool:
    """`repeated` classes may come again for each sample."""
    if (values := roles.values.numbers(name)) is None:
        return False
    return steps_up(np.unique(known(values))) if repeated else steps_up(known(values))


def _could_count(roles: Assignment) -> list[str]:
    """Numbers under a heading that names no role, or one that may as well name a sample, as Survey does."""
    names = [
        name
        for name, column in roles.sheet.columns.items()
        if name not in roles.sheet.accounted
        and (roles.values.numbers(name) is not None or not cells.distinct_labels(column[: roles.values.size]))
    ]
    vague = {"fleet", "region", "survey", "haul"} - roles.chosen.keys()
    return [
        name
        for name in names
        if name in (*roles.unnamed, *roles.mentioning())
        or names_a_time(name)
        or (
            (roles.role_of(name) or roles.spare.get(name)) in vague
            and roles.strength.get(name, Strength.RELATED) == Strength.RELATED
            and (values := roles.values.numbers(name)) is not None
            and len(np.unique(values)) > 2
            and np.nanmin(values) <= np.nanmax(values) / 10
        )
    ]


def _numbers_rows(roles: Assignment, name: str) -> bool:
    values = roles.values.numbers(name)
    return values is not None and is_numbering(values) and not names_a_time(name)


def drop_total_columns(roles: Assignment) -> None:
    """In tables with a column for each sample, sex or bin. Indonesian has one word for count and total."""
    sheet, could = roles.sheet, _could_count(roles)
    parts = bin_columns(sheet) or [name for name in could if names_a_time(name)]
    if len(parts) < 2:
        parts = [name for name in could if name != "column 1" and not _numbers_rows(roles, name)]
        is_wide = sex_columns(roles) or not (roles.sample_columns() or roles.has("lower"))
        if not is_wide or (
            roles.has("count") and (roles.strength_of("count") > Strength.RARER or len(parts) < 2)
        ):
            return
        parts = parts[not (roles.has("length") or roles.has("lower")) :]
    ends = [name for name in [*could, *roles.found.get("count", ())] if name != "column 1"]
    last = list(sheet.columns).index(parts[0]) if parts else len(sheet.columns)
    names = [name for name in list(sheet.columns)[last:] if name in (*parts, *ends)]
    with suppress(DataError):  # a cell that is no number is named when the counts are read
        for name in total_columns(sheet, names):
            roles.take_away(name, "it is the total of other columns")
            sheet.accounted[name] = "unused", "it is the total of other columns"


def class_column(roles: Assignment) -> str:
    """The lengths of a table that has a row for each class: by their heading, or by their even steps."""
    if roles.has("length"):
        return roles.only("length")
    names = [name for name in roles.sheet.columns if name not in roles.sheet.accounted]
    stepping = [name for name in roles.unnamed if not names_a_time(name) and _classes_in(roles, name)]
    stepping = [
        name
        for name in stepping
        if np.nanmin(np.asarray(roles.values.numbers(name))) > 1 or not _numbers_rows(roles, name)
    ] or stepping
    if len(stepping) > 1 and stepping[0] != names[0]:
        roles.doubt(
            f"{stepping[0]!r} was taken as the length, but {stepping[1]!r} rises in even steps too",
            *(f"'length': {name!r}" for name in stepping[:2]),
        )
    row_names = (
        roles.sheet.has_header and names[0] == "column 1" and len(names) > 2 and not names_a_time(names[1])
    )
    return stepping[0] if stepping else names[row_names and not heading_number(names[1])]


def sample_columns(roles: Assignment, classes: str | None = None) -> list[str]:
    """Of a table with a column for each sample. Beside dated samples, other columns are none. One that looks
    otherwise than its heading suggests is doubted."""
    others = [name for name in roles.sheet.columns if name != classes and name not in roles.sheet.accounted]
    dated = [name for name in others if names_a_time(name)]
    could = [name for name in _could_count(roles) if name != classes and not _numbers_rows(roles, name)]
    could = [name for name in could if name != "column 1" or not roles.sheet.has_header]
    names = dated if len(dated) > 1 or dated == others else could or others
    for name in could:
        values = roles.values.numbers(name)
        fits = values is not None and (classes is None or is_histogram(values))
        if name not in names and fits:
            problem = f"{name!r} was passed over, since the other samples are dated. If it is one, date it"
        elif name in names and name not in dated and not fits and values is not None:
            problem = (
                f"{name!r} was taken as a sample, but does not look like counts. If it is none, remove it"
            )
        else:
            continue
        roles.notes.append(Note("role_unclear", f"In {roles.sheet.origin}, {problem}."))
    return names


def detect_layout(roles: Assignment) -> str:
    """Tables with counts in many columns come first, since any heading may stand beside those."""
    if roles.has("first_class", "class_width"):
        return "iotc_wide"
    weigh_edges(roles)
    _weigh_first_column(roles)
    side = next((role for role in ("length", "lower", "upper") if roles.has(role)), None)
    across = bin_columns(roles.sheet)
    if across and not (side and _classes_in(roles, roles.first(side), repeated=True)):
        return "bins_as_columns"
    length = roles.numbers(side) if side else None
    counts.weigh_count(roles, length, binned=True)
    if side and _has_sex_counts(roles):
        return "sexes_as_columns"
    dated = [name for name in _could_count(roles) if names_a_time(name)]
    if roles.has("count") and (len(dated) < 3 or "count" in roles.chosen):
        _weigh_classes(roles)
        return "long"
    if not roles.has("lower") and (wide := _layout_by_sample(roles, dated)):
        return wide
    rivals = [name for name in _could_count(roles) if not _numbers_rows(roles, name)]
    if not rivals and length is not None and counts.rises_by_class(length):
        rivals = [name for name in _could_count(roles) if name != "column 1"]
    if across or dated[1:]:
        raise DataError(
            f"{roles.sheet.origin} has lengths in {roles.first(side or 'length')!r}, and also columns "
            f"that seem to hold counts ({listing(across or dated, 4)}). Set layout=, or "
            "columns={'length': 'none'}."
        )
    if (
        rivals
        and length is not None
        and "count" not in roles.chosen
        and _lists_classes(roles, length, rivals)
    ):
        raise DataError(
            f"{roles.sheet.origin} lists length classes, but no column has a usual name for their counts "
            f"({listing(rivals)}?). Name it with columns={{'count': "
            f"{(counts.rival_counts(roles) or rivals)[-1]!r}}}, or set layout='single_fish'."
        )
    weigh_lengths(roles, "length")
    return "single_fish"


def _weigh_first_column(roles: Assignment) -> None:
    """A table by year or by age has the shape of one by length, and only its heading says otherwise."""
    name = next(iter(roles.sheet.columns))
    role = roles.role_of(name)
    if role not in ("year", "age") or role in roles.chosen or not _classes_in(roles, name):
        return
    if not (
        {"length", "lower", "upper"} & {*roles.found, *roles.cleared} or bin_columns(roles.sheet)
    ) and not any(_classes_in(roles, other) for other in roles.unnamed):
        roles.take_away(name, "")
        roles.give("length", name, Strength.VALUES, "no other column rises in steps")
        why = f"its heading says that it is the {role}, so this may be no table of lengths"
        roles.doubt(f"{name!r} was taken as the length, but {why}", "'length': 'NAME'")


def _weigh_classes(roles: Assignment) -> None:
    """A heading that only mentions length, such as NetLength, must stand over the only classes there are."""
    if not roles.is_tentative("length") or roles.has("lower", "upper"):
        return
    name = roles.first("length")
    rivals = [n for n in roles.unnamed if _classes_in(roles, n, True) and not _numbers_rows(roles, n)]
    if not _classes_in(roles, name, repeated=True) or rivals:
        why = f"{rivals[0]!r} could hold the classes" if rivals else "it does not rise in even steps"
        remedies = (f"'length': {each!r}" for each in [name, *rivals[:1]])
        roles.doubt(f"{name!r} was taken as the length, but {why}", *remedies)


def _has_sex_counts(roles: Assignment) -> bool:
    """A column of all fish beside them must be their sum."""
    parts = [roles.values.numbers(name) for name in sex_columns(roles)]
    numbers = [np.nan_to_num(part) for part in parts if part is not None]
    if len(numbers) < 2 or "count" in roles.chosen:
        return False
    return not roles.has("count") or adds_up(
        np.nan_to_num(np.asarray(roles.numbers("count"), float)), sum(numbers)
    )


def _layout_by_sample(roles: Assignment, dated: list[str]) -> str | None:
    """A column for each sample holds its counts by class, or its single fish."""
    sheet, name = roles.sheet, class_column(roles)
    others = [other for other in sheet.columns if other != name and other not in sheet.accounted]
    if len(dated) > 1 or (dated and set(others) <= {*dated, "column 1"}):
        if roles.has("length"):
            return "samples_as_columns" if _classes_in(roles, name) or not roles.sample_columns() else None
        first = roles.values.numbers(next(iter(dated)))
        are_fish = first is not None and np.nanmin(first) > 0 and not is_histogram(first)
        is_class = _classes_in(roles, name) and not (_numbers_rows(roles, name) and are_fish)
        return "samples_as_columns" if is_class or not (names_a_time(name) or are_fish) else "fish_in_cells"
    could = _could_count(roles)
    labels = [
        other
        for other in roles.sample_columns()
        if other not in could and len(roles.values.labels(other)) > 0
    ]
    counted = [
        other for other in could if other not in (name, "column 1") and not _numbers_rows(roles, other)
    ]
    if _classes_in(roles, name) and counted and not labels:
        return "samples_as_columns"
    return None if sheet.has_header or roles.has("length") else "fish_in_cells"


def _lists_classes(roles: Assignment, length: Floats, rivals: list[str]) -> bool:
    """Classes rise in even steps, or fill a grid with none twice in a sample. Single fish do neither."""
    if (len(length) > 8 and counts.rises_by_class(length)) or counts.is_tally(
        length, samples := roles.samples()
    ):
        return True
    classes = np.unique(np.round(known(length), 9))
    could_count = any(
        is_whole(values) for name in rivals if (values := roles.values.numbers(name)) is not None
    )
    if len(classes) < 3 or not could_count or len(group_rows([*samples, length], 0)[0]) < len(length):
        return False
    fills_grid = np.mean(np.isclose(np.diff(classes), np.diff(classes).min())) > 0.6
    is_by_fish = any(map(roles.has, ("age", "weight", "fish", "maturity")))
    return bool(fills_grid and not is_by_fish and 3 * len(group_rows(samples, len(length))[0]) <= len(length))
