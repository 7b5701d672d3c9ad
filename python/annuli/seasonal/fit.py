"""fit_seasonal: a seasonal curve from dated length frequencies, or from their modes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from annuli.data.reader import Source, as_table
from annuli.data.tables.length_reader import read_lengths
from annuli.data.tables.lengths import Lengths, SampleSize
from annuli.data.tables.modes import Modes, read_modes
from annuli.errors import DataError, check_choice
from annuli.inference.parameters import Bounds, Values
from annuli.notes import no_effect
from annuli.options.fits import SEASONAL, SEASONAL_LENGTHS
from annuli.plain import plain_copy
from annuli.seasonal import checks, progression
from annuli.seasonal.from_lengths import from_lengths
from annuli.seasonal.result import SeasonalResult
from annuli.seasonal.second_stage import second_stage
from annuli.seasonal.solution import GEAR, NAMES


@SEASONAL
def fit_seasonal(
    lengths: Source | None = None,
    *,
    modes: Source | None = None,
    method: str = "two_stage",
    birth_date: float | None = None,
    region: str | None = None,
    cohorts_per_year: int = 1,
    first_age: float = 0.0,
    max_age: float | None = None,
    min_length: float | None = None,
    selectivity: bool | None = None,
    sample_size: SampleSize = None,
    reml: bool = False,
    season_start: int | None = None,
    periods: Sequence[int] | Mapping[str, Sequence[int]] | None = None,
    vary: Sequence[str] = ("linf", "k"),
    fix: Values | None = None,
    start: Values | None = None,
    bounds: Bounds | None = None,
    seed: int = 0,
) -> SeasonalResult:
    """Follow cohorts through dated length samples, and fit a seasonal von Bertalanffy curve to them.

    Args:
        lengths: Dated length frequencies: a file, a DataFrame or the result of `read_lengths`.
        modes: In their place, dated modes, such as an edited `modes` of an earlier fit.
        sample_size: The fish measured in each sample, as a number, a column or a dict.

    Returns:
        The curve, with the cohorts that it follows.

    Examples:
        ```python
        import annuli

        annuli.fit_seasonal(annuli.simulate_series().lengths).yearly_gain([30, 50])
        ```
    """
    settings = SEASONAL.checked(locals())
    if (lengths is None) == (modes is None):
        raise DataError("Give either lengths or modes.")
    method, periods, vary = settings["method"], settings["periods"], settings["vary"]
    settings["vary"] = vary if periods else []
    of_lengths = {name: settings.pop(name) for name in SEASONAL_LENGTHS.defaults}
    of_lengths |= {
        "birth_date": of_lengths["birth_date"] and of_lengths["birth_date"] % 1,
        "sample_size": plain_copy(sample_size),
    }
    defaults = SEASONAL.defaults | {"sample_size": None}
    unused = no_effect(
        vary=not periods and tuple(vary) != defaults["vary"] and "without periods",
        season_start=season_start is not None
        and method == "direct"
        and modes is None
        and "on the direct fit",
        **{
            name: modes is not None and value != defaults[name] and "on modes"
            for name, value in of_lengths.items()
        },
    )
    known = [*NAMES, *GEAR] if modes is None else []
    if method != "direct" or modes is not None:
        known += progression.NAMES
    for option in ("fix", "start", "bounds"):
        for name in settings[option] or ():
            check_choice(
                f"parameter in {option}:",
                str(name).partition("[")[0] if periods else name,
                dict.fromkeys(known),
            )
    if modes is not None:
        table = as_table(modes, Modes, read_modes)
        if "age" not in table or "time" not in table:
            raise DataError(
                f"{table.origin} needs the columns time, age, mean and se. "
                "Modes without ages go to fit_hierarchical."
            )
        result = second_stage({"modes": table}, settings, [])
        result.notes += checks.notes_on(result) + unused + table.notes
        return result
    assert lengths is not None
    settings |= of_lengths
    if method == "direct" and (periods or settings["reml"]):
        raise DataError("periods and reml belong to the second stage. Use method='two_stage'.")
    result = from_lengths(as_table(lengths, Lengths, read_lengths), settings)
    result.notes += unused
    return result
