"""The roles of a table that was saved in format 1 or 2.

A saved fit sorts its table into samples again when it is opened, and must find those that it was fitted to.
So these are the headings and labels as they were understood then, right or wrong.
"""

from __future__ import annotations

from collections.abc import Sequence

from annuli.arrays import Columns
from annuli.data.files.cells import distinct_labels
from annuli.data.files.names import split_name, words_of
from annuli.data.roles.headings import Strength
from annuli.data.roles.record import RoleRecord
from annuli.data.roles.vocabulary import LENGTHS

_SEXES = {
    "female": "f fem female females h hembra hembras femelle femelles femea femeas betina",
    "male": "m mal male males macho machos jantan",
    "unknown": "u unk unknown unsexed undetermined indeterminate i immature j juvenile",
}
_NAMES = {
    "fleet": "fleet fleetcode flota flottille frota armada fishery gear",
    "sex": "sex sexo sexe gender",
    "stratum": "stratum strata area region survey lake site fleet gear",
}


def released_record(records: Columns, by: Sequence[str] | None, why: list[list[str]]) -> RoleRecord:
    """`by` are the strata of a table of lengths or modes; aged and tagged fish have none."""

    def named(role: str) -> list[str]:
        return [name for name in [*(by or ()), *records] if split_name(name)[0] in _NAMES[role].split()]

    def sexes(name: str) -> dict[str, str]:
        meanings = {word: sex for sex, words in _SEXES.items() for word in words.split()}
        plain = {label: "".join(words_of(label)) for label in distinct_labels(records[name])}
        return {label: meanings[word] for label, word in plain.items() if word in meanings}

    claims = {name: LENGTHS.claim(name) for name in (records if by is None else by)}
    columns: dict[str, str | None] = {"year": None}
    columns |= {c.role: n for n, c in reversed(claims.items()) if c and c.strength >= Strength.RARER}
    columns |= {role: name for role in ("fleet", "sex") for name in named(role)[:1]}
    if by is None and "sex" not in columns:
        labelled = (n for n, own in records.items() if own.dtype.kind == "O" and "male" in sexes(n).values())
        columns["sex"] = next(labelled, None)
    return RoleRecord(
        columns=columns,
        suggested=[],
        spare=dict.fromkeys(named("stratum"), "stratum"),
        unnamed=[],
        sexes=sexes(sex) if (sex := columns.get("sex")) else {},
        years=[],
        unread={},
        why=why,
    )
