"""The browser page, driven as a user drives it. ANNULI_SCREENSHOTS names a folder for pictures of it."""

import http.client
import io
import os
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import psutil
import pytest
from playwright.sync_api import expect, sync_playwright

import annuli
from analyses import HOSTILE
from conftest import unavailable

expect.set_options(timeout=90_000)
FISH = annuli.simulate_growth(n_ages=80, n_tags=60)


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    command = [sys.executable, "-m", "annuli", "app", "--no-browser"]
    own = {"TMPDIR": str(tmp_path_factory.mktemp("served"))}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=os.environ | own) as process:
        process.address = re.search(r"http://\S+", process.stdout.readline())[0]
        yield process
        process.terminate()


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium")):
        unavailable("the page's tests need Chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def tab(browser, served):
    """Opens tabs of one browser window. None may call another host, raise an error or open a dialog."""
    window, faults = browser.new_context(viewport={"width": 1100, "height": 900}), []

    def opened():
        page = window.new_page()
        page.on(
            "request", lambda call: call.url.startswith((served.address, "data:")) or faults.append(call.url)
        )
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("dialog", lambda dialog: faults.append(dialog.message))
        page.goto(served.address)
        expect(page.locator("#choice")).to_contain_text("will appear here")
        return page

    yield opened
    window.close()
    assert faults == []


def upload(page, name, content):
    text = content if isinstance(content, str) else content.to_csv(index=False)
    cards = page.locator(".file").count()
    page.set_input_files("#upload", {"name": name, "mimeType": "text/csv", "buffer": text.encode()})
    card = page.locator(".file").nth(cards)
    expect(card.locator(".shiny-html-output p").first).to_be_visible()
    return card


def start(page, analysis, **options):
    page.check(f"#analysis input[value={analysis}]")
    expect(page.locator(f"#form_{analysis}")).to_be_visible()
    page.locator(f"#form_{analysis} details").evaluate("fold => { fold.open = true }")
    for name, text in options.items():
        page.fill(f"#{analysis}_{name}", text)
    page.locator(f"#form_{analysis} details").evaluate("fold => { fold.open = false }")
    page.click("#fit")


def downloaded(page, button):
    expect(page.locator(f"#{button}")).to_have_attribute("href", re.compile("download"))
    with page.expect_download() as waiting:
        page.click(f"#{button}")
    return Path(waiting.value.path()).read_bytes()


def looked_at(page, name):
    for width in (390, 1100):
        page.set_viewport_size({"width": width, "height": 900})
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        if folder := os.environ.get("ANNULI_SCREENSHOTS"):
            page.screenshot(path=Path(folder) / f"{name}_{width}.png", full_page=True)


@pytest.mark.parametrize(
    ("analysis", "table"),
    [
        ("growth", FISH.ages),
        ("increments", FISH.tags),
        ("seasonal", annuli.simulate_series(samples=12).lengths),
        ("hierarchical", annuli.simulate_regions(regions=2, years=1).lengths),
    ],
)
def test_from_upload_to_download(tab, analysis, table, tmp_path, monkeypatch):
    page = tab()
    upload(page, "my fish.csv", table)
    start(page, analysis)
    expect(page.locator("#result .verdict")).to_contain_text("Converged")
    assert b"data:image/png" in downloaded(page, "report")
    zipfile.ZipFile(io.BytesIO(downloaded(page, "results"))).extractall(tmp_path)
    monkeypatch.chdir(tmp_path)
    table.to_csv("my fish.csv", index=False)
    exec(downloaded(page, "repeat"), names := {})
    assert names["fit"].params.estimate.tolist() == pytest.approx(
        annuli.load(tmp_path).params.estimate.tolist()
    )
    looked_at(page, analysis)


def test_a_growth_fit_is_carried_into_stock_status(tab):
    page = tab()
    page.select_option("#example", "stock")
    expect(page.locator(".file table")).to_have_count(2)
    start(page, "growth")
    assert b"L_at_Amin" in downloaded(page, "stock_synthesis")
    assert downloaded(page, "multifan")
    page.click("#carry")
    expect(page.locator("#form_mortality")).to_be_visible()
    start(page, "mortality", m="0.2", max_age="25", maturity="40, 48", selectivity="length_logistic")
    expect(page.locator("#result")).to_contain_text("the errors of the growth fit")
    assert "status.csv" in zipfile.ZipFile(io.BytesIO(downloaded(page, "results"))).namelist()
    looked_at(page, "status")


def test_a_bad_file_is_explained_and_corrected_and_the_form_is_kept(tab):
    page = tab()
    card = upload(page, "odd.csv", FISH.ages.set_axis(["zz1", "zz2"], axis=1))
    card.locator("select").first.select_option("ages")
    expect(card.get_by_role("alert")).to_contain_text("odd.csv")
    card.locator("summary").click()
    page.fill("#file1_columns", "age=zz1; length=zz2")
    expect(card).to_contain_text("80 aged fish")
    start(page, "growth", curve="gompertx")
    expect(page.locator("#state")).to_contain_text("Did you mean 'gompertz'?")
    expect(page.locator("#growth_curve")).to_have_value("gompertx")
    looked_at(page, "bad")


def test_a_fit_shows_progress_and_can_be_cancelled(tab, served):
    page = tab()
    upload(page, "ages.csv", FISH.ages)
    start(page, "growth", bootstrap="100000")
    expect(page.locator("#state")).to_contain_text(re.compile(r"\d+ of 100000"))
    page.click("#cancel")
    expect(page.locator("#state")).to_contain_text("cancelled")
    assert psutil.Process(served.pid).children() == []
    expect(page.locator("#fit")).to_be_enabled()


def test_labels_stay_text_and_tabs_do_not_share_data(tab):
    page, other = tab(), tab()
    upload(page, "<img src=x>.csv", FISH.ages.assign(sex=HOSTILE * 40))
    start(page, "growth", by="sex")
    expect(page.locator("#result")).to_contain_text(HOSTILE[0])
    assert page.locator("img[src=x]").count() == 0
    expect(other.locator(".file, #result *")).to_have_count(0)
    other.click("#fit")
    expect(other.locator("#state")).to_contain_text("Add a file")


@pytest.mark.parametrize("option", ["growth", "selectivity"])
def test_a_path_typed_into_the_form_is_not_opened(tab, option, tmp_path):
    (tmp_path / "own.csv").write_text("age,length\n1,20\n2,30\n")
    page = tab()
    upload(page, "catch.csv", annuli.simulate_stock().lengths)
    start(
        page,
        "mortality",
        **{"growth": "vb(linf=80, k=0.2, t0=0)", "m": "0.2, 0.2", option: str(tmp_path / "own.csv")},
    )
    expect(page.locator("#state")).to_contain_text(re.compile("Write growth as|Unknown selectivity"))


_SOCKET = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "A" * 22 + "==",
}


@pytest.mark.parametrize(
    ("path", "headers", "status"),
    [
        ("/", {}, 200),
        ("/", {"Host": "elsewhere.invalid"}, 403),
        ("/", {"Origin": "http://elsewhere.invalid"}, 403),
        ("/", {"Sec-Fetch-Site": "cross-site"}, 403),
        ("/", {"Content-Length": "60000000"}, 413),
        ("/websocket/", _SOCKET, 101),
        ("/websocket/", _SOCKET | {"Origin": "http://elsewhere.invalid"}, 403),
    ],
)
def test_only_the_pages_own_requests_are_answered(served, path, headers, status):
    connection = http.client.HTTPConnection(served.address.removeprefix("http://"), timeout=60)
    connection.request("GET", path, headers=headers)
    with connection.getresponse() as response:
        assert response.status == status
    connection.close()


def test_it_listens_on_loopback_only(served):
    listening = [c.laddr.ip for c in psutil.Process(served.pid).net_connections() if c.status == "LISTEN"]
    assert listening == ["127.0.0.1"]
