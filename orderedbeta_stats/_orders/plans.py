"""Plans: which functions an order needs, and how each is made from the ones before.

A connected order whose diagram is a tree has a function for each edge. Any other has one
for each *down-set*: a set of variables that holds everything below each of its members.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._tools import Array, cached_property
from .graph import Graph

MOST_DOWN_SETS = 20_000


class Tree:
    """A tree, hung from a variable with none above it. A chain hangs from its top.

    Attributes
    ----------
    inward
        The variables, each before its parent, so that the root is last.
    parent, children
        Each variable's neighbours. The root's parent is -1.
    downward
        Whether each variable is above its parent, and so is integrated from the top down.
    size, pool, height
        The number of functions in a pass, the most variables that one is compared with, and
        the most that one running integral follows in a row.
    """

    def __init__(self, graph: Graph) -> None:
        self.n = graph.n
        self.parent, self.downward = [-1] * graph.n, [False] * graph.n
        self.children: list[list[int]] = [[] for _ in range(graph.n)]
        outward = [graph.rising[-1]]
        for v in outward:
            for above, neighbours in (False, graph.below[v]), (True, graph.above[v]):
                for child in neighbours:
                    if child != self.parent[v]:
                        self.parent[child], self.downward[child] = v, above
                        self.children[v].append(child)
                        outward.append(child)
        self.inward = outward[::-1]
        self.size, self.pool = graph.n, _most_comparable(graph)
        self.height = 1 + max(graph.depths())


def _most_comparable(tree: Graph) -> int:
    below, above = [0] * tree.n, [0] * tree.n
    for v, w in zip(tree.rising, reversed(tree.rising), strict=True):
        below[v] = sum(below[i] + 1 for i in tree.below[v])
        above[w] = sum(above[j] + 1 for j in tree.above[w])
    return 1 + max(map(sum, zip(below, above, strict=True)))


class Move(NamedTuple):
    """Adding `variable` to the down-sets `smaller` of one layer gives `larger` in the next."""

    variable: int
    smaller: Array
    larger: Array


class Lattice:
    """The down-sets, in layers by their size.

    Attributes
    ----------
    layers
        For each size from 0 to n, the down-sets as bit masks.
    moves
        For each size from 0 to n - 1, the ways to reach the next.
    moves_of
        For each variable, the moves that add it, each with the size that it starts from.
    size, pool, height
        As in `Tree`.
    """

    def __init__(self, graph: Graph, limit: int) -> None:
        needs = [sum(1 << i for i in below) for below in graph.below]
        # Each down-set of the latest layer, with the variables that can be added to it.
        front = {0: [v for v in range(graph.n) if not needs[v]]}
        self.n, self.layers, self.size = graph.n, [[0]], 1
        self.moves: list[list[Move]] = []
        for _ in range(graph.n):
            places: dict[int, int] = {}
            links: dict[int, list[tuple[int, int]]] = {}
            following = {}
            for place, (members, free) in enumerate(front.items()):
                # Each subset of the free variables makes a down-set of its own.
                if self.size + len(places) > limit or 1 << len(free) > limit:
                    raise OverflowError
                for v in free:
                    larger = members | 1 << v
                    if larger not in places:
                        places[larger] = len(places)
                        freed = [j for j in graph.above[v] if needs[j] & larger == needs[j]]
                        following[larger] = [j for j in free if j != v] + freed
                    links.setdefault(v, []).append((place, places[larger]))
            self.moves.append([Move(v, *np.array(links[v]).T) for v in sorted(links)])
            self.layers.append(list(places))
            front, self.size = following, self.size + len(places)
        if self.size > limit:
            raise OverflowError
        self.pool = self.height = graph.n
        self.moves_of: list[list[tuple[int, Move]]] = [[] for _ in range(graph.n)]
        for size, moves in enumerate(self.moves):
            for move in moves:
                self.moves_of[move.variable].append((size, move))

    @cached_property
    def members(self) -> Array:
        """For each down-set, by size, whether it holds each variable."""
        length = self.n // 8 + 1
        masks = [mask.to_bytes(length, "little") for layer in self.layers for mask in layer]
        octets = np.frombuffer(b"".join(masks), np.uint8).reshape(self.size, -1)
        return np.unpackbits(octets, axis=1, count=self.n, bitorder="little").view(bool)


@lru_cache(maxsize=32)
def lattice(
    graph: Graph, limit: int = MOST_DOWN_SETS, which: str = "that is not a tree"
) -> Lattice:
    """The down-sets of a connected order, or a `ValueError` if they are over the `limit`."""
    try:
        return Lattice(graph, limit)
    except OverflowError:
        raise ValueError(
            f"the order links {graph.n} variables in a part with more than {limit:,} down-sets "
            f"(ways to cut it into a lower and an upper set), which is the limit for a part "
            f"{which}. Merge levels, or leave out some inequalities. Or else use `sample()`, whose "
            "draws need no such limit"
        ) from None


class LikeParts(NamedTuple):
    """Connected parts of an order that all have one shape.

    Each row of `members` lists one such part's variables, which `graph` and `plan`
    number from 0, in a rising order.
    """

    members: Array
    graph: Graph
    plan: Tree | Lattice


@lru_cache(maxsize=128)
def parts(graph: Graph) -> list[LikeParts]:
    """Split an order into its connected parts, and plan each shape once."""
    shapes: dict[tuple[tuple[int, int], ...], list[list[int]]] = {}
    for members in graph.connected():
        shapes.setdefault(graph.among(members), []).append(members)
    result = []
    for pairs, copies in shapes.items():
        shape = Graph(len(copies[0]), pairs)
        plan = Tree(shape) if len(pairs) < shape.n else lattice(shape)
        result.append(LikeParts(np.array(copies), shape, plan))
    return result


@lru_cache(maxsize=128)
def refusal(graph: Graph) -> str | None:
    """Why an order has no plans, if it is too large for them."""
    try:
        parts(graph)
    except ValueError as error:
        return str(error)
    return None
