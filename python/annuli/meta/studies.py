"""Published von Bertalanffy parameters."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Unpack

import numpy as np

from annuli.arrays import Floats
from annuli.data.files.names import Roles
from annuli.data.files.sources import FileOptions
from annuli.data.reader import Reader, Source, Where, unusable
from annuli.data.table import Table
from annuli.errors import counted

if TYPE_CHECKING:
    pass


_ROLES = Roles(linf="loo l_infinity linfinity asymptotic_length", k="kappa", t0="to a0 t_zero")


class Studies(Table):
    """Published growth parameters, as `read_studies` returns them. The columns are `linf`, `k` and `t0`.

    Attributes:
        table: The rows that are kept, as a DataFrame. Changes to it are used by the next fit.
        dropped: The other rows, each with its reason.
        reading: How the source was understood.

    Examples:
        ```python
        import annuli

        annuli.read_studies({"linf": [70, 80], "k": [0.9, 0.6]}).table  # invented
        ```
    """

    noun = "published curves"

    def lengths(self, ages: Floats) -> Floats:
        """By study and age."""
        return np.asarray(
            self["linf"][:, None] * -np.expm1(-self["k"][:, None] * (ages - self["t0"][:, None]))
        )


def read_studies(
    source: Source,
    *,
    columns: Mapping[str, str] | None = None,
    where: Where = None,
    **options: Unpack[FileOptions],
) -> Studies:
    """Read published von Bertalanffy parameters. A missing t0 counts as 0.

    Args:
        source: A file, a DataFrame, a dict of columns or another table.
        columns: The names of the columns for `linf`, `k` and `t0`, where those are unusual.
        where: Keep only the rows that meet these rules, as in "year>=2010".
        **options: Corrections to what is detected: `sheet`, `encoding`, `delimiter`, `decimal`, `date_order`,
            `header`, `missing` and `length_unit`.

    Returns:
        The validated table.

    Examples:
        ```python
        import annuli

        annuli.read_studies({"linf": [70, 80], "k": [0.9, 0.6]})  # invented
        ```
    """
    reader = Reader(source, _ROLES, columns, where, options)
    linf, k = reader.lengths("linf"), reader.numbers("k")
    t0 = reader.numbers("t0") if reader.has("t0") else np.full(len(k), np.nan)
    if missing := int(np.isnan(t0).sum()):
        reader.sheet.reading.append(f"t0 taken as 0 in {counted(missing, 'study', 'studies')}")
    unwanted = unusable("linf", linf) | unusable("k", k) | {"infinite t0": np.isinf(t0)}
    return reader.finish(
        Studies, {"linf": linf, "k": k, "t0": np.where(np.isnan(t0), 0.0, t0)}, unwanted, "read_studies"
    )
