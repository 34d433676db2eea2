"""Medians, and equal-tailed and shortest intervals."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_less, assert_equal
from scipy import stats

from orderedbeta_stats import ordered_beta

from helpers import CASES, METHODS


@pytest.mark.parametrize("method", METHODS)
def test_order_statistics(method):
    dist, want = ordered_beta([1, 1, 1], 1, method=method), stats.beta([1, 2, 3], [3, 2, 1])
    assert_allclose(dist.median(), want.median(), rtol=1e-12)
    assert_allclose(dist.interval(0.9), want.interval(0.9), rtol=1e-12)


def test_levels_broadcast_and_reach_the_ends():
    dist, want = ordered_beta([1, 1], 1), stats.beta([1, 2], [2, 1])
    levels = np.array([0, 0.3, 1 - 1e-12, 1])
    low, high = dist.interval(levels)
    assert_allclose(low, want.ppf((1 - levels[:, None]) / 2), rtol=1e-11)
    assert_allclose(high, want.isf((1 - levels[:, None]) / 2), rtol=1e-11)
    assert_equal(dist.interval(1, kind="shortest"), [[0, 0], [1, 1]])


@pytest.mark.parametrize(("a", "b"), [(2, 9), (1.02, 40), (400, 1.3), (3e8, 1e9)])
def test_the_shortest_has_equal_densities_at_its_ends(a, b):
    ends = np.ravel(ordered_beta(a, b).interval(0.9, kind="shortest"))
    marginal = ordered_beta(a, b).marginal(0)
    assert_allclose(np.diff(marginal.cdf(ends)), 0.9, rtol=1e-10)
    # With a shape near 1, the density gets that low only where an end rounds to 0.
    assert ends[0] < 1e-15 or np.ptp(marginal.logpdf(ends)) < 1e-8


@pytest.mark.parametrize("case", ["poles", "counts", "mixed", "no events"])
@pytest.mark.parametrize("level", [0.3, 0.95])
def test_no_interval_is_shorter(case, level):
    dist = ordered_beta(*CASES[case])
    low, high = dist.interval(level, kind="shortest")
    below = np.linspace(0, 1 - level, 301)[:, None]
    widths = dist.marginals().isf(below[::-1]) - dist.marginals().ppf(below)
    assert_array_less(high - low, widths.min(axis=0) * (1 + 1e-9) + 1e-300)
    # An end may have been rounded to 0 or 1, so the mass lies between those of its neighbours.
    cdf, outward = dist.marginals().cdf, np.array([[-1], [2]])
    least, most = (
        np.ptp(cdf(np.nextafter([low, high], to)), axis=0) for to in (1 - outward, outward)
    )
    assert_array_less(least * (low < high) - 1e-10, level)
    assert_array_less(level, most + 1e-10)


def test_a_batch_of_shortest_intervals():
    batch = ordered_beta([[1, 1], [3, 8], [0.5, 2]], [[1, 1], [9, 2], [0.5, 0.7]])
    alone = [batch[i].interval(kind="shortest") for i in range(3)]
    assert_allclose(np.swapaxes(batch.interval(kind="shortest"), 0, 1), alone, rtol=1e-9)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ordered_beta(1, 1).interval(95), "between 0 and 1, but confidence is 95"),
        (lambda: ordered_beta(1, 1).interval(np.nan), "between 0 and 1"),
        (lambda: ordered_beta(1, 1).interval(0, kind="shortest"), "positive"),
        (lambda: ordered_beta(1, 1).interval(kind="hpd"), "`kind` must be one of"),
        (lambda: ordered_beta.interval(0.95, [1, 1], 1), r"interval\(a, b, confidence\)"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call()
