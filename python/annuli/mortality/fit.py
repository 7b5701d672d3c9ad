"""fit_mortality: yearly fishing mortality and one selectivity, from catch at length and known growth."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from annuli.curves.given import growth_by_sex, mean_lengths
from annuli.curves.result import CurveResult
from annuli.data.reader import Source, as_table
from annuli.data.roles.sexes import by_sex, is_by_sex
from annuli.data.tables.length_reader import read_lengths
from annuli.data.tables.lengths import Lengths, SampleSize
from annuli.errors import in_words
from annuli.inference.parameters import Bounds, Values
from annuli.mortality.catch_roles import checked_catch
from annuli.mortality.checks import check_reachable, mortality_notes
from annuli.mortality.compositions import compositions
from annuli.mortality.growth_uncertainty import limits_with_growth
from annuli.mortality.model import CatchModel
from annuli.mortality.natural import NaturalMortality
from annuli.mortality.restricted import restricted, widened
from annuli.mortality.result import MortalityResult
from annuli.mortality.scales import check_fixed_gear
from annuli.mortality.selectivities import SELECTIVITIES
from annuli.mortality.stock.biology import has_two_sexes, rates_by_age
from annuli.mortality.stock.fit import fit_status
from annuli.mortality.stock.gears import as_selectivity
from annuli.mortality.uncertainty import normal_of
from annuli.notes import Note, no_effect
from annuli.options.fits import MORTALITY
from annuli.plain import plain_copy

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
    cv: float | Mapping[str, float] = 0.1,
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
    maturity: Sequence[float] | None = None,
    fecundity_exponent: float | None = None,
    length_weight: Sequence[float] | Mapping[str, Sequence[float]] | None = None,
    fleet: str | None = None,
    catch_shares: Mapping[Any, Any] | None = None,
    f_years: str | None = None,
    allowances: Mapping[str, float] | float | None = None,
    overdispersion: bool | None = None,
) -> MortalityResult:
    """Estimate fishing mortality by year from catch at length, and with `maturity` the stock's status.

    It fits the model of Fu (2022), unless an option goes beyond that: selectivity by length, two sexes, a
    prior of m, or any option from `maturity` on but `fecundity_exponent`. In `fix`, `start` and `bounds`,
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

        stock = annuli.simulate_stock()  # simulated
        fit = annuli.fit_mortality(
            stock.lengths, stock.inputs["growth"], m=0.2, max_age=25, maturity=(40, 48), selectivity="unknown"
        )
        fit.status
        ```
    """
    options = MORTALITY.checked(locals())
    if not (isinstance(selectivity, str) and selectivity in SELECTIVITIES):
        options["selectivity"] = as_selectivity(selectivity)
    if max_age is None:
        options["max_age"] = (
            max(getattr(own, "max_age", None) or 0 for own in by_sex("m", m).values()) or None
        )
    table = as_table(lengths, Lengths, read_lengths)
    settings = {
        "growth": growth_by_sex(growth),
        "m": _as_m(m),
        "sample_size": plain_copy(sample_size),
    } | options
    beyond = _beyond_the_paper(settings)
    table, notes = checked_catch(table, settings, has_two_sexes(settings), takes_fleets=bool(beyond))
    if beyond:
        fit: MortalityResult = fit_status(table, settings)
        notes += [_model_note(beyond)] * (maturity is None)
    else:
        fit = _fit_paper(table, settings | {"m": rates_by_age(settings["m"], settings)[0]})
    fit.notes = [note for note in fit.notes if note.message not in {own.message for own in notes}] + notes
    return fit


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


def _as_m(m: Any) -> Any:
    """As it is saved: a number, a list, the text of a prior, or one of these for each sex."""
    if is_by_sex(m):
        return {sex: _as_m(own) for sex, own in by_sex("m", m).items()}
    if isinstance(m, NaturalMortality):
        return str(m)
    return plain_copy(m.to_numpy() if hasattr(m, "to_numpy") else m)


def _beyond_the_paper(settings: Mapping[str, Any]) -> list[str]:
    """What was given that only the model of stock status takes."""
    form = settings["selectivity"]
    given = {
        "selectivity=": not (isinstance(form, str) and form in SELECTIVITIES),
        "a prior for m": isinstance(settings["m"], str),
        "two sexes": has_two_sexes(settings),
    } | {f"{name}=": settings[name] is not None for name in _OF_STATUS}
    return [words for words, is_given in given.items() if is_given]


def _model_note(beyond: list[str]) -> Note:
    message = (
        f"Because of {in_words(beyond)}, this is the model of stock status and not that of Fu (2022). It "
        "has priors and no deviations at age, so its f and intervals differ from the paper's."
    )
    return Note("model_chosen", message)
