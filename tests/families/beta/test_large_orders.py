"""Orders that are too large for the exact engine are sampled, and say so."""

import pickle
from itertools import product
from unittest import mock

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal, assert_array_less
from scipy import optimize, stats

from orderedbeta_stats import Counts, ordered_beta, orders, smooth_prior
from orderedbeta_stats._families.beta.gibbs import runs

GRID = orders.grid(4, 4, 3)
FLAT = ordered_beta(1, 1, order=GRID)
FALLING = np.linspace(0.6, 0.2, 12)


@pytest.mark.parametrize(
    ("trials", "prior", "options"),
    [
        (10**7, 1, {"order": orders.grid(4, 3)}),
        (20, 1, {"order": [orders.grid(4, 3), orders.tie(0, 1), orders.between(0.42, 1, 7)]}),
        (3, 0.05, {"order": orders.grid(4, 3), "smoothing": 4, "decreasing": True}),
    ],
)
def test_the_chains_agree_with_the_exact_engine(trials, prior, options):
    shapes = prior + trials * FALLING, prior + trials * (1 - FALLING)
    with mock.patch("orderedbeta_stats._orders.refusal", return_value="too large"):
        sampled = ordered_beta(*shapes, **options)
    found, exact = sampled.sample(rng=0).summary(), ordered_beta(*shapes, **options)
    assert_array_less(abs(found["mean"] - exact.mean()), 4 * found.mcse)
    assert_allclose(found.sd, exact.std(), rtol=0.12)
    assert 400 <= found.ess.median() < 4000


def test_under_a_flat_prior_the_ranks_are_order_statistics():
    draws = FLAT.rvs(300, rng=0)
    cube = draws.reshape(-1, 4, 4, 3)
    assert all((np.diff(cube, axis=axis) >= 0).all() for axis in (1, 2, 3))
    assert stats.kstest(np.sort(draws)[:, 20], stats.beta(21, 28).cdf).pvalue > 0.01


def test_a_batch_with_absent_levels():
    won = np.where(np.arange(48) < [[48], [3]], 1.0, np.nan)
    posterior = FLAT.update(Counts(won, trials=3, missing="absent"))
    draws = posterior.sample(1000, rng=0)
    assert_array_equal(np.isnan(draws.mean()), np.isnan(won))
    assert_allclose(draws.mean()[1, :3], ordered_beta([2] * 3, 3).mean(), atol=0.015)
    assert draws.to_xarray().shape == (20, 50, 2, 48)


def test_the_mode_is_the_isotonic_fit():
    """The counts vary along one factor only, so the fit is that of a chain."""
    rates = np.array([0.1, 0.5, 0.3, 0.7])
    posterior = FLAT.update(np.repeat(1e9 * rates, 12), trials=1e9)
    assert_allclose(posterior.mode(), optimize.isotonic_regression(rates).x.repeat(12), rtol=1e-15)
    bounded = ordered_beta(posterior.a, posterior.b, order=[GRID, orders.between(0.45, 1, 12)])
    assert_allclose(bounded.mode(), np.repeat([0.1, 0.45, 0.45, 0.7], 12), rtol=1e-15)
    assert_allclose(pickle.loads(pickle.dumps(bounded)).reflect().mode(), 1 - bounded.mode()[::-1])


def test_what_needs_the_normalizer_says_to_sample():
    for ask in FLAT.mean, FLAT.summary, lambda: FLAT.cdf(0.5), lambda: FLAT.marginal(0).cdf(0.5):
        with pytest.raises(ValueError, match=r"down-sets.*use `sample\(\)`"):
            ask()
    with pytest.raises(ValueError, match=r"down-sets.*`monotone_regression`"):
        smooth_prior(48, order=GRID)
    with pytest.raises(ValueError, match="leave out `start` and `sweeps`"):
        FLAT.rvs(sampler="gibbs", sweeps=5)


def test_too_many_inequalities_are_refused():
    with pytest.raises(ValueError, match="over the limit of 100,000"):
        ordered_beta(np.ones(640), 1, order=list(product(range(320), range(320, 640))))


def test_chains_that_do_not_agree_warn(monkeypatch):
    monkeypatch.setattr(runs, "_MOST_WORK", 0)
    monkeypatch.setattr(runs, "stretch", lambda *_: None)
    with pytest.warns(RuntimeWarning, match="do not agree"):
        ordered_beta(1, 1, order=orders.grid(3, 50)).sample(rng=0)


def test_a_mean_that_rests_on_rare_draws_warns():
    with pytest.warns(RuntimeWarning, match="a few rare draws"):
        ordered_beta(0.01, 1, order=GRID).sample(rng=0)
