"""Are young fish more sensitive than adults? From a row for each tank to the ratio of two LC50s.

The LC50 is the concentration that kills half of the fish. The data are simulated: the true LC50 is
8 for the young and 20 for the adults, and the fish of one tank tend to share their fate.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from orderedbeta_stats import Counts, curve_prior, order_test, plotting

TRUE_LC50, CONCENTRATIONS, TANKS, FISH = {"young": 8, "adult": 20}, [0, 2, 5, 12, 30, 75], 5, 20

rng = np.random.default_rng(0)
index = pd.MultiIndex.from_product([TRUE_LC50, CONCENTRATIONS, range(TANKS)])
assay = index.to_frame(index=False, name=["stage", "concentration", "tank"])
odds = (assay.concentration / assay.stage.map(TRUE_LC50)) ** 2
rate = 0.03 + 0.96 * odds / (1 + odds)
assay["dead"] = rng.binomial(FISH, rng.beta(12 * rate, 12 * (1 - rate)))
print(f"Simulated data, with {FISH} fish in each tank:\n{assay.head(3)}\n")

# 1. Add up the tanks, and allow for how much they differ.
counts = Counts.from_rows(
    assay, level="concentration", successes="dead", trials=FISH, by="stage", cluster="tank"
)

# 2. A small p-value would say that deaths do not rise with the concentration.
pvalues = order_test(counts, rng=rng).pvalue
for stage, effect, pvalue in zip(counts.names, counts.design_effect, pvalues, strict=True):
    print(f"{stage}: the design effect is {effect.mean():.1f}, and the order has p = {pvalue:.2f}")

# 3. Estimate both curves, and where each reaches one half.
posterior = curve_prior(counts.labels).update(counts)
lc50 = posterior.threshold(0.5, log=True)

# 4. Put the LC50s in a table, with the ratio of each to that of the young.
table = lc50.summary(reference="young")
print(f"\nThe LC50s and their ratio, with 95% intervals:\n{table.round(2)}\n")

# 5. Set the log scale first, so that the control at 0 stays in view.
_, ax = plt.subplots(figsize=(8, 4.5), layout="constrained")
ax.set(xscale="log", xlabel="concentration", ylabel="proportion dead", title="Simulated data")
for stage in counts.names:
    observed = counts.loc[stage]
    plotting.plot_bands(posterior.loc[stage], observed=observed, threshold=0.5, label=stage, ax=ax)
ax.figure.savefig("two_groups.png", dpi=80)
print("Wrote two_groups.png")
