"""Timing, the R peers, and Markdown tables."""

import json
import multiprocessing
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
REPEATS = 7  # on each side of a comparison; the peers' scripts have the same
WORK = Path(tempfile.gettempdir()) / "annuli-bench"


def reference_data(name: str) -> Path:
    path = Path(os.environ.get("ANNULI_REFERENCE_DATA", ROOT.parent / "shared" / "data")) / name
    if not path.exists():
        sys.exit(f"{path} is missing. Set ANNULI_REFERENCE_DATA; see docs/validation.md.")
    return path


def best_time(job: Callable[[], Any], repeats: int = 30, span: float = 0.0) -> tuple[float, Any]:
    """The least of several wall times, as for the peers, and the job's result.

    It repeats for at least `span` seconds, so that a short job sees as much of a noisy machine as its peer.
    """
    times: list[float] = []
    while len(times) < repeats or sum(times) < span:
        started = time.perf_counter()
        result = job()
        times.append(time.perf_counter() - started)
    return min(times), result


def workspace() -> Path:
    """Holds the peers' data, and keeps their compiled templates between runs."""
    shutil.copytree(ROOT / "bench" / "peers", WORK, dirs_exist_ok=True)
    return WORK


def run_peer(script: str, *arguments: object, timeout: float | None = None) -> Any:
    """What an R script answers, or None if it ran out of time."""
    if not shutil.which("Rscript"):
        sys.exit("The peers need R: apt-get install r-cran-tmb r-cran-mclust r-cran-rjags r-cran-jsonlite")
    command = ["Rscript", script, str(WORK), *map(str, arguments)]
    try:
        one_thread = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
        done = subprocess.run(
            command, cwd=WORK, env=one_thread, capture_output=True, text=True, timeout=timeout
        )
    except subprocess.TimeoutExpired:
        return None
    if done.returncode:
        sys.exit(f"{script} failed:\n{done.stderr[-3000:]}")
    return json.loads(done.stdout.strip().splitlines()[-1])


def print_table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    for row in [header, ["---"] * len(header), *rows]:
        print("| " + " | ".join(map(str, row)) + " |")
    print(flush=True)


def duration(seconds: float) -> str:
    return f"{seconds * 1e3:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def in_parallel(job: Callable[[Any], Any], items: Iterable[Any]) -> list[Any]:
    os.environ.update(ANNULI_THREADS="1", OPENBLAS_NUM_THREADS="1")
    with multiprocessing.get_context("spawn").Pool() as pool:
        return pool.map(job, items, chunksize=1)
