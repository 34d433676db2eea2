"""The errors that the direct route may make, from the accuracy contract."""

from typing import Any

import numpy as np

from ...._typing import Array
from ..direct.solution import Solution

# The share of the contract that an estimate may take. Results combine two or three.
_SHARE = 0.25

#: Variances and entropies may err by this many times the contract of a probability.
LOOSE = 100


def allowance_of_log(log: Any) -> Any:
    """The error allowed in a log, or an array of them, of this size; NaN if it is infinite."""
    return _SHARE * 1e-13 * abs(log) + 0 * log


def allowance(solution: Solution, log_order: Array | float = 0.0) -> Array:
    """The error allowed in any log probability, for each table."""
    return allowance_of_log(np.maximum(solution.size, np.abs(log_order)))
