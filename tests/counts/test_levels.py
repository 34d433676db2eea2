"""The levels come in an order that somebody meant, or the caller is told."""

import datetime
import pickle
import unicodedata
import warnings
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_equal

from orderedbeta_stats import Counts, ordered_beta, ordered_beta_mixture, orders

T = pd.DataFrame({"l": [30, 10, 20], "s": [9, 1, 5], "t": 10})
WORDS = ["none", "mild", "moderate", "severe"]


def read(data, **more):
    return Counts.from_rows(data, **{"level": "l", "successes": "s", "trials": "t", **more})


def of_column(column, **more):
    return read(pd.DataFrame({"l": column, "s": 1, "t": 4, **more}), by="g" if more else None)


def chain(counts, **options):
    return ordered_beta(1, 1, labels=counts.labels, **options)


@pytest.mark.parametrize(
    ("column", "shown"),
    [
        (["10 mg", "100 mg", "20 mg"], "10 mg < 100 mg < 20 mg.*neither rise nor fall"),
        (["control", "dose 10", "dose 2", "dose 30"], "neither rise nor fall"),
        (["0-39", "120+", "40-79", "80-119"], "neither rise nor fall"),
        (["2024-03-01", "2024-01-05", "2024-02-01"], "neither rise nor fall"),
        (["Feb 2024", "Jan 2024", "Mar 2024"], "neither rise nor fall"),
        (["(0.5, 1.2]", "(-0.8, 0.1]", "(0.1, 0.5]"], "neither rise nor fall"),
        (["20", "10", "n/a", "30"], "20 < 10 < n/a < 30"),
        (["10", "20", "n/a", "30"], "'n/a' is no number"),
        (pd.Series(["low", "medium", "high"]).astype("category"), "high < low < medium.*sorted"),
        (["low", "high", "medium", "high", "low", "medium", "low"], "no one order"),
        (["low", "low", "high", "low", "high", "high", "high"], "no one order"),
    ],
)
def test_an_accidental_order_warns_unless_it_is_confirmed(column, shown):
    counts = pickle.loads(pickle.dumps(of_column(column)))
    with pytest.warns(RuntimeWarning, match=f"{shown}.*order=range"):
        chain(counts)
    confirmed = chain(counts, order=range(counts.dim))
    assert pickle.loads(pickle.dumps(confirmed)).order == orders.grid(counts.dim)


@pytest.mark.parametrize(
    "column",
    [
        WORDS,
        WORDS * 3,
        np.repeat(WORDS, [3, 1, 4, 2]),
        ["no", "yes"] * 4,
        ["AAA", "AA", "A", "BBB"],
        ["Aaa", "Aa1", "Aa2", "Aa3", "A1", "A2", "A3", "Baa1"],
        ["placebo", "250 ug", "500 ug", "1 mg", "2 mg"],
        ["1 day", "3 days", "1 week", "2 weeks", "1 month"],
        ["<5", "5-10", "10-20", ">20"],
        ["500 m", "1,000 m", "1,500 m", "10,000 m"],
        ["0,25 l", "0,5 l", "1 l"],
        ["1/4", "1/2", "3/4", "1"],
        ["(-inf, -1.5]", "(-1.5, -0.5]", "(-0.5, 2.0]", "(2.0, inf]"],
        ["Q3 2023", "Q4 2023", "Q1 2024"],
        ["30/11/2023", "15/12/2023", "02/01/2024"],
        ["Nov 2023", "Dec 2023", "Jan 2024"],
        ["100 mg", "20 mg", "10 mg"],
        pd.Categorical(WORDS[::-1], WORDS),
        pd.Categorical(["a", "b", "c"]),
        pd.cut([5, 1, 30], [0, 2, 10, 100]),
        [datetime.date(2024, month, 1) for month in (3, 1, 2)],
    ],
)
def test_a_chain_that_was_meant_is_quiet(column):
    counts = of_column(column)
    assert chain(counts).update(counts).order == orders.grid(counts.dim)


def test_several_factors_are_no_chain():
    counts = read({"l": [1, 1, 2, 2], "m": [1, 2, 1, 2], "s": [1] * 4}, level=["l", "m"], trials=3)
    with pytest.warns(RuntimeWarning, match=r"orders\.monotone\(\*counts\.factors\)"):
        chain(counts)
    assert chain(counts, order=orders.monotone(*counts.factors)).order == orders.grid(2, 2)
    assert ordered_beta(1, 1, labels=[(0, 10), (10, 20), (20, 50)]).dim == 3


@pytest.mark.parametrize("decreasing", [False, True])
def test_counts_show_that_falling_labels_were_an_accident(decreasing):
    """Finney's table of rotenone lists its highest dose first."""
    doses, dead = [10.2, 7.7, 5.1, 3.8, 2.6, 0], np.array([44, 42, 24, 16, 6, 0])
    against, along = (dead[::-1], dead) if decreasing else (dead, dead[::-1])
    prior = pickle.loads(pickle.dumps(ordered_beta(1, 1, labels=doses, decreasing=decreasing)))
    for dist in prior, ordered_beta_mixture([prior]):
        with pytest.warns(RuntimeWarning, match=f"plainly.*decreasing={not decreasing}"):
            dist.update(against, trials=50)
        assert np.ptp(dist.update(along, trials=50).mean()) > 0.8
    meant = ordered_beta(1, 1, labels=doses, order=range(6), decreasing=decreasing)
    assert np.ptp(meant.update(against, trials=50).mean()) < 0.2


def test_text_agrees_with_every_table():
    rows = {"g": list("xxyyy"), "l": ["low", "high", "low", "medium", "high"], "s": [1] * 5}
    want = "low", "medium", "high"
    assert chain(read(rows, trials=3, by="g", missing="absent")).labels == want
    wide = [{"low": 1, "high": 2}, {"low": 1, "medium": 2, "high": 3}]
    assert chain(Counts(wide, trials=3, missing="absent")).labels == want
    frames = [pd.DataFrame(rows)[some] for some in (slice(2), slice(2, 5))]
    arrow = pa.concat_tables(
        pa.Table.from_pandas(f.assign(l=pd.Categorical(f.l, f.l, True)), preserve_index=False)
        for f in frames
    )
    counts = read(arrow, trials=3, by="g", missing="absent")
    assert counts.labels == want
    assert_equal(counts.trials, [[3, np.nan, 3], [3, 3, 3]])


@pytest.mark.parametrize(("levels", "cause"), [("abcacb", "different"), ("ababac", "comes first")])
def test_tables_that_give_no_one_order(levels, cause):
    rows = {"g": [0, 0, 0, 1, 1, 1] if "d" in cause else [0, 0, 1, 1, 2, 2], "l": list(levels)}
    with pytest.warns(RuntimeWarning, match=cause):
        chain(read(rows | {"s": [1] * 6}, trials=3, by="g", missing="absent"))


def test_listed_levels():
    counts = read(T.astype({"l": str}), levels=[10, 15, 20, 30], missing="untried")
    assert_equal([counts.labels, counts.trials], [[10, 15, 20, 30], [10, 0, 10, 10]])
    rows = {"l": ["hi", "lo", "lo"], "m": [1, 2, 1], "s": [3, 2, 1]}
    both = read(rows, level=["l", "m"], trials=5, levels=[("lo", 1), ("lo", 2), ("hi", 1)])
    assert_equal([both.successes, *both.factors], [[1, 2, 3], [0, 0, 1], [1, 2, 1]])
    with pytest.raises(ValueError, match="'l' has 30, but `levels` has only 10, 20"):
        read(T, levels=[10, 20])
    with pytest.raises(ValueError, match=r"at 15.*no data"):
        read(T, levels=[10, 15, 20, 30])
    with pytest.raises(ValueError, match="`level` must name one"):
        read(T, levels=[10, 20, 30], level=None)


@pytest.mark.parametrize(
    "make", [orders.monotone, np.argsort, lambda column: orders.monotone(column.tolist())]
)
def test_an_order_of_the_rows_follows_them_to_the_labels(make):
    assert str(chain(read(T), order=make(T.l)).order) == "10 < 20 < 30"


def test_two_factors_follow_their_values():
    rows = T.assign(m=[1, 2, 1])
    counts = read(rows, level=["l", "m"])
    got = chain(counts, order=orders.monotone(rows.m, rows.l)).order
    assert got == chain(counts, order=orders.monotone(*counts.factors)).order


@pytest.mark.parametrize("order", [np.argsort(T.l.to_numpy()), orders.monotone(T.s)])
def test_an_order_that_may_be_of_the_rows_warns(order):
    rows = T if isinstance(order, np.ndarray) else T.assign(l=[20, 10, 30])
    with pytest.warns(RuntimeWarning, match="another order than the table's rows"):
        chain(read(rows), order=order)


def test_ranks_that_are_also_labels_warn():
    with pytest.warns(RuntimeWarning, match="also the labels"):
        ordered_beta(1, 1, labels=[1, 2, 3], order=orders.monotone([3, 1, 2]))


@pytest.mark.parametrize("data", [T.to_dict(), {"l": T.l, "s": T.s[::-1], "t": T.t}])
def test_columns_that_name_their_rows(data):
    assert_equal([read(data).labels, read(data).successes], [[10, 20, 30], [1, 5, 9]])


def test_columns_with_other_rows_warn():
    with pytest.warns(RuntimeWarning, match="name their rows differently"):
        read({"l": T.l, "s": T.s.set_axis([5, 6, 7]), "t": T.t})


def test_a_mask_is_no_list_of_names():
    counts = Counts([[1, 2], [3, 4], [5, 6]], trials=9, names=[0, 1, 2])
    dist = ordered_beta([1, 1], 1).update(counts)
    for each in counts, dist, ordered_beta_mixture([dist]):
        assert each.loc[[False, True, True]].names == (1, 2)
        mask = pd.Series([True, False, False], pd.Index([2, 1, 0], name="table"))
        assert each.loc[mask].names == each[mask].names == (2,)
        with pytest.raises(KeyError, match="boolean"):
            each.loc[True]


@pytest.mark.parametrize(
    "twin", [unicodedata.normalize("NFD", "é1"), "é\N{FULLWIDTH DIGIT ONE}", "é1\u200b"]
)
def test_one_name_in_two_forms(twin):
    with pytest.warns(RuntimeWarning, match="'l'.*Unicode"):
        of_column(["é1", twin])
    with pytest.warns(RuntimeWarning, match="Unicode"):
        Counts([{"é1": 1}, {twin: 2}], trials=3, missing="absent")


def test_totals():
    rows = pd.DataFrame({"l": ["a", "b", "Total"], "s": [1, 5, 6], "t": [9, 9, 18]})
    with pytest.warns(RuntimeWarning, match="'Total' are the sums.*level"):
        read(rows)
    with pytest.warns(RuntimeWarning, match="'Total' are the sums.*table"):
        read(rows.assign(m=1), level="m", by="l")
    with pytest.warns(RuntimeWarning, match="'yht.' are the sums"):
        read({"l": [*"abc", "yht."], "s": [1, 2, 4, 7], "t": [5, 9, 6, 20]})
    with pytest.warns(RuntimeWarning, match="'Total' are the sums.*table"):
        read(rows.assign(m=[1, 2, 3]), level="m", by="l", missing="absent")
    assert read(rows.assign(s=[1, 5, 16])).dim == read(rows.assign(l=list("abc"))).dim == 3


@pytest.mark.parametrize("kind", [pd.DataFrame, pl.DataFrame, pa.table])
def test_columns_named_like_methods(kind):
    data = kind({"collect": [2, 1], "column_names": [4, 3], "dims": [0, 0]})
    counts = Counts.from_rows(data, level="collect", successes="column_names", trials=50)
    assert_equal([counts.successes, counts.trials], [[3, 4], [50, 50]])


def test_ordinary_input():
    numbered = read(T.set_axis([0, 1, 2], axis=1), level=np.int64(0), successes=1, trials=2)
    assert_equal(numbered.trials, [10] * 3)
    binned = read(pa.Table.from_pandas(T.assign(l=pd.cut(T.l, [0, 15, 25, 100]))))
    assert chain(binned).labels == ("(0, 15]", "(15, 25]", "(25, 100]")
    decimals = read(T.assign(l=[Decimal("0.3"), Decimal("0.1"), Decimal("0.2")]))
    assert_equal(ordered_beta(1, 1, labels=[0.1, 0.2, 0.3]).update(decimals).a, [2, 6, 10])
    assert str(ordered_beta(1, 1, order=np.argsort([30, 10, 20])).order) == "1 < 2 < 0"
    with pytest.raises(ValueError, match=r"successes\.ravel\(\)"):
        ordered_beta(1, 1, order=orders.grid(2, 3)).update(np.ones((2, 3)), trials=5)
    lift = ordered_beta([1, 1], 1).ratio(0, 1)
    assert_allclose(lift.interval(), [0.025, 0.975], rtol=1e-9)


@pytest.mark.parametrize(
    "levels",
    [
        [0.5, 2, 10, 40],
        ["5 mg", "10 mg", "50 mg", "100 mg"],
        WORDS,
        pd.Categorical(WORDS, WORDS, ordered=True),
        pd.Categorical(WORDS),
        pd.to_datetime(["2023-12-30", "2024-01-02", "2024-02-01", "2024-10-01"]),
        ["2023-12-30", "2024-01-02", "2024-02-01", "2024-10-01"],
    ],
)
@pytest.mark.parametrize("tables", [1, 4])
def test_shuffled_rows_give_the_clean_posterior_or_a_message(levels, tables):
    rng = np.random.default_rng(tables)
    level, table = np.indices((4, tables, 60 // tables)).reshape(3, -1)[:2]
    won = rng.random(len(level)) < 0.1 + 0.25 * level
    rows = pd.DataFrame({"l": pd.Series(levels)[level].array, "g": table, "s": won})
    clean = ordered_beta([1] * 4, 1).update(
        won.reshape(4, tables, -1).sum(2).T, trials=60 // tables
    )
    for _ in range(10):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            counts = read(rows.sample(frac=1, random_state=rng), trials=None, by="g")
            posterior = chain(counts).update(counts)
        if caught:
            assert "in the order of the labels" in str(caught[0].message)
            assert isinstance(levels[0], str)
            assert not getattr(levels, "ordered", False)
        else:
            assert counts.labels == tuple(levels)
            assert_allclose(posterior.mean(), clean.mean(), rtol=1e-12)
