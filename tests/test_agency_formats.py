"""DATRAS, MULTIFAN-CL and Stock Synthesis files, made up here and as the agencies publish them."""

import zipfile

import numpy as np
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


@pytest.mark.parametrize(("species", "measured", "aged"), [(164744, 102_091, 3127), (161722, 250_893, 1800)])
def test_the_totals_of_a_real_exchange_file(reference, species, measured, aged):
    path, where = reference / "layouts/datras_exchange.csv", f"species=={species}"
    assert annuli.read_lengths(path, where=where)["count"].sum() == measured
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
