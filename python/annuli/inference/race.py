"""When a search from one of several starts is not worth finishing."""

from __future__ import annotations

import numpy as np

from annuli.arrays import Floats
from annuli.inference.newton import Point

HEAT = 10  # the steps that every start takes before they are ranked
_RECENT, _PATIENCE = 4, 10
_SAME_PLACE = 0.1  # a squared distance in standard errors


class Runner:
    """Called with each point that a search reaches, it says whether to give up. It does so when the search
    joins the `track` of another, whose end it would share. And it does so when, at the pace of its last four
    steps, another forty would leave it above `bar`."""

    def __init__(self, bar: float, track: list[Floats]) -> None:
        self.bar, self._others = bar, np.array(track)
        self.track: list[Floats] = []
        self.has_joined, self._values = False, list[float]()

    def __call__(self, x: Floats, point: Point) -> bool:
        self.track.append(x)
        self._values.append(point.value)
        if len(self._others):
            bends, axes = np.linalg.eigh(point.hessian)
            # Along a flat direction the Hessian says nothing of distance, and the coordinates' own scale
            # must.
            self.has_joined = bool(
                (((self._others - x) @ axes) ** 2 @ (np.abs(bends) + 1)).min() < _SAME_PLACE
            )
        if self.has_joined or len(self._values) <= _RECENT:
            return self.has_joined
        return point.value - _PATIENCE * (self._values[-1 - _RECENT] - point.value) > self.bar
