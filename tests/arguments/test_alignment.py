"""Whatever carries names is matched by them, or the user is told."""

import contextlib
import datetime
import warnings
from collections import namedtuple

import mpmath
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_equal

from orderedbeta_stats import ordered_beta, orders

L = ["lo", "mid", "hi"]
P = ordered_beta(1, 1, labels=L)
T = pd.DataFrame({"x": [9, 1, 5], "n": [30, 10, 20]}, ["hi", "lo", "mid"])
DOSES = ordered_beta(1, 1, labels=[10, 20, 40, 80])
CURED = {40: 10, 10: 5, 80: 12, 20: 6}


def added(prior, successes, trials=40):
    return prior.update(successes, trials=trials).a - 1


class TestIntegerLabels:
    @pytest.mark.parametrize(
        "successes",
        [
            pd.Series(CURED),
            pd.Series(np.repeat(list(CURED), list(CURED.values()))).value_counts(),
            pd.DataFrame([CURED]),
            pd.DataFrame({"dose": np.repeat(list(CURED), list(CURED.values()))}).value_counts(),
            {f"{dose}.0": count for dose, count in CURED.items()},
        ],
    )
    def test_an_index_that_holds_the_labels(self, successes):
        assert_equal(added(DOSES, successes).ravel(), [5, 6, 10, 12])

    def test_row_numbers(self):
        grades = ordered_beta(1, 1, labels=[1, 2, 3])
        assert_equal(added(grades, pd.Series([4, 5, 6], [2, 0, 1])), [4, 5, 6])
        codes, won = ordered_beta(1, 1, labels=[0, 1, 2]), pd.Series([4, 5, 6], [2, 0, 1])
        with pytest.warns(RuntimeWarning, match="row numbers or labels"):
            assert_equal(added(codes, won), [4, 5, 6])
        assert_equal(added(codes, won.rename_axis("code")), [5, 6, 4])

    def test_nearly_the_labels(self):
        with pytest.warns(RuntimeWarning, match="some of them in other places"):
            added(DOSES, pd.Series([1, 2, 3, 4], [40, 10, 80, 25]))
        with pytest.raises(ValueError, match="lacks the label 20"):
            added(DOSES, pd.Series([1, 2, 3], [40, 10, 80]))

    def test_marginal(self):
        grades = ordered_beta(1, 1, labels=[1, 2, 3, 4, 5])
        with pytest.warns(RuntimeWarning, match="label=1 or position=1"):
            assert grades.marginal(1).args == (1,)
        found = [grades.marginal(k) for k in (0, 5, "2", -1)]
        found += grades.marginal(label=1), grades.marginal(position=1), DOSES.marginal(40)
        assert [marginal.args[0] for marginal in found] == [0, 4, 1, 4, 0, 1, 2]

    @pytest.mark.parametrize(
        ("call", "message"),
        [
            (lambda: DOSES.marginal(50), "none of the labels 10, 20"),
            (lambda: DOSES.marginal(position=10), "out of range"),
            (lambda: DOSES.marginal(label=1), "1 is not a label"),
            (lambda: DOSES.marginal(1, label=10), "exactly one"),
            (lambda: DOSES.marginal(), "exactly one"),
            (lambda: ordered_beta(1, 1).marginal(label=0), "no `labels`"),
        ],
    )
    def test_bad_components(self, call, message):
        with pytest.raises((ValueError, TypeError), match=message):
            call()


@pytest.mark.parametrize(
    ("labels", "k"),
    [
        ([True, False], False),
        (pd.to_timedelta([3, 1], "D"), np.timedelta64(1, "D")),
        (np.array([3, 1], "timedelta64[D]"), datetime.timedelta(1)),
        (np.array([0.3, 0.1], np.float32), 0.1),
        ([0.3, 0.1], np.float32(0.1)),
        ([3.0, 7.0], "7"),
        (pa.array(["b", "a"]), "a"),
        (pd.to_datetime(["2020-01-02", "2020-01-01"]), "2020-01-01"),
    ],
)
def test_spellings_of_a_label(labels, k):
    dist = ordered_beta(1, 1, labels=labels)
    assert dist.marginal(k).args == (1,)
    assert_equal(added(dist, {k: 2, dist.labels[0]: 1}), [1, 2])


def test_two_texts_must_agree_to_the_letter():
    with pytest.raises(ValueError, match="'1' is not a label"):
        ordered_beta(1, 1, labels=["01", "02"]).marginal("1")


@pytest.mark.parametrize(
    "successes",
    [
        [T.x, T.x],
        [[T.x], [T.x.sort_index()]],
        (dict(T.x), dict(T.x)),
        xr.DataArray(T.x),
        xr.DataArray(pd.concat([T.x, T.x], axis=1, keys=["p", "q"])),
        xr.Dataset({level: ("shop", [count]) for level, count in T.x.items()}),
        pa.table({level: [count] for level, count in T.x.items()}),
        namedtuple("Row", T.index)(*T.x),
    ],
)
def test_containers(successes):
    got = added(P, successes)
    assert_equal(got, np.broadcast_to([1, 5, 9], got.shape))


SQUARE = pd.DataFrame(np.eye(3), columns=L)


@pytest.mark.parametrize(
    ("successes", "trials", "message"),
    [
        (T.x, T.n.to_numpy()[::-1], "`trials` has no names"),
        (T.x, [10, 20, 30], "`trials` has no names"),
        (SQUARE[:2].set_axis(["x", "y"]), SQUARE[:2].set_axis(["y", "z"]), "different labels"),
        (SQUARE, pd.Series([5, 6, 7]), r"applied to the levels.*\[:, None\]"),
        ({k: SQUARE[k].iloc[:: 1 if k == "lo" else -1] for k in L}, 9, "different orders"),
        (pd.DataFrame(np.eye(3), L), 9, r"pass successes\.T"),
    ],
)
def test_doubts(successes, trials, message):
    with pytest.warns(RuntimeWarning, match=message):
        P.update(successes, trials=trials)


@pytest.mark.parametrize(
    ("successes", "trials", "message"),
    [
        (SQUARE[:2], pd.Series([5, 6]), r"\[:, None\]"),
        (SQUARE[:2], np.array([5, 6]), r"\[:, None\]"),
        (SQUARE.set_axis(list("xyz")), pd.Series([5, 6, 7], list("xyz")), r"\[:, None\]"),
        ([np.ma.array([1, 2, 3], mask=[0, 1, 0])] * 2, 9, "masked"),
        ([[1, np.ma.masked, 3]], 9, "masked"),
        (pd.Series([1, 2, 3], pd.array(["lo", None, "hi"], "string")), 9, "missing value among"),
        (SQUARE.set_axis(list("xyz")).replace(0, np.nan), 9, r"is nan \(at 'x', 'mid'\)"),
        (T.x, 4, r"must not exceed.*\(at 'mid'\)"),
        (pd.Series(["20", "20,113", "3"], L), 1e5, r"'20,113' \(at 'mid'\).*thousands=','"),
    ],
)
def test_errors(successes, trials, message):
    with pytest.raises((ValueError, TypeError), match=message):
        P.update(successes, trials=trials)


def test_an_index_with_missing_names_is_no_obstacle_to_positions():
    index = pd.array(["a", None, "c"], "string")
    won, trials = pd.Series([1, 2, 3], index), pd.Series([9, 9, 9], index.astype(object))
    assert_equal(added(ordered_beta([1] * 3, 1), won, trials), [1, 2, 3])


def test_expect():
    limits = pd.Series({"hi": 0.5, "lo": 0.1, "mid": 0.2})
    got = P.marginals().expect(lambda x: 1, lb=limits)
    assert_allclose(got, P.marginals().sf([0.1, 0.2, 0.5]), rtol=1e-10)
    assert_allclose(P.marginal("hi").expect(mpmath.log), -1 / 3, rtol=1e-10)


ROWS = ["north", "south", "east"]
WON = np.array([[1, 5, 9], [0, 2, 3], [4, 4, 8]])
X = np.array([[0.1, 0.4, 0.8], [0.2, 0.3, 0.5], [0.05, 0.6, 0.7]])
KINDS = {
    "frame": lambda f: f,
    "numbered frame": lambda f: f.reset_index(drop=True),
    "polars": lambda f: pl.DataFrame({str(k): f[k].tolist() for k in f}),
    "arrow": lambda f: pa.table({str(k): f[k].tolist() for k in f}),
    "xarray": lambda f: xr.DataArray(f.T),
    "dict of Series": lambda f: {k: f[k] for k in f},
    "list of Series": lambda f: [row for _, row in f.iterrows()],
    "list of dicts": lambda f: f.to_dict("records"),
}
# Each call takes a distribution, and a function that dresses a clean array.
CALLS = {
    "shapes": lambda d, v: ordered_beta.log_normalizer(
        v(WON + 1), v(X), labels=d.labels, order=d.order
    ),
    "update": lambda d, v: d.update(v(WON), trials=v(3 * WON + 1)).b,
    "failures": lambda d, v: d.predictive_logpmf(v(WON), failures=v(WON[::-1])),
    "factor": lambda d, v: d.log_bayes_factor(v(WON), trials=9),
    "pdf": lambda d, v: d.pdf(v(X)),
    "box": lambda d, v: d.cdf(v(X), lower_limit=v(X / 2)),
    "sf": lambda d, v: d.sf(v(X)),
    "moment": lambda d, v: d.moment(v(WON), v(X)),
    "rosenblatt": lambda d, v: d.inverse_rosenblatt(v(X)),
    "marginals": lambda d, v: d.marginals().cdf(v(X)) + d.marginals().interval(v(X))[0],
    "start": lambda d, v: d.rvs(3, rng=0, sampler="gibbs", sweeps=2, start=v(X)).shape,
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("labels", [L, [10, 40, 20], [2, 0, 1]])
def test_any_shuffle_gives_the_clean_result_or_a_message(kind, labels):
    rng, matched = np.random.default_rng(0), 0
    dist = ordered_beta([1, 2, 3], 2, labels=labels, order=orders.grid(3))
    # Only these can show that the rows of two arguments are in different orders.
    rows_named = kind in ("frame", "xarray", "dict of Series")
    for call in CALLS.values():
        for apart in {False, rows_named}:
            rows, used = rng.permutation(3), []

            def dress(values, rows=rows, used=used, apart=apart):
                used.append(rng.permutation(3) if apart else rows)
                frame = pd.DataFrame(values, ROWS, labels)
                return KINDS[kind](frame.iloc[used[-1], rng.permutation(3)])

            with warnings.catch_warnings(record=True) as told:
                warnings.simplefilter("always")
                got = None
                with contextlib.suppress(ValueError):  # This may follow a warning.
                    got = call(dist, dress)
            if not told and not (call is CALLS["marginals"] and apart):
                assert_allclose(got, call(dist, lambda v, first=used[0]: v[first]), rtol=1e-12)
                matched += 1
    # A warning is no way out where the names leave no doubt.
    assert matched >= (len(CALLS) if 0 not in labels else 0)
