"""Labels, batches, absent levels, pickles, and the errors of the curve prior."""

import copy
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_equal

from orderedbeta_stats import (
    Counts,
    OrderWarning,
    curve_prior,
    ordered_beta_curve,
    ordered_beta_mixture,
    smooth_prior,
)

CURVE = curve_prior([1, 2, 4], seed=3).update([1, 4, 9], trials=10)
RAGGED = Counts([[1, 4, 9], [2, np.nan, 7]], trials=10, names=["a", "b"], missing="absent")


def test_decreasing_and_order_only_rename_the_levels():
    falling = curve_prior(3, decreasing=True).update([9, 4, 1], trials=10)
    named = curve_prior(["b", "c", "a"], order="a < b < c").update(
        {"a": 1, "b": 4, "c": 9}, trials=10
    )
    assert isinstance(falling, ordered_beta_curve)
    assert_equal(falling.mean()[::-1], CURVE.mean())
    assert_equal(named.mean()[[2, 0, 1]], CURVE.mean())
    assert named.threshold(0.5, x=[2, 4, 1]).median() == CURVE.threshold(0.5).median()
    assert named.difference("c", "a").mean() == CURVE.difference(4, 1).mean()


def test_updates_add_up():
    twice = curve_prior(3).update([0.5, 1, 4], trials=4).update([0.5, 3, 5], failures=[5.5, 3, 1])
    assert_equal(twice.mean(), CURVE.mean())


@pytest.mark.parametrize("x", [None, [0, 1, 5]])
def test_a_table_with_absent_levels_is_as_it_would_be_alone(x):
    prior, small = curve_prior(3, x=x), curve_prior(2)
    batch, alone = prior.update(RAGGED), small.update([2, 7], trials=10)
    assert_allclose(batch.mean()[1], np.insert(alone.mean(), 1, np.nan), rtol=1e-14)
    assert_allclose(batch.loc["b"].cov()[::2, ::2], alone.cov(), rtol=1e-14)
    assert prior.predictive_logpmf(RAGGED)[1] == small.predictive_logpmf([2, 7], trials=10)
    assert batch.cdf([0.3, 0, 0.8])[1] == alone.cdf([0.3, 0.8])
    assert batch.summary().index.tolist() == [("a", 0), ("a", 1), ("a", 2), ("b", 0), ("b", 2)]
    assert np.isnan(batch.rvs(2)[:, 1, 1]).all()
    assert np.isnan(batch.difference(1, 0).mean()).tolist() == [False, True]
    assert_equal(batch.count_below_pmf(1), [[0, 0, 0, 1], [0, 0, 1, 0]])


def test_each_table_may_have_its_own_doses():
    batch, doses = curve_prior(3).update(RAGGED), [[1, 2, 4], [10, np.nan, 300]]
    alone = curve_prior([10, 300]).update([2, 7], trials=10)
    want = [own.threshold(0.5, log=True).median() for own in (CURVE, alone)]
    assert_allclose(batch.threshold(0.5, x=doses, log=True).median(), want, rtol=1e-14)
    by_name = pd.DataFrame(doses[::-1], index=["b", "a"])
    assert_allclose(batch.threshold(0.5, x=by_name, log=True).median(), want, rtol=1e-14)
    with pytest.raises(ValueError, match=r"turns back in .*'a'"):
        batch.threshold(0.5, x=[[1, 5, 4], [1, 2, 3]])
    with pytest.raises(ValueError, match="finite"):
        batch.threshold(0.5, x=[[1, np.nan, 4], [1, 2, 3]])


def test_ragged_counts_take_ragged_doses():
    batch = curve_prior(3).update(Counts([[1, 4, 9], [2, 7]], trials=10, missing="absent"))
    alone = curve_prior([10, 300]).update([2, 7], trials=10)
    want = [own.threshold(0.5).median() for own in (CURVE, alone)]
    assert_allclose(batch.threshold(0.5, x=[[1, 2, 4], [10, 300]]).median(), want, rtol=1e-14)
    with pytest.raises(ValueError, match=r"x\[0, 2\] is nan"):
        batch.threshold(0.5, x=[[1, 2], [10, 300, 500]])


def test_where_x_comes_from():
    def median(levels, x=None, **call):
        prior = curve_prior(levels, x=x)
        return prior.update([1, 4, 9], trials=10).threshold(0.5, **call).median()

    position = median(3)
    assert 1 < position < 2
    assert median(["low", "mid", "high"]) == position
    assert median(3, x=[10, 20, 30]) == pytest.approx(10 + 10 * position)
    assert median(["0", "5", "10"], x=[10, 20, 30]) == pytest.approx(5 * position)
    assert CURVE.threshold(0.5, x=[0, 2, 4]).median() == pytest.approx(2 * position)
    with pytest.warns(RuntimeWarning, match="'control' is no number"):
        assert median(["control", 10, 20]) == position


def test_batches_broadcast_and_index():
    batch = curve_prior([1, 2, 4]).update([[[1, 4, 9]], [[0, 5, 5]]], trials=[[10], [20]])
    assert (batch.batch_shape, batch.rvs(5).shape) == ((2, 2), (5, 2, 2, 3))
    assert repr(batch[0]) == "<ordered_beta_curve, dim=3, batch_shape=(2,)>"
    assert_equal(batch[0, 0].interval(kind="shortest"), CURVE.interval(kind="shortest"))
    assert batch.threshold([[[0.3]], [[0.5]], [[0.7]]]).median().shape == (3, 2, 2)
    assert batch.benchmark_dose([0.1, 0.2]).rvs((4, 2, 2)).shape == (4, 2, 2)
    assert batch[:0].mean().shape == (0, 2, 3)


def test_counts_against_the_order_warn():
    with pytest.warns(OrderWarning, match="decreasing=True"):
        curve_prior([1, 2, 4, 8], bounds=(0.01, 1)).update([95, 70, 30, 4], trials=100)
    with pytest.warns(RuntimeWarning, match="order of the labels"):
        curve_prior([1, 8, 2, 4])


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda value: pickle.loads(pickle.dumps(value))])
def test_pickles(clone):
    prior = curve_prior(list("cab"), order="b < c < a", x=[1, 3, 0], bounds=(0.1, 0.9), seed=1)
    batch = prior.update(RAGGED)
    other = clone(batch)
    assert (other.labels, other.names) == (("c", "a", "b"), ("a", "b"))
    assert_equal(other.rvs(3), batch.rvs(3))
    for law in batch.marginal("c"), batch.rate_at(0.5), batch.threshold(0.5, log=True):
        assert_equal(clone(law).median(), law.median())
    for law in batch.benchmark_dose(0.2, risk="added"), CURVE.ratio(1, 4):
        assert_equal(clone(law).rvs(random_state=0), law.rvs(random_state=0))


@pytest.mark.parametrize(
    ("levels", "options", "message"),
    [
        (3, {"order": "0 < (1, 2)"}, "one chain.*smooth_prior"),
        (3, {"order": "0 < 1 = 2"}, "no ties"),
        (3, {"order": []}, "smooth_prior"),
        (4, {"x": [0, 1e-160, 1, 1e160]}, "gap from 0 to 1e-160"),
        (2, {"order": "0.25 < 0 < 1"}, "has bounds"),
        (3, {"bounds": (0.9, 0.1)}, "low < high"),
        (3, {"bounds": (0.5, 1.1)}, "between 0 and 1"),
        (3, {"bounds": (np.nan, 1)}, "between 0 and 1"),
        (3, {"bounds": 0.5}, r"\(low, high\)"),
        (3, {"x": [0, 1, 1]}, "1 more than once"),
        (3, {"x": [0, 2, 1]}, "turns back.*0, 2, 1"),
        (3, {"x": [0, 1]}, "each of the 3 levels"),
        (3, {"x": [0, 1, np.inf]}, "finite"),
        (0, {}, "levels"),
        (10**9, {}, "10,?000"),
    ],
)
def test_bad_priors(levels, options, message):
    with pytest.raises(ValueError, match=message):
        curve_prior(levels, **options)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: CURVE.benchmark_dose(10), ValueError, "`bmr`.*strictly between 0 and 1"),
        (lambda: CURVE.benchmark_dose(0), ValueError, "`bmr`"),
        (lambda: CURVE.benchmark_dose(risk="relative"), ValueError, "extra.*added"),
        (lambda: CURVE.benchmark_dose().mean(), AttributeError, "a benchmark dose has no 'mean'"),
        (lambda: CURVE.threshold(0.5, x=[0, 2, 1]), ValueError, "turns back"),
        (lambda: CURVE.rate_at(1, x=[-1, 0, 1], log=True), ValueError, "0 or more"),
        (lambda: CURVE.rate_at(1, x=[[0, 1, 2]]), ValueError, "each of the 3 levels"),
        (lambda: CURVE.update([1e10] * 3, failures=0), ValueError, "over all updates"),
        (lambda: CURVE.pdf([0.1, 0.2, 0.3]), NotImplementedError, "marginal"),
        (lambda: CURVE.probability("1 < 2"), NotImplementedError, "difference"),
        (lambda: CURVE.rvs(sampler="gibbs"), ValueError, "default"),
        (lambda: CURVE.components, AttributeError, "smooth_prior"),
        (lambda: CURVE.compare, AttributeError, "order_test"),
        (lambda: ordered_beta_mixture([smooth_prior(3), CURVE]), TypeError, "smooth_prior"),
        (lambda: ordered_beta_curve(3), TypeError, "curve_prior"),
    ],
)
def test_refusals(call, error, message):
    with pytest.raises(error, match=message):
        call()


DAYS = np.array([0, 10, 30], "timedelta64[D]")
TIMES = [
    DAYS,
    DAYS.tolist(),
    np.datetime64("2020-01-01") + DAYS,
    (np.datetime64(0, "D") + DAYS).tolist(),
]


@pytest.mark.parametrize("labels", [["0 mg", "10 mg", "30 mg"], ["0-9", "10-29", "30+"], *TIMES])
@pytest.mark.parametrize("member", ["threshold", "benchmark_dose", "rate_at"])
def test_positions_in_place_of_quantities_warn(labels, member):
    with pytest.warns(RuntimeWarning, match="positions.*Pass `x`"):
        getattr(curve_prior(labels), member)(0.5)


@pytest.mark.parametrize("times", TIMES)
def test_times_as_x_are_refused_with_advice_that_works(times):
    with pytest.raises(TypeError, match=r"dates - dates\[0\]"):
        curve_prior(times, x=times)
    days = (np.array(times) - times[0]).astype("timedelta64[D]") / np.timedelta64(1, "D")
    want = curve_prior([0, 10, 30], x=[0, 10, 30]).threshold(0.5).cdf(7)
    assert curve_prior(times, x=days).threshold(0.5).cdf(7) == want


@pytest.mark.parametrize(
    ("prior", "won"),
    [
        (curve_prior(1, bounds=(0.5, 0.98)), [1e5]),
        (curve_prior(3, bounds=(0.5, 0.98)), [1e5, 6e5, 9e5]),
        (curve_prior(3, bounds=(0.5, 0.98)), [6e5, 9e5, 9.9e5]),
        (smooth_prior(3, order="0 < 0.2 < (1, 2)"), [3e5, 6e5, 9e5]),
    ],
)
def test_counts_outside_the_bounds_warn(prior, won):
    with pytest.warns(OrderWarning, match="outside the bounds"):
        prior.update(won, trials=1e6)


def test_counts_on_a_bound_do_not_warn():
    won = np.random.default_rng(0).binomial(10**6, 0.5, (2000, 3))
    assert curve_prior(3, bounds=(0.5, 0.98)).update(won, trials=1e6).batch_shape == (2000,)


def test_advice_on_labels_names_each_prior():
    with pytest.raises(ValueError, match=r"curve_prior\(counts.labels\)"):
        curve_prior(2).update(Counts({"a": 1, "b": 2}, trials=5))
