"""Clusters and weights in a long table."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_equal

from orderedbeta_stats import Counts, curve_prior, order_test

TANKS = pd.DataFrame(
    {
        "dose": [0, 0, 0, 5, 5, 5, 5, 9, 9],
        "tank": list("abcabcdab"),
        "dead": [0, 5, 1, 6, 15, 3, 8, 10, 12],
        "exposed": [20, 20, 10, 20, 20, 12, 9, 10, 12],
    }
)
COLUMNS = {"level": "dose", "successes": "dead", "trials": "exposed"}


def by_the_formula(rows):
    """The design effects of one table, a level at a time."""
    statistic = freedom = room = 0
    levels = [(own.dead.to_numpy(), own.exposed.to_numpy()) for _, own in rows.groupby("dose")]
    for s, t in levels:
        if 0 < (p := s.sum() / t.sum()) < 1:
            statistic += np.sum((s - t * p) ** 2 / (t * p * (1 - p)))
            freedom += len(t) - 1
            room += np.sum((t - 1) * (1 - t / t.sum()))
    factor = freedom / (freedom - 2) if freedom >= 3 else 3
    rho = np.clip((statistic * factor - freedom) / room, 0, 1)
    return np.array([1 + rho * (t @ t / t.sum() - 1) for _, t in levels])


def tallies(rows):
    """A row for each tank and outcome, with the number of fish."""
    parts = rows.assign(n=rows.dead, dead=1), rows.assign(n=rows.exposed - rows.dead, dead=0)
    return pd.concat(parts, ignore_index=True)


def subjects(rows):
    rows = tallies(rows)
    return rows.loc[rows.index.repeat(rows.n)].sample(frac=1, random_state=0)


@pytest.mark.parametrize(
    ("rows", "options"),
    [
        (TANKS, {"cluster": True}),
        (TANKS, {"cluster": np.True_}),
        (TANKS, {"cluster": "tank"}),
        (TANKS, {"cluster": ["dose", "tank"]}),
        (subjects(TANKS), {"cluster": "tank", "trials": None}),
        (tallies(TANKS), {"cluster": "tank", "trials": None, "weights": "n"}),
    ],
)
def test_every_layout_gives_the_formula(rows, options):
    counts, effect = Counts.from_rows(rows, **COLUMNS | options), by_the_formula(TANKS)
    assert effect.min() > 3
    assert_allclose(counts.design_effect, effect)
    assert_allclose([counts.successes, counts.trials], [[6, 32, 22], [50, 61, 22]] / effect)


@pytest.mark.parametrize("missing", ["untried", "absent"])
def test_each_table_has_its_own_correlation(missing):
    other = TANKS.assign(dead=[2, 3, 1, 9, 11, 2, 8, 0, 0]).query("dose < 9")
    rows = pd.concat([TANKS.assign(site="north"), other.assign(site="south")], ignore_index=True)
    rows.loc[len(rows)] = [0, "z", np.nan, 20, "south"]
    counts = Counts.from_rows(rows, **COLUMNS, by="site", cluster="tank", missing=missing)
    assert_allclose(counts.design_effect, [by_the_formula(TANKS), [*by_the_formula(other), 1]])
    for same in counts, pickle.loads(pickle.dumps(counts)):
        assert_equal(same.loc["south"].design_effect, counts.design_effect[1])
    assert np.isnan(counts.trials[1, 2]) == (missing == "absent")


def test_several_factors():
    rows = pd.concat([TANKS.assign(sex="f"), TANKS.assign(sex="m")])
    counts = Counts.from_rows(rows, **COLUMNS | {"level": ["sex", "dose"]}, cluster="tank")
    assert_allclose(
        counts.design_effect, by_the_formula(rows.assign(dose=rows.dose + 10 * (rows.sex == "m")))
    )


def test_without_clusters_the_design_effect_is_one():
    for counts in Counts([[1, 2]], trials=5), Counts.from_rows(TANKS, **COLUMNS, cluster=False):
        assert_equal(counts.design_effect, np.ones(counts.successes.shape))
        assert not counts.design_effect.flags.writeable


def test_effective_counts_are_not_taken_for_proportions():
    rows = {"dose": [0] * 4 + [1] * 4, "dead": [0, 0, 0, 4, 0, 0, 0, 4]}
    counts = Counts.from_rows(rows, level="dose", successes="dead", trials=4, cluster=True)
    assert_equal([counts.successes, counts.trials], [[1, 1], [4, 4]])
    assert curve_prior(counts.labels).update(counts).std().min() > 0.1
    assert order_test(counts, rng=0).pvalue == 1


@pytest.mark.parametrize("cluster", [None, "tank"])
def test_a_proportion_for_each_tank_warns(cluster):
    with pytest.warns(RuntimeWarning, match="looks like proportions"):
        Counts.from_rows(TANKS.assign(dead=TANKS.dead / TANKS.exposed), **COLUMNS, cluster=cluster)


def test_weights_are_given_by_name():
    with pytest.raises(TypeError, match="given by their names"):
        Counts.from_rows(TANKS, **COLUMNS, weights=TANKS.exposed)


def test_too_few_clusters():
    with pytest.warns(RuntimeWarning, match="no level has two clusters, so nothing can be"):
        assert_equal(Counts.from_rows(TANKS, **COLUMNS, cluster="dose").design_effect, 1)
    with pytest.warns(RuntimeWarning, match="both successes and failures, so nothing can be"):
        Counts.from_rows(TANKS.assign(dead=0), **COLUMNS, cluster=True)
    with pytest.warns(RuntimeWarning, match="too few clusters"):
        counts = Counts.from_rows(TANKS[:4], **COLUMNS, cluster=True)
    assert_allclose(counts.design_effect, by_the_formula(TANKS[:4]))


def test_weights_repeat_rows():
    rows = TANKS.assign(n=[1, 0, 2, 3, 1, 1, 2, 1, 4])
    for cluster in False, "tank":
        got = Counts.from_rows(rows, **COLUMNS, weights="n", cluster=cluster)
        want = Counts.from_rows(rows.loc[rows.index.repeat(rows.n)], **COLUMNS, cluster=cluster)
        assert_allclose([got.successes, got.trials], [want.successes, want.trials])


@pytest.mark.parametrize(
    ("column", "options", "message"),
    [
        ([1, 2, -1, *[1] * 6], {"weights": "z"}, "not negative, but row 2"),
        ([1, np.inf, *[1] * 7], {"weights": "z"}, "finite"),
        ([1, np.nan, *[1] * 7], {"weights": "z"}, "'z' is empty.*row 1"),
        (1, {"weights": "z", "cluster": True}, "cannot be combined"),
        (1, {"weights": "exposed"}, "both counts and `weights`"),
        ([*"abc", None, *"abcab"], {"cluster": "z", "missing": "untried"}, "'z' is empty.*row 3"),
        (1, {"cluster": "litter"}, "no column 'litter'"),
    ],
)
def test_bad_columns(column, options, message):
    with pytest.raises(ValueError, match=message):
        Counts.from_rows(TANKS.assign(z=column), **COLUMNS, **options)


def litters(rng, tables, count, size, rate, rho):
    shape = tables, 4, count
    rates = rng.beta(rate * (1 / rho - 1), (1 - rate) * (1 / rho - 1), shape) if rho else rate
    table, dose, _ = np.indices(shape).reshape(3, -1)
    dead = rng.binomial(size, rates, shape).ravel()
    return {"table": table, "dose": dose, "dead": dead, "exposed": np.full(len(dead), size)}


def warnings_of(rows, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        Counts.from_rows(rows, **COLUMNS | options, by="table")
    return [str(warning.message) for warning in caught]


@pytest.mark.parametrize(("size", "rho"), [(12, 0.3), (10**6, 1e-4)])
def test_rows_that_differ_warn_once(size, rho):
    rows = litters(np.random.default_rng(0), 5, 10, size, 0.3, rho)
    (message,) = warnings_of(rows)
    assert "cluster=" in message
    assert not warnings_of(rows, cluster=False)
    assert not warnings_of(subjects(TANKS).assign(table=0), trials=None)


def test_a_small_assay_with_thrice_the_variance_warns():
    dead = [0, 3, 0, 1, 2, 11, 4, 7, 19, 10, 16, 13]  # Pearson's test has p = 0.001.
    rows = {"table": [0] * 12, "dose": np.repeat([0, 10, 30], 4), "dead": dead}
    assert len(warnings_of(rows, trials=20)) == 1


@pytest.mark.parametrize(
    "design", [(1, 10, 10, 0.3), (1, 2, 50, 0.5), (1, 30, 10, 0.005), (20, 5, 2, 0.1)]
)
def test_independent_rows_are_quiet(design):
    rng = np.random.default_rng(0)
    assert sum(len(warnings_of(litters(rng, *design, 0))) for _ in range(300)) <= 1


def test_weights_that_are_no_counts_of_rows_warn():
    rows = {"dose": [1, 1, 2], "dead": [0, 1, 1], "w": [0.4, 1, 2]}
    with pytest.warns(RuntimeWarning, match="column 'w'.*no whole number"):
        Counts.from_rows(rows, level="dose", successes="dead", weights="w")


def test_an_empty_list_of_clusters_is_refused():
    with pytest.raises(ValueError, match="`cluster` is an empty list"):
        Counts.from_rows({"dose": [1], "dead": [0]}, level="dose", successes="dead", cluster=[])
