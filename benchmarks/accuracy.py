"""Hold every kind of result against an independent reference, on random parameters.

Errors are printed as multiples of the accuracy contract, so 1 or less passes. Any exception
counts as a miss, and so does any warning but that the reference is slow. Parameter sets are
seeded by their index.
"""

import argparse
import sys
import warnings
from collections import defaultdict

import numpy as np
from bounds import BOUNDED_REGIMES, compare_bounded
from joblib import Parallel, delayed
from tqdm import tqdm

from comparisons import KINDS, compare
from regimes import ORDER_REGIMES, REGIMES, SMOOTHED_REGIMES

# Each sweep's regimes, its comparison, and its default number of sets.
SWEEPS = {
    "chains": (REGIMES, compare, 2000),
    "orders": (ORDER_REGIMES, compare, 550),
    "bounds": (BOUNDED_REGIMES, compare_bounded, 240),
    "smoothing": (SMOOTHED_REGIMES, compare, 400),
}


def run(index: int, seed: int, sweep: str) -> tuple[str, dict[str, float], list[str]]:
    """One set's regime, its peak error of each kind, and a line for each miss."""
    regimes, comparison, _ = SWEEPS[sweep]
    regime = list(regimes)[index % len(regimes)]
    rng = np.random.default_rng([seed, index])
    case = regimes[regime](rng)
    peaks: dict[str, float] = {}
    misses = []
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        # Only the reference uses the Taylor path, and its pace depends on the machine.
        warnings.filterwarnings("ignore", ".*method='taylor' slows down", RuntimeWarning)
        try:
            for kind, label, ratio in comparison(case, rng):
                peaks[kind] = max(peaks.get(kind, 0), ratio)
                if ratio > 1:
                    misses.append(f"{label} is off by {ratio:.3g} times its tolerance")
        except Exception as error:
            misses.append(f"raised {error!r}")
    return regime, peaks, [f"set {index} ({regime}): {miss}" for miss in misses]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--sets", type=int, help="default: 2000 chains, 550 orders, 240 with bounds or 400 smoothed"
    )
    parser.set_defaults(sweep="chains")
    uses = {
        "orders": "random partial orders",
        "bounds": "constant bounds",
        "smoothing": "smoothing",
    }
    for sweep, what in uses.items():
        parser.add_argument(
            f"--{sweep}", dest="sweep", action="store_const", const=sweep, help=f"use {what}"
        )
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", type=int, nargs="+", metavar="INDEX", help="run these sets")
    arguments = parser.parse_args()

    indices = arguments.only or range(arguments.sets or SWEEPS[arguments.sweep][2])
    results = Parallel(n_jobs=-1, return_as="generator")(
        delayed(run)(index, arguments.seed, arguments.sweep) for index in indices
    )
    table: dict[str, dict[str, float]] = defaultdict(dict)
    missed = 0
    for regime, peaks, misses in tqdm(results, total=len(indices), disable=None):
        for kind, ratio in peaks.items():
            table[regime][kind] = max(table[regime].get(kind, 0), ratio)
        for miss in misses:
            tqdm.write(miss)
        missed += bool(misses)

    print(f"{'peak error / tolerance':24}" + "".join(f"{kind:>11}" for kind in KINDS))
    for regime, peaks in table.items():
        cells = (f"{peaks[kind]:11.3f}" if kind in peaks else f"{'-':>11}" for kind in KINDS)
        print(f"{regime:24}" + "".join(cells))
    print(f"{missed} of {len(indices)} parameter sets miss")
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
