"""Differences, ratios and odds ratios."""

import math
import pickle

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_equal
from scipy import special, stats

from orderedbeta_stats import Counts, ordered_beta, orders
from orderedbeta_stats._core.scalar.integrated import IntegratedScalar

KINDS = ["difference", "ratio", "odds_ratio"]


def assert_same_law(got, want, x):
    for name in "cdf", "sf", "pdf", "logcdf", "logsf":
        assert_allclose(getattr(got, name)(x), getattr(want, name)(x), rtol=1e-9, atol=1e-10)
    q = np.array([1e-5, 0.025, 0.6])
    assert_allclose([want.cdf(got.ppf(q)), want.sf(got.isf(q))], [q, q], rtol=0, atol=1e-10)
    assert_allclose(got.support(), want.support())
    assert_allclose(got.stats("mv"), want.stats("mv"), rtol=1e-8, atol=1e-14)


def test_two_uniforms_differ_by_a_triangle():
    law = ordered_beta([1, 1], 1, order=[]).difference(0, 1)
    assert_same_law(law, stats.triang(0.5, -1, 2), [-2, -0.99, -0.3, 0, 0.5, 1])
    assert_allclose(law.stats("sk"), [0, -0.6], atol=1e-8)


@pytest.mark.parametrize(("first", "second"), [(2, 1), (3, 1)])
def test_spacings_and_ratios_of_uniform_order_statistics(first, second):
    dist, gap = ordered_beta([1] * 4, 1), first - second
    assert_same_law(dist.difference(first, second), stats.beta(gap, 5 - gap), [0.01, 0.4, 0.99])
    assert_same_law(dist.ratio(second, first), stats.beta(second + 1, gap), [1e-6, 0.4, 0.99])


@pytest.mark.parametrize("power", [0.01, 0.5, 3, 1e9])
def test_powers_have_a_pareto_ratio(power):
    law = ordered_beta([power, 2 * power], 1).ratio(1, 0)
    x = np.exp(np.array([0.1, 2]) / power)
    assert_allclose(law.sf(x), np.exp(-power * np.log(x)), atol=1e-11 * max(10, power**0.5))
    if power < 1e9:
        assert_allclose(law.stats("mv"), stats.pareto(power).stats("mv"), rtol=1e-9)
    else:
        assert_allclose(law.std(), 1 / power, rtol=1e-5)


def test_levels_far_apart_in_a_long_chain():
    law = ordered_beta([1] * 60, 1).difference(55, 5)
    assert_allclose(law.cdf(0.8), stats.beta(50, 11).cdf(0.8), atol=1e-9)


def test_a_mean_that_exists_only_by_the_order():
    assert_allclose(ordered_beta([1] * 3, 1).ratio(2, 1).stats("mv"), [2, np.inf], rtol=1e-8)


def test_the_moments_of_an_odds_ratio():
    law = ordered_beta([4, 6], [7, 5], order=[]).odds_ratio(0, 1)
    assert_allclose(
        law.moment(2), stats.betaprime(4, 7).moment(2) * stats.betaprime(5, 6).moment(2), rtol=1e-12
    )


def test_a_sharp_rate_against_a_wide_one():
    law = ordered_beta([3e9, 0.5], [7e9, 10.5], order=[]).difference(1, 0)
    assert_allclose(law.cdf([-0.2, 0.1]), stats.beta(0.5, 10.5).cdf([0.1, 0.4]), atol=1e-8)


def test_zero_counts_have_a_pole_at_no_difference():
    dist = ordered_beta([0.5, 0.5], [10.5, 20.5], order=[])
    assert dist.difference(0, 1).pdf(0) == np.inf
    want = special.beta(1, 30) / special.beta(0.5, 10.5) / special.beta(0.5, 20.5)
    assert_allclose(dist.ratio(0, 1).pdf(1), want, rtol=1e-10)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("order", [orders.grid(2, 2), "0.2 < 0 < (1, 2) & 2 < 0.5", "0 = 3 < 1"])
def test_identities_and_draws_against_the_order(kind, order):
    dist = ordered_beta([60, 30, 25, 10], [40, 70, 75, 90], order=order)
    law, none = getattr(dist, kind)(1, 2), float(kind != "difference")
    assert_allclose(law.cdf(none), dist.probability("1 < 2"), atol=1e-10)
    x = np.quantile(law.rvs(4000, random_state=0), [0.2, 0.7])
    assert_allclose(law.cdf(x), [0.2, 0.7], atol=0.03)
    assert_allclose(getattr(dist, kind)(2, 1).sf(1 / x if none else -x), law.cdf(x), atol=1e-10)


def test_batches_with_absent_levels():
    won = [[3, 5, 9], [2, np.nan, 4], [1, 2, np.nan]]
    counts = Counts(won, trials=20, labels=[10, 0, 1], names=list("xyz"), missing="absent")
    law = pickle.loads(
        pickle.dumps(
            ordered_beta(1, 1, labels=counts.labels, order=[10, 0, 1]).update(counts).ratio(1, 10)
        )
    )
    alone = [
        ordered_beta([1] * len(row), 1).update(row, trials=20).ratio(-1, 0)
        for row in ([3, 5, 9], [2, 4])
    ]
    assert_allclose(
        law.sf([[1.5], [2]]).T, [*(own.sf([1.5, 2]) for own in alone), [np.nan] * 2], atol=1e-10
    )
    assert_allclose(law.interval(0.9)[0][1:], [alone[1].ppf(0.05), np.nan], rtol=1e-9)
    assert_equal(np.isnan([law.rvs(random_state=0), law.mean()]), [[False, False, True]] * 2)


def test_refusals():
    with pytest.raises(ValueError, match="tied"):
        ordered_beta([1, 1], 1, order="0 = 1").ratio(0, 1)
    with pytest.raises(NotImplementedError, match="taylor"):
        ordered_beta([1, 1], 1, method="taylor").ratio(0, 1)
    with pytest.raises(NotImplementedError, match="entropy"):
        ordered_beta([1, 1], 1).ratio(0, 1).entropy()


class TestMomentsThatCancel:
    def test_a_ratio_pressed_against_one(self):
        # Both rates lie above the bound by exponential steps, of which the second has this mean.
        prior = ordered_beta([1, 1], 1, order="0.5 < 0 < 1")
        law, step = prior.update([3e8, 3.5e8], trials=1e9).ratio(1, 0), 1 / 3e8
        assert_allclose([law.mean() - 1, law.std()], step, rtol=1e-6)

    @pytest.mark.parametrize("a", [1e3, 1e6, 1e9])
    def test_a_narrow_ratio_is_a_beta(self, a):
        law = ordered_beta([a, 1], 1).ratio(0, 1)
        assert_allclose(law.var(), a / (a + 1) ** 2 / (a + 2), rtol=1e-6)

    def test_a_tiny_rate_over_a_wide_one(self):
        law = ordered_beta([1, 1], 1).update([2, 1], trials=[1e7, 10]).ratio(0, 1)
        assert_allclose(law.var(), 1.44645806e-10, rtol=1e-8)

    def test_shapes_too_small_for_a_mixed_moment(self):
        want = stats.beta(1, 4)
        assert_allclose(ordered_beta([1] * 5, 1).ratio(0, 4).stats("mvsk"), want.stats("mvsk"))

    @pytest.mark.parametrize("order", [1, 2, 3])
    def test_an_odds_ratio_with_a_pole_at_each_end(self, order, monkeypatch):
        """It is ``G / (G + M)`` times a copy with another G, for the gamma spacings G and M."""
        monkeypatch.setattr(IntegratedScalar, "_integrated", None)  # That would take half a minute.

        def integrand(m):
            factor = math.factorial(order) * mpmath.hyperu(order, 0, m)
            return factor**2 * m**3 * mpmath.exp(-m) / 6

        want = float(mpmath.quad(integrand, [0, 4, 60]))
        assert_allclose(ordered_beta([1] * 5, 1).odds_ratio(0, 4).moment(order), want, rtol=1e-12)

    def test_a_ratio_that_only_the_order_keeps_finite(self, monkeypatch):
        """With b = 1, ``X[k] / X[k + 1]`` are independent, and have running sums for their a."""
        monkeypatch.setattr(IntegratedScalar, "_integrated", None)
        a = np.array([[0.7, 0.9, 0.6, 0.2, 3], [4, 1e-6, 0.5, 1e-3, 0.1]])
        sums = a.cumsum(axis=1)[:, 2:4]
        got = ordered_beta(a, 1).ratio(4, 2).moment(2)
        assert_allclose(got, (sums / (sums - 2)).prod(axis=1), rtol=1e-11)

    def test_the_shape_of_a_difference_comes_from_mixed_moments(self, monkeypatch):
        monkeypatch.setattr(IntegratedScalar, "_integrated", None)
        law = ordered_beta(np.ones((2, 6)), 1).difference(4, 1)
        assert_allclose(
            np.transpose(law.stats("sk")), [stats.beta(3, 4).stats("sk")] * 2, rtol=1e-9
        )

    def test_the_shape_of_a_narrow_difference(self):
        """The cumulants of independent rates add."""
        a, b = np.array([3e4, 200]), np.array([7e4, 800])
        var, skew, kurtosis = stats.beta.stats(a, b, moments="vsk")
        want = -np.diff(skew * var**1.5)[0] / var.sum() ** 1.5, kurtosis @ var**2 / var.sum() ** 2
        assert_allclose(ordered_beta(a, b, order=[]).difference(0, 1).stats("sk"), want, atol=1e-6)


def test_the_mean_difference_of_levels_that_press_together(monkeypatch):
    # The gaps in log odds are exponential, at rates that are the surplus of successes before them.
    dist = ordered_beta([1] * 4, 1).update([7e6, 5e6, 3e6, 1e6], trials=1e7)
    monkeypatch.delattr("orderedbeta_stats._core.scalar.integrated.IntegratedScalar._integrated")
    assert_allclose(dist.difference(3, 0).mean(), 0.24 * (2 / 3e6 + 1 / 4e6), rtol=1e-5)
