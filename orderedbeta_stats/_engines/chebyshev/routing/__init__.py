"""The one place that picks a route.

Where its `Prospects` are good, a result is first tried on the direct route, on finer and
finer grids, and kept where its error estimate is within the `allowance`. The adaptive route
answers for the rest, table by table and point by point. Which route answers never depends on
what was asked before.
"""

from .allowances import LOOSE, allowance, allowance_of_log
from .prospects import Prospects
from .router import POINTS, Job, Router

__all__ = ["LOOSE", "POINTS", "Job", "Prospects", "Router", "allowance", "allowance_of_log"]
