"""What the user must know about a table or a fit, and the standing that follows from it."""

from collections.abc import Iterable
from dataclasses import dataclass

STANDINGS = {"info": "sound", "doubt": "doubtful", "fatal": "unusable"}

# The manual's table of codes is checked against this one.
_CODES = {
    "fatal": {
        "not_converged": "no maximum was reached, or the chains did not mix",
        "cells_failed": "cells of a grid raised an error",
    },
    "doubt": {
        "not_determined": "very different values of the named parameters fit about as well",
        "lack_of_fit": "the fitted model misses its own data",
        "gross_outliers": "the named rows lie far from all others, and move the fit",
        "missing_codes": "the named rows hold a value such as 99 or 999 that lies beyond all others",
        "bound_matters": "the fit would be clearly better without a bound",
        "sources_disagree": "ages, tags and modes favour different curves",
        "rests_on_age_distribution": "the curve comes from an assumed distribution of ages",
        "picked_by_length": "the aged fish were picked by length class, and the fit ignores that",
        "lengths_passed_over": "many measured fish are of lengths at which none were aged",
        "few_groups": "too few groups to show how growth varies among them",
        "repeated_fish": "a fish has several rows, which count as independent",
        "tags_shared": "different fish seem to share a tag number",
        "role_unclear": "a column may not be what it was taken for, or one that the fit needs was not found",
        "label_unknown": "labels were not understood; this only informs where the fit does not use them",
        "fleets_pooled": "fleets that catch different lengths were added up as they were sampled",
        "means_as_fish": "each age has one length and a count, as a table of means has",
        "finer_ages": "whole ages were used although another column holds decimal ones",
        "time_unit": "ages or times at liberty may not be in years",
        "mixed_data": "the data mix species, stocks or types of length",
        "labels_differ": "one group seems to be spelt in several ways",
        "units_differ": "the sources seem to have different units of length",
        "counted_twice": "rows that look like totals do not add up, and were kept",
        "plus_group": "the last length class seems to hold all longer fish",
        "raised_counts": "counts are raised or are proportions, and no sample size was given",
        "few_clusters": "a group spans too few years or hauls for its intervals and tests",
        "quadrature": "too few quadrature nodes, or an integral over random effects that cannot be trusted",
        "bootstrap_unreliable": "over 2.5% of the replicates did not converge",
        "ages_taken_as_known": "the inverse method ran without its bootstrap",
        "season_assumed": "a seasonal curve was fitted to undated tags",
        "age_distributions_differ": "the compared curves also differ in their distribution of ages",
        "rival_solution": "another reading of the data cannot be ruled out",
        "methods_disagree": "the spacing of the modes and their progress give different growth",
        "modes_blurred": "too few modes stand out to support the curve",
        "old_cohorts_merge": "linf rests on old cohorts that the histograms cannot tell apart",
        "direct_not_converged": "the fit that labels the cohorts did not converge",
        "stages_disagree": "the direct fit and the second stage give different growth",
        "large_fish_leave": "large fish may be leaving the samples, which imitates a low linf",
        "thin_modes": "many modes hold very few fish",
        "screen_matters": "other screens of the modes give another answer",
        "screen_unchecked": "the effect of the screen that chose the modes was not checked",
        "priors_narrowed": "the default priors were too wide for so few modes, and were narrowed",
        "unreachable_lengths": "the growth curve cannot reach some of the catch",
        "growth_draws_failed": "some of the refits behind the intervals of mortality failed",
        "dome_matters": "a dome in selectivity would change the stock's status, and was not ruled out",
        "no_females": "a part of a life history rests on males alone",
        "no_overlap": "no immature fish is larger or older than a mature one",
        "readers_differ": "one reading of age is biased against another",
        "part_failed": "a part of a life history could not be fitted",
        "parts_doubted": "some of the life histories in a table have doubts",
        "oldest_age_unsure": "the oldest age in the file may not be that of the stock",
        "catches_odd": "a large catch is ten times that of the year before or after, or a sampled year has "
        "none",
        "catches_too_large": "the stock that fits the lengths could not have given its catches",
        "ages_too_coarse": "fish grow so fast that whole ages may bias f; this only informs unless the "
        "lengths lack their modes",
        "implausible_f": "fishing mortality is over five times natural mortality",
        "prior_conflict": "the lengths contradict the given m, growth or cv",
        "bins_too_coarse": "merging a sample's overlapping bins put most of its fish in one",
        "checkpoint_unchecked": "cells came from a checkpoint that cannot vouch for all that they used",
        "ages_cut_short": "many unfished recruits would outlive the model's oldest age",
    },
    "info": {
        "at_bound": "a parameter, or a fish's age, lies on a bound",
        "extrapolated": "linf exceeds the longest fish, or the curve is used beyond its data",
        "age_unanchored": "the data fix ages only relative to each other",
        "sd_biased": "free release ages make the estimated sd too small",
        "clustered": "the intervals count years or hauls, and by how much that widened them",
        "few_years": "too few years to show how growth differs among them",
        "few_hauls": "too few hauls to show how growth differs among them",
        "sexes_differ": "females and males grow differently, and the curve is that of both",
        "sd_misfit": "the range of single fish is clearly wrong for the youngest or the oldest",
        "sd_chosen": "the model of the sd that the data chose",
        "outlying_rows": "the named rows lie far from the curve, but hardly move it",
        "weighted_by_length": "the measured fish for which the aged ones stand, with the classes and strata",
        "classes_without_ages": "length classes with measured fish but no aged ones",
        "no_variation": "the estimated sd of a random effect is zero",
        "outliers": "records that the outlier law gave little weight",
        "bootstrap_failures": "some replicates did not converge",
        "posterior": "the estimates summarise a posterior, with the priors named",
        "sigma_r_estimated": "the estimate of sigma_r depends on the sample sizes",
        "prior_used": "the estimates rest partly on priors",
        "model_chosen": "the named options passed the fit on from fit_mortality to fit_status",
        "uneven_year_classes": "the numbers at age scatter about a catch curve more than chance allows",
        "few_fish": "the named years have too few fish for length indicators",
        "filled_in": "what was taken in place of inputs that were not given",
        "catches_start_late": "the catches do not reach back to the start of the fishery",
        "no_effect": "an option was given that this fit does not use",
        "rows_dropped": "how many rows were left out, and why",
        "totals_left_out": "rows or columns of totals were left out",
        "encoding_guessed": "the file's code page is a guess",
        "super_period": "a Stock Synthesis sample stands for several periods",
        "growth_inflated": "tags that shrank were screened out",
        "strata_left_out": "strata that could not be fitted",
        "strata_screened_out": "strata that failed the screen",
        "strata_pooled": "the fit pools the named sexes, fleets, years or other groups",
        "strays_dropped": "a few fish far longer than the rest were left out",
        "empty_samples": "dates or years without fish",
        "bins_merged": "overlapping bins were merged",
        "one_region": "one region cannot show how regions differ",
        "no_group_tests": "the groups could not be tested against each other",
        "modes_left_out": "cohorts that the first stage could not locate",
        "direct_fit_only": "too few modes for a second stage",
        "season_not_estimated": "the dates cannot show a season",
        "approximated": "an export differs from the fit",
        "exported_ages": "the ages at which an export holds",
        "simulated": "the data are not real",
    },
}
CODES = {code: (level, meaning) for level, codes in _CODES.items() for code, meaning in codes.items()}


# Only results that 0.1.0 saved hold these.
_RETIRED = {"seed_matters": "doubt", "weights_tied": "doubt", "not_in_equilibrium": "doubt"}
_LEVELS = _RETIRED | {code: level for code, (level, _) in CODES.items()}


def level_of(code: str) -> str:
    """`growth_` marks a note that a mortality fit inherits. Users' own codes only inform."""
    return _LEVELS.get(code) or _LEVELS.get(code.removeprefix("growth_"), "info")


def standing_of(levels: Iterable[str]) -> str:
    return STANDINGS[max(levels, key=list(STANDINGS).index, default="info")]


@dataclass(frozen=True)
class Note:
    """Something that you should know about a table or a fit.

    Attributes:
        code: A short name that stays the same in every release, for programs.
        message: The explanation, for people.
        level: "info", "doubt" or "fatal". It follows from the code unless it is given.

    Examples:
        ```python
        import annuli

        fit = annuli.fit_growth(annuli.simulate_growth().ages)
        doubts = [note.code for note in fit.notes if note.level != "info"]
        ```
    """

    code: str
    message: str
    level: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "level", self.level or level_of(self.code))

    def __str__(self) -> str:
        return f"[{self.code}] {self.message}"


def gravest_first(notes: Iterable[Note]) -> list[Note]:
    return sorted(notes, key=lambda note: -list(STANDINGS).index(note.level))


def no_effect(**reasons: str | bool) -> list[Note]:
    """A note for each option that has a reason, such as max_age="without tags"."""
    return [Note("no_effect", f"{option}= has no effect {why}.") for option, why in reasons.items() if why]
