"""Every Python example and every annuli command in the docs is run, in the order of its page."""

import inspect
import re
import shlex
import textwrap

import pytest

import annuli
from conftest import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page):
    blocks = re.findall(
        r"^```(python|console|toml)([^\n]*)\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE
    )
    return [(language, title.strip(), code) for language, title, code in blocks]


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.stem)
def test_examples_run(page, run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, title, code in examples(page):
        if language == "python":
            exec(compile(code, str(page), "exec"), names)
        elif language == "toml":
            (tmp_path / title).write_text(code)
        else:
            for command in re.findall(r"^\$ annuli (.*)", code.replace("\\\n", " "), re.MULTILINE):
                run(*shlex.split(command, comments=True))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("name", annuli.__all__)
def test_every_public_name_is_described_with_an_example_that_runs(name, tmp_path, monkeypatch):
    text, own = inspect.getdoc(getattr(annuli, name)), getattr(annuli, name)
    if inspect.isfunction(own):
        signature = inspect.signature(own)
        assert [p for p in signature.parameters if not re.search(rf"^    \**{p}: ", text, re.MULTILINE)] == []
        assert ("Returns:" in text) == (signature.return_annotation not in (None, "None"))
    monkeypatch.chdir(tmp_path)
    exec(textwrap.dedent(re.search(r"Examples:\n +```python\n(.*?) +```", text, re.DOTALL)[1]), {})
