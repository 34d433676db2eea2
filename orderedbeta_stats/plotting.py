"""Pictures of an ordered beta distribution. They need Matplotlib, the extra ``plot``."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from . import _arguments
from ._plots import bands as _bands
from ._plots import densities as _densities
from ._plots import diagram as _diagram
from ._plots import effects as _effects
from ._tools import calls as _calls

if TYPE_CHECKING:
    from collections.abc import Iterable

    from matplotlib.axes import Axes

    from ._core.distribution import Distribution as _Distribution
    from ._core.estimates import HasEffects as _Fit
    from ._counts import Counts

__all__ = ["plot_bands", "plot_effects", "plot_marginals", "plot_order"]


@_calls.quiet
def plot_bands(
    dist: _Distribution,
    levels: Iterable[Any] | None = None,
    *,
    by: Iterable[Any] | None = None,
    observed: Counts | tuple[Any, Any] | None = None,
    threshold: float | None = None,
    benchmark_dose: float | None = None,
    label: str | None = None,
    color: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot the median of each rate over the levels, with 50% and 95% credible bands.

    At each point, a band holds the rate with that probability, and leaves as much out below as
    above. Under `curve_prior` the bands also show the doubt between the levels. Levels that the
    order does not link get intervals with no line between them, and more than three curves get
    intervals side by side. Dotted lines mark any bounds. If most rates are small and they differ
    widely, the rate axis is logarithmic, with any observed 0 marked at its lower edge. A second
    curve on the same axes keeps the scale of the first. Absent levels are passed over.

    Parameters
    ----------
    dist : ordered_beta_curve, ordered_beta_frozen or ordered_beta_mixture
        The distribution: one table.
    levels : sequence of numbers, dates or labels, optional
        One for each level. The default is the labels, or else the `x` of a `curve_prior`, or else
        the positions. Text has no order of its own, and is sorted by the distribution's if it has
        to be.
    by : sequence, optional
        A second factor, with one value for each level. Each distinct value gets a curve.
    observed : Counts or (successes, trials), optional
        Counts, whose raw proportions are marked.
    threshold : float, optional
        A rate. A dot and a bar mark the median and the 95% interval of where the curve reaches it,
        with an arrow for an end beyond the levels. The bars of later curves on the same axes are
        drawn a little above and below that rate, so that each stays in sight.
    benchmark_dose : float, optional
        A benchmark response, such as 0.1 for an extra risk of 10%. A square marks its dose, and
        a bar runs from the lower limit (BMDL, the 5% quantile) to the upper one (BMDU, the 95%
        quantile). Only the results of `curve_prior` have one.
    label : str, optional
        The curve's name in the legend. Use it to draw several curves on the same axes.
    color : Matplotlib colour, optional
        The colour of the curve, and of all that is marked on it.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure. For doses on a log scale, set that scale before
        this call. The curve and its marks then follow ``log=True``, and a control at 0 stays in
        view, because the axis is made linear from 0 to the least dose of any curve on it.

    Returns
    -------
    matplotlib.axes.Axes
        The axes.

    Warns
    -----
    RuntimeWarning
        If a curve is a chain, and its `levels` neither rise nor fall with it; or if the axis is
        logarithmic, and a level is negative.

    Examples
    --------
    >>> from orderedbeta_stats import ordered_beta, plotting
    >>> posterior = ordered_beta([1, 1, 1], 1).update([1, 4, 9], trials=10)
    >>> ax = plotting.plot_bands(posterior, ["low", "medium", "high"])
    >>> [label.get_text() for label in ax.get_xticklabels()]
    ['low', 'medium', 'high']
    """
    _arguments.refuse_batch(dist.batch_shape, "`plot_bands`")
    marks = {"threshold": threshold, "benchmark_dose": benchmark_dose}
    marks = {name: value for name, value in marks.items() if value is not None}
    return _bands.draw(dist, levels, by, observed, marks, label, color, ax)


@_calls.quiet
def plot_effects(fit: _Fit, columns: Any = None, *, by: Any = None, axes: Any = None) -> Any:
    """Plot the `effect` of each factor of a fit, with 50% and 95% credible bands.

    An effect is the mean rate over all the trials, had each had that value of the factor. If the
    fit has one factor, the observed proportions are marked too. Doses that rise by about equal
    factors get a log axis, and more than three curves get only their 95% bands.

    Parameters
    ----------
    fit : MonotoneFit
        The result of `monotone_regression`.
    columns : name or list of names, optional
        A panel is drawn for each. The default is every factor and free column, but for `by`.
    by : name, optional
        A column that gets a curve for each of its groups or values. A factor with more than eight
        values gets four, from its least to its greatest.
    axes : matplotlib.axes.Axes or array of them, optional
        One for each panel. The default is a new figure.

    Returns
    -------
    ndarray of matplotlib.axes.Axes
        The axes of the panels, as a flat array.

    Examples
    --------
    >>> from orderedbeta_stats import monotone_regression, plotting
    >>> trial = {"a": [0, 0, 1, 1, 2, 2], "b": [0, 1] * 3, "cured": [4, 9, 10, 22, 19, 34]}
    >>> fit = monotone_regression(trial, successes="cured", trials=40, increasing=["a", "b"], rng=0)
    >>> [ax.get_xlabel() for ax in plotting.plot_effects(fit)]
    ['a', 'b']
    """
    if not hasattr(fit, "_effects"):
        raise TypeError("`fit` must come from `monotone_regression`; for a curve, use `plot_bands`")
    curves = fit._effects(columns, by)
    panels = _effects.panels(len(curves), axes)
    for ax, name in zip(panels, curves, strict=True):
        _effects.draw(ax, name, curves[name], is_new=axes is None)
    _effects.add_key(panels, by, is_new=axes is None)
    return panels


@_calls.quiet
def plot_marginals(
    dist: _Distribution, *, label: str | None = None, color: Any = None, ax: Axes | None = None
) -> Axes:
    """Plot the marginal density of every level.

    If most rates are small and they differ widely, the rate axis is
    logarithmic, and the curves are the densities of ``log10(rate)``. Curves far taller
    than the rest run off the top; ``ax.set_ylim`` changes that. Axes that already hold a
    plot keep their scale.

    Parameters
    ----------
    dist : ordered_beta_curve, ordered_beta_frozen or ordered_beta_mixture
        The distribution: one table.
    label : str, optional
        One name in the legend for all the levels, in place of a name for each. Use it to draw
        several distributions on the same axes.
    color : Matplotlib colour, optional
        The colour of the last level. Earlier levels get paler shades of it.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes. Tied levels are one curve. A long chain gets a colour bar, and other orders
        a legend up to 40 curves.

    Examples
    --------
    >>> from orderedbeta_stats import ordered_beta, plotting
    >>> posterior = ordered_beta([1, 1, 1], 1).update([1, 4, 9], trials=10)
    >>> len(plotting.plot_marginals(posterior).lines)
    3
    """
    _arguments.refuse_batch(dist.batch_shape, "`plot_marginals`")
    return _densities.draw(dist, dist.marginals(), label, color, ax)


def plot_order(dist: _Distribution, *, ax: Axes | None = None) -> Axes:
    """Draw the diagram of the order, to see what a hypothesis says.

    A line joins two levels if the upper one is at least the lower, and no other
    inequalities imply that. Tied levels share a box, which also shows any bounds.

    Parameters
    ----------
    dist : ordered_beta_curve, ordered_beta_frozen or ordered_beta_mixture
        The distribution: one table. The components of a mixture must all have one order.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure, of a size that fits the labels. Where they
        cannot fit, there are dots.

    Returns
    -------
    matplotlib.axes.Axes
        The axes.

    Examples
    --------
    >>> from orderedbeta_stats import ordered_beta, plotting
    >>> prior = ordered_beta(1, 1, labels=["none", "A", "B", "C"], order="none < A = B, C")
    >>> [text.get_text() for text in plotting.plot_order(prior).texts]
    ['none', 'A = B', 'C']
    """
    if len(orders := dist._structures()) > 1:
        raise TypeError("this mixture has no one order; plot one of its `components`")
    _arguments.refuse_batch(dist.batch_shape, "`plot_order`")
    return _diagram.draw(orders[0], ax)
