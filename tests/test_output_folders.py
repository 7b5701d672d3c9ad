"""No command replaces an input, a file of the user's, or one that the user has changed."""

import os
from fnmatch import fnmatchcase

import pytest

import annuli
from analyses import MAKERS, made
from annuli.cli.output import ALWAYS, FILES
from annuli.report import write_folder

M = "0.8,0.5,0.25,0.25"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture
def fitted(run, tmp_path):
    run("simulate", "growth", "--out", "data")
    run("growth", "--ages", "data/ages.csv", "--out", "g")
    return tmp_path / "g"


def test_simulate_spares_the_users_data(run, tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data/ages.csv").write_bytes(b"age,length\r\n1,20\r\n")
    before = contents(tmp_path / "data")
    assert "--force" in run("simulate", "growth", "--out", "data", status=2).stderr
    assert contents(tmp_path / "data") == before
    run("simulate", "growth", "--out", "data", "--force")
    run("simulate", "--out", "data", "--seed", 2)


def test_inputs_are_spared_before_any_work(run, fitted):
    before = contents(fitted)
    for growth in ("g/result.json", "g"):
        done = run(
            "mortality", "--lengths", "absent.csv", "--growth", growth, "--m", M, "--out", "g", status=2
        )
        assert "is an input" in done.stderr
    assert "is an input" in run("export", "g", "--out", "g/result.json", status=2).stderr
    assert contents(fitted) == before


def test_a_rerun_works_until_a_file_is_changed(run, fitted, tmp_path):
    again = ["growth", "--ages", "data/ages.csv", "--out", "g"]
    run("report", "g")
    run("export", "g", "--out", "g/ss.txt")
    run(*again, "--tags", "data/tags.csv")
    (fitted / "release_ages.csv").write_text("my own work")
    (fitted / "ss.txt").write_text("my control file")
    assert "was changed" in run(*again, status=2).stderr
    assert "was changed" in run("export", "g", "--out", "g/ss.txt", status=2).stderr
    run(*again, "--force")
    assert (fitted / "release_ages.csv").read_text() == "my own work"
    assert not (fitted / "growth_rate.png").exists()
    run(*again[:-1], "data")
    assert (tmp_path / "data/tags.csv").exists()


@pytest.mark.parametrize("damage", [b"\xff\xfe\x00", b'{"result": 3}', b"{", b""])
def test_a_damaged_record(fish, tmp_path, damage):
    fit = annuli.fit_growth(fish.ages)
    write_folder(fit, tmp_path)
    (tmp_path / ".annuli-files").write_bytes(damage)
    with pytest.raises(annuli.DataError, match="is damaged"):
        write_folder(fit, tmp_path)


def test_folders_of_the_first_release(run, fitted, tmp_path):
    def as_then():
        names = [path.name for path in fitted.iterdir() if path.name != ".annuli-files"]
        (fitted / ".annuli-files").write_text("\n".join(names))

    (tmp_path / "data/.annuli-files").unlink()
    run("simulate", "growth", "--out", "data", "--seed", 4)
    as_then()
    run("growth", "--ages", "data/ages.csv", "--out", "g")
    as_then()
    later = (fitted / ".annuli-files").stat().st_mtime + 60
    os.utime(fitted / "parameters.csv", (later, later))
    assert (
        "parameters.csv was changed"
        in run("growth", "--ages", "data/ages.csv", "--out", "g", status=2).stderr
    )


@pytest.mark.parametrize("name", [name for name in MAKERS if name != "grid"])
def test_every_file_that_is_written_was_checked_for(name):
    result = made(name)
    analysis = {
        "find_modes": "modes screen",
        "fit_hierarchical": "hierarchical screen one_stage",
        "fit_mortality": "mortality status",
        "fit_status": "mortality status",
        "length_indicators": "indicators",
        **dict.fromkeys(("fit_maturity", "fit_weight", "fit_catch_curve", "ageing_error"), "specimens"),
        "meta_curve": "meta",
    }.get(result.function, result.function.removeprefix("fit_"))
    patterns = [*ALWAYS, *(pattern for each in analysis.split() for pattern in FILES[each].split())]
    written = [
        *(f"{table}.csv" for table in result.tables()),
        *(f"{figure}.png" for figure in result.drawings()),
    ]
    assert [file for file in written if not any(fnmatchcase(file, pattern) for pattern in patterns)] == []
