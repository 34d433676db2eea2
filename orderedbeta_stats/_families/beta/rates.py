"""The marginals of one model. The cases are the entries of ``a.ravel()``."""

from collections.abc import Iterator

import numpy as np

from ..._core import ScalarDistribution, support_of_rates
from ..._numerics import Statistic, sides, uniform
from ..._tools import Array, Index, RandomState, cached_property, groups, pick
from .model.model import Model
from .protocols import Engine


class BetaMarginals(ScalarDistribution):
    """It takes any x between 0 and 1, also beyond its bounds, as a mixture needs."""

    def __init__(self, model: Model) -> None:
        self._model = model

    @cached_property
    def support(self) -> Array:
        return support_of_rates(self._model.ends, self._model.a.size, self._model.absent)

    def _pieces(self, k: Array) -> Iterator[tuple[Model, Array, Array, Index]]:
        """Models with no absent levels, each with its tables, variables and places among `k`."""
        whole = self._model
        if len(k) > 1 and not k.strides[0]:  # This spares many points on one marginal their copies.
            tables, levels = (np.broadcast_to(v, k.shape) for v in divmod(int(k[0]), whole.n))
        else:
            tables, levels = np.divmod(k, whole.n)
        if whole.absent is None:
            yield whole, tables, whole.variables[levels] if whole.tied else levels, slice(None)
            return
        models, piece, local, columns = whole.locate(tables, levels)
        for number, some in groups(piece):
            yield models[number], local[some], models[number].variables[columns[some]], some

    def tail(
        self, cases: Array, x: Array, upper: bool, log: bool, floor: Array | None = None
    ) -> Array:
        """With a `floor`, as in `Engine.marginal_tail`."""
        result = np.empty(len(x))
        for model, tables, k, some in self._pieces(cases):
            least = pick(floor, some)
            result[some] = model.engine.marginal_tail(tables, k, x[some], upper, log, least)
        return result

    def density(self, cases: Array, x: Array, log: bool) -> Array:
        result = np.empty(len(x))
        for model, tables, k, some in self._pieces(cases):
            result[some] = model.engine.marginal_density(tables, k, x[some], log)
        return result

    def quantile(self, cases: Array, q: Array, upper: Array) -> Array:
        result = np.empty(len(q))
        for model, tables, k, some in self._pieces(cases):
            result[some] = quantiles(model.engine, tables, k, q[some], upper[some])
        return result

    def draw(self, cases: Array, rng: RandomState) -> Array:
        """The default engine draws under either method."""
        result = uniform(rng, len(cases))
        for model, tables, k, some in self._pieces(cases):
            result[some] = model.float_engine.marginal_quantile(tables, k, result[some], False)
        return result

    def statistic(self, cases: Array, name: Statistic) -> Array:
        result = np.empty(len(cases))
        for model, tables, k, some in self._pieces(cases):
            result[some] = model.engine.marginal_statistic(tables, k, name)
        return result


def quantiles(engine: Engine, tables: Array, variables: Array, q: Array, upper: Array) -> Array:
    """`Engine.marginal_quantile`, with a side for each request."""
    result = np.empty(len(q))
    for some, tail, side in sides(q, upper):
        result[some] = engine.marginal_quantile(tables[some], variables[some], tail, side)
    return result
