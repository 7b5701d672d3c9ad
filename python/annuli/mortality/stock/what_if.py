"""A recruit's spawning and yield under another minimum size, or another f."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from annuli.arrays import Columns, Floats
from annuli.errors import DataError
from annuli.mortality.per_recruit import Schedule
from annuli.mortality.stock.model import Posterior, mixed
from annuli.mortality.stock.quantities import rows_of
from annuli.options.kinds import list_of, number, or_none

if TYPE_CHECKING:
    from annuli.mortality.stock.result import StatusResult

_NUMBERS = or_none(list_of(number(least=0), "a number, or a list of them", least=1))


def what_if(fit: StatusResult, min_length: Any, f: Any) -> Columns:
    sizes = _NUMBERS.check("min_length", min_length) or [0.0]
    multiples = np.array(_NUMBERS.check("f", f) or [1.0], dtype=float)
    if max(sizes) > 1.5 * (longest := fit.biology.mean.max()):
        raise DataError(
            f"min_length is {max(sizes):g}, but the oldest fish average {longest:.4g}. Check its unit."
        )
    last_f = fit.rates[:, -1].sum(axis=1)
    rates, schedules = multiples[:, None] * last_f, [_keeping(fit, size) for size in sizes]
    yields = np.concatenate([own.yields(rates) for own in schedules]).T
    table: Columns = {"min_length": np.repeat(sizes, len(multiples)), "f": np.tile(multiples, len(sizes))}
    if fit.settings["maturity"]:
        table |= fit.summarised("spr", np.concatenate([own.spr(rates) for own in schedules]).T, 1.0)
    table |= fit.summarised("yield", yields)
    return table | fit.summarised("relative_yield", yields / fit.schedule.yields(last_f)[:, None])


def _keeping(fit: StatusResult, size: float) -> Schedule:
    """Shorter fish are put back, and survive."""
    if not size:
        return fit.schedule
    rows: list[Floats] = []
    for forms, x, moves in zip(fit.forms, fit.optima, fit.moves, strict=True):
        model = next(own for own in fit.models if own.forms == forms)
        kept = np.clip((model.edges[1:] - size) / np.maximum(np.diff(model.edges), 1e-300), 1e-9, 1)
        rows.append(rows_of(Posterior(model, fit.effective_size, kept).history(x).by_class, moves))
    return mixed(np.concatenate(rows), fit.rates[:, -1], fit.biology)
