"""Threads for the blocks of a batch."""

import contextlib
import operator
import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import chain, islice
from typing import TypeVar

import numpy as np

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


class _Setting(threading.local):
    workers = 1


_setting = _Setting()


@contextlib.contextmanager
def set_workers(n: int) -> Iterator[None]:
    """Share the blocks of a batch among threads, within a ``with`` statement.

    Results are the same to the bit for any number of threads. As in `scipy.fft.set_workers`, the
    setting holds for the thread that makes it.

    Parameters
    ----------
    n : int
        The number of threads. A negative one counts from the number of cores, so -1 is all.

    Examples
    --------
    >>> from orderedbeta_stats import ordered_beta, set_workers
    >>> with set_workers(2):
    ...     ordered_beta([[1, 1], [1, 2]], 1).order_probability().round(4)
    array([0.5   , 0.6667])
    """
    if isinstance(n, bool) or not hasattr(n, "__index__"):
        raise TypeError(f"`n` must be an integer, but is {n!r}")
    n = operator.index(n)
    has_affinity = hasattr(os, "sched_getaffinity")
    cores = len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1
    if n == 0 or n < -cores:
        raise ValueError(f"`n` must be positive, or from -1 (all cores) to {-cores}, but is {n}")
    before, _setting.workers = _setting.workers, n if n > 0 else cores + 1 + n
    try:
        yield
    finally:
        _setting.workers = before


def mapped(function: Callable[[_Item], _Result], items: Iterable[_Item]) -> Iterator[_Result]:
    """``map(function, items)``, on the threads that were asked for, with few items under way."""
    workers, items = _setting.workers, iter(items)
    first = list(islice(items, 2)) if workers > 1 else []
    if len(first) < 2:
        yield from map(function, chain(first, items))
        return

    def work(item: _Item) -> _Result:
        with np.errstate(all="ignore"):  # A thread does not inherit this.
            return function(item)

    pool = ThreadPoolExecutor(workers)
    pending: deque[Future[_Result]] = deque()
    try:
        for item in chain(first, items):
            pending.append(pool.submit(work, item))
            if len(pending) > 2 * workers:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
