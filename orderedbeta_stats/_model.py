"""Checked parameters with their engine: the one place that knows about the direction."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _arguments
from ._calls import public
from ._engines import METHODS, Engine, create_engine
from ._engines.chebyshev import ChebyshevEngine
from ._typing import Array


class Model:
    """What a frozen distribution and its marginals share, tables included."""

    @public
    def __init__(
        self,
        a: ArrayLike,
        b: ArrayLike,
        decreasing: bool = False,
        method: str = "chebyshev",
        dps: int | None = None,
    ) -> None:
        self.method = _arguments.choice(method, "method", METHODS)
        if dps is not None and method != "taylor":
            raise ValueError(f"`dps` needs method='taylor', but `method` is {method!r}")
        self.dps = None if dps is None else _arguments.integer(dps, "dps", 1)
        self.exact = dps is not None
        self.decreasing = _arguments.flag(decreasing, "decreasing")
        self.a, self.b = _arguments.parameters(a, b, self.exact)
        self.n = len(self.a)
        self.engine: Engine = create_engine(self.flip(self.a), self.flip(self.b), method, self.dps)

    @property
    def options(self) -> dict[str, Any]:
        """The keywords that rebuild this model, where they differ from the defaults."""
        options = {"decreasing": self.decreasing, "method": self.method, "dps": self.dps}
        return {key: value for key, value in options.items() if value and value != "chebyshev"}

    @cached_property
    def tables(self) -> ChebyshevEngine:
        """The Chebyshev engine, which makes the random draws under either method."""
        if isinstance(self.engine, ChebyshevEngine):
            return self.engine
        return ChebyshevEngine(self.flip(self.a).astype(float), self.flip(self.b).astype(float))

    def flip(self, values: Array) -> Array:
        """A view that turns the last axis from the caller's order to increasing, or back."""
        return values[..., ::-1] if self.decreasing else values

    def rank(self, k: int) -> int:
        """The engine's index of the caller's component `k`."""
        return self.n - 1 - k if self.decreasing else k

    def describe(self, name: str) -> str:
        """A call of the constructor `name`, with long vectors abridged."""
        arguments = []
        for label, side in ("a", self.a), ("b", self.b):
            shown = side if self.n <= 12 else np.concatenate((side[:3], side[-3:]))
            items = [repr(str(v) if self.exact else v).removesuffix(".0") for v in shown.tolist()]
            if len(shown) < self.n:
                items.insert(3, "...")
            arguments.append(f"{label}=[{', '.join(items)}]")
        arguments += [f"{key}={value!r}" for key, value in self.options.items()]
        return f"{name}({', '.join(arguments)})"
