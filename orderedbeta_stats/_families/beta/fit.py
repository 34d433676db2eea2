"""Maximum likelihood.

The family is exponential in ``log x`` and ``log(1 - x)``. So the log likelihood is concave
in (a, b), its gradient is the sample mean of these less their expectation, and its Hessian
is minus their covariance. Newton's method uses both exactly.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, stats

from ... import _arguments
from ..._arguments import LARGEST_SHAPE, SMALLEST_SHAPE
from ..._tools import Array, paced
from .chebyshev import ChebyshevEngine
from .model import support
from .model.model import Model

_MAX_STEPS = 200

# Newton's decrement is twice the gain in mean log likelihood that is still to be had.
# Below this, full steps converge quadratically, and a line search would only see noise.
_QUADRATIC = 1e-6
_CONVERGED = 1e-14


def fit(x: ArrayLike, fix_a: Any, fix_b: Any, bounds: Any, **options: Any) -> tuple[Array, Array]:
    """The estimates of a and b. The `options` say what the order is."""
    labels = _arguments.check_labels(options["labels"])
    held = {name: v for name, v in (("fix_a", fix_a), ("fix_b", fix_b)) if v is not None}
    aligned = _arguments.align({"x": x, **held}, [_arguments.Lookup(labels) if labels else None])
    points, held = _observations(aligned), dict(zip(held, aligned.arrays[1:], strict=True))
    layout = Model.of(np.ones(points.shape[1]), 1, **{**options, "labels": labels})
    support.require_order(layout, points, "x")
    least = 2 if fix_a is None and fix_b is None else 1
    if len(points) < least:
        raise ValueError(f"`x` has too few rows: {len(points)}, where a fit needs {least} or more")

    # A tie shows only its pooled shapes, which its levels then share equally.
    rows, sizes = layout.by_variable(points), layout.sizes[:, None]
    given = checked_bounds(bounds)
    pooled = [np.maximum(sizes * limit - (sizes - 1), SMALLEST_SHAPE) for limit in given]
    limits = [limit.repeat(2, axis=1) for limit in pooled]

    # Start from each column's own method of moments.
    mean, rest = rows.mean(axis=0), (1 - rows).mean(axis=0)
    size = np.clip(mean * rest / rows.var(axis=0) - 1, 0.1, 1e8)
    shapes = np.column_stack((mean * size, rest * size))
    free, fixed = np.ones(shapes.shape, bool), {}
    for side, name in enumerate(("fix_a", "fix_b")):
        if name in held:
            fixed[side] = _fixed(layout, held[name], name)
            shapes[:, side], free[:, side] = layout.pooled(fixed[side], name)[0], False
            if free[0, 1 - side]:
                shapes[:, 1 - side] = shapes[:, side] * (mean / rest if side else rest / mean)
    shapes[free] = np.clip(np.clip(shapes, 1e-2, 1e8), *limits)[free]

    if free.any():
        # Fixed shapes are held by limits that meet.
        shapes = _maximize(rows, layout, shapes, *(np.where(free, v, shapes) for v in limits))
        stuck = free & ((shapes <= limits[0]) | (shapes >= limits[1]))
        if bounds is None and stuck.any():
            k, side = np.argwhere(stuck)[0]
            raise stats.FitError(
                f"the fit did not converge: the likelihood keeps rising as {'ab'[side]}"
                f"[{layout.firsts[k]}] goes to {'0' if shapes[k, side] < 1 else 'infinity'}. "
                "Use more rows, fix a parameter, or pass bounds=(low, high) for the maximum "
                "within those bounds"
            )
    a, b = layout.by_level(np.clip((shapes + (sizes - 1)) / sizes, *given).T.copy())
    return fixed.get(0, a), fixed.get(1, b)


def _observations(aligned: _arguments.Alignment) -> Array:
    rows = aligned.arrays[0]
    if rows.ndim != 2 or not rows.shape[1]:
        raise ValueError(
            f"`fit` takes one table: `x` must have shape (rows, n), but has shape {rows.shape}"
        )
    is_inside = (rows > 0) & (rows < 1)
    _arguments.require(is_inside, rows, "x", "strictly between 0 and 1", aligned.names("x"))
    return rows


def _fixed(layout: Model, array: Array, name: str) -> Array:
    if array.shape not in ((), (layout.n,)):
        raise ValueError(
            f"`{name}` must be a scalar or have shape ({layout.n},), but has shape {array.shape}"
        )
    array = np.full(layout.n, array)
    _arguments.check_shapes(array, name)
    return array


def checked_bounds(bounds: Any) -> tuple[float, float]:
    """The caller's bounds, within the package's limits."""
    if bounds is None:
        return SMALLEST_SHAPE, LARGEST_SHAPE
    pair = _arguments.reals(bounds, "bounds")
    if pair.shape != (2,):
        raise ValueError(f"`bounds` must be two numbers (low, high), but has shape {pair.shape}")
    low, high = max(pair[0], SMALLEST_SHAPE), min(pair[1], LARGEST_SHAPE)
    if not (pair[0] >= 0 and low < high):
        raise ValueError(
            f"`bounds` must have 0 <= low < high, and overlap [{SMALLEST_SHAPE:g}, "
            f"{LARGEST_SHAPE:g}], but is {tuple(pair.tolist())}"
        )
    return low, high


def _maximize(rows: Array, layout: Model, shapes: Array, low: Array, high: Array) -> Array:
    """Newton's method on the ``(n, 2)`` shapes, between the limits `low` and `high`."""

    def evaluate(flat: Array) -> tuple[ChebyshevEngine, float]:
        a, b = flat.reshape(-1, 2).T[:, None]
        engine = ChebyshevEngine(a, b, layout.graph, layout.bounds, None)
        return engine, engine.density(np.zeros(len(rows), np.intp), rows, log=True).mean()

    observed = np.column_stack((np.log(rows).mean(axis=0), np.log1p(-rows).mean(axis=0))).ravel()
    theta, low, high = shapes.ravel(), low.ravel(), high.ravel()
    engine, likelihood = evaluate(theta)
    for _ in paced(iter(range(_MAX_STEPS)), "each step of a fit needs all the covariances"):
        expected, information = engine.log_moments(0)
        gradient = observed - expected.ravel()
        target = bounded_step(theta, low, high, gradient, information)
        step = target - theta
        decrement = gradient @ step
        if decrement < _CONVERGED * np.sqrt(theta.max() + 100):
            return target.reshape(-1, 2)
        for length in 0.5 ** np.arange(50):
            trial = np.clip(theta + length * step, low, high)
            engine, reached = evaluate(trial)
            if reached > likelihood + length * decrement / 10 or decrement < _QUADRATIC:
                break
        else:
            break
        theta, likelihood = trial, reached
    raise stats.FitError("the fit did not converge; the rows may be too few or too alike")


def bounded_step(
    theta: Array, low: Array, high: Array, gradient: Array, information: Array
) -> Array:
    """The maximum of the quadratic model within the limits."""
    free = low < high
    scale = np.sqrt(np.diag(information)[free])
    values, vectors = np.linalg.eigh(information[np.ix_(free, free)] / np.outer(scale, scale))
    roots = np.sqrt(np.maximum(values, 1e-15))
    matrix, target = roots[:, None] * vectors.T, vectors.T @ (gradient[free] / scale) / roots
    room = (low - theta)[free] * scale, (high - theta)[free] * scale
    solution = optimize.lsq_linear(matrix, target, room, method="bvls", tol=1e-14)
    result, active = theta.copy(), np.zeros(len(theta))
    result[free] += solution.x / scale
    # A parameter that reaches a limit lands exactly on it.
    active[free] = solution.active_mask
    return np.where(active < 0, low, np.where(active > 0, high, np.clip(result, low, high)))
