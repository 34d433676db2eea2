"""Conjugate updates, predictive probabilities and Bayes factors."""

from itertools import product

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_equal
from scipy import special, stats

from orderedbeta_stats import ordered_beta, orders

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


def test_a_refuted_tie_that_both_hypotheses_share():
    n, prior = 10**9, ordered_beta([1] * 3, 1, order="0 = 1")
    won, trials = [n // 10, n // 10 * 8, 3], [n, n, 10]
    got = prior.log_bayes_factor(won, trials=trials, against="equal")
    assert_allclose(got, -0.6050049213, rtol=0, atol=1e-10)


def test_rounding_does_not_add_up_over_free_levels():
    n = 10_000
    prior = ordered_beta(np.ones(n), 1, order=[])
    assert prior.log_normalizer() == 0
    assert prior.predictive_logpmf(0, trials=0) == 0
    assert_allclose(prior.moment(np.tile([1, -0.5], n // 2)), 1, rtol=1e-12)
    # Half of the levels have one success in one trial, and half have one failure.
    got = prior.log_bayes_factor(np.arange(n) % 2, trials=1, against="equal")
    with mpmath.workdps(30):
        want = -n * mpmath.log(2) - mpmath.log(mpmath.beta(n // 2 + 1, n // 2 + 1))
    assert_allclose(got, float(want), rtol=0, atol=1e-12)


def test_rounding_does_not_add_up_over_equal_parts():
    pairs = np.arange(10_000).reshape(-1, 2)
    dist = ordered_beta(np.tile([1, 101], 5000), np.tile([101, 1], 5000), order=pairs)
    assert -1e-50 < dist.log_order_probability() <= 0


def test_the_complement_does_not_depend_on_the_numbering():
    rng, cells = np.random.default_rng(0), np.indices((6, 6)).reshape(2, -1)
    won = rng.binomial(2000, 0.05 + 0.08 * cells.sum(axis=0))
    got, want = (
        ordered_beta(1, 1, order=orders.monotone(*cells[:, rows])).log_bayes_factor(
            won[rows], trials=2000, against="complement"
        )
        for rows in (rng.permutation(36), np.arange(36))
    )
    assert_allclose(got, want, rtol=1e-11)
