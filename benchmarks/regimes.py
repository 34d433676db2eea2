"""Random parameter sets for the accuracy sweep. All counts are simulated."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import expit, logit

from workloads import Array


class Case(NamedTuple):
    a: Array
    b: Array
    reference: str = "taylor"  # A key of comparisons.REFERENCES.


def log_uniform(rng: Generator, low: float, high: float, size: int | None = None) -> Array:
    return np.exp(rng.uniform(np.log(low), np.log(high), size))


def shapes(rng: Generator, low: float, high: float) -> Case:
    n = rng.integers(1, 5)
    return Case(log_uniform(rng, low, high, n), log_uniform(rng, low, high, n))


def counts(rng: Generator, rates: Array, low: float, high: float) -> Case:
    trials = (log_uniform(rng, low, high) * rng.uniform(0.3, 1, len(rates))).astype(int)
    won, prior = rng.binomial(trials, rates), rng.choice([0.5, 1])
    return Case(won + prior, trials - won + prior)


def rising(rng: Generator) -> Array:
    return np.sort(rng.random(rng.integers(2, 6)))


def zero_counts(rng: Generator) -> Case:
    n, prior = rng.integers(2, 6), rng.choice([1e-3, 0.5, 1])
    trials = np.floor(log_uniform(rng, 1, 1000, n)) * (rng.random(n) < 0.8)
    won = trials * (np.arange(n) >= rng.integers(1, n + 2))
    return Case(won + prior, trials - won + prior)


def near_ties(rng: Generator) -> Case:
    return counts(rng, np.full(rng.integers(2, 5), expit(rng.uniform(-4, 4))), 30, 3000)


def large_counts(rng: Generator) -> Case:
    """Rates a few standard errors apart, in any order."""
    trials, rate = log_uniform(rng, 1e4, 1e6), expit(rng.uniform(-5, 5))
    spread = log_uniform(rng, 0.3, 5) / np.sqrt(trials * rate * (1 - rate))
    rates = expit(logit(rate) + spread * rng.normal(size=rng.integers(2, 4)))
    return counts(rng, rates, trials, trials)._replace(reference="costly")


def equal(rng: Generator, n: int, low: float, high: float) -> Case:
    a, b = log_uniform(rng, low, high, 2)
    return Case(np.full(n, a), np.full(n, b), "equal")


def powers(rng: Generator, n: int) -> Case:
    low, high = np.sort(log_uniform(rng, 1e-8, 1e10, 2))
    return Case(log_uniform(rng, low, high, n), np.ones(n), "powers")


def clusters(rng: Generator) -> Case:
    """Runs of equal levels, so far apart that the order between runs is certain."""
    groups = int(log_uniform(rng, 2, 150))
    rates = (np.arange(groups) + rng.uniform(0.3, 0.7, groups)) / groups
    rates, trials = rates.repeat(rng.integers(1, 4, groups)), log_uniform(rng, 2e8, 1e9)
    return Case(np.rint(rates * trials) + 0.5, np.rint((1 - rates) * trials) + 0.5, "clusters")


def long_vector(rng: Generator) -> Case:
    if rng.random() < 0.1:
        return equal(rng, int(log_uniform(rng, 1000, 10_000)), *rng.choice(_RANGES))
    n = int(log_uniform(rng, 30, 1000))
    return equal(rng, n, 1e-6, 1e9) if rng.random() < 0.5 else powers(rng, n)


REGIMES: dict[str, Callable[[Generator], Case]] = {
    "ordinary counts": lambda rng: counts(rng, rising(rng), 3, 300),
    "tiny shapes": lambda rng: shapes(rng, 1e-8, 1),
    "mixed scales": lambda rng: shapes(rng, 1e-6, 1000),
    "zero counts": zero_counts,
    "near ties": near_ties,
    "against the order": lambda rng: counts(rng, rising(rng)[::-1], 10, 1000),
    "counts up to 1e6": large_counts,
    "equal, up to 1e10": lambda rng: equal(rng, rng.integers(1, 12), *rng.choice(_RANGES)),
    "b = 1, a up to 1e10": lambda rng: powers(rng, rng.integers(1, 12)),
    "separated, up to 1e9": clusters,
    "long vectors": long_vector,
}

_RANGES = [(1e-8, 1e10), (1e5, 1e10)]
