"""Whether the model's sd is that of the young fish and of the old."""

from __future__ import annotations

import numpy as np

from annuli.arrays import Floats
from annuli.curves.residual_checks import Residuals
from annuli.growth.result import GrowthResult
from annuli.inference.significance import is_significant
from annuli.inference.uncertainty import Z95
from annuli.notes import Note

_FEWEST = 10  # fish in a tenth
_TOO_FEW_HELD = 0.9
_TOO_WIDE, _TOO_NARROW = 1.5, 1.15


def spread_notes(fit: GrowthResult) -> list[Note]:
    """Only informs, since the estimates hardly depend on it."""
    if "outliers" in fit.settings or fit.model.effects or not fit.converged:
        return []
    for (source, label), fish in fit.search.judged.items():
        if source != "ages" or (tenth := len(fish.score) // 10) < _FEWEST:
            continue
        ages = np.sort(fish.position)
        ends = {"oldest": fish.position >= ages[-tenth], "youngest": fish.position <= ages[tenth - 1]}
        for end, rows in ends.items():
            if finding := _finding(fish.score[rows]):
                group = f" of the group {label!r}" * (label is not None)
                remedy = "sd='auto' lets the sd change with age"
                remedy = (
                    remedy if fit.settings["sd"] == "constant" else "Try another sd, or by= for the sexes"
                )
                message = (
                    f"With {fit.model.spread.words}, the 95% range of single fish {finding} the {end} tenth"
                    f"{group}. {remedy}; that matters for an age-length key or an assessment model."
                    f"{_errors_too_small(fit, label, fish)}"
                )
                return [Note("sd_misfit", message)]
    return []


def _errors_too_small(fit: GrowthResult, label: str | None, fish: Residuals) -> str:
    """By White's (1980) sandwich. Errors by cluster or by design do not lean on the model's sd."""
    if fit.clustering or fit.design_effect or fit.settings.get("bootstrap") or len(fit.fish) > 1:
        return ""
    names = [fit.model.groups.name(name, label) for name in fit.model.kind.names]
    rows = list(map(fit.estimates.names.index, names))
    covariance, slopes = (
        fit.estimates.covariance[np.ix_(rows, rows)],
        fit.curve_of(label).sensitivity(fish.position),
    )
    pulls = covariance @ slopes * (fish.score**2 / np.where(fish.residual == 0, np.inf, fish.residual))
    factors = np.sqrt(
        np.sum(pulls**2, axis=1) / np.where(covariance.diagonal() > 0, covariance.diagonal(), np.inf)
    )
    worst = int(np.argmax(factors))
    if factors[worst] < _TOO_NARROW:
        return ""
    return f" It also leaves the interval of {names[worst]} too narrow, by a factor of {factors[worst]:.2g}."


def _finding(scores: Floats) -> str | None:
    count, held = len(scores), float(np.mean(np.abs(scores) < Z95))
    if held < _TOO_FEW_HELD and is_significant(count * (0.95 - held) ** 2 / (0.95 * 0.05), 1):
        return f"holds only {held:.0%} of"
    width = 1 / max(float(np.sqrt(np.mean(scores**2))), 1e-9)
    if width > _TOO_WIDE and is_significant(2 * count * np.log(width) ** 2, 1):
        return f"is {width:.1f} times too wide for"
    return None
