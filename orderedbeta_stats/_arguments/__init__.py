"""Checks and conversions of what callers pass in, done once at the boundary."""

from .counts import counts
from .labels import check_labels, is_missing, match, position, warn_if_misaligned
from .numbers import (
    LARGEST_SHAPE,
    MOST_COMPONENTS,
    SMALLEST_SHAPE,
    check_shapes,
    first_index,
    read_only,
    reals,
    require,
    spell,
)
from .options import choice, flag, global_random_state, integer, random_state, sample_shape
from .tables import Form, broadcast_shape, parameters, read, refuse_batch

__all__ = [
    "LARGEST_SHAPE",
    "MOST_COMPONENTS",
    "SMALLEST_SHAPE",
    "Form",
    "broadcast_shape",
    "check_labels",
    "check_shapes",
    "choice",
    "counts",
    "first_index",
    "flag",
    "global_random_state",
    "integer",
    "is_missing",
    "match",
    "parameters",
    "position",
    "random_state",
    "read",
    "read_only",
    "reals",
    "refuse_batch",
    "require",
    "sample_shape",
    "spell",
    "warn_if_misaligned",
]
