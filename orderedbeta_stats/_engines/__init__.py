"""What an engine provides, and the choice between the two.

Engines see increasing order and checked input only. With ``dps`` they take object arrays
of fractions and return ``mpmath.mpf`` values; otherwise everything is a float.
"""

from typing import Any, Protocol

from .._typing import Array
from .chebyshev import ChebyshevEngine

METHODS = ("chebyshev", "taylor")


class Marginal(Protocol):
    """One component's distribution. It takes and returns floats only."""

    def density(self, x: Array, log: bool) -> Array:
        """The density at x in [0, 1]."""

    def tail(self, x: Array, upper: bool, log: bool) -> Array:
        """The probability below x in (0, 1), or above it."""

    def quantile(self, q: Array, upper: bool) -> Array:
        """The inverse of `tail`."""

    def stats(self) -> tuple[float, float, float, float]:
        """The mean, variance, skewness and excess kurtosis."""

    def moment(self, order: int) -> float:
        """A raw moment."""

    def entropy(self) -> float:
        """The differential entropy."""


class Engine(Protocol):
    """The deterministic results of one distribution."""

    def full(self, size: int | tuple[int, ...], value: float) -> Array:
        """A constant array of this engine's numbers."""

    def order_probability(self, log: bool) -> Any:
        """The probability that the independent variables fall in order."""

    def incomplete_beta(self, z: Array, regularized: bool, log: bool) -> Array:
        """The generalized incomplete beta function at z in (0, 1]."""

    def density(self, x: Array, log: bool) -> Array:
        """The density at rows inside the support."""

    def box(self, lower: Array, upper: Array, negative: Array, log: bool) -> Array:
        """Signed probabilities of nonempty boxes, whose limits increase within [0, 1]."""

    def count_below(self, z: Array) -> Array:
        """For each z in (0, 1), the distribution of the number of components below it."""

    def mean(self) -> Array:
        """The means."""

    def spread(self, root: bool) -> Array:
        """The variances, or their square roots."""

    def cov(self) -> Array:
        """The covariance matrix."""

    def entropy(self) -> Any:
        """The joint differential entropy."""

    def moment(self, alpha: Array, beta: Array) -> Any:
        """``E[prod(X**alpha * (1 - X)**beta)]``."""

    def log_predictive(self, successes: Array, failures: Array) -> Any:
        """The log probability of binomial counts."""

    def log_bayes_factor(self, successes: Array, failures: Array, common: bool) -> Any:
        """`log_predictive` less that of independent rates, or of one `common` rate."""

    def export(self, values: list[Any]) -> Array:
        """Exact numbers as this engine's."""

    def foresee(self, evaluations: int) -> None:
        """Warn if this many evaluations of marginals, in one call, will take long."""

    def marginal(self, k: int) -> Marginal:
        """The distribution of component `k`."""


def create_engine(a: Array, b: Array, method: str, dps: int | None) -> Engine:
    """Return the engine for `method`, which has computed nothing yet."""
    if method == "taylor":
        from .taylor import TaylorEngine  # Loads mpmath, which most users never need.

        return TaylorEngine(a, b, dps)
    return ChebyshevEngine(a, b)
