"""One suite of checks that every family passes, and every kind of scalar distribution."""

import copy
import pickle
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal, assert_array_less
from scipy import integrate, stats

from orderedbeta_stats import (
    Counts,
    curve_prior,
    monotone_regression,
    ordered_beta,
    ordered_beta_mixture,
    smooth_prior,
)
from orderedbeta_stats.plotting import plot_bands

DOSES, WON = [0, 1, 2, 4], [2, 5, 9, 15]

#: The priors of the exact families. A new family adds a line here, or to `ESTIMATES`.
PRIORS = {
    "beta": ordered_beta(1, 1, labels=DOSES),
    "mixture": ordered_beta_mixture([ordered_beta(a, 1, labels=DOSES) for a in (1, 2)]),
    "curve": curve_prior(DOSES),
}
EXACT = {name: prior.update(WON, trials=20) for name, prior in PRIORS.items()}
ESTIMATES = {name: lambda dist=dist: dist for name, dist in EXACT.items()}
ESTIMATES["draws"] = lambda: EXACT["curve"].sample(rng=0)
ESTIMATES["regression"] = cache(
    lambda: monotone_regression(
        {"dose": DOSES, "won": WON}, successes="won", trials=20, increasing="dose", rng=0
    ).effect("dose")
)

SCALARS = {
    "marginal": lambda d: d.marginal(label=1),
    "rate_at": lambda d: d.rate_at(1.3),
    "difference": lambda d: d.difference(2, 1),
    "ratio": lambda d: d.ratio(2, 1),
    "threshold": lambda d: d.threshold(0.4),
}


@pytest.fixture(params=ESTIMATES)
def estimates(request):
    return ESTIMATES[request.param]()


@pytest.fixture(params=EXACT)
def exact(request):
    return EXACT[request.param]


@pytest.fixture(params=SCALARS)
def scalar(request, exact):
    return SCALARS[request.param](exact)


class TestEstimates:
    def test_the_summary_has_the_other_members(self, estimates):
        table, (low, high) = estimates.summary(0.9), estimates.interval(0.9)
        expected = estimates.mean(), estimates.std(), estimates.median(), low, high
        assert_allclose(table[["mean", "sd", "median", "lower", "upper"]].T, expected, rtol=1e-9)
        assert list(table.index) == list(estimates.labels) == DOSES

    def test_the_rates_rise_and_lie_near_the_counts(self, estimates):
        low, high = estimates.interval(0.95)
        assert (np.diff([low, estimates.mean(), high]) >= 0).all()
        assert_array_less(low, np.divide(WON, 20))
        assert_array_less(np.divide(WON, 20), high)

    def test_it_is_plotted(self, estimates):
        x, y = plot_bands(estimates).lines[0].get_data()
        assert_allclose(np.interp(DOSES, x, y), estimates.median())

    def test_it_is_pickled(self, estimates):
        assert_allclose(pickle.loads(pickle.dumps(estimates)).mean(), estimates.mean(), rtol=1e-12)


class TestExactDistributions:
    def test_the_draws_have_its_marginals_and_covariances(self, exact):
        draws = exact.rvs(4000, rng=0)
        assert stats.kstest(exact.marginals().cdf(draws)[:, 1], "uniform").pvalue > 0.01
        assert_allclose(np.cov(draws.T), exact.cov(), atol=6e-4)

    def test_one_more_success_has_the_chance_of_the_mean(self, exact):
        one = np.eye(4)
        assert_allclose(np.exp(exact.predictive_logpmf(one, trials=one)), exact.mean(), rtol=1e-9)
        assert_allclose(exact.moment(one), exact.mean(), rtol=1e-9)

    def test_the_rate_at_a_level_is_its_marginal(self, exact):
        marginal, rate = exact.marginal(label=1), exact.rate_at(1)
        for ask in lambda d: d.entropy(), lambda d: d.stats("mvsk"), lambda d: d.expect(np.log):
            assert_allclose(ask(rate), ask(marginal), rtol=1e-8)

    def test_what_does_not_exist_is_nan(self, exact):
        assert np.isnan([exact.rate_at(9).rvs(), exact.rate_at(9).entropy()]).all()
        assert_array_equal(np.isnan(exact.rate_at([1, 9]).rvs(rng=0)), [False, True])
        rows = {"dose": [0, 2, 4], "won": [1, 1, 2]}
        counts = Counts.from_rows(
            rows, level="dose", successes="won", trials=3, levels=DOSES, missing="absent"
        )
        assert np.isnan(exact.update(counts).difference(2, 1).rvs(3)).all()

    def test_a_divergent_moment_names_only_its_level(self, exact):
        if exact is EXACT["curve"]:
            assert exact.moment([-9, 0, 0, 0]) == np.inf
        else:
            with pytest.raises(ValueError, match=r"\(a \+ alpha\)\[0\] is"):
                exact.moment([-9, 0, 0, 0])


class TestScalars:
    def test_the_tails_invert_the_quantiles(self, scalar):
        assert_allclose(scalar.cdf(scalar.ppf(0.3)), 0.3, atol=2e-6)
        assert_allclose(scalar.sf(scalar.interval(0.6)), [0.8, 0.2], atol=2e-6)

    def test_infinity_and_nan(self, scalar):
        assert_array_equal(scalar.cdf([-np.inf, np.inf, np.nan]), [0, 1, np.nan])
        assert_array_equal(scalar.sf([-np.inf, np.inf, np.nan]), [1, 0, np.nan])
        assert np.isnan(scalar.ppf([-0.1, 1.1, np.nan])).all()

    def test_rng_is_a_generator_and_copies_draw_alike(self, scalar):
        expected = scalar.rvs(3, random_state=np.random.default_rng(5))
        for own in scalar, copy.copy(scalar), pickle.loads(pickle.dumps(scalar)):
            assert_allclose(own.rvs(3, rng=5), expected, rtol=1e-9)
        with pytest.raises(TypeError, match="only one of"):
            scalar.rvs(random_state=0, rng=0)


@pytest.mark.parametrize(
    "make",
    [lambda: EXACT["curve"].rate_at(1.3), lambda: smooth_prior(3).update(4, trials=9).marginal(1)],
)
def test_the_entropy_of_a_mixed_rate_is_the_integral(make):
    rate, x = make(), np.linspace(0, 1, 2001)[1:-1]
    density = rate.pdf(x)
    assert_allclose(rate.entropy(), integrate.simpson(-density * np.log(density), x=x), atol=1e-7)
