"""The calibrator follows scikit-learn's conventions, and is the curve prior on its bins."""

import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_equal
from scipy import sparse, special
from sklearn.base import clone
from sklearn.datasets import make_classification
from sklearn.ensemble import StackingClassifier
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

from orderedbeta_stats import OrderWarning, curve_prior
from orderedbeta_stats.calibration import OrderedBetaCalibrator

RNG = np.random.default_rng(0)
SCORES = RNG.random((400, 1))
CLASSES = RNG.random(400) < SCORES[:, 0] ** 2


class OnTheFirstColumn(OrderedBetaCalibrator):
    """scikit-learn's checks pass several columns, so this drops all but the first."""

    def _scores(self, X, reset):
        if hasattr(X, "iloc"):
            X = X.iloc[:, :1]
        elif not sparse.issparse(X) and np.asarray(X).ndim == 2:
            X = np.asarray(X)[:, :1]
        return super()._scores(X, reset)


# The checks that cannot apply to one column of scores.
INAPPLICABLE = {
    "check_n_features_in": "it expects two columns to be counted",
    "check_n_features_in_after_fitting": "it expects four columns to be counted",
    "check_classifiers_train": "its classes cannot be told apart by a rise in the first column",
    "check_fit1d": "a flat sequence of scores is accepted, as by IsotonicRegression",
    "check_fit2d_predict1d": "a flat sequence of scores is accepted, as by IsotonicRegression",
}
if sklearn.__version__.startswith("1.6."):
    INAPPLICABLE["check_sample_weight_equivalence_on_dense_data"] = (
        "this version gives the two fits of a binary classifier different classes"
    )


CHECKS = parametrize_with_checks(
    [OnTheFirstColumn()], expected_failed_checks=lambda _: INAPPLICABLE
)


# Some versions of scikit-learn give its checks as a generator, which pytest warns of.
@pytest.mark.filterwarnings("ignore::orderedbeta_stats.OrderWarning", "ignore:.*each row occurred")
@pytest.mark.parametrize(CHECKS.args[0], list(CHECKS.args[1]), **CHECKS.kwargs)
def test_the_checks_of_scikit_learn(estimator, check):
    check(estimator)


def test_it_is_the_curve_prior_on_quantile_bins():
    fitted, order = OrderedBetaCalibrator(n_bins=4).fit(SCORES, CLASSES), SCORES[:, 0].argsort()
    edges = np.array([0, 59, 200, 341, 400])  # At (1 - cos(pi * k / 4)) / 2 of the rows.
    totals, won = np.add.reduceat([SCORES[order, 0], CLASSES[order]], edges[:-1], axis=1)
    # The normal scores of the middle rows are 0.991, 0.914 and 0.991 apart: in sixteenths, these.
    x, spacing = totals / np.diff(edges), np.cumsum([0, 16, 15, 16])
    assert_allclose(fitted.posterior_.labels, x)
    posterior = curve_prior(x, x=spacing).update(won, trials=np.diff(edges))
    want, new = posterior.rate_at([x[0], 0.5, x[-1]]), [-9, 0.5, 9]
    assert_allclose(fitted.predict_proba(new), np.transpose([1 - want.mean(), want.mean()]))
    assert_allclose(fitted.predict_interval(new, 0.8), want.interval(0.8))
    assert (fitted.predict(new).tolist(), fitted.n_features_in_) == ([False, False, True], 1)


def test_automatic_bins_grow_with_the_rows():
    assert [
        OrderedBetaCalibrator().fit(SCORES[:n], CLASSES[:n]).posterior_.dim for n in (100, 400)
    ] == [20, 40]


def test_ties_share_a_bin_and_few_values_each_have_one():
    scores = np.repeat([0.1, 0.2, 0.3, 0.4, 0.5], [1, 1, 396, 1, 1])
    assert OrderedBetaCalibrator().fit(scores, CLASSES).posterior_.labels == (
        0.1,
        0.2,
        0.3,
        0.4,
        0.5,
    )
    assert_allclose(
        OrderedBetaCalibrator(n_bins=4).fit(scores, CLASSES).posterior_.labels, [0.15, 0.3, 0.45]
    )


def test_constant_scores_give_the_share_of_the_class():
    fitted = OrderedBetaCalibrator().fit(np.full(400, 0.7), CLASSES)
    assert_allclose(fitted.predict_proba([0, 0.7, 1])[:, 1], (CLASSES.sum() + 0.5) / 401)


def test_weights_repeat_rows():
    weights = np.arange(400) % 3
    weighted = OrderedBetaCalibrator().fit(SCORES, CLASSES, weights)
    repeated = OrderedBetaCalibrator().fit(SCORES.repeat(weights), CLASSES.repeat(weights))
    assert_allclose(weighted.predict_proba(SCORES), repeated.predict_proba(SCORES))


def test_text_classes_and_falling_chances():
    names, scores = np.where(CLASSES, "ill", "well"), pd.Series(SCORES[:, 0], name="risk")
    fitted = OrderedBetaCalibrator(decreasing=True).fit(scores, names)
    assert fitted.predict(pd.DataFrame({"risk": [0.1, 0.95]})).tolist() == ["well", "ill"]
    with pytest.warns(OrderWarning, match="decreasing=True"):
        OrderedBetaCalibrator().fit(scores, names)


def test_in_a_stack_and_a_pipeline():
    X, y = make_classification(300, random_state=0)
    last = make_pipeline(StandardScaler(), OrderedBetaCalibrator(n_bins=20))
    stack = StackingClassifier([("bayes", GaussianNB())], final_estimator=last)
    fitted = clone(stack).fit(X, y)
    assert fitted.score(X, y) > 0.8
    assert_equal(pickle.loads(pickle.dumps(fitted)).predict_proba(X), fitted.predict_proba(X))


@pytest.mark.parametrize(
    ("options", "data", "message"),
    [
        ({}, (np.tile(SCORES, 2), CLASSES), "one column of scores"),
        ({}, (SCORES, np.arange(400) % 3), "3 classes"),
        ({}, (SCORES, np.ones(400)), "only one class"),
        ({}, ([0.1, np.nan], [0, 1]), "NaN"),
        ({}, ([0.1, 0.2], [0, 1], [1, -1]), "not negative"),
        ({"n_bins": "many"}, (SCORES, CLASSES), "n_bins"),
        ({"n_bins": 0}, (SCORES, CLASSES), "n_bins"),
        ({"n_bins": 10_001}, (SCORES, CLASSES), "n_bins"),
    ],
)
def test_bad_input(options, data, message):
    with pytest.raises(ValueError, match=message):
        OrderedBetaCalibrator(**options).fit(*data)


def test_without_scikit_learn_it_says_what_to_install():
    code = "import sys; sys.modules['sklearn'] = None; import orderedbeta_stats.calibration"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "orderedbeta-stats[sklearn]" in done.stderr


@pytest.mark.parametrize("scores", [[0, 1e-310, 0.5, 1], [-1.7e308, 1.5e308, 1.6e308, 1.7e308]])
def test_scores_at_the_limits_of_a_float(scores):
    fitted, plain = (OrderedBetaCalibrator().fit(x, [0, 0, 1, 1]) for x in (scores, range(4)))
    new = [scores[0], scores[0] / 2 + scores[1] / 2, scores[1]]
    assert_allclose(fitted.predict_proba(new), plain.predict_proba([0, 0.5, 1]))
    assert_allclose(fitted.predict_interval(new), plain.predict_interval([0, 0.5, 1]))


def test_the_top_scores_of_a_rare_class_are_held():
    rng = np.random.default_rng(0)
    scores = np.sort(special.expit(rng.normal(-8, 2.5, 20_000)))
    fitted = OrderedBetaCalibrator().fit(scores, rng.random(20_000) < scores)
    low, high = fitted.predict_interval(scores[-5:])
    assert ((low < scores[-5:]) & (scores[-5:] < high)).all()


@pytest.mark.parametrize(("rare", "cause"), [(30.5, "no whole number"), (30, "outcome alone")])
def test_class_weights_warn_once(rare, cause):
    classes = np.random.default_rng(1).random(400) < 0.1 * SCORES[:, 0]
    with pytest.warns(RuntimeWarning, match=cause) as caught:
        OrderedBetaCalibrator().fit(SCORES, classes, np.where(classes, rare, 1))
    assert len(caught) == 1
