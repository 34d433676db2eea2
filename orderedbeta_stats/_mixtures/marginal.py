"""The marginals of a mixture, as one `scipy.stats.rv_continuous` family."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._distributions.expectations import Integrals
from .._distributions.rates import RateFamily
from .._engines import standardized
from .._tools import pickling, roots
from .._tools.typing import Array, Seed

# A quantile is sought to this, in the log of its tail.
_TOLERANCE = 1e-14


def _hull(lows: Array, highs: Array, logs: Array) -> tuple[Array, Array]:
    """The least and the largest among the components that have any weight."""
    counted = logs > -np.inf
    return np.where(counted, lows, 1).min(axis=0), np.where(counted, highs, 0).max(axis=0)


class MixtureMarginal(RateFamily):
    """The marginals of an `ordered_beta_mixture`, where ``k`` is as in `ordered_beta_marginal`."""

    def __init__(self, mixture: Any, seed: Seed = None) -> None:
        self._mixture, dists = mixture, list(mixture.components.values())
        # These have a row for each component, and a column for each k.
        logs = np.moveaxis(mixture.log_weights, -1, 0).reshape(len(dists), -1)
        self._logs = logs.repeat(mixture.dim, axis=1)
        own = np.array([np.tile(dist._model.ends, logs.shape[1]) for dist in dists])
        ends = np.array(_hull(own[:, 0], own[:, 1], self._logs))
        form, self._own_size = mixture._form, dists[0]._model.a.size
        if form.absent is not None:
            form = form._replace(
                absent=np.broadcast_to(form.absent, (*mixture.batch_shape, mixture.dim))
            )
        super().__init__("ordered_beta_mixture_marginal", form, self._logs.shape[1], ends, seed)

    def _updated_ctor_param(self) -> dict[str, Any]:
        return {"mixture": self._mixture, "seed": self.random_state}

    def __reduce__(self) -> tuple[Any, ...]:
        return pickling.reduce_family("mixture marginal", self._mixture, self.random_state)

    def __repr__(self) -> str:
        return f"<the marginals of {self._mixture!r}>"

    def _each(self, method: str, k: Array, *first: Any, **keywords: Any) -> Array:
        """A public method of the marginals of each component, as rows."""
        return np.array(
            [
                getattr(family, method)(*first, k % self._own_size, **keywords)
                for family in self._mixture._families
            ]
        )

    def _log_mixed(self, method: str, k: Array, x: Array) -> Array:
        logs = self._logs[:, k]
        return np.logaddexp.reduce(
            np.where(logs > -np.inf, logs + self._each(method, k, x), -np.inf)
        )

    def _ask(self, method: str, k: Array, *arguments: Any, exact: bool = True) -> Array:
        return getattr(self, f"_mixed_{method}")(k, *arguments)

    def _mixed_density(self, k: Array, x: Array, log: bool) -> Array:
        logs = self._log_mixed("logpdf", k, x)
        return logs if log else np.exp(logs)

    def _mixed_tail(self, k: Array, x: Array, upper: bool, log: bool) -> Array:
        logs = self._log_mixed("logsf" if upper else "logcdf", k, x)
        if (large := logs > -0.1).any():  # A log near 0 keeps its relative accuracy too.
            other = self._log_mixed("logcdf" if upper else "logsf", k[large], x[large])
            logs[large] = np.log1p(-np.exp(other))
        return logs if log else np.exp(logs)

    def _mixed_quantile(self, k: Array, q: Array, upper: bool) -> Array:
        result = np.empty(len(q))
        for some, small, side in (q <= 0.5, q, upper), (q > 0.5, 1 - q, not upper):
            if some.any():
                result[some] = self._small_quantile(k[some], small[some], side)
        return result

    def _small_quantile(self, k: Array, q: Array, upper: bool) -> Array:
        """It lies among those of the components.

        Between components that are far apart, the tail is flat to every digit. So each one that is
        mostly passed counts as its whole weight less its other tail, and those are compared.
        """
        names = ("logsf", "logcdf") if upper else ("logcdf", "logsf")
        own, weights = self._each("isf" if upper else "ppf", k, q), np.exp(self._logs[:, k])
        low, high = _hull(own, own, self._logs[:, k])

        def residual(which: Array, x: Array) -> Array:
            logs, tails = self._logs[:, k[which]], self._each(names[0], k[which], x)
            passed = tails > np.log(0.5)
            others = np.log(-np.expm1(tails))
            if (far := (tails > -1e-200).any(axis=0)).any():
                others[:, far] = self._each(names[1], k[which[far]], x[far])
            spare = (weights[:, which] * passed).sum(axis=0) - q[which]
            more = np.logaddexp.reduce(np.where(passed, -np.inf, logs + tails))
            less = np.logaddexp.reduce(np.where(passed, logs + others, -np.inf))
            more, less = (
                np.logaddexp(side, np.log(np.maximum(sign * spare, 0)))
                for side, sign in ((more, 1), (less, -1))
            )
            return np.nan_to_num(less - more if upper else more - less, posinf=1e300, neginf=-1e300)

        start, (open_,) = (weights * own).sum(axis=0), (low < high).nonzero()
        high[open_] = roots.solve(
            lambda which, x: residual(open_[which], x),
            low[open_],
            high[open_],
            start[open_],
            4 / (high - low)[open_],
            _TOLERANCE,
        )
        return high

    def _mixed_statistic(self, k: Array, name: str | int) -> Array:
        weights = np.exp(self._logs[:, k])
        if isinstance(name, int):
            return (weights * self._each("moment", k, name)).sum(axis=0)
        if name == "entropy":
            return np.array([self._entropy_of(index) for index in k.tolist()])
        wanted = {"mean": "m", "var": "mv"}.get(name, "mvsk")
        own = self._each("stats", k, moments=wanted).reshape(len(weights), len(wanted), -1)
        means, *more = own.swapaxes(0, 1)
        mean = (weights * means).sum(axis=0)
        if name == "mean":
            return mean
        d, var = means - mean, more[0]
        second = (weights * (var + d * d)).sum(axis=0)
        if name == "var":
            return second
        third, fourth = more[1] * var**1.5, (more[2] + 3) * var**2
        third, fourth = third + 3 * d * var + d**3, fourth + 4 * d * third + 6 * d * d * var + d**4
        return standardized(name, second, *(weights * [third, fourth]).sum(axis=1))

    def _entropy_of(self, k: int) -> float:
        """The components' own, and what is unknown about which of them a rate came from."""
        result = 0.0
        for family, log in zip(self._mixture._families, self._logs[:, k], strict=True):
            if log > -np.inf:
                own = family(k % self._own_size)

                def log_ratio(x: Array, own: Any = own) -> Array:
                    x = np.clip(x, 1e-300, 1 - 2**-53)
                    return np.nan_to_num(own.logpdf(x) - self.logpdf(x, k), posinf=0, neginf=0)

                result += np.exp(log) * (own.entropy() + own.expect(log_ratio))
        return result

    def _integrals(
        self, k: int, func: Callable[[Any], Any], low: float, high: float, breaks: Array
    ) -> list[Integrals]:
        return [
            part.weighted(log)
            for family, log in zip(self._mixture._families, self._logs[:, k], strict=True)
            if log > -np.inf
            for part in family._integrals(k % self._own_size, func, low, high, breaks)
        ]
