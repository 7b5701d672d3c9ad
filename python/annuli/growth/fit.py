"""fit_growth: one curve through otolith ages, tag recaptures and length modes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from annuli.data.reader import Source, as_table
from annuli.data.table import Table
from annuli.data.tables.ages import Ages, read_ages
from annuli.data.tables.groups import group_labels, without_blanks
from annuli.data.tables.length_reader import read_lengths
from annuli.data.tables.lengths import Lengths
from annuli.data.tables.modes import Modes, read_modes
from annuli.data.tables.tags import Tags, read_tags
from annuli.errors import DataError
from annuli.growth.diagnosis import unit_notes
from annuli.growth.estimation import estimate
from annuli.growth.model import GrowthModel
from annuli.growth.result import GrowthResult
from annuli.growth.samples import date_column
from annuli.growth.settings import checked_settings, unused_options
from annuli.growth.spread_choice import with_chosen_sd
from annuli.inference.parameters import Bounds, Values
from annuli.inference.priors import Priors
from annuli.options.fits import AUTO, GROWTH


@GROWTH
def fit_growth(
    ages: Source | None = None,
    tags: Source | None = None,
    modes: Source | None = None,
    *,
    lengths: Source | None = None,
    curve: str = "vb",
    sd: str = "constant",
    release_age: str = "fixed",
    max_age: float | None = None,
    fix: Values | None = None,
    start: Values | None = None,
    bounds: Bounds | None = None,
    priors: Priors | None = None,
    sd_ages: Sequence[float] | None = None,
    age_fix: float | None = None,
    birth_date: float | None = None,
    curve_settings: Mapping[str, float] | None = None,
    individual_linf: bool = False,
    outliers: bool = False,
    separate_sd: bool | str = False,
    by: str | Sequence[str] | None = None,
    shared: Sequence[str] = (),
    unassigned: str | None = None,
    random: Mapping[str, Sequence[str]] | None = None,
    ageing_sd: float = 0.0,
    ageing_cv: float = 0.0,
    by_length: bool = False,
    class_width: float | None = None,
    strata: Sequence[str] | None = None,
    size_limits: Sequence[float | None] | None = None,
    weights: Mapping[str, float] | None = None,
    nodes: int | None = None,
    profile: bool = False,
    bootstrap: int | bool | None = None,
    cluster: str | bool | None = "auto",
    seed: int = 0,
) -> GrowthResult:
    """Fit a growth curve to aged fish, tagged fish and dated modes, in any combination.

    Each kind of data may be a file, a DataFrame or a table from its reader.

    Args:
        ages: Ages and lengths.
        tags: Lengths at release and recapture, with the time at liberty.
        modes: Dated modes with true ages, as `fit_seasonal` gives them.
        lengths: All fish that were measured, where the aged ones were picked from among them by length.

    Returns:
        The fit. Print it to see its standing and its estimates.

    Examples:
        ```python
        import annuli

        fish = annuli.simulate_growth()
        annuli.fit_growth(fish.ages, fish.tags, release_age="random").params
        ```
    """
    ageing_cv = getattr(ageing_cv, "ageing_cv", ageing_cv)
    given = GROWTH.checked(locals())
    readers: Any = {
        "ages": (ages, Ages, read_ages),
        "tags": (tags, Tags, read_tags),
        "modes": (modes, Modes, read_modes),
        "lengths": (lengths, Lengths, read_lengths),
    }
    data: dict[str, Table] = {
        name: as_table(*reader) for name, reader in readers.items() if reader[0] is not None
    }
    if "lengths" in data and "ages" not in data:
        raise DataError(
            "lengths are the measured fish from which the aged ones were picked. Give ages too, or for "
            "growth from lengths alone use fit_seasonal."
        )
    if not data:
        raise DataError("Give ages, tags or modes.")
    if "modes" in data and "age" not in data["modes"]:
        raise DataError(
            f"{data['modes'].origin} needs the columns age, mean and se. fit_seasonal(...).modes has them."
        )
    settings = checked_settings(given, data)
    measured = {"lengths": data.pop("lengths")} if "lengths" in data else {}
    data = _usable(data, GrowthModel.of(settings))
    labels = group_labels(data, settings["by"], "unassigned" in settings) if "by" in settings else None
    notes = unit_notes(data | measured)
    if settings["sd"] == AUTO:
        settings, chosen = with_chosen_sd(settings, data | measured, labels)
        notes.append(chosen)
    return estimate(
        GrowthModel.of(settings, labels), data | measured, notes + unused_options(given, settings, data)
    )


def _usable(data: dict[str, Table], model: GrowthModel) -> dict[str, Table]:
    settings = model.settings
    if "by" in settings and "unassigned" not in settings:
        data = without_blanks(data, settings["by"])
    if "random" in settings:
        data = without_blanks(data, list(settings["random"]))
    if cluster := settings.get("cluster"):
        data = data | without_blanks(
            {source: table for source, table in data.items() if table.offers(cluster)}, cluster
        )
    for source, table in data.items():
        unwanted = {}
        if date := date_column(model, source, table):
            unwanted["no date"] = np.isnan(table.records[date])
        if source == "ages" and "size_limits" in settings:
            (shortest, longest), length = settings["size_limits"], table.records["length"]
            unwanted["outside the size limits"] = (length < (shortest or 0)) | (length > (longest or np.inf))
        if unwanted:
            data[source] = table.without(unwanted).with_some_left()
    return data
