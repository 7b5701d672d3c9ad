"""fit_mortality: yearly fishing mortality and one selectivity, from catch at length and known growth."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from annuli import limits
from annuli.curves.given import growth_by_sex, mean_lengths
from annuli.curves.result import CurveResult
from annuli.data.reader import Source, as_table
from annuli.data.tables.length_reader import read_lengths
from annuli.data.tables.lengths import Lengths, SampleSize
from annuli.errors import DataError, in_words
from annuli.inference.parameters import Bounds, Values
from annuli.mortality.catch_roles import checked_catch
from annuli.mortality.checks import check_reachable, mortality_notes
from annuli.mortality.compositions import compositions
from annuli.mortality.growth_uncertainty import limits_with_growth
from annuli.mortality.model import CatchModel
from annuli.mortality.natural import as_m, oldest_behind
from annuli.mortality.restricted import restricted, widened
from annuli.mortality.result import MortalityResult
from annuli.mortality.scales import check_fixed_gear
from annuli.mortality.selectivities import is_by_age
from annuli.mortality.stock.biology import USUAL_CV
from annuli.mortality.stock.fit import estimate_status
from annuli.mortality.stock.gears import as_selectivity
from annuli.mortality.stock.given import has_two_sexes, listed_rates
from annuli.mortality.uncertainty import normal_of
from annuli.notes import Note, no_effect
from annuli.options.declared import Settings
from annuli.options.mortality import MORTALITY, STATUS
from annuli.plain import plain_copy

_OF_PAPER = ("sigma_r", "start", "bounds")
# Not fecundity_exponent, which only says how maturity becomes eggs.
_OF_STATUS = (
    "maturity",
    "length_weight",
    "fleet",
    "catch_shares",
    "f_years",
    "allowances",
    "overdispersion",
)


@MORTALITY
def fit_mortality(
    lengths: Source,
    growth: Any,
    m: Any,
    *,
    cv: float | Mapping[str, float] | None = None,
    sigma_r: float | str = 0.1,
    sample_size: SampleSize = None,
    delta: float = 0.001,
    plus_group: bool = False,
    seasons: int = 1,
    first_age: float = 1.0,
    fix: Values | None = None,
    start: Values | None = None,
    bounds: Bounds | None = None,
    growth_draws: int = 200,
    seed: int = 0,
    selectivity: Any = "age_logistic",
    max_age: float | None = None,
    maturity: Sequence[float] | float | str | None = None,
    fecundity_exponent: float | None = None,
    length_weight: Sequence[float] | Mapping[str, Sequence[float]] | None = None,
    fleet: str | None = None,
    catch_shares: Mapping[Any, Any] | None = None,
    f_years: str | None = None,
    allowances: Mapping[str, float] | float | None = None,
    overdispersion: bool | None = None,
) -> MortalityResult:
    """Estimate fishing mortality by year from catch at length, by the model of Fu (2022).

    An option that goes beyond that model passes the fit on to `fit_status`: selectivity by length, two sexes,
    a prior of m, or any option from `maturity` on but `fecundity_exponent`. In `fix`, `start` and `bounds`,
    "f" stands for every year's f.

    Args:
        lengths: Catch at length by year: a file, a DataFrame or the result of `read_lengths`.
        growth: A curve, a growth result, or mean lengths at age; or a dict of these by sex.
        m: Yearly natural mortality: a list by year of age from `first_age` on, one number, a prior such as
            "lognormal(0.2, 0.31)", or the result of `natural_mortality`; or a dict of these by sex.
        sample_size: The fish behind each year's proportions; by default the counts themselves.

    Returns:
        A `MortalityResult` for the paper's model, and otherwise a `StatusResult`.

    Examples:
        ```python
        import annuli

        catches = annuli.simulate_catches()  # simulated
        annuli.fit_mortality(catches.lengths, catches.growth, catches.m).f
        ```
    """
    options = MORTALITY.checked(locals())
    options |= {"selectivity": as_selectivity(selectivity), "max_age": options["max_age"] or oldest_behind(m)}
    table = as_table(lengths, Lengths, read_lengths)
    settings = {
        "growth": growth_by_sex(growth),
        "m": as_m(m),
        "sample_size": plain_copy(sample_size),
    } | options
    if beyond := _beyond_the_paper(settings):
        return _passed_on(table, settings, beyond)
    table, notes = checked_catch(table, settings, two_sexes=False, takes_fleets=False)
    fit = _fit_paper(table, settings | {"m": _rates_by_age(settings), "cv": settings["cv"] or USUAL_CV})
    fit.notes = [note for note in fit.notes if note.message not in {own.message for own in notes}] + notes
    return fit


def _passed_on(table: Lengths, settings: dict[str, Any], beyond: list[str]) -> MortalityResult:
    """The result's settings are those that both functions take."""
    shared = {name: value for name, value in settings.items() if name not in _OF_PAPER}
    fit = estimate_status(table, Settings(shared, MORTALITY.defaults | STATUS.defaults))
    message = (
        f"Because of {in_words(beyond)}, this fit was passed on to fit_status, and is not the model of Fu "
        "(2022). Call fit_status itself to add catches and indices."
    )
    unused = {name: settings[name] != MORTALITY.defaults[name] and "in stock status" for name in _OF_PAPER}
    fit.notes += [Note("model_chosen", message), *no_effect(**unused)]
    return fit


def _rates_by_age(settings: Mapping[str, Any]) -> list[float]:
    """m for each year of age."""
    rates, oldest = listed_rates(settings["m"])[0], settings["max_age"]
    if len(rates) < 2 and oldest is None:
        raise DataError(
            "m must list the natural mortality of each age, for at least two ages, as in [0.8, 0.5, 0.25, "
            "0.25]. For one number, also give max_age=."
        )
    years = len(rates) if oldest is None else math.floor(oldest - settings["first_age"] + 1e-9) + 1
    if years < max(len(rates), 2):
        raise DataError(
            f"max_age is {oldest:g}, but the model needs {max(len(rates), 2)} ages from first_age "
            f"{settings['first_age']:g}: at least two, and one for each entry of m."
        )
    if years * settings["seasons"] > limits.AGES:
        raise DataError(
            f"m and seasons give {years * settings['seasons']:,} age steps; the most is {limits.AGES}."
        )
    return rates + rates[-1:] * (years - len(rates))


def _fit_paper(table: Lengths, settings: dict[str, Any]) -> MortalityResult:
    known, unused = settings["growth"], list[Note]()
    if not isinstance(known, CurveResult):
        why, growth_draws, seed = "unless growth is a fit", settings.pop("growth_draws"), settings.pop("seed")
        unused = no_effect(growth_draws=growth_draws != 200 and why, seed=seed != 0 and why)
    data = compositions(table, settings["sample_size"])
    model = CatchModel(data, settings)
    mean = mean_lengths(known, model.ages)
    check_reachable(data, mean, settings["cv"])
    check_fixed_gear({n: x for n, x in model.fixed.items() if n in model.selectivity_names}, model.ages, mean)
    optimum = model.solve(mean)
    estimates = model.estimates(optimum)
    normal, wider, failed = normal_of(model, estimates), None, None
    if model.integrated and "sigma_r" not in model.fixed and optimum.converged:
        wider = restricted(model, optimum, estimates.se[model.names.index("sigma_r")])
        estimates, normal = widened(model, estimates, wider)
    if isinstance(known, CurveResult):
        estimates.more, failed = limits_with_growth(
            known, model, optimum, estimates, wider.estimates if wider else None
        )
    years = len(data.years)
    free = np.count_nonzero(~estimates.fixed) + (
        years * (len(mean) - 1) if model.deviates and not model.integrated else 0
    )
    result = MortalityResult(
        estimates=estimates,
        distribution=normal,
        nll=optimum.nll,
        aic=2 * (optimum.nll + float(free)),
        converged=optimum.converged,
        notes=[],
        settings=settings,
        data={"lengths": table},
        mean_length=mean,
        summed_deviations=model.step_sd(optimum.values) * optimum.extra.walk
        if model.deviates
        else np.zeros((len(mean) - 1, years)),
        shares_at_age=model.catch_shares(optimum),
        own_bins=True,
        evaluations=optimum.evaluations,
        restricted_sigma_r=[wider.sigma_r, wider.lower, wider.upper] if wider else None,
        failed_draws=failed,
    )
    result.model = model
    result.notes = optimum.notes() + mortality_notes(result, unused)
    return result


def _beyond_the_paper(settings: Mapping[str, Any]) -> list[str]:
    """What was given that only the model of stock status takes."""
    given = {
        "selectivity=": not is_by_age(settings["selectivity"]),
        "a prior for m": isinstance(settings["m"], str),
        "two sexes": has_two_sexes(settings),
    } | {f"{name}=": settings[name] is not None for name in _OF_STATUS}
    return [words for words, is_given in given.items() if is_given]
