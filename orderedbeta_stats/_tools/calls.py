"""What surrounds a public call: its floating-point state, its warnings and its clock."""

import contextlib
import functools
import inspect
import math
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator, Sized
from time import monotonic
from typing import ParamSpec, TypeVar

import numpy as np
from scipy import special

_P = ParamSpec("_P")
_R = TypeVar("_R")

# A call gets a warning once it is expected to last this many seconds. If nothing shows how
# long it will last, it gets one after half of that.
_PATIENCE = 60.0

# A loop's pace is trusted after this many seconds.
_EVIDENCE = 2.0

# A loop over this many like items gets a warning if its first ones take this many seconds.
_MANY = 10
_SLOW_START = 8.0

_SPECIAL_DEFAULT = {kind: "raise" if kind == "memory" else "ignore" for kind in special.geterr()}


class _Call(threading.local):
    start: float | None = None  # When this thread's outermost public call began.
    warned = False  # Whether it has been warned of its time.
    said: frozenset[str] = frozenset()  # Its warnings so far.
    deadline = 0.0  # When to warn, unless a loop's pace gives a better time.
    cause: str | None = None  # Why the call is slow, whatever the loop that notices.


_call = _Call()


def quiet(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """Run `function` on the clock, with NumPy's and SciPy's floating-point errors off.

    Underflow and ``log(0)`` are ordinary values here.
    """

    @functools.wraps(function)
    def wrapper(*args: _P.args, **kwargs: _P.kwargs) -> _R:
        if _call.start is not None:
            return function(*args, **kwargs)
        _call.start, _call.warned, _call.said = monotonic(), False, frozenset()
        _call.deadline = _call.start + _PATIENCE / 2
        try:
            with np.errstate(all="ignore"):
                # To set SciPy's state costs twenty times as much as to read it.
                if special.geterr() == _SPECIAL_DEFAULT:
                    return function(*args, **kwargs)
                with special.errstate(**_SPECIAL_DEFAULT):
                    return function(*args, **kwargs)
        finally:
            _call.start = None

    return wrapper


def warn(message: str, category: type[RuntimeWarning] = RuntimeWarning) -> None:
    """Issue a warning that points at the caller's line, outside the package, once in a call."""
    if _call.start is not None:
        if message in _call.said:
            return
        _call.said |= {message}
    frame, level = inspect.currentframe(), 1
    passed_over = "orderedbeta_stats", "scipy", "functools"
    while frame and frame.f_globals.get("__name__", "").startswith(passed_over):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def paced(
    items: Iterable[_R], cause: str, total: float | None = None, alike: bool = False
) -> Iterator[_R]:
    """Yield `items`, and warn once in a call if their pace shows that it will take long.

    `total` is about how many there will be, if they have no length. If they are `alike`,
    a slow start is reason enough.
    """
    if total is None:
        total = len(items) if isinstance(items, Sized) else 0
    deadline, before, elapsed, longest = _call.deadline, monotonic(), 0.0, 0.0
    if alike and total >= _MANY:
        _call.deadline = min(deadline, before + _SLOW_START)
    try:
        for done, item in enumerate(items):
            if done and _call.start is not None and not _call.warned:
                now = monotonic()
                # The first two items, or any one, may build what the others share.
                if done == 2:
                    _call.deadline = max(deadline, _call.deadline)
                elif done > 2:
                    elapsed, longest = elapsed + now - before, max(longest, now - before)
                usual, before = elapsed - longest, now
                left = usual * (total - done) / (done - 3) if usual > _EVIDENCE else 0
                _judge(now, now - _call.start, left, cause)
            yield item
    finally:
        _call.deadline = max(deadline, _call.deadline)


@contextlib.contextmanager
def blamed(cause: str) -> Iterator[None]:
    """Give the reason for any slow loop within, which cannot know who made its batch."""
    before, _call.cause = _call.cause, cause
    try:
        yield
    finally:
        _call.cause = before


def _judge(now: float, spent: float, left: float, cause: str) -> None:
    if spent + left > _PATIENCE:
        outlook = f"will take at least {_duration(spent + left)} at this pace"
    elif left > 0:
        _call.deadline = max(_call.deadline, now + 2 * left)
        return
    elif now > _call.deadline:
        outlook = f"has taken {spent:.0f} seconds, and may take much longer"
    else:
        return
    _call.warned = True
    warn(f"this call {outlook}: {_call.cause or cause}")


def _duration(seconds: float) -> str:
    for unit, length in ("years", 3.156e7), ("days", 86400), ("hours", 3600), ("minutes", 60):
        if seconds > 2 * length:
            return f"{math.floor(seconds / length)} {unit}"
    return f"{seconds:.0f} seconds"
