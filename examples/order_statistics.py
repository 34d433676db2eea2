"""A simultaneous 95% band for a normal QQ plot, calibrated with the joint CDF.

Sorted uniform variables have the ordered beta distribution with a = b = 1. Give every
order statistic the same pointwise level, and lower that until all of them stay inside
together with probability 0.95. The samples are simulated.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy import optimize, stats

from orderedbeta_stats import ordered_beta

n = 50
uniform = ordered_beta(np.ones(n), np.ones(n))
marginals = uniform.marginals()


def coverage(pointwise: float) -> float:
    lower, upper = marginals.interval(pointwise)
    return uniform.cdf(upper, lower_limit=lower)


level = optimize.brentq(lambda p: coverage(p) - 0.95, 0.95, 1 - 0.05 / n, xtol=1e-12)
print(f"Pointwise 95% intervals hold all {n} points with probability {coverage(0.95):.6f}")
print(f"Pointwise {level:.4%} intervals hold them with probability {coverage(level):.6f}")

rng = np.random.default_rng(0)
lower, upper = stats.norm.ppf(marginals.interval(level))
samples = np.sort(rng.normal(size=(100_000, n)))
inside = ((lower <= samples) & (samples <= upper)).all(axis=1)
print(f"Of {len(samples):,} simulated normal samples, {inside.mean():.2%} stay inside")

expected = stats.norm.ppf(marginals.median())
_, ax = plt.subplots(layout="constrained")
ax.fill_between(expected, lower, upper, color="0.88", label="simultaneous 95% band")
for name, sample in ("normal", samples[0]), ("Student t(2)", np.sort(rng.standard_t(2, n))):
    outside = np.count_nonzero((sample < lower) | (sample > upper))
    print(f"A simulated {name} sample has {outside} points outside")
    ax.plot(expected, sample, ".", label=f"simulated {name}")
ax.set(xlabel="standard normal quantile", ylabel="sample quantile")
ax.legend(frameon=False)
ax.figure.savefig("order_statistics.png")
print("Wrote order_statistics.png")
