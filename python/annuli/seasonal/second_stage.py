"""From dated modes to a result."""

from __future__ import annotations

from typing import Any

from annuli.curves.diagnosis import mark_far_asymptote
from annuli.data.table import Table
from annuli.inference.estimates import Estimates
from annuli.inference.limits_of_fit import bound_notes, mark_open_profiles
from annuli.inference.optimum import Optimum
from annuli.inference.priors import Prior
from annuli.notes import Note
from annuli.seasonal.progression import Progression
from annuli.seasonal.result import SeasonalResult
from annuli.seasonal.series import held_season
from annuli.seasonal.solution import KIND
from annuli.seasonal.stage_errors import FirstStage, two_stage_covariance

_WELL_KNOWN = 0.1  # the se of linf, as a share of it


def second_stage(
    data: dict[str, Table],
    settings: dict[str, Any],
    notes: list[Note],
    first: tuple[Estimates, FirstStage] | None = None,
) -> SeasonalResult:
    """`first` is the direct fit with its errors, if the modes come from it."""
    model = Progression(data["modes"], settings)
    held, season = held_season(model.time, settings)
    optimum = model.solve(held, first[0].values() if first else None)
    borrowed = _linf_of_histograms(model, optimum, first[0]) if first else None
    if first and borrowed:
        model.linf_prior = borrowed
        optimum = model.solve(held, first[0].values())
        message = (
            "The modes are of young fish and say little of linf. It rests on the large fish of the "
            f"histograms too, as a prior from the direct fit: linf ~ lognormal({borrowed.first:.3g}, "
            f"{borrowed.second:.2g})."
        )
        notes = [*notes, Note("prior_used", message)]
    covariance = two_stage_covariance(model, optimum, first[1]) if first else None
    estimates, normal = model.estimates(optimum, covariance)
    of_curve = model.groups.names(KIND.names)
    mark_open_profiles(optimum, estimates, of_curve)
    notes = bound_notes(optimum, of_curve) + notes
    fit = SeasonalResult(
        estimates=estimates,
        distribution=normal,
        nll=optimum.nll,
        aic=2 * (optimum.nll + len(optimum.coordinates.free)),
        converged=optimum.converged,
        notes=optimum.notes(estimates.values()) + season + notes,
        settings=settings,
        data=data,
        birth_date=model.birth_date,
        ages_covered=(float(model.age.min()), float(model.age.max())),
        linf_prior=(borrowed.first, borrowed.second) if borrowed else None,
    )
    for name in model.groups.names(["linf"]):
        mark_far_asymptote(estimates, fit.longest, name)
    return fit


def _linf_of_histograms(model: Progression, optimum: Optimum, direct: Estimates) -> Prior | None:
    """What the direct fit knows of linf beyond what the modes do, where that is the larger part."""
    own, rows = optimum.estimates(), [model.names.index(name) for name in model.groups.names(["linf"])]
    if len(rows) > 1 or not (direct.determined[0] and direct.se[0] > 0 and own.se[rows[0]] > 0):
        return None
    whole, of_modes = (direct.estimate[0] / direct.se[0]) ** 2, (own.estimate[rows[0]] / own.se[rows[0]]) ** 2
    if of_modes > whole / 2 or own.se[rows[0]] < _WELL_KNOWN * own.estimate[rows[0]]:
        return None
    return Prior("lognormal", float(direct.estimate[0]), float(whole - of_modes) ** -0.5)
