"""Every declared option against values of every type. A new option is covered by its declaration."""

import inspect
import json
import subprocess
import sys
from contextlib import suppress
from functools import cache, partial

import numpy as np
import pandas as pd
import pytest

import annuli
from annuli import DataError
from annuli.options import exports, fits, modes, mortality, reading, simulators, specimens
from annuli.options.declared import Options
from annuli.storage import encode

VB = annuli.curve("vb", linf=80, k=0.4, t0=0)
FISH = annuli.simulate_growth(n_ages=60, n_tags=40)
AGES = FISH.ages.assign(sex=["F", "M"] * 30, haul=np.arange(60) % 12)
SPECIMENS = annuli.read_specimens(annuli.simulate_specimens(150, years=2, hauls=3).fish)
SURVEY = AGES.assign(age=AGES["age"].where(np.arange(60) % 4 > 0))


@cache
def growth():
    return annuli.fit_growth(AGES)


@cache
def mixtures():
    return annuli.find_modes(annuli.simulate_regions(regions=1, years=1).lengths, [1, 2])


@cache
def seasonal_modes():
    time, age = (each.ravel() for each in np.meshgrid(2010 + np.arange(24) / 6, np.arange(3.0)))
    age = age + time % 1 + 0.3
    mean = VB(age) + np.random.default_rng(0).normal(0, 0.5, len(age))
    return annuli.read_modes({"time": time, "age": age, "mean": mean, "se": np.full(len(age), 0.3)})


def fit_catches():
    catches = annuli.simulate_catches(f=[0.3, 0.5])
    return partial(annuli.fit_mortality, annuli.read_lengths(catches.lengths), catches.growth, catches.m)


def stock_lengths():
    return annuli.read_lengths(annuli.simulate_stock(f=[0.2, 0.3]).lengths)


# Each list of declarations, with a quick call that takes them.
CALLS = {
    "GROWTH": lambda: partial(annuli.fit_growth, AGES),
    "INCREMENTS": lambda: partial(annuli.fit_increments, FISH.tags),
    "HIERARCHICAL": lambda: partial(
        annuli.fit_hierarchical, mixtures().select(100, 0.5), max_draws=10, screen_effect=False
    ),
    "SEASONAL": lambda: partial(annuli.fit_seasonal, modes=seasonal_modes()),
    "MORTALITY": fit_catches,
    "STATUS": lambda: partial(annuli.fit_status, stock_lengths(), "vb(linf=80, k=0.2, t0=0)", 0.4),
    "INDICATORS": lambda: partial(annuli.length_indicators, stock_lengths(), linf=80),
    "MATURITY": lambda: partial(annuli.fit_maturity, SPECIMENS),
    "WEIGHT": lambda: partial(annuli.fit_weight, SPECIMENS),
    "CATCH_CURVE": lambda: partial(annuli.fit_catch_curve, SPECIMENS),
    "AGEING_ERROR": lambda: partial(annuli.ageing_error, {"Reader1": [3, 5, 8], "Reader2": [3, 6, 8]}),
    "LIFE_HISTORY": lambda: partial(annuli.life_history, SPECIMENS),
    "SIMULATE_SPECIMENS": lambda: partial(annuli.simulate_specimens, fish=5),
    "READ_SPECIMENS": lambda: partial(annuli.read_specimens, AGES),
    "SAMPLE": lambda: partial(growth().sample, max_draws=100),
    "SAMPLE_CURVES": lambda: partial(growth().sample_curves, count=2),
    "FIND_MODES": lambda: partial(annuli.find_modes, mixtures().lengths, components=2),
    "SELECT": lambda: partial(mixtures().select, linf=100, k=0.5),
    "STOCK_SYNTHESIS": lambda: partial(annuli.to_stock_synthesis, growth()),
    "TO_MULTIFAN": lambda: partial(annuli.to_multifan, growth()),
    "FROM_MULTIFAN": lambda: partial(annuli.from_multifan, ml1=2, ml2=84, k=0.2, age_classes=16),
    "AGE_CLASSES": lambda: partial(growth().multifan, age_classes=8),
    "AGE_LENGTH_TABLES": lambda: partial(annuli.age_length_tables, growth()),
    "SIMULATE_GROWTH": lambda: partial(annuli.simulate_growth, n_ages=5, n_tags=5),
    "SIMULATE_SERIES": lambda: partial(annuli.simulate_series, samples=2),
    "SIMULATE_REGIONS": lambda: partial(annuli.simulate_regions, regions=1, years=1, months=1),
    "READ_AGES": lambda: partial(annuli.read_ages, AGES),
    "READ_TAGS": lambda: partial(annuli.read_tags, FISH.tags),
    "READ_LENGTHS": lambda: partial(annuli.read_lengths, AGES),
    "READ_MODES": lambda: partial(annuli.read_modes, seasonal_modes().table),
    "SCREEN": lambda: partial(annuli.screen_tags, FISH.tags),
}
DECLARATIONS = {
    name: options
    for module in (fits, modes, mortality, exports, simulators, specimens)
    for name, options in vars(module).items()
    if isinstance(options, Options) and options is not fits.SEASONAL_LENGTHS  # a part of SEASONAL
} | {name: getattr(reading, name) for name in CALLS if hasattr(reading, name)}
every_option = pytest.mark.parametrize(
    ("declared", "name"), [(declared, each.name) for declared, own in DECLARATIONS.items() for each in own]
)


@cache
def call_of(declared):
    return CALLS[declared]()


NEVER_VALID = [
    b"12",
    object(),
    len,
    1j,
    np.nan,
    np.inf,
    10**400,
    pd.NA,
    [None],
    [object(), object()],
    [[None], {}],
    [True, False],
    np.array([1j, 2j]),
    {"k": object()},
    {"k": b"1"},
    {"k": [[1], [2]]},
    {"k": {"k": {"k": 1}}},
]
# Values, and the words of which a signature must have one if it is to take them. Signatures are written by
# hand, so they are a second opinion on each kind.
LISTS, DICTS = "Sequence Iterable ArrayLike tuple", "Mapping Values Bounds Priors SampleSize"
BY_TYPE = [
    ("nonsense", "str SampleSize Where"),
    (3, "int float ArrayLike SampleSize"),
    (2.5, "float ArrayLike SampleSize Sequence[int]"),
    (True, "bool"),
    ([2, 3], LISTS),
    (["nonsense"], "Sequence[str] Where"),
    ({"k": 0.5}, DICTS),
    ({"k": "nonsense"}, "Priors"),
]


@every_option
def test_junk_is_refused_by_name(declared, name):
    for junk in NEVER_VALID:
        with pytest.raises(DataError, match=name):
            call_of(declared)(**{name: junk})


@every_option
def test_a_type_that_the_signature_lacks_is_refused_by_name(declared, name):
    call = call_of(declared)
    annotation = inspect.signature(call).parameters[name].annotation
    for value, words in BY_TYPE:
        if annotation != "Any" and not any(word in annotation for word in words.split()):
            with pytest.raises(DataError, match=name):
                call(**{name: value})


@every_option
def test_other_values_give_a_result_or_a_refusal(declared, name):
    slow = {"bootstrap": [True], "screen_effect": [True]}.get(name, [])
    values = [value for value, _ in BY_TYPE if value not in slow] + [None, False, "", [], {}, 0, -1]
    for value in values + [1e-300, 1e300] * (name != "min_ess"):
        if declared == "SAMPLE" and value not in ("nonsense", -1, {"k": "nonsense"}):
            continue  # each result costs four chains
        if (declared, name) == ("MORTALITY", "cv") and isinstance(value, dict):
            continue  # which names are sexes is for the model to say
        with suppress(DataError):
            assert call_of(declared)(**{name: value}) is not None


@pytest.mark.parametrize("read", [annuli.read_ages, annuli.read_tags, annuli.read_lengths, annuli.read_modes])
@pytest.mark.parametrize("name", [option.name for option in reading.FILE])
def test_the_options_of_any_file(read, name, tmp_path):
    AGES.join(FISH.tags).assign(mean=AGES["length"], se=1.0).to_csv(tmp_path / "fish.csv", index=False)
    assert len(read(tmp_path / "fish.csv"))
    for junk in [b"12", object(), len, 1j, 10**400, [object()], [[None], {}], {"k": object()}]:
        with pytest.raises(DataError, match=name):
            read(tmp_path / "fish.csv", **{name: junk})
    for value in [value for value, _ in BY_TYPE] + [None, False, "", [], {}, 0, -1, np.nan, np.inf, 1e300]:
        with suppress(DataError):
            assert len(read(tmp_path / "fish.csv", **{name: value}))


@every_option
def test_help_reaches_the_docstring(declared, name):
    (option,) = (each for each in DECLARATIONS[declared] if each.name == name)
    assert f"{name}: {option.help}" in " ".join(call_of(declared).func.__doc__.split())


@pytest.mark.parametrize(
    ("declared", "name"),
    [
        (declared, each.name)
        for declared, own in DECLARATIONS.items()
        for each in own
        if each.kind.typed is bool
    ],
)
def test_text_for_a_switch_means_what_it_says(declared, name):
    def outcome(value):
        try:
            return encode(call_of(declared)(**{name: value}))
        except DataError as error:
            return str(error)

    off, on = outcome(False), outcome(True)
    assert off != on or (declared, name) == ("SEASONAL", "selectivity")  # modes have no gear
    assert [outcome(value) for value in ("false", "No", 0, np.False_)] == [off] * 4
    assert [outcome(value) for value in ("TRUE", "yes", 1.0, np.True_)] == [on] * 4


@pytest.mark.parametrize(
    ("declared", "usual", "other"),
    [
        ("GROWTH", {"by": "sex", "shared": ["k"]}, {"by": np.array(["sex"]), "shared": "k"}),
        ("GROWTH", {"by": "sex", "shared": ["k"]}, {"by": pd.Index(["sex"]), "shared": {"k"}}),
        ("GROWTH", {}, {"shared": None, "outliers": None, "cluster": None, "priors": [], "by": ""}),
        ("GROWTH", {}, {"bootstrap": False, "separate_sd": "no", "random": {}}),
        ("GROWTH", {"separate_sd": "all"}, {"separate_sd": True}),
        ("GROWTH", {"bootstrap": 20, "seed": 1}, {"bootstrap": 20.0, "seed": np.float64(1)}),
        ("GROWTH", {"sd": "log_age", "sd_ages": [1, 2]}, {"sd": np.str_("log_age"), "sd_ages": range(1, 3)}),
        ("GROWTH", {"fix": {"t0": -0.5}}, {"fix": {np.str_("t0"): np.float32(-0.5)}}),
        ("GROWTH", {"bounds": {"k": (None, 0.7)}}, {"bounds": {"k": pd.Series([np.nan, 0.7])}}),
        ("GROWTH", {"size_limits": (30.0, None)}, {"size_limits": np.array([30, np.inf])}),
        ("GROWTH", {"random": {"haul": ["linf"]}}, {"random": {"haul": "linf"}}),
        ("INCREMENTS", {"reference_lengths": (45, 55)}, {"reference_lengths": pd.Series([45, 55], [7, 8])}),
        ("HIERARCHICAL", {}, {"screen_effect": "false", "max_draws": 10.0}),
        ("HIERARCHICAL", {"screen_effect": {"k": [0.7]}}, {"screen_effect": {"k": 0.7}}),
        ("SEASONAL", {"periods": [2012], "vary": ["k"]}, {"periods": np.array([2012]), "vary": "k"}),
        ("SEASONAL", {"periods": [2012]}, {"periods": 2012}),
        ("FIND_MODES", {"components": [1, 2]}, {"components": (size for size in (2.0, 1))}),
    ],
)
def test_two_ways_to_write_a_value_give_one_result(declared, usual, other):
    assert call_of(declared)(**other).to_json() == call_of(declared)(**usual).to_json()


def test_a_bootstrap_without_a_number_has_500_replicates():
    assert annuli.fit_growth(AGES, bootstrap=True).settings["bootstrap"] == 500


def test_sample_sizes_may_be_keyed_by_tuples():
    sizes = {("R1", 2001, month): 200 for month in range(1, 6)}
    assert call_of("FIND_MODES")(sample_size=sizes).fits["fish"].to_numpy() == pytest.approx(200)


def test_the_headings_of_a_matrix_serve_as_edges():
    matrix = annuli.age_length_tables(VB, 2, range(20, 70, 10), cv=0.1).matrix
    again = annuli.age_length_tables(VB, matrix[["age"]], [*matrix.columns[1:], 60], cv=0.1).matrix
    assert again.equals(matrix)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: annuli.fit_growth(SURVEY, by_length=True, class_width=1e-7), "class_width"),
        (lambda: annuli.fit_growth(AGES, cluster=["haul"]), "cluster must be .* the name of one column"),
        (lambda: annuli.fit_growth(AGES, fix={"k": None}), "fix for k"),
        (lambda: call_of("HIERARCHICAL")(priors={"mu_k": (1, 1e-300)}), "prior of mu_k"),
        (lambda: call_of("HIERARCHICAL")(screen_effect={"k": [-1]}), "screen_effect for k"),
        (lambda: call_of("HIERARCHICAL")().sample(max_draws="a"), "max_draws"),
        (lambda: call_of("HIERARCHICAL")().sample_curves("a"), "count"),
        (lambda: call_of("SEASONAL")().sample_curves(2, seed=-1), "seed"),
        (lambda: call_of("INCREMENTS")().yearly_increment("a"), "Lengths"),
        (lambda: annuli.find_modes(AGES, range(1, 10**12)), "components"),
        (lambda: growth().profile(5), "names"),
        (lambda: growth().derive("linf"), "derive takes a function"),
        (lambda: growth().derive(lambda p: p["linf"]), "derive takes a function"),
        (lambda: growth().objective()({"k": "a"}), "takes numbers"),
        (lambda: growth().save(5), "path"),
        (lambda: annuli.load(None), "path"),
        (lambda: mixtures().plot(page="a"), "page"),
        (lambda: annuli.compare(5), "two fits"),
        (lambda: annuli.plot_curves(5), "growth must be"),
        (lambda: annuli.simulate_growth("vb"), "growth must be a curve"),
        (lambda: annuli.simulate_series(z=1e7), "No fish"),
        (lambda: annuli.to_stock_synthesis(VB, cv=0.1, first_age=500), "first_age"),
        (lambda: VB([1, 2, 3], [2010, 2011]), "one date"),
    ],
)
def test_other_bad_arguments_are_refused(call, message):
    with pytest.raises(DataError, match=message):
        call()


def test_the_declarations_load_no_numpy():
    code = "import sys; from annuli.options import exports, modes, simulators; print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


def test_the_flags_of_modes_follow_from_the_declarations(run, tmp_path):
    annuli.simulate_regions(regions=1, years=1).lengths.to_csv(tmp_path / "lengths.csv", index=False)
    command = ["modes", "--lengths", "lengths.csv", "--components", "1-2", "--keep-strays", "--linf", 100]
    assert "--linf and --k" in run(*command, status=2).stderr
    saved = json.loads(run(*command, "--k", 0.5, "--rounding", "down", "--json").stdout)["content"]
    assert (saved["settings"]["components"], saved["settings"]["drop_strays"]) == ([1, 2], False)
    assert saved["screen"] == {
        "linf": 100,
        "k": 0.5,
        "max_modes": 3,
        "rounding": "down",
        "min_mode_fish": 1.5,
    }


def test_an_export_says_which_flags_belong_to_another_format(run):
    done = run(
        "export", "vb(linf=80,k=0.4,t0=0)", "--to", "mfcl", "--cv", 0.1, "--first-age", 1, "--phase", 2
    )
    assert done.stdout == annuli.to_multifan(VB, cv=0.1, first_age=1).text
    assert "--phase has no effect" in done.stderr
