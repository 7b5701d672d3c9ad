"""The one data file inside a zip or gzip archive."""

from __future__ import annotations

import gzip
import io
import zipfile
import zlib

from annuli import limits
from annuli.errors import DataError, listing

_WORKBOOK_PARTS = {"[Content_Types].xml", "content.xml", "mimetype"}


def unpacked(content: bytes, origin: str) -> bytes:
    """Anything else, a workbook too, is given back as it is."""
    try:
        if content.startswith(b"\x1f\x8b"):
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(limits.FILE_BYTES + 1)
        elif content.startswith(b"PK\x03\x04") and zipfile.is_zipfile(io.BytesIO(content)):
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                names = archive.namelist()
                if not any(name in _WORKBOOK_PARTS or name.startswith("xl/") for name in names):
                    with archive.open(_data_file(names, origin)) as file:
                        content = file.read(limits.FILE_BYTES + 1)
    except (EOFError, OSError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
        raise DataError(f"Cannot unpack {origin} ({error}). Unpack it yourself.") from None
    if len(content) > limits.FILE_BYTES:
        raise DataError(f"{origin} unpacks to more than {limits.FILE_BYTES // 10**6} MB. Split it.")
    return content


def _data_file(names: list[str], origin: str) -> str:
    """Agencies pack a disclaimer or a readme beside the data."""
    files = [name for name in names if not name.endswith("/") and not name.startswith("__MACOSX")]
    tables = [name for name in files if name.lower().endswith((".csv", ".frq", ".xlsx"))] or files
    if len(tables) != 1:
        raise DataError(
            f"{origin} must hold one data file, but holds {listing(tables) or 'none'}. Unpack it."
        )
    return tables[0]
