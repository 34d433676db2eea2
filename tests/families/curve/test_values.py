"""The curve prior's numbers: against the other engine, closed forms, identities and draws."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

from orderedbeta_stats import curve_prior, ordered_beta, ordered_beta_mixture
from orderedbeta_stats._families.curve.solver import definition

pytestmark = pytest.mark.filterwarnings("ignore::orderedbeta_stats.OrderWarning")

DOSES = [0, 10, 30, 100]
ASSAY = curve_prior(DOSES).update([12, 25, 67, 161], trials=200)


@pytest.fixture
def few_steps(monkeypatch):
    """One step for each gap, so that the other engine can solve every path, flat ones too."""
    monkeypatch.setattr(definition, "_LEAST_STEPS", 1)
    monkeypatch.setattr("orderedbeta_stats._families.beta.model.smoothing.LARGEST_SMOOTHING", 1e7)


def paths(lengths):
    """Each path of the states, as the definition gives it: its chance, and its mean steps."""
    slopes, shares = [1e-6, 0.15, 0.7, 2.5, 8, 25], np.array([1.4, 0.6, 1, 1, 1, 0.8]) / 5.8
    for states in itertools.product(range(7), repeat=len(lengths)):
        chance, means, before, earlier = 1, [], 6, 0
        for state, length in zip(states, lengths, strict=True):
            no_jump, kept = np.exp(-0.8 * length), np.exp(-0.75 * (earlier + length)) * (before < 6)
            if state == 6:
                chance *= 1 - no_jump
            else:
                chance *= no_jump * (kept * (state == before) + (1 - kept) * shares[state])
            means.append(2 if state == 6 else slopes[state] * length)
            before, earlier = state, length
        yield chance, np.array(means)


def add_up(a, b, lengths, order):
    """The log integral of the density, the means, and the CDFs at 0.4, over all the paths."""
    logs, values = [], []
    for chance, means in paths(lengths):
        dist = ordered_beta(a, b, order=order, smoothing=1 / means)
        logs.append(np.log(chance / means.prod()) + dist.log_normalizer())
        values.append([*dist.mean(), *dist.marginals().cdf(0.4)])
    return special.logsumexp(logs), special.softmax(logs) @ values


@pytest.mark.parametrize(
    ("won", "x", "bounds"),
    [([2, 9, 4], [0, 1, 5], (0, 1)), ([0, 3, 10], [0, 2, 3], (0.25, 0.9))],
)
def test_it_is_the_sum_of_its_paths(few_steps, won, x, bounds):
    won, shape, lengths = np.array(won), np.full(3, 0.5 / 3), np.diff(x) / x[-1]
    order = None if bounds == (0, 1) else "{} < 0 < 1 < 2 < {}".format(*bounds)
    before = add_up(shape, shape, lengths, order)[0]
    after, values = add_up(shape + won, shape + 10 - won, lengths, order)
    prior = curve_prior(3, x=x, bounds=bounds)
    curve = prior.update(won, trials=10)
    assert_allclose([*curve.mean(), *curve.marginals().cdf(0.4)], values, rtol=0, atol=1e-10)
    evidence = after - before + np.log(special.comb(10, won)).sum()
    assert prior.predictive_logpmf(won, trials=10) == pytest.approx(evidence, abs=1e-10)


@pytest.mark.parametrize(
    ("name", "first", "second", "points"),
    [
        ("difference", 2, 0, [2e-7, 1e-3, 0.2]),
        ("ratio", 0, 1, [0.3, 0.99, 1 - 1e-7]),
        ("odds_ratio", 2, 1, [1 + 1e-6, 3]),
    ],
)
def test_a_contrast_is_the_sum_of_its_paths(few_steps, name, first, second, points):
    won, chances, means = np.array([0, 3, 4]), *zip(*paths([0.25, 0.75]), strict=True)
    dists = [ordered_beta(won + 0.5 / 3, 8 - won + 0.5 / 3, smoothing=1 / own) for own in means]
    logs = np.log(chances / np.prod(means, axis=1)) + [dist.log_normalizer() for dist in dists]
    want = getattr(ordered_beta_mixture(dists, special.softmax(logs)), name)(first, second)
    got = getattr(curve_prior(3, x=[0, 1, 4]).update(won, trials=8), name)(first, second)
    assert_allclose(got.cdf(points), want.cdf(points), rtol=0, atol=1e-6)


def test_a_hidden_knot_is_a_level_with_no_shapes(few_steps, monkeypatch):
    monkeypatch.setattr(definition, "_LEAST_STEPS", 2)
    # The other engine needs positive shapes, so extrapolate from the two least.
    near, far = (
        add_up([2.25, e, 7.25], [8.25, e, 3.25], [0.5, 0.5], None)[1] for e in (1e-8, 2e-8)
    )
    rates = curve_prior(2).update([2, 7], trials=10).rate_at([0, 0.5, 1])
    assert_allclose([*rates.mean(), *rates.cdf(0.4)], 2 * near - far, rtol=0, atol=1e-10)


@pytest.mark.parametrize(
    ("x", "knots"),
    [
        ([0, 1], [0, 32]),
        (range(4), [0, 11, 22, 33]),
        ([0, 1, 1.001, 4], [0, 8, 9, 33]),
        (np.float32([0.1, 0.2, 0.3]), [0, 16, 32]),
    ],
)
def test_the_knots_are_a_promise(x, knots):
    assert definition.knots_of_levels(np.array(x, float)).tolist() == knots


@pytest.mark.parametrize("trials", [1e4, 1e6, 1e9])
def test_a_flat_curve_is_held_at_every_level(trials):
    low, high = curve_prior(5).update([0.3 * trials] * 5, trials=trials).interval(0.95)
    pooled = np.array(stats.beta.interval(0.95, 1.5 * trials, 3.5 * trials))
    assert ((low < 0.3) & (high > 0.3)).all()
    assert_allclose([low[2] - 0.3, high[2] - 0.3], pooled - 0.3, rtol=0.05)


def test_the_prior_is_the_same_from_either_end():
    won, x = np.array([2, 3, 9, 15]), np.array([0, 0.01, 0.4, 1])
    up = curve_prior(4, x=x).update(won, trials=20)
    down = curve_prior(4, x=x, decreasing=True).update(20 - won, trials=20)
    assert_allclose(up.mean(), 1 - down.mean(), rtol=1e-10)


@pytest.mark.parametrize(("won", "trials"), [(0, 0), (3, 10), (0, 1e6), (4e9, 1e10)])
def test_one_level_is_a_beta_distribution(won, trials):
    got = curve_prior(1).update([won], trials=trials).marginal(0)
    want, q = stats.beta(won + 0.5, trials - won + 0.5), [0.01, 0.5, 0.9]
    assert_allclose(got.stats(), want.stats(), rtol=1e-10)
    assert_allclose(got.cdf(want.ppf(q)), q, atol=1e-10 * max(1, trials**0.5 / 100))
    assert_allclose(got.logpdf(want.ppf(q)), want.logpdf(want.ppf(q)), atol=1e-8 + 1e-14 * trials)
    assert got.logcdf(want.ppf(1e-40)) == pytest.approx(np.log(1e-40), rel=1e-6)


HARD = {
    "no trials": ([0, 0, 0], 0, {}),
    "zeros": ([0, 0, 0, 0], 1e8, {}),
    "a wall": ([0, 0, 1e6, 1e6], 1e6, {}),
    "huge": ([1e8, 2e9, 2.0001e9, 8e9], 9e9, {}),
    "against": ([9e6, 5e6, 4e6, 1e6], 1e7, {}),
    "close x": ([1, 9, 2, 8], 10, {"x": [0, 1, 1 + 1e-9, 2]}),
    "narrow bounds": ([1, 900, 500], 1000, {"bounds": (0.3, 0.301)}),
    "long": (np.arange(300) // 30, 10, {}),
}


@pytest.mark.parametrize(("won", "trials", "options"), HARD.values(), ids=HARD)
def test_solves_that_share_nothing_agree(won, trials, options):
    curve = curve_prior(len(won), **options).update(won, trials=trials)
    allowed, one = (
        2e-11 * curve._joint.tables[0].curve.solution.size,
        1 * (np.arange(len(won)) == 1),
    )
    mean, marginal = curve.mean(), curve.marginal(1)
    assert curve.predictive_logpmf(one, trials=one) == pytest.approx(np.log(mean[1]), abs=allowed)
    assert curve.moment(2 * one) == pytest.approx(marginal.var() + mean[1] ** 2, rel=allowed)
    point = marginal.ppf(0.3)
    assert curve.cdf(np.where(one, point, 1)) == pytest.approx(marginal.cdf(point), abs=allowed)


def test_the_predictive_probabilities_add_up_to_one():
    counts = list(itertools.product(range(3), repeat=2))
    logs = curve_prior(2, bounds=(0.1, 1)).predictive_logpmf(counts, trials=2)
    assert np.exp(logs).sum() == pytest.approx(1, abs=1e-10)


def test_covariances_are_mixed_moments():
    unit = np.eye(4)
    second = ASSAY.moment(unit[:, None] + unit)
    assert_allclose(ASSAY.cov(), second - np.outer(ASSAY.mean(), ASSAY.mean()), atol=1e-11)


def test_a_moment_that_diverges_is_infinite():
    assert curve_prior(2).moment([-1, 0]) == np.inf
    assert curve_prior(2).odds_ratio(1, 0).mean() == np.inf


def test_boxes():
    marginal, low = ASSAY.marginal(30), [0, 0, 0.3, 0]
    assert ASSAY.sf(low) == pytest.approx(marginal.sf(0.3), abs=1e-10)
    between = marginal.cdf(0.35) - marginal.cdf(0.3)
    assert ASSAY.cdf([1, 1, 0.35, 1], lower_limit=low) == pytest.approx(between, abs=1e-10)
    assert ASSAY.cdf([1, 1, 0.3, 1], lower_limit=[0, 0, 0.35, 0]) == pytest.approx(-between)
    assert ASSAY.logcdf([1, 1, 0.01, 1]) == pytest.approx(marginal.logcdf(0.01), rel=1e-6)
    assert ASSAY.logcdf(0.99) == pytest.approx(-np.exp(ASSAY.marginal(100).logsf(0.99)), rel=1e-6)
    assert_allclose(ASSAY.cdf([[0] * 4, [1] * 4, [1, np.nan, 1, 1]]), [0, 1, np.nan])


def test_counts_below_and_extremes():
    below = ASSAY.marginals().cdf(0.1)
    want = [-np.diff([1, *below, 0]), [1, 0, 0, 0, 0], [0, 0, 0, 0, 1], [np.nan] * 5]
    assert_allclose(ASSAY.count_below_pmf([0.1, 0, 1, np.nan]), want, atol=1e-12)
    assert (ASSAY.argmin_pmf().tolist(), ASSAY.argmax_pmf().tolist()) == (
        [1, 0, 0, 0],
        [0, 0, 0, 1],
    )
    assert_allclose(ASSAY.expected_loss(), ASSAY.mean()[-1] - ASSAY.mean())


def assert_drawn_from(cdf, draws, largest=np.inf):
    """At three quantiles of the draws, the CDF is within 4.5 standard errors."""
    points = np.minimum(np.quantile(draws, [0.1, 0.5, 0.9], method="nearest"), largest)
    shares = np.mean(draws[:, None] <= points, axis=0)
    assert_allclose(cdf(points), shares, atol=2.25 / len(draws) ** 0.5)


@pytest.mark.parametrize("options", [{}, {"bounds": (0.2, 0.7), "decreasing": True}])
def test_draws_follow_the_marginals_and_the_covariances(options):
    curve = curve_prior(4, **options).update([3, 5, 4, 6], trials=10)
    draws = curve.rvs(40_000, rng=0)
    assert (np.diff(draws) * (-1 if options else 1) >= 0).all()
    for k in range(4):
        assert stats.kstest(draws[:, k], curve.marginal(k).cdf).pvalue > 1e-3
    products = (draws - curve.mean())[:, None] * (draws - curve.mean())[:, :, None]
    assert (np.abs(products.mean(axis=0) - curve.cov()) < 4.5 * stats.sem(products)).all()


def test_rates_between_levels():
    at, x = [0, 4, 10, 77.7], 0.2
    rates, knots = ASSAY.rate_at(at), ASSAY.rate_at([10 * 4 / 11, 10 * 5 / 11])
    assert_allclose(rates.cdf(x)[[0, 2]], ASSAY.marginals().cdf(x)[:2], atol=1e-14)
    assert rates.cdf(0.08)[1] == pytest.approx(knots.cdf(0.08) @ [0.6, 0.4], abs=1e-12)
    assert rates.moment(3)[1] == pytest.approx(knots.moment(3) @ [0.6, 0.4], rel=1e-10)
    assert_allclose(rates.var(), rates.moment(2) - rates.mean() ** 2, rtol=1e-9)
    assert_allclose(rates.logcdf(rates.ppf(1e-20)), np.log(1e-20), rtol=1e-6)
    assert_drawn_from(ASSAY.rate_at(50).cdf, ASSAY.rate_at(50).rvs(5000, random_state=0))
    assert np.isnan(ASSAY.rate_at([-1, 101, np.nan]).mean()).all()


def test_on_a_log_scale_only_the_gap_from_zero_stays_linear():
    got = ASSAY.rate_at([5, np.sqrt(300)], log=True).mean()
    assert_allclose(got, ASSAY.rate_at([5, 20]).mean(), rtol=1e-13)


@pytest.mark.parametrize("sign", [1, -1])
def test_thresholds_are_where_the_rate_passes(sign):
    x, q = sign * np.array(DOSES), np.array([0.01, 0.3, 0.9])
    law = ASSAY.threshold(0.3, x=x)
    rates = ASSAY.rate_at(law.ppf(q), x=x)
    assert_allclose(rates.sf(0.3) if sign > 0 else rates.cdf(0.3), q, atol=1e-12)
    assert_allclose([law.cdf(law.ppf(q)), law.sf(law.isf(q))], [q, q], atol=1e-12)
    assert_drawn_from(law.cdf, law.rvs(5000, rng=0))
    assert law.ppf([0, 1]).tolist() == [-np.inf, np.inf]
    assert np.isnan(law.cdf(sign * 101))


def test_a_far_quantile_of_a_threshold_has_relative_accuracy():
    point = ASSAY.threshold(0.5).ppf(1e-15)
    assert ASSAY.rate_at(point).logsf(0.5) == pytest.approx(np.log(1e-15), rel=1e-6)


def test_a_rate_outside_the_bounds_is_never_crossed():
    law = curve_prior(3, bounds=(0.5, 0.9)).threshold([0.4, 0.5, 0.9])
    assert law.ppf([[0], [0.5], [1]]).tolist() == [[-np.inf, -np.inf, np.inf]] * 3


@pytest.mark.parametrize(
    ("risk", "decreasing"), [("extra", False), ("extra", True), ("added", True)]
)
def test_benchmark_doses_against_draws_of_the_rates(risk, decreasing):
    won = np.array([400, 600, 700, 1900])[:: -1 if decreasing else 1]
    curve = curve_prior(DOSES, decreasing=decreasing).update(won, trials=2000)
    bmr = {"extra": 0.125, "added": 0.6}[risk] if not decreasing or risk == "added" else 0.63
    law, rates = curve.benchmark_dose(bmr, risk=risk), curve.rvs(20_000, rng=0)
    room = 1 if risk == "added" else rates[:, :1] if decreasing else 1 - rates[:, :1]
    shares = np.mean(np.abs(rates - rates[:, :1]) >= bmr * room, axis=0)
    assert 0.1 < shares[1] < 0.9
    assert_allclose(law.cdf(DOSES), shares, atol=0.015)
    assert_drawn_from(law.cdf, law.rvs(10_000, rng=1), largest=100)
    assert law.cdf(law.ppf(0.05)) == pytest.approx(0.05, abs=1e-6)
    assert law.ppf([0, 1]).tolist() == [0, np.inf]


def test_added_risk_at_a_level_is_a_difference():
    got = ASSAY.benchmark_dose(0.25, risk="added").cdf(30)
    assert got == pytest.approx(ASSAY.difference(0, 30).cdf(-0.25), abs=1e-6)


def test_a_benchmark_response_beyond_the_bounds_is_never_reached():
    law = curve_prior(3, bounds=(0.4, 0.5)).benchmark_dose(0.2, risk="added")
    assert (law.cdf(2), law.ppf(0), law.rvs(rng=0)) == (0, np.inf, np.inf)


@pytest.mark.parametrize(
    ("name", "first", "second"), [("difference", 100, 0), ("ratio", 10, 30), ("odds_ratio", 30, 10)]
)
def test_the_tails_of_a_contrast_integrate_to_its_moments(name, first, second):
    law = getattr(ASSAY, name)(first, second)
    draws = law.rvs(5000, random_state=0)
    assert_drawn_from(law.cdf, draws)
    # The moments come from solves with other powers, and the tails from solves with a held knot.
    low, high = np.log([draws.min() / 3, draws.max() * 4] if "ratio" in name else [0.4, 0.95])
    nodes, weights = np.polynomial.legendre.leggauss(60)
    x, weights = np.exp(low + (high - low) * (nodes + 1) / 2), weights * (high - low) / 2
    tails = law.sf(x)
    assert np.exp(low) + weights @ (x * tails) == pytest.approx(law.mean(), rel=3e-6)
    second_moment = np.exp(2 * low) + weights @ (2 * x * x * tails)
    assert second_moment == pytest.approx(law.var() + law.mean() ** 2, rel=3e-6)
    assert weights @ (x * law.pdf(x)) == pytest.approx(1, abs=1e-5)


def test_the_skew_of_a_difference():
    draws = ASSAY.rvs(100_000, rng=0)
    skew = ASSAY.difference(10, 0).stats("s")
    assert skew == pytest.approx(stats.skew(draws[:, 1] - draws[:, 0]), abs=0.03)


def test_the_log_of_a_tiny_tail_of_a_contrast_warns():
    huge = curve_prior(2).update([1e4, 5e4], trials=1e5)
    with pytest.warns(RuntimeWarning, match="fewer than six digits"):
        huge.difference(1, 0).logcdf(0.38)


def test_a_far_quantile_of_a_contrast_warns_once():
    with pytest.warns(RuntimeWarning, match="fewer than six digits") as caught:
        ASSAY.difference(10, 0).ppf(1e-20)
    assert len(caught) == 1


def test_a_gap_far_below_the_rounding_of_the_rates():
    # One step parts these levels, so the density of their difference is flat near 0.
    law = curve_prior(40).update(np.arange(40) // 4, trials=10).difference(11, 10)
    assert_allclose(law.pdf([0, 1e-16, 1e-14]), law.cdf(1e-11) / 1e-11, rtol=2e-3)


def test_posteriors_of_tables_from_the_prior_are_calibrated():
    rng, prior = np.random.default_rng(0), curve_prior(4, bounds=(0.02, 0.99))
    rates = prior.rvs(250, rng=rng)
    ranks = prior.update(rng.binomial(8, rates), trials=8).marginals().cdf(rates)
    assert (stats.kstest(ranks, "uniform").pvalue > 1e-3).all()


def test_a_sliver_of_the_held_rate_is_not_missed(monkeypatch):
    # Only where the lower rate is just above its median can the other exceed it by this much.
    law = curve_prior(5).update([5, 0, 0, 0, 0], trials=[20, 0, 0, 0, 0]).difference(4, 2)
    usual = law.cdf(0.54995031)
    monkeypatch.setattr("orderedbeta_stats._families.curve.contrasts.TOLERANCE", 1e-7)
    assert usual == pytest.approx(law.cdf(0.54995031), abs=1e-6)


def test_a_far_quantile_against_a_bound_at_one_half():
    curve = curve_prior(3, bounds=(0.5, 0.98)).update([6e8, 3e8, 8e8], trials=4e9)
    assert curve.marginal(0).ppf(1e-200) == 0.5


def test_logs_next_to_a_bound_have_six_digits_or_warn():
    curve = curve_prior(2, bounds=(0.3, 0.9)).update([4, 7], trials=10)
    first = curve.marginal(0)
    assert first.logcdf(0.3 + 1e-9) == pytest.approx(first.logpdf(0.3) + np.log(1e-9), rel=1e-6)
    assert first.expect(lambda x: x) == pytest.approx(first.mean(), rel=1e-8)
    assert curve.interval(kind="shortest")[0][0] == 0.3
    for ask in (
        lambda: first.logcdf(0.3 + 1e-14),
        lambda: curve.rate_at(0.5).logsf(0.9 - 1e-14),
        lambda: curve.logcdf([0.5 + 1e-14, 1], lower_limit=[0.5, 0]),
    ):
        with pytest.warns(RuntimeWarning, match="fewer than six digits"):
            ask()


@pytest.mark.parametrize("name", ["logcdf", "logsf", "logpdf"])
def test_far_points_that_share_a_solve_are_as_they_would_be_alone(name):
    curve, x = curve_prior(6).update([2, 40, 50, 60, 70, 98], trials=100), [1e-3, 0.1, 0.11, 0.93]
    together = getattr(curve.marginals(), name)(np.array(x)[:, None])
    alone = [[getattr(curve.marginal(k), name)(point) for k in range(6)] for point in x]
    assert_allclose(together, alone, rtol=1e-6)


def test_a_contrast_of_levels_that_all_but_coincide_warns_only_within_the_rounding():
    law = curve_prior(4, x=[0, 0.5, 0.5 + 1e-7, 1]).update([2, 8, 9, 15], trials=20).ratio(2, 1)
    assert law.cdf(1.001) == pytest.approx(1, abs=1e-6)  # Only a jump would part them.
    with pytest.warns(RuntimeWarning, match="all but coincide"):
        assert 0.01 < law.cdf(1 + 5e-14) < 0.5


def test_counts_can_force_a_jump_in_the_least_gap():
    curve = curve_prior(3, x=[0, 2e-140, 1]).update([1e3, 5e4, 9e4], trials=1e5)
    assert_allclose(curve.mean(), [0.01, 0.5, 0.9], rtol=1e-3)
