import numpy as np
import pandas as pd
import pytest

import annuli
from conftest import codes

TOTALS = {
    "iotc_long.csv": 12_463,
    "iotc_wide.csv": 587_241,
    "dates_as_columns.csv": 2_626,
    "years_as_columns.csv": 8_604,
    "one_fish_per_cell.csv": 3_661,
    "bins_as_columns.csv": 102_093,
    "long_with_row_names.csv": 2_358,
}


def bins(table):
    return table.table.groupby(["lower", "upper"])["count"].sum().to_dict()


@pytest.mark.parametrize("name", TOTALS)
def test_layouts_need_no_options(reference, tmp_path, name):
    path = reference / "layouts" / name
    lengths = annuli.read_lengths(path)
    assert lengths.table["count"].sum() == TOTALS[name]
    assert any("layout" in line for line in lengths.reading)
    rows = pd.read_csv(path, header=None, dtype=str, skiprows=int(name.startswith("dates")))
    rows.to_csv(tmp_path / "tabs.txt", sep="\t", header=False, index=False)
    rows.to_excel(tmp_path / "book.xlsx", header=False, index=False) if name != "iotc_wide.csv" else None
    for kin in tmp_path.iterdir():
        assert bins(annuli.read_lengths(kin)) == bins(lengths)
    assert bins(annuli.read_lengths(pd.read_csv(tmp_path / "tabs.txt", sep="\t"))) == bins(lengths)


@pytest.mark.parametrize("name", ["dates_as_columns.csv", "years_as_columns.csv", "one_fish_per_cell.csv"])
def test_headerless_kin(reference, tmp_path, name):
    path = reference / "layouts" / name
    (tmp_path / name).write_text("\n".join(path.read_text().splitlines()[1 + name.startswith("dates") :]))
    assert bins(annuli.read_lengths(tmp_path / name)) == bins(annuli.read_lengths(path))


def test_stock_synthesis(reference):
    table = annuli.read_lengths(reference / "layouts/stock_synthesis_data.ss").table
    assert table.groupby(["fleet", "year"])["count"].sum().tolist() == [50] * 16
    assert set(table.sex) == {"female", "male"}
    assert set(table.upper - table.lower) == {2, 4, 10, np.inf}


@pytest.mark.parametrize(
    ("columns", "options", "expected"),
    [
        ({"length": [10, 12, 16], "n": [1, 2, 3]}, {}, [(9, 11), (11, 13), (15, 17)]),
        ({"length": [10, 12, 16], "n": [1, 2, 3]}, {"length_is": "lower"}, [(10, 12), (12, 14), (16, 18)]),
        ({"length": [10, 12], "n": [1, 2]}, {"length_is": "upper", "bin_width": 1}, [(9, 10), (11, 12)]),
        ({"lower": [10, 12, 15], "n": [1, 2, 3]}, {}, [(10, 12), (12, 15), (15, 18)]),
        (
            {"length": [10, 12, 14], "n": [1, 2, 3]},
            {"open_ends": True},
            [(-np.inf, 11), (11, 13), (13, np.inf)],
        ),
        ({"size": ["10-14", "15-19"], "freq": [1, 2]}, {}, [(10, 15), (15, 20)]),
        ({"FL": [30, 31, 31, 34]}, {}, [(29.5, 30.5), (30.5, 31.5), (33.5, 34.5)]),
        ({"FL": [30.5, 31.5, 31.5, 34.5]}, {}, [(30, 31), (31, 32), (34, 35)]),
        ({"FL": [30.2, 31.9, 34.4]}, {"bin_width": 5, "length_is": "lower"}, [(30, 35)]),
    ],
)
def test_bin_edges(columns, options, expected):
    assert list(bins(annuli.read_lengths(columns, **options))) == expected


def test_counts_under_an_unknown_name_are_not_taken_for_single_fish():
    table = {"year": [2001] * 6 + [2002] * 6, "length": [*range(10, 16)] * 2, "Anzahl": range(12)}
    with pytest.raises(annuli.DataError, match="'count': 'Anzahl'"):
        annuli.read_lengths(table)
    assert annuli.read_lengths(table, columns={"count": "Anzahl"}).table["count"].sum() == 66


def test_bad_rows_are_listed_and_other_columns_kept():
    table = {
        "area": ["a", "a", None, "b"],
        "gear": list("wxyz"),
        "lower": [1, 2, 3, 5],
        "upper": [2, 3, 4, 5],
        "count": [4, -1, 2, 2],
    }
    lengths = annuli.read_lengths(table, by="area")
    assert lengths.table.to_dict("list") == {
        "area": ["a"],
        "lower": [1],
        "upper": [2],
        "count": [4],
        "gear": ["w"],
    }
    assert lengths.dropped.reason.tolist() == ["negative count", "no area", "upper edge not above the lower"]


@pytest.mark.parametrize(
    ("pool", "labels"),
    [
        (None, ["2010-01-03", "2010-01-20", "2010-03-02"]),
        ("half_month", ["2010-01-01", "2010-01-16", "2010-03-01"]),
        ("month", ["2010-01", "2010-03"]),
        ("quarter", ["2010-Q1"]),
    ],
)
def test_pooling(pool, labels):
    table = {"day": ["3/1/2010", "20/1/2010", "2/3/2010"], "length": [10, 11, 12], "count": [1, 3, 4]}
    lengths = annuli.read_lengths(table, columns={"date": "day"}, pool=pool).table
    assert lengths.date.unique().tolist() == labels
    assert np.average(lengths.time, weights=lengths["count"]) == pytest.approx(
        2010 + (2 + 3 * 19 + 4 * 60) / 8 / 365
    )


def test_ambiguous_dates_as_columns():
    table = {"ML": [1, 2, 3, 4], "03/04/2010": [1, 2, 3, 4], "05/04/2010": [4, 3, 2, 1]}
    with pytest.raises(annuli.DataError, match="date_order"):
        annuli.read_lengths(table)
    assert annuli.read_lengths(table, date_order="mdy").table.date.unique().tolist() == [
        "2010-03-04",
        "2010-05-04",
    ]


def test_raised_counts_are_noted(reference):
    assert "raised_counts" in codes(annuli.read_lengths(reference / "southern-bluefin/lengths.csv"))


def test_modes_are_numbered_and_checked():
    modes = annuli.read_modes({"area": list("abab"), "mean": [60, 30, 40, 50], "sd": [3, 2, 2, 3]})
    assert (modes.by, modes.table["mode"].tolist()) == (["area"], [2, 1, 1, 2])
    with pytest.raises(annuli.DataError, match="rows 1 and 2: the same mode twice"):
        annuli.read_modes({"mode": [1, 1], "mean": [30.5, 40.5], "sd": [2, 2]})


@pytest.mark.parametrize("row", [0, 2])
def test_a_stray_infinity_does_not_turn_mid_lengths_into_edges(row):
    lengths = [10.0, 12, 14, 16, 18, 20]
    lengths[row] = float("inf")
    read = annuli.read_lengths({"length": lengths, "count": [5] * 6})
    assert (read.table.upper.max(), len(read.dropped)) == (21, 1)


def test_blank_cells_do_not_change_the_strata_of_modes():
    modes = annuli.simulate_regions(regions=1).modes.assign(remarks=None)
    modes["year"] = modes["year"].where(modes.index != 0)
    table = annuli.read_modes(modes)
    assert table.by == ["region", "year", "month"]
    assert table.dropped.reason.tolist() == ["no year"]
