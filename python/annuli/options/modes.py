"""The options of finding the modes in length frequencies, and of selecting among them."""

from annuli import limits
from annuli.options import kinds, parsing
from annuli.options.declared import REQUIRED, Option, Options
from annuli.options.kinds import SWITCH, choice, count, number
from annuli.options.reading import SAMPLE_SIZE

SD_MODELS = ("free", "common", "cv")  # in the order of the core's MixtureSd
ROUNDINGS = ("up", "nearest", "down")

FIND_MODES = Options(
    Option(
        "components",
        range(1, 7),
        kinds.list_of(count(1, limits.COMPONENTS), "one or more whole numbers", least=1).read_by(
            parsing.span
        ),
        "The numbers of components to try, by default 1 to 6; on the command line as in 1-6 or 2,3.",
        "N",
    ),
    Option(
        "sd",
        "free",
        choice(SD_MODELS),
        "free for each component, common to all, or cv for a common ratio to the mean.",
        "MODEL",
    ),
    Option("min_fish", 50, number(least=0), "Smaller strata are left out and listed.", "N"),
    Option(
        "min_sd",
        None,
        number(above=0),
        "No sd falls below this; by default half the stratum's narrowest bin.",
        "X",
    ),
    SAMPLE_SIZE,
    Option(
        "drop_strays",
        True,
        SWITCH,
        "Leave out, and list, a few fish that are over twice as long as all the rest.",
        flags=("--drop-strays/--keep-strays",),
    ),
    Option(
        "starts",
        4,
        count(most=1000),
        "Random starts for each size, beside those made from the smaller fit. More search harder.",
        "N",
    ),
    Option("seed", 0, count(most=2**63), "Seed of the random numbers.", "N"),
)

SELECT = Options(
    Option("linf", REQUIRED, number(above=0), "The assumed linf that screens the modes.", "X"),
    Option("k", REQUIRED, number(above=0), "The assumed k that screens the modes.", "X"),
    Option("max_modes", 3, count(2), "The most modes in a stratum.", "N"),
    Option(
        "rounding",
        "up",
        choice(ROUNDINGS),
        "How a mode's age on the assumed curve becomes whole: up, nearest or down.",
        "HOW",
    ),
    Option("min_mode_fish", 1.5, number(least=0), "A component with fewer fish is no mode.", "N"),
)
