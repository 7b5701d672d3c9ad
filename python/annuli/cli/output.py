"""Where a command's output goes: checked before the work, then printed and written."""

import glob
import os
import re
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from annuli.cli.options import Force, flag, option
from annuli.notes import Note

if TYPE_CHECKING:
    from annuli.display.presentable import Presentable

BAD_INPUT, NOT_CONVERGED = 2, 3
_OF_ANY_FIT = "parameters.csv correlation.csv yearly_gain.csv draws.csv traces.png"
# Every file that an analysis may write, so that a clash is found before it runs.
FILES = {
    "growth": (
        f"{_OF_ANY_FIT} groups.csv group_tests.csv other_parameters.csv length_at_age.csv contributions.csv "
        "release_ages.csv screening.csv outliers.csv residuals.csv curve.png residuals.png growth_rate.png "
        "age_composition.csv age_length_key.csv age_length_key.png effects.csv effects.png"
    ),
    "compare": "comparison.csv estimates.csv curves.png",
    "increments": f"{_OF_ANY_FIT} groups.csv group_tests.csv residuals.csv increments.png",
    "modes": "fits.csv components.csv left_out.csv strays.csv histograms_[0-9]*.png",
    "hierarchical": f"{_OF_ANY_FIT} length_at_age.csv latent.csv curves.png priors.png traces.png",
    "one_stage": "strata.csv cohorts.csv left_out.csv cohorts.png",
    "screen": "modes.csv left_out.csv screen_effect.csv screen_effect.png",
    "seasonal": f"{_OF_ANY_FIT} other_parameters.csv length_at_age.csv direct_fit.csv modes.csv effects.csv "
    "solutions.csv left_out.csv cohorts.png curve.png effects.png",
    "mortality": (
        "parameters.csv selectivity.csv compositions.csv deviations.csv mortality.png compositions.png "
        "residuals.png deviations.png draws.csv traces.png"
    ),
    "status": "status.csv reference_points.csv uncertainty.csv priors.csv per_recruit.csv sample_sizes.csv "
    "selectivity_at_length.csv status.png per_recruit.png selectivity.png history.csv history.png "
    "indices.csv indices.png",
    "indicators": "indicators.csv indicators.png",
    "specimens": f"{_OF_ANY_FIT} group_tests.csv numbers_at_age.csv precision.csv bias.csv maturity.png "
    "weight.png catch_curve.png bias.png",
    "life_history": "standings.csv parameters.csv correlation.csv length_at_age.csv age_composition.csv "
    "numbers_at_age.csv bias.csv left_out.csv life_histories.csv growth.png growth_residuals.png "
    "growth_age_length_key.png weight.png maturity.png maturity_at_age.png catch_curve.png ageing.png",
    "meta": "meta_curve.csv curves.png",
    "grid": "grid.csv",
}
ALWAYS = [
    "result.json",
    "report.html",
    *(f"dropped_{name}.csv" for name in ("ages", "fish", "tags", "modes", "lengths", "studies")),
]


def in_command_line_terms(message: str) -> str:
    """Remedies name Python keywords; here they become the flags of the same name."""
    message = re.sub(r"columns=\{'(\w+)': '([^']*)'\}", lambda m: f"--columns '{m[1]}={m[2]}'", message)
    message = message.replace("cluster=False", "--cluster none")
    message = re.sub(r"sex_labels=\{([^}]*)\}", _sex_labels_flag, message)
    message = re.sub(r"missing=\{'([^']*)': \[([^]]*)\]\}", r"--missing '\1=\2'", message)
    message = re.sub(r"\{'(\w+)': 'NAME'\}", r"'\1=NAME'", message)
    message = re.sub(r"(where|missing)=\[('[^']*')\]", r"--\1 \2", message)
    return re.sub(
        r"(?<![^ (])([a-z_]+)=(?:True\b|(?=['. ,]|$)('[^']*')?)",
        lambda m: f"--{m[1].replace('_', '-')} {m[2] or ''}".rstrip(),
        message,
    )


def _sex_labels_flag(found: re.Match[str]) -> str:
    return "--sex-labels '" + found[1].replace("': '", "=").replace("', '", ",").strip("'") + "'"


def paths_of(*inputs: Any) -> list[Path]:
    """Of those that are files. A folder stands for the result in it."""
    paths = [Path(given).expanduser() for given in inputs if isinstance(given, str | Path)]
    return [path / "result.json" if os.path.isdir(path) else path for path in paths if os.path.exists(path)]


def claim(folder: Path, names: list[str], inputs: list[Path], force: bool) -> None:
    from annuli.report.replacing import check_folder

    check_folder(folder, names, inputs, force)


def write_one(path: Path, content: Callable[[], str], inputs: list[Path], force: bool) -> None:
    from annuli.report.replacing import replace_files

    claim(path.parent, [glob.escape(path.name)], inputs, force)
    files = {path.name: content().encode(errors="backslashreplace")}
    replace_files(path.expanduser().parent, files, "single", inputs, force)


@dataclass
class Output:
    out: Annotated[Path | None, option("Write result.json, tables, figures and report.html here.", "DIR")] = (
        None
    )
    force: Force = False
    as_json: Annotated[bool, flag("--json", "Print the result as JSON.")] = False

    def claim(self, analyses: str, *inputs: Any, also: Sequence[str] = ()) -> None:
        """Refuses, before any work is done, a folder in which something would be lost."""
        self.inputs = paths_of(*inputs)
        if self.out is not None:
            names = [name for analysis in analyses.split() for name in FILES[analysis].split()]
            claim(self.out, [*ALWAYS, *names, *also], self.inputs, self.force)

    def finish(self, result: "Presentable", unused: Sequence[Note] = ()) -> None:
        """`unused` are notes on options that only the command knows of."""
        result.notes = [
            replace(note, message=in_command_line_terms(note.message)) for note in [*result.notes, *unused]
        ]
        if self.out is not None:
            from annuli.report import write_folder

            write_folder(result, self.out, inputs=self.inputs, force=self.force, side_by_side=True)
        if self.as_json:
            sys.stdout.write(result.to_json())
        else:
            self._print(result)
        if not getattr(result, "converged", True):
            raise typer.Exit(NOT_CONVERGED)

    def _print(self, result: "Presentable") -> None:
        print(result)
        if (tests := getattr(result, "group_tests", None)) is not None and len(tests):
            shown = tests.assign(p=[f"{p:.4f}" if p >= 1e-4 else "< 0.0001" for p in tests["p"]])
            print(f"\n{shown.to_string(index=False, float_format='{:.4g}'.format)}\n")
        for table in result.sources().values():
            table = table.facts["mixtures"].lengths if "mixtures" in table.facts else table
            print(f"Read {table.origin}: {'; '.join(table.reading) or 'as it stands'}.")
            print("\n".join(f"  {in_command_line_terms(line)}" for line in table.account()))
        if self.out is not None:
            print(f"Wrote {self.out / 'report.html'}, with result.json, tables and figures beside it.")
