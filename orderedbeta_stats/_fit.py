"""Maximum likelihood.

The family is exponential in ``log x`` and ``log(1 - x)``. So the log likelihood is concave
in (a, b), its gradient is the sample mean of these less their expectation, and its Hessian
is minus their covariance. Newton's method uses both exactly.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, stats

from . import _arguments
from ._arguments import LARGEST_SHAPE, SMALLEST_SHAPE
from ._engines.chebyshev import ChebyshevEngine
from ._model import Model
from ._typing import Array

_MAX_STEPS = 200

# Newton's decrement is twice the gain in mean log likelihood that is still to be had.
# Below this, full steps converge quadratically, and a line search would only see noise.
_QUADRATIC = 1e-6
_CONVERGED = 1e-14


def fit(
    x: ArrayLike, fix_a: ArrayLike | None, fix_b: ArrayLike | None, decreasing: bool
) -> tuple[Array, Array]:
    """The estimates of a and b, in the caller's order."""
    rows = _observations(x)
    n = rows.shape[1]
    layout = Model(np.ones(n), 1, decreasing)
    steps = np.diff(layout.flip(rows), axis=1)
    if (steps < 0).any():
        i = int((steps < 0).any(axis=1).argmax())
        direction = "decreasing" if decreasing else "increasing"
        raise ValueError(f"each row of `x` must be in {direction} order, but x[{i}] is {rows[i]}")
    least = 2 if fix_a is None and fix_b is None else 1
    if len(rows) < least:
        raise ValueError(f"`x` has too few rows: {len(rows)}, where a fit needs {least} or more")

    # Start from each column's own method of moments.
    mean, rest = rows.mean(axis=0), (1 - rows).mean(axis=0)
    size = np.clip(mean * rest / rows.var(axis=0) - 1, 0.1, 1e8)
    shapes = np.column_stack((mean * size, rest * size))
    free = np.ones((n, 2), bool)
    for side, (name, fixed) in enumerate((("fix_a", fix_a), ("fix_b", fix_b))):
        if fixed is not None:
            shapes[:, side], free[:, side] = _arguments.vector(fixed, name, n), False
            _arguments.check_shapes(shapes[:, side], name)
            if free[0, 1 - side]:
                shapes[:, 1 - side] = shapes[:, side] * (mean / rest if side else rest / mean)
    shapes[free] = np.clip(shapes[free], 1e-2, 1e8)

    if free.any():
        shapes = layout.flip(_maximize(layout.flip(rows), layout.flip(shapes.T).T, free).T).T
        stuck = free & ((shapes <= SMALLEST_SHAPE) | (shapes >= LARGEST_SHAPE))
        if stuck.any():
            k, side = np.argwhere(stuck)[0]
            name = "ab"[side]
            raise stats.FitError(
                f"the fit did not converge: the likelihood keeps rising as {name}[{k}] goes to "
                f"{'0' if shapes[k, side] < 1 else 'infinity'}. Use more rows, or fix a parameter"
            )
    return shapes[:, 0].copy(), shapes[:, 1].copy()


def _observations(x: ArrayLike) -> Array:
    rows = _arguments.reals(x, "x")
    if rows.ndim != 2 or not rows.shape[1]:
        raise ValueError(f"`x` must have shape (rows, n), but has shape {rows.shape}")
    _arguments.require((rows > 0) & (rows < 1), rows, "x", "strictly between 0 and 1")
    return rows


def _maximize(rows: Array, shapes: Array, free: Array) -> Array:
    """Newton's method on the `free` entries of the ``(n, 2)`` shapes, within the limits."""

    def evaluate(flat: Array) -> tuple[ChebyshevEngine, float]:
        engine = ChebyshevEngine(flat[::2], flat[1::2])
        return engine, engine.density(rows, log=True).mean()

    observed = np.column_stack((np.log(rows).mean(axis=0), np.log1p(-rows).mean(axis=0))).ravel()
    theta, free = shapes.ravel(), free.ravel()
    engine, likelihood = evaluate(theta)
    for _ in range(_MAX_STEPS):
        expected, information = engine.log_moments()
        gradient = observed - expected.ravel()
        step = _bounded_step(theta, free, gradient, information)
        decrement = gradient @ step
        if decrement < _CONVERGED * np.sqrt(theta.max() + 100):
            return np.clip(theta + step, SMALLEST_SHAPE, LARGEST_SHAPE).reshape(-1, 2)
        for length in 0.5 ** np.arange(50):
            trial = np.clip(theta + length * step, SMALLEST_SHAPE, LARGEST_SHAPE)
            engine, reached = evaluate(trial)
            if reached > likelihood + length * decrement / 10 or decrement < _QUADRATIC:
                break
        else:
            break
        theta, likelihood = trial, reached
    raise stats.FitError("the fit did not converge; the rows may be too few or too alike")


def _bounded_step(theta: Array, free: Array, gradient: Array, information: Array) -> Array:
    """The step that maximizes the quadratic model without leaving the limits."""
    scale = np.sqrt(np.diag(information)[free])
    values, vectors = np.linalg.eigh(information[np.ix_(free, free)] / np.outer(scale, scale))
    roots = np.sqrt(np.maximum(values, 1e-15))
    # Slightly beyond the limits, so that a parameter that reaches one lands on it.
    low, high = SMALLEST_SHAPE / 2 - theta[free], LARGEST_SHAPE * 1.001 - theta[free]
    solution = optimize.lsq_linear(
        roots[:, None] * vectors.T,
        vectors.T @ (gradient[free] / scale) / roots,
        (low * scale, high * scale),
        method="bvls",
        tol=1e-14,
    )
    step = np.zeros(len(theta))
    step[free] = solution.x / scale
    return np.clip(theta + step, SMALLEST_SHAPE, LARGEST_SHAPE) - theta
