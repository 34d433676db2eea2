"""A mixture as a `Joint`: weighted sums of the results of its leaves."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import logsumexp

from ... import _arguments
from ..._counts import Observed
from ..._orders import Claims
from ..._tools import Array, CachePolicy, RandomState
from ..beta import bayes
from ..beta.between_levels import LinearJoint, Make
from ..beta.joint import BetaJoint
from ..beta.model import support
from ..beta.model.model import Model
from .flat_components import FlatComponents, counts_for, for_batch
from .marginals import MixtureMarginals
from .mixed_scalar import MixedScalar
from .weights import choose


class MixtureJoint(LinearJoint):
    """A `pool` of leaves, and the `logs` of their weights in the shape ``batch + (leaves,)``.

    Every leaf has that batch, or else every leaf is one table. See `Joint` for the members.
    """

    def __init__(self, pool: FlatComponents, logs: Array) -> None:
        self.pool, self.leaves, self.logs = pool, pool.models, logs
        self.batch_shape, self.several_peaks = logs.shape[:-1], len(self.leaves) > 1
        self.indexer = self.leaves[0].indexer._replace(
            exact=any(leaf.exact for leaf in self.leaves)
        )
        #: The same logs with a row for each leaf, and a column for each table.
        self.flat_logs = logs.reshape(-1, len(self.leaves)).T
        self.marginals = MixtureMarginals(pool, self.flat_logs)

    @property
    def block_size(self) -> int:
        return self.pool.block_size

    def take(self, tables: Array, keep: CachePolicy) -> MixtureJoint:
        return MixtureJoint(self.pool.take(tables), self.flat_logs.T[tables])

    def _check_shapes(self, **leading: tuple[int, ...]) -> None:
        """Raise unless the leading axes of the named arguments broadcast against the batch."""
        shapes = {f"`{name}`": shape for name, shape in leading.items()}
        _arguments.broadcast_shape({"the mixture": self.batch_shape, **shapes})

    def _average(self, compute: Callable[[Model], Any], axes: int = 0, log: bool = False) -> Any:
        """The weighted sum of a result that has so many `axes` after those of the batch.

        With `log`, the result and the sum are both logs.
        """
        logs, found = self.logs[(..., *[None] * axes)], self.pool.each(compute, axes)
        # A leaf with no weight adds nothing, even where its density is infinite.
        found = np.where(logs > -np.inf, found, -np.inf if log else 0)
        if not log:
            return (np.exp(logs) * found).sum(axis=-1 - axes)[()]
        if np.iscomplexobj(found):  # Reversed limits give every leaf the same sign.
            return (logsumexp(logs + found.real, axis=-1) + 1j * found.imag.max(axis=-1))[()]
        return np.logaddexp.reduce(logs + found, axis=-1)[()]

    def cov(self) -> Array:
        within = self._average(lambda model: BetaJoint(model).cov(), axes=2)
        means = self.pool.each(lambda model: BetaJoint(model).statistic("mean"), axes=1)
        weights = np.exp(self.logs)[..., None]
        offsets = means - (weights * means).sum(axis=-2, keepdims=True)
        return within + (weights * offsets).swapaxes(-1, -2) @ offsets

    def moment(self, alpha: Array, beta: Array) -> Any:
        self._check_shapes(alpha=alpha.shape[:-1], beta=beta.shape[:-1])
        for leaf in self.leaves:  # A message from their batch would have one index too many.
            bayes.check_powers(leaf, alpha.astype(leaf.a.dtype), beta.astype(leaf.a.dtype))
        return self._average(lambda m: bayes.moment(m, for_batch(m, alpha), for_batch(m, beta)))

    def check_counts(self, counts: Observed) -> None:
        """Raise unless the counts can be added to the shapes of every table."""
        won, lost = counts_for(self.leaves[0], counts)[:2]
        shape = bayes.updated_shapes(self.leaves[0], won, lost)[0].shape[:-1]
        _arguments.broadcast_shape({"the mixture": self.batch_shape, "the counts": shape})

    def evidence(self, counts: Observed) -> Array:
        """Each leaf's log probability of the counts, on a last axis."""
        self.check_counts(counts)
        return self.pool.evidence(counts)

    def log_predictive(self, counts: Observed) -> Any:
        return np.logaddexp.reduce(self.logs + self.evidence(counts), axis=-1)

    def density(self, x: Array, log: bool) -> Any:
        if len({order._key[1] for order in self.orders}) > 1:
            raise ValueError(
                "this mixture has no joint density, because its components have different ties. "
                "For the density of one rate, use marginal(k).pdf"
            )
        self._check_shapes(x=x.shape[:-1])
        return self._average(lambda m: support.density(m, for_batch(m, x), log), log=log)

    def box(self, lower: Array | None, upper: Array | None, log: bool) -> Any:
        given = [side for side in (lower, upper) if side is not None]
        self._check_shapes(x=np.broadcast(*given).shape[:-1])
        return self._average(
            lambda m: support.box(m, for_batch(m, lower), for_batch(m, upper), log), log=log
        )

    def probability(self, claims: Claims, log: bool) -> Any:
        return self._average(lambda model: support.probability(model, claims, log), log=log)

    def count_below(self, z: Array) -> Array:
        self._check_shapes(z=z.shape)
        return self._average(
            lambda m: support.count_below(m, for_batch(m, z.ravel()).reshape(*z.shape, 1)), axes=1
        )

    def extreme(self, lowest: bool) -> Array:
        return self._average(lambda model: support.extreme(model, lowest), axes=1)

    def expected_loss(self, lowest: bool) -> Array:
        return self._average(lambda model: support.expected_loss(model, lowest), axes=1)

    def scalar(self, tables: Array, make: Make) -> MixedScalar:
        return MixedScalar(self.pool, self.flat_logs, tables, make)

    def draws(self, tables: Array, rng: RandomState) -> Array:
        chosen = choose(self.flat_logs.T, tables, rng.random(len(tables)))
        return self.pool.draws(tables, chosen, rng)
