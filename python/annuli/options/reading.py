"""Corrections to how a file is read."""

import re

from annuli.options import kinds, parsing
from annuli.options.declared import Option, Options
from annuli.options.kinds import SWITCH, TEXT, Kind

_RULES = Kind(TEXT.check, list[str])
_CODES = Kind(TEXT.check, list[str], lambda flag, texts: parsing.codes(texts))
_SIZE = Kind(
    TEXT.check,
    str,
    lambda flag, text: parsing.number(flag, text) if re.fullmatch(r"-?[\d.]*\d(e\d+)?", text) else text,
)

READING = Options(
    Option("columns", None, kinds.TEXTS_BY_NAME, "Name a column, as in length=FL_cm.", "ROLE=NAME"),
    Option("where", None, _RULES, "Keep only these rows, as in 'YEAR<=2014'.", "RULE"),
    Option("sheet", None, TEXT, "The sheet of a workbook.", "NAME"),
    Option("encoding", None, TEXT, "The encoding of a text file, as in cp1252.", "NAME"),
    Option("delimiter", None, TEXT, "The separator of a text file, as in ';' or tab.", "CHAR"),
    Option("decimal", None, TEXT, "The decimal mark: '.' or ','.", "CHAR"),
    Option("date_order", None, TEXT, "dmy, mdy or ymd.", "ORDER"),
    Option("header", None, kinds.count(), "The row of the header, from 1; 0 for none.", "ROW"),
    Option("missing", None, _CODES, "Codes for a missing value, as in -9,999 or age=99.", "CODES"),
    Option("length_unit", None, TEXT, "mm, cm, m or inches, if no heading says.", "UNIT"),
)
LENGTH_LAYOUT = Options(
    Option(
        "by", None, kinds.COLUMNS, "The columns of a stratum, separated by commas; '' pools all.", "NAMES"
    ),
    Option(
        "layout",
        None,
        TEXT,
        "long, single_fish, samples_as_columns, bins_as_columns, fish_in_cells, iotc_wide or "
        "stock_synthesis.",
        "NAME",
    ),
    Option("length_is", None, TEXT, "A length is its bin's mid, lower or upper.", "WHICH"),
    Option("bin_width", None, kinds.number(), "The width of the bins.", "X"),
    Option("open_ends", False, SWITCH, "The end bins hold all shorter and longer fish."),
    Option("pool", None, TEXT, "Join samples by half_month, month or quarter.", "STEP"),
    Option("sample_size", None, _SIZE, "Fish measured in each stratum: a number, or a column.", "N"),
)
AGE_UNIT = Option("age_unit", None, TEXT, "years, quarters, months, weeks or days.", "UNIT")
LIBERTY_UNIT = Option(
    "liberty_unit", None, TEXT, "Of the time at liberty: years, months, weeks or days.", "UNIT"
)
