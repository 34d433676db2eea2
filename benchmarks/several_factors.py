"""How often the intervals of `monotone_regression` hold the truth, and its error, when simulated.

`held` is the share of 95% intervals that hold the true rate. `error` is the root mean square error
of the means, over that of isotonic regression on a grid, and of monotone boosting on scattered
rows. `warns` is the share of fits with any warning. The last lines are the targets.
"""

import argparse
import sys
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import expit
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.linear_model import LogisticRegression

from orderedbeta_stats import curve_prior, monotone_regression, ordered_beta, orders

from priors import tabulate
from workloads import Array

#: The shape of each grid, and the trials in a cell.
DESIGNS = [((4, 3), 20), ((5, 5), 5), ((8, 8), 20), ((3, 3, 3), 20), ((4, 4, 4), 10)]
DESIGNS += [((6, 4, 4), 500), ((2,) * 6, 20)]

# Each takes a row for each factor, with values from 0 to 1.
Surface = Callable[[Array], Array]

USUAL: dict[str, Surface] = {
    "additive": lambda f: expit(4.5 * np.average(f, 0, np.linspace(3, 1, len(f))) - 2.5),
    "bent": lambda f: expit(2.5 * f[0] ** 3 + 2 * np.mean(f[1:] ** 0.5, axis=0) - 2),
    "one factor": lambda f: expit(3.5 * f[0] - 2),
    "flat": lambda f: np.full(f.shape[1], 0.3),
    "all needed": lambda f: 0.1 + 0.7 * np.min(f[:3], axis=0),
    "any will do": lambda f: 0.1 + 0.7 * np.max(f[:3], axis=0),
    "corner": lambda f: np.where((f[:2] > 0.45).all(axis=0), 0.65, 0.15),
    "diagonal": lambda f: np.where(f.mean(axis=0) > 0.52, 0.7, 0.2),
    "independent action": lambda f: 1 - 0.95 * (1 - 0.9 * (2 / len(f)) ** 0.7 * f**2).prod(axis=0),
    "rare": lambda f: expit(3.5 * f.mean(axis=0) - 5.5),
}

#: The prior was not built from these.
OTHERS: dict[str, Surface] = {
    "product": lambda f: 0.05 + 0.85 * f.prod(axis=0) ** (2 / len(f)),
    "ceiling": lambda f: 0.6 * expit(8 * f.mean(axis=0) - 3),
    "stairs": lambda f: 0.1 + 0.2 * np.floor(3.2 * (0.6 * f[0] + 0.4 * f[-1])),
    "ring": lambda f: 0.15 + 0.6 * expit(12 * (np.sqrt((f**2).mean(axis=0)) - 0.65)),
    "two corners": lambda f: 0.1 + 0.3 * (f[0] > 0.7) + 0.35 * ((f[0] > 0.2) & (f[-1] > 0.7)),
    "faint": lambda f: expit(0.5 * f.mean(axis=0) - 0.5),
}


def fitted(table: dict[Any, Any], seed: int, **options: Any) -> tuple[Any, bool]:
    factors = [name for name in table if name not in ("won", "strain")]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit = monotone_regression(table, successes="won", increasing=factors, rng=seed, **options)
    return fit, bool(caught)


def held(rates: Any, truth: Array) -> float:
    low, high = rates.interval()
    return np.mean(((low <= truth) & (truth <= high))[~np.isnan(low)])


def on_grid(name: str, shape: tuple[int, ...], trials: int, tables: int, draws: int) -> Any:
    factors = np.indices(shape).reshape(len(shape), -1) / (np.array(shape)[:, None] - 1)
    truth, figures = (USUAL | OTHERS)[name](factors), []
    flat = ordered_beta(1, 1, order=orders.grid(*shape))
    for seed in range(tables):
        won = np.random.default_rng([seed, *shape, len(name)]).binomial(trials, truth)
        table = {"won": won, **{f"x{i}": column for i, column in enumerate(factors)}}
        fit, warns = fitted(table, seed, trials=trials, draws=draws)
        rates, isotonic = fit.rate_at(), flat.update(won, trials=trials).mode()
        squares = [np.mean((own - truth) ** 2) for own in (rates.mean(), isotonic)]
        figures.append([held(rates, truth), *squares, warns])
    share, ours, theirs, warns = np.mean(figures, axis=0)
    return f"{'x'.join(map(str, shape))} of {trials}, {name}", [
        share,
        (ours / theirs) ** 0.5,
        warns,
    ]


def on_rows(name: str, count: int, rows: int, tables: int, draws: int) -> Any:
    """The factors are correlated, and the rates are judged at new rows."""
    figures, surface = [], (USUAL | OTHERS)[name]
    for seed in range(tables):
        rng = np.random.default_rng([seed, count, rows])
        both = expit(1.3 * rng.normal(size=(count, 2 * rows)) + 0.8 * rng.normal(size=2 * rows))
        old, new = both[:, :rows], both[:, rows:]
        won, truth = rng.random(rows) < surface(old), surface(new)
        names = [f"x{i}" for i in range(count)]
        fit, warns = fitted({"won": won, **dict(zip(names, old, strict=True))}, seed, draws=draws)
        rates = fit.rate_at(dict(zip(names, new, strict=True)))
        peers = HistGradientBoostingClassifier(monotonic_cst=[1] * count), LogisticRegression(C=1e6)
        means = [rates.mean(), *(p.fit(old.T, won).predict_proba(new.T)[:, 1] for p in peers)]
        squares = np.mean(((means - truth) ** 2)[:, ~np.isnan(means[0])], axis=1)
        figures.append([held(rates, truth), *squares, warns])
    share, ours, *theirs, warns = np.mean(figures, axis=0)
    return f"{rows} rows of {count}, {name}", [share, *np.sqrt(ours / np.array(theirs)), warns]


def of_ratios(ratio: float, slopes: tuple[float, float], tables: int, draws: int) -> Any:
    """Two strains at 8 doses of 25 each: how often each method's interval holds their ratio."""
    doses, figures = 2.0 ** np.arange(8), []
    truth = expit(np.array(slopes)[:, None] * np.log(doses / np.array([[7], [7 * ratio]])))
    for seed in range(tables):
        won = np.random.default_rng(seed).binomial(25, truth)
        table = {"won": won.ravel(), "dose": np.tile(doses, 2), "strain": np.repeat([0, 1], 8)}
        fit = fitted(table, seed, trials=25, groups="strain", draws=draws)[0]
        curves = curve_prior(doses).update(won, trials=25)
        rows = [
            own.summary(reference=0).iloc[1]
            for own in (fit.threshold(0.5), curves.threshold(0.5, log=True))
        ]
        figures.append([row.ratio_lower <= ratio <= row.ratio_upper for row in rows])
    return f"ratio {ratio}, slopes {slopes}", np.mean(figures, axis=0)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", type=int, default=30)
    parser.add_argument("--draws", type=int, default=2000)
    groups = ["usual", "others", "rows", "ratios"]
    parser.add_argument("--only", nargs="+", choices=groups, default=groups)
    options = parser.parse_args()
    size, met = (options.tables, options.draws), {}
    for group, surfaces in ("usual", USUAL), ("others", OTHERS):
        if group in options.only:
            cases = [(name, *design, *size) for design in DESIGNS for name in surfaces]
            share, error, _ = tabulate(group, ["held", "error", "warns"], on_grid, cases)
            met[f"{group}: held 0.93, and at least 0.8"] = (
                share.mean() >= 0.93 and min(share) >= 0.8
            )
            met[f"{group}: error 0.66, and at most 1.3"] = (
                error.mean() <= 0.66 and max(error) <= 1.3
            )
    if "rows" in options.only:
        names = "additive", "bent", "all needed", "corner", "ceiling", "ring"
        designs = (2, 200), (5, 500), (3, 2000)
        cases = [(name, *own, size[0] // 3, size[1]) for own in designs for name in names]
        tabulate("scattered rows", ["held", "boosting", "logistic", "warns"], on_rows, cases)
    if "ratios" in options.only:
        pairs = [(1, (1.5, 1.5)), (3, (1.5, 1.5)), (3, (4, 4)), (3, (3, 1)), (15, (1.5, 1.5))]
        cases = [(*pair, 2 * size[0], size[1]) for pair in pairs]
        shares = tabulate("ratios held", ["regression", "curves"], of_ratios, cases)
        met["ratios: held 0.93"] = shares.mean(axis=1).min() >= 0.93
    for target, is_met in met.items():
        print(target, "" if is_met else "MISSED")
    return int(not all(met.values()))


if __name__ == "__main__":
    sys.exit(main())
