"""The forward and the backward pass along a chain.

At each knot, a pass holds a function of the logit for each state, on the panels of the knot's
window. Its arrays have the axes of state, panel, column and node. What *arrives* at a knot is the
integral over all the knots before it. Times the knot's weight and link, it is what *leaves*. The
backward pass is the forward pass of the mirror image.

A *cell* is one panel of one knot's window. Work that needs no recursion is done for all the cells
of a *stretch* of knots at once.
"""

import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import expit, log_expit

from ...._numerics.grid import LOG_FLOOR, NODES
from ...._numerics.panels.densities import log_weight
from ...._tools import Array, paced
from .chain import STATES, Chain
from .halving import POINT
from .layout import CurveLayout
from .steps import RepeatedStep, Step

# The cells of a stretch, which then stays in the cache; and those that a pass keeps, in 230 MB.
_STRETCH_CELLS = 2000
_KEPT_CELLS = 200_000

# From this many uses of one step on, it is quicker as matrices.
_REPEATED = 3


class Pass:
    """The steps of a chain in one direction. Knots are counted along that direction."""

    def __init__(self, rates: Array, links: Array, windows: Array, half: Array) -> None:
        self._rates, self._links, self._windows, self._half = rates, links, windows.T.tolist(), half
        self._uses = Counter(map(bytes, rates))
        self._last: tuple[object, Step] | None = None

    def arrive(self, k: int, left: Array | None) -> Array:
        """What arrives at knot k, from what has `left` the knot before it."""
        start, stop = self._windows[k]
        if left is None:
            return np.ones((STATES, stop - start, 1, NODES))
        first, rates = self._windows[k - 1][0], self._rates[k - 1]
        if (lacking := stop - first - left.shape[1]) > 0:
            left = np.concatenate((left, np.zeros((STATES, lacking, *left.shape[2:]))), axis=1)
        key = rates.tobytes(), first, stop
        if self._last is None or self._last[0] != key:
            kind = RepeatedStep if self._uses[key[0]] >= _REPEATED else Step
            self._last = key, kind(rates, self._half[first:stop])
        return self._last[1](left)[:, start - first :]

    def leave(self, k: int, arrived: Array, weight: Array | None) -> tuple[Array, float]:
        """What leaves knot k, and the factor by which it was divided to keep it near 1."""
        result = (self._links[k].T @ arrived.reshape(STATES, -1)).reshape(arrived.shape)
        if weight is not None:
            result *= weight[:, None]
        scale = result[:, :, 0].max()
        if not 1e-20 < scale < 1e20:
            result /= scale
            return result, scale
        return result, 1.0


class Stretch(NamedTuple):
    """Some `knots`: the weight of each, or None where that is 1; and what leaves each forward."""

    knots: range
    weights: list[Array | None]
    leaving: list[Array]
    #: The log of the factor that the last of those lacks.
    log_scale: float


class Passes:
    """Both passes for a `chain` on a `layout`."""

    def __init__(self, chain: Chain, layout: CurveLayout) -> None:
        self.chain, self.layout, (mesh, windows, centres) = chain, layout, layout
        #: The smoothing of each step and state, with the tilt.
        self.rates = chain.smoothing + centres.flows[:, None]
        #: The first cell of each knot, and last their number.
        self.starts = np.append(0, (windows[1] - windows[0]).cumsum())
        self.forward = Pass(self.rates, chain.links, windows, mesh.half)
        mirrored = len(mesh.half) - windows[::-1, ::-1]
        links = chain.links[::-1].transpose(0, 2, 1)
        self.backward = Pass(self.rates[::-1], links, mirrored, mesh.half[::-1])

    def cells(self, knots: Array) -> tuple[Array, Array]:
        """The knot and the panel of each cell of some `knots`."""
        first, last = self.layout.windows[:, knots]
        counts = last - first
        panels = (last - counts.cumsum()).repeat(counts) + np.arange(counts.sum())
        return knots.repeat(counts), panels

    def _weights(self, knots: range) -> tuple[list[Array | None], float]:
        """The tilted weights of some knots, and the log of the factor that their product lacks.

        With t for the distance from a knot's centre towards a logit of 0, and p for the smaller of
        x and 1 - x at the centre, the log is ``power * t - size * log1p(p * expm1(t))``. This form
        has no large terms that cancel.
        """
        mesh, _, (centres, flows, nodes) = self.layout
        result: list[Array | None] = [None] * len(knots)
        nodes = nodes[nodes.searchsorted(knots.start) : nodes.searchsorted(knots.stop)]
        if not len(nodes):
            return result, 0.0
        owner, panels = self.cells(nodes)
        u, (a, b) = centres[owner], (self.chain.shapes + self.chain.powers)[:, owner]
        padded = np.concatenate(([0], flows, [0]))
        pull = padded[owner] - padded[owner + 1]
        power, near = np.where(u < 0, a + pull, b - pull), -np.abs(u)[:, None]
        t = mesh.offsets(panels, u) * np.where(u < 0, 1, -1)[:, None]
        growth = np.log1p(expit(near) * np.expm1(t))
        if t.max() > 600:  # The exponential would overflow.
            growth = np.where(t > 600, log_expit(-near) - log_expit(-near - t), growth)
        logs = power[:, None] * t - (a + b)[:, None] * growth

        starts = owner.searchsorted(nodes)
        tops = np.maximum.reduceat(logs.ravel(), starts * NODES)
        logs -= tops[nodes.searchsorted(owner), None]
        values = np.exp(np.maximum(logs, LOG_FLOOR))
        for k, own in zip(nodes.tolist(), np.split(values, starts[1:]), strict=True):
            result[k - knots.start] = own
        return result, float(tops.sum())

    def log_factor(self) -> float:
        """The log of what the weights lack: their values at the centres, and the tilt."""
        chain, (mesh, _, (u, flows, _)) = self.chain, self.layout
        a, b = chain.shapes[:, chain.levels]
        result = log_weight(a, b, u[chain.levels]).sum()
        result += flows @ np.diff(u) + np.sum(chain.powers * log_expit([u, -u]))
        return float(result - np.log(2 * POINT) * (mesh.half == POINT).any())

    def _stretch(self, knots: range, left: Array | None, log_scale: float) -> Stretch:
        (weights, log), leaving = self._weights(knots), []
        for k, weight in zip(knots, weights, strict=True):
            left, scale = self.forward.leave(k, self.forward.arrive(k, left), weight)
            leaving.append(left)
            log += math.log(scale) if scale > 0 else math.nan
        return Stretch(knots, weights, leaving, log_scale + log)

    def last_first(self) -> Iterator[Stretch]:
        """Make the forward pass, and yield its stretches from the last to the first.

        A long chain keeps only what enters each of its early stretches, and repeats those.
        """
        firsts = np.unique(self.starts[:-1] // _STRETCH_CELLS, return_index=True)[1].tolist()
        ranges = list(map(range, firsts, [*firsts[1:], self.chain.knots]))
        stack: list[Stretch | tuple[range, Array | None, float]] = []
        left, log_scale = None, 0.0
        for knots in paced(ranges, "the curve has very many levels"):
            stretch = self._stretch(knots, left, log_scale)
            is_kept = self.starts[-1] - self.starts[knots.stop] < _KEPT_CELLS
            stack.append(stretch if is_kept else (knots, left, log_scale))
            left, log_scale = stretch.leaving[-1], stretch.log_scale
        while stack:
            item = stack.pop()
            yield item if isinstance(item, Stretch) else self._stretch(*item)

    def leave_backward(self, k: int, arrived: Array, weight: Array | None) -> Array:
        """What leaves knot k in the backward pass, in the mirror image."""
        mirrored = None if weight is None else weight[::-1, ::-1]
        return self.backward.leave(self.chain.knots - 1 - k, arrived, mirrored)[0]

    def arrive_backward(self, k: int, left: Array | None) -> Array:
        """What arrives at knot k in the backward pass, in the mirror image."""
        return self.backward.arrive(self.chain.knots - 1 - k, left)
