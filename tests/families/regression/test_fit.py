"""What a fit answers, and what it warns of. All the counts are simulated or made up."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal, assert_array_less
from scipy.special import expit

from orderedbeta_stats import OrderWarning, curve_prior, monotone_regression
from orderedbeta_stats._families.regression import runs
from orderedbeta_stats.plotting import plot_effects

INDEX = pd.MultiIndex.from_product([[1, 2, 4, 8, 16], [10, 20, 30], ["wild", "lab"]])
TABLE = INDEX.to_frame(index=False, name=["dose", "age", "strain"])


def truth(table):
    return expit(
        1.5 * np.log(table.dose / np.where(table.strain == "lab", 3, 6)) - (table.age - 20) / 20
    )


TABLE["dead"] = np.random.default_rng(0).binomial(60, truth(TABLE))
ROLES = {"increasing": "dose", "decreasing": "age", "groups": "strain"}


def fitted(table=TABLE, **options):
    options = {"successes": "dead", "trials": 60, "draws": 400, "rng": 0, **ROLES, **options}
    return monotone_regression(table, **options)


def of_one_factor(dead, **options):
    return fitted({"dose": range(len(dead)), "dead": dead}, decreasing=(), groups=(), **options)


@pytest.fixture(scope="module")
def fit():
    return fitted(draws=2000)


def test_it_finds_the_truth_and_shows_its_error(fit):
    table = fit.rate_at().summary()
    assert_array_less(abs(table["mean"] - truth(TABLE)), 3 * table.sd)
    assert 400 <= table.ess.median() <= 2000
    assert fit.heterogeneity == 1


def test_every_draw_is_monotone(fit):
    rows = pd.MultiIndex.from_product([np.linspace(1, 16, 23), np.linspace(30, 10, 11), ["lab"]])
    surface = fit.rate_at(rows.to_frame(name=["dose", "age", "strain"])).values.reshape(-1, 23, 11)
    assert min(np.diff(surface, axis=1).min(), np.diff(surface, axis=2).min()) >= 0


def test_new_rows(fit):
    rows = pd.DataFrame({"dose": [3, 17, None], "age": 15, "strain": "lab"}, index=list("abc"))
    rates = fit.rate_at(rows)
    assert_array_equal(np.isnan(rates.mean()), [False, True, True])
    assert rates.loc["a"].mean() == fit.rate_at({"dose": 3, "age": 15, "strain": "lab"}).mean()[0]


def test_an_effect_is_the_mean_over_the_trials(fit):
    effect = fit.effect("dose")
    assert effect.labels == (1, 2, 4, 8, 16)
    assert_allclose(effect.loc[4].values, fit.rate_at(TABLE.assign(dose=4)).values.mean(axis=1))
    table = fit.summary()
    assert list(table.index) == ["dose", "age", "strain: wild - lab"]
    assert_allclose(table["mean"].iloc[0], (effect[-1] - effect[0]).mean())
    assert (table.upper.iloc[1:] < 0).all()


def test_a_threshold_is_where_the_draws_reach_the_rate(fit):
    lc50 = fit.threshold(0.5, along="dose", at={"age": 20})
    rates = fit.rate_at({"dose": [3.2, 5.5], "age": 20, "strain": ["lab", "wild"]})
    assert_allclose(lc50.cdf([3.2, 5.5]), (rates > 0.5).mean(), atol=0.003)
    row = lc50.summary(reference="lab").loc["wild"]
    assert 1 < row.ratio_lower < 2 < row.ratio_upper  # The true ratio is 2.
    assert_array_equal(pickle.loads(pickle.dumps(lc50)).median(), lc50.median())
    assert fit.threshold(0.99, along="dose", at={"age": 30, "strain": "wild"}).median() == np.inf


@pytest.mark.parametrize("risk", ["extra", "added"])
def test_a_benchmark_dose_along_a_falling_factor(fit, risk):
    at = {"dose": 4, "strain": "lab"}
    start, later = fit.rate_at({**at, "age": [10, 22]}).values.T
    reached = start - later > 0.15 * (start if risk == "extra" else 1)
    found = fit.benchmark_dose(0.15, risk=risk, along="age", at=at).cdf(22)
    assert_allclose(found, reached.mean(), atol=0.003)


def test_a_reference_from_other_data(fit):
    other = curve_prior([1, 2, 4, 8]).update([1, 9, 30, 39], trials=40).threshold(0.5, log=True)
    lc50 = fit.threshold(0.5, along="dose", at={"age": 20, "strain": "wild"})
    ratios = lc50.rvs(50_000, rng=0) / other.rvs(50_000, rng=1)
    row = lc50.summary(reference=other).iloc[0]
    assert_allclose(
        [row.ratio_lower, row.ratio_upper], np.quantile(ratios, [0.025, 0.975]), rtol=0.02
    )


@pytest.fixture(scope="module")
def plain():
    return fitted().effect("strain").values


@pytest.mark.parametrize(
    ("change", "options"),
    [
        (lambda t: pl.DataFrame(t[::-1].to_dict("list")), {}),
        (lambda t: pa.table(t.assign(dose=t.dose / 1024).to_dict("list")), {}),
        (lambda t: t.assign(age=pd.to_timedelta(t.age, unit="D"), w=1), {"weights": "w"}),
        (
            lambda t: pd.concat(
                [t.assign(n=60), t.assign(dose=99, strain="x", dead=0, n=0), t[:1].assign(age=None)]
            ),
            {"trials": "n", "missing": "drop"},
        ),
    ],
)
@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_the_form_of_the_table_changes_nothing(plain, change, options):
    assert_allclose(fitted(change(TABLE), **options).effect("strain").values, plain, rtol=1e-6)


def test_text_with_levels_and_dates():
    days = pd.to_datetime("2020-01-01") + pd.to_timedelta(TABLE.dose, unit="D")
    table = TABLE.assign(dose=days, age=TABLE.age.map({10: "young", 20: "mid", 30: "old"}))
    fit = fitted(table, levels={"age": ["young", "mid", "old"], "strain": ["wild", "lab"]})
    assert fit.effect("age").labels == ("young", "mid", "old")
    assert fit.summary()["mean"]["strain: lab - wild"] > 0
    with pytest.warns(RuntimeWarning, match="positions 0, 1, 2"):
        fit.threshold(0.5, along="age", at={"dose": days[10]})


def test_a_free_column_may_turn():
    table = {
        "x": [0, 1] * 5,
        "z": np.repeat(range(5), 2),
        "dead": [5, 9, 25, 33, 45, 52, 24, 35, 4, 10],
    }
    fit = fitted(table, increasing="x", decreasing=(), groups=(), free="z")
    assert fit.effect("z").argmax_pmf()[2] > 0.99


def test_scatter_is_divided_out_unless_it_is_turned_off():
    rng = np.random.default_rng(0)
    table = TABLE.assign(
        dead=rng.binomial(60, rng.beta(11 * truth(TABLE), 11 * (1 - truth(TABLE))))
    )
    with pytest.warns(RuntimeWarning, match="heterogeneity factor of"):
        wide = fitted(table)
    expected = 60 * truth(TABLE)
    scatter = np.mean((table.dead - expected) ** 2 / (expected * (1 - truth(TABLE))))
    assert_allclose(wide.heterogeneity, scatter, rtol=0.25)
    narrow = fitted(table, cluster=False)
    assert narrow.heterogeneity == 1
    assert wide.rate_at().std().mean() > 1.4 * narrow.rate_at().std().mean()


def test_clusters_share_the_correction_of_counts():
    tanks = {"dose": [0, 0, 0, 5, 5, 5], "dead": [0, 5, 1, 6, 15, 10]}
    options = {"trials": 20, "decreasing": (), "groups": ()}
    assert_allclose(fitted(tanks, cluster=True, **options)._cells.effects, 8, atol=0.05)
    rows = {"dose": range(12), "dead": [0, 1] * 6, "family": [0, 1, 2] * 4}
    with pytest.warns(RuntimeWarning, match="lie in different cells"):
        fitted(rows, cluster="family", **{**options, "trials": None})


@pytest.mark.parametrize("dead", [[55, 40, 30, 12, 3], [3, 15, 40, 12]])
def test_counts_against_the_direction_warn(dead):
    with pytest.warns(OrderWarning, match="direction of 'dose'"):
        of_one_factor(dead, cluster=False)


def test_the_warning_names_only_the_wrong_factor():
    with pytest.warns(OrderWarning, match="'age', which is named in `increasing`") as caught:
        fitted(increasing=["dose", "age"], decreasing=(), cluster=False)
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("shares", "trials"), [([0, 0, 0], 20), ([0, 0, 1, 1], 20), ([0.1, 0.5, 0.6], 1e10)]
)
def test_extreme_counts_give_the_proportions(shares, trials):
    rates = of_one_factor(np.multiply(shares, trials), trials=trials).rate_at()
    assert_allclose(rates.mean(), shares, atol=0.15 / trials**0.5)


def test_chains_that_do_not_agree_warn(monkeypatch):
    monkeypatch.setattr(runs, "_MEDIAN", 0.5)
    monkeypatch.setattr(runs, "_LONGEST", 1)
    with pytest.warns(RuntimeWarning, match="do not agree"):
        of_one_factor([5, 30])


def test_the_progress_bar(capsys):
    of_one_factor([5, 30])
    assert not capsys.readouterr().err
    of_one_factor([5, 30], progress=True)
    assert "sampling" in capsys.readouterr().err


def test_many_rows_are_answered_in_blocks(fit):
    tracemalloc.start()
    try:
        fit.rate_at({"dose": np.linspace(1, 16, 8000), "age": 20, "strain": "lab"}).mean()
        assert tracemalloc.get_traced_memory()[1] < 8000 * 2000 * 8 / 3
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("table", "options", "error", "message"),
    [
        (TABLE, {"increasing": "dosis"}, ValueError, "no column 'dosis'"),
        (TABLE, {"free": "dose"}, ValueError, "'dose' is named twice"),
        (TABLE, {"free": "dead"}, ValueError, "'dead' is named twice"),
        (TABLE, {"increasing": (), "decreasing": ()}, ValueError, "at least one factor"),
        (TABLE, {"increasing": "strain", "groups": ()}, TypeError, "'strain' holds .* no order"),
        (TABLE, {"levels": {"strain": ["lab"]}}, ValueError, "'strain' has 'wild'"),
        (TABLE, {"levels": {"sex": [1]}}, ValueError, "`levels` has the column 'sex'"),
        (TABLE.replace({"dose": 4}, np.nan), {}, ValueError, "'dose' is empty .*missing='drop'"),
        (TABLE.replace({"dose": 4}, np.inf), {}, ValueError, "'dose' must be finite"),
        (TABLE.assign(age=np.nan), {"missing": "drop"}, ValueError, "every row .* column 'age'"),
        (TABLE.assign(dose=["1", "1,600"] * 15), {}, TypeError, "'dose' holds '1,600'"),
        (TABLE.assign(age=3), {}, ValueError, "'age' has only the value 3"),
        (TABLE, {"trials": 20}, ValueError, "impossible.*'dead'"),
        (TABLE, {"trials": 1e11}, ValueError, "'dead' give a cell .* over the limit"),
        (TABLE.assign(dead=0), {"trials": 0}, ValueError, "no row .* has any trials"),
        (TABLE, {"free": list("abcdefghijk")}, ValueError, "13 factors .* limit of 12"),
        (TABLE, {"draws": 0}, ValueError, "`draws` must be at least 1"),
        (TABLE, {"missing": "untried"}, ValueError, "`missing` must be one of"),
    ],
)
def test_bad_input_names_its_cause(table, options, error, message):
    with pytest.raises(error, match=message):
        fitted(table, **options)


@pytest.mark.parametrize(
    ("rows", "groups", "message"),
    [(101, 101, "'strain': 101.* limit of 100 "), (100_001, 2, "Round or bin .* 'dose'")],
)
def test_past_the_limits(rows, groups, message):
    each = np.arange(rows)
    with pytest.raises(ValueError, match=message):
        fitted({"dose": each, "age": each % 2, "strain": each % groups, "dead": 0 * each})


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda f: f.rate_at(TABLE.assign(strain="new")), "'strain' has 'new'.*groups of the fit"),
        (lambda f: f.rate_at({"dose": [1]}), "no column 'age'"),
        (lambda f: f.effect("sex"), "the fit has the columns 'dose'"),
        (lambda f: f.threshold(0.5), "`along` must be one of the factors"),
        (lambda f: f.threshold(0.5, along="dose"), "`at` must fix"),
        (lambda f: f.threshold(0.5, along="dose", at={"age": 99}), "'age' within its range"),
        (lambda f: f.threshold(1, along="dose", at={"age": 20}), "strictly between"),
        (lambda f: f.effect("age") - fitted().effect("age"), "separate fits"),
        (lambda f: plot_effects(f, "dose", by="dose"), "not that of `by`"),
    ],
)
def test_a_bad_question_names_its_cause(fit, ask, message):
    with pytest.raises(ValueError, match=message):
        ask(fit)


def test_the_panels_show_the_effects(fit):
    first, second = plot_effects(fit)
    assert (first.get_xlabel(), second.get_xlabel()) == ("dose", "age")
    assert_allclose(
        np.interp([10, 20, 30], *second.lines[0].get_data()), fit.effect("age").median(), atol=0.003
    )
    (ax,) = plot_effects(fit, "dose", by="strain")
    assert [text.get_text() for text in ax.get_legend().get_texts()][:2] == ["lab", "wild"]


def test_one_factor_shows_the_proportions():
    (ax,) = plot_effects(of_one_factor([6, 30, 54]))
    (marks,) = (line.get_ydata() for line in ax.lines if line.get_label() == "observed")
    assert_allclose(marks[~np.isnan(marks)], [0.1, 0.5, 0.9])
