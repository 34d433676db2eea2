"""Which of many independent variables is the largest, at a cost that is linear in their number.

The chance for variable k is the integral of ``w_k`` times the distribution functions of all the
others. A variable far behind wins only deep in the lower tails of the leaders, so the panels follow
the distribution function of the maximum down as far as any variable needs, or until it underflows.
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import log_ndtr

from ....._numerics.grid import ALONG, BASIS, EPS, NODES, SUMMARY, Grid, plain_rates
from ....._numerics.panels.products import times
from ....._tools import Array, blocks
from ..results import Answer, Tables, allowance
from . import fitted, spacing, tilts
from .tilts import Tilt

# Panels are asked for where the distribution function of the maximum has fallen by these
# e-foldings, each to span the second number of them.
_DEPTHS = np.array([0.003, 0.05, 0.4, 1.5, 4, 9, 18, 32, 55, 90, 150, 250, 400, 580, 780])
_STEPS = np.array([0.02, 0.2, 1.1, 2.8, 4.8, 6, 6.5, 6.5, 6.5, 7, 7, 7, 7.5, 7.5, 7.5])
_DEPTHS, _STEPS = _DEPTHS[:, None, None], _STEPS[:, None, None]
_BISECTIONS = 22

# A smaller chance than this may lose its digits to underflow.
_TINY = 1e-303

# Variables times panels in one go.
_CELLS = 2**12


def solve(tables: Tables, lowest: bool, fineness: int) -> Answer:
    """For each table, each variable's chance of being the largest, and then ``E[max(X)]``.

    If the `lowest` wins, these are for the smallest. Every entry has an excess of its own.
    """
    tables = Tables(tables.b, tables.a) if lowest else tables
    a, b = tables[:2]
    tilt = tilts.tilt(tables, np.empty((0, 2)), np.log(a / b), a[:, :0])
    edges, (values, errors) = _lay(tilt, fineness), np.empty((2, len(a), a.shape[1] + 1))
    order = edges.panels.argsort()
    for block in blocks(len(a), _CELLS // (a.shape[1] * int(edges.panels.mean()))):
        members = order[block]
        grid = edges.grid(members)
        values[members], errors[members] = _integrate(tilt.take(members), grid, lowest)
    errors += values * (2 * EPS * np.sqrt((tilt.size * tilt.p).sum(axis=1) + 10))[:, None]
    size = np.maximum(tables.size()[:, None], -np.log(values + _TINY))
    return Answer(values, errors / (2 * allowance(size) * values + _TINY))


def _lay(tilt: Tilt, fineness: int) -> spacing.Edges:
    def log_cdf(u: Array) -> Array:
        """Roughly that of the maximum, from the signed root of each weight's fall."""
        offset = u - tilt.centre
        root = np.copysign(np.sqrt(2 * np.abs(tilt.log(offset))), offset)
        return log_ndtr(root).sum(axis=2, keepdims=True)

    # 1. Find the depths, on a scale that is even near the leader and geometric far from it.
    offsets = tilt.reach(fitted.DEPTHS * fineness)
    points, widths = tilt.centre + offsets, fitted.demands(tilt, offsets)
    origin, unit = points[4].max(axis=1)[:, None], widths.min(axis=(0, 2))[:, None]
    place, step = np.zeros((len(_DEPTHS), len(unit), 1)), 48.0
    for _ in range(_BISECTIONS):
        step /= 2
        place += np.where(log_cdf(origin + unit * np.sinh(place)) < -_DEPTHS, step, -step)
    path = origin + unit * np.sinh(place)
    along = np.abs(np.gradient(path, axis=0) / np.gradient(np.log(_DEPTHS), axis=0)) / _DEPTHS

    # 2. Go as deep as the least likely winner needs.
    needed = 45 - (tilt.log(path - tilt.centre) - _DEPTHS).max(axis=0).min(axis=1)[:, None]
    deeper = np.append(_DEPTHS[:1] * 0, _DEPTHS[:-1], axis=0) > needed
    floor = np.where(deeper, np.inf, path).min(axis=0)

    # 3. A variable that reaches above the floor must be integrated from where it is far smaller.
    rivals = points[-1] > floor
    start = np.minimum(floor - tilt.centre, 0)
    below = np.where(rivals, tilt.log(start), 0) - 40 * fineness
    low = np.where(rivals, tilt.centre + tilt.reach(below[None])[0], floor)
    low, high = np.minimum(low, floor), np.maximum(points[-1], floor)
    widths = np.where(rivals, widths, np.inf)
    # A variable far behind may still win well above the leader's window, if it is wider.
    wide = np.maximum(tilt.log(path[0] - tilt.centre), -750) - 40 * fineness
    high = np.maximum(high, tilt.centre + tilt.reach(-np.minimum(wide, -48)[None])[0])
    points = np.hstack((fitted.rows(points), fitted.rows(path)))
    widths = np.hstack((fitted.rows(widths), fitted.rows(np.where(deeper, np.inf, along * _STEPS))))
    start, stop = low.min(axis=1, keepdims=True), high.max(axis=1, keepdims=True)
    return spacing.edges(points, widths, start, stop, low[:, :0], fineness)


def _panel_errors(summary: Array) -> Array:
    """From a `SUMMARY`, with the shape ``(variables, 3, panels, tables)``."""
    errors = (np.abs(summary) * plain_rates(summary.shape[2])).sum(axis=1)
    return errors + EPS / 2 * np.abs(summary[:, 0])


def _apply(matrix: Array, values: Array) -> Array:
    result = times(matrix, values.reshape(len(values), NODES, -1))
    return result.reshape(len(values), -1, *values.shape[2:])


def _variables(tilt: Tilt, grid: Grid) -> Iterator[tuple[slice, Array, Array, Array]]:
    """Blocks of variables: their weights, their log distribution functions, and the errors."""
    for block in blocks(tilt.centre.shape[1], _CELLS // grid.half.size):
        own = tilt.variables(block)
        logs = own.log((grid.edges[:-1] - own.centre) + grid.half * ALONG) + own.log_peak
        weights = np.exp(np.maximum(logs, -705)) * (logs > -705) * grid.half
        summary = _apply(SUMMARY, weights)
        masses, errors = summary[:, 0], _panel_errors(summary)
        within = _apply(BASIS.integrate.T, weights)
        below, above = np.zeros((2, *masses.shape))
        below[:, 1:], above[:, :-1] = masses[:, :-1].cumsum(1), masses[:, :0:-1].cumsum(1)[:, ::-1]
        below, above = within + below[:, None], (above + masses)[:, None] - within
        # Near 1, the mass above keeps the digits that a product of thousands needs.
        upper = above < 0.5
        log = np.where(upper, np.log1p(-above), np.log(np.maximum(below, 1e-308)))
        from_above = 2 * errors[:, ::-1].cumsum(1)[:, None, ::-1]
        from_below = np.minimum(errors.cumsum(1)[:, None] / np.abs(below), 1e6)
        error = np.where(upper, from_above, from_below)
        yield block, weights, np.minimum(log, 0), np.fmin(error, 1e6)


def _integrate(tilt: Tilt, grid: Grid, lowest: bool) -> tuple[Array, Array]:
    """The results of `solve` on one grid, and their absolute errors."""
    n = tilt.centre.shape[1]
    kept = list(_variables(tilt, grid)) if n * grid.half.size <= 16 * _CELLS else None
    total, doubt = np.zeros((2, NODES, *grid.half.shape))
    for _, _, log, error in kept or _variables(tilt, grid):
        total += log.sum(axis=0)
        doubt += error.sum(axis=0)
    doubt -= EPS * total

    values, errors = np.empty((2, n + 1, grid.half.shape[1]))
    largest = np.zeros(total.shape)  # The density of the maximum.
    for block, weights, log, _ in kept or _variables(tilt, grid):
        density = weights * np.exp(np.maximum(total - log, -745))
        largest += density.sum(axis=0)
        values[block], errors[block] = _quadrature(density, doubt)
    values[n:], errors[n:] = _quadrature((largest * grid.sides[int(lowest)])[None], doubt)
    return values.T, errors.T


def _quadrature(density: Array, doubt: Array) -> tuple[Array, Array]:
    summary = _apply(SUMMARY, density)
    inherited = _apply(SUMMARY[:1], density * doubt)[:, 0]
    return summary[:, 0].sum(axis=1), (_panel_errors(summary) + inherited).sum(axis=1)
