"""The years, sexes and fleets of a catch, however a file labels them."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import annuli
from annuli import DataError
from conftest import codes, message

GROWTH = {
    "female": annuli.curve("vb", linf=50, k=0.4, t0=0),
    "male": annuli.curve("vb", linf=40, k=0.5, t0=0),
}
SMALL = {"m": 0.6, "max_age": 10, "maturity": (28, 32), "f": [0.2, 0.5, 0.9]}


def gear(l50):
    return lambda length: 1 / (1 + np.exp(-(length - l50) / 1.5))


@cache
def stock(sexed=False, l50=24):
    return annuli.simulate_stock(
        GROWTH if sexed else GROWTH["female"], selectivity=gear(l50), sexed=sexed, **SMALL
    )


def status(lengths, sexed=False, **options):
    return annuli.fit_mortality(lengths, **stock(sexed).inputs | {"selectivity": "length_logistic"} | options)


@cache
def clean(sexed=False):
    return status(stock(sexed).lengths, sexed).status.spr.tolist()


def assert_as_clean(fit, sexed=False):
    assert fit.status.spr.tolist() == pytest.approx(clean(sexed), rel=1e-5)
    assert fit.standing == "sound"


def relabelled(name, labels, sexed=False):
    lengths = stock(sexed).lengths
    return lengths.assign(**{name: lengths[name].map(dict(zip(lengths[name].unique(), labels, strict=True)))})


@pytest.mark.parametrize("labels", [("W", "M"), ("H", "M"), ("hembra", "Macho"), ("♀", "♂")])
@pytest.mark.parametrize("heading", ["sex", "Kjonn"])
def test_sexes_in_other_languages(labels, heading):
    assert_as_clean(status(relabelled("sex", labels, True).rename(columns={"sex": heading}), True), True)


def test_codes_of_sex_are_asked_about(run, tmp_path):
    coded = relabelled("sex", (2, 1), True)
    with pytest.raises(DataError, match=r"1, 2.*sex_labels="):
        status(coded, True)
    assert_as_clean(status(annuli.read_lengths(coded, sex_labels={2: "female", 1: "male"}), True), True)
    assert status(coded).standing != "unusable"  # a model of one sex needs no labels
    coded.to_csv(tmp_path / "catch.csv", index=False)
    command = ["mortality", "--lengths", "catch.csv", "--m", 0.6, "--max-age", 10, "--maturity", "28,32"]
    command += ["--growth", "female=vb(linf=50,k=0.4,t0=0)", "--growth", "male=vb(linf=40,k=0.5,t0=0)"]
    assert "--sex-labels '1=female,2=male'" in run(*command, status=2).stderr
    assert "sex: 'sex'" in run(*command, "--sex-labels", "2=female,1=male").stdout


def test_codes_of_sex_under_an_unknown_heading_are_doubted():
    fit = status(relabelled("sex", (2, 1), True).rename(columns={"sex": "K"}), True)
    assert fit.standing == "doubtful"
    assert "columns={'sex': 'K'}" in message(fit, "role_unclear")


def test_a_third_label_of_sex_is_named():
    lengths = stock(True).lengths
    fit = status(pd.concat([lengths, lengths[lengths.sex == "male"].assign(sex="T")]), True)
    assert fit.standing == "doubtful"
    assert "T" in message(fit, "label_unknown")


def test_a_dropped_row_beside_two_sexes():
    lengths = stock(True).lengths.astype({"count": float})
    lengths.loc[np.flatnonzero(lengths["count"] == 0)[0], "count"] = np.nan
    fit = status(lengths, True)
    assert_as_clean(fit, True)
    assert "no count" in message(fit, "rows_dropped")


@pytest.mark.parametrize("heading", ["year", "Fishing year", "Campaign"])
@pytest.mark.parametrize("labels", [["98/99", "99/00", "00/01"], ["2008-09", "2009-10", "2010-11"]])
def test_fishing_years_come_in_their_order(heading, labels):
    fit = status(relabelled("year", labels).rename(columns={"year": heading}).iloc[::-1])
    assert fit.status.year.tolist() == labels
    assert_as_clean(fit)


@pytest.mark.parametrize("with_year", [True, False])
def test_dates_are_pooled_into_years(with_year):
    lengths = stock().lengths
    first = lengths.assign(count=lengths["count"] // 3, date=lengths.year.astype(str) + "-02-11")
    rest = lengths.assign(count=lengths["count"] - first["count"], date=lengths.year.astype(str) + "-10-30")
    dated = pd.concat([first, rest])
    fit = status(dated if with_year else dated.drop(columns="year"))
    assert fit.status.year.tolist() == sorted(set(lengths.year))
    assert_as_clean(fit)


def two_fleets(heading, labels):
    return pd.concat(
        [
            stock(l50=l50).lengths.assign(**{heading: label})
            for l50, label in zip((24, 33), labels, strict=True)
        ],
        ignore_index=True,
    )


@pytest.mark.parametrize("heading", ["gear", "fleet"])
def test_fleets_are_of_one_stock_and_need_shares(heading):
    lengths = two_fleets(heading, ["net", "line"])
    lengths = lengths[lengths.year == lengths.year.max()].drop(columns="year")
    with pytest.raises(DataError, match=r"line, net.*catch_shares="):
        status(lengths)
    assert len(status(lengths, catch_shares={"net": 0.6, "line": 0.4}).status) == 1
    assert len(status(annuli.read_lengths(lengths, columns={"fleet": "none"})).status) == 1


def test_gears_that_catch_the_same_lengths_are_pooled_and_mentioned():
    lengths = stock().lengths
    fit = status(pd.concat([lengths.assign(gear="a"), lengths.assign(gear="b")]))
    assert fit.standing == "sound"
    assert "gear" in message(fit, "strata_pooled")


def test_fleets_with_leading_zeros_and_a_dropped_row(tmp_path):
    lengths = two_fleets("fleet", ["01", "02"]).astype({"count": float})
    lengths.loc[0, "count"] = np.nan
    lengths.to_csv(tmp_path / "catch.csv", index=False)
    fit = status(tmp_path / "catch.csv", catch_shares={"01": 0.6, "02": 0.4})
    named = status(two_fleets("fleet", ["a", "b"]), catch_shares={"a": 0.6, "b": 0.4})
    assert fit.status.spr.tolist() == pytest.approx(named.status.spr.tolist(), rel=1e-3)
    with pytest.raises(DataError, match="fleet= must name a column of fleets"):
        status(lengths, fleet="count", catch_shares={"01": 0.6, "02": 0.4})


def test_lengths_rounded_in_two_ways_take_the_coarser_bins():
    lengths, rng = stock().lengths, np.random.default_rng(0)
    fish = lengths.loc[lengths.index.repeat(lengths["count"])]
    exact = rng.uniform(fish.lower, fish.upper)
    rounded = np.where(rng.random(len(exact)) < 0.4, np.round(exact), np.round(exact, 1))
    table = annuli.read_lengths({"year": fish.year.to_numpy(), "length": rounded})
    assert set(np.round(table["upper"] - table["lower"], 6)) == {1}
    assert "lack_of_fit" not in codes(status(table))


EDGES = np.arange(0, 75, 5)
SHARE = gear(24)(EDGES + 2.5).round(4)
TABLES = {
    "units": ["length,selectivity", "cm,", *(f"{e + 2.5},{s}" for e, s in zip(EDGES, SHARE, strict=True))],
    "edges": ["lower,upper,sel", *(f"{e},{e + 5},{s}" for e, s in zip(EDGES, SHARE, strict=True))],
    "ranges": ["length,sel", *(f"{e}-{e + 5},{s}" for e, s in zip(EDGES, SHARE, strict=True))],
    "plus": ["length,sel", *(f"{e}-{e + 5},{s}" for e, s in zip(EDGES[:10], SHARE, strict=False)), "50+,1"],
    "per cent": ["length,sel", *(f"{e + 2.5},{s:.2%}" for e, s in zip(EDGES, SHARE, strict=True))],
}


@pytest.mark.parametrize("form", TABLES)
def test_a_selectivity_table_as_people_write_it(form, tmp_path):
    (tmp_path / "gear.csv").write_text("\n".join(TABLES[form]))
    plain = status(stock().lengths, selectivity={"length": EDGES + 2.5, "selectivity": SHARE})
    written = status(stock().lengths, selectivity=tmp_path / "gear.csv")
    assert written.status.spr.tolist() == pytest.approx(plain.status.spr.tolist(), rel=1e-5)


def test_other_spellings_of_years_give_the_same_fit():
    assert_as_clean(status(relabelled("year", [98, 99, 0])))
    lengths = stock().lengths.assign(length=lambda own: (own.lower + own.upper) / 2)
    across = lengths.pivot(index="length", columns="year", values="count").add_prefix("N_")
    assert_as_clean(status(across.reset_index()))


def test_gears_under_an_unknown_heading_or_across_the_top_are_doubted():
    lengths = two_fleets("Redskap", ["net", "line"])
    assert "fleet='Redskap'" in message(status(lengths), "role_unclear")
    assert "role_unclear" not in codes(status(annuli.read_lengths(lengths, columns={"fleet": None})))
    lengths = lengths.assign(length=(lengths.lower + lengths.upper) / 2)
    across = lengths.pivot_table("count", "length", "Redskap", "sum").reset_index()
    assert "fleet='sample'" in message(status(across), "role_unclear")
    assert len(status(across, fleet="sample", catch_shares={"net": 0.5, "line": 0.5}).status) == 1
