"""The mode, against known values, grids and the enumeration of all runs."""

import tracemalloc
from fractions import Fraction
from itertools import combinations, combinations_with_replacement, pairwise

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

from orderedbeta_stats import ordered_beta, orders


@pytest.mark.parametrize(
    ("a", "b", "want"),
    [
        ([5, 3, 10], [7, 9, 2], [0.3, 0.3, 0.9]),
        ([1, 3], [4, 1], [0, 1]),
        ([3, 0.5], [3, 5], [0.2, 0.2]),
        ([2, 1, 4], [4, 1, 2], [0.25, 0.25, 0.75]),
        ([2, 0.5, 10], [1.5, 0.9, 1.1], [2 / 3, 1, 1]),
        ([1, 1], [1, 1], [0.5, 0.5]),
        ([1.5, 0.5, 1], [0.5, 1.5, 1], [0.5, 0.5, 0.5]),
    ],
)
def test_known(a, b, want):
    assert_allclose(ordered_beta.mode(a, b), want, rtol=1e-15)


def test_no_grid_point_is_higher():
    # Shapes below 1 make the density multimodal.
    rng, checked = np.random.default_rng(0), 0
    grid = np.array(list(combinations_with_replacement(np.linspace(0.001, 0.999, 21), 4)))
    for _ in range(1500):
        s, f = rng.choice([-0.75, -0.5, -0.25, 0, 0, 0.25, 0.5, 1, 3], (2, 4))
        if min(s.cumsum().min(), f[::-1].cumsum().min()) >= 0:
            mode = ordered_beta.mode(s + 1, f + 1)
            assert (np.diff(mode) >= 0).all()
            x = np.clip(mode, 1e-15, 1 - 1e-15)
            scores = [np.log(v) @ s + special.log1p(-v) @ f for v in (x, grid)]
            assert scores[0] >= scores[1].max() - 1e-9, (s, f)
            checked += 1
    assert checked > 300


@pytest.mark.parametrize(
    ("a", "b", "decreasing", "message"),
    [
        ([0.5, 9], [3, 3], False, r"unbounded at 0, because a\[0\] < 1"),
        ([9, 0.5], [3, 3], True, r"unbounded at 0, because a\[1\] < 1"),
        ([3, 3], [0.5, 1.25], False, r"unbounded at 1, because b\[0:2\].mean\(\) < 1"),
    ],
)
def test_unbounded(a, b, decreasing, message):
    with pytest.raises(ValueError, match=message):
        ordered_beta.mode(a, b, decreasing=decreasing)


def best_runs(a, b):
    """The candidates' scores and points, from every way to cut the chain into runs."""
    s, f = ([Fraction(v) - 1 for v in side] for side in (a, b))
    for count in range(len(a)):
        for cuts in combinations(range(1, len(a)), count):
            runs = [(sum(s[i:j]), sum(f[i:j]), j - i) for i, j in pairwise([0, *cuts, len(a)])]
            if all(min(p, q) >= 0 and p + q for p, q, _ in runs):
                x = [p / (p + q) for p, q, size in runs for _ in range(size)]
                if x == sorted(x):
                    parts = [(v, v / (p + q)) for p, q, _ in runs for v in (p, q) if v]
                    yield mpmath.fsum(mpmath.log(rate) * v for v, rate in parts), x


@pytest.mark.parametrize(
    "shapes",
    [
        [0.1, 0.3, 0.5, 0.7, 0.9, 1.1, 1.3, 1.5, 1.9, 2, 10],
        [1e-8, 0.5, 1 + 1e-12, 1.7, 3, 1e5, 1e10],
    ],
)
def test_against_all_runs(shapes):
    rng, checked = np.random.default_rng(0), 0
    for _ in range(1400):
        a, b = rng.choice(shapes, (2, rng.integers(2, 7)))
        try:
            got = ordered_beta.mode(a, b)
        except ValueError:
            continue
        with mpmath.workdps(40):
            candidates = list(best_runs(a, b))
            top = max((score for score, _ in candidates), default=0)
            best = [x for score, x in candidates if score >= top * (1 + mpmath.mpf(1e-15))]
        if best:
            assert any(np.allclose(got, np.array(x, float), 1e-12, 0) for x in best), (a, b)
            checked += 1
    assert checked > 150


def test_a_long_chain_with_a_convex_level_needs_little_memory():
    a = np.full(1500, 2.0)
    a[750] = 0.5
    tracemalloc.start()
    try:
        assert_allclose(ordered_beta.mode(a, a), 0.5, rtol=1e-15)
        assert tracemalloc.get_traced_memory()[1] < 5e6
    finally:
        tracemalloc.stop()


def test_an_untried_level_above_a_bound():
    prior = ordered_beta([0.5] * 3, 0.5, order="0.5 < 0 < 1 < 2")
    mode = prior.update([0, 14, 19], trials=[0, 20, 20]).mode()
    assert_allclose(mode, [13 / 18, 13 / 18, 18.5 / 19], rtol=1e-14)


@pytest.mark.parametrize("ends", [(0.3, 0.7), (0.02, 0.6), (0.5, 0.99)])
def test_no_grid_point_within_bounds_is_higher(ends):
    rng, grid = np.random.default_rng(0), np.linspace(*ends, 400)
    for _ in range(150):
        a, b = rng.choice([0.2, 0.5, 1, 1.5, 3, 9], (2, rng.integers(1, 6)))
        dist = ordered_beta(a, b, order=[range(len(a)), orders.between(*ends)])
        best, mode = np.zeros(len(grid)), dist.mode()
        for p, q in zip(a - 1, b - 1, strict=True):
            best = np.maximum.accumulate(best + p * np.log(grid) + q * np.log1p(-grid))
        assert (np.diff(mode, prepend=ends[0], append=ends[1]) >= 0).all()
        assert (a - 1) @ np.log(mode) + (b - 1) @ np.log1p(-mode) > best[-1] - 1e-12
