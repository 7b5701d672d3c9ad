"""How much the answer depends on the screen that chose the modes (Figure 5 of Zhou et al. 2020)."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from annuli.arrays import Columns
from annuli.display.progress import progress
from annuli.errors import DataError, listing
from annuli.hierarchical.posterior import Posterior, RegionalModes
from annuli.hierarchical.sampling import quick_medians
from annuli.inference.estimates import Estimates
from annuli.inference.priors import Prior
from annuli.modes.result import Mixtures
from annuli.notes import Note
from annuli.options.modes import ROUNDINGS

_LEAST_SHARE = 0.25


def default_levels(screen: Mapping[str, Any]) -> dict[str, list[Any]]:
    return {
        "k": [float(f"{screen['k'] * factor:.3g}") for factor in (0.5, 1.5)],
        "linf": [float(f"{screen['linf'] * factor:.3g}") for factor in (0.8, 1.2)],
        "rounding": [rounding for rounding in ROUNDINGS if rounding != screen["rounding"]],
        "min_mode_fish": [max(20.0, 2 * screen["min_mode_fish"])],
    }


def refit_over_screens(
    mixtures: Mixtures,
    levels: Mapping[str, Sequence[Any]],
    region: str | None,
    priors: Mapping[str, Prior],
    seed: int,
    estimates: Estimates,
) -> Columns:
    """One rule is changed at a time. A row holds the rules, the strata kept and the posterior medians."""
    assert mixtures.screen
    base = mixtures.screen
    changes = [(rule, value) for rule, values in levels.items() for value in values]
    rows = [
        {
            "changed": "nothing",
            **base,
            "strata": len(np.unique(mixtures.chosen()["stratum"])),
            **estimates.values(),
        }
    ]
    with progress("Other screens", len(changes)) as advance:
        for rule, value in changes:
            row = {"changed": rule, **base, rule: value, "strata": 0}
            try:
                modes = mixtures.select(**base | {rule: value})
            except DataError:
                pass  # no stratum passes, which the row shows
            else:
                row |= {"strata": int(np.sum(modes["mode"] == 1))} | quick_medians(
                    Posterior(RegionalModes(modes, region), priors), seed
                )
            rows.append(row)
            advance(1)
    names = [
        "changed",
        *dict.fromkeys(["linf", "k", "rounding", *levels]),
        "strata",
        *(n for n in estimates.names if not n.startswith("sigma")),
    ]
    return {
        name: np.array(
            [row.get(name, np.nan) for row in rows], dtype=object if name in ("changed", "rounding") else None
        )
        for name in names
    }


def screen_notes(effect: Columns, estimates: Estimates) -> list[Note]:
    """A screen that keeps a share of the strata is noisier by the root of that share, so its shift counts for
    that much less. One that keeps very few shows only the priors."""
    share = effect["strata"] / effect["strata"][0]
    telling = share >= _LEAST_SHARE
    moved = []
    for name, width in zip(estimates.names, estimates.upper - estimates.lower, strict=True):
        if name in effect:
            medians = effect[name][telling]
            shifts = (medians - effect[name][0]) * np.sqrt(np.minimum(share[telling], 1.0))
            if np.nanmax(shifts) - np.nanmin(shifts) > width:
                moved.append(f"{name} from {np.nanmin(medians):.3g} to {np.nanmax(medians):.3g}")
    if not moved:
        return []
    message = (
        f"Other screens keep {effect['strata'][telling].min()} to {effect['strata'].max()} strata and move "
        f"{listing(moved, 4)}: more than the width of the 95% interval, which leaves this out. "
        "See screen_effect, and report the range over the screens that you find plausible."
    )
    return [Note("screen_matters", message)]


def unchecked_screen_notes(selected_here: bool) -> list[Note]:
    remedy = (
        "Turn screen_effect on."
        if selected_here
        else (
            "Fit them straight from the lengths, which tries other screens. If they are known to be "
            "successive year classes, set known_modes=True."
        )
    )
    message = "Which modes are taken for year classes can halve or double k, and that was not checked here."
    return [Note("screen_unchecked", f"{message} {remedy}")]
