"""How much the draws of Markov chains are worth."""

import numpy as np
from scipy import fft

from .._tools import LARGE, Array, blocks


def effective_size(draws: Array, chains: int) -> Array:
    """For each column, the number of independent draws whose mean would be as precise.

    The rows hold one chain after another. Each chain is cut in two, so that a drift counts as a
    disagreement, and the correlations are summed by Geyer's rule; see Vehtari et al. (2021).
    """
    size, length = len(draws), len(draws) // chains // 2
    result = np.full(draws.shape[1], float(size))
    if length < 2:  # There is at least one independent draw from each chain.
        return result if size == chains else np.minimum(result, chains)
    for block in blocks(len(result), 16 * LARGE // size):
        own = draws[: size // chains * chains, block].T.reshape(-1, chains, size // chains)
        own = own[..., : 2 * length].reshape(len(own), 2 * chains, length).astype(float)
        own /= np.abs(own).max(axis=(1, 2), keepdims=True)
        means = own.mean(axis=2)
        padded = fft.next_fast_len(2 * length, real=True)
        power = np.abs(fft.rfft(own - means[..., None], padded)) ** 2
        covariances = fft.irfft(power.mean(axis=1), padded)[:, :length] / length
        total = covariances[:, :1] + means.var(axis=1, ddof=1)[:, None]
        correlations = 1 - (covariances[:, :1] * length / (length - 1) - covariances) / total
        correlations[:, 0] = 1
        pairs = correlations[:, : length // 2 * 2].reshape(len(own), -1, 2).sum(axis=2)
        time = 2 * np.minimum.accumulate(np.maximum(pairs, 0), axis=1).sum(axis=1) - 1
        result[block] /= np.where(total[:, 0] > 1e-28, np.maximum(time, 1), 1)
    return result
