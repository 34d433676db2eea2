"""Run a seeded check on many cases, and report those that miss."""

import argparse
import warnings
from collections.abc import Callable

from joblib import Parallel, delayed

#: Given a case's index and a seed: its regime, and each error over what is allowed.
Check = Callable[[int, int], tuple[str, dict[str, float]]]


def _strictly(check: Check, index: int, seed: int) -> tuple[str, dict[str, float]]:
    warnings.simplefilter("error")
    warnings.filterwarnings("ignore", ".* (will take|has taken)")
    return check(index, seed)


def main(check: Check, cases: int, description: str | None) -> int:
    """Return the exit status."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--cases", type=int, default=cases)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", type=int, nargs="+", metavar="INDEX", help="run these cases")
    arguments = parser.parse_args()
    indices, worst, misses = arguments.only or range(arguments.cases), {}, 0
    results = Parallel(n_jobs=-1, return_as="generator")(
        delayed(_strictly)(check, i, arguments.seed) for i in indices
    )
    for index, (regime, errors) in zip(indices, results, strict=True):
        for name, error in errors.items():
            worst[name] = max(worst.get(name, 0), error)
            if not error <= 1:
                misses += 1
                print(
                    f"MISS case {index} ({regime}): {name} is {error:.3g} of what is allowed",
                    flush=True,
                )
    print(f"{len(indices)} cases, {misses} misses. The worst error over what is allowed:")
    print(", ".join(f"{name} {error:.2g}" for name, error in worst.items()))
    return int(misses > 0)
