"""MkDocs hooks: the home page is the README, and the reference comes from the docstrings."""

import inspect
import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files

import annuli

ROOT = Path(__file__).resolve().parents[1]


def reference() -> str:
    public = [getattr(annuli, name) for name in sorted(annuli.__all__, key=str.casefold)]
    lines = ["# Reference", "", "Every name here is `annuli.NAME`. The data in the examples are simulated."]
    for heading, is_class in (("Functions", False), ("Results and tables", True)):
        lines += ["", f"## {heading}", ""]
        lines += [
            f"::: {own.__module__}.{own.__name__}\n" for own in public if inspect.isclass(own) == is_class
        ]
    return "\n".join(lines)


def on_files(files: Files, config: Any) -> Files:
    home = (ROOT / "README.md").read_text("utf-8").replace("](docs/", "](")
    for name, content in (("index.md", home), ("reference.md", reference())):
        files.append(File.generated(config, name, content=content))
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    """The site holds no source files, so a link to one becomes its path. A block's file name becomes its
    title."""
    markdown = re.sub(r"\[([^]]+)\]\(\.\./([^)]+)\)", r"\1 (`\2`)", markdown)
    return re.sub(r"^```(\w+) (\S+)$", r'```\1 title="\2"', markdown, flags=re.MULTILINE)
