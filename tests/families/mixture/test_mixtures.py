"""Mixtures of orders."""

import pickle
from contextlib import nullcontext
from itertools import pairwise, permutations

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_equal
from scipy import integrate, special, stats

from orderedbeta_stats import Counts, ordered_beta, ordered_beta_mixture, plotting

SHAPES = {"rises": "a < b < c", "peaks": "(a, c) < b", "flat": "a = b = c"}
PRIORS = {name: ordered_beta(1, 1, labels=list("abc"), order=h) for name, h in SHAPES.items()}


@pytest.mark.parametrize("won", [None, [[2, 7, 4, 5], [0, 9, 9, 1]]])
def test_all_the_chains_make_the_free_model(won):
    got = ordered_beta_mixture(
        [ordered_beta([2] * 4, 3, order=[p]) for p in permutations(range(4))]
    )
    want = ordered_beta([2] * 4, 3, order=[])
    if won:
        got, want = (dist.update(won, trials=9) for dist in (got, want))
    x = [0.3, 0.7, 0.5, 0.6]
    calls = dict.fromkeys(
        [
            "mean",
            "var",
            "std",
            "cov",
            "median",
            "interval",
            "argmax_pmf",
            "argmin_pmf",
            "expected_loss",
        ],
        (),
    )
    for name, arguments in (
        calls | {"cdf": [x], "sf": [x], "count_below_pmf": [0.4], "probability": ["0 < 2 < 0.5"]}
    ).items():
        assert_allclose(
            getattr(got, name)(*arguments), getattr(want, name)(*arguments), rtol=1e-11, atol=1e-14
        )
    assert_allclose(
        got.predictive_logpmf([1, 2, 0, 3], trials=3),
        want.predictive_logpmf([1, 2, 0, 3], trials=3),
        rtol=1e-12,
    )
    for name in "logpdf", "logcdf", "logsf":
        assert_allclose(
            *(getattr(dist.marginal(1), name)(1e-3) for dist in (got, want)), rtol=1e-10
        )
    assert_allclose(got.marginal(1).stats("mvsk"), want.marginal(1).stats("mvsk"), rtol=1e-9)


def test_its_own_data_are_calibrated():
    rng, mixture = np.random.default_rng(0), ordered_beta_mixture(PRIORS, [2, 1, 1])
    rates = mixture.rvs(1500, rng=rng)
    posterior = mixture.update(rng.binomial(15, rates), trials=15)
    flat = rates[:, 0] == rates[:, 2]
    truth = np.column_stack((~flat & (rates[:, 1] < rates[:, 2]), rates[:, 1] > rates[:, 2], flat))
    for low, high in (0, 0.2), (0.2, 0.6), (0.6, 1):
        p = np.where((posterior.weights > low) & (posterior.weights <= high), posterior.weights, 0)
        assert (
            np.abs((truth * (p > 0) - p).sum(axis=0)) < 4 * np.sqrt((p * (1 - p)).sum(axis=0))
        ).all()
    low, high = posterior.interval(0.8)
    assert_allclose(((low < rates) & (rates < high)).mean(axis=0), 0.8, atol=4 * 0.4 / 1500**0.5)
    assert (
        stats.kstest(
            posterior.marginal("b").cdf(posterior.rvs(2, rng=rng)[..., 1]).ravel(), "uniform"
        ).pvalue
        > 0.001
    )


def test_a_hypothesis_far_behind_comes_back():
    mixture = ordered_beta_mixture([ordered_beta([1, 1], 1, order=h) for h in ("0 < 1", "0 > 1")])
    behind = mixture.update([0, 1000], trials=1000)
    assert (behind.weights[1], behind.log_weights[1] < -1000) == (0, True)
    assert_allclose(behind.update([1000, 0], trials=1000).weights, 0.5, rtol=1e-9)


def test_quantiles_between_components_that_are_far_apart():
    marginal = ordered_beta_mixture([ordered_beta([1e4], 9e4), ordered_beta([9e4], 1e4)]).marginal(
        0
    )
    low, high = stats.beta(1e4, 9e4), stats.beta(9e4, 1e4)
    assert_allclose(
        marginal.ppf([1e-20, 0.4, 0.5, 0.6]),
        [low.ppf(2e-20), low.ppf(0.8), 0.5, high.ppf(0.2)],
        rtol=1e-11,
    )
    assert_allclose(marginal.isf(1e-20), high.isf(2e-20), rtol=1e-11)
    assert_allclose(
        [marginal.expect(), marginal.entropy()], [0.5, low.entropy() + np.log(2)], rtol=1e-9
    )


@pytest.mark.parametrize(
    ("shapes", "weights"),
    [
        ([(1000, 9000), (1010, 8990), (8000, 2000), (8020, 1980)], [1, 2, 3, 4]),
        ([(1e4, 9e4), (9e4, 1e4), (1, 1)], [1, 1, 1e-6]),
        ([(1e5, 1e5), (2, 2)], [1e-4, 1]),
    ],
    ids=["two clusters", "a light bridge", "a light spike"],
)
def test_the_entropy_of_unlike_components_is_the_integral(shapes, weights):
    betas, weights = stats.beta(*np.transpose(shapes)), np.divide(weights, sum(weights))
    edges = np.unique([0, 1, *betas.ppf(special.ndtr(np.arange(-8, 8.5))[:, None]).flat])
    pieces = [
        integrate.quad(lambda x: special.entr(weights @ betas.pdf(x)), *ends, epsabs=1e-13)[0]
        for ends in pairwise(edges)
    ]
    mixture = ordered_beta_mixture([ordered_beta([a], b) for a, b in shapes], weights)
    assert_allclose(mixture.marginal(0).entropy(), sum(pieces), rtol=1e-10, atol=1e-10)


@pytest.mark.parametrize(
    ("a", "b", "warns"),
    [(1, [0.4, 0.5], True), ([0.01, 0.02], 1, True), (1, [0.1, 2], False), ([0.4, 0.5], 1, False)],
)
def test_an_entropy_is_accurate_or_warns_of_mass_past_the_floats(a, b, warns):
    a, b = np.broadcast_arrays(a, b)
    powers = a * b  # The density is power * y**(power - 1), where y is x or 1 - x.

    def integrand(t):  # In t = -log(y).
        log = special.logsumexp(-powers * t, b=powers / 2)
        return -np.exp(log) * (log + t)

    expected = integrate.quad(integrand, 0, np.inf, epsabs=1e-13, epsrel=1e-13)[0]
    rate = ordered_beta_mixture(list(map(ordered_beta, a, b))).marginal(0)
    with pytest.warns(RuntimeWarning, match="too close to 0 or 1") if warns else nullcontext():
        error = abs(rate.entropy() - expected) / max(abs(expected), 1)
    assert error < (1e-7 if warns else 1e-10)


def test_each_table_of_a_batch_has_its_own_entropy():
    shapes = ([[1, 1e4], [1, 2e4]], 9e4), ([1, 9e4], 1e4)
    rivals = [ordered_beta(a, b, order=[]) for a, b in shapes]
    weights = np.array([[0.5, 0.5], [0.2, 0.8]])
    own = stats.beta([[1e4, 9e4], [2e4, 9e4]], [9e4, 1e4]).entropy()
    expected = (weights * own + special.entr(weights)).sum(axis=1)
    assert_allclose(ordered_beta_mixture(rivals, weights).marginal(1).entropy(), expected, 1e-9)


def test_compare():
    table = ordered_beta_mixture(PRIORS, {"flat": 2, "rises": 1, "peaks": 1}).compare(
        [2, 9, 7], trials=20
    )
    evidence = np.exp([prior.predictive_logpmf([2, 9, 7], trials=20) for prior in PRIORS.values()])
    assert list(table.index) == list(SHAPES)
    assert_allclose(table.posterior, evidence * [1, 1, 2] / (evidence @ [1, 1, 2]), rtol=1e-12)
    assert_allclose(
        table.log_bayes_factor["flat"], np.log(evidence[2] / evidence[:2].mean()), rtol=1e-12
    )


def test_the_shares_of_the_hypotheses_are_learned():
    rng = np.random.default_rng(1)
    won = rng.binomial(50, ordered_beta_mixture(PRIORS, [6, 1, 3]).rvs(3000, rng=rng))
    fitted = ordered_beta_mixture(PRIORS).empirical_bayes(won, trials=50)
    assert_allclose(fitted.weights, [0.6, 0.1, 0.3], atol=0.03)
    assert_allclose(fitted.update(won, trials=50).weights.mean(axis=0), fitted.weights, atol=1e-8)


def test_labels_in_another_order_are_matched():
    other = ordered_beta([3, 2, 1], 1, labels=list("cba"), order="c < a")
    assert_allclose(
        ordered_beta_mixture([PRIORS["flat"], other], [0, 1]).mean(), other.mean()[::-1]
    )


def test_named_and_ragged_counts():
    counts = Counts(
        [[2, np.nan, 7], [1, 2, 3]],
        trials=20,
        labels=list("abc"),
        names=["x", "y"],
        missing="absent",
    )
    mixture = ordered_beta_mixture(PRIORS)
    posterior = pickle.loads(pickle.dumps(mixture.update(counts)))
    small = ordered_beta_mixture(
        [ordered_beta([1, 1], 1, order=h) for h in ("0 < 1", [], "0 = 1")]
    ).update([2, 7], trials=20)
    assert_allclose(posterior.loc["x"].weights, small.weights, rtol=1e-12)
    assert_allclose(posterior.summary().loc["x"], small.summary(), rtol=1e-11)
    assert_allclose(mixture.compare(counts).loc["x"].posterior, small.weights, rtol=1e-12)
    assert_equal(np.isnan(posterior.rvs(rng=0)), np.isnan(counts.successes))
    assert_allclose(posterior.probability("a = c"), posterior.weights[:, 2])
    assert_equal(
        pickle.loads(pickle.dumps(posterior.marginal("a"))).cdf(0.1),
        posterior.marginal("a").cdf(0.1),
    )


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([[]], "at least one"),
        ([[PRIORS["flat"], ordered_beta([1, 1], 1)]], "same levels"),
        ([[PRIORS["flat"], ordered_beta(1, 1, labels=list("abd"))]], "same levels"),
        ([PRIORS, [1, 1]], "one entry for each"),
        ([PRIORS, [1, -1, 1]], "not negative"),
        ([PRIORS, [0, 0, 0]], "all be 0"),
        ([PRIORS, {"rises": 1}], "has the names"),
    ],
)
def test_refusals(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        ordered_beta_mixture(*arguments)


def test_plots():
    posterior = ordered_beta_mixture(PRIORS).update([2, 9, 7], trials=20)
    assert_allclose(plotting.plot_bands(posterior).lines[0].get_ydata(), posterior.median())
    assert len(plotting.plot_marginals(posterior).lines) == 3


@pytest.mark.parametrize("start", [0.489, 0.8])
@pytest.mark.parametrize("weights", [[1, 1, 0], [0, 1, 0]])
def test_an_expectation_where_the_mass_underflows(start, weights):
    parts = [ordered_beta([a], [10_000 - a]) for a in (2000, 3000, 9000)]
    got = ordered_beta_mixture(parts, weights).marginal(0).expect(lb=start, conditional=True)
    logs = [ordered_beta([a], [7000]).marginal(0).logsf(start) for a in (3001, 3000)]
    assert_allclose(got, 0.3 * np.exp(logs[0] - logs[1]), rtol=1e-9)


def test_the_shares_are_found_when_least_squares_gives_up(monkeypatch):
    def give_up(*_, **__):
        raise RuntimeError("Maximum number of iterations reached.")

    won = [[1, 5, 9]] * 10 + [[5, 5, 5]] * 40
    want = ordered_beta_mixture(PRIORS).empirical_bayes(won, trials=10).weights
    monkeypatch.setattr("orderedbeta_stats._families.mixture.weights.nnls", give_up)
    got = ordered_beta_mixture(PRIORS).empirical_bayes(won, trials=10).weights
    assert_allclose(got, want, atol=1e-6)
