"""What the user must know about a table or a fit."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Note:
    """`code` is stable and meant for programs; `message` is for people."""

    code: str
    message: str

    def __str__(self) -> str:
        return f"[{self.code}] {self.message}"
