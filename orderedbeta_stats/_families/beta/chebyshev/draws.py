"""The map from uniform points to exact draws, written once for both routes.

Each function takes rows of uniform points, one for each draw, and returns rows of logits
and a bound on the relative error of the conditional probabilities that placed them.
"""

import math
from collections.abc import Callable
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from ...._numerics.panels.pieces import Pieces
from ...._orders import Tree
from ...._tools import BLOCK, Array, blocks
from .recursion import DownSets, Messages, Recursion

# Turning a uniform by an irrational share of the circle keeps round numbers, such as 1/2,
# off the borders between the choices.
_TURN = (5**0.5 - 1) / 2

# Below this, a uniform loses too many digits when it is taken from 1.
_SMALL = 1e-3


class Ladder(NamedTuple):
    """A stack of running integrals, ready to be inverted."""

    pieces: Pieces  # With a function for each row and table, the tables running fastest.
    tables: int
    logarithmic: bool  # Whether `pieces` holds the logs.
    errors: Array | None  # The absolute error of each function on each panel.
    rates: Array | None = None  # If given, each function lacks the factor ``exp(rate * u)``.

    def at(self, function: Array, u: Array) -> Array:
        return self.pieces.at(function, *self.pieces.locate(function, u))

    def descend(
        self, function: Array, limit: Array, start: Array, share: Array
    ) -> tuple[Array, Array | float]:
        """Where each function has a `share` of its value `start` at the `limit`; and the error."""
        target = start + np.log(share) if self.logarithmic else start * share
        if self.rates is None:
            u, panel = self.pieces.invert(function, target)
        else:
            rates = self.rates[function]
            u, panel = self.pieces.invert_tilted(function, target, rates, limit, self.logarithmic)
            target = np.minimum(self.at(function, u), start)
        doubt = 0.0 if self.errors is None else self.errors[function, panel] / np.abs(target)
        # The ends of the unit interval go to the ends of the conditional support.
        if share.min() > 0 and share.max() < 1:
            return np.fmin(u, limit), doubt
        return np.where(share == 0, -np.inf, np.where(share == 1, limit, np.fmin(u, limit))), doubt


#: Makes a `Ladder` of a stack, turned round if it runs downward, for a number of points.
Prepare = Callable[[Any, bool, int], Ladder]


def draw(
    recursion: Recursion[Any], prepare: Prepare, table: Array, uniform: Array
) -> tuple[Array, Array]:
    """The logits for rows of `uniform` points, each from its `table`; and their error."""
    if isinstance(recursion, Messages):
        if len(uniform) == 1 and uniform.min() > _SMALL and uniform.max() < 1:
            plan = recursion.plan
            ladders = [prepare(recursion.inward[v], plan.downward[v], 1) for v in range(plan.n)]
            if all(ladder.tables == 1 and ladder.rates is None for ladder in ladders):
                return _one_from_tree(plan, ladders, uniform[0].tolist())
        return _from_tree(recursion, prepare, table, uniform)
    assert isinstance(recursion, DownSets)
    return _from_down_sets(recursion, prepare, table, uniform)


def _from_tree(
    messages: Messages[Any], prepare: Prepare, table: Array, uniform: Array
) -> tuple[Array, Array]:
    """Given its parent's value, a variable's message is its distribution function."""
    plan, count = messages.plan, len(uniform)
    # The last row stands for the root's parent.
    logits, error = np.full((plan.n + 1, count), np.inf), np.zeros(count)
    for v in reversed(plan.inward):
        downward = plan.downward[v]
        ladder = prepare(messages.inward[v], downward, count)
        facing = None
        has_plain_logs = ladder.logarithmic and ladder.rates is None
        if downward and has_plain_logs and uniform[:, v].min() < _SMALL:
            facing = prepare(messages.facing(v), False, count)
        for block in blocks(count, BLOCK // 2):
            limit, share, function = logits[plan.parent[v], block], uniform[block, v], table[block]
            if downward:
                limit, share = -limit, 1 - share
            start = ladder.at(function, limit)
            u, doubt = ladder.descend(function, limit, start, share)
            if downward:  # The error counts against the lower tail, as it does in a chain.
                u, q = -u, uniform[block, v]
                doubt = doubt * np.maximum(share / q, 1)
                if facing:
                    u = _just_above(facing, function, -limit, start, q, u)
            logits[v, block] = u
            error[block] = np.maximum(error[block], doubt)
    return logits[:-1].T, error


def _just_above(
    lower: Ladder, function: Array, limit: Array, above: Array, q: Array, u: Array
) -> Array:
    """`u`, but from the `lower` integral where a small share `q` of the mass `above` is wanted."""
    target = np.logaddexp(lower.at(function, limit), above + np.log(q))
    better = (q > 0) & (q < _SMALL) & (target < np.log(0.5))
    return np.where(better, np.maximum(lower.pieces.invert(function, target)[0], limit), u)


def _one_from_tree(plan: Tree, ladders: list[Ladder], uniform: list[float]) -> tuple[Array, Array]:
    """A quick draw from a tree at one point inside the cube, for loops of updates and draws."""
    logits, error = [math.inf] * (plan.n + 1), 0.0
    for v in reversed(plan.inward):
        sign, share = (-1, 1 - uniform[v]) if plan.downward[v] else (1, uniform[v])
        ladder, limit = ladders[v], sign * logits[plan.parent[v]]
        lower = math.log(share).__add__ if ladder.logarithmic else share.__mul__
        u, panel, target = ladder.pieces.descend_one(limit, lower)
        logits[v] = sign * min(u, limit)
        if ladder.errors is not None:
            error = max(ladder.errors[0, panel] / abs(target), error)
    return np.array([logits[:-1]]), np.array([error])


def _from_down_sets(
    sets: DownSets[Any], prepare: Prepare, table: Array, uniform: Array
) -> tuple[Array, Array]:
    """From the top down, choose the largest variable that is left, and then its value.

    One uniform serves for both: its place within the chosen share is uniform again.
    """
    count, n = uniform.shape
    logits, error = np.empty((count, n)), np.zeros(count)
    state, previous = np.zeros(count, np.intp), np.full(count, np.inf)
    for size in range(n, 0, -1):
        visited = np.bincount(state) > 0
        # The plan says whether there is a choice, so that no row depends on the others.
        moves = sum(len(move.larger) for move in sets.plan.moves[size - 1])
        branches = moves > len(sets.plan.layers[size])
        stack, ways, variables, left = sets.exits(size, visited.nonzero()[0])
        ladder, rank = prepare(stack, False, count), visited.cumsum() - 1
        for block in blocks(count, BLOCK // 2):
            options, limit = ways.T[:, rank[state[block]]], previous[block]
            functions = options * ladder.tables + table[block]
            values = _values(ladder, functions, options >= 0, limit)
            choice, share = np.zeros(len(limit), np.intp), uniform[block, size - 1]
            if branches:
                choice, share = _choose(values, ladder.logarithmic, share)
            chosen = choice, np.arange(len(limit))
            u, doubt = ladder.descend(functions[chosen], limit, values[chosen], share)
            previous[block] = u
            logits[block][chosen[1], variables[options[chosen]]] = u
            state[block], error[block] = left[options[chosen]], np.maximum(error[block], doubt)
    return logits, error


def _values(ladder: Ladder, functions: Array, real: Array, u: Array) -> Array:
    """Each row of `functions` at the logits `u`; nothing, where they are not `real`."""
    place = ladder.pieces.locate(functions[0], u)
    result = np.full(functions.shape, -np.inf if ladder.logarithmic else 0.0)
    for row, function, wanted in zip(result, functions, real, strict=True):
        some = slice(None) if wanted.all() else wanted.nonzero()[0]
        row[some] = ladder.pieces.at(function[some], *(part[some] for part in place))
    return result


def _choose(values: Array, logarithmic: bool, uniform: Array) -> tuple[Array, Array]:
    """A row for each column, with odds in proportion to `values`; and a new uniform."""
    odds = np.exp(values - values.max(axis=0)) if logarithmic else np.maximum(values, 0)
    borders = np.array(list(accumulate(odds)))  # NumPy is slow to do so down a few long rows.
    turned = uniform + _TURN
    turned = (turned - np.floor(turned)) * borders[-1]
    choice = ((borders[:-1] <= turned) & (borders[:-1] < borders[-1])).sum(axis=0)
    chosen = choice, np.arange(len(uniform))
    return choice, np.fmin(np.fmax(1 - (borders[chosen] - turned) / odds[chosen], 0), 1)
