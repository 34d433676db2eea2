"""Type aliases that every layer uses."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from matplotlib.axes import Axes as Axes
    from pandas import DataFrame as DataFrame
else:  # The package is imported without either library.
    Axes = DataFrame = Any

Array = NDArray[Any]
Labels = tuple[Hashable, ...]
RandomState = np.random.Generator | np.random.RandomState
Seed = int | np.integer[Any] | RandomState | None
