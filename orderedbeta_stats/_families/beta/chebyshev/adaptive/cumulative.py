"""Finished distribution functions: evaluation and inversion at many points."""

from __future__ import annotations

import numpy as np

from ....._numerics.panels.basis import ADAPTIVE, cardinal, differentiate, locate
from ....._numerics.panels.pieces import Pieces
from ....._tools import BLOCK, Array, blocks, cached_property
from .shortcut import Function, accelerate

# Points per block, so that the (NODES, block) work arrays stay in the cache.
_BLOCK = 2048

# What a shortcut may add to log F, for each unit of its size: 2% of the contract.
_SHORTCUT_ERROR = 2e-14


def interpolate(edges: Array, columns: Array, u: Array) -> Array:
    """Evaluate the piecewise polynomial that has a column of values for each panel."""
    result = np.empty(len(u))
    for block in blocks(len(u), _BLOCK):
        panel, t = locate(edges, u[block])
        result[block] = np.einsum("jm,jm->m", cardinal(t), columns.take(panel, axis=1))
    return result


class Cumulative:
    """An increasing, log-concave F, held as its log on panels.

    The *deficit* at u is ``log(F(inf) / F(u))``: positive, decreasing and convex.
    """

    def __init__(self, edges: Array, logs: Array) -> None:
        self.edges, self._logs = edges, logs
        self._deficits = np.ascontiguousarray(-logs.T)  # A column of nodal values for each panel.

    @cached_property
    def hazard(self) -> Array:
        """``F' / F`` at the nodes."""
        return differentiate(self._logs) / (np.diff(self.edges)[:, None] / 2)

    def lower_half(self) -> Cumulative:
        """The panels up to just past the median, which are all that a tail needs."""
        count = max(int(np.count_nonzero(self._deficits[0] > 0.6)), 1)
        return Cumulative(self.edges[: count + 1], self._logs[:count].copy())

    def deficit(self, u: Array) -> Array:
        """The deficit at the logits `u`."""
        return np.maximum(interpolate(self.edges, self._deficits, u), 0)

    def continued(self, u: Array) -> Array:
        """The `deficit`, continued left of the panels, where F is an exponential."""
        return self.deficit(u) + self.hazard[0, 0] * np.maximum(self.edges[0] - u, 0)

    def invert(self, deficit: Array) -> Array:
        """The logits at which the deficit has the given values."""
        result = np.clip(-deficit, self._logs[0, 0], self._logs[-1, -1])
        pieces = Pieces(ADAPTIVE, self.edges, self._logs[None], len(result))
        for block in blocks(len(result), BLOCK // 2):
            first = np.zeros(block.stop - block.start, np.intp)
            result[block] = pieces.invert(first, result[block])[0]
        return result

    def fast_deficit(self, sample: Array, count: int) -> Function:
        """`deficit`, made ready for `count` points like those in `sample`."""

        def allowed(u: Array, deficit: Array) -> Array:
            return _SHORTCUT_ERROR * (1 + deficit) + self._rate(u) * np.spacing(np.abs(u))

        return accelerate(self.deficit, allowed, sample, count)

    def fast_invert(self, sample: Array, count: int) -> Function:
        """`invert`, made ready for `count` points like those in `sample`."""

        # The quantile is nearly linear in the log of the deficit, in either tail.
        def exact(log_deficit: Array) -> Array:
            return self.invert(np.exp(log_deficit))

        def allowed(log_deficit: Array, u: Array) -> Array:
            error = _SHORTCUT_ERROR * (1 + np.exp(log_deficit)) / self._rate(u)
            return error + 2 * np.spacing(np.abs(u))

        fast = accelerate(exact, allowed, np.log(sample), count)
        return self.invert if fast is exact else lambda deficit: fast(np.log(deficit))

    def _rate(self, u: Array) -> Array:
        return np.abs(interpolate(self.edges, self.hazard.T, u))
