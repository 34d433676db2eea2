"""Does the response rise, peak or stay flat? Rival orders and their average, on simulated doses."""

import numpy as np

from orderedbeta_stats import ordered_beta_mixture, orders, plotting, smooth_prior

doses, true_rates, treated = [0, 10, 20, 40, 80], [0.2, 0.35, 0.55, 0.6, 0.45], 40
cured = np.random.default_rng(1).binomial(treated, true_rates)

n = len(doses)
hypotheses = {f"peak at {dose}": orders.umbrella(n, k) for k, dose in enumerate(doses[:-1])}
hypotheses |= {"rising": orders.umbrella(n, n - 1), "flat": " = ".join(map(str, doses))}
priors = {name: smooth_prior(doses, order=h) for name, h in hypotheses.items()}

# A third each for rising and flat, and a third shared among the peaks.
weights = {name: 1 / (n - 1) if "peak" in name else 1 for name in hypotheses}
rivals = ordered_beta_mixture(priors, weights)
posterior = rivals.update(cured, trials=treated)

print(f"Simulated data: {cured} cured of {treated} at each dose\n")
print(rivals.compare(cured, trials=treated).round(4))
print("\nThe curve, averaged over the hypotheses")
print(posterior.summary().assign(best=posterior.argmax_pmf()).round(3))

try:
    ax = plotting.plot_bands(posterior, observed=(cured, treated))
except ImportError as error:
    print(f"\nNo picture: {error}")
else:
    ax.set(xlabel="dose", ylabel="proportion cured", title="Simulated data")
    ax.figure.savefig("which_shape.png")
    print("\nWrote which_shape.png")
