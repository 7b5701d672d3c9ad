"""Parameters that are shared by several groups, or that each group has of its own."""

from __future__ import annotations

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
                in_step = p.partner is None or (p.partner in self.separate) == (p.name in self.separate)
                partner = p.partner and self.name(p.partner, label)
                expanded[name] = (
                    p if label is None else p._replace(name=name, partner=partner, even=p.even and in_step)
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
