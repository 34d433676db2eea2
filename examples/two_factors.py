"""Oesophageal cancer by age, alcohol and tobacco: the effect of each, and rival orders for two.

The data are from the Ille-et-Vilaine study, in N. E. Breslow and N. E. Day (1980), "Statistical
Methods in Cancer Research", volume 1. It is a case-control study, so the rates are shares of cases
among its subjects, and not risks.
"""

import numpy as np
import pandas as pd

from orderedbeta_stats import monotone_regression, ordered_beta, orders, plotting

LEVELS = {
    "age": ["25-34", "35-44", "45-54", "55-64", "65-74", "75+"],
    "alcohol": ["0-39", "40-79", "80-119", "120+"],  # Grams a day.
    "tobacco": ["0-9", "10-19", "20-29", "30+"],  # Grams a day.
}
# There is a row for each age. Along it, tobacco changes fastest.
CASES = [
    [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 0, 0],
    [0, 1, 0, 0, 0, 3, 1, 0, 0, 0, 0, 0, 2, 0, 2, 0],
    [1, 0, 0, 0, 6, 4, 5, 5, 3, 6, 1, 2, 4, 3, 2, 4],
    [2, 3, 3, 4, 9, 6, 4, 3, 9, 8, 3, 4, 5, 6, 2, 5],
    [5, 4, 2, 0, 17, 3, 5, 0, 6, 4, 2, 1, 3, 1, 1, 1],
    [1, 2, 0, 1, 2, 1, 0, 1, 1, 1, 0, 0, 2, 1, 0, 0],
]
SUBJECTS = [
    [40, 10, 6, 5, 27, 7, 4, 7, 2, 1, 0, 2, 1, 1, 1, 2],
    [60, 14, 7, 8, 35, 23, 14, 8, 11, 6, 2, 1, 3, 3, 4, 0],
    [46, 18, 10, 4, 38, 21, 15, 7, 16, 14, 5, 4, 4, 4, 3, 4],
    [49, 22, 12, 6, 40, 21, 17, 6, 18, 15, 6, 4, 10, 7, 3, 6],
    [48, 14, 7, 2, 34, 10, 9, 0, 13, 12, 3, 1, 4, 2, 1, 1],
    [18, 6, 0, 3, 5, 3, 3, 1, 1, 1, 0, 0, 2, 1, 0, 0],
]

factors = [pd.Categorical(values, values, ordered=True) for values in LEVELS.values()]
study = pd.MultiIndex.from_product(factors, names=list(LEVELS)).to_frame(index=False)
study["cases"], study["subjects"] = np.ravel(CASES), np.ravel(SUBJECTS)

# 1. Estimate the share of cases, given that it rises with all three factors.
fit = monotone_regression(
    study, successes="cases", trials="subjects", increasing=list(LEVELS), rng=0
)
print("The change in the share of cases over each factor's range, from simulated draws")
print(fit.summary().round(3))
print("\nThe share of cases at each level of alcohol, adjusted for age and tobacco")
print(fit.effect("alcohol").summary().round(3))
print("\nThis is a case-control study: these rates are not risks.")
plotting.plot_effects(fit)[0].figure.savefig("two_factors.png")
print("Wrote two_factors.png")

# 2. Weigh rival orders of alcohol and tobacco, summed over age. These results are exact.
table = study.groupby(["alcohol", "tobacco"], observed=True)[["cases", "subjects"]].sum()
alcohol, tobacco = (table.index.get_level_values(name) for name in table.index.names)
cells = np.arange(16).reshape(4, 4)
rivals = {
    "rises with both": orders.monotone(alcohol, tobacco),
    "rises with alcohol; tobacco is free": cells.T,  # Each column of the table is a chain.
    "rises with tobacco; alcohol is free": cells,
    "rises with alcohol; tobacco has no effect": orders.monotone(alcohol),  # Equal rows are tied.
    "rises with tobacco; alcohol has no effect": orders.monotone(tobacco),
}
print("\nBayes factor against 16 free rates, if the share of cases")
for name, order in rivals.items():
    prior = ordered_beta(1, 1, labels=table.index, order=order)
    print(f"  {name:44}{np.exp(prior.log_bayes_factor(table.cases, trials=table.subjects)):12.6g}")
