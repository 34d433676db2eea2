"""Conjugate updates, predictive probabilities and Bayes factors."""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_equal
from scipy import special, stats

from orderedbeta_stats import ordered_beta

from helpers import METHODS


def test_update_keeps_the_options():
    prior = ordered_beta([1, 2], 3, decreasing=True, method="taylor")
    for posterior in (
        prior.update([0.5, 0], trials=[2, 0]),
        prior.update([0.5, 0], failures=[1.5, 0]),
    ):
        assert_equal([posterior.a, posterior.b], [[1.5, 2], [4.5, 3]])
        assert (posterior.decreasing, posterior.method) == (True, "taylor")
    assert_equal(prior.a, [1, 2])


@pytest.mark.parametrize("method", METHODS)
def test_predictive_is_a_distribution_with_the_right_mean(method):
    prior, trials = ordered_beta([3, 0.5], [0.7, 2], decreasing=True, method=method), [3, 2]
    outcomes = np.array(list(product(range(4), range(3))))
    pmf = np.exp([prior.predictive_logpmf(won, trials=trials) for won in outcomes])
    assert_allclose(pmf.sum(), 1, rtol=1e-12)
    assert_allclose(pmf @ outcomes, trials * prior.mean(), rtol=1e-12)


def test_predictive_does_not_cancel_at_large_counts():
    # Under a uniform prior every count is equally likely, and each of two orders is.
    got = ordered_beta([1, 1], 1).predictive_logpmf([3e8, 3e8], trials=1e9)
    assert_allclose(got, -2 * np.log(1e9 + 1), rtol=0, atol=3e-9)


def test_bayes_factor_is_bounded_by_the_prior_odds():
    prior, won = ordered_beta([1, 1, 1, 1], 1), np.array([3, 100, 800, 900])
    assert_allclose(np.exp(prior.log_bayes_factor(won, trials=1000)), 24, rtol=1e-9)
    assert prior.log_bayes_factor(won, trials=1000) < np.log(24)
    assert_allclose(prior.log_bayes_factor(won[::-1], trials=1000), -1589.652, atol=5e-4)


@pytest.mark.parametrize("method", METHODS)
def test_bayes_factors_are_ratios_of_predictive_probabilities(method):
    a, b, won, trials = np.array([[2, 1, 0.5], [0.75, 3, 1], [1, 4, 9], [8, 11, 12]])
    prior = ordered_beta(a, b, method=method)
    ordered = prior.predictive_logpmf(won, trials=trials)
    free = stats.betabinom.logpmf(won, trials, a, b).sum()
    common = (
        np.log(special.comb(trials, won)).sum()
        + special.betaln(1.5 + won.sum(), 2.75 + (trials - won).sum())
        - special.betaln(1.5, 2.75)
    )
    assert_allclose(prior.log_bayes_factor(won, trials=trials), ordered - free, rtol=1e-12)
    got = prior.log_bayes_factor(won, failures=trials - won, against="equal")
    assert_allclose(got, ordered - common, rtol=1e-12)


@pytest.mark.parametrize("a", [[0.5, 0.5], [0.5, 0.5, 0.5], [0.1, 0.9]])
def test_improper_common_prior(a):
    with pytest.raises(ValueError, match=r"common rate's prior.*improper"):
        ordered_beta(a, 1).log_bayes_factor(1, trials=2, against="equal")


@pytest.mark.parametrize("seed", range(3))
def test_the_advice_on_priors_for_many_levels(seed):
    rates = np.linspace(0.002, 0.05, 500)
    rows = np.random.default_rng(seed).binomial(1, rates)
    flat = ordered_beta([1] * 500, 1).update(rows, trials=1).mean()
    assert_allclose(flat.mean(), (500 + rows.sum()) / 1500, rtol=1e-11)
    pooled = ordered_beta([0.4] * 5, 3.6).update(rows.reshape(5, -1).sum(axis=1), trials=100).mean()
    assert np.abs(pooled.repeat(100) - rates).mean() < 0.015 < 0.3 < np.abs(flat - rates).mean()
