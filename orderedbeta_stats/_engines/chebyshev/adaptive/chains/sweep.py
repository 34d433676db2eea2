"""The recursion over levels, ``F_k' = w_k F_(k-1)``, for rows of limits at once.

``w_k`` is the density of the logit of a Beta(a_k, b_k) variable, set to zero outside the
row's limits. So ``F_k(u)`` is the probability that the first k independent variables
are in order, within their limits and below u.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ....._typing import Array
from ...panels import densities
from ...panels.logits import Weight
from ...panels.mesh import Mesh, after_edges, around_peaks, base_edges, kink_width, zeros
from .integral import PEAK_WIDTH, Integral, integrate

# Peaks laid before the first level. It saves rounds of refinement, which only short
# vectors notice; and only peaks this wide, for narrow ones burden every level.
_EARLY_PEAKS = 12
_EARLY_WIDTH = 1 / 16

# A mesh is tidied when it has grown by half, and has this many panels a row.
_CROWDED = 64

# Joining may move log F by this much for each unit of its size. It is a real error
# and may recur, so it is kept near rounding.
_JOIN_TOLERANCE = 2e-15


class Limits(NamedTuple):
    """Where each level's weight is nonzero. All arrays are ``(levels, rows)``."""

    origin: Array  # The logit from which the other positions are measured.
    shift: Array  # Its change from the level before, more exactly than by subtraction.
    lower: Array  # The lower limit, or -inf.
    start: Array  # The first edge of the mesh.
    stop: Array  # The upper limit and last edge.

    @classmethod
    def below(cls, stop: Array, extent: float) -> "Limits":
        """Upper limits only, at the logits `stop`."""
        zero = np.zeros(stop.shape)
        return cls(zero, zero, zero - np.inf, zero - extent, np.minimum(stop, extent))


#: (origin, offset, c), for a factor of ``w_k(origin + offset) * exp(c)``.
Gain = tuple[Array, Array, Array]


class Level(NamedTuple):
    """``F_k``, as its hazard and the ratio of its total to that of ``F_(k-1)``."""

    mesh: Mesh
    hazard: Array
    gain: Gain


def sweep(
    a: Array, b: Array, limits: Limits, extent: float, floors: Callable[[], Array] | None
) -> Iterator[Level]:
    """Yield each level in turn.

    `floors` returns the ``(levels, rows)`` logits below which nothing matters. It is
    called only if the mesh gets crowded.
    """
    base = base_edges(extent)
    moves = np.zeros(len(a), bool)
    for array in limits.origin, limits.lower, limits.stop:
        moves[1:] |= (array[1:] != array[:-1]).any(axis=1)
    moves |= limits.shift.any(axis=1)

    mesh = _first_mesh(a, b, limits, base)
    hazard = zeros(mesh)
    crowded = smallest = _CROWDED * len(mesh.origin)
    for k, weight in enumerate(map(Weight, *Weight.of(a, b))):
        lost: Array | float = 0.0
        if moves[k]:
            mesh, hazard, lost = _move_limits(mesh, hazard, limits, k, base)
        tidy = len(mesh) > crowded
        if tidy:
            if floors:
                mesh, hazard = _trim(mesh, hazard, floors()[k] - mesh.origin)
            mesh, hazard = _join(mesh, hazard)
        result = integrate(mesh, hazard, weight, mesh.left[mesh.first] - limits.lower[k], k)
        mesh, hazard = result.mesh, result.hazard
        if tidy:
            crowded = max(smallest, 3 * len(mesh) // 2)
        yield _level(result, lost)


def log_totals(a: Array, b: Array, gains: list[Gain]) -> Array:
    """``log F_k`` at its upper limit, as ``(levels, rows)``, from each level's gain."""
    origin, offset, log_factor = np.array(gains).transpose(1, 0, 2)
    steps = densities.log_weight(a[:, None], b[:, None], origin, offset) + log_factor
    return np.minimum(steps, 0).cumsum(axis=0)


def _level(result: Integral, lost: Array | float) -> Level:
    mesh = result.mesh
    # By how much log F_(k-1) at the anchor falls short of its total.
    deficit = lost + np.add.reduceat(mesh.integrals(result.drift) * ~result.rising, mesh.first)
    return Level(mesh, result.hazard, (mesh.origin, result.anchor, np.log(result.area) - deficit))


def _first_mesh(a: Array, b: Array, limits: Limits, base: Array) -> Mesh:
    a, b = a[:_EARLY_PEAKS], b[:_EARLY_PEAKS]
    width = np.minimum(np.maximum(PEAK_WIDTH * np.sqrt(1 / a + 1 / b), _EARLY_WIDTH), 2)
    early = np.union1d(base, around_peaks(np.log(a / b), width, 2.0))
    origin, rows = limits.origin[0], np.arange(limits.origin.shape[1])
    if len(rows) == 1 and limits.lower[0, 0] == -np.inf:
        stop = limits.stop[0]
        return Mesh.from_edges(np.concatenate((early[early < stop], stop)))
    mesh = Mesh(limits.start[0], limits.stop[0], rows, origin)
    points = np.hstack((early - origin[:, None], _after_lower_limit(limits, 0)))
    return mesh.cut(zeros(mesh), rows, points)[0]


def _after_lower_limit(limits: Limits, k: int) -> Array:
    """Edges that resolve the pole of the hazard at the lower limit, if it is new."""
    lower = limits.lower[k]
    new = lower > -np.inf
    if k:
        new &= (lower != limits.lower[k - 1]) | (limits.shift[k] != 0)
    if not new.any():
        return np.empty((len(new), 0))
    gap = np.where(new, limits.start[k] - lower, 1)
    return after_edges(np.where(new, lower, -np.inf), gap, 2.0)


def _move_limits(
    mesh: Mesh, hazard: Array, limits: Limits, k: int, base: Array
) -> tuple[Mesh, Array, Array | float]:
    """Carry the hazard of level ``k - 1`` to the span of level `k`.

    Rounding can put a new upper limit just below the last one. The third result is the
    part of ``log F_(k-1)`` that this cuts off.
    """
    if limits.shift[k].any():
        mesh = mesh.shifted(limits.shift[k], limits.origin[k])
    end = mesh.right[mesh.last]
    rows, stop = np.arange(len(end)), limits.stop[k]
    lost: Array | float = 0.0
    if (stop < end).any():
        cut, values = mesh.cut(hazard, rows, stop[:, None])
        lost = np.add.reduceat(cut.integrals(values) * (cut.left >= stop[cut.row]), cut.first)
    # The hazard drops to zero at the old upper limit, and the next one follows it down.
    layer = kink_width(hazard[mesh.last, -1])
    points = np.hstack(
        (
            np.where(base - mesh.origin[:, None] > end[:, None], base, -np.inf)
            - mesh.origin[:, None],
            after_edges(end, layer, 2.0),
            _after_lower_limit(limits, k),
        )
    )
    span = np.maximum(limits.start[k], mesh.left[mesh.first]), stop
    return *mesh.cut(hazard, rows, points, span), lost


def _trim(mesh: Mesh, hazard: Array, floor: Array) -> tuple[Mesh, Array]:
    """Drop the panels below `floor`, in the rows where that pays."""
    dead = np.add.reduceat(mesh.right < floor[mesh.row], mesh.first, dtype=np.intp)
    rows = (dead > _CROWDED // 2).nonzero()[0]
    if not len(rows):
        return mesh, hazard
    first = mesh.first.copy()
    first[rows] += dead[rows]
    # The guess at F that starts each level is now inexact, and leaves a boundary layer.
    panels = first[rows]
    layer = np.minimum(4 / np.abs(hazard[panels, 0]), mesh.half[panels])
    points = after_edges(mesh.left[panels], layer, mesh.half[panels])
    return mesh.cut(hazard, rows, points, (mesh.left[first], mesh.right[mesh.last]))


def _join(mesh: Mesh, hazard: Array) -> tuple[Mesh, Array]:
    """Join neighbours, over and over, for as long as it shortens the mesh much."""
    parity = 0
    while True:
        before, rise = len(mesh), np.abs(mesh.integrals(hazard))
        allowed = _JOIN_TOLERANCE * (1 + rise + mesh.sum_beyond(rise))
        mesh, hazard = mesh.joined(hazard, allowed, parity)
        if len(mesh) > 0.9 * before:
            return mesh, hazard
        parity = 1 - parity
