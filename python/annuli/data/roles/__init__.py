"""What each column of a file is for, decided once from its heading, its values and the other columns."""
