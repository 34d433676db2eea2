"""Print the speed table, and the cost and error of what one would do without the package.

Each row is a ratio of two timings, taken alternately in this run. A cold row builds a new
object from new simulated counts every time, and reports the median.
"""

import argparse
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import integrate, stats
from scipy.special import beta

from orderedbeta_stats import ordered_beta, published, special

from workloads import Array, duration, posterior, seconds, successes

Job = Callable[[], object]
RNG = np.random.default_rng(0)
MILLION = 10**6


class Row(NamedTuple):
    name: str
    target: float
    pairs: list[tuple[Job, Job]]  # Our job and the baseline, once for each repeat.


def monte_carlo(a: Array, b: Array, rows: int = 10_000) -> Job:
    return partial(RNG.beta, a, b, (rows, len(a)))


def order_probability(a: Array, b: Array) -> Job:
    return lambda: ordered_beta(a, b).log_order_probability()


def summary(a: Array, b: Array) -> object:
    dist = ordered_beta(a, b)
    return dist.mean(), dist.marginals().interval(0.95)


def cold_rows() -> Iterator[Row]:
    for n in 3, 10, 100, 1000:
        sets = [posterior(n, seed=seed) for seed in range(101 if n < 100 else 7)]
        pairs = [(order_probability(*shapes), monte_carlo(*shapes)) for shapes in sets]
        yield Row(f"cold log_order_probability, n = {n}", 1, pairs)

    prior = ordered_beta(np.full(10, 0.5), 0.5, seed=RNG)

    def thompson_step(won: Array) -> object:
        return prior.update(won, trials=50).rvs()

    pairs = [
        (partial(thompson_step, successes(10, 50, seed)), monte_carlo(*posterior(10, seed=seed)))
        for seed in range(51)
    ]
    yield Row("cold update and one draw, n = 10", 2, pairs)

    for n in 10, 100:
        sets = [posterior(n, seed=seed) for seed in range(21 if n < 100 else 5)]
        pairs = [(partial(summary, *shapes), monte_carlo(*shapes)) for shapes in sets]
        yield Row(f"cold mean and intervals, n = {n}", 8, pairs)

    for against in False, True:
        pairs = [
            (
                order_probability(*posterior(10, 10**7, seed, against)),
                order_probability(*posterior(10, seed=seed)),
            )
            for seed in range(31)
        ]
        yield Row(f"1e7 trials {'against' if against else 'with'} the order, n = 10", 10, pairs)

    for against in False, True:
        pairs = [
            (
                order_probability(*posterior(1000, MILLION, seed, against)),
                order_probability(*posterior(1000, seed=seed)),
            )
            for seed in range(5)
        ]
        yield Row(f"1e6 trials {'against' if against else 'with'} the order, n = 1000", 5, pairs)


def warm_rows() -> Iterator[Row]:
    def row(name: str, target: float, ours: Job, baseline: Job) -> Row:
        ours()
        return Row(name, target, [(ours, baseline)] * 5)

    a, b = posterior(10)
    dist = ordered_beta(a, b, seed=RNG)
    yield row("warm rvs(1e6), n = 10", 4, partial(dist.rvs, MILLION), monte_carlo(a, b, MILLION))

    for n in 10, 100:
        shapes = posterior(n)
        marginal = ordered_beta(*shapes).marginal(n // 2)
        plain = stats.beta(shapes[0][n // 2], shapes[1][n // 2])
        q = RNG.random(MILLION)
        x = marginal.ppf(q)
        for name, target, points in ("cdf", 1, x), ("ppf", 0.5, q):
            jobs = (partial(getattr(side, name), points) for side in (marginal, plain))
            yield row(f"warm marginal {name} at 1e6 points, n = {n}", target, *jobs)

    x = dist.rvs(10**5)
    jobs = partial(dist.logpdf, x), partial(stats.beta.logpdf, x, a, b)
    yield row("logpdf of 1e5 rows, n = 10", 0.5, *jobs)

    dist = ordered_beta(*posterior(5), seed=RNG)
    normal = stats.multivariate_normal(cov=0.5 + 0.5 * np.eye(5), seed=RNG)
    jobs = partial(dist.cdf, dist.rvs(200)), partial(normal.cdf, normal.rvs(200))
    yield row("joint cdf of 200 rows, n = 5", 0.25, *jobs)


def print_table() -> int:
    """Return the number of missed targets."""
    print(f"{'job':46}{'ours':>10}{'baseline':>10}{'ratio':>8}{'target':>8}")
    missed = 0
    for rows in cold_rows(), warm_rows():
        for name, target, pairs in rows:
            ours, baseline = np.median([[seconds(job) for job in pair] for pair in pairs], axis=0)
            ratio = ours / baseline
            missed += ratio > target
            times = f"{duration(ours):>10}{duration(baseline):>10}"
            print(f"{name:46}{times}{ratio:8.2f}{target:8g}{'  MISSED' * int(ratio > target)}")
    return missed


def print_alternatives() -> None:
    """The generalized beta function by other means, against the Taylor path."""

    def by_counting(a: Array, b: Array) -> float:
        ordered = (np.diff(monte_carlo(a, b, MILLION)(), axis=1) >= 0).all(axis=1)
        return ordered.mean() * np.prod(beta(a, b))

    def by_tplquad(a: Array, b: Array) -> float:
        (a1, a2, a3), (b1, b2, b3) = (a - 1).tolist(), (b - 1).tolist()

        def kernel(x: float, y: float, z: float) -> float:
            return x**a1 * (1 - x) ** b1 * y**a2 * (1 - y) ** b2 * z**a3 * (1 - z) ** b3

        return integrate.tplquad(kernel, 0, 1, 0, lambda z: z, 0, lambda z, y: y)[0]

    ways = {
        "special.generalized_beta": special.generalized_beta,
        "published.chebyshev, 64 terms": partial(published.chebyshev, terms=64),
        "counting ordered rows among 1e6": by_counting,
    }
    paper = np.array([0.8, 0.3, 1.5]), np.array([0.4, 1.7, 0.8])
    problems = [
        ("the paper's first example", paper, {**ways, "scipy.integrate.tplquad": by_tplquad}),
        ("the usual workload, n = 10", posterior(10), ways),
    ]
    for title, shapes, methods in problems:
        print(f"\n{title:46}{'time':>10}{'relative error':>16}")
        exact = special.generalized_beta(*shapes, method="taylor")
        for name, method in methods.items():
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                start = time.perf_counter()
                error = abs(method(*shapes) / exact - 1)
                elapsed = time.perf_counter() - start
            print(f"{name:46}{duration(elapsed):>10}{error:16.1e}{'  (warns)' * bool(caught)}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--table-only", action="store_true", help="skip the alternatives")
    arguments = parser.parse_args()
    misses = print_table()
    if not arguments.table_only:
        print_alternatives()
    sys.exit(int(misses > 0))
