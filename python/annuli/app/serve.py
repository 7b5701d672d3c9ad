"""Starts the page, on loopback only."""

import socket
import webbrowser

import uvicorn
from shiny import App

from annuli.app.guard import guarded
from annuli.app.layout import page
from annuli.app.server import server
from annuli.errors import DataError


def serve(port: int, open_browser: bool) -> None:
    """Port 0 takes any that is free."""
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except (OSError, OverflowError) as error:
        raise DataError(f"Cannot listen on port {port}: {error}. Choose another with --port.") from None
    with listener:
        port = listener.getsockname()[1]
        application, address = guarded(App(page(), server), port), f"http://127.0.0.1:{port}"
        print(f"annuli is at {address} until you press Ctrl-C.", flush=True)
        if open_browser:
            webbrowser.open(address)
        uvicorn.Server(uvicorn.Config(application, log_level="warning", interface="asgi3")).run([listener])
