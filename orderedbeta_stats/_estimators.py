"""What the two estimators for scikit-learn share: their checks of input, and their predictions."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _arguments
from ._tools import Array

try:
    from sklearn.base import BaseEstimator, ClassifierMixin
    from sklearn.utils import multiclass, validation
except ImportError as error:
    raise ImportError(
        "this module needs scikit-learn 1.6 or later: run `pip install -U scikit-learn`, "
        "or install this package with its extra, `orderedbeta-stats[sklearn]`"
    ) from error


class BinaryClassifier(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """A base class. A subclass sets `classes_`, and supplies `_chances`."""

    classes_: Array

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags

    def _chances(self, X: ArrayLike) -> Any:
        """The chance of the second class for each row, with the methods `mean` and `interval`."""
        raise NotImplementedError

    def predict_proba(self, X: ArrayLike) -> Array:
        """The probability of each class, as an array of shape ``(rows, 2)``.

        Beyond the range of the values that were fitted, it keeps the value at the end.
        """
        second = self._chances(X).mean()
        return np.column_stack((1 - second, second))

    def predict(self, X: ArrayLike) -> Array:
        """The more probable class for each row."""
        is_second = self.predict_proba(X).argmax(axis=1)
        return self.classes_[is_second]

    def predict_interval(self, X: ArrayLike, confidence: float = 0.95) -> tuple[Array, Array]:
        """The two ends of an interval for the chance of the second class for each row.

        It holds that chance with the probability `confidence`, and leaves as much out on each side.
        """
        return self._chances(X).interval(confidence)


def two_classes(y: Any) -> tuple[Array, Array]:
    """The sorted classes, and whether each row is of the second."""
    y = validation.column_or_1d(y, warn=True)
    validation.assert_all_finite(y, input_name="y")
    multiclass.check_classification_targets(y)
    classes = np.unique(y)
    if len(classes) != 2:
        found = "only one class" if len(classes) == 1 else f"{len(classes)} classes"
        raise ValueError(f"Only binary classification is supported, but `y` has {found}")
    return classes, y == classes[1]


def row_weights(given: Any, rows: int) -> Array:
    """The checked `sample_weight`."""
    weights = _arguments.reals(1 if given is None else given, "sample_weight")
    if weights.shape not in ((), (rows,)):
        raise ValueError(f"`sample_weight` must have shape ({rows},), but has {weights.shape}")
    is_valid = (weights >= 0) & (weights < np.inf)
    _arguments.require(is_valid, weights, "sample_weight", "finite and not negative")
    if not weights.any():
        raise ValueError("`sample_weight` is zero in every row, so there is nothing to fit")
    return np.broadcast_to(weights, rows)
