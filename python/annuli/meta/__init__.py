"""Published curves side by side."""
