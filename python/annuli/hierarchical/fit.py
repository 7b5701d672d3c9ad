"""fit_hierarchical: von Bertalanffy growth by region, from modes a year apart."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from annuli.curves.diagnosis import undetermined_notes
from annuli.data.files.cells import distinct_labels
from annuli.data.reader import Source, as_table
from annuli.data.table import Table
from annuli.data.tables.length_reader import read_lengths
from annuli.data.tables.lengths import Lengths, SampleSize
from annuli.data.tables.modes import Modes, read_modes
from annuli.data.tables.pooling import missing_role_notes, pooled_notes
from annuli.data.tables.strata import blanks
from annuli.errors import DataError, check_choice, in_words
from annuli.hierarchical.posterior import SD_FAMILIES, Posterior, RegionalModes
from annuli.hierarchical.result import HierarchicalResult
from annuli.hierarchical.sampling import anchor_notes, sample, sampling_notes, summarise
from annuli.hierarchical.screen_effect import (
    default_levels,
    refit_over_screens,
    screen_notes,
    unchecked_screen_notes,
)
from annuli.inference.priors import Prior, Priors, parse_prior
from annuli.inference.uncertainty import Draws
from annuli.modes.result import SelectedModes
from annuli.notes import Note, no_effect
from annuli.options.fits import HIERARCHICAL
from annuli.plain import plain_copy

_AMPLE_DRAWS = 4000  # a chain that has not mixed by then is lost, and not merely short


@HIERARCHICAL
def fit_hierarchical(
    modes: Source | None = None,
    region: str | None = None,
    *,
    lengths: Source | None = None,
    sample_size: SampleSize = None,
    priors: Priors | None = None,
    t0: float | None = None,
    screen_effect: bool | Mapping[str, Sequence[Any]] = True,
    known_modes: bool = False,
    min_ess: float = 400,
    max_draws: int = 16_000,
    seed: int = 0,
) -> HierarchicalResult:
    """Estimate growth by region from scattered length samples, with the Bayesian model of Zhou et al. (2020).

    Args:
        modes: For the paper's two steps, the modes that `find_modes(...).select(...)` gives, or a file of
            them.
        lengths: For one stage, the length frequencies themselves.
        sample_size: With lengths, the fish measured in each stratum, as a number, a column or a dict.

    Returns:
        The posterior, overall and for each region.

    Examples:
        ```python
        import annuli

        lengths = annuli.simulate_regions(regions=2, years=1).lengths
        annuli.fit_hierarchical(lengths=lengths).yearly_gain([60])
        ```
    """
    settings = HIERARCHICAL.checked(locals())
    given, screen_effect, known_modes = (
        settings["priors"] or {},
        settings["screen_effect"],
        settings["known_modes"],
    )
    seed, min_ess, max_draws = settings["seed"], settings["min_ess"], settings["max_draws"]
    if (modes is None) == (lengths is None):
        raise DataError("Give either lengths, to fit in one stage, or the modes that find_modes selected.")
    if lengths is not None:
        return _from_lengths(as_table(lengths, Lengths, read_lengths), given, settings, sample_size)
    if isinstance(modes, Lengths):
        raise DataError(f"{modes.origin} holds length frequencies. Give them as lengths=.")
    assert modes is not None
    table = as_table(modes, Modes, read_modes)
    if "mode" not in table:
        raise DataError(
            f"{table.origin} holds dated modes with ages. Fit those with fit_seasonal or fit_growth."
        )
    region = _region_column(table, settings["region"])
    table = _usable(table, region)
    mixtures = table.facts.get("mixtures")
    longest = mixtures.longest if mixtures else float(table["mean"].max())
    chosen = _priors(given, longest)
    settings |= {"region": region, "priors": {name: str(prior) for name, prior in chosen.items()}}
    if not known_modes:
        del settings["known_modes"]
    if isinstance(screen_effect, Mapping) and not isinstance(table, SelectedModes):
        raise DataError("screen_effect needs modes that come straight from select, with their mixtures.")
    posterior = Posterior(RegionalModes(table, region), chosen)
    sampled = sample(posterior, seed, min_ess, max_draws)
    estimates = summarise(posterior.names, sampled)
    if (
        not sampled.converged
        and max_draws >= _AMPLE_DRAWS
        and not given.keys() & {"mu_linf", "mu_k"}
        and not estimates.determined[:2].any()
    ):
        narrower = {"mu_linf": f"normal({longest:.3g}, {longest / 2:.3g})", "mu_k": "normal(0, 1)"}
        again = fit_hierarchical(table, **dict[str, Any](settings, priors={**given, **narrower}))
        if again.converged:
            again.notes.insert(0, _narrowed_note(narrower))
            return again
    notes = sampling_notes(posterior.names, sampled, min_ess) + undetermined_notes(estimates)
    other_screens = None
    if screen_effect and isinstance(table, SelectedModes):
        levels = (
            screen_effect
            if isinstance(screen_effect, Mapping)
            else default_levels(table.facts["mixtures"].screen)
        )
        other_screens = refit_over_screens(table.mixtures, levels, region, chosen, seed, estimates)
        notes += screen_notes(other_screens, estimates)
    elif isinstance(table, SelectedModes) or not (known_modes or "true_age" in table):
        notes += unchecked_screen_notes(isinstance(table, SelectedModes))
    notes += no_effect(
        known_modes=known_modes and isinstance(table, SelectedModes) and "on modes from a screen",
        sample_size=sample_size is not None and "on modes",
    )
    notes += anchor_notes(posterior.count, settings["t0"])
    return HierarchicalResult(
        estimates=estimates,
        nll=posterior.nll(estimates.values()),
        aic=math.nan,
        converged=sampled.converged,
        notes=notes + _region_notes(table, region) + table.notes_apart_from(filter(None, [region])),
        settings=settings,
        data={"modes": table},
        distribution=Draws(sampled.draws),
        regions=posterior.regions.names,
        other_screens=other_screens,
    )


def _region_column(table: Table, region: str | None) -> str | None:
    """By default the region or else the fleet, where the heading or the user leaves no doubt of it."""
    if region:
        return table.find(region)
    return next(filter(None, map(table.firm_column_of, ("region", "fleet"))), None)


def _region_notes(table: Table, region: str | None) -> list[Note]:
    apart = [*table.facts["by"], region]
    notes = pooled_notes(table, apart, "To keep them apart, read the table with by=.")
    if region:
        return notes
    outcome = "all fish were fitted as one region"
    if (name := table.column_of("region")) and len(distinct_labels(table[name])) > 1:
        message = (
            f"In {table.origin}, {name!r} may hold the regions, but {outcome}. Set region='{name}', or "
            "columns={'region': 'none'}."
        )
        return [*notes, Note("role_unclear", message)]
    return notes + missing_role_notes(table, "region", outcome)


def _from_lengths(
    table: Lengths, priors: Priors, settings: dict[str, Any], sample_size: SampleSize
) -> HierarchicalResult:
    from annuli.hierarchical.one_stage import fit_one_stage

    unused = {
        name: settings.pop(name) != HIERARCHICAL.defaults[name] and "on lengths"
        for name in ("screen_effect", "known_modes")
    }
    own = {"region": _region_column(table, settings["region"]), "sample_size": plain_copy(sample_size)}
    result = fit_one_stage(table, priors, settings | own)
    result.notes += no_effect(**unused) + _region_notes(table, own["region"])
    return result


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


def _narrowed_note(priors: Mapping[str, str]) -> Note:
    message = (
        "So few modes allow a straight line, and the paper's very wide priors put nearly all their weight "
        f"there. They were narrowed to {in_words(f'{name} ~ {prior}' for name, prior in priors.items())}, "
        "on which the answer partly rests. Give priors from what you know of the stock, or more strata."
    )
    return Note("priors_narrowed", message)
