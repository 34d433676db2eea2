"""The gradient of the normalizer, and the priors that are learned with it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from orderedbeta_stats import Counts, ordered_beta

from helpers import CASES, METHODS


@pytest.mark.parametrize("case", ["poles", "against", "mixed"])
@pytest.mark.parametrize("order", [None, "0 < (1, 2)", []])
def test_the_gradient_agrees_with_the_taylor_path(case, order):
    got, want = (
        ordered_beta(*CASES[case], order=order, method=m).log_normalizer_gradient() for m in METHODS
    )
    assert_allclose(got, want, rtol=1e-10)


@pytest.mark.parametrize("method", METHODS)
def test_the_lowest_is_the_largest_of_the_mirror_image(method):
    dist = ordered_beta([2, 5, 3], [4, 3, 3], order="(0, 1) < 2", method=method)
    assert_allclose(dist.argmin_pmf(), dist.reflect().argmax_pmf()[::-1], rtol=1e-12)
    assert_allclose(
        dist.expected_loss(minimize=True), dist.reflect().expected_loss()[::-1], rtol=1e-11
    )


@pytest.mark.parametrize(
    ("a", "b", "order", "shared"),
    [
        ([2, 5], [6, 3], None, False),
        ([2] * 3, [5] * 3, "0 < (1, 2)", True),
        ([2, 2, 6], [4, 4, 3], "0 = 1 < 2", False),
    ],
)
def test_a_simulated_population_is_recovered(a, b, order, shared):
    rng, truth = np.random.default_rng(0), ordered_beta(a, b, order=order)
    won = rng.binomial(60, truth.rvs(1500, rng=rng))
    counts = Counts(
        np.where(rng.random((1500, 1)) < 0.2 * np.eye(len(a))[0], np.nan, won) if shared else won,
        trials=60,
        missing="absent",
    )
    fitted = ordered_beta([1] * len(a), 1, order=order).empirical_bayes(counts, shared=shared)
    assert_allclose([fitted.a, fitted.b], [a, b], rtol=0.25)
    assert fitted.predictive_logpmf(counts).sum() > truth.predictive_logpmf(counts).sum()


def test_the_prior_never_knows_more_than_the_data():
    fitted = ordered_beta([1, 1], 1).empirical_bayes([[0, 5]] * 20, trials=10)
    assert_allclose([fitted.a[0], max(fitted.a[1], fitted.b[1])], [0.01, 101], rtol=1e-6)


def test_too_few_tables():
    with pytest.raises(ValueError, match="too few"):
        ordered_beta([1, 1], 1).empirical_bayes([1, 2], trials=5)
    with pytest.warns(RuntimeWarning, match="3 tables are too few"):
        ordered_beta([1, 1], 1).empirical_bayes([[1, 2], [0, 4], [2, 5]], trials=5)


@pytest.mark.parametrize("start", [([100] * 3, 400), ([0.02] * 3, 0.02)])
def test_the_start_does_not_matter(start):
    rng = np.random.default_rng(0)
    won = rng.binomial(200, np.sort(rng.beta(2, 2, (100, 3))))
    got, want = (ordered_beta(*s).empirical_bayes(won, trials=200) for s in (start, ([1] * 3, 1)))
    assert_allclose([got.a, got.b], [want.a, want.b], rtol=1e-6)
    assert_allclose(got.mean(), ordered_beta([2] * 3, 2).mean(), atol=0.05)


class TestSmoothing:
    TRUTH = ordered_beta([0.5] * 3, 1.5, smoothing=[1, 5])
    WON = np.random.default_rng(0).binomial(30, TRUTH.rvs(60, rng=0)).astype(float)

    @pytest.mark.parametrize("shared", [True, False])
    @pytest.mark.parametrize("ragged", [False, True])
    def test_no_nearby_smoothing_is_likelier(self, shared, ragged):
        won = np.where(ragged & (np.arange(60) % 3 == 0)[:, None] & [False, True, False], np.nan, 1)
        counts = Counts(won * self.WON, trials=30, missing="absent")
        fit = ordered_beta([1] * 3, 1).empirical_bayes(counts, shared=shared, smoothing=True)
        found, best = np.array(list(fit.smoothing.values())), fit.predictive_logpmf(counts).mean()
        assert (found[0] == found[1]) == shared
        for change in 0.1 * (np.array([[1], [-1]]) if shared else np.r_[np.eye(2), -np.eye(2)]):
            other = ordered_beta(fit.a, fit.b, smoothing=np.minimum(found * np.exp(change), 1e4))
            assert other.predictive_logpmf(counts).mean() < best + 1e-6

    def test_the_prior_keeps_its_own(self):
        fit = self.TRUTH.empirical_bayes(self.WON, trials=30, shared=True)
        assert fit.smoothing == self.TRUTH.smoothing
        best = fit.predictive_logpmf(self.WON, trials=30).mean()
        for factor in 0.9, 1.1:
            other = ordered_beta(fit.a * factor, fit.b, smoothing=fit.smoothing)
            assert other.predictive_logpmf(self.WON, trials=30).mean() < best
