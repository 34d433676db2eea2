"""Calibrate a classifier: the chance behind each score, with bands, on simulated rows.

The only assumption is that a higher score means no lower a chance.
"""

import numpy as np
from scipy.optimize import isotonic_regression
from scipy.special import expit, logit

from orderedbeta_stats import plotting, smooth_prior

ROWS, BINS = 50_000, 25


def true_chance(score: np.ndarray) -> np.ndarray:
    """This classifier is overconfident, and leans towards yes."""
    return expit(0.6 * logit(score) - 0.4)


rng = np.random.default_rng(0)
scores = np.sort(rng.beta(0.8, 1.2, ROWS))
positive = rng.random(ROWS) < true_chance(scores)

# Each bin becomes a level, at its mean score. They narrow towards the ends, where the curve bends.
bins = (np.arcsin(np.sqrt(scores)) * 2 / np.pi * BINS).astype(int)
sizes, hits = np.bincount(bins), np.bincount(bins, positive)
centres = np.bincount(bins, scores) / sizes
posterior = smooth_prior(centres).update(hits, trials=sizes)

# The curve is known only between the outer levels, so scores beyond those take their chances.
inside = np.clip(scores, centres[0], centres[-1])
estimates = {
    "the raw score": scores,
    "isotonic regression": isotonic_regression(positive).x,
    "smooth_prior": posterior.rate_at(inside).mean(),
}
print(f"Simulated data: {ROWS} rows in {BINS} bins")
print("Root mean square error of the chance, by")
for name, estimate in estimates.items():
    print(f"  {name:22}{np.sqrt(np.mean((estimate - true_chance(scores)) ** 2)):.4f}")
print("A score of 0.9 means {:.3f} to {:.3f}".format(*posterior.rate_at(0.9).interval(0.95)))

try:
    import matplotlib.pyplot as plt
except ImportError as error:
    print(f"\nNo picture: {error}")
else:
    _, ax = plt.subplots(layout="constrained")
    ax.plot([0, 1], [0, 1], ":", color="0.5", label="perfectly calibrated")
    ax.plot(centres, true_chance(centres), "k--", lw=1, label="true chance")
    plotting.plot_bands(posterior, observed=(hits, sizes), ax=ax)
    ax.set(xlabel="score", ylabel="chance of a positive", title="Simulated data")
    ax.figure.savefig("calibration.png")
    print("\nWrote calibration.png")
