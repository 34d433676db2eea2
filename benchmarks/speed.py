"""Print the speed table, and the cost and error of what one would do without the package.

Each row is a ratio of two timings, taken alternately in this run. A cold row builds a new
object from new simulated counts every time, and reports the median.
"""

import argparse
import sys
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from operator import methodcaller
from typing import Any, NamedTuple

import numpy as np
from scipy import integrate, stats
from scipy.special import beta

from orderedbeta_stats import (
    Counts,
    OrderWarning,
    curve_prior,
    monotone_regression,
    ordered_beta,
    ordered_beta_mixture,
    orders,
    published,
    set_workers,
    smooth_prior,
    special,
)

from workloads import (
    Array,
    ab_tests,
    animal_studies,
    case_control,
    duration,
    grid_posterior,
    headlines,
    households,
    posterior,
    random_tree,
    scattered,
    seconds,
    survey,
    two_strains,
)

Job = Callable[[], object]
RNG = np.random.default_rng(0)
MILLION = 10**6


class Row(NamedTuple):
    name: str
    target: float
    pairs: list[tuple[Job, Job]]  # Our job and the baseline, once for each repeat.
    tables: int = 1  # The baseline counts once for each.


def monte_carlo(a: Array, b: Array, rows: int = 10_000) -> Job:
    return partial(RNG.beta, a, b, (rows, len(a)))


def cold(
    name: str, target: float, job: Callable[[Array, Array], object], sets: list[tuple[Array, Array]]
) -> Row:
    """A job on each set of parameters, against V for each of its tables."""
    pairs = [
        (partial(job, a, b), monte_carlo(*(np.atleast_2d(v)[0] for v in (a, b)))) for a, b in sets
    ]
    return Row(name, target, pairs, len(np.atleast_2d(sets[0][0])))


def warm(name: str, target: float, ours: Job, baseline: Job) -> Row:
    ours()
    return Row(name, target, [(ours, baseline)] * 5)


def order_probability(a: Array, b: Array, order: object = None) -> object:
    return ordered_beta(a, b, order=order).log_order_probability()


def mean(a: Array, b: Array, order: object = None) -> object:
    return ordered_beta(a, b, order=order).mean()


def mean_and_interval(a: Array, b: Array, order: object = None) -> object:
    dist = ordered_beta(a, b, order=order)
    return dist.mean(), dist.interval()


def usual(n: int, repeats: int, **options: Any) -> list[tuple[Array, Array]]:
    return [posterior(n, seed=seed, **options) for seed in range(repeats)]


def chain_rows() -> Iterator[Row]:
    for n, target, repeats in (3, 0.2, 201), (10, 0.1, 201), (100, 0.15, 21), (1000, 0.2, 7):
        yield cold(
            f"cold log_order_probability, n = {n}", target, order_probability, usual(n, repeats)
        )

    prior = ordered_beta(np.full(10, 0.5), 0.5, seed=RNG)

    def thompson_step(a: Array, _: Array) -> object:
        return prior.update(a - 0.5, trials=50).rvs()

    yield cold("cold update and one draw, n = 10", 0.25, thompson_step, usual(10, 101))
    for n, repeats in (10, 51), (100, 11):
        yield cold(f"cold mean and interval, n = {n}", 0.5, mean_and_interval, usual(n, repeats))


def batch_rows() -> Iterator[Row]:
    def draw(a: Array, b: Array) -> object:
        return ordered_beta(a, b).rvs(rng=RNG)

    def mean_and_tail(a: Array, b: Array) -> object:
        dist = ordered_beta(a, b)
        return dist.mean(), dist.marginals().sf(0.3)

    sets = usual(10, 7, tables=2000)
    yield cold("2000 tables, n = 10: log_order_probability", 0.02, order_probability, sets)
    yield cold("2000 tables, n = 10: one draw from each", 0.04, draw, sets)
    yield cold("2000 tables, n = 10: mean and sf(0.3)", 0.06, mean_and_tail, sets)


def warm_rows() -> Iterator[Row]:
    dist = ordered_beta(*posterior(5), seed=RNG)
    normal = stats.multivariate_normal(cov=0.5 + 0.5 * np.eye(5), seed=RNG)
    jobs = partial(dist.cdf, dist.rvs(200)), partial(normal.cdf, normal.rvs(200))
    yield warm("joint cdf of 200 rows, n = 5", 0.05, *jobs)

    a, b = posterior(10)
    dist = ordered_beta(a, b, seed=RNG)
    yield warm("warm rvs(1e6), n = 10", 2, partial(dist.rvs, MILLION), monte_carlo(a, b, MILLION))

    for n in 10, 100:
        shapes = posterior(n)
        marginal = ordered_beta(*shapes).marginal(n // 2)
        plain = stats.beta(shapes[0][n // 2], shapes[1][n // 2])
        q = RNG.random(MILLION)
        x = marginal.ppf(q)
        for name, target, points in ("cdf", 0.3, x), ("ppf", 0.15, q):
            jobs = (partial(getattr(side, name), points) for side in (marginal, plain))
            yield warm(f"warm marginal {name} at 1e6 points, n = {n}", target, *jobs)

    x = dist.rvs(10**5)
    jobs = partial(dist.logpdf, x), partial(stats.beta.logpdf, x, a, b)
    yield warm("logpdf of 1e5 rows, n = 10", 0.5, *jobs)


def order_rows() -> Iterator[Row]:
    def bayes_factor(a: Array, _: Array) -> object:
        prior = ordered_beta([0.5] * 8, 0.5, order="0, 1, 2, 3, 4, 5, 6 < 7")
        return prior.log_bayes_factor(a - 0.5, trials=50)

    def on_grid(job: Callable[..., object], *shape: int) -> Callable[[Array, Array], object]:
        return lambda a, b: job(a, b, orders.grid(*shape))

    def grids(repeats: int, *shape: int, tables: int | None = None) -> list[tuple[Array, Array]]:
        return [grid_posterior(shape, seed, tables) for seed in range(repeats)]

    yield cold("cold log_bayes_factor, seven below an eighth", 0.5, bayes_factor, usual(8, 51))
    name = "cold log_order_probability, 4 by 4"
    yield cold(name, 0.5, on_grid(order_probability, 4, 4), grids(51, 4, 4))
    for side, target in (4, 1.5), (6, 6):
        name = f"cold mean and interval, {side} by {side}"
        yield cold(name, target, on_grid(mean_and_interval, side, side), grids(15, side, side))
    yield cold("500 grids of 3 by 4: mean", 0.3, on_grid(mean, 3, 4), grids(5, 3, 4, tables=500))

    a, b = grid_posterior((4, 4))
    dist = ordered_beta(a, b, order=orders.grid(4, 4), seed=RNG)
    yield warm("warm rvs(1e5), 4 by 4", 10, partial(dist.rvs, 10**5), monte_carlo(a, b, 10**5))

    def best_arm(a: Array, b: Array) -> object:
        return ordered_beta(a, b, order=[]).argmax_pmf()

    yield cold("cold argmax_pmf, 100 independent arms", 1, best_arm, usual(100, 11))
    trees = iter([random_tree(1000, seed) for seed in range(5)])
    yield cold(
        "cold mean, a random tree of 1000", 8, lambda a, b: mean(a, b, next(trees)), usual(1000, 5)
    )


def hard_rows() -> Iterator[Row]:
    for against, way in (False, "with"), (True, "against"):
        sets = usual(10, 31, trials=10**7, against=against)
        yield cold(f"1e7 trials {way}, n = 10: log_order_probability", 0.6, order_probability, sets)
        yield cold(f"1e7 trials {way}, n = 10: mean and interval", 1.5, mean_and_interval, sets)
        sets = usual(10, 5, trials=10**5, against=against, tables=200)
        yield cold(f"1e5 trials {way}, 200 tables of 10: mean", 0.3, mean, sets)
        for side, trials, target in (4, 20_000, 5), (4, 10**7, 5), (6, 10**7, 25):
            sets = [grid_posterior((side, side), seed, None, trials, against) for seed in range(5)]
            name = f"{trials:.0e} trials {way}, {side} by {side}: mean and interval".replace(
                "e+0", "e"
            )
            yield cold(
                name, target, partial(mean_and_interval, order=orders.grid(side, side)), sets
            )
    yield cold("cold mean, n = 1000", 1, mean, usual(1000, 3))


def collection_rows() -> Iterator[Row]:
    def free(a: Array, b: Array) -> Any:
        return ordered_beta(a, b, order=[])

    def decision(a: Array, b: Array) -> object:
        dist = free(a, b)
        return dist.argmax_pmf(), dist.expected_loss()

    def summary_by_scipy(a: Array, b: Array) -> object:
        dist = stats.beta(a, b)
        return dist.mean(), dist.std(), dist.median(), dist.interval(0.95)

    def interval(a: Array, b: Array, kind: str) -> object:
        return ordered_beta(a, b).interval(kind=kind)

    sets = [headlines((1000,), seed) for seed in range(5)]
    yield cold("cold argmax_pmf, 1000 headlines", 1, lambda a, b: free(a, b).argmax_pmf(), sets)
    sets = [ab_tests(6000, seed) for seed in range(3)]
    yield cold("6000 A/B tests: argmax_pmf and expected_loss", 0.5, decision, sets)
    pairs = [(lambda s=s: free(*s).summary(), partial(summary_by_scipy, *s)) for s in sets]
    yield Row("6000 A/B tests: summary", 4, pairs)
    sets = [survey(50, seed) for seed in range(3)]
    yield cold("50 survey items, 5 by 6: mean", 3, partial(mean, order=orders.grid(5, 6)), sets)
    sets = [animal_studies(300, seed) for seed in range(5)]
    pairs = [
        (partial(interval, *s, "shortest"), partial(interval, *s, "equal-tailed")) for s in sets
    ]
    yield Row("300 studies of 4 doses: shortest interval", 8, pairs)


def prior_rows() -> Iterator[Row]:
    a, b = headlines((4000, 14))
    lengths = np.minimum(2 + RNG.poisson(2.5, len(a)), 14)
    won, lost = (np.where(np.arange(14) < lengths[:, None], side - 1, np.nan) for side in (a, b))

    def ragged() -> object:
        counts = Counts(won, failures=lost, missing="absent")
        return ordered_beta([1] * 14, 1, order=[]).update(counts).argmax_pmf()

    def by_length() -> object:
        return [
            ordered_beta(a[lengths == n, :n], b[lengths == n, :n], order=[]).argmax_pmf()
            for n in np.unique(lengths)
        ]

    yield Row("4000 ragged tests: argmax_pmf", 1.5, [(ragged, by_length)] * 3)

    shapes, flat = animal_studies(3000), ordered_beta([1] * 4, 1)
    learn = partial(flat.empirical_bayes, shapes[0] - 1, failures=shapes[1] - 1)
    yield Row("3000 studies of 4 doses: empirical_bayes", 60, [(learn, partial(mean, *shapes))])

    priors = [ordered_beta([1] * 4, 1, order=h) for h in (None, "0 < 1 < 2 > 3", "0 = 1 = 2 = 3")]
    cases, others = np.subtract(animal_studies(10_000), 1)
    learn = partial(ordered_beta_mixture(priors).empirical_bayes, cases, failures=others)
    pair = learn, lambda: [prior.log_bayes_factor(cases, failures=others) for prior in priors]
    yield Row("10,000 studies: the weights of 3 hypotheses", 1.5, [pair] * 3)

    bounded = partial(mean_and_interval, order=[range(10), orders.between(0.1, 0.5)])
    pairs = [(partial(bounded, *s), partial(mean_and_interval, *s)) for s in usual(10, 31)]
    yield Row("bounded mean and interval, n = 10", 5, pairs)


def contrast_rows() -> Iterator[Row]:
    def lift(a: Array, b: Array) -> Any:
        return ordered_beta(a, b, order=[]).ratio(1, 0)

    def ends(a: Array, b: Array) -> object:
        return ordered_beta(a, b).difference(4, 0).interval(0.95)

    yield cold(
        "two free arms: interval of the ratio",
        6,
        lambda a, b: lift(a, b).interval(0.95),
        usual(2, 31),
    )
    sets = [ab_tests(6000, seed) for seed in range(3)]
    yield cold("6000 A/B tests: sf of the ratio", 0.5, lambda a, b: lift(a, b).sf(1.02), sets)
    yield cold("chain of 5: interval of the ends' difference", 200, ends, usual(5, 5))


def smoothed(a: Array, _: Array, order: object = None) -> Any:
    """The usual counts under `smooth_prior`."""
    return smooth_prior(a.shape[-1], order=order).update(a - 0.5, trials=50)


def smoothing_rows() -> Iterator[Row]:
    def one_component(a: Array, _: Array) -> object:
        return ordered_beta([0.05] * 10, 0.05, smoothing=3).update(a - 0.5, trials=50).summary()

    def summary(a: Array, b: Array, order: object = None) -> object:
        return smoothed(a, b, order).summary()

    yield cold("smoothing=3, n = 10: summary", 3, one_component, usual(10, 21))
    yield cold("smooth_prior, n = 10: summary", 20, summary, usual(10, 9))
    sets = [grid_posterior((4, 4), seed) for seed in range(5)]
    yield cold("smooth_prior, 4 by 4: summary", 20, partial(summary, order=orders.grid(4, 4)), sets)
    yield cold("smooth_prior, n = 100: summary", 60, summary, usual(100, 3))
    sets = usual(10, 1, tables=200)
    yield cold("smooth_prior, 200 tables of 10: mean", 3, lambda *s: smoothed(*s).mean(), sets)
    a, b = posterior(10)
    pair = lambda: smoothed(a, b).rvs(MILLION, rng=RNG), monte_carlo(a, b, MILLION)
    yield Row("smooth_prior, n = 10: cold rvs(1e6)", 4, [pair] * 3)


def curve_rows() -> Iterator[Row]:
    def threshold(make: Callable[[Array, Array], Any], a: Array, b: Array) -> object:
        return make(a, b).threshold(0.3).interval(0.95)

    def heights(a: Array, b: Array) -> object:
        return ordered_beta(a, b).rate_at(np.linspace(0, 99, 50_000)).mean()

    plain = partial(threshold, ordered_beta)
    yield cold("threshold's interval, n = 10", 10, plain, usual(10, 11))
    yield cold("the same, 200 tables", 3, plain, usual(10, 1, tables=200))
    yield cold("the same, smooth_prior", 150, partial(threshold, smoothed), usual(10, 3))
    yield cold("mean height at 50,000 points, n = 100", 1, heights, usual(100, 7))


def curve_prior_rows() -> Iterator[Row]:
    def row(name: str, target: float, ask: Callable[[Any], object], sets: Any, **prior: Any) -> Row:
        def job(a: Array, b: Array) -> object:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", OrderWarning)
                return ask(curve_prior(a.shape[-1], **prior).update(a - 0.5, failures=b - 0.5))

        return cold(name, target, job, sets)

    def threshold(curve: Any) -> object:
        return curve.threshold(0.3).interval(0.95)

    summary, tables = methodcaller("summary"), usual(10, 3, tables=200)
    for n, target, repeats in (10, 6, 21), (100, 3, 9), (1000, 6, 3):
        yield row(f"curve_prior, n = {n}: summary", target, summary, usual(n, repeats))
    huge = usual(10, 9, trials=10**7)
    yield row("the same, n = 10, 1e7 trials", 30, summary, huge)
    yield row("the same, against the order", 30, summary, huge, decreasing=True)
    yield row("curve_prior, 200 tables of 10: mean", 1.5, methodcaller("mean"), tables)
    yield row("curve_prior, n = 10: threshold's interval", 6, threshold, usual(10, 21))
    yield row("the same, with bounds", 12, threshold, usual(10, 21), bounds=(0.05, 0.98))
    yield row("the same, 200 tables", 2, threshold, tables)
    many, some = np.linspace(0, 9, MILLION), np.linspace(0, 9, 10_000)
    yield row("its mean rate at 1e6 points", 30, lambda c: c.rate_at(many).mean(), usual(10, 5))
    yield row("its interval at 10,000", 30, lambda c: c.rate_at(some).interval(), usual(10, 5))
    yield row(
        "its benchmark dose, n = 5", 400, lambda c: c.benchmark_dose().interval(0.9), usual(5, 7)
    )
    yield row("its difference(9, 0)", 400, lambda c: c.difference(9, 0).interval(), usual(10, 7))
    a, b = posterior(10)
    curve = curve_prior(10).update(a - 0.5, failures=b - 0.5)
    pair = partial(curve.rvs, MILLION, rng=RNG), monte_carlo(a, b, MILLION)
    yield Row("curve_prior, n = 10: rvs(1e6)", 25, [pair] * 3)


def simulated_rows() -> Iterator[Row]:
    def row(name: str, target: float, jobs: Iterable[Job]) -> Row:
        return Row(name, target, [(job, partial(RNG.beta, 2, 3, MILLION)) for job in jobs])

    def fits(table: Callable[[int], Any], repeats: int) -> list[Job]:
        fit = partial(monotone_regression, successes="won", progress=False)
        return [partial(fit, **table(seed), rng=seed) for seed in range(repeats)]

    def potency(a: Array, _: Array) -> object:
        return curve_prior(8).update(a - 0.5, trials=50).threshold(0.3).summary(reference=0)

    yield row("monotone_regression, 2 strains of 6 doses", 20, fits(two_strains, 7))
    yield row("the same, a grid of 6 by 4 by 4", 50, fits(case_control, 7))
    yield row("the same, 3,000 scattered rows", 300, fits(households, 3))
    yield row("the same, 30,000 rows", 3000, fits(partial(households, rows=30_000), 1))
    fit, new = fits(households, 1)[0](), households(1, 100_000)["data"]
    yield row("its mean rate at 100,000 new rows", 300, [lambda: fit.rate_at(new).mean()] * 3)
    for way, target in ("with", 100), ("against", 300):
        sets = [grid_posterior((10, 10), seed, None, 20, way == "against") for seed in range(3)]
        jobs = [
            partial(ordered_beta(*own, order=orders.grid(10, 10)).sample, rng=0) for own in sets
        ]
        yield row(f"sample, 10 by 10, {way} the order", target, jobs)
    jobs = [partial(potency, *own) for own in usual(8, 5, tables=20)]
    yield row("20 curves of 8: a threshold's summary", 10, jobs)


def reuse_rows() -> Iterator[Row]:
    """Each call against a simpler one that solves the same tables."""

    def versus(name: str, target: float, makers: list[Any], *asks: Callable[[Any], object]) -> Row:
        first, second = asks
        pairs = [(lambda m=m: first(m()), lambda m=m: second(m())) for m in makers]
        return Row(name, target, pairs)

    def each(sets: list[tuple[Array, Array]]) -> list[Any]:
        return [partial(ordered_beta, *shapes) for shapes in sets]

    def cdf(points: int) -> Callable[[Any], object]:
        return lambda dist: dist.marginal(5).cdf(np.linspace(0.25, 0.45, points))

    interval = methodcaller("interval")
    batches = each(usual(6, 3, tables=5000))
    yield versus("5000 tables of 6: summary", 1.4, batches, methodcaller("summary"), interval)
    yield versus("marginal cdf: 2000 points over 150", 3, each(usual(10, 21)), cdf(2000), cdf(150))
    makers = [partial(ordered_beta, a, b, order=order) for a, b, order in map(scattered, range(3))]
    counts = methodcaller("count_below_pmf", 0.3)
    yield versus("52 scattered points: count_below_pmf", 10, makers, counts, interval)
    makers, cov = [partial(ordered_beta, [1] * 5, 1)] * 11, methodcaller("cov")
    yield versus("flat chain of 5: a ratio's var", 300, makers, lambda d: d.ratio(0, 4).var(), cov)


def worker_rows() -> Iterator[Row]:
    def job(name: str, workers: int, a: Array, b: Array) -> object:
        with set_workers(workers):
            return getattr(ordered_beta(a, b, seed=RNG), name)()

    for name in "mean", "rvs":
        sets = usual(10, 3, tables=20_000)
        pairs = [(partial(job, name, 2, *s), partial(job, name, 1, *s)) for s in sets]
        yield Row(f"20,000 tables, n = 10: {name} on two workers", 0.85, pairs)


GROUPS = {
    "chains": chain_rows,
    "batches": batch_rows,
    "warm": warm_rows,
    "orders": order_rows,
    "hard": hard_rows,
    "collections": collection_rows,
    "priors": prior_rows,
    "contrasts": contrast_rows,
    "smoothing": smoothing_rows,
    "curves": curve_rows,
    "curve_prior": curve_prior_rows,
    "simulated": simulated_rows,
    "reuse": reuse_rows,
    "workers": worker_rows,
}


def print_table(groups: list[str]) -> int:
    """Return the number of missed targets."""
    print(f"{'job':52}{'ours':>10}{'baseline':>10}{'ratio':>8}{'target':>8}")
    missed = 0
    for group in groups:
        for name, target, pairs, tables in GROUPS[group]():
            ours, baseline = np.median([[seconds(job) for job in pair] for pair in pairs], axis=0)
            ratio = ours / (baseline * tables)
            missed += ratio > target
            shown = float(f"{ratio:.3g}")
            times = f"{duration(ours):>10}{duration(baseline * tables):>10}"
            print(f"{name:52}{times}{shown:8g}{target:8g}{'  MISSED' * int(ratio > target)}")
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
    parser.add_argument("--only", nargs="+", choices=GROUPS, help="print only these groups of rows")
    arguments = parser.parse_args()
    warnings.filterwarnings("ignore", "this call")  # The largest regression takes a minute.
    misses = print_table(arguments.only or list(GROUPS))
    if not arguments.only:
        print_alternatives()
    sys.exit(int(misses > 0))
