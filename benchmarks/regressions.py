"""Time everyday calls on one chain against another checkout, such as an earlier release.

Both copies of the package are loaded here and timed alternately. All counts are simulated.
"""

import argparse
import importlib.util
import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from types import ModuleType

import numpy as np

import orderedbeta_stats

from workloads import duration, posterior, seconds

# A call counts as slower past this ratio.
LIMIT = 1.25

# Each call is repeated for about this many seconds.
BUDGET = 0.5


def load(checkout: Path) -> ModuleType:
    """The package in `checkout`, under a name of its own."""
    spec = importlib.util.spec_from_file_location(
        "other", checkout / "orderedbeta_stats" / "__init__.py"
    )
    sys.modules["other"] = package = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(package)
    return package


def calls(package: ModuleType) -> Iterator[tuple[str, Callable[[], object]]]:
    """Each call with its name. There are 10 levels unless it says otherwise."""
    ordered_beta = package.ordered_beta
    tables = {f"n = {n}": posterior(n) for n in (10, 100)}
    tables |= {f"{t:.0e} trials against": posterior(10, t, against=True) for t in (500, 10**5)}
    for table, shapes in tables.items():
        for name in "log_order_probability", "mean", "cov", "rvs":
            options = {"rng": 0} if name == "rvs" else {}  # A draw in a tail takes a finer grid.
            yield f"cold {name}, {table}", partial(getattr(ordered_beta, name), *shapes, **options)

    dist = ordered_beta(*posterior(10), seed=np.random.default_rng(0))
    marginal, x, q = dist.marginal(4), dist.rvs(10**4), np.random.default_rng(1).random(10**4)
    for size in 1, 100, 10**4:
        yield f"warm rvs, {size}", partial(dist.rvs, size)
        yield f"warm logpdf, {size}", partial(dist.logpdf, x[:size])
        yield f"warm count_below_pmf, {size}", partial(dist.count_below_pmf, q[:size])
        for name, points in ("pdf", x[:, 4]), ("cdf", x[:, 4]), ("ppf", q):
            yield f"warm marginal {name}, {size}", partial(getattr(marginal, name), points[:size])
    yield "warm marginal logcdf, far in the tail", partial(marginal.logcdf, 1e-200)
    yield "warm marginal stats", partial(marginal.stats, "mvsk")
    yield "warm cdf, 20 rows", partial(dist.cdf, x[:20])
    yield "warm logcdf, 20 rows far in the tail", partial(dist.logcdf, x[:20] / 1000)
    yield "update", partial(dist.update, 1, trials=3)
    yield "mode", dist.mode
    apart = package.ordered_beta_mixture([ordered_beta([1e4], 9e4), ordered_beta([9e4], 1e4)])
    yield "marginal entropy, two components far apart", apart.marginal(0).entropy


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=Path, help="the top folder of the other checkout")
    other = load(parser.parse_args().checkout)

    print(f"{'call':52}{'here':>10}{'there':>10}{'ratio':>8}")
    slower = 0
    for (name, here), (_, there) in zip(calls(orderedbeta_stats), calls(other), strict=True):
        repeats = max(int(BUDGET / (seconds(here) + seconds(there))), 5)
        times = np.median([(seconds(here), seconds(there)) for _ in range(repeats)], axis=0)
        ratio = times[0] / times[1]
        slower += ratio > LIMIT
        flag = "  SLOWER" if ratio > LIMIT else ""
        print(f"{name:52}{duration(times[0]):>10}{duration(times[1]):>10}{ratio:8.2f}{flag}")
    return int(slower > 0)


if __name__ == "__main__":
    sys.exit(main())
