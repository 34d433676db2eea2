"""The diagram of an order: a line for each inequality, with the larger variable higher up."""

import textwrap

import numpy as np

from .._orders import Graph, Structure, fewest_limits
from .._tools import Array, Axes
from .axes import MOST_LABELS, PLAIN, get_axes, name_of

# Passes that move each variable towards its neighbours, to uncross the lines.
_SWEEPS = 8

# Inches: of a character, of a row, and of the largest figure.
_CHARACTER, _ROW, _LARGEST = 0.085, 0.3, 24.0

# A tie is wrapped at this many characters.
_WIDTH = 28

# Below this size in points, boxes give way to dots, with a few of the names.
_SMALLEST_FONT = 4.0


def _heights(graph: Graph) -> Array:
    """Each variable just above the highest below it; or, with none, just under those above."""
    heights = np.zeros(graph.n, np.intp)
    for v in graph.rising:
        heights[v] = heights[graph.below[v]].max(initial=-1) + 1
    for v in reversed(graph.rising):
        if graph.above[v] and len(graph.above[v]) >= len(graph.below[v]):
            heights[v] = heights[graph.above[v]].min() - 1
    return heights


def _across(graph: Graph, heights: Array) -> Array:
    """Each variable's place in its row. Unconnected parts stand side by side."""
    x, left = np.zeros(graph.n), 0.0
    for members in map(np.array, graph.connected()):
        rows = [members[heights[members] == h] for h in np.unique(heights[members])]
        for sweep in range(_SWEEPS):
            neighbours = graph.above if sweep % 2 else graph.below
            for row in rows[:: -1 if sweep % 2 else 1]:
                pull = [x[neighbours[v]].mean() if neighbours[v] else x[v] for v in row]
                x[row[np.lexsort((x[row], pull))]] = np.arange(len(row)) - (len(row) - 1) / 2
        # A variable with a row to itself stands straight under those above it.
        for row in rows[::-1]:
            if len(row) == 1 and graph.above[row[0]]:
                x[row] = x[graph.above[row[0]]].mean()
        x[members] += left - x[members].min()
        left = x[members].max() + 1
    return x


def draw(order: Structure, ax: Axes | None) -> Axes:
    """See `plotting.plot_order`."""
    graph = order.graph
    tied: list[list[str]] = [[] for _ in range(graph.n)]
    for v, label in zip(order.variables, order.labels or range(len(order.variables)), strict=True):
        tied[v].append(name_of(label))
    names = [
        textwrap.fill(" = ".join(ns), _WIDTH, break_on_hyphens=False) if ns[1:] else ns[0]
        for ns in tied
    ]
    for v, low, high in fewest_limits(graph, order.bounds):
        names[v] = f"{low} < " * (low > 0) + names[v] + f" < {high}" * (high < 1)
    y = _heights(graph)
    x = _across(graph, y)

    lines = [name.split("\n") for name in names]
    columns, rows = x.max() + 1, y.max() + 1
    longest = max(len(line) for each in lines for line in each)
    cell = _CHARACTER * (longest + 3), _ROW * max(map(len, lines))
    wanted = np.array([columns * cell[0], rows * cell[1]])
    width, height = np.clip(wanted * [1.05, 1.1], (5, 4), _LARGEST)
    ax = get_axes(ax, (width, height))
    from matplotlib.collections import LineCollection

    points = np.column_stack((x, y))
    # A line that skips rows bows, so that it does not seem to pass through what is there.
    t = np.linspace(0, 1, 17)[:, None]
    paths = [
        points[i] + t * (points[j] - points[i]) + (y[j] - y[i] > 1) * 1.4 * t * (1 - t) * [1, 0]
        for i, j in graph.pairs
    ]
    ax.add_collection(LineCollection(paths, colors="0.45", linewidths=1, zorder=1))

    room = np.array([ax.bbox.width, ax.bbox.height]) / ax.figure.dpi
    size = 10 * min(1, *(1.25 * room / wanted))
    if size < _SMALLEST_FONT:
        ax.plot(x, y, ".", color="C0", markersize=2)
        for v in graph.rising[:: -(-graph.n // MOST_LABELS)]:
            text = {"va": "center", "fontsize": 8, **PLAIN}
            ax.annotate(names[v], points[v], (4, 0), textcoords="offset points", **text)
    else:
        box = {"boxstyle": "round", "facecolor": "#e8f0f8", "edgecolor": "C0"}
        for across, up, name in zip(x, y, names, strict=True):
            ax.text(across, up, name, ha="center", va="center", fontsize=size, bbox=box, **PLAIN)

    ax.set(xlim=(-0.6, columns - 0.4), ylim=(-0.6, rows - 0.4), xticks=[], yticks=[])
    ax.spines[:].set_visible(False)
    ax.set_ylabel("larger rate \N{RIGHTWARDS ARROW}" if graph.pairs else "no inequalities")
    return ax
