"""Thompson sampling over ordered prices, with simulated customers.

A seller offers each customer one price, and learns whether they buy. Demand falls with
price. One policy knows that, and keeps an ordered beta posterior; the other keeps an
independent beta for each price. Both offer the price that is best for one posterior draw.
"""

import argparse

import numpy as np
from joblib import Parallel, delayed
from scipy import special, stats
from tqdm import tqdm

from orderedbeta_stats import ordered_beta

PRICES = np.arange(10.0, 50.0, 5.0)
POLICIES = "ordered beta", "independent betas"


def regrets(seed: np.random.SeedSequence, customers: int) -> list[float]:
    """Each policy's expected revenue lost to the best price, on one simulated market."""
    rng = np.random.default_rng(seed)
    demand = special.expit((rng.uniform(15, 35) - PRICES) / rng.uniform(4, 10))
    revenue = PRICES * demand
    reluctance = rng.random(customers)  # Both policies meet the same customers.
    prior = ordered_beta(np.ones(len(PRICES)), 1, decreasing=True, seed=rng)

    result = []
    for policy in POLICIES:
        sold, refused = np.zeros((2, len(PRICES)))
        for threshold in reluctance:
            if policy == "ordered beta":
                draw = prior.update(sold, failures=refused).rvs()
            else:
                draw = rng.beta(1 + sold, 1 + refused)
            offer = np.argmax(PRICES * draw)
            (sold if threshold < demand[offer] else refused)[offer] += 1
        result.append((sold + refused) @ (revenue.max() - revenue))
    return result


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=32)
    parser.add_argument("--customers", type=int, default=300)
    parser.add_argument("--jobs", type=int, default=-1, help="processes (default: all cores)")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    if options.replications < 2:
        parser.error("a standard error needs at least 2 replications")

    seeds = np.random.SeedSequence(options.seed).spawn(options.replications)
    runs = Parallel(n_jobs=options.jobs, return_as="generator")(
        delayed(regrets)(seed, options.customers) for seed in seeds
    )
    ordered, independent = np.transpose(list(tqdm(runs, total=len(seeds), unit="market")))

    print(f"Regret after {options.customers} customers, on {len(seeds)} simulated markets")
    print(f"{'':20}{'mean':>8}{'standard error':>16}")
    columns = ordered, independent, ordered - independent
    for label, values in zip((*POLICIES, "paired difference"), columns, strict=True):
        print(f"{label:20}{values.mean():8.1f}{stats.sem(values):16.1f}")


if __name__ == "__main__":
    main()
