"""Where the C++ headers are installed."""

from pathlib import Path

from annuli.native import core


def get_include() -> str:
    """The folder for the compiler's include path."""
    return str(Path(core.__file__).parent / "include")


def get_cmake_dir() -> str:
    """The value of annuli_DIR for CMake's find_package(annuli)."""
    return str(Path(core.__file__).parent / "share" / "cmake" / "annuli")
