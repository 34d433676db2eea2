"""Simulated data and the timer that the benchmarks share."""

import time
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def successes(n: int, trials: int, seed: int, tables: int | None = None) -> Array:
    """Simulated counts, at rates that rise from 0.05 to 0.6."""
    size = None if tables is None else (tables, n)
    return np.random.default_rng(seed).binomial(trials, np.linspace(0.05, 0.6, n), size) * 1.0


def posterior(
    n: int, trials: int = 50, seed: int = 0, against: bool = False, tables: int | None = None
) -> tuple[Array, Array]:
    """The parameters after those counts, from a Jeffreys prior; reversed if `against`."""
    won = successes(n, trials, seed, tables)[..., :: -1 if against else 1]
    return won + 0.5, trials - won + 0.5


def grid_posterior(
    shape: tuple[int, ...], seed: int = 0, tables: int | None = None
) -> tuple[Array, Array]:
    """The same for 50 trials a cell, at rates that rise with the sum of the indices."""
    height = np.indices(shape).sum(axis=0).ravel()
    size = None if tables is None else (tables, len(height))
    won = np.random.default_rng(seed).binomial(50, 0.05 + 0.55 * height / height.max(), size)
    return won + 0.5, 50.5 - won


def random_tree(n: int, seed: int) -> list[tuple[int, int]]:
    """Each level joins a random earlier one, in a shuffled order; arrows follow the rates."""
    rng = np.random.default_rng(seed)
    levels = rng.permutation(n).tolist()
    pairs = [(levels[i], levels[rng.integers(i)]) for i in range(1, n)]
    return [(min(pair), max(pair)) for pair in pairs]


def seconds(job: Callable[[], object]) -> float:
    """The wall time of one call."""
    start = time.perf_counter()
    job()
    return time.perf_counter() - start


def duration(value: float) -> str:
    """A time with a readable unit."""
    return f"{value:.3g} s" if value >= 1 else f"{1000 * value:.3g} ms"
