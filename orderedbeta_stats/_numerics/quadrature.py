"""Many integrals of positive functions at once, in logs, by adaptive Clenshaw-Curtis panels."""

from collections.abc import Callable

import numpy as np

from .._tools import Array, warn
from .grid import BASIS

_MAX_ROUNDS, _MOST_PANELS = 120, 600

# A function may jump at an edge, so the outer nodes move inward by this share of their size.
_NUDGE = 4e-15


def _panels(
    log_f: Callable[[Array, Array], Array], owner: Array, left: Array, right: Array
) -> Array:
    """Rows: the logs of each panel's integral, of its error, and of the function at each end."""
    half = (right - left) / 2
    s = left[:, None] + half[:, None] * (BASIS.nodes + 1)
    s[:, 0] += np.minimum(_NUDGE * (1 + np.abs(left)), half / 1000)
    s[:, -1] = right - np.minimum(_NUDGE * (1 + np.abs(right)), half / 1000)
    logs = log_f(owner.repeat(BASIS.size), s.ravel()).reshape(s.shape)
    top = np.maximum(logs.max(axis=1), -1e300)
    values, scale = np.exp(logs - top[:, None]), top + np.log(half)
    sums = np.log([values @ BASIS.weights, np.abs(values @ BASIS.last).sum(axis=1)]) + scale
    return np.vstack((sums, logs[:, 0], logs[:, -1]))


def log_integral(
    log_f: Callable[[Array, Array], Array],
    edges: Array,
    tolerance: Array,
    ends: Array | None = None,
) -> Array:
    """The log of the integral of ``exp(log_f(which, s))`` for each row of sorted `edges`.

    Without `ends`, the `tolerance` is absolute. With them it is relative, and a range grows
    towards these ends for as long as its function matters.
    """
    count, (low, high) = len(edges), edges.T[[0, -1]]
    owner, place = (edges[:, 1:] > edges[:, :-1]).nonzero()
    left, right = edges[owner, place], edges[owner, place + 1]
    total = np.full(count, -np.inf)
    if not len(owner):
        return total
    found = _panels(log_f, owner, left, right)
    for _ in range(_MAX_ROUNDS):
        total[:] = -np.inf
        np.logaddexp.at(total, owner, found[0])
        allowed = np.log(tolerance)
        if ends is not None:  # The rounding of a large log is noise in the function.
            allowed = total + np.log(np.fmax(tolerance, np.minimum(-1e-13 * total, 1)))
        bad = (found[1] > allowed[owner]) & (right - left > 1e-13 * np.abs(left))
        middle = (left[bad] + right[bad]) / 2
        new = [(owner[bad], left[bad], middle), (owner[bad], middle, right[bad])]
        if ends is not None:
            span = high - low
            busy = found[2:] + np.log(span[owner]) > allowed[owner]
            some = owner[busy[0] & (left == low[owner]) & (left > ends[0, owner])]
            before, low[some] = low[some], np.maximum(low - span, ends[0])[some]
            new.append((some, low[some], before))
            some = owner[busy[1] & (right == high[owner]) & (right < ends[1, owner])]
            before, high[some] = high[some], np.minimum(high + span, ends[1])[some]
            new.append((some, before, high[some]))
        added = [np.concatenate(arrays) for arrays in zip(*new, strict=True)]
        if not len(added[0]):
            return total
        if np.bincount(owner).max() > _MOST_PANELS:
            break
        found = np.hstack((found[:, ~bad], _panels(log_f, *added)))
        kept = owner[~bad], left[~bad], right[~bad]
        owner, left, right = map(np.append, kept, added)
    warn("an integral has not converged, so the result may be inaccurate")
    return total
