from collections.abc import Sequence

from annuli.arrays import Floats

def use_kernels(table: object, /) -> None: ...
def simd_levels() -> list[str]: ...
def lengths_at(
    curve: str,
    setting: float,
    birth_date: float,
    parameters: Floats,
    ages: Floats,
    dates: Floats | None,
    order: int,
    /,
) -> tuple[Floats, Floats, Floats]: ...
def ages_at(
    curve: str, setting: float, birth_date: float, parameters: Floats, lengths: Floats, /
) -> Floats: ...

class GrowthModel:
    def __init__(
        self,
        curve: str,
        setting: float,
        birth_date: float,
        sd_model: int,
        young_age: float,
        old_age: float,
        max_age: float,
        /,
    ) -> None: ...

class Records:
    def __init__(self, columns: Sequence[Floats], dates: Floats | None, /) -> None: ...

def ages_nll(
    model: GrowthModel, fish: Records, parameters: Floats, threads: int, /
) -> tuple[float, Floats, Floats]: ...
def tags_nll(
    model: GrowthModel, fish: Records, parameters: Floats, threads: int, /
) -> tuple[float, Floats, Floats, Floats, Floats, Floats]: ...
