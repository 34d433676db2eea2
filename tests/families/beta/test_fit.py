"""Maximum likelihood."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_equal
from scipy import stats

from orderedbeta_stats import ordered_beta


@pytest.mark.parametrize(
    ("a", "b"),
    [
        ([2, 5, 9], [8, 5, 3]),
        ([0.3, 0.8], [0.7, 0.4]),
        ([2e3, 5e3], [8e3, 5e3]),
        ([3e6, 4e6], [7e6, 6e6]),
        ([30, 20], [20, 30]),
    ],
)
def test_it_finds_the_maximum(a, b):
    x = ordered_beta.rvs(a, b, 20_000, 0)
    best = np.array(ordered_beta.fit(x))
    assert_allclose(best, [a, b], rtol=0.2)
    top = ordered_beta.logpdf(x, *best).sum()
    for change in np.random.default_rng(0).normal(0, 1e-4, (10, *best.shape)):
        assert ordered_beta.logpdf(x, *(best * (1 + change))).sum() < top


def test_one_component_is_scipys_fit():
    x = stats.beta.rvs(2, 5, size=300, random_state=0)
    want = stats.beta.fit(x, floc=0, fscale=1)[:2]
    assert_allclose(np.ravel(ordered_beta.fit(x[:, None])), want, rtol=1e-7)


def test_fixed_sides_have_a_closed_form():
    x = ordered_beta.rvs([2, 3, 4], 1, 500, 0)
    want = np.diff(1 / np.diff(np.log(x), append=0).mean(axis=0), prepend=0)
    a, b = ordered_beta.fit(x, fix_b=1)
    assert_allclose(a, want, rtol=1e-9)
    assert_equal(b, [1, 1, 1])
    assert_allclose(ordered_beta.fit(1 - x, fix_a=[1, 1, 1], decreasing=True)[1], want, rtol=1e-9)


def test_decreasing_with_a_fixed_vector():
    x = ordered_beta.rvs([2, 5], [6, 3], 400, 0)
    got = ordered_beta.fit(x[:, ::-1], fix_a=[5, 2], decreasing=True)
    assert_allclose(np.flip(got, axis=1), ordered_beta.fit(x, fix_a=[2, 5]), rtol=1e-9)


@pytest.mark.parametrize(
    ("x", "options", "message"),
    [
        ([[0.1, 0.2], [0.4, 0.3]], {}, r"increasing order, but x\[1\]"),
        ([[0.1, 0.2], [0.4, 0.3]], {"decreasing": True}, r"decreasing order, but x\[0\]"),
        ([[0.1, 0.2], [0.4, 1]], {}, r"between 0 and 1, but x\[1, 1\] is 1"),
        ([[0, 0.2], [0.4, 0.5]], {}, r"x\[0, 0\] is 0"),
        ([[0.1, np.nan], [0.4, 0.5]], {}, r"x\[0, 1\] is nan"),
        ([[0.1, 0.2]], {}, "too few rows"),
        ([0.1, 0.2], {}, r"shape \(2,\)"),
        ([[0.1, 0.2]], {"fix_a": [1, 2, 3]}, "`fix_a` must be a scalar or have shape"),
        ([[0.1, 0.2]], {"fix_b": [1, -2]}, r"fix_b\[1\] is -2"),
    ],
)
def test_bad_input(x, options, message):
    with pytest.raises(ValueError, match=message):
        ordered_beta.fit(x, **options)


def test_identical_rows_have_no_maximum():
    with pytest.raises(stats.FitError, match="did not converge"):
        ordered_beta.fit([[0.2, 0.6]] * 5)


def test_a_maximum_at_a_negative_shape_is_reported():
    # The ratios call for a[0] = 5 and a[0] + a[1] = 2.
    ratios = np.random.default_rng(0).beta([5, 2], 1, (500, 2))
    x = np.cumprod(ratios[:, ::-1], axis=1)[:, ::-1]
    with pytest.raises(stats.FitError, match=r"a\[1\] goes to 0"):
        ordered_beta.fit(x, fix_b=1)


@pytest.mark.parametrize("seed", range(4))
def test_the_maximum_within_bounds(seed):
    x = ordered_beta.rvs([2] * 5, 2, 20, seed)
    best = np.array(ordered_beta.fit(x, bounds=(0.5, 6)))
    assert np.isin(best, (0.5, 6)).any()
    assert_equal(best, np.clip(best, 0.5, 6))
    changes = np.random.default_rng(0).normal(0, 1e-3, (30, 2, 5))
    others = np.clip(best * (1 + changes), 0.5, 6)[:, :, None]
    likelihoods = ordered_beta.logpdf(x, others[:, 0], others[:, 1]).sum(axis=1)
    assert likelihoods.max() < ordered_beta.logpdf(x, *best).sum()


def test_bounds_turn_the_error_into_a_result():
    ratios = np.random.default_rng(0).beta([5, 2], 1, (500, 2))
    x = np.cumprod(ratios[:, ::-1], axis=1)[:, ::-1]
    with pytest.raises(stats.FitError, match=r"bounds=\(low, high\)"):
        ordered_beta.fit(x, fix_b=1)
    a, _ = ordered_beta.fit(x, fix_b=1, bounds=(0, np.inf))
    assert_allclose(a, [-2 / np.log(x[:, 0]).mean(), 1e-8], rtol=1e-7)


@pytest.mark.parametrize("bounds", [(2, 1), (-1, 1), (1, 2, 3), (np.nan, 1), (1e11, 1e12)])
def test_bad_bounds(bounds):
    with pytest.raises(ValueError, match="`bounds` must"):
        ordered_beta.fit([[0.1, 0.2], [0.3, 0.5]], bounds=bounds)
