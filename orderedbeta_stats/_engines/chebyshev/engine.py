"""Every result of a distribution, from lazily built Chebyshev tables."""

from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy.special import log_expit

from ..._common import diagonal_shape
from ..._typing import Array
from .adaptive.chains.boxes import log_box
from .adaptive.chains.chain import Chain
from .adaptive.chains.component import Component
from .adaptive.chains.far_tails import FarTails
from .adaptive.chains.inversion import TruncatedBeta, invert_chain
from .adaptive.covariance import covariance
from .adaptive.marginal import Beyond, ChebyshevMarginal
from .panels import densities
from .panels.logits import Logit, is_sharp, without_rounding
from .panels.mesh import logit_extent


class ChebyshevEngine:
    """See `Engine` for the methods that both engines have."""

    def __init__(self, a: Array, b: Array) -> None:
        self.a, self.b, self.n = a, b, len(a)
        self._marginals: dict[int, ChebyshevMarginal] = {}

    @cached_property
    def _forward(self) -> Chain:
        return Chain(self.a, self.b)

    @cached_property
    def _backward(self) -> Chain:
        """The chain of the reflected distribution, whose F at -u is this one's G at u."""
        return Chain(self.b[::-1], self.a[::-1])

    @cached_property
    def _log_order(self) -> float:
        return self._forward.log_totals[-1] if self.n > 1 else np.float64(0)

    @cached_property
    def _sharp(self) -> bool:
        return is_sharp(self.a, self.b)

    @cached_property
    def _product_density(self) -> densities.ProductDensity:
        return densities.ProductDensity(self.a, self.b)

    def full(self, size: int | tuple[int, ...], value: float) -> Array:
        return np.full(size, value, float)

    def export(self, values: list[Any]) -> Array:
        return np.array(values, float)

    def order_probability(self, log: bool) -> float:
        return self._log_order if log else np.exp(self._log_order)

    def incomplete_beta(self, z: Array, regularized: bool, log: bool) -> Array:
        result = np.zeros(len(z))
        if (z < 1).any():
            result[z < 1] = self.marginal(self.n - 1).tail(z[z < 1], upper=False, log=True)
        if not regularized:
            result += self._log_order + densities.log_beta(self.a, self.b).sum()
        return result if log else np.exp(result)

    def density(self, x: Array, log: bool) -> Array:
        result = self._product_density(x) - self._log_order
        return result if log else np.exp(result)

    def box(self, lower: Array, upper: Array, negative: Array, log: bool) -> Array:
        result = np.zeros(len(lower))
        proper = (lower[:, -1] > 0) | (upper[:, 0] < 1)
        if proper.any():
            compute = partial(log_box, self.a, self.b, lower[proper], upper[proper])
            log_mass = without_rounding(compute, self._sharp)
            result[proper] = np.minimum(log_mass - self._log_order, 0)
        if log:
            return result + np.pi * 1j * negative if negative.any() else result
        return np.where(negative, -1, 1) * np.exp(result)

    def count_below(self, z: Array) -> Array:
        def log_terms(x: Array, logit: Logit) -> Array:
            u = logit(x)
            return self._forward.log_values(u) + self._backward.log_values(-u)[::-1]

        result = np.empty((len(z), self.n + 1))
        for block in self._forward.point_blocks(len(z)):
            logs = without_rounding(partial(log_terms, z[block]), self._sharp)
            terms = np.exp(logs - logs.max(axis=0))
            result[block] = (terms / terms.sum(axis=0)).T
        return result

    def foresee(self, evaluations: int) -> None:
        """They never take long."""

    def marginal(self, k: int) -> ChebyshevMarginal:
        if k not in self._marginals:
            later = self.n - 1 - k
            before = after = None
            low, high = -np.inf, np.inf
            if k:
                before = self._forward.tables[k - 1]
                low, high = self._forward.lowest[k], self._forward.highest[k]
            if later:
                after = self._backward.tables[later - 1]
                low = max(low, -self._backward.highest[later])
                high = min(high, -self._backward.lowest[later])
            component = Component.between(self.a[k], self.b[k], before, after, self._extent)
            far = Beyond((low, high), lambda u: self._far_tails.log_values(k, u))
            ends = partial(self._end_densities, k)
            self._marginals[k] = ChebyshevMarginal(component, far, ends, self._sharp)
        return self._marginals[k]

    @cached_property
    def _extent(self) -> float:
        return logit_extent(self.a, self.b)

    @cached_property
    def _far_tails(self) -> FarTails:
        return FarTails(self._forward, self._backward)

    def _end_densities(self, k: int) -> Array:
        """The limits of component k's log density at 0 and at 1."""
        result = np.empty(2)
        for end, (a, b, j) in enumerate(
            [(self.a, self.b, k), (self.b[::-1], self.a[::-1], self.n - 1 - k)]
        ):
            # Near the end, the density goes like x**(a[0] + ... + a[j] - 1).
            powers = a[: j + 1].cumsum()
            if powers[-1] != 1:
                result[end] = np.inf if powers[-1] < 1 else -np.inf
                continue
            others = self._forward if end else self._backward
            rest = others.log_totals[self.n - 2 - j] if j + 1 < self.n else 0
            scale = np.log(powers[:-1]).sum() + densities.log_beta(a[: j + 1], b[: j + 1]).sum()
            result[end] = rest - scale - self._log_order
        return result

    def mean(self) -> Array:
        return np.array([self.marginal(k).stats()[0] for k in range(self.n)])

    def spread(self, root: bool) -> Array:
        variances = np.array([self.marginal(k).stats()[1] for k in range(self.n)])
        return np.sqrt(variances) if root else variances

    def cov(self) -> Array:
        variances = self.spread(root=False)
        result = covariance(
            self._forward.tables,
            lambda k: self.marginal(k).rule(),
            lambda k, u: self.marginal(k).centred(u)[:, None],
            smallest=np.sqrt(variances.min()),
        )
        np.fill_diagonal(result, variances)
        return result

    def log_moments(self) -> tuple[Array, Array]:
        """The means, as ``(n, 2)``, and the covariance matrix of log X and log(1 - X)."""

        def logs(u: Array) -> Array:
            return log_expit(np.column_stack((u, -u)))

        rules = [self.marginal(k).rule() for k in range(self.n)]
        means = np.array([rule.weights @ logs(rule.u) for rule in rules])
        tables = self._forward.tables
        return means, covariance(tables, rules.__getitem__, lambda k, u: logs(u) - means[k])

    def entropy(self) -> float:
        total = self._log_order
        for k in range(self.n):
            u, weights, _ = self.marginal(k).rule()
            total = total - weights @ densities.log_density(self.a[k], self.b[k], u)
        return total

    def _log_order_change(self, alpha: Array, beta: Array) -> float:
        """By how much the log order probability grows with these added to a and b."""
        return ChebyshevEngine(self.a + alpha, self.b + beta)._log_order - self._log_order

    def moment(self, alpha: Array, beta: Array) -> float:
        if not (alpha.any() or beta.any()):
            return np.float64(1)
        independent = densities.log_mean_power(self.a, self.b, alpha, beta).sum()
        return np.exp(independent + self._log_order_change(alpha, beta))

    def log_predictive(self, successes: Array, failures: Array) -> float:
        independent = densities.log_evidence(self.a, self.b, successes, failures)
        return independent + self._log_order_change(successes, failures)

    def log_bayes_factor(self, successes: Array, failures: Array, common: bool) -> float:
        if not common:
            return self._log_order_change(successes, failures)
        a, b = (np.array([diagonal_shape(side)], float) for side in (self.a, self.b))
        rival = densities.log_evidence(a, b, successes, failures)
        return self.log_predictive(successes, failures) - rival

    def draw(self, values: Array) -> None:
        """Turn rows of random uniform `values` into draws, in place."""
        invert_chain(self._forward, values)

    def inverse_rosenblatt(self, u: Array, values: Array) -> None:
        """Like `draw` on `values`, a copy of `u`, but for any rows in the unit cube."""
        strayed = invert_chain(self._forward, values)
        if strayed.any():
            again = u[strayed]
            invert_chain(self._untrimmed, again)
            values[strayed] = again

    @cached_property
    def _untrimmed(self) -> Chain:
        return Chain(self.a, self.b, whole=True)

    @cached_property
    def conditionals(self) -> list[TruncatedBeta]:
        """Each component's distribution between its neighbours."""
        return [TruncatedBeta(a, b, self._extent) for a, b in zip(self.a, self.b, strict=True)]
