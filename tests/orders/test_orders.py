"""Orders as values: how they are built, and which are past the limits."""

import datetime
import pickle
from itertools import product

import numpy as np
import pandas as pd
import polars as pl
import pytest

from orderedbeta_stats import _orders, ordered_beta, orders


def read(order, n=4, **options):
    return ordered_beta([1] * n, 1, order=order, **options).order


@pytest.mark.parametrize(
    ("order", "text"),
    [
        (None, "0 < 1 < 2 < 3"),
        (np.argsort([30, 10, 40, 20]), "1 < 3 < 0 < 2"),
        (pd.Series([2, 0]), "2 < 0"),
        (np.array([[0, 1], [0, 2]]), "0 < (1, 2)"),
        ({(0, 1), (1, 2)}, "0 < 1 < 2"),
        (iter([range(4), orders.tie(1, 2)]), "0 < 1 = 2 < 3"),
        (["0 < 1", [(2, 3)]], "0 < 1 & 2 < 3"),
        (orders.umbrella(4, 0), "3 < 2 < 1 < 0"),
        ([orders.umbrella(3, 1)], "(0, 2) < 1"),
        (orders.grid(1, 4, 1), "0 < 1 < 2 < 3"),
        (orders.tie(3, 1), "1 = 3"),
        ([], "0, 1, 2, 3"),
    ],
)
def test_ways_to_write_an_order(order, text):
    assert str(read(order)) == text


def test_an_order_is_a_value():
    order = read(orders.umbrella(4, 1), decreasing=True)
    assert order == read("0 > 1 < 2 < 3") == read(order) == pickle.loads(pickle.dumps(order))
    assert order != read(orders.umbrella(4, 1))
    assert len({order, read(order)}) == 1
    with pytest.raises(AttributeError, match="immutable"):
        order._n = 5


def test_a_labelled_order_follows_its_labels():
    order = read("a < b", 3, labels=list("abc"))
    assert str(read(order, 3, labels=list("cba"))) == "a < b"


def test_scalars_take_their_number_from_the_order():
    assert ordered_beta(1, 1, order=orders.grid(2, 3)).dim == 6


def test_monotone_is_dominance():
    rows = np.random.default_rng(0).integers(0, 3, (14, 3))
    signs, pairs = np.array([1, -1, 1]), list(product(range(14), repeat=2))
    below = [(i, j) for i, j in pairs if (signs * rows[i] <= signs * rows[j]).all() and i != j]
    claims = [orders.tie(i, j) if (j, i) in below else (i, j) for i, j in below]
    assert orders.monotone(*rows.T, decreasing=[False, True, False]) == read(claims, 14)
    assert orders.monotone(*np.indices((2, 3, 2)).reshape(3, -1)) == orders.grid(2, 3, 2)


@pytest.mark.parametrize(
    "factor",
    [
        pd.Series([0.5, 9, 2], dtype="Float64"),
        pd.to_datetime(["2020-01-01", "2022-01-01", "2021-01-01"]),
        pd.Series(pd.to_datetime(["2020-01-01", "2022-01-01", "2021-01-01"], utc=True)),
        [datetime.date(2020, 1, day) for day in (1, 9, 2)],
        pd.Categorical(["low", "high", "mid"], ["low", "mid", "high"], ordered=True),
        pd.Series(pd.cut([1, 150, 50], [0, 40, 120, 200])),
        pl.Series(["low", "high", "mid"], dtype=pl.Enum(["low", "mid", "high"])),
        pl.Series([1, 9, 2]),
    ],
)
def test_factors(factor):
    assert str(orders.monotone(factor)) == "0 < 2 < 1"


def nested(depth):
    return [nested(depth - 1)] if depth else (0, 1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: read((1, 2, 3, 4)), r"position 4.*\(R counts from 1\)"),
        (lambda: read((0, -1)), "position -1"),
        (lambda: read([(0, 1), (1, 2), (2, 0)]), "cycle: 0 < 1 < 2 < 0"),
        (lambda: read([(0, 1, 2), orders.tie(0, 2)]), "cycle: 0 = 2 < 1 < 0 = 2"),
        (lambda: read([0.0, 1.0]), "but holds 0.0"),
        (lambda: read(np.eye(4, dtype=bool)), "but holds"),
        (lambda: read({0, 1}), "not a set"),
        (lambda: read({0: 1}), "`order` must be"),
        (lambda: read(3), "sequence of their own"),
        (lambda: read(nested(60)), "nests deeper"),
        (lambda: read(orders.grid(3)), "for 3 levels, but there are 4"),
        (lambda: read([orders.grid(5)]), "for 5 levels, but there are 4"),
        (lambda: read(orders.tie(0, 4)), "position 4"),
        (lambda: orders.tie([0, 1]), r"tie\(\*positions\)"),
        (lambda: orders.grid((2, 2)), r"grid\(\*shape\)"),
        (lambda: orders.grid(101, 100), "limit of 10000"),
        (lambda: orders.umbrella(4, 4), "`peak` must be a position from 0 to 3"),
        (lambda: orders.monotone(["40-79", "120+"]), "no order to trust"),
        (lambda: orders.monotone(pd.Categorical(["a", "b"])), "no order to trust"),
        (lambda: orders.monotone(pl.Series(["a", "b"], dtype=pl.Categorical)), "no order to trust"),
        (lambda: orders.monotone([1, np.nan]), "row 1 is nan"),
        (lambda: orders.monotone(pd.Series([1, None], dtype="Int64")), "missing values"),
        (lambda: orders.monotone([1, 2], [1, 2, 3]), r"one length, but have \[2, 3\]"),
        (lambda: orders.monotone([1, 2], decreasing=[True, False]), "2 entries, for 1 factors"),
        (lambda: ordered_beta([0.5] * 3, 0.5, order="0 = 1 < 2"), "tie 0 = 1 is improper"),
        (
            lambda: ordered_beta([[1, 1], [1, 1]], [[1, 1], [0.2, 0.3]], order="0 = 1"),
            r"table \[1\]",
        ),
    ],
)
def test_bad_orders(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


@pytest.mark.parametrize(("shape", "count"), [((4, 4), 70), ((8, 8), 12_870), ((2, 2, 2, 2), 168)])
def test_down_sets_are_counted(shape, count):
    assert _orders.lattice(orders.grid(*shape)._graph).size == count


@pytest.mark.parametrize(
    "order", [orders.grid(6, 4, 4), orders.grid(100, 100), [(0, k, 9999) for k in range(1, 9999)]]
)
def test_orders_past_the_limit_have_no_normalizer(order):
    with pytest.raises(ValueError, match=r"more than 20,000 down-sets.*use `sample"):
        ordered_beta(np.ones(10_000), 1, order=[order]).log_normalizer()


def test_the_taylor_path_has_a_lower_limit():
    with pytest.raises(ValueError, match=r"2,000 down-sets.*method='taylor'"):
        ordered_beta(1, 1, order=orders.grid(7, 7), method="taylor")
