"""Properties that hold for any valid parameters. A leaked warning fails the test."""

from itertools import permutations

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_less, assert_equal
from scipy.special import logsumexp

from orderedbeta_stats import ordered_beta

from helpers import assert_log_close, contract

quick = settings(max_examples=60, derandomize=True, deadline=None, database=None)

shape = st.floats(-8, 9.9).map(lambda power: 10**power) | st.sampled_from([0.5, 1, 3, 40, 1e9])
unit = st.floats(0, 1) | st.floats(-300, 0).map(lambda power: 10**power)


@st.composite
def distributions(draw, longest=6):
    a, b = np.transpose(draw(st.lists(st.tuples(shape, shape), min_size=1, max_size=longest)))
    return ordered_beta(a, b)


@st.composite
def with_rows(draw, rows):
    dist = draw(distributions())
    values = draw(st.lists(unit, min_size=rows * dist.dim, max_size=rows * dist.dim))
    return dist, np.reshape(values, (rows, dist.dim))


@quick
@given(with_rows(3))
def test_joint_cdf_is_monotone_and_a_probability(case):
    dist, x = case
    x.sort(axis=0)
    for p in dist.cdf(x), dist.sf(x)[::-1], dist.cdf(x, lower_limit=x[0]):
        assert ((p >= 0) & (p <= 1)).all()
        assert (np.diff(p) >= -2 * contract(dist)).all()


@quick
@given(with_rows(4))
def test_marginal_tails_are_monotone_and_complementary(case):
    dist, x = case
    x.sort(axis=0)
    marginals = dist.marginals()
    cdf, sf = marginals.cdf(x), marginals.sf(x)
    assert ((cdf >= 0) & (cdf <= 1)).all()
    assert (np.diff(cdf, axis=0) >= -2 * contract(dist)).all()
    assert_allclose(cdf + sf, 1, rtol=1e-15)
    assert not np.isnan(marginals.logpdf(x)).any()


@quick
@given(with_rows(2))
def test_ppf_inverts_cdf(case):
    dist, q = case
    q = np.clip(q, 1e-300, 1)
    marginals, slack = dist.marginals(), contract(dist, np.log(q))
    x = marginals.ppf(q)
    assert_array_less(marginals.logcdf(x - 4 * np.spacing(x)), np.log(q) + slack)
    assert_array_less(np.log(q) - slack, marginals.logcdf(x + 4 * np.spacing(x)))


@quick
@given(distributions(longest=4))
def test_the_orders_have_total_probability_one(dist):
    orders = map(list, permutations(range(dist.dim)))
    logs = [ordered_beta.log_order_probability(dist.a[p], dist.b[p]) for p in orders]
    assert abs(logsumexp(logs)) < 1e-13 * max(10, np.sqrt(max(dist.a + dist.b)))


@quick
@given(distributions())
def test_reflection(dist):
    mirror, tol = dist.reflect(), 2 * contract(dist)
    assert_log_close(dist, mirror.log_order_probability(), dist.log_order_probability())
    assert_allclose(mirror.mean()[::-1], 1 - dist.mean(), rtol=0, atol=tol)
    assert_allclose(mirror.var()[::-1], dist.var(), rtol=100 * tol)


@quick
@given(with_rows(2))
def test_decreasing_only_reverses_the_axis(case):
    dist, x = case
    x.sort(axis=1)
    other = ordered_beta(dist.a[::-1], dist.b[::-1], decreasing=True)
    for name in "logpdf", "logcdf", "logsf":
        assert_allclose(getattr(other, name)(x[:, ::-1]), getattr(dist, name)(x), rtol=1e-13)
    for name in "mean", "var", "cov", "entropy", "log_normalizer":
        assert_allclose(np.flip(getattr(other, name)()), getattr(dist, name)(), rtol=1e-12)
    assert_allclose(other.marginals().sf(x[:, ::-1])[:, ::-1], dist.marginals().sf(x), 1e-12)
    assert_allclose(other.count_below_pmf(x), dist.count_below_pmf(x), rtol=1e-12)


@quick
@given(distributions(), st.integers(0, 2**32))
def test_two_updates_equal_one(dist, seed):
    won, lost = np.random.default_rng(seed).integers(0, 1000, (2, 2, dist.dim))
    twice = dist.update(won[0], failures=lost[0]).update(won[1], trials=won[1] + lost[1])
    once = dist.update(won.sum(axis=0), failures=lost.sum(axis=0))
    assert_allclose([twice.a, twice.b], [once.a, once.b], rtol=5e-16)


@quick
@given(with_rows(3))
def test_draws_are_ordered(case):
    dist, u = case
    for x in dist.rvs(20, rng=0), dist.inverse_rosenblatt(u):
        assert_equal(np.diff(x, prepend=0, append=1) >= 0, True)
