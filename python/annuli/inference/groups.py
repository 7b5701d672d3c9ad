"""Parameters that are shared by several groups, or that each group has of its own."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from annuli.errors import check_choice
from annuli.inference.parameters import Parameter


@dataclass(frozen=True)
class Groups:
    """Without groups there is one label, None, and nothing is separate."""

    labels: Sequence[str | None] = (None,)
    separate: Collection[str] = ()

    def name(self, parameter: str, label: str | None) -> str:
        if label is None or parameter not in self.separate:
            return parameter
        return f"{parameter[:-1]},{label}]" if parameter.endswith("]") else f"{parameter}[{label}]"

    def members(self, label: str | None) -> list[str | None]:
        """The groups to which fish with this label may belong. A ? stands for any value of a column."""
        if label is None or label in self.labels:
            return [label]
        pattern = ".+".join(map(re.escape, label.split("?")))
        return [own for own in self.labels if own and re.fullmatch(pattern, own)]

    def checked(self, what: str, label: object) -> str:
        return check_choice(what, str(label), [name for name in self.labels if name is not None])

    def names(self, parameters: Sequence[str]) -> list[str]:
        return list(
            dict.fromkeys(self.name(parameter, label) for parameter in parameters for label in self.labels)
        )

    def expand(self, parameters: Sequence[Parameter]) -> list[Parameter]:
        expanded = {}
        for p in parameters:
            for label in self.labels:
                name = self.name(p.name, label)
                tied = filter(None, [p.partner, *p.reverses])
                in_step = all((other in self.separate) == (p.name in self.separate) for other in tied)
                partner = p.partner and self.name(p.partner, label)
                reverses = tuple(self.name(other, label) for other in p.reverses)
                expanded[name] = (
                    p
                    if label is None
                    else p._replace(name=name, partner=partner, reverses=reverses, even=p.even and in_step)
                )
        return list(expanded.values())

    def spread(self, values: Mapping[str, float]) -> dict[str, float]:
        """The same values for every group."""
        return {self.name(name, label): value for name, value in values.items() for label in self.labels}

    def of(
        self, values: Mapping[str, float], parameters: Sequence[str], label: str | None
    ) -> dict[str, float]:
        """One group's values, under their plain names."""
        return {
            parameter: values[name]
            for parameter in parameters
            if (name := self.name(parameter, label)) in values
        }
