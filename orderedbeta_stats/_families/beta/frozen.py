"""The frozen distribution: shapes, options and documentation, but no numerics."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import _arguments
from ..._core import Distribution, Sampler
from ..._counts import Counts, Observed
from ..._tools import Array, RandomState, Seed, quiet
from . import bayes, empirical, mode, sampling
from .joint import BetaJoint
from .marginal import ordered_beta_marginal
from .model import smoothing as smoothings
from .model import support
from .model.model import Model
from .model.writing import describe, reduce


class ordered_beta_frozen(Distribution):
    """An ordered beta distribution with fixed parameters, as `ordered_beta` returns it.

    It is immutable but for `random_state`. Its tables are built at their first use, and
    kept.

    The shapes in the methods below are those of one table. In a batch, results gain
    `batch_shape` in front, and the leading axes of arguments broadcast against it. With
    `labels`, a dict, a Series or the columns of a DataFrame are matched by label wherever a
    last axis of ``n`` is taken. At the absent levels of a posterior from `Counts`, inputs are
    ignored and results are NaN.

    Parameters
    ----------
    a, b, order, labels, decreasing, smoothing, method, dps, seed
        As in `ordered_beta`.

    Examples
    --------
    >>> from orderedbeta_stats import ordered_beta
    >>> ordered_beta(1, [3, 2, 1])
    ordered_beta(a=[1, 1, 1], b=[3, 2, 1])
    >>> ordered_beta(1, 1, labels=["none", "A", "B"], order="none < (A, B)").mean()
    array([0.25 , 0.625, 0.625])
    >>> ordered_beta([[1, 1], [1, 2]], 1).order_probability().round(4)
    array([0.5   , 0.6667])
    """

    __slots__ = ("__weakref__", "_model")

    _joint: BetaJoint
    _leaf_logs = 0.0  # As a component of a mixture, it is one leaf with all the weight.

    def __init__(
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
    ) -> None:
        self._model = Model.of(a, b, order, labels, decreasing, method, dps, smoothing)
        self._joint = BetaJoint(self._model)
        self._random_state = _arguments.random_state(seed, "seed")

    def __repr__(self) -> str:
        return describe(self._model, "ordered_beta")

    def __reduce__(self) -> tuple[Any, ...]:
        return reduce("joint", self._model, self._random_state)

    def _with(self, model: Model) -> ordered_beta_frozen:
        result = object.__new__(ordered_beta_frozen)
        result._model, result._joint = model, BetaJoint(model)
        result._random_state = self._random_state
        return result

    def _family(self) -> ordered_beta_marginal:
        model = self._model
        return ordered_beta_marginal(model.a, model.b, seed=self._random_state, _model=model)

    @property
    def _leaves(self) -> list[Model]:
        return [self._model]

    def _mapped(self, change: Callable[[Model], Model]) -> ordered_beta_frozen:
        return self._with(change(self._model))

    def _selected(self, index: Any) -> ordered_beta_frozen:
        return self._with(self._model.select(index))

    def _updated(self, counts: Observed) -> ordered_beta_frozen:
        return self._with(bayes.posterior(self._model, counts))

    def _sample(self, size: tuple[int, ...], sampler: Sampler) -> Array:
        return sampling.sample(self._model, size, sampler)

    def _chains(self, size: int, rng: RandomState) -> tuple[Array, int]:
        if self._model.refusal:
            return sampling.in_chains(self._model, size, rng)
        return super()._chains(size, rng)

    def _check_counts(self, counts: Observed) -> None:
        bayes.check_direction([self._model], counts)

    @property
    def a(self) -> Array:
        """A read-only copy of the first shape parameters (fractions, with `dps`)."""
        return _arguments.read_only(self._model.shown(self._model.a))

    @property
    def b(self) -> Array:
        """A read-only copy of the second shape parameters (fractions, with `dps`)."""
        return _arguments.read_only(self._model.shown(self._model.b))

    @property
    def decreasing(self) -> bool:
        """Whether the inequalities were turned round."""
        return self._model.options.decreasing

    @property
    def smoothing(self) -> Mapping[tuple[Hashable, Hashable], Any] | None:
        """The smoothing on each inequality, as a read-only ``{(low, high): D}``; or None."""
        if self._model.smoothing is None:
            return None
        return MappingProxyType(smoothings.as_pairs(self._model.smoothing, self.order))

    @property
    def method(self) -> str:
        """The name of the engine."""
        return self._model.options.method

    @property
    def dps(self) -> int | None:
        """The number of digits of ``mpmath.mpf`` results, or None for floats."""
        return self._model.options.dps

    @quiet
    def inverse_rosenblatt(self, u: ArrayLike) -> Array:
        """Map the unit cube to the distribution, as ``sampler="inversion"`` does.

        In a chain, the largest level is its marginal quantile, and each one below is
        its quantile given the one above. Use it with the points of `scipy.stats.qmc`.

        Parameters
        ----------
        u : array_like, shape (..., n)
            Points in [0, 1]. In a chain, ``u[..., i]`` drives ``X[i]``.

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
        points = self._model.indexer._replace(exact=False).points(u, "u")
        return self._joint.inverse_rosenblatt(points)

    @quiet
    def entropy(self) -> Any:
        """The differential entropy of the whole vector; with ties, of its distinct variables.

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
        return self._model.gather(lambda m: m.engine.entropy())

    @quiet
    def mode(self) -> Array:
        """The point of highest density.

        Returns
        -------
        ndarray, shape (n,)
            The mode. If it is not unique, one in which each flat level ties with a
            neighbour; if the whole density is flat, 1/2 throughout.

        Raises
        ------
        ValueError
            If the density is unbounded, or if the order is not a chain and a shape is below 1.
        NotImplementedError
            If there is smoothing.

        Examples
        --------
        The first two levels violate the order, and are pooled:

        >>> from orderedbeta_stats import ordered_beta
        >>> ordered_beta(1, [1, 1, 1]).update([4, 2, 9], trials=10).mode()
        array([0.3, 0.3, 0.9])
        """
        return self._model.gather(mode.mode, axes=1)

    @quiet
    def reflect(self) -> ordered_beta_frozen:
        """The distribution of ``1 - X[::-1]``.

        Returns
        -------
        ordered_beta_frozen
            A distribution with the same options and random state. The order and the labels
            follow their levels.

        Warns
        -----
        RuntimeWarning
            If a bound is so near 0 that its opposite, which is near 1, has lost digits that matter.

        Examples
        --------
        >>> from orderedbeta_stats import ordered_beta
        >>> ordered_beta([1, 2], [3, 4]).reflect()
        ordered_beta(a=[4, 3], b=[2, 1])
        """
        mirror = self._model.rearranged(np.arange(self.dim)[::-1], self.order._reflected(), True)
        support.check_reflected_bounds(self._model, mirror)
        return self._with(mirror)

    @quiet
    def log_normalizer(self) -> Any:
        """The log of the generalized beta function, which normalizes the density.

        Returns
        -------
        float
            The log of the integral of ``prod(x**(a - 1) * (1 - x)**(b - 1))`` over the
            ordered vectors; with ties, over their distinct variables.

        Examples
        --------
        >>> from orderedbeta_stats import ordered_beta
        >>> print(f"{ordered_beta([0.8, 0.3, 1.5], [0.4, 1.7, 0.8]).log_normalizer():.12f}")
        -0.719708742108
        """
        return self._model.gather(lambda m: m.engine.log_normalizer())

    @quiet
    def log_normalizer_gradient(self) -> tuple[Array, Array]:
        """The derivatives of `log_normalizer`, which are ``E[log X]`` and ``E[log(1 - X)]``.

        Returns
        -------
        in_a, in_b : ndarray, shape (n,)
            The derivatives in `a` and in `b`, to the relative accuracy of a variance.

        Examples
        --------
        >>> from orderedbeta_stats import ordered_beta
        >>> ordered_beta([1, 1], 1).log_normalizer_gradient()
        (array([-1.5, -0.5]), array([-0.5, -1.5]))
        """
        _, in_a, in_b = bayes.gradient(self._model)
        return in_a.copy(), in_b.copy()

    @quiet
    def order_probability(self) -> Any:
        """The probability that independent ``Beta(a[i], b[i])`` variables fall in this order.

        Returns
        -------
        float
            The probability, which counts any bounds. With ties, it is that of the inequalities
            given the ties. With smoothing, each outcome counts with the factor that it has.

        Examples
        --------
        >>> from orderedbeta_stats import ordered_beta
        >>> print(f"{ordered_beta([7, 7, 7], 3).order_probability():.12f}")  # 1 / 3!
        0.166666666667
        """
        return self._model.gather(lambda m: m.engine.order_probability(log=False))

    @quiet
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
        return self._model.gather(lambda m: m.engine.order_probability(log=True))

    @quiet
    def log_bayes_factor(
        self,
        successes: ArrayLike | Counts,
        *,
        trials: ArrayLike | None = None,
        failures: ArrayLike | None = None,
        against: str = "unconstrained",
    ) -> Any:
        """The log of the Bayes factor for the order, with this distribution as the prior.

        Parameters
        ----------
        successes : array_like, shape (..., n) or scalar, or Counts
            The successes at each level.
        trials, failures : array_like, shape (..., n) or scalar
            Exactly one of the two, or neither with `Counts`.
        against : {"unconstrained", "equal", "complement"}, optional
            The rival: independent ``Beta(a[i], b[i])`` rates; one common rate; or
            independent rates given that the order fails. The common rate's prior is this
            density on the diagonal, which is ``Beta(sum(a) - n + 1, sum(b) - n + 1)``. With
            ties, the complement is the unconstrained model.

        Returns
        -------
        float
            The log ratio of marginal likelihoods, which includes the evidence for any ties.
            Positive values favour the order. Without ties, and against the unconstrained
            model, it cannot exceed ``-log_order_probability()``.

        Raises
        ------
        ValueError
            If the common rate's prior would be improper, or the complement is empty.

        Examples
        --------
        >>> import numpy as np
        >>> from orderedbeta_stats import ordered_beta
        >>> prior = ordered_beta([1, 1, 1, 1], 1)
        >>> print(f"{np.exp(prior.log_bayes_factor([3, 100, 800, 900], trials=1000)):.4f}")
        24.0000
        """
        against = _arguments.choice(against, "against", bayes.RIVALS)
        counts = self._observe(successes, trials, failures)
        return bayes.log_bayes_factor(self._model, counts, against)

    @quiet
    def empirical_bayes(
        self,
        successes: ArrayLike | Counts,
        *,
        trials: ArrayLike | None = None,
        failures: ArrayLike | None = None,
        shared: bool = False,
        bounds: tuple[float, float] | None = None,
        smoothing: bool = False,
    ) -> ordered_beta_frozen:
        """Learn a prior from many tables: the one under which they are likeliest.

        Parameters
        ----------
        successes : array_like, shape (..., n), or Counts
            The successes in a batch of tables.
        trials, failures : array_like, shape (..., n) or scalar
            Exactly one of the two, or neither with `Counts`.
        shared : bool, optional
            Whether to fit one `a` and one `b` for all the levels.
        bounds : (float, float), optional
            Limits on every shape. By default each lies between 0.01 and one more than its level's
            total successes (for `a`) or failures (for `b`), or with `shared` those of all levels:
            the prior never knows more than the pooled data. To end on a bound is no error.
        smoothing : bool, optional
            Whether to learn the smoothing too, between 0.001 and 10,000: a value for each
            inequality, or with `shared` one for all. Otherwise the prior keeps its own. Each
            level's shapes can stand in for some smoothing, so without `shared` the prior is
            determined, but its parameters need not be.

        Returns
        -------
        ordered_beta_frozen
            A prior with this one's order, labels and options, whose shapes maximize the summed
            `predictive_logpmf`. The search starts from a flat prior, or from this one if that does
            better. Tied levels get equal shapes.

        Warns
        -----
        RuntimeWarning
            If the tables are too few, or the fit has not converged to 1e-6 in their mean log
            likelihood.

        Examples
        --------
        >>> import numpy as np
        >>> from orderedbeta_stats import ordered_beta
        >>> rng = np.random.default_rng(0)
        >>> won = rng.binomial(100, ordered_beta([2, 5], [6, 3]).rvs(2000, rng=rng))
        >>> prior = ordered_beta([1, 1], 1).empirical_bayes(won, trials=100)
        >>> prior.a.round(), prior.b.round()
        (array([2., 5.]), array([6., 3.]))
        """
        counts, model = self._observe(successes, trials, failures), self._model
        self._check_counts(counts)
        shared, smooth = _arguments.flag(shared, "shared"), _arguments.flag(smoothing, "smoothing")
        *shapes, learned = empirical.estimates(model, counts, shared, bounds, smooth)
        a, b = (_arguments.reals(side, "shapes", model.exact) for side in shapes)
        if learned is not None:
            learned = _arguments.reals(learned, "smoothing", model.exact)
        return self._with(model.with_shapes(a, b, model.absent, smoothing=learned))
