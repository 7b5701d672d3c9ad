"""Keeps Ctrl-C with Python while a library would take it.

Each walnutpie call installs a SIGINT handler, and puts back the one that it found. Overlapping calls find
each other's, and would leave Ctrl-C dead for the rest of the process.
"""

import ctypes
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

# Unlike the signal module, these work from any thread.
_get = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_int)(("PyOS_getsig", ctypes.pythonapi))
_set = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_int, ctypes.c_void_p)(("PyOS_setsig", ctypes.pythonapi))
_lock = threading.Lock()
_holders: list[int | None] = []  # the original handler, once for each user


@contextmanager
def kept_interrupts() -> Iterator[Callable[[], object]]:
    """Gives a function that takes the handler back, and calls it at the end."""
    with _lock:
        original = _holders[0] if _holders else _get(signal.SIGINT)
        _holders.append(original)
    try:
        yield lambda: _set(signal.SIGINT, original)
    finally:
        with _lock:
            _set(signal.SIGINT, _holders.pop())
