"""The fewest panels that are as narrow as asked for, for many tables at once."""

from typing import NamedTuple

import numpy as np

from ....._numerics.grid import Grid
from ....._tools import Array

# Widths may grow by this much for each unit of distance. An exponential that falls from the
# narrow side is then resolved to rounding, whatever its rate.
_GROWTH = 0.55

# x has poles at a distance of pi from the logit 0, and these widths resolve it.
_X = np.array([[-24, -12, -5, -2, 0, 2, 5, 12, 24], [14, 8, 4.4, 2.9, 2.2, 2.9, 4.4, 8, 14]])


class Edges(NamedTuple):
    """Rows of `inner` edges, of which `panels + 1` count, and one `outer` edge at each end."""

    inner: Array
    outer: Array
    panels: Array

    def grid(self, tables: Array) -> Grid:
        """The grid for some of the tables."""
        inner, outer = self.inner[tables, : self.panels[tables].max() + 1], self.outer[tables]
        return Grid(np.vstack((outer[:, 0], inner.T, outer[:, 1])))


def edges(
    points: Array, widths: Array, low: Array, high: Array, breaks: Array, fineness: int
) -> Edges:
    """Panels with the `widths` at the `points`. Every array has a row for each table.

    They cover the windows from `low` to `high`, jump the gaps between those, and have the `breaks`
    for edges::

        windows     [-----------]              [--[---]-------]
        panels    |-|---|---|---|--------------|--|-|-|--|----|--|
    """
    # 1. Sort all that happens along the line.
    tables, start, stop = len(low), low.min(axis=1)[:, None], high.max(axis=1)[:, None]
    more = _X[:, None].repeat(tables, axis=1)
    asked = np.concatenate((points, more[0], low, high, breaks), axis=1)
    counts = [points.shape[1] + _X.shape[1], low.shape[1], high.shape[1], breaks.shape[1]]
    u = np.clip(asked, start, stop)
    width = np.full(u.shape, np.inf)
    width[:, : counts[0]] = np.concatenate((widths, more[1]), axis=1)
    width += _GROWTH * np.abs(u - asked)
    order = u.argsort(axis=1)
    u, width = (array[np.arange(tables)[:, None], order] for array in (u, width))
    alive = np.repeat([0, 1, -1, 0], counts)[order].cumsum(axis=1) > 0
    cuts = order >= sum(counts[:3])

    # 2. Let no width grow faster than allowed. Between two points it then rises and falls again.
    slope = _GROWTH * u
    onward = np.minimum.accumulate(width - slope, axis=1) + slope
    back = np.minimum.accumulate((width + slope)[:, ::-1], axis=1)[:, ::-1] - slope
    width = np.maximum(np.minimum(onward, back), 8 * np.spacing(np.abs(u)) + 1e-300)
    outer = np.column_stack((u[:, 0] - width[:, 0], u[:, -1] + width[:, -1]))
    length, following = np.diff(u, append=stop), np.hstack((width[:, 1:], width[:, -1:]))
    apex = (width + following + _GROWTH * length) / 2
    rising, falling = (np.maximum(np.log(apex / side), 0).ravel() for side in (width, following))

    # 3. Count the panels that each run between two cuts needs.
    cuts[:, 1:] |= alive[:, 1:] != alive[:, :-1]
    cuts[:, 0] = cuts[:, -1] = True
    (first,) = cuts.ravel().nonzero()
    measure = (rising + falling) * alive.ravel()
    total = np.append(0, measure.cumsum())
    needed = np.add.reduceat(measure, first)
    count = np.ceil(np.maximum(needed * (fineness / _GROWTH) - 0.1, 1)).astype(np.intp)
    last = (first + 1) % u.shape[1] == 0  # This "run" stands for a table's last edge.
    count *= (np.add.reduceat(length.ravel(), first) > 0) | last

    # 4. Share each run's measure equally among its panels.
    run = np.arange(len(first)).repeat(count)
    step = np.arange(len(run)) - (count.cumsum() - count)[run]
    target = total[first[run]] + needed[run] * step / count[run]
    at = np.minimum(total.searchsorted(target, side="right") - 1, u.size - 1)
    part, flat = target - total[at], u.ravel()
    from_left = flat[at] + width.ravel()[at] * np.expm1(part) / _GROWTH
    from_right = following.ravel()[at] * np.expm1(measure[at] - part) / _GROWTH
    found = np.where(part < rising[at], from_left, flat[at] + length.ravel()[at] - from_right)
    found = np.where(step == 0, flat[first[run]], found)

    table = first[run] // u.shape[1]
    sizes = np.bincount(table, minlength=tables)
    inner = stop.repeat(sizes.max(), axis=1)
    inner[table, np.arange(len(table)) - (sizes.cumsum() - sizes)[table]] = found
    return Edges(np.maximum.accumulate(inner, axis=1), outer, sizes - 1)
