"""Bulk effective size and R-hat (Vehtari et al. 2021).

ArviZ has them too, and the tests hold these to it. But importing it takes longer than most of annuli's
posteriors do.
"""

import math

import numpy as np

from annuli.arrays import Floats


def diagnostics(draws: Floats) -> tuple[Floats, Floats]:
    """Of draws by parameter, chain and draw."""
    half = draws.shape[2] // 2
    ess, rhat = np.full((2, len(draws)), np.nan)
    for i, own in enumerate(np.concatenate([draws[..., :half], draws[..., -half:]], axis=1)):
        if np.isfinite(own).all() and np.ptp(own) > 0:
            bulk, tails = _normal_scores(own), _normal_scores(np.abs(own - np.median(own)))
            with np.errstate(all="ignore"):
                ess[i], rhat[i] = _effective_size(bulk), np.fmax(_rhat(bulk), _rhat(tails))
    return ess, rhat


def _normal_scores(chains: Floats) -> Floats:
    from scipy.special import ndtri

    _, place, ties = np.unique(chains, return_inverse=True, return_counts=True)
    ranks = np.cumsum(ties) - (ties - 1) / 2
    return np.asarray(ndtri((ranks - 3 / 8) / (chains.size + 1 / 4))[place].reshape(chains.shape))


def _variances(chains: Floats) -> tuple[float, float]:
    """Within the chains, and of all draws."""
    within, length = chains.var(axis=1, ddof=1).mean(), chains.shape[1]
    return within, within * (length - 1) / length + chains.mean(axis=1).var(ddof=1)


def _rhat(chains: Floats) -> float:
    within, total = _variances(chains)
    return float(np.sqrt(total / within))


def _effective_size(chains: Floats) -> float:
    """The autocorrelations are summed in pairs, which must be positive and falling (Geyer 1992)."""
    length, (within, total) = chains.shape[1], _variances(chains)
    spectrum = np.abs(np.fft.rfft(chains - chains.mean(axis=1, keepdims=True), 2 * length)) ** 2
    correlation = 1 - (within - np.fft.irfft(spectrum.mean(axis=0))[:length] / length) / total
    correlation[0] = 1.0
    pairs = correlation[: (length - 1) // 2 * 2].reshape(-1, 2).sum(axis=1)
    end = int(np.argmax(np.append(pairs[:-1], 0) <= 0))
    time = 2 * np.minimum.accumulate(pairs[:end]).sum() - 1 + max(correlation[2 * end], 0.0)
    return float(chains.size / max(time, 1 / math.log10(chains.size)))
