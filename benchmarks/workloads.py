"""Simulated data and the timer that the benchmarks share."""

import time
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from orderedbeta_stats import orders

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
    shape: tuple[int, ...],
    seed: int = 0,
    tables: int | None = None,
    trials: int = 50,
    against: bool = False,
) -> tuple[Array, Array]:
    """The same for the cells of a grid, at rates that rise with the sum of the indices."""
    height = np.indices(shape).sum(axis=0).ravel()[:: -1 if against else 1]
    size = None if tables is None else (tables, len(height))
    won = np.random.default_rng(seed).binomial(trials, 0.05 + 0.55 * height / height.max(), size)
    return won + 0.5, trials - won + 0.5


def scattered(seed: int, points: int = 52) -> tuple[Array, Array, object]:
    """The parameters and the order for 20 trials at each of some values of two related factors."""
    rng = np.random.default_rng(seed)
    x = rng.random(points)
    y = x + rng.normal(0, 0.12, points)
    won = rng.binomial(20, np.clip(0.1 + 0.3 * (x + y), 0.02, 0.98))
    return won + 1.0, 21.0 - won, orders.monotone(x, y)


def _flat_prior(rng: np.random.Generator, trials: Array, rates: Array) -> tuple[Array, Array]:
    won = rng.binomial(trials.astype(int), rates)
    return won + 1.0, trials.astype(int) - won + 1.0


def ab_tests(tables: int, seed: int = 0) -> tuple[Array, Array]:
    """Two arms with 1e4 to 3e7 visitors each and lifts of about 1%, like a shop's experiments."""
    rng = np.random.default_rng(seed)
    trials = 10 ** rng.uniform(4, 7.5, (tables, 1)) * [1, 1]
    return _flat_prior(
        rng, trials, rng.uniform(0.03, 0.6, (tables, 1)) * rng.normal(1, 0.005, (tables, 2))
    )


def headlines(shape: tuple[int, ...], seed: int = 0) -> tuple[Array, Array]:
    """Click rates of about 1% that differ widely, in 2,000 to 10,000 impressions."""
    rng = np.random.default_rng(seed)
    return _flat_prior(
        rng, rng.uniform(2000, 10_000, shape), np.minimum(rng.lognormal(-4.4, 0.75, shape), 0.2)
    )


def survey(tables: int, seed: int = 0) -> tuple[Array, Array]:
    """Items by two factors of 5 and 6 levels, with 1 to 340 answers a cell. Half run against."""
    rng = np.random.default_rng(seed)
    trials = np.outer([0.1, 0.4, 0.9, 1, 0.45], [160, 60, 130, 330, 320, 80]).ravel()
    trials[1:6] = 7, 6, 13, 6, 1
    slope = rng.normal(0, 0.15, (tables, 1)) * (np.indices((5, 6)).sum(axis=0).ravel() - 4.5)
    return _flat_prior(
        rng, np.tile(trials, (tables, 1)), 1 / (1 + np.exp(rng.normal(size=(tables, 1)) - slope))
    )


def animal_studies(tables: int, seed: int = 0) -> tuple[Array, Array]:
    """Four doses with 10 or 50 animals each, where the control often has no cases."""
    rng = np.random.default_rng(seed)
    rates = np.sort(rng.beta([0.4, 0.5, 0.9, 2], [5, 4, 3, 2], (tables, 4)))
    return _flat_prior(rng, rng.choice([10, 50], (tables, 1)) * np.ones(4), rates)


def two_strains(seed: int) -> dict[str, object]:
    """The arguments of a regression on 6 doses of 20 insects, in each of two strains."""
    step, strain = np.indices((6, 2)).reshape(2, -1)
    won = np.random.default_rng(seed).binomial(20, expit(1.06 * step + 1.1 * strain - 3.5))
    data = {"won": won, "dose": 2.0**step, "strain": strain}
    return {"data": data, "trials": 20, "increasing": "dose", "groups": "strain"}


def case_control(seed: int) -> dict[str, object]:
    """The same for about 1,000 subjects, spread unevenly over a grid of 6 by 4 by 4."""
    rng, (a, b, c) = np.random.default_rng(seed), np.indices((6, 4, 4)).reshape(3, -1)
    seen = rng.poisson(45 / (1 + b) / (1 + c) + 1)
    won = rng.binomial(seen, expit(2.2 * np.sqrt(a) + 1.1 * b + 0.45 * c - 6.5))
    data = {"won": won, "seen": seen, "a": a, "b": b, "c": c}
    return {"data": data, "trials": "seen", "increasing": ["a", "b", "c"]}


def households(seed: int, rows: int = 3000) -> dict[str, object]:
    """The same for scattered rows, with two skewed measurements and a number of years."""
    rng = np.random.default_rng(seed)
    a, b, c = (
        rng.lognormal(0.3, 0.6, rows),
        rng.lognormal(3.6, 0.8, rows),
        rng.integers(18, size=rows),
    )
    won = rng.random(rows) < expit(0.9 * np.log(a) - 0.01 * b + 0.04 * c + 0.3)
    data = {"won": won, "a": a, "b": b, "c": c}
    return {"data": data, "increasing": ["a", "c"], "decreasing": "b"}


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
