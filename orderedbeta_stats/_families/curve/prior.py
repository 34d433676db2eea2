"""The function that makes the curve prior."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._tools import Seed, quiet
from .curve import ordered_beta_curve
from .design import Design
from .tables import CurveTables


@quiet
def curve_prior(
    levels: Any,
    *,
    order: Any = None,
    decreasing: bool = False,
    x: ArrayLike | None = None,
    bounds: tuple[float, float] | None = None,
    seed: Seed = None,
) -> ordered_beta_curve:
    """The recommended prior for rates that rise, or fall, along one chain of levels.

    It assumes no formula for the curve. The curve may be flat in one place and steep in another,
    and it may jump. ``docs/coverage.rst`` says how often its intervals hold the truth, and where
    they fall short. It has nothing to tune. If you have a guess about the rates, add it with
    `update`, as a few fractional counts.

    Parameters
    ----------
    levels : int or sequence
        The labels of the levels, such as the doses; or their number, from 1 to 10,000.
    order : optional
        One chain of all the levels, such as ``"low < mid < high"``, in any form that `ordered_beta`
        takes. The default is the order in which they are given. For any other kind of order, use
        `smooth_prior`.
    decreasing : bool, optional
        Whether the rates fall along the levels, as survival does with the dose.
    x : array_like, shape (n,), optional
        A number for each level, which says how far apart they are. The prior expects more change
        over a wider gap. The default is even steps, whatever the labels, because doses are usually
        chosen so that each step is about as informative as the next.
    bounds : (float, float), optional
        The least and the largest rate that the curve may have, such as a guessing rate of 0.5 and a
        ceiling of 0.98.
    seed : int, numpy.random.Generator or numpy.random.RandomState, optional
        The source of random numbers for `rvs`, here and in the posteriors.

    Returns
    -------
    ordered_beta_curve

    See Also
    --------
    monotone_regression : For several factors and groups.
    smooth_prior : A prior for any other order.
    order_test : Whether the counts contradict the order.

    Notes
    -----
    Hidden *knots* divide the gaps between the levels, so that the curve has at least 32 steps. Each
    step raises the log odds by a random amount, whose mean is one of six slopes or a jump. The
    least slope is all but flat, and a slope tends to last for several steps.
    ``docs/algorithms.rst`` has the whole definition.

    A table with absent levels gets the posterior that it would have alone.

    Examples
    --------
    >>> from orderedbeta_stats import curve_prior
    >>> posterior = curve_prior([1, 2, 4, 8, 16]).update([0, 2, 9, 17, 20], trials=20)
    >>> posterior.mean().round(2)
    array([0.02, 0.1 , 0.45, 0.85, 0.98])
    >>> print("{:.1f} to {:.1f}".format(*posterior.threshold(0.5, log=True).interval(0.95)))
    2.9 to 6.5
    """
    design = Design.read(levels, order, decreasing, x, bounds)
    won, lost = np.zeros((2, len(design.rising)))
    return ordered_beta_curve._of(CurveTables(design, won, lost), seed)
