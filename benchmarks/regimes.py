"""Random parameter sets for the accuracy sweep. All counts are simulated."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import expit, logit

from orderedbeta_stats import ordered_beta, orders

from workloads import Array


class Case(NamedTuple):
    a: Array
    b: Array
    reference: str = "taylor"  # A key of comparisons.REFERENCES.
    order: Any = None
    smoothing: dict[tuple[int, int], float] | None = None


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


def random_order(rng: Generator, n: int) -> list[tuple[int, int]]:
    """Pairs (i, j) with i < j: a tree, a grid with two rows, or pairs at random. Never a chain."""
    kind = rng.integers(3)
    while True:
        if kind == 0:
            levels = rng.permutation(n).tolist()
            pairs = [tuple(sorted((levels[i], levels[rng.integers(i)]))) for i in range(1, n)]
        elif kind == 1:
            pairs = [(i, i + 1) for i in range(0, n - 1, 2)] + [(i, i + 2) for i in range(n - 2)]
        else:
            pairs = [(i, j) for j in range(n) for i in range(j) if rng.random() < 0.55]
        if pairs and not all((i, i + 1) in pairs for i in range(n - 1)):
            return pairs


def with_order(
    make: Callable[[Generator, int], Case], most: int = 6
) -> Callable[[Generator], Case]:
    """A regime of shapes for n levels, under a random order, with the levels shuffled."""

    def regime(rng: Generator) -> Case:
        n = int(rng.integers(3, most + 1))
        case, places = make(rng, n), rng.permutation(n)
        order: list[Any] = [(places[i], places[j]) for i, j in random_order(rng, n)]
        a, b = case.a[places.argsort()], case.b[places.argsort()]
        # Neighbours in the numbering have nothing between them, so they can be tied.
        tied = places[rng.integers(n - 1) :][:2]
        if case.reference == "taylor" and rng.random() < 0.3 and min(*a[tied], *b[tied]) > 0.5:
            order.append(orders.tie(*tied))
        return Case(a, b, case.reference, order)

    return regime


def _shapes(low: float, high: float, reference: str = "taylor") -> Callable[[Generator, int], Case]:
    return lambda rng, n: Case(*(log_uniform(rng, low, high, n) for _ in "ab"), reference)


def _counts(
    step: int, low: float, high: float, reference: str = "taylor"
) -> Callable[[Generator, int], Case]:
    """At rates that rise, or fall if the `step` is -1."""
    return lambda rng, n: counts(rng, np.sort(rng.random(n))[::step], low, high)._replace(
        reference=reference
    )


def _no_events(rng: Generator, n: int) -> Case:
    trials, prior = np.floor(log_uniform(rng, 1, 300, n)), rng.choice([1e-3, 0.5, 1])
    won = trials * (np.arange(n) >= rng.integers(1, n + 2))
    return Case(won + prior, trials - won + prior)


def _close(low: float, high: float, reference: str) -> Callable[[Generator, int], Case]:
    """At rates a few standard errors apart, in any order."""

    def make(rng: Generator, n: int) -> Case:
        trials, rate = log_uniform(rng, low, high), expit(rng.uniform(-4, 4))
        spread = log_uniform(rng, 0.3, 5) / np.sqrt(trials * rate * (1 - rate))
        case = counts(rng, expit(logit(rate) + spread * rng.normal(size=n)), trials, trials)
        return case._replace(reference=reference)

    return make


def _sharp_and_wide(rng: Generator, n: int) -> Case:
    """Some levels have huge counts at like rates, and the others next to none."""
    sharp = rng.integers(1, n)
    trials, spread = log_uniform(rng, 1e4, 1e10, sharp), log_uniform(rng, 1e-3, 1)
    rates = expit(rng.uniform(-20, 0) + spread * rng.normal(size=sharp))
    a = np.append(trials * rates + 0.5, log_uniform(rng, 0.3, 20, n - sharp))
    b = np.append(trials * (1 - rates), log_uniform(rng, 1e-3, 20, n - sharp))
    return Case(a, b, "mixture") if rng.random() < 0.5 else Case(b[::-1], a[::-1], "mixture")


ORDER_REGIMES: dict[str, Callable[[Generator], Case]] = {
    "ordinary counts": with_order(_counts(1, 3, 100)),
    "tiny shapes": with_order(_shapes(1e-8, 1), 5),
    "mixed scales": with_order(_shapes(1e-6, 300), 5),
    "zero counts": with_order(_no_events, 5),
    "near ties": with_order(_close(30, 500, "taylor"), 5),
    "against the order": with_order(_counts(-1, 10, 300), 5),
    "near ties, up to 1e10": with_order(_close(1e4, 1e10, "mixture"), 5),
    "separated, up to 1e9": with_order(_counts(1, 1e4, 1e9, "mixture"), 5),
    "against, up to 1e9": with_order(_counts(-1, 1e4, 1e9, "mixture"), 5),
    "shapes 1e-8 to 1e10": with_order(_shapes(1e-8, 1e10, "mixture"), 5),
    "sharp beside wide": with_order(_sharp_and_wide, 5),
}


def random_smoothing(rng: Generator, count: int, low: float = 0.01, high: float = 1e6) -> Array:
    """Values that are all alike, all near one another, or anywhere in the range and sometimes 0."""
    kind, typical = rng.integers(3), log_uniform(rng, low, high)
    if kind < 2:
        return np.clip(typical * log_uniform(rng, 3.0**-kind, 3.0**kind, count), low, high)
    return log_uniform(rng, low, high, count) * (rng.random(count) < 0.85)


def smoothed(
    make: Callable[[Generator, int], Case], low: float, high: float, reference: str, most: int = 4
) -> Callable[[Generator], Case]:
    """A regime of shapes, under a chain or a random order, with smoothing in this range."""

    def regime(rng: Generator) -> Case:
        n = int(rng.integers(2, most + 1))
        case = with_order(make, most)(rng) if n > 2 and rng.random() < 0.5 else make(rng, n)
        pairs = ordered_beta(case.a, case.b, order=case.order, smoothing=0).smoothing
        values = random_smoothing(rng, len(pairs), low, high)
        if reference == "no boxes":  # The Taylor path is slow near 0 and 1 beside a weak link.
            values = np.maximum(values, low)
        if reference == "effective":  # These sums are exact, and leave positive shapes.
            least = min(case.a.min(), case.b.min())
            values = np.floor(64 * np.minimum(values, least / len(case.a))) / 64
        return case._replace(reference=reference, smoothing=dict(zip(pairs, values, strict=True)))

    return regime


SMOOTHED_REGIMES: dict[str, Callable[[Generator], Case]] = {
    "ordinary counts": smoothed(_counts(1, 3, 100), 0.01, 30, "taylor"),
    "tiny shapes": smoothed(_shapes(1e-8, 1), 0.01, 3, "taylor", 3),
    "zero counts": smoothed(_no_events, 0.01, 10, "taylor", 3),
    "against the order": smoothed(_counts(-1, 10, 300), 0.01, 30, "taylor"),
    "strong": smoothed(_counts(1, 3, 100), 300, 1e6, "no boxes"),
    "strong, tiny shapes": smoothed(_shapes(1e-8, 1), 30, 1e6, "no boxes"),
    "strong, against": smoothed(_counts(-1, 10, 100), 300, 1e6, "no boxes"),
    "near ties, up to 1e10": smoothed(_close(1e5, 1e10, "mixture"), 0.01, 1e6, "effective", 6),
    "separated, up to 1e9": smoothed(_counts(1, 1e5, 1e9, "mixture"), 0.01, 1e6, "effective", 6),
    "against, up to 1e9": smoothed(_counts(-1, 1e5, 1e9, "mixture"), 0.01, 1e6, "effective", 6),
}
