"""A batch of tables under the curve prior. Each is solved on its own, when it is first needed."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import logit

from ... import _arguments
from ..._arguments import LevelIndex, Lookup
from ..._counts import Observed
from ..._tools import Array, Labels, Shelf, groups, paced
from .design import Design
from .solver import Curve, chain_of, knots_of_levels

# The solved tables that a distribution keeps take about 60 MB.
_KEPT_CELLS = 300_000


class Table(NamedTuple):
    """One table: the `levels` that it has, from the lowest rate to the highest, and its curve."""

    levels: Array
    curve: Curve

    @property
    def knots(self) -> Array:
        """Which of the curve's knots each of the `levels` is."""
        return self.curve.chain.levels

    def knots_of(self, levels: Array) -> Array:
        """The knots of some levels that it has."""
        lookup = np.empty(self.levels.max() + 1, np.intp)
        lookup[self.levels] = self.knots
        return lookup[levels]


class CurveTables:
    """The successes `won` and the failures `lost` that have been added to the prior of a `design`.

    Both have the shape ``batch_shape + (n,)``, as does `absent` unless it is None.
    """

    def __init__(
        self,
        design: Design,
        won: Array,
        lost: Array,
        absent: Array | None = None,
        names: Labels | None = None,
        solved: Shelf[Curve] | None = None,
    ) -> None:
        self.design, self.won, self.lost, self.names = design, won, lost, names
        self.absent = absent if absent is not None and absent.any() else None
        self.batch_shape, self.n, self.count = won.shape[:-1], won.shape[-1], won[..., 0].size
        labels, named = (None if own is None else Lookup(own) for own in (design.labels, names))
        self.indexer = LevelIndex(self.n, labels, False, named, self.absent)
        self._solved = solved or Shelf(_KEPT_CELLS)

    def where(self, table: int) -> str:
        """How a message says which table it means, if there are several."""
        return _arguments.table_name(table, self.batch_shape, self.names)

    def levels(self, table: int) -> Array:
        """The levels that a table has, from the lowest rate to the highest."""
        rising = self.design.rising
        if self.absent is None:
            return rising
        return rising[~self.absent.reshape(-1, self.n)[table, rising]]

    def spacing(self, levels: Array) -> Array:
        """The prior's x at the `levels` of a table."""
        return np.arange(float(len(levels))) if self.design.x is None else self.design.x[levels]

    def knots(self, levels: Array) -> Array:
        """Which knot each of the `levels` of a table is. This solves nothing."""
        return knots_of_levels(self.spacing(levels))

    def counts(self, table: int, levels: Array) -> Array:
        """A table's successes and failures at some `levels`, as two rows."""
        return np.array([side.reshape(-1, self.n)[table, levels] for side in (self.won, self.lost)])

    def __getitem__(self, table: int) -> Table:
        levels = self.levels(table)
        (won, lost), x = self.counts(table, levels), self.spacing(levels)

        def solve() -> Curve:
            return Curve(chain_of(won, lost, x, *logit(self.design.bounds).tolist()))

        return Table(levels, self._solved.get((won.tobytes(), lost.tobytes(), x.tobytes()), solve))

    def each(self, tables: Array) -> Iterator[tuple[int, Array]]:
        """Each distinct one of the flat indices `tables`, and where it stands among them."""
        return paced(groups(tables), "the batch is large, and each table is solved on its own")

    def __iter__(self) -> Iterator[Table]:
        return (self[number] for number, _ in self.each(np.arange(self.count)))

    def select(self, index: object) -> CurveTables:
        """The tables that an index into the batch picks out."""
        arrays = [self.won, self.lost] + ([] if self.absent is None else [self.absent])
        (won, lost, *absent), names = _arguments.select(index, arrays, self.names)
        mask = absent[0] if absent else None
        return CurveTables(self.design, won, lost, mask, names, self._solved)

    def take(self, tables: Array) -> CurveTables:
        """A flat batch of some `tables`, without their names."""
        won, lost = (side.reshape(-1, self.n)[tables] for side in (self.won, self.lost))
        absent = None if self.absent is None else self.absent.reshape(-1, self.n)[tables]
        return CurveTables(self.design, won, lost, absent, None, self._solved)

    def updated(self, counts: Observed) -> CurveTables:
        """The posterior. A level that is absent before or in the `counts` is absent from it."""
        shapes = {"successes": counts.won.shape[:-1], "failures": counts.lost.shape[:-1]}
        batch = _arguments.with_batch(self.batch_shape, **shapes)
        shape, absent = (*batch, self.n), None
        won = np.add(self.won, counts.won, out=np.empty(shape))
        lost = np.add(self.lost, counts.lost, out=np.empty(shape))
        names = _arguments.names_for(batch, self.names or counts.names)
        for side, name in (won, "successes"), (lost, "failures"):
            rule = f"at most {_arguments.LARGEST_SHAPE:g} at a level, over all updates"
            is_small = side <= _arguments.LARGEST_SHAPE
            _arguments.require(is_small, side, name, rule, [self.design.labels])
        if masks := [mask for mask in (self.absent, counts.absent) if mask is not None]:
            absent = np.broadcast_to(masks[0] | masks[-1], shape).copy()
            _arguments.refuse_empty_tables(absent, names)
            won[absent] = lost[absent] = 0
        return CurveTables(self.design, won, lost, absent, names)
