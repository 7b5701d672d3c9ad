import os
import subprocess
import sys
from pathlib import Path

import matplotlib
import pytest
from hypothesis import HealthCheck, settings

import annuli

matplotlib.use("Agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

ROOT = Path(__file__).resolve().parents[1]


def unavailable(reason):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


@pytest.fixture(scope="session")
def reference():
    """The folder of other people's data, which is read in place."""
    folder = Path(os.environ.get("ANNULI_REFERENCE_DATA", ROOT.parent / "shared" / "data"))
    if not (folder / "skipjack-pacific").is_dir():
        unavailable("no reference data: set ANNULI_REFERENCE_DATA (see docs/validation.md)")
    return folder


@pytest.fixture(params=annuli.simd_levels())
def every_simd_level(request):
    before = annuli.simd()
    annuli.set_simd(request.param)
    yield request.param
    annuli.set_simd(before)


@pytest.fixture(scope="session")
def fish():
    return annuli.simulate_growth(n_ages=120, n_tags=200, seed=3)


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.fixture
def run(tmp_path):
    """Runs the command line in an empty folder, and checks its exit status."""

    def command(*arguments, status=0, **environment):
        done = subprocess.run(
            [sys.executable, "-m", "annuli", *map(str, arguments)],
            cwd=tmp_path,
            capture_output=True,
            text=True,
            env=os.environ | environment,
        )
        assert "Traceback" not in done.stderr, done.stderr
        assert done.returncode == status, done.stdout + done.stderr
        return done

    return command


def codes(result):
    return {note.code for note in result.notes}


def message(result, code):
    return " ".join(note.message for note in result.notes if note.code == code)


def assert_estimates(fit, rel, column="estimate", **expected):
    assert fit.params[column][list(expected)].to_dict() == pytest.approx(expected, rel=rel)
