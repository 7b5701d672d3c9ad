"""What a file holds, from the roles that its columns can have. No cell has to be readable for that."""

from __future__ import annotations

from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np

from annuli.arrays import Floats
from annuli.data.layouts.age_keys import age_columns
from annuli.data.layouts.datras import datras_ages, exchange_ages
from annuli.data.reader import Reader
from annuli.data.roles import identity
from annuli.data.roles.assignment import Assignment
from annuli.data.roles.values import correlation
from annuli.data.roles.vocabulary import AGES, SELECTIVITY, TAGS
from annuli.data.tables.capture_histories import lists_captures
from annuli.errors import DataError

_AS_IN_A_KEY = 0.8  # the rank correlation of a length class with its commonest age
_MOSTLY_BLANK = 0.01  # of the fish have an age: the file is one of measured fish


def kind_of(path: Path) -> str:
    """One of tags, selectivity, ages and lengths."""
    for kind, holds in (("tags", _holds_tags), ("selectivity", _holds_selectivity), ("ages", _holds_ages)):
        with suppress(DataError):
            if holds(path):
                return kind
    return "lengths"


def _holds_selectivity(path: Path) -> bool:
    return Reader(path, SELECTIVITY, None, None, {}).has("selectivity")


def _holds_ages(path: Path) -> bool:
    roles = Reader(path, AGES, None, None, {}, [exchange_ages], partial(datras_ages, None)).roles
    if ages := age_columns(roles):  # numbered samples have the same shape, but do not rise with length
        columns = [np.nan_to_num(own) for name in ages if (own := roles.values.numbers(name)) is not None]
        counts = np.array([np.zeros(roles.values.size), *columns])
        commonest = np.where(counts.any(axis=0), counts.argmax(axis=0), np.nan)
        return correlation(commonest, np.asarray(roles.numbers("length"))) > _AS_IN_A_KEY
    if not roles.has("age"):
        return False
    age = roles.numbers("age")
    return age is not None and bool(np.mean(np.isfinite(age)) > _MOSTLY_BLANK)


def _holds_tags(path: Path) -> bool:
    reader = Reader(path, TAGS, None, None, {})
    if reader.has("release_length", "recapture_length"):
        return True
    return lists_captures(reader) and not reader.has("age") and _has_recaptures(reader)


def _has_recaptures(reader: Reader) -> bool:
    """Numbers that come again, and not only because they start afresh in each haul or on each day."""
    roles = reader.roles
    if (length := roles.numbers("capture_length")) is None:
        return False
    time = roles.values.times(roles.first("date")) if roles.has("date") else _months(roles)
    identity.find_fish(roles, time, length)
    if not roles.has("fish"):
        return False
    fish = identity.fish_numbers(*roles.values.codes(roles.first("fish")))
    samples = dict(zip(roles.sample_columns(), roles.samples(), strict=True))
    steps = identity.steps_of(fish, time, length)
    is_explained = identity.restarting_in(fish, time, length, samples) is not None
    return bool(np.mean(steps.time > 0) > 0.5 if len(steps.time) else False) and (
        is_explained or not steps.is_of_several_fish
    )


def _months(roles: Assignment) -> Floats:
    year, month = (np.asarray(roles.numbers(role), dtype=float) for role in ("year", "month"))
    return np.broadcast_to(year + np.nan_to_num(month) / 12, roles.values.size)
