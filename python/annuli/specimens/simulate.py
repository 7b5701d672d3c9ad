"""A survey's single fish, of known biology."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from annuli.options.specimens import SIMULATE_SPECIMENS

if TYPE_CHECKING:
    import pandas as pd

_BY_SEX = {"linf": (80.0, 68.0), "k": (0.2, 0.25), "l50": (40.0, 34.0), "l95": (48.0, 41.0)}
_OF_BOTH = {"t0": -0.3, "cv": 0.1, "a": 1e-5, "b": 3.0, "sd": 0.1}
_OLDEST, _FIRST_YEAR, _CLASS = 27, 2011, 2.0


class SimulatedSpecimens(NamedTuple):
    fish: pd.DataFrame
    truth: dict[str, float]


@SIMULATE_SPECIMENS
def simulate_specimens(
    fish: int = 3000,
    *,
    years: int = 8,
    hauls: int = 15,
    z: float = 0.25,
    haul_sd: float = 0.02,
    aged_per_class: int | None = None,
    seed: int = 0,
) -> SimulatedSpecimens:
    """Simulate a survey of ages 1 to 27. The females are those of `simulate_stock`, and the males smaller.

    Returns:
        The `fish`, with year, haul, sex, age, length in cm, weight in kg and maturity; and the `truth`.

    Examples:
        ```python
        import annuli

        annuli.simulate_specimens(aged_per_class=5).fish
        ```
    """
    import pandas as pd

    given = SIMULATE_SPECIMENS.checked(locals())
    count, years, hauls = given["fish"], given["years"], given["hauls"]
    random = np.random.default_rng(given["seed"])
    haul, sex = np.sort(random.integers(years * hauls, size=count)), random.integers(2, size=count)
    effects = (
        random.normal(size=(3, years * hauls))[:, haul] + random.normal(size=(3, years))[:, haul // hauls]
    )
    longer, heavier, later = np.exp(given["haul_sd"] * effects)
    alive = np.exp(-given["z"] * np.arange(_OLDEST))
    age = 1 + random.choice(_OLDEST, count, p=alive / alive.sum())
    linf, k, l50, l95 = (np.array(own)[sex] for own in _BY_SEX.values())
    t0, cv, a, b, sd = _OF_BOTH.values()
    length = (longer * linf * -np.expm1(-k * (age - t0)) * random.normal(1, cv, count)).round(1)
    table = pd.DataFrame(
        {
            "year": _FIRST_YEAR + haul // hauls,
            "haul": 1 + haul,
            "sex": np.array(["F", "M"])[sex],
            "age": age.astype(float),
            "length_cm": length,
            "weight_kg": (heavier * a * length**b * random.lognormal(0, sd, count)).round(4),
            "mature": 1 * (random.logistic(size=count) < np.log(19) * (length - later * l50) / (l95 - l50)),
        }
    )
    if quota := given["aged_per_class"]:
        table["age"] = table["age"].where(table.groupby([table["year"], length // _CLASS]).cumcount() < quota)
    truth = {
        f"{name}[{label}]": x for name, own in _BY_SEX.items() for label, x in zip("FM", own, strict=True)
    }
    return SimulatedSpecimens(table, truth | _OF_BOTH | {"z": given["z"]})
