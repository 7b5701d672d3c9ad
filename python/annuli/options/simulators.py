"""The options of the simulators of growth."""

from annuli import limits
from annuli.options import kinds
from annuli.options.declared import Option, Options
from annuli.options.fits import SEED
from annuli.options.kinds import choice, count, number

LEAST_LIBERTY = 30 / 365  # years

_VAST = 1e9  # beyond any fish, and yet far from overflow
_ANY, _POSITIVE = number(least=-_VAST, most=_VAST), number(above=0, most=_VAST)
_NOT_NEGATIVE, _FISH = number(least=0, most=_VAST), count(1, _VAST)
_LOG_SD = number(least=0, most=10)
_CV_HELP = "The CV of length at age."

SIMULATE_GROWTH = Options(
    Option("n_ages", 61, count(most=limits.ROWS), "The number of aged fish."),
    Option("n_tags", 488, count(most=limits.ROWS), "The number of tagged fish."),
    Option(
        "sd",
        2.0,
        kinds.each_or_all(_ANY),
        "The sd of length, or the parameters of an sd model, as in {'cv': 0.05}.",
    ),
    Option(
        "age_range",
        (0.25, 3.0),
        kinds.pair(_NOT_NEGATIVE, _NOT_NEGATIVE, "the youngest and the oldest age").then(kinds.rising),
        "The ages of the aged fish.",
    ),
    Option("median_release_age", 0.75, _ANY, "The median age at release."),
    Option("log_age_sd", 0.2, _LOG_SD, "The log sd of the age at release minus t0."),
    Option(
        "mean_liberty",
        0.4,
        number(above=LEAST_LIBERTY, most=_VAST),
        "The mean time at liberty, which is 30 days plus an exponential.",
    ),
    Option(
        "release_ages",
        "lognormal",
        choice(("lognormal", "two_cohorts")),
        "lognormal, or two_cohorts for the same mean and sd of log age in two humps.",
    ),
    Option(
        "aged_ages",
        "uniform",
        choice(("uniform", "lognormal")),
        "uniform over `age_range`, or lognormal with 95% in it.",
    ),
    Option("sd_linf", 0.0, _NOT_NEGATIVE, "The sd of linf among fish."),
    Option("outlier_share", 0.0, number(least=0, most=1), "The share of fish that are outliers."),
    Option("outlier_scale", 6.0, _NOT_NEGATIVE, "How many times wider their errors are."),
    Option("ageing_cv", 0.0, _NOT_NEGATIVE, "The CV of the age readings."),
    SEED,
)

SIMULATE_SERIES = Options(
    Option("linf", 80.0, _POSITIVE, "The asymptotic length."),
    Option("k", 0.5, _POSITIVE, "The von Bertalanffy rate."),
    Option("amplitude", 0.75, number(least=-10, most=10), "The strength of the season, from 0 to 1."),
    Option("peak", 0.5, _ANY, "The fraction of the year at which growth is fastest."),
    Option(
        "birth_date", 0.25, number(least=-10, most=10), "The fraction of the year at which a cohort is born."
    ),
    Option("samples", 24, count(1, 1e4), "The number of samples."),
    Option("per_year", 12, count(1, 365), "Samples a year."),
    Option("fish", 500, _FISH, "The fish in each sample."),
    Option("cv", 0.06, _NOT_NEGATIVE, _CV_HELP),
    Option("z", None, _NOT_NEGATIVE, "Total mortality; by default 1.5 k."),
    Option("cohorts_per_year", 1, count(1, 24), "Cohorts born each year."),
    Option("sigma_r", 0.4, _LOG_SD, "The log sd of the cohorts' strengths."),
    Option("sd_cohort", 0.0, _NOT_NEGATIVE, "The sd of a shift in the lengths of a whole cohort."),
    Option("sd_sample", 0.0, _NOT_NEGATIVE, "The same for a whole sample."),
    Option("l50", 0.0, _NOT_NEGATIVE, "The gear catches half of the fish of this length."),
    SEED,
)

SIMULATE_REGIONS = Options(
    Option("regions", 5, count(1, 100), "The number of regions."),
    Option("years", 4, count(1, 100), "The years sampled in each."),
    Option("months", 5, count(1, 12), "The months sampled in each year."),
    Option("fish", 1000, _FISH, "The fish in each stratum."),
    Option("mu_linf", 100.0, _POSITIVE, "The mean of the regions' linf."),
    Option("mu_k", 0.5, _POSITIVE, "The mean of their k."),
    Option("mu_t0", -0.2, _ANY, "The mean of their t0."),
    Option("regional_cv", 0.1, _NOT_NEGATIVE, "The CV of those among regions."),
    Option("stratum_sd", 0.05, _LOG_SD, "How much growth varies among the strata of a region."),
    Option("cv", 0.07, _POSITIVE, _CV_HELP),
    Option("z", 0.3, _NOT_NEGATIVE, "Total mortality."),
    SEED,
)
