"""Parameter sets and the accuracy contract, shared by the tests."""

from itertools import permutations

import numpy as np
from numpy.testing import assert_array_less

# The three examples in section 5 of the paper, with every printed digit.
PAPER = [
    (["0.8", "0.3", "1.5"], ["0.4", "1.7", "0.8"], "0.4868940470437834231542713481277"),
    (["50.8", "0.3", "1.5"], ["0.4", "1.7", "0.8"], "9.9752436394601281551585749018468e-6"),
    (
        [f"{5 * (2 * i - 1)}e-3" for i in range(1, 101)],
        [f"{1000 - 5 * (2 * i - 1)}e-3" for i in range(1, 101)],
        "4.2217553528914884124401921234246e-33",
    ),
]

# Small enough for the Taylor path.
CASES = {
    "poles": ([0.8, 0.3, 1.5], [0.4, 1.7, 0.8]),
    "counts": ([3.5, 12.5, 9.5, 30.5], [37.5, 28.5, 31.5, 10.5]),
    "against": ([80, 45, 6], [20, 55, 94]),
    "tiny": ([1e-5, 2e-3, 1e-6], [1e-3, 1e-6, 5e-2]),
    "mixed": ([1e-3, 90, 0.2], [60, 0.01, 4]),
    "no events": ([0.5, 0.5, 0.5], [200.5, 80.5, 11.5]),
}

METHODS = ["chebyshev", "taylor"]


def contract(dist, value=0.0):
    """The documented bound on the error of a log probability."""
    size = max(10, abs(dist.log_order_probability()), np.sqrt(np.max(dist.a + dist.b)))
    size = max(size, 10 * max((dist.smoothing or {0: 0}).values()))
    return 1e-13 * np.maximum(size, np.abs(value))


def assert_log_close(dist, got, want):
    assert np.shape(got) == np.shape(want)
    assert_array_less(np.abs(np.subtract(got, want)), contract(dist, want))


def simulated(n, trials, seed=0):
    """Posterior parameters after simulated counts at rising rates."""
    won = np.random.default_rng(seed).binomial(trials, np.linspace(0.05, 0.6, n))
    return won + 0.5, trials - won + 0.5


def zigzag(n):
    """X[0] <= X[1] >= X[2] <= ..."""
    return [(i + i % 2, i + 1 - i % 2) for i in range(n - 1)]


def extensions(n, pairs):
    """Every chain, as positions from the bottom up, in which the inequalities hold."""
    ranks = (rank for rank in permutations(range(n)) if all(rank[i] < rank[j] for i, j in pairs))
    return [np.argsort(rank) for rank in ranks]


# One of each kind of plan: a tree with arrows both ways, down-sets, and unconnected parts.
ORDERS = {
    "tree": [(0, 2), (1, 2), (1, 3)],
    "diamond": [(3, 1), (3, 2), (1, 0), (2, 0)],
    "parts": [(2, 0), (1, 3)],
}
