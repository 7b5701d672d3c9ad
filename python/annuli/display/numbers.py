"""Numbers as people read them."""

from __future__ import annotations

import math
import re

# Parameters and columns that are in the unit of length.
_LENGTHS = re.compile(
    r"(mu_|sigma_|sd_)?linf|sigma|l_(fix|young|old)|l0|l50|l95|lto95|g_[ab]|bias|gain|increment|(\w+_)?length|"
    r"sd(_(intercept|young|old|modes|year|age_group|interval|interaction))?|mean"
)


def is_length(name: str) -> bool:
    return _LENGTHS.fullmatch(name.partition("[")[0]) is not None


def unsigned_zeros(text: str) -> str:
    return re.sub(r"-(0(\.0*)?)(?![\d.])", r"\1", text)


def number_text(value: float, largest: float) -> str:
    """What is mere rounding beside the largest of its column is shown as 0."""
    if math.isnan(value):
        return ""
    if abs(value) < 1e-8 * min(largest, 100.0) or abs(value) < 1e-11:
        return "0"
    return f"{value:.2f}".removesuffix(".00") if 1000 <= abs(value) < 1e9 else f"{value:.4g}"
