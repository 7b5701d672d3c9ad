"""Markov chains and their diagnostics: the only module that knows walnutpie and arviz-stats."""

from __future__ import annotations

import ctypes
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from annuli import native
from annuli.arrays import Bools, Floats
from annuli.display.progress import progress
from annuli.inference.estimates import Estimates
from annuli.inference.interrupts import kept_interrupts
from annuli.inference.mixing import diagnostics

CHAINS = 4
MOST_RHAT = 1.01
_WARMUP = 150  # twice as many gave no more effective draws
_DOUBLES = ctypes.POINTER(ctypes.c_double)
_LOG_DENSITY = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_size_t, _DOUBLES, _DOUBLES, _DOUBLES, ctypes.c_void_p)


@dataclass
class Chains:
    """Chains that can be run further. Each has its own seeds and length, so threads change nothing."""

    addresses: tuple[int, int]  # of a C log density and of its data
    positions: Floats  # one row a chain
    variances: Floats  # a first guess at the posterior's
    seed: int
    rounds: int = 0
    side_by_side: bool = True
    stop: Callable[[], object] = tuple  # makes a running chain end early

    def advance(self, draws: int) -> Floats:
        """Further draws by chain, draw and parameter, after a warm-up that is discarded."""
        from walnutpie import walnuts_pyfunc

        target = (_LOG_DENSITY(self.addresses[0]), ctypes.c_void_p(self.addresses[1]))
        seeds = np.random.SeedSequence([self.seed, self.rounds]).generate_state(CHAINS)

        def run(chain: int) -> Floats:
            output = walnuts_pyfunc(
                target,
                inits=np.ascontiguousarray(self.positions[chain]),
                num_chains=1,
                seed=int(seeds[chain]),
                init_inv_metric=self.variances,
                min_warmup_iter=_WARMUP,
                max_warmup_iter=_WARMUP,
                min_sampling_iter=draws,
                max_sampling_iter=draws,
                max_hamiltonian_error=2.0,  # twice the effective draws of the default 0.5
                step_size_init=0.3,
            )
            return np.array(output[0])

        threads = min(CHAINS, native.threads()) if self.side_by_side else 1
        with kept_interrupts() as take_back, ThreadPoolExecutor(threads) as pool:
            chains = [pool.submit(run, chain) for chain in range(len(self.positions))]
            try:
                while wait(chains, timeout=0.005).not_done:
                    take_back()
            except BaseException:
                self.stop()
                raise
            finally:
                pool.shutdown(cancel_futures=True)
        new = np.array([chain.result() for chain in chains])
        self.positions, self.rounds = new[:, -1], self.rounds + 1
        self.variances = np.maximum(new.var(axis=1).mean(axis=0), 1e-4 * self.variances)
        return new


@contextmanager
def chains_on(nll: Callable[[Floats], tuple[float, Floats]], starts: Floats, seed: int) -> Iterator[Chains]:
    """For an nll and gradient in Python, in variables of about unit variance."""
    failures: list[BaseException] = []

    def log_density(size: int, position: Any, gradient: Any, value: Any, _: object) -> int:
        try:
            if failures:
                return 1
            with np.errstate(all="ignore"):
                found, slopes = nll(np.frombuffer(ctypes.string_at(position, 8 * size)))
                finite = np.isfinite(found + slopes.sum())
            value[0] = -found if finite else -np.inf
            ctypes.memmove(gradient, (-slopes if finite else np.zeros(size)).tobytes(), 8 * size)
        except Exception as error:  # it cannot pass through the sampler's C++
            failures.append(error)
        return len(failures)

    callback = _LOG_DENSITY(log_density)
    address = ctypes.cast(callback, ctypes.c_void_p).value or 0
    try:
        yield Chains(
            (address, 0),
            starts,
            np.ones(starts.shape[1]),
            seed,
            side_by_side=False,
            stop=lambda: failures.append(KeyboardInterrupt()),
        )
    finally:
        if failures and isinstance(failures[0], Exception):
            raise failures[0]


class Sampled(NamedTuple):
    draws: Floats  # by parameter, chain and draw
    ess: Floats
    rhat: Floats
    converged: bool

    def estimates(self, names: list[str]) -> Estimates:
        """Medians, sds and quantiles. The caller says which of them are determined."""
        flat = self.draws.reshape(len(names), -1)
        lower, median, upper = np.quantile(flat, [0.025, 0.5, 0.975], axis=1)
        fixed = np.ptp(flat, axis=1) == 0
        covariance = np.atleast_2d(np.cov(flat)) * np.outer(~fixed, ~fixed)
        se, more = np.sqrt(covariance.diagonal()), {"ess": self.ess, "rhat": self.rhat}
        return Estimates(names, median, se, lower, upper, fixed, np.ones_like(fixed), covariance, more)


def until_mixed(
    more_draws: Callable[[int], Floats], moving: Bools, min_ess: float, max_draws: int, at_once: int
) -> Sampled:
    """Doubles the chains until the diagnostics of the `moving` parameters are good, or the budget is
    spent."""
    ess, rhat = np.full((2, len(moving)), np.nan)
    parts: list[Floats] = []
    done, target = 0, min(at_once, max_draws)
    with progress("Sampling", max_draws) as advance:
        while True:
            while done < target:
                step = min(at_once, target - done)
                parts.append(more_draws(step))
                done += step
                advance(step)
            draws = np.concatenate(parts, axis=2)
            ess[moving], rhat[moving] = diagnostics(draws[moving])
            converged = bool(np.all(ess[moving] >= min_ess) and np.all(rhat[moving] < MOST_RHAT))
            if converged or done >= max_draws:
                return Sampled(draws, ess, rhat, converged)
            target = min(2 * done, max_draws)
