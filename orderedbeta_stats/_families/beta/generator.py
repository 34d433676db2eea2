"""The generator `ordered_beta`: the frozen object's methods, with the parameters passed in."""

from collections.abc import Hashable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import _arguments
from ..._core import Draws, Seeded
from ..._tools import Array, Seed, quiet
from . import fit
from .frozen import ordered_beta_frozen


class ordered_beta_gen(Seeded):
    r"""The ordered beta distribution.

    It is the distribution of independent ``Beta(a[i], b[i])`` variables given that
    ``X[0] <= X[1] <= ...``, or that another `order` holds. It is the conjugate prior for
    binomial rates that are known to be in that order.

    Call ``ordered_beta(a, b)`` for an `ordered_beta_frozen`, which keeps its tables
    between calls. The methods here build them anew each time. All but `fit` pass their
    keywords ``order``, ``labels``, ``decreasing``, ``smoothing``, ``method`` and ``dps`` on to
    the frozen distribution.

    Parameters
    ----------
    a, b : array_like, shape (..., n)
        Shape parameters between 1e-8 and 1e10, for up to 10,000 levels. A scalar is
        repeated for every level. Leading axes broadcast, and make a batch of tables.
    order : optional
        What is known of the levels: a hypothesis such as ``"0 < (1, 2) < 3 < 0.9"``, a chain
        of positions or labels, a directed NetworkX graph, a result of `orderedbeta_stats.orders`,
        or an iterable of these. None is ``X[0] <= X[1] <= ...``, and ``[]`` is no constraint.
    labels : sequence, optional
        A distinct, hashable name for each level.
    decreasing : bool, optional
        If true, every inequality is turned round. Inputs and outputs stay in the caller's
        order.
    smoothing : float, sequence or dict, optional
        The belief that neighbours are close. A value ``D``, from 0 to 1e6, multiplies the density
        by ``(odds[low] / odds[high]) ** D``: an exponential prior with mean ``1 / D`` on their log
        odds ratio. It is one number for every inequality, ``n - 1`` numbers for the default chain,
        or a dict from pairs of neighbours, with 0 for the rest. `smooth_prior` lets the data choose
        it.
    method : {"chebyshev", "taylor"}, optional
        The engine: fast tables in double precision, or reference series in mpmath.
    dps : int, optional
        With ``method="taylor"``, return ``mpmath.mpf`` values with this many correct
        digits, and read strings, fractions, decimals and ``mpf`` values exactly.
    seed : None, int, numpy.random.Generator or numpy.random.RandomState, optional
        The default source of random numbers. None is NumPy's global state.

    Notes
    -----
    Where the order holds, and with no smoothing, the density is

    .. math:: f(x) = \frac{1}{C} \prod_{i=1}^n x_i^{a_i - 1} (1 - x_i)^{b_i - 1},

    where :math:`C` is the generalized beta function of Al-Saidi, Kuznetsov and Nediak,
    *On ordered beta distribution and the generalized incomplete beta function*.

    Examples
    --------
    >>> from orderedbeta_stats import ordered_beta
    >>> posterior = ordered_beta([1, 1, 1, 1], 1).update([0, 1, 3, 5], trials=5)
    >>> posterior.mean().round(3)
    array([0.099, 0.291, 0.588, 0.88 ])
    >>> ordered_beta.mean([1, 2, 4, 6], [6, 5, 3, 1]).round(3)
    array([0.099, 0.291, 0.588, 0.88 ])
    """

    def __init__(self) -> None:
        self._random_state = _arguments.random_state(None, "seed")

    def __reduce__(self) -> str:
        return "ordered_beta"

    def __call__(
        self,
        a: ArrayLike,
        b: ArrayLike,
        *,
        order: Any = None,
        labels: Any = None,
        decreasing: bool = False,
        smoothing: Any = None,
        method: str = "chebyshev",
        dps: int | None = None,
        seed: Seed = None,
    ) -> ordered_beta_frozen:
        """Freeze the distribution; `ordered_beta` describes the parameters.

        Examples
        --------
        >>> from orderedbeta_stats import ordered_beta
        >>> ordered_beta([3, 2, 1], 1, decreasing=True)
        ordered_beta(a=[3, 2, 1], b=[1, 1, 1], decreasing=True)
        """
        return ordered_beta_frozen(
            a,
            b,
            order=order,
            labels=labels,
            decreasing=decreasing,
            smoothing=smoothing,
            method=method,
            dps=dps,
            seed=seed,
        )

    def pdf(self, x: ArrayLike, a: ArrayLike, b: ArrayLike, **options: Any) -> Any:
        """The probability density; see `ordered_beta_frozen.pdf`."""
        return self(a, b, **options).pdf(x)

    def logpdf(self, x: ArrayLike, a: ArrayLike, b: ArrayLike, **options: Any) -> Any:
        """The log density; see `ordered_beta_frozen.logpdf`."""
        return self(a, b, **options).logpdf(x)

    def cdf(
        self,
        x: ArrayLike,
        a: ArrayLike,
        b: ArrayLike,
        *,
        lower_limit: ArrayLike | None = None,
        **options: Any,
    ) -> Any:
        """The joint distribution function; see `ordered_beta_frozen.cdf`."""
        return self(a, b, **options).cdf(x, lower_limit=lower_limit)

    def logcdf(
        self,
        x: ArrayLike,
        a: ArrayLike,
        b: ArrayLike,
        *,
        lower_limit: ArrayLike | None = None,
        **options: Any,
    ) -> Any:
        """The log of `cdf`; see `ordered_beta_frozen.logcdf`."""
        return self(a, b, **options).logcdf(x, lower_limit=lower_limit)

    def sf(self, x: ArrayLike, a: ArrayLike, b: ArrayLike, **options: Any) -> Any:
        """The joint survival function; see `ordered_beta_frozen.sf`."""
        return self(a, b, **options).sf(x)

    def logsf(self, x: ArrayLike, a: ArrayLike, b: ArrayLike, **options: Any) -> Any:
        """The log of `sf`; see `ordered_beta_frozen.logsf`."""
        return self(a, b, **options).logsf(x)

    def rvs(
        self,
        a: ArrayLike,
        b: ArrayLike,
        size: int | tuple[int, ...] | None = None,
        random_state: Seed = None,
        *,
        sampler: str = "inversion",
        rng: Any = None,
        sweeps: int | None = None,
        start: ArrayLike | None = None,
        **options: Any,
    ) -> Array:
        """Random vectors; see `ordered_beta_frozen.rvs`."""
        dist = self._seeded(a, b, options)
        return dist.rvs(size, random_state, sampler=sampler, rng=rng, sweeps=sweeps, start=start)

    def sample(
        self, a: ArrayLike, b: ArrayLike, size: int = 4000, *, rng: Any = None, **options: Any
    ) -> Draws:
        """Joint draws to compute with; see `ordered_beta_frozen.sample`."""
        return self._seeded(a, b, options).sample(size, rng=rng)

    def inverse_rosenblatt(self, u: ArrayLike, a: ArrayLike, b: ArrayLike, **options: Any) -> Array:
        """The map from the unit cube; see `ordered_beta_frozen.inverse_rosenblatt`."""
        return self(a, b, **options).inverse_rosenblatt(u)

    def mean(self, a: ArrayLike, b: ArrayLike, **options: Any) -> Array:
        """The means; see `ordered_beta_frozen.mean`."""
        return self(a, b, **options).mean()

    def var(self, a: ArrayLike, b: ArrayLike, **options: Any) -> Array:
        """The variances; see `ordered_beta_frozen.var`."""
        return self(a, b, **options).var()

    def std(self, a: ArrayLike, b: ArrayLike, **options: Any) -> Array:
        """The standard deviations; see `ordered_beta_frozen.std`."""
        return self(a, b, **options).std()

    def median(self, a: ArrayLike, b: ArrayLike, **options: Any) -> Array:
        """The medians; see `ordered_beta_frozen.median`."""
        return self(a, b, **options).median()

    def interval(
        self,
        a: ArrayLike,
        b: ArrayLike,
        confidence: ArrayLike = 0.95,
        *,
        kind: str = "equal-tailed",
        **options: Any,
    ) -> tuple[Array, Array]:
        """Credible intervals; see `ordered_beta_frozen.interval`."""
        if isinstance(a, float) and 0 < a < 1 and np.any(np.asarray(confidence) >= 1):
            raise ValueError("the parameters come first here: write interval(a, b, confidence)")
        return self(a, b, **options).interval(confidence, kind=kind)

    def summary(
        self,
        a: ArrayLike,
        b: ArrayLike,
        confidence: float = 0.95,
        *,
        kind: str = "equal-tailed",
        **options: Any,
    ) -> Any:
        """A labelled table; see `ordered_beta_frozen.summary`."""
        return self(a, b, **options).summary(confidence, kind=kind)

    def cov(self, a: ArrayLike, b: ArrayLike, **options: Any) -> Array:
        """The covariance matrix; see `ordered_beta_frozen.cov`."""
        return self(a, b, **options).cov()

    def entropy(self, a: ArrayLike, b: ArrayLike, **options: Any) -> Any:
        """The differential entropy; see `ordered_beta_frozen.entropy`."""
        return self(a, b, **options).entropy()

    def mode(self, a: ArrayLike, b: ArrayLike, **options: Any) -> Array:
        """The point of highest density; see `ordered_beta_frozen.mode`."""
        return self(a, b, **options).mode()

    def moment(
        self, alpha: ArrayLike, a: ArrayLike, b: ArrayLike, beta: ArrayLike = 0, **options: Any
    ) -> Any:
        """A mixed moment; see `ordered_beta_frozen.moment`."""
        return self(a, b, **options).moment(alpha, beta)

    def marginal(self, k: Hashable, a: ArrayLike, b: ArrayLike, **options: Any) -> Any:
        """One level's distribution; see `ordered_beta_frozen.marginal`."""
        return self._seeded(a, b, options).marginal(k)

    def marginals(self, a: ArrayLike, b: ArrayLike, **options: Any) -> Any:
        """Every level's distribution; see `ordered_beta_frozen.marginals`."""
        return self._seeded(a, b, options).marginals()

    def count_below_pmf(self, z: ArrayLike, a: ArrayLike, b: ArrayLike, **options: Any) -> Array:
        """How many levels are at most `z`; see `ordered_beta_frozen.count_below_pmf`."""
        return self(a, b, **options).count_below_pmf(z)

    def probability(self, order: Any, /, a: ArrayLike, b: ArrayLike, **options: Any) -> Any:
        """The chance of more inequalities; see `ordered_beta_frozen.probability`."""
        return self(a, b, **options).probability(order)

    def log_probability(self, order: Any, /, a: ArrayLike, b: ArrayLike, **options: Any) -> Any:
        """The log of `probability`; see `ordered_beta_frozen.log_probability`."""
        return self(a, b, **options).log_probability(order)

    def argmax_pmf(self, a: ArrayLike, b: ArrayLike, **options: Any) -> Array:
        """The chance of being the largest; see `ordered_beta_frozen.argmax_pmf`."""
        return self(a, b, **options).argmax_pmf()

    def expected_loss(
        self, a: ArrayLike, b: ArrayLike, *, minimize: bool = False, **options: Any
    ) -> Array:
        """The loss of each choice; see `ordered_beta_frozen.expected_loss`."""
        return self(a, b, **options).expected_loss(minimize=minimize)

    def reflect(self, a: ArrayLike, b: ArrayLike, **options: Any) -> ordered_beta_frozen:
        """The distribution of ``1 - X[::-1]``; see `ordered_beta_frozen.reflect`."""
        return self(a, b, **options).reflect()

    def log_normalizer(self, a: ArrayLike, b: ArrayLike, **options: Any) -> Any:
        """The log normalizing constant; see `ordered_beta_frozen.log_normalizer`."""
        return self(a, b, **options).log_normalizer()

    def order_probability(self, a: ArrayLike, b: ArrayLike, **options: Any) -> Any:
        """The chance of the order; see `ordered_beta_frozen.order_probability`."""
        return self(a, b, **options).order_probability()

    def log_order_probability(self, a: ArrayLike, b: ArrayLike, **options: Any) -> Any:
        """The log chance of the order; see `ordered_beta_frozen.log_order_probability`."""
        return self(a, b, **options).log_order_probability()

    def update(
        self,
        successes: ArrayLike,
        a: ArrayLike,
        b: ArrayLike,
        *,
        trials: ArrayLike | None = None,
        failures: ArrayLike | None = None,
        **options: Any,
    ) -> ordered_beta_frozen:
        """The posterior; see `ordered_beta_frozen.update`."""
        return self(a, b, **options).update(successes, trials=trials, failures=failures)

    def predictive_logpmf(
        self,
        successes: ArrayLike,
        a: ArrayLike,
        b: ArrayLike,
        *,
        trials: ArrayLike | None = None,
        failures: ArrayLike | None = None,
        **options: Any,
    ) -> Any:
        """The log probability of counts; see `ordered_beta_frozen.predictive_logpmf`."""
        return self(a, b, **options).predictive_logpmf(successes, trials=trials, failures=failures)

    def log_bayes_factor(
        self,
        successes: ArrayLike,
        a: ArrayLike,
        b: ArrayLike,
        *,
        trials: ArrayLike | None = None,
        failures: ArrayLike | None = None,
        against: str = "unconstrained",
        **options: Any,
    ) -> Any:
        """The evidence for the order; see `ordered_beta_frozen.log_bayes_factor`."""
        dist = self(a, b, **options)
        return dist.log_bayes_factor(successes, trials=trials, failures=failures, against=against)

    def _seeded(self, a: ArrayLike, b: ArrayLike, options: dict[str, Any]) -> ordered_beta_frozen:
        return self(a, b, **{"seed": self._random_state, **options})

    @quiet
    def fit(
        self,
        x: ArrayLike,
        fix_a: ArrayLike | None = None,
        fix_b: ArrayLike | None = None,
        *,
        order: Any = None,
        labels: Any = None,
        decreasing: bool = False,
        bounds: tuple[float, float] | None = None,
    ) -> tuple[Array, Array]:
        """Estimate the parameters from observed vectors, by maximum likelihood.

        Parameters
        ----------
        x : array_like, shape (rows, n)
            Ordered vectors, strictly between 0 and 1. They make one table, not a batch.
        fix_a, fix_b : array_like, shape (n,) or scalar, optional
            Values at which to hold that side.
        order, labels, decreasing : optional
            As in `ordered_beta`.
        bounds : (float, float), optional
            Return the maximum with every free shape between these two, even if it lies on
            one of them. They are narrowed to the package's limits.

        Returns
        -------
        a, b : ndarray, shape (n,)
            The estimates. Tied levels show only their pooled shapes, and get equal ones.

        Raises
        ------
        ValueError
            If a row is out of order, a value is not strictly between 0 and 1, or the
            rows are too few.
        scipy.stats.FitError
            If there are no `bounds`, and the likelihood has no maximum at valid parameters.
            With few rows, it often keeps rising as one parameter goes to 0.

        Examples
        --------
        >>> from orderedbeta_stats import ordered_beta
        >>> x = ordered_beta([2, 5], [6, 3]).rvs(20_000, random_state=0)
        >>> a, b = ordered_beta.fit(x)
        >>> a.round(), b.round()
        (array([2., 5.]), array([6., 3.]))
        """
        return fit.fit(x, fix_a, fix_b, bounds, order=order, labels=labels, decreasing=decreasing)


ordered_beta = ordered_beta_gen()
ordered_beta.__module__ = "orderedbeta_stats"  # So that pickles refer to the public name.
