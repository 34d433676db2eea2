"""Counts below a point from the two boxes on its sides."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_less
from scipy import stats

from orderedbeta_stats import ordered_beta, orders
from orderedbeta_stats._families.beta.chebyshev.confining import Confining
from orderedbeta_stats._families.beta.chebyshev.router import Router

from helpers import contract


@pytest.fixture
def only_splits(monkeypatch):
    """Every other way to count is shut."""
    monkeypatch.setattr(Router, "attempt", lambda self, request, out, patient: np.arange(len(out)))
    monkeypatch.setattr(Router, "prefers_confining", lambda *_: True)
    monkeypatch.setattr(Router, "adaptive_solution", None)
    monkeypatch.setattr(Confining, "_count_in_boxes", None)


@pytest.mark.parametrize("smoothing", [None, 2])
@pytest.mark.parametrize("trials", [20, 300])
def test_they_agree_with_the_adaptive_route(trials, smoothing, monkeypatch, request):
    order = [orders.grid(3, 3), orders.between(0.02, 1, 0), orders.between(0.25, 1, 8)]
    won = np.rint(trials * (0.1 + 0.15 * np.indices((3, 3)).sum(axis=0).ravel()))
    dist = ordered_beta(won + 1, trials + 1 - won, order=order, smoothing=smoothing)
    z = np.array([0.05, 0.3, 0.9])
    monkeypatch.setattr(Router, "_tries_direct_route", lambda *_: False)
    want = np.log(dist.count_below_pmf(z) + 1e-300)
    allowed = contract(dist, want)
    request.getfixturevalue("only_splits")
    got = dist.count_below_pmf(z)
    assert got[0, -1] == 0
    assert got[got > 0].min() < 1e-40
    assert_array_less(abs(np.log(got + 1e-300) - want), allowed)


@pytest.mark.parametrize("order", [None, orders.grid(2, 4)])
def test_equal_components_give_a_binomial(order, only_splits):
    a, z = np.array([[0.01], [3], [4e6]]).repeat(8, axis=1), np.array([[1e-9], [0.2495], [0.2503]])
    got = ordered_beta(a, 3 * a, order=order).count_below_pmf(z)
    want = stats.binom.pmf(np.arange(9), 8, stats.beta.cdf(z, a[:, 0], 3 * a[:, 0])[..., None])
    assert_allclose(got, want, rtol=1e-8, atol=1e-300)


def test_a_narrow_rate_that_pushes_a_wide_one_far_out(only_splits):
    """The first is 0.4 to nine digits, so the second is a beta variable above that."""
    dist = ordered_beta([8e8, 1], [1, 287], order=[(0, 1), orders.between(0, 0.4, 0)])
    below = -np.expm1(287 * np.log(0.598 / 0.6))
    assert_allclose(dist.count_below_pmf(0.402), [0, 1 - below, below], rtol=1e-6)
