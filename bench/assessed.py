"""Stocks with full assessments, as fit_status takes them, and the scores of a fit against those."""

import numpy as np
import pandas as pd

import annuli
from harness import reference_data


def windows() -> pd.DataFrame:
    return pd.read_csv(reference_data("stock-histories/windows.csv"))


def biology(folder) -> dict:
    rows = list(pd.read_csv(folder / "biology.csv").itertuples())

    def by_sex(value):
        return {row.sex: value(row) for row in rows} if len(rows) > 1 else value(rows[0])

    return {
        "growth": by_sex(lambda row: annuli.curve("vb", linf=row.linf, k=row.k, t0=row.t0)),
        "m": by_sex(lambda row: row.m),
        "cv": by_sex(lambda row: row.cv),
        "length_weight": by_sex(lambda row: (row.w_a, row.w_b)),
        "max_age": rows[0].max_age,
        "plus_group": True,
        "maturity": (rows[0].l50, rows[0].l95),
        "fecundity_exponent": rows[0].fec_b,
    }


def window_inputs(stock: str, window: str, last: int, series: tuple[str, ...] = ()) -> dict:
    """With the named series, as far as they were known at the end of the window."""
    folder = reference_data(f"stock-histories/{stock}")
    given = biology(folder) | {"lengths": annuli.read_lengths(folder / f"lengths_{window}.csv")}
    for name in series:
        if (folder / f"{name}.csv").exists():
            table = pd.read_csv(folder / f"{name}.csv")
            given |= {name: table[table.year <= last]} if (table.year <= last).any() else {}
    return given


def interval_scores(truth, estimate, lower, upper) -> list[float]:
    """The error, the share held, the width, and the width plus 40 times any miss (Gneiting and Raftery
    2007)."""
    miss = np.maximum(np.maximum(lower - truth, truth - upper), 0)
    width = np.mean(upper - lower)
    return [np.abs(estimate - truth).mean(), np.mean(miss == 0), width, width + 40 * miss.mean()]
