"""The distribution of a contrast under a mixture, from those under its leaves."""

from collections.abc import Iterator

import numpy as np

from ..._core import IntegratedScalar
from ..._tools import Array, RandomState
from ..beta.between_levels import Make
from .flat_components import FlatComponents
from .marginals import hull
from .weights import choose

# A leaf with less weight than this does not show in a probability that has absolute accuracy.
_NEGLIGIBLE = np.log(1e-14)


class MixedScalar(IntegratedScalar):
    """The mixture of the distributions that `make` gives a `pool` of leaves.

    The `logs` of the weights have a row for each leaf, and a column for each table. Each case has
    one of the `tables`. That of a batch of leaves has a case for each case and each leaf.
    """

    def __init__(self, pool: FlatComponents, logs: Array, tables: Array, make: Make) -> None:
        self._pool, self._flat_logs, self._tables, self._scalars = pool, logs, tables, []
        ends = np.empty((2, len(pool.models), len(tables)))
        for batch in pool.batches:
            cases, members = np.indices((len(tables), len(batch.leaves))).reshape(2, -1)
            own = pool.batch_tables(batch, members, tables[cases])
            scalar = make(batch.joint.model, own, cases)
            ends[:, batch.leaves[members], cases] = scalar.ends
            self._scalars.append(scalar)
        self.logged, self.extent = self._scalars[0].logged, self._scalars[0].extent
        self.ends = np.array(hull(ends[0], ends[1], self._logs(slice(None)) > -np.inf))

    def _logs(self, cases: Array | slice) -> Array:
        return self._flat_logs[:, self._tables[cases]]

    def _each(
        self, cases: Array, wanted: Array
    ) -> Iterator[tuple[IntegratedScalar, Array, tuple[Array, Array]]]:
        """Each batch's distribution, its `wanted` cases, and their leaves and places in `cases`."""
        for batch, scalar in zip(self._pool.batches, self._scalars, strict=True):
            places, members = wanted[batch.leaves].T.nonzero()
            if len(places):
                own = cases[places] * len(batch.leaves) + members
                yield scalar, own, (batch.leaves[members], places)

    def groups(self, cases: Array) -> list[Array]:
        return self._scalars[0].groups(cases * len(self._pool.batches[0].leaves))

    def size(self, cases: Array) -> Array:
        logs = self._logs(cases)
        result = np.zeros(logs.shape)
        for scalar, own, entries in self._each(cases, logs > _NEGLIGIBLE):
            result[entries] = scalar.size(own)
        return (np.exp(logs) * result).sum(axis=0)

    def log_tail(self, cases: Array, effect: Array, upper: bool, log_slack: Array | None) -> Array:
        if log_slack is None:
            # The sum says how far down the leaves must be followed, unless it is too small to know.
            result = self.log_tail(cases, effect, upper, np.zeros(len(cases)))
            far = np.flatnonzero(result < np.log(1e-2))
            result[far] = self._log_sum(cases[far], effect[far], upper, None)
            return result
        return self._log_sum(cases, effect, upper, log_slack)

    def _log_sum(self, cases: Array, effect: Array, upper: bool, log_slack: Array | None) -> Array:
        logs = self._logs(cases)
        result = np.full(logs.shape, -np.inf)
        wanted = logs > (-np.inf if log_slack is None else _NEGLIGIBLE)
        for scalar, own, entries in self._each(cases, wanted):
            slack = None
            if log_slack is not None:
                # The leaves share the error, and the light ones may err more.
                slack = log_slack[entries[1]] + np.maximum(-logs[entries] - np.log(len(logs)), 0)
            result[entries] = logs[entries] + scalar.log_tail(own, effect[entries[1]], upper, slack)
        return np.minimum(np.logaddexp.reduce(result), 0)

    def log_density(self, cases: Array, effect: Array) -> Array:
        logs = self._logs(cases)
        result = np.full(logs.shape, -np.inf)
        for scalar, own, entries in self._each(cases, logs > -np.inf):
            result[entries] = logs[entries] + scalar.log_density(own, effect[entries[1]])
        return np.logaddexp.reduce(result)

    def sketch(self, cases: Array) -> Array:
        logs = self._logs(cases)
        found, weights = np.zeros((4, *logs.shape)), np.exp(logs)
        for scalar, own, entries in self._each(cases, logs > _NEGLIGIBLE):
            found[:, entries[0], entries[1]] = scalar.sketch(own)
        centre = (weights * found[0]).sum(axis=0)
        spread = np.sqrt((weights * (found[1] ** 2 + (found[0] - centre) ** 2)).sum(axis=0))
        return np.array([centre, spread + 1e-300, *hull(found[2], found[3], logs > _NEGLIGIBLE)])

    def draw_effect(self, cases: Array, rng: RandomState) -> Array:
        chosen = choose(self._flat_logs.T, self._tables[cases], rng.random(len(cases)))
        result, wanted = np.empty(len(cases)), np.arange(len(self._pool.models))[:, None] == chosen
        for scalar, own, (_, places) in self._each(cases, wanted):
            result[places] = scalar.draw_effect(own, rng)
        return result

    def formula(self, cases: Array, order: int, centre: Array) -> tuple[Array, Array]:
        logs = self._logs(cases)
        found = np.zeros((2, *logs.shape))
        for scalar, own, entries in self._each(cases, logs > -np.inf):
            found[:, entries[0], entries[1]] = scalar.formula(own, order, centre[entries[1]])
        # However little weight an infinite moment has, it is the mixture's too.
        value, error = np.where(np.isfinite(found), np.exp(logs) * found, found).sum(axis=1)
        return np.where((found[0] == np.inf).any(axis=0), np.inf, value), error
