import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest

from analyses import MAKERS, made
from annuli.native import core

ONE, THREE, MATRIX = np.ones(1), np.array([1.0, 2, 3]), np.ones((3, 3))
MODEL = core.GrowthModel("vb", (0, 0), 0, 0, 1, 2, 10)
BINS = core.Bins(THREE, THREE + 1, THREE)
PRIORS = (100, 10), (0, 1), [(0, 1, 1)] * 3


def records(columns):
    return core.Records([THREE] * columns, None)


# Each binding with valid arguments; every array among them is then spoilt in turn.
CALLS = {
    "lengths_at": (lambda p, dates: core.lengths_at("vb", (0, 0), 0, p, THREE, dates, 2), THREE, THREE),
    "ages_at": (lambda p: core.ages_at("vb", (0, 0), 0, p, THREE), THREE),
    "sketch": (lambda *tags: core.sketch([], tags, 0, True, None, 1, 0.1, 9), *[THREE] * 4),
    "Records": (lambda a, b, dates: core.Records([a, b], dates), THREE, THREE, THREE),
    "ages_nll": (lambda p: core.ages_nll(MODEL, records(3), p, 1), np.ones(5)),
    "tags_nll": (lambda p: core.tags_nll(MODEL, records(4), p, 1), np.ones(7)),
    "modes_nll": (lambda p: core.modes_nll(MODEL, records(4), p, 1), np.ones(4)),
    "increments_nll": (lambda p: core.increments_nll(1, 2, 1, records(4), p, 1), np.full(8, 0.1)),
    "Bins": (lambda lower, count: core.Bins(lower, THREE + 1, count), THREE, THREE),
    "search_mixtures": (lambda floor: core.search_mixtures([BINS], floor, 0, 3, 1, 0, 1), ONE),
    "mixture_nll": (lambda p: core.mixture_nll(BINS, p), THREE),
    "Posterior": (lambda position: core.Posterior([np.ones((3, 2, 2))], *PRIORS).nll(position), np.ones(2)),
    "a region": (lambda region: core.Posterior([region], *PRIORS), np.ones((3, 2, 2))),
    "quadratics": (
        lambda *a: core.Posterior([np.ones((3, 2, 2))], *PRIORS).quadratics(0, *a, True),
        THREE,
        THREE,
    ),
    "set_errors": (
        lambda *a: core.GrowthModel("vb", (0, 0), 0, 0, 1, 2, 10).set_errors(True, False, False, -1, *a),
        THREE,
        THREE,
    ),
    "age_length_key": (lambda mean, sd: core.age_length_key(THREE, mean, sd), THREE, THREE),
    "Catches": (
        lambda *a: core.Catches(*a[:3], 1, True, 0.001, False, "age_logistic", *a[3:6]).nll(
            a[6], 3, a[7], core.Treatment.laplace, True
        ),
        THREE,
        THREE,
        MATRIX,
        MATRIX,
        THREE,
        THREE,
        THREE,
        MATRIX,
    ),
    **{
        name: (lambda *a, name=name: getattr(core, name)(*a, 1), THREE, THREE, THREE, THREE[:size])
        for name, size in (
            ("maturity_nll", 2),
            ("weight_nll", 3),
            ("catch_curve_nll", 1),
            ("readings_nll", 1),
        )
    },
    "modes_by_year": (lambda *a: core.modes_by_year([0, 3], *a), THREE, THREE, THREE, np.ones(4), MATRIX),
    "direct_nll": (
        lambda times, p: core.DatedSamples([BINS], times, np.array([1.0, 4])).direct_nll(0, 0, 1, 2, p, 1),
        ONE,
        np.ones(7),
    ),
    "score_candidates": (
        lambda *a: core.score_candidates(np.arange(4.0), *a[:3], 0, 1, a[3], 1),
        MATRIX,
        THREE,
        np.ones((2, 2)),
        np.ones((1, 8)),
    ),
}
SPOILERS = {
    "nan": lambda array: array * np.nan,
    "infinity": lambda array: array * np.inf,
    "empty": lambda array: np.empty(0),
    "longer": lambda array: np.ones(array.size + 1),
    "deeper": lambda array: array[None],
}


@pytest.mark.parametrize("name", CALLS)
def test_bindings_refuse_bad_arrays(name):
    call, *arguments = CALLS[name]
    call(*arguments)
    for i, array in enumerate(arguments):
        for spoil in SPOILERS.values():
            with pytest.raises(ValueError):  # noqa: PT011
                call(*arguments[:i], spoil(array), *arguments[i + 1 :])


def test_the_stock_kernel_refuses_bad_parts():
    fit = made("status")
    model = fit.models[-1]
    design, inputs = model.design(fit.effective_size), model.inputs(np.zeros(model.size))
    refused = partial(pytest.raises, ValueError, match=r"must|length|empty|range|shape|too few")
    for part in [design, *(design[name][0] for name in ("gears", "samples", "indices"))]:
        for name, good in dict(part).items():
            if name not in ("gears", "samples", "indices", "form"):
                for spoilt in (np.multiply(good, np.nan), np.ones(1) if name == "catch_weights" else []):
                    part[name] = spoilt
                    with refused():
                        core.Stock(design)
                part[name] = good
    for name, good in inputs.items():
        for spoilt in (good[1:], good[:, 1:]):
            with refused():
                core.Stock(design).history(inputs | {name: spoilt}, model.size, True)


def test_fits_from_several_threads_give_the_serial_answers():
    names = ["growth", "free_ages", "mixtures", "hierarchical", "two_stage", "mortality", "status"]
    serial = [made(name).to_json() for name in names]
    with ThreadPoolExecutor(6) as pool:
        assert list(pool.map(lambda name: MAKERS[name]().to_json(), names * 2)) == serial * 2


ENDLESS = {
    "sampler": "modes = annuli.simulate_regions().modes; job = lambda: "
    "annuli.fit_hierarchical(modes, min_ess=1e9, max_draws=10**6)",
    "after sampling": "import time; job = lambda: [time.sleep(0.1) for _ in range(9000)]; "
    "annuli.fit_hierarchical(annuli.simulate_regions().modes, max_draws=100)",
    "mixtures": "lengths = annuli.simulate_regions(regions=20).lengths; job = lambda: "
    "annuli.find_modes(lengths, range(1, 13), starts=900)",
    "one stratum": "lengths = {'length': range(1, 3001), 'count': [5, 9, 7] * 1000}; job = lambda: "
    "annuli.find_modes(lengths, 30, starts=1000)",
    "one evaluation": "import numpy as np; from annuli.native import core; "
    "model = core.GrowthModel('vb', (0, 0), 0, 0, 1, 2, 10); "
    "model.set_errors(True, False, False, -1, np.zeros(10**4), np.zeros(10**4)); "
    "tags = core.Records([np.ones(10**6)] * 4, None); job = lambda: "
    "core.tags_nll(model, tags, np.ones(9), 2)",
    "bootstrap": "fish = annuli.simulate_growth(n_tags=9000); job = lambda: "
    "annuli.fit_growth(*fish[:2], bootstrap=10**6)",
    "grid": "import time; job = lambda: annuli.grid(lambda x: time.sleep(x), "
    "{'x': [900, 901, 902]}, workers=2)",
}


@pytest.mark.parametrize("name", ENDLESS)
def test_ctrl_c_stops_a_job_that_would_run_for_many_minutes(name):
    timer = "import os, signal, threading; threading.Timer(3, os.kill, (os.getpid(), signal.SIGINT)).start()"
    # A test run in the background inherits an ignored SIGINT.
    listen = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    done = subprocess.run(
        [sys.executable, "-c", f"{listen}; import annuli; {ENDLESS[name]}; {timer}; job()"],
        capture_output=True,
        text=True,
        timeout=60,
    )
    assert done.returncode == -signal.SIGINT
    assert "KeyboardInterrupt" in done.stderr
