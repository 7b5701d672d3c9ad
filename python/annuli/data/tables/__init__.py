"""The validated tables, and their readers."""
