"""The likeliest rates that follow an order, for many tables of counts at once.

This is isotonic regression. The fit pools the levels into *blocks*, and each block has its pooled
rate. Counts have a row for each table and a column for each level.
"""

import numpy as np
from scipy import optimize, sparse
from scipy.sparse.csgraph import breadth_first_order, maximum_flow
from scipy.special import rel_entr

from .._orders import Order
from .._tools import Array, paced, pool
from .._tools.splitting import blocks as slices

# The tables of about this many levels in all are fitted together.
_JOINED = 2**13

# SciPy's flows are 32-bit integers. Each block's capacities add up to this, and an inequality's is
# too large to be cut.
_CAPACITY, _UNCUT = 2**30, 2**31 - 1

# Rates that differ by less than this share differ by rounding alone.
_SAME = 1e-13


def blocks(won: Array, trials: Array, order: Order) -> Array:
    """The number of each level's block. No two tables share a number.

    A level without trials has no rate to fit, and joins the block of a neighbour.
    """
    graph, variables = order._graph, order._variables
    won, trials = pool(won, variables), pool(trials, variables)
    result = np.zeros(won.shape, np.intp)
    for rows in paced(list(slices(len(won), _JOINED // graph.n)), "there are many tables to fit"):
        if graph.is_chain:
            along = rows, graph.rising
            result[along] = _of_chains(won[along], trials[along])
        else:
            result[rows] = _by_cuts(won[rows], trials[rows], np.array(graph.pairs, np.intp))
        result[rows] += rows.start * graph.n
    return result[:, variables]


def _of_chains(won: Array, trials: Array) -> Array:
    starts, tried = np.zeros(won.shape, bool), trials > 0
    if tried.any():
        # Each row is lifted clear of the one before it, so that no block spans two of them.
        lifted = won[tried] / trials[tried] + 2 * tried.nonzero()[0]
        fitted = optimize.isotonic_regression(lifted, weights=trials[tried]).x
        starts[tried] = np.diff(fitted, prepend=-1) > 0
    starts &= tried.cumsum(axis=1) > 1
    starts[:, 0] = True
    return starts.cumsum().reshape(won.shape) - 1


def _by_cuts(won: Array, trials: Array, pairs: Array) -> Array:
    """Split each block into the upper part that most wants to rise and the rest, until none gains.

    Neither part ever needs to cross the block's rate again, so each is then fitted alone.
    """
    tables, n = shape = won.shape
    low, high = (pairs.reshape(-1, 1, 2) + n * np.arange(tables)[:, None]).reshape(-1, 2).T
    won, trials, numbers = won.ravel(), trials.ravel(), np.arange(tables).repeat(n)
    may_split = np.ones(len(won), bool)
    while may_split.any():
        rates = pooled_rates(won, trials, numbers)
        gains = (won - rates * trials) * may_split
        gains *= _CAPACITY / np.maximum(np.bincount(numbers, np.abs(gains)), 1e-200)[numbers]
        within = may_split[low] & (numbers[low] == numbers[high])
        upper = _best_upper_set(np.rint(gains), low[within], high[within])
        rises = upper & (pooled_rates(won, trials, 2 * numbers + upper) > rates * (1 + _SAME))
        may_split = np.bincount(numbers, rises)[numbers] > 0
        numbers = np.unique(2 * numbers + rises, return_inverse=True)[1]
    return numbers.reshape(shape)


def _best_upper_set(gains: Array, low: Array, high: Array) -> Array:
    """The set with the most gain that holds each `high` if it holds its `low`: a minimum cut."""
    source, sink = len(gains), len(gains) + 1
    (some,) = gains.nonzero()
    starts = np.append(low, np.where(gains[some] > 0, source, some)).astype(np.int32)
    stops = np.append(high, np.where(gains[some] > 0, some, sink)).astype(np.int32)
    sizes = np.append(np.full(len(low), _UNCUT), np.abs(gains[some])).astype(np.int32)
    network = sparse.csr_array((sizes, (starts, stops)), shape=(sink + 1, sink + 1))
    room = network - maximum_flow(network, source, sink).flow > 0
    result = np.zeros(sink + 1, bool)
    result[breadth_first_order(room, source, return_predecessors=False)] = True
    return result[:source]


def pooled_rates(won: Array, trials: Array, numbers: Array) -> Array:
    """The rate of each level's block, given the blocks' `numbers`."""
    successes, total = (np.bincount(numbers.ravel(), side.ravel()) for side in (won, trials))
    return (successes / np.where(total > 0, total, 1))[numbers]


def deviance(won: Array, trials: Array, numbers: Array) -> Array:
    """Twice the log ratio of each table's likelihood at its own proportions and at the fit."""
    sides = won, trials - won
    total = sum(rel_entr(side, trials * pooled_rates(side, trials, numbers)) for side in sides)
    # Where a level is its own block, only rounding is left.
    return 2 * np.where(np.abs(total) > 4e-16 * trials, total, 0).sum(axis=-1).clip(0)
