"""Smoothing: a factor ``(odds[low] / odds[high]) ** D`` on each inequality."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_equal
from scipy import special, stats

from orderedbeta_stats import Counts, ordered_beta, orders
from orderedbeta_stats._families.beta.chebyshev.router import Router

from helpers import METHODS, ORDERS, assert_log_close

# Smoothing this large leaves negative powers, which no beta distribution has.
A, B = [0.3, 4, 2.5, 9], [7, 0.2, 5, 3]


@pytest.fixture(params=["either", "adaptive"])
def route(request, monkeypatch):
    if request.param == "adaptive":
        monkeypatch.setattr(Router, "_tries_direct_route", lambda *_: False)


@pytest.mark.parametrize("method", METHODS)
def test_pure_powers_have_a_closed_form(method):
    dist = ordered_beta([3, 0.1], [1.75, 0.25], smoothing=0.75, method=method)
    assert_allclose(dist.log_normalizer(), -np.log(3.75 * 3.1), rtol=1e-12)
    assert_allclose(dist.marginal(1).cdf(0.4), 0.4**3.1, rtol=1e-12)
    assert_allclose(
        dist.log_order_probability(), dist.log_normalizer() - special.betaln(dist.a, dist.b).sum()
    )


@pytest.mark.parametrize("order", [None, *ORDERS.values(), [range(4), orders.between(0.2, 0.9)]])
def test_large_shapes_can_stand_in_for_it(route, order):
    a, b = np.add(A, 6), np.add(B, 6)
    dist, pulls = ordered_beta(a, b, order=order, smoothing=2.5), np.zeros(4)
    for pair, value in dist.smoothing.items():
        pulls[list(pair)] += value, -value
    plain = ordered_beta(a + pulls, b - pulls, order=order)
    x = plain.rvs(rng=0)
    for ask in [
        lambda d: [d.log_normalizer(), d.logpdf(x), d.logcdf(x), d.entropy()],
        lambda d: [d.mean(), d.median(), d.inverse_rosenblatt([0.2, 0.5, 0.7, 0.4])],
        lambda d: d.cov() + 1,
        lambda d: d.count_below_pmf(0.45),
        lambda d: [d.argmax_pmf(), d.expected_loss()],
        lambda d: d.predictive_logpmf([1, 2, 3, 4], trials=5),
    ]:
        assert_allclose(ask(dist), ask(plain), rtol=1e-10, atol=1e-14)


@pytest.mark.parametrize("order", [None, *ORDERS.values(), "0 < 1 = 2 < 3"])
@pytest.mark.parametrize("smoothing", [0.01, 12])
def test_both_routes_agree_with_the_taylor_path(monkeypatch, order, smoothing):
    def logs(method):
        dist = ordered_beta(A, B, order=order, smoothing=smoothing, method=method)
        return dist, [
            dist.log_order_probability(),
            *np.log(dist.mean()),
            *dist.marginal(1).logcdf([1e-9, 0.4]),
            *dist.marginal(2).logsf([0.4, 1 - 1e-9]),
            dist.logcdf(0.6, lower_limit=0.3),
            dist.log_bayes_factor([0, 1, 1, 2], trials=2),
        ]

    want = logs("taylor")[1]
    assert_log_close(*logs("chebyshev"), want)
    monkeypatch.setattr(Router, "_tries_direct_route", lambda *_: False)
    assert_log_close(*logs("chebyshev"), want)


def test_the_largest_smoothing_is_all_but_a_tie():
    dist = ordered_beta(A, B, smoothing=1e6)
    assert_allclose(dist.median(), stats.beta(sum(A), sum(B)).median(), rtol=1e-5)
    assert_allclose(dist.odds_ratio(2, 1).sf(np.exp(2e-6)), np.exp(-2), rtol=1e-4)


@pytest.mark.parametrize(
    ("order", "sampler"),
    [*((order, "inversion") for order in (None, *ORDERS.values())), ("0 < 2 < 3", "rejection")],
)
def test_draws_have_the_exact_marginals_and_contrasts(order, sampler):
    dist = ordered_beta(A, B, order=order, smoothing=0.5 if sampler == "rejection" else 6)
    x = dist.rvs(1500, rng=0, sampler=sampler)
    for uniform in dist.marginals().cdf(x).T:
        assert stats.kstest(uniform, "uniform").pvalue > 1e-4
    gaps = x[:, 3] - x[:, 0]
    chance = dist.difference(3, 0).cdf(np.mean(gaps))
    assert stats.binomtest(np.sum(gaps <= np.mean(gaps)), len(gaps), chance).pvalue > 1e-4


def test_a_contrast_of_no_effect_is_a_probability():
    dist = ordered_beta(A, B, order=ORDERS["diamond"], smoothing=4)
    want = ordered_beta(A, B, order=dist.order, smoothing=4, method="taylor").probability("1 < 2")
    assert_allclose([dist.ratio(1, 2).cdf(1), dist.probability("1 < 2")], want, rtol=1e-10)


def test_posteriors_of_tables_drawn_from_the_prior_are_calibrated():
    prior, rng = ordered_beta([0.3] * 5, 0.5, smoothing=3), np.random.default_rng(0)
    truth = prior.rvs(400, rng=rng)
    ranks = prior.update(rng.binomial(12, truth), trials=12).marginals().cdf(truth)
    for level in ranks.T:
        assert stats.kstest(level, "uniform").pvalue > 1e-3


def test_steps_add_across_absent_levels():
    counts = Counts([[1, np.nan, np.nan, 4], [1, 2, np.nan, 4]], trials=6, missing="absent")
    means = ordered_beta([1] * 4, 1, smoothing=[2, 3, 6]).update(counts).mean()
    for row, (won, smoothing) in zip(means, [([1, 4], 1), ([1, 2, 4], 2)], strict=True):
        alone = ordered_beta([1] * len(won), 1, smoothing=smoothing).update(won, trials=6)
        assert_allclose(row[~np.isnan(row)], alone.mean(), rtol=1e-11)


def test_the_least_sum_counts_among_several_ways():
    steps = {(0, 1): 2, (1, 3): 2, (0, 2): 12, (2, 3): 4}
    prior = ordered_beta([1] * 4, 1, order="0 < (1, 2) < 3", smoothing=steps)
    mean = prior.update(Counts([1, np.nan, np.nan, 4], trials=6, missing="absent")).mean()
    assert_allclose(mean[[0, 3]], ordered_beta([2, 5], [6, 3], smoothing=3).mean(), rtol=1e-11)


def test_it_follows_the_levels():
    dist = ordered_beta(A, B, labels=list("wxyz"), decreasing=True, smoothing=[1, 0, 3])
    assert dist.smoothing == {("x", "w"): 1, ("y", "x"): 0, ("z", "y"): 3}
    given = {("w", "x"): 1, ("z", "y"): 3}
    again = ordered_beta(A, B, labels=dist.labels, decreasing=True, smoothing=given)
    for twin in again, pickle.loads(pickle.dumps(dist)), eval(repr(dist)):
        assert twin.smoothing == dist.smoothing
    assert_allclose(dist.reflect().mean(), 1 - dist.mean()[::-1], rtol=1e-11)
    with pytest.raises(TypeError):
        dist.smoothing["x", "w"] = 2
    assert ordered_beta(A, B).smoothing is None


def test_none_at_all_changes_no_draw():
    assert_equal(ordered_beta(A, B, smoothing=0).rvs(5, rng=0), ordered_beta(A, B).rvs(5, rng=0))


@pytest.mark.parametrize(
    ("order", "smoothing", "cause"),
    [
        (None, -1, "from 0 to 1e"),
        (None, np.nan, "from 0 to 1e"),
        (None, [1, 2e6, 1], "from 0 to 1e"),
        (None, [1, 2], "each of the 3 steps"),
        (None, {(0, 2): 1}, "not neighbours"),
        (None, {(0, 1): 1, (1, 0): 2}, "twice"),
        ("0 < 1 = 2 < 3", {(1, 2): 1}, "tied"),
        (ORDERS["tree"], [1, 2, 3], "needs the default order"),
    ],
)
def test_bad_values_name_their_cause(order, smoothing, cause):
    with pytest.raises(ValueError, match=cause):
        ordered_beta(A, B, order=order, smoothing=smoothing)


@pytest.mark.parametrize(
    "ask",
    [
        lambda d: d.mode(),
        lambda d: d.rvs(sampler="gibbs"),
        lambda d: d.log_bayes_factor([1, 1], trials=2, against="complement"),
    ],
)
def test_what_has_no_form_with_it_refuses(ask):
    with pytest.raises(NotImplementedError, match="does not take `smoothing`"):
        ask(ordered_beta([2, 2], 2, smoothing=1))
