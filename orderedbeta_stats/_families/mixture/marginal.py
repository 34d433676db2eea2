"""The marginals of a mixture, as one `scipy.stats.rv_continuous` family."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ..._core.scalar.expectations import Stretch
from ..._core.scalar.rates import Marginals, RateFamily
from ..._tools.typing import Array
from ..beta.marginal import ordered_beta_marginal
from .joint import MixtureJoint


class MixtureMarginal(Marginals):
    """The marginals of a mixture. Its integrals are sums over the leaves, however far apart."""

    _joint: MixtureJoint

    def _entropy(self, k: Array) -> Any:
        valid = self._argcheck(k := np.asarray(k, float))
        result = np.full(k.shape, np.nan)
        result[valid] = [self._entropy_of(int(index)) for index in k[valid]]
        return result

    def _leaves(self, k: int) -> Iterator[tuple[float, RateFamily, int]]:
        """For each leaf that has any weight: the log of that, its marginals, and `k` among them."""
        logs = self._joint.flat_logs[:, k // self._joint.n]
        for leaf, log in zip(self._joint.leaves, logs, strict=True):
            if log > -np.inf:
                yield log, ordered_beta_marginal(leaf.a, leaf.b, _model=leaf), k % leaf.a.size

    def _entropy_of(self, k: int) -> float:
        """The leaves' own, and what is unknown about which of them a rate came from."""
        result = 0.0
        for log, family, index in self._leaves(k):
            own = family(index)

            def log_ratio(x: Array, own: Any = own) -> Array:
                x = np.clip(x, 1e-300, 1 - 2**-53)
                ratio = np.log(own.pdf(x) / self.pdf(x, k))
                # Where one leaf has all the weight, the log is mere rounding. The added 1 makes
                # the integral's error absolute, so that it does not try to resolve that.
                return 1 + np.nan_to_num(ratio, posinf=0, neginf=0)

            result += np.exp(log) * (own.entropy() + own.expect(log_ratio) - 1)
        return result

    def _integrals(
        self, k: int, func: Callable[[Any], Any], low: float, high: float, breaks: Array
    ) -> list[Stretch]:
        return [
            part.weighted(log)
            for log, family, index in self._leaves(k)
            for part in family._integrals(index, func, low, high, breaks)
        ]
