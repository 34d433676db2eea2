"""Check `curve_prior` in hard regimes, by identities that hold exactly.

Each identity compares solves that share no panels, no windows and no tilt: a mean against the
probability of one more success, and a tail against a box. Contrasts and benchmark doses are
integrals over a held knot, and are checked against a finer tolerance and against draws.
Any warning but `OrderWarning` counts as a failure.
"""

import sys
import warnings
from typing import Any
from unittest import mock

import numpy as np
from scipy.special import expit

from orderedbeta_stats import OrderWarning, curve_prior

import sweeps
from workloads import Array

REGIMES = ["usual", "huge", "zeros", "against", "close x", "narrow bounds", "sparse", "long"]


def make(regime: str, rng: np.random.Generator) -> tuple[Array, Array, dict[str, Any]]:
    """The successes, the trials, and the arguments of the prior."""
    n = int(rng.choice([60, 200, 1000]) if regime == "long" else rng.integers(1, 13))
    scale = 10 ** rng.uniform(*{"huge": (5, 9.6), "against": (1, 9)}.get(regime, (0.5, 3)))
    trials = np.ceil(scale * rng.uniform(0.3, 2, n))
    rates = expit(rng.normal(-2, 2) + np.cumsum(rng.exponential(5 / n, n) * (rng.random(n) < 0.6)))
    options: dict[str, Any] = {}
    if regime == "zeros":
        rates = 1.0 * (np.arange(n) >= rng.integers(0, n + 1))
        trials = np.ceil(trials * 10 ** rng.uniform(0, 6))
    elif regime == "against":
        rates = rates[::-1] if rng.random() < 0.5 else rng.permutation(rates)
    elif regime == "sparse":
        trials *= rng.random(n) < 0.3
    if regime == "close x" or rng.random() < 0.2:
        options["x"] = np.cumsum(10 ** rng.uniform(-9 if regime == "close x" else -1, 0, n))
    if regime == "narrow bounds":
        low = rng.uniform(0.01, 0.9)
        options["bounds"] = low, low + 10 ** rng.uniform(-3, -1)
    elif rng.random() < 0.2:
        options["bounds"] = rng.choice([0, 0.02, 0.5]), rng.choice([0.6, 0.98, 1])
    return 1.0 * rng.binomial(trials.astype(int), rates), trials, options


def held_errors(curve: Any, k: int, allowed: float, rng: np.random.Generator) -> dict[str, float]:
    """The errors of a benchmark dose and of a contrast, each over what is allowed."""
    n, draws, errors = curve.dim, 20_000, {}
    risk, name = rng.choice(["extra", "added"]), rng.choice(["difference", "ratio", "odds_ratio"])
    laws = {"benchmark dose": lambda: curve.benchmark_dose(0.1, risk=risk, x=np.arange(n))}
    # A flat curve puts much of a contrast within 1e-6 of no effect. Only mere rounding is left out.
    if curve.difference(n - 1, k // 2).rvs(99, random_state=rng).min() > 1e-13:
        laws["contrast"] = lambda: getattr(curve, name)(n - 1, k // 2)
    for title, law in laws.items():
        sample = law().rvs(draws, random_state=rng)
        points = np.quantile(sample, [0.1, 0.5, 0.9], method="nearest")
        points = np.minimum(points, n - 1 if title == "benchmark dose" else 1e300)
        found, share = law().cdf(points), (sample[:, None] <= points).mean(axis=0)
        errors[f"{title}: draws"] = np.abs(found - share).max() / (2.5 / draws**0.5)
        module = "thresholds" if title == "benchmark dose" else "contrasts"
        with mock.patch(f"orderedbeta_stats._families.curve.{module}.TOLERANCE", 1e-8):
            errors[title] = np.abs(found - law().cdf(points)).max() / max(1e-6, allowed)
    return errors


def check(index: int, seed: int) -> tuple[str, dict[str, float]]:
    warnings.simplefilter("ignore", OrderWarning)
    regime, rng = REGIMES[index % len(REGIMES)], np.random.default_rng([seed, index])
    won, trials, options = make(regime, rng)
    n, (low, high) = len(won), options.get("bounds", (0, 1))
    prior, k = curve_prior(n, **options), int(rng.integers(n))
    curve, one = prior.update(won, trials=trials), np.arange(n) == k
    mean, marginal = curve.mean(), curve.marginal(k)
    # The contract grows with the counts, and with how far they contradict the order.
    allowed = 1e-11 * curve._joint.tables[0].curve.solution.size

    errors = {"mean": abs(np.log(mean[k]) - curve.predictive_logpmf(1 * one, trials=1 * one))}
    second = curve.moment(2 * one)
    errors["variance"] = abs((curve.var()[k] + mean[k] ** 2) / second - 1)
    if n <= 200:
        pair = curve.moment(1 * one + (np.arange(n) == 0))
        errors["covariance"] = abs((curve.cov()[0, k] + mean[0] * mean[k]) / pair - 1)

    if 1e-300 < (point := marginal.ppf(rng.uniform(0.02, 0.98))) < 1:
        errors["tail"] = abs(marginal.cdf(point) - curve.cdf(np.where(one, point, 1)))
    # Next to a bound, a tail's log warns of rounding. So the point keeps clear of a lower one.
    far = max(marginal.ppf(1e-20), low * (1 + 1e-8))
    if 1e-300 < far < high * (1 - 1e-8):
        log_box = curve.logcdf(np.where(one, far, 1))
        errors["far tail"] = abs(marginal.logcdf(far) / log_box - 1) * allowed / max(1e-6, allowed)

    ratios = {name: error / (2 * allowed) for name, error in errors.items()}
    if 1 < n <= 60 and index // len(REGIMES) % 3 == 0:
        ratios |= held_errors(curve, k, allowed, rng)
    return regime, ratios


if __name__ == "__main__":
    sys.exit(sweeps.main(check, 800, __doc__))
