__version__ = "0.1.0"

# Raise it, and add a migration in saved.py and a file in tests/saved, when stored fields change.
FORMAT_VERSION = 2
