"""Straight lines through the levels that each table of a model has."""

import numpy as np

from ..._core import Height, IntegratedScalar, Lines
from ..._tools import Array
from .by_level_pair import of_pairs
from .model.model import Model


class ModelLines(Lines):
    """Lines that pass over absent levels."""

    def present(self, model: Model, tables: Array) -> Array:
        """For each of the `tables`, whether it has each level along the curve."""
        if model.absent is None:
            return np.ones((len(tables), model.n), bool)
        return ~model.absent.reshape(-1, model.n)[tables][:, self.along]

    def _neighbours(self, model: Model, tables: Array, at: Array) -> tuple[Array, Array]:
        """The present levels at or before each point, and at or after; or else -1 and n."""
        left, right = self.x.searchsorted(at, side="right") - 1, self.x.searchsorted(at)
        if model.absent is None:
            return left, right
        present, n = self.present(model, np.arange(len(model.shapes[0]))), model.n
        before = np.maximum.accumulate(np.where(present, np.arange(n), -1), axis=1)
        after = np.minimum.accumulate(np.where(present, np.arange(n), n)[:, ::-1], axis=1)[:, ::-1]
        left = np.where(left < 0, left, before[tables % len(before), left])
        return left, np.where(right == n, right, after[tables % len(after), right % n])

    def between(self, model: Model, tables: Array, at: Array) -> tuple[Array, Array, Array]:
        """The two levels about each point, which are -1 outside them; and the point's `share`."""
        left, right = self._neighbours(model, tables, at)
        outside, right = (left < 0) | (right == model.n), right % model.n
        share = np.nan_to_num(self.share(self.x[left], self.x[right], at))
        # A point may be nearer to a level than a share can tell.
        left, right = np.where(share >= 1, right, left), np.where(share <= 0, left, right)
        first, second = (np.where(outside, -1, self.along[side]) for side in (left, right))
        return first, second, share

    def heights(self, model: Model, tables: Array, at: Array) -> IntegratedScalar:
        """The distribution of the curve's height `at` each point, in one of the `tables`."""
        first, second, share = self.between(model, tables, at)
        return of_pairs(model, Height(share), tables, first, second)

    def directions(self, model: Model) -> set[int]:
        """1 if the order makes every table's curve rise along x, and -1 if fall; both if flat."""
        result, place = {1, -1}, self.along.argsort()
        everything = [(model, None, np.arange(model.n)[None])]
        for piece, _, columns in everything if model.absent is None else model.pieces:
            path = piece.variables[place[columns].argsort(axis=1)]
            steps = np.unique(np.stack((path[:, :-1], path[:, 1:]), axis=-1).reshape(-1, 2), axis=0)
            for sign in (1, -1):
                if not all(_at_most(piece, *pair) for pair in steps[:, ::sign].tolist()):
                    result.discard(sign)
        return result


def _at_most(model: Model, v: int, w: int) -> bool:
    """Whether the order, or a constant between the two, keeps variable v at or below w."""
    parted = model.bounds is not None and model.bounds[1, v] <= model.bounds[0, w]
    return bool(v == w or parted or model.graph.is_below(v, w))
