"""fit_status: SPR and depletion from catch at length, with catches and indices where there are any."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import compress
from typing import Any

import numpy as np

from annuli.arrays import Columns, Floats
from annuli.curves.given import growth_by_sex
from annuli.data.reader import Source, as_table
from annuli.data.tables.length_reader import read_lengths
from annuli.data.tables.lengths import Lengths, SampleSize
from annuli.data.tables.series import read_catches, read_indices
from annuli.errors import DataError, check_choice
from annuli.inference.estimates import Estimates
from annuli.inference.uncertainty import Mixture
from annuli.mortality.catch_roles import checked_catch
from annuli.mortality.checks import check_reachable
from annuli.mortality.natural import as_m, oldest_behind
from annuli.mortality.stock import gears, learned
from annuli.mortality.stock.biology import biology_of
from annuli.mortality.stock.checks import status_notes
from annuli.mortality.stock.estimation import Fitted, Weighted, fit_forms
from annuli.mortality.stock.given import has_two_sexes
from annuli.mortality.stock.model import StockModel
from annuli.mortality.stock.quantities import Linked, Quantities, depletion_ceilings, mixture_of, rows_of
from annuli.mortality.stock.result import StatusResult, chance_column
from annuli.mortality.stock.samples import samples
from annuli.mortality.stock.timeline import timeline
from annuli.options.mortality import STATUS
from annuli.plain import plain_copy
from annuli.saved import loaded

_LENGTHS_SHOWN = 61
_OF_BIOLOGY = ("m", "oldest_length", "cv")
_CHANCE_OF_DOME = 0.1  # before the data
_ODDS_FOR_DOME = 3.0  # that it needs to give the estimates: a flat gear is the cautious reading
_LEAST_OF_ANY = 1e-12
_LEAST_CHANCE = 0.025  # of a form, for its own parameters to be listed


@STATUS
def fit_status(
    lengths: Source,
    growth: Any = None,
    m: Any = None,
    maturity: Sequence[float] | float | str | None = None,
    catches: Source | None = None,
    indices: Source | None = None,
    steepness: float = 0.72,
    target: float = 0.4,
    limit: float = 0.2,
    *,
    biology: Any = None,
    linf: float | None = None,
    m_over_k: float | None = None,
    max_age: float | None = None,
    cv: float | Mapping[str, float] | None = None,
    selectivity: Any = "unknown",
    selectivity_by: str | None = None,
    selectivity_blocks: Sequence[int] | Mapping[str, Sequence[int]] | None = None,
    fecundity_exponent: float | None = None,
    length_weight: Sequence[float] | Mapping[str, Sequence[float]] | None = None,
    fleet: str | None = None,
    catch_shares: Mapping[Any, Any] | None = None,
    f_years: str | None = None,
    allowances: Mapping[str, float] | float | None = None,
    overdispersion: bool | None = None,
    model_error: float | None = None,
    equilibrium: bool = False,
    unfished_start: bool = False,
    sample_size: SampleSize = None,
    delta: float = 0.001,
    plus_group: bool = False,
    seasons: int = 1,
    first_age: float = 1.0,
    fix: Mapping[str, float] | None = None,
    growth_draws: int = 200,
    seed: int = 0,
) -> StatusResult:
    """Estimate a stock's spawning potential ratio (SPR), and with catches its depletion.

    It follows cohorts through time, as they grow and are fished all year.

    Args:
        lengths: Catch at length by year: a file, a DataFrame or the result of `read_lengths`.
        growth: A curve, a growth result, or a table of mean length at age; or a dict of these by sex.
        m: Yearly natural mortality: one number, a list by year of age from `first_age` on, a prior such as
            "lognormal(0.2, 0.31)", or the result of `natural_mortality`; or a dict of these by sex. Without
            it, it follows from `m_over_k` or `max_age`.
        biology: The result of `life_history`, or its file. It gives whichever of growth, m, maturity and
            weight you do not, with their joint errors.
        sample_size: The fish behind each year's proportions; by default the counts themselves.

    Returns:
        The fit. Print it to see what can be concluded.

    Examples:
        ```python
        import annuli

        stock = annuli.simulate_stock(history=[0.05] * 20)  # simulated
        growth, catches = stock.inputs["growth"], stock.inputs["catches"]
        annuli.fit_status(stock.lengths, growth, m=0.2, maturity=(40, 48), catches=catches).status
        ```
    """
    options = STATUS.checked(locals())
    if limit >= target:
        raise DataError(f"The limit ({limit:g}) must be below the target ({target:g}).")
    if biology is not None:
        options |= _from_life_history(loaded(biology), options | {"growth": growth, "m": m})
        growth, m = options.pop("growth", growth), options.pop("m", m)
    settings = {
        "growth": None if growth is None else growth_by_sex(growth),
        "m": as_m(m),
        "sample_size": plain_copy(sample_size),
        **options,
        "max_age": options["max_age"] or oldest_behind(m),
        "selectivity": gears.as_selectivity(selectivity),
        "catches": None if catches is None else read_catches(catches),
        "indices": None if indices is None else read_indices(indices),
    }
    settings["plus_group"] |= max_age is None and settings["max_age"] is not None
    return estimate_status(as_table(lengths, Lengths, read_lengths), settings)


def _from_life_history(life: Any, given: dict[str, Any]) -> dict[str, Any]:
    if not hasattr(life, "for_status"):
        raise DataError(
            "biology must be the result of life_history, or the file or folder that it was saved to."
        )
    return dict(life.for_status(given))


def estimate_status(table: Lengths, settings: dict[str, Any]) -> StatusResult:
    known = biology_of(settings)
    table, notes = checked_catch(table, settings, has_two_sexes(settings), takes_fleets=True)
    data = samples(table, settings, len(known.m) == 2)
    time = timeline(data, known.adult_m, settings)
    check_reachable(data.lengths, known.mean, float(known.cv.max()))
    models = [StockModel(known, data, time, own, settings) for own in gears.rivals(settings, data.fleets)]
    names = [
        each for own in models for p in own.gears.parameters for each in (p.name, p.name.partition("[")[0])
    ]
    for name in settings["fix"] or ():
        check_choice("parameter of selectivity in fix:", name, dict.fromkeys(names))
    result = _result(table, fit_forms(models))
    result.biology, result.samples, result.timeline, result.models = known, data, time, models
    told = {note.message for note in notes}
    result.notes = [note for note in status_notes(result) if note.message not in told] + notes
    return result


def _result(table: Lengths, weighted: Weighted) -> StatusResult:
    model, (fits, chances) = weighted.fits[0].model, _with_chances(weighted.fits)
    settings, known, data, time = model.settings, model.biology, model.samples, model.timeline
    best, error = fits[0], settings["model_error"]
    if error is None:
        error = learned.MODEL_ERROR_WITH_CATCHES if time.from_catches else learned.MODEL_ERROR
        error *= settings["allowances"] != 0
    ceilings = depletion_ceilings(fits)
    found = [Quantities(fit, error, ceilings) for fit in fits]
    estimates, distribution = _estimates([own.parameters(time.labels(data)) for own in found], chances)
    lengths, factors = np.linspace(0, 1.25 * known.mean.max(), _LENGTHS_SHOWN), slice(len(known.factors))
    change = [own.f.take(time.reported[-1:]).over(own.f.take(time.reported[:1])) for own in found]
    by_class = np.concatenate([rows_of(own.fit.history.by_class, own.moves) for own in found])
    return StatusResult(
        estimates=estimates,
        distribution=distribution,
        nll=best.point.value,
        aic=float("nan"),
        converged=best.converged,
        notes=[],
        settings=settings,
        data={"lengths": table},
        own_bins=True,
        evaluations=sum(fit.evaluations for fit in fits),
        forms=[fit.model.forms for fit in fits],
        chances=chances,
        variance_shares=np.array([own.variance_shares() for own in found]),
        draws_by_form=np.array([own.moves.shape[1] for own in found]),
        adult_m=np.concatenate([own.rows(own.adult_m)[:, 0] for own in found]),
        by_class=np.ascontiguousarray(by_class).reshape(-1, 2 + 2 * len(data.fleets), known.m.size),
        rates=np.concatenate([own.rate_rows() for own in found])[:, None],
        gears=np.concatenate([own.gear_rows(lengths) for own in found]),
        gear_lengths=lengths,
        prior_shifts=np.array([own[factors] for own in best.freed]),
        prior_log_sds={factor.name: factor.log_sd for factor in known.factors},
        fitted_shares=data.lengths.in_own_bins(best.posterior.fitted(best.history).T),
        effective_size=best.posterior.fish,
        f_years=model.f_years,
        year_class_sd=model.sigma_r * (not time.equilibrium),
        by_year=_by_year(found, chances, settings),
        f_change=np.append(change[0].value, mixture_of(change, chances).interval),
        spr_by_form=np.array([own.spr.value[-1] for own in found]),
        other_residuals=best.history.residuals[:, 0].copy(),
        scattered_size=weighted.scattered,
        strict_shifts=weighted.strict.x[factors] if weighted.strict else best.freed[0][factors],
        optima=[fit.x for fit in fits],
        moves=[own.moves for own in found],
        added_error=error,
    )


def _with_chances(fits: list[Fitted]) -> tuple[list[Fitted], Floats]:
    """The one that gives the estimates is first."""
    domes = np.array([fit.model.forms.count(gears.DOME) for fit in fits])
    is_rival = domes > domes.min()
    evidence = np.log(np.where(is_rival, _CHANCE_OF_DOME, 1 - _CHANCE_OF_DOME)) + [
        f.log_evidence for f in fits
    ]
    chances = np.exp(evidence - evidence.max()) + _LEAST_OF_ANY
    order = np.argsort(-chances / np.where(is_rival, _ODDS_FOR_DOME, 1))
    return [fits[i] for i in order], chances[order] / chances.sum()


def _by_year(found: list[Quantities], chances: Floats, settings: Mapping[str, Any]) -> Columns:
    parts, columns = [own.by_year() for own in found], dict[str, Any]()
    for name, first in parts[0].items():
        spread = mixture_of([own[name] for own in parts], chances)
        columns |= {
            name: first.value,
            f"{name}_lower": spread.interval[0],
            f"{name}_upper": spread.interval[1],
        }
        if name == "spr":
            columns |= {
                chance_column(settings[n]): spread.chance_below(settings[n]) for n in ("target", "limit")
            }
    return columns


def _estimates(found: list[tuple[list[str], Linked]], chances: Floats) -> tuple[Estimates, Mixture]:
    """Each parameter is estimated under the first form that has it."""
    ceilings = {
        name: ceiling
        for names, own in compress(found, chances >= _LEAST_CHANCE)
        for name, ceiling in zip(names, own.ceiling, strict=True)
    }
    listed, parts = sorted(ceilings, key=lambda name: name.partition("[")[0] in _OF_BIOLOGY), []
    for names, own in found:
        places = {name: i for i, name in enumerate(names)}
        rows = np.array([places.get(name, -1) for name in listed])
        centre, root = np.where(rows < 0, np.nan, own.centre[rows]), own.root[rows] * (rows >= 0)[:, None]
        parts.append(Linked(centre, root, np.array([ceilings[name] for name in listed])))
    distribution, estimate = mixture_of(parts, chances), np.full(len(listed), np.nan)
    for part in parts:
        estimate = np.where(np.isnan(estimate), part.value, estimate)
    se, lower, upper = distribution.limits()
    determined = np.ones(len(listed), dtype=bool)
    return Estimates(
        listed, estimate, se, lower, upper, se == 0, determined, distribution.covariance
    ), distribution
