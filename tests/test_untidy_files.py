"""Files as people keep them give what the tidy file gives, or a message that names the cause."""

import gzip
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

import annuli
from conftest import codes, message

CURVE = annuli.curve("vb", linf=60, k=0.3, t0=-0.3)


@pytest.fixture(scope="module")
def aged():
    random = np.random.default_rng(1)
    age = random.integers(1, 11, 120).astype(float)
    return pd.DataFrame({"age": age, "length": random.normal(CURVE(age), 2.5).round()})


@pytest.fixture(scope="module")
def tagged(fish):
    return fish.tags.drop(columns="true_release_age").round(3)


@pytest.fixture(scope="module")
def monthly():
    """A row for each class and month of one year."""
    lengths = annuli.simulate_series(samples=12, fish=200).lengths
    classes = lengths.assign(length=(lengths.lower // 2 * 2 + 1).astype(int))
    return classes.groupby(["date", "length"], as_index=False)["count"].sum()


@pytest.fixture
def saved(tmp_path):
    def save(table, **options):
        path = tmp_path / "data.csv"
        path.write_text(table) if isinstance(table, str) else table.to_csv(path, index=False, **options)
        return path

    return save


def wide(monthly):
    return monthly.pivot(index="length", columns="date", values="count").fillna(0).astype(int).reset_index()


def fish_by_bin(lengths, *by):
    counts = lengths.table.groupby([*by, "lower", "upper"])["count"].sum()
    return counts[counts > 0].to_dict()


@pytest.mark.parametrize(
    ("heading", "per_year"),
    [
        ("age.mon", 12),
        ("Months of age", 12),
        ("agedays", 365),
        ("Edad (meses)", 12),
        ("âge en mois", 12),
        ("umur_hari", 365),
        ("Age (m)", 12),
        ("otoage", 1),
        ("agecap", 1),
        ("Idade", 1),
    ],
)
def test_the_unit_of_age_stands_anywhere_in_its_heading(aged, heading, per_year):
    read = annuli.read_ages({heading: aged.age * per_year, "cm TL": aged.length})
    np.testing.assert_allclose(read["age"], aged.age)
    assert (read.facts["length_unit"], read.notes) == ("cm", [])


def test_ages_that_cannot_be_years(aged):
    days = aged.assign(age=aged.age * 365)
    as_they_stand = annuli.fit_growth(days)
    assert as_they_stand.params.estimate["k"] * 365 == pytest.approx(
        annuli.fit_growth(aged).params.estimate["k"], rel=1e-5
    )
    assert as_they_stand.standing == "doubtful"
    assert "age_unit=" in message(as_they_stand, "time_unit")
    np.testing.assert_allclose(annuli.read_ages(days, age_unit="days")["age"], aged.age)
    months = aged.assign(age=aged.age * 12)
    assert annuli.fit_growth(months).standing == "doubtful"
    assert annuli.read_ages(months, age_unit="years").notes == []
    with pytest.raises(annuli.DataError, match="age_unit"):
        annuli.read_ages(aged, age_unit="moons")


@pytest.mark.parametrize(
    ("headings", "per_year"),
    [
        (["L1", "L2", "months_at_liberty"], 12),
        (["Lm", "Lr", "deltaTime"], 1),
        (["talla marcado", "talla recaptura", "días en libertad"], 365),
        (["longueur au marquage", "longueur à la recapture", "jours de liberté"], 365),
        (["L1", "L2", "weeks at large"], 365 / 7),
    ],
)
def test_headings_of_tags(tagged, headings, per_year):
    read = annuli.read_tags(tagged.assign(liberty=tagged.liberty * per_year).set_axis(headings, axis=1))
    pd.testing.assert_frame_equal(read.table[tagged.columns], tagged)


def test_the_unit_of_liberty(tagged):
    months = tagged.assign(liberty=tagged.liberty * 12)
    np.testing.assert_allclose(annuli.read_tags(months, liberty_unit="months")["liberty"], tagged.liberty)
    with pytest.raises(annuli.DataError, match="its heading says months"):
        annuli.read_tags(months.rename(columns={"liberty": "months out"}), columns={"days": "months out"})


def test_a_rare_name_never_competes_with_a_usual_one(aged):
    read = annuli.read_ages(aged.rename(columns={"length": "FL"}).assign(talla=1.0, rings=99))
    assert read["length"].tolist() == aged.length.tolist()


def test_counts_stand_for_fish(aged, tagged):
    tally = aged.value_counts().reset_index()
    assert len(tally) < len(aged)
    fit = annuli.fit_growth(tally)
    assert (len(fit.data["ages"]), fit.standing) == (120, "sound")
    pd.testing.assert_frame_equal(fit.params, annuli.fit_growth(aged).params)
    assert len(annuli.read_tags(tagged.assign(freq=3))) == 3 * len(tagged)
    assert len(annuli.read_ages(tally, columns={"count": "none"})) == len(tally)
    assert len(annuli.read_ages(aged.assign(n=range(1, 121)))) == 120
    with pytest.raises(annuli.DataError, match="row 1, column 'count'"):
        annuli.read_ages(aged.assign(count=1.5))
    means = aged.groupby("age").length.agg(length="mean", n="size").reset_index()
    assert "means_as_fish" in codes(annuli.read_ages(means))


@pytest.mark.parametrize("heading", ["frecuencia", "CatchNo", "Effectif", "jumlah", "hoeveel"])
def test_a_few_classes_are_not_taken_for_single_fish(heading):
    table = {
        "date": ["2021-03-01"] * 3 + ["2021-04-01"] * 3,
        "length": [20, 25, 30] * 2,
        heading: [7, 50, 9, 3, 40, 21],
    }
    if heading == "hoeveel":
        with pytest.raises(annuli.DataError, match="'count': 'hoeveel'"):
            annuli.read_lengths(table)
    else:
        assert annuli.read_lengths(table)["count"].sum() == 130


def test_decimal_ages_beside_whole_ones(aged):
    both = aged.assign(age2=aged.age + np.resize([0.2, 0.7], 120))
    assert "'age2'" in message(annuli.read_ages(both), "finer_ages")
    assert annuli.read_ages(both, columns={"age": "age"}).notes == []


@pytest.mark.parametrize(
    "months",
    [
        [1, 4, 8, 10],
        ["Jan", "April", "Aug", "Oct"],
        ["enero", "abr", "ago", "octubre"],
        ["janv.", "avril", "août", "oct."],
        ["Januari", "April", "Agustus", "Okt"],
        ["jan", "abril", "agosto", "out"],
    ],
)
def test_year_and_month_date_the_fish(aged, months):
    middles = 2015 + (np.array([1, 4, 8, 10]) - 0.5) / 12
    table = aged.assign(Año=2015, Mes=np.resize(months, 120))
    np.testing.assert_allclose(annuli.read_ages(table)["time"], np.resize(middles, 120))
    np.testing.assert_allclose(np.unique(annuli.read_lengths(table)["time"]), middles)


def test_dates_in_other_languages(aged):
    dates = ["3 de febrero de 2015", "3 févr. 2015", "3 fev 2015", "3 Februari 2015"]
    assert np.ptp(annuli.read_ages(aged.assign(fecha=np.resize(dates, 120)))["time"]) == 0


@pytest.mark.parametrize(
    "quarters",
    [
        {"year": 2020, "quarter": [1, 2, 3, 4]},
        {"year": 2020, "trimestre": ["T1", "T2", "T3", "T4"]},
        {"date": ["2020-Q1", "2020Q2", "Q3 2020", "2020 q4"]},
    ],
)
def test_quarters_are_strata_dated_at_their_middle(quarters):
    read = annuli.read_lengths(
        pd.DataFrame(quarters).merge(pd.DataFrame({"length": [10, 11], "count": 5}), how="cross")
    )
    assert len(read.histograms()[1]) == 4
    np.testing.assert_allclose(np.unique(read["time"]), [2020.125, 2020.375, 2020.625, 2020.875], atol=0.01)


def test_months_as_headings(monthly, saved):
    table = (
        wide(monthly)
        .iloc[:, [0, 10, 11, 12, 1, 2]]
        .set_axis(["talla", "Oct", "Nov", "Dic", "Ene", "Feb"], axis=1)
    )
    read = annuli.read_lengths(saved(table))
    np.testing.assert_allclose(np.unique(read["time"]) - 2000, (np.arange(10, 15) - 0.5) / 12)


def test_each_sample_has_its_own_bin_width(monthly):
    coarse = monthly.date.str[5:7].astype(int) % 2 == 0
    width = np.where(coarse, 5, 2)
    lower = np.where(coarse, monthly.length // 5 * 5, monthly.length - 1)
    edges = (
        monthly.assign(lower=lower, upper=lower + width)
        .groupby(["date", "lower", "upper"], as_index=False)["count"]
        .sum()
    )
    middles = edges.assign(length=(edges.lower + edges.upper) / 2).drop(columns=["lower", "upper"])
    assert fish_by_bin(annuli.read_lengths(middles), "date") == fish_by_bin(
        annuli.read_lengths(edges), "date"
    )


@pytest.mark.parametrize(
    "labels",
    [
        ["<10", "10-12", "12-14", "14-16", "16+"],
        ["<10", "11", "13", "15", ">16"],
        ["≤9", "10-11", "12-13", "14-15", "≥16"],
        ["<10cm", "11cm", "13 cm", "15cm", "17+"],
    ],
)
def test_open_classes(labels, saved):
    expected = {(-np.inf, 10): 1, (10, 12): 2, (12, 14): 3, (14, 16): 4, (16, np.inf): 5}
    assert (
        fish_by_bin(annuli.read_lengths(saved(pd.DataFrame({"length": labels, "count": range(1, 6)}))))
        == expected
    )
    if "11cm" not in labels:
        across = pd.DataFrame([[2020, 1, 2, 3, 4, 5]], columns=["year", *labels])
        assert fish_by_bin(annuli.read_lengths(saved(across))) == expected


def test_a_plus_group_without_its_sign(monthly):
    piled = monthly.assign(length=monthly.length.clip(upper=45))
    assert "open_ends" in message(annuli.read_lengths(piled), "plus_group")
    assert annuli.read_lengths(piled, open_ends=True).notes == annuli.read_lengths(monthly).notes == []


def test_signs_and_units_in_the_cells_of_fish(saved):
    read = annuli.read_ages(saved("age,length\n0+,12.5cm\n1,<10\n2,30 cm\n9,50cm\n10+,55cm\n"))
    assert (read["age"].tolist(), read["length"].tolist(), read.facts["length_unit"]) == (
        [0, 2, 9],
        [12.5, 30, 50],
        "cm",
    )
    assert read.dropped.row.tolist() == [3, 6]
    assert annuli.read_ages(saved("age,length\n0+,12\n1+,20\n2+,30\n"))["age"].tolist() == [0, 1, 2]
    with pytest.raises(annuli.DataError, match=r"row 3.*not in cm"):
        annuli.read_ages(saved("age,length\n1,12cm\n2,200mm\n"))


@pytest.mark.parametrize("missing", [[-99, 999], ["-99", "999.0"], {"age": [-99], "length": 999}])
def test_codes_for_missing_values(aged, saved, missing):
    coded = aged.copy()
    coded.loc[3, "age"], coded.loc[7, "length"] = -99, 999
    assert annuli.read_ages(saved(coded), missing=missing).dropped[["row", "reason"]].values.tolist() == [
        [5, "no age"],
        [9, "no length"],
    ]
    read = annuli.read_ages(coded, missing=missing)
    assert (len(read), len(eval(read.call, {"annuli": annuli, "table": coded}))) == (118, 118)


def test_a_unit_on_the_last_line_and_an_empty_column(monthly, saved):
    tidy = annuli.read_lengths(monthly)
    read = annuli.read_lengths(saved(wide(monthly).to_csv(index=False) + "mm\n"))
    assert (fish_by_bin(read, "date"), read.facts["length_unit"]) == (fish_by_bin(tidy, "date"), "mm")
    assert annuli.read_lengths(saved(monthly.assign(region=""))).by == ["date"]


@pytest.mark.parametrize("word", ["Total", "TOTAL", "Jumlah", "Grand total", "all of them"])
def test_rows_and_columns_of_totals(monthly, saved, word):
    table, expected = wide(monthly), fish_by_bin(annuli.read_lengths(monthly), "date")
    with_column = table.assign(**{word: table.iloc[:, 1:].sum(axis=1)})
    with_row = pd.concat([with_column, with_column.sum().to_frame().T.assign(length=word)])
    for each in [with_column, with_row][: 1 + (word != "all of them")]:
        read = annuli.read_lengths(saved(each))
        assert (fish_by_bin(read, "date"), codes(read)) == (expected, {"totals_left_out"})


@pytest.mark.parametrize("label", ["All", "M+F"])
def test_totals_over_the_sexes(monthly, label):
    males = monthly["count"] // 3
    sexes = [monthly.assign(sex="M", count=males), monthly.assign(sex="F", count=monthly["count"] - males)]
    read = annuli.read_lengths(pd.concat([*sexes, monthly.assign(sex=label)]))
    assert fish_by_bin(read, "date") == fish_by_bin(annuli.read_lengths(monthly), "date")
    with_unsexed = monthly.assign(sex="Total", count=monthly["count"] + 2)
    assert "counted_twice" in codes(annuli.read_lengths(pd.concat([*sexes, with_unsexed])))


def test_total_as_a_type_of_length_is_no_total(aged):
    assert len(annuli.read_ages(aged.assign(measured=np.resize(["Total", "Fork"], 120)))) == 120


@pytest.mark.parametrize("label", ["Total", "North"])
def test_dropped_rows_shape_no_bins(monthly, saved, label):
    text = monthly.assign(region="North").to_csv(index=False) + f",700.3,2400,{label}\n"
    assert fish_by_bin(annuli.read_lengths(saved(text))) == fish_by_bin(annuli.read_lengths(monthly))


@pytest.mark.parametrize("column", ["Stock", "rel_species", "Especie"])
def test_mixed_stocks(aged, tagged, monthly, column):
    for read, table in ((annuli.read_ages, aged), (annuli.read_tags, tagged), (annuli.read_lengths, monthly)):
        assert "mixed_data" in codes(read(table.assign(**{column: np.resize(["A", "B"], len(table))})))
    assert (
        annuli.fit_growth(aged.assign(**{column: np.resize(["A", "B"], 120)}), by=column).standing == "sound"
    )


def test_two_types_of_length(fish):
    fit = annuli.fit_growth(
        fish.ages.rename(columns={"length": "TL"}),
        fish.tags.rename(columns={"release_length": "rel_length_fl"}),
    )
    assert "TL for the ages and FL for the tags" in message(fit, "mixed_data")


@pytest.mark.parametrize("other", ["m", "Male"])
def test_one_group_in_two_spellings(aged, monthly, other):
    table = aged.assign(sex=np.resize(["F", "M", other], 120))
    assert "labels_differ" in codes(annuli.read_ages(table, where="sex==M"))
    assert annuli.read_ages(table, where=f"sex in M,{other}").notes == []
    assert "labels_differ" in codes(
        annuli.read_lengths(monthly.assign(region=np.resize(["M", other], len(monthly))))
    )
    if other == "Male":
        assert "labels_differ" in codes(annuli.fit_growth(table, by="sex"))


def test_repeated_fish(aged, tagged):
    twice = aged.assign(fish_id=np.arange(120) // 2)
    assert "cluster='fish_id'" in message(annuli.fit_growth(twice), "repeated_fish")
    assert annuli.fit_growth(twice, cluster="fish_id", bootstrap=40).standing == "sound"
    assert "repeated_fish" in codes(annuli.read_tags(tagged.assign(tag_id=np.arange(200) % 199)))
    assert annuli.read_ages(aged.assign(id=np.arange(120) % 30, haul=np.arange(120) // 30)).notes == []


@pytest.mark.parametrize("remarks", [{"comment": [None, "seen", None]}, {"ok": ["yes", "no"]}])
@pytest.mark.parametrize("numbered", [True, False])
def test_remarks_do_not_split_strata(remarks, numbered):
    modes = annuli.simulate_regions(regions=2).modes.drop(columns=["true_age", *["mode"] * (not numbered)])
    read = annuli.read_modes(
        modes.assign(**{name: np.resize(np.array(cells), len(modes)) for name, cells in remarks.items()})
    )
    assert (read.by, len(read)) == (["region", "year", "month"], len(modes))


def test_hidden_sheets_and_merged_cells(tmp_path):
    book = openpyxl.Workbook()
    for row in [["age", "length", "date"], [9, 9, "2020-01-01"]]:
        book.active.append(row)
    shown = book.create_sheet("fish")
    for row in [["age", "length"], [1, 10], [None, 11], [None, 12], [2, 20], [None, 21]]:
        shown.append(row)
    shown.merge_cells("A2:A4")
    shown.merge_cells("A5:A6")
    book.active.sheet_state = "hidden"
    book.active = 1
    book.save(tmp_path / "fish.xlsx")
    assert annuli.read_ages(tmp_path / "fish.xlsx")["age"].tolist() == [1, 1, 1, 2, 2]
    assert annuli.read_ages(tmp_path / "fish.xlsx", sheet=0)["age"].tolist() == [9]


def test_merged_cells_in_ods(tmp_path):
    index = pd.MultiIndex.from_tuples([(1, 10), (1, 11), (2, 20), (2, 21)], names=["age", "length"])
    pd.DataFrame({"sex": "F"}, index=index).to_excel(tmp_path / "fish.ods", merge_cells=True)
    assert annuli.read_ages(tmp_path / "fish.ods")["age"].tolist() == [1, 1, 2, 2]


def test_a_code_page_is_called_a_guess(monthly, saved):
    name = "\u0411\u0435\u043b\u043e\u0435 \u043c\u043e\u0440\u0435"
    read = annuli.read_lengths(saved(monthly.assign(region=name), encoding="cp1251"))
    assert (read["region"][0], codes(read)) == (name, {"encoding_guessed"})


def test_a_date_that_stands_for_none(saved):
    path = saved(
        "L1,L2,release_date,recapture_date\n30,40,2019-02-01,2020-01-01\n30,40,2019-02-01,9999-12-31\n"
    )
    with pytest.raises(annuli.DataError, match="row 3"):
        annuli.read_tags(path)
    assert len(annuli.read_tags(path, missing=["9999-12-31"])) == 1


def test_archives(aged, tmp_path):
    text = aged.to_csv(index=False)
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(text.encode()))
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("a.csv", text)
        archive.writestr("Disclaimer.pdf", "%PDF")
    assert len(annuli.read_ages(tmp_path / "a.zip")) == len(annuli.read_ages(tmp_path / "a.csv.gz")) == 120
    with zipfile.ZipFile(tmp_path / "a.zip", "a") as archive:
        archive.writestr("b.csv", text)
    with pytest.raises(annuli.DataError, match=r"a\.csv, b\.csv"):
        annuli.read_ages(tmp_path / "a.zip")
