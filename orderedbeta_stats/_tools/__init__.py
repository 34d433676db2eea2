"""Small tools that know nothing of distributions."""

from .caching import CachePolicy, Shelf, cached_property, remembered
from .calls import blamed, paced, quiet, warn
from .sorting import merged, topological
from .splitting import BLOCK, LARGE, Index, blocks, groups, patterns, pick
from .ties import pool, pooled_shapes
from .typing import Array, Axes, DataFrame, Labels, RandomState, Seed
from .workers import mapped
