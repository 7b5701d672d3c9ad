"""The core's catch-at-length model, for years that differ in their bins."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from annuli.arrays import Floats, Ints
from annuli.native import core

if TYPE_CHECKING:
    from annuli._core import _Blocks


class CatchesByBinning:
    """Years are independent given the shared parameters, so those of each binning are solved apart, with a
    key of their own. It answers as one `core.Catches` of all the years would."""

    def __init__(self, parts: Sequence[tuple[Ints, core.Catches]]) -> None:
        """Each part has the places of its years among all."""
        self.parts = parts
        self.latent_names = parts[0][1].latent_names
        self._order = np.argsort(np.concatenate([years for years, _ in parts]))

    def nll(
        self, shared: Floats, count: int, start: Floats, treatment: core.Treatment, search: bool
    ) -> _Blocks:
        found = [part.nll(shared, count, start[:, years], treatment, search) for years, part in self.parts]
        return {
            "value": sum(own["value"] for own in found),
            "gradient": np.sum([own["gradient"] for own in found], axis=0),
            "hessian": np.sum([own["hessian"] for own in found], axis=0),
            "latents": self._by_year([own["latents"] for own in found]),
            "slopes": self._by_year([own["slopes"] for own in found]),
            "curvatures": self._by_year([own["curvatures"] for own in found]),
            "settled": self._by_year([own["settled"] for own in found]),
        }

    def log_catches(self, shared: Floats, latents: Floats) -> Floats:
        return self._by_year([part.log_catches(shared, latents[:, years]) for years, part in self.parts])

    def _by_year(self, parts: list[Floats]) -> Floats:
        return np.concatenate(parts, axis=-1).take(self._order, axis=-1)


Catches: TypeAlias = "core.Catches | CatchesByBinning"
