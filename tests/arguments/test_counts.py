"""Counts that are plausibly not what was meant keep their result, and get a warning."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_equal

from orderedbeta_stats import ordered_beta, orders, plotting

PRIOR = ordered_beta([1, 1, 1], 1)
WON, TRIALS = pd.Series([8, 5, 2], [3, 2, 1]), pd.Series([30, 20, 10], [1, 2, 3])
CALLS = [
    lambda won, trials: PRIOR.update(won, trials=trials).a,
    lambda won, trials: PRIOR.predictive_logpmf(won, trials=trials),
    lambda won, trials: PRIOR.log_bayes_factor(won, trials=trials),
    lambda won, trials: ordered_beta.update(won, [1, 1, 1], 1, trials=trials).b,
    lambda won, trials: plotting.plot_bands(PRIOR, observed=(won, trials)).lines[1].get_ydata(),
]


@pytest.mark.parametrize("call", CALLS)
def test_series_in_different_orders(call):
    with pytest.warns(
        RuntimeWarning, match="`successes` and `trials` have the same labels in diff"
    ) as caught:
        got = call(WON, TRIALS)
    assert_equal(got, call(WON.to_numpy(), TRIALS.to_numpy()))
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    "call",
    [
        lambda: ordered_beta(WON, TRIALS),
        lambda: PRIOR.update(WON, failures=TRIALS),
        lambda: PRIOR.moment(WON, TRIALS),
        lambda: PRIOR.cdf(TRIALS / 30, lower_limit=WON / 30),
        lambda: orders.monotone(WON, TRIALS),
        lambda: PRIOR.update(
            pd.DataFrame([WON, WON], list("xy")), failures=pd.DataFrame([WON, WON], list("yx"))
        ),
    ],
)
def test_other_pairs_in_different_orders(call):
    with pytest.warns(RuntimeWarning, match="paired by position"):
        call()


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize("shares", [[2 / 30, 5 / 20, 8 / 10], [0.067, 0.25, 0.8]])
def test_proportions_for_counts(call, shares):
    with pytest.warns(RuntimeWarning, match="looks like proportions"):
        call(shares, [30, 20, 10])


@pytest.mark.parametrize(
    ("won", "trials"),
    [
        ([0.5, 2.5, 7.25], 10),
        ([0, 0.5, 1], 10),
        ([0.3, 0.7, 0.2], 1),
        ([0.3, 0.7, 0.2], 3),
        ([0.1, 0.2, 0.4], [2.5, 2.5, 2.5]),
        ([0, 1, 1], 20),
        (WON.sort_index(), TRIALS),
        (WON, TRIALS.set_axis([7, 8, 9])),
    ],
)
def test_honest_counts_stay_quiet(won, trials):
    assert_allclose(PRIOR.update(won, trials=trials).a, 1 + np.array(won))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda: PRIOR.update(pd.Series(["1", "2", "3"]), trials=5),
            r"text: convert it.*to_numeric",
        ),
        (lambda: PRIOR.update({"a": 1}.values(), trials=5), r"is a dict_values: pass list\(...\)"),
        (lambda: PRIOR.update((k for k in range(3)), trials=5), r"is a generator: pass list"),
        (
            lambda: PRIOR.update({"a": 1, "b": 2, "c": 3}, trials=5),
            "give the distribution `labels`",
        ),
        (lambda: PRIOR.update({1, 2, 3}, trials=5), "a list, which has an order"),
        (
            lambda: ordered_beta(1, 1).update([0, 1, 10], trials=10),
            r"prior sets the number of levels.*ordered_beta\(\[1\] \* 3, 1\)",
        ),
    ],
)
def test_messages_point_the_right_way(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()
