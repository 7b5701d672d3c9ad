"""Each column gets one role, and a guess that could be wrong says so."""

import numpy as np
import pandas as pd
import pytest

import annuli
from annuli import DataError
from annuli.data.kinds import kind_of
from conftest import message


def roles(table):
    return dict(zip(table.roles.column, table.roles.role, strict=True))


def doubts(result):
    return {note.code for note in result.notes if note.level == "doubt"}


@pytest.fixture
def aged():
    rng = np.random.default_rng(1)
    age = rng.integers(1, 10, 90)
    length = np.round(60 * (1 - np.exp(-0.3 * (age + 0.5))) * rng.lognormal(0, 0.07, 90))
    return pd.DataFrame({"age": age, "length": length})


@pytest.fixture
def captures():
    """Forty fish in each of two lakes, each caught twice."""
    rng = np.random.default_rng(2)
    age, first, gap = rng.uniform(0.5, 4, 80), rng.integers(0, 300, 80), rng.integers(100, 700, 80)
    frames = [
        pd.DataFrame(
            {
                "tag": np.arange(80) + 1,
                "lake": np.repeat(["Upper", "Lower"], 40),
                "date": (np.datetime64("2016-01-01") + first + days).astype(str),
                "length": np.round(70 * (1 - np.exp(-0.5 * (age + days / 365))) + rng.normal(0, 0.7, 80), 1),
            }
        )
        for days in (0 * gap, gap)
    ]
    return pd.concat(frames, ignore_index=True)


def growths(tags):
    return sorted(
        zip(tags["release_length"], tags["recapture_length"], tags["liberty"].round(9), strict=True)
    )


def test_every_column_is_accounted_for(aged, run, tmp_path):
    more = {"Sexo": ["H", "M", "I"] * 30, "Haul no": np.arange(90) // 9, "Peso (g)": aged.length**3 / 100}
    frame = aged.assign(**more, Mat=["mature", "immature"] * 45, Lat=55.5, Xq=np.sin(np.arange(90)))
    table = annuli.read_ages(frame)
    assert list(table.roles.columns) == ["column", "role", "why"]
    assert list(table.roles.column) == list(frame)
    assert list(table.roles.role) == ["age", "length", "sex", "haul", "weight", "maturity", *["unused"] * 2]
    assert table.role("sex")[:3].tolist() == ["female", "male", "unknown"]
    assert table.role("maturity")[:2].tolist() == [1, 0]
    frame.to_csv(tmp_path / "fish.csv", index=False)
    for text in (repr(table), run("growth", "--ages", "fish.csv").stdout):
        assert all(repr(name) in text for name in frame)
        assert "unused: 'Lat' (it seems to be a latitude)" in text


def test_any_role_can_be_set_or_cleared(aged):
    frame = aged.assign(K=[1, 2] * 45, sex="x", haul=np.arange(90) // 9)
    table = annuli.read_ages(frame, columns={"sex": "K", "haul": None}, sex_labels={2: "female", 1: "male"})
    assert (roles(table)["K"], roles(table)["sex"], roles(table)["haul"]) == ("sex", "unused", "unused")
    assert table.role("sex")[:2].tolist() == ["male", "female"]
    with pytest.raises(DataError, match="sex"):
        annuli.read_ages(frame, columns={"sxe": "K"})


def test_a_role_serves_in_place_of_a_column(aged):
    sex = ["F", "M"] * 45
    coded = annuli.read_ages(aged.assign(K=[2, 1] * 45), columns={"sex": "K"}, sex_labels={2: "F", 1: "M"})
    own, plain = annuli.fit_growth(coded, by="sex"), annuli.fit_growth(aged.assign(sex=sex), by="sex")
    assert own.params.estimate["linf[female]"] == pytest.approx(plain.params.estimate["linf[F]"])
    assert len(annuli.read_ages(aged.assign(Geschlecht=["W", "M"] * 45), where="sex==female")) == 45


def test_a_fit_mentions_what_it_pools(aged):
    fit = annuli.fit_growth(aged.assign(sex=["F", "M"] * 45, Gear=["net"] * 45 + ["line"] * 45, year=2001))
    assert fit.standing == "sound"
    assert "over sex (2 values) and Gear (2 values)" in message(fit, "strata_pooled")
    assert "year" not in message(fit, "strata_pooled")


def test_a_label_that_is_not_understood_is_named(aged):
    table = annuli.read_ages(aged.assign(sex=["F", "M", "Zw"] * 30))
    assert "Zw" in message(table, "label_unknown")
    assert set(table.role("sex")) == {"female", "male", "Zw"}


@pytest.mark.parametrize("names", [("LONGITUD", "LATITUD"), ("Long", "Lat"), ("Longitude", "Latitude")])
def test_a_longitude_is_no_length(names):
    rng = np.random.default_rng(0)
    counts = pd.DataFrame(rng.poisson(6, (12, 8)), columns=[str(10.5 + 3 * i) for i in range(8)])
    frame = pd.DataFrame({"year": 2020, names[0]: rng.uniform(40, 60, 12), names[1]: rng.uniform(0, 9, 12)})
    table = annuli.read_lengths(frame.join(counts))
    assert (table["count"].sum(), table["upper"].max()) == (counts.to_numpy().sum(), 33)
    assert roles(table)[names[0]] == "unused"


def test_longitud_is_a_length_elsewhere(aged):
    assert annuli.read_ages(aged.set_axis(["edad", "longitud"], axis=1))["length"].tolist() == [*aged.length]


@pytest.mark.parametrize("name", ["Num", "N", "Number"])
@pytest.mark.parametrize("blank", [0, 4])
def test_a_serial_number_is_no_count(aged, name, blank):
    frame = aged.assign(**{name: np.random.default_rng(0).permutation(90) + 1}, site="A")
    table = annuli.read_ages(pd.concat([frame, pd.DataFrame({"site": ["A"] * blank})], ignore_index=True))
    assert (len(table), roles(table)[name], doubts(table)) == (90, "unused", set())


def test_counts_are_counts(aged):
    tally = aged.value_counts().rename("Num").reset_index()
    table = annuli.read_ages(tally)
    assert (len(table), doubts(table)) == (90, set())
    assert doubts(annuli.read_ages(tally.rename(columns={"Num": "Stk"}))) == {"role_unclear"}


@pytest.mark.parametrize("name", ["Mark", "Merke"])
def test_one_fish_in_several_rows_is_found_under_any_heading(name):
    rng = np.random.default_rng(0)
    fish, age = np.repeat(np.arange(25), 4), np.tile([1, 2, 3, 4], 25)
    length = np.round(rng.normal(400, 40, 25)[fish] * (1 - np.exp(-0.4 * age)))
    frame = pd.DataFrame(
        {name: 700 + fish, "Date": [f"{2009 + a}-09-15" for a in age], "Age": age, "L": length}
    )
    assert "25 fish" in message(annuli.read_ages(frame), "repeated_fish")
    assert len(annuli.read_tags(frame)) == 75


def test_numbers_that_restart_in_each_haul_are_of_other_fish(aged, tmp_path):
    haul = np.arange(90) // 9
    frame = aged.assign(fish_no=np.arange(90) % 9 + 1, haul=haul, date=[f"2020-03-{h + 1:02}" for h in haul])
    assert doubts(annuli.read_ages(frame)) == set()
    for kind, own in {"ages": frame, "lengths": frame.drop(columns="age")}.items():
        own.to_csv(tmp_path / "fish.csv", index=False)
        assert kind_of(tmp_path / "fish.csv") == kind


def test_tag_numbers_that_restart_in_each_lake(captures):
    restarting = captures.assign(tag=(captures.tag - 1) % 40 + 1)
    assert growths(annuli.read_tags(restarting)) == growths(annuli.read_tags(captures))
    assert "tags_shared" in doubts(annuli.read_tags(restarting.drop(columns="lake")))


@pytest.mark.parametrize("label", ["NT", "lost", 0, 9999])
def test_untagged_fish_are_not_one_fish(captures, label):
    untagged = captures.sample(16, random_state=0).assign(tag=label)
    table = annuli.read_tags(pd.concat([captures, untagged], ignore_index=True))
    assert growths(table) == growths(annuli.read_tags(captures))
    assert str(label) in message(table, "rows_dropped")


def test_a_capture_history_dated_by_year_month_and_day(captures):
    date = pd.to_datetime(captures.date).dt
    split = captures.drop(columns="date").assign(Year=date.year, Month=date.month, Day=date.day)
    assert growths(annuli.read_tags(split)) == growths(annuli.read_tags(captures))


@pytest.mark.parametrize("origin", ["1970-01-01", "1899-12-30", "1960-01-01"])
def test_day_numbers_count_from_the_origin_that_fits_the_year(origin):
    day = int((np.datetime64("2015-06-20") - np.datetime64(origin)).astype(int))
    table = annuli.read_lengths(
        {"Date": [day] * 3, "Year": [2015] * 3, "length": [20, 21, 22], "n": [3, 8, 2]}
    )
    assert (set(table["date"]), doubts(table)) == ({"2015-06-20"}, set())


def test_day_numbers_without_a_year():
    sample = {"Date": [16606] * 3, "length": [20, 21, 22], "count": [3, 8, 2]}
    assert "date_origin='r'" in message(annuli.read_lengths(sample), "role_unclear")
    assert set(annuli.read_lengths(sample, date_origin="r")["date"]) == {"2015-06-20"}


@pytest.mark.parametrize("form", ["{}", "Age {}", "X{}"])
@pytest.mark.parametrize("turned", [False, True])
def test_an_age_length_key_as_a_matrix(aged, tmp_path, form, turned):
    key = (
        pd.crosstab(aged.age, aged.length) if turned else pd.crosstab(aged.length, aged.age.map(form.format))
    )
    key.to_csv(tmp_path / "key.csv")
    table = annuli.read_ages(tmp_path / "key.csv")
    assert sorted(zip(table["age"], table["length"], strict=True)) == sorted(map(tuple, aged.to_numpy()))
    assert "unused" not in set(table.roles.role)
    assert turned or kind_of(tmp_path / "key.csv") == "ages"


@pytest.mark.parametrize(("column", "cell"), [("age", "3?"), ("length", "ca. 50")])
def test_one_bad_cell_is_named_and_does_not_change_the_kind(aged, tmp_path, column, cell):
    frame = aged.astype(object)
    frame.loc[5, column] = cell
    frame.to_csv(tmp_path / "fish.csv", index=False)
    assert kind_of(tmp_path / "fish.csv") == "ages"
    with pytest.raises(DataError, match="row 7"):
        annuli.read_ages(tmp_path / "fish.csv")


def test_one_bad_cell_leaves_tags_as_tags(captures, tmp_path):
    captures.astype(object).replace({captures.length[3]: "ca. 50"}).to_csv(tmp_path / "fish.csv", index=False)
    assert kind_of(tmp_path / "fish.csv") == "tags"


@pytest.mark.parametrize("names", [("AgeAgree", "TLength"), ("Age_reader2", "FishLengthTotal")])
def test_headings_that_hold_the_word(aged, names):
    table = annuli.read_ages(aged.set_axis(names, axis=1))
    assert (table["age"].tolist(), table["length"].tolist()) == ([*aged.age], [*aged.length])
    assert doubts(table) == set()


def test_a_weak_heading_over_the_wrong_values_is_doubted(aged):
    frame = aged.rename(columns={"length": "Lng1"}).assign(WireLength=np.arange(90) * 37 % 50 + 100)
    assert "Lng1" in message(annuli.read_ages(frame), "role_unclear")


def test_a_weak_heading_beside_other_classes_is_doubted():
    table = {"NetLength": [30] * 5 + [50] * 5, "Dl": [20, 22, 24, 26, 28] * 2, "count": [1, 5, 9, 4, 2] * 2}
    assert "'Dl' could hold the classes" in message(annuli.read_lengths(table), "role_unclear")


@pytest.mark.parametrize("names", [("F", "M"), ("Females", "Males"), ("n_female", "n_male")])
def test_counts_of_each_sex_in_a_column(names):
    classes = {"year": [2001] * 4 + [2002] * 4, "length": [20, 22, 24, 26] * 2}
    table = annuli.read_lengths(classes | dict(zip(names, ([0, 3, 9, 4] * 2, [2, 8, 1, 0] * 2), strict=True)))
    by_sex = pd.Series(table["count"]).groupby(table.role("sex")).sum().to_dict()
    assert (by_sex, table.by) == ({"female": 32, "male": 22}, ["year"])


CLASSES = pd.DataFrame({"year": np.repeat([2001, 2002], 16), "length": [*range(21, 53, 2)] * 2})
COUNTS = [1, 3, 9, 22, 40, 61, 55, 47, 30, 24, 17, 9, 6, 4, 2, 1] * 2


@pytest.mark.parametrize("name", ["Numbers at length", "Catch at length", "Length frequency"])
def test_a_count_whose_heading_mentions_length(name):
    assert annuli.read_lengths(CLASSES.assign(**{name: COUNTS}))["count"].tolist() == COUNTS
    with pytest.raises(DataError, match="'count': 'Stk per length'"):
        annuli.read_lengths(CLASSES.assign(**{"Stk per length": COUNTS, "Hol": [1, 2] * 16}))


def test_a_sample_size_is_no_count():
    assert annuli.read_lengths(CLASSES.assign(N=331, Ejemplares=COUNTS))["count"].tolist() == COUNTS
    with pytest.raises(DataError, match="'count': 'Stk'"):
        annuli.read_lengths(CLASSES.assign(N=331, Stk=COUNTS))


@pytest.mark.parametrize(("first", "step"), [(21, 2), (20, 2), (22, 3), (21.5, 3), (12.5, 5), (1.25, 2.5)])
def test_single_fish_with_the_lengths_of_their_classes(first, step):
    middles = first + step * np.arange(16)
    table = annuli.read_lengths({"length": np.repeat(middles, COUNTS[:16])})
    (found,) = table.histograms()[1]
    assert (found.lower.tolist(), found.count.tolist()) == ([*middles - step / 2], COUNTS[:16])


def test_a_fishing_year_and_a_month_are_no_date(captures):
    date = pd.to_datetime(captures.date).dt
    split = captures.drop(columns="date").assign(**{"Fishing year": date.year}, month=date.month)
    with pytest.raises(DataError, match="may not start in January"):
        annuli.read_tags(split)
    assert len(annuli.read_tags(split, columns={"year": "Fishing year"})) == 80
    with pytest.raises(DataError, match="but no dates"):
        annuli.read_tags(split.drop(columns="month"))


@pytest.mark.parametrize("form", ["%d-%b", "%d/%m"])
def test_dates_whose_years_are_in_another_column(captures, form):
    date = pd.to_datetime(captures.date).dt
    split = captures.assign(date=date.strftime(form), year=date.year)
    assert growths(annuli.read_tags(split)) == growths(annuli.read_tags(captures))


def test_a_column_of_units(aged):
    table = annuli.read_ages(
        aged.assign(age=aged.age * 12, age_unit="months", length_unit="mm", depth_unit="m")
    )
    assert (table["age"].tolist(), table.facts["length_unit"]) == (pytest.approx([*aged.age]), "mm")
    assert roles(table)["age_unit"] == "unit"
    assert annuli.read_ages(table)["age"].tolist() == table["age"].tolist()
    with pytest.raises(DataError, match="more than one unit"):
        annuli.read_ages(aged.assign(Unit=["mm", "cm"] * 45))


def test_a_key_in_per_cent_is_refused(aged):
    with pytest.raises(DataError, match="per cents"):
        annuli.read_ages((pd.crosstab(aged.length, aged.age, normalize="index") * 100).round().reset_index())
