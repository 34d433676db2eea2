"""Theorem 1, and the summaries of the whole vector."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_less
from scipy import stats

from orderedbeta_stats import ordered_beta
from orderedbeta_stats.special import generalized_beta

from helpers import CASES, METHODS, contract

A, B = map(np.array, CASES["counts"])


def below(k, z):
    return generalized_beta(A[:k], B[:k], z) if k else 1


def above(k, z):
    return generalized_beta(B[k:][::-1], A[k:][::-1], 1 - z) if k < len(A) else 1


@pytest.mark.parametrize("method", METHODS)
class TestTheorem1:
    @pytest.fixture
    def dist(self, method):
        return ordered_beta(A, B, method=method)

    def test_i_reflection(self, dist):
        x = np.array([0.125, 0.25, 0.3125, 0.75])
        assert_allclose(dist.reflect().pdf(1 - x[::-1]), dist.pdf(x), rtol=1e-12)
        assert_allclose(dist.reflect().mean(), 1 - dist.mean()[::-1], rtol=1e-12)

    def test_ii_count_below(self, dist):
        want = [below(k, 0.25) * above(k, 0.25) / below(4, 1) for k in range(5)]
        assert_allclose(dist.count_below_pmf(0.25), want, rtol=2e-12)

    def test_iii_marginal_density(self, dist):
        kernel = 0.25 ** (A - 1) * 0.75 ** (B - 1)
        want = [kernel[k] * below(k, 0.25) * above(k + 1, 0.25) / below(4, 1) for k in range(4)]
        assert_allclose(dist.marginals().pdf(0.25), want, rtol=2e-12)

    def test_iv_marginal_tails(self, dist):
        pmf = dist.count_below_pmf(0.375)
        assert_allclose(dist.marginals().cdf(0.375), pmf[::-1].cumsum()[::-1][1:], rtol=2e-12)
        assert_allclose(dist.marginals().sf(0.375), pmf.cumsum()[:-1], rtol=2e-12)

    def test_v_moments(self, dist):
        alpha, beta = np.array([-1.5, 0, 2.25, 1]), np.array([0.5, -3, 0, 4])
        want = generalized_beta(A + alpha, B + beta) / below(4, 1)
        assert_allclose(dist.moment(alpha, beta), want, rtol=2e-12)
        assert_allclose(dist.moment([0, 1, 0, 0]), dist.mean()[1], rtol=2e-12)


@pytest.mark.parametrize("case", CASES)
def test_methods_agree(case):
    fast, slow = (ordered_beta(*CASES[case], method=method) for method in METHODS)
    tol = contract(fast)
    assert_allclose(fast.mean(), slow.mean(), rtol=tol)
    assert_allclose(fast.std(), slow.std(), rtol=50 * tol)
    assert_allclose(fast.entropy(), slow.entropy(), rtol=100 * tol)
    assert_array_less(abs(fast.cov() - slow.cov()), 100 * tol * np.outer(slow.std(), slow.std()))


@pytest.mark.parametrize(
    "a", [np.ones(200), np.full(50, 3e-5), np.full(150, 1e-3), np.geomspace(1e-3, 1e9, 30)]
)
def test_unit_b_has_closed_form_moments(a):
    # X[k] / X[k + 1] are independent Beta(sums[k], 1) variables.
    dist, sums = ordered_beta(a, 1), a.cumsum()
    mean = np.cumprod((sums / (sums + 1))[::-1])[::-1]
    relative_variance = np.expm1(np.log1p(1 / (sums * (sums + 2)))[::-1].cumsum()[::-1])
    k = np.arange(len(a))
    later, earlier = np.maximum.outer(k, k), np.minimum.outer(k, k)
    cov = mean[earlier] * (mean * relative_variance)[later]
    sd, tol = np.sqrt(np.diag(cov)), contract(dist)
    assert_allclose(dist.mean(), mean, rtol=tol)
    for got in dist.cov(), np.flip(dist.reflect().cov()):
        assert_array_less(abs(got - cov), 100 * tol * np.outer(sd, sd))


def test_nothing_cancels_at_a_billion_trials():
    # Two equal components are the minimum and the maximum of two nearly normal variables.
    dist, variance = ordered_beta([1e9, 1e9], 1e9), stats.beta.var(1e9, 1e9)
    want = variance * np.array([[1 - 1 / np.pi, 1 / np.pi], [1 / np.pi, 1 - 1 / np.pi]])
    assert_allclose(dist.cov(), want, rtol=1e-8)
    assert_allclose(dist.entropy(), np.log(np.pi * np.e * variance), rtol=1e-9)
    assert_allclose(dist.moment(1), 0.25, rtol=contract(dist))


@pytest.mark.parametrize("method", METHODS)
def test_count_below_outside_the_unit_interval(method):
    got = ordered_beta([1, 1], 1, method=method).count_below_pmf([[-1, 0, 0.5], [1, 7, np.nan]])
    want = [[[1, 0, 0], [1, 0, 0], [0.25, 0.5, 0.25]], [[0, 0, 1], [0, 0, 1], [np.nan] * 3]]
    assert_allclose(got, want, rtol=1e-12)
