"""Check differences and ratios of hard pairs against exact draws and against identities."""

import sys

import numpy as np
from scipy import stats

from orderedbeta_stats import ordered_beta, ordered_beta_frozen, orders

import sweeps
from regimes import log_uniform, random_order

KINDS = "difference", "ratio", "odds_ratio"
REGIMES = (
    "ordinary",
    "sharp against wide",
    "huge counts",
    "zero counts",
    "against",
    "tiny prior",
    "bounds",
)
DRAWS = 4000


def distribution(regime: str, rng: np.random.Generator) -> ordered_beta_frozen:
    n = int(rng.integers(2, 6))
    order = [[], [range(n)], random_order(rng, n) if n > 2 else []][rng.integers(3)]
    rates, trials, prior = np.sort(rng.random(n)), np.full(n, log_uniform(rng, 5, 1e4)), 1.0
    if regime == "sharp against wide":
        trials = rng.choice([3, 1e8], n)
    elif regime == "huge counts":
        rates, trials = 0.1 + rates * log_uniform(rng, 1e-5, 0.5), np.full(n, 1e9)
    elif regime in ("zero counts", "tiny prior"):
        rates = np.sort(rng.choice([0, 0, 0.1, 1], n))
        prior = 0.5 if regime == "zero counts" else 0.02
    elif regime == "against":
        rates, order = rates[::-1], order or [range(n)]
    elif regime == "bounds":
        order = [*order, orders.between(0.3, 0.8, *range(rng.integers(n)))]
    won = rng.binomial(trials.astype(int), rates)
    return ordered_beta(prior + won, prior + trials.astype(int) - won, order=order)


def check(index: int, seed: int) -> tuple[str, dict[str, float]]:
    """The regime, and each error over what is allowed."""
    rng = np.random.default_rng([seed, index])
    regime = REGIMES[index % len(REGIMES)]
    kind = KINDS[index % 3]
    dist = distribution(regime, rng)
    i, j = rng.permutation(dist.dim)[:2].tolist()
    law, swapped = getattr(dist, kind)(i, j), getattr(dist, kind)(j, i)
    size = max(10, -dist.log_order_probability(), np.sqrt((dist.a + dist.b).max()))
    contract, q = 1e-11 * size, np.array([0.02, 0.3, 0.9])
    x = law.ppf(q)
    below, at, above = law.cdf([np.nextafter(x, -np.inf), x, np.nextafter(x, np.inf)])
    errors = {"ppf": np.maximum(below - q, q - above).max() / contract}
    errors["no effect"] = abs(law.cdf(kind != "difference") - dist.probability([(i, j)])) / contract
    mirrored = -x if kind == "difference" else 1 / np.maximum(x, 1e-300)
    errors["swapped"] = (np.abs(swapped.sf(mirrored) - at) / (contract + 2 * (above - below)))[
        x != 0
    ].max(initial=0)

    if regime != "tiny prior":  # Its rates round to 0 and 1.
        first, second = dist.rvs(DRAWS, rng=rng).T[[i, j]]
        values = first - second if kind == "difference" else first / second
        values = values * (1 - second) / (1 - first) if kind == "odds_ratio" else values
        counts = np.count_nonzero(values[:, None] <= x, axis=0)
        errors["draws"] = np.abs(
            (counts / DRAWS - q) / np.sqrt(q * (1 - q) / DRAWS)
        ).max() / stats.norm.isf(1e-7)
        step = 1e-4 * min(x[2] - x[1], x[1] - x[0], abs(x[1] - (kind != "difference")), abs(x[1]))
        ends = x[1] + np.array([-step, step])
        slope = np.diff(law.cdf(ends))[0] / np.diff(ends)[0]
        errors["pdf"] = abs(slope - law.pdf(x[1])) / (1e-5 * slope + contract / step)
    if kind == "difference":
        weights = np.eye(dist.dim)[i] - np.eye(dist.dim)[j]
        errors["mean"] = abs(law.mean() - dist.mean() @ weights) / contract
        errors["var"] = abs(law.var() - weights @ dist.cov() @ weights) / (
            contract * dist.var()[[i, j]].sum() + 1e-8 * law.var()
        )
    return regime, errors


if __name__ == "__main__":
    sys.exit(sweeps.main(check, 320, __doc__))
