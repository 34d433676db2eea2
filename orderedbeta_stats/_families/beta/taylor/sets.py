"""The down-sets of a connected order, in one list, as the series need them."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from ...._orders import Graph, lattice
from ...._tools import cached_property

#: Each set costs a series of its own. A chain may be longer than this.
MOST_DOWN_SETS = 2_000


class Sets:
    """Down-sets as bit `masks`, from the empty one to the whole, each after its subsets.

    ``sources[i]`` lists the ways to reach set i: a smaller set's index, and the variable added.
    """

    def __init__(self, masks: list[int], sources: list[list[tuple[int, int]]]) -> None:
        self.masks, self.sources = masks, sources

    def __len__(self) -> int:
        return len(self.masks)

    @cached_property
    def variables(self) -> list[int]:
        return [v for v in range(self.masks[-1].bit_length()) if self.masks[-1] >> v & 1]

    @cached_property
    def mirror(self) -> Sets:
        """The complements, in reverse. They are the down-sets of the order turned round."""
        last = len(self) - 1
        sources: list[list[tuple[int, int]]] = [[] for _ in self.masks]
        for larger, ways in enumerate(self.sources):
            for smaller, variable in ways:
                sources[last - smaller].append((last - larger, variable))
        return Sets([self.masks[-1] ^ mask for mask in reversed(self.masks)], sources)

    def between(self, least: int, most: int) -> tuple[list[int], Sets]:
        """The indices of the sets between two of them, and those sets less the `least`."""
        masks = enumerate(self.masks)
        kept = [i for i, mask in masks if mask & least == least and mask | most == most]
        place = {i: new for new, i in enumerate(kept)}
        sources = [[(place[j], v) for j, v in self.sources[i] if j in place] for i in kept]
        return kept, Sets([self.masks[i] ^ least for i in kept], sources)

    def sums(self, values: Sequence[Any]) -> list[Any]:
        """Each set's sum of its variables' `values`."""
        result = [0]
        for (smaller, variable), *_ in self.sources[1:]:
            result.append(result[smaller] + values[variable])
        return result


@lru_cache(maxsize=32)
def of_parts(graph: Graph) -> list[tuple[list[int], Sets]]:
    """Each connected part's variables, and its down-sets, which number them from 0."""
    result = []
    for members in graph.connected():
        shape = Graph(len(members), graph.among(members))
        plan = lattice(shape, max(MOST_DOWN_SETS, shape.n + 1), "under method='taylor'")
        masks: list[int] = []
        sources: list[list[tuple[int, int]]] = [[]]
        for layer, following, moves in zip(plan.layers, plan.layers[1:], plan.moves, strict=False):
            start, masks = len(masks), masks + layer
            sources += [[] for _ in following]
            for variable, smaller, larger in moves:
                for i, j in zip(smaller.tolist(), larger.tolist(), strict=True):
                    sources[len(masks) + j].append((start + i, variable))
        result.append((members, Sets(masks + plan.layers[-1], sources)))
    return result
