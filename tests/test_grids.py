import json
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import psutil
import pytest
from distributed import Client, LocalCluster

import annuli
from conftest import ROOT

AXES = {"cv": np.linspace(0.07, 0.13, 40).tolist(), "sigma_r": np.linspace(0.02, 0.3, 15).tolist()}
RUN_FILE = f"""
analysis = "mortality"
checkpoint = "done.jsonl"
[settings]
lengths = {{ path = "lengths.csv", where = ["year<2030"] }}
m = [0.8, 0.5, 0.25, 0.25, 0.25, 0.25]
growth = {{ curve = "vb", linf = 170, k = 0.25, t0 = -0.3 }}
[axes]
cv = {AXES["cv"]}
sigma_r = {AXES["sigma_r"]}
"""


@pytest.fixture(scope="module")
def common():
    growth, m = annuli.curve("vb", linf=170, k=0.25, t0=-0.3), [0.8, 0.5, 0.25, 0.25, 0.25, 0.25]
    return {"lengths": annuli.simulate_catches(growth, m, a50=2).lengths, "growth": growth, "m": m}


@pytest.fixture(scope="module")
def undisturbed(common):
    return annuli.grid(annuli.fit_mortality, AXES, workers=1, **common).table


@pytest.fixture
def run_file(common, tmp_path):
    common["lengths"].to_csv(tmp_path / "lengths.csv", index=False)
    (tmp_path / "runs.toml").write_text(RUN_FILE)
    return tmp_path / "runs.toml"


@pytest.fixture
def cluster():
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with LocalCluster(n_workers=2, threads_per_worker=1, silence_logs=50, **options) as started:
        yield started


def assert_same(table, expected):
    pd.testing.assert_frame_equal(table, expected, check_exact=True)


def cells_in(checkpoint):
    lines = checkpoint.read_text().split("\n")[1:-1] if checkpoint.exists() else []
    return [row[0] for line in lines for row in json.loads(line)["rows"]]


def wait_until(condition):
    deadline = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_cells_equal_single_fits_in_a_fixed_order(fish):
    axes = {"sd": ["constant", "cv"], "fix.t0": {"early": -0.8, "late": -0.4}}
    table = annuli.grid(annuli.fit_growth, axes, ages=fish.ages, fix={"linf": 75}).table
    assert table[["sd", "fix.t0"]].to_numpy().tolist() == [
        ["constant", "early"],
        ["constant", "late"],
        ["cv", "early"],
        ["cv", "late"],
    ]
    fit = annuli.fit_growth(fish.ages, fix={"linf": 75, "t0": -0.4})
    assert table.loc[1, ["nll", "k", "k_se", "sd_estimate"]].tolist() == [
        fit.nll,
        *fit.params.loc["k", ["estimate", "se"]],
        fit.params.estimate["sd"],
    ]
    assert table.cv.isna().tolist() == [True, True, False, False]


def test_a_failed_cell_keeps_its_row_and_its_reason(common):
    grid = annuli.grid(annuli.fit_mortality, {"cv": [-1, 0.1]}, **common)
    assert grid.table.converged.tolist() == [False, True]
    assert "cv must be greater than 0" in grid.table.error[0]
    assert "1 of 2 cells FAILED" in str(grid)


def test_a_cell_that_kills_its_worker_spoils_no_other():
    def fragile(x):
        if x == 7:
            os._exit(1)
        return {"square": x * x, "threads": annuli.threads()}

    table = annuli.grid(fragile, {"x": range(30)}, workers=2).table
    assert "died" in table.error[7]
    assert table.drop(7).square.tolist() == [x * x for x in range(30) if x != 7]
    assert table.threads.max() == 1


def test_data_are_read_once(fish, tmp_path, monkeypatch):
    fish.ages.to_csv(tmp_path / "ages.csv")
    reads, read_bytes = [], annuli.data.files.sources.read_bytes
    monkeypatch.setattr(
        "annuli.data.files.sources.read_bytes", lambda path: reads.append(path) or read_bytes(path)
    )
    assert annuli.grid(annuli.fit_growth, {"fix.linf": [70, 75, 80]}, ages=tmp_path / "ages.csv").converged
    assert len(reads) == 1


@pytest.mark.parametrize(
    ("axes", "change", "message"),
    [
        ({"sigmar": [0.1]}, {}, "Unknown axis 'sigmar'. Did you mean 'sigma_r'"),
        ({"fix.a5O": [2, 3]}, {}, "Did you mean 'a50'"),
        ({"cv": [0.1, 0.2]}, {"m": [-1, -1]}, "natural mortality"),
        ({"cv": []}, {}, "needs a list"),
        ({"cv": [0.1]}, {"cv": 0.2}, "both an axis"),
        ({"cv": range(2000), "delta": range(2000)}, {}, "the most is 1,000,000"),
    ],
)
def test_mistakes_are_named_before_the_start(common, axes, change, message, tmp_path):
    with pytest.raises(annuli.DataError, match=message):
        annuli.grid(annuli.fit_mortality, axes, checkpoint=tmp_path / "done.jsonl", **common | change)
    assert not list(tmp_path.iterdir())


def test_processes_and_threads_give_the_table_of_one_worker(common, undisturbed):
    assert undisturbed.converged.all()
    assert_same(annuli.grid(annuli.fit_mortality, AXES, workers=2, **common).table, undisturbed)
    with ThreadPoolExecutor(3) as executor:
        assert_same(annuli.grid(annuli.fit_mortality, AXES, executor=executor, **common).table, undisturbed)


def test_a_killed_grid_resumes(run_file, run, undisturbed, tmp_path):
    checkpoint = tmp_path / "done.jsonl"
    with subprocess.Popen([sys.executable, "-m", "annuli", "grid", run_file, "--workers", "2"]) as process:
        wait_until(lambda: len(cells_in(checkpoint)) > 100)
        children = psutil.Process(process.pid).children()
        process.send_signal(signal.SIGKILL)
    wait_until(lambda: not any(child.is_running() and child.status() != "zombie" for child in children))
    before = cells_in(checkpoint)
    assert len(before) < len(undisturbed)
    with checkpoint.open("a") as file:
        file.write('{"names":[["nll","a')  # as if the kill came in mid-line
    (tmp_path / "grid.json").write_text(run("grid", run_file, "--json").stdout)
    assert_same(annuli.load(tmp_path / "grid.json").table, undisturbed)
    after = cells_in(checkpoint)
    assert after[: len(before)] == before
    assert sorted(after) == list(range(len(undisturbed)))


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning")
def test_a_dask_run_that_loses_a_worker(cluster, common, undisturbed, tmp_path):
    checkpoint, killed_at = tmp_path / "done.jsonl", []
    with Client(cluster) as client:
        victim = next(iter(client.run(os.getpid).values()))

        def kill():
            wait_until(lambda: len(cells_in(checkpoint)) > 20)
            os.kill(victim, signal.SIGKILL)
            killed_at.append(len(cells_in(checkpoint)))

        killer = threading.Thread(target=kill)
        killer.start()
        table = annuli.grid(
            annuli.fit_mortality, AXES, executor=client, checkpoint=checkpoint, **common
        ).table
        killer.join()
    assert killed_at[0] < len(table)
    assert_same(table, undisturbed)


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning")
def test_the_scheduler_option(cluster, run_file, run, undisturbed, tmp_path):
    run("grid", run_file, "--scheduler", cluster.scheduler_address, "--out", "out")
    assert_same(annuli.load(tmp_path / "out").table, undisturbed)


def test_a_checkpoint_of_another_grid_is_refused_and_kept(common, tmp_path):
    path, axes = tmp_path / "done.jsonl", {"cv": [0.1, 0.12]}
    annuli.grid(annuli.fit_mortality, axes, checkpoint=path, **common)
    before = path.read_bytes()
    for other_axes, change, message in [
        ({"cv": [0.1, 0.13]}, {}, "differs in the axis cv"),
        (axes, {"lengths": common["lengths"][1:]}, "differs in lengths"),
        (axes, {"delta": 0.01}, "differs in delta"),
    ]:
        with pytest.raises(annuli.DataError, match=message):
            annuli.grid(annuli.fit_mortality, other_axes, checkpoint=path, **common | change)
    assert path.read_bytes() == before
    path.write_text("age,length")
    with pytest.raises(annuli.DataError, match="not a grid checkpoint"):
        annuli.grid(annuli.fit_mortality, axes, checkpoint=path, **common)
    assert path.read_text() == "age,length"


def test_a_checkpoint_of_format_1_resumes(tmp_path):
    path = shutil.copy(ROOT / "tests/saved/v1-checkpoint.jsonl", tmp_path)
    lengths = {"year": [2001] * 6, "length": [30, 40, 50, 60, 70, 80], "count": [5, 40, 60, 35, 12, 2]}
    arguments = {
        "lengths": lengths,
        "growth": "vb(linf=90, k=0.4, t0=0)",
        "m": [0.4] * 5,
        "fix": {"ato95": 1},
    }
    table = annuli.grid(
        annuli.fit_mortality, {"cv": [0.1, 0.15]}, checkpoint=path, workers=1, **arguments
    ).table
    assert table.converged.all()
    assert cells_in(tmp_path / "v1-checkpoint.jsonl") == [0, 1]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("analysis =", "analisys =", "Did you mean 'analysis'"),
        ('"mortality"', '"os.system"', "Unknown analysis"),
        ("[axes]", "[axes", "not valid TOML"),
        ("where", "were", "where"),
    ],
)
def test_bad_run_files(run_file, run, old, new, message):
    run_file.write_text(RUN_FILE.replace(old, new))
    assert message in run("grid", run_file, status=2).stderr


def test_figures(common):
    grid = annuli.grid(
        annuli.fit_mortality, {"cv": {"$low": 0.08, "_high": 0.12}, "sigma_r": [0.1, 0.2]}, **common
    )
    assert [axes.get_xlabel() for axes in grid.plot("f[2011]").axes] == ["cv", "sigma_r"]
    lines = grid.plot("f").axes[0]
    assert sum(len(collection.get_segments()) for collection in lines.collections) == 4
    assert len(lines.get_legend().get_texts()) == 2
