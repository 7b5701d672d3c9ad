"""Holds the columns that were taken for lengths and ages to their values, and to their rivals."""

from __future__ import annotations

import numpy as np

from annuli.arrays import Floats, group_rows
from annuli.data.files.names import words_of
from annuli.data.roles.assignment import Assignment
from annuli.data.roles.headings import Strength
from annuli.data.roles.values import correlation, is_numbering, known

# Rank correlations of length with age. In real samples of old fish, the least is about 0.4.
_UNRELATED, _RELATED = 0.25, 0.5
_FEWEST_ROWS = 20


def _rivals(roles: Assignment, role: str) -> dict[str, Floats]:
    """Other columns of positive measurements, unless they hold nearly the same numbers."""
    own, found = roles.numbers(role), {}
    for name in [*roles.spares_of(role), *roles.unnamed]:
        values = roles.values.numbers(name)
        if values is None or own is None or np.nanmedian(values) <= 0 or is_numbering(values):
            continue
        if np.mean(np.abs(values - own) <= 0.15 * np.abs(own)) < 0.5:
            found[name] = values
    return found


def _is_a_guess(roles: Assignment, role: str) -> bool:
    """One that a rival or a weak heading leaves open."""
    if len(roles.found.get(role, ())) != 1 or role in roles.chosen or roles.values.size < _FEWEST_ROWS:
        return False
    return bool(roles.unnamed or roles.spare) or roles.is_tentative(role)


def _doubt(roles: Assignment, role: str, why: str, rivals: list[str]) -> None:
    name = roles.first(role)
    remedies = (f"{role!r}: {each!r}" for each in [name, *rivals[:2]])
    roles.doubt(f"{name!r} was taken as the {role.removeprefix('capture_')}, but {why}", *remedies)


def weigh_against(roles: Assignment, role: str, partner: str) -> None:
    """Length and age rise together."""
    if not _is_a_guess(roles, role):
        return
    own, other = roles.numbers(role), roles.numbers(partner)
    if own is None or other is None:
        return
    is_weak = roles.is_tentative(role)
    rivals = [name for name, values in _rivals(roles, role).items() if correlation(values, other) > _RELATED]
    if (rivals or is_weak) and correlation(own, other) < _UNRELATED:
        _doubt(roles, role, f"it does not rise with the {partner}", rivals)
    elif rivals and is_weak:
        _doubt(roles, role, f"{rivals[0]!r} rises with the {partner} too", rivals)


def weigh_lengths(roles: Assignment, role: str) -> None:
    """For single fish without ages."""
    if not _is_a_guess(roles, role) or roles.strength_of(role) == Strength.OWN:
        return
    if (own := roles.numbers(role)) is None:
        return
    rivals = [name for name, values in _rivals(roles, role).items() if not _unlike_lengths(roles, values)]
    is_weak = roles.is_tentative(role)
    is_vague = is_weak or words_of(roles.first(role)) in (("longitud",), ("size",), ("l",))
    if (rivals or is_weak) and (why := _unlike_lengths(roles, own)):
        _doubt(roles, role, why, rivals)
    elif rivals and is_vague:
        _doubt(roles, role, f"{rivals[0]!r} could be the length too", rivals)


def _unlike_lengths(roles: Assignment, values: Floats) -> str:
    filled = np.isfinite(values)
    if np.mean(known(values) <= 0) > 0.1:
        return "many of its values are not positive"
    if len(np.unique(known(values))) < 6:
        return "it has hardly any different values"
    if is_numbering(values):
        return "it runs like a serial number"
    for sample in roles.samples():
        samples, pairs = (
            len(group_rows(keys, 0)[0]) for keys in ([sample[filled]], [sample[filled], values[filled]])
        )
        if pairs == samples < filled.sum() / 3:
            return "it is the same for all fish of a sample"
    return ""


def weigh_edges(roles: Assignment) -> None:
    """A length lies between the edges of its class, which may else be those of a depth or a period."""
    if not roles.has("length", "lower", "upper") or "lower" in roles.chosen:
        return
    length, lower, upper = map(roles.numbers, ("length", "lower", "upper"))
    if length is None:
        return
    if "length" in roles.chosen and (
        lower is None or upper is None or np.mean((length < lower) | (length > upper)) > 0.5
    ):
        for name in [*roles.found["lower"], *roles.found["upper"]]:
            roles.take_away(name, "the lengths do not lie within it")
    elif lower is not None and upper is not None and np.mean((length < lower) | (length > upper)) > 0.5:
        low, high, name = map(roles.first, ("lower", "upper", "length"))
        roles.doubt(
            f"{low!r} and {high!r} were taken as the edges of the classes, but {name!r} lies outside them",
            f"'length': {name!r}",
            f"'lower': {low!r}",
        )
