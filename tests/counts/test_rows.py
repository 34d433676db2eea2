"""`Counts` from lists, frames and long tables, as people save them."""

import io
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_equal

from orderedbeta_stats import Counts, ordered_beta, orders

LONG = {"shop": list("nnssn"), "price": [8, 5, 5, 8, 5], "sold": [1, 2, 3, 4, 5], "seen": [9] * 5}
COLUMNS = {"level": "price", "successes": "sold", "trials": "seen"}
READERS = [pd.read_csv, pl.read_csv]


def read(reader, text, **options):
    return Counts.from_rows(
        reader(io.BytesIO(text.encode())), level="arm", successes="won", **options
    )


@pytest.mark.parametrize("kind", [dict, pd.DataFrame, pl.DataFrame, pa.table])
def test_repeated_rows_add_up(kind):
    counts = Counts.from_rows(kind(LONG), by="shop", **COLUMNS)
    assert (counts.labels, counts.names, counts.batch_shape) == ((5, 8), ("n", "s"), (2,))
    assert_equal([counts.successes, counts.trials], [[[7, 1], [3, 4]], [[18, 9], [9, 9]]])


def test_several_columns_make_factors():
    counts = Counts.from_rows(
        LONG | {"shop": [1, 1, 2, 2, 1]}, level=["shop", "price"], successes="sold", trials="seen"
    )
    assert counts.labels == ((1, 5), (1, 8), (2, 5), (2, 8))
    assert orders.monotone(*counts.factors) == orders.grid(2, 2)


def test_each_row_can_be_a_level():
    counts = Counts.from_rows(LONG, by="shop", missing="absent", **COLUMNS | {"level": None})
    assert_equal(counts.successes, [[1, 2, 5], [3, 4, np.nan]])


def test_categories_give_the_order_and_unused_ones_go():
    arm = pd.Categorical(["hi", "lo"], categories=["lo", "mid", "hi"], ordered=True)
    counts = Counts.from_rows(
        pd.DataFrame({"arm": arm, "won": [True, False]}), level="arm", successes="won"
    )
    assert (counts.labels, counts.successes.tolist()) == (("lo", "hi"), [0, 1])


@pytest.mark.parametrize("reader", READERS)
class TestFiles:
    def test_blank_rows_are_skipped(self, reader):
        assert_equal(read(reader, "arm,won\nA,1\n,\nB,0\n\n").trials, [1, 1])

    @pytest.mark.parametrize(
        ("text", "options", "cause"),
        [
            ("arm,won\nA,1\nA ,0\n", {}, "'arm'.*space"),
            ("arm,won\nA,yes\nB,no\n", {}, "'won'.*yes"),
            ('arm,won,n\nA,5,"1,000"\nB,6,900\n', {"trials": "n"}, "'n'.*1,000"),
            ('arm,won,n\nA,"5,5",10\nB,6,10\n', {"trials": "n"}, "'won'.*5,5"),
            ("arm,won,shop\nA,1,x\nB,0,\n", {"by": "shop"}, "'shop'"),
            ("arm,won\nA,1\n", {"by": "shop"}, "'shop'"),
            ("arm,won\nA,3\n", {}, "trials.*'won'"),
        ],
    )
    def test_a_fault_names_its_column(self, reader, text, options, cause):
        with pytest.raises((ValueError, TypeError), match=cause):
            read(reader, text, **options)

    def test_levels_that_differ_only_by_case(self, reader):
        with pytest.warns(RuntimeWarning, match="'arm'.*case"):
            read(reader, "arm,won\nlow,1\nLow,0\n")


def test_what_a_missing_cell_is():
    with pytest.raises(ValueError, match=r"\[0, 2\].*'untried'.*'absent'"):
        Counts([[1, 2], [1, 2, 3]], trials=5)
    assert_equal(Counts([1, np.nan], trials=5, missing="untried").trials, [5, 0])
    assert_equal(
        Counts(np.ma.array([1, 2], mask=[0, 1]), trials=5, missing="absent").trials, [5, np.nan]
    )
    with pytest.raises(ValueError, match="no level"):
        Counts([[1, 2], []], trials=5, missing="absent")


def test_impossible_rows_are_counted():
    with pytest.raises(ValueError, match="2 rows of counts are impossible"):
        Counts([[6, 1], [1, 1], [1, -1]], trials=5)


def test_frames_are_aligned_on_both_axes():
    won = pd.DataFrame([[1, 2], [3, 4]], ["n", "s"], ["a", "b"])
    assert_equal(Counts(won, trials=(10 * won).iloc[::-1, ::-1]).trials, 10 * won.to_numpy())


def test_names_follow_the_tables():
    counts = Counts.from_rows(LONG, by="shop", **COLUMNS)
    posterior = pickle.loads(pickle.dumps(ordered_beta(1, 1, labels=[8, 5]).update(counts)))
    assert (posterior.names, posterior[::-1].names, posterior.loc["s"].names) == (
        ("n", "s"),
        ("s", "n"),
        None,
    )
    assert_equal(posterior.loc["s"].a, [5, 4])
    assert_equal(posterior.update(counts[::-1]).a, [[3, 15], [9, 7]])
    assert_allclose(posterior.summary().loc[("s", 5), "mean"], posterior[1].mean()[1])
    with pytest.raises(ValueError, match="labels=counts.labels".replace(".", r"\.")):
        ordered_beta([1, 1], 1).update(counts)


@pytest.mark.parametrize("dtype", [pl.Int8, pl.Int64, pl.UInt32, pl.Float64])
def test_a_polars_frame_of_numbers(dtype):
    rows = pl.DataFrame({"dose": [5, 0, 5, 2], "dead": [3, 0, 4, 1]}).cast(dtype)
    counts = Counts.from_rows(rows, level="dose", successes="dead", trials=5)
    assert list(counts.labels) == [0, 2, 5]
    assert counts.successes.tolist() == [0, 1, 7]
