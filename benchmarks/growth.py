"""Print how time and memory grow with n, the tables and the draws; and the cost of importing."""

import subprocess
import sys
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np

from orderedbeta_stats import monotone_regression, ordered_beta

from workloads import duration, households, posterior, seconds

IMPORT = """
import time
start = time.perf_counter()
import scipy.stats
middle = time.perf_counter()
import orderedbeta_stats
print(middle - start, time.perf_counter() - middle)
"""


def measure(label: str, job: Callable[[], object], units: int, once: bool = False) -> None:
    """Time one call, and trace the memory of another, since tracing slows small arrays down.

    A call that works on large arrays is timed and traced at `once`.
    """
    elapsed = 0 if once else seconds(job)
    tracemalloc.start()
    traced = seconds(job)
    elapsed = elapsed or traced
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    print(f"{label:48}{duration(elapsed):>10}{1e6 * elapsed / units:12.3g}{peak / 1e6:10.1f}")


def main() -> None:
    warnings.filterwarnings("ignore", "this call")  # Some of these take a minute.
    print(f"{'':48}{'time':>10}{'us a level':>12}{'peak MB':>10}")
    for name in "log_order_probability", "mean":
        for n in 100, 1000, 10_000:
            measure(f"cold {name}, n = {n}", partial(getattr(ordered_beta, name), *posterior(n)), n)
    for n in 100, 1000, 10_000:
        job = partial(ordered_beta.log_order_probability, *posterior(n, 10**9))
        measure(f"the first at 1e9 trials, n = {n}", job, n)
    for n in 100, 1000:
        measure(f"cold cov, n = {n}", partial(ordered_beta.cov, *posterior(n)), n)

    print(f"\n{'':48}{'time':>10}{'us a table':>12}{'peak MB':>10}")
    for name in "log_order_probability", "rvs", "mean":
        for tables in (10**4, 10**5, 10**6)[: 2 + ("--million" in sys.argv)]:
            a, b = posterior(5, tables=tables)
            label = f"{name}, {tables:.0e} tables of 5, {2 * a.nbytes / 1e6:g} MB"
            measure(label, partial(getattr(ordered_beta, name), a, b), tables, once=True)

    print(f"\n{'':48}{'time':>10}{'us a draw':>12}{'peak MB':>10}")
    dist = ordered_beta(*posterior(10), seed=np.random.default_rng(0))
    dist.rvs()
    for size in 10**5, 10**6, 10**7:
        label = f"warm rvs({size:.0e}), n = 10, {80 * size // 10**6} MB"
        measure(label, partial(dist.rvs, size), size)

    print(f"\n{'':48}{'time':>10}{'us a row':>12}{'peak MB':>10}")
    fit = partial(monotone_regression, successes="won", progress=False, rng=0)
    job = partial(fit, **households(0, 30_000))
    measure("monotone_regression, 30000 rows", job, 30_000, once=True)
    rates = fit(**households(0)).rate_at(households(1, 10**5)["data"])
    measure("its mean rate at 1e+05 new rows", rates.mean, 10**5, once=True)

    runs = [subprocess.check_output([sys.executable, "-c", IMPORT]).split() for _ in range(9)]
    base, ours = np.median(np.array(runs, float), axis=0)
    print(
        f"\nThe import adds {duration(ours)} to scipy.stats's {duration(base)}: {ours / base:.1%}"
    )


if __name__ == "__main__":
    main()
