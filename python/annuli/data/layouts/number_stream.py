"""Files that their programs read as one stream of numbers, in which line ends mean nothing."""

from __future__ import annotations

from collections.abc import Sequence


class NumberStream:
    def __init__(self, lines: Sequence[str], start: int) -> None:
        cells = [(n, line.partition("#")[0].split()) for n, line in enumerate(lines[start:], start + 1)]
        self.words = [word for _, words in cells for word in words]
        self._lines = [n for n, words in cells for _ in words] + [len(lines)]
        self.position = 0

    @property
    def line(self) -> int:
        """Of the next number."""
        return self._lines[self.position]

    @property
    def ended(self) -> bool:
        return self.position == len(self.words)

    def take(self, count: int) -> list[float]:
        if not 0 <= count <= len(self.words) - self.position:
            raise ValueError("the file ends too soon")
        numbers = [float(word) for word in self.words[self.position : self.position + count]]
        self.position += count
        return numbers
