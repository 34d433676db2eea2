"""The methods that `rv_continuous` would otherwise answer without knowing our tables."""

import math

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_equal
from scipy import special, stats

from orderedbeta_stats import ordered_beta, ordered_beta_marginal

FAMILY = ordered_beta_marginal([1, 1, 1], 1)
SHAPES = [(2, 3), (1, 2e4), (3e8, 1e9), (1e-6, 1e-6), (0.5, 1e9), (1e9, 0.3)]


class TestExpect:
    def test_narrow_marginals(self):
        assert_allclose(ordered_beta([1, 1], 10000).marginal(0).expect(), 1 / 20001, rtol=1e-10)
        dist = ordered_beta([1, 1], 1).update([2, 5], trials=10000)
        assert_allclose(dist.marginals().expect(), dist.mean(), rtol=1e-10)

    @pytest.mark.parametrize(("a", "b"), SHAPES)
    def test_smooth_functions(self, a, b):
        marginal, mean = ordered_beta(a, b).marginal(0), a / (a + b)
        assert_allclose(
            marginal.expect(lambda x: x**3),
            mean * (a + 1) * (a + 2) / (a + b + 1) / (a + b + 2),
            1e-10,
        )
        if a < 1e6 or b > 1:  # Otherwise x has too few digits for its distance from the mean.
            assert_allclose(marginal.expect(lambda x: (x - mean) ** 2), marginal.var(), rtol=1e-10)
        if 0.1 < a < 1e9:
            assert_allclose(
                marginal.expect(math.log), special.psi(a) - special.psi(a + b), rtol=1e-10
            )

    @pytest.mark.parametrize("q", [0.3, 0.9, 1e-30])
    @pytest.mark.parametrize(("a", "b"), [(2, 3), (1, 2e4), (3e5, 1e6)])
    def test_steps(self, a, b, q):
        marginal = ordered_beta(a, b).marginal(0)
        z = marginal.ppf(q)
        assert_allclose(marginal.expect(lambda x: 1 if x < z else 0), marginal.cdf(z), rtol=1e-10)

    def test_limits_shift_and_scale(self):
        want = stats.beta(2, 2)
        for options in {"lb": 3.5}, {"ub": 3.2, "conditional": True}, {"lb": 4.5, "ub": 3.1}:
            got = FAMILY(1, loc=3, scale=2).expect(np.sin, **options)
            assert_allclose(got, stats.beta(2, 2, 3, 2).expect(np.sin, **options), rtol=1e-10)
        got = FAMILY.expect(args=(1,), lb=[0.1, 0.6, 2], ub=3)
        assert_allclose(got, [want.expect(lb=0.1), want.expect(lb=0.6), 0], rtol=1e-10)
        assert_equal(FAMILY.expect(args=([3, 0.5],)), np.nan)

    def test_conditions_too_rare_or_narrow_for_a_tail_probability(self):
        marginal = ordered_beta(1, 1e6).marginal(0)
        assert_allclose(
            marginal.expect(lambda x: x - 0.5, lb=0.5, conditional=True), 0.5 / (1e6 + 1), 1e-9
        )
        got = FAMILY(2).expect(lambda x: 1, lb=0.25, ub=0.25 + 2**-40)
        assert_allclose(got, 3 * 0.25**2 * 2**-40, rtol=1e-10)

    def test_a_narrow_window_can_be_pointed_out(self):
        got = FAMILY(2).expect(lambda x: 0.3 < x < 0.3001, points=[0.3, 0.3001])
        assert_allclose(got, 0.3001**3 - 0.3**3, rtol=1e-9)

    def test_it_warns_where_floats_cannot_follow(self):
        with pytest.warns(RuntimeWarning, match="too close to 0 or 1"):
            ordered_beta(1e-3, 1).marginal(0).expect(np.log)
        with pytest.raises(TypeError, match="does not take 'weight'"):
            FAMILY(0).expect(weight="cos")


class TestFit:
    @pytest.mark.parametrize("method", ["MLE", "MM"])
    @pytest.mark.parametrize("k", range(3))
    def test_it_finds_k(self, k, method):
        sample = FAMILY(k).rvs(500, random_state=0)
        assert FAMILY.fit(sample, floc=0, fscale=1, method=method) == (k, 0, 1)

    def test_with_a_free_scale_or_censoring(self):
        sample = FAMILY(2, scale=5).rvs(150, random_state=0)
        assert_allclose(FAMILY.fit(sample, floc=0), (2, 0, sample.max()), rtol=1e-3)
        censored = stats.CensoredData.right_censored(np.minimum(sample, 4) / 5, sample > 4)
        assert FAMILY.fit(censored, floc=0, fscale=1) == (2, 0, 1)

    def test_goodness_of_fit_accepts_true_data(self):
        sample, known = FAMILY(1).rvs(100, random_state=0), {"loc": 0, "scale": 1}
        result = stats.goodness_of_fit(FAMILY, sample, known_params=known, n_mc_samples=39, rng=0)
        assert (result.fit_result.params.k, result.pvalue > 0.05) == (1, True)

    def test_data_outside_the_support(self):
        with pytest.raises(stats.FitError, match="outside the support"):
            FAMILY.fit([0.5, 2], floc=0, fscale=1)


def test_raw_moments_need_no_skewness():
    marginal = ordered_beta([1e-3] * 1000, 1).marginal(0)
    assert marginal.moment(3) == marginal.moment(4) == 0
    marginal = ordered_beta(1e-8, 1e9).marginal(0)
    assert_allclose(
        marginal.moment(4), np.prod((1e-8 + np.arange(4)) / (1e9 + np.arange(4))), rtol=1e-9
    )


def test_shifted_moments_do_not_cancel():
    got = ordered_beta_marginal(1e9, 1e9).moment(4, 0, loc=-0.5)
    assert_allclose(got, 3 / (16 * (2e9 + 1) * (2e9 + 3)), rtol=1e-9)
    assert_allclose(
        FAMILY.moment(3, [1, 7], loc=[[2], [-2]], scale=3)[:, 0],
        stats.beta.moment(3, 2, 2, [2, -2], 3),
    )


def test_entropy_broadcasts():
    want = stats.beta.entropy([1, 2], [3, 2]) + np.log([[1], [2]])
    assert_allclose(FAMILY.entropy([0, 1], scale=[[1], [2]]), want, rtol=1e-11)


def test_an_interval_keeps_its_upper_tail():
    level = 1 - 2**-53
    assert_allclose(
        ordered_beta(1, 1e4).marginal(0).interval(level)[1], stats.beta.isf(2**-54, 1, 1e4), 1e-11
    )


@pytest.mark.parametrize("dtype", [np.uint8, np.int8, np.float32, object])
def test_any_type_of_k_and_of_points(dtype):
    assert_allclose(FAMILY.cdf(0.5, np.arange(3).astype(dtype)), [7 / 8, 1 / 2, 1 / 8], rtol=1e-12)
    assert_allclose(FAMILY.mean(np.arange(3).astype(dtype)), [1 / 4, 1 / 2, 3 / 4], rtol=1e-12)
    assert_allclose(FAMILY(2).cdf(pd.Series([0.5, 1], dtype=object)), [1 / 8, 1], rtol=1e-12)


def test_points_that_are_not_numbers():
    with pytest.raises(TypeError, match=r"x\[1\] is 'many'"):
        FAMILY(0).cdf(pd.Series([0.5, "many"]))


def test_scipy_may_move_its_private_names(monkeypatch):
    family = ordered_beta([1, 1, 1], 1).marginals().dist
    (want,) = family._shape_info()
    monkeypatch.delattr("scipy.stats._distn_infrastructure._ShapeInfo")
    (got,) = family._shape_info()
    assert (got.name, got.integrality, list(got.domain)) == ("k", True, list(want.domain))
