"""Whether a model of catch at length can give the lengths that were seen."""

import numpy as np

from annuli.arrays import Floats
from annuli.errors import DataError
from annuli.inference.significance import is_significant
from annuli.mortality.compositions import Compositions
from annuli.notes import Note

_MOST_MISPLACED = 0.1  # of the fish
_REACH = 4.0  # sds beyond the youngest and the oldest mean length


def unreachable_notes(data: Compositions, mean: Floats, cv: float) -> list[Note]:
    (lower, upper), share, margin = data.limits, data.observed / len(data.years), _REACH * cv
    shortest, longest = mean.min() * (1 - margin), mean.max() * (1 + margin)
    is_closed = upper < np.nanmax(upper, axis=0)
    below, above = share[is_closed & (upper < shortest)].sum(), share[lower > longest].sum()
    sides = [
        f"{part:.1%} of the fish are {words} than {limit:.4g}"
        for part, words, limit in ((above, "longer", longest), (below, "shorter", shortest))
        if part >= 0.001
    ]
    if not sides:
        return []
    message = (
        f"The growth curve cannot reach all bins: {' and '.join(sides)}, which is {_REACH:g} sds beyond its "
        "mean lengths at the modelled ages. "
        "Check the units, linf, cv, first_age and the number of ages in m."
    )
    if above + below > 0.25:
        raise DataError(message)
    return [Note("unreachable_lengths", message)]


def misfit_notes(data: Compositions, fitted: Floats) -> list[Note]:
    """Counts are rarely effective sizes, so significance alone would condemn every real fit."""
    observed, fish = data.observed, data.sample_size
    variance = fitted * np.maximum(1 - fitted, 0) / fish  # a sample may have a single bin
    by_chance = np.minimum(
        np.sqrt(2 / np.pi * variance), 2 * fitted
    )  # the mean distance of a count from its mean
    misplaced = 0.5 * np.average((np.abs(observed - fitted) - by_chance).sum(axis=0), weights=fish)
    used = fitted * fish >= 1
    squares = float(np.sum((observed - fitted)[used] ** 2 / np.maximum(variance[used], 1e-300)))
    if misplaced < _MOST_MISPLACED or not is_significant(squares, max(int(used.sum()), 1)):
        return []
    message = (
        f"The model puts {misplaced:.0%} of the fish in the wrong length bins, beyond what chance explains. "
        "Look at the compositions and residuals: growth, cv or the form of selectivity may be wrong. Try "
        "others in a grid."
    )
    return [Note("lack_of_fit", message)]
