"""Where cells run: in this process, in local processes, on Dask, or on any executor."""

from __future__ import annotations

import concurrent.futures as futures
import os
import pickle
import signal
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, Protocol

from annuli import native
from annuli.display.progress import silence_progress
from annuli.errors import DataError, listing
from annuli.grids.job import Batch, Job, Row
from annuli.processes import end_with
from annuli.version import __version__

LOST = "The worker process died while it ran this cell."
_ONE_THREAD = dict.fromkeys(
    ["ANNULI_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1"
)


class Workers(Protocol):
    batch_seconds: float  # long enough to hide the cost of sending, short enough to lose little to a kill

    def slots(self) -> int: ...
    def submit(self, cells: list[int]) -> Any: ...
    def finished(self, running: list[Any]) -> list[Any]: ...
    def is_loss(self, error: BaseException) -> bool: ...


def dispatch(
    workers: Workers, cells: Iterator[int], count: int, seconds_a_cell: float
) -> Iterator[list[Row]]:
    """Keeps a few batches in flight. A lost batch's cells are run again alone, to find the culprit."""
    running: dict[Any, list[int]] = {}
    suspects: deque[int] = deque()
    alone = False
    while count or running or suspects:
        if suspects and not running:
            cell, alone = suspects.popleft(), True
            running[workers.submit([cell])] = [cell]
        while count and not suspects and not alone and len(running) < (slots := workers.slots()):
            size = max(
                1, min(int(workers.batch_seconds / max(seconds_a_cell, 1e-6)), count // (2 * slots), 2000)
            )
            batch = [next(cells) for _ in range(size)]
            running[workers.submit(batch)] = batch
            count -= size
        for future in workers.finished(list(running)):
            batch = running.pop(future)
            try:
                done: Batch = future.result()
            except Exception as error:
                if not workers.is_loss(error):
                    raise
                if alone:
                    yield [Row.failed(batch[0], LOST)]
                else:
                    suspects.extend(batch)
            else:
                seconds_a_cell = max(
                    done.seconds / len(batch), seconds_a_cell / 4 if seconds_a_cell < 1e6 else 0.0
                )
                yield done.rows
            alone = False


class OnExecutor:
    batch_seconds = 0.05

    def __init__(self, send: Callable[[list[int]], Any], count: int) -> None:
        self.submit, self._count = send, count

    def slots(self) -> int:
        return 2 * self._count

    def finished(self, running: list[Any]) -> list[Any]:
        return list(futures.wait(running, return_when=futures.FIRST_COMPLETED).done)

    def is_loss(self, error: BaseException) -> bool:
        return isinstance(error, futures.BrokenExecutor)


def _packed(job: Job) -> bytes:
    import cloudpickle

    try:
        return bytes(cloudpickle.dumps(job))
    except Exception as error:
        raise DataError(
            f"The grid's function or arguments cannot be sent to other processes ({error}). Set workers=1."
        ) from None


_job: Job


def _start_worker(packed: bytes, parent: int) -> None:
    global _job
    _job = pickle.loads(packed)
    silence_progress()
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    end_with(parent)


def _run_in_worker(cells: list[int]) -> Batch:
    return _job.run(cells)


@contextmanager
def local_processes(job: Job, count: int) -> Iterator[Workers]:
    """loky needs no `__main__` guard in the user's script, and does not fork a threaded process."""
    from loky import ProcessPoolExecutor

    environment = _ONE_THREAD | {"ANNULI_SIMD": native.simd()}
    start = partial(
        ProcessPoolExecutor,
        count,
        initializer=_start_worker,
        initargs=(_packed(job), os.getpid()),
        env=environment,
    )
    pool = start()

    def send(cells: list[int]) -> Any:
        nonlocal pool
        try:
            return pool.submit(_run_in_worker, cells)
        except futures.BrokenExecutor:
            pool = start()
            return pool.submit(_run_in_worker, cells)

    try:
        yield OnExecutor(send, count)
    finally:
        pool.shutdown(kill_workers=True)


def _run_packed(job: Job, cells: list[int], version: str) -> Batch:
    if version != __version__:  # a worker may join after the grid has started
        raise DataError(
            f"This is annuli {version}, but a worker has {__version__}. Install the same everywhere."
        )
    return job.run(cells)


def _check_versions(client: Any) -> None:
    # A lambda is sent whole, so a worker needs no annuli to run it.
    found = client.run(lambda: __import__("annuli").__version__, on_error="return")
    others = {version if isinstance(version, str) else "no annuli" for version in found.values()} - {
        __version__
    }
    if others:
        raise DataError(
            f"This is annuli {__version__}, but some Dask workers have {listing(sorted(others))}, and may "
            "give other numbers. Install the same version everywhere."
        )


class OnDask:
    batch_seconds = 0.3

    def __init__(self, client: Any, job: Job) -> None:
        # A task rather than scattered data, so that the scheduler can make it again when a worker is lost.
        self._client = client
        _check_versions(client)
        self._job = client.submit(pickle.loads, _packed(job), pure=False)
        self._threads, self._counted = 1, 0.0

    def slots(self) -> int:
        if time.monotonic() > self._counted + 2:
            self._threads = max(1, sum(self._client.nthreads().values()))
            self._counted = time.monotonic()
        return 2 * self._threads + 1

    def submit(self, cells: list[int]) -> Any:
        return self._client.submit(_run_packed, self._job, cells, __version__, pure=False)

    def finished(self, running: list[Any]) -> list[Any]:
        from distributed import wait

        with self._client.as_current():
            return list(wait(running, return_when="FIRST_COMPLETED").done)

    def is_loss(self, error: BaseException) -> bool:
        return type(error).__name__ == "KilledWorker"


@contextmanager
def given_executor(job: Job, executor: Any) -> Iterator[Workers]:
    """A concurrent.futures executor, or a Dask client, cluster or scheduler address."""
    if isinstance(executor, futures.Executor):
        yield OnExecutor(
            lambda cells: executor.submit(_run_packed, job, cells, __version__),
            getattr(executor, "_max_workers", native.cores()),
        )
        return
    try:
        from distributed import Client
    except ImportError:
        raise DataError(
            "Running on a cluster needs Dask. Install annuli with its extra: pip install '.[dask]'."
        ) from None
    if isinstance(executor, Client):
        yield OnDask(executor, job)
        return
    try:
        client = Client(executor, timeout=10, set_as_default=False)
    except (OSError, TypeError, ValueError) as error:
        raise DataError(f"Cannot use {executor!r} as a Dask scheduler: {error}") from None
    with client:
        yield OnDask(client, job)
