"""Print the cost on both sides of each switch between two ways to compute a result.

Each job is timed with its switch held either way, and a figure is the time of the way for large
jobs over that of the way for small ones. A switch pays if that is over 1 for a *small* job, and
under 1 for a *large* one. The *jump* is at the size where it flips. A route never depends on
earlier calls, so a switch to tables that are kept flips early, and pays when the call is made
*again*. Switches that only bound the memory are left out.
"""

import argparse
from collections.abc import Callable, Iterator
from functools import partial
from types import ModuleType
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np

from orderedbeta_stats import ordered_beta, orders
from orderedbeta_stats._families.beta.chebyshev import engine, grids, router
from orderedbeta_stats._numerics.panels import pieces
from orderedbeta_stats._orders import Lattice, Tree

from workloads import Array, duration, grid_posterior, posterior, seconds

NEVER = 10**9

#: Given a size: a call on a new object.
Job = Callable[[int], Callable[[], object]]


class Switch(NamedTuple):
    """A constant, and the values that hold it at the way for small jobs, and for large ones."""

    name: str
    job: Job
    sizes: tuple[int, int, int]  # A small one, the one at which it flips, and a large one.
    ways: tuple[Any, Any] = NEVER, 0
    keeps_tables: bool = False
    module: ModuleType | None = None  # By default, whichever of `router` and `grids` has it.


def chain(n: int = 10, **options: Any) -> Any:
    return ordered_beta(*posterior(n, **options))


def grid(side: int, **options: Any) -> Any:
    return ordered_beta(*grid_posterior((side, side), **options), order=orders.grid(side, side))


def pairs(trials: int) -> Callable[[], object]:
    won = np.random.default_rng(0).binomial(trials, 0.3, (1000, 2))
    arms = ordered_beta(1 + won, 1 + trials - won, order=[])
    return lambda: (arms.argmax_pmf(), arms.expected_loss())


def points(size: int) -> Array:
    return np.linspace(0.25, 0.45, size)


def far_tails(dist: Any, size: int) -> Callable[[], object]:
    return partial(dist.marginal(5).logcdf, np.geomspace(1e-4, 1e-2, size))


def of_points() -> Iterator[Switch]:
    """The size is the number of points, or of draws."""
    jobs: dict[str, Job] = {
        "density": lambda size: partial(chain().marginal(5).pdf, points(size)),
        "tail": lambda size: partial(chain().marginal(5).cdf, points(size)),
        "quantile": lambda size: partial(chain().marginal(5).ppf, points(size)),
        "counts": lambda size: partial(chain(4).count_below_pmf, points(size)),
        "draw": lambda size: partial(chain().rvs, size, rng=0),
    }
    for name, many in router._MANY.items():
        sizes = many // 10, many, 20 * many
        yield Switch(f"_MANY {name}", jobs[name], sizes, ({}, {name: 1}), keeps_tables=True)

    def tails(size: int) -> Callable[[], object]:
        return partial(chain(tables=400).marginal(1).sf, np.resize(points(size), 400))

    def quantiles(size: int) -> Callable[[], object]:
        marginal = chain().marginal(5)
        marginal.median()
        return partial(marginal.ppf, points(size))

    yield Switch("_FEW_POINTS", tails, (2, router._FEW_POINTS, 400))
    sizes = 5, router._FEW_FAR_POINTS, 500
    yield Switch("_FEW_FAR_POINTS", lambda size: far_tails(grid(4, trials=10**4), size), sizes)

    def every_marginal(size: int) -> Callable[[], object]:
        x = np.geomspace(1e-4, 1e-2, size // 10)[:, None]
        return partial(chain(trials=10**7).marginals().logcdf, x)

    yield Switch("_FUNCTIONS_A_MARGINAL", every_marginal, (60, 170, 1700))
    yield Switch("_FEW_POINTS in pieces", quantiles, (1, pieces._FEW_POINTS, 4000), module=pieces)


def of_trials() -> Iterator[Switch]:
    """The size is the number of trials a level."""
    ways = {Tree: NEVER, Lattice: NEVER}, {Tree: 0, Lattice: 0}
    yield Switch("_SMALL_COUNTS", lambda t: chain(trials=t).order_probability, (20, 140, 1000))
    yield Switch("_EASY_PAIR", pairs, (30, 3000, 10**6), module=engine)
    yield Switch("_MOST_COARSE_PANELS", lambda t: chain(trials=t).mean, (1000, 15_000, 30_000))
    yield Switch("_MOST_EVEN_PANELS", lambda t: grid(4, trials=t).summary, (50, 4000, 8000), ways)
    yield Switch(
        "_MOST_OPPOSITION",
        lambda t: chain(trials=t, against=True, tables=100).mean,
        (5, 300, 3000),
        (NEVER, -NEVER),
    )
    yield Switch(
        "_MILD_OPPOSITION",
        lambda t: grid(5, trials=t, against=True).mean,
        (0, 20, 200),
        (NEVER, -1),
    )
    yield Switch(
        "_FEW_APART",
        lambda t: far_tails(chain(100, trials=t), 10),
        (20, 2000, 10**6),
        keeps_tables=True,
    )


def of_levels() -> Iterator[Switch]:
    """The size is the number of levels."""
    yield Switch(
        "_LONGEST_EVEN_CHAIN",
        lambda n: chain(n, trials=20).mean,
        (50, grids._LONGEST_EVEN_CHAIN, 260),
    )
    yield Switch(
        "_LONGEST_MARKED_CHAIN", lambda n: chain(n).cov, (50, router._LONGEST_MARKED_CHAIN, 400)
    )


def timed(switch: Switch, size: int) -> Array:
    """A row for each way: the least time of a first call, and of a second one or NaN."""
    result, name = [], switch.name.split()[0]
    module = switch.module or (router if hasattr(router, name) else grids)
    for value in switch.ways:
        times: list[tuple[float, float]] = []
        with patch.object(module, name, value):
            # The very first call may have to import a library, so it is never the only one.
            while len(times) < 2 or (np.nansum(times) < 0.5 and len(times) < 15):
                call = switch.job(size)
                times.append((seconds(call), seconds(call) if switch.keeps_tables else np.nan))
        result.append(np.min(times, axis=0))
    return np.array(result)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", help="a part of the names of the switches to time")
    only = parser.parse_args().only
    print(f"{'switch':22}{'sizes':>20}{'time':>10}{'small':>7}{'jump':>7}{'large':>7}{'again':>7}")
    for switch in *of_points(), *of_trials(), *of_levels():
        if only in switch.name:
            times = np.array([timed(switch, size) for size in switch.sizes])
            ratios = times[:, 1] / times[:, 0]
            shown = [*ratios[:, 0], *[ratios[1, 1]] * switch.keeps_tables]
            print(
                f"{switch.name:22}{', '.join(map(str, switch.sizes)):>20}"
                f"{duration(times[1, 0, 0]):>10}{''.join(f'{ratio:7.2f}' for ratio in shown)}",
                flush=True,
            )
