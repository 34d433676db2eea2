"""The engine's one primitive: the running integral of a log-concave function.

Given the slope of ``phi``, find the *hazard* ``h = F' / F`` of ``F(u)``, the integral
of ``exp(phi)`` up to u. Only slopes enter, so the size of ``phi`` costs no digits, and
``h`` is the next level's share of the slope, so nothing is differentiated.

- While ``phi`` rises, ``R = 1 / h`` solves ``R' + phi' R = 1``. R is smooth however
  steep the rise, and collocation from the true initial value is stable.
- From the peak on, F is within a modest factor of its total, and ``exp(phi)`` is
  integrated as it stands.
"""

from typing import NamedTuple

import numpy as np

from ....._typing import Array
from ...panels.basis import INTEGRATE, SOURCES, T, collocation, truncation_error
from ...panels.logits import Weight
from ...panels.mesh import Mesh, around_peaks, midpoints, power_of_two

# The bound on a panel's last coefficients of h times its half width, for each unit of
# |log F|. The error that reaches log F is a hundred times smaller: the series has gone
# on falling, and integration divides by the degree.
_TOLERANCE = 5e-13

# A panel over which the slope falls by more than this, per half panel, is over three
# standard deviations wide, and certain to fail if the peak lies in it.
_SHARP = 6.0

# The widest panel, in standard deviations, that resolves a peak.
PEAK_WIDTH = 2.5

# Where to cut a falling integrand, in e-foldings. Beyond the last, it has died.
_DECAYS = np.array([16, 32, 64])

# Every round halves the failing panels, and 2**-120 of the widest is below rounding.
_MAX_ROUNDS = 120

_GOLDEN_RATIO = (1 + 5**0.5) / 2


class Integral(NamedTuple):
    """The running integral F of ``exp(phi)``, on the mesh that resolves it."""

    mesh: Mesh
    drift: Array  # The input, on that mesh.
    hazard: Array
    rising: Array  # Whether each panel lies left of its row's anchor.
    area: Array  # F at the end of each row, over exp(phi) at its anchor.

    @property
    def anchor(self) -> Array:
        """The edge near the peak at which each row changes rule."""
        mesh = self.mesh
        turn = mesh.first + np.add.reduceat(self.rising, mesh.first, dtype=np.intp)
        return np.where(turn > mesh.first, mesh.right[turn - 1], mesh.left[mesh.first])


def integrate(
    mesh: Mesh, drift: Array, weight: Weight, gap: Array | float = np.inf, level: int = 0
) -> Integral:
    """Integrate ``exp(phi)``, where ``phi'`` is `drift` plus the slope of the log `weight`.

    The integrand begins `gap` left of the mesh, and is taken for a power of the
    distance from there: an exponential, if `gap` is infinite.
    """
    # Equal levels add the same numbers over and over, and would round the same way each
    # time. A different scale for each makes the errors grow like sqrt(n), not like n.
    scale = 1 + level * _GOLDEN_RATIO % 1
    steps = _Steps(scale)
    for _ in range(_MAX_ROUNDS):
        slope = mesh.slope(weight, drift, scale)
        rising, turn = _find_turn(mesh, slope)
        sharp = turn[np.maximum(slope[turn, 0], 0) - slope[turn, -1] > _SHARP]
        if len(sharp):
            points = _peak_edges(mesh, slope, sharp)
            mesh, drift = mesh.cut(drift, mesh.row[sharp], points)
            continue

        start = 1 / (slope[mesh.first, 0] / mesh.half[mesh.first] + 1 / gap)
        hazard, area = _solve(mesh, slope, rising, start, steps)
        depth = mesh.sum_beyond(np.abs(mesh.integrals(hazard)))
        good = truncation_error(hazard) * mesh.half <= _TOLERANCE * (1 + depth)
        bad = (~good).nonzero()[0]
        if len(bad):
            # A panel a few floats wide holds no more than rounding a limit would move.
            bad = bad[mesh.half[bad] > 2 * np.spacing(np.abs(mesh.left[bad]))]
        if len(bad):
            mesh, drift = mesh.cut(drift, mesh.row[bad], _finer_edges(mesh, slope, bad))
            continue
        return Integral(mesh, drift, hazard, rising, area)
    raise ArithmeticError("the Chebyshev panels did not converge for these parameters")


def _find_turn(mesh: Mesh, slope: Array) -> tuple[Array, Array]:
    """Flag the panels before each row's peak, and list those that hold a peak."""
    falls = (slope[:, -1] <= 0).nonzero()[0]
    turn = np.concatenate((falls, [len(mesh)]))[falls.searchsorted(mesh.first)]
    return np.arange(len(mesh)) < turn[mesh.row], turn[turn <= mesh.last]


def _finer_edges(mesh: Mesh, slope: Array, panels: Array) -> Array:
    """Halve `panels`, and cut at once the head of any that the integrand falls into."""
    left, right = mesh.left[panels, None], mesh.right[panels, None]
    decay = mesh.half[panels, None] / np.maximum(-slope[panels, :1], 1)
    head = left + power_of_two(decay * _DECAYS)
    return np.hstack((midpoints(left, right), np.where(head < right, head, left)))


def _peak_edges(mesh: Mesh, slope: Array, panels: Array) -> Array:
    """Edges about the point in each of `panels` at which the slope turns negative."""
    half = mesh.half[panels]
    slope = slope[panels] / half[:, None]
    after = np.maximum((slope <= 0).argmax(axis=1), 1)
    each = np.arange(len(panels))
    up, down = slope[each, after - 1], slope[each, after]
    spacing = half * (T[after] - T[after - 1])
    curvature = np.maximum(up - down, 0) / spacing
    peak = mesh.left[panels] + half * (T[after - 1] + 1) + np.where(up > 0, up / curvature, 0)
    # At the kink of an upper limit there is no turning point, only a cliff.
    width = PEAK_WIDTH / np.maximum(np.sqrt(curvature), -up / 2)
    middle = midpoints(mesh.left[panels], mesh.right[panels])
    return np.column_stack((middle, around_peaks(peak, np.minimum(width, half), half)))


class _Steps:
    """The collocation solutions, remembered so that a new round solves only new panels."""

    def __init__(self, scale: float) -> None:
        self._scale = scale
        self._last: tuple[Mesh, Array, Array] | None = None

    def _fresh(self, slope: Array) -> Array:
        return np.linalg.solve(collocation(slope, self._scale), self._scale * SOURCES)

    def solve(self, mesh: Mesh, slope: Array, rising: Array) -> Array:
        """For each rising panel, R from a unit source and from a unit initial value."""
        if self._last is None or not len(self._last[2]):
            solution = self._fresh(slope[rising])
        else:
            old, old_rising, solution = self._last
            # Complex numbers sort by their real part first.
            keys = (old.row + 1j * old.left)[old_rising]
            wanted = (mesh.row + 1j * mesh.left)[rising]
            twin = keys[:-1].searchsorted(wanted)
            new = (keys[twin] != wanted) | (old.right[old_rising][twin] != mesh.right[rising])
            solution = solution[twin]
            solution[new] = self._fresh(slope[rising][new])
        self._last = mesh, rising, solution
        return solution


def _solve(
    mesh: Mesh, slope: Array, rising: Array, start: Array, steps: _Steps
) -> tuple[Array, Array]:
    """Return the hazard and the area, given ``F / exp(phi)`` at the `start` of each row.

    The unknown is F over a scale, which is ``exp(phi)`` up to the anchor and constant
    after it. On each panel it is ``own + carried * (its value at the left edge)``.
    """
    phi = slope @ INTEGRATE
    phi[rising] = 0
    phi += mesh.scan(phi[:, -1], 1.0, 0.0)[:, None]
    # The limits matter only on panels that are negligible or about to be split.
    density = np.exp(np.minimum(np.maximum(phi, -200), 50))

    own, carried = density @ INTEGRATE, np.ones(slope.shape)
    solution = steps.solve(mesh, slope, rising)
    own[rising, 1:], carried[rising, 1:] = solution[..., 0], solution[..., 1]
    own *= mesh.half[:, None]

    scaled = own + carried * mesh.scan(own[:, -1], carried[:, -1], start)[:, None]
    return density / scaled, scaled[mesh.last, -1]
