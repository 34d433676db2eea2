"""A mixture as a `Joint`: weighted sums of the results of its leaves."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import logsumexp

from ..._arguments import with_batch
from ..._counts import Observed
from ..._orders import Claims
from ..._tools import Array, CachePolicy, RandomState
from ..beta import bayes
from ..beta.between_levels import LinearJoint, Make
from ..beta.joint import BetaJoint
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
        exact = any(leaf.exact for leaf in self.leaves)
        self.indexer = self.leaves[0].indexer._replace(exact=exact)
        #: The same logs with a row for each leaf, and a column for each table.
        self.flat_logs = logs.reshape(-1, len(self.leaves)).T
        self.marginals = MixtureMarginals(pool, self.flat_logs)

    @property
    def block_size(self) -> int:
        return self.pool.block_size

    def take(self, tables: Array, keep: CachePolicy) -> MixtureJoint:
        return MixtureJoint(self.pool.take(tables), self.flat_logs.T[tables])

    def _average(
        self, compute: Callable[[BetaJoint], Any], axes: int = 0, log: bool = False
    ) -> Any:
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
        within = self._average(BetaJoint.cov, axes=2)
        means = self.pool.each(lambda j: j.statistic("mean"), axes=1)
        weights = np.exp(self.logs)[..., None]
        offsets = means - (weights * means).sum(axis=-2, keepdims=True)
        return within + (weights * offsets).swapaxes(-1, -2) @ offsets

    def moment(self, alpha: Array, beta: Array) -> Any:
        with_batch(self.batch_shape, alpha=alpha.shape[:-1], beta=beta.shape[:-1])
        for leaf in self.leaves:  # A message from their batch would have one index too many.
            bayes.check_powers(leaf, alpha.astype(leaf.a.dtype), beta.astype(leaf.a.dtype))
        return self._average(lambda j: j.moment(for_batch(j, alpha), for_batch(j, beta)))

    def check_counts(self, counts: Observed) -> None:
        """Raise unless the counts can be added to the shapes of every table."""
        won, lost = counts_for(self.leaves[0], counts)[:2]
        shape = bayes.updated_shapes(self.leaves[0], won, lost)[0].shape[:-1]
        with_batch(self.batch_shape, counts=shape)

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
        with_batch(self.batch_shape, x=x.shape[:-1])
        return self._average(lambda j: j.density(for_batch(j, x), log), log=log)

    def box(self, lower: Array, upper: Array, signed: bool, log: bool) -> Any:
        with_batch(self.batch_shape, x=np.broadcast_shapes(lower.shape, upper.shape)[:-1])
        return self._average(
            lambda j: j.box(for_batch(j, lower), for_batch(j, upper), signed, log), log=log
        )

    def probability(self, claims: Claims, log: bool) -> Any:
        return self._average(lambda j: j.probability(claims, log), log=log)

    def count_below(self, z: Array) -> Array:
        with_batch(self.batch_shape, z=z.shape)
        column = (*z.shape, 1)
        return self._average(lambda j: j.count_below(for_batch(j, z.ravel()).reshape(column)), 1)

    def extreme(self, lowest: bool) -> Array:
        return self._average(lambda j: j.extreme(lowest), axes=1)

    def expected_loss(self, lowest: bool) -> Array:
        return self._average(lambda j: j.expected_loss(lowest), axes=1)

    def scalar(self, tables: Array, make: Make) -> MixedScalar:
        return MixedScalar(self.pool, self.flat_logs, tables, make)

    def draws(self, tables: Array, rng: RandomState) -> Array:
        chosen = choose(self.flat_logs.T, tables, rng.random(len(tables)))
        return self.pool.draws(tables, chosen, rng)
