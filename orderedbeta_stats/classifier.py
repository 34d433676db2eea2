"""A monotone classifier for scikit-learn. It needs scikit-learn, the extra ``sklearn``."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _arguments
from ._estimators import BinaryClassifier, row_weights, two_classes, validation
from ._families.regression import monotone_regression
from ._tools import Array, quiet

__all__ = ["MonotoneClassifier"]


class MonotoneClassifier(BinaryClassifier):
    """A binary classifier whose probabilities are monotone in the features, with intervals.

    It is `monotone_regression` with scikit-learn's interface, and has the same limits: 12 numeric
    features, 100 categories in all, and 100,000 distinct rows. Its results are simulated.

    Parameters
    ----------
    monotonic_cst : int, array_like of int or dict, optional
        For each feature, 1 if the chance of the second class rises with it, -1 if that falls, and 0
        if it may have any shape. One number serves every feature that is not categorical. A dict
        has the names of features, and leaves the others at 0. At least one must not be 0.
    categorical_features : array_like of bool, int or str, or "from_dtype", optional
        The features that have no order: a mask, their positions, their names, or those that a data
        frame holds as categories. A category that was not fitted is an error.
    draws : int, optional
        The number of draws of the surface.
    random_state : None, int or numpy.random.RandomState, optional
        The source of random numbers.

    Attributes
    ----------
    classes_ : ndarray, shape (2,)
        The two class labels, sorted.
    n_features_in_, feature_names_in_
        As in scikit-learn.
    fit_ : MonotoneFit
        The fit, for its effects and plots. Its columns have the names of the features, or else
        ``"x0"``, ``"x1"`` and so on. A feature that was constant is left out.

    Examples
    --------
    These rows are simulated, and the true chance is the product of the two features.

    >>> import numpy as np
    >>> from orderedbeta_stats.classifier import MonotoneClassifier
    >>> rng = np.random.default_rng(0)
    >>> X = rng.random((200, 2))
    >>> model = MonotoneClassifier(random_state=0).fit(X, rng.random(200) < X.prod(axis=1))
    >>> model.predict([[0.2, 0.9], [0.9, 0.9]])
    array([False,  True])
    """

    def __init__(
        self,
        *,
        monotonic_cst: Any = 1,
        categorical_features: Any = None,
        draws: int = 2000,
        random_state: Any = None,
    ) -> None:
        self.monotonic_cst = monotonic_cst
        self.categorical_features = categorical_features
        self.draws = draws
        self.random_state = random_state

    @property
    def _names(self) -> list[str]:
        numbered = [f"x{i}" for i in range(self.n_features_in_)]
        return list(getattr(self, "feature_names_in_", numbered))

    def _positions(self, names: Any, argument: str) -> list[int]:
        known = list(getattr(self, "feature_names_in_", ()))
        if unknown := [name for name in names if name not in known]:
            raise ValueError(f"`{argument}` names {str(unknown[0])!r}, but `X` has no such feature")
        return [known.index(name) for name in names]

    def _is_categorical(self, X: Any) -> Array:
        given, mask = self.categorical_features, np.zeros(self.n_features_in_, bool)
        if isinstance(given, str):
            _arguments.choice(given, "categorical_features", ("from_dtype",))
            kinds = [type(kind).__name__ for kind in getattr(X, "dtypes", mask)]
            return np.isin(kinds, ["CategoricalDtype", "Categorical", "Enum"])
        if given is None or not (given := np.asarray(given)).size:
            return mask
        if given.dtype.kind in "OU":
            given = np.array(self._positions(given.tolist(), "categorical_features"))
        is_mask = given.dtype == bool and given.shape == mask.shape
        if not (is_mask or (given.dtype.kind in "iu" and np.isin(given, range(len(mask))).all())):
            raise ValueError(
                f"`categorical_features` must be a mask, positions or names of the {len(mask)} "
                f"features, but is {self.categorical_features!r}"
            )
        mask[given] = True
        return mask

    def _directions(self, is_categorical: Array) -> Array:
        given, result = self.monotonic_cst, np.zeros(self.n_features_in_, object)
        if isinstance(given, dict):
            result[self._positions(given, "monotonic_cst")] = list(given.values())
        elif np.ndim(given):
            result = np.array(given, object)
        elif given is not None:
            result[~is_categorical] = given
        if result.shape != is_categorical.shape or not all(own in (-1, 0, 1) for own in result):
            raise ValueError(
                f"`monotonic_cst` must have -1, 0 or 1 for each of the {len(is_categorical)} "
                f"features, but is {given!r}"
            )
        if result[is_categorical].any():
            raise ValueError("a categorical feature has no order, so its `monotonic_cst` must be 0")
        return result

    def _columns(self, X: Any, reset: bool) -> dict[str, Array]:
        """The features by name. Only a categorical one may hold text."""
        has_text = self.categorical_features is not None
        array = validation.validate_data(self, X, reset=reset, dtype=object if has_text else float)
        if reset:
            self._categorical = self._is_categorical(X)
        columns = zip(self._names, array.T, self._categorical, strict=True)
        check = partial(validation.check_array, ensure_2d=False, dtype=float)
        return {name: column if is_kept else check(column) for name, column, is_kept in columns}

    @quiet
    def fit(
        self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None
    ) -> MonotoneClassifier:
        """Learn the chance of the second class.

        Parameters
        ----------
        X : array_like, shape (rows, features)
            The features, with no missing values.
        y : array_like, shape (rows,)
            The true classes, of which there must be two. They may be text.
        sample_weight : array_like, shape (rows,), optional
            How many times each row occurred. Class weights get a warning.

        Returns
        -------
        MonotoneClassifier
            The classifier itself.
        """
        columns = self._columns(X, reset=True)
        classes, is_second = two_classes(y)
        validation.check_consistent_length(*columns.values(), is_second)
        weights = row_weights(sample_weight, len(is_second))
        signs = self._directions(self._categorical)
        signs[self._categorical] = None
        used = {name: column[weights > 0] for name, column in columns.items()}
        varies = {
            name: sign for name, sign in zip(used, signs, strict=True) if len(set(used[name])) > 1
        }
        increasing, decreasing, free, groups = (
            [name for name, own in varies.items() if own == sign] for sign in (1, -1, 0, None)
        )
        if not increasing + decreasing:
            raise ValueError("`monotonic_cst` must be 1 or -1 for at least one feature that varies")
        # The two extra columns need names that no feature has.
        padding = "_" * max(map(len, columns))
        outcome, times = (name + padding * (name in columns) for name in ("y", "sample_weight"))
        self.fit_ = monotone_regression(
            {**columns, outcome: is_second, times: weights},
            successes=outcome,
            weights=times,
            increasing=increasing,
            decreasing=decreasing,
            free=free,
            groups=groups,
            draws=self.draws,
            progress=False,
            rng=validation.check_random_state(self.random_state).randint(2**31),
        )
        numeric = *increasing, *decreasing, *free
        self._ranges = {name: (min(used[name]), max(used[name])) for name in numeric}
        self.classes_ = classes
        return self

    @quiet
    def _chances(self, X: ArrayLike) -> Any:
        validation.check_is_fitted(self, "fit_")
        columns = self._columns(X, reset=False)
        inside = {name: np.clip(columns[name], *ends) for name, ends in self._ranges.items()}
        return self.fit_.rate_at(columns | inside)
