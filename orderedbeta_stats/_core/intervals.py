"""Medians and credible intervals of every level."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize.elementwise import find_root
from scipy.special import expit, logit

from .. import _arguments
from .._tools import LARGE, Array, CachePolicy, blocks, groups, paced
from .joint import Joint, flat_rates, is_present

KINDS = ("equal-tailed", "shortest")

# The mass outside an interval is split between the tails in the odds exp(t). These values
# of t are tried first. The later ones are tried only where the interval keeps shortening.
_FIRST_SPLITS = np.array([-3.0, -1, 1, 3])
_LATER_SPLITS = (6.0, 12.0, 24.0, 40.0)

# Marginals that are searched together, and whose tables are kept meanwhile.
_SEARCHED = 1500

# Where a density may have several peaks, the splits are so close that each interval shares most of
# its mass with the next. Their number stays within these.
_FEWEST_SPLITS, _MOST_SPLITS = 24, 400


def _of_each_rate(joint: Joint, mass: Array, compute: Callable[..., Array], count: int) -> Array:
    """`count` results of ``compute(k, mass)`` for every rate; NaN at absent levels."""
    _arguments.with_batch(joint.batch_shape, confidence=mass.shape)
    k, mass = np.broadcast_arrays(flat_rates(joint), mass[..., None])
    result, (present,) = np.full((count, k.size), np.nan), is_present(joint, k).ravel().nonzero()
    for block in paced(list(blocks(len(present), LARGE)), "the input is large"):
        some = present[block]
        result[:, some] = compute(k.flat[some], mass.flat[some])
    return result.reshape(count, *k.shape)


def median(joint: Joint) -> Array:
    """Every level's median."""
    return _of_each_rate(joint, np.array(0.5), joint.marginals.ppf, 1)[0]


def interval(joint: Joint, confidence: Any, kind: str) -> tuple[Array, Array]:
    """Every level's interval of one of the `KINDS`."""
    mass = joint.indexer._replace(exact=False).per_table(confidence, "confidence")
    _arguments.require((mass >= 0) & (mass <= 1), mass, "confidence", "between 0 and 1")
    compute: Callable[..., Array] = joint.marginals.interval
    if _arguments.choice(kind, "kind", KINDS) == "shortest":
        _arguments.require(mass > 0, mass, "confidence", "positive for the shortest interval")
        compute = partial(_shortest_in_blocks, joint)
    low, high = _of_each_rate(joint, mass, compute, 2)
    return low, high


def _shortest_in_blocks(joint: Joint, k: Array, mass: Array) -> Array:
    """`_shortest`, for blocks of tables that keep their solutions while the search lasts."""
    if not k.max() >= (n := joint.indexer.n):
        return _shortest(joint, k, mass)
    result, size = np.empty((2, len(k))), max(min(_SEARCHED // n, joint.block_size), 1)
    for _, some in paced(groups(k // (n * size)), "the batch is large"):
        distinct, tables = np.unique(k[some] // n, return_inverse=True)
        block = joint.take(distinct, CachePolicy.FOR_SEARCH)
        result[:, some] = _shortest(block, tables * n + k[some] % n, mass[some])
    return result


def _first_splits(joint: Joint, mass: Array) -> Array:
    """The splits that are tried for every rate, which lie between the `_LATER_SPLITS`."""
    if not joint.several_peaks:
        return _FIRST_SPLITS
    count = int(np.clip(4 * (1 / mass.min() - 1), _FEWEST_SPLITS, _MOST_SPLITS))
    return logit(np.arange(1, count) / count)


def _shortest(joint: Joint, k: Array, mass: Array) -> Array:
    """The shortest interval either reaches an end, or has equal densities at its two ends."""
    marginals = joint.marginals

    def ends(t: Array, which: Array) -> Array:
        outside = 1 - mass[which]
        low = marginals.ppf(k[which], outside * expit(t))
        return np.array([low, marginals.ppf(k[which], outside * expit(-t), upper=True)])

    def imbalance_at(x: Array, which: Array) -> Array:
        """A number with the sign of the slope of the interval's width in t."""
        low, high = marginals.density(k[np.tile(which, 2)], x.ravel(), True).reshape(2, -1)
        return np.nan_to_num(np.arcsinh(low - high), posinf=1e3, neginf=-1e3)

    def imbalance(t: Array, which: Array) -> Array:
        t, which = np.broadcast_arrays(t, which)
        flat = which.ravel().astype(np.intp)
        return imbalance_at(ends(t.ravel(), flat), flat).reshape(t.shape)

    each = np.arange(len(mass))
    later = np.append(_LATER_SPLITS, np.inf)
    splits = np.concatenate((-later[::-1], _first_splits(joint, mass), later))
    first, last = len(_LATER_SPLITS) + 1, len(splits) - len(_LATER_SPLITS) - 1
    signs = np.full((len(splits), len(mass)), np.nan)
    extremes = ends(splits[[0, -1]].repeat(len(each)), np.tile(each, 2))
    signs[[0, -1]] = imbalance_at(extremes, np.tile(each, 2)).reshape(2, -1)
    signs[first:last] = imbalance(splits[first:last, None], each)
    downward, upward = range(first - 1, 0, -1), range(last, len(splits) - 1)
    for rows, sign in (downward, 1), (upward, -1):
        for row in rows:
            # A minimum lies further out if the width falls that way, but rises at the very end.
            open_ = (sign * signs[row + sign] > 0) & (sign * signs[0 if sign > 0 else -1] < 0)
            if open_.any():
                signs[row, open_] = imbalance(splits[row], each[open_])

    # Candidates: the middle, which wins a draw; both extremes; and every local minimum.
    left, which = ((signs[1:-2] < 0) & (signs[2:-1] >= 0)).nonzero()
    roots = np.zeros(0)
    if len(left):
        bracket = splits[left + 1], splits[left + 2]
        tolerances = {"xatol": 1e-13, "fatol": 1e-12}
        roots = find_root(imbalance, bracket, args=(which,), tolerances=tolerances).x
    which = np.concatenate((which, each))
    found = np.hstack((ends(np.append(roots, 0 * mass), which), extremes))
    width = (found[1] - found[0]) * np.repeat([1, 1 + 1e-13], [len(which), 2 * len(each)])
    which = np.concatenate((which, each, each))
    best = np.lexsort((width, which))
    return found[:, best[which[best].searchsorted(each)]]
