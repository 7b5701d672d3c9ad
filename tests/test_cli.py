import inspect
import json
import subprocess
import sys

import pytest
import typer

import annuli
from annuli.cli import app


@pytest.fixture
def files(fish, tmp_path):
    fish.ages.rename(columns={"length": "how long"}).to_csv(tmp_path / "ages.csv", index=False)
    fish.tags.to_csv(tmp_path / "tags.csv", index=False)
    return ["--ages", "ages.csv", "--tags", "tags.csv", "--columns", "length=how long"]


def test_growth_mirrors_the_function(run, files, fish, tmp_path):
    options = [
        "--sd",
        "log_age",
        "--sd-ages",
        "1,3",
        "--fix",
        "sd_young=2",
        "--bounds",
        "k=:0.7",
        "--max-age",
        4,
        "--min-days",
        60,
    ]
    done = run("growth", *files, *options, "--json", "--out", "fit")
    tags = annuli.screen_tags(fish.tags, min_days=60, min_growth=None, max_growth=None)
    fit = annuli.fit_growth(
        fish.ages,
        tags,
        sd="log_age",
        sd_ages=(1, 3),
        fix={"sd_young": 2},
        bounds={"k": (None, 0.7)},
        max_age=4,
    )
    assert json.loads(done.stdout)["nll"] == pytest.approx(fit.nll)
    assert done.stderr == ""
    assert {"result.json", "report.html", "parameters.csv", "curve.png", "screening.csv"} <= {
        p.name for p in (tmp_path / "fit").iterdir()
    }
    run("report", "fit", "--out", "again.html")
    assert (tmp_path / "again.html").read_text() == (tmp_path / "fit/report.html").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--ages", "ages.csv"], "--columns 'length=NAME'"),
        (["--ages", "none.csv"], "No such file"),
        (["--tags", "tags.csv", "--fix", "sd"], "NAME=VALUE"),
        (["--tags", "tags.csv", "--fix", "sd=two"], "not a number"),
        (["--tags", "tags.csv", "--out", "ages.csv"], "Cannot write"),
        (["--tags", "tags.csv", "--max-age", "old"], "max-age"),
        ([], "Give ages, tags or modes"),
    ],
)
@pytest.mark.usefixtures("files")
def test_bad_input_exits_with_2(run, arguments, message):
    done = run("growth", *arguments, status=2)
    assert message in done.stderr
    assert done.stdout == ""


def test_simulate_then_fit(run):
    run("simulate", "growth", "--out", "sim", "--n-ages", 900, "--truth", "linf=90")
    fit = json.loads(run("growth", "--ages", "sim/ages.csv", "--json").stdout)
    assert fit["params"]["linf"]["estimate"] == pytest.approx(90, rel=0.02)


def test_demo(run, tmp_path):
    assert "simulated" in run("demo").stdout
    assert (tmp_path / "annuli-demo/report.html").exists()


def test_the_simd_level_can_be_forced(run):
    assert "SIMD: baseline" in run("--version", ANNULI_SIMD="baseline").stdout
    assert f"SIMD: {annuli.simd_levels()[-1]}" in run("--version", ANNULI_SIMD="").stdout
    assert "baseline" in run("--version", ANNULI_SIMD="mmx", status=2).stderr


def test_the_command_line_loads_no_heavy_library():
    code = "import sys, annuli.cli; print({'numpy', 'pandas', 'scipy', 'matplotlib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.parametrize(
    ("command", "functions"),
    [
        ("growth", [annuli.fit_growth, annuli.read_ages, annuli.read_tags, annuli.screen_tags]),
        ("increments", [annuli.fit_increments, annuli.read_tags, annuli.screen_tags]),
        ("modes", [annuli.find_modes, annuli.read_lengths, annuli.Mixtures.select]),
        ("hierarchical", [annuli.fit_hierarchical, annuli.find_modes, annuli.Mixtures.select]),
        ("seasonal", [annuli.fit_seasonal, annuli.read_lengths]),
        ("mortality", [annuli.fit_mortality, annuli.read_lengths]),
        ("meta", [annuli.meta_curve, annuli.read_studies]),
        ("grid", [annuli.grid]),
        ("export", [annuli.to_stock_synthesis, annuli.to_multifan, annuli.age_length_tables]),
    ],
)
def test_every_argument_has_an_option_of_its_name(command, functions):
    options = {name for p in typer.main.get_command(app).commands[command].params for name in p.opts}
    wanted = {
        f"--{name.replace('_', '-')}"
        for function in functions
        for name, p in list(inspect.signature(function).parameters.items())[1:]
        if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)
    }
    assert wanted - options == set()
