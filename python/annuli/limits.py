"""Sizes beyond which input is refused at once, rather than after the memory has run out."""

FILE_BYTES = 500_000_000
WORKBOOK_BYTES = 500_000_000  # unpacked
ROWS = 5_000_000
COLUMNS = 20_000
CELLS = 50_000_000
BINS = 10_000  # in one sample
STRATA = 200_000
COMPONENTS = 30
AGES = 200  # age steps of a mortality model
YEARS = 2000  # of a stock's history
YEARS_OF_LENGTHS = 500
FLEETS = 30
GRID_CELLS = 1_000_000
MODES_A_YEAR = 600
GROUPS = 50
LIFE_HISTORIES = 2000  # from one file
LISTED = 1_000_000  # values in one option
