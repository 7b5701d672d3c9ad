"""The optimiser's anchor for a curve: its length at one age in place of linf."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from annuli.arrays import Floats
from annuli.curves.curve import core_curve
from annuli.curves.registry import CurveKind
from annuli.inference.coordinates import Anchor
from annuli.inference.groups import Groups
from annuli.native import core


def anchors(
    kind: CurveKind,
    settings: Mapping[str, float],
    age: float,
    names: Sequence[str],
    groups: Groups,
    youngest: Mapping[str | None, float] | None = None,
) -> list[Anchor]:
    """A linf that groups share is anchored on the first of them. No group is anchored before its
    `youngest` fish, where its curve may not have left zero yet."""
    if not kind.proportional:
        return []
    found = {}
    for label in reversed(groups.labels):
        linf, *rest = (names.index(groups.name(name, label)) for name in kind.names)
        at = np.array([max(age, (youngest or {}).get(label, age))])
        found[linf] = Anchor(linf, np.array(rest), partial(_fraction, core_curve(kind.name, settings), at))
    return list(found.values())


def _fraction(
    curve: tuple[str, list[float], float], age: Floats, rest: Floats
) -> tuple[float, Floats, Floats]:
    value, gradient, hessian = core.lengths_at(*curve, np.array([1.0, *rest.tolist()]), age, None, 2)
    return value.item(), gradient[2:, 0], hessian[2:, 2:, 0]
