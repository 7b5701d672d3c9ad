"""All parts of one stock's life history, with their notes. A part that fails does not stop the others."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from annuli.curves.nested import GroupedResult
from annuli.data.reader import unusable
from annuli.data.roles.sexes import FEMALE, MALE
from annuli.data.tables.specimens import PLUS_GROUP, Specimens
from annuli.errors import DataError, in_words, listing, rows_named
from annuli.life.joint import joint_covariance
from annuli.life.parts import Advice
from annuli.life.result import JOINT, PARTS, LifeHistory
from annuli.notes import Note

_SETTLED = ("strata_pooled", "sd_chosen")  # the reasons of each part say these
_LONE = 1.4  # times the next oldest age
_PILED = 0.03  # of the fish at the oldest age; at a Z of m, under 1% get there
_FEWEST_AGED = 100  # for the oldest of them to say anything of the stock


def life_of(fish: Specimens, settings: dict[str, Any]) -> LifeHistory:
    if not (possible := Advice(fish, settings).parts()):
        raise DataError(
            f"{fish.origin} has neither ages, nor lengths with weights or maturity. Its columns are "
            f"{listing(fish.records, 50)}. Name them as in columns={{'age': 'NAME'}}."
        )
    parts, reasons, failed = {}, {}, {}
    for name, fit in possible.items():
        try:
            parts[name], reasons[name] = fit()
        except DataError as error:
            failed[name] = str(error)
    aged = fish.without(unusable("age", fish.measure("age"), zero_allowed=True)) if fish.has("age") else None
    oldest = settings["max_age"] or (float(aged["age"].max()) if aged else 0.0) or None
    if not (parts or oldest):
        raise DataError(" ".join(f"{PARTS[name]}: {why}" for name, why in failed.items()))
    if oldest:
        source = "the max_age that was given" if settings["max_age"] else "the oldest age in the file"
        reasons["m"] = [
            f"5.40 over {source} (Hamel and Cope 2022). A stock that has long been fished hard lacks its "
            f"oldest fish, and m is then too high."
        ]
    joined = [parts[name] for name in JOINT if name in parts]
    life = LifeHistory(
        notes=[],
        settings=settings,
        fish=fish,
        bare_parts={name: _bare(fit, fish) for name, fit in parts.items()},
        reasons=reasons,
        failed=failed,
        oldest_age=oldest,
        joint=joint_covariance(fish, joined) if joined else np.empty((0, 0)),
    )
    life.parts = parts
    of_parts = {name: fit.notes for name, fit in parts.items()}
    of_parts |= {name: [Note("part_failed", why)] for name, why in failed.items()}
    of_parts["m"] = _m_notes(life, aged) if aged and oldest else []
    of_file = fish.notes
    of_sex = _sex_notes(fish, parts)
    life.notes = (
        of_sex
        + [note for note in of_file if note.message not in {own.message for own in of_sex}]
        + [
            replace(note, message=f"{PARTS[name]}: {note.message}")
            for name, notes in of_parts.items()
            for note in notes
            if note not in of_file and note.code not in _SETTLED
        ]
    )
    return life


def _sex_notes(fish: Specimens, parts: dict[str, GroupedResult]) -> list[Note]:
    """Status and assessments need the females' biology."""
    if unread := fish.unread("sex"):
        return [Note("label_unknown", unread)]
    if not fish.has("sex"):
        return []
    sexes = {name: {*next(iter(fit.data.values())).role("sex").tolist()} for name, fit in parts.items()}
    if of_males := [PARTS[name].lower() for name, own in sexes.items() if MALE in own and FEMALE not in own]:
        return [
            Note(
                "no_females",
                f"No female is among the fish of {in_words(of_males)}. Status and exports would take the "
                f"males' values for theirs.",
            )
        ]
    return []


def _bare(fit: GroupedResult, fish: Specimens) -> GroupedResult:
    data = {
        n: replace(own, records={}) if own.records is fish.records else own for n, own in fit.data.items()
    }
    return replace(fit, data=data)


def _m_notes(life: LifeHistory, aged: Specimens) -> list[Note]:
    ages, m, remedy = np.sort(aged["age"]), life.m, "If you know the oldest age of the stock, give max_age=."
    found = []
    if given := life.settings["max_age"]:
        found += [f"max_age is {given:g}, but the file has a fish of age {ages[-1]:g}."] * bool(
            ages[-1] > given + 1
        )
    elif (PLUS_GROUP in aged and aged[PLUS_GROUP].any()) or np.sum(ages > ages[-1] - 1) > max(
        _PILED * len(ages), 5
    ):
        found.append(
            f"{np.sum(ages > ages[-1] - 1):,} fish are of the oldest age, {ages[-1]:g}, so the stock has "
            f"older ones and m is too high."
        )
    elif len(ages) < _FEWEST_AGED:
        found.append(f"{len(ages)} aged fish seldom hold the oldest of a stock, so m is probably too high.")
    elif ages[-1] > _LONE * ages[-2] + 1:
        row = rows_named(aged.rows[aged.kept][aged["age"] == ages[-1]].tolist())
        found.append(f"m rests on one fish of age {ages[-1]:g} ({row}), and the next oldest is {ages[-2]:g}.")
    if m and life.catch_curve and (z := life.catch_curve.estimates.upper[0]) < m.limits[0]:
        found.append(
            f"m is at least {m.limits[0]:.2g}, but by the catch curve total mortality is at most {z:.2g}."
        )
    return [Note("oldest_age_unsure", f"{text} {remedy}") for text in found]
