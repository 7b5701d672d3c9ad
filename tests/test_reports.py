"""Every kind of result saves, loads, and gives a page that a real browser shows cleanly."""

import csv
import json
import re
import shutil
import subprocess
from html.parser import HTMLParser

import pandas as pd
import pytest

import annuli
from analyses import MAKERS, made
from annuli.report import write_folder
from conftest import unavailable

# A page of our own frames the report, since the report's policy lets no script run inside it.
PROBE = """<!doctype html><iframe src="report.html" style="width:390px"></iframe><pre></pre><script>
onload = () => { const page = frames[0].document;
  document.querySelector("pre").textContent = JSON.stringify({
    widths: [...page.images].map(image => image.naturalWidth),
    requests: frames[0].performance.getEntriesByType("resource").map(entry => entry.name.slice(0, 40)),
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth }); };
</script>"""


class Tags(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.found = []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.found.append((tag, dict(attributes)))


@pytest.fixture(scope="module", params=MAKERS)
def written(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp(request.param)
    write_folder(made(request.param), folder)
    return made(request.param), folder


def test_it_opens_whole(written):
    result, folder = written
    copy = annuli.load(folder)
    assert (type(copy), copy.to_json(), str(copy)) == (type(result), result.to_json(), str(result))
    for name, table in result.tables().items():
        pd.testing.assert_frame_equal(copy.tables()[name], table, check_exact=True)
    compile(result.call(), "the call", "eval")


def test_text_stays_text(written):
    result, folder = written
    tags = Tags((folder / "report.html").read_text()).found
    assert not [tag for tag, _ in tags if tag == "script"]
    links = [
        attributes.get("src") or attributes.get("href") for tag, attributes in tags if tag in ("img", "link")
    ]
    assert [link[:5] for link in links] == ["data:"] * (len(result.drawings()) + 1)
    for path in folder.glob("*.csv"):
        with path.open(encoding="utf-8-sig", newline="") as file:
            assert not [cell for row in csv.reader(file) for cell in row if cell.startswith("=")]


def test_chromium_shows_it_at_phone_width(written, tmp_path):
    result, folder = written
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if not browser:
        unavailable("Chromium is not installed")
    (folder / "probe.html").write_text(PROBE)
    flags = [
        "--headless",
        "--no-sandbox",
        "--disable-gpu",
        "--allow-file-access-from-files",
        "--enable-logging=stderr",
        f"--user-data-dir={tmp_path}",
    ]
    offline = [
        "--disable-background-networking",
        "--disable-component-update",
        "--no-first-run",
        "--host-resolver-rules=MAP * ~NOTFOUND",
    ]
    done = subprocess.run(
        [browser, *flags, *offline, "--dump-dom", (folder / "probe.html").as_uri()],
        capture_output=True,
        text=True,
        timeout=120,
    )
    seen = json.loads(re.search(r"<pre>(.*?)</pre>", done.stdout)[1])
    assert "CONSOLE" not in done.stderr
    assert len(seen["widths"]) == len(result.drawings())
    assert min(seen["widths"]) > 500
    assert (seen["requests"], seen["overflow"]) == ([], 0)
