"""The two engines. The rest of the package knows them only by their protocols."""

from .._orders import Graph, Smoothing
from .._tools.caching import Keep
from .._tools.typing import Array
from .chebyshev import ChebyshevEngine
from .chebyshev.contrasts import COMPARISONS, Height, Kind
from .chebyshev.quadrature import log_integral
from .choice import METHODS, float_engine, taylor_engine
from .protocols import Engine, FloatEngine, Pair, Rival
from .statistics import standardized
