from collections.abc import Sequence
from typing import Any, ClassVar, TypeAlias, TypedDict

from annuli.arrays import Floats, Ints

def use_kernels(table: object, /) -> None: ...
def simd_levels() -> list[str]: ...
def bounded_step(
    x: Floats, lower: Floats, upper: Floats, gradient: Floats, hessian: Floats, radius: float, /
) -> tuple[Floats, float, float, float, float]: ...
def score_test(
    gradients: Sequence[Floats], hessians: Sequence[Floats], rows: Sequence[int], /
) -> tuple[float, int]: ...
def covariance(hessian: Floats, jacobian: Floats, /) -> tuple[Floats, Floats]: ...
def robust_scores(scores: Floats, least_scale: float, groups: Ints | None, /) -> Floats: ...
def position_groups(positions: Floats, ordered: Floats, count: int, /) -> Ints: ...
def length_quota(ordered: Floats, /) -> tuple[float, int, int, float]: ...
def lengths_at(
    curve: str,
    settings: Sequence[float],
    birth_date: float,
    parameters: Floats,
    ages: Floats,
    dates: Floats | None,
    order: int,
    /,
) -> tuple[Floats, Floats, Floats]: ...
def ages_at(
    curve: str, settings: Sequence[float], birth_date: float, parameters: Floats, lengths: Floats, /
) -> Floats: ...
def sketch(
    ages: Sequence[Floats],
    tags: Sequence[Floats],
    origin: float,
    origin_is_t0: bool,
    linf: float | None,
    least_linf: float,
    slowest: float,
    fastest: float,
    /,
) -> list[float]: ...

class GrowthModel:
    def __init__(
        self,
        curve: str,
        settings: Sequence[float],
        birth_date: float,
        sd_model: int,
        young_age: float,
        old_age: float,
        max_age: float,
        /,
    ) -> None: ...
    def set_errors(
        self,
        random_ages: bool,
        individual_linf: bool,
        outliers: bool,
        t0_index: int,
        nodes: Floats,
        log_weights: Floats,
        /,
    ) -> None: ...
    def set_sampling(
        self,
        ageing_sd: float,
        ageing_cv: float,
        shortest: float,
        longest: float,
        by_length: bool,
        classes: Floats,
        /,
    ) -> None: ...

class Records:
    def __init__(self, columns: Sequence[Floats], dates: Floats | None, /) -> None: ...
    def set_later(self, lengths: Floats, liberties: Floats, /) -> None: ...

_FishOutputs: TypeAlias = tuple[float, Floats, Floats, Floats, Floats, Floats, Floats, Floats]
_OfFish: TypeAlias = tuple[Floats, Floats, Floats, Floats]

def ages_nll(
    model: GrowthModel, fish: Records, parameters: Floats, threads: int, singly: bool = False
) -> _FishOutputs: ...
def tags_nll(
    model: GrowthModel, fish: Records, parameters: Floats, threads: int, singly: bool = False
) -> _FishOutputs: ...
def varying_growth_nll(
    model: GrowthModel,
    varying: Sequence[tuple[int, bool]],
    ages: tuple[Records, Floats] | None,
    tags: tuple[Records, Floats] | None,
    parameters: Floats,
    start: Floats,
    step: float,
    threads: int,
    describe: bool,
    /,
) -> tuple[float, Floats, Floats, Floats, Floats, Floats, Floats, _OfFish, _OfFish]: ...
def modes_nll(
    model: GrowthModel, modes: Records, parameters: Floats, threads: int, /
) -> tuple[float, Floats, Floats]: ...
def increments_nll(
    a: float, b: float, spread: float, fish: Records, parameters: Floats, threads: int, /
) -> tuple[float, Floats, Floats, Floats, Floats]: ...

class Bins:
    def __init__(self, lower: Floats, upper: Floats, count: Floats, /) -> None: ...

def search_mixtures(
    strata: Sequence[Bins],
    min_sd: Floats,
    sd_model: int,
    most_components: int,
    random_starts: int,
    seed: int,
    threads: int,
    /,
) -> tuple[Floats, Floats]: ...
def mixture_nll(bins: Bins, parameters: Floats, /) -> tuple[float, Floats, Floats]: ...

class Posterior:
    def __init__(
        self,
        regions: Sequence[Floats],
        mu_linf: Sequence[float],
        mu_k: Sequence[float],
        sds: Sequence[tuple[int, float, float]],
        /,
    ) -> None: ...
    def nll(self, position: Floats, /) -> tuple[float, Floats]: ...
    def quadratics(self, region: int, k: Floats, log_sigma: Floats, derivatives: bool, /) -> Floats: ...
    def addresses(self) -> tuple[int, int]: ...

def age_length_key(inner_edges: Floats, mean: Floats, sd: Floats, /) -> Floats: ...
def selectivity_parameters(name: str, /) -> list[str]: ...
def log_selectivities(name: str, parameters: Floats, ages: Floats, /) -> tuple[Floats, Floats]: ...

class PriorFamily:
    __members__: ClassVar[dict[str, PriorFamily]]
    value: int

def prior_nll(family: PriorFamily, first: float, second: float, values: Floats | float, /) -> Floats: ...

class Treatment:
    profile: ClassVar[Treatment]
    laplace: ClassVar[Treatment]
    rough_laplace: ClassVar[Treatment]
    joint: ClassVar[Treatment]

class _Blocks(TypedDict):
    value: float
    gradient: Floats
    hessian: Floats
    latents: Floats
    slopes: Floats
    curvatures: Floats
    settled: Floats

class Catches:
    shared_names: list[str]
    latent_names: list[str]
    def __init__(
        self,
        age: Floats,
        m: Floats,
        key: Floats,
        step: float,
        deviates: bool,
        delta: float,
        plus_group: bool,
        selectivity: str,
        weight: Floats,
        lowest_f: Floats,
        highest_f: Floats,
        /,
    ) -> None: ...
    def nll(
        self, shared: Floats, count: int, start: Floats, treatment: Treatment, search: bool, /
    ) -> _Blocks: ...
    def log_catches(self, shared: Floats, latents: Floats, /) -> Floats: ...

def modes_by_year(
    year_starts: Sequence[int],
    age_group: Floats,
    interval: Floats,
    se: Floats,
    variances: Floats,
    columns: Floats,
    /,
) -> tuple[Floats, Floats, Floats]: ...

class DatedSamples:
    def __init__(self, samples: Sequence[Bins], times: Floats, range_edges: Floats, /) -> None: ...
    def direct_nll(
        self,
        birth_date: float,
        first_age: float,
        spacing: float,
        count: int,
        parameters: Floats,
        threads: int,
        /,
    ) -> tuple[Floats, Floats, Floats, Floats]: ...

class Stock:
    def __init__(self, design: dict[str, Any], /) -> None: ...
    def history(
        self, inputs: dict[str, Floats], directions: int, in_detail: bool, /
    ) -> dict[str, Floats]: ...

def selects_by_length(name: str, /) -> bool: ...
def fit_cohorts(
    edges: Floats,
    counts: Floats,
    worth: Floats,
    tasks: Ints,
    means: Floats,
    covariances: Floats,
    starts: Floats,
    tolerance: float,
    with_precision: bool,
    threads: int,
    /,
) -> tuple[Floats, Floats, Floats, Floats, Floats]: ...
def expected_cohorts(
    parameters: Floats, ages: Floats, times: Floats, spacing: float, has_older: bool, by_length: bool, /
) -> tuple[Floats, Floats]: ...
def score_candidates(
    edges: Floats,
    counts: Floats,
    times: Floats,
    spreads: Floats,
    first_age: float,
    spacing: float,
    candidates: Floats,
    threads: int,
    /,
) -> Floats: ...
