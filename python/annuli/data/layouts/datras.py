"""ICES DATRAS exchange files: hauls (HH), lengths (HL) and aged fish (CA), each under its own header."""

from __future__ import annotations

import datetime
import re
from collections import defaultdict
from contextlib import suppress

import numpy as np

from annuli.arrays import Column, Columns, Floats
from annuli.data.files import cells, text_files
from annuli.data.files.dates import decimal_year
from annuli.data.files.sheet import Sheet
from annuli.data.layouts.sampling_dates import calendar_days
from annuli.errors import DataError
from annuli.notes import Note

_START = re.compile(r'^"?Record(Type|Header)"?\s*[,;\t].*Quarter', re.MULTILINE | re.IGNORECASE)
_MISSING = "-9"
# For each LngtCode, a class's unit and its width, in cm. A class is named for its lower edge.
_CLASSES = {".": (0.1, 0.1), "0": (0.1, 0.5), "1": (1.0, 1.0), "2": (1.0, 2.0), "5": (1.0, 5.0)}
_HAUL = ("survey", "year", "quarter", "country", "ship", "gear", "stno", "haulno")
_NEWER_NAMES = {
    "platform": "ship",
    "stationname": "stno",
    "haulnumber": "haulno",
    "speciescode": "speccode",
    "lengthcode": "lngtcode",
    "lengthclass": "lngtclass",
    "subsamplingfactor": "subfactor",
    "speciessex": "sex",
    "individualsex": "sex",
    "age": "agerings",
    "individualage": "agerings",
    "ageplusgroup": "plusgr",
    "hlnoatlngt": "number",
    "canoatlngt": "number",
    "noatalk": "number",
    "numberatlength": "number",
    "validaphiaid": "aphia",
    "statisticalrectangle": "statrec",
    "haulvalidity": "haulval",
}


def read_datras_lengths(text: str, origin: str) -> Sheet | None:
    if not _START.search(text[:20_000]):
        return None
    hauls, fish = _records(text, origin, "HL", "lengths")
    haul = _haul_of(fish, hauls)
    lower, width = _classes(fish)
    count = fish.numbers("number")
    factor = np.nan_to_num(fish.numbers("subfactor"), nan=1.0) if "subfactor" in fish.columns else 1.0
    columns = _described(fish, hauls, haul) | {
        name: np.append(hauls.columns[own], "")[haul]
        for name, own in {"rectangle": "statrec", "haul_valid": "haulval", "data_type": "datatype"}.items()
        if own in hauls.columns
    }
    columns |= {"lower": lower, "upper": np.round(lower + width, 9), "count": count * factor}
    sheet = _sheet(fish, columns, "lengths (HL), times their SubFactor")
    if np.any(factor != 1) or "C" in columns.get("data_type", ()):
        message = (
            f"The counts of {origin} are raised to the catch or to an hour's haul, and are not measured "
            "fish. Without sample_size, their AIC and standard errors mean little."
        )
        sheet.notes.append(Note("raised_counts", message))
    return sheet


def read_datras_ages(text: str, origin: str) -> Sheet | None:
    """The age is the rings plus the time since 1 January, when rings are counted up."""
    if not _START.search(text[:20_000]):
        return None
    hauls, fish = _records(text, origin, "CA", "aged fish")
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
    sheet = _sheet(fish, columns, "aged fish (CA), at the middle of their length class")
    message = (
        f"The surveys in {origin} age a set number of fish from each length class. That spreads the lengths "
        "at each age too widely, and biases growth. Give the measured fish too, as lengths=."
    )
    sheet.notes.append(Note("picked_by_length", message))
    return sheet


def _records(text: str, origin: str, kind: str, what: str) -> tuple[Sheet, Sheet]:
    """The hauls, and the records of one other kind."""
    found: dict[str, list[tuple[int, dict[str, str]]]] = defaultdict(list)
    names: list[str] = []
    start = _START.search(text)
    rows, lines, _ = text_files.split_rows(
        text, origin, re.findall(r"[,;\t]", start[0])[0] if start else None
    )
    for line, row in zip(lines, rows, strict=True):
        first = row[0].strip().casefold() if row else ""
        if first in ("recordtype", "recordheader"):
            names = [re.sub(r"\W|_", "", name).casefold() for name in row]
            names = [_NEWER_NAMES.get(name, name) for name in names]
        elif first.upper() in ("HH", kind):
            if len(row) < len(names) - 1:
                raise DataError(f"{origin}, row {line}: {len(row)} cells where the header has {len(names)}.")
            found[first.upper()].append((line, dict(zip(names, row, strict=False))))
    if not found[kind]:
        raise DataError(f"{origin} is a DATRAS file without {what}: download it with its {kind} records.")
    hauls, fish = _as_sheet(found["HH"], origin), _as_sheet(found[kind], origin)
    needed = [
        "year",
        "quarter",
        "speccode",
        "lngtcode",
        "lngtclass",
        "number",
        *["agerings"] * (kind == "CA"),
    ]
    if absent := [name for name in needed if name not in fish.columns]:
        raise DataError(f"The {kind} records of {origin} lack the field {absent[0]}.")
    return hauls, fish


def _as_sheet(records: list[tuple[int, dict[str, str]]], origin: str) -> Sheet:
    columns = {}
    for name in records[0][1] if records else ():
        texts = [record.get(name, "").strip() for _, record in records]
        blank = {text for text in set(texts) if text.partition(".")[0].partition(",")[0] == _MISSING}
        columns[name] = np.array(["" if text in blank else text for text in texts], dtype=object)
    return Sheet(origin, columns, np.array([line for line, _ in records], dtype=np.intp), is_text=True)


def _keys(sheet: Sheet, names: list[str]) -> list[tuple[str, ...]]:
    return list(zip(*(sheet.columns[name].tolist() for name in names), strict=True))


def _haul_of(fish: Sheet, hauls: Sheet) -> Column:
    """Each record's place among the hauls, or -1."""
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
    names = {"species": "speccode", "aphia_id": "aphia", "haul": "haulno", "area_code": "areacode"}
    names |= {name: name for name in (*_HAUL[:6], "sex", "maturity")}
    columns = {
        name: cells.typed(fish.columns[own], None) for name, own in names.items() if own in fish.columns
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


def _sheet(fish: Sheet, columns: Columns, what: str) -> Sheet:
    return Sheet(
        fish.origin, columns, fish.rows, units={"": "cm"}, reading=[f"ICES DATRAS exchange file: {what}"]
    )
