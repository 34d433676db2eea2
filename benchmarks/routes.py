"""Hold the direct route against the adaptive one, on seeded tables of every kind.

For each regime and kind of result, print how often the direct route answers, and the peak
difference of what it answers as a multiple of the accuracy contract, so 1 or less passes.
A marginal's results are for one variable at random, and "means" is all of a table's.
All counts are simulated. This reaches into the engine, since users have no switch.
"""

import argparse
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from operator import attrgetter, methodcaller
from unittest import mock

import numpy as np
from joblib import Parallel, delayed
from numpy.random import Generator
from scipy import special
from tqdm import tqdm

from orderedbeta_stats._families.beta.chebyshev.part import Part
from orderedbeta_stats._families.beta.chebyshev.results import Tables
from orderedbeta_stats._families.beta.chebyshev.router import Router
from orderedbeta_stats._orders import Graph, Smoothing, chain, parts

from regimes import log_uniform, random_order, random_smoothing
from workloads import Array

KINDS = [
    "order",
    "mean",
    "var",
    "means",
    "cov",
    "tail",
    "quantile",
    "far",
    "density",
    "box",
    "counts",
    "draw",
]
TABLES_PER_CHUNK = 12

# A kind; whether the direct route answered each request; and its error over the contract.
Result = tuple[str, Array, Array]


def counts(rng: Generator, rates: Array, trials: Array, prior: float | Array) -> Array:
    trials = np.broadcast_to(trials, rates.shape).astype(int)
    won = rng.binomial(trials, rates)
    return np.array((won + prior, trials - won + prior))


def rising(rng: Generator, n: int) -> Array:
    return counts(rng, np.sort(rng.random(n)), log_uniform(rng, 1, 1e9), rng.choice([0.5, 1]))


def flat(rng: Generator, n: int) -> Array:
    return counts(rng, np.full(n, special.expit(rng.normal(0, 2))), log_uniform(rng, 1, 1e9), 1)


def mildly_against(rng: Generator, n: int) -> Array:
    """The rates fall by up to twenty standard errors in all."""
    trials, rate = log_uniform(rng, 5, 1e9), special.expit(rng.normal(0, 1.5))
    fall = rng.uniform(0, 20) / np.sqrt(trials * rate * (1 - rate) + 5)
    return counts(
        rng, special.expit(special.logit(rate) + fall * np.linspace(0.5, -0.5, n)), trials, 0.5
    )


def rare_events(rng: Generator, n: int) -> Array:
    trials = log_uniform(rng, 100, 1e9)
    rates = np.sort(log_uniform(rng, 0.05, 30, n)) / trials
    return counts(rng, rates, trials, 0.5)[:: rng.choice([-1, 1])]


def tiny_priors(rng: Generator, n: int) -> Array:
    trials = rng.integers(0, 8, n) * log_uniform(rng, 1, 1e8) ** rng.integers(2)
    return counts(rng, np.sort(rng.random(n)) ** 4, trials, log_uniform(rng, 1e-6, 0.3))


def unequal_counts(rng: Generator, n: int) -> Array:
    return counts(
        rng, np.sort(rng.random(n)), log_uniform(rng, 0.5, log_uniform(rng, 30, 1e9), n), 1
    )


def against(rng: Generator, n: int) -> Array:
    rates = rng.random(n) if rng.random() < 0.5 else np.sort(rng.random(n))[::-1]
    return counts(rng, rates, log_uniform(rng, 10, 1e9) * log_uniform(rng, 0.01, 1, n), 0.5)


def extreme_shapes(rng: Generator, n: int) -> Array:
    return log_uniform(rng, 1e-8, 1e10, (2, n))


SHAPES = [
    rising,
    flat,
    mildly_against,
    against,
    rare_events,
    tiny_priors,
    unequal_counts,
    extreme_shapes,
]
REGIMES = [
    *(shapes.__name__.replace("_", " ") for shapes in SHAPES),
    "partial orders",
    "long chains",
]


patched = partial(mock.patch.object, Router)


def adaptive_only(call: Callable[[Part], Array], part: Part) -> Array:
    with patched("_tries_direct_route", lambda *_: False):
        return call(part)


class Comparison:
    """The same tables twice: as users get them, and on the adaptive route alone."""

    def __init__(
        self, a: Array, b: Array, graph: Graph, rng: Generator, smoothing: Smoothing | None
    ) -> None:
        pulls = smoothing and smoothing.pulls(graph.n)
        self.usual, self.adaptive = (
            Part(Tables(a, b, None, pulls), graph, parts(graph)[0].plan) for _ in range(2)
        )
        self.graph, self.rng = graph, rng
        # Each result is asked for once of each table, and of one variable k of it.
        self.tables, self.k = np.arange(len(a)), rng.integers(graph.n, size=len(a))
        size = np.maximum(-self.exact(attrgetter("log_order")), np.sqrt((a + b).max(axis=1)))
        self.tol = 1e-13 * np.maximum(
            10 * np.maximum(smoothing.largest() if smoothing else 0, 1), size
        )

    def exact(self, call: Callable[[Part], Array]) -> Array:
        return adaptive_only(call, self.adaptive)

    def check(
        self, kind: str, call: Callable[[Part], Array], allowed: Array | None = None
    ) -> Result:
        """The default for the `allowed` difference is the contract of a log probability."""
        direct, solver, own = (
            np.ones(len(self.tables), bool),
            Router.adaptive_solution,
            self.usual.tables,
        )

        def fall_back(router: Router, table: int) -> object:
            a, b = router._tables.take(table)[:2]
            direct[((own.a == a) & (own.b == b)).all(axis=1)] = False
            return (self.adaptive.router if router is self.usual.router else router, table)

        with patched("adaptive_solution", lambda *arguments: solver(*fall_back(*arguments))):
            got = call(self.usual)
        want = self.exact(call)
        if allowed is None:
            allowed = np.maximum(self.tol, 1e-13 * np.abs(want.T)).T
        ratio = np.where(got == want, 0, np.abs(got - want) / allowed).reshape(len(got), -1)
        return kind, direct, np.nan_to_num(ratio, nan=np.inf).max(axis=1)

    def marginal(self) -> Iterator[Result]:
        place = self.tables, self.k
        yield self.check("order", attrgetter("log_order"))
        for name, factor in ("mean", 1), ("var", 100):
            call = methodcaller("statistic", *place, name)
            yield self.check(name, call, factor * self.tol * self.exact(call))
        every = methodcaller("statistics", "mean")
        yield self.check("means", every, self.tol[:, None] * self.exact(every) + 1e-300)

        for central, low, high in (True, 1e-3, 0.5), (False, 1e-100, 1e-3):
            # Half of the far tails are below 1e-17.
            depth = log_uniform(self.rng, -np.log(high), -np.log(low), len(self.k))
            q, upper = np.exp(-depth), self.rng.random() < 0.5
            quantile = methodcaller("quantile", *place, q, upper)
            x = np.clip(self.exact(quantile), 1e-300, 1 - 2**-53)
            yield self.check(
                "tail" if central else "far", methodcaller("tail", *place, x, upper, True)
            )
            yield self.check("density", methodcaller("density", *place, x, True))
            density = self.exact(methodcaller("density", *place, x, False))
            room = np.maximum(self.tol, 1e-13 * depth) * q / density + 4 * np.spacing(x) + 1e-300
            yield self.check("quantile" if central else "far", quantile, room)

    def mapped(self, uniform: Array) -> Callable[[Part], Array]:
        def call(part: Part) -> Array:
            values = uniform.copy()
            part.draw(self.tables, values, anywhere=True)
            return values

        return call

    def joint(self) -> Iterator[Result]:
        sd = np.sqrt(self.exact(methodcaller("statistics", "var")))
        room = 100 * self.tol[:, None, None] * sd[:, None] * sd[..., None] + 1e-300
        yield self.check("cov", methodcaller("covariance", self.tables, False), room)

        uniform = self.rng.random((2, *sd.shape))
        uniform[0] **= self.rng.choice([1, 3])
        ends = np.array([self.exact(self.mapped(u)) for u in uniform])
        if self.graph.is_chain:  # In any other order, a draw is not a run of quantiles.
            # The contract lets each uniform move by a share of itself, and these moves add up.
            share = np.maximum(self.tol[:, None], -1e-13 * np.log(uniform[0]))
            room = np.abs(self.exact(self.mapped(uniform[0] * (1 - share))) - ends[0])
            room += (
                4 * self.graph.n * np.spacing(ends[0]) * (1 + np.abs(np.log(ends[0] + 1e-300)))
                + 1e-300
            )
            yield self.check("draw", self.mapped(uniform[0]), room)
        ends = np.clip(ends, 1e-300, 1 - 2**-52)
        low, high = ends.min(axis=0), np.nextafter(ends.max(axis=0), 1)
        box = [(0 * low, high), (low, 1 + 0 * high), (low, high)][self.rng.integers(3)]
        yield self.check("box", methodcaller("log_box", self.tables, np.array(box)))
        z = ends[1, self.tables, self.k]
        counts = methodcaller("count_below", self.tables, z, (1,) * self.graph.n)
        yield self.check("counts", lambda part: np.log(counts(part) + 1e-290))


def run(index: int, seed: int, smoothed: bool) -> tuple[str, int, list[Result]]:
    """One chunk's regime, its number of tables, and its results."""
    rng = np.random.default_rng([seed, index])
    shapes, count = SHAPES[index % len(SHAPES)], TABLES_PER_CHUNK
    regime, graph = REGIMES[index % len(SHAPES)], chain(int(log_uniform(rng, 2, 13)))._graph
    if index % 15 == 11:
        count, graph = 1, chain(int(log_uniform(rng, 40, 400)))._graph
        regime = regime if shapes is extreme_shapes else "long chains"
    elif index % 5 == 2:
        n = int(rng.integers(3, 8))
        graph = max(
            (part.graph for part in parts(Graph(n, random_order(rng, n)))), key=attrgetter("n")
        )
        regime = regime if shapes is extreme_shapes else "partial orders"
    a, b = np.stack([shapes(rng, graph.n) for _ in range(count)], axis=1)
    values = np.array([random_smoothing(rng, len(graph.pairs)) for _ in a]) if smoothed else None
    # A table alone is laid out a little differently from one in a batch.
    results: list[Result] = []
    with np.errstate(all="ignore"):
        for piece in [slice(0, 1), slice(1, 3), slice(3, None)][:count]:
            smoothing = None if values is None else Smoothing(np.array(graph.pairs), values[piece])
            each = Comparison(a[piece], b[piece], graph, rng, smoothing)
            results += each.marginal()
            results += (
                each.joint() if piece.start == index // len(SHAPES) % 2 and graph.n < 80 else []
            )
    return regime, len(a), results


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--chunks", type=int, default=1200, help=f"of {TABLES_PER_CHUNK} tables each"
    )
    parser.add_argument("--smoothing", action="store_true", help="smooth every table")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", type=int, nargs="+", metavar="INDEX", help="run these chunks")
    arguments = parser.parse_args()

    indices = arguments.only or range(arguments.chunks)
    chunks = Parallel(n_jobs=-1, return_as="generator")(
        delayed(run)(i, arguments.seed, arguments.smoothing) for i in indices
    )
    # For each regime and kind: the requests, those answered directly, and their peak error.
    totals: dict[tuple[str, str], Array] = defaultdict(lambda: np.zeros(3))
    tables = missed = 0
    for index, (regime, count, results) in zip(
        indices, tqdm(chunks, total=len(indices), disable=None), strict=True
    ):
        tables += count
        for kind, accepted, ratio in results:
            cell, peak = totals[regime, kind], ratio[accepted].max(initial=0)
            cell[:] = cell[0] + len(accepted), cell[1] + accepted.sum(), max(cell[2], peak)
            missed += np.count_nonzero(ratio[accepted] > 1)
            if peak > 1:
                tqdm.write(
                    f"chunk {index} ({regime}): {kind} is off by {peak:.3g} times its tolerance"
                )

    for title, show in (
        ("answered directly", lambda c: f"{c[1] / c[0]:.1%}"),
        ("peak error", lambda c: f"{c[2]:.3f}"),
    ):
        print(f"{title:18}" + "".join(f"{kind:>9}" for kind in KINDS))
        for regime in REGIMES:
            cells = (
                show(totals[regime, kind]) if (regime, kind) in totals else "-" for kind in KINDS
            )
            print(f"{regime:18}" + "".join(f"{cell:>9}" for cell in cells))
    answered = sum(cell[1] for cell in totals.values())
    print(f"{missed} of {answered:,.0f} direct results miss, on {tables:,} tables")
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
