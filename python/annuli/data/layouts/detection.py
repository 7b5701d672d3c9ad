"""Which layout a table of length frequencies has, and which of its columns are bins or samples."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from annuli.arrays import Floats, group_rows
from annuli.data.files import cells, dates
from annuli.data.files.months import month_named
from annuli.data.files.names import CALENDAR_NAMES, LENGTH_NAMES, OTHER_DATE_NAMES, OTHER_LENGTH_NAMES, Roles
from annuli.data.files.sheet import Sheet
from annuli.data.layouts import bins
from annuli.data.layouts.totals import without_total_columns
from annuli.data.reader import Reader
from annuli.errors import DataError, listing

ROLES = Roles(
    {
        "length": f"{OTHER_LENGTH_NAMES} lngt_class clase clase_talla marca_clase classe classe_taille "
        "classe_comprimento kelas kelas_panjang nilai_tengah",
        "count": (
            "catch_no catch_number no_at_length number_at_length num_fish number_fish frecuencia "
            "frequencia frequence effectif effectifs nombre numero cantidad quantidade individuos "
            "ejemplares jumlah jumlah_ikan frekuensi ekor"
        ),
        "date": OTHER_DATE_NAMES,
        **{role: CALENDAR_NAMES[role] for role in ("year", "quarter", "month")},
    },
    length=f"{LENGTH_NAMES} lengths ml mid midlength midlengths mid_point length_mid length_class "
    "size_class length_bin len_mids bin class",
    lower="class_low low lower_edge lower_bound length_low length_lower bin_low from",
    upper="class_high high upper_edge upper_bound length_high length_upper bin_high to",
    count="counts fish_count n freq frequency number numbers num no_fish n_fish "
    "catch proportion proportions prop percent",
    date="dates sample_date sampling_date capture_date catch_date",
    year="yr years",
    month="month_start",
    month_end="",
    first_class="first_class_low",
    class_width="size_interval",
)
_FISH_TRAITS = Roles(
    {"trait": "edad idade umur peso poids berat sexo sexe weight_g weight_kg haul station depth"},
    trait="age weight wt sex id fish_id maturity",
)


def heading_number(name: str) -> float | None:
    """R puts an X before a numeric heading."""
    text = re.sub(r"^(X|L|len)_?(?=\d)", "", name, flags=re.IGNORECASE)
    return float(text.replace(",", ".")) if cells.looks_numeric(text) else None


def is_year(number: float | None) -> bool:
    return number is not None and 1850 <= number <= 2150


def is_date(name: str) -> bool:
    for order in ("dmy", "mdy"):
        try:
            return not isinstance(dates.parse_date(name.removeprefix("X"), order), float)
        except (ValueError, OverflowError):
            continue
    return False


def _steps_up(values: Floats, least: int = 4) -> bool:
    """Rising in mostly equal steps, as length classes do."""
    steps = np.round(np.diff(values[np.abs(values) < 1e15]), 9)
    return (
        len(values) >= least
        and len(steps) > 0
        and bool(np.all(steps > 0))
        and bool(np.mean(np.isclose(steps, np.median(steps), rtol=0.02)) >= 0.5)
    )


def _numbers_or_none(sheet: Sheet, name: str) -> Floats | None:
    try:
        return sheet.signed_numbers(name)[0]
    except DataError:
        return None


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
        and _steps_up(np.array(numbers), 6)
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


def drop_total_columns(reader: Reader) -> None:
    """In tables with a column for each sample or each bin. Indonesian has one word for count and total."""
    sheet = reader.sheet
    if reader.has("count") and (reader.is_usual("count") or len(sheet.columns) < 4):
        return
    first = None if bin_columns(sheet) else reader.candidates.get("length", list(sheet.columns))[0]
    counts = [
        name
        for name in sheet.columns
        if name not in (first, "column 1")
        and ROLES.role_of(name) in (None, "count")
        and not _FISH_TRAITS.role_of(name)
        and _numbers_or_none(sheet, name) is not None
    ]
    is_wide = first is None or len(counts) >= len(sheet.columns) - 1 - ("column 1" in sheet.columns)
    if is_wide and (sheet := without_total_columns(sheet, counts)) is not reader.sheet:
        reader.look_at(sheet)


def class_column(reader: Reader) -> str:
    """The lengths of a table that has a row for each class, past any column of row names."""
    if reader.has("length"):
        return reader.column("length")
    names = list(reader.sheet.columns)
    row_names = (
        reader.sheet.has_header
        and names[0] == "column 1"
        and len(names) > 2
        and not (is_date(names[1]) or heading_number(names[1]))
    )
    return names[row_names]


def columns_beside(reader: Reader, name: str) -> list[str]:
    """Beside dated samples, a column of text holds remarks."""
    others = [other for other in reader.sheet.columns if other not in (name, "column 1")]
    dated = [other for other in others if _names_a_time(other)]
    remarks = all(_numbers_or_none(reader.sheet, other) is None for other in others if other not in dated)
    return dated if len(dated) > 1 and remarks else others


def _names_a_time(name: str) -> bool:
    return bool(is_date(name) or is_year(heading_number(name)) or month_named(name))


def detect_layout(reader: Reader) -> str:
    sheet = reader.sheet
    if reader.has("first_class", "class_width"):
        return "iotc_wide"
    if reader.has("count"):
        return "long"
    if bin_columns(sheet) and not reader.has("length"):
        return "bins_as_columns"
    name = class_column(reader)
    lengths, others = _numbers_or_none(sheet, name), columns_beside(reader, name)
    dated = bool(others) and all(map(_names_a_time, others))
    first_is_sample = is_date(name) or is_year(heading_number(name))
    numeric = [other for other in others if _numbers_or_none(sheet, other) is not None]
    classes = (
        _steps_up(lengths[~np.isnan(lengths)])
        if lengths is not None
        else bins.edges_of_ranges(list(map(str, sheet.columns[name]))) is not None
    )
    counts = [other for other in numeric if not (ROLES.role_of(other) or _FISH_TRAITS.role_of(other))]
    if (
        not first_is_sample
        and (dated or (classes and others and counts == others))
        and not reader.has("lower")
    ):
        return "samples_as_columns"
    if first_is_sample or not (sheet.has_header or reader.has("length")):
        return "fish_in_cells"
    if reader.has("lower", "upper"):
        lengths = _numbers_or_none(sheet, reader.candidates["lower"][0])
    if counts and lengths is not None and _lists_classes(sheet, lengths, counts):
        raise DataError(
            f"{sheet.origin} lists length classes, but no column has a usual name for their counts "
            f"({listing(counts)}?). "
            f"Name it with columns={{'count': {counts[-1]!r}}}, or set layout='single_fish'."
        )
    return "single_fish"


@np.errstate(all="ignore")  # absurd numbers are refused later
def _lists_classes(sheet: Sheet, lengths: Floats, unknown: list[str]) -> bool:
    """Classes rise in even steps, or fill a grid with none twice in a sample. Single fish do neither."""
    steps = np.round(np.diff(lengths), 9)
    if len(steps) > 7 and np.median(steps) > 0 and np.mean(steps == np.median(steps)) > 0.6:
        return True
    classes = np.unique(np.round(lengths[np.isfinite(lengths)], 9))
    known = [column.astype(str) for name, column in sheet.columns.items() if name not in unknown]
    could_count = any(np.all(sheet.signed_numbers(name)[0] % 1 == 0) for name in unknown)
    if len(classes) < 3 or not could_count or len(group_rows(known, len(lengths))[0]) < len(lengths):
        return False
    samples = [
        c.astype(str) for n, c in sheet.columns.items() if n not in unknown and ROLES.role_of(n) != "length"
    ]
    fills_grid = np.mean(np.isclose(np.diff(classes), np.diff(classes).min())) > 0.6
    return bool(fills_grid and 3 * len(group_rows(samples, len(lengths))[0]) <= len(lengths))
