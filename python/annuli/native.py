"""The compiled core, with the choice of SIMD level and of the number of threads."""

from __future__ import annotations

import importlib
import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from annuli import _core as core
from annuli.errors import DataError, check_choice, check_count

__all__ = ["core", "set_simd", "set_threads", "simd", "simd_levels", "threads"]

_level = ""
_threads = 1
_alone = ContextVar("alone", default=False)


def simd_levels() -> list[str]:
    """List the vector instructions that this processor can run.

    Returns:
        Their names, slowest first.

    Examples:
        ```python
        import annuli

        print(annuli.simd_levels())
        ```
    """
    return core.simd_levels()


def simd() -> str:
    """Tell which vector instructions are in use.

    Returns:
        One of `simd_levels()`.

    Examples:
        ```python
        import annuli

        print(annuli.simd())
        ```
    """
    return _level


def set_simd(level: str | None = None) -> None:
    """Choose the processor's vector instructions. The variable ANNULI_SIMD does the same.

    Args:
        level: One of `simd_levels()`, or None for the fastest.

    Examples:
        ```python
        import annuli

        annuli.set_simd("baseline")
        annuli.set_simd()
        ```
    """
    global _level
    levels = simd_levels()
    chosen = check_choice("SIMD level for this processor", level or levels[-1], levels)
    core.use_kernels(importlib.import_module(f"annuli._kernels_{chosen}").table)
    _level = chosen


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def threads() -> int:
    """Tell how many threads one fit may use.

    Returns:
        That number.

    Examples:
        ```python
        import annuli

        print(annuli.threads())
        ```
    """
    return 1 if _alone.get() else _threads


@contextmanager
def single_threaded() -> Iterator[None]:
    """For a fit that shares the cores with others, as the cells of a grid do."""
    token = _alone.set(True)
    try:
        yield
    finally:
        _alone.reset(token)


def set_threads(count: int | None = None) -> None:
    """Limit the threads of one fit. The variable ANNULI_THREADS does the same.

    Args:
        count: The most threads, or None for all cores.

    Examples:
        ```python
        import annuli

        annuli.set_threads(1)
        annuli.set_threads()
        ```
    """
    global _threads
    _threads = cores() if count is None else check_count("The number of threads", count, least=1, most=4096)


def _threads_from_environment() -> int | None:
    text = os.environ.get("ANNULI_THREADS", "").strip()
    if text and not text.isdecimal():
        raise DataError(f"ANNULI_THREADS must be a whole number, not {text!r}.")
    return int(text) if text else None


set_simd(os.environ.get("ANNULI_SIMD"))
set_threads(_threads_from_environment())
