"""A grid reads its files once, and its checkpoint depends on their content."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import annuli
from annuli.grids.digests import digests
from annuli.grids.first_format import unseen
from annuli.grids.inputs import with_inputs_read
from annuli.grids.job import plan
from annuli.grids.run_file import read_run_file
from conftest import ROOT, codes, message

SAVED = ROOT / "tests/saved"
CURVE = "vb(linf=90, k=0.4, t0=0)"
CATCH = {"year": [2001] * 6, "length": [30, 40, 50, 60, 70, 80], "count": [5, 40, 60, 35, 12, 2]}
STOCK = {"lengths": CATCH, "growth": CURVE, "m": [0.4] * 8, "growth_draws": 0}
FLEETS = STOCK | {
    "lengths": {name: 2 * own for name, own in CATCH.items()} | {"fleet": ["trawl"] * 6 + ["line"] * 6},
    "catch_shares": {"trawl": 0.5, "line": 0.5},
}
CV = {"cv": [0.1, 0.15]}
fit = annuli.fit_mortality


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def gear(path, share=0.5):
    Path(path).write_text(f"length,selectivity\n0,0\n40,{share}\n60,1\n120,1\n")


def means(path, share=0.5):
    Path(path).write_text(
        "age,length\n" + "".join(f"{a},{90 - 90 * (share + 0.17) ** a}\n" for a in range(1, 9))
    )


def size_of(x, source):
    return {"size": len(str(source))}


OF_OUR_FITS = {
    "fixed": (gear, lambda p: (fit, CV, STOCK | {"selectivity": p})),
    "a Path": (gear, lambda p: (fit, CV, STOCK | {"selectivity": Path(p)})),
    "an axis": (gear, lambda p: (fit, {"selectivity": ["length_logistic", p]} | CV, STOCK)),
    "by fleet": (gear, lambda p: (fit, CV, FLEETS | {"selectivity": {"trawl": p, "line": p}})),
    "by fleet on an axis": (gear, lambda p: (fit, {"selectivity": [{"trawl": p, "line": p}]} | CV, FLEETS)),
    "a fleet's axis": (
        gear,
        lambda p: (fit, {"selectivity.trawl": [p]} | CV, FLEETS | {"selectivity": {"line": p}}),
    ),
    "a partial": (gear, lambda p: (partial(fit, selectivity=p, **STOCK), CV, {})),
    "given to a partial": (gear, lambda p: (partial(fit, **STOCK), CV, {"selectivity": p})),
    "a partial's position": (means, lambda p: (partial(fit, CATCH, p, [0.4] * 8), CV, {})),
    "by sex": (means, lambda p: (fit, CV, STOCK | {"growth": {"F": p, "M": p}})),
    "a sex's axis": (
        means,
        lambda p: (fit, {"growth.female": [p]} | CV, STOCK | {"growth": {"male": CURVE}}),
    ),
    "a sex's axis over F": (
        means,
        lambda p: (fit, {"growth.female": [p]} | CV, STOCK | {"growth": {"F": CURVE, "M": CURVE}}),
    ),
}
OF_OWN_FUNCTIONS = {
    "own": (gear, lambda p: (size_of, {"x": [1, 2]}, {"source": p})),
    "own, nested": (gear, lambda p: (size_of, {"x": [1, 2]}, {"source": {"a": [(Path(p),)]}})),
    "own, in an array": (gear, lambda p: (size_of, {"source": np.array([p])}, {"x": 1})),
    "own, partial": (gear, lambda p: (partial(size_of, source=p), {"x": [1, 2]}, {})),
}


def run_grid(arguments, **more):
    function, axes, common = arguments
    return annuli.grid(function, axes, **{"checkpoint": "done.jsonl", "workers": 1} | common | more)


@pytest.mark.parametrize("way", OF_OUR_FITS | OF_OWN_FUNCTIONS)
def test_a_file_counts_by_its_content_and_not_its_name(way):
    write, arguments = (OF_OUR_FITS | OF_OWN_FUNCTIONS)[way]
    write("a.csv")
    assert run_grid(arguments("a.csv")).table.error.isna().all()
    before = Path("done.jsonl").read_bytes()
    Path("a.csv").rename("moved.csv")
    assert "checkpoint_unchecked" not in codes(run_grid(arguments("moved.csv")))
    write("moved.csv", 0.51)
    with pytest.raises(annuli.DataError, match="belongs to a grid that differs"):
        run_grid(arguments("moved.csv"))
    assert Path("done.jsonl").read_bytes() == before


@pytest.mark.parametrize("way", OF_OUR_FITS)
def test_a_file_is_read_once_and_by_no_worker(way, monkeypatch):
    write, arguments = OF_OUR_FITS[way]
    write("a.csv")
    reads, read_bytes = [], annuli.data.files.sources.read_bytes
    monkeypatch.setattr(
        "annuli.data.files.sources.read_bytes", lambda path: reads.append(path) or read_bytes(path)
    )
    with ThreadPoolExecutor(1) as executor:
        assert run_grid(arguments("a.csv"), executor=executor).table.error.isna().all()
    assert reads == [Path("a.csv")]


def test_cells_equal_the_fit_from_the_file_and_a_bad_file_fails_only_its_own():
    gear("a.csv")
    grid = annuli.grid(fit, {"selectivity": ["a.csv", "absent.csv"]}, **STOCK)
    assert grid.table.nll[0] == fit(**STOCK, selectivity="a.csv").nll
    assert "Cannot read absent.csv" in grid.table.error[1]
    assert "'a.csv': 'a.csv'" in grid.call()


def survey(unaged):
    age = np.repeat([1.0, 2, 3, 4, 5, 6], 10)
    length = np.round(80 * (1 - 0.7**age) + np.tile(np.arange(-4.5, 5), 6))
    return {"age": [*age, *[np.nan] * unaged], "length": [*length, *length[10 : 10 + unaged]]}


def by_length(unaged):
    return annuli.fit_growth, {"fix.t0": [0, -0.1]}, {"ages": survey(unaged), "by_length": True}


def test_unaged_rows_count():
    run_grid(by_length(20))
    with pytest.raises(annuli.DataError, match="differs in ages"):
        run_grid(by_length(30))


def digest_of(value):
    return digests(plan(size_of, {"x": [1]}, {"source": value}))["source"]


def test_all_of_a_table_counts_but_where_it_came_from():
    table = annuli.read_ages(survey(5))
    table.facts["own"] = [{"role": "sex", "why": "its heading"}]
    elsewhere = replace(table, origin="b.csv", call="other", rows=table.rows + 3, reading=["so"])
    elsewhere.facts = table.facts | {"own": [{"role": "sex", "why": "its values"}]}
    assert digest_of(elsewhere) == digest_of(table)
    edited = replace(table)
    edited.table.loc[0, "length"] = 1
    others = [
        edited,
        replace(table, facts=table.facts | {"own": [{"role": "fleet"}]}),
        replace(table, reasons={"no count": table.reasons["no age"]}),
        replace(table, remarks=[annuli.Note("mixed_data", "")]),
    ]
    assert len({digest_of(each) for each in [table, *others]}) == 5


def test_all_of_a_growth_result_counts_saved_or_not():
    growth = annuli.fit_growth(survey(0), bootstrap=50)
    growth.save("growth.json")
    assert digest_of(annuli.load("growth.json")) == digest_of(growth)
    others = [
        replace(growth, settings=growth.settings | {"curve": "gompertz"}),
        replace(growth, distribution=replace(growth.distribution, values=growth.distribution.values[:, 1:])),
        replace(growth, notes=[*growth.notes, annuli.Note("lack_of_fit", "")]),
    ]
    assert len({digest_of(each) for each in [growth, *others]}) == 4


def test_the_index_of_a_frame_counts():
    frames = [pd.DataFrame({"a": [1, 2]}, pd.Index([1, last], name="length")) for last in (2, 3)]
    assert digest_of(frames[0]) != digest_of(frames[1])
    assert digest_of(frames[0].a) != digest_of(frames[1].a)


def test_a_word_is_not_taken_for_a_folder_of_that_name():
    arguments = annuli.fit_growth, {"curve": ["vb"]}, {"ages": survey(0)}
    run_grid(arguments)
    annuli.fit_growth(survey(0)).save("vb/result.json")
    assert "checkpoint_unchecked" not in codes(run_grid(arguments))


def test_a_file_that_appears_later_is_a_doubt():
    arguments = size_of, {"x": [1, 2]}, {"source": "log.txt"}
    run_grid(arguments)
    Path("log.txt").touch()
    assert "a file in source" in message(run_grid(arguments), "checkpoint_unchecked")


# Each saved checkpoint holds the first of its grid's two cells.
@pytest.mark.parametrize(
    ("name", "arguments", "cause"),
    [
        ("selectivity", OF_OUR_FITS["fixed"][1]("a.csv"), "the content of a.csv"),
        ("unaged", by_length(30), "the rows without an age"),
    ],
)
def test_format_1_doubts_only_the_cells_that_it_cannot_vouch_for(name, arguments, cause):
    gear("a.csv", 0.9)
    shutil.copy(SAVED / f"v1-checkpoint-{name}.jsonl", "done.jsonl")
    for _ in range(2):
        grid = run_grid(arguments)
        assert ["checkpoint_unchecked" in notes for notes in grid.table.notes] == [True, False]
        assert grid.table.standing[0] == "doubtful"
        assert cause in message(grid, "checkpoint_unchecked")


def test_format_1_is_judged_by_its_digests_and_then_by_todays():
    gear("a.csv")
    shutil.copy(SAVED / "v1-checkpoint-selectivity.jsonl", "done.jsonl")
    arguments = OF_OUR_FITS["fixed"][1]("a.csv")
    with pytest.raises(annuli.DataError, match="differs in m"):
        run_grid(arguments, m=[0.3] * 8)
    run_grid(arguments)
    gear("a.csv", 0.9)
    with pytest.raises(annuli.DataError, match="differs in selectivity"):
        run_grid(arguments)


def test_format_1_raises_no_doubt_where_it_saw_everything():
    shutil.copy(SAVED / "v1-checkpoint.jsonl", "done.jsonl")
    common = {"lengths": CATCH, "growth": CURVE, "m": [0.4] * 5, "fix": {"ato95": 1}}
    assert "checkpoint_unchecked" not in codes(run_grid((fit, CV, common)))


@pytest.mark.parametrize("more", [{"sex": ["W", "M"] * 3}, {"year": ["99/00"] * 3 + ["00/01"] * 3}])
def test_format_1_cannot_vouch_for_labels_that_were_misread(more):
    (cause,) = unseen(with_inputs_read(plan(fit, CV, STOCK | {"lengths": CATCH | more})))
    assert "now read otherwise" in cause


def test_format_1_with_growth_by_sex():
    means("a.csv")
    shutil.copy(SAVED / "v1-checkpoint-by-sex.jsonl", "done.jsonl")
    grid = run_grid(OF_OUR_FITS["a sex's axis over F"][1]("a.csv"))
    assert "the content of a.csv" in message(grid, "checkpoint_unchecked")


def from_saved_results():
    lengths = annuli.load(SAVED / "v1-mortality.json").data["lengths"]
    return size_of, {"x": [1, 2]}, {"source": [lengths, annuli.load(SAVED / "v2-growth.json"), "a.csv"]}


def test_a_checkpoint_of_format_2_resumes():
    Path("a.csv").write_bytes(b"any")
    shutil.copy(SAVED / "v2-checkpoint.jsonl", "done.jsonl")
    grid = run_grid(from_saved_results())
    assert (grid.standing, len(Path("done.jsonl").read_text().splitlines())) == ("sound", 3)


def test_paths_in_a_run_file_count_from_its_folder():
    Path("runs").mkdir()
    for name in ("a.csv", "runs/a.csv", "only_here.csv"):
        gear(name)
    Path("runs/runs.toml").write_text("""
        analysis = "mortality"
        [settings]
        selectivity = { line = "a.csv", net = "only_here.csv", pot = "length_dome" }
        [axes]
        selectivity.trawl = ["a.csv", "length_logistic"]
        growth.male = ["k=1/result.json", "vb(linf=9, k=1, t0=0)"]
        "growth.female" = { slow = "fit" }
    """)
    _, axes, settings, _ = read_run_file(Path("runs/runs.toml"))
    beside = str(Path("runs/a.csv"))
    assert settings["selectivity"] == {"line": beside, "net": "only_here.csv", "pot": "length_dome"}
    assert [list(levels.values()) for levels in axes.values()] == [
        [beside, "length_logistic"],
        [str(Path("runs/k=1/result.json")), "vb(linf=9, k=1, t0=0)"],
        [str(Path("runs/fit"))],
    ]


def test_a_grid_does_not_replace_the_growth_of_one_sex(run):
    run("simulate", "--out", "data")
    run("growth", "--ages", "data/ages.csv", "--out", "g")
    Path("runs.toml").write_text(
        'analysis = "mortality"\n[settings]\ngrowth = { female = "g", male = "g" }\n[axes]\ncv = [0.1]'
    )
    assert "is an input" in run("grid", "runs.toml", "--out", "g", status=2).stderr


@pytest.mark.parametrize("name", ["checkpoint", "executor"])
@pytest.mark.parametrize("value", [True, 2.5, [1]])
def test_a_wrong_type_is_refused_by_name(name, value):
    with pytest.raises(annuli.DataError, match=name):
        run_grid((fit, CV, STOCK), **{name: value})
