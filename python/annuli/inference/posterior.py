"""From a fit to draws of its posterior, and what may be said of them."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from annuli.arrays import Floats
from annuli.errors import DataError, listing
from annuli.inference.density import Density, Posterior
from annuli.inference.estimates import Estimates
from annuli.inference.mcmc import CHAINS, MOST_RHAT, Sampled, chains_on, until_mixed
from annuli.inference.optimum import Problem
from annuli.inference.parameters import Parameter, Values
from annuli.inference.priors import Penalised, Prior, Priors, chosen_priors
from annuli.notes import Note

_FIRST_DRAWS = 400  # a chain
# Of the maximum and its intervals only, which the posterior replaces.
OUTDATED = (
    "not_determined",
    "at_bound",
    "sigma_r_estimated",
    "prior_used",
    "bootstrap_failures",
    "bootstrap_unreliable",
)


@dataclass
class Target:
    density: Density
    parameters: Sequence[Parameter]
    priors: Mapping[str, Prior]
    caveats: str = ""


def target_of(problem: Problem, start: Values, priors: Priors | None, dispersion: float = 1.0) -> Target:
    """The fit's own priors stay, unless `priors` names the same parameter."""
    named = chosen_priors(priors, problem.parameters)
    if isinstance(own := problem.objective, Penalised):
        named = {problem.parameters[row].name: prior for row, prior in own.priors} | named
        problem = replace(problem, objective=own.objective)
    named = {name: prior for name, prior in named.items() if name not in problem.fixed}
    return Target(Posterior(problem, start, named, dispersion).density(), problem.parameters, named)


def draw(
    target: Target, complete: Callable[[Floats], Floats], seed: int, min_ess: float, max_draws: int
) -> Sampled:
    """`complete` adds to the parameters whatever else the fit reports."""
    density, random = target.density, np.random.default_rng(seed)
    if not density.size:
        raise DataError("Every parameter is fixed, so there is nothing to sample.")
    starts = random.standard_normal((CHAINS, density.size))
    with np.errstate(all="ignore"):
        for start in starts:
            for _ in range(30):
                start *= 1.0 if np.isfinite(density.nll(start)[0]) else 0.5
    moving = np.ptp([complete(density.values(start)) for start in starts], axis=0) > 0
    with chains_on(density.nll, starts, seed) as chains:

        def more_draws(count: int) -> Floats:
            drawn = [[complete(density.values(z)) for z in chain] for chain in chains.advance(count)]
            return np.array(drawn).transpose(2, 0, 1)

        return until_mixed(more_draws, moving, min_ess, max_draws, _FIRST_DRAWS)


def summarised(names: list[str], sampled: Sampled, parameters: Sequence[Parameter]) -> Estimates:
    """Determined by the rule for a maximum, with a quarter of the 95% interval for the standard error."""
    estimates, known = sampled.estimates(names), {p.name: p for p in parameters}
    for i, name in enumerate(names):
        p = known.get(name, Parameter(name, positive=True))
        size = estimates.estimate[i] if p.positive else p.scale
        estimates.determined[i] = (estimates.upper[i] - estimates.lower[i]) / 4 <= p.vague * size
    return estimates


def posterior_notes(target: Target, sampled: Sampled, estimates: Estimates, min_ess: float) -> list[Note]:
    chains, draws = sampled.draws.shape[1:]
    priors = listing((f"{name} ~ {prior}" for name, prior in target.priors.items()), 12)
    message = (
        f"The estimates are posterior medians, sds and quantiles, from {chains} chains of {draws:,} draws. "
        + (f"Priors: {priors}; the others are flat. " if priors else "The priors are flat. ")
        + target.caveats
    )
    notes = [Note("posterior", message.strip())]
    if not sampled.converged:
        message = (
            f"The chains did not mix: the greatest R-hat is {np.nanmax(sampled.rhat):.3f} (it should be "
            f"below {MOST_RHAT}) and the least effective size {np.nanmin(sampled.ess):.0f} (it should reach "
            f"{min_ess:g}). Do not use these numbers. Raise max_draws, or give priors= for what is vague."
        )
        notes.insert(0, Note("not_converged", message))
    if vague := estimates.undetermined():
        message = f"The posterior of {listing(vague)} is too wide to use. Give priors= from other studies."
        notes.append(Note("not_determined", message))
    return notes


def derived_from_draws(
    draws: Mapping[str, Floats], function: Callable[[dict[str, float]], Mapping[str, float]]
) -> Estimates:
    rows = np.array([chains.ravel() for chains in draws.values()]).T
    found = [function(dict(zip(draws, row, strict=True))) for row in rows.tolist()]
    values = np.array([list(each.values()) for each in found], dtype=float).T
    unknown = np.full(len(values), np.nan)
    return replace(Sampled(values, unknown, unknown, True).estimates(list(found[0])), more={})
