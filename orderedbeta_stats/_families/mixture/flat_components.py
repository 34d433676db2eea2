"""The models of a mixture, without their weights. Those that share an order are one batch.

A mixture's *leaves* are its frozen components, and those of any mixtures among its components.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ..._arguments import as_floats
from ..._counts import Observed
from ..._tools import Array, CachePolicy, RandomState, blamed, cached_property
from ..beta import bayes
from ..beta.joint import BetaJoint
from ..beta.model.model import Model
from ..beta.rates import BetaMarginals

#: Why a mixture may be slow.
EACH = "a mixture solves each of its components, in every table"


class LeafBatch(NamedTuple):
    """Some of the `leaves`, as one `joint` whose batch has one more axis for those."""

    leaves: Array
    joint: BetaJoint


def _as_one(models: list[Model], keep: CachePolicy) -> Model:
    first, smoothing = models[0], None
    a, b = np.stack([m.a for m in models], axis=-2), np.stack([m.b for m in models], axis=-2)
    if any(model.links for model in models):
        none = 0 * next(model.smoothing for model in models if model.smoothing is not None)
        smoothing = np.array([none if m.smoothing is None else m.smoothing for m in models])
    absent = None if first.absent is None else np.broadcast_to(first.absent[..., None, :], a.shape)
    return Model(a, b, first.order, first.options._replace(keep=keep), absent, None, smoothing)


def for_batch(joint: BetaJoint, array: Any) -> Any:
    """An array with the levels on its last axis, in the shape and the numbers of a `LeafBatch`."""
    if array is not None and array.dtype == object and not joint.model.exact:
        array = array.astype(float)
    return array[..., None, :] if np.ndim(array) > 1 else array


def counts_for(model: Model, counts: Observed) -> Observed:
    """The counts in the numbers of one leaf. They were read exactly if any leaf is exact."""
    if model.exact or counts.won.dtype != object:
        return counts
    return counts._replace(won=counts.won.astype(float), lost=counts.lost.astype(float))


class FlatComponents:
    """Some `models` over the same levels, which all have the same batch."""

    def __init__(self, models: list[Model]) -> None:
        self.models, self.n, self.tables = models, models[0].n, math.prod(models[0].batch_shape)

    def take(self, tables: Array) -> FlatComponents:
        """The flat batch of some `tables`. One table serves any batch as it is."""
        if not self.models[0].batch_shape:
            return self
        return FlatComponents([model.take(tables % max(self.tables, 1)) for model in self.models])

    def updated(self, counts: Observed) -> FlatComponents:
        """The posteriors after the counts. Models that share their shapes go on doing so."""
        known: dict[tuple[int, int], Model] = {}

        def posterior(model: Model) -> Model:
            if (twin := known.get(key := (id(model.a), id(model.b)))) is None:
                return known.setdefault(key, bayes.posterior(model, counts_for(model, counts)))
            return model.with_shapes(twin.a, twin.b, twin.absent, twin.names)

        return FlatComponents(list(map(posterior, self.models)))

    @cached_property
    def block_size(self) -> int:
        """How many tables can keep all that is solved of them."""
        return max(int(1 / sum(1 / leaf.float_engine.block_size() for leaf in self.models)), 1)

    @cached_property
    def batches(self) -> list[LeafBatch]:
        alike: dict[Any, list[int]] = {}
        for i, leaf in enumerate(self.models):
            order, options = leaf.order, leaf.options
            key = leaf.graph, order._key, order._limits, options.method, options.dps
            alike.setdefault(key, []).append(i)
        keep = CachePolicy.ALL if self.tables <= self.block_size else CachePolicy.LITTLE
        members = [(np.array(own), [self.models[i] for i in own]) for own in alike.values()]
        return [LeafBatch(own, BetaJoint(_as_one(models, keep))) for own, models in members]

    def batch_tables(self, batch: LeafBatch, members: Array, tables: Array) -> Array:
        """The flat index in a `batch` of each of its `members`, in each of the `tables`."""
        return tables % max(self.tables, 1) * len(batch.leaves) + members

    @blamed(EACH)
    def each(self, compute: Callable[[BetaJoint], Any], axes: int = 0) -> Array:
        """A result of each leaf, on an axis before the result's own last `axes`."""
        found = [as_floats(compute(batch.joint)) for batch in self.batches]
        places = np.concatenate([batch.leaves for batch in self.batches]).argsort()
        return np.concatenate(found, axis=-1 - axes).take(places, axis=-1 - axes)

    def evidence(self, counts: Observed, after: FlatComponents | None = None) -> Array:
        """Each leaf's log probability of the counts.

        If the leaves `after` the counts are given, they do the work, and keep it for later results.
        """
        posteriors = iter(after.batches if after else ())

        def compute(joint: BetaJoint) -> Array:
            own = Observed(*(for_batch(joint, v) for v in counts[:3]))
            if after is None:
                return joint.log_predictive(own)
            return bayes.log_evidence(joint.model, own, next(posteriors).joint.model)

        return self.each(compute)

    def marginals(
        self, k: Array, wanted: Array
    ) -> Iterator[tuple[BetaMarginals, Array, tuple[Array, Array]]]:
        """The marginals of each batch, its cases, and their leaves and places among the rates `k`.

        `wanted` has a row for each leaf, and says which of the rates it is asked about.
        """
        tables, levels = np.divmod(k, self.n)
        for batch in self.batches:
            places, members = wanted[batch.leaves].T.nonzero()
            if len(places):
                cases = self.batch_tables(batch, members, tables[places]) * self.n + levels[places]
                yield batch.joint.marginals, cases, (batch.leaves[members], places)

    @blamed(EACH)
    def draws(self, tables: Array, chosen: Array, rng: RandomState) -> Array:
        """One exact draw from each of the `tables`, under the leaf that was `chosen` for it."""
        result = np.empty((len(tables), self.n))
        for batch in self.batches:
            places, members = (chosen[:, None] == batch.leaves).nonzero()
            own = self.batch_tables(batch, members, tables[places])
            result[places] = batch.joint.draws(own, rng)
        return result
