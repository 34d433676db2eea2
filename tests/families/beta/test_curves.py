"""The curve between the levels: its height, and where it reaches a rate."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_equal
from scipy import special, stats

from orderedbeta_stats import Counts, curve_prior, ordered_beta, ordered_beta_mixture, orders

DOSES, WON = [0, 1, 4, 16], [0, 2, 5, 9]
POSTERIOR = ordered_beta(1, 1, labels=DOSES).update(WON, trials=10)
UNIFORMS = ordered_beta([1, 1], 1)


def assert_draws_agree(draws, points, chances):
    for point, chance in zip(points, chances, strict=True):
        assert stats.binomtest(np.sum(draws <= point), len(draws), chance).pvalue > 1e-4


class TestHeight:
    @pytest.mark.parametrize("at", [1e-9, 0.3, 0.5, 1 - 1e-9])
    def test_between_two_sorted_uniforms_it_is_a_triangle(self, at):
        law, want, x = UNIFORMS.rate_at(at), stats.triang(at), np.array([0.01, 0.4, 0.95])
        for name in "cdf", "sf", "pdf", "logcdf", "ppf", "isf":
            assert_allclose(getattr(law, name)(x), getattr(want, name)(x), rtol=1e-9, atol=1e-10)
        assert_allclose(law.stats("mv"), want.stats("mv"), rtol=1e-11)
        assert_allclose(law.stats("sk"), want.stats("sk"), atol=1e-6)
        assert stats.kstest(law.rvs(500, random_state=0), want.cdf).pvalue > 1e-3

    def test_between_free_uniforms_it_is_a_trapezoid(self):
        law, x = ordered_beta([1, 1], 1, order=[]).rate_at(0.2), [0.1, 0.5, 0.9]
        assert_allclose(law.cdf(x), stats.trapezoid(0.2, 0.8).cdf(x), atol=1e-10)

    def test_at_a_level_it_is_the_marginal_and_outside_nan(self):
        law = POSTERIOR.rate_at([*DOSES, -1, 17, np.nan])
        for ask in lambda d: d.cdf(0.3), lambda d: d.ppf(0.1), lambda d: d.var():
            assert_allclose(ask(law), [*ask(POSTERIOR.marginals()), *[np.nan] * 3], rtol=1e-11)

    def test_a_line_from_a_control_is_straight_in_x(self):
        means = POSTERIOR.rate_at([0.5, 2, 8], log=True).mean()
        assert_allclose(means, np.convolve(POSTERIOR.mean(), [0.5, 0.5], "valid"), rtol=1e-12)

    def test_x_is_matched_by_name(self):
        named = ordered_beta(POSTERIOR.a, POSTERIOR.b, labels=list("pqrs"))
        law = named.rate_at(3, x={"s": 16, "p": 0, "r": 4, "q": 1})
        assert_allclose(law.sf(0.4), POSTERIOR.rate_at(3).sf(0.4), rtol=1e-12)

    def test_between_tied_levels_it_is_their_rate(self):
        dist = ordered_beta([2, 3, 4], 2, order="0 = 1 < 2")
        assert_allclose(dist.rate_at(0.3).ppf(0.2), dist.marginal(0).ppf(0.2), rtol=1e-12)


class TestThreshold:
    def test_for_two_sorted_uniforms(self):
        law, at = UNIFORMS.threshold(0.3), np.array([0, 0.2, 0.7, 1])
        chances = stats.triang(at).sf(0.3)
        assert_allclose([law.cdf(at), law.sf(at)], [chances, 1 - chances], atol=1e-10)
        assert_allclose([law.ppf(chances[1:3]), law.isf(1 - chances[1:3])], [at[1:3]] * 2)
        assert_equal(law.ppf([0.48, 0.92, 2]), [-np.inf, np.inf, np.nan])
        assert_equal(law.cdf([-0.1, 1.1]), np.nan)

    @pytest.mark.parametrize("log", [False, True])
    @pytest.mark.parametrize(
        "options",
        [
            {},
            {"smoothing": 3},
            {"order": "0 < 1 = 4 < 16"},
            {"order": [range(4), orders.between(0.5, 1)]},
        ],
    )
    def test_quantiles_agree_with_draws(self, options, log):
        dist = ordered_beta(1, 1, labels=DOSES, **options).update(WON, trials=10)
        law, q = dist.threshold(0.62, log=log), [0.1, 0.3, 0.5]
        assert_allclose(law.cdf(law.ppf(q)), q, atol=1e-10)
        assert_draws_agree(law.rvs(3000, random_state=0), law.ppf(q), q)

    def test_a_falling_curve_is_the_mirror_image(self):
        falling = ordered_beta(POSTERIOR.b, POSTERIOR.a, labels=DOSES, decreasing=True)
        want = POSTERIOR.threshold(0.4).interval(0.9)
        assert_allclose(falling.threshold(0.6).interval(0.9), want, rtol=1e-9)
        turned = POSTERIOR.threshold(0.4, x=np.negative(DOSES)).interval(0.9)
        assert_allclose(turned, np.negative(want[::-1]), rtol=1e-9)

    def test_a_rate_below_the_floor_is_reached_before_the_levels(self):
        law = ordered_beta([1, 1], 1, order="0.5 < 0 < 1").threshold(0.4)
        assert_equal([law.cdf(0), law.median(), law.rvs(random_state=0)], [1, -np.inf, -np.inf])

    def test_tables_and_rates_broadcast_and_absent_levels_are_passed_over(self):
        won = np.array([WON, [0, np.nan, 5, 9], [np.nan, 2, 5, 9]])
        counts = Counts(won, trials=10, labels=DOSES, missing="absent")
        batch, rates = ordered_beta(1, 1, labels=DOSES).update(counts), np.array([[0.25], [0.6]])
        medians, heights = batch.threshold(rates).median(), batch.rate_at([[0.5], [2]]).sf(0.2)
        assert batch.threshold(rates).rvs((5, 2, 3), random_state=0).shape == (5, 2, 3)
        for i, row in enumerate(won):
            kept = ~np.isnan(row)
            alone = ordered_beta(1, 1, labels=np.array(DOSES)[kept]).update(row[kept], trials=10)
            assert_allclose(medians[:, i], alone.threshold(rates[:, 0]).median(), rtol=1e-8)
            assert_allclose(heights[:, i], alone.rate_at([0.5, 2]).sf(0.2), atol=1e-10)

    def test_a_mixture_averages_the_chances(self):
        flat = ordered_beta(POSTERIOR.a, POSTERIOR.b, labels=DOSES, order="0 = 1 = 4 = 16")
        law = ordered_beta_mixture([POSTERIOR, flat], [0.7, 0.3]).threshold(0.4)
        want = 0.7 * POSTERIOR.threshold(0.4).cdf(3) + 0.3 * flat.marginal(0).sf(0.4)
        assert_allclose([law.cdf(3), law.ppf(want)], [want, 3], rtol=1e-8)
        assert_draws_agree(law.rvs(3000, random_state=0), [3], [want])

    def test_it_has_no_moments(self):
        with pytest.raises(AttributeError, match="may lie beyond the levels"):
            POSTERIOR.threshold(0.5).mean()


def test_both_survive_a_pickle_with_their_seed():
    dist = ordered_beta(POSTERIOR.a, POSTERIOR.b, labels=DOSES, seed=1)
    for law in dist.rate_at([2, 3], log=True), dist.threshold([0.3, 0.5], log=True):
        twin = pickle.loads(pickle.dumps(law))
        assert_equal([twin.median(), twin.rvs()], [law.median(), law.rvs()])


@pytest.mark.parametrize(
    ("options", "arguments", "cause"),
    [
        ({"labels": list("abc")}, {}, "needs `x`"),
        ({}, {"x": [1, 2, 2]}, "distinct"),
        ({}, {"x": [1, np.nan, 2]}, "finite"),
        ({}, {"x": [1, 2]}, "each of the 3 levels"),
        ({}, {"x": [-1, 0, 1], "log": True}, "0 or more"),
        ({}, {"rate": 1}, "strictly between 0 and 1"),
        ({}, {"rate": np.nan}, "strictly between 0 and 1"),
        ({}, {"x": [1, 3, 2]}, "rises or falls along `x`"),
        ({"order": "0 < 1 > 2"}, {}, "rises or falls along `x`"),
    ],
)
def test_bad_input_names_its_cause(options, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        ordered_beta([1, 1, 1], 1, **options).threshold(**{"rate": 0.5, **arguments})


def test_components_must_all_go_one_way():
    mixture = ordered_beta_mixture([UNIFORMS, ordered_beta([1, 1], 1, decreasing=True)])
    with pytest.raises(ValueError, match="do not all make it go one way"):
        mixture.threshold(0.5)


@pytest.mark.parametrize("rate", [2.0**-30, 2.0**-50, 1e-20, 1e-60])
def test_a_tiny_rate_between_levels(rate):
    # The first two rates have the density c (x y)**-0.95 near 0, and their mean is the height.
    dist = ordered_beta([0.05, 0.05, 1], 1)
    want = (2 * rate) ** 0.1 * special.beta(0.05, 0.05) / 2 / 0.1 / np.exp(dist.log_normalizer())
    assert_allclose(dist.rate_at(0.5).cdf(rate), want, rtol=1e-8, atol=1e-10)
    assert_allclose(dist.rate_at(0.5).logcdf(rate), np.log(want), rtol=1e-8)
    assert_allclose(dist.threshold(rate).sf(0.5), want, rtol=1e-8, atol=1e-10)
    if 1 - rate < 1:
        assert_allclose(dist.reflect().rate_at(1.5).sf(1 - rate), want, rtol=1e-8)


def test_a_far_tail_under_a_stiff_step():
    dist = ordered_beta([0.125] * 4, 0.125, smoothing=[32.1, 4.1, 1.5]).update(
        [0, 0, 0, 3], trials=10
    )
    rate = dist.rate_at(0.5).ppf(1e-8)
    assert dist.marginal(1).cdf(rate) < 1e-8 < dist.marginal(0).cdf(rate)
    assert_allclose(dist.rate_at(0.5).logcdf(rate), np.log(1e-8), rtol=1e-9)


def test_a_constant_between_two_levels_leaves_a_rising_curve():
    dist = ordered_beta([1] * 4, 1, order="0 < 1 < 0.5 < 2 < 3")
    assert_allclose(dist.threshold(0.5).cdf([1, 1.5, 2]), [0, 0.5, 1], atol=1e-10)


def test_labels_that_spell_numbers_place_the_levels():
    texts, numbers = (ordered_beta(1, 1, labels=v) for v in (["0", "25", "50"], [0, 25, 50]))
    assert texts.threshold(0.4).median() == numbers.threshold(0.4).median()


def test_a_threshold_takes_rng():
    threshold = ordered_beta([1] * 3, 1).threshold(0.5)
    assert_equal(threshold.rvs(3, rng=1), threshold.rvs(3, np.random.default_rng(1)))


@pytest.mark.parametrize(
    ("x", "log", "middle"),
    [([0, 1e-310], False, 5e-311), ([-1e308, 1.6e308], False, 3e307), ([1e-300, 1e300], True, 1)],
)
@pytest.mark.parametrize("prior", [ordered_beta([1, 1], 1), curve_prior(2)])
def test_levels_at_the_limits_of_a_float(prior, x, log, middle):
    dist = prior.update([2, 8], trials=10)
    assert dist.rate_at(middle, x=x, log=log).mean() == pytest.approx(0.5)
    assert dist.threshold(0.5, x=x, log=log).cdf(middle) == pytest.approx(0.5)
    draws = dist.threshold(0.5, x=x, log=log).rvs(1000, rng=0)
    assert np.mean(draws < middle) == pytest.approx(0.5, abs=0.06)
