"""Print the cost on both sides of each switch between two ways to compute a result.

Each job has the size at which its switch flips, and is timed with the switch held either way. A
*jump* near 1 means that the switch is well placed. `beyond` is the same ratio for a job well past
the switch, and shows what it saves there. Switches that only bound the memory are left out.
"""

import argparse
from collections.abc import Callable, Iterator
from functools import partial
from types import ModuleType
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np

from orderedbeta_stats import ordered_beta, orders
from orderedbeta_stats._engines.chebyshev import router
from orderedbeta_stats._engines.chebyshev.panels import pieces
from orderedbeta_stats._orders import Lattice, Tree

from workloads import duration, grid_posterior, posterior, random_tree, seconds

NEVER = 10**9


class Switch(NamedTuple):
    """A constant's values for the way that is taken `before` it flips, and `after`."""

    name: str
    before: Any
    after: Any
    job: Callable[[int], object]
    size: int  # Where it flips.
    beyond: int
    module: ModuleType = router


def chain(n: int = 10, **options: Any) -> Any:
    return ordered_beta(*posterior(n, **options))


def grid(side: int, **options: Any) -> Any:
    return ordered_beta(*grid_posterior((side, side), **options), order=orders.grid(side, side))


def of_many_points() -> Iterator[Switch]:
    def points(size: int) -> Any:
        return np.linspace(0.25, 0.45, size)

    jobs: dict[str, Callable[[int], object]] = {
        "density": lambda size: chain().marginal(5).pdf(points(size)),
        "tail": lambda size: chain().marginal(5).cdf(points(size)),
        "quantile": lambda size: chain().marginal(5).ppf(points(size)),
        "counts": lambda size: chain().count_below_pmf(points(size)),
        "draw": lambda size: chain().rvs(size, rng=0),
    }
    for name, many in router._MANY.items():
        yield Switch(f"_MANY {name}", {}, {name: 1}, jobs[name], many, 10 * many)


def switches() -> Iterator[Switch]:
    def far_tails(size: int, dist: Callable[[], Any]) -> object:
        return dist().marginal(5).logcdf(np.geomspace(1e-4, 1e-2, size))

    def against(make: Callable[..., Any], trials: int) -> object:
        return make(trials=trials, against=True).mean()

    def tree_counts(n: int) -> object:
        return ordered_beta(*posterior(n, 5), order=random_tree(n, 0)).count_below_pmf(0.3)

    yield from of_many_points()
    ways = {Tree: NEVER, Lattice: NEVER}, {Tree: 0, Lattice: 0}
    yield Switch("_MOST_COARSE_PANELS", NEVER, 0, lambda t: chain(trials=t).mean(), 15_000, 40_000)
    yield Switch("_MOST_EVEN_PANELS", *ways, lambda t: grid(4, trials=t).mean(), 4000, 8000)
    yield Switch("_LONGEST_EVEN_CHAIN", NEVER, 0, lambda n: chain(n, trials=1).mean(), 250, 600)
    job = partial(against, partial(chain, tables=100))
    yield Switch("_MOST_OPPOSITION", NEVER, -NEVER, job, 1400, 5000)
    yield Switch("_MILD_OPPOSITION", NEVER, -1, partial(against, partial(grid, 5)), 30, 200)
    yield Switch(
        "_SMALL_COUNTS", NEVER, 0, lambda t: chain(trials=t).order_probability(), 140, 2000
    )
    yield Switch(
        "_FEW_POINTS",
        NEVER,
        0,
        lambda size: chain(tables=200).marginals().sf(np.linspace(0.2, 0.4, size)[:, None, None]),
        24,
        100,
    )
    job = partial(far_tails, dist=partial(chain, trials=10**7))
    yield Switch("_FEW_FAR_POINTS", NEVER, 0, job, 40, 400)
    yield Switch(
        "_FEW_APART", NEVER, 0, lambda t: far_tails(4, partial(chain, 100, trials=t)), 2000, 10**5
    )
    yield Switch("_LONGEST_COUNTED_TREE", NEVER, 0, tree_counts, 450, 550)
    yield Switch("_LONGEST_MARKED_CHAIN", NEVER, 0, lambda n: chain(n).cov(), 250, 350)

    def draws(size: int) -> object:
        return grid(3).rvs(size, rng=0)

    yield Switch("_FEW_POINTS in pieces", NEVER, 0, draws, 200, 4000, pieces)


def timed(switch: Switch, size: int) -> list[float]:
    result = []
    for value in switch.before, switch.after:
        with patch.object(switch.module, switch.name.split()[0], value):
            times = [seconds(partial(switch.job, size))]
            while sum(times) < 0.3 and len(times) < 9:
                times.append(seconds(partial(switch.job, size)))
        result.append(min(times))
    return result


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", help="a part of the names of the switches to time")
    only = parser.parse_args().only
    print(
        f"{'switch':26}{'size':>8}{'before':>10}{'after':>10}{'jump':>7}{'size':>10}{'beyond':>8}"
    )
    for switch in (switch for switch in switches() if only in switch.name):
        (before, after), (slow, quick) = timed(switch, switch.size), timed(switch, switch.beyond)
        print(
            f"{switch.name:26}{switch.size:8}{duration(before):>10}{duration(after):>10}"
            f"{after / before:7.2f}{switch.beyond:10}{quick / slow:8.2f}",
            flush=True,
        )
