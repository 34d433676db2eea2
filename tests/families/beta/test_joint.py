"""The normalizer, the density and the probabilities of boxes."""

import mpmath
import numpy as np
import pytest
import scipy.special
from numpy.testing import assert_allclose, assert_equal
from scipy import special, stats

from orderedbeta_stats import ordered_beta

from helpers import CASES, METHODS, assert_log_close, simulated


@pytest.mark.parametrize("n", [1, 3, 40, 1000])
@pytest.mark.parametrize(
    ("a", "b"), [(1e-6, 1e-6), (0.5, 0.5), (200, 800), (1e9, 1e9), (2e7, 1e9), (1e9, 1e-6)]
)
def test_equal_components_have_probability_one_over_n_factorial(n, a, b):
    dist = ordered_beta(np.full(n, a), b)
    assert_log_close(dist, dist.log_order_probability(), -special.gammaln(n + 1))


def test_longest_vector():
    dist = ordered_beta(np.full(10_000, 3e8), 1e9)
    assert_log_close(dist, dist.log_order_probability(), -special.gammaln(10_001))


@pytest.mark.parametrize(("n", "trials"), [(40, 3000), (80, 10_000), (150, 5000)])
def test_a_long_chain_whose_levels_have_room(n, trials):
    dist = ordered_beta(*simulated(n, trials))
    # A box that cuts off nothing is a table with limits, which is solved another way.
    assert abs(dist.logcdf(0.99)) < 2e-13 * max(trials**0.5, -dist.log_order_probability())
    assert_allclose(dist.mean(), 1 - dist.reflect().mean()[::-1], rtol=1e-11)


def test_a_draw_below_a_parent_that_is_next_to_one():
    a, b, u = [6.457e9, 0.1386], [9.575e8, 1.134e-8], [0.02, 0.97]
    dist = ordered_beta(a, b)
    assert_allclose(dist.inverse_rosenblatt(u)[0], dist.marginal(0).ppf(u[0]), rtol=1e-13)


@pytest.mark.parametrize("method", METHODS)
def test_bliss_beetles(method):
    killed, exposed = [6, 13, 18, 28, 52, 53, 61, 60], [59, 60, 62, 56, 63, 59, 62, 60]
    posterior = ordered_beta([1] * 8, 1, method=method).update(killed, trials=exposed)
    assert_allclose(posterior.log_order_probability(), -0.7415279668241799, atol=1e-12, rtol=0)


@pytest.mark.parametrize("step", [1, -1])
def test_well_separated_levels_agree_with_their_mirror_image(step):
    dist = ordered_beta(*(side[::step] for side in simulated(300, 10**6)))
    assert_log_close(dist, dist.log_order_probability(), dist.reflect().log_order_probability())


class TestDensity:
    @pytest.mark.parametrize(("a", "b"), [(0.3, 2.5), (1e9, 3e8), (1e9, 0.5), (2, 1e9)])
    def test_equal_components_at_any_size(self, a, b):
        dist = ordered_beta(np.full(50, a), b)
        x = np.clip(dist.rvs(random_state=0), 1e-300, 1 - 1e-15)
        mp = mpmath.mp.clone()
        mp.dps = 50
        kernel = sum((mp.mpf(a) - 1) * mp.log(v) + (b - 1) * mp.log1p(-v) for v in map(mp.mpf, x))
        want = kernel - 50 * mp.log(mp.beta(a, b)) + mp.loggamma(51)
        assert_log_close(dist, dist.logpdf(x), float(want))

    @pytest.mark.parametrize("method", METHODS)
    @pytest.mark.parametrize(
        ("a", "x", "kernel"),
        [
            ([1, 2], [0, 0.5], 0.5),
            ([2, 2], [0, 0.5], 0),
            ([0.5, 2], [0, 0.5], np.inf),
            ([2, 0.5], [0, 0], 0),
            ([1.5, 0.5], [0, 0], 1),
            ([2, 2], [1, 1], 1),
            ([1, 1], [5e-324, 1e-310], 1),
            ([1, 1], [0.6, 0.5], 0),
            ([1, 1], [-0.1, 0.5], 0),
            ([1, 1], [0.5, np.inf], 0),
        ],
    )
    def test_edge_of_the_support(self, a, x, kernel, method):
        want = kernel * np.prod(np.cumsum(a))
        assert_allclose(ordered_beta.pdf(x, a, 1, method=method), want, rtol=1e-12)


class TestBoxes:
    @pytest.mark.parametrize(
        ("n", "method"), [(1, "taylor"), (6, "taylor"), *((n, "chebyshev") for n in (1, 7, 100))]
    )
    @pytest.mark.parametrize("scale", [0.55, 0.95])
    def test_kolmogorov_smirnov(self, n, method, scale):
        dist, d = ordered_beta(np.ones(n), 1, method=method), scale / np.sqrt(n)
        steps = np.arange(n + 1) / n
        two_sided = dist.cdf(steps[:-1] + d, lower_limit=steps[1:] - d)
        assert_allclose(two_sided, stats.kstwo.cdf(d, n), rtol=1e-10)
        assert_allclose(dist.sf(steps[1:] - d), stats.ksone.cdf(d, n), rtol=1e-10)

    @pytest.mark.parametrize("case", CASES)
    def test_methods_agree(self, case):
        fast, slow = (ordered_beta(*CASES[case], method=method) for method in METHODS)
        x = np.linspace(0.2, 0.7, fast.dim)
        lower = np.array([0 * x, x, x - 0.15, x, 0 * x + 0.3, np.where(x > 0.3, x, 0)])
        upper = np.array([x, 1 + 0 * x, x + 0.2, x + 1e-13, 0 * x + 0.3 + 1e-11, x + 0.25])
        got, want = (dist.logcdf(upper, lower_limit=lower) for dist in (fast, slow))
        assert_log_close(fast, got, want)
        assert_log_close(fast, fast.logpdf(x), slow.logpdf(x))

    def test_far_lower_limit_does_not_blur_a_sharp_upper_one(self):
        dist, x = ordered_beta([1e9, 1e9], 1e9), [0.4999, 0.49995]
        assert_log_close(dist, dist.logcdf(x, lower_limit=1e-300), dist.logcdf(x))

    def test_many_rows_equal_one_at_a_time(self):
        dist = ordered_beta(*simulated(4, 50))
        rng = np.random.default_rng(0)
        lower = dist.rvs(150, rng) * rng.choice([0, 0.5], (150, 4))
        upper = np.where(rng.random((150, 1)) < 0.3, 1, np.maximum.accumulate(lower, 1) + 0.1)
        each = [dist.logcdf(x, lower_limit=low) for low, x in zip(lower, upper, strict=True)]
        assert_log_close(dist, dist.logcdf(upper, lower_limit=lower), each)

    @pytest.mark.parametrize("method", METHODS)
    def test_unsorted_infinite_and_empty_limits(self, method):
        dist = ordered_beta([1, 1], 1, method=method)
        x = [[0.9, 0.5], [np.inf, np.inf], [2, 0.5], [-np.inf, 1], [0, 1], [np.nan, 0.5]]
        assert_allclose(dist.cdf(x), [0.25, 1, 0.25, 0, 0, np.nan], rtol=1e-12)
        assert_allclose(dist.sf([[0.5, 0.1], [-np.inf, -1], [0.2, 1]]), [0.25, 1, 0], rtol=1e-12)
        assert dist.logcdf([1, 0.4], lower_limit=[0.5, 0]) == -np.inf

    @pytest.mark.parametrize("method", METHODS)
    def test_reversed_limits_follow_multivariate_normal(self, method):
        lower = np.array([[0.1, 0.5], [0.3, 0.5], [0.3, 0.6]])
        upper = np.array([[0.3, 0.6], [0.1, 0.6], [0.1, 0.5]])
        signs = np.sign(stats.multivariate_normal([0, 0]).cdf(upper, lower_limit=lower))
        dist = ordered_beta([1, 1], 1, method=method)
        assert_allclose(dist.cdf(upper, lower_limit=lower), 0.04 * signs, rtol=1e-12)
        assert_allclose(dist.logcdf(upper, lower_limit=lower), np.log(0.04 * signs + 0j), 1e-12)


@pytest.mark.parametrize("name", ["pdf", "logpdf", "cdf", "logcdf", "sf", "logsf"])
def test_shapes_and_nan(name):
    method = getattr(ordered_beta([2, 3, 4], 3), name)
    x = np.tile([0.2, 0.4, 0.7], (2, 4, 1))
    x[1, 2, 0] = np.nan
    want = np.full((2, 4), method(x[0, 0]))
    want[1, 2] = np.nan
    assert_allclose(method(x), want, rtol=1e-13)
    assert isinstance(method(x[0, 0]), float)
    assert_equal(method(np.empty((2, 0, 3))), np.empty((2, 0)))
    assert_equal(method([]), np.empty(0))


@pytest.mark.parametrize("lower", [False, True])
def test_limits_a_few_ulp_apart(lower):
    # Only the outermost limit matters, so this is the 200th power of one beta probability.
    n, x = 200, 0.0908
    limits = x - np.spacing(x) * np.arange(n)[::-1]
    dist = ordered_beta([1e7] * n, 1e8)
    if lower:
        limits = 0.091 + np.spacing(x) * np.arange(n)
        assert_log_close(dist, dist.logsf(limits), dist.marginal(0).logsf(0.091))
    else:
        assert_log_close(dist, dist.logcdf(limits), -2056.2440583533)


def test_special_function_errors_set_to_raise():
    with scipy.special.errstate(all="raise"):
        got = ordered_beta([1, 2], 1).cdf([0.3, 0.6])
        assert scipy.special.geterr()["underflow"] == "raise"
    assert_allclose(got, 3 * (0.3**3 / 3 + 0.3 * (0.6**2 - 0.3**2) / 2), rtol=1e-12)
