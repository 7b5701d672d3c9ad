"""The options of writing growth for an assessment model, and of reading it from one."""

from annuli.options import kinds
from annuli.options.declared import REQUIRED, Option, Options
from annuli.options.kinds import NUMBERS, choice, count, number

AT_LINF = 999  # as Stock Synthesis' A2, it makes L_at_Amax the asymptote
MOST_AGE_CLASSES = 10_000
_OLDEST = 1e4  # years, or days where ages were fitted in days
_SPREAD = number(above=0, most=1e9)  # beyond any fish, and yet far from overflow
_PAIR = kinds.pair(_SPREAD, _SPREAD, "two numbers")

_OF_GROWTH = (
    Option("group", None, kinds.LABEL, "The group, region or period, where the fit has several.", "NAME"),
    Option("sd", None, _SPREAD, "A constant sd of length, for a curve or in place of a fit's.", "X"),
    Option("cv", None, _SPREAD, "A constant CV of length, for a curve or in place of a fit's.", "X"),
)
_PER_YEAR = Option("per_year", 4, number(least=1 / _OLDEST), "Age classes a year.", "N")
_FIRST_CLASS = Option(
    "first_age",
    None,
    number(least=-_OLDEST, most=_OLDEST),
    "The age of the first class in years; by default one step.",
    "YEARS",
)
AGE_CLASSES = Options(
    Option("age_classes", REQUIRED, count(2), "The number of age classes."), _PER_YEAR, _FIRST_CLASS
)

STOCK_SYNTHESIS = Options(
    *_OF_GROWTH,
    Option(
        "first_age",
        None,
        number(least=0, most=AT_LINF - 1),
        "A1; by default 0, or the first age at which the fish have a length. For gcm it is always 0.",
        "YEARS",
    ),
    Option(
        "last_age",
        None,
        number(above=0, most=AT_LINF),
        "A2; by default 999 (linf) for von Bertalanffy and gcm, and else the oldest age of the data.",
        "YEARS",
    ),
    Option("phase", -3, count(-99, 99), "The phase of estimation. A negative one fixes the values.", "N"),
    Option(
        "sex",
        None,
        choice(("Fem", "Mal")),
        "Fem or Mal, for the labels of a single curve; by default that of the group, or Fem.",
        "SEX",
    ),
    Option(
        "maturity",
        None,
        _PAIR,
        "For a life history: the females' l50 and l95 in cm, in place of its own.",
        "L50,L95",
    ),
    Option(
        "length_weight",
        None,
        _PAIR,
        "For a life history: a and b for cm and kg, in place of its own.",
        "A,B",
    ),
)

TO_MULTIFAN = Options(
    *_OF_GROWTH,
    Option(
        "age_classes",
        None,
        kinds.or_zero(count(3, MOST_AGE_CLASSES)),
        "The number of age classes; by default enough for the oldest fish.",
        "N",
    ),
    _PER_YEAR._replace(kind=number(least=1 / _OLDEST, most=365)),
    _FIRST_CLASS,
    Option(
        "ini_version",
        None,
        count(),
        "From 1005 on, the file has a line for the Richards parameter, which is then written too.",
        "N",
    ),
)

FROM_MULTIFAN = Options(
    Option("ml1", REQUIRED, number(), "The mean length of the first age class."),
    Option("ml2", REQUIRED, number(), "The mean length of the last."),
    Option(
        "k",
        REQUIRED,
        number(above=0),
        "The von Bertalanffy rate for each age class, whatever the .ini file's label says.",
    ),
    *AGE_CLASSES,
)

AGE_LENGTH_TABLES = Options(
    *_OF_GROWTH,
    Option(
        "ages",
        None,
        NUMBERS,
        "The ages in years, by default chosen to suit the growth; on the command line a list or "
        "FIRST:LAST:STEP.",
        "YEARS",
    ),
    Option("edges", None, NUMBERS, "The edges of the length bins, given and chosen as ages are.", "LENGTHS"),
)
