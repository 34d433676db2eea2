"""Seeded draws and a few values of every family, which are a promise to users.

These numbers record what was released. That they are right is tested elsewhere.
"""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from orderedbeta_stats import Counts, curve_prior, ordered_beta, ordered_beta_mixture, smooth_prior

DOSES, WON = [0, 1, 2, 4], [2, 5, 9, 15]
RAGGED = Counts.from_rows(
    {"shop": list("aaaabbb"), "dose": [*DOSES, 0, 1, 4], "won": [*WON, 1, 6, 12]},
    level="dose",
    successes="won",
    trials=20,
    by="shop",
    missing="absent",
)


def flat(**options):
    return ordered_beta(1, 1, labels=DOSES, **options)


FAMILIES = {
    "beta": lambda: flat().update(WON, trials=20),
    "bounded": lambda: flat(order="0.05 < 0 < 1 < 2 < 4 < 0.8", smoothing=2).update(WON, trials=20),
    "ragged": lambda: flat().update(RAGGED),
    "mixture": lambda: ordered_beta_mixture([flat(), flat(smoothing=3)]).update(WON, trials=20),
    "smooth": lambda: smooth_prior(DOSES, rise=4).update(WON, trials=20),
    "curve": lambda: curve_prior(DOSES).update(WON, trials=20),
    "ragged curve": lambda: curve_prior(DOSES).update(RAGGED),
}

# Each scalar distribution, and a point within it.
SCALARS = {
    "marginal": (lambda d: d.marginal(label=2), 0.4),
    "marginals": (lambda d: d.marginals(), 0.4),
    "difference": (lambda d: d.difference(1, 0), 0.2),
    "ratio": (lambda d: d.ratio(1, 0), 2),
    "odds_ratio": (lambda d: d.odds_ratio(2, 1), 2),
    "rate_at": (lambda d: d.rate_at(2.7), 0.5),
    "threshold": (lambda d: d.threshold(0.5), 2.5),
    "benchmark_dose": (lambda d: d.benchmark_dose(0.2), 1.5),
}
CASES = [
    (family, question)
    for family in FAMILIES
    for question in ("joint", *SCALARS)
    if question != "benchmark_dose" or "curve" in family
]


def results(family, question):
    dist = FAMILIES[family]()
    if question == "joint":
        found = dist.rvs(2, random_state=0), dist.rvs(rng=1), dist.mean(), dist.cdf(0.8)
    else:
        make, x = SCALARS[question]
        scalar = make(dist)
        tails = scalar.cdf(x)
        found = tails, scalar.rvs(size=(2, *np.shape(tails)), random_state=0)
    return np.concatenate([np.ravel(values) for values in found])


@pytest.mark.parametrize(("family", "question"), CASES)
def test_released_draws_and_values(family, question):
    pinned = json.loads((Path(__file__).parent / "fixtures" / "pinned.json").read_text())
    is_rough = "curve" in family and question not in ("joint", "marginal", "marginals")
    expected = pinned[f"{family}: {question}"]
    assert_allclose(results(family, question), expected, rtol=1e-6 if is_rough else 1e-9)
