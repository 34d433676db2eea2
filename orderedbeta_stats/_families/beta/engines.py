"""The two engines by name. The rest of the family knows them only by their protocols."""

from ..._orders import Graph, Smoothing
from ..._tools.caching import CachePolicy
from ..._tools.typing import Array
from .chebyshev import ChebyshevEngine
from .protocols import Engine, FloatEngine

METHODS = ("chebyshev", "taylor")


def float_engine(
    a: Array,
    b: Array,
    graph: Graph,
    bounds: Array | None,
    smoothing: Smoothing | None,
    keep: CachePolicy = CachePolicy.LITTLE,
) -> FloatEngine:
    """The default engine, which has computed nothing yet. A batch may `keep` all that it solves."""
    return ChebyshevEngine(a, b, graph, bounds, smoothing, keep)


def taylor_engine(
    a: Array,
    b: Array,
    graph: Graph,
    bounds: Array | None,
    smoothing: Smoothing | None,
    dps: int | None,
) -> Engine:
    """The reference engine, which has computed nothing yet."""
    from .taylor import TaylorEngine  # Loads mpmath, which most users never need.

    return TaylorEngine(a, b, graph, bounds, smoothing, dps)
