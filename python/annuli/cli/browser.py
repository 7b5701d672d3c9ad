"""annuli app"""

from importlib.util import find_spec
from typing import Annotated

from annuli.cli.options import flag, option
from annuli.errors import DataError


def app(
    port: Annotated[int, option("The port on this computer; 0 takes any that is free.", "N")] = 0,
    browser: Annotated[bool, flag("--browser/--no-browser", "Open the page in your browser.")] = True,
) -> None:
    """Work in the browser: drop in a file, choose an analysis, and download the results."""
    if not find_spec("shiny"):
        raise DataError("The page needs Shiny. Install annuli with its extra: pip install '.[app]'.")
    from annuli.app.serve import serve

    serve(port, browser)
