"""Where the C++ headers are installed."""

from pathlib import Path

from annuli.native import core


def get_include() -> str:
    """Find annuli's C++ headers.

    Returns:
        The folder for the compiler's include path.

    Examples:
        ```python
        import annuli

        print(annuli.get_include())
        ```
    """
    return str(Path(core.__file__).parent / "include")


def get_cmake_dir() -> str:
    """Find annuli's CMake package.

    Returns:
        The value of `annuli_DIR` for `find_package(annuli)`.

    Examples:
        ```python
        import annuli

        print(annuli.get_cmake_dir())
        ```
    """
    return str(Path(core.__file__).parent / "share" / "cmake" / "annuli")
