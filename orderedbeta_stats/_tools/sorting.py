"""Putting things in an order that agrees with what is known of their pairs."""

import heapq
from collections.abc import Hashable, Iterable, Sequence
from itertools import pairwise
from typing import TypeVar

_Item = TypeVar("_Item", bound=Hashable)


def topological(count: int, links: Iterable[tuple[int, int]]) -> list[int]:
    """Kahn's sort of ``range(count)``: i before j for each link, and otherwise smallest first.

    What lies on a cycle, or after one, is left out.
    """
    later: list[list[int]] = [[] for _ in range(count)]
    waiting = [0] * count
    for i, j in links:
        later[i].append(j)
        waiting[j] += 1
    ready, result = [i for i in range(count) if not waiting[i]], []
    while ready:
        result.append(heapq.heappop(ready))
        for j in later[result[-1]]:
            waiting[j] -= 1
            if not waiting[j]:
                heapq.heappush(ready, j)
    return result


def merged(sequences: Iterable[Sequence[_Item]]) -> tuple[list[_Item], bool]:
    """All their items, and whether the sequences allow just that one order.

    It agrees with every sequence if any order does, and is otherwise that of first appearance.
    """
    place: dict[_Item, int] = {}
    links: set[tuple[int, int]] = set()
    for sequence in sequences:
        links.update(pairwise([place.setdefault(item, len(place)) for item in sequence]))
    items, order = list(place), topological(len(place), links)
    if len(order) < len(items):
        return items, False
    return [items[i] for i in order], links.issuperset(pairwise(order))
