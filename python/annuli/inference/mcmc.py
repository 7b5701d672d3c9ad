"""Markov chains and their diagnostics: the only module that knows walnutpie and arviz-stats."""

from __future__ import annotations

import ctypes
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass

import numpy as np

from annuli import native
from annuli.arrays import Floats
from annuli.inference.interrupts import kept_interrupts

CHAINS = 4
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

        with kept_interrupts() as take_back, ThreadPoolExecutor(min(CHAINS, native.threads())) as pool:
            chains = [pool.submit(run, chain) for chain in range(CHAINS)]
            try:
                while wait(chains, timeout=0.005).not_done:
                    take_back()
            finally:
                pool.shutdown(cancel_futures=True)
        new = np.array([chain.result() for chain in chains])
        self.positions, self.rounds = new[:, -1], self.rounds + 1
        self.variances = np.maximum(new.var(axis=1).mean(axis=0), 1e-4 * self.variances)
        return new


def diagnostics(draws: Floats) -> tuple[Floats, Floats]:
    """Bulk effective size and R-hat (Vehtari et al. 2021), of draws by parameter, chain and draw."""
    from arviz_stats.base import array_stats

    with np.errstate(all="ignore"):
        return np.asarray(array_stats.ess(draws, method="bulk")), np.asarray(array_stats.rhat(draws))
