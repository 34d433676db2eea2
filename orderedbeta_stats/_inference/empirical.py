"""Empirical Bayes: the shapes under which a batch of tables is likeliest.

The gradient of a table's log likelihood is the posterior's mean of log X less the prior's, and
likewise for 1 - X. The outer products of those gradients stand in for the Hessian at first, and
BFGS corrects it from there. All of it is in the logs of the shapes.
"""

import math
from collections.abc import Callable

import numpy as np

from .. import _arguments
from .._counts import Observed
from .._model.absent import patterns
from .._model.model import Model, Options
from .._tools.calls import paced, warn
from .._tools.typing import Array
from . import bayes
from .fit import bounded_step, checked_bounds

_LEAST_SHAPE = 0.01

# Fewer tables than this say little about how the rates vary.
_FEW_TABLES = 10

# The fit ends when a step promises less than this, in a table's mean log likelihood.
_CONVERGED = 3e-8
_MAX_STEPS = 200

# No log of a shape moves by more than this in one step.
_LONGEST_STEP = 3.0

# Given the logs of the shapes: the mean log likelihood, and each distinct table's gradient.
_Objective = Callable[[Array], tuple[float, Array]]


def tables_to_learn_from(shape: tuple[int, ...], least: int = _FEW_TABLES) -> None:
    """Refuse a batch of this shape if nothing can be learned from it, and warn if little."""
    count = math.prod(shape)
    if count < 2:
        raise ValueError(
            f"`empirical_bayes` learns from a batch of tables, and {count} is too few. For one "
            "table, choose a prior and call `update`"
        )
    if count < least:
        warn(
            f"{count} tables are too few to learn a prior from: the fit will be overconfident, and "
            "intervals from it too narrow"
        )


def shapes(model: Model, counts: Observed, shared: bool, bounds: object) -> tuple[Array, Array]:
    """The estimates of a and b."""
    _arguments.refuse_batch(model.batch_shape, "the prior of `empirical_bayes`")
    posterior, n = bayes.posterior(model, counts), model.n
    tables_to_learn_from(posterior.batch_shape, -(-_FEW_TABLES // n) if shared else _FEW_TABLES)
    absent = np.zeros(posterior.a.shape, bool) if posterior.absent is None else posterior.absent
    rows = [
        np.broadcast_to(side, absent.shape).reshape(-1, n)
        for side in (counts.won, counts.lost, absent)
    ]
    distinct, which = patterns(np.hstack(rows).astype(float))  # Equal tables are solved once.
    added, holes = distinct[:, : 2 * n], distinct[:, 2 * n :] > 0
    shares = np.bincount(which) / len(which)

    # Each of the 2n shapes takes one of the parameters.
    groups = np.zeros(n, np.intp) if shared else model.variables
    groups = np.concatenate((groups, groups + groups.max() + 1))
    members = groups[:, None] == np.arange(groups.max() + 1)
    low, high = _limits(model, len(which) * shares @ added, members, shared, bounds)
    layouts, layout = patterns(holes)
    options = Options(False, "chebyshev", None)

    def gradient(both: Array, holes: Array) -> Array:
        both = np.where(np.tile(holes, 2), 1, both)
        tables = Model(
            both[:, :n], both[:, n:], model.order, options, holes if holes.any() else None
        )
        return np.nan_to_num(np.column_stack(bayes.gradient(tables)))

    def objective(logs: Array) -> tuple[float, Array]:
        both = np.exp(logs)[groups]
        change = gradient(both + added, holes) - gradient(both, layouts)[layout]
        return shares @ change[:, 0], (change[:, 1:] * both) @ members

    # Far from the data the steps are poor, so the prior's own shapes count only if they do better.
    own = np.concatenate((model.a, model.b)).astype(float) @ members / members.sum(axis=0)
    flat, own = (np.log(np.clip(start, low, high)) for start in (np.ones(len(own)), own))
    logs, value = _maximize(objective, shares, flat, np.log(low), np.log(high))
    if (own != flat).any() and objective(own)[0] > value:
        logs = _maximize(objective, shares, own, np.log(low), np.log(high))[0]
    both = np.where(logs <= np.log(low), low, np.where(logs >= np.log(high), high, np.exp(logs)))
    return both[groups][:n], both[groups][n:]


def _limits(
    model: Model, totals: Array, members: Array, shared: bool, bounds: object
) -> tuple[Array, Array]:
    """By default, the prior never knows more than the pooled data."""
    least, most = _LEAST_SHAPE, 1 + totals @ members / (1 if shared else members.sum(axis=0))
    if bounds is not None:
        least, most = checked_bounds(bounds)
    # What the components of a tie pool must be proper too.
    tied = (members * np.tile(model.sizes[model.variables], 2)[:, None]).max(axis=0)
    low = np.where(tied > 1, np.maximum(least, 1 - (1 - least) / tied), least)
    high = np.minimum(most + 0 * low, _arguments.LARGEST_SHAPE / 2)
    if (low > high).any():
        raise ValueError(f"`bounds` leave a tie improper: its shapes must reach {low.max():g}")
    return low, high


def _maximize(
    objective: _Objective, shares: Array, logs: Array, low: Array, high: Array
) -> tuple[Array, float]:
    (value, scores), hessian = objective(logs), None
    for _ in paced(iter(range(_MAX_STEPS)), "each step of the fit solves every table", total=20):
        slope, fresh = shares @ scores, hessian is None
        outer = (scores.T * shares) @ scores
        # The gradients of a few tables do not span all the directions.
        outer += np.diag(1e-6 * np.diag(outer) + (1e-3 if len(scores) < 2 * len(logs) else 1e-12))
        hessian = outer if hessian is None else hessian
        near = np.maximum(low, logs - _LONGEST_STEP), np.minimum(high, logs + _LONGEST_STEP)
        target = bounded_step(logs, *near, slope, hessian) if (low < high).any() else logs
        promise, reached = slope @ (target - logs), value
        for length in 0.3 ** np.arange(8) if promise > _CONVERGED else []:
            trial = target if length == 1 else logs + length * (target - logs)
            reached, new_scores = objective(trial)
            if reached > value + 1e-3 * length * promise:
                break
        if not reached > value:
            # Only a Hessian that owes nothing to earlier steps is trusted to end the fit.
            if fresh and promise < 1e-6:
                return logs, value
            if fresh:
                break
            hessian = None
            continue
        # While the steps gain much, the curvature changes too fast to be learned.
        hessian = (
            None
            if reached - value > 0.02
            else _bfgs(hessian, trial - logs, slope - shares @ new_scores)
        )
        logs, value, scores = trial, reached, new_scores
    warn("`empirical_bayes` has not converged, and returns the best prior that it found")
    return logs, value


def _bfgs(hessian: Array, step: Array, change: Array) -> Array:
    """The update with Powell's damping, which keeps it positive definite."""
    expected = hessian @ step
    curvature, found = step @ expected, step @ change
    if found < 0.2 * curvature:
        change = expected + 0.8 * curvature / (curvature - found) * (change - expected)
    return (
        hessian
        - np.outer(expected, expected) / curvature
        + np.outer(change, change) / (step @ change)
    )
