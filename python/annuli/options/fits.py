"""The options of each fit, and of sampling one."""

from typing import Any

from annuli import limits
from annuli.errors import check_choice
from annuli.options import kinds, parsing
from annuli.options.declared import REQUIRED, Option, Options
from annuli.options.kinds import (
    COLUMN,
    NAMES,
    NUMBER,
    SWITCH,
    TEXT,
    Kind,
    by_name,
    choice,
    count,
    either,
    list_of,
    number,
    or_nothing,
)
from annuli.options.modes import SELECT

MOST_NODES = 191
LEAST_REPLICATES = 20
AUTO = "auto"


def _cluster(_: str, given: str | bool | None) -> str | bool:
    """A command line or a form has only text for False."""
    if given is None or given is True:
        return AUTO
    return given is not False and given.casefold() not in ("none", "false", "no") and given


def numbers_by_name(kind: Kind, example: str) -> Kind:
    return or_nothing(by_name(kind, example)).read_by(parsing.values, list[str])


def _levels_of_rules(name: str, given: dict[str, Any]) -> dict[str, list[Any]]:
    rules = {rule.name: list_of(rule.kind, "a list of that rule's values") for rule in SELECT}
    return {
        rule: rules[check_choice(f"rule in {name}", rule, rules)].check(f"{name} for {rule}", levels)
        for rule, levels in given.items()
    }


_VALUES = numbers_by_name(kinds.or_none(NUMBER), "{'k': 0.3}")
_RISING_PAIR = kinds.pair(number(), number(), "two numbers, the smaller first").then(kinds.rising)
_YEARS = list_of(NUMBER, "a list of years", least=1)
_NUMBER_OR_TEXT = either(NUMBER, TEXT)
_PRIOR = either(TEXT, list_of(_NUMBER_OR_TEXT, "a list such as ['normal', 0.4, 0.1]"))

SEED = Option("seed", 0, count(), "Seed of the random numbers.", "N")
PRIORS = Option(
    "priors",
    None,
    or_nothing(by_name(_PRIOR, "{'k': 'normal(0.4, 0.1)'}")),
    "Priors by name, such as normal(0.4, 0.1) or lognormal(median, log_sd).",
    "NAME=PRIOR",
    ("--prior",),
)
_MIN_ESS = Option(
    "min_ess",
    400,
    number(least=0),
    "Four chains run until R-hat is below 1.01 and every effective size reaches this.",
    "N",
)
BY_PARAMETER = (
    Option("fix", None, _VALUES, "Values at which parameters are held.", "NAME=VALUE"),
    Option("start", None, _VALUES, "Values from which the search starts.", "NAME=VALUE"),
    Option(
        "bounds",
        None,
        or_nothing(by_name(kinds.SIDES, "{'k': (0.1, None)}")).read_by(parsing.ranges, list[str]),
        "Lower and upper bounds; a side may be open.",
        "NAME=LOW:HIGH",
    ),
)
_OF_FISH = (
    *BY_PARAMETER,
    Option("outliers", False, SWITCH, "Let a share of the fish be outliers, and give each its chance."),
    Option(
        "by",
        None,
        kinds.COLUMNS,
        "Fit a group for each value of this column, or each combination of several.",
        "NAMES",
    ),
    Option("shared", (), NAMES, "Parameters that the groups share.", "NAMES"),
    Option(
        "bootstrap",
        None,
        either(kinds.BOOLEAN, kinds.or_zero(count(LEAST_REPLICATES, 1e6))),
        "Intervals from this many bootstrap replicates.",
        "N",
    ),
    Option(
        "cluster",
        AUTO,
        either(kinds.BOOLEAN, COLUMN).then(_cluster),
        "Fish that are alike: auto takes years or hauls where the table has them; a column is resampled by a "
        "bootstrap; False (or none) takes the fish as independent.",
        "NAME",
    ),
    SEED,
)

GROWTH = Options(
    Option(
        "curve", "vb", TEXT, "vb, gcm, vb_logk, gompertz, logistic, richards, schnute or seasonal_vb.", "NAME"
    ),
    Option("age_fix", None, number(), "The age of gcm's l_fix; by default 0.", "YEARS"),
    Option("birth_date", None, number(), "For seasonal_vb, the fraction of the year at age 0.", "X"),
    Option(
        "curve_settings",
        None,
        numbers_by_name(kinds.or_none(NUMBER), "{'age_fix': 0.25}"),
        "Any settings of the curve.",
        "NAME=VALUE",
    ),
    Option(
        "sd",
        "constant",
        choice(("constant", "cv", "linear", "log_age", "lognormal", AUTO), "sd model"),
        "How the sd of length changes: constant, cv, linear or log_age; lognormal, for lognormal lengths; or "
        "auto, which lets the data choose.",
        "MODEL",
    ),
    Option(
        "sd_ages",
        None,
        _RISING_PAIR,
        "For log_age, the ages of sd_young and sd_old; by default 1 and 2.",
        "A,B",
    ),
    Option(
        "separate_sd",
        False,
        either(SWITCH, choice(("ages", "all"))),
        "ages, for aged and tagged fish apart; all, for releases and recaptures too.",
        "WHICH",
    ),
    Option("individual_linf", False, SWITCH, "Give each fish its own linf, with the sd sd_linf."),
    Option(
        "weights",
        None,
        numbers_by_name(number(above=0), "{'ages': 0.5}, and no column of counts, which read_ages reads"),
        "Factors on the nll of ages, tags or modes.",
        "SOURCE=X",
    ),
    Option(
        "release_age",
        "fixed",
        choice(("fixed", "random", "inverse")),
        "fixed gives each tagged fish a free age; random integrates over a lognormal age; inverse reads it "
        "off a first fit to the aged fish.",
        "HOW",
    ),
    Option("max_age", None, number(above=0, most=1e4), "The greatest free age at release.", "YEARS"),
    Option("nodes", None, count(3, MOST_NODES), "Quadrature nodes; by default as many as needed.", "N"),
    Option("ageing_sd", 0.0, number(least=0), "The known sd of age readings.", "YEARS"),
    Option(
        "ageing_cv",
        0.0,
        number(least=0, most=1),
        "The known CV of age readings, such as ageing_error gives.",
        "X",
    ),
    Option(
        "by_length",
        False,
        SWITCH,
        "The aged fish were picked by length class, and stand for the rows without an age. Implied by "
        "lengths.",
    ),
    Option(
        "class_width",
        None,
        number(above=0),
        "The width of those classes; by default found from the data.",
        "X",
    ),
    Option(
        "strata",
        None,
        NAMES,
        "The columns within whose values fish were picked, such as date and area; by default those that aged "
        "and measured fish share.",
        "NAMES",
    ),
    Option(
        "random",
        None,
        or_nothing(by_name(NAMES, "{'cohort': ['linf', 'k']}")).read_by(parsing.name_lists, list[str]),
        "A column, and the parameters of the curve that vary at random among its values.",
        "COLUMN=NAMES",
    ),
    Option(
        "unassigned",
        None,
        choice(("dropped", "shared")),
        "Fish without a value of by, such as unsexed young, are dropped (the default) or shared among the "
        "groups.",
        "HOW",
    ),
    Option(
        "size_limits",
        None,
        kinds.SIDES.then(kinds.rising),
        "Only these lengths could be aged; a side may be open.",
        "LOW:HIGH",
    ),
    PRIORS,
    Option("profile", False, SWITCH, "Intervals from the profile likelihood."),
    *_OF_FISH,
)

INCREMENTS = Options(
    Option(
        "reference_lengths",
        None,
        _RISING_PAIR,
        "The lengths at which g_a and g_b are the yearly increments; by default the 10% and 90% quantiles "
        "of the release lengths.",
        "A,B",
    ),
    Option(
        "variability", False, SWITCH, "The sd of growth is nu times its expectation, beside the error sd."
    ),
    Option(
        "seasonal", False, SWITCH, "Growth is seasonal, with an amplitude and a peak. Needs release dates."
    ),
    Option("bias", False, SWITCH, "Measurement has a mean error."),
    *_OF_FISH,
)

HIERARCHICAL = Options(
    Option("region", None, COLUMN, "The column of regions; by default one named region or fleet.", "NAME"),
    PRIORS._replace(
        help=(
            "Priors by name: normal(mean, sd) for mu_linf and mu_k; gamma_precision, half_normal, "
            "half_cauchy, lognormal or exponential for sigma_linf, sigma_k and sigma. With lengths, mu_linf, "
            "mu_k and cv take a normal or a lognormal."
        )
    ),
    Option("t0", None, number(), "Cancels from the model, and only turns ages since t0 into ages.", "YEARS"),
    Option(
        "screen_effect",
        True,
        either(
            SWITCH,
            or_nothing(
                by_name(list_of(_NUMBER_OR_TEXT, "a list"), "{'k': [0.3, 0.6]}").then(_levels_of_rules), bool
            ),
        ).read_by(parsing.screens, list[str]),
        "Refit screened modes under other screens: by default seven nearby ones, or these values of a "
        "rule. False, or none on the command line, for no refits.",
        "RULE=A,B",
    ),
    Option(
        "known_modes",
        False,
        SWITCH,
        "The modes are known year classes, which no screen picked. A column true_age says the same.",
    ),
    _MIN_ESS,
    Option("max_draws", 16_000, count(10, 1e6), "The most draws in a chain.", "N"),
    SEED,
)

SEASONAL_LENGTHS = Options(
    Option(
        "method",
        "two_stage",
        choice(("two_stage", "direct")),
        "direct fits one mixture to all samples, with its means on the curve. two_stage then frees the "
        "means in each sample, and fits the curve to those with random effects.",
        "NAME",
    ),
    Option(
        "birth_date",
        None,
        number(least=0, most=1),
        "A fraction of the year; by default the date at which the curve has length zero.",
        "X",
    ),
    Option("region", None, COLUMN, "The column of areas, whose samples are then kept apart.", "NAME"),
    Option("cohorts_per_year", 1, count(1, 24), "Evenly spaced cohorts a year.", "N"),
    Option("first_age", 0.0, number(least=0, most=100), "The least age of a cohort.", "YEARS"),
    Option("max_age", None, number(above=0), "The greatest age of a cohort.", "YEARS"),
    Option("min_length", None, number(above=0), "Leave out shorter fish.", "X"),
    Option("selectivity", None, SWITCH, "Fit a logistic gear (l50, lto95); by default if the data show one."),
    Option("seed", 0, count(), "Has no effect: the search is the same in every fit.", "N"),
)
SEASONAL = Options(
    *SEASONAL_LENGTHS,
    Option("reml", False, SWITCH, "Restricted maximum likelihood in stage 2."),
    Option(
        "season_start",
        None,
        count(1, 12),
        "The month in which a year starts; by default after the break in sampling.",
        "1-12",
    ),
    Option(
        "periods",
        None,
        or_nothing(either(_YEARS, by_name(_YEARS, "{'early': (1970, 1979)}"))).read_by(parsing.years),
        "The first years of later periods, as in 1970,1980.",
        "YEARS",
    ),
    Option(
        "vary",
        ("linf", "k"),
        NAMES,
        "The parameters that differ between periods; by default linf and k.",
        "NAMES",
    ),
    *BY_PARAMETER,
)

SAMPLE = Options(
    SEED, PRIORS, _MIN_ESS, Option("max_draws", 6400, count(100, 1e6), "The most draws in a chain.", "N")
)
SAMPLE_CURVES = Options(Option("count", REQUIRED, count(most=limits.LISTED), "The number of curves."), SEED)
