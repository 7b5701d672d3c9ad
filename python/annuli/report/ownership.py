"""Which files of a folder annuli wrote, and whether they are still as it left them.

The record, `.annuli-files`, is JSON: for each kind of output, the digest of each file. Release 0.1.0 kept
only a list of a result's names, and nothing for other output; there the times of the files must tell.
"""

from __future__ import annotations

import hashlib
import json
from collections.abc import Collection, Iterable
from fnmatch import fnmatchcase
from pathlib import Path

from annuli.errors import DataError
from annuli.storage import writing

RECORD = ".annuli-files"
_SAME_RUN = 0.25  # seconds within which a copy of a folder gets its times
_SIMULATED: dict[str, bytes | tuple[bytes, ...]] = {
    "truth.csv": b"parameter,value\r\n",
    "ages.csv": b"age,length\r\n",
    "tags.csv": b"release_length,recapture_length,liberty,true_release_age\r\n",
    "lengths.csv": (
        b"region,year,month,lower,upper,count\r\n",
        b"year,lower,upper,count\r\n",
        b"date,lower,upper,count\r\n",
    ),
    "modes.csv": b"region,year,month,mode,mean,sd,true_age\r\n",
    "growth.csv": b"age,length,m\r\n",
}


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def digest_of(path: Path) -> str | None:
    with writing(path):
        return digest(path.read_bytes()) if path.is_file() else None


def recorded(folder: Path) -> dict[str, dict[str, str]]:
    """Empty unless the folder has a whole record in JSON."""
    if not (folder / RECORD).is_file():
        return {}
    with writing(folder / RECORD):
        content = (folder / RECORD).read_bytes()
    try:
        kinds = json.loads(content).items()
        return {str(kind): {str(n): str(d) for n, d in files.items()} for kind, files in kinds}
    except (AttributeError, RecursionError, ValueError):
        return {}


class Ownership:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.kinds: dict[str, dict[str, str]] = {}
        self.damaged = False
        if not folder.is_dir():
            return
        if (folder / RECORD).is_file():
            self._read()
        if "simulate" not in self.kinds:
            self._adopt_simulated()

    def _read(self) -> None:
        self.kinds = recorded(self.folder)
        if not self.kinds:
            names = (self.folder / RECORD).read_text("utf-8", "replace").splitlines()
            self.damaged = "result.json" not in names
            if not self.damaged:
                self._adopt_listed(names)

    def _adopt_listed(self, names: list[str]) -> None:
        """The list was written last. Nobody edits a figure, so later figures mean that the folder was
        copied."""
        files = [path for path in self.folder.iterdir() if path.name in names and path.is_file()]
        marks = [self.folder / RECORD, *(path for path in files if path.suffix == ".png")]
        written = max(path.stat().st_mtime for path in marks) + _SAME_RUN
        self.kinds["result"] = {
            p.name: digest(p.read_bytes()) if p.stat().st_mtime <= written else "" for p in files
        }

    def _adopt_simulated(self) -> None:
        """truth.csv was written last, within moments of the others."""
        files = {
            name: self.folder / name
            for name, start in _SIMULATED.items()
            if _starts(self.folder / name, start)
        }
        if "truth.csv" in files:
            end = files["truth.csv"].stat().st_mtime
            own = {
                name: path for name, path in files.items() if -10 < path.stat().st_mtime - end <= _SAME_RUN
            }
            self.kinds["simulate"] = {name: digest(path.read_bytes()) for name, path in own.items()}

    def objection(self, name: str, inputs: Collection[Path]) -> str | None:
        """Why a file must not be replaced or removed, if it must not."""
        path = self.folder / name
        if not path.exists():
            return None
        if any(given.exists() and path.samefile(given) for given in inputs):
            return "is an input"
        if digests := [files[name] for files in self.kinds.values() if name in files]:
            return None if digest_of(path) in digests else "was changed after annuli wrote it"
        return None if _bears_old_mark(path) else "was not written by annuli"

    def check(self, names: Iterable[str], inputs: Collection[Path], force: bool) -> None:
        """`names` may be patterns. A folder in a file's place is never replaced."""
        patterns = list(names)
        present = sorted(path.name for path in self.folder.iterdir()) if self.folder.is_dir() else []
        # Some file systems do not tell Ages.csv from ages.csv.
        at_risk = [
            n
            for n in present
            if any(fnmatchcase(n, p) or (n.casefold() == p and (self.folder / p).exists()) for p in patterns)
        ]
        if folders := [name for name in [*at_risk, RECORD] if (self.folder / name).is_dir()]:
            raise DataError(f"Cannot write {self.folder / folders[0]}: it is a folder. Choose another place.")
        refused = (
            []
            if force
            else [f"{self.folder / name} {why}" for name in at_risk if (why := self.objection(name, inputs))]
        )
        if refused:
            damage = f" The record of annuli's own files, {RECORD}, is damaged." * self.damaged
            shown = "; ".join(refused[:4]) + f"; and so for {len(refused) - 4} more" * (len(refused) > 4)
            raise DataError(
                f"Nothing was written: {shown}.{damage} Choose another place, or set force=True to replace "
                f"{'them' if len(refused) > 1 else 'it'}."
            )

    def changes(
        self, kind: str, files: dict[str, bytes], inputs: Collection[Path]
    ) -> dict[str, bytes | None]:
        """What to write, and as None what to remove: the files of an earlier result that this one lacks,
        lest they pass for current, unless the user has changed them or they are inputs. `kinds` then
        holds the new files.

        result.json comes last, so that `load` gives the old result until every file is new."""
        earlier = self.kinds.get(kind, {}) if kind == "result" else {}
        stale = [
            path.name
            for path in sorted(self.folder.iterdir())
            if path.name in earlier and path.name not in files and not self.objection(path.name, inputs)
        ]
        in_order = {name: files[name] for name in sorted(files, key=lambda name: name == "result.json")}
        self._note(kind, files, stale)
        return {**dict.fromkeys(stale), RECORD: json.dumps(self.kinds, indent=1).encode(), **in_order}

    def _note(self, kind: str, files: dict[str, bytes], removed: Collection[str]) -> None:
        kinds = {
            each: {n: d for n, d in own.items() if n not in files and n not in removed}
            for each, own in self.kinds.items()
        }
        kinds[kind] = kinds.get(kind, {}) | {name: digest(content) for name, content in files.items()}
        self.kinds = kinds


def _starts(path: Path, start: bytes | tuple[bytes, ...]) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(100).startswith(start)


def _bears_old_mark(path: Path) -> bool:
    """Exports and single pages of release 0.1.0, which are made anew from a result and hold nothing else."""
    if not path.is_file() or path.stat().st_size > 50_000_000:
        return False
    content = path.read_bytes()
    lines = content.splitlines() or [b""]
    if path.name in ("length_at_age.csv", "age_length_matrix.csv"):
        pair = [path.with_name(name) for name in ("length_at_age.csv", "age_length_matrix.csv")]
        return (
            _starts(pair[0], b"age,mean,sd\r\n")
            and _starts(pair[1], b"age,")
            and abs(pair[0].stat().st_mtime - pair[1].stat().st_mtime) <= _SAME_RUN
        )
    is_export = lines[0].endswith(b", from annuli 0.1.0.") and (
        lines[-1].endswith(b"_GP_1") or lines[-2:-1] == [b"# Length-dependent SD"]
    )
    is_page = b"<h3>Figures</h3>" in content and content.rstrip().endswith(
        b"Made with annuli 0.1.0.</p>\n</section>\n</body>\n</html>"
    )
    return is_export or is_page
