"""The recursion that a plan describes, written once for both routes.

A route holds functions of the logit in *stacks*, and can do two things with them: add up
products, and integrate such a sum. ``w_k`` is the density of the logit of variable k.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from itertools import repeat
from operator import itemgetter
from typing import Any, Generic, Protocol, TypeVar

import numpy as np

from ...._orders import Lattice, Tree
from ...._tools import Array, cached_property, groups, paced

Stack = TypeVar("Stack")
Rows = Array | slice

#: How many tied levels each variable stands for.
Sizes = tuple[int, ...]

ALL = slice(None)

# More factors than this are first multiplied in pairs.
_FEW = 4

# Only plans with more functions than this can take long enough to watch the clock.
_WATCHED = 200


class Term(Generic[Stack]):
    """``w[weight]``, if any, times the chosen rows of each stack in `factors`.

    The products are added to the rows `target` of a result, or all to one if that is an
    integer.
    """

    __slots__ = ("factors", "target", "weight")

    def __init__(
        self, weight: int | None, factors: Sequence[tuple[Stack, Rows]], target: Rows | int = ALL
    ) -> None:
        self.weight, self.factors, self.target = weight, factors, target


class Route(Protocol[Stack]):
    """The arithmetic of functions."""

    def add(self, rows: int, terms: Sequence[Term[Stack]]) -> Stack:
        """The sum of `terms`, as a stack of that many `rows`."""

    def integrate(self, rows: int, terms: Sequence[Term[Stack]], downward: bool = False) -> Stack:
        """The running integral of that sum: from the left, or from the right if `downward`."""


Plan = Tree | Lattice


def rates_of(rows: int, terms: Sequence[Term[Any]], pulls: Array) -> Array:
    """The *rate* of each row of a sum: the total of the `pulls` of the weights in it.

    Under pulls, both routes hold a function without its factor ``exp(rate * u)``, and a stack has
    a `rate` for each row. All the terms of a row hold the same weights, and so have one rate.
    """
    result = np.empty((rows, *pulls.shape[1:]))
    for term in terms:
        rate = np.zeros(1) if term.weight is None else pulls[None, term.weight % len(pulls)]
        for stack, chosen in term.factors:
            rate = rate + stack.rate[chosen][: 1 if isinstance(term.target, int) else None]
        if term is terms[0]:  # Rows that no term reaches are those of one polynomial.
            result[:] = rate[0]
        result[term.target] = rate[0] if isinstance(term.target, int) else rate
    return result


def _whole(stacks: Sequence[Stack]) -> list[tuple[Stack, Rows]]:
    return list(zip(stacks, repeat(ALL)))


def _watched(items: Sequence[int], size: int) -> Sequence[int] | Iterator[int]:
    return paced(items, "the order is large") if size > _WATCHED else items


def _tiers(route: Route[Stack], stacks: list[Stack]) -> list[list[Stack]]:
    """`stacks`, their products in pairs, and so on, until few are left for the whole product."""
    tiers = [stacks]
    while len(stacks) > _FEW:
        pairs = [stacks[i : i + 2] for i in range(0, len(stacks), 2)]
        stacks = [route.add(1, [Term(None, _whole(p))]) if p[1:] else p[0] for p in pairs]
        tiers.append(stacks)
    return tiers


def _all_but(tiers: list[list[Stack]], i: int) -> list[Stack]:
    """A few factors whose product is that of all stacks but one, with no division."""
    result = []
    for tier in tiers[:-1]:
        result += tier[i ^ 1 : (i ^ 1) + 1]  # Its partner, if it has one.
        i //= 2
    return result + tiers[-1][:i] + tiers[-1][i + 1 :]


class Messages(Generic[Stack]):
    """The recursion on a tree.

    The *message* along an edge is the probability that everything on the sender's side is
    in order, given the receiver's value. In a chain, the inward ones are the paper's F and
    the outward ones its G.
    """

    def __init__(self, route: Route[Stack], plan: Tree) -> None:
        self._route, self.plan = route, plan

    def _pass_inward(self, keep: bool) -> tuple[dict[int, Stack], dict[int, list[list[Stack]]]]:
        """What each variable sends, and the `_tiers` of what it receives."""
        route, plan = self._route, self.plan
        sent: dict[int, Stack] = {}
        received, take = {}, sent.__getitem__ if keep else sent.pop
        for v in _watched(plan.inward, plan.n):
            tiers = _tiers(route, list(map(take, plan.children[v])))
            sent[v] = route.integrate(1, [Term(v, _whole(tiers[-1]))], plan.downward[v])
            if keep:
                received[v] = tiers
        return sent, received

    @cached_property
    def _inward(self) -> tuple[dict[int, Stack], dict[int, list[list[Stack]]]]:
        return self._pass_inward(keep=True)

    @property
    def inward(self) -> dict[int, Stack]:
        """Each variable's message to its parent. The root's is its distribution function."""
        return self._inward[0]

    @cached_property
    def _outward(self) -> dict[int, list[Stack]]:
        """The message that each variable gets from its parent, in a list of one or none."""
        plan = self.plan
        result: dict[int, list[Stack]] = {plan.inward[-1]: []}
        for v in _watched(plan.inward[::-1], plan.n):
            for i, child in enumerate(plan.children[v]):
                term = Term(v, _whole(result[v] + _all_but(self._inward[1][v], i)))
                result[child] = [self._route.integrate(1, [term], not plan.downward[child])]
        return result

    def last(self, keep: bool) -> Stack:
        """The function whose total is the probability of the order; `keep` the others."""
        return (self._inward if keep else self._pass_inward(keep))[0][self.plan.inward[-1]]

    def facing(self, v: int) -> Stack:
        """The integral that makes variable v's message, taken from the other end."""
        term = Term(v, _whole(self._inward[1][v][-1]))
        return self._route.integrate(1, [term], not self.plan.downward[v])

    def density(self, k: int) -> list[Term[Stack]]:
        """The density of variable k, times the probability of the order."""
        outer = [] if k == self.plan.inward[-1] else self._outward[k]
        return [Term(k, _whole(outer + self._inward[1][k][-1]))]


class DownSets(Generic[Stack]):
    """The recursion on down-sets: ``F_I' = sum(w_m F_(I - m))``, and its mirror image G."""

    def __init__(self, route: Route[Stack], plan: Lattice) -> None:
        self._route, self.plan = route, plan

    def layers(self, downward: bool) -> Iterator[Stack]:
        """F for the down-sets of each size from 1 up; or G, for their complements."""
        plan = self.plan
        previous: list[Stack] = []
        for size in _watched(range(plan.n)[:: -1 if downward else 1], plan.size):
            terms = []
            for variable, smaller, larger in plan.moves[size]:
                source, target = (larger, smaller) if downward else (smaller, larger)
                terms.append(Term(variable, [(stack, source) for stack in previous], target))
            rows = len(plan.layers[size if downward else size + 1])
            previous = [self._route.integrate(rows, terms, downward)]
            yield previous[0]

    @cached_property
    def below(self) -> list[list[Stack]]:
        """F for the down-sets of each size, in a list of one; or of none, where it is 1."""
        return [[], *([stack] for stack in self.layers(downward=False))]

    @cached_property
    def above(self) -> list[list[Stack]]:
        """G for the complements of those down-sets, in the same form."""
        return [[], *([stack] for stack in self.layers(downward=True))][::-1]

    def last(self, keep: bool) -> Stack:
        """The function whose total is the probability of the order; `keep` the others."""
        if keep:
            return self.below[-1][0]
        return deque(self.layers(downward=False), maxlen=1)[0]

    def density(self, k: int) -> list[Term[Stack]]:
        """The density of variable k, times the probability of the order."""
        terms = []
        for size, move in self.plan.moves_of[k]:
            below = [(f, move.smaller) for f in self.below[size]]
            terms.append(Term(k, below + [(g, move.larger) for g in self.above[size + 1]], 0))
        return terms

    def splits(self, sizes: Sizes) -> Iterator[tuple[int, list[tuple[Stack, Rows]]]]:
        """Theorem 1: products ``F_I G_rest``, each with the number of levels in its sets.

        Their sum is the chance that the order holds with that many levels below u.
        """
        counts = np.zeros(1, np.intp)
        for size, (f, g) in enumerate(zip(self.below, self.above, strict=True)):
            if size:
                counts, before = np.empty(len(self.plan.layers[size]), np.intp), counts
                for variable, smaller, larger in self.plan.moves[size - 1]:
                    counts[larger] = before[smaller] + sizes[variable]
            for count, rows in groups(counts):
                yield count, [(stack, rows) for stack in f + g]

    def exits(self, size: int, sets: Array) -> tuple[Stack, Array, Array, Array]:
        """The ways to take the largest variable from the distinct down-sets `sets` of a size.

        Each way is a row of the stack, which holds its share of F. The arrays give a row of
        ways for each set, padded with -1; and each way's variable, and the set that is left.
        """
        place = np.full(len(self.plan.layers[size]), -1)
        place[sets] = np.arange(len(sets))
        ways, filled = np.full((len(sets), len(self.plan.moves[size - 1])), -1), 0 * sets
        terms, variables = [], []
        left: list[int] = []
        for variable, smaller, larger in self.plan.moves[size - 1]:
            wanted = place[larger] >= 0
            if wanted.any():
                owners, sources = place[larger[wanted]], smaller[wanted]
                rows = len(left) + np.arange(len(owners))
                terms.append(Term(variable, [(f, sources) for f in self.below[size - 1]], rows))
                ways[owners, filled[owners]] = rows
                filled[owners] += 1
                variables += [variable] * len(rows)
                left += sources.tolist()
        stack = self._route.integrate(len(left), terms)
        return stack, ways[:, : filled.max()], np.array(variables), np.array(left)


Recursion = Messages[Stack] | DownSets[Stack]


def recursion(route: Route[Stack], plan: Plan) -> Recursion[Stack]:
    """The recursion for a plan. It computes each function at its first use."""
    return Messages(route, plan) if isinstance(plan, Tree) else DownSets(route, plan)


def counting_messages(route: Route[Stack], plan: Tree, sizes: Sizes) -> Stack:
    """Messages that are polynomials, with a row for each number of levels below a point.

    The route has 2n weights: the n that are confined above the point, and then the n below.
    The total of row j is the chance that the order holds with j levels below.
    """
    sent: dict[int, tuple[Stack, int]] = {}  # With the number of rows.
    for v in _watched(plan.inward, plan.n):
        factors = [sent.pop(child) for child in plan.children[v]]
        while len(factors) > 1:
            (short, count), (long, length) = sorted(factors[:2], key=itemgetter(1))
            terms = [
                Term(None, [(long, ALL), (short, slice(j, j + 1))], slice(j, j + length))
                for j in range(count)
            ]
            factors = [*factors[2:], (route.add(count + length - 1, terms), count + length - 1)]
        rows, product = factors[0][1] if factors else 1, [(stack, ALL) for stack, _ in factors]
        terms = [Term(v, product, slice(0, rows)), Term(plan.n + v, product, slice(sizes[v], None))]
        sent[v] = route.integrate(rows + sizes[v], terms, plan.downward[v]), rows + sizes[v]
    return sent[plan.inward[-1]][0]
