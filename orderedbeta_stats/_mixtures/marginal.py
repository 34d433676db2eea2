"""The marginals of a mixture, as one `scipy.stats.rv_continuous` family."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .._distributions.expectations import Stretch
from .._distributions.marginal import ordered_beta_marginal
from .._distributions.rates import RateFamily
from .._tools import pickling
from .._tools.typing import Array, Seed
from . import rates


class MixtureMarginal(RateFamily):
    """The marginals of an `ordered_beta_mixture`, where ``k`` is as in `ordered_beta_marginal`."""

    def __init__(self, mixture: Any, seed: Seed = None) -> None:
        self._mixture, self._blend, form = mixture, mixture._blend, mixture._form
        leaves, logs = self._blend.leaves, self._blend.flat_logs
        ends = leaves[0].ends
        if any(leaf.bounds is not None for leaf in leaves):
            lows, highs = np.array([leaf.ends for leaf in leaves]).swapaxes(0, 1)[:, :, None]
            ends = np.reshape(rates.hull(lows, highs, logs[..., None] > -np.inf), (2, -1))
        if form.absent is not None:
            shape = *mixture.batch_shape, mixture.dim
            form = form._replace(absent=np.broadcast_to(form.absent, shape))
        size = logs.shape[1] * mixture.dim
        super().__init__("ordered_beta_mixture_marginal", form, size, ends, seed)

    def _updated_ctor_param(self) -> dict[str, Any]:
        return {"mixture": self._mixture, "seed": self.random_state}

    def __reduce__(self) -> tuple[Any, ...]:
        return pickling.reduce_family("mixture marginal", self._mixture, self.random_state)

    def __repr__(self) -> str:
        return f"<the marginals of {self._mixture!r}>"

    def _ask(self, method: str, k: Array, *arguments: Any, exact: bool = True) -> Array:
        if method == "statistic" and arguments[0] == "entropy":
            return np.array([self._entropy_of(index) for index in k.tolist()])
        return rates.ask(self._blend, method, k, *arguments)

    def _leaves(self, k: int) -> Iterator[tuple[float, RateFamily, int]]:
        """For each leaf that has any weight: the log of that, its marginals, and `k` among them."""
        logs = self._blend.flat_logs[:, k // self._blend.n]
        for leaf, log in zip(self._blend.leaves, logs, strict=True):
            if log > -np.inf:
                yield log, ordered_beta_marginal(leaf.a, leaf.b, _model=leaf), k % leaf.a.size

    def _entropy_of(self, k: int) -> float:
        """The leaves' own, and what is unknown about which of them a rate came from."""
        result = 0.0
        for log, family, index in self._leaves(k):
            own = family(index)

            def log_ratio(x: Array, own: Any = own) -> Array:
                x = np.clip(x, 1e-300, 1 - 2**-53)
                return np.nan_to_num(own.logpdf(x) - self.logpdf(x, k), posinf=0, neginf=0)

            result += np.exp(log) * (own.entropy() + own.expect(log_ratio))
        return result

    def _integrals(
        self, k: int, func: Callable[[Any], Any], low: float, high: float, breaks: Array
    ) -> list[Stretch]:
        return [
            part.weighted(log)
            for log, family, index in self._leaves(k)
            for part in family._integrals(index, func, low, high, breaks)
        ]
