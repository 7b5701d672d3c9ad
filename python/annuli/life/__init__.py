"""A stock's biology from one file of specimens: every part that the file allows, with joint errors."""
