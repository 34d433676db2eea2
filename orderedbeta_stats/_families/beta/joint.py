"""One ordered beta distribution, as a `Joint`."""

from __future__ import annotations

from typing import Any

import numpy as np

from ... import _orders
from ..._core import IntegratedScalar
from ..._counts import Observed
from ..._tools import Array, CachePolicy, RandomState
from . import bayes, sampling
from .between_levels import LinearJoint, Make
from .model import support
from .model.model import Model
from .rates import BetaMarginals


class BetaJoint(LinearJoint):
    """The results of one `model`. See `Joint` for the members."""

    several_peaks = False

    def __init__(self, model: Model) -> None:
        self.model, self.leaves = model, [model]
        self.marginals = BetaMarginals(model)
        self.indexer, self.batch_shape = model.indexer, model.batch_shape

    @property
    def block_size(self) -> int:
        return self.model.block_size()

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

    def density(self, x: Array, log: bool) -> Any:
        return support.density(self.model, x, log)

    def box(self, lower: Array | None, upper: Array | None, log: bool) -> Any:
        return support.box(self.model, lower, upper, log)

    def probability(self, claims: _orders.Claims, log: bool) -> Any:
        return support.probability(self.model, claims, log)

    def count_below(self, z: Array) -> Array:
        return support.count_below(self.model, z)

    def extreme(self, lowest: bool) -> Array:
        return support.extreme(self.model, lowest)

    def expected_loss(self, lowest: bool) -> Array:
        return support.expected_loss(self.model, lowest)

    def scalar(self, tables: Array, make: Make) -> IntegratedScalar:
        return make(self.model, tables, np.arange(len(tables)))

    def draws(self, tables: Array, rng: RandomState) -> Array:
        return sampling.of_tables(self.model, tables, rng)
