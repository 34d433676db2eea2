"""The marginal family, alone and inside SciPy's machinery."""

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_less
from scipy import special, stats

from orderedbeta_stats import ordered_beta, ordered_beta_marginal

from helpers import CASES, METHODS, assert_log_close, contract


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("a", "b"), [(2.5, 7.25), (0.4, 0.7), (1, 3), (60, 1)])
def test_one_component_is_scipys_beta(a, b, method):
    joint, beta = ordered_beta(a, b, method=method), stats.beta(a, b)
    ours = joint.marginal(0)
    x = np.array([-1, 0, 1e-4, 0.3, 0.9, 1 - 1e-9, 1, 2, np.nan])
    for name in "pdf", "cdf", "sf":
        assert_allclose(getattr(ours, name)(x), getattr(beta, name)(x), rtol=1e-12)
        assert_allclose(getattr(joint, name)(x[:, None]), getattr(beta, name)(x), rtol=1e-12)
    for name in "logpdf", "logcdf", "logsf":
        assert_allclose(getattr(ours, name)(x), getattr(beta, name)(x), rtol=1e-12, atol=1e-13)
    q = [0, 1e-20, 0.2, 0.9, 1]
    for name, args in [
        *(("ppf", [q]), ("isf", [q]), ("stats", ["mvsk"]), ("interval", [0.9])),
        *((name, []) for name in ("entropy", "median", "mean", "var", "std", "support")),
    ]:
        assert_allclose(getattr(ours, name)(*args), getattr(beta, name)(*args), rtol=1e-11)
    # SciPy finds this one by quadrature, to ten digits.
    assert_allclose(ours.moment(7), special.poch(a, 7) / special.poch(a + b, 7), rtol=1e-12)
    for name in "mean", "var", "std", "entropy":
        assert_allclose(getattr(joint, name)(), getattr(beta, name)(), rtol=1e-11)


@np.vectorize
def beta_tails(a, b, z):
    if a < 1e6:
        return special.betainc(a, b, z), special.betaincc(a, b, z)
    # Some versions of betainc have lost digits by here.
    mp = mpmath.mp.clone()
    mp.dps = 30
    scale, reach = mp.beta(a, b), 20 * stats.beta.std(a, b)

    def density(x):
        return x ** (a - 1) * (1 - x) ** (b - 1) / scale

    height = density(mp.mpf(z))
    sides = np.linspace(z - reach, z, 9), np.linspace(z, z + reach, 9)
    return tuple(float(height * mp.quad(lambda x: density(x) / height, side)) for side in sides)


@pytest.mark.parametrize(("n", "a", "b"), [(5, 0.5, 0.5), (1000, 3, 8), (20, 1e9, 1e9)])
def test_equal_components_are_order_statistics(n, a, b):
    dist, k = ordered_beta(np.full(n, a), b), np.array([0, n // 2, n - 1])
    family = dist.marginal(0).dist
    z = family.ppf([[1e-30], [0.3], [0.999]], k)
    p, q = beta_tails(a, b, z)
    assert_log_close(dist, family.logcdf(z, k), np.log(special.betainc(k + 1, n - k, p)))
    assert_log_close(dist, family.logsf(z, k), np.log(special.betainc(n - k, k + 1, q)))


@pytest.mark.parametrize("case", CASES)
def test_methods_agree(case):
    dist = ordered_beta(*CASES[case])
    fast, slow = (ordered_beta.marginals(*CASES[case], method=method) for method in METHODS)
    x = np.array([[1e-250], [0.01], [0.6], [1 - 1e-13]])
    for name in "logpdf", "logcdf", "logsf":
        assert_log_close(dist, getattr(fast, name)(x), getattr(slow, name)(x))
    assert_allclose(fast.stats("mvsk"), slow.stats("mvsk"), rtol=100 * contract(dist))


def test_methods_agree_on_entropy_and_quantiles():
    fast, slow = (ordered_beta.marginal(1, *CASES["poles"], method=method) for method in METHODS)
    assert_allclose(fast.entropy(), slow.entropy(), rtol=1e-10)
    assert_allclose(fast.ppf([1e-100, 0.4]), slow.ppf([1e-100, 0.4]), rtol=2e-11)
    assert_allclose(fast.isf([1e-9, 0.4]), slow.isf([1e-9, 0.4]), rtol=1e-12)


@pytest.mark.parametrize("method", METHODS)
def test_density_at_the_ends(method):
    marginals = ordered_beta.marginals([0.25, 0.75, 2], [3, 0.5, 0.5], method=method)
    assert_allclose(marginals.pdf(0), [np.inf, marginals.pdf(1e-200)[1], 0], rtol=1e-11)
    assert_allclose(marginals.pdf(1), [0, marginals.pdf(1 - 1e-15)[1], np.inf], rtol=1e-11)


def test_the_log_of_a_probability_near_one_keeps_its_digits():
    marginal = ordered_beta.marginal(-1, [30, 70], 1)
    assert_allclose(marginal.logsf(0.1), -1e-100, rtol=3e-11)


def test_shape_statistics_do_not_cancel():
    got = ordered_beta.marginal(0, 3e8, 1e9).stats("mvsk")
    assert_allclose(got, stats.beta.stats(3e8, 1e9, moments="mvsk"), rtol=1e-9, atol=1e-11)


@pytest.mark.parametrize("case", ["counts", "tiny", "mixed"])
def test_many_quantiles_are_as_good_as_a_few(case):
    dist = ordered_beta(*CASES[case])
    marginal, q = dist.marginal(1), np.random.default_rng(0).random(30_000)
    q[:3] = 1e-300, 1e-30, 1 - 1e-15
    x = marginal.ppf(q)
    assert_array_less(marginal.cdf(x - 4 * np.spacing(x)), q * (1 + contract(dist, np.log(q))))
    assert_array_less(q * (1 - contract(dist, np.log(q))), marginal.cdf(x + 4 * np.spacing(x)))


class TestInsideScipy:
    @pytest.fixture
    def family(self):
        return ordered_beta_marginal([1, 1, 1, 1], 1)

    def test_k_broadcasts(self, family):
        x, k = np.array([[0.2], [0.7]]), np.array([3, 0, 0, 4, -1, 1.5])
        want = np.where([1, 1, 1, 0, 0, 0], stats.beta.cdf(x, k + 1, 4 - k), np.nan)
        assert_allclose(family.cdf(x, k), want, rtol=1e-12)
        assert_allclose(family.mean([0, 3], loc=1, scale=10), [3, 9], rtol=1e-12)
        assert family.rvs([0, 3], size=(5, 2), random_state=0).shape == (5, 2)

    def test_large_inputs_broadcast_as_small_ones_do(self, family):
        x, k = np.linspace(-1, 3, 40_001), np.array([[3], [0]])
        got = family.sf(x, k=k, scale=[2])
        assert_allclose(got, stats.beta.sf(x, k + 1, 4 - k, scale=2), rtol=1e-12)

    def test_kstest(self, family):
        sample = ordered_beta.rvs([1, 1, 1, 1], 1, 2000, 0)[:, 1]
        assert stats.kstest(sample, family(1).cdf).pvalue > 0.01
        assert stats.kstest(sample, family(2).cdf).pvalue < 1e-10
        assert stats.kstest(family(1).rvs(2000, random_state=0), "beta", (2, 3)).pvalue > 0.01

    def test_probplot(self, family):
        sample = np.linspace(0.1, 0.9, 20)
        got, want = (stats.probplot(sample, dist=d)[1] for d in (family(1), stats.beta(2, 3)))
        assert_allclose(got, want, rtol=1e-10)

    def test_make_distribution_and_truncate(self, family):
        variable, beta = stats.make_distribution(family)(k=1), stats.beta(2, 3)
        assert_allclose(variable.icdf([0.1, 0.9]), beta.ppf([0.1, 0.9]), rtol=1e-12)
        assert_allclose(variable.kurtosis(convention="excess"), beta.stats("k"), rtol=1e-10)
        assert_allclose(variable.entropy(), beta.entropy(), rtol=1e-10)
        assert variable.sample((3, 2), rng=np.random.default_rng(0)).shape == (3, 2)
        low, middle, high = beta.cdf([0.2, 0.4, 0.5])
        got = stats.truncate(variable, 0.2, 0.5).cdf(0.4)
        assert_allclose(got, (middle - low) / (high - low), rtol=1e-11)

    def test_nothing_falls_back_on_generic_numerics(self, family, monkeypatch):
        def results(dist):
            return dist.moment(6), dist.isf(0.1), dist.logcdf(0.9), dist.entropy()

        want = results(stats.beta(2, 3))
        monkeypatch.setattr("scipy.integrate.quad", None)
        monkeypatch.setattr("scipy.optimize.brentq", None)
        assert_allclose(results(family(1)), want, rtol=1e-12)
