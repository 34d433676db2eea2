"""Bliss's beetles: a monotone dose-response curve, with no model for its shape.

The data are the flour beetles killed by five hours of carbon disulphide, from C. I. Bliss
(1935), "The calculation of the dosage-mortality curve".
"""

from itertools import pairwise

import numpy as np

from orderedbeta_stats import ordered_beta, plotting

log_dose = [1.6907, 1.7242, 1.7552, 1.7842, 1.8113, 1.8369, 1.8610, 1.8839]
killed = [6, 13, 18, 28, 52, 53, 61, 60]
exposed = [59, 60, 62, 56, 63, 59, 62, 60]

prior = ordered_beta(np.ones(8), np.ones(8))
posterior = prior.update(killed, trials=exposed)

print("log dose  killed   mean   95% credible interval")
bands = posterior.interval(0.95)
for row in zip(log_dose, killed, exposed, posterior.mean(), *bands, strict=True):
    print("{:8.4f}  {:3}/{}   {:.3f}  {:.3f} to {:.3f}".format(*row))

print(f"\nlog P(order): {posterior.log_order_probability():.12f}")
for rival, against in ("independent rates", "unconstrained"), ("one common rate", "equal"):
    factor = np.exp(prior.log_bayes_factor(killed, trials=exposed, against=against))
    print(f"Bayes factor for the order, against {rival}: {factor:.6g}")

print(f"P(every rate is below 0.999): {posterior.cdf(np.full(8, 0.999)):.6f}")
draw = posterior.rvs(random_state=0)
print(f"One exact draw: {draw.round(3)}, of density {posterior.pdf(draw):.4g}")

# If exactly j rates are below one half, the LD50 lies between doses j - 1 and j.
print("\nWhere the LD50 lies")
ranges = [f"{low:.4f} to {high:.4f}" for low, high in pairwise(log_dose)]
ranges = [f"below {log_dose[0]}", *ranges, f"above {log_dose[-1]}"]
for label, probability in zip(ranges, posterior.count_below_pmf(0.5), strict=True):
    print(f"{label:>16}  {probability:.3g}")

try:
    ax = plotting.plot_bands(posterior, log_dose, observed=(killed, exposed))
except ImportError as error:
    print(f"\nNo picture: {error}")
else:
    ax.set(xlabel="log dose", ylabel="proportion killed")
    ax.figure.savefig("dose_response.png")
    print("\nWrote dose_response.png")
