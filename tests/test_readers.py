import numpy as np
import pandas as pd
import pytest

import annuli
from conftest import codes

AGES = [[0.5, 30.5], [1.0, 45.0], [2.25, 60.0]]


@pytest.fixture
def saved(tmp_path):
    def save(content, encoding="utf-8"):
        path = tmp_path / "fish.csv"
        path.write_bytes(content.encode(encoding))
        return path

    return save


@pytest.mark.parametrize(
    ("content", "encoding"),
    [
        ("age,length\n0.5,30.5\n1,45\n2.25,60", "utf-8-sig"),
        ("AGE\tFL_cm\r\n0.5\t30.5\r\n1\t45\r\n2.25\t60\r\n", "utf-16"),
        ("age\tlen\r0.5\t30.5\r1\t45\r2.25\t60", "utf-16-be"),
        ("Âge déduit;Age (yr);Fork length (cm)\né;0,5;30,5\nè;1;45\nà;2,25;60\n;;\n", "cp1252"),
        ("sep=;\nage;length\n0,5;30,5\n1;45\n2,25;60", "utf-8"),
        ('age,length\n"0,5","30,5"\n1,45\n"2,25",60', "utf-8"),
        ("Age and length, 2020\n\nage, length\nyears, cm\n0.5, 30.5\n\n1 , 45\n2.25,60,\n", "utf-8"),
        ('"age" "length"\n"1" 0.5 30.5\n"2" 1 45\n"3" 2.25 60\n', "utf-8"),
        ('"","age","length"\n"1",0.5,30.5\n"2",1,45\n"3",2.25,60\n', "utf-8"),
        ("# read twice\n age   len\n 0,5  30,5\n 1    45\n# second trip\n 2,25 60\n", "utf-8"),
        ("age,length\n0.5,30.5\nage,length\n1,45\n2.25,6e1", "utf-8"),
        ("age_months,length\n6,30.5\n12,45\n27,60", "utf-8"),
        ("age,length\nmonths,cm\n6,30.5\n12,45\n27,60", "utf-8"),
    ],
)
def test_files_as_people_save_them(saved, content, encoding):
    ages = annuli.read_ages(saved(content, encoding))
    assert ages.table[["age", "length"]].to_numpy().tolist() == AGES
    assert not ages.notes


@pytest.mark.parametrize("suffix", ["xlsx", "ods"])
def test_workbooks(tmp_path, suffix):
    path, table = tmp_path / f"fish.{suffix}", pd.DataFrame(AGES, columns=["Age", "TL"])
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"About": ["a cover sheet"]}).to_excel(book, sheet_name="notes")
        table.to_excel(book, sheet_name="2020", startrow=2, startcol=1)
        table[:1].to_excel(book, sheet_name="2021")
    with pytest.raises(annuli.DataError, match=r"2020, 2021.*sheet="):
        annuli.read_ages(path)
    assert annuli.read_ages(path, sheet="2020").table[["age", "length"]].to_numpy().tolist() == AGES


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("age,weight\n1,2", r"no column for the length.*columns are: age, weight"),
        ("age,length\n1,20\n2,3O", r"fish.csv, row 3, column 'length': '3O' is not a number"),
        ("age,length\n1,2_0", "not a number"),
        ("age,FL,TL\n1,2,3", r"FL, TL.*columns=\{'length': 'FL'\}"),
        ("age,length,length\n1,2,3", "more than one column named 'length'"),
        ("age,length\n1,20\n2,30,5", "row 3: 3 cells where the header has 2"),
        ('age,length\n1,"1,234"', "decimal="),
        ('age,length,note\n1,20,"big\n2,30,\n3,40,', "row 2.*stray quote"),
        ("age,length\n", "no rows"),
        ("\n \n", "empty"),
        ("age,length\nNA,1\n1,-2", "No usable rows"),
    ],
)
def test_errors_name_the_cause(saved, content, message):
    with pytest.raises(annuli.DataError, match=message):
        annuli.read_ages(saved(content))


def test_a_missing_file(tmp_path):
    with pytest.raises(annuli.DataError, match=r"nothing.csv: No such file"):
        annuli.read_ages(tmp_path / "nothing.csv")


def test_drops_are_counted_and_listed(saved):
    ages = annuli.read_ages(saved("id,age,length\n007,1,20\n008,NA,30\n\n009,2,0\n010,-1,5\n011,3,\n012,0,4"))
    assert ages.table.to_dict("list") == {"age": [1, 0], "length": [20, 4], "id": ["007", "012"]}
    assert ages.dropped[["row", "reason"]].to_numpy().tolist() == [
        [3, "no age"],
        [5, "length not positive"],
        [6, "negative age"],
        [7, "no length"],
    ]
    assert "4 of 6 rows" in ages.notes[0].message


@pytest.mark.parametrize(
    ("where", "kept"),
    [
        ("YEAR<=2014", [1, 2]),
        ("sex == F", [1, 3]),
        ("sex in F,M", [1, 2, 3]),
        (["year>2013", "sex!='M'"], [3, 4]),
        ("length>25", [3, 4]),
        ("day>=2020-02-01", [2, 3, 4]),
    ],
)
def test_where(saved, where, kept):
    path = saved(
        "age,FL,YEAR,sex,day\n1,10,2013,F,31/1/2020\n2,20,2014,M,1/2/2020\n3,30,2015,F,2/2/2020\n4,40,2016,,1/1/2021"
    )
    assert annuli.read_ages(path, where=where).table.age.tolist() == kept


@pytest.mark.parametrize(
    "where", ["__import__('os').getcwd()", "colour==red", "age>9", "age<old", "age>0 and age<3"]
)
def test_bad_conditions(where):
    with pytest.raises(annuli.DataError):
        annuli.read_ages({"age": [1], "length": [2]}, where=where)


@pytest.mark.parametrize(
    "time",
    [
        {"dt": [0.2]},
        {"Days at liberty": [73]},
        {"liberty (days)": [73]},
        {"liberty": [np.timedelta64(73, "D")]},
        {"T1": [2010.1], "T2": [2010.3]},
        {"RelDate": ["2010-01-03"], "RecDate": ["2010-03-17 08:30:00"]},
        {"RelDate": ["03/01/2010"], "RecDate": ["17/03/2010"]},
        {"RelDate": ["1/3/10"], "RecDate": ["3/17/10"]},
        {"RelDate": ["3-Jan-10"], "RecDate": ["March 17, 2010"]},
        {"RelDate": [20100103], "RecDate": [20100317]},
        {"RelDate": [40181], "RecDate": [40254]},
        {"RelDate": pd.to_datetime(["2010-01-03"]), "RecDate": pd.to_datetime(["2010-03-17"])},
    ],
)
def test_time_at_liberty(time):
    assert annuli.read_tags(pd.DataFrame({"lenRel": [40], "lenRec": [45], **time})).table.liberty[
        0
    ] == pytest.approx(0.2)


def test_ambiguous_times_are_not_guessed():
    dated = {"L1": [40], "L2": [45], "release_date": ["03/04/2010"], "recapture_date": ["05/04/2010"]}
    with pytest.raises(annuli.DataError, match=r"03/04/2010.*date_order"):
        annuli.read_tags(dated)
    assert [
        annuli.read_tags(dated, date_order=order).table.liberty[0] * 365 for order in ("dmy", "mdy")
    ] == pytest.approx([2, 61])
    with pytest.raises(annuli.DataError, match="too long for years"):
        annuli.read_tags({"L1": [40], "L2": [45], "dt": [120]})
    assert (
        annuli.read_tags({"L1": [40], "L2": [45], "dt": [146]}, columns={"days": "dt"}).table.liberty[0]
        == 0.4
    )


def test_screening_counts_each_rule():
    tags = pd.DataFrame(
        [
            ("S", 1, 40, 46, 30),
            ("Y", 1, 40, 45, 98),
            ("S", 4, 40, 45, 98),
            ("S", 1, 40, 41, 29),
            ("S", 1, 40, 39, 98),
            ("S", 1, 40, 47, 30),
            ("S", 1, 40, None, 50),
        ],
        columns=["species", "quality", "L1", "L2", "days"],
    )
    assert "mixed_data" in codes(annuli.read_tags(tags))
    screened = annuli.screen_tags(tags, species="S", reliability={"quality": 3})
    assert screened.screening.removed.tolist() == [0, 1, 1, 1, 1, 1, 1]
    assert screened.table.recapture_length.tolist() == [46]
    assert codes(screened) == {"rows_dropped", "growth_inflated"}
    assert len(annuli.screen_tags(tags, min_days=None, min_growth=None, max_growth=None)) == 6


def test_edits_to_a_table_are_used_and_validated(fish):
    ages = annuli.read_ages(fish.ages)
    ages.table.loc[0, "length"] = -1
    fit = annuli.fit_growth(ages)
    assert "rows_dropped" in codes(fit)
    assert fit.nll == annuli.fit_growth(fish.ages[1:]).nll
    assert fish.ages.length[0] > 0


def test_a_total_under_decimal_years_is_named_as_the_stray():
    lengths = {"date": [2010.1, 2010.2, 2010.3, 6030.6], "length": [20, 21, 22, 63], "count": [1, 2, 3, 6]}
    with pytest.raises(annuli.DataError, match=r"row 4, column 'date': '6030\.6' is not a time in years"):
        annuli.read_lengths(lengths)
