"""Draws answer any question by simulation, and refuse what would mislead."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal, assert_array_less
from scipy import signal, stats

from orderedbeta_stats import Counts, Draws, curve_prior, ordered_beta, smooth_prior
from orderedbeta_stats._numerics import effective_size

PRICES = [5, 10, 20]
COUNTS = Counts([[10, 45, 60], [5, 20, 80]], trials=100, labels=PRICES, names=["north", "south"])
POSTERIOR = ordered_beta(1, 1, labels=PRICES).update(COUNTS)
RATES = POSTERIOR.sample(rng=0)
NORTH = RATES.loc["north"]


def test_they_are_the_seeded_draws_with_their_labels():
    assert_array_equal(RATES.values, POSTERIOR.rvs(4000, rng=0))
    assert (RATES.size, RATES.shape) == (4000, (2, 3))
    assert (RATES.names, RATES.labels) == (("north", "south"), (5, 10, 20))
    assert_array_equal(
        ordered_beta.sample([1, 2], 1, 5, rng=1), ordered_beta.rvs([1, 2], 1, 5, rng=1)
    )


def test_the_summary_is_within_its_own_error_of_the_exact_one():
    table, exact = RATES.summary(), POSTERIOR.summary()
    assert list(table) == [*exact, "mcse", "ess"]
    assert table.index.equals(exact.index)
    assert_array_less(abs(table["mean"] - exact["mean"]), 4 * table.mcse)
    assert_allclose(table.mcse, exact.sd / 4000**0.5, rtol=0.05)


@pytest.mark.parametrize(
    ("pick", "index", "names", "labels"),
    [
        (lambda d: d.loc["south"], (1,), None, (5, 10, 20)),
        (lambda d: d.loc["south", 10], (1, 1), None, None),
        (lambda d: d.loc[:, 20], (slice(None), 2), ("north", "south"), None),
        (lambda d: d.loc["north"].loc[10:20], (0, slice(1, 3)), None, (10, 20)),
        (lambda d: d.loc[["south"], [20, 5]], ([[1]], [2, 0]), ("south",), (20, 5)),
        (lambda d: d[..., ::-1], (..., slice(None, None, -1)), ("north", "south"), (20, 10, 5)),
        (lambda d: d[[0, 1], [2, 0]], ([0, 1], [2, 0]), None, None),
    ],
)
def test_labels_follow_a_selection(pick, index, names, labels):
    picked = pick(RATES)
    assert_array_equal(picked.values, RATES.values[(slice(None), *index)])
    assert (picked.names, picked.labels) == (names, labels)


def test_a_tuple_may_be_one_label():
    draws = ordered_beta(1, 1, labels=[("a", 1), ("b", 2)]).sample(9, rng=0)
    assert_array_equal(draws.loc["b", 2].values, draws.values[:, 1])


def test_arithmetic_acts_on_each_draw():
    values, by_price = NORTH.values, {20: 3, 5: 1, 10: 2}
    for factor in [1, 2, 3], np.arange(1, 4), by_price, pd.Series(by_price):
        for product in NORTH * factor, factor * NORTH:
            assert_array_equal(product.values, values * [1, 2, 3])
            assert product.labels == (5, 10, 20)
    assert_array_equal(
        np.log(RATES / RATES.loc["north", 5]).values[:, 0], np.log(values / values[:, :1])
    )
    assert_allclose((NORTH @ [1, 2, 3]).values, values @ [1, 2, 3])
    assert RATES.apply(lambda v: v.sum(axis=-1)).names == RATES.names
    assert_allclose((NORTH > 0.4).mean(), POSTERIOR[0].marginals().sf(0.4), atol=0.02)


def test_winners_share_their_ties_and_absent_levels_never_win():
    tied = ordered_beta([1, 1, 1], 1, order="0 < 1 = 2").sample(rng=0)
    assert_array_equal([tied.argmax_pmf(), tied.argmin_pmf()], [[0, 0.5, 0.5], [1, 0, 0]])
    ragged = ordered_beta([1] * 3, 1).update(
        Counts([[1, 2], [1, 2, 3]], trials=4, missing="absent")
    )
    draws = ragged.sample(50, rng=0)
    assert_array_equal(draws.argmax_pmf(), ragged.argmax_pmf())
    assert draws.summary().index.equals(ragged.summary().index)


def test_infinite_draws_give_infinite_ends():
    assert (1 / (NORTH.loc[10] > 0.45)).interval() == (1, np.inf)


@pytest.mark.parametrize(
    "prior", [curve_prior, smooth_prior, lambda x: ordered_beta(1, 1, labels=x)]
)
def test_rates_at_several_points_are_joint(prior):
    rates = prior(PRICES).update([2, 5, 9], trials=10).rate_at([5, 6, 6.01, 15, 99])
    draws = rates.sample(1500, rng=0)
    assert (np.diff(draws.values[:, :4]) >= 0).all()
    assert np.isnan(draws.mean()[4])
    assert draws.labels == (5, 6, 6.01, 15, 99)
    uniform = rates.cdf(draws.values[:150])
    assert min(stats.kstest(uniform[:, k], "uniform").pvalue for k in range(4)) > 0.002


def test_a_batch_of_rates_and_contrasts():
    draws = POSTERIOR.rate_at([[6], [7]]).sample(rng=0)
    assert (draws.labels, draws.names) == ((6, 7), ("north", "south"))
    assert_allclose(draws.mean(), POSTERIOR.rate_at([[6], [7]]).mean(), atol=0.003)
    gap = POSTERIOR.difference(20, 5)
    assert_allclose(gap.sample(rng=0).mean(), gap.mean(), atol=0.004)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: POSTERIOR.sample(0), ValueError, "`size` must be at least 1"),
        (lambda: POSTERIOR.rate_at(6).sample(2.5), TypeError, "`size` must be an integer"),
        (lambda: RATES.loc["west"], KeyError, "'west' is not a label"),
        (lambda: NORTH * {5: 1, 10: 1, 7: 1}, ValueError, "7"),
        (lambda: NORTH * [1, 2], ValueError, r"shapes \(3,\) and \(2,\) do not broadcast"),
        (lambda: RATES - POSTERIOR.sample(rng=0), ValueError, "separate calls"),
        (lambda: NORTH.apply(np.sum), ValueError, "must keep the 4000 draws"),
        (lambda: np.add.reduce(NORTH), TypeError, "use `apply`"),
        (lambda: bool(NORTH[0] > 0), TypeError, "neither true nor false"),
        (lambda: NORTH.interval(95), ValueError, "`confidence` must be one number between"),
        (lambda: NORTH[0].argmax_pmf(), ValueError, "of one number"),
        (lambda: Draws(np.zeros(3)), TypeError, "made by `sample`"),
    ],
)
def test_bad_input_names_its_cause(call, error, message):
    with pytest.raises(error, match=message):
        call()


def test_a_pickle_still_pairs_with_its_source():
    copy = pickle.loads(pickle.dumps(RATES > 0.3))
    assert (copy == (RATES > 0.3)).mean().all()
    assert (copy.names, copy.values.dtype) == (RATES.names, bool)


def autoregressive(rho):
    noise = np.random.default_rng(0).normal(size=(8, 4200, 20))
    return signal.lfilter([1], [1, -rho], noise, axis=1)[:, 200:]


@pytest.mark.parametrize("rho", [0, 0.5, 0.95])
def test_the_effective_size_of_an_autoregression(rho):
    found = effective_size(autoregressive(rho).reshape(-1, 20), 8)
    assert_allclose(np.median(found), 32_000 * (1 - rho) / (1 + rho), rtol=0.1)


def test_chains_that_disagree_are_worth_little():
    apart = autoregressive(0) + 5 * np.arange(8)[:, None, None]
    assert_array_less(effective_size(apart.reshape(-1, 20), 8), 16)


def test_arviz_takes_them_as_they_are():
    with warnings.catch_warnings():  # Its import announces its own plans.
        warnings.simplefilter("ignore")
        import arviz
    array = RATES.to_xarray("demand")
    assert array.dims == ("chain", "draw", "table", "level")
    assert array.sel(table="south", level=10).mean() == pytest.approx(RATES.mean()[1, 1])
    table = arviz.summary(array, round_to=8)
    assert_allclose(table.loc["demand[south, 10]", "mean"], RATES.mean()[1, 1], rtol=1e-6)
    assert_allclose(table.mcse_mean, RATES.summary().mcse, rtol=0.15)
