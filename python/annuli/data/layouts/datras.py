"""The measured and the aged fish of ICES DATRAS, in cm and dated by their hauls."""

from __future__ import annotations

import datetime
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from annuli.arrays import Column, Columns, Floats
from annuli.data.files import cells
from annuli.data.files.dates import decimal_year
from annuli.data.files.sheet import Sheet
from annuli.data.layouts.datras_records import Records, in_exchange_file, in_table
from annuli.data.layouts.sampling_dates import calendar_days
from annuli.data.roles.vocabulary import AGES, LENGTHS
from annuli.errors import DataError
from annuli.notes import Note

READING = "ICES DATRAS records"
# For each LngtCode, a class's unit and its width, in cm. A class is named for its lower edge.
_CLASSES = {".": (0.1, 0.1), "0": (0.1, 0.5), "1": (1.0, 1.0), "2": (1.0, 2.0), "5": (1.0, 5.0)}
_HAUL = ("survey", "year", "quarter", "country", "ship", "gear", "stno", "haulno")
# The table's columns that are fields as they stand: of the fish, and of their hauls.
_OF_FISH = {"species": "speccode", "aphia_id": "aphia", "haul": "haulno", "area_code": "areacode"} | {
    name: name for name in (*_HAUL[:6], "sex", "maturity")
}
_OF_HAULS = {"rectangle": "statrec", "haul_valid": "haulval", "data_type": "datatype"}
# The fields that go into each of its other columns.
_MADE_FROM = {
    "count": "number subfactor hauldur specval",
    "length": "lngtcode lngtclass",
    "lower": "lngtcode lngtclass",
    "age": "agerings plusgr",
    "date": "month day",
}


def exchange_lengths(text: str, origin: str) -> Sheet | None:
    return (records := in_exchange_file(text, origin, "HL", "lengths")) and _lengths(records)


def exchange_ages(text: str, origin: str) -> Sheet | None:
    return (records := in_exchange_file(text, origin, "CA", "aged fish")) and _ages(records)


def datras_lengths(chosen: Mapping[str, object] | None, sheet: Sheet) -> Sheet:
    records = None if _has_own_lengths(chosen, sheet) else in_table(sheet, "HL", "lengths")
    return _lengths(records) if records else sheet


def datras_ages(chosen: Mapping[str, object] | None, sheet: Sheet) -> Sheet:
    records = None if _has_own_lengths(chosen, sheet) else in_table(sheet, "CA", "aged fish")
    return _ages(records) if records else sheet


def _has_own_lengths(chosen: Mapping[str, object] | None, sheet: Sheet) -> bool:
    """Whoever made or named such a column has converted the classes already."""
    return bool({"length", "lower"} & {*(chosen or ()), *map(str.casefold, sheet.columns)})


def _lengths(records: Records) -> Sheet:
    hauls, fish = _checked(records, "HL")
    haul = _haul_of(fish, hauls)
    lower, width = _classes(fish)
    factor = np.nan_to_num(fish.numbers("subfactor"), nan=1.0) if "subfactor" in fish.columns else 1.0
    columns = _described(fish, hauls, haul) | {
        name: np.append(hauls.columns[own], "")[haul]
        for name, own in _OF_HAULS.items()
        if own in hauls.columns
    }
    is_hourly = columns.get("data_type", np.full(len(haul), "")) == "C"
    is_timed = "hauldur" in hauls.columns
    hours = (
        np.where(is_hourly, np.append(hauls.numbers("hauldur"), np.nan)[haul] / 60, 1.0) if is_timed else 1.0
    )
    count = np.round(fish.numbers("number") * factor * hours, 9)
    columns |= {"lower": lower, "upper": np.round(lower + width, 9), "count": count}
    per_haul = ", and per haul where they were per hour" * bool(is_timed and is_hourly.any())
    sheet = _sheet(records, columns, f"lengths (HL), times their SubFactor{per_haul}")
    if "specval" in fish.columns:
        sheet.unwanted["invalid, by its SpecVal of 0"] = fish.columns["specval"] == "0"
    if is_timed:
        sheet.unwanted["counted per hour, in a haul of no known duration"] = ~(np.asarray(hours) > 0)
    if np.any(factor != 1) or is_hourly.any():
        message = (
            f"The counts of {fish.origin} are raised to the catch, and are not measured fish. Without "
            "sample_size, their AIC and standard errors mean little."
        )
        sheet.notes.append(Note("raised_counts", message))
    if "data_type" not in columns or (is_hourly.any() and not is_timed):
        sheet.reading.append("counts that are per hour stay so, for want of the hauls' DataType and HaulDur")
    return sheet


def _ages(records: Records) -> Sheet:
    """The age is the rings plus the time since 1 January, when rings are counted up."""
    hauls, fish = _checked(records, "CA", "agerings")
    columns = _described(fish, hauls, _haul_of(fish, hauls))
    lower, width = _classes(fish)
    rings = fish.numbers("agerings")
    days = columns["date"].astype("datetime64[D]")
    columns |= {
        "rings": rings,
        "age": np.round(rings + (days - days.astype("datetime64[Y]")).astype(float) / 365, 3),
        "length": np.round(lower + width / 2, 9),
        "count": fish.numbers("number"),
    }
    if "plusgr" in fish.columns:
        columns["plus_group"] = fish.columns["plusgr"] == "+"
    sheet = _sheet(records, columns, "aged fish (CA), at the middle of their length class")
    message = (
        f"The surveys in {fish.origin} age a set number of fish from each length class. That spreads the "
        "lengths at each age too widely, and biases growth. Give the measured fish too, as lengths=."
    )
    sheet.notes.append(Note("picked_by_length", message))
    return sheet


def _checked(records: Records, kind: str, *needed: str) -> tuple[Sheet, Sheet]:
    for name in ("year", "quarter", "lngtcode", "lngtclass", "number", *needed):
        if name not in records.fish.columns:
            raise DataError(
                f"The DATRAS {kind} records of {records.fish.origin} lack the field {name}. Add it, or "
                "convert the classes yourself and name them with columns={'length': 'NAME'}."
            )
    return records.hauls, records.fish


def _keys(sheet: Sheet, names: list[str]) -> list[tuple[str, ...]]:
    return list(zip(*(sheet.columns[name].tolist() for name in names), strict=True))


def _haul_of(fish: Sheet, hauls: Sheet) -> Column:
    """Each record's place among the hauls, or -1."""
    if hauls is fish:
        return np.arange(len(fish.rows))
    names = [name for name in _HAUL if name in fish.columns and name in hauls.columns]
    place = {key: i for i, key in enumerate(_keys(hauls, names))}
    return np.array([place.get(key, -1) for key in _keys(fish, names or ["year"])], dtype=np.intp)


def _times(fish: Sheet, hauls: Sheet, haul: Column) -> Floats:
    """Fish of no known haul get the mean date of their survey's hauls, or the middle of its quarter."""
    time = np.full(len(hauls.rows) + 1, np.nan)
    surveys: dict[tuple[str, ...], list[float]] = defaultdict(list)
    names = [name for name in _HAUL[:4] if name in fish.columns and name in hauls.columns]
    if {"year", "month", "day"} <= hauls.columns.keys():
        for i, (key, day) in enumerate(
            zip(_keys(hauls, names), _keys(hauls, ["year", "month", "day"]), strict=True)
        ):
            with suppress(ValueError):
                time[i] = decimal_year(datetime.date(*map(int, day)))
                surveys[key].append(time[i])
    means = {key: np.mean(times) for key, times in surveys.items()}
    typical = np.array([means.get(key, np.nan) for key in _keys(fish, names or ["year"])])
    typical = np.where(np.isnan(typical), fish.numbers("year") + (fish.numbers("quarter") - 0.5) / 4, typical)
    return np.where(np.isnan(time[haul]), typical, time[haul])


def _described(fish: Sheet, hauls: Sheet, haul: Column) -> Columns:
    columns = {
        name: cells.typed(fish.columns[own], None) for name, own in _OF_FISH.items() if own in fish.columns
    }
    return columns | {"date": np.datetime_as_string(calendar_days(_times(fish, hauls, haul))).astype(object)}


def _classes(fish: Sheet) -> tuple[Floats, Floats]:
    for code, row in zip(fish.columns["lngtcode"], fish.rows, strict=True):
        if code and code not in _CLASSES:
            raise DataError(
                f"{fish.origin}, row {row}: the length code {code!r} is none of {' '.join(_CLASSES)}."
            )
    unit, width = np.array([_CLASSES.get(code, (np.nan, np.nan)) for code in fish.columns["lngtcode"]]).T
    return np.round(fish.numbers("lngtclass") * unit, 9), width


def _sheet(records: Records, columns: Columns, what: str) -> Sheet:
    fish = records.fish
    made = {field: name for name, fields in _MADE_FROM.items() if name in columns for field in fields.split()}
    made |= {field: name for name, field in (_OF_FISH | _OF_HAULS).items() if name in columns}
    made |= {"aphia": "species"} if "aphia_id" in columns else {}
    fields = {heading: made.get(field, "") for heading, field in records.headings.items()}
    if records.hauls is fish:  # a table of the user's own, which may have columns to choose rows by
        for heading, field in records.headings.items():
            is_measure = any(kind.role_of(heading) in kind.own for kind in (AGES, LENGTHS))
            if not (fields[heading] or is_measure or field in (*columns, "lngtcm", "speccodetype")):
                columns[heading], fields[heading] = cells.typed(fish.columns[field], fish.decimal), heading
    sheet = Sheet(fish.origin, columns, fish.rows, units={"": "cm"}, reading=[f"{READING}: {what}"])
    sheet.fields = fields
    _unify_species(records, sheet)
    return sheet


def _unify_species(records: Records, sheet: Sheet) -> None:
    """Countries code one species by its TSN or by its WoRMS AphiaID. Where both occur, the AphiaID stands for
    both, and either finds all its fish."""
    fish = records.fish
    if "speccode" not in fish.columns:
        sheet.columns |= {"species": sheet.columns["aphia_id"]} if "aphia_id" in sheet.columns else {}
        return
    aphia_of = {
        code: aphia
        for own in (records.others, fish)
        if own and {"speccode", "aphia"} <= own.columns.keys()
        for code, aphia in dict.fromkeys(_keys(own, ["speccode", "aphia"]))
        if code and aphia
    }
    codes_of = defaultdict(set)
    for code in set(fish.columns["speccode"].tolist()):
        codes_of[aphia_of.get(code, code)].add(code)
    label = {aphia: min(codes) if len(codes) == 1 else aphia for aphia, codes in codes_of.items()}
    aliases = label | {code: label[aphia] for code, aphia in aphia_of.items() if aphia in label}
    labels = [aliases.get(code, code) for code in fish.columns["speccode"].tolist()]
    sheet.columns["species"] = cells.typed(np.array(labels, dtype=object), None)
    sheet.aliases["species"] = {code: own for code, own in aliases.items() if code != own}
    if not aphia_of and len(set(fish.columns.get("speccodetype", ())) - {""}) > 1:
        message = (
            f"{fish.origin} codes its species in several systems (SpecCodeType), and has no AphiaID to join "
            "them by, so one code may find only some fish of a species. Download it with its AphiaIDs."
        )
        sheet.notes.append(Note("labels_differ", message))
