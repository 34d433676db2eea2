"""One ordered beta distribution, as a `Joint`.

The rules at and beyond the edge of the support are here, so that no engine has to know them.
Arguments are broadcast against the batch, and handed to the engine in blocks.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..._arguments import with_batch
from ..._core import IntegratedScalar
from ..._counts import Observed
from ..._orders import Claims, inequalities, pass_limits
from ..._tools import BLOCK, LARGE, Array, CachePolicy, RandomState, pool
from . import bayes, sampling
from .between_levels import LinearJoint, Make
from .model.model import Model
from .model.rows import in_rows
from .model.support import in_support
from .rates import BetaMarginals


def _block_of_points(total: int, width: int = 1) -> int:
    """Large blocks share more work, but their temporaries must stay small beside the result."""
    return max(min(total // 16, 16 * LARGE // width), LARGE // width)


class BetaJoint(LinearJoint):
    """The results of one `model`. See `Joint` for the members."""

    marginals: BetaMarginals
    several_peaks = False

    def __init__(self, model: Model) -> None:
        self.model, self.leaves = model, [model]
        self.marginals = BetaMarginals(model)
        self.indexer, self.batch_shape = model.indexer, model.batch_shape

    @property
    def block_size(self) -> int:
        return self.model.float_engine.block_size()

    def take(self, tables: Array, keep: CachePolicy) -> BetaJoint:
        return BetaJoint(self.model.take(tables, keep=keep))

    def statistic(self, name: str) -> Array:
        if name == "mean":
            return self.model.gather(lambda piece: piece.engine.mean(), axes=1)
        return self.model.gather(lambda piece: piece.engine.spread(root=name == "std"), axes=1)

    def cov(self) -> Array:
        return self.model.gather(lambda piece: piece.engine.cov(), axes=2)

    def moment(self, alpha: Array, beta: Array) -> Any:
        return bayes.moment(self.model, alpha, beta)

    def log_predictive(self, counts: Observed) -> Any:
        return bayes.log_predictive(self.model, counts)

    def _nothing(self, missing: Array, log: bool) -> Array:
        """Zeros, or their logs, with NaN in the `missing` places."""
        result = self.model.engine.full(missing.shape, -np.inf if log else 0)
        result[missing] = self.model.engine.full(1, np.nan)
        return result

    def density(self, x: Array, log: bool) -> Any:
        whole, shape = self.model, with_batch(self.batch_shape, x=x.shape[:-1])
        result = whole.engine.full(math.prod(shape), 0)
        for model, block, tables, (rows,), _ in in_rows(whole, shape, [x], BLOCK // whole.n):
            inside, values = in_support(model, rows), model.by_variable(rows)
            if inside.all():
                result[block] = model.engine.density(tables, values, log)
                continue
            found = self._nothing((rows != rows).any(axis=1), log)
            if inside.any():
                found[inside] = model.engine.density(tables[inside], values[inside], log)
            result[block] = found
        return result.reshape(shape)[()]

    def box(self, lower: Array, upper: Array, signed: bool, log: bool) -> Any:
        shape = with_batch(self.batch_shape, x=np.broadcast_shapes(lower.shape, upper.shape)[:-1])
        result = self.model.engine.full(math.prod(shape), 0)
        rows = in_rows(self.model, shape, [lower, upper], LARGE // self.model.n)
        for model, block, tables, (low, high), _ in rows:
            missing = ((low != low) | (high != high)).any(axis=1)
            swap = (low > high) & signed
            low, high = np.where(swap, high, low), np.where(swap, low, high)
            # A tie takes its tightest limits. The order passes lower ones up, and upper ones down.
            low = pool(np.maximum(low, 0), model.variables, np.maximum)
            high = pool(np.minimum(high, 1), model.variables, np.minimum)
            low[missing], high[missing] = 0, 0
            pass_limits(low, high, model.graph)
            real = np.asarray((low < high).all(axis=1), bool)
            found = self._nothing(missing, log)
            if real.any():
                negative = swap[real].sum(axis=1) % 2 == 1
                values = model.engine.box(tables[real], low[real], high[real], negative, log)
                if np.iscomplexobj(values):
                    found, result = found.astype(complex), result.astype(complex, copy=False)
                found[real] = values
            result[block] = found
        return result.reshape(shape)[()]

    def probability(self, claims: Claims, log: bool) -> Any:
        """It is NaN where the `claims` name an absent level."""
        result, named = self.model.engine.full(len(self.model.shapes[0]), np.nan), claims.levels()
        for model, tables, places in self.model.having(named):
            found = inequalities(claims.moved(dict(zip(named, places, strict=True))), model.order)
            if found is None:
                result[tables] = model.engine.full(1, -np.inf if log else 0)
            else:
                result[tables] = model.engine.probability(*found, log)
        return result.reshape(self.batch_shape)[()]

    def count_below(self, z: Array) -> Array:
        whole, shape = self.model, with_batch(self.batch_shape, z=z.shape)
        result = whole.engine.full((math.prod(shape), whole.n + 1), 0)
        size = _block_of_points(len(result), whole.n + 1)
        for model, block, tables, (column,), _ in in_rows(whole, shape, [z[..., None]], size, 1):
            flat, part = column[:, 0], result[block]
            part[flat != flat] = model.engine.full(1, np.nan)
            part[flat <= 0, 0] = part[flat >= 1, model.n] = model.engine.full(1, 1)
            if (inside := (flat > 0) & (flat < 1)).any():
                chances = model.engine.count_below(tables[inside], flat[inside], model.sizes)
                part[inside, : model.n + 1] = chances
            result[block] = part
        return result.reshape(*shape, whole.n + 1)

    def incomplete_beta(self, z: Array, regularized: bool, log: bool) -> Any:
        """The generalized incomplete beta function, which is NaN for `z` outside [0, 1]."""
        model, shape = self.model, with_batch(self.batch_shape, z=z.shape)
        result = model.engine.full(math.prod(shape), 0)
        size = _block_of_points(len(result), model.n if model.batch_shape else 1)
        for _, block, tables, (column,), _ in in_rows(model, shape, [z[..., None]], size, 1):
            flat = column[:, 0]
            inside = (flat > 0) & (flat <= 1)
            result[block] = self._nothing(~inside & (flat != 0), log)
            if inside.any():
                found = model.engine.incomplete_beta(tables[inside], flat[inside], regularized, log)
                result[block][inside] = found
        return result.reshape(shape)[()]

    def inverse_rosenblatt(self, u: Array) -> Array:
        """The inverse Rosenblatt map, which is NaN for rows outside the unit cube."""
        whole, shape = self.model, with_batch(self.batch_shape, u=u.shape[:-1])
        result = np.full((math.prod(shape), whole.n), np.nan)
        for rows in in_rows(whole, shape, [u], max(2**22 // whole.n, LARGE)):
            model, (points,) = rows.model, rows.arrays
            inside = ((points >= 0) & (points <= 1)).all(axis=1)
            values = model.by_variable(points)[inside]
            found = np.full((len(points), model.graph.n), np.nan)
            if len(values):
                model.float_engine.draw(rows.tables[inside], values, anywhere=True)
                found[inside] = values
            rows.put(result, found)
        return result.reshape(*shape, whole.n)

    def extreme(self, lowest: bool) -> Array:
        """An absent level has no chance."""
        return self.model.gather(lambda m: m.engine.extreme(m.sizes, lowest), axes=1, fill=0)

    def expected_loss(self, lowest: bool) -> Array:
        return self.model.gather(lambda piece: piece.engine.expected_loss(lowest), axes=1)

    def scalar(self, tables: Array, make: Make) -> IntegratedScalar:
        return make(self.model, tables, np.arange(len(tables)))

    def draws(self, tables: Array, rng: RandomState) -> Array:
        return sampling.of_tables(self.model, tables, rng)
