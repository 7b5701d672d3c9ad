"""What is reported of each fit, with its errors.

Every quantity has its value and its slope in each independent error of the fit. One more error stands for
what the model leaves out. It moves logit SPR alike in every year, and f by as much as that takes.
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from annuli.arrays import Floats, Ints
from annuli.inference.uncertainty import Mixture, from_link, to_link
from annuli.mortality.stock.estimation import Fitted
from annuli.mortality.stock.given import has_time_scale
from annuli.mortality.stock.model import mixed
from annuli.native import core

SOURCES = ("lengths", "m", "growth", "cv", "selectivity", "f", "year classes", "maturity", "size", "model")
STEP = 1e-3  # of an sd, between the estimate and each row that stands for an error
_MOST_DEPLETION = 1.25  # times the unfished spawning, or the estimate if that is more
_LEAST = 1e-12


class Linked(NamedTuple):
    """Some quantities on the scale of `to_link`."""

    centre: Floats
    root: Floats  # by quantity and error
    ceiling: Floats

    def take(self, rows: Ints | list[int]) -> Linked:
        return Linked(*(part[np.asarray(rows, dtype=np.intp)] for part in self))

    def over(self, other: Linked) -> Linked:
        return Linked(self.centre - other.centre, self.root - other.root, self.ceiling)

    @property
    def value(self) -> Floats:
        return from_link(self.centre, self.ceiling)


def mixture_of(parts: list[Linked], chances: Floats) -> Mixture:
    roots = np.zeros((len(parts), len(parts[0].centre), max(part.root.shape[1] for part in parts)))
    for root, part in zip(roots, parts, strict=True):
        root[:, : part.root.shape[1]] = part.root
    return Mixture(chances, np.array([part.centre for part in parts]), roots, parts[0].ceiling)


def depletion_ceilings(fits: list[Fitted]) -> Floats:
    return np.asarray(_MOST_DEPLETION * np.max([fit.history.depletion[:, 0] for fit in fits], axis=0).clip(1))


class Quantities:
    def __init__(self, fit: Fitted, model_error: float, most_depletion: Floats) -> None:
        self.fit, self.model, found = fit, fit.model, fit.history
        self._inputs = self.model.inputs(fit.x)
        rates = found.rates.reshape(len(found.spr), len(self.model.forms), -1)
        self.spr = self._linked(found.spr, 1.0, model_error)
        self.depletion = self._linked(found.depletion, most_depletion, model_error)
        # A closed fishery keeps the mix of its last open year.
        last_open = np.flatnonzero(rates[..., 0].sum(axis=1) > 0)[-1]
        last = rates[-1] + _LEAST * rates[last_open]
        of_f = -model_error / self._steepness(last[:, 0], rates[..., 0].sum(axis=1))
        self.f = self._linked(rates.sum(axis=1), np.inf, of_f)
        self._last_rates = self._linked(last, np.inf, of_f[-1])
        known = self.model.biology
        self.adult_m = self._linked(self._inputs["m"][:1] * known.adult_m / known.m[0, 0])

    def _linked(
        self, numbers: Floats, ceiling: Floats | float = np.inf, beyond: Floats | float = 0.0
    ) -> Linked:
        """`numbers` are as the core gives them, and `beyond` is their slope in the model's error."""
        value = numbers[:, 0]
        slopes = numbers[:, 1:] / np.maximum(value * (1 - value / ceiling), 1e-300)[:, None]
        varies = (value > 0) & (value < (1 - _LEAST) * ceiling)
        root = np.column_stack([slopes * varies[:, None] @ self.fit.root, beyond * varies])
        return Linked(to_link(value, ceiling), root, ceiling + np.zeros(len(value)))

    def _steepness(self, mix: Floats, f: Floats) -> Floats:
        """How fast logit SPR falls with log f, in each year."""
        known = self.model.biology
        sums = mixed(self.fit.history.by_class[None, :, 0], mix[None], known)
        rates = np.append(known.adult_m * np.geomspace(0.01, 30, 12), max(f[-1], 0.01 * known.adult_m))
        below, above = (to_link(sums.spr(rates[:, None] * np.exp(side))[:, 0], 1.0) for side in (0, STEP))
        order = np.argsort(rates)
        return np.asarray(np.interp(f, rates[order], (below - above)[order] / STEP).clip(0.3))

    def by_year(self) -> dict[str, Linked]:
        found = {"f": self.f, "f_over_m": self.f.over(self.adult_m)}
        if self.model.biology.maturity:
            found |= {"spr": self.spr} | (
                {"depletion": self.depletion} if self.model.timeline.from_catches else {}
            )
        return found

    def parameters(self, labels: list[int | str]) -> tuple[list[str], Linked]:
        """With their names in the result. `labels` are those of the reported years."""
        known, yearly, timed = self.model.biology, self.by_year(), has_time_scale(self.model.settings)
        stems = [name for name in ("spr", "f" if timed else "f_over_m", "depletion") if name in yearly]
        names = [f"{stem}[{label}]" for stem in stems for label in labels]
        parts = [yearly[stem].take(self.model.timeline.reported) for stem in stems]

        of_gears = self.model.gears.parameters
        names += [p.name for p in of_gears]
        ceilings = np.array([1.0 if p.belief.is_share else np.inf for p in of_gears])
        parts.append(self._linked(self._inputs["selectivity"], ceilings))

        oldest = np.arange(1, len(known.m) + 1) * len(known.ages) - 1
        m, mean, sd = (self._linked(self._inputs[name][oldest]) for name in ("m", "mean", "sd"))
        of_sexes = ({"m": m} if timed else {}) | {"oldest_length": mean, "cv": sd.over(mean)}
        names += [name + f"[{sex}]" * (sex != "both") for name in of_sexes for sex in known.sexes]
        return names, Linked(*map(np.concatenate, zip(*parts, *of_sexes.values(), strict=True)))

    def variance_shares(self) -> Floats:
        """Of the last year's SPR, or without maturity of its f, for each of SOURCES.

        The quantity is linear in the data and in the centres of the priors. Those are independent, so its
        variance is a sum over them.
        """
        errors = (self.spr if self.model.biology.maturity else self.f).root[-1]
        given = self.model.is_given
        of_priors = np.where(given, errors[:-1], self.fit.root @ (errors[:-1] * ~given)) ** 2
        parts = {name: of_priors[np.equal(self.model.sources, name)].sum() for name in SOURCES}
        parts |= {"lengths": max(errors[:-1] @ errors[:-1] - of_priors.sum(), 0.0), "model": errors[-1] ** 2}
        return np.array([part / max(sum(parts.values()), 1e-300) for part in parts.values()])

    # A recruit's life depends on few of the errors. The rest is given in rows: the estimate, and then the
    # estimate moved by STEP in each of those few.

    @cached_property
    def _few(self) -> Floats:
        """By error and row."""
        lasting = ~np.isin(self.model.sources, ["f", "size", "year classes"])
        matter = np.vstack([np.pad(self.fit.root[lasting], [(0, 0), (0, 1)]), self._last_rates.root])
        return np.column_stack([np.zeros(matter.shape[1]), STEP * np.linalg.qr(matter.T)[0]])

    @cached_property
    def moves(self) -> Floats:
        """Of the parameters, by row."""
        return np.asarray(self.fit.root @ self._few[:-1])

    def rows(self, own: Linked) -> Floats:
        return from_link(own.centre + (own.root @ self._few).T, own.ceiling)

    def rate_rows(self) -> Floats:
        return self.rows(self._last_rates)

    def gear_rows(self, lengths: Floats) -> Floats:
        """By row, gear and length; NaN for a gear that selects by age."""
        values = rows_of(self._inputs["selectivity"], self.moves)
        curves = np.full((len(values), len(self.model.gears.shown), len(lengths)), np.nan)
        for i, gear in enumerate(self.model.gears.shown.values()):
            if gear.form and core.selects_by_length(gear.form):
                own = values[:, gear.first_parameter :][:, : len(core.selectivity_parameters(gear.form))]
                logs, slopes = core.log_selectivities(gear.form, own[0], lengths)
                curves[:, i] = np.exp(np.minimum(logs + (own - own[0]) @ slopes, 0))
            elif (gear.by_cell != 1).any():
                curves[:, i] = np.interp(lengths, self.model.lengths, gear.by_cell)
        return curves


def rows_of(numbers: Floats, moves: Floats) -> Floats:
    """From values and derivatives as the core gives them."""
    return np.asarray(numbers[:, 0] + (numbers[:, 1:] @ moves).T)
