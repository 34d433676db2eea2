"""What an engine provides.

An engine holds a batch: shapes with a row for each *table* and a column for each
*variable*, the order of the variables, any bounds on them, and any smoothing for each table. Tied
levels have become one variable by then, and all input is checked. Where a method takes
`tables`, it has an index for each row of the other arrays. With ``dps``, input is in fractions and
results are ``mpmath.mpf`` values, but for the marginals; otherwise everything is a float.
"""

from typing import NamedTuple, Protocol

from ..._orders import Graph
from ..._tools import Array


class Rival(NamedTuple):
    """Independent beta rates, with a row of shapes for each row of counts."""

    a: Array
    b: Array
    variables: Array  # Each level's rate.


class Engine(Protocol):
    """The deterministic results."""

    def full(self, size: int | tuple[int, ...], value: float) -> Array:
        """A constant array of this engine's numbers."""

    def ends(self) -> Array:
        """The ends of each variable's support, as floats of the shape ``(2, n)``."""

    def order_probability(self, log: bool) -> Array:
        """The probability that the independent variables fall in order, within the bounds."""

    def log_normalizer(self) -> Array:
        """The log of the generalized beta function."""

    def probability(self, graph: Graph, bounds: Array | None, log: bool) -> Array:
        """The probability of an order that implies the engine's own, given that one."""

    def incomplete_beta(self, tables: Array, z: Array, regularized: bool, log: bool) -> Array:
        """The generalized incomplete beta function at z in (0, 1]."""

    def density(self, tables: Array, x: Array, log: bool) -> Array:
        """The density at rows inside the support."""

    def box(self, tables: Array, lower: Array, upper: Array, negative: Array, log: bool) -> Array:
        """Signed probabilities of nonempty boxes, whose limits are in order within [0, 1]."""

    def count_below(self, tables: Array, z: Array, sizes: Array) -> Array:
        """The distribution of the sum of the `sizes` of the variables below z in (0, 1)."""

    def mean(self) -> Array:
        """The means."""

    def spread(self, root: bool) -> Array:
        """The variances, or their square roots."""

    def cov(self) -> Array:
        """The covariance matrices."""

    def entropy(self) -> Array:
        """The joint differential entropies."""

    @property
    def gradient(self) -> tuple[Array, Array]:
        """The log normalizers; and the means of log X and log(1 - X), as ``(tables, 2, n)``."""

    def extreme(self, sizes: Array, lowest: bool) -> Array:
        """The probability that each variable is the largest, or the `lowest`, over its size."""

    def expected_loss(self, lowest: bool) -> Array:
        """``E[max(X)] - E[X]``, or ``E[X] - E[min(X)]`` if the `lowest` is best."""

    def moment(self, tables: Array, alpha: Array, beta: Array) -> Array:
        """``E[prod(X**alpha * (1 - X)**beta)]``."""

    def log_predictive(self, tables: Array, won: Array, lost: Array, variables: Array) -> Array:
        """The log probability of binomial counts, whose columns have the rates `variables`."""

    def log_bayes_factor(
        self, tables: Array, won: Array, lost: Array, variables: Array, rival: Rival | None
    ) -> Array:
        """`log_predictive` less that of a `rival`; None is this model without its order."""

    def log_odds_change(self, tables: Array, won: Array, lost: Array) -> Array:
        """By how much counts for each variable raise the log odds that the order holds."""

    def marginal_density(self, tables: Array, k: Array, x: Array, log: bool) -> Array:
        """One variable's density at each x in [0, 1]."""

    def marginal_tail(
        self, tables: Array, k: Array, x: Array, upper: bool, log: bool, floor: Array | None = None
    ) -> Array:
        """One variable's probability below each x in (0, 1), or above it.

        Its error may be relative to ``exp(floor)``, where that is larger.
        """

    def marginal_quantile(self, tables: Array, k: Array, q: Array, upper: bool) -> Array:
        """The inverse of `marginal_tail`, for q in (0, 1)."""

    def marginal_statistic(self, tables: Array, k: Array, name: str | int) -> Array:
        """``"mean"``, ``"var"``, ``"skew"``, ``"kurtosis"``, ``"entropy"``, or a raw moment."""
