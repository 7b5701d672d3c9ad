"""Starts the page, on loopback only."""

import signal
import socket
import webbrowser
from collections.abc import Iterator
from contextlib import contextmanager

import uvicorn
from shiny import App

from annuli.app.guard import guarded
from annuli.app.layout import page
from annuli.app.server import server
from annuli.app.workspace import temporary_home
from annuli.errors import DataError

_ENDINGS = ("SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")  # those that the system has
_GRACE = 2  # seconds for requests under way; a stalled upload would otherwise keep the page alive


def serve(port: int, open_browser: bool) -> None:
    """Port 0 takes any that is free."""
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except (OSError, OverflowError) as error:
        raise DataError(f"Cannot listen on port {port}: {error}. Choose another with --port.") from None
    with listener:
        port = listener.getsockname()[1]
        application, address = guarded(App(page(), server), port), f"http://127.0.0.1:{port}"
        page_server = uvicorn.Server(
            uvicorn.Config(
                application, log_level="warning", interface="asgi3", timeout_graceful_shutdown=_GRACE
            )
        )
        with _ending_tidily(page_server), temporary_home():
            print(f"annuli is at {address} until you press Ctrl-C.", flush=True)
            if open_browser:
                webbrowser.open(address)
            page_server.run([listener])


@contextmanager
def _ending_tidily(page_server: uvicorn.Server) -> Iterator[None]:
    """A signal that would end the process at once stops the server, and takes effect after this block."""
    received = []

    def stop(number: int, frame: object) -> None:
        received.append(number)
        page_server.should_exit = True

    known = [getattr(signal, name) for name in _ENDINGS if hasattr(signal, name)]
    fatal = [number for number in known if signal.getsignal(number) == signal.SIG_DFL]  # nohup ignores one
    for number in fatal:
        signal.signal(number, stop)
    try:
        yield
    finally:
        for number in fatal:
            signal.signal(number, signal.SIG_DFL)
    if received:
        signal.raise_signal(received[0])
