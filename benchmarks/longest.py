"""Closed forms for the longest chains, which are too slow for the suite: run this with pytest."""

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_equal
from scipy import stats

from orderedbeta_stats import curve_prior, ordered_beta

from helpers import assert_log_close, simulated

pytestmark = pytest.mark.filterwarnings("ignore:this call (will take|has taken)")


def test_rounding_does_not_pile_up_over_the_longest_vector():
    # The largest of n equal components has the distribution function I(z)**n.
    a, b, z = 43.767763236395254, 4.106867741016625, np.geomspace(1e-45, 0.5, 200)
    dist = ordered_beta(np.full(10_000, a), b)
    want = [10_000 * float(mpmath.log(mpmath.betainc(a, b, 0, v, regularized=True))) for v in z]
    assert_log_close(dist, dist.marginal(-1).logcdf(z), want)


def test_a_thousand_tied_levels_are_sharper_than_a_rounded_logit():
    a, b, n = 8.3e8, 2.9e8, 1000
    dist, mp = ordered_beta(np.full(n, a), b), mpmath.mp.clone()
    mp.dps = 40
    sd, scale = stats.beta.std(a, b), mp.beta(a, b)

    def density(x):
        return mp.mpf(x) ** (a - 1) * (1 - mp.mpf(x)) ** (b - 1) / scale

    def log_mass(low, high):
        height = density(high)
        area = mp.quad(lambda x: density(x) / height, np.linspace(low, high, 5))
        return float(n * mp.log(height * area))

    for z in a / (a + b) - sd * np.array([6, 9]):
        below, x = log_mass(z - 10 * sd, z), np.full(n, z)
        assert_log_close(dist, dist.marginal(-1).logcdf(z), below)
        assert_log_close(dist, dist.logcdf(x), below)
        assert_log_close(dist, dist.logcdf(x, lower_limit=z - sd), log_mass(z - sd, z))
        assert_log_close(dist, dist.logpdf(x), float(n * mp.log(density(z)) + mp.loggamma(n + 1)))


def test_far_tails_of_many_separated_levels():
    # These points lie beyond the trimmed tables. The joint CDF takes another route.
    dist = ordered_beta(*simulated(120, 10**7))
    marginals, x = dist.marginals(), np.array([[0.01], [0.3], [0.8]])
    logcdf, logsf, logpdf = marginals.logcdf(x), marginals.logsf(x), marginals.logpdf(x)
    for k in 10, 110:
        only = np.arange(120) == k
        assert_log_close(dist, logcdf[:, k], dist.logcdf(np.where(only, x, 1)))
        assert_log_close(dist, logsf[:, k], dist.logsf(np.where(only, x, 0)))
        step = np.spacing(x)
        sliver = dist.logcdf(np.where(only, x + step, 1), lower_limit=np.where(only, x, 0))
        assert_log_close(dist, logpdf[:, k], sliver - np.log(step[:, 0]))
    assert_equal(marginals.cdf(0.01), 0)


def test_a_held_rate_with_a_very_long_tail(monkeypatch):
    # The other rate's tail is then a steep step in the held one, so many stretches add errors.
    curve = curve_prior(3).update([0, 0, 0], trials=[6, 6, 0])
    usual = curve.ratio(2, 0).cdf(1.091)
    monkeypatch.setattr("orderedbeta_stats._families.curve.contrasts.TOLERANCE", 2e-8)
    assert usual == pytest.approx(curve.ratio(2, 0).cdf(1.091), abs=3e-7)
