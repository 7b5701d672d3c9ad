"""A result as a folder of files."""

from annuli.report.folder import write_csv, write_folder

__all__ = ["write_csv", "write_folder"]
