"""Requests put to solutions block by block, so that memory stays bounded."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ....._tools import Array, blocks, mapped, paced
from ..results import Request
from .solution import DirectSolution

# Numbers that are asked for in one go.
_POINTS = 2**13

# Tables whose layouts are worked out in one go, times their length.
_SHAPES = 2**18

# More than a block frees at a time.
_BLOCK_BYTES = 30 * 2**20

_LARGE = "the batch is large"

#: The numbers of some requests, their values and their excesses.
Found = tuple[Array, Array, Array]

#: Given distinct tables: blocks of tables, each with its solution.
Solutions = Callable[[Array], list[tuple[Array, DirectSolution]]]


class _Block(NamedTuple):
    """Requests, by their numbers; the solution for their tables; and their places in it."""

    requests: Array
    solution: DirectSolution
    local: Array


def of_one_table(request: Request, waiting: Array, width: int, solution: DirectSolution) -> Found:
    """Answer the `waiting` requests, each of which has `width` values."""
    if len(waiting) == len(request.tables) <= _POINTS // width:  # It is the commonest call.
        values, excess = request.ask(solution, request.tables, request.arrays)
        return waiting, values, np.asarray(excess)
    return _solve(request, width, _Block(waiting, solution, 0 * waiting))


def of_batch(
    request: Request, waiting: Array, width: int, solutions: Solutions, n: int
) -> Iterator[Found]:
    """Answer the `waiting` requests for tables of n variables, on the threads that were set."""
    return mapped(partial(_solve, request, width), _blocks(request.tables, waiting, solutions, n))


def _blocks(tables: Array, waiting: Array, solutions: Solutions, n: int) -> Iterator[_Block]:
    _keep_freed_memory()
    waiting = waiting[tables[waiting].argsort(kind="stable")]
    tables = tables[waiting]
    distinct = tables[np.diff(tables, prepend=-1) > 0]
    for chunk in paced(list(blocks(len(distinct), _SHAPES // n)), _LARGE):
        found = list(solutions(distinct[chunk]))
        for members, solution in paced(_draining(found), _LARGE, len(found)):
            starts, stops = tables.searchsorted([members, members + 1])
            local = np.arange(len(members)).repeat(stops - starts)
            first = stops - (stops - starts).cumsum()
            if len(local):
                yield _Block(waiting[first[local] + np.arange(len(local))], solution, local)


def _solve(request: Request, width: int, block: _Block) -> Found:
    some = block.requests
    # Draws share much of their work, and so come in larger helpings.
    size = (256 if request.kind == "draw" else 1) * _POINTS // width
    answers = [
        request.ask(block.solution, block.local[part], request.take(some[part]).arrays)
        for part in blocks(len(some), max(size, len(block.solution)))
    ]
    if len(answers) == 1:
        values, excess = answers[0]
    else:
        values, excess = map(np.concatenate, zip(*answers, strict=True))
    return some, values, np.asarray(excess)


def _draining(items: list[Any]) -> Iterator[Any]:
    """Yield `items`, and let go of each."""
    items.reverse()
    while items:
        yield items.pop()


def _keep_freed_memory() -> None:
    """Freeing one large array makes glibc keep that much between blocks.

    Otherwise it hands each block's memory back, and the page faults double the time.
    """
    np.empty(_BLOCK_BYTES, np.uint8)
