"""The counts below one point z, to relative accuracy however small, from two passes.

The chance that just the down-set I lies below z is ``F_I(z) G_rest(z)``. Every F comes from the
table that is confined below z, and every G from the one above it. Each has panels that narrow
towards z, and weights that are scaled to their own side, so nothing underflows. The sets have
modes of their own, so no one tilt would suit them, and there is none.
"""

from collections.abc import Callable, Iterable

import numpy as np

from ....._numerics.grid import EPS, FIRST_ORDER, FLOOR
from ....._orders import Lattice
from ....._tools import Array
from ..recursion import DownSets, Sizes
from ..results import Estimate, Tables, allowance
from . import fitted
from .route import MAGNIFY, DirectRoute

# The exponential of a smaller log is 0.
_UNDERFLOW = -750

#: Given tables: blocks of those that can be solved, each with its panels.
Lay = Callable[[Tables], Iterable[tuple[Array, fitted.FittedLayout]]]


def counts(tables: Tables, z: Array, sets: Lattice, sizes: Sizes, lay: Lay) -> Array:
    """For each table and its z, the chances that 0, 1, ... levels lie below; NaN if unsure."""
    # 1. Each split's log, and its relative error.
    (below, first), (above, second) = (_side(tables, z, sets, up, lay) for up in (False, True))
    logs, errors = below + above, first + second + first * second

    # 2. Add up those with one count. A count that ties or limits rule out is exactly 0.
    count, shape = sets.members @ np.array(sizes), (sum(sizes) + 1, len(z))
    top, sums, error = np.full(shape, -1e300), np.zeros(shape), np.zeros(shape)
    np.maximum.at(top, count, logs)
    terms = np.exp(logs - top[count])
    np.add.at(sums, count, terms)
    np.add.at(error, count, terms * errors)
    error = np.where(sums == 0, 0, error / sums)

    # 3. Normalize.
    logs = (top - top.max(axis=0)) + np.log(sums)
    total = np.logaddexp.reduce(logs)
    logs -= total
    error += (np.exp(logs) * error).sum(axis=0)
    size = np.maximum(tables.size(), np.abs(total + top.max(axis=0)))
    good = error <= allowance(np.maximum(size, -np.maximum(logs, _UNDERFLOW)))
    good |= (logs < _UNDERFLOW) & (error < FIRST_ORDER)
    return np.where(good, np.exp(logs), np.nan).T


def _side(tables: Tables, z: Array, sets: Lattice, upper: bool, lay: Lay) -> Estimate:
    """log F at z with a row for each down-set, or log G if `upper`; and the relative errors.

    Both lack the factor from any smoothing, which cancels in their product.
    """
    # One more variable, which is held at z and is in no set, makes the panels reach that far.
    a, b = (np.column_stack((side, np.ones(len(z)))) for side in (tables.a, tables.b))
    limits = (np.maximum if upper else np.minimum)(tables.ends(), z[:, None])
    confined = Tables(a, b, np.dstack((limits, [z, z])))

    members = sets.members != upper
    logs, errors = np.full((2, sets.size, len(z)), np.nan)
    for some, layout in lay(confined):
        weights = layout.weights(confined.take(some), True)
        weights.pulls = None if tables.pulls is None else tables.pulls[some].T
        found, error = _at_the_limit(DirectRoute(weights), sets, upper)
        peaks = layout.tilt.log_peak.T[:-1]
        logs[:, some] = found + members @ peaks
        errors[:, some] = error + weights.noise + EPS * (members @ (np.abs(peaks) + 1))
    logs[members @ (limits[0] == limits[1]).T] = -np.inf  # Some variable has no room.
    return logs, errors


def _at_the_limit(route: DirectRoute, sets: Lattice, upper: bool) -> Estimate:
    """`_side` without the scale of the weights. z is where the outer panel starts."""
    node, panel = (-1, 0) if upper else (0, -1)
    layers = [np.zeros((2, 1, route.weights.tables))]
    for values, exponent, _, _ in DownSets(route, sets).layers(downward=upper):
        value, twin = values[:, node, 0, panel], values[:, node, 1, panel]
        size = np.abs(value) + FLOOR
        error = (np.abs(twin - value) / MAGNIFY + FLOOR) / size
        layers.append(np.array([np.log(size) + np.log(2) * exponent, error]))
    logs, errors = np.concatenate(layers[:: -1 if upper else 1], axis=1)
    return logs, errors
