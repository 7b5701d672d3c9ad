"""fit_hierarchical: von Bertalanffy growth by region, from modes a year apart."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from annuli.curves.diagnosis import undetermined_notes
from annuli.data.files.names import Roles, find_column
from annuli.data.reader import Source, as_table
from annuli.data.tables.modes import Modes, read_modes
from annuli.data.tables.strata import blanks
from annuli.errors import DataError, check_choice, check_count, check_number, optional_number
from annuli.hierarchical.posterior import SD_FAMILIES, Posterior, RegionalModes
from annuli.hierarchical.result import HierarchicalResult
from annuli.hierarchical.sampling import MOST_RHAT, Sampled, sample, summarise
from annuli.hierarchical.screen_effect import default_levels, refit_over_screens, screen_notes
from annuli.inference.priors import Prior, Priors, parse_prior
from annuli.modes.result import SelectedModes
from annuli.notes import Note
from annuli.storage import plain_copy

_REGION = Roles(region="fleet fleet_code")


def fit_hierarchical(
    modes: Source,
    region: str | None = None,
    *,
    priors: Priors | None = None,
    t0: float | None = None,
    screen_effect: bool | Mapping[str, Sequence[Any]] = True,
    min_ess: float = 400,
    max_draws: int = 16_000,
    seed: int = 0,
) -> HierarchicalResult:
    """Sample the Bayesian hierarchical growth model of Zhou et al. (2020).

    region: the column of regions; by default one named region or fleet, else all strata are one region.
    priors: replacements by name. mu_linf and mu_k take "normal(mean, sd)"; sigma_linf, sigma_k and
        sigma take gamma_precision, half_normal, half_cauchy, lognormal or exponential.
    t0: cancels from the model, and only turns ages since t0 into ages.
    screen_effect: for modes from `select`, refits under other screens: True for seven nearby ones, or
        values for any of its rules, as in {"k": [0.2, 0.6]}.
    min_ess, max_draws: four chains run until R-hat < 1.01 and every effective size reaches `min_ess`,
        or until each has `max_draws` draws.
    """
    table = as_table(modes, Modes, read_modes)
    if "mode" not in table:
        raise DataError(
            f"{table.origin} holds dated modes with ages. Fit those with fit_seasonal or fit_growth."
        )
    region = (
        find_column(table.records, region, table.origin)
        if region
        else next(filter(_REGION.role_of, table.records), None)
    )
    table = _usable(table, region)
    mixtures = table.facts.get("mixtures")
    chosen = _priors(priors or {}, mixtures.details["longest"] if mixtures else float(table["mean"].max()))
    settings = {
        "region": region,
        "priors": {name: str(prior) for name, prior in chosen.items()},
        "t0": optional_number("t0", t0),
        "screen_effect": plain_copy(screen_effect),
        "min_ess": check_number("min_ess", min_ess, least=0),
        "max_draws": check_count("max_draws", max_draws, least=10, most=1e6),
        "seed": check_count("seed", seed),
    }
    if isinstance(screen_effect, Mapping) and not isinstance(table, SelectedModes):
        raise DataError("screen_effect needs modes that come straight from select, with their mixtures.")
    posterior = Posterior(RegionalModes(table, region), chosen)
    sampled = sample(posterior, int(seed), min_ess, int(max_draws))
    estimates = summarise(posterior.names, sampled)
    notes = _sampling_notes(posterior.names, sampled, min_ess) + undetermined_notes(estimates)
    details: dict[str, Any] = {"draws": sampled.draws, "regions": posterior.regions.names}
    if screen_effect and isinstance(table, SelectedModes):
        levels = (
            screen_effect
            if isinstance(screen_effect, Mapping)
            else default_levels(table.facts["mixtures"].screen)
        )
        details["screen_effect"] = refit_over_screens(
            table.mixtures, levels, region, chosen, int(seed), estimates
        )
        notes += screen_notes(details["screen_effect"], estimates)
    if posterior.count == 1:
        message = (
            "One region cannot show how regions differ, so sigma_linf and sigma_k are 0 and the means are "
            "its own values."
        )
        notes.append(Note("one_region", message))
    if t0 is None:
        notes.append(
            Note(
                "age_unanchored",
                "Modes a year apart say nothing of t0, so ages count from t0. Give t0 for true ages.",
            )
        )
    return HierarchicalResult(
        estimates=estimates,
        nll=posterior.nll(estimates.values()),
        aic=math.nan,
        converged=sampled.converged,
        notes=notes + table.notes,
        settings=settings,
        data={"modes": table},
        details=details,
    )


def _usable(table: Modes, region: str | None) -> Modes:
    if region and (blank := blanks(table.records[region])).any():
        table = table.without({f"no {region}": blank})
    alone = np.zeros(len(table.rows), dtype=bool)
    if len(table):
        stratum = table.strata([*filter(None, [region]), *table.by])[1]
        alone[table.kept] = np.bincount(stratum)[stratum] == 1
    table = table.without({"the only mode of its stratum": alone})
    if not len(table):
        raise DataError(
            f"No stratum of {table.origin} has two modes, so nothing shows growth. "
            f"Strata are by: {', '.join(table.by)}. Set by= if that is wrong."
        )
    return table


def _priors(given: Priors, longest: float) -> dict[str, Prior]:
    """The paper's, whose normals are written there with precisions."""
    priors = {"mu_linf": Prior("normal", longest, 1e4), "mu_k": Prior("normal", 0.0, 10.0)}
    priors |= dict.fromkeys(("sigma_linf", "sigma_k", "sigma"), Prior("gamma_precision", 0.01, 0.01))
    for name, prior in given.items():
        check_choice("parameter in priors", name, priors)
        priors[name] = parse_prior(name, prior, ["normal"] if name.startswith("mu_") else SD_FAMILIES)
    return priors


def _sampling_notes(names: list[str], sampled: Sampled, min_ess: float) -> list[Note]:
    if sampled.converged:
        return []
    fewest = np.argmin(np.nan_to_num(sampled.ess, nan=np.inf))
    worst = np.argmax(np.nan_to_num(sampled.rhat))
    message = (
        f"After {sampled.draws.shape[2]:,} draws a chain, {names[fewest]} has an "
        f"effective size of {sampled.ess[fewest]:.0f} (wanted {min_ess:g}) and {names[worst]} an R-hat of "
        f"{sampled.rhat[worst]:.3f} (wanted below {MOST_RHAT}). Raise max_draws, or give firmer priors."
    )
    return [Note("not_converged", message)]
