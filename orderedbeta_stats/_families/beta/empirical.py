"""Empirical Bayes: the shapes, and any smoothing, under which a batch of tables is likeliest.

The gradient of a table's log likelihood is the posterior's mean of log X less the prior's, and
likewise for 1 - X. Smoothing acts through its pulls, each of which adds to a and takes from b. The
outer products of the gradients stand in for the Hessian at first, and BFGS corrects it from there.
"""

import math
from collections.abc import Callable

import numpy as np

from ... import _arguments
from ..._counts import Observed
from ..._tools import Array, paced, patterns, warn
from . import bayes
from .fit import bounded_step, checked_bounds
from .model.model import Model, Options

_LEAST_SHAPE = 0.01

# Less smoothing than this is as good as none, and more is as good as a tie.
_SMOOTHING = 1e-3, 1e4

# The step of a central difference, in the log of a smoothing.
_DIFFERENCE = 1e-4

# Fewer tables than this say little about how the rates vary.
_FEW_TABLES = 10

# The fit ends when a step promises less than this, in a table's mean log likelihood.
_CONVERGED = 3e-8
_MAX_STEPS = 200

# No log of a parameter moves by more than this in one step.
_LONGEST_STEP = 3.0

# Given the logs of the parameters: the mean log likelihood, and each distinct table's gradient.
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


def estimates(
    model: Model, counts: Observed, shared: bool, bounds: object, smooth: bool
) -> tuple[Array, Array, Array | None]:
    """The likeliest a and b; and if it is to `smooth`, the smoothing on each inequality."""
    _arguments.refuse_batch(model.batch_shape, "the prior of `empirical_bayes`")
    posterior = bayes.posterior(model, counts)
    least = math.ceil(_FEW_TABLES / model.n) if shared else _FEW_TABLES
    tables_to_learn_from(posterior.batch_shape, least)
    likelihood = _Likelihood(model, posterior, counts, shared, smooth)
    shares, (low, high) = likelihood.shares, likelihood.limits(bounds)

    def in_logs(start: Array) -> tuple[Array, float]:
        logs, value = _maximize(likelihood, shares, start, np.log(low), np.log(high), _near_logs)
        found = np.where(logs >= np.log(high), high, np.exp(logs))
        return np.where(logs <= np.log(low), low, found), value

    def in_values(start: Array) -> tuple[Array, float]:
        return _maximize(likelihood.of_values, shares, np.exp(start), low, high, _near_values)

    # Each level's shapes can stand in for some smoothing. The likelihood then has flat ridges,
    # which are straight in the parameters themselves, and not in their logs.
    maximize = in_values if len(likelihood.steps) and not shared else in_logs

    # Far from the data the steps are poor, so the prior's own shapes count only if they do better.
    flat, own = (np.log(np.clip(start, low, high)) for start in (1, likelihood.own_parameters()))
    found, value = maximize(flat)
    if (own != flat).any() and likelihood(own)[0] > value:
        found = maximize(own)[0]
    a, b = np.split(found[likelihood.shapes], 2)
    return a, b, found[likelihood.steps] if len(likelihood.steps) else None


class _Likelihood:
    """An `_Objective` for a prior like `model`, from its `posterior` after the `counts`.

    Attributes
    ----------
    shapes, steps
        The parameter that each of the 2n shapes takes; and each inequality, if it learns one.
    shares
        The share of the tables that each distinct one stands for.
    """

    def __init__(
        self, model: Model, posterior: Model, counts: Observed, shared: bool, smooth: bool
    ) -> None:
        self._model, self._shared, n = model, shared, model.n
        absent = np.zeros(posterior.a.shape, bool) if posterior.absent is None else posterior.absent
        sides = counts.won, counts.lost, absent
        rows = [np.broadcast_to(side, absent.shape).reshape(-1, n) for side in sides]
        distinct, which = patterns(np.hstack(rows).astype(float))  # Equal tables are solved once.
        self._added, self._absent = distinct[:, : 2 * n], distinct[:, 2 * n :] > 0
        self._layouts, self._layout = patterns(self._absent)
        self.shares, self._tables = np.bincount(which) / len(which), len(which)

        levels = np.zeros(n, np.intp) if shared else model.variables
        self.shapes = np.concatenate((levels, levels + levels.max() + 1))
        self._members = self.shapes[:, None] == np.arange(self.shapes.max() + 1)
        edges = np.arange(len(model.graph.pairs) if smooth else 0)
        self.steps = self.shapes.max() + 1 + (0 * edges if shared else edges)
        self._smoothing = None if model.smoothing is None else model.smoothing.astype(float)

    def own_parameters(self) -> Array:
        """The parameters that are nearest to the prior's own shapes and smoothing."""
        steps = len(self.steps)
        smoothing = np.ones(steps) if self._smoothing is None else self._smoothing[:steps]
        values = np.concatenate((self._model.a, self._model.b, smoothing)).astype(float)
        taken = np.append(self.shapes, self.steps)
        return np.bincount(taken, values) / np.bincount(taken)

    def limits(self, bounds: object) -> tuple[Array, Array]:
        """The parameters' limits. By default, the prior never knows more than the pooled data."""
        model, members = self._model, self._members
        totals = self._tables * self.shares @ self._added @ members
        least, most = _LEAST_SHAPE, 1 + totals / (1 if self._shared else members.sum(axis=0))
        if bounds is not None:
            least, most = checked_bounds(bounds)
        # What the levels of a tie pool must be proper too.
        tied = (members * np.tile(model.sizes[model.variables], 2)[:, None]).max(axis=0)
        low = np.where(tied > 1, np.maximum(least, 1 - (1 - least) / tied), least)
        high = np.minimum(most + 0 * low, _arguments.LARGEST_SHAPE / 2)
        if (low > high).any():
            raise ValueError(f"`bounds` leave a tie improper: its shapes must reach {low.max():g}")
        count = len(np.unique(self.steps))
        return np.append(low, [_SMOOTHING[0]] * count), np.append(high, [_SMOOTHING[1]] * count)

    def _batch(self, logs: Array, absent: Array, added: Array | float = 0.0) -> Model:
        """The prior with these `logs`, once for each row of `absent`, and with counts `added`."""
        a, b = np.hsplit(np.where(np.tile(absent, 2), 1, np.exp(logs)[self.shapes] + added), 2)
        smoothing = np.exp(logs)[self.steps] if len(self.steps) else self._smoothing
        options = Options(False, "chebyshev", None)
        missing = absent if absent.any() else None
        return Model(a, b, self._model.order, options, missing, None, smoothing)

    def __call__(self, logs: Array) -> tuple[float, Array]:
        batches = self._batch(logs, self._layouts), self._batch(logs, self._absent, self._added)
        before, after = (np.nan_to_num(np.column_stack(bayes.gradient(b))) for b in batches)
        change, n = after - before[self._layout], self._model.n
        scores = [(change[:, 1:] * np.exp(logs)[self.shapes]) @ self._members]
        logits = change[:, 1 : n + 1] - change[:, -n:]
        # Across absent levels the pulls are not linear in the smoothing. They cost no integral.
        for parameter in np.unique(self.steps):
            step = _DIFFERENCE * (np.arange(len(logs)) == parameter)
            more, less = (_pulls(self._batch(logs + way, self._layouts)) for way in (step, -step))
            scores.append(np.sum((more - less)[self._layout] * logits, axis=1) / (2 * _DIFFERENCE))
        return self.shares @ change[:, 0], np.column_stack(scores)

    def of_values(self, values: Array) -> tuple[float, Array]:
        """The objective and its gradient in the parameters themselves, and not their logs."""
        value, scores = self(np.log(values))
        return value, scores / values


def _pulls(model: Model) -> Array:
    """Each table's pulls, where the levels of a tie share theirs."""

    def compute(piece: Model) -> Array:
        none = np.zeros(piece.shapes[0].shape)
        return piece.links.pulls(piece.graph.n) / piece.sizes if piece.links else none

    return model.gather(compute, axes=1, fill=0)


def _near_logs(logs: Array) -> Array:
    return np.array([logs - _LONGEST_STEP, logs + _LONGEST_STEP])


def _near_values(values: Array) -> Array:
    return np.exp(_near_logs(np.log(values)))


def _maximize(
    objective: _Objective,
    shares: Array,
    point: Array,
    low: Array,
    high: Array,
    reach: Callable[[Array], Array],
) -> tuple[Array, float]:
    """The best point between `low` and `high`, and its value. A step stays within its `reach`."""
    (value, scores), hessian = objective(point), None
    for _ in paced(iter(range(_MAX_STEPS)), "each step of the fit solves every table", total=20):
        slope, fresh = shares @ scores, hessian is None
        outer = (scores.T * shares) @ scores
        # The gradients of a few tables do not span all the directions.
        outer += np.diag(1e-6 * np.diag(outer) + (1e-3 if len(scores) < 2 * len(point) else 1e-12))
        hessian = outer if hessian is None else hessian
        least, most = np.clip(reach(point), low, high)
        target = bounded_step(point, least, most, slope, hessian) if (low < high).any() else point
        promise, reached = slope @ (target - point), value
        for length in 0.3 ** np.arange(8) if promise > _CONVERGED else []:
            trial = target if length == 1 else point + length * (target - point)
            reached, new_scores = objective(trial)
            if reached > value + 1e-3 * length * promise:
                break
        if not reached > value:
            # Only a Hessian that owes nothing to earlier steps is trusted to end the fit.
            if fresh and promise < 1e-6:
                return point, value
            if fresh:
                break
            hessian = None
            continue
        # While the steps gain much, the curvature changes too fast to be learned.
        is_far = reached - value > 0.02
        hessian = None if is_far else _bfgs(hessian, trial - point, slope - shares @ new_scores)
        point, value, scores = trial, reached, new_scores
    warn("`empirical_bayes` has not converged, and returns the best prior that it found")
    return point, value


def _bfgs(hessian: Array, step: Array, change: Array) -> Array:
    """The update with Powell's damping, which keeps it positive definite."""
    expected = hessian @ step
    curvature, found = step @ expected, step @ change
    if found < 0.2 * curvature:
        change = expected + 0.8 * curvature / (curvature - found) * (change - expected)
    removed = np.outer(expected, expected) / curvature
    return hessian - removed + np.outer(change, change) / (step @ change)
