"""Thompson sampling over ordered prices, with simulated customers.

A seller offers each customer one price, and learns whether they buy. Demand falls with
price. One policy knows that, and keeps an ordered beta posterior; the other keeps an
independent beta for each price. Both offer the price that is best for one posterior draw.
All the markets are one batch, so each customer costs one update and one draw.
"""

import argparse

import numpy as np
from scipy import special, stats
from tqdm import trange

from orderedbeta_stats import ordered_beta

PRICES = np.arange(10.0, 50.0, 5.0)
POLICIES = "ordered beta", "independent betas"


def regrets(markets: int, customers: int, rng: np.random.Generator) -> np.ndarray:
    """Each policy's expected revenue lost to the best price, in each simulated market."""
    middle, spread = rng.uniform(15, 35, (markets, 1)), rng.uniform(4, 10, (markets, 1))
    demand = special.expit((middle - PRICES) / spread)
    prior = ordered_beta(np.ones(len(PRICES)), 1, decreasing=True, seed=rng)

    sold, refused = np.zeros((2, len(POLICIES), markets, len(PRICES)))
    for _ in trange(customers, unit="customer"):
        ordered = prior.update(sold[0], failures=refused[0]).rvs()
        independent = rng.beta(1 + sold[1], 1 + refused[1])
        best = np.argmax(PRICES * [ordered, independent], axis=-1)
        offered = best[..., None] == np.arange(len(PRICES))
        buys = rng.random((markets, 1)) < demand  # Both policies meet the same customer.
        sold += offered & buys
        refused += offered & ~buys

    revenue = PRICES * demand
    return ((sold + refused) * (revenue.max(axis=1, keepdims=True) - revenue)).sum(axis=-1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--markets", "--replications", type=int, default=1000)
    parser.add_argument("--customers", type=int, default=300)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    if options.markets < 2:
        parser.error("a standard error needs at least 2 markets")

    rng = np.random.default_rng(options.seed)
    ordered, independent = regrets(options.markets, options.customers, rng)

    print(f"Regret after {options.customers} customers, on {options.markets} simulated markets")
    print(f"{'':20}{'mean':>8}{'standard error':>16}")
    columns = ordered, independent, ordered - independent
    for label, values in zip((*POLICIES, "paired difference"), columns, strict=True):
        print(f"{label:20}{values.mean():8.1f}{stats.sem(values):16.1f}")


if __name__ == "__main__":
    main()
