"""The source of random numbers of an object that has no seed, and of its copies."""

import os
import sys
from functools import cache
from pathlib import Path

import numpy as np

from .typing import RandomState

_IMPORTING_PROCESS = os.getpid()

# Linux sets this flag on a process that was forked, and has not started a new program since.
_FORKED = 0x40


def global_random_state() -> np.random.RandomState:
    """The state behind `numpy.random.seed`."""
    return np.random.mtrand._rand


def _was_forked() -> bool:
    """Whether this process began as a copy of another, even before it imported the package."""
    if os.getpid() != _IMPORTING_PROCESS:
        return True
    workers = sys.modules.get("multiprocessing")
    if workers and workers.parent_process() and workers.get_start_method() != "spawn":
        return True
    try:
        flags = Path("/proc/self/stat").read_bytes().rpartition(b")")[2].split()[6]
        return bool(int(flags) & _FORKED)
    except (OSError, ValueError, IndexError):
        return False


@cache
def _unseeded_state(process: int) -> RandomState:
    """What unseeded copies draw from. Forked workers all inherit one global state."""
    return np.random.RandomState() if _was_forked() else global_random_state()


def restored(seed: RandomState | None) -> RandomState:
    """The source of random numbers for a stored one."""
    return seed or _unseeded_state(os.getpid())


def stored(random_state: RandomState) -> RandomState | None:
    """A copy of the global state would repeat the draws of every other copy."""
    unseeded = random_state in (global_random_state(), _unseeded_state(os.getpid()))
    return None if unseeded else random_state
