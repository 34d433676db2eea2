"""The test of an order, and the warning for counts that contradict one."""

import itertools
import warnings
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from orderedbeta_stats import (
    Counts,
    OrderWarning,
    order_test,
    ordered_beta,
    ordered_beta_mixture,
    orders,
    smooth_prior,
)
from orderedbeta_stats._families.beta.mode.partitions import isotonic_regression
from orderedbeta_stats._numerics import isotonic
from orderedbeta_stats._order_test import opposition

SURVIVORS = [95, 70, 30, 4]


def resolved(order, n):
    return ordered_beta([1] * n, 1, order=order).order


def g_statistic(won, trials):
    table = [won, np.subtract(trials, won)]
    return stats.chi2_contingency(table, correction=False, lambda_="log-likelihood").statistic


@pytest.mark.parametrize(
    "order",
    [None, "5 < 3 < 1 < 0 < 2 < 4", orders.grid(2, 3), [(0, 1), (0, 2), (0, 3), (4, 5)], []],
    ids=str,
)
def test_the_fit_is_that_of_exact_partitions(order):
    rng, order = np.random.default_rng(0), resolved(order, 6)
    trials = rng.choice([0, 3, 10, 10**6], (40, 6))
    won = rng.binomial(trials, rng.random(trials.shape))
    rates = isotonic.pooled_rates(won, trials, isotonic.blocks(won * 1.0, trials * 1.0, order))
    for s, t, own in zip(won, trials, rates, strict=True):
        sides = ([Fraction(count) for count in side.tolist()] for side in (s, t - s))
        expected = np.array(isotonic_regression(*sides, order._graph), float)
        assert_allclose(own[t > 0], expected[t > 0], rtol=1e-12)


class TestOrderTest:
    def test_two_levels_give_the_g_statistic_and_fishers_p_value(self):
        result = order_test([9, 4], [15, 16], n_resamples=40_000, rng=0)
        assert_allclose(result.statistic, g_statistic([9, 4], [15, 16]), rtol=1e-12)
        exact = stats.fisher_exact([[9, 6], [4, 12]], alternative="greater").pvalue
        assert_allclose(result.pvalue, exact, atol=0.004)

    @pytest.mark.parametrize("rate", [1e-7, 0.4, 0.9])
    def test_huge_counts_give_the_normal_p_value(self, rate):
        shift = 1.5 * np.sqrt(rate * (1 - rate) * 1e10 / 2)
        won = np.rint([rate * 1e10 + shift, rate * 1e10 - shift])
        result = order_test(won, 1e10, n_resamples=20_000, rng=0)
        assert_allclose(result.pvalue, stats.norm.sf(result.statistic**0.5), atol=0.007)

    def test_counts_in_order_have_nothing_against_it(self):
        assert order_test([1, 1, 7], [10, 10, 30]) == (0, 1)
        assert order_test(SURVIVORS, 100, decreasing=True) == (0, 1)
        assert order_test([0, 0], 0) == (0, 1)
        assert order_test(SURVIVORS, 100, rng=0).pvalue == 1 / 1000

    def test_a_tie_is_tested_too(self):
        result = order_test([2, 9, 19], 20, order="0 = 1 < 2", rng=0)
        assert_allclose(result.statistic, g_statistic([2, 9], [20, 20]), rtol=1e-12)

    def test_an_order_too_large_for_a_prior_is_tested(self):
        won = np.full(125, 5)
        won[0] = 10
        result = order_test(won, 10, order=orders.grid(5, 5, 5), n_resamples=5, rng=0)
        assert_allclose(result.statistic, g_statistic([10, 620], [10, 1240]), rtol=1e-10)

    def test_a_batch_passes_over_absent_levels_and_matches_labels(self):
        won = pd.DataFrame([[4, np.nan, 9], [9, 5, 1]], columns=["high", "mid", "low"])
        counts = Counts(won, trials=15, missing="absent")
        statistic, pvalue = order_test(counts, labels=["low", "mid", "high"], rng=0)
        assert_allclose(statistic, [g_statistic([9, 4], [15, 15]), 0], rtol=1e-12)
        assert_allclose(order_test(counts, order="low < mid < high").statistic, statistic)
        assert pvalue[0] < 0.12 < pvalue[1]

    def test_fractional_counts_keep_their_statistic(self):
        result = order_test([6.3, 2.2], [9.4, 9.4], rng=0)
        assert_allclose(result.statistic, g_statistic([6.3, 2.2], [9.4, 9.4]), rtol=1e-12)
        assert 0.01 < result.pvalue < 0.2

    @pytest.mark.parametrize("rates", [[0.3] * 6, [0.04] * 30, [0.05] * 5 + [0.65] * 5])
    def test_its_size_where_the_curve_is_flat(self, rates):
        won = np.random.default_rng(0).binomial(20, rates, (600, len(rates)))
        assert 0.02 < np.mean(order_test(won, 20, n_resamples=99, rng=1).pvalue <= 0.05) <= 0.065

    @pytest.mark.parametrize(
        ("arguments", "error", "match"),
        [
            ({"trials": None}, TypeError, "pass `trials`"),
            ({"trials": 2}, ValueError, "impossible"),
            ({"order": "0.1 < 0 < 1"}, ValueError, "takes no bounds"),
            ({"n_resamples": 0}, ValueError, "n_resamples"),
            ({"labels": ["a", "b", "c"]}, ValueError, "3 `labels`"),
        ],
    )
    def test_bad_input(self, arguments, error, match):
        with pytest.raises(error, match=match):
            order_test([3, 1], **{"trials": 5, **arguments})


class TestOrderWarning:
    def test_a_forgotten_direction(self):
        with pytest.warns(OrderWarning, match=r"decreasing=True.*order_test") as caught:
            smooth_prior([1, 2, 4, 8]).update(SURVIVORS, trials=100)
        assert [own.filename for own in caught] == [__file__]
        with pytest.warns(OrderWarning, match="decreasing=False"):
            smooth_prior(4, decreasing=True).update(0, trials=1).update(SURVIVORS[::-1], trials=100)
        smooth_prior([1, 2, 4, 8], decreasing=True).update(SURVIVORS, trials=100)

    def test_a_hump_gets_no_advice_to_turn_round(self):
        with pytest.warns(OrderWarning, match="Check the counts"):
            smooth_prior(3).update([10, 90, 10], trials=100)

    def test_it_names_the_tables_under_any_order(self):
        counts = Counts([SURVIVORS[::-1], SURVIVORS], trials=100, names=["north", "south"])
        with pytest.warns(OrderWarning, match=r"1 of the 2 tables \('south'\)"):
            smooth_prior(4, order=orders.grid(2, 2)).update(counts)

    def test_hypotheses_are_expected_to_fail(self):
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            ordered_beta([1] * 4, 1).update(SURVIVORS, trials=100)
            rivals = [smooth_prior(4, rise=3), smooth_prior(4, rise=3, decreasing=True)]
            posterior = ordered_beta_mixture(rivals).update(SURVIVORS, trials=100)
        assert posterior.weights[1] > 0.999

    @pytest.mark.parametrize("rates", [(0.5, 0.5, 0.5), (0.02, 0.02, 0.9), (0.2, 0.5, 0.6)])
    def test_the_e_value_has_a_mean_of_at_most_1(self, rates):
        won = np.array(list(itertools.product(range(9), repeat=3)), float)
        with np.errstate(all="ignore"):
            logs = opposition.log_e_values(won, 8 - won, resolved(None, 3))
        assert 0.01 < np.exp(logs + stats.binom.logpmf(won, 8, rates).sum(axis=1)).sum() <= 1


@pytest.mark.parametrize(
    ("won", "trials", "want"),
    [
        ([1, 0], 5e8, 0.5),
        ([1, 5e8], [1, 1e9], 0.5),
        ([3, 0], 1e10, 0.125),
        ([2, 9e9], [2, 1e10], 0.81),
    ],
)
def test_few_counts_among_billions_of_trials(won, trials, want):
    pvalue = order_test(won, trials, n_resamples=4999, rng=0).pvalue
    assert pvalue == pytest.approx(want, abs=0.025)
