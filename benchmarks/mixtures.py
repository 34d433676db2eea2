"""A partial order as the mixture of its linear extensions, each of which is a chain.

Chains are checked against closed forms at counts that the Taylor path cannot afford.
"""

from itertools import permutations

import numpy as np
from scipy.special import logsumexp, softmax

from orderedbeta_stats import ordered_beta

from workloads import Array


class Mixture:
    """It has the methods of `comparisons.TaylorReference` that mix."""

    def __init__(self, a: Array, b: Array, order: list[tuple[int, int]]) -> None:
        ranks = (p for p in permutations(range(len(a))) if all(p[i] < p[j] for i, j in order))
        self._chains = [ordered_beta(a, b, order=np.argsort(rank)) for rank in ranks]
        self._logs = np.array([chain.log_order_probability() for chain in self._chains])
        self._free = ordered_beta(a, b, order=[])
        self._low, self._high = np.transpose(order)

    def _mixed_log(self, logs: list[Array]) -> Array:
        return logsumexp(np.transpose(logs) + self._logs, axis=-1).T - self.log_order_probability()

    def log_order_probability(self) -> float:
        return logsumexp(self._logs)

    def log_normalizer(self) -> float:
        return self.log_order_probability() + self._free.log_normalizer()

    def logpdf(self, x: Array) -> float:
        inside = (x[self._low] <= x[self._high]).all()
        return self._free.logpdf(x) - self.log_order_probability() if inside else -np.inf

    def logcdf(self, x: Array, lower_limit: Array) -> float:
        return self._mixed_log([chain.logcdf(x, lower_limit=lower_limit) for chain in self._chains])

    def count_below_pmf(self, z: float) -> Array:
        return softmax(self._logs) @ [chain.count_below_pmf(z) for chain in self._chains]

    def marginal(self, k: int, z: float) -> Array:
        marginals = (chain.marginal(k) for chain in self._chains)
        return self._mixed_log([[m.logpdf(z), m.logcdf(z), m.logsf(z)] for m in marginals])

    def moments(self) -> tuple[Array, Array, float]:
        shares = softmax(self._logs)
        means = np.array([chain.mean() for chain in self._chains])
        # The spread between the means is taken from whichever side has more digits to spare.
        rests = np.array([chain.reflect().mean()[::-1] for chain in self._chains])
        apart = np.where(shares @ means < 0.5, means - shares @ means, shares @ rests - rests)
        cov = np.tensordot(shares, [chain.cov() for chain in self._chains], 1)
        entropies = [chain.entropy() for chain in self._chains] - (
            self._logs - logsumexp(self._logs)
        )
        return shares @ means, cov + (apart.T * shares) @ apart, shares @ entropies
