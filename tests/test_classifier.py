"""The classifier follows scikit-learn's conventions, and is the regression on its features."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import expit
from sklearn.base import clone
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

from orderedbeta_stats.classifier import MonotoneClassifier

RNG = np.random.default_rng(0)
FRAME = pd.DataFrame(
    {
        "debt": RNG.integers(6, size=400),
        "y": RNG.integers(4, size=400),
        "kind": pd.Categorical(RNG.choice(["car", "home"], 400)),
        "constant": 1,
    }
)
CHANCES = expit(FRAME.debt - FRAME.y - 1.5 + (FRAME.kind == "car")).to_numpy()
CLASSES = np.where(RNG.random(400) < CHANCES, "unpaid", "paid")
MODEL = MonotoneClassifier(
    monotonic_cst={"debt": 1, "y": -1}, categorical_features=["kind"], draws=400, random_state=0
)

INAPPLICABLE = {
    "check_sample_weight_equivalence_on_dense_data": "its 30 features are over the limit of 12",
    "check_classifiers_train": "its classes cannot be told apart by a rise in every feature",
}
CHECKS = parametrize_with_checks([MonotoneClassifier(draws=20)])


@pytest.fixture(scope="module")
def model():
    return clone(MODEL).fit(FRAME, CLASSES)


# The data of these checks follow no direction.
@pytest.mark.filterwarnings(
    "ignore::orderedbeta_stats.OrderWarning",
    "ignore:.*each row occurred",
    "ignore:the Markov chains",
)
@pytest.mark.parametrize(CHECKS.args[0], list(CHECKS.args[1]), **CHECKS.kwargs)
def test_the_checks_of_scikit_learn(estimator, check):
    if reason := INAPPLICABLE.get(getattr(check, "func", check).__name__):
        pytest.skip(reason)
    check(estimator)


def test_it_is_the_regression_on_named_features(model):
    chances, (low, high) = model.predict_proba(FRAME)[:, 1], model.predict_interval(FRAME)
    assert_array_equal(chances, model.fit_.rate_at(FRAME).mean())
    assert np.mean((low < CHANCES) & (high > CHANCES)) > 0.85
    assert list(model.fit_.summary().index) == ["debt", "y", "kind: home - car"]
    assert_array_equal(model.predict(FRAME), np.where(chances > 0.5, "unpaid", "paid"))


def test_beyond_a_range_it_keeps_the_ends_value(model):
    far, end = FRAME.assign(debt=99, y=-5), FRAME.assign(debt=5, y=0)
    assert_array_equal(model.predict_proba(far), model.predict_proba(end))


@pytest.mark.parametrize("categorical", [[2], [False, False, True, False], "from_dtype"])
def test_every_way_to_name_the_features(model, categorical):
    other = clone(MODEL).set_params(monotonic_cst=[1, -1, 0, 0], categorical_features=categorical)
    assert_array_equal(other.fit(FRAME, CLASSES).predict_proba(FRAME), model.predict_proba(FRAME))


def test_weights_are_repeats():
    times = np.arange(400) % 3
    weighted = clone(MODEL).fit(FRAME, CLASSES, sample_weight=times)
    repeated = clone(MODEL).fit(FRAME.loc[FRAME.index.repeat(times)], CLASSES.repeat(times))
    assert_allclose(weighted.predict_proba(FRAME), repeated.predict_proba(FRAME))


def test_in_a_pipeline_and_cross_validation():
    steps = make_pipeline(
        StandardScaler(), MonotoneClassifier(monotonic_cst=[1, -1], draws=400, random_state=0)
    )
    scores = cross_val_score(steps, FRAME[["debt", "y"]], CLASSES, cv=2, scoring="neg_log_loss")
    assert (
        -scores.mean() < 1.1 * -np.log(np.where(CLASSES == "unpaid", CHANCES, 1 - CHANCES)).mean()
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"monotonic_cst": {"age": 1}}, "names 'age'"),
        ({"monotonic_cst": [1, -1]}, "for each of the 4 features"),
        ({"monotonic_cst": 2}, "-1, 0 or 1"),
        ({"monotonic_cst": None}, "at least one feature"),
        ({"monotonic_cst": [1, 1, 1, 1]}, "categorical feature has no order"),
        ({"categorical_features": [7]}, "a mask, positions or names"),
    ],
)
def test_bad_settings_name_their_cause(options, message):
    with pytest.raises(ValueError, match=message):
        clone(MODEL).set_params(**options).fit(FRAME, CLASSES)
