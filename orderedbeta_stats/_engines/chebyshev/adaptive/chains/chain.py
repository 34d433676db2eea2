"""The tables of all the ``F_k``, with no limits on the components."""

from collections.abc import Iterator
from functools import cache

import numpy as np

from ....._blocks import blocks
from ....._caching import cached_property
from ....._typing import Array
from ...panels.mesh import logit_extent
from ...panels.table import Table, deficits
from . import windows
from .sweep import Gain, Limits, log_totals, sweep

# Far-tail points share a sweep while fewer modes than this lie between them.
_MODES_PER_SWEEP = 64

# About a gigabyte of tables. Only those over the whole line can come near.
_MAX_PANELS = 6_000_000


class Chain:
    """``F_k(u)``: the probability that the first k variables are in order and below u.

    Table k is accurate between the logits ``lowest[k]`` and ``highest[k]``. The chance
    that component k lies outside underflows. If `whole`, they are infinite.
    """

    def __init__(self, a: Array, b: Array, whole: bool = False) -> None:
        self.a, self.b = a, b
        self._extent = logit_extent(a, b)
        self.lowest, self.highest = np.full(len(a), -np.inf), np.full(len(a), np.inf)
        stops = self.highest
        if not whole and windows.overshoots(a, b):
            self.highest = windows.ceilings(a, b, self._modes, windows.UNDERFLOW)
            # A component at its highest frees the others in its pool to follow it there.
            stops = windows.upper_limits(a, b, self.highest[windows.pool_ends(self._modes)])

        self.tables: list[Table] = []
        gains, panels = [], 0
        for table, gain in self._sweep(-np.inf if whole else np.inf, stops):
            self.tables.append(table)
            gains.append(gain)
            panels += len(table.hazard)
            if whole and panels > _MAX_PANELS:
                raise MemoryError(
                    f"quantiles this extreme, at n = {len(a)}, are past the limit of "
                    f"{_MAX_PANELS:,} panels"
                )
        self.log_totals = log_totals(a, b, gains)[:, 0]

        if self.tables[-1].edges[0] > -self._extent:
            trimmed = [table.edges[0] > -self._extent for table in self.tables]
            self.lowest[trimmed] = self._window[trimmed]

    @cached_property
    def _modes(self) -> Array:
        return windows.lowest_modes(self.a, self.b)

    @cached_property
    def _window(self) -> Array:
        return windows.floors(self.a, self.b, self._modes, windows.UNDERFLOW)

    def _sweep(self, reach: float, stops: Array) -> Iterator[tuple[Table, Gain]]:
        """Each level's table and gain, accurate down to its window and to `reach`."""

        @cache
        def floors() -> Array:
            # With component k at the bottom of its window, no earlier mode is below its own.
            modes = np.minimum(self._window, reach)
            return windows.floors(self.a, self.b, modes, windows.NEGLIGIBLE)[:, None]

        trim = len(self.a) > windows.SHORT and reach > -np.inf
        limits = Limits.below(stops[:, None], self._extent)
        for level in sweep(self.a, self.b, limits, self._extent, floors if trim else None):
            yield Table(level.mesh.edges, level.hazard), level.gain

    def log_values(self, u: Array) -> Array:
        """``log F_k(u)`` for k = 0, ..., n as rows; too small outside the windows."""
        result = np.zeros((len(self.a) + 1, len(u)))
        np.subtract(self.log_totals[:, None], deficits(self.tables, u), out=result[1:])
        result[1:][u < self.lowest[:, None]] = -np.inf
        return result

    def log_values_anywhere(self, u: Array) -> Array:
        """`log_values`, with sweeps of their own for the points outside any window."""
        result = self.log_values(u)
        outside = ((u < self.lowest[-1]) | (u > self.highest[0])).nonzero()[0]
        if len(outside):
            group = self._modes.searchsorted(u[outside]) // _MODES_PER_SWEEP
            for label in np.unique(group):
                points = outside[group == label]
                part, gains = u[points], []
                levels = self._sweep(part.min(), np.full(len(self.a), part.max()))
                for k, (table, gain) in enumerate(levels, start=1):
                    result[k, points] = -table.deficit(part)
                    gains.append(gain)
                result[1:, points] += log_totals(self.a, self.b, gains)
        return result

    def point_blocks(self, count: int) -> list[slice]:
        """Blocks of points for which `log_values` needs about 16 MB."""
        return list(blocks(count, 2**21 // (len(self.a) + 1)))
