"""What the page shows."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from shiny import ui

from annuli.app import forms
from annuli.app.analyses import ANALYSES, EXAMPLES, FILE_KINDS
from annuli.app.guard import MOST_UPLOAD_BYTES
from annuli.app.workspace import Upload
from annuli.data.table import Table
from annuli.display.numbers import number_text
from annuli.version import __version__

DOWNLOADS = {
    "report.html": "Report",
    "results.zip": "Tables, figures and saved fit",
    "repeat.py": "Python call",
    "stock_synthesis.txt": "For Stock Synthesis",
    "multifan.txt": "For MULTIFAN-CL",
}
_ROWS_SHOWN, _COLUMNS_SHOWN = 4, 12


def page() -> ui.Tag:
    here = Path(__file__).parent
    styles = (path.read_text("utf-8") for path in (here.parent / "display" / "report.css", here / "page.css"))
    examples = {"": "Choose one"} | {name: words for name, (words, _) in EXAMPLES.items()}
    return ui.page_fluid(
        ui.head_content(ui.tags.style(ui.HTML("\n".join(styles))), ui.tags.link(rel="icon", href="data:,")),
        ui.h1("annuli"),
        ui.p(
            f"Fish growth and stock status. Your files stay on this computer. Version {__version__}.",
            class_="quiet",
        ),
        ui.h2("1. Data"),
        ui.div(
            ui.input_file(
                "upload",
                f"Drop in a CSV, text or Excel file of up to {MOST_UPLOAD_BYTES // 10**6} MB",
                multiple=True,
                width="100%",
            ),
            ui.input_select("example", "Or try simulated data", examples, width="100%"),
            class_="fields",
        ),
        ui.div(id="files"),
        ui.h2("2. Analysis"),
        ui.output_ui("choice"),
        ui.output_ui("shown_form"),
        *(
            ui.div(forms.form(name, own.options, own.common), id=f"form_{name}", class_="form")
            for name, own in ANALYSES.items()
        ),
        ui.div(
            ui.input_action_button("fit", "Fit", class_="btn-primary"),
            ui.input_action_button("cancel", "Cancel", disabled=True),
            class_="buttons",
        ),
        ui.output_ui("state"),
        ui.output_ui("result"),
        title="annuli",
        lang="en",
    )


def file_card(upload: Upload) -> ui.Tag:
    prefix, kinds = f"file{upload.number}", {name: kind.words for name, kind in FILE_KINDS.items()}
    options = {option.name: option for kind in FILE_KINDS.values() for option in kind.options}
    return ui.div(
        ui.h4(upload.path.name),
        ui.input_select(
            f"{prefix}_kind", "It holds", kinds | {"": "Nothing: leave it out"}, selected=upload.kind
        ),
        ui.output_ui(f"{prefix}_reading"),
        ui.tags.details(ui.tags.summary("Correct how it is read"), forms.fields(prefix, options.values())),
        class_="file",
        id=prefix,
    )


def problem(message: str) -> ui.Tag:
    return ui.p(message, class_="verdict unusable", role="alert")


def reading(found: Any, plain: Any) -> ui.TagChild:
    """`plain` takes the temporary folder out of a message."""
    if not isinstance(found, Table):
        return ui.p(getattr(found, "banner", "It was read."), class_="quiet")
    names = list(found.records)[:_COLUMNS_SHOWN]
    rows = zip(*(found[name][:_ROWS_SHOWN].tolist() for name in names), strict=True)
    return ui.TagList(
        ui.p(f"{len(found):,} {found.noun}", f" ({'; '.join(found.reading)})" * bool(found.reading), "."),
        ui.tags.ul(*map(ui.tags.li, found.account()), class_="quiet roles"),
        ui.tags.ul(
            *(ui.tags.li(ui.tags.code(n.code), " ", plain(n.message), class_=n.level) for n in found.notes),
            class_="notes",
        ),
        ui.div(
            ui.tags.table(
                ui.tags.tr(*map(ui.tags.th, names)),
                *(
                    ui.tags.tr(
                        *(ui.tags.td(number_text(c, abs(c)) if isinstance(c, float) else str(c)) for c in row)
                    )
                    for row in rows
                ),
            ),
            class_="scroll",
        ),
    )


def result(out: Path) -> ui.TagList:
    buttons = [
        ui.download_button(Path(name).stem, words)
        for name, words in DOWNLOADS.items()
        if (out / name).exists()
    ]
    if (out / "growth.json").exists():
        buttons.append(ui.input_action_button("carry", "Use this growth for mortality"))
    return ui.TagList(
        ui.h2("3. Result"),
        ui.div(*buttons, class_="buttons"),
        ui.HTML((out / "view.html").read_text("utf-8")),
    )
