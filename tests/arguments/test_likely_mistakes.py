"""Labels and names that are not what they seem, and limits that are checked first."""

import itertools

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pytest
import xarray as xr
from numpy.testing import assert_equal

from orderedbeta_stats import Counts, ordered_beta, smooth_prior

GRADES, ROWS = ["lo", "mid", "hi"], ["hi", "lo", "mid"]
COLUMN = pd.Series(pd.Categorical(ROWS, GRADES, ordered=True))
UNIQUE = [
    COLUMN.unique(),
    pd.CategoricalIndex(COLUMN),
    pl.Series(ROWS, dtype=pl.Enum(GRADES)),
    pa.array(COLUMN),
]


@pytest.mark.parametrize("labels", UNIQUE)
@pytest.mark.parametrize(
    "use",
    [
        lambda labels: ordered_beta(1, 1, labels=labels),
        smooth_prior,
        lambda labels: smooth_prior(GRADES, order=labels),
        lambda labels: smooth_prior(Counts([1, 2, 3], trials=5, labels=labels).labels),
        lambda labels: Counts.from_rows(
            {"grade": COLUMN, "won": [1, 0, 1]}, level="grade", successes="won", levels=labels
        ),
    ],
)
def test_an_ordered_categorical_out_of_its_own_order_warns(use, labels):
    with pytest.warns(RuntimeWarning, match="own order is 'lo', 'mid', 'hi'"):
        use(labels)


def test_an_ordered_categorical_is_not_reordered_and_may_be_overruled():
    assert ordered_beta(1, 1, labels=UNIQUE[0], order=range(3)).labels == tuple(ROWS)
    assert smooth_prior(UNIQUE[0].sort_values()).labels == tuple(GRADES)
    with pytest.warns(RuntimeWarning, match="own order"):
        smooth_prior(Counts(pd.Series([1, 2, 3], UNIQUE[1]), trials=5).labels)


@pytest.mark.parametrize(
    "doses",
    [
        [1, 2, 4, 1, "#VALUE!", 4],
        ["#DIV/0!", 1, 2, 4],
        [1, 2, 4, "control"],
        [1, 2, "lost", 4],
        [1, 2, 4, "Err:502"],
        [1, 2, 4, "4x"],
        [1, 2, 4, "-"],
        [1, 2, 4, 8, "a", "b"],
        ["1 mg", "2 mg", "4 mg", "control"],
        ["control", 4, 2, 1],
        [1, 2, 4, np.inf],
        ["1", "2", "inf"],
        ["about 0", 0, 1, 2],
        ["ca. 2", 1, 2, 4],
    ],
)
def test_a_stray_cell_among_doses_warns(doses):
    rows = {"dose": doses, "dead": [1] * len(doses)}
    counts = Counts.from_rows(rows, level="dose", successes="dead")
    with pytest.warns(RuntimeWarning, match="is no number"):
        smooth_prior(counts.labels)


@pytest.mark.parametrize(
    "labels",
    [
        ["control", 1, 2, 4],
        ["control", "solvent", "1", "2", "4"],
        [4, 2, 1, "control"],
        ["control (0)", 1, 2, 4],
        ["control 1", "control 2", 1, 2, 4],
        ["<5", "5", "10", "20"],
        ["-", "1+", "2+", "3+"],
        [0, 1, 2, "3+"],
        [0, 1, 2, "3 or more"],
        ["250 ug", "500 ug", "1 mg"],
        ["(0, 1]", "(1, 5]", "(5, inf]"],
        ["v1.8", "v1.9", "v1.10"],
        ["1.9.2", "1.10.0", "1.11.3"],
        ["Python 3.9", "Python 3.10", "Python 3.11"],
    ],
)
def test_controls_open_groups_and_versions_are_meant(labels):
    assert ordered_beta(1, 1, labels=labels).labels == tuple(labels)


@pytest.mark.parametrize("labels", [["0.5", "0.25", "1"], ["v1.7", "v1.9", "v1.8"]])
def test_decimals_and_versions_out_of_order_still_warn(labels):
    with pytest.warns(RuntimeWarning, match="neither rise nor fall"):
        ordered_beta(1, 1, labels=labels)


def shops(first, second):
    rows = {"shop": [first, first, second], "price": [1, 2, 1], "sold": [1, 0, 1]}
    return Counts.from_rows(rows, level="price", successes="sold", by="shop", missing="absent")


@pytest.mark.parametrize(
    "other",
    ["North.", "North,", '"North"', "'North", "North*", "North\0", "<b>North</b>", "north;"],
)
def test_names_that_differ_by_stray_punctuation_warn(other):
    with pytest.warns(RuntimeWarning, match="differ only by punctuation"):
        shops("North", other)


@pytest.mark.parametrize(
    "names", [("A", "A+"), ("A", "A-"), ("A", "A*"), ("C", "C#"), ("1.5", "15"), (".5", "5")]
)
def test_signs_in_names_are_meant(names):
    assert shops(*names).names == names


@pytest.mark.parametrize(
    "smoothing",
    [
        pd.Series({"c": 5, "b": 1}),
        pd.Series({"b": 5, "a": 1}),
        xr.DataArray([5, 1], {"step": ["c", "b"]}),
        pd.Series([1, 5]),
    ],
)
def test_smoothing_with_names_is_matched_by_them(smoothing):
    dist = ordered_beta(1, 1, labels=list("abc"), smoothing=smoothing)
    assert dict(dist.smoothing) == {("a", "b"): 1, ("b", "c"): 5}


def test_smoothing_with_other_names_is_refused():
    with pytest.raises(ValueError, match="Name each step"):
        ordered_beta(1, 1, labels=list("abc"), smoothing=pd.Series({"c": 5, "a": 1}))


def test_run_end_encoded_columns():
    columns = {"dose": [1, 1, 2, 2], "dead": [0, 1, 1, 1], "lab": list("xxxx")}
    table = pa.table({name: pc.run_end_encode(pa.array(v)) for name, v in columns.items()})
    counts = Counts.from_rows(table, level="dose", successes="dead", by="lab")
    assert_equal(counts.successes, [[1, 2]])


def test_empty_levels():
    with pytest.raises(ValueError, match="`levels` is empty"):
        Counts.from_rows({"dose": [1], "dead": [1]}, level="dose", successes="dead", levels=[])


@pytest.mark.parametrize(
    ("make", "name"),
    [
        (lambda: smooth_prior(10_001), "levels"),
        (lambda: smooth_prior(10**9), "levels"),
        (lambda: smooth_prior(range(10**12)), "levels"),
        (lambda: smooth_prior(itertools.count()), "levels"),
        (lambda: ordered_beta(1, 1, labels=range(10**12)), "labels"),
        (lambda: ordered_beta(1, 1, order=range(10**12)), "order"),
        (lambda: smooth_prior(3, order=[range(10**12)]), "order"),
    ],
)
def test_too_many_levels_are_refused_before_anything_is_built(make, name):
    with pytest.raises(ValueError, match=f"`{name}` has .* limit of 10000"):
        make()
