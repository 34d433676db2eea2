"""Check the heights and thresholds of hard tables against exact draws and against reflection."""

import sys

import numpy as np
from scipy import stats

from orderedbeta_stats import ordered_beta, ordered_beta_frozen, orders

import sweeps
from regimes import log_uniform

REGIMES = "ordinary", "huge counts", "against", "near a level", "smoothing", "zeros", "bounds"
DRAWS = 4000


def distribution(regime: str, rng: np.random.Generator) -> ordered_beta_frozen:
    n = int(rng.integers(2, 7))
    rates, trials = np.sort(rng.random(n)), np.full(n, int(log_uniform(rng, 5, 1e4)))
    order, smoothing, prior = None, None, 1.0
    if regime == "huge counts":
        rates, trials = 0.1 + rates * log_uniform(rng, 1e-5, 0.5), rng.choice([5, 10**9, 10**9], n)
    elif regime == "against":
        rates, trials = rates[::-1], np.full(n, int(log_uniform(rng, 10, 1e9)))
    elif regime == "smoothing":
        rates, prior = rng.permutation(rates) if rng.random() < 0.3 else rates, 0.5 / n
        smoothing = log_uniform(rng, 0.01, 1e6)
    elif regime == "zeros":
        rates, prior = np.sort(rng.choice([0, 0, 0.1, 0.9], n)), 0.5
    elif regime == "bounds":
        order = [range(n), orders.between(0.5, 1)]
    won = rng.binomial(trials, rates)
    return ordered_beta(prior + won, prior + trials - won, order=order, smoothing=smoothing)


def off_by(chances: np.ndarray, hits: np.ndarray) -> float:
    """How surprising the counts of `hits` among the draws are, where 1 is a chance of 1e-7."""
    law = stats.binom(DRAWS, chances)
    return np.minimum(law.logcdf(hits), law.logsf(hits - 1)).min() / np.log(1e-7)


def check(index: int, seed: int) -> tuple[str, dict[str, float]]:
    """The regime, and each error over what is allowed."""
    rng, regime = np.random.default_rng([seed, index]), REGIMES[index % len(REGIMES)]
    dist = distribution(regime, rng)
    x, k = np.cumsum(rng.uniform(0.1, 2, dist.dim)), rng.integers(dist.dim - 1)
    share = rng.choice([1e-9, 1 - 1e-9]) if regime == "near a level" else rng.random()
    at = x[k] + share * (x[k + 1] - x[k])
    smoothing = max((dist.smoothing or {0: 0}).values())
    size = max(10, -dist.log_order_probability(), (dist.a + dist.b).max() ** 0.5, 10 * smoothing)
    contract, q, law = 1e-11 * size, np.array([0.02, 0.4, 0.9]), dist.rate_at(at, x=x)

    rates, draws = law.ppf(q), dist.rvs(DRAWS, rng=rng)
    heights = draws[:, k] + share * (draws[:, k + 1] - draws[:, k])
    # Rounding a rate to a float moves its probability by this much.
    below, chances, above = law.cdf(rates + [[-2e-16], [0], [2e-16]] * np.maximum(rates, 0.5))
    allowed, mirror = contract + 2 * (above - below), dist.reflect()
    errors = {
        "ppf": np.max(np.abs(chances - q) / allowed),
        "draws": off_by(q, (heights[:, None] <= rates).sum(axis=0)),
        "reflected": np.max(
            np.abs(mirror.rate_at(-at, x=-x[::-1]).sf(1 - rates) - chances) / allowed
        ),
    }

    threshold = dist.threshold(rates[1], x=x)
    points, crossings = threshold.ppf(q), threshold.rvs(DRAWS, random_state=rng)
    finite = np.isfinite(points)
    reached = threshold.cdf(np.clip(points, x[0], x[-1]))
    # An infinite quantile needs at least its own tail beyond the levels.
    gap = np.where(finite, np.abs(reached - q), np.sign(points) * (reached - q))
    steps = np.diff(
        threshold.cdf(np.clip(points * [[1 - 4e-16], [1 + 4e-16]], x[0], x[-1])), axis=0
    )
    errors["threshold ppf"] = np.max(gap / (allowed[1] + steps))
    errors["threshold draws"] = off_by(
        reached, (crossings[:, None] <= np.clip(points, x[0], x[-1])).sum(axis=0)
    )
    turned = mirror.threshold(1 - rates[1], x=-x[::-1]).cdf(-at)
    errors["threshold reflected"] = abs(turned - chances[1]) / allowed[1]
    return regime, errors


if __name__ == "__main__":
    sys.exit(sweeps.main(check, 315, __doc__))
