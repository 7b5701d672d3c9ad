"""Any table in any supported form reads back equal; arbitrary input gives a table or a DataError."""

import contextlib
import csv
import datetime
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import annuli

READERS = [annuli.read_ages, annuli.read_tags, annuli.read_lengths, annuli.read_modes, annuli.read_studies]
NUMBERS = st.integers(1, 99_999).map(lambda hundredths: hundredths / 100)
TEXT = st.text("abcé ,;'\"x-", min_size=1, max_size=8).map(lambda text: f"a{text}z")
FORMS = st.fixed_dictionaries(
    {
        "delimiter": st.sampled_from(",;\t|"),
        "decimal": st.sampled_from(".,"),
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
        "newline": st.sampled_from(["\n", "\r\n", "\r"]),
        "case": st.sampled_from([str.upper, str.lower, str.title]),
        "title": st.booleans(),
        "blank_rows": st.booleans(),
        "row_names": st.booleans(),
        "quoting": st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    }
)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("readers") / "table.csv"


def write(path, header, rows, form):
    cells = [
        [f"{cell:g}".replace(".", form["decimal"]) if isinstance(cell, float) else cell for cell in row]
        for row in rows
    ]
    table = [list(map(form["case"], header)), *cells]
    if form["row_names"]:
        table = [[str(i or ""), *row] for i, row in enumerate(table)]
    if form["blank_rows"]:
        table = [*table[:2], [], *table[2:], [""] * len(table[0])]
    text = io.StringIO()
    csv.writer(
        text, delimiter=form["delimiter"], lineterminator=form["newline"], quoting=form["quoting"]
    ).writerows([["Survey of 2020"]] * form["title"] + table)
    path.write_bytes(text.getvalue().encode(form["encoding"]))
    return path


@given(rows=st.lists(st.tuples(NUMBERS, NUMBERS, TEXT), min_size=2, max_size=12), form=FORMS)
@settings(max_examples=300)
def test_ages(path, rows, form):
    table = annuli.read_ages(write(path, ["age", "fl_cm", "note"], rows, form), age_unit="years").table
    assert list(table[["age", "length", form["case"]("note")]].itertuples(index=False, name=None)) == rows


@given(
    rows=st.lists(
        st.tuples(
            NUMBERS,
            NUMBERS,
            st.dates(datetime.date(1960, 1, 1), datetime.date(2030, 1, 1)),
            st.integers(0, 999),
        ),
        min_size=2,
        max_size=8,
    ),
    spelling=st.sampled_from(
        [
            ("%Y-%m-%d", None),
            ("%d/%m/%Y", "dmy"),
            ("%m/%d/%y", "mdy"),
            ("%d.%m.%Y", None),
            ("%d-%b-%Y", None),
            ("%Y%m%d", None),
        ]
    ),
    form=FORMS,
)
@settings(max_examples=200)
def test_tags(path, rows, spelling, form):
    written = [
        (first, second, *(f"{day + datetime.timedelta(later):{spelling[0]}}" for later in (0, days)))
        for first, second, day, days in rows
    ]
    table = annuli.read_tags(
        write(path, ["lenRel", "lenRec", "rel_date", "rec_date"], written, form), date_order=spelling[1]
    ).table
    np.testing.assert_allclose(
        table.iloc[:, :3], [(first, second, days / 365) for first, second, _, days in rows]
    )


@given(
    counts=st.lists(st.tuples(st.integers(1, 5000), st.integers(1, 9)), min_size=4, max_size=12),
    width=st.sampled_from([0.5, 1.0, 2.0, 5.0]),
    layout=st.sampled_from(["long", "samples_as_columns", "bins_as_columns"]),
    form=FORMS,
)
@settings(max_examples=200)
def test_lengths(path, counts, width, layout, form):
    middles, by_year = (
        [20 + width * (i + 0.5) for i in range(len(counts))],
        dict(zip(("2001", "2002"), zip(*counts, strict=True), strict=True)),
    )
    header, rows = {
        "long": (
            ["year", "length", "count"],
            [(year, *pair) for year, column in by_year.items() for pair in zip(middles, column, strict=True)],
        ),
        "samples_as_columns": (
            ["length", *by_year],
            [(middle, *pair) for middle, pair in zip(middles, counts, strict=True)],
        ),
        "bins_as_columns": (
            ["year", *(f"{middle:g}".replace(".", form["decimal"]) for middle in middles)],
            [(year, *column) for year, column in by_year.items()],
        ),
    }[layout]
    table = annuli.read_lengths(write(path, header, rows, form)).table
    assert table["count"].tolist() == [*by_year["2001"], *by_year["2002"]]
    assert table.lower.tolist() == [middle - width / 2 for middle in middles] * 2


WORDS = (
    "age length count year month date L1 L2 dt T1 T2 mean sd se mode time lower upper linf k "
    "FirstClassLow SizeInterval C001 #_N_LengthBins"
)
CELLS = [
    *WORDS.split(),
    *[
        "1",
        "2",
        "3",
        "2.5",
        "1,5",
        "-1",
        "0",
        "1e999",
        "1e300",
        "-inf",
        "NA",
        "2010",
        "2011",
        "31/02/2010",
        "2010-01-05",
        "10-12",
        "cm",
        "é",
        "-9999",
    ],
    "",
    '"',
    "#",
    " ",
]
TABLES = st.integers(1, 6).flatmap(
    lambda width: st.lists(st.lists(st.sampled_from(CELLS), min_size=width, max_size=width), max_size=7)
)
HEADED = st.tuples(
    st.sampled_from(
        [
            "age,length",
            "L1,L2,dt",
            "L1,L2,T1,T2",
            "year,length,count",
            "length,2010,2011",
            "lower,upper,count,date",
            "mode,mean,sd",
            "time,age,mean,se",
            "2010,2011",
            "length",
            "year,1,2,3",
            "year,month,length",
        ]
    ),
    st.lists(st.sampled_from(CELLS[len(WORDS.split()) :]), max_size=24),
).map(
    lambda made: "\n".join(
        [
            made[0],
            *(
                ",".join(made[1][i : i + made[0].count(",") + 1])
                for i in range(0, len(made[1]), made[0].count(",") + 1)
            ),
        ]
    )
)


@pytest.mark.parametrize("read", READERS)
@given(
    content=st.binary(max_size=200)
    | st.binary(max_size=60).map(b"PK\x03\x04".__add__)
    | st.builds(lambda rows, mark: "\n".join(map(mark.join, rows)).encode(), TABLES, st.sampled_from(",;\t "))
    | HEADED.map(str.encode)
)
@settings(max_examples=500)
def test_anything_else_is_at_worst_a_data_error(path, read, content):
    path.write_bytes(content)
    with contextlib.suppress(annuli.DataError):
        assert len(read(path).table) > 0


def test_excel_dates_and_number_cells(tmp_path):
    days = pd.to_datetime(["2010-01-03", "2010-03-17"])
    pd.DataFrame({"L1": [40.5], "L2": [45], "Release date": days[:1], "Recapture date": days[1:]}).to_excel(
        tmp_path / "tags.xlsx"
    )
    assert annuli.read_tags(tmp_path / "tags.xlsx").table.iloc[0, :3].tolist() == [40.5, 45, 0.2]


def test_oversized_input_is_refused(tmp_path, monkeypatch):
    with (
        zipfile.ZipFile(tmp_path / "bomb.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("xl/worksheets/sheet1.xml", "w") as sheet,
    ):
        for _ in range(60):
            sheet.write(bytes(10**7))
    book = openpyxl.Workbook()
    book.active.append(["age", "length"])
    book.active["XFD1048576"] = 1
    book.save(tmp_path / "far.xlsx")
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(10**9)
    (tmp_path / "long.csv").write_text("age,length\n" + "1,2\n" * 200)
    monkeypatch.setattr("annuli.limits.ROWS", 100)
    for name, message in {
        "bomb.xlsx": "unpacks",
        "far.xlsx": "stray cells",
        "huge.csv": "500 MB",
        "long.csv": "100 rows",
    }.items():
        with pytest.raises(annuli.DataError, match=message):
            annuli.read_ages(tmp_path / name)
    with pytest.raises(annuli.DataError, match="at most 30"):
        annuli.find_modes({"length": [1, 2], "count": [50, 50]}, range(1, 40))
    with pytest.raises(annuli.DataError, match="more than 1,000,000 values"):
        annuli.find_modes({"length": [1, 2], "count": [50, 50]}, range(1, 10**9))
