"""Print how well each prior estimates curves and thresholds, on simulated tables.

`held` is the share of 95% intervals that hold the truth. The `error` of rates is the root mean
square error of the posterior means, over that of isotonic regression. That of a threshold is the
median absolute error of its estimate, on an x that runs from 0 to 1.
"""

import argparse
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import brentq, isotonic_regression
from scipy.special import expit, logit

from orderedbeta_stats import ordered_beta, orders, smooth_prior

from workloads import Array

CURVES: dict[str, Callable[[Any], Any]] = {
    "logistic": lambda x: expit(6 * (x - 0.5)),
    "gentle": lambda x: 0.3 + 0.15 * x,
    "flat": lambda x: 0.2 + 0 * x,
    "rare": lambda x: 0.002 * 20**x,  # With ten times the trials.
    "saturating": lambda x: 0.05 + 0.55 * x / (x + 0.1),
    "hockey stick": lambda x: 0.03 + 1.5 * np.maximum(x - 0.6, 0),
    "step": lambda x: np.where(x < 0.6, 0.1, 0.7),
}
DESIGNS = {5: 10, 10: 20, 30: 10}  # The trials at each of so many levels.
SURFACES: dict[str, Callable[[Array, Array], Array]] = {
    "both factors": lambda x, y: expit(2 * x + 2 * y - 2.5),
    "one factor": lambda x, y: expit(3 * x - 2) + 0 * y,
}
GRID, GRID_TRIALS = (4, 3), 20
THRESHOLDS = {"logistic": 0.5, "saturating": 0.4, "hockey stick": 0.3}

# A mixture keeps what it has solved of so few tables, and so solves them once for all questions.
BLOCK = 4


def simulate(truth: Array, trials: int, tables: int) -> Array:
    return np.random.default_rng(len(truth)).binomial(trials, truth, (tables, len(truth)))


def in_blocks(prior: Any, won: Array, trials: int, ask: Callable[[Any], list[Array]]) -> Array:
    blocks = np.array_split(won, -(-len(won) // BLOCK))
    return np.concatenate([ask(prior.update(block, trials=trials)) for block in blocks], axis=1)


def held(cdf: Array) -> float:
    """An equal-tailed interval holds the truth just when the CDF there is between its tails."""
    return np.mean((cdf > 0.025) & (cdf < 0.975))


def score(name: str, truth: Array, trials: int, tables: int, order: Any = None) -> list[float]:
    """Print and return `held` and `error`, for the flat prior and then for `smooth_prior`."""
    won, flat = simulate(truth, trials, tables), ordered_beta([1] * len(truth), 1, order=order)
    if order is None:
        isotonic = np.array([isotonic_regression(row / trials).x for row in won])
    else:  # Under a flat prior, the mode is the isotonic regression for any order.
        isotonic = flat.update(won, trials=trials).mode()
    row = []
    for prior in flat, smooth_prior(len(truth), order=order):
        mean, cdf = in_blocks(prior, won, trials, lambda d: [d.mean(), d.marginals().cdf(truth)])
        row += [held(cdf), np.linalg.norm(mean - truth) / np.linalg.norm(isotonic - truth)]
    print(f"{name:32}" + "".join(f"{value:10.3f}" for value in row), flush=True)
    return row


def header(title: str, *methods: str) -> None:
    print(f"\n{'':32}" + "".join(f"{method:>20}" for method in methods))
    print(f"{title:32}" + f"{'held':>10}{'error':>10}" * len(methods))


def curves(tables: int) -> int:
    """Return the number of missed targets."""
    header("curve", "flat prior", "smooth_prior")
    rows, names = [], []
    for n, trials in DESIGNS.items():
        for name, curve in CURVES.items():
            own = trials * (10 if name == "rare" else 1)
            rows.append(score(f"{n} by {own}, {name}", curve(np.linspace(0, 1, n)), own, tables))
            names.append(name)
    every, smooth = np.array(rows), np.array(rows)[np.array(names) != "step"]
    print(f"\n{'':32}{'flat':>10}{'smooth':>10}{'target':>10}")
    missed = 0
    for title, (flat, ours), sign, target in [
        ("held: mean", every[:, ::2].mean(axis=0), -1, 0.92),
        ("held: least but for the step", smooth[:, ::2].min(axis=0), -1, 0.89),
        ("held: least", every[:, ::2].min(axis=0), -1, 0.75),
        ("error: mean", every[:, 1::2].mean(axis=0), 1, 0.87),
        ("error: most but for the step", smooth[:, 1::2].max(axis=0), 1, 1),
        ("error: most", every[:, 1::2].max(axis=0), 1, 1.55),
    ]:
        missed += (miss := bool(sign * (ours - target) > 0))
        print(f"{title:32}{flat:10.3f}{ours:10.3f}{target:10g}{'  MISSED' * miss}")
    return missed


def grids(tables: int) -> int:
    header("{} by {} grid".format(*GRID), "flat prior", "smooth_prior")
    x, y = np.meshgrid(*(np.linspace(0, 1, length) for length in GRID), indexing="ij")
    for name, surface in SURFACES.items():
        score(name, surface(x, y).ravel(), GRID_TRIALS, tables, orders.grid(*GRID))
    return 0


def by_logistic_fit(x: Array, won: Array, trials: int, rate: float) -> list[float]:
    """The threshold by maximum likelihood, and its interval by the delta method."""
    design, beta = np.column_stack((np.ones(len(x)), x)), np.zeros(2)
    for _ in range(25):
        p = expit(design @ beta)
        cov = np.linalg.pinv(design.T * (trials * p * (1 - p)) @ design)
        beta += cov @ design.T @ (won - trials * p)
    estimate = (logit(rate) - beta[0]) / beta[1]
    slope = np.array([1, estimate]) / beta[1]
    return list(estimate + np.array([0, -1.96, 1.96]) * np.sqrt(slope @ cov @ slope))


def by_isotonic(x: Array, won: Array, trials: int, rate: float) -> list[float]:
    """The threshold of the isotonic regression, and its interval by a percentile bootstrap."""

    def crossing(counts: Array) -> float:
        rising = isotonic_regression(counts / trials).x + 1e-9 * x
        return np.interp(rate, rising, x, left=-np.inf, right=np.inf)

    resamples = np.random.default_rng(0).binomial(trials, won / trials, (200, len(x)))
    ends = np.quantile([crossing(counts) for counts in resamples], [0.025, 0.975], method="nearest")
    return [crossing(won), *ends]


def thresholds(tables: int, n: int = 10) -> int:
    x, trials = np.linspace(0, 1, n), DESIGNS[n]
    title = f"threshold, {n} by {trials}"
    header(title, "flat prior", "smooth_prior", "logistic fit", "isotonic")
    for name, rate in THRESHOLDS.items():
        truth = brentq(lambda at, name=name, rate=rate: CURVES[name](at) - rate, 0, 1)
        won, row = simulate(CURVES[name](x), trials, tables), []

        def ask(posterior: Any, rate: float = rate, truth: float = truth) -> list[Array]:
            law = posterior.threshold(rate, x=x)
            return [law.median(), law.cdf(truth)]

        for prior in ordered_beta([1] * n, 1), smooth_prior(n):
            median, cdf = in_blocks(prior, won, trials, ask)
            row += [held(cdf), np.median(np.abs(median - truth))]
        for method in by_logistic_fit, by_isotonic:
            estimate, low, high = np.transpose([method(x, own, trials, rate) for own in won])
            row += [np.mean((low < truth) & (truth < high)), np.median(np.abs(estimate - truth))]
        print(f"{f'{name}, at {rate}':32}" + "".join(f"{v:10.3f}" for v in row), flush=True)
    return 0


GROUPS = {"curves": curves, "grids": grids, "thresholds": thresholds}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", type=int, default=400, help="how many for each case")
    parser.add_argument("--only", nargs="+", choices=GROUPS, default=list(GROUPS))
    arguments = parser.parse_args()
    sys.exit(int(sum(GROUPS[group](arguments.tables) for group in arguments.only) > 0))
