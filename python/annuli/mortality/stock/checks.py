"""What must be said about a stock's status."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from annuli.arrays import Floats
from annuli.errors import listing
from annuli.inference.significance import Z_LEVEL
from annuli.mortality import scales
from annuli.mortality.stock import gears
from annuli.mortality.stock.estimation import Peak
from annuli.mortality.stock.model import StockModel
from annuli.notes import Note

TARGET, LIMIT = 0.4, 0.2
_MOST_F_OVER_M = 5.0  # the upper 3.5% of its prior
_RULED_OUT = 1e-3
_MOST_SURVIVORS = 0.05


def state(spr: float) -> int:
    return int(np.searchsorted([LIMIT, TARGET], spr))


def rate_notes(peak: Peak) -> list[Note]:
    """f is that of the most selected age, since a selectivity by length may never reach 1."""
    model = peak.model
    felt = [model.schedule(peak.estimate, i).selected.max() for i in range(len(model.samples.years))]
    ratio = peak.estimate.rates[0].sum(axis=1) * felt / model.inputs(peak.solved.x[0])[-2]
    if not (high := ratio > _MOST_F_OVER_M).any():
        return []
    years = listing(year for year, is_high in zip(model.samples.years, high, strict=True) if is_high)
    message = (
        f"Fishing mortality reaches {ratio.max():.1f} times m ({years}), which few stocks sustain. More "
        f"often "
        "linf is too high, m too low, or the gear misses the large fish."
    )
    return [Note("implausible_f", message)]


def swing_notes(peak: Peak) -> list[Note]:
    weighting = peak.weighting
    if not peak.swings:
        return []
    message = (
        f"Total mortality seems to change by {weighting.sigma_f:.0%} from year to year, and year classes "
        f"differ. "
        "Lengths cannot tell how much of that is fishing. The estimates take half of it to be, and the "
        "intervals any share. Rely on the average of the years."
    )
    return [Note("not_in_equilibrium", message)]


def prior_notes(peak: Peak) -> list[Note]:
    shifts = zip(peak.model.biology.factors, peak.solved.x[0], strict=False)
    moved = [f"{factor.name} by {shift:+.1f}" for factor, shift in shifts if abs(shift) > Z_LEVEL]
    if not moved:
        return []
    message = (
        f"The lengths contradict what was given: in sds of its prior, they move {listing(moved)}. Either "
        f"that "
        "input or the form of selectivity is wrong."
    )
    return [Note("prior_conflict", message)]


def age_notes(peak: Peak) -> list[Note]:
    model = peak.model
    left = float(np.exp(-model.biology.m.sum(axis=1) / model.settings["seasons"]).max())
    if left < _MOST_SURVIVORS or model.settings["plus_group"]:
        return []
    message = (
        f"Unfished, {left:.0%} of the recruits would outlive the oldest age, and the model leaves them out. "
        "That makes the stock look less depleted. Raise max_age=, or set plus_group=True."
    )
    return [Note("ages_cut_short", message)]


def length_scale_notes(models: Sequence[StockModel], selectivities: Sequence[Any]) -> list[Note]:
    """The models differ only in their forms of selectivity. `selectivities` are as given, by fleet."""
    known, samples = models[0].biology, models[0].samples
    found = scales.growth_findings(samples.lengths, known.mean)
    found += scales.maturity_findings(known.maturity, float(known.mean[0].max()))
    for fleet, given in enumerate(selectivities):
        if gears.is_table(given):
            found += _table_findings(models[0], fleet, given) if "length" in given else []
        else:
            found += [finding for model in models for finding in _fixed_findings(model, fleet)]
    return scales.scale_notes(found)


def _fixed_findings(model: StockModel, fleet: int) -> list[str]:
    positions = dict(zip(("l50", "peak"), model.rise_and_peak(fleet), strict=True))
    found = []
    for plain in gears.PARAMETERS[model.forms[fleet]]:
        if (name := model.name_of(plain, fleet)) not in model.fixed:
            continue
        what, value = f"{name} is fixed", model.fixed[name]
        if plain in positions:
            found += scales.gear_position_findings(what, value, positions[plain])
        elif plain in ("lto95", "sd_left", "sd_right"):
            found += scales.gear_width_findings(what, value, float(model.biology.mean.max()))
    return found


def _table_findings(model: StockModel, fleet: int, table: Any) -> list[str]:
    length, share = np.array(table["length"]), np.array(table["selectivity"])
    half = float(length[share >= share.max() / 2].min())
    name = model.samples.fleets[fleet]
    what = f"The selectivity table{f' of {name}' * bool(name)} reaches half of its height"
    if fleet not in model.samples.fleet:
        return scales.gear_width_findings(what, half, float(model.biology.mean.max()))
    if half == length.min():  # it shows no rise
        return []
    return scales.gear_position_findings(what, half, model.rise_and_peak(fleet)[0])


def dome_notes(flat: Floats, domed: Floats, chance: float) -> list[Note]:
    """Each holds the last year's SPR with its limits. A dome hides survivors, so it can only raise SPR: it
    does not matter where the stock is above the target without one, or stays in its class with one."""
    lowest, highest = float(np.nanmin(flat)), float(np.nanmax(domed))
    if chance < _RULED_OUT or state(highest) <= state(lowest):
        return []
    message = (
        f"If the gear keeps all large fish, the last year's SPR is {flat[0]:.2f} and may be as low as "
        f"{lowest:.2f}. If it misses some, SPR is {domed[0]:.2f} and may be {highest:.2f}, or more with a "
        "steeper dome than usual. Lengths can hardly tell fish that are missed from fish that are dead. "
        "If you "
        "know which holds, give selectivity='length_logistic', 'length_dome' or a table."
    )
    return [Note("dome_matters", message)]
