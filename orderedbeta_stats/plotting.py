"""Pictures of an ordered beta distribution. They need Matplotlib, the extra ``plot``."""

from __future__ import annotations

from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from collections.abc import Iterable

    from matplotlib.axes import Axes

    from . import ordered_beta_frozen

__all__ = ["plot_bands", "plot_marginals"]

# More levels than this crowd an axis of labels, or a legend.
_MOST_LABELS = 12

# More markers than this run together.
_MOST_MARKERS = 35

# Rates that differ by more than this factor are easier to tell apart on a log scale.
_LOG_SCALE_RATIO = 8


def plot_bands(
    dist: ordered_beta_frozen, levels: Iterable[Any] | None = None, *, ax: Axes | None = None
) -> Axes:
    """Plot the median of each rate over the levels, with 50% and 95% credible bands.

    The bands are central and pointwise. If most rates are small and they differ
    widely, the rate axis is logarithmic; ``ax.set_yscale`` changes that.

    Parameters
    ----------
    dist : ordered_beta_frozen
        The distribution.
    levels : sequence of numbers or labels, optional
        One for each component. The default is their indices.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes.

    Examples
    --------
    >>> from orderedbeta_stats import ordered_beta, plotting
    >>> posterior = ordered_beta([1, 1, 1], 1).update([1, 4, 9], trials=10)
    >>> ax = plotting.plot_bands(posterior, ["low", "medium", "high"])
    >>> [label.get_text() for label in ax.get_xticklabels()]
    ['low', 'medium', 'high']
    """
    values = list(range(dist.dim) if levels is None else levels)
    if len(values) != dist.dim:
        raise ValueError(f"`levels` must have {dist.dim} entries, but has {len(values)}")
    numeric = levels is not None and all(isinstance(value, Real) for value in values)
    x = np.array(values if numeric else range(dist.dim), float)
    if not np.isfinite(x).all():
        raise ValueError(f"`levels` must be finite, but levels[{np.isfinite(x).argmin()}] is not")

    ax = _axes(ax)
    order = x.argsort(kind="stable")
    quantiles = dist.marginals().ppf([[0.025], [0.25], [0.5], [0.75], [0.975]])[:, order]
    x, median = x[order], quantiles[2]
    marker = "o" if dist.dim <= _MOST_MARKERS else ""
    (line,) = ax.plot(x, median, marker=marker, markersize=4, label="median")
    if dist.dim == 1:  # A band needs some width.
        x, quantiles = x + np.array([-0.25, 0.25]), quantiles.repeat(2, axis=1)
    for row, alpha, label in (1, 0.35, "50% credible band"), (0, 0.18, "95% credible band"):
        low, high = quantiles[row], quantiles[-1 - row]
        ax.fill_between(x, low, high, color=line.get_color(), alpha=alpha, lw=0, label=label)

    if _wants_log_scale(median):
        ax.set_yscale("log")
    if not numeric:
        step = -(-dist.dim // _MOST_LABELS)
        labels = [str(value) for value in values[::step]]
        ax.set_xticks(range(0, dist.dim, step), labels)
        if len(labels) * max(map(len, labels)) > 55:
            for text in ax.get_xticklabels():
                text.set(rotation=35, horizontalalignment="right", rotation_mode="anchor")
    ax.set_xlabel(ax.get_xlabel() or str(getattr(levels, "name", None) or "level"))
    ax.set_ylabel(ax.get_ylabel() or "rate")
    ax.legend(frameon=False)
    return ax


def plot_marginals(dist: ordered_beta_frozen, *, ax: Axes | None = None) -> Axes:
    """Plot the marginal density of every component.

    If most rates are small and they differ widely, the rate axis is
    logarithmic, and the curves are the densities of ``log10(rate)``. Curves far taller
    than the rest run off the top; ``ax.set_ylim`` changes that.

    Parameters
    ----------
    dist : ordered_beta_frozen
        The distribution.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes. Few components get a legend, and many a colour bar.

    Examples
    --------
    >>> from orderedbeta_stats import ordered_beta, plotting
    >>> posterior = ordered_beta([1, 1, 1], 1).update([1, 4, 9], trials=10)
    >>> len(plotting.plot_marginals(posterior).lines)
    3
    """
    ax = _axes(ax)
    from matplotlib import cm, colormaps, colors

    marginals = dist.marginals()
    low, median, high = marginals.ppf([[1e-4], [0.5], [1 - 1e-4]])
    # Each curve has its own grid, so that narrow ones are drawn as well as wide ones.
    logarithmic = _wants_log_scale(median)
    if logarithmic:
        x = np.geomspace(np.maximum(low, median / 1000), high, 300)
        density = marginals.pdf(x) * x * np.log(10)
        ax.set_xscale("log")
    else:
        x = np.linspace(low, high, 300)
        density = marginals.pdf(x)

    palette = colors.ListedColormap(colormaps["viridis"](np.linspace(0, 0.9, 256)))
    scale = cm.ScalarMappable(colors.Normalize(0, max(dist.dim - 1, 1)), palette)
    few = dist.dim <= _MOST_LABELS
    for k, color in enumerate(scale.to_rgba(np.arange(dist.dim))):
        ax.plot(x[:, k], density[:, k], color=color, lw=1.6 if few else 0.8, label=f"level {k}")
    if few:
        ax.legend(frameon=False)
    else:
        ax.figure.colorbar(scale, ax=ax, label="level")

    # A pole at 0 or 1, or one very narrow curve, must not flatten all the others.
    heights = marginals.pdf(median) * (median * np.log(10) if logarithmic else 1)
    ax.set_ylim(0, min(ax.get_ylim()[1], 4 * np.median(heights)) or None)
    ax.set_xlabel(ax.get_xlabel() or "rate")
    ax.set_ylabel(ax.get_ylabel() or ("density of log10(rate)" if logarithmic else "density"))
    return ax


def _wants_log_scale(median: Any) -> bool:
    small = median.min() > 1e-12 and np.median(median) < 0.05
    return bool(small and median.max() > _LOG_SCALE_RATIO * median.min())


def _axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError(
            "plotting needs Matplotlib: run `pip install matplotlib`, "
            "or install this package with its extra, `orderedbeta-stats[plot]`"
        ) from error
    return plt.subplots(layout="constrained")[1]
