"""Solve a chain: make both passes, estimate their error, and refine until that is small enough."""

from typing import NamedTuple

import numpy as np

from ...._numerics.grid import BASIS, BEYOND, NODES, SUMMARY, TRUNCATION
from ...._numerics.panels.products import times
from ...._tools import Array, warn
from .centres import centres
from .chain import STATES, Chain
from .knot_marginals import KnotMarginals
from .layout import CurveLayout, lay_out, usual_depth
from .passes import Passes

#: The contract of a probability, for each unit of a chain's `size`.
CONTRACT = 1e-11

# Refinement aims at this share of the contract.
_AIM = 0.1

_MAX_ROUNDS, _MAX_DEPTH = 30, 1000

# Their densities take about 500 MB.
_MOST_CELLS = 2_500_000


class Solution(NamedTuple):
    """All that is kept of a solved `chain`."""

    chain: Chain
    layout: CurveLayout
    #: The log of the integral of the chain's density.
    log_total: float
    marginals: KnotMarginals
    #: The estimated error of that log, and the absolute error of any marginal probability.
    error: float

    @property
    def size(self) -> float:
        """The factor by which large counts and large logs loosen the contract."""
        return max(_size(self.chain), abs(self.log_total))


class _Attempt(NamedTuple):
    log_total: float
    marginals: KnotMarginals
    #: What each panel adds to the error.
    errors: Array
    #: About how much probability the windows cut off.
    outside: float


def _size(chain: Chain) -> float:
    return max(10.0, float(chain.shapes.sum(axis=0).max()) ** 0.5)


def solve(chain: Chain, slack: float = 1.0) -> Solution:
    """The solution to within the contract times a `slack`, or else with a warning."""
    middle, depth = centres(chain), usual_depth(chain)
    layout, allowed = lay_out(chain, middle, depth), slack * CONTRACT * _size(chain)
    for round_ in range(_MAX_ROUNDS):
        log_total, marginals, errors, outside = _attempt(chain, layout)
        error = float(errors.sum() + outside)
        if error <= _AIM * allowed or round_ == _MAX_ROUNDS - 1:
            break
        # Unresolved functions are noise at the ends of the windows too, so panels come first.
        if outside > max(_AIM * allowed / 2, 100 * errors.sum()) and depth < _MAX_DEPTH:
            depth *= 2
            better = lay_out(chain, middle, depth)
        else:
            worst = _worst(errors, _AIM * allowed / 4) & layout.mesh.can_split()
            better = layout.split(worst)
            if not worst.any():
                break
        if np.diff(better.windows, axis=0).sum() > _MOST_CELLS:
            break
        layout = better
    result = Solution(chain, layout, log_total, marginals, error)
    if not error < 1e-2:
        raise ArithmeticError("this curve could not be solved; please report its counts")
    if error > slack * CONTRACT * result.size:
        warn(f"this curve is hard to solve, and its probabilities may be off by {error:.1g}")
    return result


def _worst(errors: Array, spare: float) -> Array:
    """Whether each error is among the largest, where the others add up to no more than `spare`."""
    rising = np.sort(errors)
    return ~(errors <= rising[rising.cumsum() <= spare].max(initial=0))


def _attempt(chain: Chain, layout: CurveLayout) -> _Attempt:
    """Both passes on one layout. A knot's density is the product of the two, summed over states.

    An error in one pass matters as much as the other pass is large there. So a cell's error is the
    last Chebyshev coefficients of each times the size of the other, and those of their product.
    The errors of different knots have unrelated signs, and so add up in squares.
    """
    passes, mesh = Passes(chain, layout), layout.mesh
    densities, squares = np.zeros((passes.starts[-1] + 1, NODES)), np.zeros(len(mesh.half))
    left, log_total, outside = None, None, 0.0
    for knots, weights, leaving, log_scale in passes.last_first():
        arriving = []
        for k, weight in zip(reversed(knots), reversed(weights), strict=True):
            arriving.append(passes.arrive_backward(k, left))
            left = passes.leave_backward(k, arriving[-1], weight)
        below = np.concatenate(leaving, axis=1)[:, :, 0]
        above = np.concatenate(arriving, axis=1)[:, ::-1, 0, ::-1].copy()

        owner, panels = passes.cells(np.arange(knots.start, knots.stop))
        starts = passes.starts[knots.start : knots.stop + 1] - passes.starts[knots.start]
        product = np.einsum("scj,scj->cj", below, above)
        mass, roughness = _summary(product)
        totals = np.add.reduceat(mass * mesh.half[panels], starts[:-1])
        if log_total is None:
            log_total = float(np.log(totals[-1])) + log_scale + passes.log_factor()
        shares = mesh.half[panels] / np.abs(totals)[owner - knots.start]
        own = densities[passes.starts[knots.start] : passes.starts[knots.stop]]
        np.multiply(product, shares[:, None], own)

        (first, rough_first), (second, rough_second) = _summary(below), _summary(above)
        crossed = np.abs(first) * rough_second + np.abs(second) * rough_first
        roughness += crossed.reshape(STATES, -1).sum(axis=0) / 2
        squares += np.bincount(panels, (TRUNCATION * roughness * shares) ** 2, len(squares))

        ends = np.abs([own[starts[:-1], 0], own[starts[1:] - 1, -1]])
        is_cut = mesh.edges[layout.windows[:, knots]] != chain.limits[:, knots]
        outside += BEYOND * float(ends[is_cut].max(initial=0))
    assert log_total is not None
    if not np.isfinite(log_total):
        squares[:] = np.inf
    marginals = KnotMarginals(mesh, layout.windows, passes.starts, densities)
    return _Attempt(log_total, marginals, np.nan_to_num(squares**0.5, nan=np.inf), outside)


def _summary(values: Array) -> tuple[Array, Array]:
    """For each panel's values: their integral over [-1, 1], and their last two coefficients."""
    mass, *last = times(SUMMARY, values.reshape(-1, BASIS.size).T)
    return mass, np.abs(last[0]) + np.abs(last[1])
