"""Options of fit_growth that cannot be used together, each with its reason."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from annuli.data.table import Table
from annuli.data.tables.capture_histories import is_history
from annuli.data.tables.groups import columns_of
from annuli.errors import DataError
from annuli.growth.model import GrowthModel


def refuse_clashes(settings: Mapping[str, Any], data: Mapping[str, Table]) -> None:
    for reason in (
        *(_of_random(settings, data) if "random" in settings else ()),
        *_of_others(settings, data),
    ):
        raise DataError(reason)


def _of_random(settings: Mapping[str, Any], data: Mapping[str, Table]) -> Iterator[str]:
    if "tags" in data and settings["release_age"] != "random":
        yield "random needs release_age='random': a free age would take up part of every effect."
    if "individual_linf" in settings:
        yield "For a linf of each fish's own, use either individual_linf or random, not both."
    if "modes" in data:
        yield "random cannot use modes, which are means of fish from unknown groups."
    if "by_length" in settings:
        yield (
            "random cannot use by_length: uneven weights within a group would pass for variation among "
            "groups. Fit the groups apart, with by=."
        )
    if "weights" in settings:
        yield "random cannot use weights, which would change how far each group is drawn to the others."
    if settings.get("bootstrap"):
        yield (
            "random has no bootstrap, since its intervals already treat the groups as a sample. For skewed "
            "intervals use profile=True."
        )
    if "unassigned" in settings:
        yield "random cannot use unassigned='shared': a shared fish would tie the groups' effects together."
    if set(settings["random"]) & set(columns_of(settings.get("by"))):
        yield "random and by name the same column. Use by for a few groups, and random for many."


def _of_others(settings: Mapping[str, Any], data: Mapping[str, Table]) -> Iterator[str]:
    inverse, own_linf = settings["release_age"] == "inverse", "individual_linf" in settings
    if "unassigned" in settings and ("modes" in data or inverse):
        yield (
            "unassigned='shared' needs a likelihood of single fish, which modes and the inverse method lack."
        )
    if "unassigned" in settings and settings.get("by_length") is True:
        yield "unassigned='shared' with by_length needs the measured fish, as lengths= or as unaged rows."
    if own_linf and settings["sd"] == "lognormal":
        yield "individual_linf adds a normal spread, which sd='lognormal' cannot take. Use sd='cv'."
    if "tags" in data and is_history(data["tags"]):
        if own_linf:
            yield (
                "individual_linf takes one recapture a fish. For a capture history, name its column of tags "
                "in random, as in random={'id': ['linf']}."
            )
        if inverse:
            yield "The inverse method takes one recapture a fish. For a history, use release_age='random'."
    if "shared" in settings:
        model = GrowthModel.of(settings)
        if model.birth_length and model.kind.origin in settings["shared"]:
            yield f"l0 settles {model.kind.origin}, so share l0 instead."
