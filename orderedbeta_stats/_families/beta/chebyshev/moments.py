"""The statistics of marginal distributions, written once for both routes."""

from abc import ABC, abstractmethod

import numpy as np
from scipy.special import expit, log_expit

from ...._numerics import standardized
from ...._numerics.panels.densities import log_density
from ...._tools import Array, cached_property
from .results import Estimate


class Moments(ABC):
    """Marginals with a quadrature, in rows and columns. Results come with their errors.

    Values at the nodes have the shape ``(rows, nodes, panels, columns)``, or broadcast to it.
    Results have the shape ``(rows, columns)``.
    """

    #: The logits of the nodes.
    u: Array
    #: x and 1 - x at the nodes.
    sides: Array

    @abstractmethod
    def average(self, values: Array) -> Array:
        """The mean of a function with these nodal `values`."""

    @abstractmethod
    def expect(self, values: Array) -> Estimate:
        """The expectation of a function's `values` at the nodes, with its absolute error."""

    @abstractmethod
    def log_densities(self) -> Array:
        """The log densities of the logits, at the nodes."""

    def relative(self, values: Array) -> Estimate:
        """`expect` for a positive function, with its relative error."""
        mean, error = self.expect(values)
        return mean, np.abs(error / mean)

    def _centred(self, values: Array) -> Estimate:
        """`expect` for a function that may be far larger than its spread."""
        rough = self.average(values)
        mean, error = self.expect(values - rough[:, None, None])
        return rough + mean, error

    @cached_property
    def log_means(self) -> Array:
        """The means of log X and log(1 - X), and then their relative errors."""
        return np.stack([self.relative(log_expit(u)) for u in (self.u, -self.u)], axis=1)

    @cached_property
    def _side_means(self) -> list[Array]:
        return [self.average(side)[:, None, None] for side in self.sides]

    def deviations(self, of_logs: bool = False, u: Array | None = None) -> list[Array]:
        """x less its mean, or log x and log(1 - x) less theirs: at the nodes, or at logits `u`."""
        if of_logs:
            u = self.u if u is None else u
            return list(log_expit([u, -u])[:, None] - self.log_means[0][:, :, None, None])
        (x, y), (mean, rest) = self.sides if u is None else expit([u, -u]), self._side_means
        # Whichever of x and 1 - x is the smaller has more digits to spare.
        deviation = np.where(mean < rest, x, -y)
        deviation -= np.where(mean < rest, mean, -rest)
        return [deviation]

    def statistic(
        self, name: str | int, a: Array, b: Array, pulls: Array | None = None
    ) -> Estimate:
        """See `Results`. Errors are relative, but for the entropy and the log weight."""
        if name == "mean":
            mean, error = self.relative(self.sides[0])
            return np.minimum(mean, 1), error
        if isinstance(name, int):
            return self.relative(self.sides[0] ** name)
        if name == "log_weight":
            logs = log_density(a[:, None, None], b[:, None, None], self.u)
            return self._centred(logs if pulls is None else logs + pulls[:, None, None] * self.u)
        if name == "entropy":
            return self._centred(log_expit(self.u) + log_expit(-self.u) - self.log_densities())
        (deviation,) = self.deviations()
        if name == "var":
            return self.relative(deviation**2)
        # The mean's own rounding would pass for skewness.
        deviation -= self.average(deviation)[:, None, None]
        square = deviation * deviation
        (second, error), (fourth, worse) = self.relative(square), self.relative(square * square)
        third = self.average(square * deviation)
        return standardized(name, second, third, fourth), np.maximum(error, worse)
