"""Print how well each prior estimates rates, thresholds and benchmark doses, on simulated tables.

`held` is the share of 95% intervals that hold the truth. The `error` of rates is the root mean
square error of the posterior means, over that of isotonic regression. That of a threshold is the
median absolute error of its median. `width` is that of the median interval, within the levels.
`smooth_prior` and the flat prior are slow or only there to compare, so they get fewer tables.
"""

import argparse
import itertools
import sys
import warnings
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from scipy.optimize import brentq, isotonic_regression

from orderedbeta_stats import Counts, curve_prior, order_test, ordered_beta, orders, smooth_prior

from simulated import (
    CURVES,
    DESIGNS,
    DOSES,
    EXTRA_RISKS,
    FAINT_CURVES,
    HUGE_DESIGNS,
    LITTERS,
    SURFACES,
    THRESHOLD_DESIGNS,
    logistic,
)
from workloads import Array

PRIORS: dict[str, Callable[[int], Any]] = {
    "curve_prior": curve_prior,
    "smooth_prior": smooth_prior,
    "flat prior": lambda n: ordered_beta([1] * n, 1),
}

# The priors that are only there to compare get one in so many of the tables.
FEWER = 10

#: A figure's title, its value, and the least and the most that it may be.
Target = tuple[str, float, float, float]


def simulate(truth: Array, trials: int, tables: int) -> Array:
    rng = np.random.default_rng([len(truth), trials, int(1e6 * truth.sum())])
    return rng.binomial(trials, truth, (tables, len(truth)))


def in_blocks(prior: Any, won: Array, trials: int, ask: Callable[[Any], list[Array]]) -> Array:
    """A distribution keeps what it has solved of a few tables, so it solves those only once."""
    blocks = np.array_split(won, -(-len(won) // 4))
    return np.concatenate([ask(prior.update(block, trials=trials)) for block in blocks], axis=1)


def held(cdf: Array) -> float:
    """An equal-tailed interval holds the truth just when the CDF there is between its tails."""
    return np.mean((cdf > 0.025) & (cdf < 0.975))


def tabulate(
    title: str, columns: list[str], score: Callable[..., Any], cases: Iterable[Any]
) -> Array:
    """Print `score(*case)`, which is a name and some figures, for each case. Return the figures."""
    print(f"\n{title:40}" + "".join(f"{column:>10}" for column in columns))
    rows = []
    for name, row in Parallel(n_jobs=-1, return_as="generator")(delayed(score)(*c) for c in cases):
        print(f"{name:40}" + "".join(f"{value:10.3f}" for value in row), flush=True)
        rows.append(row)
    for name, summarize in ("mean", np.mean), ("least", np.min), ("most", np.max):
        print(f"{name:>40}" + "".join(f"{value:10.3f}" for value in summarize(rows, axis=0)))
    return np.transpose(rows)


def of_rates(prior: Any, truth: Array, won: Array, trials: int, isotonic: Array) -> list[float]:
    mean, cdf = in_blocks(prior, won, trials, lambda d: [d.mean(), d.marginals().cdf(truth)])
    return [held(cdf), np.linalg.norm(mean - truth) / np.linalg.norm(isotonic - truth)]


def for_each_prior(tables: int, priors: list[str]) -> list[tuple[str, int]]:
    return [(name, tables if name == "curve_prior" else max(tables // FEWER, 1)) for name in priors]


def rates(tables: int, priors: list[str]) -> Iterable[Target]:
    def score(prior: str, tables: int, design: tuple[int, int], curve: str) -> Any:
        n, trials = design[0], design[1] * (10 if curve == "rare" else 1)
        truth = CURVES[curve](np.linspace(0, 1, n))
        won = simulate(truth, trials, tables)
        isotonic = np.array([isotonic_regression(row / trials).x for row in won])
        return f"{n} by {trials}, {curve}", of_rates(PRIORS[prior](n), truth, won, trials, isotonic)

    for prior, count in for_each_prior(tables, priors):
        cases = itertools.product([prior], [count], DESIGNS, CURVES)
        covered, error = tabulate(f"rates, {prior}", ["held", "error"], score, cases)
        if prior == "curve_prior":
            yield "rates held: mean", covered.mean(), 0.94, 1
            yield "rates held: least", covered.min(), 0.87, 1
            yield "error of rates: mean", error.mean(), 0, 0.84
            yield "error of rates: most", error.max(), 0, 1.2


def huge_counts(tables: int, _: list[str]) -> Iterable[Target]:
    """`curve_prior` where so many trials can tell the faintest rise from none."""

    def score(design: tuple[int, int], curve: str) -> Any:
        (n, trials), x = design, np.linspace(0, 1, design[0])
        if curve in CURVES:
            truth = CURVES[curve](x)
        else:
            truth = 0.3 + np.sqrt(0.3 * 0.7 / trials) * FAINT_CURVES[curve](x)
        won = simulate(truth, trials, tables // 2)
        isotonic = np.array([isotonic_regression(row / trials).x for row in won])
        return f"{n} by {trials}, {curve}", of_rates(curve_prior(n), truth, won, trials, isotonic)

    cases = itertools.product(HUGE_DESIGNS, [*CURVES, *FAINT_CURVES])
    covered = tabulate("huge counts", ["held", "error"], score, cases)[0]
    yield "huge counts held: least", covered.min(), 0.87, 1


def of_crossings(law: Any, truth: float) -> list[Array]:
    """The CDF at the truth, the error of the median, and the width of the interval."""
    low, median, high = np.clip(law.ppf([[0.025], [0.5], [0.975]]), 0, 1)
    return [law.cdf(truth), np.abs(median - truth), high - low]


def thresholds(tables: int, priors: list[str]) -> Iterable[Target]:
    def score(prior: str, tables: int, design: tuple[int, int], slope: int, rate: float) -> Any:
        (n, trials), truth = design, brentq(lambda at: logistic(at, slope) - rate, 0, 1)
        x = np.linspace(0, 1, n)
        won = simulate(logistic(x, slope), trials, tables)
        cdf, *rest = in_blocks(
            PRIORS[prior](n), won, trials, lambda d: of_crossings(d.threshold(rate, x=x), truth)
        )
        return f"{n} by {trials}, slope {slope}, at {rate}", [held(cdf), *np.median(rest, axis=1)]

    for prior, count in for_each_prior(tables, priors):
        cases = itertools.product([prior], [count], THRESHOLD_DESIGNS, (6, 16), (0.5, 0.1))
        found = tabulate(f"thresholds, {prior}", ["held", "error", "width"], score, cases)
        if prior == "curve_prior":
            yield "thresholds held: mean", found[0].mean(), 0.95, 1
            yield "thresholds held: least", found[0].min(), 0.92, 1
            yield "error of thresholds", found[1].mean(), 0, 0.03
            yield "width of thresholds", found[2].mean(), 0, 0.26


def benchmark_doses(tables: int, _: list[str]) -> Iterable[Target]:
    """`below` is the share of the lower limits, the 5% quantiles, that are below the truth."""

    def score(doses: tuple[float, ...], curve: str) -> Any:
        risk = EXTRA_RISKS[curve]
        truth = brentq(lambda dose: risk(dose) - 0.1, 0, 1)
        won = simulate(0.05 + 0.95 * risk(np.array(doses)), 50, tables)
        # Draws are exact too, and give a tail to about 0.004 in a fraction of the time.
        law = curve_prior(doses).update(won, trials=50).benchmark_dose(0.1)
        cdf = np.mean(law.rvs((3000, tables), rng=0) <= truth, axis=0)
        return f"{len(doses)} doses, {curve}", [held(cdf), np.mean(cdf > 0.05)]

    cases = itertools.product(DOSES, EXTRA_RISKS)
    covered = tabulate("benchmark doses", ["held", "below"], score, cases)[0]
    yield "benchmark doses held: mean", covered.mean(), 0.95, 1


def litters(tables: int, _: list[str]) -> Iterable[Target]:
    """`pooled` ignores the litters. If they do not differ, the correction only costs width: `wider`
    is that factor for the mean interval, and `median` is its median over the intervals.
    """

    def score(n: int, count: int, size: int, rho: float) -> Any:
        truth, rng = CURVES["logistic"](np.linspace(0.15, 0.75, n)), np.random.default_rng(n * size)
        table, level, _ = np.indices((tables, n, count)).reshape(3, -1)

        def intervals(rates: Array) -> list[Array]:
            rows = {"table": table, "level": level, "dead": rng.binomial(size, rates)}
            columns = {"level": "level", "successes": "dead", "trials": size, "by": "table"}
            both = (Counts.from_rows(rows, **columns, cluster=way) for way in (False, True))
            return [np.array(curve_prior(range(n)).update(counts).interval()) for counts in both]

        unlike = intervals(rng.beta(*np.array([truth, 1 - truth])[:, level] * (1 / rho - 1)))
        pooled, corrected = (high - low for low, high in intervals(truth[level]))
        shares = [np.mean((low < truth) & (truth < high)) for low, high in unlike]
        costs = corrected.mean() / pooled.mean(), np.median(corrected / pooled)
        return f"{n} by {count} by {size}, rho {rho}", [*shares, *costs]

    found = tabulate("litters", ["pooled", "held", "wider", "median"], score, LITTERS)
    yield "litters held: least", found[1].min(), 0.92, 1
    yield "litters: most width, mean", found[2].max(), 0, 1.15
    yield "litters: most width, median", found[3].max(), 0, 1.15


def order_tests(tables: int, _: list[str]) -> Iterable[Target]:
    """The share of p-values that are at most 0.05, where the order is true."""

    def score(design: tuple[int, int], curve: str) -> Any:
        n, trials = design
        won = simulate(CURVES[curve](np.linspace(0, 1, n)), trials, 10 * tables)
        pvalues = order_test(won, trials=trials, n_resamples=199, rng=0).pvalue
        return f"{n} by {trials}, {curve}", [np.mean(pvalues <= 0.05)]

    designs = [(5, 10), (10, 20), (30, 10), (10, 500)]
    cases = itertools.product(designs, ["flat", "gentle", "logistic", "step"])
    yield "size of order_test: most", tabulate("order_test", ["size"], score, cases).max(), 0, 0.065


def grids(tables: int, _: list[str]) -> Iterable[Target]:
    """`smooth_prior` on several factors, with 20 trials in each cell. It has no targets."""

    def score(shape: tuple[int, ...], surface: str) -> Any:
        x = np.meshgrid(*(np.linspace(0, 1, length) for length in shape), indexing="ij")
        truth, order = SURFACES[surface](*x).ravel(), orders.grid(*shape)
        won = simulate(truth, 20, max(tables // FEWER, 1))
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".* (will take|has taken)")
            # Under a flat prior, the mode is the isotonic regression for any order.
            isotonic = ordered_beta([1] * len(truth), 1, order=order).update(won, trials=20).mode()
            row = of_rates(smooth_prior(len(truth), order=order), truth, won, 20, isotonic)
        return f"{' by '.join(map(str, shape))}, {surface}", row

    tabulate("grids", ["held", "error"], score, itertools.product([(4, 3), (3, 3, 3)], SURFACES))
    return []


GROUPS = {
    group.__name__: group
    for group in (rates, huge_counts, thresholds, benchmark_doses, litters, order_tests, grids)
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", type=int, default=400, help="how many for each case")
    parser.add_argument("--only", nargs="+", choices=GROUPS, default=list(GROUPS))
    parser.add_argument("--priors", nargs="+", choices=PRIORS, default=list(PRIORS))
    given = parser.parse_args()
    targets = [row for group in given.only for row in GROUPS[group](given.tables, given.priors)]
    print(f"\n{'':40}{'found':>10}{'least':>10}{'most':>10}")
    for title, value, least, most in targets:
        print(
            f"{title:40}{value:10.3f}{least:10g}{most:10g}", "MISSED" * (not least <= value <= most)
        )
    sys.exit(any(not least <= value <= most for _, value, least, most in targets))
