"""What happens in one browser tab."""

from __future__ import annotations

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from shiny import Inputs, Outputs, Session, reactive, render, req, ui

from annuli.app import forms, layout
from annuli.app.analyses import ANALYSES, EXAMPLES, FILE_KINDS, guessed_kind, suitable
from annuli.app.workspace import Run, Upload, Workspace
from annuli.errors import DataError
from annuli.report.folder import csv_bytes

_POLL_SECONDS = 0.3


class Files:
    """The tab's uploads. Of several of one kind, the newest is used."""

    def __init__(self, inputs: Inputs, outputs: Outputs, workspace: Workspace) -> None:
        self._inputs, self._outputs, self._workspace = inputs, outputs, workspace
        self._uploads: reactive.Value[list[tuple[Upload, Callable[[], Any]]]] = reactive.value([])

    def kind(self, upload: Upload) -> str:
        entry = self._inputs[f"file{upload.number}_kind"]
        return str(entry()) if entry.is_set() else upload.kind

    def options(self, upload: Upload) -> dict[str, Any]:
        return forms.values(self._inputs, f"file{upload.number}", FILE_KINDS[self.kind(upload)].options)

    def add(self, name: str, content: bytes, kind: str | None = None, simulated: bool = False) -> None:
        number, path = self._workspace.keep(name, content)
        upload = Upload(number, path, kind or guessed_kind(path), simulated)

        @reactive.calc
        def read() -> Any:
            try:
                return FILE_KINDS[self.kind(upload)].read(path, **self.options(upload))
            except DataError as error:
                return DataError(self._workspace.plain(error))

        @self._outputs(id=f"file{number}_reading")
        @render.ui
        def _() -> ui.TagChild:
            if self.in_use().get(self.kind(upload), (None,))[0] != upload:
                return ui.p(
                    "It is not used." + " A newer file holds the same kind of data." * bool(self.kind(upload))
                )
            found = read()
            return (
                layout.problem(str(found))
                if isinstance(found, DataError)
                else layout.reading(found, self._workspace.plain)
            )

        ui.insert_ui(layout.file_card(upload), "#files")
        with reactive.isolate():
            self._uploads.set([*self._uploads(), (upload, read)])

    def in_use(self) -> dict[str, tuple[Upload, Callable[[], Any]]]:
        return {self.kind(own[0]): own for own in self._uploads() if self.kind(own[0]) in FILE_KINDS}

    def readable(self) -> dict[str, Any]:
        found = {kind: read() for kind, (_, read) in self.in_use().items()}
        return {kind: own for kind, own in found.items() if not isinstance(own, DataError)}


def _job(inputs: Inputs, files: Files) -> dict[str, Any]:
    name, in_use = inputs.analysis() if inputs.analysis.is_set() else None, files.in_use()
    if name not in suitable(files.readable()):
        raise DataError("Add a file that can be read, and choose an analysis.")
    analysis = ANALYSES[name]
    options = forms.values(inputs, name, analysis.options)
    # Lengths go with ages only where the aged fish were picked from among them.
    also = analysis.also if name != "growth" or options.get("by_length") else ()
    used = {
        kind: in_use[kind][0] for kind in (*analysis.needs, *also) if kind in in_use and kind not in options
    }
    if name == "mortality" and not ("m" in options and "growth" in options | used):
        raise DataError("Mortality needs m and growth. Type a curve, or fit growth first and carry it here.")
    return {
        "analysis": name,
        "files": {kind: (upload.path.name, files.options(upload)) for kind, upload in used.items()},
        "options": options,
        "simulated": any(upload.simulated for upload in used.values()),
    }


def server(inputs: Inputs, outputs: Outputs, session: Session) -> None:
    workspace = Workspace()
    session.on_ended(workspace.close)
    files = Files(inputs, outputs, workspace)
    running: reactive.Value[Run | None] = reactive.value(None)
    finished: reactive.Value[Path | None] = reactive.value(None)
    said: reactive.Value[ui.TagChild] = reactive.value(None)
    wanted = reactive.value("")  # the analysis to choose as soon as the data allow it

    @reactive.effect
    @reactive.event(inputs.upload)
    def _upload() -> None:
        for file in inputs.upload() or []:
            files.add(file["name"], Path(file["datapath"]).read_bytes())

    @reactive.effect
    @reactive.event(inputs.example)
    def _example() -> None:
        for kind, table in (EXAMPLES[inputs.example()][1]() if inputs.example() in EXAMPLES else {}).items():
            files.add(f"simulated_{kind}.csv", csv_bytes(table.round(4)), kind, True)

    @reactive.effect
    @reactive.event(inputs.carry)
    def _carry() -> None:
        if out := finished():
            files.add("growth_fit.json", (out / "growth.json").read_bytes(), "growth")
            ui.update_text("mortality_growth", value="")
            wanted.set("mortality")
            needs = (
                "Add the catch's lengths under Data, and give m."
                if "lengths" not in files.in_use()
                else "Give m, and fit."
            )
            said.set(ui.p(f"Mortality will use this growth, with its uncertainty. {needs}", class_="verdict"))

    @reactive.effect
    @reactive.event(inputs.analysis)
    def _chosen() -> None:
        if inputs.analysis() == wanted():
            wanted.set("")

    @render.ui
    def choice() -> ui.TagChild:
        if not (names := suitable(files.readable())):
            return ui.p("The analyses that suit your data will appear here.", class_="quiet")
        with reactive.isolate():
            earlier = [wanted(), inputs.analysis() if inputs.analysis.is_set() else "", names[0]]
        selected = next(name for name in earlier if name in names)
        return ui.input_radio_buttons(
            "analysis", None, {n: ANALYSES[n].words for n in names}, selected=selected, width="100%"
        )

    @render.ui
    def shown_form() -> ui.TagChild:
        """Every form stays in the page, so that nothing typed is lost."""
        req(inputs.analysis() in suitable(files.readable()))
        return ui.tags.style(f"#form_{inputs.analysis()} {{ display: block; }}")

    @reactive.effect
    @reactive.event(inputs.fit)
    def _fit() -> None:
        finished.set(None)
        try:
            running.set(workspace.start(_job(inputs, files)))
        except DataError as error:
            said.set(layout.problem(str(error)))

    @reactive.effect
    @reactive.event(inputs.cancel)
    def _cancel() -> None:
        if run := running():
            run.cancel()
            running.set(None)
            said.set(ui.p("The fit was cancelled.", class_="verdict doubtful"))

    @reactive.effect
    def _buttons() -> None:
        ui.update_action_button("fit", disabled=running() is not None)
        ui.update_action_button("cancel", disabled=running() is None)

    @reactive.effect
    def _watch() -> None:
        if not (run := running()):
            return
        if run.is_over():
            running.set(None)
            said.set(layout.problem(run.error()) if run.error() else None)
            finished.set(None if run.error() else run.out)
        else:
            reactive.invalidate_later(_POLL_SECONDS)
            said.set(
                ui.p(
                    ui.tags.progress(),
                    f" {run.stage} ({time.monotonic() - run.started:.0f} s)",
                    role="status",
                )
            )

    @render.ui
    def state() -> ui.TagChild:
        return said()

    @render.ui
    def result() -> ui.TagChild:
        return layout.result(out) if (out := finished()) else None

    def offer(name: str) -> None:
        @outputs(id=Path(name).stem)
        @render.download_button(filename=name)
        def _() -> str:
            return str(Path(req(finished() or "")) / name)

    for name in layout.DOWNLOADS:
        offer(name)
