"""Printing, saving, loading, figures and folders."""

import dataclasses
import importlib
import json
import pickle

import pandas as pd
import pytest

import annuli
import annuli.saved
from annuli.report import write_folder
from annuli.schema import FORMAT_VERSION, TYPES, Type
from conftest import ROOT

HOSTILE = "=cmd|<script>alert(1)</script> $x_{$"


@pytest.fixture(scope="module")
def fit(fish):
    ages = fish.ages.assign(comment=HOSTILE, day=pd.Timestamp("2020-01-01"))
    ages.loc[3, "length"] = None
    return annuli.fit_growth(ages, fish.tags)


def test_verdict_and_notes_come_before_the_estimates(fit):
    for text in (str(fit), fit._repr_html_()):
        assert text.index("Converged") < text.index("sd_biased") < text.index("estimate")


@pytest.mark.parametrize(
    "options", [{}, {"release_age": "inverse", "bootstrap": 20}, {"curve": "gcm", "bounds": {"k": (None, 1)}}]
)
def test_a_saved_result_opens_whole(fit, tmp_path, options):
    result = annuli.fit_growth(**fit.data, **options)
    result.save(tmp_path / "fit.json")
    for copy in (annuli.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(result))):
        assert copy.to_json() == result.to_json()
        assert (copy.notes, copy.settings) == (result.notes, result.settings)
        for name, table in result.tables().items():
            pd.testing.assert_frame_equal(copy.tables()[name], table, check_exact=True)
        pd.testing.assert_frame_equal(copy.data["ages"].dropped, result.data["ages"].dropped)
    saved = json.loads((tmp_path / "fit.json").read_text(), parse_constant=pytest.fail)
    assert saved["params"]["linf"]["estimate"] == pytest.approx(result.params.estimate["linf"])


@pytest.mark.parametrize("path", sorted((ROOT / "tests/saved").glob("*.json")), ids=lambda path: path.stem)
def test_files_of_every_format_version_open(path, tmp_path):
    saved, result = json.loads(path.read_text()), annuli.load(path)
    assert result.verdict == saved["verdict"]
    assert [note.code for note in result.notes] == [note["code"] for note in saved["notes"]]
    for name, row in saved.get("params", {}).items():
        assert result.params.estimate[name] == pytest.approx(row["estimate"])
    write_folder(result, tmp_path)


def test_a_fit_saved_before_roles_keeps_its_groups_and_years():
    tests = annuli.load(ROOT / "tests/saved/v2-four-spellings.json").group_tests
    assert (tests.df[0], tests.statistic[0]) == (3, pytest.approx(4.410945))
    old, new = (annuli.load(ROOT / f"tests/saved/v{version}-fishing-years.json") for version in (2, 3))
    assert (old.f.year.tolist(), new.f.year.tolist()) == (["00/01", "99/00"], ["99/00", "00/01"])
    assert old.f.estimate.tolist() == pytest.approx(new.f.estimate.tolist()[::-1], rel=1e-4)
    assert annuli.fit_mortality(**old.data, growth="vb(linf=90,k=0.4,t0=0)", m=[0.4] * 6).f.year[0] == "99/00"


def test_the_current_format_has_a_saved_file():
    assert list((ROOT / "tests/saved").glob(f"v{FORMAT_VERSION}-*.json"))


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[:500], "cut short"),
        (lambda text: "[1]", "not a saved annuli result"),
        (
            lambda text: text.replace(f'"format_version": {FORMAT_VERSION}', '"format_version": 99'),
            "newer annuli",
        ),
        (lambda text: text.replace('"GrowthResult"', '"os.system"'), "damaged"),
        (lambda text: text.replace('"estimates"', '"other"'), "damaged"),
    ],
)
def test_damaged_files(fit, tmp_path, damage, message):
    (tmp_path / "fit.json").write_text(damage(fit.to_json()))
    with pytest.raises(annuli.DataError, match=message):
        annuli.load(tmp_path / "fit.json")


def test_the_curve_figure_has_a_segment_for_each_tag(fit):
    assert len(fit.plot().axes[0].collections[0].get_segments()) == 200
    assert [axes.get_xlabel() for axes in fit.plot("residuals").axes] == [
        "Age (years)",
        "Time at liberty (years)",
    ]


def test_users_text_stays_text(fit, tmp_path):
    write_folder(fit, tmp_path)
    page = (tmp_path / "report.html").read_text()
    assert "<script>" not in page
    assert "&lt;script&gt;" in page
    assert pd.read_csv(tmp_path / "dropped_ages.csv").comment[0] == f"'{HOSTILE}"


def test_a_failed_run_leaves_earlier_results_intact(fit, fish, tmp_path, monkeypatch):
    write_folder(fit, tmp_path)
    before = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    written = []

    def full_disk(path, content):
        written.append(path)
        if len(written) == 3:
            raise OSError(28, "No space left on device")
        path.touch()

    with monkeypatch.context() as patch, pytest.raises(annuli.DataError, match="No space"):  # noqa: PT012
        patch.setattr("pathlib.Path.write_bytes", full_disk)
        write_folder(annuli.fit_growth(fish.ages), tmp_path)
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == before

    (tmp_path / "mine.csv").touch()
    write_folder(annuli.fit_growth(fish.ages), tmp_path)
    assert (tmp_path / "mine.csv").exists()
    assert not (tmp_path / "release_ages.csv").exists()


def test_the_printed_call_repeats_the_fit(fish, tmp_path):
    fish.tags.to_csv(tmp_path / "tags.csv")
    fit = annuli.fit_growth(tags=annuli.screen_tags(tmp_path / "tags.csv", min_days=60), fix={"sd": 2})
    assert eval(fit.call(), {"annuli": annuli}).params.equals(fit.params)


@pytest.mark.parametrize("tag", TYPES)
def test_the_schema_holds_every_field_and_the_manual_every_key(tag):
    module, name = TYPES[tag].home.split(":")
    kind = getattr(importlib.import_module(f"annuli.{module}"), name)
    assert set(TYPES[tag].fields.values()) == {field.name for field in dataclasses.fields(kind)}
    manual = (ROOT / "docs/results.md").read_text()
    rows = dict(line.split("|")[1:3] for line in manual.splitlines() if line.startswith("|"))
    row = next(keys for types, keys in rows.items() if f"`{tag}`" in types)
    row += rows[" every fit "] * tag.endswith(("Result", "Status", "Error"))
    assert [key for key in TYPES[tag].fields if f"`{key}`" not in row] == []


def test_a_setting_younger_than_the_file_has_its_default():
    path = ROOT / "tests/saved/v1-mortality.json"
    assert '"selectivity"' not in path.read_text()
    assert pickle.loads(pickle.dumps(annuli.load(path))).settings["selectivity"] == "age_logistic"


def test_a_renamed_attribute_changes_no_file(monkeypatch):
    @dataclasses.dataclass
    class Renamed:
        code: str
        text: str
        level: str

    Renamed.__module__ = "annuli.notes"
    monkeypatch.setattr(annuli.notes, "Renamed", Renamed, raising=False)
    monkeypatch.setitem(
        TYPES, "Note", Type("notes:Renamed", {"code": "code", "message": "text", "level": "level"})
    )
    note = annuli.saved._build("Note", {"code": "a", "message": "b", "level": "info"})
    assert note == Renamed("a", "b", "info")
