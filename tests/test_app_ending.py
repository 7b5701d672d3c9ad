"""However the page is stopped, it leaves neither uploads nor a running fit."""

import os
import re
import signal
import subprocess
import sys

import psutil
import pytest
from playwright.sync_api import expect

from test_app import FISH, browser, start, upload  # noqa: F401


@pytest.mark.skipif(os.name == "nt", reason="sends Unix signals")
@pytest.mark.parametrize("ending", ["SIGHUP", "SIGTERM", "SIGINT"])
def test_nothing_is_left(browser, tmp_path, ending):  # noqa: F811
    def as_from_a_terminal():
        signal.signal(getattr(signal, ending), signal.SIG_DFL)

    with subprocess.Popen(
        [sys.executable, "-m", "annuli", "app", "--no-browser"],
        stdout=subprocess.PIPE,
        text=True,
        env=os.environ | {"TMPDIR": str(tmp_path)},
        preexec_fn=as_from_a_terminal,
    ) as process:
        try:
            page = browser.new_page()
            page.goto(re.search(r"http://\S+", process.stdout.readline())[0])
            expect(page.locator("#choice")).to_contain_text("will appear here")
            upload(page, "ages.csv", FISH.ages)
            start(page, "growth", bootstrap="100000")
            expect(page.locator("#state")).to_contain_text(re.compile(r"\d+ of 100000"))
            (fit,) = psutil.Process(process.pid).children()
            assert len(list(tmp_path.rglob("*.csv"))) == 2  # ours and Shiny's
            process.send_signal(getattr(signal, ending))
            process.wait(90)
        finally:
            process.kill()
    page.close()
    assert list(tmp_path.iterdir()) == []
    assert not fit.is_running()
