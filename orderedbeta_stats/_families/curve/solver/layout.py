"""Where a chain is solved: each knot's window, the tilt, and the panels.

A knot's *window* is the stretch of logits outside which it cannot be found. The *tilt* adds a flow
to the smoothing of every state of a step, and takes it out of the two weights again. That changes
nothing on paper, but keeps the functions moderate where the data oppose the order.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import expit, log_expit

from ...._tools import Array
from .centres import Centres
from .chain import Chain
from .halving import Mesh

# A panel spans up to twice this many standard deviations of all the trials that may lie in it.
_DEVIATIONS = 3.0

# The half width of a panel at a limit, and of one between two knots, in e-foldings of a step.
_LAYER, _LEAP = 4.0, 4.0

# A layer has died away after so many e-foldings.
_SKIN = 64.0

# A flow is rounded down to a multiple of about this many e-foldings over the narrower window.
_COARSEST_TILT = 64.0

# With no tilt and up to this many panels, it is quicker for all the knots to share one window.
_FEW_PANELS = 40


class CurveLayout(NamedTuple):
    """A `mesh`, the window of each knot, and the `centres` with the flows of the tilt."""

    mesh: Mesh
    #: Rows: the first panel of each knot's window, and the one after its last.
    windows: Array
    centres: Centres

    def split(self, which: Array) -> CurveLayout:
        """The layout with some panels halved."""
        moved = np.append(0, (1 + which).cumsum())
        return CurveLayout(self.mesh.split(which), moved[self.windows], self.centres)


def usual_depth(chain: Chain) -> float:
    """How far the weights must fall at the ends of the windows, in e-foldings.

    A level may stay away from its own data to save two jumps, so their cost is included.
    """
    jumps = chain.links[1:-1, 0, -1].min(initial=1)
    return float(38 - 2 * np.log(jumps) + np.log1p(chain.shapes.max()))


def lay_out(chain: Chain, centres: Centres, depth: float) -> CurveLayout:
    """The first layout to try, with windows of this `depth`."""
    sizes = np.maximum((chain.shapes + chain.powers).sum(axis=0), 1e-12)[chain.levels]
    ends = _windows(chain, centres.logits, sizes, depth)
    lengths = (ends[1] - ends[0])[centres.nodes]
    narrower = np.where(lengths > 0, lengths, np.inf)
    narrower = np.minimum(narrower[1:], narrower[:-1]).repeat(np.diff(centres.nodes))
    unit = np.exp2(np.floor(np.log2(_COARSEST_TILT / narrower)))
    tilt = centres._replace(flows=np.floor(centres.flows / unit) * unit)

    mesh = _mesh(chain, centres, sizes, ends)
    if len(mesh.half) <= _FEW_PANELS and not tilt.flows.any():
        ends = chain.limits
    # A window that starts or stops at a held knot includes the panel of no width there.
    left, right = mesh.edges.searchsorted(ends), mesh.edges.searchsorted(ends, "right") - 1
    first, last = np.minimum(left[0], right[0]), np.maximum(left[1], right[1])
    return CurveLayout(mesh, np.clip([first, last], 0, len(mesh.half)), tilt)


def _reach(u: Array, fall: Array) -> Array:
    """A little more than the t at which ``log1p(p expm1(t)) - p t`` is `fall`; p is ``expit(u)``.

    That is how far the tilted log weight of one trial has fallen, at t above its centre `u`.
    """
    p, q, log_p, log_q = expit(u), expit(-u), log_expit(u), log_expit(-u)
    r = fall / (p * q)
    t = np.minimum((fall - log_p) / q, r / 2 + np.sqrt(r) * np.sqrt(r / 4 + 2))
    for _ in range(2):  # Both a step to the fixed point and Newton's step stay above the root.
        total = fall + p * t
        t = np.fmin(t, total - log_p + np.log(-np.expm1(-total) + p * np.exp(-total)))
        excess = np.logaddexp(log_q, log_p + t) - p * t - fall
        t = np.where((t > 0.1) & (t < 1e3) & (u < 20), t - excess / (expit(u + t) - p), t)
    return t


def _windows(chain: Chain, logits: Array, sizes: Array, depth: float) -> Array:
    """Rows: the logits at which each knot's window starts and stops.

    A level that goes up takes all the later ones with it. So it is held back by the pooled trials
    of any run of levels that starts with it, and runs of 1, 2, 4 and so on are tried.
    """
    n = len(sizes)
    stops = np.minimum(np.arange(n) + 2 ** np.arange((n - 1).bit_length() + 1)[:, None], n)
    # The first row of each array here is the mirror image of the chain.
    u = np.array([-logits[chain.levels][::-1], logits[chain.levels]])[:, stops - 1]
    total = np.array([np.append(0, sizes[::-1]), np.append(0, sizes)]).cumsum(axis=1)
    pooled = np.maximum(total[:, stops] - total[:, None, :n], 1e-12)
    down, up = np.fmin.reduce(u + _reach(u, depth / pooled), axis=1)

    # Where there are few trials, the steps themselves keep the ends from straying.
    rates = np.minimum(chain.tail_rates().min(axis=1), chain.smoothing.min(initial=1))
    low = np.full(chain.knots, logits[0] - depth / rates[0])
    high = np.full(chain.knots, logits[-1] + depth / rates[1])
    low[chain.levels], high[chain.levels] = np.fmax(low[0], -down[::-1]), np.fmin(high[0], up)
    low, high = np.maximum(low, chain.limits[0]), np.minimum(high, chain.limits[1])
    return np.array([np.maximum.accumulate(low), np.minimum.accumulate(high[::-1])[::-1]])


def _skins(chain: Chain, cuts: Array, start: float, stop: float) -> Array:
    """The logits on each side of the `cuts` at which the layer of the flat state has died away.

    That layer is far thinner than any other, so panels that grew gradually from it would be many.
    """
    if not len(cuts) or chain.knots == 1:
        return np.empty(0)
    rises = 1 / chain.smoothing.max(axis=1)
    depth = np.exp2(np.ceil(np.log2(rises.sum() + _SKIN * rises.max())))
    room = np.diff(cuts, prepend=start, append=stop) > 4 * depth
    return np.append(cuts[room[:-1]] - depth, cuts[room[1:]] + depth)


def _mesh(chain: Chain, centres: Centres, sizes: Array, ends: Array) -> Mesh:
    """Halve panels until they should resolve every function."""
    start, stop = ends[0, 0], ends[1, -1]
    cuts = np.unique(ends[ends == chain.limits])
    skins = _skins(chain, cuts, start, stop)
    mesh = Mesh.between(start, stop, np.concatenate((cuts, skins, ends[0, ends[0] == ends[1]])))
    (low, high), total = ends[:, chain.levels], np.append(0, sizes.cumsum())
    first, last = centres.logits[[0, -1]]
    leap = _LEAP / chain.smoothing.min(initial=1)

    # At a limit, the stiffest state and a weight that presses on it each leave a thin layer.
    x = expit(centres.logits)
    pressure = np.abs(chain.shapes[0] * (1 - x) - chain.shapes[1] * x).max() if len(cuts) else 0
    stiffest = np.sort(chain.smoothing.max(axis=0, initial=1))[:-3:-1]
    layers = _LAYER / (stiffest + centres.flows.max(initial=0) + pressure)

    while True:
        left, right, half = mesh.edges[:-1], mesh.edges[1:], mesh.half
        near = np.maximum(np.maximum(left, -right), 0)  # The distance from a logit of 0.
        trials = total[low.searchsorted(right)] - total[high.searchsorted(left, "right")]
        wide = half * half * trials * expit(near) * expit(-near) > _DEVIATIONS**2
        wide |= half > 1.5 + near / 3  # The weights have poles at a distance of pi from 0.
        wide |= (half > leap) & (left < last) & (right > first)
        wide |= mesh.is_abrupt()
        for layer, edges in zip(layers, (cuts, skins), strict=True) if len(cuts) else ():
            is_edge = np.isin(mesh.edges, edges)
            wide |= (half > layer) & (is_edge[:-1] | is_edge[1:])
        wide &= (left < stop) & (right > start) & mesh.can_split()
        if not wide.any():
            return mesh.within(start, stop)
        mesh = mesh.split(wide)
