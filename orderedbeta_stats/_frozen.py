"""The frozen distribution: shapes, options and documentation, but no numerics."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _arguments, _mode, _pickling, _sampling, _support
from ._arguments import RandomState, Seed
from ._calls import public
from ._common import diagonal_shape
from ._marginal import ordered_beta_marginal
from ._model import Model
from ._typing import Array


class ordered_beta_frozen:
    """An ordered beta distribution with fixed parameters, as `ordered_beta` returns it.

    It is immutable but for `random_state`. Its tables are built at their first use, and
    kept.

    Parameters
    ----------
    a, b : array_like
        Vectors of shape parameters between 1e-8 and 1e10, of one length ``n`` up to
        10,000. A scalar is repeated for every component.
    decreasing : bool, optional
        If true, ``X[0] >= X[1] >= ...``. Inputs and outputs stay in the caller's order.
    method : {"chebyshev", "taylor"}, optional
        The engine: fast tables in double precision, or reference series in mpmath.
    dps : int, optional
        With ``method="taylor"``, return ``mpmath.mpf`` values with this many correct
        digits, and read strings, fractions, decimals and ``mpf`` values exactly.
    seed : None, int, numpy.random.Generator or numpy.random.RandomState, optional
        The default source of random numbers. None is NumPy's global state.

    Examples
    --------
    >>> from orderedbeta_stats import ordered_beta
    >>> ordered_beta(1, [3, 2, 1])
    ordered_beta(a=[1, 1, 1], b=[3, 2, 1])
    """

    __slots__ = ("__weakref__", "_model", "_random_state")

    def __init__(
        self,
        a: ArrayLike,
        b: ArrayLike,
        *,
        decreasing: bool = False,
        method: str = "chebyshev",
        dps: int | None = None,
        seed: Seed = None,
    ) -> None:
        self._model = Model(a, b, decreasing, method, dps)
        self._random_state = _arguments.random_state(seed, "seed")

    def __repr__(self) -> str:
        return self._model.describe("ordered_beta")

    def __reduce__(self) -> tuple[Any, ...]:
        return _pickling.reduce("joint", self._model, self._random_state)

    @property
    def a(self) -> Array:
        """A read-only copy of the first shape parameters (fractions, with `dps`)."""
        return _arguments.read_only(self._model.a.copy())

    @property
    def b(self) -> Array:
        """A read-only copy of the second shape parameters (fractions, with `dps`)."""
        return _arguments.read_only(self._model.b.copy())

    @property
    def dim(self) -> int:
        """The number of components, ``n``."""
        return self._model.n

    @property
    def decreasing(self) -> bool:
        """Whether the components decrease."""
        return self._model.decreasing

    @property
    def method(self) -> str:
        """The name of the engine."""
        return self._model.method

    @property
    def dps(self) -> int | None:
        """The number of digits of ``mpmath.mpf`` results, or None for floats."""
        return self._model.dps

    @property
    def random_state(self) -> RandomState:
        """The default source of random numbers. It can be set, like `seed`."""
        return self._random_state

    @random_state.setter
    def random_state(self, seed: Seed) -> None:
        self._random_state = _arguments.random_state(seed, "random_state")

    def _points(self, x: ArrayLike, scalar: bool = False) -> Array:
        return _arguments.points(x, "x", self.dim, self._model.exact, scalar)

    def _with(self, a: Array, b: Array) -> ordered_beta_frozen:
        return ordered_beta_frozen(a, b, seed=self._random_state, **self._model.options)

    @public
    def pdf(self, x: ArrayLike) -> Any:
        """The probability density.

        Parameters
        ----------
        x : array_like, shape (..., n)
            Points, with the components along the last axis.

        Returns
        -------
        float or ndarray, shape (...)
            The density, which is 0 outside the support. Where components are 0 or 1, it
            is the limit as they approach those ends together.

        Examples
        --------
        >>> from orderedbeta_stats import ordered_beta
        >>> ordered_beta([1, 1, 1], 1).pdf([[0.1, 0.2, 0.3], [0.3, 0.2, 0.1]])
        array([6., 0.])
        """
        return _support.density(self._model, self._points(x), log=False)

    @public
    def logpdf(self, x: ArrayLike) -> Any:
        """The log of the probability density.

        Parameters
        ----------
        x : array_like, shape (..., n)
            Points, with the components along the last axis.

        Returns
        -------
        float or ndarray, shape (...)
            The log of `pdf`, which is ``-inf`` outside the support.

        Examples
        --------
        >>> from orderedbeta_stats import ordered_beta
        >>> print(f"{ordered_beta([2, 3], [4, 1]).logpdf([0.2, 0.7]):.10f}")
        1.1762340801
        """
        return _support.density(self._model, self._points(x), log=True)

    @public
    def _cdf(self, x: ArrayLike, lower_limit: ArrayLike | None, log: bool) -> Any:
        lower, upper = None, self._points(x, scalar=True)
        if lower_limit is not None:
            lower = _arguments.lower_limits(lower_limit, upper.shape, self._model.exact)
        return _support.box(self._model, lower, upper, log)

    def cdf(self, x: ArrayLike, *, lower_limit: ArrayLike | None = None) -> Any:
        """The probability that ``lower_limit[i] <= X[i] <= x[i]`` for all i.

        Parameters
        ----------
        x : array_like, shape (..., n)
            Upper limits. They need not be sorted or lie in [0, 1], and may be infinite.
        lower_limit : array_like, optional
            Lower limits, which broadcast against `x`. As in
            `scipy.stats.multivariate_normal`, each one that exceeds its upper limit
            trades places with it and changes the sign of the result.

        Returns
        -------
        float or ndarray, shape (...)
            The probability, by integration.

        Examples
        --------
        >>> from orderedbeta_stats import ordered_beta
        >>> dist = ordered_beta([1, 1], [1, 1])
        >>> print(f"{dist.cdf([0.3, 0.6]):.12f}")
        0.270000000000
        >>> print(f"{dist.cdf([0.3, 0.6], lower_limit=[0.1, 0.5]):.12f}")
        0.040000000000
        """
        return self._cdf(x, lower_limit, log=False)

    def logcdf(self, x: ArrayLike, *, lower_limit: ArrayLike | None = None) -> Any:
        """The log of `cdf`, finite where the probability underflows.

        Parameters
        ----------
        x : array_like, shape (..., n)
            Upper limits.
        lower_limit : array_like, optional
            Lower limits, as in `cdf`.

        Returns
        -------
        float or ndarray, shape (...)
            The log probability. It is complex if reversed limits make `cdf` negative.

        Examples
        --------
        >>> from orderedbeta_stats import ordered_beta
        >>> print(f"{ordered_beta([500, 500], 1).logcdf([0.1, 0.1]):.8f}")
        -2302.58509299
        """
        return self._cdf(x, lower_limit, log=True)

    @public
    def sf(self, x: ArrayLike) -> Any:
        """The probability that ``X[i] > x[i]`` for all i; not ``1 - cdf`` unless n is 1.

        Parameters
        ----------
        x : array_like, shape (..., n)
            Lower limits.

        Returns
        -------
        float or ndarray, shape (...)
            The probability, by integration.

        Examples
        --------
        >>> from orderedbeta_stats import ordered_beta
        >>> print(f"{ordered_beta([1, 1], [1, 1]).sf([0.4, 0.7]):.12f}")
        0.270000000000
        """
        return _support.box(self._model, self._points(x, scalar=True), None, log=False)

    @public
    def logsf(self, x: ArrayLike) -> Any:
        """The log of `sf`, finite where the probability underflows.

        Parameters
        ----------
        x : array_like, shape (..., n)
            Lower limits.

        Returns
        -------
        float or ndarray, shape (...)
            The log probability.

        Examples
        --------
        >>> from orderedbeta_stats import ordered_beta
        >>> print(f"{ordered_beta(1, [500, 500]).logsf([0.9, 0.9]):.8f}")
        -2302.58509299
        """
        return _support.box(self._model, self._points(x, scalar=True), None, log=True)

    @public
    def rvs(
        self,
        size: int | tuple[int, ...] | None = None,
        random_state: Seed = None,
        *,
        sampler: str = "inversion",
        rng: Any = None,
        sweeps: int | None = None,
        start: ArrayLike | None = None,
    ) -> Array:
        """Draw random vectors.

        Parameters
        ----------
        size : int or tuple of int, optional
            The shape of the sample. The default is a single vector.
        random_state : None, int, numpy.random.Generator or numpy.random.RandomState, optional
            The source of random numbers, by SciPy's rules. The default is this object's.
        sampler : {"inversion", "rejection", "gibbs"}, optional
            The first two are exact. Rejection costs ``1 / order_probability()`` tries a
            draw. Gibbs returns the last state of one independent chain for each draw; it
            is approximate, and mixes slowly when the data oppose the order.
        rng : optional
            In place of `random_state`: anything that `numpy.random.default_rng` takes.
        sweeps : int, optional
            For Gibbs, the number of passes over the components. The default is 100.
        start : array_like, shape (n,) or ``size + (n,)``, optional
            For Gibbs, the initial state. The default is the marginal medians.

        Returns
        -------
        ndarray, shape ``size + (n,)``
            Ordered vectors of floats.

        Raises
        ------
        ValueError
            If rejection would discard more than about 1e9 variates.

        Warns
        -----
        RuntimeWarning
            If the Gibbs draws plainly disagree with the exact marginals.

        Examples
        --------
        >>> from orderedbeta_stats import ordered_beta
        >>> ordered_beta([2, 3, 4], [4, 3, 2]).rvs(2, random_state=0).round(3)
        array([[0.321, 0.633, 0.793],
               [0.29 , 0.511, 0.809]])
        """
        model, shape = self._model, (*_arguments.sample_shape(size), self.dim)
        count = math.prod(shape[:-1])
        _arguments.choice(sampler, "sampler", _sampling.SAMPLERS)
        source = self._random_state
        if rng is not None and random_state is not None:
            raise TypeError("pass only one of `random_state` and `rng`")
        if rng is not None:
            source = np.random.default_rng(rng)
        elif random_state is not None:
            source = _arguments.random_state(random_state, "random_state")

        if sampler == "gibbs":
            if sweeps is None:
                sweeps = _sampling.DEFAULT_SWEEPS
            sweeps = _arguments.integer(sweeps, "sweeps", 1)
            states = None if start is None else _sampling.initial_states(model, start, shape)
            return _sampling.gibbs(model, count, source, sweeps, states).reshape(shape)
        if sweeps is not None or start is not None:
            raise ValueError(f"`sweeps` and `start` need sampler='gibbs', not {sampler!r}")
        draw = _sampling.inversion if sampler == "inversion" else _sampling.rejection
        return draw(model, count, source).reshape(shape)

    @public
    def inverse_rosenblatt(self, u: ArrayLike) -> Array:
        """Map the unit cube to the distribution, as ``sampler="inversion"`` does.

        The largest component is its marginal quantile, and each one below is its
        quantile given the one above. Use it with the points of `scipy.stats.qmc`.

        Parameters
        ----------
        u : array_like, shape (..., n)
            Points in [0, 1]; ``u[..., i]`` drives ``X[i]``.

        Returns
        -------
        ndarray, shape (..., n)
            Ordered vectors of floats. Like ``ppf`` in SciPy, it gives NaN for a row with
            an entry that is NaN or outside [0, 1].

        Examples
        --------
        >>> from orderedbeta_stats import ordered_beta
        >>> ordered_beta([1, 1], [1, 1]).inverse_rosenblatt([0.5, 0.64])
        array([0.4, 0.8])
        """
        points = _arguments.points(u, "u", self.dim, exact=False)
        return _support.inverse_rosenblatt(self._model, points)

    @public
    def mean(self) -> Array:
        """The mean of each component.

        Returns
        -------
        ndarray, shape (n,)
            The means.

        Examples
        --------
        >>> from orderedbeta_stats import ordered_beta
        >>> ordered_beta([1, 1, 1], 1).mean()
        array([0.25, 0.5 , 0.75])
        """
        return self._model.flip(self._model.engine.mean())

    @public
    def var(self) -> Array:
        """The variance of each component.

        Returns
        -------
        ndarray, shape (n,)
            The variances.

        Examples
        --------
        >>> from orderedbeta_stats import ordered_beta
        >>> ordered_beta([1, 1, 1], 1).var()
        array([0.0375, 0.05  , 0.0375])
        """
        return self._model.flip(self._model.engine.spread(root=False))

    @public
    def std(self) -> Array:
        """The standard deviation of each component.

        Returns
        -------
        ndarray, shape (n,)
            The standard deviations.

        Examples
        --------
        >>> from orderedbeta_stats import ordered_beta
        >>> ordered_beta([1, 1, 1], 1).std()
        array([0.19364917, 0.2236068 , 0.19364917])
        """
        return self._model.flip(self._model.engine.spread(root=True))

    @public
    def cov(self) -> Array:
        """The covariance matrix, at a cost of order ``n**2``.

        Returns
        -------
        ndarray, shape (n, n)
            The covariances.

        Examples
        --------
        >>> from orderedbeta_stats import ordered_beta
        >>> ordered_beta([1, 1, 1], 1).cov()
        array([[0.0375, 0.025 , 0.0125],
               [0.025 , 0.05  , 0.025 ],
               [0.0125, 0.025 , 0.0375]])
        """
        return self._model.flip(self._model.flip(self._model.engine.cov()).T)

    @public
    def entropy(self) -> Any:
        """The differential entropy of the whole vector.

        Returns
        -------
        float
            The entropy in nats.

        Examples
        --------
        >>> from orderedbeta_stats import ordered_beta
        >>> print(f"{ordered_beta([1, 1, 1], 1).entropy():.10f}")  # -log(3!)
        -1.7917594692
        """
        return self._model.engine.entropy()

    @public
    def mode(self) -> Array:
        """The point of highest density.

        Returns
        -------
        ndarray, shape (n,)
            The mode. If it is not unique, one in which each flat component ties with a
            neighbour; if the whole density is flat, 1/2 throughout.

        Raises
        ------
        ValueError
            If the density is unbounded.

        Examples
        --------
        The first two levels violate the order, and are pooled:

        >>> from orderedbeta_stats import ordered_beta
        >>> ordered_beta(1, [1, 1, 1]).update([4, 2, 9], trials=10).mode()
        array([0.3, 0.3, 0.9])
        """
        flip = self._model.flip
        exact = _mode.mode(flip(self._model.a), flip(self._model.b), flip(np.arange(self.dim)))
        return flip(self._model.engine.export(exact))

    def _increments(self, alpha: Array, beta: Array, names: tuple[str, str]) -> list[Array]:
        """Check what is to be added to a and b, and put it in the engine's order."""
        _arguments.check_shapes(self._model.a + alpha, f"(a + {names[0]})")
        _arguments.check_shapes(self._model.b + beta, f"(b + {names[1]})")
        return [self._model.flip(alpha), self._model.flip(beta)]

    @public
    def moment(self, alpha: ArrayLike, beta: ArrayLike = 0) -> Any:
        """The mixed moment ``E[prod(X**alpha * (1 - X)**beta)]``.

        Parameters
        ----------
        alpha, beta : array_like, shape (n,) or scalar
            Real exponents, such that ``a + alpha`` and ``b + beta`` are valid parameters.

        Returns
        -------
        float
            The expectation.

        Examples
        --------
        >>> from orderedbeta_stats import ordered_beta
        >>> print(f"{ordered_beta([1, 1], 1).moment([1, 0], [0, 1]):.10f}")  # 1/12
        0.0833333333
        """
        alpha = _arguments.vector(alpha, "alpha", self.dim, self._model.exact)
        beta = _arguments.vector(beta, "beta", self.dim, self._model.exact)
        return self._model.engine.moment(*self._increments(alpha, beta, ("alpha", "beta")))

    def _family(self) -> ordered_beta_marginal:
        model = self._model
        return ordered_beta_marginal(model.a, model.b, seed=self._random_state, _model=model)

    def marginal(self, k: int) -> Any:
        """The distribution of one component.

        Parameters
        ----------
        k : int
            Its index; a negative one counts from the end.

        Returns
        -------
        scipy.stats.rv_continuous, frozen
            `ordered_beta_marginal` at `k`. It shares this object's tables and random state.

        Examples
        --------
        >>> from orderedbeta_stats import ordered_beta
        >>> print(f"{ordered_beta([1, 1, 1], 1).marginal(-1).sf(0.5):.12f}")
        0.875000000000
        """
        if np.ndim(k):
            raise TypeError(
                f"`k` must be one integer, but has shape {np.shape(k)}; "
                "marginals() gives every component at once"
            )
        k = _arguments.integer(k, "k")
        if not -self.dim <= k < self.dim:
            raise ValueError(f"`k` is {k}, which is out of range for {self.dim} components")
        return self._family()(k % self.dim)

    def marginals(self) -> Any:
        """The distributions of all the components, side by side.

        Returns
        -------
        scipy.stats.rv_continuous, frozen
            `ordered_beta_marginal` at ``k = arange(n)``. Its ``rvs`` draws each component
            independently, so that rows are not in order.

        Examples
        --------
        >>> from orderedbeta_stats import ordered_beta
        >>> low, high = ordered_beta([1, 1, 1], 1).marginals().interval(0.9)
        >>> low.round(3), high.round(3)
        (array([0.017, 0.135, 0.368]), array([0.632, 0.865, 0.983]))
        """
        return self._family()(np.arange(self.dim))

    @public
    def count_below_pmf(self, z: ArrayLike) -> Array:
        """The probability that exactly j components are at most `z`, for j = 0, ..., n.

        Parameters
        ----------
        z : array_like
            Thresholds.

        Returns
        -------
        ndarray, shape ``z.shape + (n + 1,)``
            Where the curve crosses `z`: before the first level, between two, or after
            the last. With ``decreasing=True``, j counts from the last level.

        Examples
        --------
        >>> from orderedbeta_stats import ordered_beta
        >>> ordered_beta([1, 1, 1], 1).count_below_pmf(0.5)
        array([0.125, 0.375, 0.375, 0.125])
        """
        return _support.count_below(self._model, _arguments.reals(z, "z", self._model.exact))

    def reflect(self) -> ordered_beta_frozen:
        """The distribution of ``1 - X[::-1]``.

        Returns
        -------
        ordered_beta_frozen
            A distribution with the same options and random state.

        Examples
        --------
        >>> from orderedbeta_stats import ordered_beta
        >>> ordered_beta([1, 2], [3, 4]).reflect()
        ordered_beta(a=[4, 3], b=[2, 1])
        """
        return self._with(self._model.b[::-1], self._model.a[::-1])

    @public
    def log_normalizer(self) -> Any:
        """The log of the generalized beta function, which normalizes the density.

        Returns
        -------
        float
            The log of the integral of ``prod(x**(a - 1) * (1 - x)**(b - 1))`` over the
            ordered vectors.

        Examples
        --------
        >>> from orderedbeta_stats import ordered_beta
        >>> print(f"{ordered_beta([0.8, 0.3, 1.5], [0.4, 1.7, 0.8]).log_normalizer():.12f}")
        -0.719708742108
        """
        return self._model.engine.incomplete_beta(np.ones(1), regularized=False, log=True)[0]

    @public
    def order_probability(self) -> Any:
        """The probability that independent ``Beta(a[i], b[i])`` variables fall in this order.

        Returns
        -------
        float
            The probability.

        Examples
        --------
        >>> from orderedbeta_stats import ordered_beta
        >>> print(f"{ordered_beta([7, 7, 7], 3).order_probability():.12f}")  # 1 / 3!
        0.166666666667
        """
        return self._model.engine.order_probability(log=False)

    @public
    def log_order_probability(self) -> Any:
        """The log of `order_probability`, finite where that underflows.

        Returns
        -------
        float
            The log probability.

        Examples
        --------
        >>> from orderedbeta_stats import ordered_beta
        >>> dist = ordered_beta([901, 801, 101, 4], [101, 201, 901, 998])
        >>> print(f"{dist.log_order_probability():.8f}")
        -1592.83006125
        """
        return self._model.engine.order_probability(log=True)

    def _counts(
        self, successes: ArrayLike, trials: ArrayLike | None, failures: ArrayLike | None
    ) -> list[Array]:
        """Successes and failures, in the engine's order."""
        won, lost = _arguments.counts(successes, trials, failures, self.dim, self._model.exact)
        return self._increments(won, lost, ("successes", "failures"))

    @public
    def update(
        self,
        successes: ArrayLike,
        *,
        trials: ArrayLike | None = None,
        failures: ArrayLike | None = None,
    ) -> ordered_beta_frozen:
        """The posterior after binomial counts, with this distribution as the prior.

        Parameters
        ----------
        successes : array_like, shape (n,) or scalar
            The successes at each level. Counts may be zero or fractional.
        trials, failures : array_like, shape (n,) or scalar
            Exactly one of the two.

        Returns
        -------
        ordered_beta_frozen
            The posterior, with the same options and random state.

        Examples
        --------
        >>> from orderedbeta_stats import ordered_beta
        >>> ordered_beta([1, 1, 1, 1], 1).update([0, 1, 3, 5], trials=5)
        ordered_beta(a=[1, 2, 4, 6], b=[6, 5, 3, 1])
        """
        won, lost = map(self._model.flip, self._counts(successes, trials, failures))
        return self._with(self._model.a + won, self._model.b + lost)

    @public
    def predictive_logpmf(
        self,
        successes: ArrayLike,
        *,
        trials: ArrayLike | None = None,
        failures: ArrayLike | None = None,
    ) -> Any:
        """The log probability of binomial counts whose rates have this distribution.

        Parameters
        ----------
        successes : array_like, shape (n,) or scalar
            The successes at each level.
        trials, failures : array_like, shape (n,) or scalar
            Exactly one of the two.

        Returns
        -------
        float
            The log marginal likelihood, binomial coefficients included.

        Examples
        --------
        >>> from orderedbeta_stats import ordered_beta
        >>> prior = ordered_beta([1, 1], 1)
        >>> print(f"{prior.predictive_logpmf([1, 0], trials=1):.10f}")  # log(1/12)
        -2.4849066498
        """
        return self._model.engine.log_predictive(*self._counts(successes, trials, failures))

    @public
    def log_bayes_factor(
        self,
        successes: ArrayLike,
        *,
        trials: ArrayLike | None = None,
        failures: ArrayLike | None = None,
        against: str = "unconstrained",
    ) -> Any:
        """The log of the Bayes factor for the order, with this distribution as the prior.

        Parameters
        ----------
        successes : array_like, shape (n,) or scalar
            The successes at each level.
        trials, failures : array_like, shape (n,) or scalar
            Exactly one of the two.
        against : {"unconstrained", "equal"}, optional
            The rival: independent ``Beta(a[i], b[i])`` rates, or one common rate. The
            common rate's prior is this density on the diagonal, which is
            ``Beta(sum(a) - n + 1, sum(b) - n + 1)``.

        Returns
        -------
        float
            Positive values favour the order. Against the unconstrained model it cannot
            exceed ``-log_order_probability()``.

        Raises
        ------
        ValueError
            If the common rate's prior would be improper.

        Examples
        --------
        >>> import numpy as np
        >>> from orderedbeta_stats import ordered_beta
        >>> prior = ordered_beta([1, 1, 1, 1], 1)
        >>> print(f"{np.exp(prior.log_bayes_factor([3, 100, 800, 900], trials=1000)):.4f}")
        24.0000
        """
        common = _arguments.choice(against, "against", ("unconstrained", "equal")) == "equal"
        counts = self._counts(successes, trials, failures)
        if common:
            a, b = diagonal_shape(self._model.a), diagonal_shape(self._model.b)
            # Shapes such as 0.1 and 0.9 add up to 1 but for their own rounding.
            if min(a, b) <= (0 if self._model.exact else self.dim * 2**-53):
                raise ValueError(
                    f"the common rate's prior, Beta({float(a):g}, {float(b):g}), is improper: "
                    f"against='equal' needs sum(a) and sum(b) above n - 1 = {self.dim - 1}"
                )
        return self._model.engine.log_bayes_factor(counts[0], counts[1], common)
