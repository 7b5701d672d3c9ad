"""DATRAS, MULTIFAN-CL and Stock Synthesis files, made up here and as the agencies publish them."""

import zipfile

import numpy as np
import pandas as pd
import pytest

import annuli
from conftest import codes

DATRAS = """RecordType,Survey,Quarter,Country,Ship,Gear,StNo,HaulNo,Year,Month,Day,DataType
HH,X,1,NO,S,GOV,7,1,2001,2,1,R
HH,X,1,NO,S,GOV,8,2,2001,2,11,R
RecordType,Survey,Quarter,Country,Ship,Gear,StNo,HaulNo,Year,SpecCode,SubFactor,LngtCode,LngtClass,HLNoAtLngt
HL,X,1,NO,S,GOV,7,1,2001,11,2.0,1,20,3
HL,X,1,NO,S,GOV,8,2,2001,11,1.0,0,205,4
HL,X,1,NO,S,GOV,8,2,2001,11,-9,.,203,5
HL,X,1,NO,S,GOV,8,2,2001,11,-9,-9,-9,-9
RecordType,Survey,Quarter,Country,Ship,Gear,StNo,HaulNo,Year,SpecCode,LngtCode,LngtClass,PlusGr,Age,NoAtALK
CA,X,1,NO,S,GOV,7,1,2001,11,1,20,-9,2,2
CA,X,1,NO,S,GOV,-9,-9,2001,11,0,205,-9,3,1
CA,X,1,NO,S,GOV,-9,-9,2001,11,1,22,-9,-9,1
CA,X,1,NO,S,GOV,-9,-9,2001,11,1,50,+,6,1
"""


@pytest.mark.parametrize("zipped", [False, True])
def test_datras(tmp_path, zipped):
    path = tmp_path / "exchange"
    path.write_text(DATRAS)
    if zipped:
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("Exchange Data.csv", DATRAS)
    lengths, ages = annuli.read_lengths(path), annuli.read_ages(path)
    assert lengths.table[["date", "lower", "upper", "count"]].values.tolist() == [
        ["2001-02-01", 20, 21, 6],
        ["2001-02-11", 20.5, 21, 4],
        ["2001-02-11", 20.3, 20.4, 5],
    ]
    assert (lengths.dropped.row.tolist(), ages.dropped.row.tolist()) == ([8], [12, 13])
    assert ages["length"].tolist() == [20.5, 20.5, 20.75]
    np.testing.assert_allclose(ages["age"], [2 + 31 / 365] * 2 + [3 + 36 / 365], atol=1e-3)
    assert "raised_counts" in codes(lengths)
    assert "picked_by_length" in codes(ages)


def two_countries(aphia):
    """One counts a haul's cod under their AphiaID, and the other counts them per hour under their TSN."""
    haul = "RecordType,Survey,Quarter,Country,Ship,Gear,StNo,HaulNo,Year"
    species = f"SpecCodeType,SpecCode,{aphia},LngtCode,LngtClass"
    return f"""{haul},Month,Day,HaulDur,DataType
HH,B,1,PL,S,G,1,1,2012,2,20,30,R
HH,B,1,SE,S,G,2,2,2012,2,21,20,C
{haul},{species},SpecVal,SubFactor,HLNoAtLngt
HL,B,1,PL,S,G,1,1,2012,W,126436,126436,1,41,1,2,7
HL,B,1,SE,S,G,2,2,2012,T,164712,126436,0,425,1,1,27
HL,B,1,SE,S,G,2,2,2012,T,164712,126436,0,430,0,1,900
HL,B,1,SE,S,G,2,2,2012,T,161722,126417,0,150,1,1,300
{haul},{species},AgeRings,CANoAtLngt
CA,B,1,PL,S,G,1,1,2012,W,126436,126436,1,41,3,2
CA,B,1,SE,S,G,2,2,2012,T,164712,126436,0,425,4,3
"""


@pytest.mark.parametrize("aphia", ["ValidAphiaID", "Valid_Aphia", "AphiaID", "ScientificName_WoRMS"])
@pytest.mark.parametrize("code", [126436, 164712])
def test_either_code_finds_all_of_a_species_per_haul(tmp_path, aphia, code):
    (path := tmp_path / "exchange.csv").write_text(two_countries(aphia))
    lengths = annuli.read_lengths(path, where=f"species=={code}")
    assert lengths.table[["lower", "count"]].values.tolist() == [[41, 14], [42.5, 9]]
    assert "SpecVal" in lengths.dropped.reason.item()
    assert len(annuli.read_ages(path, where=f"species=={code}")) == 5
    assert "mixed_data" not in codes(lengths)
    assert len(annuli.read_lengths(annuli.read_lengths(path), where=f"species=={code}")) == 2


@pytest.mark.parametrize("saved", [False, True])
def test_datras_records_as_an_ordinary_table(tmp_path, saved):
    header, *rows = (line.split(",") for line in two_countries("Valid_Aphia").splitlines()[3:6])
    source = pd.DataFrame(rows, columns=header).iloc[:, ::-1].apply(_numbers_if_possible)
    if saved:
        source.to_csv(source := tmp_path / "hl.csv", quoting=2)
    lengths = annuli.read_lengths(source)
    assert lengths.table[["lower", "upper", "count"]].values.tolist() == [[41, 42, 14], [42.5, 43, 27]]
    assert set(header) <= set(lengths.roles.column)


def _numbers_if_possible(column):
    return column.astype(int) if column.str.isdecimal().all() else column


@pytest.mark.parametrize(("species", "hourly", "aged"), [(164744, 102_091, 3127), (161722, 250_893, 1800)])
def test_the_totals_of_a_real_exchange_file(reference, species, hourly, aged):
    path, where = reference / "layouts/datras_exchange.csv", f"species=={species}"
    lengths = annuli.read_lengths(path, where=where)
    hauls = [line.split(",") for line in path.read_text().splitlines() if line.startswith("HH")]
    minutes = {(int(haul[2]), int(haul[10])): float(haul[16]) for haul in hauls}
    own = [minutes[haul] for haul in zip(lengths["quarter"], lengths["haul"], strict=True)]
    assert sum(lengths["count"] * 60 / own) == pytest.approx(hourly)
    assert len(annuli.read_ages(path, where=where)) == aged
    assert "mixed_data" in codes(annuli.read_ages(path))


@pytest.mark.parametrize(
    "records",
    [
        "3 3 10 2 1 0 0 0 0\n0 -1\n1990 2 1 4 9 9 -1 1 2 3\n1990 5 1 4 9 9 -1 -1\n1991 2 1 5 9 9 0.2 0\n0 "
        "7\n",
        "3 3 10 2 1 2 1 1\n1990 2 1 4 9 9 1 2 3 -1\n1990 5 1 4 9 9 -1 8 8\n1991 2 1 5 9 9 0 0 7 8 8\n",
    ],
)
def test_multifan(tmp_path, records):
    path = tmp_path / "a.frq"
    path.write_text(f"# Definition\n1 5 1 0 1990\n# Datasets / LFIntervals LFFirst\n{records}")
    read = annuli.read_lengths(path)
    assert read.by == ["fleet", "year", "month"]
    assert read.table.query("count > 0")[["fleet", "lower", "count"]].values.tolist() == [
        [4, 10, 1],
        [4, 12, 2],
        [4, 14, 3],
        [5, 14, 7],
    ]
    path.write_text(path.read_text()[:-3])
    with pytest.raises(annuli.DataError, match="cut short"):
        annuli.read_lengths(path)


def test_the_total_of_a_real_frq(reference):
    read = annuli.read_lengths(reference / "layouts/skipjack.frq")
    assert (len(read), read["lower"].min(), read["upper"].max()) == (3546 * 54, 2, 110)
    assert read["count"].sum() == pytest.approx(24_766_455.5, abs=0.05)


def test_stock_synthesis_is_a_stream_scaled_to_its_sample_sizes(tmp_path):
    path = tmp_path / "data.ss"
    path.write_text(
        "#V3.30\n5 #_N_lbinspop\n2 4 6 8 10\n3 #_N_lbins\n4 6\n8\n"
        "2001 -7 1 3 0 40 .1 .1 .3\n.2 .2 .1\n2002 -7 -1 3 0 1 1 1 1 1 1 1\n2003 7 1 2 0 9 5 5 5 0 1 2\n"
        "-9999 0 0 0 0 0 0 0 0 0 0 0\n"
    )
    read = annuli.read_lengths(path)
    assert read.table.groupby(["year", "sex"])["count"].sum().to_dict() == {
        (2001, "female"): 20,
        (2001, "male"): 20,
        (2003, "male"): 9,
    }
    assert (set(read["month"]), read["lower"].min(), codes(read)) == (
        {7},
        -np.inf,
        {"rows_dropped", "super_period"},
    )
    path.write_text("#V3.30\n2 #_N_LengthBins\n4 6\n-9999 0 0 0 0 0 0 0\n")
    with pytest.raises(annuli.DataError, match="holds no length compositions"):
        annuli.read_lengths(path)
