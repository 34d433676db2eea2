"""Which requests are worth a try on the direct route. This decides their cost alone."""

import numpy as np

from ...._orders import Lattice
from ...._typing import Array
from ..direct.long_chains import LONG
from ..panels.logits import logit
from ..panels.shortcut import WORTHWHILE
from ..recursion import Plan

# A chain's adaptive tables are soon built, and then quicker for each point. They take over
# from this many points on one marginal, or thresholds of `count_below`.
_MANY_POINTS = 200
_MANY_THRESHOLDS = 25

# A batch does not keep its adaptive tables, so it needs this many times the points.
_UNKEPT = 16

# A batch's grids are refined about the points of a call, if there are no more than this.
_FEW_POINTS = 4

# With a side narrower than this, in logits, the rounding of a box's limits misses the contract.
_NARROW = 1e-3

# Beyond this length, nearly every row of a chain's `count_below` has entries too small for a grid.
_SHORT = 32

# Every limit or threshold adds to every function, which longer vectors cannot afford.
_AFFORDABLE = 256


class Prospects:
    """For a number of `tables` with one `plan`."""

    def __init__(self, tables: int, plan: Plan, is_chain: bool) -> None:
        self._tables, self._plan, self._is_chain = tables, plan, is_chain

    def _few(self, count: float, many: int) -> bool:
        return not self._is_chain or count < (many if self._tables == 1 else _UNKEPT * many)

    def for_points(self, tables: Array, variables: Array) -> bool:
        """Whether to try points, each on the marginal of one of the `variables` and `tables`."""
        if len(tables) < _MANY_POINTS:
            return True
        marginals = (1 + np.ptp(tables)) * (1 + np.ptp(variables))
        return self._few(len(tables) / marginals, _MANY_POINTS)

    def for_boxes(self, low: Array, high: Array) -> Array:
        """Whether to try each row of limits, which are logits."""
        return ((high - low).min(axis=1) > _NARROW) & (self._plan.n <= _AFFORDABLE)

    def for_thresholds(self, count: int) -> bool:
        """Whether to try `count_below` at so many thresholds."""
        longest = _SHORT if self._is_chain else _AFFORDABLE
        fits = self._plan.n <= longest or isinstance(self._plan, Lattice)
        return fits and self._few(count / self._tables, _MANY_THRESHOLDS)

    def for_covariances(self) -> bool:
        """These take a pass for each variable, which long trees cannot afford."""
        longest = _SHORT // 2 if self._is_chain else _SHORT
        return self._plan.n <= longest or isinstance(self._plan, Lattice)

    def for_draws(self, count: int) -> bool:
        """Whether to try so many draws."""
        return not self._is_chain or (self._plan.n < LONG and count < WORTHWHILE * self._tables)

    def landmarks(self, x: Array) -> Array | None:
        """The logits about which to refine the grids, for results at `x`."""
        if self._tables == 1 or len(np.unique(x[:100])) > _FEW_POINTS:
            return None
        distinct = np.unique(x)
        return logit(distinct) if len(distinct) <= _FEW_POINTS else None
