"""The options of fishing mortality and of stock status."""

from functools import partial
from typing import Any

from annuli.errors import DataError
from annuli.options import kinds, parsing
from annuli.options.declared import Option, Options
from annuli.options.fits import BY_PARAMETER, SEED, numbers_by_name
from annuli.options.kinds import COLUMN, SWITCH, TEXT, by_name, choice, count, either, list_of, number


def _lengths_of_maturity(flag: str, text: str) -> Any:
    return text if "(" in text else parsing.numbers(flag, text) if "," in text else parsing.number(flag, text)


def _a_prior(name: str, text: str) -> str:
    if "(" not in text:
        raise DataError(f"{name} must be one number, two, or a prior such as 'normal(28, 2)', not {text!r}.")
    return text


_POSITIVE_PAIR = partial(kinds.pair, number(above=0), number(above=0))
_CELLS = either(kinds.LABEL, list_of(kinds.or_none(kinds.LABEL), "a column"))
_TABLE_OR_FLEETS = by_name(
    either(_CELLS, by_name(_CELLS, "{'age': [1, 2]}"), kinds.TABLE), "{'trawl': 'unknown'}"
)
_SHARE = either(number(least=0), by_name(kinds.or_missing(number(least=0)), "{2020: 0.7}"))
_LENGTHS_OF_MATURITY = (
    _POSITIVE_PAIR("two numbers: the lengths at which 50% and 95% of the females are mature"),
    number(above=0)._replace(words="the first alone"),
)
_MATURITY = either(*_LENGTHS_OF_MATURITY, TEXT._replace(words="a prior for it").then(_a_prior)).read_by(
    _lengths_of_maturity
)
_YEARS = list_of(count(), "a list of years").read_by(parsing.numbers)
_SPR = number(least=0.01, most=0.99)

_CV = Option(
    "cv",
    None,
    kinds.each_or_all(number(above=0, most=1)),
    "The CV of length at age, for all fish or by sex. By default 0.1; in stock status, that of a growth fit.",
    "[SEX=]X",
)
_SELECTIVITY = Option(
    "selectivity",
    "unknown",
    either(TEXT, _TABLE_OR_FLEETS, kinds.TABLE).read_by(kinds.each_or_all(TEXT).parse, list[str]),
    "length_logistic, length_dome, unknown (either of those two), age_logistic, or a table of selectivity by "
    "length or age; for all fleets or for each.",
    "[FLEET=]FORM",
)
_OF_AGES = (
    Option(
        "delta", 0.001, number(least=0, most=1), "Added to proportions, for robustness to stray fish.", "X"
    ),
    Option("plus_group", False, SWITCH, "The oldest age also holds all older fish."),
    Option(
        "seasons", 1, count(1, 52), "Age steps a year. Stock status takes more where growth needs them.", "N"
    ),
    Option("first_age", 1.0, number(least=0), "The age of the first entry of m.", "YEARS"),
)
_DRAWS = Option(
    "growth_draws",
    200,
    count(most=1e5),
    "Refits that carry the uncertainty of a growth result. For stock status, only the number of its draws.",
    "N",
)
_MAX_AGE = Option(
    "max_age", None, number(above=0), "The oldest age. The last entry of m holds up to it.", "YEARS"
)
_MATURE = Option(
    "maturity",
    None,
    _MATURITY,
    "The lengths at which 50% and 95% of females are mature; or the first alone, or a prior for it such as "
    "normal(28, 2). It gives SPR.",
    "L50[,L95]",
)
_M_OVER_K = Option(
    "m_over_k", None, number(least=0.05, most=20), "Natural mortality over the von Bertalanffy k.", "X"
)
_OF_STOCK = (
    Option(
        "fecundity_exponent",
        None,
        number(least=0, most=10),
        "Eggs rise as this power of length; by default as weight does.",
        "X",
    ),
    Option(
        "length_weight",
        None,
        kinds.each_or_all(_POSITIVE_PAIR("two numbers: a and b of weight = a length^b")),
        "a and b of weight = a length^b, for all fish or by sex. By default b is 3 and the oldest fish "
        "weigh 1.",
        "[SEX=]A,B",
    ),
    Option("fleet", None, COLUMN, "The column of fleets, if it has no usual name.", "NAME"),
    Option(
        "catch_shares",
        None,
        numbers_by_name(_SHARE, "{'trawl': 0.7, 'line': 0.3}"),
        "Each fleet's share of the catch by weight.",
        "FLEET=SHARE",
    ),
    Option(
        "f_years",
        None,
        choice(("smooth", "separate", "pooled")),
        "For stock status, f is smooth (the default), separate or, without catches, pooled over the years.",
        "HOW",
    ),
    Option(
        "allowances",
        None,
        kinds.each_or_all(number(least=0)),
        "Log sds of what is given without errors: by default m 0.2, linf 0.04, k 0.1, cv 0.25, maturity 0 "
        "and recruitment 0.6. 0 for none.",
        "NAME=SD",
    ),
    Option(
        "overdispersion",
        None,
        SWITCH,
        "Estimate how much less the lengths are worth than their counts. Stock status does by default.",
    ),
)

MORTALITY = Options(
    _CV,
    Option(
        "sigma_r",
        0.1,
        kinds.number_or("estimate", least=0, most=10),
        "The sd of the deviations in numbers at age; 0 for none. With estimate they are integrated out.",
        "X",
    ),
    _SELECTIVITY._replace(default="age_logistic"),
    *_OF_AGES,
    *BY_PARAMETER,
    _DRAWS,
    SEED,
    _MAX_AGE,
    _MATURE,
    *_OF_STOCK,
)

STATUS = Options(
    _MATURE,
    Option(
        "catches",
        None,
        kinds.SERIES,
        "All dead catch by weight, from the start of the fishery: columns year, catch, and optionally fleet.",
        "FILE",
    ),
    Option(
        "indices",
        None,
        kinds.SERIES,
        "Indices of abundance by weight: columns year and value, and optionally index (its name) and log_se.",
        "FILE",
    ),
    Option(
        "steepness", 0.72, number(above=0.2, most=1), "Of recruitment against spawning, with catches.", "H"
    ),
    Option("target", 0.4, _SPR, "The SPR that management aims at.", "SPR"),
    Option("limit", 0.2, _SPR, "The SPR that the stock must not fall under.", "SPR"),
    Option("linf", None, number(above=0), "With m_over_k, in place of growth.", "LENGTH"),
    _M_OVER_K,
    _MAX_AGE,
    _CV,
    _SELECTIVITY,
    Option("selectivity_by", None, choice(("sex",)), "With sex, each sex has its own selectivity.", "WHAT"),
    Option(
        "selectivity_blocks",
        None,
        kinds.each_or_all(_YEARS),
        "The years in which selectivity changed, for all fleets or for each.",
        "[FLEET=]YEARS",
    ),
    *_OF_STOCK,
    Option(
        "model_error",
        None,
        number(least=0, most=5),
        "The sd added to logit SPR for what the model leaves out. By default it is that found on assessed "
        "stocks; 0 for none.",
        "SD",
    ),
    Option("equilibrium", False, SWITCH, "Take each year as an equilibrium with its own f."),
    Option("unfished_start", False, SWITCH, "There was no fishing before the first year of the catches."),
    *_OF_AGES,
    BY_PARAMETER[0],
    _DRAWS,
    SEED,
)

INDICATORS = Options(
    Option("linf", None, number(above=0), "The von Bertalanffy asymptote. It is needed.", "LENGTH"),
    Option(
        "maturity",
        None,
        either(*_LENGTHS_OF_MATURITY).read_by(_lengths_of_maturity),
        "The length at which half of the females are mature.",
        "L50",
    ),
    _M_OVER_K._replace(default=1.5),
)
