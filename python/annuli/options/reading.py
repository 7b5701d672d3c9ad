"""The options of the readers, and of the screen for tags."""

import re
from typing import Any

from annuli.errors import DataError, shown
from annuli.options import kinds, parsing
from annuli.options.declared import Option, Options
from annuli.options.kinds import LABEL, SWITCH, TEXT, by_name, choice, either, list_of, number, or_nothing

LAYOUTS = (
    "long",
    "single_fish",
    "samples_as_columns",
    "bins_as_columns",
    "sexes_as_columns",
    "fish_in_cells",
    "iotc_wide",
    "stock_synthesis",
)
_SEXES = {
    "female": "female",
    "f": "female",
    "male": "male",
    "m": "male",
    "unknown": "unknown",
    "u": "unknown",
}


def _sex(name: str, text: str) -> str:
    if text.casefold() not in _SEXES:
        raise DataError(f"{name} must be female, male or unknown, not {shown(text)}.")
    return _SEXES[text.casefold()]


def _size(flag: str, text: str) -> Any:
    return parsing.number(flag, text) if re.fullmatch(r"-?[\d.]*\d(e\d+)?", text) else text


_NAME = either(TEXT, kinds.NUMBER)
_CODES = list_of(either(_NAME, LABEL), "a list of codes")
_TEXT = or_nothing(TEXT)

WHERE = Option(
    "where",
    None,
    or_nothing(list_of(TEXT, "a rule such as 'year>=2010', or a list of rules"))._replace(typed=list[str]),
    "Keep only the rows that meet these rules, as in 'year>=2010'.",
    "RULE",
)
ROLES = Options(
    Option(
        "columns",
        None,
        or_nothing(by_name(kinds.or_none(_NAME), "{'length': 'FL_cm'}")),
        "The column of any role, such as length, sex or year; 'none' clears a role.",
        "ROLE=NAME",
    ),
    WHERE,
)
# Every reader takes these as further keywords.
FILE = Options(
    Option(
        "sex_labels",
        None,
        or_nothing(by_name(TEXT.then(_sex), "{1: 'female', 2: 'male'}")).read_by(
            lambda flag, texts: parsing.pairs(flag, texts, split=True), list[str]
        ),
        "What codes of sex mean: female, male or unknown.",
        "CODE=SEX",
    ),
    Option("sheet", None, either(kinds.count(), TEXT), "The sheet of a workbook.", "NAME"),
    Option("encoding", None, _TEXT, "The encoding of a text file, as in cp1252.", "NAME"),
    Option("delimiter", None, _TEXT, "The separator of a text file, as in ';' or tab.", "CHAR"),
    Option("decimal", None, choice((".", ","), "decimal mark"), "The decimal mark: '.' or ','.", "CHAR"),
    Option("date_order", None, choice(("dmy", "mdy", "ymd")), "dmy, mdy or ymd.", "ORDER"),
    Option(
        "date_origin",
        None,
        choice(("spreadsheet", "r", "sas")),
        "The program whose day numbers the dates are: spreadsheet, r or sas.",
        "NAME",
    ),
    Option("header", None, kinds.count(), "The row of the header, from 1; 0 for none.", "ROW"),
    Option(
        "missing",
        None,
        either(_CODES, by_name(_CODES, "{'age': [99]}")).read_by(
            lambda _, texts: parsing.codes(texts), list[str]
        ),
        "Codes for a missing value, for all columns or by column, as in -9,999 or age=99.",
        "CODES",
    ),
    Option("length_unit", None, TEXT, "mm, cm, m or inches, if no heading says.", "UNIT"),
)
READING = Options(*ROLES, *FILE)

DAYS_PER_YEAR = Option(
    "days_per_year",
    None,
    number(least=360, most=366),
    "The length of a year, for days and dates; by default 365.",
    "DAYS",
)
AGE_UNIT = Option(
    "age_unit",
    None,
    TEXT,
    "years, quarters, months, weeks or days; by default years, unless the heading says otherwise.",
    "UNIT",
)
LIBERTY_UNIT = AGE_UNIT._replace(name="liberty_unit", help=f"Of the time at liberty: {AGE_UNIT.help}")
SAMPLE_SIZE = Option(
    "sample_size",
    None,
    either(kinds.NUMBER, TEXT, by_name(kinds.or_missing(kinds.NUMBER), "{'R1 2001': 200}")).read_by(_size),
    "For proportions or raised counts, the fish measured in each stratum: a number, a column or a dict.",
    "N",
)
LENGTH_LAYOUT = Options(
    Option(
        "by",
        None,
        kinds.NAMES,
        "The columns or roles whose values set the samples apart; none ('') pools all.",
        "NAMES",
    ),
    Option("layout", None, choice(LAYOUTS), f"{', '.join(LAYOUTS)}; by default it is detected.", "NAME"),
    Option(
        "length_is",
        None,
        choice(("mid", "lower", "upper")),
        "Whether a single length is its bin's mid, lower or upper.",
        "WHICH",
    ),
    Option("bin_width", None, number(least=1e-6, most=1e6), "The width of the bins.", "X"),
    Option("open_ends", False, SWITCH, "The end bins hold all shorter and longer fish."),
    Option(
        "pool",
        None,
        choice(("half_month", "month", "quarter")),
        "Join dated samples by half_month, month or quarter.",
        "STEP",
    ),
    SAMPLE_SIZE,
)
READ_AGES = Options(*ROLES, DAYS_PER_YEAR, AGE_UNIT)
WEIGHT_UNIT = Option("weight_unit", None, TEXT, "g, kg, lb or oz, if no heading says.", "UNIT")
READ_SPECIMENS = Options(*ROLES, AGE_UNIT, WEIGHT_UNIT)
READ_TAGS = Options(*ROLES, DAYS_PER_YEAR, LIBERTY_UNIT)
READ_LENGTHS = Options(*ROLES, *LENGTH_LAYOUT)
READ_MODES = Options(
    *ROLES,
    Option(
        "by",
        None,
        kinds.NAMES,
        "The columns of a stratum; by default every further column that holds labels or whole numbers.",
    ),
)

_LIMIT = kinds.or_none(kinds.NUMBER)
SCREEN = Options(
    Option("species", None, _NAME._replace(typed=str), "Keep only this species.", "CODE"),
    WHERE,
    Option(
        "reliability",
        None,
        or_nothing(by_name(kinds.NUMBER, "{'quality': 2}")).read_by(parsing.values, list[str]),
        "The highest acceptable code in each named column.",
        "NAME=MOST",
    ),
    Option("min_days", 30, _LIMIT, "The fewest days at liberty.", "DAYS"),
    Option("min_growth", 0.0, _LIMIT, "The least growth, in units of length a day.", "X"),
    Option("max_growth", 0.2, _LIMIT, "The greatest growth a day; 0.2 suits tuna in cm.", "X"),
)
