"""Checkpoints of format 1: their digests, which must never change, and what those could not see."""

from __future__ import annotations

import hashlib
import os
import pickle
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from annuli.curves.curve import Curve
from annuli.data.roles.sexes import UNKNOWN
from annuli.data.table import Table
from annuli.data.tables.ages import Ages
from annuli.data.tables.lengths import Lengths
from annuli.grids.digests import digest, is_frame, leaves, named_file, parts_of
from annuli.grids.job import Job
from annuli.inference.result import Result
from annuli.inference.uncertainty import Draws
from annuli.survey.signs import picking_notes

_OF_STATUS = ("maturity", "length_weight", "catch_shares", "f_years", "allowances", "overdispersion")


def first_digests(job: Job) -> dict[str, str]:
    labelled = {f"the axis {axis}": [job.labels[axis], levels] for axis, levels in job.levels.items()}
    return {name: digest(_essence(part)) for name, part in (parts_of(job) | labelled).items()}


def _essence(value: Any) -> Any:
    if isinstance(value, Table):
        facts = {name: value.facts.get(name) for name in ("by", "sample_size")}
        stated = [name for name in value.records if name not in value.facts.get("inferred", ())]
        return _essence({"columns": {name: value[name] for name in stated}, **facts})
    if isinstance(value, Result):
        return _essence([value.estimates.names, value.estimates.estimate, value.estimates.covariance])
    if isinstance(value, Curve):
        return _essence([value.name, value.parameters, value.settings])
    if isinstance(value, Mapping) or hasattr(value, "columns"):
        return {str(name): _essence(item) for name, item in value.items()}
    if isinstance(value, np.generic) or hasattr(value, "__array__"):
        return (
            _essence(np.asarray(value).tolist())
            if np.asarray(value).dtype.kind != "O"
            else list(map(str, np.ravel(value)))
        )
    if isinstance(value, list | tuple | range):
        return [_essence(item) for item in value]
    if isinstance(value, str | os.PathLike):
        return os.fspath(value)
    if value is None or isinstance(value, int | float):
        return value if value is None or isinstance(value, bool) or abs(value) > 2**53 else float(value)
    if isinstance(value, partial):
        return _essence([value.func, value.args, value.keywords])
    return getattr(value, "__qualname__", None) or hashlib.sha256(pickle.dumps(value, 4)).hexdigest()


def unseen(job: Job) -> list[str]:
    """What this grid's fits use that could have changed without changing those digests."""
    return list(dict.fromkeys(_unseen(job)))


def _unseen(job: Job) -> Iterator[str]:
    arguments = getattr(job.function, "keywords", {}) | job.common | job.levels
    by_length = any(leaves(arguments.get("by_length")))
    of_catches = getattr(getattr(job.function, "func", job.function), "__name__", "") == "fit_mortality"
    if of_catches and any(name.partition(".")[0] in _OF_STATUS for name in arguments):
        yield "the model of stock status, which is now another"
    if by_length:  # also if there are none today
        yield "the rows without an age"
    for value in leaves([job.function, job.common, job.levels]):
        if named_file(value, job):
            yield f"the content of {os.fspath(value)}"
        elif isinstance(value, Result) and (
            value.standing != "sound" or isinstance(value.distribution, Draws)
        ):
            yield "the notes and draws of a fit that it builds on"
        elif isinstance(value, Table):
            if value.edited() is not None:
                yield f"the edits to {value.origin}"
            if "mixtures" in value.facts:
                yield "the mixtures from which the modes were selected"
            if of_catches and isinstance(value, Lengths) and _is_read_otherwise(value):
                yield f"the years and sexes of {value.origin}, which are now read otherwise"
            has_others = isinstance(value, Ages) and value.reasons and not by_length
            if has_others and ("lengths" in arguments or not job.is_ours or picking_notes(value)):
                yield f"the rows left out of {value.origin}"
        elif is_frame(value) and any(value.index.names):
            yield "the index of a DataFrame"


def _is_read_otherwise(table: Lengths) -> bool:
    def reading(own: Lengths) -> tuple[Any, ...]:
        record = own.role_record
        sexes = {label: sex for label, sex in record["sexes"].items() if sex != UNKNOWN}
        return sexes, record["years"], own.by_year()[1]

    return reading(table) != reading(replace(table, facts=table.facts | {"saved_before_roles": True}))
