"""What can be concluded of a stock's status, and how it was fitted, in sentences."""

from __future__ import annotations

from typing import TYPE_CHECKING

from annuli.errors import in_words
from annuli.mortality.selectivities import SELECTIVITIES

if TYPE_CHECKING:
    from annuli.mortality.stock.result import StatusResult

_UNDECIDED = 0.2  # a chance
_LITTLE_CHANGE = 1.5  # a factor
_F_WORDS = {
    "smooth": "f drifts from year to year",
    "separate": "Each year has its own f",
    "pooled": "All years share one f",
}


def conclusion(fit: StatusResult) -> str:
    return " ".join(filter(None, [_level(fit), _trend(fit), _basis(fit)]))


def _per_cent(chance: float) -> str:
    return "under 1%" if chance < 0.01 else "over 99%" if chance > 0.99 else f"{chance:.0%}"


def _level(fit: StatusResult) -> str:
    last, year, when = fit.last_year, fit.years[-1], ""
    if fit.samples.times is not None or len(fit.years) > 1:
        when = f" in {year}"

    def with_limits(name: str) -> str:
        return f"{last[name]:.2f} ({last[f'{name}_lower']:.2f} to {last[f'{name}_upper']:.2f})"

    if "spr" not in last:
        return f"Fishing mortality{when} was {with_limits('f_over_m')} times natural mortality."
    target, limit = (f"{level:g}" for level in fit.levels)
    below = [_per_cent(last[name]) for name in fit.chance_columns]
    text = (
        f"SPR{when} was {with_limits('spr')}. The chance that it was under the target of {target} is "
        f"{below[0]}. For the limit of {limit}, it is {below[1]}."
    )
    if _UNDECIDED < last[fit.chance_columns[0]] < 1 - _UNDECIDED:
        text += " So these data cannot tell whether the target is met."
    if fit.has_rival_forms and any(own == "length_dome" for own in fit.forms[0]):
        text += " This takes the gear to miss large fish, as these data suggest."
    if "depletion" in last:
        text += f" Spawning output was {with_limits('depletion')} of the unfished stock's."
    return text


def _trend(fit: StatusResult) -> str:
    if fit.f_change is None:
        return ""
    if len(fit.years) == 1:
        return "One year of lengths cannot show a trend."
    if fit.samples.times is None or (fit.f_years == "pooled" and not fit.timeline.from_catches):
        return ""
    (ratio, lower, upper), since = fit.f_change, f"since {fit.years[0]}"
    if not 1e-6 < ratio < 1e6:
        return f"Nothing was caught in {fit.years[0 if ratio > 1 else -1]}."
    if fit.timeline.equilibrium:
        return "Each year was fitted as an equilibrium, so its changes need not be those of fishing."
    reach = f"{lower:.2g} to {upper:.2g} times what it was"
    if lower > 1 or upper < 1:
        return f"Fishing mortality has {'risen' if lower > 1 else 'eased'} {since}, to {reach}."
    if lower > 1 / _LITTLE_CHANGE and upper < _LITTLE_CHANGE:
        return f"Fishing mortality has changed little {since}: it is {reach}."
    return f"These data cannot show a trend {since}: fishing mortality may now be anything from {reach}."


def _basis(fit: StatusResult) -> str:
    if fit.f_change is None or fit.timeline.from_catches:
        return ""
    span = f", about {max(fit.biology.generation, 1):.0f} years here" * fit.has_time_scale
    text = f"Lengths reflect the fishing of the last generation{span}, more than that of the last year."
    if fit.last_year.get(fit.chance_columns[0], 0) > 0.5:
        dome = "" if all("table" in own for own in fit.forms) else ", or the gear misses most large fish"
        text += f" The stock looks worse than it is if fishing has lately eased{dome}."
    return f"{text} The fishery's catches by year would help."


def gears_in_words(fit: StatusResult) -> str:
    forms = [
        " or ".join(
            dict.fromkeys("as given" if form == "table" else SELECTIVITIES[form].words for form in own)
        )
        for own in zip(*fit.forms, strict=True)
    ]
    return in_words(
        form + f" for {name}" * bool(name) for form, name in zip(forms, fit.samples.fleets, strict=True)
    )


def f_in_words(fit: StatusResult) -> str:
    return _F_WORDS[fit.f_years]


def description(fit: StatusResult) -> str:
    known, time, sizes = fit.biology, fit.timeline, fit.sample_sizes
    stock = (
        "Each year's catch comes from a stock in equilibrium."
        if time.equilibrium
        else f"Cohorts are followed through {len(time.years)} years, and their sizes vary with a log sd of "
        f"{fit.year_class_sd:g}."
    )
    ages = f" up to age {int(known.ages[-1])}{'+' * known.plus_group}" * fit.has_time_scale
    fishing = (
        f"Each year's f is fitted to its catch, and recruitment has a steepness of "
        f"{fit.settings['steepness']:g}"
        if time.from_catches
        else f_in_words(fit)
    )
    indices = (
        f" The indices ({in_words(i.name for i in time.indices)}) follow vulnerable biomass."
        if time.indices
        else ""
    )
    return (
        f"{stock} Fish{' of two sexes' * (len(known.m) == 2)} grow and are caught all year{ages}. "
        f"Selectivity is {gears_in_words(fit)}. {fishing}; f is the yearly rate on fully selected "
        f"fish.{indices} The {sizes['fish'].sum():,.0f} fish count as {sizes['effective'].sum():,.0f} "
        f"independent ones. The estimates are the most probable values at the given m, growth and maturity. "
        f"The intervals also carry the errors of those, and an sd of {fit.added_error:g} on logit SPR for "
        f"what the model leaves out."
    )
