"""A calibrator for scikit-learn's classifiers. It needs scikit-learn, the extra ``sklearn``."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import issparse
from scipy.special import ndtri

from . import _arguments
from ._counts import Observed
from ._estimators import BinaryClassifier, row_weights, two_classes, validation
from ._families.curve import curve_prior
from ._tools import Array, quiet

__all__ = ["OrderedBetaCalibrator"]

# "auto" takes this many times the square root of the rows, up to a limit that bounds the time.
# Fewer bins blur a step, and more take longer; see benchmarks/calibrators.py.
_BINS_PER_ROOT, _MOST_AUTOMATIC_BINS = 2, 3000


class OrderedBetaCalibrator(BinaryClassifier):
    """Turn a classifier's scores into probabilities, with a credible interval for each.

    Like isotonic calibration, it assumes only that the chance of the second class rises with the
    score. Unlike it, the result has no steps, is never exactly 0 or 1, and says how sure it is.
    The scores are put into bins, which are smallest at the two ends, and a `curve_prior` is updated
    with the bins' counts. Fit it on scores of rows that the classifier was not trained on.

    Parameters
    ----------
    n_bins : int or "auto", optional
        The most bins, up to 10,000. Equal scores always share a bin, so there may be fewer. "auto"
        is twice the square root of the number of rows, up to 3,000.
    decreasing : bool, optional
        Whether the chance of the second class falls as the score rises.

    Attributes
    ----------
    classes_ : ndarray, shape (2,)
        The two class labels, sorted.
    n_features_in_ : int
        The number of columns, which is 1.
    posterior_ : ordered_beta_curve
        The chance of the second class in each bin. Its labels are the bins' mean scores, so
        ``plotting.plot_bands(calibrator.posterior_)`` draws a reliability diagram.

    Examples
    --------
    These scores are simulated, and the true chance is the square of the score.

    >>> import numpy as np
    >>> from orderedbeta_stats.calibration import OrderedBetaCalibrator
    >>> rng = np.random.default_rng(0)
    >>> scores = rng.random((2000, 1))
    >>> calibrator = OrderedBetaCalibrator().fit(scores, rng.random(2000) < scores[:, 0] ** 2)
    >>> calibrator.predict_proba([[0.5]]).round(2)
    array([[0.75, 0.25]])
    >>> np.round(calibrator.predict_interval([[0.5]]), 2)
    array([[0.2],
           [0.3]])
    """

    def __init__(self, *, n_bins: int | str = "auto", decreasing: bool = False) -> None:
        self.n_bins = n_bins
        self.decreasing = decreasing

    def _scores(self, X: Any, reset: bool) -> Array:
        """The one column of `X`, which may also be given as a flat sequence."""
        shape = X.shape if hasattr(X, "shape") else np.asarray(X).shape
        if len(shape) == 1 and not issparse(X):
            X = X.to_frame() if isinstance(getattr(X, "name", 0), str) else np.asarray(X)[:, None]
        elif len(shape) == 2 and shape[1] > 1 and not issparse(X):
            raise ValueError(
                f"X has {shape[1]} features, but {type(self).__name__} is expecting 1 features as "
                "input: one column of scores. From `predict_proba`, pass only the last column"
            )
        return validation.validate_data(self, X, reset=reset, dtype=np.float64)[:, 0]

    def _most_bins(self, rows: float) -> int:
        if isinstance(self.n_bins, str):
            _arguments.choice(self.n_bins, "n_bins", ("auto",))
            return int(min(np.ceil(_BINS_PER_ROOT * rows**0.5), _MOST_AUTOMATIC_BINS))
        count = _arguments.integer(self.n_bins, "n_bins", 1)
        return _arguments.check_number_of_levels(count, "n_bins")

    @quiet
    def fit(
        self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None
    ) -> OrderedBetaCalibrator:
        """Learn the chance of the second class at each score.

        Parameters
        ----------
        X : array_like, shape (rows, 1) or (rows,)
            The scores, such as the result of ``decision_function``. They need not be probabilities.
        y : array_like, shape (rows,)
            The true classes, of which there must be two. They may be text.
        sample_weight : array_like, shape (rows,), optional
            How many times each row occurred, so doubling them is like having twice the data.
            Weights that cannot be such counts, as class weights cannot, get a warning.

        Returns
        -------
        OrderedBetaCalibrator
            The calibrator itself.
        """
        scores = self._scores(X, reset=True)
        classes, is_second = two_classes(y)
        weights = row_weights(sample_weight, len(scores))
        validation.check_consistent_length(scores, is_second)
        are_doubtful = _arguments.warn_of_weights(weights, is_second, "`sample_weight`")

        used = weights > 0
        scores, which = np.unique(scores[used], return_inverse=True)
        won, lost = (np.bincount(which, (weights * own)[used]) for own in (is_second, ~is_second))
        starts = _starts_of_bins(won + lost, self._most_bins(weights.sum()))
        shares = (won + lost) / weights.sum()  # With these, huge scores do not overflow.
        totals, shares, won, lost = np.add.reduceat([shares * scores, shares, won, lost], starts, 1)
        # Rounding must not move a mean out of its bin, or two labels could be equal.
        means = np.clip(totals / shares, scores[starts], scores[np.append(starts[1:], 0) - 1])
        prior = curve_prior(means.tolist(), x=_spacing(shares), decreasing=self.decreasing)
        counts = Observed(won, lost)
        self.classes_, self.posterior_ = classes, prior._updated(counts)
        if not are_doubtful:  # Other weights would seem to contradict any order.
            prior._check_counts(counts)
        return self

    @quiet
    def _chances(self, X: ArrayLike) -> Any:
        """The distribution of the chance at each score."""
        validation.check_is_fitted(self, "posterior_")
        x = np.array(self.posterior_.labels)
        return self.posterior_.rate_at(np.clip(self._scores(X, reset=False), x[0], x[-1]), x=x)


def _middles(sizes: Array) -> Array:
    """For each of some runs of rows, the share of all the rows that come before its middle."""
    return (sizes.cumsum() - sizes / 2) / sizes.sum()


def _starts_of_bins(sizes: Array, most: int) -> Array:
    """The first distinct score of each bin, given how many rows have each. None is ever split.

    The edges are at the quantiles ``(1 - cos(pi * k / most)) / 2``. So the bins are small at both
    ends, where the chance may change greatly within a few rows.
    """
    if len(sizes) <= most:
        return np.arange(len(sizes))
    bins = np.arccos(1 - 2 * _middles(sizes)) / np.pi * most
    return np.flatnonzero(np.diff(np.minimum(bins, most - 1).astype(int), prepend=-1))


def _spacing(sizes: Array) -> Array:
    """The prior's x for bins of these `sizes`, spaced as the normal scores of their middles."""
    sizes = np.maximum(sizes, 1e-12 * sizes.sum())  # Even the lightest bins must stay apart.
    # Gaps that are rounded to four bits repeat, and the solver is many times quicker on those.
    fraction, exponent = np.frexp(np.diff(ndtri(_middles(sizes))))
    return np.append(0, np.ldexp(np.rint(16 * fraction), exponent).cumsum())
