"""Arithmetic on the log weights of a mixture, whose last axis runs over the components."""

import numpy as np
from scipy.optimize import nnls

from ..._tools import Array, warn

# The mean log likelihood is sought to this, and must be had to the second.
_AIM, _ENOUGH = 1e-10, 1e-6

_MAX_STEPS = 200


def normalized(logs: Array) -> Array:
    """The logs of weights that add up to 1."""
    logs = logs - logs.max(axis=-1, keepdims=True)
    return logs - np.logaddexp.reduce(logs, axis=-1, keepdims=True)


def choose(logs: Array, tables: Array | slice, uniform: Array) -> Array:
    """For each `uniform` number, a component with the chance of its weight in a row of `logs`."""
    borders = np.exp(logs).cumsum(axis=1).T
    uniform = uniform * borders[-1, tables]
    return sum((border[tables] <= uniform for border in borders[:-1]), np.zeros(uniform.shape, int))


def _log_others(logs: Array) -> Array:
    """For each entry, the log of the sum of all the others, with no subtraction."""
    result = np.full(logs.shape, -np.inf)
    result[..., 1:] = np.logaddexp.accumulate(logs[..., :-1], axis=-1)
    later = np.logaddexp.accumulate(logs[..., :0:-1], axis=-1)[..., ::-1]
    result[..., :-1] = np.logaddexp(result[..., :-1], later)
    return result


def log_bayes_factors(logs: Array, evidence: Array) -> Array:
    """Each component's against the mixture of all the others; NaN if those have no weight."""
    return evidence - (_log_others(logs + evidence) - _log_others(logs))


def likeliest(evidence: Array) -> Array:
    """The weights that maximize the mean log likelihood of rows of log `evidence`.

    Each step maximizes a quadratic model over the simplex, by non-negative least squares (Wang,
    2007). The problem is concave, so the largest slope bounds what is left to gain.
    """
    likelihoods = np.exp(evidence - evidence.max(axis=1, keepdims=True))
    count, size = likelihoods.shape
    weights, target = np.full(size, 1 / size), np.append(np.zeros(count), 1)
    for _ in range(_MAX_STEPS):
        scores = likelihoods / (likelihoods @ weights)[:, None]
        gap = np.log(scores.mean(axis=0).max())
        if gap < _AIM:
            break
        try:
            model = np.vstack(((scores - 2) / count**0.5, np.ones(size)))
            best = nnls(model, target, maxiter=100 * size)[0]
        except RuntimeError:  # It has run out of iterations. A step of EM is slower, but sure.
            best = weights * scores.mean(axis=0)
        move, share = best / best.sum() - weights, 1.0
        change = scores @ move
        # No table's likelihood may collapse, or the next model would be a poor one.
        while share > 1e-12 and not (
            (share * change).min() > -0.9
            and np.log1p(share * change).mean() >= share * change.mean() / 3
        ):
            share /= 2
        if share <= 1e-12:
            break
        weights = np.maximum(weights + share * move, 0)
    if not gap < _ENOUGH:
        warn(f"the weights have not converged: the mean log likelihood may rise by {gap:.1e}")
    return weights
