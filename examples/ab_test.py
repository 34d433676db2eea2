"""An A/B/n test on simulated visitors: which page is best, and by how much?"""

import numpy as np

from orderedbeta_stats import ordered_beta

true_rates = {"control": 0.040, "new copy": 0.043, "new layout": 0.047, "both": 0.046}
visitors, draws = 20_000, 200_000
rng = np.random.default_rng(0)
sales = {page: rng.binomial(visitors, rate) for page, rate in true_rates.items()}

# With no order the rates are independent, and every figure but the lift is exact.
posterior = ordered_beta(1, 1, labels=true_rates, order=[]).update(sales, trials=visitors)
best, loss = posterior.argmax_pmf(), posterior.expected_loss()

print(f"Simulated data: {visitors} visitors a page")
print(f"{'page':12}{'sales':>7}{'rate':>9}{'P(best)':>10}{'expected loss':>15}")
for row in zip(sales, sales.values(), posterior.mean(), best, loss, strict=True):
    print("{:12}{:7}{:9.3%}{:10.4f}{:15.4%}".format(*row))

choice = loss.argmin()
print(f"\nChoose {posterior.labels[choice]!r}.")
print(f"P(it beats the control) = {posterior.probability((0, choice)):.6f}")

# The lift is a ratio, so its interval comes from exact draws. Splitting them shows its error.
rates = posterior.rvs(draws, rng=rng)
lift = rates[:, choice] / rates[:, 0] - 1
low, high = np.quantile(lift, [0.025, 0.975])
error = (
    np.quantile(lift.reshape(20, -1), [0.025, 0.975], axis=1).std(axis=1, ddof=1).max() / 20**0.5
)
print(f"95% interval for its lift: {low:.1%} to {high:.1%} (standard error {error:.2%})")
