"""Hold the direct route against the adaptive one, on seeded tables near the border between them.

For each regime and kind of result, print how often the direct route answers, and the peak
difference of what it answers as a multiple of the accuracy contract, so 1 or less passes.
All counts are simulated. This reaches into the engine, since users have no switch.
"""

import argparse
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator
from operator import attrgetter, methodcaller

import numpy as np
from joblib import Parallel, delayed
from numpy.random import Generator
from scipy import special
from tqdm import tqdm

from orderedbeta_stats._engines.chebyshev.adaptive.chains.chain import Chain
from orderedbeta_stats._engines.chebyshev.part import Part
from orderedbeta_stats._engines.chebyshev.routing import Job, Router
from orderedbeta_stats._orders import Graph, chain, parts

from regimes import log_uniform, random_order
from workloads import Array

KINDS = "order", "mean", "var", "tail", "far tail", "density", "quantile", "box", "counts", "draw"
TABLES_PER_CHUNK = 25

# A kind; whether the direct route answered each request; and its error over the contract.
Result = tuple[str, Array, Array]


def counts(rng: Generator, rates: Array, trials: Array, prior: float | Array) -> Array:
    trials = np.broadcast_to(trials, rates.shape).astype(int)
    won = rng.binomial(trials, rates)
    return np.array((won + prior, trials - won + prior))


def rising(rng: Generator, n: int) -> Array:
    return counts(rng, np.sort(rng.random(n)), log_uniform(rng, 1, 3000), rng.choice([0.5, 1]))


def flat(rng: Generator, n: int) -> Array:
    return counts(rng, np.full(n, special.expit(rng.normal(0, 2))), log_uniform(rng, 1, 1e8), 1)


def mildly_against(rng: Generator, n: int) -> Array:
    """The rates fall by up to twenty standard errors in all."""
    trials, rate = log_uniform(rng, 5, 1e6), special.expit(rng.normal(0, 1.5))
    fall = rng.uniform(0, 20) / np.sqrt(trials * rate * (1 - rate) + 5)
    return counts(
        rng, special.expit(special.logit(rate) + fall * np.linspace(0.5, -0.5, n)), trials, 0.5
    )


def rare_events(rng: Generator, n: int) -> Array:
    trials = log_uniform(rng, 100, 1e9)
    rates = np.sort(log_uniform(rng, 0.05, 30, n)) / trials
    return counts(rng, rates, trials, 0.5)[:: rng.choice([-1, 1])]


def tiny_priors(rng: Generator, n: int) -> Array:
    return counts(rng, np.sort(rng.random(n)), rng.integers(0, 8, n), log_uniform(rng, 1e-6, 0.3))


def unequal_counts(rng: Generator, n: int) -> Array:
    return counts(
        rng, np.sort(rng.random(n)), log_uniform(rng, 0.5, log_uniform(rng, 30, 1e5), n), 1
    )


SHAPES = [rising, flat, mildly_against, rare_events, tiny_priors, unequal_counts]
REGIMES = [
    *(shapes.__name__.replace("_", " ") for shapes in SHAPES),
    "partial orders",
    "long chains",
]


class AdaptiveOnly(Router):
    def answer(self, tables: Array, job: Job) -> None:
        super().answer(tables, job._replace(direct=None))

    def log_order_by_own_loop(self) -> None:
        return None


def of_variables(name: str, *args: object, **keywords: object) -> Callable[[Part], Array]:
    return lambda part: getattr(part.variables, name)(*args, **keywords)


class Comparison:
    """The same tables twice: as users get them, and on the adaptive route alone."""

    def __init__(self, a: Array, b: Array, graph: Graph, rng: Generator) -> None:
        self.usual, self.adaptive = (Part(a, b, graph, parts(graph)[0].plan) for _ in range(2))
        self.adaptive._router.__class__ = AdaptiveOnly
        self.usual._router.solver = self._fall_back
        self.graph, self.rng = graph, rng
        # Each result is asked for once of each table, and of one variable k of it.
        self.tables, self.k = np.arange(len(a)), rng.integers(graph.n, size=len(a))
        size = np.maximum(-self.adaptive.log_order, np.sqrt((a + b).max(axis=1)))
        self.tol = 1e-13 * np.maximum(10, size)

    def _fall_back(self, table: int) -> object:
        self.direct[table] = False
        return self.adaptive._router.solver(table)

    def check(
        self, kind: str, call: Callable[[Part], Array], allowed: Array | None = None
    ) -> Result:
        """The default for the `allowed` difference is the contract of a log probability."""
        self.direct = np.ones(len(self.tables), bool)
        got, want = call(self.usual), call(self.adaptive)
        if allowed is None:
            allowed = np.maximum(self.tol, 1e-13 * np.abs(want.T)).T
        ratio = (np.abs(got - want) / allowed).reshape(len(got), -1)
        return kind, self.direct, np.nan_to_num(ratio, nan=np.inf).max(axis=1)

    def marginal(self) -> Iterator[Result]:
        yield self.check("order", lambda part: part.log_order)
        for name, factor in ("mean", 1), ("var", 100):
            call = of_variables("statistic", self.tables, self.k, name)
            yield self.check(name, call, factor * self.tol * call(self.adaptive))

        for kind, low, high in ("tail", 1e-3, 0.5), ("far tail", 1e-100, 1e-3):
            # Half of the far tails are below 1e-17.
            depth = log_uniform(self.rng, -np.log(high), -np.log(low), len(self.k))
            q, upper, place = np.exp(-depth), self.rng.random() < 0.5, (self.tables, self.k)
            x = np.clip(self.adaptive.variables.quantile(*place, q, upper), 1e-300, 1 - 2**-53)
            yield self.check(kind, of_variables("tail", *place, x, upper, log=True))
            yield self.check("density", of_variables("density", *place, x, log=True))
            density = self.adaptive.variables.density(*place, x, log=False)
            room = np.maximum(self.tol, 1e-13 * depth) * q / density
            room += 4 * np.spacing(x) + 1e-300
            yield self.check("quantile", of_variables("quantile", *place, q, upper), room)

    def mapped(self, part: Part, uniform: Array) -> Array:
        values = uniform.copy()
        part.draw(self.tables, values, anywhere=True)
        return values

    def draws(self, uniform: Array) -> Result:
        """As for any quantile, the error is in the log of the tail that a draw should leave."""
        self.direct = np.ones(len(self.tables), bool)
        ratios = []
        for table, x in enumerate(self.mapped(self.usual, uniform)):
            # Row k + 1 is log F_k, whose ratio at x[k] and x[k + 1] should be the uniform.
            logs = Chain(self.usual.a[table], self.usual.b[table]).log_values
            k, x = np.arange(len(x)), np.append(x, 1)
            down, up = (
                logs(special.logit(np.clip(x + ulps * np.spacing(x), 0, 1))) for ulps in (-4, 4)
            )
            least, most = down[k + 1, k] - up[k + 1, k + 1], up[k + 1, k] - down[k + 1, k + 1]
            want = np.log(uniform[table])
            # A draw that rounds to 0 could have been anywhere below the smallest float.
            error = np.where(x[:-1] > 1e-300, np.maximum(least - want, want - most), 0)
            ratios.append(np.max(error.clip(0) / np.maximum(self.tol[table], -1e-13 * want)))
        return "draw", self.direct, np.nan_to_num(ratios, nan=np.inf)

    def joint(self) -> Iterator[Result]:
        uniform = self.rng.random((2, *self.usual.a.shape))
        uniform[0] **= self.rng.choice([1, 3, 10])
        ends = np.clip([self.mapped(self.adaptive, u) for u in uniform], 1e-300, 1 - 2**-52)
        if self.graph.is_chain:  # In any other order, a draw is not a run of quantiles.
            yield self.draws(uniform[0])
        low, high = ends.min(axis=0), np.nextafter(ends.max(axis=0), 1)
        box = [(0 * low, high), (low, 1 + 0 * high), (low, high)][self.rng.integers(3)]
        yield self.check("box", methodcaller("log_box", self.tables, *box))
        counts = methodcaller(
            "count_below", self.tables, ends[1, self.tables, self.k], (1,) * self.graph.n
        )
        yield self.check("counts", lambda part: np.log(counts(part) + 1e-300))


def compare_long(a: Array, b: Array) -> Iterator[Result]:
    graph = chain(len(a))._graph
    router = Router(a[None], b[None], parts(graph)[0].plan, is_chain=True)
    got, accepted = router._log_order_of_long_chain(0), not router._solvers
    want = router.solver(0).log_order
    tol = 1e-13 * max(10, -want, np.sqrt(np.max(a + b)))
    yield "order", np.array([accepted]), np.array([abs(got - want) / tol])


def run(index: int, seed: int) -> tuple[str, int, list[Result]]:
    """One chunk's regime, its number of tables, and its results."""
    rng = np.random.default_rng([seed, index])
    shapes = SHAPES[index % len(SHAPES)]
    regime, graph = REGIMES[index % len(SHAPES)], chain(int(log_uniform(rng, 2, 13)))._graph
    with np.errstate(all="ignore"):
        if index % 49 == 11:
            a, b = shapes(rng, int(log_uniform(rng, 150, 1500)))
            return "long chains", 1, list(compare_long(a, b))
        if index % 49 == 12:
            regime, n = "partial orders", int(rng.integers(3, 8))
            connected = [part.graph for part in parts(Graph(n, random_order(rng, n)))]
            graph = max(connected, key=attrgetter("n"))
        a, b = np.stack([shapes(rng, graph.n) for _ in range(TABLES_PER_CHUNK)], axis=1)
        # A table alone is laid out a little differently from one in a batch.
        results: list[Result] = []
        for piece in slice(0, 1), slice(1, 3), slice(3, None):
            each = Comparison(a[piece], b[piece], graph, rng)
            results += each.marginal()
            results += each.joint() if piece.start == index // len(SHAPES) % 2 else []
    return regime, len(a), results


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--chunks", type=int, default=4100, help=f"of {TABLES_PER_CHUNK} tables each"
    )
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", type=int, nargs="+", metavar="INDEX", help="run these chunks")
    arguments = parser.parse_args()

    indices = arguments.only or range(arguments.chunks)
    chunks = Parallel(n_jobs=-1, return_as="generator")(
        delayed(run)(i, arguments.seed) for i in indices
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
        ("answered directly", lambda c: f"{c[1] / c[0]:.0%}"),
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
