"""find_modes: normal mixtures of each size for every stratum."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from annuli import native
from annuli.arrays import Columns, Floats
from annuli.data.reader import Source, as_table
from annuli.data.tables.length_reader import read_lengths
from annuli.data.tables.lengths import Histogram, Lengths, SampleSize
from annuli.data.tables.pooling import pooled_notes
from annuli.display.progress import progress
from annuli.errors import DataError
from annuli.modes.result import Mixtures
from annuli.modes.samples import free_parameters, usable_strata
from annuli.native import core
from annuli.options.modes import FIND_MODES, SD_MODELS

_RESULT_COLUMNS = {"components", "mode", "mean", "sd", "se", "weight", "nll", "aic", "fish", "reason"}
_BINS_A_BATCH = 4000  # between updates of the progress bar


@FIND_MODES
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

    Returns:
        Every mixture of every stratum.

    Examples:
        ```python
        import annuli

        annuli.find_modes(annuli.simulate_regions(regions=1).lengths, range(1, 4)).fits
        ```
    """
    settings = FIND_MODES.checked(locals())
    sizes = settings["components"] = sorted(set(settings["components"]))
    table = as_table(lengths, Lengths, read_lengths)
    if clash := set(table.by) & _RESULT_COLUMNS:
        raise DataError(f"The stratum column {clash.pop()!r} has the name of a result column. Rename it.")
    strata = usable_strata(table, settings)
    histograms = list(strata.histograms.values())
    nll, found = _search(histograms, sizes[-1], settings)

    index, size = np.array(list(strata.histograms)), np.array(sizes)
    fits: Columns = {
        "stratum": np.repeat(index, len(size)),
        "components": np.tile(size, len(index)),
        "nll": nll[:, size - 1].ravel(),
    }
    fits["aic"] = 2 * (fits["nll"] + free_parameters(settings["sd"], fits["components"]))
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
        notes=strata.notes
        + pooled_notes(table, table.by, "To keep them apart, read the lengths with by=.")
        + table.notes_apart_from(table.by, table.notes_given(sample_size)),
        settings=settings,
        lengths=table,
        stratum_keys=strata.keys,
        fit_columns=fits,
        component_columns=parts | {"mean": mean, "sd": spread, "se": se, "weight": weight},
        one_component_aic=2 * (nll[:, 0] + 2),
        unfitted=strata.left_out,
        stray_bins=strata.strays,
        longest=max(float(h.middles().max()) for h in histograms),
    )


def _search(histograms: list[Histogram], most: int, settings: Mapping[str, Any]) -> tuple[Floats, Floats]:
    sd_model, starts, seed = SD_MODELS.index(settings["sd"]), settings["starts"], settings["seed"]
    floors = np.array([settings["min_sd"] or h.narrowest() / 2 for h in histograms])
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
