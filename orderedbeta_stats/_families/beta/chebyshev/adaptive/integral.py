"""The running integral of ``exp(phi)``, from the values of phi, however steep it is.

``R = F / exp(phi)`` solves ``R' + phi' R = 1``, and is smooth where phi
rises steeply. Other panels are integrated as they stand. Here phi need not be concave, and
may jump at an edge. Arrays have the shape ``(panels, rows, NODES)``.

Under smoothing the integral is *damped*: ``F' + rate F = exp(phi)``, which adds the rate to phi'.
"""

import numpy as np
from scipy.linalg.blas import dtbsv

from ....._numerics.panels.basis import (
    INTEGRATE,
    INTEGRATE_BACK,
    SOURCES,
    T,
    collocation,
    differentiate,
    truncation_error,
)
from ....._tools import Array, blocks
from .stacks import DEAD, ZERO

# Up to this slope per half panel, plain integration loses less than a digit.
_STEEP = 1.2

# Collocation starts from a value of R that is at most this many e-foldings too large.
_STEP_DOWN = 5.0

# The error of a running integral, as a share of the integrand's last coefficients.
_TRUNCATION = 0.1

# Linear systems per block.
_SYSTEMS = 2048


def steep_solutions(phi: Array, z: Array | float) -> Array:
    """R from a unit source and from a unit initial value, on a last axis; NaN if not steep.

    `z` is the damping for each half panel.
    """
    slope = differentiate(phi) + z
    steep = (slope.max(axis=2) > _STEEP) & (slope.min(axis=2) > -0.5) & (phi.min(axis=2) > DEAD)
    panel, row = steep.nonzero()
    result = np.full((*phi.shape, 2), np.nan)
    result[panel, row, 0] = 0, 1
    for block in blocks(len(panel), _SYSTEMS):
        some = panel[block], row[block]
        result[(*some, slice(1, None))] = np.linalg.solve(collocation(slope[some]), SOURCES)
    return result


def _running_maximum(phi: Array, steep: Array, z: Array | None) -> Array:
    """The largest `phi` up to each panel's right edge. Earlier values decay by `z` a half panel."""
    if z is None:
        return np.maximum.accumulate(np.where(steep, phi[:, :, -1], phi.max(axis=2)), axis=0)
    own = np.where(steep, phi[:, :, -1], (phi + z * (T - 1)).max(axis=2))
    decay = 2 * z[:, :, 0].cumsum(axis=0)
    highest = np.maximum.accumulate(own + decay, axis=0)
    return np.where(own + decay < highest, highest - decay, own)  # It need only be near.


def running_integral(
    half: Array, phi: Array, solutions: Array, rate: Array | None
) -> tuple[Array, Array, Array]:
    """``log F`` less its largest value; that value; and each panel's error in it.

    Each row may be damped at a `rate`.
    """
    half = half[:, None]
    z = None if rate is None else (half * rate)[..., None]

    # 1. The unknown is F over the running maximum of exp(phi), which cannot overflow.
    steep = solutions[:, :, 0, 0] == 0
    after = _running_maximum(phi, steep, z)
    before = np.vstack((phi[:1, :, 0], after[:-1]))
    step = before - phi[:, :, 0]
    step[np.abs(step) <= 1e-13 * np.abs(before)] = 0  # That is no jump, but rounding.
    steep &= step < _STEP_DOWN

    # 2. On each panel, F is ``exp(base) * (own + carried * the unknown at its left edge)``. A plain
    #    panel integrates phi with the decay from its left edge taken out, and then puts that back.
    lifted, level, base = phi, after, after[..., None]
    if z is not None:
        lifted = phi + z * (T + 1)
        level = np.maximum(before, lifted.max(axis=2))
        base = level[..., None] - z * (T + 1)
    density = np.exp(np.minimum(np.maximum(lifted - level[..., None], -200), 50)) * (phi > DEAD)
    use = steep[..., None]
    base = np.where(use, phi, base)
    own = np.where(use, solutions[..., 0], density @ INTEGRATE) * half[..., None]
    carried = np.exp(np.where(steep, step, before - level))[..., None]
    carried = carried * np.where(use, solutions[..., 1], 1)

    # 3. Chain the panels. Left of the first, the integrand is an exponential.
    slope = differentiate(phi[0])[:, 0] / half[0] + (0 if rate is None else rate)
    first = np.where((slope > 0) & (phi[0, :, 0] > DEAD), 1 / slope, 0)
    onward = np.exp(base[:, :, -1] - after)
    unknown = _scan(onward * own[:, :, -1], onward * carried[:, :, -1], first)
    logs = np.fmax(base + np.log(own + carried * unknown[..., None]), ZERO)
    total = logs[-1, :, -1].copy()
    if rate is not None:
        total = np.where(rate > 0, logs.max(axis=(0, 2)), total)
    logs -= total[:, None]
    error = np.where(steep | (unknown == 0), 0, truncation_error(density) * half * _TRUNCATION)
    error /= np.abs(unknown * carried[:, :, 0]) + 1e-300

    # 4. Near its total, F is taken from the mass beyond. Then the log keeps its relative
    #    accuracy, and a product of thousands of such functions loses nothing.
    beyond = (density @ INTEGRATE_BACK) * (half * np.exp(level - total))[..., None]
    beyond[:-1] += beyond[:0:-1, :, :1].cumsum(axis=0)[::-1]
    near = (logs[:, :, 0] > -1) & ~np.logical_or.accumulate(steep[::-1], axis=0)[::-1]
    is_level = near if rate is None else near & (rate == 0)
    logs = np.where(is_level[..., None], np.log1p(-beyond), logs)
    return np.where(total[:, None] < DEAD, ZERO, np.fmax(logs, ZERO)), total, error


def _scan(gain: Array, factor: Array, first: Array) -> Array:
    """y at each left edge, where a panel turns y into ``factor * y + gain``."""
    shifted, band = np.vstack((first, gain[:-1])).T.ravel(), np.empty((2, gain.size), order="F")
    band[1] = -factor.T.ravel()
    band[1, len(gain) - 1 :: len(gain)] = 0
    return dtbsv(1, band, shifted, lower=1, diag=1).reshape(gain.T.shape).T
