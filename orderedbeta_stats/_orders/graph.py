"""The diagram of a partial order: its inequalities, less those that others imply."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import pairwise

from .._tools import topological

Pair = tuple[int, int]


class CycleError(ValueError):
    """Inequalities that lead back to where they began, along `path`."""

    def __init__(self, path: list[int]) -> None:
        super().__init__(path)
        self.path = path


class Graph:
    """An immutable partial order on ``range(n)``. A pair (i, j) means ``X[i] <= X[j]``.

    Attributes
    ----------
    pairs
        The inequalities that no others imply, sorted.
    below, above
        Each variable's neighbours in those pairs.
    rising
        All the variables, each after those below it.
    """

    def __init__(self, n: int, pairs: Iterable[Pair]) -> None:
        lower: list[set[int]] = [set() for _ in range(n)]
        for i, j in pairs:
            lower[j].add(i)
        self.n, self.rising = n, _sort(lower)
        self.below = _reduce(lower, self.rising)
        self.pairs = tuple(sorted((i, j) for j in range(n) for i in self.below[j]))
        self.above: list[list[int]] = [[] for _ in range(n)]
        for i, j in self.pairs:
            self.above[i].append(j)
        #: Whether there is only one way to put the variables in order.
        self.is_chain = all(j in self.above[i] for i, j in pairwise(self.rising))
        self._hash = hash((n, self.pairs))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Graph) and (self.n, self.pairs) == (other.n, other.pairs)

    def __hash__(self) -> int:
        return self._hash

    def with_pairs(self, pairs: Iterable[Pair]) -> Graph:
        """This order with more inequalities."""
        return Graph(self.n, (*self.pairs, *pairs))

    def turned(self) -> Graph:
        """This order with every inequality turned round."""
        return Graph(self.n, ((j, i) for i, j in self.pairs))

    def extremes(self, lowest: bool = False) -> list[int]:
        """The variables with none above them; or, if `lowest`, with none below."""
        return [v for v, beyond in enumerate(self.below if lowest else self.above) if not beyond]

    def with_winner(self, winner: int, lowest: bool) -> Graph:
        """This order, given that one of the `extremes` is beyond all the others."""
        rivals = [v for v in self.extremes(lowest) if v != winner]
        return self.with_pairs((winner, v) if lowest else (v, winner) for v in rivals)

    def reach(self, starts: Iterable[int], upward: bool = False) -> set[int]:
        """The variables at or below any of `starts`; or at or above."""
        found = set(starts)
        for v in self.rising if upward else self.rising[::-1]:
            if v in found:
                found.update(self.above[v] if upward else self.below[v])
        return found

    def is_below(self, low: int, high: int) -> bool:
        """Whether the order puts one variable below another."""
        if low in self.below[high] or high in self.below[low]:
            return low in self.below[high]
        return low in self.reach([high])

    def depths(self) -> list[int]:
        """For each variable, the steps of the longest chain that leads up to it."""
        result = [0] * self.n
        for v in self.rising:
            result[v] = max((result[i] + 1 for i in self.below[v]), default=0)
        return result

    def among(self, members: Sequence[int]) -> tuple[Pair, ...]:
        """The pairs that join two of `members`, numbered by their places there."""
        place = {v: i for i, v in enumerate(members)}
        return tuple((place[i], place[j]) for i in members for j in self.above[i] if j in place)

    def implied_among(self, members: Sequence[int]) -> list[Pair]:
        """`among`, with the inequalities that hold by way of other variables too."""
        place = {v: i for i, v in enumerate(members)}
        nearest: dict[int, set[int]] = {}  # For each variable, the members at or next below it.
        pairs = []
        for v in self.rising:
            below = set().union(*(nearest[lower] for lower in self.below[v]))
            nearest[v] = {place[v]} if v in place else below
            pairs += [(lower, place[v]) for lower in below if v in place]
        return pairs

    def connected(self) -> list[list[int]]:
        """The sets of variables that inequalities link, each in rising order."""
        label = leaders_of(self.n, self.pairs)
        result: dict[int, list[int]] = {}
        for v in self.rising:
            result.setdefault(label[v], []).append(v)
        return list(result.values())


def leaders_of(n: int, links: Iterable[Pair]) -> list[int]:
    """For each of ``range(n)``, the smallest number that `links` connect it with."""
    leader = list(range(n))

    def find(v: int) -> int:
        while leader[v] != v:
            leader[v] = leader[leader[v]]
            v = leader[v]
        return v

    for i, j in links:
        first, second = sorted((find(i), find(j)))
        leader[second] = first
    return [find(v) for v in range(n)]


def _sort(lower: list[set[int]]) -> list[int]:
    """The variables, each after those `lower` than it; or a `CycleError`."""
    links = ((i, j) for j, sources in enumerate(lower) for i in sources)
    if len(result := topological(len(lower), links)) == len(lower):
        return result

    # Every variable that is left out has another such below it, so going down must loop.
    left = set(range(len(lower))) - set(result)
    v = min(left)
    seen: dict[int, None] = {}
    while v not in seen:
        seen[v] = None
        v = min(lower[v] & left)
    walk = list(seen)
    raise CycleError([v, *walk[walk.index(v) :][::-1]])


def _reduce(lower: list[set[int]], rising: list[int]) -> list[list[int]]:
    """Drop each lower neighbour that lies below another one."""
    rank = {v: place for place, v in enumerate(rising)}
    reach = [0] * len(lower)
    result: list[list[int]] = [[] for _ in lower]
    for j in rising:
        # Bit i of `reach[j]` says whether i is below j.
        for i in sorted(lower[j], key=rank.__getitem__, reverse=True):
            if not reach[j] >> i & 1:
                result[j].append(i)
                reach[j] |= reach[i] | 1 << i
        result[j].sort()
    return result
