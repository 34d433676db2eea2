"""Where the knots of each table lie along the x of a call, such as its doses.

A *step* counts the knots from the least x, and is fractional between them. It is the engine's
*place* if the curve rises along x, and counts the other way if the curve falls.
"""

from typing import Any

import numpy as np

from ... import _arguments
from ..._core import Lines, read_x
from ..._tools import Array, warn
from .design import direction
from .tables import CurveTables


def read_places(tables: CurveTables, x: Any, log: bool) -> Array:
    """The first that exists of: the call's `x`, numeric labels, the prior's x, the positions."""
    indexer, labels = tables.indexer, tables.design.labels or ()
    if x is None:
        others = [label for label in labels if _arguments.number_in(label) is None]
        if labels and not others:
            return read_x(None, log, indexer)
        if tables.design.x is None and any(map(_arguments.is_quantity, labels)):
            warn(
                f"the label {others[0]!r} is no number, so the levels are taken to lie at their "
                "positions 0, 1, 2 and so on, and not at the quantities in the labels. Pass `x`, "
                "with a number for each level, such as x=[0, 10, 30] for doses of 0, 10 and 30 mg, "
                "or the days since the start for dates"
            )
        x = np.arange(indexer.n) if tables.design.x is None else tables.design.x
        return read_x(x, log, indexer)

    # Like the counts, `x` may leave out the levels that a table does not have.
    fill, shape = None if tables.absent is None else np.nan, (*tables.batch_shape, indexer.n)
    targets = [indexer.names, indexer.labels]
    (x,) = _arguments.Alignment({"x": x}, targets, _arguments.padded, fill).arrays
    leading = zip(x.shape[::-1], shape[::-1], strict=False)
    broadcasts = x.ndim <= len(shape) and all(a in (1, b) for a, b in leading)
    if x.shape[-1:] != (indexer.n,) or not broadcasts:
        rows = f", or the shape {shape} with a row for each table" * bool(tables.batch_shape)
        raise ValueError(
            f"`x` must have one number for each of the {indexer.n} levels{rows}, but has shape "
            f"{x.shape}"
        )
    if x.ndim > 1 or tables.absent is not None:
        x = np.broadcast_to(x, shape)
    unused = False if tables.absent is None else tables.absent
    names = [tables.names, labels or None][-x.ndim :]
    _arguments.require(np.isfinite(x) | unused, x, "x", "finite", names)
    if log:
        _arguments.require((x >= 0) | unused, x, "x", "0 or more with log=True", names)
    return x.copy()


class KnotAxis:
    """One table's levels at their `x`, given from the lowest rate to the highest with `knots`."""

    def __init__(self, x: Array, knots: Array, log: bool, sign: int) -> None:
        #: 1 if the curve rises along x, and -1 if it falls.
        self.sign, self.last = sign, int(knots[-1])
        self._lines = Lines(x, log)
        self._steps = self.places(knots[::sign])

    def places(self, steps: Array) -> Array:
        """The engine's places at some `steps`, or the other way round."""
        return steps if self.sign > 0 else self.last - steps

    def steps(self, at: Array) -> Array:
        """The step at each x, which is NaN outside the levels."""
        x = self._lines.x
        inside = (at >= x[0]) & (at <= x[-1])
        if len(x) == 1:
            return np.where(inside, 0, np.nan)
        gap = x[1:-1].searchsorted(at, "right")
        share = np.clip(self._lines.share(x[gap], x[gap + 1], at), 0, 1)
        return np.where(inside, self._steps[gap] + share * np.diff(self._steps)[gap], np.nan)

    def points(self, steps: Array) -> Array:
        """The x at each of some `steps`. An infinite step gives an infinite x."""
        x = self._lines.x
        if len(x) == 1:
            return np.where(np.isinf(steps), steps, x[0])
        gap = self._steps[1:-1].searchsorted(steps, "right")
        share = (steps - self._steps[gap]) / np.diff(self._steps)[gap]
        return np.where(np.isinf(steps), steps, self._lines.point(x[gap], x[gap + 1], share))


class KnotAxes:
    """The `KnotAxis` of every table, for an `x` from `read_places`. Each must be monotone."""

    def __init__(self, tables: CurveTables, x: Array, log: bool) -> None:
        self._tables, self._log = tables, log
        self._is_shared = x.ndim == 1 and tables.absent is None
        self._x = np.broadcast_to(x, (*tables.batch_shape, tables.n)).reshape(-1, tables.n)
        distinct = min(tables.count, 1) if self._is_shared else tables.count
        self._axes = [self._axis(table) for table in range(distinct)]

    def _axis(self, table: int) -> KnotAxis:
        tables, levels = self._tables, self._tables.levels(table)
        x = self._x[table, levels]
        sign = direction(x, "" if self._is_shared else tables.where(table))
        sign = sign or (-1 if tables.design.decreasing else 1)
        return KnotAxis(x, tables.knots(levels), self._log, sign)

    def __getitem__(self, table: int) -> KnotAxis:
        return self._axes[0 if self._is_shared else table]
