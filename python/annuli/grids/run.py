"""grid: run a fit for every combination of some arguments."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing
from typing import Any

import numpy as np

from annuli import native
from annuli.display.progress import progress
from annuli.errors import DataError, check_count, shown
from annuli.grids.checkpoint import Checkpoint
from annuli.grids.inputs import with_data_only, with_inputs_read
from annuli.grids.job import Job, Row, plan
from annuli.grids.result import Grid, summarised
from annuli.grids.rows import Rows
from annuli.grids.workers import LOST, dispatch, given_executor, local_processes
from annuli.storage import PathLike

_WORTH_PROCESSES = 1.5  # seconds of work


def grid(
    function: Callable[..., Any],
    axes: Mapping[str, Any],
    /,
    *,
    workers: int | None = None,
    executor: Any = None,
    checkpoint: PathLike | None = None,
    **common: Any,
) -> Grid:
    """Run a fit for every combination of some settings.

    Args:
        function: A fit such as `fit_mortality`, or your own function that returns a fit or a dict of numbers.
        axes: For each argument, a list of values or a dict from labels to values. "fix.sd" varies one entry
            of the dict `fix`. The last axis changes fastest in the table.
        workers: Local processes. By default one a core, unless the grid is too small to gain.
        executor: A Dask client, cluster or scheduler address, or a concurrent.futures executor.
        checkpoint: A file of finished cells. The same grid, run again, does only the others.
        **common: Arguments that are the same in every cell.

    Returns:
        The grid, whose `table` has a row a cell.

    Examples:
        ```python
        import annuli

        ages = annuli.simulate_growth().ages
        annuli.grid(annuli.fit_growth, {"fix.t0": [-0.8, -0.6]}, ages=ages).table
        ```
    """
    count = native.cores() if workers is None else check_count("workers", workers, least=1, most=1024)
    if checkpoint is not None and not isinstance(checkpoint, str | os.PathLike):
        raise DataError(f"checkpoint must be the path of a file, not {shown(checkpoint)}.")
    if not (
        executor is None
        or isinstance(executor, str)
        or hasattr(executor, "submit")
        or hasattr(executor, "scheduler_address")
    ):
        raise DataError(
            f"executor must be an executor or a Dask client, cluster or address, not {shown(executor)}."
        )
    given = plan(function, axes, common)
    job = with_inputs_read(given)
    described = with_data_only(given, job)
    rows = Rows(job)
    with ExitStack() as stack:
        fresh = checkpoint is None or not Checkpoint.is_begun(checkpoint)
        tried, seconds_a_cell = _try_out(job) if job.is_ours and fresh else ([], math.inf)
        saved = None
        if checkpoint is not None:
            saved = stack.enter_context(closing(Checkpoint(checkpoint, job, described)))
        for row in saved.finished() if saved else ():
            rows.add(row)
        advance = stack.enter_context(progress("Grid", rows.size))
        advance(int(rows.done.sum()))

        def record(batch: list[Row]) -> None:
            if saved and batch and batch[0].error != LOST:
                saved.add(batch)
            for row in batch:
                rows.add(row)
            advance(len(batch))

        record(tried)
        left = np.flatnonzero(~rows.done)
        cells: Iterator[int] = map(int, left)
        small = workers is None and seconds_a_cell * len(left) < _WORTH_PROCESSES
        if executor is None and (count == 1 or small):
            for cell in cells:
                record(job.run([cell]).rows)
        elif len(left):
            place = (
                local_processes(job, min(count, len(left)))
                if executor is None
                else given_executor(job, executor)
            )
            for batch in dispatch(stack.enter_context(place), cells, len(left), seconds_a_cell):
                record(batch)
    return summarised(described, rows.columns(), saved.notes() if saved else [])


def _try_out(job: Job) -> tuple[list[Row], float]:
    """Runs the first cell. If it fails, and cells across every axis fail for one reason, so would all."""
    first = job.run([0])
    if not first.rows[0].error:
        return first
    shares = np.linspace(0, 1, min(max(job.shape), 8))[1:, None]
    others = np.ravel_multi_index(tuple(np.ceil(shares * (np.array(job.shape) - 1)).astype(int).T), job.shape)
    rows = first.rows + job.run(sorted(set(others.tolist()) - {0})).rows
    if len({row.error for row in rows}) == 1:
        raise DataError(rows[0].error)
    return rows, math.inf
