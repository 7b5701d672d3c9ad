"""Tables in a form that R takes."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd


def as_columns(table: pd.DataFrame) -> dict[str, list[Any]]:
    """Turn a table into plain lists, which R's `as.data.frame` takes with any version of reticulate and
    pandas.

    Args:
        table: Any DataFrame of a result. A named index becomes the first column.

    Returns:
        A list for each column, all of whose entries have one type. Missing text is "".

    Examples:
        ```python
        import annuli

        annuli.as_columns(annuli.fit_growth(annuli.simulate_growth().ages).params)["estimate"]
        ```
    """
    import pandas as pd

    frame = pd.DataFrame(table)  # newer versions of reticulate hand it back converted
    frame = frame.reset_index(drop=not any(frame.index.names) and frame.index.dtype.kind == "i")
    return {
        str(name): column.tolist()
        if column.dtype.kind in "fiub"
        else ["" if is_missing else str(cell) for cell, is_missing in zip(column, column.isna(), strict=True)]
        for name, column in frame.items()
    }
