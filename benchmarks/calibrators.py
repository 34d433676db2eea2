"""Compare the calibrator with isotonic and sigmoid calibration, on simulated scores.

The error is the root mean square error of the chance at new scores, over isotonic calibration's.
`held` is the share of those scores at which the 95% interval holds the true chance. `bottom` and
`top` are that share for the five least and the five largest of the scores that were fitted. A
true chance there may be 0 or 1 to ten digits, so `near` is the share of those ten whose interval
comes within 0.001 of it. Columns such as `held 4` are for 4 times the square root of the rows as
bins.
"""

import argparse
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import expit, ndtri
from sklearn.isotonic import IsotonicRegression
from sklearn.linear_model import LogisticRegression

from orderedbeta_stats.calibration import OrderedBetaCalibrator

from priors import tabulate
from workloads import Array, seconds

# The true chance at each score. The scores are standard normal.
CHANCES: dict[str, Callable[[Array], Array]] = {
    "logistic": lambda s: expit(2 * s - 0.5),
    "skewed": lambda s: -np.expm1(-np.exp(1.2 * s - 1)),
    "noisy labels": lambda s: 0.1 + 0.75 * expit(5 * s),
    "weak": lambda s: expit(0.3 * s - 1),
    "step": lambda s: np.where(s < 0.3, 0.15, 0.7),
    "rare class": lambda s: expit(1.5 * s - 5.5),
    "very rare class": lambda s: expit(2.5 * s - 8),
}

# How many times each number of rows is simulated.
REPEATS = {500: 100, 5000: 40, 50_000: 20, 200_000: 15}


def simulate(name: str, rows: int, seed: int) -> tuple[Array, Array]:
    rng = np.random.default_rng([rows, seed])
    scores = rng.normal(size=(rows, 1))
    is_positive = rng.random(rows) < CHANCES[name](scores[:, 0])
    return (scores, is_positive) if is_positive.any() else simulate(name, rows, seed + 1000)


def score(name: str, rows: int, roots: list[float]) -> tuple[str, list[float]]:
    new = ndtri((np.arange(20_000) + 0.5) / 20_000)[:, None]
    truth, squares, held = CHANCES[name](new[:, 0]), [], []
    for seed in range(REPEATS[rows]):
        data = simulate(name, rows, seed)
        bins = ["auto", *(min(int(root * rows**0.5), 10_000) for root in roots)]
        fitted = [OrderedBetaCalibrator(n_bins=count).fit(*data) for count in bins]
        chances = [IsotonicRegression(out_of_bounds="clip").fit(*data).predict(new)]
        sigmoid = LogisticRegression(C=1e9).fit(*data)
        chances += [model.predict_proba(new)[:, 1] for model in (sigmoid, *fitted)]
        squares.append(np.mean((chances - truth) ** 2, axis=1))
        ends = np.sort(data[0], axis=0)[np.r_[:5, -5:0]]
        at = np.vstack((ends, new[5::10]))
        low, high = np.stack([model.predict_interval(at) for model in fitted], axis=1)
        beyond = np.maximum(low - CHANCES[name](at.T), CHANCES[name](at.T) - high)
        parts = (beyond[:, :10] < 0.001, *np.split(beyond < 0, [5, 10], axis=1))
        held.append([part.mean(axis=1) for part in parts])
    errors = np.sqrt(np.mean(squares, axis=0))
    pairs = np.column_stack((*np.mean(held, axis=0), errors[2:] / errors[0]))
    return f"{rows} rows, {name}", [errors[1] / errors[0], *pairs.ravel()]


def time_ratio() -> float:
    """The time to fit and predict a million rows, over isotonic calibration's."""
    scores, classes = simulate("logistic", 10**6, 0)
    jobs: list[Any] = [
        lambda: OrderedBetaCalibrator().fit(scores, classes).predict_proba(scores),
        lambda: IsotonicRegression().fit(scores, classes).predict(scores),
    ]
    ours, isotonic = np.median([[seconds(job) for job in jobs] for _ in range(5)], axis=0)
    print(f"\nA million rows: {ours:.2f} s, and {isotonic:.2f} s for isotonic calibration")
    return ours / isotonic


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--roots", type=float, nargs="*", default=[])
    roots = parser.parse_args().roots
    columns = [
        "sigmoid",
        *(
            f"{what} {rule}".removesuffix(" auto")
            for rule in ("auto", *roots)
            for what in ("near", "bottom", "top", "held", "error")
        ),
    ]
    missed = False
    for rows in REPEATS:
        cases = [(name, rows, roots) for name in CHANCES]
        table = tabulate("calibration", columns, score, cases)
        bottom, top, held, error = table.mean(axis=1)[2:6]
        missed |= held < 0.92 or min(bottom, top) < 0.85 or error > 0.9
    ratio = time_ratio()
    print("At each size, the means should be: held 0.92, bottom and top 0.85, error at most 0.9.")
    print(f"The time is {ratio:.2f} of isotonic calibration's, and should be at most 5.")
    sys.exit(int(missed or ratio > 5))
