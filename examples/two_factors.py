"""Oesophageal cancer by alcohol and tobacco: rival orders for a table with two factors.

The data are from the Ille-et-Vilaine study, summed over age, in N. E. Breslow and N. E. Day
(1980), "Statistical Methods in Cancer Research", volume 1. It is a case-control study, so
the rates are shares of cases among its subjects, and not risks.
"""

import numpy as np
import pandas as pd

from orderedbeta_stats import ordered_beta, orders, plotting, smooth_prior

levels = {
    "alcohol": ["0-39", "40-79", "80-119", "120+"],
    "tobacco": ["0-9", "10-19", "20-29", "30+"],
}
factors = [pd.Categorical(values, values, ordered=True) for values in levels.values()]
table = pd.DataFrame(
    {
        "cases": [9, 10, 5, 5, 34, 17, 15, 9, 19, 19, 6, 7, 16, 12, 7, 10],
        "subjects": [261, 84, 42, 28, 179, 85, 62, 29, 61, 49, 16, 12, 24, 18, 12, 13],
    },
    pd.MultiIndex.from_product(factors, names=list(levels)),
)
alcohol, tobacco = (table.index.get_level_values(name) for name in levels)
cells = np.arange(16).reshape(4, 4)

rivals = {
    "rises with both": orders.monotone(alcohol, tobacco),
    "rises with alcohol; tobacco is free": cells.T,  # Each column of the table is a chain.
    "rises with tobacco; alcohol is free": cells,
    "rises with alcohol; tobacco has no effect": orders.monotone(alcohol),  # Equal rows are tied.
    "rises with tobacco; alcohol has no effect": orders.monotone(tobacco),
}
priors = {
    name: ordered_beta(1, 1, labels=table.index, order=order) for name, order in rivals.items()
}

print("Bayes factor against 16 free rates, if the share of cases")
for name, prior in priors.items():
    print(f"  {name:44}{np.exp(prior.log_bayes_factor(table.cases, trials=table.subjects)):12.6g}")

# Flat priors test the orders, and the smooth one estimates the rates.
prior = smooth_prior(table.index, order=rivals["rises with both"])
posterior = prior.update(table.cases, trials=table.subjects)
print("\nPosterior mean share of cases, if it rises with both (g/day)")
print(pd.Series(posterior.mean(), table.index).unstack().round(3))
print("\nThis is a case-control study: these rates are not risks.")

ax = plotting.plot_bands(posterior, alcohol, by=tobacco, observed=(table.cases, table.subjects))
ax.set(xlabel="alcohol (g/day)", ylabel="share of cases among subjects")
ax.figure.savefig("two_factors.png")
print("Wrote two_factors.png")
