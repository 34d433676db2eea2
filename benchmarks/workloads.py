"""Simulated data and the timer that the benchmarks share."""

import time
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def successes(n: int, trials: int, seed: int) -> Array:
    """Simulated counts, at rates that rise from 0.05 to 0.6."""
    return np.random.default_rng(seed).binomial(trials, np.linspace(0.05, 0.6, n)).astype(float)


def posterior(
    n: int, trials: int = 50, seed: int = 0, against: bool = False
) -> tuple[Array, Array]:
    """The parameters after those counts, from a Jeffreys prior; reversed if `against`."""
    won = successes(n, trials, seed)[:: -1 if against else 1]
    return won + 0.5, trials - won + 0.5


def seconds(job: Callable[[], object]) -> float:
    """The wall time of one call."""
    start = time.perf_counter()
    job()
    return time.perf_counter() - start


def duration(value: float) -> str:
    """A time with a readable unit."""
    return f"{value:.3g} s" if value >= 1 else f"{1000 * value:.3g} ms"
