"""The marginal densities, side by side."""

from typing import Any

import numpy as np

from .._core.estimates import Estimates
from .._tools import Axes
from .axes import MOST_LABELS, PLAIN, get_axes, labelled, legend, name_of, wants_log_scale, wrapped

_POINTS = 300

# Curves with no one order among them get a legend up to this number, with a colour and a dash each.
_DASHES, _COLORS = ("-", "--", ":", "-."), 10


def _ties(dist: Estimates) -> list[list[int]]:
    """The present levels, in groups that are equal under every order."""
    found: dict[tuple[int, ...], list[int]] = {}
    absent = dist._indexer.absent
    variables = [order.variables.tolist() for order in dist._structures()]
    for k, own in enumerate(zip(*variables, strict=True)):
        if absent is None or not absent[k]:
            found.setdefault(own, []).append(k)
    return list(found.values())


def _palette(ax: Axes, color: Any, is_plain: bool) -> Any:
    """Colours from the first level to the last: shades of `color`, or of the axes' next one."""
    from matplotlib import colormaps, colors

    if is_plain:
        return colors.ListedColormap(colormaps["viridis"](np.linspace(0, 0.9, 256)))
    (probe,) = ax.plot([], [], color=color)
    probe.remove()
    full = np.array(colors.to_rgb(probe.get_color()))
    return colors.ListedColormap(1 - np.linspace(0.35, 1, 256)[:, None] * (1 - full), "shades")


def draw(dist: Estimates, marginals: Any, label: Any, color: Any, ax: Axes | None) -> Axes:
    """See `plotting.plot_marginals`."""
    ties, labels = _ties(dist), dist.labels
    names = [
        " = ".join(name_of(labels[k]) if labels else f"level {k}" for k in tie) for tie in ties
    ]
    marginals, n = marginals.dist([tie[0] for tie in ties]), len(ties)
    # Shades tell the levels of a chain apart, but not those of any other order.
    shaded = n > len(_DASHES) * _COLORS or all(own.graph.is_chain for own in dist._structures())
    shaded = shaded or label is not None or color is not None
    few = n <= MOST_LABELS or not shaded
    ax = get_axes(ax, (9.5, 4.8) if few and n > MOST_LABELS else None)
    from matplotlib import cm, colors

    low, median, high = marginals.ppf([[1e-4], [0.5], [1 - 1e-4]])
    # A second plot keeps the first one's scale, which decides what a density is of.
    earlier = ax.get_ylim()[1] if ax.has_data() else 0
    logarithmic = ax.get_xscale() == "log" or (not ax.has_data() and wants_log_scale(median))
    # Each curve has its own grid, so that narrow ones are drawn as well as wide ones.
    if logarithmic:
        start = np.maximum(np.maximum(low, median / 1000), 1e-300)
        x = np.geomspace(start, np.maximum(high, 1e-300), _POINTS)
        density = marginals.pdf(x) * x * np.log(10)
        ax.set_xscale("log")
    else:
        x = np.linspace(low, high, _POINTS)
        density = marginals.pdf(x)

    palette = _palette(ax, color, is_plain=label is None and color is None)
    scale = cm.ScalarMappable(colors.Normalize(0, max(n - 1, 1)), palette)
    for k, shade in enumerate(scale.to_rgba(np.arange(n) + (n == 1 and palette.name == "shades"))):
        style: dict[str, Any] = {"color": shade}
        if not shaded:
            style = {"color": f"C{k % _COLORS}", "ls": _DASHES[k // _COLORS]}
        if label is None:
            style |= labelled(names[k])
        elif k == n - 1:
            style |= labelled(name_of(label))
        ax.plot(x[:, k], density[:, k], lw=1.6 if few else 0.8, **style)
    if few or label is not None:
        legend(ax)
    else:
        bar, step = ax.figure.colorbar(scale, ax=ax, label="level"), -(-n // (2 * MOST_LABELS))
        if labels or n < dist._indexer.n:
            texts = [wrapped(name, 24, 2) for name in names[::step]]
            bar.set_ticks(range(0, n, step), labels=texts, **PLAIN)

    # A pole at 0 or 1, or one very narrow curve, must not flatten all the others.
    heights = marginals.pdf(median) * (median * np.log(10) if logarithmic else 1)
    tallest = 1.05 * density[np.isfinite(density)].max(initial=0)
    ax.set_ylim(0, max(earlier, np.fmin(tallest, 4 * np.median(heights))) or None)
    ax.set_xlabel(ax.get_xlabel() or "rate")
    ax.set_ylabel(ax.get_ylabel() or ("density of log10(rate)" if logarithmic else "density"))
    return ax
