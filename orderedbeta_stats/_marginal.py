"""The marginals, as one `scipy.stats.rv_continuous` family indexed by the component."""

import functools
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats
from scipy.stats._distn_infrastructure import _ShapeInfo  # There is no public one.

from . import _arguments, _pickling
from ._blocks import LARGE, eighths
from ._calls import public
from ._common import EVALUATIONS_PER_ENTROPY, EVALUATIONS_PER_QUANTILE
from ._engines import Engine, Marginal
from ._model import Model
from ._typing import Array


def _in_blocks(method: Callable[..., Any]) -> Callable[..., Any]:
    """One of SciPy's public methods, which makes five copies of its input, fed in blocks."""

    @functools.wraps(method)
    def blockwise(self: Any, *args: Any, **keywords: Any) -> Any:
        given = [*args, *keywords.values()]
        shape = np.broadcast_shapes(*map(np.shape, given))
        if math.prod(shape) <= LARGE:
            return method(self, *args, **keywords)
        result, axis = np.empty(shape), int(np.argmax(shape))
        arrays = [np.asarray(value)[(None,) * (len(shape) - np.ndim(value))] for value in given]
        for block in eighths(shape[axis], result.size // shape[axis]):
            index = (*[slice(None)] * axis, block)
            parts = [array[index] if array.shape[axis] > 1 else array for array in arrays]
            named = dict(zip(keywords, parts[len(args) :], strict=True))
            result[index] = method(self, *parts[: len(args)], **named)
        return result

    return public(blockwise)


class ordered_beta_marginal(stats.rv_continuous):  # type: ignore[misc]
    r"""The marginal distributions of an ordered beta distribution.

    The family has one shape parameter, the index ``k`` of the component, which
    broadcasts. It has all the methods of `scipy.stats.rv_continuous`. Both tails keep
    their relative accuracy.

    Parameters
    ----------
    a, b : array_like
        The parameters of the joint distribution, as in `ordered_beta`.
    decreasing : bool, optional
        Whether the components decrease.
    method : {"chebyshev", "taylor"}, optional
        The engine. Results are floats under both.
    seed : None, int, numpy.random.Generator or numpy.random.RandomState, optional
        The default source of random numbers.

    See Also
    --------
    ordered_beta_frozen.marginal, ordered_beta_frozen.marginals

    Notes
    -----
    The density of component :math:`k` is proportional to

    .. math:: x^{a_k - 1} (1 - x)^{b_k - 1} F_{k-1}(x) G_{k+1}(x),

    where :math:`F_{k-1}` integrates the earlier components below :math:`x`, and
    :math:`G_{k+1}` the later ones above it.

    As on every `scipy.stats.rv_continuous`, the attributes ``a`` and ``b`` are the ends
    of the support, and a ``k`` that is not one of ``0, ..., n - 1`` gives NaN.

    Examples
    --------
    >>> from orderedbeta_stats import ordered_beta_marginal
    >>> family = ordered_beta_marginal([1, 1, 1], [1, 1, 1])
    >>> family.cdf(0.5, k=[0, 1, 2])
    array([0.875, 0.5  , 0.125])
    >>> print(f"{family(2).ppf(0.125):.12f}")
    0.500000000000
    """

    def __init__(
        self,
        a: ArrayLike,
        b: ArrayLike,
        *,
        decreasing: bool = False,
        method: str = "chebyshev",
        seed: _arguments.Seed = None,
        **private: Any,
    ) -> None:
        # Freezing makes a new instance, which is handed the tables of the old one.
        self._model: Model = private.pop("_model", None) or Model(a, b, decreasing, method)
        if private:
            raise TypeError(f"unexpected keyword argument {next(iter(private))!r}")
        state = _arguments.random_state(seed, "seed")
        super().__init__(a=0.0, b=1.0, name="ordered_beta_marginal", shapes="k", seed=state)

    pdf = _in_blocks(stats.rv_continuous.pdf)
    logpdf = _in_blocks(stats.rv_continuous.logpdf)
    cdf = _in_blocks(stats.rv_continuous.cdf)
    logcdf = _in_blocks(stats.rv_continuous.logcdf)
    sf = _in_blocks(stats.rv_continuous.sf)
    logsf = _in_blocks(stats.rv_continuous.logsf)
    ppf = _in_blocks(stats.rv_continuous.ppf)
    isf = _in_blocks(stats.rv_continuous.isf)

    def _updated_ctor_param(self) -> dict[str, Any]:
        return {"a": None, "b": None, "seed": self.random_state, "_model": self._model}

    def __reduce__(self) -> tuple[Any, ...]:
        return _pickling.reduce("ordered_beta_marginal", self._model, self.random_state)

    def __repr__(self) -> str:
        return self._model.describe("ordered_beta_marginal")

    def _shape_info(self) -> list[Any]:
        return [_ShapeInfo("k", True, (0, self._model.n - 1), (True, True))]

    def _argcheck(self, k: Array) -> Any:
        return (k >= 0) & (k < self._model.n) & (k == np.floor(k))

    def _fitstart(self, data: Any, args: Any = None) -> Any:
        return super()._fitstart(data, args=(0,) if args is None else args)

    def _groups(self, k: Array) -> Iterator[tuple[int, Array | slice]]:
        """The rank of each valid component in the flat `k`, and the places that ask for it."""
        groups: list[tuple[Any, Array | slice]] = []
        if k.size and k.min() == k.max():
            groups = [(k[0], slice(None))]
        elif k.size:
            # NumPy sorts short integers in linear time.
            labels = np.where(self._argcheck(k), k, -1).astype(np.int16)
            order = labels.argsort(kind="stable")
            parts = np.split(order, np.diff(labels[order]).nonzero()[0] + 1)
            groups = [(labels[part[0]], part) for part in parts]
        for label, places in groups:
            if self._argcheck(label):
                yield self._model.rank(int(label)), places

    @public
    def _map(
        self,
        function: Callable[[Marginal, Array], Any],
        x: ArrayLike,
        k: ArrayLike,
        evaluations: int = 1,
        engine: Engine | None = None,
    ) -> Any:
        """Broadcast `x` against `k`, and apply `function` to each component's points.

        One point costs that many `evaluations` of a marginal.
        """
        x, k = np.broadcast_arrays(np.asarray(x, float), k)
        result = np.full(x.size, np.nan)
        points, labels = x.reshape(-1), k.reshape(-1)
        # SciPy's public methods filter the points, but `make_distribution` may not.
        valid = (points >= 0) & (points <= 1)
        if not valid.all():
            labels = np.where(valid, labels, -1)
        engine, groups = engine or self._model.engine, list(self._groups(labels))
        if len(groups) > 1:
            # Each component sees only its own share. One point for all is computed once.
            shared = evaluations == 1 and points.min() == points.max()
            engine.foresee(1 if shared else evaluations * len(points))
        for rank, places in groups:
            result[places] = function(engine.marginal(rank), points[places])
        return result.reshape(x.shape)[()]

    def _pdf(self, x: Array, k: Array) -> Any:
        return self._map(lambda m, x: m.density(x, log=False), x, k)

    def _logpdf(self, x: Array, k: Array) -> Any:
        return self._map(lambda m, x: m.density(x, log=True), x, k)

    def _cdf(self, x: Array, k: Array) -> Any:
        return self._map(lambda m, x: m.tail(x, upper=False, log=False), x, k)

    def _logcdf(self, x: Array, k: Array) -> Any:
        return self._map(lambda m, x: m.tail(x, upper=False, log=True), x, k)

    def _sf(self, x: Array, k: Array) -> Any:
        return self._map(lambda m, x: m.tail(x, upper=True, log=False), x, k)

    def _logsf(self, x: Array, k: Array) -> Any:
        return self._map(lambda m, x: m.tail(x, upper=True, log=True), x, k)

    def _ppf(self, q: Array, k: Array) -> Any:
        return self._map(lambda m, q: m.quantile(q, upper=False), q, k, EVALUATIONS_PER_QUANTILE)

    def _isf(self, q: Array, k: Array) -> Any:
        return self._map(lambda m, q: m.quantile(q, upper=True), q, k, EVALUATIONS_PER_QUANTILE)

    def _rvs(self, k: Array, size: Any = None, random_state: Any = None) -> Any:
        uniform = random_state.random(size)
        return self._map(
            lambda m, q: m.quantile(q, upper=False), uniform, k, engine=self._model.tables
        )

    def _stats(self, k: Array) -> tuple[Any, ...]:
        return tuple(self._map(lambda m, _, i=i: m.stats()[i], 0, k) for i in range(4))  # type: ignore[misc]

    def _munp(self, n: int, k: Array) -> Any:
        return self._map(lambda m, _: m.moment(int(n)), 0, k, evaluations=2)

    def _entropy(self, k: Array) -> Any:
        return self._map(lambda m, _: m.entropy(), 0, k, EVALUATIONS_PER_ENTROPY)
