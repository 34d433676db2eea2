"""Demand by price in many small shops, on simulated sales: a prior learned from all of them.

The intervals treat the learned prior as known, so with few shops they would be too narrow.
"""

import numpy as np
import pandas as pd

from orderedbeta_stats import Counts, ordered_beta, plotting

# Simulate a row for each customer. Some shops never tried some prices.
rng, prices, shops = np.random.default_rng(0), [5, 6, 8, 10], 400
truth = ordered_beta([4, 3, 2, 1.5], [8, 9, 10, 12], decreasing=True).rvs(shops, rng=rng)
shop, price = np.repeat(np.arange(shops), 48), rng.integers(len(prices), size=48 * shops)
price[(shop % 10 == 9) & (price == 3)] = 2
sales = pd.DataFrame({"shop": [f"shop {i}" for i in shop], "price": np.take(prices, price)})
sales["bought"] = rng.random(len(sales)) < truth[shop, price]

counts = Counts.from_rows(sales, level="price", successes="bought", by="shop", missing="untried")
flat = ordered_beta(1, 1, labels=counts.labels, decreasing=True)
learned = flat.empirical_bayes(counts)
print(f"Simulated data: {len(sales)} customers in {shops} shops")
print(learned.update(counts).summary().head(8).round(3))

print(f"\n{'prior':10}{'mean error':>12}{'95% intervals cover':>22}")
posteriors = {"flat": flat.update(counts), "learned": learned.update(counts)}
for name, posterior in posteriors.items():
    low, high = posterior.interval(0.95)
    error = np.abs(posterior.mean() - truth).mean()
    covered = np.mean((low < truth) & (truth < high))
    print(f"{name:10}{error:12.4f}{covered:22.1%}")

try:
    import matplotlib.pyplot as plt
except ImportError as error:
    print(f"\nNo picture: {error}")
else:
    figure, axes = plt.subplots(1, 2, sharey=True, figsize=(11, 4), layout="constrained")
    for ax, (name, posterior) in zip(axes, posteriors.items(), strict=True):
        ax.plot(prices, truth[0], "k--", label="true rate")
        plotting.plot_bands(posterior.loc["shop 0"], observed=counts.loc["shop 0"], ax=ax)
        ax.set(title=f"One simulated shop, {name} prior", xlabel="price", ylabel="share who buy")
    axes[0].get_legend().remove()
    figure.savefig("many_shops.png")
    print("\nWrote many_shops.png")
