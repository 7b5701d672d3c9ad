"""Published von Bertalanffy parameters."""

from __future__ import annotations

from typing import Unpack

import numpy as np

from annuli.arrays import Floats
from annuli.data.files.sources import FileOptions
from annuli.data.reader import Chosen, Reader, Source, Where, unusable
from annuli.data.roles.vocabulary import STUDIES
from annuli.data.table import Table
from annuli.errors import counted
from annuli.options.reading import ROLES


class Studies(Table):
    """Published growth parameters, as `read_studies` returns them. The columns are `linf`, `k` and `t0`.

    Attributes:
        table: The rows that are kept, as a DataFrame. Changes to it are used by the next fit.
        dropped: The other rows, each with its reason.
        roles: Each column of the source, with its role and the reason.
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


@ROLES
def read_studies(
    source: Source,
    *,
    columns: Chosen = None,
    where: Where = None,
    **options: Unpack[FileOptions],
) -> Studies:
    """Read published von Bertalanffy parameters. A missing t0 counts as 0.

    Args:
        source: A file, a DataFrame, a dict of columns or another table.
        **options: Corrections to what is detected: `sex_labels`, `sheet`, `encoding`, `delimiter`, `decimal`,
            `date_order`, `date_origin`, `header`, `missing` and `length_unit`.

    Returns:
        The validated table.

    Examples:
        ```python
        import annuli

        annuli.read_studies({"linf": [70, 80], "k": [0.9, 0.6]})  # invented
        ```
    """
    given = ROLES.checked(locals())
    reader = Reader(source, STUDIES, given["columns"], given["where"], options)
    linf, k = reader.lengths("linf"), reader.numbers("k")
    t0 = reader.numbers("t0") if reader.has("t0") else np.full(len(k), np.nan)
    if missing := int(np.isnan(t0).sum()):
        reader.sheet.reading.append(f"t0 taken as 0 in {counted(missing, 'study', 'studies')}")
    unwanted = unusable("linf", linf) | unusable("k", k) | {"infinite t0": np.isinf(t0)}
    return reader.finish(
        Studies, {"linf": linf, "k": k, "t0": np.where(np.isnan(t0), 0.0, t0)}, unwanted, "read_studies"
    )
