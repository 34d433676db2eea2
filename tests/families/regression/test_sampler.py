"""The chains follow the posterior: against importance sampling, and by calibration."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_less
from scipy import stats
from scipy.special import expit

from orderedbeta_stats import monotone_regression
from orderedbeta_stats._families.regression import likelihood, moves, prior
from orderedbeta_stats._families.regression.parts import CONSTANTS
from orderedbeta_stats._families.regression.surfaces import GROUP, group_codes, memberships

TABLES = {
    "groups": ({"x": [1, 2, 4] * 2, "g": list("aaabbb")}, {"increasing": "x", "groups": "g"}),
    "two factors": (
        {"x": [0, 0, 1, 1, 2], "y": [0, 1, 0, 1, 0]},
        {"increasing": "x", "decreasing": "y"},
    ),
    "many groups": ({"x": [0, 1] * 3, "g": list("abcdef")}, {"increasing": "x", "groups": "g"}),
    "free": ({"x": [0, 0, 0, 1, 1], "z": [0, 1, 2, 0, 2]}, {"increasing": "x", "free": "z"}),
}


def from_the_prior(fit, x, size, rng):
    """Draws of the log odds at the rows `x`, less the intercept, straight from the definition."""
    parts, predictors = fit._surfaces.parts, fit._cells.predictors
    values, groups = parts.at(x), fit._surfaces.terms.offsets.shape[1]
    members = memberships(group_codes(predictors, x), groups)
    spread = rng.choice(prior.SPREADS, (size, 1)) if groups >= prior.MANY_GROUPS else 3
    eta, share = spread * rng.normal(size=(size, groups)) @ members, rng.beta(*prior.IN_USE, size)
    for _ in range(prior.TERMS):
        first = values[rng.choice(len(values), size, p=parts.chances)]
        second, kind = prior.partners(size, parts.chances, groups, rng)
        partner = np.vstack((values, 1 - values, members))[kind * len(values) + second]
        sizes = rng.exponential(rng.choice(prior.SCALES, size, p=prior.SHARES))
        eta += (
            (sizes * (rng.random(size) < share))[:, None]
            * (first - CONSTANTS[kind, None])
            * partner
        )
        assert kind.max() == (GROUP if groups else 1)
    return eta


@pytest.mark.parametrize("name", TABLES)
def test_against_importance_sampling_from_the_prior(name):
    (columns, roles), rng = TABLES[name], np.random.default_rng(0)
    won = np.array(
        ([1, 2, 2, 3, 1, 3] if "many" in name else [1, 0, 3, 2, 3, 4])[: len(columns["x"])]
    )
    fit = monotone_regression(
        {**columns, "won": won}, successes="won", trials=4, **roles, draws=6000, rng=0
    )
    new = {**columns, "x": [*columns["x"][:-1], 0.5 + min(columns["x"])]}  # One between the levels.
    found = fit.rate_at({key: [*columns[key], new[key][-1]] for key in columns}).summary()

    x = np.vstack((fit._rows[0], fit._rows[0][-1]))
    x[-1, 0] = new["x"][-1]
    eta = from_the_prior(fit, x, 250_000, rng)
    # The intercept has a flat prior, so it is drawn about the best one, and weighted back.
    shift = stats.t(5, scale=0.8).rvs(len(eta), rng)
    eta += (shift - eta[:, :-1].mean(axis=1))[:, None]
    logs = (won + 0.5 / len(won)) @ eta[:, :-1].T - (4 + 1 / len(won)) * np.logaddexp(
        0, eta[:, :-1]
    ).sum(1)
    weights = np.exp(logs - logs.max()) / stats.t(5, scale=0.8).pdf(shift)
    mean = np.average(expit(eta), 0, weights)
    sd = np.sqrt(np.average((expit(eta) - mean) ** 2, 0, weights))
    assert weights.sum() ** 2 / (weights**2).sum() > 5000
    assert_array_less(abs(found["mean"] - mean), 4 * np.hypot(found.mcse, sd / 5000**0.5))
    assert_allclose(found.sd, sd, rtol=0.06)


def test_posteriors_of_tables_from_the_prior_are_calibrated():
    """The pseudo-counts make the prior proper, so the surfaces are resampled by those."""
    (columns, roles), rng = TABLES["two factors"], np.random.default_rng(1)
    options = {"successes": "won", "trials": 15, "cluster": False, "draws": 400, **roles}
    fit = monotone_regression({**columns, "won": [5] * 5}, **options, rng=0)
    eta = from_the_prior(fit, fit._rows[0], 50_000, rng)
    eta += rng.uniform(-15, 15, (len(eta), 1)) - eta.mean(axis=1, keepdims=True)
    weights = np.exp((eta / 2 - np.logaddexp(0, eta)).mean(axis=1))
    ranks = []
    for truth in expit(rng.choice(eta, 24, p=weights / weights.sum())):
        fit = monotone_regression({**columns, "won": rng.binomial(15, truth)}, **options, rng=rng)
        rates = fit.rate_at()
        ranks.append([*(rates < truth).mean(), (rates[4] - rates[1] < truth[4] - truth[1]).mean()])
    assert min(stats.kstest(own, "uniform").pvalue for own in np.transpose(ranks)) > 0.005


def test_single_precision_changes_nothing_beyond_the_error(monkeypatch):
    rng = np.random.default_rng(0)
    table = {"x": rng.random(250), "won": rng.random(250) < 0.4}
    single = monotone_regression(table, successes="won", increasing="x", rng=0).summary()
    monkeypatch.setattr(likelihood, "_MANY_CELLS", 10**6)
    double = monotone_regression(table, successes="won", increasing="x", rng=1).summary()
    assert_array_less(abs(single["mean"] - double["mean"]), 4 * np.hypot(single.mcse, double.mcse))


def test_the_rough_ratio_and_its_error_make_the_true_one():
    z = np.array([-300, -3, 0, 0.7, 5, 30.0])
    found = np.log(moves._rough_mills(z)) + moves._log_error_of_mills(z) + np.maximum(z, 0) ** 2 / 2
    assert_allclose(found, stats.norm.logcdf(z) - stats.norm.logpdf(z), rtol=1e-10)
