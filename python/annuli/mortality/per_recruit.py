"""Yield and spawning output for each recruit, and the reference points that follow from them.

With n = 1 at the first age and n exp(-Z) at the next, the yield is the sum of n F / Z (1 - exp(-Z)) weight,
and the spawning output is the sum of n eggs. SPR is that output over its value without fishing.
"""

from __future__ import annotations

import numbers
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from annuli.arrays import Floats
from annuli.errors import DataError, check_number, shortened

if TYPE_CHECKING:
    import pandas as pd

_RATES_TRIED = 2.0 ** np.arange(-8, 9)  # times the mean m; a point beyond the last does not exist
_HALVINGS = 9  # interpolation is then good to 3e-7
_MOST_SELECTED = 10.0  # scaled to the mean f of some ages, a selectivity may pass 1, but not tenfold


@dataclass(frozen=True)
class Schedule:
    """Arrays by sex and age, after any leading axes of draws or years. The sexes recruit equally."""

    m: Floats
    selected: Floats
    selected_weight: Floats
    eggs: Floats
    step: Floats | float = 1.0  # the years that each age lasts
    plus_group: bool = False
    f_before_spawning: float = 0.0
    m_before_spawning: float = 0.0
    spawns_all_year: bool = False

    def _survival(self, f: Floats) -> tuple[Floats, Floats, Floats]:
        """Z, the share that dies in a step, and the numbers that begin it."""
        z = self.m + f[..., None, None] * self.selected
        dying = -np.expm1(-self.step * z)
        alive = np.ones_like(z)
        np.cumprod(1 - dying[..., :-1], axis=-1, out=alive[..., 1:])
        return z, dying, alive

    def spawning(self, f: Floats) -> Floats:
        z, dying, alive = self._survival(f)
        if self.plus_group:
            alive[..., -1] /= dying[..., -1]
        if self.f_before_spawning or self.m_before_spawning:
            fishing = self.f_before_spawning * f[..., None, None] * self.selected
            alive *= np.exp(-fishing - self.m_before_spawning * self.m)
        years = dying / z if self.spawns_all_year else self.step
        return np.asarray((alive * years * self.eggs).sum(axis=-1).mean(axis=-1))

    def spr(self, f: Floats) -> Floats:
        return self.spawning(f) / self.spawning(np.zeros(()))

    def yields(self, f: Floats) -> Floats:
        z, dying, alive = self._survival(f)
        if self.plus_group:
            dying[..., -1] = 1
        return np.asarray(f * (alive * dying / z * self.selected_weight).sum(axis=-1).mean(axis=-1))

    def yield_slope(self, f: Floats) -> Floats:
        z, dying, alive = self._survival(f)
        taken = self.step * self.selected
        more_dying = taken * (1 - dying)
        if self.plus_group:
            dying[..., -1], more_dying[..., -1] = 1, 0
        thinning = np.cumsum(taken, axis=-1) - taken + self.selected / z
        change = dying + f[..., None, None] * (more_dying - dying * thinning)
        return np.asarray((alive / z * change * self.selected_weight).sum(axis=-1).mean(axis=-1))

    def reference_points(self, levels: tuple[float, ...] = (0.4, 0.3)) -> dict[str, Floats]:
        """Those of these levels of SPR, F0.1 and Fmax. Each is infinite where no f reaches it."""
        scale, zero = self.m.mean(axis=(-2, -1)), np.zeros(())
        unfished, first_slope = self.spawning(zero), self.yield_slope(zero)
        found = [
            *(_first_crossings(lambda f: self.spawning(f) / unfished, levels, scale) if levels else ()),
            *_first_crossings(lambda f: self.yield_slope(f) / first_slope, (0.1, 0.0), scale),
        ]
        return dict(zip([*(f"f{100 * level:.4g}" for level in levels), "f01", "fmax"], found, strict=True))


def _first_crossings(falling: Callable[[Floats], Floats], levels: tuple[float, ...], scale: Floats) -> Floats:
    """The least f at which a function that starts from 1 falls to each level."""
    rates = np.multiply.outer(np.append(0.0, _RATES_TRIED), scale)
    values, level = np.array([falling(f) for f in rates]), np.reshape(levels, (-1, *[1] * scale.ndim))
    is_below = values[:, None] < level
    end = np.maximum(is_below.argmax(axis=0), 1)
    low, high, above, below = (np.take_along_axis(a, i, 0) for a in (rates, values) for i in (end - 1, end))
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        value = falling(middle)
        short = value >= level
        low, above = np.where(short, middle, low), np.where(short, value, above)
        high, below = np.where(short, high, middle), np.where(short, below, value)
    with np.errstate(all="ignore"):
        return np.where(is_below.any(axis=0), low + (high - low) * (above - level) / (above - below), np.inf)


class PerRecruit(NamedTuple):
    """What `per_recruit` returns.

    Attributes:
        table: A row for each f, with `yield_per_recruit`, `spawning_per_recruit` and `spr`.
        reference_points: `f40`, `f30`, `f01` and `fmax`. One that no f reaches is infinite.

    Examples:
        ```python
        import annuli

        annuli.per_recruit([0.5, 1, 2], [0.5, 1, 1], [0, 1, 1], m=0.4).table
        ```
    """

    table: pd.DataFrame
    reference_points: dict[str, float]


def per_recruit(
    weight: ArrayLike,
    selectivity: ArrayLike,
    maturity: ArrayLike,
    m: ArrayLike,
    f: ArrayLike | None = None,
    *,
    fecundity: ArrayLike | None = None,
    plus_group: bool = False,
    f_before_spawning: float = 0.0,
    m_before_spawning: float = 0.0,
) -> PerRecruit:
    """Yield and spawning output per recruit, and reference points, from vectors by year of age.

    Args:
        weight: The mean weight at each age.
        selectivity: The share of f that acts on each age, not in per cent. It may be somewhat above 1.
        maturity: The share of each age that is mature.
        m: Yearly natural mortality: one number, or one for each age.
        f: The rates to tabulate. By default 101 from 0 to five times the mean m.
        fecundity: The eggs of a mature fish at each age. By default its weight.
        plus_group: The oldest age also holds all older fish.
        f_before_spawning: The share of a year's fishing mortality that comes before spawning.
        m_before_spawning: The same for natural mortality.

    Returns:
        The table by f, and the reference points.

    Examples:
        ```python
        import annuli

        sums = annuli.per_recruit([0.1, 0.5, 1.1, 1.7], [0.1, 0.6, 1, 1], [0, 0.3, 0.9, 1], m=0.4)
        sums.reference_points["f40"]
        ```
    """
    import pandas as pd

    weights = _vector("weight", weight)
    ages = len(weights)
    selected, mature = (
        _shares("selectivity", selectivity, ages, _MOST_SELECTED),
        _shares("maturity", maturity, ages, 1.0),
    )
    deaths = _vector("m", m, ages)
    eggs = mature * (weights if fecundity is None else _vector("fecundity", fecundity, ages))
    if not (deaths.all() and eggs.any() and (selected * weights).any()):
        raise DataError("m must be above 0 at every age, and some age must spawn and some be caught.")
    schedule = Schedule(
        deaths[None],
        selected[None],
        (selected * weights)[None],
        eggs[None],
        plus_group=_switch("plus_group", plus_group),
        f_before_spawning=check_number("f_before_spawning", f_before_spawning, least=0, most=1),
        m_before_spawning=check_number("m_before_spawning", m_before_spawning, least=0, most=1),
    )
    rates = np.linspace(0, 5 * deaths.mean(), 101) if f is None else _vector("f", f)
    table = {
        "f": rates,
        "yield_per_recruit": schedule.yields(rates),
        "spawning_per_recruit": schedule.spawning(rates),
        "spr": schedule.spr(rates),
    }
    return PerRecruit(pd.DataFrame(table), {n: float(x) for n, x in schedule.reference_points().items()})


def _switch(name: str, given: Any) -> bool:
    words = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
    if isinstance(given, str) and given.strip().casefold() in words:
        return words[given.strip().casefold()]
    if given is None or (isinstance(given, numbers.Real | np.bool_) and given in (0, 1)):
        return bool(given)
    raise DataError(f"{name} must be True or False, not {shortened(repr(given))}.")


def _shares(name: str, given: Any, ages: int, most: float) -> Floats:
    values = _vector(name, given, ages)
    if values.max() > most:
        raise DataError(
            f"{name} must be shares from 0 to 1, but reaches {values.max():.10g}. If it is in per cent, "
            "divide it by 100."
        )
    return values


def _vector(name: str, given: Any, ages: int | None = None) -> Floats:
    try:
        values = np.asarray(given, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise DataError(f"{name} must be numbers.") from None
    if values.ndim > 1 or not values.size or (values.ndim and ages and len(values) != ages):
        raise DataError(
            f"{name} must be a list of numbers{f', one for each of the {ages} ages' * bool(ages)}."
        )
    if not np.all(np.isfinite(values) & (values >= 0)):
        raise DataError(f"{name} must be finite and not negative.")
    return np.broadcast_to(values, ages or values.size)
