"""What the adaptive route gives for one table with a connected order."""

from abc import ABC, abstractmethod

import numpy as np
from scipy.special import log_expit

from ...._caching import cached_property
from ...._calls import paced
from ...._orders import Lattice
from ...._typing import Array
from ..panels.logits import is_sharp
from ..recursion import Sizes
from .covariance import Centred
from .marginal import Rule, TabulatedMarginal


class Solver(ABC):
    """The variables are numbered in a rising order. Tables are built at their first use."""

    def __init__(self, a: Array, b: Array) -> None:
        self.a, self.b, self.n = a, b, len(a)
        self._marginals: dict[int, TabulatedMarginal] = {}

    @property
    @abstractmethod
    def log_order(self) -> float:
        """The log probability of the order."""

    @abstractmethod
    def _make_marginal(self, k: int) -> TabulatedMarginal: ...

    @abstractmethod
    def log_box(self, lower: Array, upper: Array) -> Array:
        """The log probability that the order holds within each row of limits.

        The limits must themselves be in order, with ``lower < upper``.
        """

    @abstractmethod
    def log_counts(self, z: Array, sizes: Sizes, plan: Lattice | None) -> Array:
        """For each z, the log chances that 0, 1, ... components are below it, plus a constant.

        `plan` has the order's down-sets, unless they are too many.
        """

    @abstractmethod
    def _covariance(self, centred: Centred, smallest: float) -> Array:
        """The covariance matrix of the `centred` quantities, which vary on no smaller scale."""

    @abstractmethod
    def draw(self, values: Array, anywhere: bool) -> None:
        """Turn rows of uniform `values` into draws, in place.

        They must be random, unless they may lie `anywhere` in the unit cube.
        """

    @cached_property
    def sharp(self) -> bool:
        """Whether the rounding of a logit can matter."""
        return is_sharp(self.a, self.b)

    def marginal(self, k: int) -> TabulatedMarginal:
        """The distribution of variable `k`."""
        if k not in self._marginals:
            self._marginals[k] = self._make_marginal(k)
        return self._marginals[k]

    def _rule(self, k: int) -> Rule:
        return self.marginal(k).rule()

    def cov(self) -> Array:
        """The covariance matrix."""
        variables = paced(range(self.n), "the order is large")
        variances = np.array([self.marginal(k).central_moments()[0] for k in variables])
        smallest = np.sqrt(variances.min())
        result = self._covariance(lambda k, u: self.marginal(k).centred(u)[:, None], smallest)
        np.fill_diagonal(result, variances)
        return result

    def log_moments(self) -> tuple[Array, Array]:
        """The means, as ``(n, 2)``, and the covariance matrix of log X and log(1 - X)."""

        def logs(u: Array) -> Array:
            return log_expit(np.column_stack((u, -u)))

        means = np.array([rule.weights @ logs(rule.u) for rule in map(self._rule, range(self.n))])
        return means, self._covariance(lambda k, u: logs(u) - means[k], 1.0)
