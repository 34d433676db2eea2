"""The marginals, as one `scipy.stats.rv_continuous` family indexed by the level."""

from typing import Any

from numpy.typing import ArrayLike

from ..._core import Origin, ScalarFamily
from ..._tools import Seed
from .model.model import Model
from .model.writing import describe, reduce
from .rates import BetaMarginals


class ordered_beta_marginal(ScalarFamily):
    r"""The marginal distributions of an ordered beta distribution.

    The family has one shape parameter, which broadcasts: the index ``k`` of the level,
    or in a batch its index in ``a.ravel()``. It has all the methods of
    `scipy.stats.rv_continuous`. Both tails keep their relative accuracy.

    Parameters
    ----------
    a, b : array_like
        The parameters of the joint distribution, as in `ordered_beta`.
    order, labels, decreasing, smoothing : optional
        As in `ordered_beta`.
    method : {"chebyshev", "taylor"}, optional
        The engine. Results are floats under both.
    seed : None, int, numpy.random.Generator or numpy.random.RandomState, optional
        The default source of random numbers.

    See Also
    --------
    ordered_beta_frozen.marginal, ordered_beta_frozen.marginals

    Notes
    -----
    In a chain, the density of level :math:`k` is proportional to

    .. math:: x^{a_k - 1} (1 - x)^{b_k - 1} F_{k-1}(x) G_{k+1}(x),

    where :math:`F_{k-1}` integrates the earlier levels below :math:`x`, and
    :math:`G_{k+1}` the later ones above it.

    As on every `scipy.stats.rv_continuous`, the attributes ``a`` and ``b`` are the ends
    of the support, and a ``k`` that is no level's index gives NaN. `fit` tries every
    ``k`` that is not fixed.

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
        order: Any = None,
        labels: Any = None,
        decreasing: bool = False,
        smoothing: Any = None,
        method: str = "chebyshev",
        seed: Seed = None,
        **private: Any,
    ) -> None:
        # Freezing makes a new instance, which is handed the tables of the old one.
        given = a, b, order, labels, decreasing, method, None, smoothing
        self._model: Model = private.pop("_model", None) or Model.of(*given)
        if private:
            raise TypeError(f"unexpected keyword argument {next(iter(private))!r}")
        origin = Origin("ordered_beta_marginal", "", None, self._model.indexer, "marginals")
        super().__init__(BetaMarginals(self._model), origin, seed)

    def _updated_ctor_param(self) -> dict[str, Any]:
        return {"a": None, "b": None, "seed": self.random_state, "_model": self._model}

    def __reduce__(self) -> tuple[Any, ...]:
        return reduce("ordered_beta_marginal", self._model, self.random_state)

    def __repr__(self) -> str:
        return describe(self._model, "ordered_beta_marginal")
