"""The tables of all the ``F_k``, with no limits on the components."""

from collections.abc import Callable
from functools import cache

import numpy as np

from ..._common import Array, blocks
from . import windows
from .mesh import logit_extent
from .sweep import Limits, log_totals, sweep
from .table import Table

# Far-tail points share a sweep while fewer modes than this lie between them.
_MODES_PER_SWEEP = 64

# About a gigabyte of tables. Only a request for all the far tails at once comes near.
_MAX_PANELS = 6_000_000


class Chain:
    """``F_k(u)``: the probability that the first k variables are in order and below u.

    Table k is accurate from the logit ``trusted[k]`` up to `stop`. The former is at most
    `reach`, and so low that the probability of component k below it underflows.
    """

    def __init__(self, a: Array, b: Array, reach: float = np.inf, stop: float = np.inf) -> None:
        self.a, self.b = a, b
        self.extent = extent = logit_extent(a, b)

        @cache
        def trusted() -> Array:
            floor = windows.floors(a, b, windows.lowest_modes(a, b), windows.UNDERFLOW)
            return np.minimum(floor, reach)

        # Given that component k is below trusted[k], no earlier mode is below its own.
        floors: Callable[[], Array] | None = None
        if len(a) > windows.SHORT and reach > -extent:
            floors = cache(lambda: windows.floors(a, b, trusted(), windows.NEGLIGIBLE)[:, None])

        self.tables: list[Table] = []
        gains, panels = [], 0
        limits = Limits.below(np.full((len(a), 1), stop), extent)
        for level in sweep(a, b, limits, extent, floors):
            self.tables.append(Table(level.mesh.edges, level.hazard))
            gains.append(level.gain)
            panels += len(level.mesh)
            if panels > _MAX_PANELS:
                raise MemoryError(
                    f"tails this deep, at n = {len(a)}, need over {_MAX_PANELS:,} panels"
                )
        self.log_totals = log_totals(a, b, gains)[:, 0]

        self.trusted = np.full(len(a), -np.inf)
        if self.tables[-1].edges[0] > -extent:
            trimmed = [table.edges[0] > -extent for table in self.tables]
            self.trusted[trimmed] = trusted()[trimmed]

    def log_values(self, u: Array) -> Array:
        """``log F_k(u)`` for k = 0, ..., n as rows, and ``-inf`` where not trusted."""
        result = np.zeros((len(self.a) + 1, len(u)))
        for k, table in enumerate(self.tables):
            value = self.log_totals[k] - table.deficit(u)
            result[k + 1] = np.where(u >= self.trusted[k], value, -np.inf)
        return result

    def log_values_anywhere(self, u: Array) -> Array:
        """`log_values`, with sweeps of their own for the points that are not trusted."""
        result = self.log_values(u)
        deep = (u < self.trusted[-1]).nonzero()[0]
        if len(deep):
            group = windows.lowest_modes(self.a, self.b).searchsorted(u[deep]) // _MODES_PER_SWEEP
            for label in np.unique(group):
                points = deep[group == label]
                chain = Chain(self.a, self.b, u[points].min(), u[points].max())
                result[:, points] = chain.log_values(u[points])
        return result

    def point_blocks(self, count: int) -> list[slice]:
        """Blocks of points for which `log_values` needs about 16 MB."""
        return list(blocks(count, 2**21 // (len(self.a) + 1)))
