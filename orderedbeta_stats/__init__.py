"""The ordered beta distribution, in the style of `scipy.stats`.

It is the distribution of independent beta variables given that they fall in order, and the
conjugate prior for binomial rates whose order is known, in whole or in part.
"""

from . import orders, plotting, published, special
from ._core import Draws
from ._counts import Counts
from ._families.beta.frozen import ordered_beta_frozen
from ._families.beta.generator import ordered_beta
from ._families.beta.marginal import ordered_beta_marginal
from ._families.curve import curve_prior, ordered_beta_curve
from ._families.mixture import ordered_beta_mixture, smooth_prior
from ._families.regression import MonotoneFit, monotone_regression
from ._order_test.opposition import OrderWarning
from ._order_test.order_test import OrderTestResult, order_test
from ._stored import _restore as _restore  # Stored pickles call this name.
from ._tools.workers import set_workers

__version__ = "0.6.0"

__all__ = [
    "Counts",
    "Draws",
    "MonotoneFit",
    "OrderTestResult",
    "OrderWarning",
    "curve_prior",
    "monotone_regression",
    "order_test",
    "ordered_beta",
    "ordered_beta_curve",
    "ordered_beta_frozen",
    "ordered_beta_marginal",
    "ordered_beta_mixture",
    "orders",
    "plotting",
    "published",
    "set_workers",
    "smooth_prior",
    "special",
]
