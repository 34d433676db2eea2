"""The public members that every distribution has, each written once.

A family of distributions supplies a `Joint`, and the few methods here that raise
`NotImplementedError`. This module only checks arguments, and holds the documentation.
"""

from __future__ import annotations

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _arguments, _orders
from .._arguments import UNSET, ByName
from .._counts import Counts, Observed, observe
from .._orders import Order
from .._tools import Array, DataFrame, RandomState, Seed, quiet
from . import intervals, summary
from .draws import Draws, Source
from .frames import axes_of
from .joint import flat_rates
from .questions import Questions
from .sampler import Sampler

if TYPE_CHECKING:
    from typing_extensions import Self

_NO_LIMIT = np.array([np.inf])


class Distribution(Questions):
    """The base class of a frozen distribution, of a mixture and of a curve."""

    __slots__ = ()

    def _selected(self, index: Any) -> Self:
        """The tables that a NumPy index of the batch selects."""
        raise NotImplementedError

    def _updated(self, counts: Observed) -> Self:
        """The posterior after the counts."""
        raise NotImplementedError

    def _sample(self, size: tuple[int, ...], sampler: Sampler) -> Array:
        """Draws in the shape ``size + batch_shape + (n,)``."""
        raise NotImplementedError

    def _chains(self, size: int, rng: RandomState) -> tuple[Array, int]:
        """The draws of `sample`; and the number of their Markov chains, or 0 if they are exact."""
        return self._sample((size,), Sampler.of("inversion", rng, None, None)), 0

    def _check_counts(self, counts: Observed) -> None:
        """Warn if the counts show that the order is not the one that the user meant."""
        raise NotImplementedError

    def _points(self, x: ArrayLike, scalar: bool = False) -> Array:
        return self._joint.indexer.points(x, "x", scalar)

    def _observe(self, successes: Any, trials: Any, failures: Any) -> Observed:
        return observe(successes, trials, failures, self._joint.indexer)

    @quiet
    def _cdf(self, x: ArrayLike, lower_limit: ArrayLike | None, log: bool) -> Any:
        if lower_limit is None:
            return self._joint.box(-_NO_LIMIT, self._points(x, scalar=True), False, log)
        return self._joint.box(*self._joint.indexer.limits(lower_limit, x), True, log)

    def _probability(self, order: Any, log: bool) -> Any:
        claims = _orders.claims_of(order, self.dim, self._joint.indexer.labels)
        _orders.refuse_new_ties(claims, *self._joint.orders)
        return self._joint.probability(claims, log)

    def __getitem__(self, index: Any) -> Self:
        """The tables that a NumPy index of `batch_shape` selects."""
        result, (token, places) = self._selected(index), self._tables
        result._kin = token, _arguments.select(index, [places[..., None]], self.names)[0][0][..., 0]
        return result

    __iter__ = None  # Indexing alone would make it iterable, and one table would look empty.

    @property
    def dim(self) -> int:
        """The number of levels, ``n``."""
        return self._joint.indexer.n

    @property
    def order(self) -> Order:
        """The order that holds, with `decreasing` already applied. It prints as a hypothesis.

        A mixture has one only if all its components have the same, as those of `smooth_prior` do.
        """
        if len(orders := self._joint.orders) > 1:
            raise AttributeError("order")  # The mixture's `__getattr__` gives the reason.
        return orders[0]

    @property
    def loc(self) -> ByName:
        """Select tables by name: ``dist.loc["north"]``, or with a list of names."""
        return ByName(self, self.names)

    @quiet
    def update(
        self,
        successes: ArrayLike | Counts,
        *,
        trials: ArrayLike | None = None,
        failures: ArrayLike | None = None,
    ) -> Self:
        """The posterior after binomial counts, with this distribution as the prior.

        Parameters
        ----------
        successes : array_like, shape (..., n) or scalar, or Counts
            The successes at each level. Counts may be zero or fractional.
        trials, failures : array_like, shape (..., n) or scalar
            Exactly one of the two, or neither with `Counts`.

        Returns
        -------
        distribution
            The posterior, which is of the prior's kind and has its options and random state. Rows
            of counts give a batch. A mixture's weights become its components' probabilities.

        Warns
        -----
        RuntimeWarning
            If `successes` looks like proportions, or if the counts may be paired against
            their names. The other methods that take counts warn likewise. Also if the labels
            are falling numbers, and the counts contradict the default order along them.
        OrderWarning
            If the counts plainly contradict the order, or the bounds, of `curve_prior` or
            `smooth_prior`.

        Examples
        --------
        >>> from orderedbeta_stats import ordered_beta
        >>> ordered_beta([1, 1, 1, 1], 1).update([0, 1, 3, 5], trials=5)
        ordered_beta(a=[1, 2, 4, 6], b=[6, 5, 3, 1])
        """
        counts = self._observe(successes, trials, failures)
        result = self._updated(counts)
        self._check_counts(counts)
        return result

    @quiet
    def predictive_logpmf(
        self,
        successes: ArrayLike | Counts,
        *,
        trials: ArrayLike | None = None,
        failures: ArrayLike | None = None,
    ) -> Any:
        """The log probability of binomial counts whose rates have this distribution.

        Parameters
        ----------
        successes : array_like, shape (..., n) or scalar, or Counts
            The successes at each level.
        trials, failures : array_like, shape (..., n) or scalar
            Exactly one of the two, or neither with `Counts`.

        Returns
        -------
        float
            The log marginal likelihood, binomial coefficients included. Fractional counts
            get the continuous extension of the formula, not the 0 of `scipy.stats.betabinom`.

        Examples
        --------
        >>> from orderedbeta_stats import ordered_beta
        >>> prior = ordered_beta([1, 1], 1)
        >>> print(f"{prior.predictive_logpmf([1, 0], trials=1):.10f}")  # log(1/12)
        -2.4849066498
        """
        return self._joint.log_predictive(self._observe(successes, trials, failures))

    @quiet
    def summary(self, confidence: float = 0.95, *, kind: str = "equal-tailed") -> DataFrame:
        """A labelled table of the levels. It needs pandas, the extra ``table``.

        Parameters
        ----------
        confidence, kind : optional
            As in `interval`.

        Returns
        -------
        pandas.DataFrame
            The columns ``mean``, ``sd``, ``median``, ``lower`` and ``upper``, as floats, with a
            row for each label or position. A batch gets a MultiIndex, with any `names`.

        Examples
        --------
        >>> from orderedbeta_stats import ordered_beta
        >>> ordered_beta(1, 1, labels=["low", "high"]).summary(0.9).round(3)
               mean     sd  median  lower  upper
        low   0.333  0.236   0.293  0.025  0.776
        high  0.667  0.236   0.707  0.224  0.975
        """
        return summary.summary(self._joint, confidence, kind)

    @quiet
    def mean(self) -> Array:
        """The mean of each level.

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
        return self._joint.statistic("mean")

    @quiet
    def var(self) -> Array:
        """The variance of each level.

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
        return self._joint.statistic("var")

    @quiet
    def std(self) -> Array:
        """The standard deviation of each level.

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
        return self._joint.statistic("std")

    @quiet
    def median(self) -> Array:
        """The median of each level.

        Returns
        -------
        ndarray, shape (n,)
            The medians, as floats.

        Examples
        --------
        >>> from orderedbeta_stats import ordered_beta
        >>> ordered_beta([1, 1, 1], 1).median().round(4)
        array([0.2063, 0.5   , 0.7937])
        """
        return intervals.median(self._joint)

    @quiet
    def interval(
        self, confidence: ArrayLike = 0.95, *, kind: str = "equal-tailed"
    ) -> tuple[Array, Array]:
        """A credible interval for each level.

        Parameters
        ----------
        confidence : float or array_like, optional
            The probability inside each interval. An array broadcasts against the batch.
        kind : {"equal-tailed", "shortest"}, optional
            An equal-tailed interval leaves out as much probability below as above. The other is
            the shortest single interval that holds the probability. If the density has one peak,
            that is the highest-density interval. If it has several, as under a mixture or a curve,
            the interval may span a valley between two of them, or leave a small one out.

        Returns
        -------
        low, high : ndarray, shape (n,)
            The ends, as floats.

        Examples
        --------
        >>> from orderedbeta_stats import ordered_beta
        >>> dist = ordered_beta([1, 1], 1)
        >>> dist.interval(0.5)[1].round(4)
        array([0.5  , 0.866])
        >>> dist.interval(0.75, kind="shortest")
        (array([0. , 0.5]), array([0.5, 1. ]))
        """
        return intervals.interval(self._joint, confidence, kind)

    @quiet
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
        return self._joint.cov()

    @quiet
    def moment(self, alpha: ArrayLike, beta: ArrayLike = 0) -> Any:
        """The mixed moment ``E[prod(X**alpha * (1 - X)**beta)]``.

        Parameters
        ----------
        alpha, beta : array_like, shape (..., n) or scalar
            Real exponents. Negative ones can make the moment diverge. A distribution that has
            shapes `a` and `b` then raises, and one that has none returns infinity.

        Returns
        -------
        float
            The expectation. For a curve, which has no shapes, a divergent one is ``inf``.

        Raises
        ------
        ValueError
            If ``a + alpha`` or ``b + beta`` is no valid shape, in any component of a mixture.

        Examples
        --------
        >>> from orderedbeta_stats import ordered_beta
        >>> print(f"{ordered_beta([1, 1], 1).moment([1, 0], [0, 1]):.10f}")  # 1/12
        0.0833333333
        """
        powers = self._joint.indexer.entries({"alpha": alpha, "beta": beta})
        return self._joint.moment(*powers.arrays)

    def marginal(
        self, k: Hashable = UNSET, *, label: Hashable = UNSET, position: int | None = None
    ) -> Any:
        """The distribution of one level.

        Parameters
        ----------
        k : int or label
            Its position, where a negative one counts from the end, or its label. An integer is
            a label only if it is no valid position.
        label, position : optional
            In place of `k`, and never ambiguous.

        Returns
        -------
        scipy.stats.rv_continuous, frozen
            The distribution of that rate, which broadcasts against `batch_shape`. It shares
            this object's tables and random state.

        Warns
        -----
        RuntimeWarning
            If `k` is the position of one level and the label of another.

        Examples
        --------
        >>> from orderedbeta_stats import ordered_beta
        >>> print(f"{ordered_beta([1, 1, 1], 1).marginal(-1).sf(0.5):.12f}")
        0.875000000000
        """
        k = self._indexer.level(k, label, position)
        return self._family()(flat_rates(self._joint)[..., k] if self.batch_shape else k)

    def marginals(self) -> Any:
        """The distributions of all the levels, side by side.

        Returns
        -------
        scipy.stats.rv_continuous, frozen
            The distribution of every rate, which broadcasts against
            ``batch_shape + (n,)``. Its ``rvs`` draws each level independently, so that
            rows are not in order.

        Examples
        --------
        >>> from orderedbeta_stats import ordered_beta
        >>> low, high = ordered_beta([1, 1, 1], 1).marginals().interval(0.9)
        >>> low.round(3), high.round(3)
        (array([0.017, 0.135, 0.368]), array([0.632, 0.865, 0.983]))
        """
        return self._family()(flat_rates(self._joint))

    @quiet
    def pdf(self, x: ArrayLike) -> Any:
        """The probability density.

        Parameters
        ----------
        x : array_like, shape (..., n)
            Points, with the levels along the last axis.

        Returns
        -------
        float or ndarray, shape (...)
            The density, which is 0 outside the support. Where levels are 0 or 1, it
            is the limit as they approach those ends together. With ties, it is the density of
            the distinct variables.

        Raises
        ------
        ValueError
            If the components of a mixture differ in their ties.
        NotImplementedError
            For a curve, which has only the densities of its `marginals`.

        Examples
        --------
        >>> from orderedbeta_stats import ordered_beta
        >>> ordered_beta([1, 1, 1], 1).pdf([[0.1, 0.2, 0.3], [0.3, 0.2, 0.1]])
        array([6., 0.])
        """
        return self._joint.density(self._points(x), log=False)

    @quiet
    def logpdf(self, x: ArrayLike) -> Any:
        """The log of the probability density.

        Parameters
        ----------
        x : array_like, shape (..., n)
            Points, with the levels along the last axis.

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
        return self._joint.density(self._points(x), log=True)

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

    @quiet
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
        return self._joint.box(self._points(x, scalar=True), _NO_LIMIT, False, log=False)

    @quiet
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
        return self._joint.box(self._points(x, scalar=True), _NO_LIMIT, False, log=True)

    @quiet
    def probability(self, order: Any) -> Any:
        """The probability, under this distribution, that some inequalities hold.

        Parameters
        ----------
        order
            The inequalities and bounds, in any form that `ordered_beta` takes. They are read as
            written, whatever `decreasing` is.

        Returns
        -------
        float
            The probability, which is 0 if they contradict the distribution's own order.
            Between tied levels, ``<=`` holds and ``<`` does not. In a mixture, a tie holds in
            the components that have it.

        Raises
        ------
        ValueError
            If `order` has a new tie, whose evidence is a Bayes factor; or if the two orders
            together are past the limits.
        NotImplementedError
            For a curve. Its `cdf` and `difference` answer most such questions.

        Examples
        --------
        >>> from orderedbeta_stats import ordered_beta
        >>> dist = ordered_beta([1, 2], 1, labels=["A", "B"], order=[])
        >>> print(f"{dist.probability('A < B'):.10f}")
        0.6666666667
        """
        return self._probability(order, log=False)

    @quiet
    def log_probability(self, order: Any) -> Any:
        """The log of `probability`, finite where that underflows.

        Parameters
        ----------
        order
            The inequalities.

        Returns
        -------
        float
            The log probability.

        Examples
        --------
        >>> from orderedbeta_stats import ordered_beta
        >>> dist = ordered_beta([1, 1000], [1000, 1], order=[])
        >>> print(f"{dist.log_probability('0 > 1'):.8f}")
        -1382.26799354
        """
        return self._probability(order, log=True)

    @quiet
    def count_below_pmf(self, z: ArrayLike) -> Array:
        """The probability that exactly j levels are at most `z`, for j = 0, ..., n.

        Parameters
        ----------
        z : array_like
            Thresholds. All their axes broadcast against the batch.

        Returns
        -------
        ndarray, shape ``z.shape + (n + 1,)``
            In a chain, where the curve crosses `z`: before the first level, between two, or after
            the last. With ``decreasing=True``, j counts from the last level.

        Examples
        --------
        >>> from orderedbeta_stats import ordered_beta
        >>> ordered_beta([1, 1, 1], 1).count_below_pmf(0.5)
        array([0.125, 0.375, 0.375, 0.125])
        """
        return self._joint.count_below(self._joint.indexer.per_table(z, "z"))

    @quiet
    def argmax_pmf(self) -> Array:
        """The probability that each level is the largest.

        Returns
        -------
        ndarray, shape (n,)
            The probabilities. Tied levels share theirs equally.

        Examples
        --------
        >>> from orderedbeta_stats import ordered_beta
        >>> ordered_beta([1, 2, 5], 1, order=[]).argmax_pmf()
        array([0.125, 0.25 , 0.625])
        """
        return self._joint.extreme(lowest=False)

    @quiet
    def argmin_pmf(self) -> Array:
        """The probability that each level is the smallest.

        Returns
        -------
        ndarray, shape (n,)
            The probabilities. Tied levels share theirs equally.

        Examples
        --------
        >>> from orderedbeta_stats import ordered_beta
        >>> ordered_beta(1, [1, 2, 5], order=[]).argmin_pmf()
        array([0.125, 0.25 , 0.625])
        """
        return self._joint.extreme(lowest=True)

    @quiet
    def expected_loss(self, *, minimize: bool = False) -> Array:
        """What choosing each level loses on average: ``E[max(X)] - E[X[k]]``.

        Parameters
        ----------
        minimize : bool, optional
            Whether the lowest rate is best, so that the loss is ``E[X[k]] - E[min(X)]``.

        Returns
        -------
        ndarray, shape (n,)
            The losses. They are never negative, and their error is relative to ``E[max(X)]``.

        Examples
        --------
        >>> from orderedbeta_stats import ordered_beta
        >>> ordered_beta([1, 3], 1, order=[]).expected_loss()
        array([0.3 , 0.05])
        """
        return self._joint.expected_loss(_arguments.flag(minimize, "minimize"))

    @quiet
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
        """Draw random vectors. To compute with the draws, `sample` is the more convenient.

        Parameters
        ----------
        size : int or tuple of int, optional
            The shape of the sample. The default is a single vector.
        random_state : None, int, numpy.random.Generator or numpy.random.RandomState, optional
            The source of random numbers, by SciPy's rules. The default is this object's.
        sampler : {"inversion", "rejection", "gibbs"}, optional
            The first two are exact. Rejection costs ``1 / order_probability()`` tries a
            draw. Gibbs returns the last state of one independent chain for each draw; it
            is approximate, and mixes slowly when the data oppose the order. A mixture hands the
            sampler to its components. A curve has only the first. An order that is too large for
            the exact engine gets the chains of `sample`, thinned until they are nearly independent.
        rng : optional
            In place of `random_state`: anything that `numpy.random.default_rng` takes.
        sweeps : int, optional
            For Gibbs, the number of passes over the levels. The default is 100.
        start : array_like, shape (..., n), optional
            For Gibbs, the initial state, which broadcasts to the result. The default is the
            marginal medians. A mixture takes none, since its components may differ in order.

        Returns
        -------
        ndarray, shape ``size + batch_shape + (n,)``
            Ordered vectors of floats. The tables of a batch are drawn independently.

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
        shape = _arguments.sample_shape(size)
        source = _arguments.random_source(self._random_state, random_state, rng)
        return self._sample(shape, Sampler.of(sampler, source, sweeps, start))

    @quiet
    def sample(self, size: int = 4000, *, rng: Any = None) -> Draws:
        """Joint draws of all the rates, with which to answer any question by simulation.

        Parameters
        ----------
        size : int, optional
            The number of draws.
        rng : optional
            Anything that `numpy.random.default_rng` takes. The default is `random_state`.

        Returns
        -------
        Draws
            They have the shape ``batch_shape + (n,)``, with the `names` and the `labels`. They are
            exact and independent, unless the order is too large for the exact engine. They then
            come from Markov chains, which run until they agree.

        Warns
        -----
        RuntimeWarning
            If those chains do not come to agree.

        Examples
        --------
        >>> from orderedbeta_stats import ordered_beta
        >>> rates = ordered_beta([1, 1], 1).sample(rng=0)
        >>> print(f"{(rates[1] - rates[0]).mean():.1f}")
        0.3
        """
        size = _arguments.integer(size, "size", 1)
        values, chains = self._chains(size, _arguments.random_source(self._random_state, None, rng))
        axes = axes_of(values.shape[1:], self.names, self.labels)
        return Draws._of(values, axes, Source.new(chains))
