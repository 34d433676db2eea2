"""The likelihood of the cells, and a quadratic that stands in for it when a move is proposed.

Under the quadratic, a term's part and size can be drawn exactly, from among all the parts at once.
A Metropolis test on the `misfit` then makes the chains follow the true likelihood.
"""

import numpy as np
from scipy.special import expit

from ..._tools import LARGE, Array, blocks
from .parts import CONSTANTS
from .prior import JEFFREYS

# Single precision is twice as quick. It is used from so many cells on, up to so many trials.
_MANY_CELLS, _FEW_TRIALS = 200, 3e5


def softplus(eta: Array) -> Array:
    """``log(1 + exp(eta))``, in a fifth of the time of `numpy.logaddexp`."""
    result = np.exp(-np.abs(eta))
    result = np.log(1 + result) if eta.dtype == np.float32 else np.log1p(result)
    return result + np.maximum(eta, 0)


def precision(trials: Array) -> type:
    """The kind of float in which the log odds of cells with these `trials` are held."""
    return np.float32 if len(trials) > _MANY_CELLS and trials.sum() < _FEW_TRIALS else np.float64


class Likelihood:
    """Counts, with the quadratic ``-weights * (eta - centre)**2 / 2`` fitted at the chains' `eta`.

    `partners` has the parts in its first `count` rows, then 1 less each, and then the groups.
    """

    def __init__(self, won: Array, trials: Array, eta: Array, partners: Array, count: int) -> None:
        won, trials = won + JEFFREYS / len(won), trials + 2 * JEFFREYS / len(won)
        wide = eta.astype(float)
        rates, others = expit(wide), expit(-wide)
        weights = trials * (rates * others).mean(axis=0) + 1e-9
        slopes = won * others.mean(axis=0) - (trials - won) * rates.mean(axis=0)
        self.anchor = np.average(wide.mean(axis=0), weights=weights)
        self.won, self.trials = won.astype(eta.dtype), trials.astype(eta.dtype)
        self.weights = weights.astype(eta.dtype)
        self.centre = (wide.mean(axis=0) + slopes / weights).astype(eta.dtype)
        self.means, self.roots = _moments(partners, count, self.weights.astype(float))
        self._near = wide.mean(axis=0).astype(eta.dtype)
        self._base = softplus(self._near)
        self._slopes = self.won - self.weights * (self.centre - self._near)

    def of_cells(self, eta: Array) -> Array:
        """The log likelihood of each cell, up to a constant."""
        return (eta - self._near) * self.won - (softplus(eta) - self._base) * self.trials

    def misfit(self, eta: Array) -> Array:
        """The log likelihood of each row of log odds less the quadratic, up to a constant."""
        step = eta - self._near
        total = step @ self._slopes - (softplus(eta) - self._base) @ self.trials
        return total + (step * step) @ self.weights / 2


def _moments(partners: Array, count: int, weights: Array) -> tuple[Array, Array]:
    """For each partner and each part: the term's weighted mean, and the root of its curvature."""
    groups = len(partners) - 2 * count
    plain, mixed, squared = np.zeros((3, count + groups, count))
    for block in blocks(len(weights), 16 * LARGE // count):
        parts = partners[:count, block].astype(float)
        others = np.vstack((parts, partners[2 * count :, block]))
        heavy = others * weights[block]
        plain += heavy @ parts.T
        heavy *= others
        mixed += heavy @ parts.T
        squared += heavy @ (parts * parts).T
    # The sums for 1 less a part follow from those for the part, and for the constant 1.
    sums, (pq, pqq, ppqq) = plain[1], (own[:count] for own in (plain, mixed, squared))
    plain = np.vstack((pq, sums - pq, plain[count:]))
    squared = np.vstack((ppqq, ppqq[1] - 2 * pqq.T + ppqq, squared[count:]))
    mixed = np.vstack((pqq, sums - 2 * pq + pqq, mixed[count:]))
    shift = CONSTANTS.repeat([count, count, groups])[:, None]
    means = (plain - shift * plain[:, 1:2]) / weights.sum()
    curvature = squared - 2 * shift * mixed + shift**2 * mixed[:, 1:2] - means**2 * weights.sum()
    return means, np.sqrt(np.maximum(curvature, 1e-6 + 1e-15 * weights.sum()))
