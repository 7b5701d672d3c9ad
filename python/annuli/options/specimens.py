"""The options of the small models of a stock's biology, and of the life history that joins them."""

from annuli import limits
from annuli.options import kinds
from annuli.options.declared import Option, Options
from annuli.options.fits import AUTO, BY_PARAMETER, GROWTH, SEED
from annuli.options.kinds import NAMES, choice, count, either, list_of, number

_OF_GROWTH = {option.name: option for option in GROWTH}
_CLUSTER = _OF_GROWTH["cluster"]._replace(
    help="Fish that are alike: auto takes years or hauls where the table has them; or a column; False (or "
    "none) takes the fish as independent."
)
_OF_FISH = (*(_OF_GROWTH[name] for name in ("by", "shared")), _CLUSTER, *BY_PARAMETER)
_UNASSIGNED = _OF_GROWTH["unassigned"]
_OF_SURVEY = tuple(_OF_GROWTH[name] for name in ("by_length", "class_width", "strata"))
_MATURE = Option(
    "mature",
    None,
    list_of(either(kinds.NUMBER, kinds.TEXT), "a list of stages", least=1).read_by(NAMES.parse, NAMES.typed),
    "The stages that are mature, where the column holds neither 0 and 1 nor words such as immature.",
    "STAGES",
)

MATURITY = Options(
    Option("on", "length", choice(("length", "age")), "Maturity by length or by age.", "WHAT"),
    _MATURE,
    _UNASSIGNED,
    *_OF_SURVEY,
    *_OF_FISH,
)
WEIGHT = Options(_UNASSIGNED, *_OF_FISH)
CATCH_CURVE = Options(
    Option(
        "first_age",
        None,
        kinds.each_or_all(count(0, 1000)),
        "The first age that is fully selected, for all fish or by group; by default the one after the most "
        "common.",
        "[GROUP=]YEARS",
    ),
    *_OF_SURVEY,
    *_OF_FISH,
)
AGEING_ERROR = Options(
    Option(
        "readings",
        None,
        NAMES,
        "The columns of two or more readings of age; by default those called like Reader1 and Reader2.",
        "NAMES",
    ),
    *_OF_FISH,
)
LIFE_HISTORY = Options(
    _MATURE,
    Option(
        "each",
        None,
        NAMES,
        "A life history for each value of these columns; by default of species, stock and survey. None ('') "
        "pools all.",
        "NAMES",
    ),
    _OF_GROWTH["sd"]._replace(default=AUTO),
    _OF_GROWTH["outliers"]._replace(help="In growth, let a share of the fish be outliers."),
    _CLUSTER,
    Option(
        "max_age",
        None,
        number(above=0, most=1000),
        "The oldest age of the stock, from which m follows; by default the oldest in the file.",
        "YEARS",
    ),
)
SIMULATE_SPECIMENS = Options(
    Option("fish", 3000, count(1, limits.ROWS), "The number of fish."),
    Option("years", 8, count(1, 1000), "The years over which they are spread."),
    Option("hauls", 15, count(1, 10_000), "The hauls of each year."),
    Option("z", 0.25, number(least=0.02, most=3), "The total mortality."),
    Option(
        "haul_sd",
        0.02,
        number(least=0, most=0.5),
        "The log sd among hauls, and likewise among years, of length at age, of weight at length and of l50.",
    ),
    Option(
        "aged_per_class",
        None,
        count(1),
        "Each year, only so many fish of each 2 cm are aged; by default all.",
    ),
    SEED,
)
