"""find_modes: normal mixtures of each size for every stratum."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from annuli import limits, native
from annuli.arrays import Columns, Floats
from annuli.data.reader import Source, as_table
from annuli.data.tables.length_reader import read_lengths
from annuli.data.tables.lengths import Histogram, Lengths, SampleSize
from annuli.display.progress import progress
from annuli.errors import DataError, check_choice, check_count, check_number, optional_number
from annuli.modes.result import Mixtures
from annuli.modes.samples import SD_MODELS, free_parameters, usable_strata
from annuli.native import core
from annuli.plain import plain_copy

_RESULT_COLUMNS = {"components", "mode", "mean", "sd", "se", "weight", "nll", "aic", "fish", "reason"}
_BINS_A_BATCH = 4000  # between updates of the progress bar


def find_modes(
    lengths: Source,
    components: int | Iterable[int] = range(1, 7),
    *,
    sd: str = "free",
    min_fish: float = 50,
    min_sd: float | None = None,
    sample_size: SampleSize = None,
    drop_strays: bool = True,
    starts: int = 4,
    seed: int = 0,
) -> Mixtures:
    """Find the modes in each stratum of lengths, by fitting mixtures of normal distributions.

    Args:
        lengths: A file, a DataFrame or the result of `read_lengths`.
        components: The numbers of components to try.
        sd: "free" for each component, "common" to all, or "cv" for a common ratio to the mean.
        min_fish: Smaller strata are left out and listed.
        min_sd: No sd falls below this. By default half the stratum's narrowest bin.
        sample_size: For proportions or raised counts, the fish measured in each stratum.
        drop_strays: Leave out, and list, a few fish that are over twice as long as all the rest.
        starts: Random starts for each size, beside those made from the smaller fit. More search harder.
        seed: The seed of the random numbers.

    Returns:
        Every mixture of every stratum.

    Examples:
        ```python
        import annuli

        annuli.find_modes(annuli.simulate_regions(regions=1).lengths, range(1, 4)).fits
        ```
    """
    table = as_table(lengths, Lengths, read_lengths)
    wanted = components if isinstance(components, Iterable) else [components]
    if isinstance(wanted, range) and len(wanted) > limits.COMPONENTS:
        wanted = [wanted[0], wanted[-1]]
    sizes = sorted({check_count("components", size, least=1, most=limits.COMPONENTS) for size in wanted})
    if not sizes:
        raise DataError("components must hold at least one number, as in range(1, 7).")
    settings = {
        "components": sizes,
        "sd": check_choice("sd", sd, SD_MODELS),
        "min_fish": check_number("min_fish", min_fish, least=0),
        "min_sd": optional_number("min_sd", min_sd, above=0),
        "sample_size": plain_copy(sample_size),
        "drop_strays": bool(drop_strays),
        "starts": check_count("starts", starts, most=1000),
        "seed": check_count("seed", seed, most=2**63),
    }
    if clash := set(table.by) & _RESULT_COLUMNS:
        raise DataError(f"The stratum column {clash.pop()!r} has the name of a result column. Rename it.")
    strata = usable_strata(table, settings)
    histograms = list(strata.histograms.values())
    nll, found = _search(histograms, sizes[-1], SD_MODELS.index(sd), min_sd, int(starts), int(seed))

    index, size = np.array(list(strata.histograms)), np.array(sizes)
    fits: Columns = {
        "stratum": np.repeat(index, len(size)),
        "components": np.tile(size, len(index)),
        "nll": nll[:, size - 1].ravel(),
    }
    fits["aic"] = 2 * (fits["nll"] + free_parameters(sd, fits["components"]))
    fits["deviance"] = 2 * (fits["nll"] - np.repeat([_saturated_nll(h) for h in histograms], len(size)))
    fits["fish"] = np.repeat([h.count.sum() for h in histograms], len(size))
    of_size, mode = np.repeat(size, size), np.concatenate([np.arange(n) for n in sizes])
    weight, mean, spread, se = found[:, of_size * (of_size - 1) // 2 + mode].reshape(-1, 4).T.copy()
    parts: Columns = {
        "stratum": np.repeat(index, len(mode)),
        "components": np.tile(of_size, len(index)),
        "mode": np.tile(mode + 1, len(index)),
    }
    return Mixtures(
        notes=strata.notes + table.notes_apart_from(table.by, table.notes_given(sample_size)),
        settings=settings,
        lengths=table,
        details={
            "keys": strata.keys,
            "fits": fits,
            "components": parts | {"mean": mean, "sd": spread, "se": se, "weight": weight},
            "one_component_aic": 2 * (nll[:, 0] + 2),
            "left_out": strata.left_out,
            "strays": strata.strays,
            "longest": max(float(h.middles().max()) for h in histograms),
        },
    )


def _search(
    histograms: list[Histogram], most: int, sd_model: int, min_sd: float | None, starts: int, seed: int
) -> tuple[Floats, Floats]:
    floors = np.array([min_sd or h.narrowest() / 2 for h in histograms])
    bins = [core.Bins(h.lower, h.upper, h.count) for h in histograms]
    effort = (most / 6) ** 3 * (1 + starts / 4) / 2 * max(len(h.count) for h in histograms) / 2
    batch = max(native.threads(), int(native.threads() * _BINS_A_BATCH / effort))
    results = []
    with progress("Mixtures", len(bins)) as advance:
        for first in range(0, len(bins), batch):
            part = slice(first, first + batch)
            results.append(
                core.search_mixtures(bins[part], floors[part], sd_model, most, starts, seed, native.threads())
            )
            advance(len(floors[part]))
    return np.concatenate([nll for nll, _ in results]), np.concatenate([found for _, found in results])


def _saturated_nll(histogram: Histogram) -> float:
    """Overlapping bins are no multinomial, and have no deviance."""
    if (histogram.lower[1:] < histogram.upper[:-1]).any():
        return np.nan
    return -float(histogram.count @ np.log(histogram.count / histogram.count.sum()))
