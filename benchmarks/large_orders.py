"""Hold the Markov chains for large orders against the exact engine, on orders that both can do.

The counts are simulated. A case misses if a mean is further from the exact one than its reported
Monte Carlo error allows, unless the call warns. Four errors are allowed for one mean, and as many
more among a table's means as chance needs.
"""

import sys
import warnings
from unittest import mock

import numpy as np
from scipy import stats

from orderedbeta_stats import ordered_beta, orders

from sweeps import main

SHAPES = [(6, 6), (4, 3, 3), (2, 60), (3, 20), (2, 2, 2, 2), (7, 7)]
KINDS = ["with", "flat", "against", "ties", "bounds", "smoothing", "tiny shapes", "unequal"]


def table(index: int, rng: np.random.Generator) -> tuple[str, np.ndarray, np.ndarray, dict]:
    shape, kind = SHAPES[index // len(KINDS) % len(SHAPES)], KINDS[index % len(KINDS)]
    height = np.indices(shape).reshape(len(shape), -1).T / (np.array(shape) - 1)
    height, n = height.mean(axis=1), len(height)
    slope = {"with": 0.6, "flat": 0, "against": -0.6}.get(kind, rng.choice([0.6, 0, -0.6]))
    trials = np.full(n, rng.choice([3, 20, 1000, 10**5, 10**7]))
    order, options, prior = [orders.grid(*shape)], {}, 1.0
    if kind == "ties":
        order += [orders.tie(0, 1), orders.tie(n - 2, n - 1)]
    elif kind == "bounds":
        order += [orders.between(0.3, 0.55), orders.between(0.45, 1, n // 2)]
    elif kind == "smoothing":
        options["smoothing"] = rng.choice([0.3, 10, 1000])
    elif kind == "tiny shapes":
        prior, trials = rng.choice([0.01, 0.5]), rng.choice([0, 5], n)
    elif kind == "unequal":
        trials = (10 ** rng.uniform(-1, 7, n)).astype(int)
    won = rng.binomial(trials, 0.4 + slope * (height - 0.5))
    title = f"{shape}, {kind}, slope {slope}, up to {trials.max()} trials"
    return title, prior + won, prior + trials - won, {"order": order, **options}


def check(index: int, seed: int) -> tuple[str, dict[str, float]]:
    rng = np.random.default_rng([seed, index])
    title, a, b, options = table(index, rng)
    with mock.patch("orderedbeta_stats._orders.refusal", return_value="sampled"):
        dist = ordered_beta(a, b, **options)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = dist.sample(rng=rng).summary()
    if doubts := [str(own.message) for own in caught if "`mcse`" in str(own.message)]:
        print(f"case {index} ({title}) warns: {doubts[0][:50]}", flush=True)
        return title, {}
    exact = ordered_beta(a, b, **options)
    errors = np.abs(found["mean"] - exact.mean()) / found.mcse
    allowed = stats.norm.isf(stats.norm.sf(4) / len(a))
    spread = np.abs(found.sd / exact.std() - 1).median()
    return title, {
        "mean": errors.max() / allowed,
        "sd": spread / 0.1,
    }


if __name__ == "__main__":
    sys.exit(main(check, 96, __doc__))
